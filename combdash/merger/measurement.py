"""How the detectors saw a merger, as samples: from a matched filter, or from a posterior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from combdash.arrays import ComplexArray, FloatArray

__all__ = ["Measurement", "Trace"]

_NOISE, _NOISE_EACH = 38.0, 9.0  # in the squared network SNR, and for each detector


@dataclass(frozen=True, eq=False)
class Trace:
    """One detector's whitened strain about the merger and the best template, in units of σ."""

    snr: float
    time: FloatArray  # GPS
    data: FloatArray
    template: FloatArray


@dataclass(frozen=True, eq=False)
class Measurement:
    """Detector I sees amplitudes[I]·h(t − times[I]). Both have the shape (samples, detectors)."""

    detectors: tuple[str, ...]
    times: FloatArray  # GPS, of the peak
    amplitudes: ComplexArray  # from a matched filter, each one's size is the peak strain
    traces: tuple[Trace, ...] = ()  # a matched filter's

    @property
    def snr(self) -> float:
        return float(np.linalg.norm([one.snr for one in self.traces]))

    @property
    def clear(self) -> bool:
        """Whether noise alone would not give it: the best of a bank reaches this now and then."""
        return not self.traces or self.snr**2 > _NOISE + _NOISE_EACH * len(self.traces)

    @property
    def peak_time(self) -> float:
        return float(np.median(self.times[:, 0]))

    @property
    def lags(self) -> dict[str, dict[str, float]]:
        """For each pair, the median and 90% interval of t_first − t_second in seconds."""
        found = {}
        for (i, first), (j, second) in combinations(enumerate(self.detectors), 2):
            values = np.percentile(self.times[:, i] - self.times[:, j], [50, 5, 95]).round(6)
            found[f"{first}-{second}"] = dict(
                zip(("median", "low", "high"), values.tolist(), strict=True)
            )
        return found

    @property
    def responses(self) -> FloatArray:
        """Each later detector's ratio, phase and lag, of shape (samples, detectors − 1, 3)."""
        relative = self.amplitudes[:, 1:] / self.amplitudes[:, :1]
        lags = self.times[:, :1] - self.times[:, 1:]
        return np.stack([np.abs(relative), -np.angle(relative) % (2 * np.pi), lags], axis=2)

    def only(self, detectors: tuple[str, ...]) -> Measurement:
        columns = [self.detectors.index(name) for name in detectors]
        traces = tuple(self.traces[column] for column in columns) if self.traces else ()
        times, amplitudes = self.times[:, columns], self.amplitudes[:, columns]
        return replace(self, detectors=detectors, times=times, amplitudes=amplitudes, traces=traces)
