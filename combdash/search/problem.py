"""A spectrum, priors and model, packed for the kernels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from combdash.arrays import BoolArray, FloatArray
from combdash.search.comb import PARAMETERS, Comb, Model
from combdash.search.compiled.lanes import WIDTH
from combdash.search.compiled.layout import COLUMNS, SHIFT, Packed
from combdash.search.compiled.likelihood import evaluate, ln_likelihood
from combdash.search.priors import Priors
from combdash.spectrum.network import Response, Spectrum

__all__ = ["Problem"]


class Problem:
    """Also turns points of the unit cube back into physical values."""

    def __init__(self, spectrum: Spectrum, priors: Priors, model: Model) -> None:
        priors.check_against(spectrum)
        priors = priors.without_idle(spectrum, model)
        self.priors, self.model = priors, model
        self.duration = duration = spectrum.duration
        low, high = priors.band
        self.spectrum = spectrum = spectrum.crop(low - 2 / duration, high + 2 / duration)
        start = float(spectrum.frequency[0])
        self.noise = noise = spectrum.noise_level(low, high)  # strain itself would underflow
        lag = float(priors.time_lag.value(0.5))

        self.n_bins = len(spectrum.frequency)
        bins = np.zeros((6, self.n_bins + WIDTH))
        for row, (y, w) in zip((0, 3), spectrum.terms(Response(1.0, 0.0, lag)), strict=False):
            bins[row : row + 3, :-WIDTH] = y.real * noise, y.imag * noise, w * noise**2
        self.weight = spectrum.weight(float(priors.amplitude_ratio.value(0.5)))

        self.free: BoolArray = np.array([name in priors.free for name in PARAMETERS])
        self.periodic: BoolArray = np.array([name in priors.periodic for name in PARAMETERS])
        middle = float(priors.f_min.value(0.5) + priors.f_max.value(0.5)) / 2
        self.pivot = middle if self.periodic[SHIFT] else 0.0

        lorentzian = model.tooth == "lorentzian"
        # Each parameter's (zero, unit). Widths become half-widths, and the lag turns per bin.
        frames = {
            "spacing": (0.0, 1 / duration),
            "amplitude": (0.0, noise),
            "width": (0.0, (2 * np.pi if lorentzian else 2) / duration),
            "f_min": (start, 1 / duration),
            "f_max": (start, 1 / duration),
            "gap": (0.0, 2 / duration),
            "time_lag": (lag, duration),
        }
        rows, unbounded = [], []
        for name, prior in priors.ranges.items():
            zero, unit = frames.get(name, (0.0, 1.0))
            span = np.log(prior.high / prior.low) if prior.log else (prior.high - prior.low) / unit
            rows.append((prior.low / unit, span, float(prior.log), zero / unit))
            unbounded.append((0.0, 1 / unit, 0.0, zero / unit))
        self.packed = Packed(
            bins,
            np.array(rows),
            (self.pivot - start) * duration,
            (model.gap_centre - start) * duration,
            float(priors.min_teeth),
            start * duration,
            lorentzian,
            model.likelihood == "per-tooth",
            not model.coherent,
            None if model == Model() and not (priors.time_lag.free or priors.gap.high) else True,
        )
        # Packed so that a point is the physical values themselves, whatever the priors.
        self._unbounded = self.packed._replace(
            priors=np.array(unbounded), pivot=-start * duration, variant=True
        )

    def scaled(self, column: int, fraction: FloatArray | float) -> FloatArray:
        """A column's value in the kernels' units."""
        low, span, log, zero = self.packed.priors[column]
        fraction = np.asarray(fraction)
        return (low * np.exp(span * fraction) if log else low + span * fraction) - zero

    def fraction(self, column: int, value: FloatArray | float) -> FloatArray:
        """The reverse of `scaled`, clipped to the prior."""
        low, span, log, zero = self.packed.priors[column]
        value = np.asarray(value) + zero
        if span == 0:
            return np.where(value >= low, 1.0, 0.0)
        return np.clip((np.log(np.maximum(value, low) / low) if log else value - low) / span, 0, 1)

    def physical(self, points: FloatArray) -> dict[str, FloatArray]:
        """Each field of `Comb` at each point."""
        ranges = self.priors.ranges
        values = {name: ranges[name].value(points[:, i]) for i, name in enumerate(PARAMETERS)}
        if self.periodic[SHIFT]:
            low = self.priors.shift.low
            values["shift"] = low + (values["shift"] + self.pivot / values["spacing"] - low) % 1
        return values

    def points(self, values: dict[str, FloatArray]) -> FloatArray:
        """The reverse of `physical`, from the free parameters alone."""
        if self.periodic[SHIFT]:
            low, spacing = self.priors.shift.low, values.get("spacing", self.priors.spacing.low)
            values = {**values, "shift": low + (values["shift"] - self.pivot / spacing - low) % 1}
        points = np.zeros((len(values[self.priors.free[0]]), COLUMNS))
        for name in self.priors.free:
            points[:, PARAMETERS.index(name)] = self.priors.ranges[name].fraction(values[name])
        return points

    def ln_likelihood(self, values: Sequence[float]) -> float:
        """ln L at physical values, in the order of `PARAMETERS`."""
        return ln_likelihood(self._unbounded, np.array(values, dtype=float))[0]

    def comb(self, point: FloatArray) -> Comb:
        return Comb(**{name: float(one[0]) for name, one in self.physical(point[None]).items()})

    def evaluate(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """ln L and the comb's SNR at each point."""
        ln_l, snr = np.empty(len(points)), np.empty(len(points))
        evaluate(self.packed, np.ascontiguousarray(points), ln_l, snr)
        return ln_l, snr
