"""What a search may vary, and over which ranges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.arrays import FloatArray
from combdash.errors import InputError
from combdash.search.comb import PARAMETERS, Model
from combdash.spectrum.network import Spectrum

__all__ = ["Priors", "Range"]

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
        return cls(value, value)

    @property
    def free(self) -> bool:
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
        inside = np.clip(value, self.low, self.high)
        if self.log:
            return np.log(inside / self.low) / np.log(self.high / self.low)
        return (inside - self.low) / (self.high - self.low)


@dataclass(frozen=True, kw_only=True)
class Priors:
    """One range for each field of `Comb`, normalised over f_max − f_min > min_teeth·Δf."""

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

    def __post_init__(self) -> None:
        for name, prior in self.ranges.items():
            text = f"The prior on {name}, {prior.low:g} to {prior.high:g},"
            if not np.isfinite([prior.low, prior.high]).all():
                raise InputError(f"{text} needs finite ends.")
            if prior.low > prior.high:
                raise InputError(f"{text} is empty: put the lower end first.")
            if (prior.log or name in _POSITIVE) and prior.low <= 0:
                raise InputError(f"{text} must lie above zero.")
            if name in _NOT_NEGATIVE and prior.low < 0:
                raise InputError(f"{text} must not go below zero.")
        widest = self.f_max.high - self.f_min.low
        if widest <= self.min_teeth * self.spacing.low:
            raise InputError(
                f"The prior is empty: the widest band, {self.f_min.low:g} to {self.f_max.high:g} "
                f"Hz, does not hold {self.min_teeth:g} teeth spaced {self.spacing.low:g} Hz. "
                "Widen the band or ask for fewer teeth."
            )

    @property
    def ranges(self) -> dict[str, Range]:
        return {name: getattr(self, name) for name in PARAMETERS}

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the searched parameters."""
        return tuple(name for name, prior in self.ranges.items() if prior.free)

    @property
    def band(self) -> tuple[float, float]:
        """The widest band that a comb can cover, in Hz."""
        return self.f_min.low, self.f_max.high

    def without_idle(self, spectrum: Spectrum, model: Model) -> Priors:
        """Fix the response parameters that this network's likelihood does not depend on."""
        idle: tuple[str, ...] = () if model.coherent else ("phase", "time_lag")
        if len(spectrum.detectors) == 1:
            idle = ("phase", "time_lag", "amplitude_ratio")
        middles = {name: Range.fixed(float(self.ranges[name].value(0.5))) for name in idle}
        return replace(self, **middles)  # type: ignore[arg-type]
