"""What a population's events say together, in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from combdash.analysis.population.combined import CombinedEvents
from combdash.analysis.population.limit import injections_needed
from combdash.data.events.names import listed
from combdash.significance.p_values import LOUD
from combdash.significance.stopping import population_rounds

__all__ = ["LimitsScope", "details", "limits_scope", "p_text", "verdict"]

_MOST_NAMED = 40  # events in one sentence, beyond which the rest are counted


class LimitsScope(NamedTuple):
    """What a population's limits hold for, as phrases."""

    wall: str
    duration: str


def p_text(population: CombinedEvents, p_value: float) -> str:
    """A p-value of this population. It is a bound if no population of noise is as loud."""
    as_loud = round(p_value * (len(population.background) + 1))  # the real one among them
    sign = "≤" if as_loud <= 1 else "="
    return f"p {sign} {p_value:.2g}"


def _span(values: Sequence[float]) -> str:
    low = f"{min(values):.3g}"
    high = f"{max(values):.3g}"
    return low if low == high else f"{low} to {high}"


def limits_scope(population: CombinedEvents) -> LimitsScope:
    """The walls and the durations of the injections behind the limits."""
    walls = [event.reflectivity for event in population.events if event.reflectivity]
    durations = [event.description.duration for event in population.events]
    return LimitsScope(f"a wall of reflectivity {_span(walls)}", f"T = {_span(durations)} s")


def _on_depth(population: CombinedEvents) -> str:
    combination = population.combination
    eta = combination.eta
    interval = f"{eta.low:.2f} to {eta.high:.2f}"
    if combination.at_odds:
        return f"But the events do not agree on η: most lie from {interval}."
    if combination.in_accord or len(population.events) == 1:
        return f"If they are echoes, η = {eta.median:.2f} ({interval})."
    return (
        "They do not show whether they share an η. "
        f"If they do, and are echoes, it is {eta.median:.2f} ({interval})."
    )


def verdict(population: CombinedEvents) -> str:
    """Whether the events together are uncommon in noise, and if so at what depth."""
    if not population.events:
        return (
            "No event could be searched." if population.finished else "Searching the first event…"
        )
    loud = population.p_value <= LOUD
    opening = "Uncommon in noise" if loud else "Consistent with noise"
    count = len(population.events)
    so_far = "" if population.finished else " so far"
    events_give = f"1 event{so_far} gives" if count == 1 else f"{count} events{so_far} give"
    sentences = [
        f"{opening}: {events_give} ln B = {population.ln_bayes_factor:.1f} for echoes of one η, "
        f"and {p_text(population, population.p_value)}."
    ]
    if loud:
        sentences.append(_on_depth(population))
    undecided = [event.name for event in population.events if event.loud_without_gate]
    if undecided:
        sentences.append(
            "That is with gates that could lie on first echoes. Loud without them, and so "
            f"undecided: {listed(undecided, _MOST_NAMED)}."
        )
    return " ".join(sentences)


def _on_single_events(population: CombinedEvents) -> str:
    loudest = population.loudest
    sign = "≤" if loudest.p_value_is_bound else "="
    uniform = "not uniform" if population.uniformity < LOUD else "consistent with uniform"
    return (
        f"The loudest is {loudest.name}, with p {sign} {loudest.p_value:.2g}, or "
        f"{population.loudest_p_value:.2g} allowing for the number tried. The events' p-values are "
        f"{uniform} (Kolmogorov-Smirnov p = {population.uniformity:.2g})."
    )


def _count_span(counts: Sequence[int]) -> str:
    return str(min(counts)) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"


def _on_sampling(population: CombinedEvents) -> str | None:
    adaptive = [event for event in population.pooled_events if event.sampling]
    if not adaptive:
        return None
    own = [event.counted_samples for event in adaptive]
    pooled = [len(event.background_rows) for event in adaptive]
    text = (
        f"Each event's sampling stopped once its p-value was settled or no more could be had, at "
        f"{_count_span(own)} samples. The combination takes {_count_span(pooled)} of each."
    )
    is_merged = population.finished and not population.shared_samples
    if is_merged and population.p_value <= population_rounds(min(pooled))[0].threshold:
        text += (
            " So few may be holding its p-value up, and combining folders adds none. Search the "
            "events in one run, which reuses their work."
        )
    return text


def _on_agreement(population: CombinedEvents) -> str | None:
    if population.p_value > LOUD or len(population.events) == 1:
        return None
    agreement = population.combination.agreement
    fits = "better" if agreement > 0 else "worse"
    return f"One η for all fits {fits} than an η for each event, by ln B = {abs(agreement):.1f}."


def _on_leaning(population: CombinedEvents) -> str | None:
    rest = population.leans_on
    if rest is None:
        return None
    return (
        f"The result leans most on {rest.event}: without it, "
        f"ln B = {rest.ln_bayes_factor:.1f} and {p_text(population, rest.p_value)}."
    )


def _on_limits(population: CombinedEvents) -> str | None:
    if not population.wants_limits:
        return None
    needed = injections_needed(population.events)
    if needed:
        return f"There are too few injections for a limit: each event needs {needed} (--draws)."
    limits = population.limits
    ratios = [limit.ratio for limit in limits if limit.ratio]
    if not ratios:
        return None
    if len(ratios) < len(limits):
        return "These events set no limit at some depths: see the table."
    scope = limits_scope(population)
    return (
        f"At 90% confidence, for η from {limits[0].eta:.2f} to {limits[-1].eta:.2f}: if every "
        f"remnant echoes like model A with {scope.wall}, the echoes' SNR within {scope.duration} "
        f"is below {max(ratios):.2f} of the merger's."
    )


def _on_doubts(population: CombinedEvents) -> str | None:
    doubtful = [f"{event.name} ({event.doubt})" for event in population.events if event.doubt]
    if not doubtful:
        return None
    return f"Among them, but not confident: {listed(doubtful, _MOST_NAMED)}."


def _on_skipped(population: CombinedEvents) -> str | None:
    asked = len(population.entries)
    skipped = asked - len(population.events)
    if not skipped:
        return None
    return f"Skipped: {skipped} of the {asked} events asked for."


def _on_gaussian_noise(population: CombinedEvents) -> str | None:
    names = [event.name for event in population.events if event.settings.noise == "gaussian"]
    if not names:
        return None
    if len(names) == len(population.events):
        subject = "Every background"
    else:
        subject = f"The background of {', '.join(names)}"
    return f"{subject} is simulated Gaussian noise: it has no glitches or unlisted lines."


def details(population: CombinedEvents) -> list[str]:
    """The sentences that go beside the verdict, as far as they apply."""
    if not population.events:
        return []
    sentences = [
        _on_single_events(population),
        _on_sampling(population),
        _on_agreement(population),
        _on_leaning(population),
        _on_limits(population),
        _on_doubts(population),
        _on_skipped(population),
        _on_gaussian_noise(population),
    ]
    return [sentence for sentence in sentences if sentence is not None]
