"""A template as the kernels read it: its combs on a grid of frequency, and its pulse in time."""

from __future__ import annotations

import numpy as np
from scipy.fft import ifft

from combdash.arrays import ComplexArray, FloatArray
from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.records import Profiles
from combdash.search.train.templates.bank import Template
from combdash.search.train.templates.shapes import STRONGER, WEAKER

__all__ = ["TOP_MARGIN", "profiles_of"]

TOP_MARGIN = 1.0  # Hz above the band that tables cover, since the barrier moves the teeth
_ROWS = 400  # across the band, which follows the narrowest thermal wall's peak
_TIMES = 8 * _ROWS  # at which a pulse's tails are given: eight to its shortest possible width


def _tails(whitened: ComplexArray) -> FloatArray:
    """`Profiles.tails`, from each comb's whitened first pulse against frequency."""
    power = np.abs(ifft(whitened.astype(np.complex64), _TIMES)).astype(float) ** 2
    power += 1e-300  # a comb may be empty
    power /= power.sum(axis=1, keepdims=True)
    backwards = np.roll(power[:, ::-1], 1, axis=1)
    sides = np.stack([backwards, power], axis=1)[:, :, : _TIMES // 2]
    return np.cumsum(sides[:, :, ::-1], axis=2)[:, :, ::-1] - sides / 2


def profiles_of(
    template: Template,
    origin: float,
    band: tuple[float, float],
    sensitivity: tuple[float, ...],
    combs: int,
) -> Profiles:
    """Of the stronger comb alone, or of both `combs`, from `origin` Hz to the top of `band`.

    `sensitivity` is 1/PSD, evenly across that band.
    """
    top = band[1] + TOP_MARGIN
    frequency = np.linspace(origin, top, _ROWS)
    # Kernels draw a line between two rows' offsets, and take all else from one row's middle.
    edges_and_middles = np.linspace(origin, 2 * top - frequency[-2], 2 * _ROWS, endpoint=False)
    rows = np.empty((combs, _ROWS + 1, column.PROFILE_COLUMNS))
    for comb in (STRONGER, WEAKER)[:combs]:
        profile = template.shape.profile(comb, edges_and_middles)
        amplitude = profile.amplitude[1::2]
        amplitude = amplitude / (np.abs(amplitude).max() + 1e-300)
        rows[comb, :-1, column.REAL] = amplitude.real
        rows[comb, :-1, column.IMAGINARY] = amplitude.imag
        rows[comb, :-1, column.OFFSET] = profile.offset[::2]
        rows[comb, :-1, column.LOG2_LOSS] = np.log2(profile.loss[1::2] + 1e-9)
    rows[:, -1] = rows[:, -2]

    bands = np.array(template.bands[:combs])
    inside = (frequency >= bands[:, :1]) & (frequency < bands[:, 1:])
    weight = np.interp(frequency, np.linspace(*band, len(sensitivity)), sensitivity)
    amplitudes = rows[:, :-1, column.REAL] + 1j * rows[:, :-1, column.IMAGINARY]
    density = (_ROWS - 1) / (top - origin)
    tails = _tails(amplitudes * np.sqrt(weight) * inside)
    return Profiles(rows, density, bands, tails.astype(np.float32), _TIMES / density)
