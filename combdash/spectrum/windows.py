"""Windows that keep the ends of a series from leaking into its transform."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from combdash.arrays import FloatArray

__all__ = ["hann", "taper_samples", "tapered"]

_TAPER = 1.0  # seconds at each end: half of the least padding that a stretch has


@lru_cache(maxsize=4)  # the samples of a background use the same few
def hann(length: int) -> FloatArray:
    """Hann's window in its periodic form, which suits a transform. It is read-only."""
    window = np.hanning(length + 1)[:-1]
    window.flags.writeable = False
    return window


def taper_samples(rate: float) -> int:
    """How many samples at each end `tapered` changes."""
    return round(_TAPER * rate)


def tapered(values: FloatArray, rate: float) -> FloatArray:
    """A copy of a series that falls smoothly to zero at both ends."""
    rise = np.sin(np.linspace(0, np.pi / 2, taper_samples(rate))) ** 2
    values = values.copy()
    values[: len(rise)] *= rise
    values[-len(rise) :] *= rise[::-1]
    return values
