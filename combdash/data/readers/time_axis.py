"""The even grid behind a column of time stamps, which may be rounded and may skip rows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray

__all__ = ["Grid", "UnevenTimes", "fit_grid"]

MAX_SCATTER = 0.45  # samples, peak to peak; from 0.5 on, rounding can pass for a missing row
GPS_ROUNDING = 3e-7  # s, in float64


class Grid(NamedTuple):
    start: float
    sample_rate: float
    samples: IntArray  # the sample that each row holds


class UnevenTimes(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def fit_grid(times: FloatArray) -> Grid:
    if not np.isfinite(times).all():
        raise UnevenTimes(int(np.isfinite(times).argmin()), "the time is missing. Remove the row.")
    if len(times) < 2:
        raise UnevenTimes(0, "one row gives no sample rate. Give the whole series.")
    steps = np.diff(times)
    if steps.min() <= 0:
        row = int((steps <= 0).argmax()) + 1
        raise UnevenTimes(
            row,
            f"time {times[row]:.16g} does not follow {times[row - 1]:.16g}. "
            "Put times in the first column, rising, with six decimals or more.",
        )
    step = float(steps[steps < 1.75 * np.median(steps)].mean())
    if not 1e-9 < step < 1e9:
        raise UnevenTimes(1, f"a step of {step:.3g} s is not a time. Put time in the first column.")
    # Rounded stamps give the rate only roughly, so the usual rates are tried before the estimate.
    rates = (2.0 ** round(-math.log2(step)), float(max(round(1 / step), 1)), 1 / step)
    elapsed = times - times[0]
    scatters = [float(np.ptp(_offsets(elapsed, rate))) for rate in rates]
    good_enough = min(2 * min(scatters) + GPS_ROUNDING / step, MAX_SCATTER)
    for rate, scatter in zip(rates, scatters, strict=True):
        index = np.rint(np.minimum(elapsed * rate, 2.0**62)).astype(np.int64)
        if scatter <= good_enough and np.diff(index).min() > 0:
            start = times[0] + _offsets(elapsed, rate).mean() / rate
            # Detectors sample in step with the GPS second.
            aligned = np.round(start * rate) / rate
            close = abs(aligned - start) <= scatter / rate / 4 + GPS_ROUNDING
            return Grid(float(aligned if close else start), rate, index)
    row = int(np.abs(steps / step - np.maximum(np.rint(steps / step), 1)).argmax()) + 1
    raise UnevenTimes(
        row,
        f"the times are uneven: a step of {steps[row - 1]:.3g} s among steps of {step:.3g} s. "
        "Give evenly sampled strain, with times to six decimals or more.",
    )


def _offsets(elapsed: FloatArray, rate: float) -> FloatArray:
    """How far each time lies from the nearest sample, in samples."""
    position = elapsed * rate
    return position - np.rint(position)
