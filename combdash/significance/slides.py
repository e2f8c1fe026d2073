"""Time slides: stretches from before the merger, paired so that no signal can be in both."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from combdash.data.strain import Span, StrainSource
from combdash.errors import InputError
from combdash.spectrum.whitening import MIN_PADDING

__all__ = ["SHORTEST_GUARD", "Slides", "plan_slides", "stretches_for"]

SHORTEST_GUARD = 10.0  # seconds
MAX_SECONDS = 8192  # of each detector's data in one background, which is held in memory
_STRETCHES = 25  # the paper's number, which gives up to 600 pairs


@dataclass(frozen=True)
class Slides:
    """Where the stretches start, latest first, and how many samples they give."""

    starts: tuple[float, ...]
    detectors: int
    # Not compared: asking for more slides leaves the earlier ones as they were.
    samples: int = field(compare=False)
    notices: tuple[str, ...] = field(compare=False)

    def pair(self, index: int) -> tuple[int, ...]:
        """Each detector's stretch. Any first few samples use all the stretches about equally."""
        count = len(self.starts)
        slide, first = divmod(index, count)
        if self.detectors == 1:
            return (first,)
        # Each further detector is slid by another amount, so that no two move together.
        others = np.random.default_rng(slide).permutation(np.arange(1, count - 1))
        steps = slide + np.concatenate([[0], np.resize(others, self.detectors - 2)]).astype(int)
        return first, *((first + 1 + steps % (count - 1)) % count).tolist()


def _coincident(source: StrainSource) -> list[Span]:
    spans = [(-math.inf, math.inf)]
    for detector in source.detectors:
        spans = [
            (max(start, other_start), min(end, other_end))
            for start, end in spans
            for other_start, other_end in source.good_spans(detector)
            if max(start, other_start) < min(end, other_end)
        ]
    return spans


def _starts(spans: list[Span], latest_end: float, duration: float, wanted: int) -> list[float]:
    starts: list[float] = []
    for start, end in sorted(spans, reverse=True):
        end = min(end - MIN_PADDING, latest_end)
        fitting = math.floor((end - start - MIN_PADDING) / duration + 1e-6)
        starts += [end - (n + 1) * duration for n in range(min(fitting, wanted - len(starts)))]
    return starts


def stretches_for(samples: int, detectors: int, duration: float) -> int:
    """How many stretches a background would like."""
    wanted = samples
    if detectors > 1:
        wanted = min(max(_STRETCHES, math.ceil(0.5 + math.sqrt(samples + 0.25))), max(samples, 2))
    return min(wanted, int(MAX_SECONDS / duration))


def plan_slides(
    source: StrainSource, merger: float, duration: float, samples: int, guard: float
) -> Slides:
    """Stretches of good data that end `guard` seconds before the merger, or as near as fits."""
    spans, detectors = _coincident(source), len(source.detectors)
    wanted = stretches_for(samples, detectors, duration)

    def possible(guard: float) -> int:
        count = len(_starts(spans, merger - guard, duration, wanted))
        return min(count * (count - 1) if detectors > 1 else count, samples)

    most, used, notices = possible(min(guard, SHORTEST_GUARD)), guard, []
    if most < min(2, samples):
        raise InputError(
            f"Too little data for time slides: they need two stretches of {duration:.4g} s of good "
            f"data that end at least {SHORTEST_GUARD:g} s before the merger. Give longer files, or "
            "choose Gaussian noise (--noise gaussian)."
        )
    while possible(used) < most:
        used = max(used - 1, SHORTEST_GUARD)
    starts = _starts(spans, merger - used, duration, wanted)
    if used < guard:
        notices.append(
            f"The data are short, so slides end {used:g} s before the merger, not {guard:g} s."
        )
    if most < samples:
        notices.append(
            f"Only {len(starts)} stretches fit in the data or in {MAX_SECONDS} s, which give "
            f"{most} slides of the "
            f"{samples} asked for: "
            f"the smallest possible p-value is {1 / (most + 1):.2g}."
        )
    return Slides(tuple(starts), detectors, most, tuple(notices))
