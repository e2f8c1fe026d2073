"""The time lag between two detectors, measured by cross-correlating the merger."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft, rfftfreq

from combdash.arrays import FloatArray
from combdash.data.strain import Strain, StrainSource
from combdash.spectrum.transients import band_passed
from combdash.spectrum.whitening import read_stretch, whiten, whole_samples

__all__ = ["CLEAR", "LagFit", "measure_lag"]

_BAND = (40.0, 300.0)
_WINDOW = 0.16  # seconds around the merger
_LAGS = np.linspace(-0.0105, 0.0105, 421)  # light takes 10 ms from Hanford to Livingston
_OFFSETS = (-0.08, -0.04, 0.0, 0.04)  # catalogue times are rounded to 0.1 s
CLEAR = 5.0  # noise alone typically reaches 3


@dataclass(frozen=True, eq=False)
class LagFit:
    """|cross-correlation| against lag, in units of its RMS when the merger is slid away."""

    lags: FloatArray
    correlation: FloatArray
    time_lag: float  # t_H − t_L at the peak
    phase: float  # φ₀ there

    @property
    def height(self) -> float:
        return float(self.correlation.max())

    @property
    def clear(self) -> bool:
        """Whether the merger is loud enough for the peak to be believed."""
        return self.height > CLEAR


def _around(series: Strain, centres: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """Frequencies, and the transform of the window around each centre."""
    size, rate = round(_WINDOW * series.sample_rate), series.sample_rate
    firsts = np.array([series.index(centre - _WINDOW / 2) for centre in centres])
    window = np.minimum(1, 4 * np.sin(np.linspace(0, np.pi, size)) ** 2)
    length = round(rate / 2)  # 2 Hz bins at any rate
    frequency = rfftfreq(length, 1 / rate)[: int(_BAND[1] / 2) + 5]
    spectra = rfft(series.values[firsts[:, None] + np.arange(size)] * window, length)
    lateness = series.start - centres + firsts / rate
    return frequency, spectra[:, : len(frequency)] * np.exp(
        -2j * np.pi * np.outer(lateness, frequency)
    )


def measure_lag(source: StrainSource, merger: float) -> LagFit:
    duration = whole_samples(8.0, [source.sample_rate(name) for name in source.detectors])
    start = merger - duration / 2
    first, second = (
        band_passed(
            whiten(read_stretch(source, name, start, duration), start, duration, _BAND), *_BAND
        )
        for name in source.detectors
    )
    away = np.concatenate([np.arange(-3.8, -0.8, _WINDOW), np.arange(0.4, 3.8, _WINDOW)])
    centres = merger + np.concatenate([_OFFSETS, away])
    (frequency, one), (_, other) = _around(first, centres), _around(second, centres)
    steering = np.exp(2j * np.pi * np.outer(frequency, _LAGS))
    on = len(_OFFSETS)
    correlations = (one[:on] * np.conj(other[:on])) @ steering
    best = int(np.argmax(np.abs(correlations).max(axis=1)))
    # Each detector's merger against the other's noise: a glitch in one must not pass for a lag.
    slid = np.vstack([one[best] * np.conj(other[on:]), one[on:] * np.conj(other[best])]) @ steering
    scale = np.sqrt(np.mean(np.abs(slid) ** 2) / 2)
    peak = int(np.argmax(np.abs(correlations[best])))
    phase = float(np.angle(correlations[best, peak]) % (2 * np.pi))
    return LagFit(_LAGS, np.abs(correlations[best]) / scale, float(_LAGS[peak]), phase)
