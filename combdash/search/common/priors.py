"""What a search may vary, and over which ranges."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from combdash.arrays import FloatArray
from combdash.errors import InputError
from combdash.physics.remnant import Remnant, UncertainRemnant
from combdash.search.common.comb import PARAMETERS, CombForm
from combdash.search.common.responses import ResponseTable
from combdash.spectrum.network import Spectrum

__all__ = ["MergerPriors", "Priors", "Range"]

_MOST_TEETH = 2000  # in one comb; it bounds the cost of a likelihood
_FEWEST_BINS_APART = 2  # closer teeth have no bin between them, and are not resolved
# Draws from the ranges are thrown away where they hold too few teeth, so enough must be left.
_LEAST_ALLOWED_FRACTION = 0.01
# Points of the midpoint rule that finds that share, in the spacing and in f_min.
_SPACING_POINTS = 1024
_F_MIN_POINTS = 256
_PERIODS = {"shift": 1.0, "phase": 2 * np.pi}
_PERIOD_SLACK = 1e-6  # so that a range typed as 0 to 6.283185 is a whole turn
_POSITIVE = ("spacing", "width", "amplitude_ratio")
_NOT_NEGATIVE = ("amplitude", "f_min", "f_max", "gap")


@dataclass(frozen=True)
class Range:
    """A uniform prior, or with `log` a log-uniform one. Equal ends fix the parameter."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def fixed(cls, value: float) -> Range:
        """The prior of a parameter that is not searched."""
        return cls(value, value)

    @property
    def free(self) -> bool:
        """Whether the parameter is searched."""
        return self.high > self.low

    def value(self, fraction: FloatArray | float) -> FloatArray:
        """The value below which `fraction` of the prior lies."""
        if self.log:
            return self.low * (self.high / self.low) ** np.asarray(fraction)
        return self.low + (self.high - self.low) * np.asarray(fraction)

    def fraction(self, value: FloatArray | float) -> FloatArray:
        """The share of the prior at or below `value`."""
        if not self.free:
            return np.where(np.asarray(value) >= self.low, 1.0, 0.0)
        inside = np.minimum(np.maximum(value, self.low), self.high)  # quicker than np.clip
        if self.log:
            return np.log(inside / self.low) / np.log(self.high / self.low)
        return (inside - self.low) / (self.high - self.low)


def _check_range(name: str, prior: Range) -> None:
    """Refuse a range that the parameter cannot have."""
    subject = f"The prior on {name}, {prior.low:g} to {prior.high:g},"
    if not np.isfinite([prior.low, prior.high]).all():
        raise InputError(f"{subject} needs finite ends.")
    if prior.low > prior.high:
        raise InputError(f"{subject} is empty: put the lower end first.")
    if (prior.log or name in _POSITIVE) and prior.low <= 0:
        raise InputError(f"{subject} must lie above zero.")
    if name in _NOT_NEGATIVE and prior.low < 0:
        raise InputError(f"{subject} must not go below zero.")


def _midpoints(prior: Range, count: int) -> FloatArray:
    """The middles of `count` equally likely parts of a range."""
    return prior.value((np.arange(count) + 0.5) / count)


@dataclass(frozen=True)
class MergerPriors:
    """What a method with templates must know of the merger and the noise, beyond the ranges."""

    remnant: UncertainRemnant
    sensitivity: tuple[float, ...]  # the network's 1/PSD in any unit, evenly across the band
    # Seconds from the stretch's start to one delay before the first echo is expected, which is just
    # after the merger's peak. None where no merger is near.
    peak: float | None = None
    peak_error: float = 0.01  # seconds; also of the first pulse's delay beyond t_d

    def to_json(self) -> dict[str, Any]:
        return {
            "remnant": asdict(self.remnant),
            "sensitivity": self.sensitivity,
            "merger": self.peak,
            "merger_error": self.peak_error,
        }

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> MergerPriors:
        remnants = {bound: Remnant(**values) for bound, values in entry["remnant"].items()}
        return cls(
            remnant=UncertainRemnant(**remnants),
            sensitivity=tuple(entry["sensitivity"]),
            peak=entry["merger"],
            peak_error=entry["merger_error"],
        )


@dataclass(frozen=True, kw_only=True)
class Priors:
    """One range for each field of `Comb`, in that field's unit.

    The prior is their product, normalised over the part where f_max − f_min > min_teeth·Δf.
    """

    spacing: Range
    shift: Range = Range(0.0, 1.0)
    amplitude: Range
    width: Range
    f_min: Range
    f_max: Range
    gap: Range = Range(0.0, 0.0)
    phase: Range = Range(np.pi / 2, 3 * np.pi / 2)
    amplitude_ratio: Range = Range(1.0, 1.0)
    time_lag: Range = Range(0.0, 0.0)
    min_teeth: float = 10
    # Needed beyond two detectors. It gives the lags, and `time_lag` is then only their extent.
    responses: ResponseTable | None = None
    merger: MergerPriors | None = None  # for a method with templates

    def __post_init__(self) -> None:
        for name, prior in self.ranges.items():
            _check_range(name, prior)
        if self.allowed_fraction < _LEAST_ALLOWED_FRACTION:
            empty = "nearly empty" if self.allowed_fraction else "empty"
            raise InputError(
                f"The prior is {empty}: bands within "
                f"{self.f_min.low:g} to {self.f_max.high:g} Hz are too narrow for "
                f"{self.min_teeth:g} teeth spaced {self.spacing.low:g} to {self.spacing.high:g} "
                "Hz. Widen the band, or ask for fewer teeth."
            )

    def allowed_at(self, spacing: FloatArray) -> FloatArray:
        """At each spacing in Hz, the share of the band edges' prior that holds enough teeth."""
        spacings, shares = self._allowed_by_spacing
        return np.interp(spacing, spacings, shares)

    @cached_property
    def allowed_fraction(self) -> float:
        """The share of the box of ranges that holds enough teeth."""
        _, shares = self._allowed_by_spacing
        return float(shares.mean())

    @cached_property
    def _allowed_by_spacing(self) -> tuple[FloatArray, FloatArray]:
        """Equally likely spacings, and at each the share of the bands that hold enough teeth."""
        spacings = _midpoints(self.spacing, _SPACING_POINTS)
        f_min = _midpoints(self.f_min, _F_MIN_POINTS)
        too_narrow = self.f_max.fraction(f_min + self.min_teeth * spacings[:, None])
        return spacings, 1 - too_narrow.mean(axis=1)

    @property
    def ranges(self) -> dict[str, Range]:
        """The range of each of `PARAMETERS`, in that order."""
        return {name: getattr(self, name) for name in PARAMETERS}

    @property
    def columns(self) -> dict[str, Range]:
        """What a sampler varies. With a table, `response` picks its case, in the lag's place."""
        ranges = self.ranges
        if self.responses is not None:
            del ranges["time_lag"]
            has_choice = len(self.responses.cases) > 1
            ranges["response"] = Range(0.0, 1.0) if has_choice else Range.fixed(0.0)
        return ranges

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the columns that are searched."""
        return tuple(name for name, prior in self.columns.items() if prior.free)

    @property
    def uncertain(self) -> tuple[str, ...]:
        """The fields of `Comb` that have a posterior."""
        return tuple(name for name, prior in self.ranges.items() if prior.free)

    def to_json(self) -> dict[str, Any]:
        entry = {name: value for name, value in asdict(self).items() if value is not None}
        if self.merger is not None:
            del entry["merger"]
            entry["train"] = self.merger.to_json()  # its key in result folders
        return entry

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Priors:
        table = ResponseTable.from_json(entry["responses"]) if entry.get("responses") else None
        merger = MergerPriors.from_json(entry["train"]) if entry.get("train") else None
        ranges = {name: Range(**entry[name]) for name in PARAMETERS}
        return cls(**ranges, min_teeth=entry["min_teeth"], responses=table, merger=merger)

    @property
    def periodic(self) -> tuple[str, ...]:
        """The angles whose prior is uniform over one whole turn."""
        names = []
        for name, period in _PERIODS.items():
            prior = getattr(self, name)
            if not prior.log and abs(prior.high - prior.low - period) < _PERIOD_SLACK:
                names.append(name)
        return tuple(names)

    @property
    def band(self) -> tuple[float, float]:
        """The widest band that a comb can cover, in Hz."""
        return self.f_min.low, self.f_max.high

    def starting_later(self, seconds: float) -> Priors:
        """The priors for a stretch that starts later. A first pulse stays tied to the merger."""
        if self.merger is None or self.merger.peak is None:
            return self
        return replace(self, merger=replace(self.merger, peak=self.merger.peak - seconds))

    def without_idle(self, spectrum: Spectrum, form: CombForm) -> Priors:
        """The priors with each response parameter fixed that this likelihood does not depend on."""
        idle: tuple[str, ...] = ()
        if len(spectrum.detectors) == 1:
            idle = ("phase", "time_lag", "amplitude_ratio")
        elif not form.coherent:
            idle = ("phase", "time_lag")
        changes: dict[str, Any] = {}
        for name in idle:
            if name in self.free:
                changes[name] = Range.fixed(float(self.ranges[name].value(0.5)))
        table = self.responses
        if table is not None and not form.coherent and len(table.cases) > 1:
            likeliest = table.cases[table.likeliest]
            changes["time_lag"] = Range.fixed(likeliest[0].time_lag)
            changes["responses"] = replace(table, cases=(likeliest,), weights=(1.0,))
        return replace(self, **changes) if changes else self

    def check_against(self, spectrum: Spectrum) -> None:
        """Refuse priors for another network, or that the spectrum does not reach or resolve."""
        self._check_detectors(len(spectrum.detectors))
        low, high = self.band
        step = 1 / spectrum.duration
        if high > spectrum.frequency[-1] + step or low < spectrum.frequency[0] - step:
            raise InputError(
                f"The band, {low:g} to {high:g} Hz, leaves the spectrum, which covers "
                f"{spectrum.frequency[0]:g} to {spectrum.frequency[-1]:g} Hz."
            )
        teeth = (high - low) / self.spacing.low
        if teeth > _MOST_TEETH:
            raise InputError(
                f"The priors allow {teeth:.0f} teeth, and the limit is {_MOST_TEETH}. "
                "Raise the spacing's prior, or narrow the band."
            )
        if self.spacing.low < _FEWEST_BINS_APART * step:
            shortest = _FEWEST_BINS_APART / self.spacing.low
            raise InputError(
                f"Teeth {self.spacing.low:g} Hz apart are not resolved by bins of {step:.3g} Hz. "
                f"Raise the spacing's prior, or use a duration above {shortest:.3g} s."
            )

    def _check_detectors(self, count: int) -> None:
        """Ranges alone serve one detector or two. A table serves only its own network."""
        if self.responses is None:
            described = 2
            fits = count <= described
        else:
            described = 1 + len(self.responses.cases[0])
            fits = count == described
        if not fits:
            raise InputError(f"The priors are for {described} detectors, not {count}.")
