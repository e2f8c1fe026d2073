"""Gates, filled by inpainting (Zackay et al., arXiv:1908.05644).

A gate's samples get the values that the noise around them makes likeliest. Lines therefore run on
through it, where zeros would cut them and smear them over the band.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from combdash.arrays import FloatArray
from combdash.data.spans import merge, subtract
from combdash.data.strain import Span, Strain
from combdash.spectrum.welch import Psd
from combdash.spectrum.windows import hann

__all__ = ["Gate", "Inpainter", "gated", "live_share"]

_SEGMENT = 1.0  # seconds, of the PSD, and so the length of the filters that are made from it
_MOST_SEGMENTS = 64  # about. More would only cost time
_TYPICAL_BAND = 60, 300  # Hz, in which the PSD has its typical value
_PSD_RANGE = 0.3, 1e9  # times that value: what the solver's rounding can bear
_SWEEPS = 2  # over the gates. The second mends that rounding, and the pull of neighbouring gates
_LEAST_LIVE = 0.05  # of a stretch: a filled gate is quiet, but not silent


@dataclass(frozen=True)
class Gate:
    """A span of one detector's data that holds a transient."""

    detector: str
    start: float  # GPS
    end: float
    snr: float | None = None  # of the transient. A gate that was not found but set has none

    @property
    def span(self) -> Span:
        return self.start, self.end

    def overlaps(self, span: Span) -> bool:
        return self.start < span[1] and span[0] < self.end

    def shifted(self, seconds: float) -> Gate:
        """The same, on a clock that reads `seconds` more."""
        return replace(self, start=self.start + seconds, end=self.end + seconds)


def _relative_psd(strain: Strain) -> Psd:
    """The PSD over its typical value. It is a median of segments, which glitches do not move."""
    rate = strain.sample_rate
    length = 2 * round(_SEGMENT * rate / 2)
    segments = sliding_window_view(strain.values, length)
    stride = max(length // 4, len(segments) // _MOST_SEGMENTS)
    power = np.median(np.abs(rfft(segments[::stride] * np.blackman(length))) ** 2, axis=0)
    frequency = rfftfreq(length, 1 / rate)
    low, high = _TYPICAL_BAND
    typical = np.median(power[(frequency > low) & (frequency < high)]) or 1.0
    return Psd(frequency, np.clip(power / typical, *_PSD_RANGE))


def _inverse_covariance(psd: Psd) -> FloatArray:
    """The noise's inverse covariance against the lag in samples, with lag zero in the middle.

    As a whitening filter's square it is positive at every frequency, also between the PSD's own.
    """
    impulse = irfft(psd.power**-0.5)
    length = len(impulse)
    taps = np.roll(impulse, length // 2) * hann(length)
    return np.roll(irfft(np.abs(rfft(taps, 2 * length)) ** 2), length)


def _holes(strain: Strain, spans: Iterable[Span]) -> list[slice]:
    """The runs of a series' samples that some spans cover."""
    size = len(strain.values)
    holes = []
    for start, end in merge(spans):
        first = max(strain.index(start), 0)
        stop = min(strain.index(end), size)
        if stop > first:
            holes.append(slice(first, stop))
    return holes


def _straight_across(values: FloatArray, hole: slice) -> FloatArray:
    """A straight line between the samples on either side of a hole."""
    before = values[hole.start - 1] if hole.start > 0 else 0.0
    after = values[hole.stop] if hole.stop < len(values) else 0.0
    return np.linspace(before, after, hole.stop - hole.start)


class Inpainter:
    """Fills gates in noise like that of the strain that it is made from."""

    def __init__(self, strain: Strain) -> None:
        self.relative_psd = _relative_psd(strain)
        self._inverse_covariance = _inverse_covariance(self.relative_psd)

    def fill(self, strain: Strain, spans: Iterable[Span]) -> Strain:
        """The strain with its samples in `spans` replaced by the likeliest ones."""
        values = strain.values.copy()
        holes = _holes(strain, spans)
        for hole in holes:  # so that no huge number is solved for
            values[hole] = _straight_across(values, hole)
        for _ in range(_SWEEPS):
            for hole in holes:
                values[hole] -= self._excess(values, hole)
        return replace(strain, values=values)

    def _excess(self, values: FloatArray, hole: slice) -> FloatArray:
        """What must be taken from a hole's samples x, for C⁻¹x to vanish within it."""
        from scipy.linalg import solve_toeplitz

        reach = len(self._inverse_covariance) // 2
        first, stop = hole.start - reach, hole.stop + reach
        lacking = max(-first, 0), max(stop - len(values), 0)  # beyond the ends of the data
        around = np.pad(values[max(first, 0) : stop], lacking, "reflect", reflect_type="odd")
        length = next_fast_len(len(around), real=True)
        spectrum = rfft(around, length) * rfft(self._inverse_covariance, length)
        weighted = irfft(spectrum, length)[2 * reach : len(around)]
        size = hole.stop - hole.start
        column = np.pad(self._inverse_covariance[reach:], (0, size))[:size]
        return solve_toeplitz(column, weighted)


def gated(strain: Strain, gates: Iterable[Gate]) -> Strain:
    """The strain with its own detector's gates filled."""
    spans = [
        gate.span
        for gate in gates
        if gate.detector == strain.detector and gate.overlaps((strain.start, strain.end))
    ]
    if not spans:
        return strain
    return Inpainter(strain).fill(strain, spans)


def live_share(detector: str, span: Span, gates: Iterable[Gate]) -> float:
    """The share of a stretch that lies in none of this detector's gates."""
    left = subtract([span], [gate.span for gate in gates if gate.detector == detector])
    seconds = sum(end - start for start, end in left)
    return max(seconds / (span[1] - span[0]), _LEAST_LIVE)
