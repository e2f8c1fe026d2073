"""A theory tested on one event, or on every event that the settings choose."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event

from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.constraints.observing import observe_for
from combdash.analysis.constraints.one_event import PreparedEvent, constrain_event, prepare
from combdash.analysis.constraints.record import EventConstraint
from combdash.analysis.constraints.result import Constraint
from combdash.analysis.planning.plan import Plan
from combdash.analysis.planning.theory import model_table_from, theory_from
from combdash.analysis.population.members import Member, members_of
from combdash.analysis.population.record import Skipped
from combdash.analysis.population.skipping import search_or_skip
from combdash.data.events.names import listed
from combdash.errors import InputError
from combdash.physics.theories import Theory
from combdash.progress import Progress
from combdash.settings.model import Snapshot
from combdash.settings.verbs import chooses_many, unused_notices

__all__ = ["chooses_many", "constrain"]


def _prepared(theory: Theory, member: Member, progress: Progress) -> PreparedEvent:
    if member.settings is None:
        raise InputError(member.skipped)
    return prepare(observe_for(theory, member.settings, progress), progress)


def _many_events(
    theory: Theory,
    settings: Snapshot,
    runner: TrialRunner,
    progress: Progress,
    watch: Callable[[Constraint], None] | None,
) -> Constraint:
    etas = Plan(settings).etas
    members, notices = members_of(settings, progress.part(0, 0.01))
    if table := model_table_from(settings):
        notices.append(table.reading.text)
    events: list[EventConstraint] = []
    skipped: list[Skipped] = []

    def so_far(*, finished: bool) -> Constraint:
        return Constraint(
            settings=settings,
            theory=theory,
            etas=etas,
            events=tuple(events),
            skipped=tuple(skipped),
            many=True,
            notices=(*unused_notices(settings), *notices),
            finished=finished,
        )

    stop = Event()
    silent = Progress(cancel=stop)
    # The next event is read and conditioned while the workers search this one's samples.
    with ThreadPoolExecutor(1) as thread:
        try:
            coming = thread.submit(_prepared, theory, members[0], silent)
            for number, member in enumerate(members, start=1):
                preparing = coming
                if number < len(members):
                    coming = thread.submit(_prepared, theory, members[number], silent)
                share = 1 / len(members)
                step = progress.part((number - 1) * share, number * share, f"{member.name}, ")
                search = partial(constrain_event, member.name, runner=runner, progress=step)
                entry = search_or_skip(member, preparing, search, step)
                if isinstance(entry, Skipped):
                    skipped.append(entry)
                    continue
                events.append(entry)
                if watch is not None:
                    watch(so_far(finished=False))
        finally:
            stop.set()
    if not events:
        reasons = listed([f"{entry.name} ({entry.reason.rstrip('.')})" for entry in skipped])
        raise InputError(f"No event could be searched: {reasons}.")
    return so_far(finished=True)


def constrain(
    settings: Snapshot,
    runner: TrialRunner,
    progress: Progress,
    watch: Callable[[Constraint], None] | None = None,
) -> Constraint:
    """Test the theory that the settings name. With many events, `watch` sees the result grow.

    Among many, an event that cannot be searched is listed as skipped, and stops no other.
    """
    theory = theory_from(settings)
    if chooses_many(settings):
        return _many_events(theory, settings, runner, progress, watch)
    observation = observe_for(theory, settings, progress.part(0, 0.05))
    prepared = prepare(observation, progress.part(0.05, 0.25))
    name = observation.description.event or observation.description.subject
    event = constrain_event(name, prepared, runner, progress.part(0.25, 1))
    return Constraint(settings=settings, theory=theory, etas=observation.plan.etas, events=(event,))
