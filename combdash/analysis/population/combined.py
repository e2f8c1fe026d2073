"""What a population's events say together, in numbers: ln B, η, p-values and limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from combdash.analysis.population.limit import RatioLimit, injections_needed, ratio_limits
from combdash.analysis.population.record import BACKGROUND_STREAM, LN_B, Entry, EventRecord
from combdash.arrays import FloatArray, IntArray
from combdash.settings.model import Snapshot
from combdash.significance.combining import Combination, combine, depth_grid, ln_bs_of_draws
from combdash.significance.p_values import trials_corrected

__all__ = ["CombinedEvents", "WithoutEvent", "depth_range"]

_DRAWS = 9999  # populations of noise, so that p comes in steps of 1/10,000
_DRAWS_SO_FAR = 999  # while events are still being added, and it is worked out after each
_FOUND = 0.01  # the p-value up to which η is quoted in place of a limit


def depth_range(settings: Snapshot) -> tuple[float, float]:
    """The lowest and the highest η that the preset's prior on the spacing covers."""
    highest = 2.0 if settings.preset == "2021" else 4.0
    return 1.0, highest


class WithoutEvent(NamedTuple):
    """The population's result with one event left out."""

    event: str
    ln_bayes_factor: float
    p_value: float


def _p_value(ln_bs: FloatArray) -> float:
    """The share of populations that are as loud as the first, which counts among them."""
    return float(np.mean(ln_bs >= ln_bs[0]))


def _picks(event: EventRecord, draws: int) -> IntArray:
    """Which of an event's searches each population takes. The first takes the observation.

    The observation is among those drawn. Without that, a few samples could give any p-value.
    """
    drawn = event.rng(BACKGROUND_STREAM).integers(len(event.searches), size=draws)
    return np.append(0, drawn)


def _mid_p_value(event: EventRecord) -> float:
    """An event's p-value at the middle of its step, since few samples give a coarse one."""
    as_loud = np.sum(event.searches[:, LN_B] >= event.ln_bayes_factor)
    return (as_loud - 0.5) / len(event.searches)


@dataclass(frozen=True, eq=False)
class CombinedEvents:
    """Events that were searched alike. Their combination needs at least one that was searched."""

    settings: Snapshot
    entries: tuple[Entry, ...]  # every event that was asked for
    notices: tuple[str, ...] = ()
    finished: bool = True
    # How many samples of each adaptive background are combined. With 0, only its first round.
    shared_samples: int = 0

    @cached_property
    def events(self) -> list[EventRecord]:
        """The entries that were searched."""
        return [entry for entry in self.entries if isinstance(entry, EventRecord)]

    @cached_property
    def pooled_events(self) -> list[EventRecord]:
        """The events, each with just those of its samples that populations of noise draw from."""
        return [event.for_combining(self.shared_samples) for event in self.events]

    @cached_property
    def etas(self) -> FloatArray:
        """The grid of depths that the evidence is integrated over."""
        low, high = depth_range(self.settings)
        return depth_grid(low, high)

    @cached_property
    def ln_by_depth(self) -> FloatArray:
        """Each event's ln B(η), of shape (events, etas)."""
        return np.array([event.by_depth(event.observed_row, self.etas)[0] for event in self.events])

    @cached_property
    def combination(self) -> Combination:
        """The evidence for echoes of one depth in all events, and that depth's posterior."""
        return combine(list(self.ln_by_depth), self.etas)

    @property
    def ln_bayes_factor(self) -> float:
        """ln B for echoes of one depth, against noise alone."""
        return self.combination.ln_bayes_factor

    def _ln_bs_of(self, events: Sequence[EventRecord]) -> FloatArray:
        """ln B of these events together, and then of many populations drawn from their searches."""
        draws = _DRAWS if self.finished else _DRAWS_SO_FAR
        return ln_bs_of_draws(
            (event.by_depth(event.searches, self.etas), _picks(event, draws)) for event in events
        )

    @cached_property
    def _ln_bs(self) -> FloatArray:
        return self._ln_bs_of(self.pooled_events)

    @property
    def background(self) -> FloatArray:
        """ln B of each population of noise."""
        return self._ln_bs[1:]

    @property
    def p_value(self) -> float:
        """The share of populations of noise that are as loud as the real one."""
        return _p_value(self._ln_bs)

    @cached_property
    def leans_on(self) -> WithoutEvent | None:
        """The result without the event whose loss lowers ln B most, or None for a lone event."""
        if len(self.events) < 2:
            return None
        index = int(self.combination.without.argmin())
        ln_bs = self._ln_bs_of(self.pooled_events[:index] + self.pooled_events[index + 1 :])
        return WithoutEvent(self.events[index].name, float(ln_bs[0]), _p_value(ln_bs))

    @property
    def loudest(self) -> EventRecord:
        """The event with the smallest p-value, and among equals the largest ln B."""
        return min(self.events, key=lambda event: (event.p_value, -event.ln_bayes_factor))

    @property
    def loudest_p_value(self) -> float:
        """The loudest event's p-value, allowing for the number of events."""
        return trials_corrected(self.loudest.p_value, len(self.events))

    @cached_property
    def uniformity(self) -> float:
        """The p-value of a Kolmogorov-Smirnov test that the events' own p-values are uniform."""
        from scipy.stats import kstest

        p_values = [_mid_p_value(event) for event in self.pooled_events]
        return float(kstest(p_values, "uniform").pvalue)

    @property
    def wants_limits(self) -> bool:
        """Whether a limit is due: all events are in and can serve one, and nothing is found."""
        if not self.events or not self.finished:
            return False
        return all(event.serves_limits for event in self.events) and self.p_value > _FOUND

    @cached_property
    def limits(self) -> list[RatioLimit]:
        """The limit on the echoes' SNR over the merger's at a few depths, where there is one."""
        if not self.wants_limits or injections_needed(self.events):
            return []
        # A gate may lie on a first echo, so the limit must also hold without such gates.
        ln_bs = [event.by_depth(event.loudest_observed_row, self.etas)[0] for event in self.events]
        ungated = combine(ln_bs, self.etas).ln_bayes_factor
        # Without the median, a population that happens to be quiet would exclude even no signal.
        reference = max(self.ln_bayes_factor, ungated, float(np.median(self.background)))
        return ratio_limits(self.pooled_events, self.etas, reference)
