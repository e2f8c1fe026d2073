"""Stretches of time, and runs of samples."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from combdash.arrays import BoolArray, IntArray
from combdash.data.strain import Span

__all__ = ["describe", "merge", "runs", "subtract"]

TOUCHING = 1e-5  # s: above the rounding of a GPS time, below a sample at 16384 Hz


def runs(mask: BoolArray) -> IntArray:
    """Each run of True as its first index and the one after its last: (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merge(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same times in order, with spans that touch or overlap joined."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + TOUCHING:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> tuple[Span, ...]:
    holes = merge(removed)
    left = []
    for start, end in merge(spans):
        for hole_start, hole_end in holes:
            if hole_start < end and hole_end > start:
                left.append((start, hole_start))
                start = hole_end
        left.append((start, end))
    return tuple((start, end) for start, end in left if end - start > TOUCHING)


def describe(span: Span) -> str:
    return f"GPS {span[0]:.13g} to {span[1]:.13g}"
