"""A lesson: what each phase that a search keeps gains, and what it assumes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from bokeh.models import Range1d
from scipy.fft import ifft
from scipy.special import i0e, logsumexp

from combdash.arrays import ComplexArray, FloatArray
from combdash.dashboard.lessons.lesson import Lesson, choice, slider
from combdash.dashboard.lessons.scenes import echo_scene
from combdash.plots.chart import BLUE, ORANGE, RED, Chart, fit_range
from combdash.settings.model import Snapshot

__all__ = ["Phases"]

_TEETH, _BINS, _DURATION, _RATE = 41, 17, 13.2, 0.5  # bins under a tooth; seconds; damping in 1/s
_TRUE, _ARRIVAL = 4.0, 0.3  # Hz; delays
_SPACINGS = _TRUE + np.linspace(-0.06, 0.06, 241)
_NUMBERS = np.arange(_TEETH)[:, None] - _TEETH // 2
_KEPT = {
    "A phase for each bin": ORANGE,
    "A phase for each tooth": BLUE,
    "One phase for the train": RED,
}


def _comb(spacing: FloatArray | float) -> tuple[np.ndarray, ComplexArray]:
    """The bins under each tooth, and there a comb of SNR 1, about a fixed middle tooth."""
    centres = (_NUMBERS * np.reshape(spacing, (-1, 1, 1)) + 100) * _DURATION
    bins = np.rint(centres).astype(int) + np.arange(_BINS) - _BINS // 2
    h = 1 / (_RATE * _DURATION + 2j * np.pi * (bins - centres))
    return bins, h / np.linalg.norm(h, axis=(1, 2), keepdims=True)


@lru_cache(maxsize=1)
def _templates() -> tuple[np.ndarray, ComplexArray]:
    return _comb(_SPACINGS)


def _ln_i0(x: FloatArray) -> FloatArray:
    return np.log(i0e(x)) + x


class Phases(Lesson):
    title = "Keeping phases"
    prose = (
        r"Each phase that a search does not know lets noise pass for signal. The 2021 method has "
        r"one for every bin: 700 here. If each tooth is a damped sine, 41 are left.",
        r"But every echo is the first one, bounced again, so the teeth are in step. With one phase "
        r"and one arrival time, $\ln L$ nears $\rho^2/2$. It assumes more: that the pulses keep "
        r"a shape which we know. So the preset train averages it with the search by teeth.",
    )
    to_try = (
        "Lower the SNR until only the train shows a peak. Then put the teeth out of step, and "
        "raise it again: which search still finds the signal?"
    )

    def build(self) -> Sequence[Sequence[Chart]]:
        self._snr = slider("SNR ρ", 4, 20, 0.5, 12)
        self._kind = choice("A true train", "Teeth out of step", "Bins out of step")
        self.controls = [self._snr, self._kind]
        self._charts = {}
        for title, colour in _KEPT.items():
            last = "Spacing Δf (Hz)" if colour == RED else ""
            ranges = {"x_range": Range1d(*_SPACINGS[[0, -1]]), "y_range": Range1d(0, 1)}
            self._charts[title] = chart = Chart(last, "ln L", title=title, **ranges)
            chart.layer(f"ln L {colour}", color=colour, line_width=2)
        return [[chart] for chart in self._charts.values()]

    def scene(self) -> Snapshot:
        return echo_scene("A", snr=self._snr.value, duration=_DURATION, preset="train")

    def _data(self) -> ComplexArray:
        rng, (bins, h) = np.random.default_rng(0), _comb(_TRUE)
        data = rng.standard_normal(round(400 * _DURATION)).view(complex)
        turns = {
            "A true train": -_ARRIVAL * _NUMBERS,
            "Teeth out of step": rng.random((_TEETH, 1)),
            "Bins out of step": rng.random((_TEETH, _BINS)),
        }
        data[bins] += self._snr.value * h * np.exp(2j * np.pi * turns[self._kind.value])
        return data

    def draw(self) -> dict[str, str]:
        (bins, h), snr = _templates(), self._snr.value
        overlaps = snr * np.conj(h) * self._data()[bins]
        teeth = overlaps.sum(axis=2)
        trains = ifft(teeth, 16 * _TEETH, norm="forward")
        curves = (
            _ln_i0(np.abs(overlaps)).sum(axis=(1, 2)),
            _ln_i0(np.abs(teeth)).sum(axis=1),
            logsumexp(_ln_i0(np.abs(trains)), axis=1, b=1 / trains.shape[1]),
        )
        readouts = {}
        for (title, colour), curve in zip(_KEPT.items(), curves, strict=True):
            ln_l, chart = curve - snr**2 / 2, self._charts[title]
            chart.set(f"ln L {colour}", _SPACINGS, ln_l)
            fit_range(chart.figure.y_range, float(ln_l.min() - 1), float(max(ln_l.max(), 3) * 1.2))
            readouts[f"ln L, {title.lower()}"] = f"{ln_l[len(ln_l) // 2]:.1f}"
        return readouts | {"ρ²/2": f"{snr**2 / 2:.0f}"}
