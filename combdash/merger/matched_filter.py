"""The merger found again in each detector, with a bank of waveforms about its known mass.

The likelihood of a template at one time in each detector is exp(Σ|z|²/2), where z is that
detector's complex SNR. Samples are drawn from it, over the bank and the times that light allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.fft import ifft, rfft
from scipy.ndimage import maximum_filter1d

from combdash.arrays import ComplexArray, FloatArray, IntArray
from combdash.data.detectors import light_time
from combdash.data.strain import Strain
from combdash.merger.measurement import Measurement, Trace
from combdash.merger.waveform import waveforms
from combdash.physics.remnant import SOLAR_MASS_SECONDS, UncertainRemnant
from combdash.spectrum.whitening import welch_psd

__all__ = ["SEARCHED", "fit_merger"]

SEARCHED = 1.2  # seconds on each side of the time given, in which a merger is looked for
_EXPECTED = 0.12  # seconds: catalogues round their times to 0.1 s
_CLEARLY_ELSEWHERE = 30.0  # in Σ|z|², beyond the best at the time given and beyond what noise gives
_NOISE = 45.0
_SECONDS, _BEFORE = 8, 5.5  # of the data that are filtered, and of those before the merger
_COARSE, _FINE = 512, 4096  # Hz, of the complex SNR
_LOWEST, _HIGHEST = 22.0, 480.0  # Hz
_LONGEST_CHIRP = 2.5  # seconds
_RATIOS, _SPINS = (0.12, 0.25), (-0.7, 0.75)  # ν and χ
_KEPT_MASS = 0.955  # the remnant's share of the total
_BEST, _SAMPLES, _BATCH = 48, 2000, 200  # templates that are sampled; samples; templates at once


class _Filter:
    """Whitened data, in the band of a binary of some chirp mass."""

    def __init__(self, strains: Sequence[Strain], gps: float, chirp_mass: float) -> None:
        self.names, self.origin = [one.detector for one in strains], gps - _BEFORE
        seconds = chirp_mass * SOLAR_MASS_SECONDS
        entry = (5 * seconds / (256 * _LONGEST_CHIRP)) ** 0.375 / (np.pi * seconds)
        self.first = int(max(_LOWEST, entry) * _SECONDS)
        self.frequency = np.arange(self.first, _HIGHEST * _SECONDS) / _SECONDS
        # In these units, each quadrature of the noise in a bin has unit variance.
        self.weights, self.data = map(np.array, zip(*map(self._whitened, strains), strict=True))
        self.reach = [light_time(self.names[0], name) for name in self.names]

    def _whitened(self, strain: Strain) -> tuple[FloatArray, ComplexArray]:
        rate, piece = strain.sample_rate, strain.crop(self.origin, self.origin + _SECONDS)
        psd = np.interp(self.frequency, *welch_psd(strain.values, rate, seconds=1.0))
        ends = np.arange(len(piece.values)) / rate
        taper = np.sin(np.pi / 2 * np.minimum(np.minimum(ends, ends[::-1]) / 0.75, 1)) ** 2
        spectrum = rfft(piece.values * taper, round(_SECONDS * rate))[self.first :][: len(psd)]
        spectrum *= np.exp(-2j * np.pi * self.frequency * (piece.start - self.origin)) / rate
        weight = 2 / np.sqrt(psd * _SECONDS)
        return weight, spectrum * weight

    def snr(self, h: np.ndarray, rate: int, times: slice) -> tuple[np.ndarray, FloatArray]:
        """z of shape (templates, detectors, times) about `first`'s frequency, and h's norms."""
        norms = np.sqrt(np.abs(h) ** 2 @ self.weights.T**2)
        scale = self.weights.max()
        product = np.conj(h)[:, None] * (self.data * self.weights / scale).astype(np.complex64)
        z = ifft(product, _SECONDS * rate, norm="forward")[..., times]
        return z * (scale / norms[..., None]).astype(np.float32), norms

    def coincident(self, binaries: FloatArray) -> FloatArray:
        """The most Σ|z|² of each template, at each of the searched times in the first detector."""
        times = slice(*(round((_BEFORE + side * SEARCHED) * _COARSE) for side in (-1, 1)))
        sums = []
        for batch in np.array_split(binaries, len(binaries) // _BATCH + 1):
            power = np.abs(self.snr(waveforms(self.frequency, batch), _COARSE, times)[0]) ** 2
            spans = (2 * round(reach * _COARSE) + 1 for reach in self.reach)
            sums.append(sum(maximum_filter1d(power[:, i], span) for i, span in enumerate(spans)))
        return np.concatenate(sums)


def _bank(remnant: UncertainRemnant, lowest_hz: float, rng: np.random.Generator) -> FloatArray:
    """Evenly spread in the number of cycles, of which a light binary has many."""
    lightest, heaviest = 0.8 * remnant.lightest.mass, 1.2 * remnant.heaviest.mass
    chirps = np.array([lightest * 0.18**0.6, heaviest * 0.25**0.6]) / _KEPT_MASS
    radians = 3 / 128 * (np.pi * SOLAR_MASS_SECONDS * chirps * lowest_hz) ** (-5 / 3)
    count = int(np.clip(5 * np.ptp(radians), 200, 2000))
    chirp_mass = rng.uniform(chirps[1] ** (-5 / 3), chirps[0] ** (-5 / 3), count) ** -0.6
    nu = _RATIOS[1] - np.ptp(_RATIOS) * rng.random(count) ** 2
    return np.column_stack([chirp_mass, nu, rng.triangular(_SPINS[0], 0, _SPINS[1], count)])


def _refined(best: FloatArray, bank: FloatArray, rng: np.random.Generator) -> FloatArray:
    """More templates among the best, which lie along a ridge."""
    first, second, third = best[rng.integers(len(best), size=(3, _BATCH))]
    drawn = first + (second - third) * rng.random((_BATCH, 1))
    drawn += rng.normal(size=drawn.shape) * [0.002 * np.median(best[:, 0]), 0.003, 0.02]
    return np.clip(drawn, bank.min(axis=0), bank.max(axis=0))


def _likeliest_time(sums: FloatArray) -> int:
    """Near the time given, unless the merger is clearly elsewhere."""
    best, offsets = sums.max(axis=0), np.arange(sums.shape[1]) / _COARSE - SEARCHED
    near = np.where(np.abs(offsets) <= _EXPECTED, best, 0)
    elsewhere = best.max() > max(near.max(), _NOISE) + _CLEARLY_ELSEWHERE
    return int((best if elsewhere else near).argmax())


def _draw_times(
    power: FloatArray, names: list[str], rng: np.random.Generator
) -> tuple[IntArray, IntArray]:
    """Templates, and a time in each detector, from |z|² of shape (templates, detectors, times)."""
    likelihood = np.exp((power - power.max(axis=(0, 2), keepdims=True)) / 2) + 1e-200
    reach = [max(int(light_time(names[0], name) * _FINE) - 1, 0) for name in names]
    windows = [
        np.lib.stride_tricks.sliding_window_view(
            np.pad(likelihood[:, i], ((0, 0), (span, span))), 2 * span + 1, axis=1
        )
        for i, span in enumerate(reach)
    ]
    joint = np.prod([window.sum(axis=2) for window in windows], axis=0)
    drawn = rng.choice(joint.size, 4 * _SAMPLES, p=joint.ravel() / joint.sum())
    templates, first = np.unravel_index(drawn, joint.shape)
    times = np.empty((len(drawn), len(names)), dtype=np.int64)
    for i, (window, span) in enumerate(zip(windows, reach, strict=True)):
        passed = np.cumsum(window[templates, first], axis=1)
        times[:, i] = (
            first - span + np.sum(passed < rng.random((len(drawn), 1)) * passed[:, -1:], 1)
        )
    possible = np.ones(len(drawn), dtype=bool)
    for (i, one), (j, other) in combinations(enumerate(names), 2):
        possible &= np.abs(times[:, i] - times[:, j]) < light_time(one, other) * _FINE - 1
    kept = np.flatnonzero(possible if possible.any() else ~possible)[:_SAMPLES]
    return templates[kept], times[kept]


def _peaks(binaries: FloatArray) -> tuple[FloatArray, FloatArray]:
    """When each waveform peaks, and how high."""
    frequency = np.arange(10, _FINE / 2, 0.5)
    h = waveforms(frequency, binaries) * np.clip(frequency / 10 - 1, 0, 1)
    envelope = np.abs(np.roll(ifft(h, 2 * _FINE, norm="forward"), _FINE // 8, axis=1))
    envelope = envelope[:, : _FINE // 4]  # two sides, times the bins' 0.5 Hz, is 1
    return (envelope.argmax(axis=1) - _FINE // 8) / _FINE, envelope.max(axis=1)


def _trace(data: _Filter, detector: int, model: ComplexArray, snr: float, peak: float) -> Trace:
    time = data.origin + np.arange(_SECONDS * 2048) / 2048
    shown = (time > peak - 0.25) & (time < peak + 0.06)
    # As the eye wants it: without the frequencies that hold only noise.
    passed = np.abs(model) > 0.08 * np.abs(model).max()
    passed = (data.frequency <= data.frequency[passed].max()) * 1.0
    series = (
        ifft(np.pad(one * passed, (data.first, 0)), len(time), norm="forward").real[shown]
        for one in (data.data[detector], model)
    )
    return Trace(snr, time[shown], *(one / np.sqrt(passed.sum()) for one in series))


def fit_merger(strains: Sequence[Strain], gps: float, remnant: UncertainRemnant) -> Measurement:
    """From gated strain about a merger: half a minute, or as little as a few seconds each side."""
    rng = np.random.default_rng(0)
    data = _Filter(strains, gps, remnant.median.mass / _KEPT_MASS * 0.24**0.6)
    bank = _bank(remnant, float(data.frequency[0]), rng)
    sums = data.coincident(bank)
    for refinements_left in (2, 1, 0):
        at = _likeliest_time(sums)
        near = slice(max(at - _COARSE // 16, 0), at + _COARSE // 16)
        best = np.argsort(-sums[:, near].max(axis=1))[:_BEST]
        if refinements_left:
            more = _refined(bank[best[:16]], bank, rng)
            bank, sums = np.vstack([bank, more]), np.vstack([sums, data.coincident(more)])

    middle = round((_BEFORE - SEARCHED + at / _COARSE) * _FINE)
    times = slice(middle - _FINE // 10, middle + _FINE // 10)
    h = waveforms(data.frequency, bank[best])
    z, norms = data.snr(h, _FINE, times)
    seconds = np.arange(times.start, times.stop) / _FINE
    z = z * np.exp(2j * np.pi * data.frequency[0] * seconds)
    templates, moments = _draw_times(np.abs(z) ** 2, data.names, rng)
    found = z[templates[:, None], np.arange(len(strains)), moments]
    # A detector in which the merger is faint has an amplitude like the others', not like its noise.
    typical = np.sum(np.abs(found) ** 2, 1) / np.sum(norms[templates] ** 2, 1)
    kept = 1 / (1 + 2 / (typical[:, None] * norms[templates] ** 2))
    noise = rng.standard_normal((*found.shape, 2)).view(complex)[..., 0]
    amplitudes = (kept * found + np.sqrt(kept) * noise) / norms[templates]

    # A loud merger is timed to less than a sample. Within one, z only turns, at its mean frequency.
    power = np.abs(h[templates[0]] * data.weights) ** 2
    within = rng.uniform(-0.5, 0.5, moments.shape) / _FINE
    amplitudes *= np.exp(2j * np.pi * within * (power @ data.frequency) / power.sum(axis=1))
    offsets, heights = _peaks(bank[best])
    peaks = data.origin + seconds[moments] + within + offsets[templates, None]
    top = int(np.sum(np.abs(found) ** 2, axis=1).argmax())
    traces = []
    for i, weight in enumerate(data.weights):
        delay = np.exp(-2j * np.pi * data.frequency * seconds[moments[top, i]])
        model = found[top, i] / norms[templates[top], i] * h[templates[top]] * weight * delay
        traces.append(_trace(data, i, model, float(abs(found[top, i])), peaks[top, 0]))
    return Measurement(
        tuple(data.names), peaks, amplitudes * heights[templates, None], tuple(traces)
    )
