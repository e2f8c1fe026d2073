"""Which instrumental lines are loud enough to notch, and the spectrum without them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from combdash.arrays import BoolArray, FloatArray
from combdash.data.lines.known import Line
from combdash.spectrum.network import DetectorSpectrum, Spectrum
from combdash.spectrum.whitening import Whitened

__all__ = [
    "DROPPED_HZ",
    "REGION_HZ",
    "Conditioned",
    "Notching",
    "Peak",
    "Tone",
    "chance_in_noise",
    "network",
    "notch",
    "notch_gain",
    "summits",
    "unlisted",
]

DROPPED_HZ = 0.3  # bins this close to a notch are left out of the likelihood
REGION_HZ = 0.5  # a listed half-width above this is a region, which may hold several lines
_BRIDGE_HZ = 2.0
_EDGES_HZ = np.array([-1, -0.1, 0.1, 1])  # of a notch's pass and stop bands

Tone = tuple[str, float]  # a detector and a frequency


@dataclass(frozen=True, kw_only=True)
class Notching:
    """Only listed lines are ever notched, so that a loud resonance is never removed."""

    lines: tuple[Line, ...]
    threshold: float
    band: tuple[float, float]
    always: tuple[Tone, ...] = ()
    never: tuple[Tone, ...] = ()
    # For the smooth noise model: a detector, a frequency and a half-width, to drop in any case.
    gaps: tuple[tuple[str, float, float], ...] = ()
    bridge_psd: bool = False
    rounds: int = 1  # with more, the PSD is estimated again from the notched strain after each


@dataclass(frozen=True)
class Peak:
    """A line's height in one detector's normalised spectrum."""

    detector: str
    frequency: float
    height: float
    origin: str | None  # None for a loud peak that is on no list
    notched: bool
    half_width: float = 0.03


@dataclass(frozen=True, eq=False)
class Conditioned:
    """One detector before and after notching."""

    frequency: FloatArray
    before: DetectorSpectrum
    after: DetectorSpectrum
    peaks: tuple[Peak, ...]
    noise_psd: tuple[FloatArray, FloatArray]  # at all frequencies, to colour simulated noise

    @property
    def notched(self) -> list[float]:
        return [peak.frequency for peak in self.peaks if peak.notched]


def network(detectors: Iterable[Conditioned], *, notched: bool = True) -> Spectrum:
    detectors = list(detectors)
    spectra = tuple(one.after if notched else one.before for one in detectors)
    return Spectrum(detectors[0].frequency, spectra)


def chance_in_noise(height: float, bins: int) -> float:
    """How often Gaussian noise reaches a normalised height somewhere among `bins` bins."""
    return float(-np.expm1(bins * np.log1p(-np.exp(-(max(height, 1e-6) ** 2) / 2))))


def notch_gain(notches: Iterable[float], frequency: FloatArray, rate: float) -> FloatArray:
    """|H|² of gwpy's notches: what running them forward and backward multiplies a spectrum by.

    Each is a second-order band-stop filter that loses 1 dB at 1 Hz from its centre. The closed
    form spares every start of the app two seconds of imports.
    """
    warped, gain = np.tan(np.pi * frequency / rate), np.ones(len(frequency))
    for centre in notches:
        low, stop_low, stop_high, high = np.tan(np.pi * (centre + _EDGES_HZ) / rate)
        middle2 = stop_low * stop_high
        width = min(middle2 / low - low, high - middle2 / high)
        distance2 = (warped**2 - middle2) ** 2
        gain *= distance2 / (distance2 + (10**0.1 - 1) * (width * warped) ** 2)
    return gain


def summits(
    frequency: FloatArray, heights: FloatArray, candidates: BoolArray
) -> list[tuple[float, float]]:
    """Frequency and height of the candidate bins that no taller one stands beside."""
    apart = max(DROPPED_HZ, 1.5 * (frequency[1] - frequency[0]))
    found: list[tuple[float, float]] = []
    for index in sorted(np.flatnonzero(candidates), key=lambda index: -heights[index]):
        if all(abs(frequency[index] - other) > apart for other, _ in found):
            found.append((round(float(frequency[index]), 3), float(heights[index])))
    return found


def _listed_peaks(
    detector: str, frequency: FloatArray, heights: FloatArray, rule: Notching
) -> tuple[list[Peak], BoolArray]:
    """Every listed line in the band, and the bins that they cover."""
    step = frequency[1] - frequency[0]
    low, high = max(rule.band[0], 1.5), rule.band[1]

    def among(tones: tuple[Tone, ...], centre: float) -> bool:
        return any(name == detector and abs(tone - centre) < 2e-3 for name, tone in tones)

    peaks: dict[float, Peak] = {}
    covered = np.zeros(len(frequency), dtype=bool)
    forced = [Line(tone, origin="Added", detector=name) for name, tone in rule.always]
    for line in (*rule.lines, *forced):
        region = line.half_width > REGION_HZ
        ends = (line.frequency - line.half_width, line.frequency + line.half_width)
        inside = ends[0] < high and ends[1] > low if region else low <= line.frequency <= high
        if line.detector not in (None, detector) or not inside:
            continue
        reach = max(line.half_width + step / 2, step)  # a line shows in its nearest bin
        edges = max(line.frequency - reach, low - step), min(line.frequency + reach, high + step)
        near = slice(*np.searchsorted(frequency, edges))
        covered[near] = True
        found = [(line.frequency, float(heights[near].max(initial=0)))]
        if region:
            loud = heights[near] >= min(rule.threshold, found[0][1])
            found = summits(frequency[near], heights[near], loud)
        for centre, height in found:
            notched = height > rule.threshold and not among(rule.never, centre)
            notched = notched or among(rule.always, centre)
            peaks.setdefault(
                round(centre, 3),
                Peak(
                    detector, centre, height, line.origin, notched, min(line.half_width, REGION_HZ)
                ),
            )
    return list(peaks.values()), covered


def unlisted(
    after: DetectorSpectrum,
    frequency: FloatArray,
    heights: FloatArray,
    covered: BoolArray,
    rule: Notching,
) -> list[Peak]:
    """The loud peaks that are left, outside the bins that listed lines cover."""
    in_band = (frequency >= rule.band[0]) & (frequency <= rule.band[1])
    # Below a height of 4, noise alone would flag hundreds of bins.
    loud = in_band & after.keep & (heights > max(min(rule.threshold, 6.0), 4.0))
    listed = set(np.round(frequency[covered], 3))
    return [
        Peak(after.detector, centre, height, None, False)
        for centre, height in summits(frequency, heights, loud)
        if centre not in listed
    ]


def _bridged(frequency: FloatArray, psd: FloatArray, notches: list[float]) -> FloatArray:
    clear = _clear_of(frequency, notches, _BRIDGE_HZ)
    return np.interp(frequency, frequency[clear], psd[clear])


def _clear_of(frequency: FloatArray, notches: list[float], reach: float) -> BoolArray:
    clear = np.ones(len(frequency), dtype=bool)
    for centre in notches:
        clear &= np.abs(frequency - centre) > reach
    return clear


def _gain(white: Whitened, notches: list[float]) -> FloatArray:
    return notch_gain(notches, white.padded_frequency, white.sample_rate)


def _in_rounds(white: Whitened, rule: Notching) -> tuple[list[Peak], BoolArray, Whitened]:
    """The listed lines, their bins, and the strain whitened by the last PSD.

    A line hides behind the PSD that it raises, so more appear once the loudest are gone.
    """
    latest, strain, notched = white, white.unfiltered, dict[float, Peak]()
    for _ in range(rule.rounds):
        heights = np.abs(strain) / np.sqrt(latest.psd * white.duration / 4)
        peaks, covered = _listed_peaks(white.detector, white.frequency, heights, rule)
        new = {one.frequency: one for one in peaks if one.notched and one.frequency not in notched}
        notched |= new
        if not new or rule.rounds == 1 or white.psd_given:
            break
        gain = _gain(white, list(notched))
        latest = white.estimated_again(gain)
        strain = latest.transform(gain)
    return list(({one.frequency: one for one in peaks} | notched).values()), covered, latest


def notch(white: Whitened, rule: Notching) -> Conditioned:
    """Notch the listed lines whose normalised peak exceeds the threshold."""
    frequency, name = white.frequency, white.detector
    before = DetectorSpectrum(name, white.unfiltered, white.psd, np.ones(len(frequency), bool))
    peaks, covered, last = _in_rounds(white, rule)
    after, noise_psd = before, last.welch
    if notches := [peak.frequency for peak in peaks if peak.notched]:
        after = DetectorSpectrum(
            name,
            last.transform(_gain(white, notches)),
            _bridged(frequency, last.psd, notches) if rule.bridge_psd else last.psd,
            _clear_of(frequency, notches, DROPPED_HZ),
        )
        if last is not white:  # simulated noise is notched too, and must not be so twice
            noise_psd = last.welch[0], _bridged(*last.welch, notches)
    noise = np.sqrt(last.psd * white.duration / 4)
    peaks += unlisted(after, frequency, np.abs(after.strain) / noise, covered, rule)
    peaks.sort(key=lambda peak: peak.frequency)
    return Conditioned(frequency, before, after, tuple(peaks), noise_psd)
