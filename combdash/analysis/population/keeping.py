"""Searched events on disk, where the same run or any later population finds them."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.planning.event import event_notices
from combdash.analysis.planning.plan import Plan
from combdash.analysis.population.members import Member, default_settings
from combdash.analysis.population.record import EventRecord
from combdash.data.cache import mark_used, staged
from combdash.data.stamp import Stamp, sha256
from combdash.errors import InputError
from combdash.settings.model import Snapshot
from combdash.settings.recipe import with_paths
from combdash.settings.verbs import for_verb
from combdash.significance.journal import fingerprint

__all__ = ["KeptEvent"]


def _name_and_digest(path: str) -> str:
    """A file may have moved, but a record gives its name."""
    return f"{sha256(Stamp.of(path))} {Path(path).name}"


def _file_name(member: Member, population: Snapshot) -> str | None:
    """The name of an event's record, or None if it cannot be searched.

    It is a digest of all that the record depends on. Settings without effect are left out, since
    the page has many, such as its own comb.
    """
    settings = member.settings
    if settings is None:
        return None
    unused = for_verb(settings, "population", has_folder=False).unused
    defaults = default_settings([*unused, "catalog"])
    try:
        own = with_paths(settings.replace(inject=settings.inject, **defaults), _name_and_digest)
    except (InputError, OSError):  # searching it will say why
        return None
    event = Plan(settings).event
    merger = member.name, member.merger_snr, event.gps, event.uncertain_remnant
    shared = population.delays, population.gaussian_fallback
    sources = event_notices(settings, event)  # a record names the table's row
    return f"event-{fingerprint(dict(own), merger, shared, sources)}.json"


def _read(path: Path) -> EventRecord | None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # absent, or damaged
        return EventRecord.from_stored(json.loads(path.read_bytes()))
    return None


def _write(path: Path, text: str) -> None:
    """Write a file whole or not at all, since another run may be reading it.

    If this fails the event's samples are still kept, and writing the results reports the cause.
    """
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged(path) as unfinished:
            unfinished.write_text(text, encoding="utf-8")


def _search_count(record: EventRecord) -> int:
    return len(record.searches) + len(record.injections)


class KeptEvent:
    """One event's record, in a run's journal and in the cache."""

    def __init__(self, member: Member, population: Snapshot, runner: TrialRunner) -> None:
        self._member = member
        self._runner = runner
        self._name = _file_name(member, population)

    def find(self) -> EventRecord | None:
        """The fullest record that an earlier run has kept, with this run's settings and files."""
        if self._name is None or self._member.settings is None:
            return None
        paths = [folder / self._name for folder in self._runner.folders_to_read()]
        records = [record for record in map(_read, paths) if record is not None]
        if not records:
            return None
        mark_used(paths)
        found = max(records, key=_search_count)
        as_searched = {"duration": found.settings.duration, "noise": found.settings.noise}
        settings = self._member.settings.replace(**as_searched)
        record = replace(found, settings=settings, doubt=self._member.doubt)
        if not all(path.is_file() for path in paths):
            self.keep(record)
        return record

    def keep(self, record: EventRecord) -> None:
        """Store the record for later runs."""
        if self._name is None:
            return
        text = json.dumps(record.stored())
        for folder in self._runner.folders_to_write():
            _write(folder / self._name, text)
        self._runner.trim_cache()
