"""The data's overlap with one damped sine, at every frequency and each rate of damping.

Every template is a sum of such sines, so this is the only place where the sum reads the data.
"""

from __future__ import annotations

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from combdash.arrays import ComplexArray, FloatArray
from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.records import Singles, ToothTable
from combdash.search.train.templates.shapes import MOST_LOSS
from combdash.spectrum.network import Responses, Spectrum

__all__ = ["tooth_table"]

_OVERSAMPLING = 16  # rows to the width of a tooth, which keeps its phase to 0.1 rad
_LIFETIMES = 3.0  # damping times, after which a sine no longer narrows its tooth
_MARGIN = 1.25  # of the band, so that no wide tooth wraps round it


def _damping_rates(spacing: float, duration: float) -> FloatArray:
    """Every γ that `plain.damping_rate` can give, up to some spacing."""
    doublings = int(np.log2(max(MOST_LOSS * spacing * duration, 1)) + 0.5)
    return np.append(0, 2.0 ** np.arange(doublings + 1) / duration)


def _in_time(spectrum: Spectrum, responses: Responses, noise: float, onset: float) -> ComplexArray:
    """y of the first detector, y of the rest and w, as (3, times) from the onset.

    They are in units of the `noise` level, since strain would underflow single precision, and are
    mixed down by the band's first frequency.
    """
    first, *others = [y for y, _ in spectrum.terms(responses)]
    rest = sum(others, np.zeros_like(first))
    from_onset = np.exp(2j * np.pi * spectrum.frequency * onset)
    weight = spectrum.weight(responses) * noise**2
    columns = np.array([first * noise * from_onset, rest * noise * from_onset, weight])
    return ifft(columns, next_fast_len(int(_MARGIN * len(spectrum.frequency))))


def _level(
    series: ComplexArray, spectrum: Spectrum, onset: float, rate: float
) -> tuple[Singles, float]:
    """The table's rows for one damping rate, and how many there are to a hertz."""
    whole = spectrum.duration
    duration = whole - onset
    count = series.shape[1]
    life = min(duration, _LIFETIMES / rate) if rate else duration
    length = next_fast_len(int(_OVERSAMPLING * count * life / duration))
    time = np.arange(min(count, length)) * whole / count
    left = np.maximum(duration - time, 0)
    before_the_end = np.clip((duration - time) * count / whole + 0.5, 0, 1)
    decay = np.exp(-rate * time) * before_the_end
    # Σ|h|²w is the transform of w's series times the sine's correlation with itself.
    overlap = -np.expm1(-2 * rate * left) / (2 * rate) if rate else left
    correlation = decay * overlap / whole
    decay[0] /= 2  # the trapezium rule
    correlation[0] /= 2

    windowed = np.zeros((3, length), np.complex64)
    windowed[:, : len(time)] = series[:, : len(time)] * [decay, decay, 2 * correlation]
    in_band = int(length * len(spectrum.frequency) / count) + 2
    first, rest, norm = fft(windowed, overwrite_x=True)[:, :in_band]
    rows = np.empty((len(first), column.TABLE_COLUMNS), np.float32)
    rows[:, column.FIRST_REAL] = first.real
    rows[:, column.FIRST_IMAGINARY] = first.imag
    rows[:, column.REST_REAL] = rest.real
    rows[:, column.REST_IMAGINARY] = rest.imag
    rows[:, column.NORM] = np.maximum(norm.real, 0)
    return rows, length * whole / count


def tooth_table(
    spectrum: Spectrum, responses: Responses, noise: float, spacing: float, onset: float
) -> ToothTable:
    """For combs up to some `spacing` in Hz, that begin `onset` seconds into the stretch."""
    series = _in_time(spectrum, responses, noise, onset)
    duration = spectrum.duration - onset
    rates = _damping_rates(spacing, duration)
    levels = [_level(series, spectrum, onset, rate) for rate in rates]
    return ToothTable(
        rows=np.concatenate([rows for rows, _ in levels]),
        starts=np.cumsum([0] + [len(rows) for rows, _ in levels]),
        densities=np.array([density for _, density in levels]),
        rates=rates,
        origin=float(spectrum.frequency[0]),
        onset=onset,
        duration=duration,
    )
