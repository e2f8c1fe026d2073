"""Which transients are glitches, and the shortest gates that silence them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from combdash.arrays import FloatArray
from combdash.data.strain import Span, Strain
from combdash.spectrum.gating.inpainting import LONGEST_GATE, Gate, Inpainter
from combdash.spectrum.gating.loudness import STEP, Loudness

__all__ = ["Gating", "find_gates"]

_QUIET = 5.0  # an SNR that noise reaches about once in a minute
_LOUDEST_SIGNAL = 100.0  # SNR of one pulse in one detector
_ALIKE = 3.5  # the ratio of SNRs within which two pulses can belong to one signal
_NEXT = 2.2  # the same, of neighbours in a train: faint blips about a glitch are none
_COINCIDENT = 0.04  # seconds: light's crossing of the Earth, and the tiles' own width
_DELAYS = 0.05, 1.5  # seconds between the pulses of a train
_SHORTEST = 1 / 32  # seconds, of a gate
_LONG = 0.25  # seconds, beyond which a gate grows only for what would get a gate of its own
_NEAR = 0.2  # seconds from a gate, within which what is left belongs to its glitch
_CONTEXT = 3.0  # seconds of data on each side of a gate that is being fitted
_ENDS = 0.75  # seconds at the ends of the data, where loud lines ring on the taper
_MOST_TRANSIENTS = 40  # in one detector


@dataclass(frozen=True, kw_only=True)
class Gating:
    """`always` are the user's gates. No gate is made for what peaks within one of `never`."""

    band: tuple[float, float]
    threshold: float
    mergers: tuple[Span, ...] = ()
    always: tuple[Gate, ...] = ()
    never: tuple[Gate, ...] = ()


class _Detector:
    def __init__(self, strain: Strain, rule: Gating) -> None:
        self.name, self._rule, self._painter = strain.detector, rule, Inpainter(strain)
        psd = self._painter.frequency, self._painter.shape
        self._measure = Loudness(psd, rule.band, rule.mergers)
        self.gates = [
            one
            for one in rule.always
            if one.detector == self.name and one.end > strain.start and one.start < strain.end
        ]
        self._strain = self._painter.fill(strain, [(one.start, one.end) for one in self.gates])
        self.loudness = self._measure(self._strain)
        self.time = strain.start + STEP * np.arange(len(self.loudness))
        edge = np.minimum(self.time - strain.start, strain.end - self.time) < _ENDS
        self.heed = np.where(edge, 0.1, 1.0)  # and 0 where a transient has been dealt with
        for one in rule.never:
            if one.detector == self.name:
                self.pass_over(one.start - _NEAR, one.end + _NEAR)

    def pass_over(self, start: float, end: float) -> None:
        self.heed[(self.time >= start) & (self.time <= end)] = 0

    def around(self, gps: float, reach: float) -> float:
        return float(self.loudness[np.abs(self.time - gps) <= reach].max(initial=0))

    def in_train(self, index: int) -> bool:
        """Whether two more pulses like this one stand at equal steps from it, or about it."""
        apart, floor = round(_DELAYS[0] / STEP), max(self.loudness[index] / _ALIKE, _QUIET)
        summits = (self.loudness == maximum_filter1d(self.loudness, apart)) & (
            self.loudness > floor
        )
        near = maximum_filter1d(summits, 7)
        for step in (
            np.flatnonzero(summits & (self.loudness > self.loudness[index] / _NEXT)) - index
        ):
            for third in (index + 2 * step, index - step):
                if (
                    apart <= abs(step) <= _DELAYS[1] / STEP
                    and 0 <= third < len(near)
                    and near[third]
                ):
                    first, middle, last = np.sort([index, index + step, third]).tolist()
                    gaps = self.loudness[first:middle].min(), self.loudness[middle:last].min()
                    if max(gaps) < 0.7 * self.loudness[[first, middle, last]].min():
                        return True
        return False

    def gate(self, gps: float, snr: float) -> None:
        """Widen a gate on whichever side the glitch still shows, and fill it."""
        start, end = gps - _SHORTEST / 2, gps + _SHORTEST / 2
        start = max([start, *(last for _, last in self._rule.mergers if last <= gps)])
        while True:
            piece = self._strain.crop(start - _CONTEXT, end + _CONTEXT)
            others = [(one.start, one.end) for one in self.gates if abs(one.start - gps) < 1]
            loudness = self._measure(self._painter.fill(piece, [*others, (start, end)]))
            time = piece.start + STEP * np.arange(len(loudness))
            middle = (start + end) / 2
            before, after = (
                loudness[(time > low) & (time < high)].max(initial=0)
                for low, high in ((start - _NEAR, middle), (middle, end + _NEAR))
            )
            bearable = _QUIET if end - start < _LONG else max(self._rule.threshold, _QUIET)
            enough = max(bearable, max(before, after) / 2)
            if max(before, after) <= bearable or end - start > LONGEST_GATE / 1.5:
                break
            growth = max((end - start) / 4, _SHORTEST / 2)
            start, end = start - growth * (before > enough), end + growth * (after > enough)
        self.gates.append(Gate(self.name, float(start), float(end), round(snr, 1)))
        self._strain = self._painter.fill(self._strain, [*others, (start, end)])
        self.loudness = self._measure(self._strain)
        self.pass_over(start, end)


def _loudest(detectors: Sequence[_Detector]) -> tuple[_Detector, int, float]:
    heeded: list[FloatArray] = [one.loudness * one.heed for one in detectors]
    which = int(np.argmax([one.max() for one in heeded]))
    index = int(heeded[which].argmax())
    return detectors[which], index, float(heeded[which][index])


def find_gates(strains: Sequence[Strain], rule: Gating) -> tuple[list[Gate], list[Gate]]:
    """The gates for detectors' simultaneous strain, and the transients that are left in.

    One is left in if it could be a signal: if another detector has it too, or if it repeats.
    """
    detectors, spared = [_Detector(one, rule) for one in strains], []
    for _ in range(_MOST_TRANSIENTS * len(detectors)):
        own, index, heeded = _loudest(detectors)
        if heeded < rule.threshold:
            break
        gps, snr = float(own.time[index]), float(own.loudness[index])
        others = [one.around(gps, _COINCIDENT) for one in detectors if one is not own]
        shared = any(other > max(snr / _ALIKE, _QUIET + 0.5) for other in others)
        if snr < _LOUDEST_SIGNAL and (shared or own.in_train(index)):
            spared.append(Gate(own.name, gps - _SHORTEST, gps + _SHORTEST, round(snr, 1)))
            for one in detectors:
                one.pass_over(gps - 0.15, gps + 0.15)
        else:
            own.gate(gps, snr)
    gates = [gate for one in detectors for gate in one.gates]
    return sorted(gates, key=lambda gate: gate.start), spared
