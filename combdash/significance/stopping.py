"""When to stop drawing noise samples, so that a quiet result is cheap and p stays valid.

Samples come in rounds. After each, the work stops if p is above that round's threshold, and the
thresholds fall. Take any α, and the first round whose threshold is at most α. A run that stops
before it has p > α, and one that goes beyond it had p ≤ α there. So a final p ≤ α implies p ≤ α in
that one round, which has a fixed number of samples: in noise, its chance is at most α.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

__all__ = [
    "MOST_SAMPLES",
    "Round",
    "event_rounds",
    "population_rounds",
    "samples_needed",
]


class Round(NamedTuple):
    """One stage of a background."""

    samples: int  # in all, with those of the earlier rounds
    threshold: float = 0.0  # the work stops here if p is above this


# By the number of samples, how many must be louder for one event to stop. With k of them, p is
# known to about 1/√k of itself, and the next round costs an event of noise k samples on average.
# The late rounds ask for fewer, because the one event that reaches them bears their whole cost.
_ENOUGH_LOUDER = {24: 5, 49: 6, 99: 7, 199: 6, 399: 3, 799: 2, 1599: 1}
MOST_SAMPLES = 3199  # which reach p = 0.0003: under 0.01 after allowing for 30 events

# One event that beats all its m samples can hold a population's p at about 1/(m + 1). So a p within
# a few of those steps may be set by m, and not by the data.
_POPULATION_STEPS = 2.5
_MOST_IN_POPULATION = 399  # samples of every event, which is dear where there are hundreds


def event_rounds(first: int, available: int = MOST_SAMPLES) -> list[Round]:
    """One event's rounds, from `first` samples up to as many as the data make `available`."""
    last = min(available, MOST_SAMPLES)
    rounds = [
        Round(samples, threshold=(louder + 0.5) / (samples + 1))  # between two steps of p
        for samples, louder in _ENOUGH_LOUDER.items()
        if first <= samples < last
    ]
    return [*rounds, Round(last)]


def population_rounds(first: int) -> list[Round]:
    """The rounds of a combined p-value, in samples of each event."""
    return [
        Round(samples, threshold=_POPULATION_STEPS / (samples + 1))
        for samples, _ in event_rounds(first, _MOST_IN_POPULATION)
    ]


def samples_needed(rounds: Sequence[Round], p_value_with: Callable[[int], float]) -> int:
    """The number of samples at which the rule stops.

    `p_value_with` gives p from the first so many samples. It is called for each round in turn.
    """
    for samples, threshold in rounds:
        if p_value_with(samples) > threshold:
            break
    return samples
