"""Several populations as one, in which no merger counts twice."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from combdash.analysis.population.members import default_settings, is_simulated, shared_settings
from combdash.analysis.population.record import Entry, EventRecord, Skipped
from combdash.analysis.population.result import Population
from combdash.data.events.names import SAME_MERGER, listed
from combdash.errors import InputError
from combdash.settings.model import DECLARED, Snapshot
from combdash.settings.recipe import files_of

__all__ = ["check_alike", "combined_only", "merged"]

_CHOOSING_SETTINGS = ("event", "events", "min_snr", "min_mass", "max_mass", "run", "data")


def check_alike(all_settings: Sequence[Snapshot]) -> None:
    """Refuse populations that were not searched in the same way."""
    first = shared_settings(all_settings[0])
    for settings in all_settings[1:]:
        other = shared_settings(settings)
        for name, value in first.items():
            if value != other.get(name):
                raise InputError(
                    f"These populations cannot be combined: {name} is {value} in one "
                    f"and {other.get(name)} in another."
                )


def _same_data(first: Entry, second: Entry) -> bool:
    """Whether two entries are one event.

    A real merger is known by its time. A simulation with another seed is another event.
    """
    if first.gps is None or second.gps is None:
        return first.name == second.name
    if abs(first.gps - second.gps) > SAME_MERGER:
        return False
    if isinstance(first, Skipped) or isinstance(second, Skipped):
        return True
    if first.description.simulated:
        return first.settings.seed == second.settings.seed
    return True


def _search_count(entry: Entry) -> int:
    """Of the searches that can be combined, which do not depend on how loud the event is."""
    return len(entry.for_combining(0).searches) if isinstance(entry, EventRecord) else 0


def _each_once(entries: Iterable[Entry]) -> tuple[list[Entry], list[str]]:
    """Each event with its largest background, and the names of those that were searched twice."""
    kept: list[Entry] = []
    repeated = []
    for entry in entries:
        matches = (index for index, other in enumerate(kept) if _same_data(entry, other))
        index = next(matches, None)
        if index is None:
            kept.append(entry)
            continue
        earlier = kept[index]
        kept[index] = max(earlier, entry, key=_search_count)
        if isinstance(earlier, EventRecord) and isinstance(entry, EventRecord):
            same_name = earlier.name == entry.name
            repeated.append(entry.name if same_name else f"{earlier.name} = {entry.name}")
    return kept, list(dict.fromkeys(repeated))


def _with_own_names(entries: list[Entry]) -> list[Entry]:
    """The entries, with a number on each later one of a name. Tables and figures go by names."""
    original_names = {entry.name for entry in entries}
    named: dict[str, Entry] = {}
    for entry in entries:
        name = entry.name
        number = 1
        while name in named or (number > 1 and name in original_names):
            number += 1
            name = f"{entry.name} ({number})"
        named[name] = replace(entry, name=name)
    return list(named.values())


def merged(populations: Sequence[Population]) -> Population:
    """One population of all the events, with the first one's settings.

    An event that several hold counts once, with its largest background. How far each population
    was extended depends on how loud it was, so only the first round of an adaptive one is combined.
    """
    if len(populations) == 1:
        return populations[0]
    check_alike([population.settings for population in populations])
    entries, repeated = _each_once(
        entry for population in populations for entry in population.entries
    )
    notices = [notice for population in populations for notice in population.notices]
    if repeated:
        notices.append(
            "Searched in several folders, and counted once, with the largest background: "
            f"{listed(repeated)}."
        )
    unique_notices = tuple(dict.fromkeys(notices))
    return Population(populations[0].settings, tuple(_with_own_names(entries)), unique_notices)


def combined_only(population: Population, given: Snapshot) -> Population:
    """A population that was only merged, with settings that combine the same folders again.

    Those settings keep the folders' method, but not the first folder's events and files. A notice
    names any of the `given` settings that had no effect, since nothing was searched.
    """
    cleared = default_settings([*_CHOOSING_SETTINGS, *files_of(population.settings)])
    source = "simulated" if is_simulated(population.settings) else None
    settings = population.settings.replace(
        **cleared, combine=given.combine, figures=given.figures, source=source
    )
    overruled = default_settings(settings.differences(given, tuple(DECLARED)))
    named = [name for name in overruled if name in given.given]
    unused = [name for name in named if given[name] != overruled[name]]
    notices = list(population.notices)
    if unused:
        notices.append(f"Combining searches nothing, so these have no effect: {listed(unused)}.")
    return replace(population, settings=settings, notices=tuple(notices))
