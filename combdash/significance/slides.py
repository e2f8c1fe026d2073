"""Time slides: stretches from before the merger, paired so that no signal can be in both.

The *guard* is the time that is left between the last stretch and the merger.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from combdash.data.strain import Span, StrainSource
from combdash.errors import InputError
from combdash.spectrum.stretches import MIN_PADDING

__all__ = ["Slides", "further_slides", "good_in_all", "plan_slides", "stretches_for"]

_SHORTEST_GUARD = 10.0  # seconds, down to which short data narrow the guard
_MOST_SECONDS = 8192  # of each detector's data in one background, which is held in memory
_PAPERS_STRETCHES = 25  # which give up to 600 pairs


@dataclass(frozen=True)
class Slides:
    """Where the stretches start, and how many samples they give."""

    starts: tuple[float, ...]  # GPS, the latest first
    detectors: int
    # Not compared: asking for more slides leaves the earlier ones as they were.
    samples: int = field(compare=False)
    notices: tuple[str, ...] = field(compare=False)
    added: int = 0  # the last so many stretches are used once the others have given all their pairs

    def pair(self, index: int) -> tuple[int, ...]:
        """The stretch that each detector gives to one sample, as an index into `starts`.

        Any first few samples use all the stretches about equally.
        """
        if self.detectors == 1:
            return (index % len(self.starts),)
        count = len(self.starts) - self.added
        if self.added and index >= _slide_count(count, self.detectors):
            return self._added_pair(index)
        slide, first = divmod(index, count)
        # Each further detector is slid by another amount, so that no two move together.
        shuffled = np.random.default_rng(slide).permutation(np.arange(1, count - 1))
        extra_steps = [0, *np.resize(shuffled, self.detectors - 2).tolist()]
        shifts = [1 + (slide + extra) % (count - 1) for extra in extra_steps]
        later = [(first + shift) % count for shift in shifts]
        return first, *later

    def cut_to(self, samples: int) -> Slides:
        """Without the stretches that the first so many samples leave unused.

        Only a lone detector has many such, since it takes a stretch for each sample.
        """
        if self.detectors > 1 or samples >= len(self.starts):
            return self
        return replace(self, starts=self.starts[:samples], samples=samples, added=0)

    def _added_pair(self, index: int) -> tuple[int, ...]:
        """Stretch n is paired both ways with each one before it, from sample n(n − 1) on."""
        newest = (1 + math.isqrt(4 * index + 1)) // 2
        other, swapped = divmod(index - newest * (newest - 1), 2)
        first_two = (other, newest) if swapped else (newest, other)
        rest = np.delete(np.arange(newest), other)
        further = np.resize(np.random.default_rng(index).permutation(rest), self.detectors - 2)
        return *first_two, *further.tolist()


def _slide_count(stretches: int, detectors: int) -> int:
    """How many different samples so many stretches give."""
    return stretches * (stretches - 1) if detectors > 1 else stretches


def good_in_all(source: StrainSource) -> list[Span]:
    """The times at which every detector has good data."""
    spans = [(-math.inf, math.inf)]
    for detector in source.detectors:
        overlaps = [
            (max(start, other_start), min(end, other_end))
            for start, end in spans
            for other_start, other_end in source.good_spans(detector)
        ]
        spans = [(start, end) for start, end in overlaps if start < end]
    return spans


def _starts(
    spans: list[Span], latest_end: float, duration: float, step: float, wanted: int
) -> list[float]:
    """The starts, `step` apart, of up to `wanted` stretches within some spans, the latest first."""
    starts: list[float] = []
    overlap = duration - step
    for start, end in sorted(spans, reverse=True):
        end = min(end - MIN_PADDING, latest_end)
        fitting = math.floor(
            (end - start - MIN_PADDING - overlap) / step + 1e-6
        )  # despite rounding
        taken = min(fitting, wanted - len(starts))
        starts += [end - overlap - number * step for number in range(1, taken + 1)]
    return starts


def stretches_for(samples: int, detectors: int, duration: float) -> int:
    """How many stretches a background of so many samples would like."""
    wanted = samples
    if detectors > 1:
        needed = math.ceil(0.5 + math.sqrt(samples + 0.25))  # n stretches give n(n − 1) pairs
        wanted = min(max(_PAPERS_STRETCHES, needed), max(samples, 2))
    return min(wanted, int(_MOST_SECONDS / duration))


def plan_slides(
    source: StrainSource,
    merger: float,
    duration: float,
    samples: int,
    guard: float,
    *,
    step: float | None = None,
    shortest_guard: float = _SHORTEST_GUARD,
) -> Slides:
    """Stretches of good data that end `guard` seconds before the merger, or as near as fits.

    They follow each other without overlap, unless they start a shorter `step` apart.
    """
    stride = step or duration
    spans = good_in_all(source)
    detectors = len(source.detectors)
    wanted = stretches_for(samples, detectors, duration)

    def samples_with(guard: float) -> int:
        count = len(_starts(spans, merger - guard, duration, stride, wanted))
        return min(_slide_count(count, detectors), samples)

    most = samples_with(min(guard, shortest_guard))
    if most < min(2, samples):
        raise InputError(
            f"Too little data for time slides: they need two stretches of {duration:.4g} s of good "
            f"data that end at least {shortest_guard:g} s before the merger. Give longer files, "
            "or choose Gaussian noise (--noise gaussian)."
        )
    narrowed = guard
    while samples_with(narrowed) < most:
        narrowed = max(narrowed - 1, shortest_guard)
    starts = _starts(spans, merger - narrowed, duration, stride, wanted)

    notices = []
    if narrowed < guard:
        notices.append(
            f"The data are short, so slides end {narrowed:g} s before the merger, not {guard:g} s."
        )
    if most < samples:
        notices.append(
            f"Only {len(starts)} stretches fit in the data or in {_MOST_SECONDS} s, which give "
            f"{most} slides at most: the smallest possible p-value is {1 / (most + 1):.2g}."
        )
    return Slides(tuple(starts), detectors, most, tuple(notices))


def further_slides(slides: Slides, source: StrainSource, duration: float, samples: int) -> Slides:
    """Slides with earlier stretches added, for up to so many samples. The first stay the same."""
    wanted = stretches_for(samples, slides.detectors, duration) - len(slides.starts)
    added = _starts(good_in_all(source), slides.starts[-1], duration, duration, wanted)
    starts = (*slides.starts, *added)
    most = min(_slide_count(len(starts), slides.detectors), samples)
    return replace(slides, starts=starts, samples=most, added=len(added))
