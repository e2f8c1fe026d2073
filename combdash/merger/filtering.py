"""The data about a merger, and each template's SNR in them.

z is a template's complex SNR in one detector, against the time. The sum Σ|z|² is over detectors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import ifft, rfft
from scipy.ndimage import maximum_filter1d

from combdash.arrays import ComplexArray, FloatArray
from combdash.data.detectors import light_time
from combdash.data.strain import Span, Strain
from combdash.physics.merger_waveform import SingleComplexArray, waveforms
from combdash.physics.remnant import SOLAR_MASS_SECONDS
from combdash.spectrum.welch import steady_psd

__all__ = ["MERGER_SEARCH_REACH", "FilteredBank", "LoudestTime", "MergerData", "SnrSeries"]

MERGER_SEARCH_REACH = 1.2  # seconds on each side of the time given, in which a merger is looked for
_SECONDS = 8  # of data that are filtered
_BEFORE = 5.5  # seconds of those that come before the time given
_TAPER = 0.75  # seconds at each end of them
_PSD_SEGMENT = 1.0  # seconds
_BAND = 22.0, 480.0  # Hz
_LONGEST_CHIRP = 2.5  # seconds. A light binary's band begins higher, so that its chirp fits in
_SEARCH_RATE = 512  # Hz, of z while a bank is searched: just above the band's width
_BATCH = 40  # templates that are filtered at once: their arrays stay in the processor's cache
_CHI_BANDS = 8  # of equal SNR², between which a fit is tested


class SnrSeries(NamedTuple):
    """Some templates' SNR in each detector."""

    z: SingleComplexArray  # (templates, detectors, times), without the band's lowest frequency
    norms: FloatArray  # (templates, detectors): the SNR that each has at the size it was given


def _chirp_enters_at(chirp_mass: float) -> float:
    """The frequency in Hz of an inspiral that has `_LONGEST_CHIRP` left, to leading order."""
    mass = chirp_mass * SOLAR_MASS_SECONDS
    return (5 * mass / (256 * _LONGEST_CHIRP)) ** 0.375 / (np.pi * mass)


class MergerData:
    """Detectors' whitened spectra about a GPS time, in the band of a binary of some chirp mass.

    `data` is d times `weights`, so that each quadrature of the noise in a bin has unit variance.
    Both have the shape (detectors, frequencies).
    """

    duration = _SECONDS

    def __init__(self, strains: Sequence[Strain], gps: float, chirp_mass: float) -> None:
        self.detectors = tuple(strain.detector for strain in strains)
        self.light_times = [light_time(self.detectors[0], name) for name in self.detectors]
        self.start = gps - _BEFORE  # GPS
        low, high = max(_BAND[0], _chirp_enters_at(chirp_mass)), _BAND[1]
        self.first_bin = int(low * _SECONDS)
        self.frequency = np.arange(self.first_bin, high * _SECONDS) / _SECONDS
        self.weights = np.array([self._weight(strain) for strain in strains])
        self.data = np.array([self._spectrum(strain) for strain in strains]) * self.weights

    def _weight(self, strain: Strain) -> FloatArray:
        """1/√P̃ in each bin."""
        psd = steady_psd(strain.values, strain.sample_rate, _PSD_SEGMENT).at(self.frequency)
        return 2 / np.sqrt(psd * _SECONDS)

    def _spectrum(self, strain: Strain) -> ComplexArray:
        """d(f), timed from `start`. Where the strain ends early, zeros follow it."""
        rate = strain.sample_rate
        piece = strain.crop(self.start, self.start + _SECONDS)
        time = np.arange(len(piece.values)) / rate
        from_ends = np.minimum(time, time[::-1])
        taper = np.sin(np.pi / 2 * np.minimum(from_ends / _TAPER, 1)) ** 2
        whole = rfft(piece.values * taper, round(_SECONDS * rate))
        spectrum = whole[self.first_bin : self.first_bin + len(self.frequency)]
        spectrum *= np.exp(-2j * np.pi * self.frequency * (piece.start - self.start)) / rate
        return spectrum

    def samples(self, window: Span, rate: int) -> slice:
        """The samples from `start`, at some rate, of a window in seconds from the time given."""
        first, stop = (round((_BEFORE + offset) * rate) for offset in window)
        return slice(first, stop)

    def snr(self, h: SingleComplexArray, rate: int, samples: slice) -> SnrSeries:
        """z at some `samples`, for templates of shape (templates, frequencies)."""
        scale = self.weights.max()  # keeps the numbers within the range of single precision
        squared_weights = ((self.weights.T / scale) ** 2).astype(np.float32)
        norms = scale * np.sqrt(np.abs(h) ** 2 @ squared_weights, dtype=float)
        weighted = (self.data * self.weights / scale).astype(np.complex64)
        product = np.zeros((len(h), len(weighted), _SECONDS * rate), np.complex64)
        np.multiply(np.conj(h)[:, None], weighted, out=product[..., : h.shape[1]])
        z = ifft(product, norm="forward", overwrite_x=True)[..., samples]
        return SnrSeries(z * (scale / norms[..., None]).astype(np.float32), norms)

    def coincident_power(self, binaries: FloatArray) -> FloatArray:
        """Σ|z|² of shape (templates, searched times in the first detector).

        Each other detector adds its largest |z|² within the time that light takes to it.
        """
        samples = self.samples((-MERGER_SEARCH_REACH, MERGER_SEARCH_REACH), _SEARCH_RATE)
        widths = [2 * round(seconds * _SEARCH_RATE) + 1 for seconds in self.light_times]
        sums = []
        for batch in np.array_split(binaries, len(binaries) // _BATCH + 1):
            z, _ = self.snr(waveforms(self.frequency, batch), _SEARCH_RATE, samples)
            power = np.abs(z) ** 2
            sums.append(sum(maximum_filter1d(power[:, i], width) for i, width in enumerate(widths)))
        return np.concatenate(sums)

    def chi_squared(self, h: SingleComplexArray, seconds: FloatArray) -> float:
        """Allen's χ² of one template, at a time from `start` in each detector."""
        total = 0.0
        for weight, data, time in zip(self.weights, self.data, seconds, strict=True):
            template = h * weight * np.exp(-2j * np.pi * self.frequency * time)
            template /= np.linalg.norm(template)
            power = np.abs(template) ** 2
            bands = np.minimum(np.cumsum(power) * _CHI_BANDS, _CHI_BANDS - 1).astype(np.int64)
            shares = np.bincount(bands, power)
            overlap = np.conj(template) * data
            z_by_band = np.bincount(bands, overlap.real) + 1j * np.bincount(bands, overlap.imag)
            misfit = z_by_band - shares * z_by_band.sum()
            total += np.sum(np.abs(misfit) ** 2 / (shares + 1e-12))
        return float(total)

    @property
    def degrees_of_freedom(self) -> int:
        """Of that χ²."""
        return 2 * (_CHI_BANDS - 1) * len(self.detectors)


class LoudestTime(NamedTuple):
    """When a bank's best template fits best."""

    offset: float  # seconds from the time given
    power: float  # Σ|z|²


@dataclass(frozen=True, eq=False)
class FilteredBank:
    """A template bank, with each template's `MergerData.coincident_power`."""

    binaries: FloatArray  # (templates, 3)
    power: FloatArray  # (templates, times)

    @property
    def offsets(self) -> FloatArray:
        """The times of `power`, in seconds from the time given."""
        return np.arange(self.power.shape[1]) / _SEARCH_RATE - MERGER_SEARCH_REACH

    def loudest(self, window: Span) -> LoudestTime:
        """The loudest moment within a window of `offsets`."""
        offsets = self.offsets
        inside = (offsets >= window[0]) & (offsets <= window[1])
        power = np.where(inside, self.power.max(axis=0), 0)
        return LoudestTime(float(offsets[power.argmax()]), float(power.max()))

    def with_more(self, binaries: FloatArray, data: MergerData) -> FilteredBank:
        """This bank and some further templates."""
        return FilteredBank(
            np.vstack([self.binaries, binaries]),
            np.vstack([self.power, data.coincident_power(binaries)]),
        )
