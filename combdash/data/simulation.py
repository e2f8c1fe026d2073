"""Seeded, simulated noise that can be read at any time, like an endless file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from combdash.arrays import FloatArray
from combdash.data.strain import Flag, Span, Strain

__all__ = ["SimulatedSource", "coloured_noise"]

_RATE = 4096
_BLOCK = 8  # seconds of white noise to a seed, and the length of the colouring filter
_WHITE_ASD = 1e-21 * math.sqrt(2 / _RATE)  # the paper's unit variance, in units of 1e-21

# A rough outline of each detector's ASD in 1e-24/√Hz: LIGO's in O1, and the others' in O3.
_OUTLINE_HZ = (8, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300, 500, 1000, 2048)
_OUTLINE = {
    "H1": (900, 900, 220, 42, 21, 15, 11, 9.2, 8.0, 8.0, 9.0, 12, 22, 44),
    "L1": (900, 900, 260, 48, 23, 16, 12, 9.6, 8.4, 8.4, 9.8, 13, 25, 50),
    "V1": (900, 900, 150, 50, 34, 26, 17, 13, 12, 12.5, 15, 22, 42, 85),
    "K1": (9e4, 9e4, 6e4, 2e4, 8e3, 3e3, 900, 330, 200, 170, 160, 190, 330, 640),
    "G1": (9e4, 9e4, 9e4, 6e4, 3e4, 2e4, 6e3, 2e3, 900, 520, 300, 200, 190, 260),
}
# Each line's frequency, and its SNR in one second.
_LINES: dict[str, dict[float, float]] = {
    "H1": {60: 14, 64: 1.1, 120: 4.2, 128: 1.2, 180: 5, 256: 0.6, 299.6: 1.5, 303.31: 3, 331.9: 25,
           501.7: 60, 507.2: 60},
    "L1": {60: 12, 73.9: 0.7, 120: 1.3, 147.8: 0.7, 180: 4.5, 196.1: 1.3, 305.9: 1, 315.1: 1.5,
           331.3: 25, 503.1: 60, 510.7: 60},
    "V1": {50: 8, 100: 3, 150: 20, 200: 3, 250: 2, 350: 4, 446.3: 60},
    "K1": {60: 20, 120: 8, 180: 12},
    "G1": {50: 20, 100: 6, 150: 12},
}  # fmt: skip


def _outline(detector: str, frequency: FloatArray) -> FloatArray:
    ln_f = np.log(np.maximum(frequency, 1))
    return 1e-24 * np.exp(np.interp(ln_f, np.log(_OUTLINE_HZ), np.log(_OUTLINE[detector])))


@lru_cache(maxsize=5)
def _colouring_filter(detector: str) -> FloatArray:
    taps = _BLOCK * _RATE
    gain = _outline(detector, rfftfreq(taps, 1 / _RATE)) * math.sqrt(_RATE / 2)
    return np.roll(irfft(gain), taps // 2) * np.hanning(taps + 1)[:-1]


def coloured_noise(
    frequency: FloatArray, psd: FloatArray, samples: int, rate: float, rng: np.random.Generator
) -> FloatArray:
    """Stationary Gaussian noise with a given one-sided PSD."""
    length = next_fast_len(samples, real=True)
    scale = np.sqrt(np.interp(rfftfreq(length, 1 / rate), frequency, psd) * length * rate / 4)
    return irfft(scale * rng.standard_normal(2 * len(scale)).view(complex), length)[:samples]


@dataclass(frozen=True)
class SimulatedSource:
    """Noise like the detectors' with its lines, the same without them, or white."""

    seed: int
    kind: Literal["o1", "o1-no-lines", "white"] = "o1"
    detectors: tuple[str, ...] = ("H1", "L1")

    simulated = True

    def span(self, detector: str) -> Span:
        return 0.0, 4e9

    def sample_rate(self, detector: str) -> float:
        return float(_RATE)

    def good_spans(self, detector: str) -> tuple[Span, ...]:
        return (self.span(detector),)

    def flags(self, detector: str) -> tuple[Flag, ...]:
        return ()

    def only(self, detectors: Sequence[str]) -> SimulatedSource:
        return replace(self, detectors=tuple(detectors))

    def checksums(self) -> dict[str, str]:
        return {}

    def read(self, detector: str, start: float, end: float) -> Strain:
        first, last = max(math.floor(start / _BLOCK), 0), math.ceil(end / _BLOCK)
        key = [self.seed, list(_OUTLINE).index(detector)]
        blocks = range(first, last + 1)  # one more than is returned, for the filter to run over
        white = np.concatenate(
            [np.random.default_rng([*key, n + 1]).standard_normal(_BLOCK * _RATE) for n in blocks]
        )
        if self.kind == "white":
            values = white[: -_BLOCK * _RATE] * (_WHITE_ASD * math.sqrt(_RATE / 2))
        else:
            length = next_fast_len(len(white), real=True)
            filtered = irfft(
                rfft(white, length) * rfft(_colouring_filter(detector), length), length
            )
            values = filtered[_BLOCK * _RATE : len(white)]
        if self.kind == "o1":
            seconds = np.arange(first * _BLOCK, last * _BLOCK)
            values = values + _lines(detector, seconds, np.random.default_rng([*key, 0]))
        return Strain(detector, float(first * _BLOCK), float(_RATE), values).crop(start, end)


def _lines(detector: str, seconds: np.ndarray, rng: np.random.Generator) -> FloatArray:
    frequency, snr = np.array(list(_LINES[detector].items())).T
    frequency = frequency + rng.uniform(-0.005, 0.005, len(snr))
    turns = np.outer(seconds, frequency % 1) + rng.random(len(snr))
    # Phase at each whole second times phase within a second: far fewer cosines than samples.
    coarse = snr * _outline(detector, frequency) * np.exp(2j * np.pi * (turns % 1))
    fine = np.exp(2j * np.pi * np.outer(frequency, np.arange(_RATE) / _RATE))
    return (coarse @ fine).real.ravel()
