"""How strong every event's echoes could be, as a share of its merger's SNR.

Each event has injections on a grid of depth and SNR. A population in which every remnant echoes at
one ratio of SNRs is put together from them, with no further search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from combdash.analysis.population.record import LIMIT_STREAM, EventRecord
from combdash.arrays import FloatArray, IntArray
from combdash.significance.combining import ln_bs_of_draws
from combdash.significance.limits import CONFIDENCE

__all__ = ["RatioLimit", "injections_needed", "ratio_limits", "ratios_to_reach", "snrs_up_to"]

_RATIOS = np.geomspace(0.05, 4, 56)  # of the echoes' SNR to the merger's, in steps of 8%
_POPULATIONS = 100  # at each ratio
# An SNR is stood for by one of the nearest injections below it. Fainter ones weaken the limit, and
# so err on the safe side. A choice among several brings in more draws of noise.
_SNR_SLACK = 1.04  # how much louder that injection may be: half a step of the ratios
_MOST_NEAREST = 3  # injections to choose among
_INJECTIONS_PER_CHOICE = 5  # at a depth, for each one beyond the nearest that may be chosen
# At each depth. To show that nine in ten are louder takes ten in all, and an event with fewer
# than four has SNRs a factor of two apart.
_FEWEST_IN_ALL = 10
_FEWEST_IN_EACH = 4
# Where injections are made as needed, the factor by which their reach grows while it falls short of
# the limit. A smaller one wastes fewer of them, and reads the events' data more often.
_REACH_STEP = 1.3


@dataclass(frozen=True)
class RatioLimit:
    """At this ratio of SNRs, 90% of simulated populations are louder than the real one."""

    eta: float
    ratio: float | None  # None if no ratio that was tried is loud enough


def _injected_depths(events: Sequence[EventRecord]) -> list[float]:
    """The η of the injections, which all events share."""
    return np.unique(np.concatenate([event.injected_etas for event in events])).tolist()


def _grid_size(event: EventRecord, depths: int) -> int:
    """How many SNRs the event's grid has at each depth, whether or not all were needed."""
    return len(event.injections) // depths if event.grid_snrs is None else len(event.grid_snrs)


def snrs_up_to(event: EventRecord, ratio: float) -> int:
    """How many of its grid's SNRs can stand for the event's echoes, up to some ratio."""
    return int(np.searchsorted(event.grid_snrs or [], _SNR_SLACK * ratio * (event.merger_snr or 0)))


def ratios_to_reach(events: Sequence[EventRecord]) -> Iterator[float]:
    """Rising ratios up to which to inject, until the events have their whole grids.

    The first usually lies above the limit: it gives the grid's loudest SNR to one merger that
    stands for them all. Excess power tells as the square of SNR², so their SNR⁴ are added.
    """
    rated = [event for event in events if event.merger_snr and event.grid_snrs]
    if not rated:
        return
    merger_snrs = np.array([event.merger_snr for event in rated])
    loudest_injection = max(max(event.grid_snrs or []) for event in rated)
    ratio = float(loudest_injection / np.sum(merger_snrs**4) ** 0.25)
    last = min(loudest_injection / merger_snrs.min(), _RATIOS[-1])
    while ratio < last:
        yield ratio
        ratio *= _REACH_STEP
    yield float(last)


def injections_needed(events: Sequence[EventRecord]) -> int | None:
    """How many injections each event needs for a limit, or None if they have enough."""
    depths = len(_injected_depths(events))
    if not depths:  # no merger is loud enough for any injection to bear on a limit
        return None
    counts = [_grid_size(event, depths) for event in events]
    if min(counts) >= _FEWEST_IN_EACH and sum(counts) >= _FEWEST_IN_ALL:
        return None
    return depths * max(_FEWEST_IN_EACH, math.ceil(_FEWEST_IN_ALL / len(events)))


def _draw_searches(event: EventRecord, eta: float, etas: FloatArray) -> tuple[FloatArray, IntArray]:
    """One event's part in every simulated population whose echoes have depth `eta`.

    Returns ln B(η) of its injections at that depth and then of its background, and which of those
    each population takes. Below the faintest injection, a population takes noise alone, and above
    the loudest it takes that. Both err on the safe side.
    """
    at_depth = event.injected_etas == eta
    snrs = event.injected_snrs[at_depth]
    wanted_snrs = np.repeat(_RATIOS, _POPULATIONS) * (event.merger_snr or 0)
    rng = event.rng(LIMIT_STREAM)
    nearest = np.searchsorted(snrs, _SNR_SLACK * wanted_snrs) - 1
    grid_size = len(snrs) if event.grid_snrs is None else len(event.grid_snrs)
    choices = min(_MOST_NEAREST, grid_size // _INJECTIONS_PER_CHOICE + 1)
    injection = nearest - rng.integers(choices, size=len(wanted_snrs))
    noise = len(snrs) + rng.integers(len(event.background_rows), size=len(wanted_snrs))
    rows = np.vstack([event.injected_rows[at_depth], event.background_rows])
    return event.by_depth(rows, etas), np.where(injection < 0, noise, injection)


def _lowest_excluded(louder_shares: FloatArray) -> float | None:
    """The ratio from which every higher one, too, has enough populations that are louder."""
    allowed = np.flatnonzero(louder_shares < CONFIDENCE)
    lowest = allowed[-1] + 1 if len(allowed) else 0
    return float(_RATIOS[lowest]) if lowest < len(_RATIOS) else None


def ratio_limits(
    events: Sequence[EventRecord], etas: FloatArray, reference: float
) -> list[RatioLimit]:
    """The limit at each depth of the events' injections of model A.

    `etas` is the grid that ln B is integrated over, and `reference` the ln B to beat.
    """
    limits = []
    for eta in _injected_depths(events):
        ln_bs = ln_bs_of_draws(_draw_searches(event, eta, etas) for event in events)
        louder = (ln_bs > reference).reshape(len(_RATIOS), _POPULATIONS)
        limits.append(RatioLimit(eta, _lowest_excluded(louder.mean(axis=1))))
    return limits
