"""A population's search: each event alone, and then what the events need together."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from threading import Event

from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.planning.plan import Plan
from combdash.analysis.population.effort import Effort
from combdash.analysis.population.injections import injects_as_needed
from combdash.analysis.population.keeping import KeptEvent
from combdash.analysis.population.limit import ratios_to_reach
from combdash.analysis.population.members import Member, members_of
from combdash.analysis.population.one_event import (
    PreparedEvent,
    prepare,
    search_event,
    search_further,
)
from combdash.analysis.population.record import Entry, EventRecord, Skipped
from combdash.analysis.population.result import Population
from combdash.analysis.population.skipping import search_or_skip
from combdash.progress import Progress
from combdash.settings.model import Snapshot
from combdash.significance.stopping import population_rounds, samples_needed

__all__ = ["search_population"]

# Where the stages of an adaptive search end on the progress bar, if the events are quiet.
_OWN_SEARCHES_END = 0.8
_SHARED_SAMPLES_END = 0.85

_Search = Callable[[PreparedEvent, Progress], EventRecord]


def _searched_in_turn(
    members: Sequence[Member],
    settings: Snapshot,
    search: _Search,
    progress: Progress,
    *,
    injecting: bool,
) -> Generator[tuple[Member, Entry], None, None]:
    """Each member with what `search` makes of it. The next is fetched meanwhile."""
    stop = Event()
    # Only the present event and the next are held, so memory does not grow with their number.
    preparing: deque[Future[PreparedEvent]] = deque()
    with ThreadPoolExecutor(1) as thread:

        def start_preparing(index: int) -> None:
            if index < len(members):
                silent = Progress(cancel=stop)
                preparing.append(
                    thread.submit(prepare, members[index], settings, silent, injecting)
                )

        def searched(member: Member, step: Progress) -> Entry:
            ready = preparing.popleft()
            return search_or_skip(member, ready, lambda prepared: search(prepared, step), step)

        try:
            start_preparing(0)
            count = len(members)
            for index, member in enumerate(members):
                start_preparing(index + 1)
                step = progress.part(index / count, (index + 1) / count, f"{member.name}, ")
                yield member, searched(member, step)
        finally:
            stop.set()


class _PopulationSearch:
    """The events of one run, with all that is known of them so far."""

    def __init__(self, settings: Snapshot, runner: TrialRunner, progress: Progress) -> None:
        self._settings = settings
        self._runner = runner
        self._members, self._notices = members_of(settings, progress)
        self._kept = {member: KeptEvent(member, settings, runner) for member in self._members}
        self._effort = Effort()
        self._entries: dict[Member, Entry] = {}
        self._out_of_reach: set[Member] = set()  # searched before, but their data have failed since
        for member in self._members:
            if member.skipped:
                self._entries[member] = Skipped(member.name, member.skipped, member.gps)
            elif (record := self._kept[member].find()) is not None:
                self._entries[member] = record

    def population(self, *, finished: bool = True) -> Population:
        """The events so far, each with the searches that this run has asked for."""
        known = [self._entries[member] for member in self._members if member in self._entries]
        entries = tuple(
            entry if isinstance(entry, Skipped) else self._effort.share_of(entry) for entry in known
        )
        notices = tuple(self._notices)
        return Population(self._settings, entries, notices, finished, self._effort.shared_samples)

    def search_each(self, progress: Progress, watch: Callable[[Population], None] | None) -> None:
        """Search every event that no earlier run has, as far as its own p-value needs."""
        unsearched = [member for member in self._members if member not in self._entries]

        def search(prepared: PreparedEvent, step: Progress) -> EventRecord:
            return search_event(prepared, self._runner, step)

        def show() -> None:
            if watch is not None:
                watch(self.population(finished=False))

        show()
        injecting = not injects_as_needed(self._settings)
        turns = _searched_in_turn(unsearched, self._settings, search, progress, injecting=injecting)
        with closing(turns):
            for member, entry in turns:
                self._take(member, entry)
                show()

    def share_samples(self, progress: Progress) -> None:
        """Give all events more samples, for as long as the combined p-value is small."""
        events = self.population().events
        if not events:
            return

        def p_value_with(samples: int) -> float:
            self._raise_effort(replace(self._effort, shared_samples=samples), progress)
            return self.population().p_value

        first_round = Plan(events[0].settings).method.first_round
        samples_needed(population_rounds(first_round), p_value_with)

    def inject(self, progress: Progress) -> None:
        """Give the events louder injections, until these reach the limit at every depth."""
        population = self.population()
        if not population.wants_limits:
            return
        for ratio in ratios_to_reach(population.events):
            self._raise_effort(replace(self._effort, highest_ratio=ratio), progress)
            limits = self.population().limits
            if limits and all(limit.ratio and limit.ratio <= ratio for limit in limits):
                return

    def _take(self, member: Member, entry: Entry) -> None:
        self._entries[member] = entry
        if isinstance(entry, EventRecord):
            self._kept[member].keep(entry)

    def _raise_effort(self, effort: Effort, progress: Progress) -> None:
        """Search further whichever events fall short of it."""
        injecting = effort.highest_ratio > self._effort.highest_ratio
        self._effort = effort
        records = {
            member: entry
            for member, entry in self._entries.items()
            if isinstance(entry, EventRecord) and member not in self._out_of_reach
        }
        short = [member for member, record in records.items() if not effort.is_met_by(record)]

        def search(prepared: PreparedEvent, step: Progress) -> EventRecord:
            return search_further(records[prepared.member], prepared, effort, self._runner, step)

        turns = _searched_in_turn(short, self._settings, search, progress, injecting=injecting)
        with closing(turns):
            for member, entry in turns:
                if isinstance(entry, Skipped):
                    self._out_of_reach.add(member)
                    self._notices.append(f"{member.name} was not searched further. {entry.reason}")
                else:
                    self._take(member, entry)


def search_population(
    settings: Snapshot,
    runner: TrialRunner,
    progress: Progress,
    watch: Callable[[Population], None] | None = None,
) -> Population:
    """Search every event that the settings choose. `watch` sees the population grow.

    An event that fails is listed as skipped, and stops no other.
    """
    search = _PopulationSearch(settings, runner, progress.part(0, 0.01))
    if not settings.adaptive_samples:
        search.search_each(progress, watch)
        return search.population()
    search.search_each(progress.part(0, _OWN_SEARCHES_END), watch)
    search.share_samples(progress.part(_OWN_SEARCHES_END, _SHARED_SAMPLES_END))
    if injects_as_needed(settings):
        search.inject(progress.part(_SHARED_SAMPLES_END, 1))
    return search.population()
