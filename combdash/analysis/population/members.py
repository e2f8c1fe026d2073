"""Which events a population holds, and the settings of each one's search."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from combdash.analysis.limits.signals import HIGHEST_SPIN
from combdash.analysis.planning.injection import USUAL_ETA
from combdash.analysis.planning.plan import Plan
from combdash.analysis.population.choosing import Candidate, choose_published, is_filtered
from combdash.data.events.lookup import find_event, overruled_row
from combdash.data.events.names import listed, without_version
from combdash.data.events.presets import EVENTS
from combdash.errors import InputError
from combdash.physics.models import MODELS
from combdash.physics.theories import THEORIES
from combdash.progress import Progress
from combdash.settings.model import DECLARED, Snapshot, names_in

if TYPE_CHECKING:
    from combdash.data.readers.folders import StrainIndex

__all__ = [
    "ONE_EVENT_SETTINGS",
    "Member",
    "chooses_events",
    "default_settings",
    "is_simulated",
    "members_of",
    "shared_settings",
]

# The settings that describe a single event, and so cannot hold for a population.
ONE_EVENT_SETTINGS = (
    *names_in("event"),
    "start",
    "time_lag",
    "psd",
    "prior_spacing",
    "prior_delay",
    "prior_amplitude",
    "prior_time_lag",
    "echo_mass",
    "echo_spin",
    "echo_delay",
)
_USUAL_NOISE_MODEL = "smooth"

# An echo that is injected into every event.
_ECHO_MASSES = 3, 500  # M☉: within the range of the setting `echo_mass`
_REMNANT_DRAWS = 50  # of which one is taken. They are stratified, so a lone draw is the median

# Made-up events. Their ranges are a choice, which no search of real data depends on.
_LIGHTEST_MASS = 45  # M☉. Masses are even in ln M, up to twice this
_SPINS = 0.62, 0.76
_FAINTEST_MERGER = 8  # the SNR at the edge of the volume that the mergers fill evenly
_NEAREST_VOLUME = 0.03  # the share of that volume which stays empty, so that no SNR is above 26

_GPS_DIGITS = 7  # the leading ones of ten, by which a file's name places it within 1000 s
_MOST_FILES_NAMED = 5  # in a notice


@dataclass(frozen=True, eq=False)
class Member:
    """An event with the settings that search it, or else why it cannot be searched."""

    name: str
    settings: Snapshot | None = None  # None if it is skipped
    merger_snr: float | None = None  # as published
    skipped: str = ""  # the reason
    gps: float | None = None  # of a published merger
    doubt: str = ""  # why it is not a confident event


def default_settings(names: Iterable[str]) -> dict[str, Any]:
    """The default value of each of these settings."""
    return {name: DECLARED[name].parameter.default for name in names}


def chooses_events(settings: Snapshot) -> bool:
    """Whether the settings ask for published events: by a filter, by name or by their files."""
    by_name = settings.events or settings.event
    by_files = settings.data or settings.strain
    return is_filtered(settings) or bool(by_name or by_files)


def is_simulated(settings: Snapshot) -> bool:
    """Whether a population with these settings has simulated data."""
    if settings.source:
        return settings.source == "simulated"
    return not (chooses_events(settings) or settings.combine)


def shared_settings(settings: Snapshot) -> dict[str, Any]:
    """The values that events must have in common to be combined."""
    names = [*names_in("method"), "network", "noise", "delays", "inject"]
    if settings.inject != "none":
        names += ["snr", "echo_eta", "wall_reflectivity"]
    shared = {name: settings[name] for name in names}
    shared["noise_model"] = settings.noise_model or _USUAL_NOISE_MODEL
    shared["simulated"] = is_simulated(settings)
    return shared


def _with_true_remnant(settings: Snapshot) -> Snapshot:
    """Settings whose injected echo has a remnant from anywhere in the event's bounds.

    The search is not told where.
    """
    rng = np.random.default_rng(settings.seed)
    remnant = Plan(settings).event.uncertain_remnant.draw(_REMNANT_DRAWS, rng)[0]
    return settings.replace(
        echo_mass=float(np.clip(remnant.mass, *_ECHO_MASSES)),
        echo_spin=round(min(remnant.spin, HIGHEST_SPIN), 2),
        echo_eta=settings.echo_eta or USUAL_ETA,
    )


def _event_settings(population: Snapshot, name: str, **own: Any) -> Snapshot:
    """The settings of one event's search. Nothing in them depends on the other events."""
    changes = default_settings([*names_in("population", "output"), "durations", "thresholds"])
    changes |= {
        "noise_model": population.noise_model or _USUAL_NOISE_MODEL,
        "seed": zlib.crc32(f"{population.seed} {name}".encode()),
        "event": name,
        "strain": [],
        "engine": "importance",
        "background_engine": "importance",
    }
    changes |= own
    # Settings without effect are named once for all, and not by each event.
    settings = Snapshot(population.given).replace(**changes)
    is_echo = settings.inject in MODELS or settings.inject in THEORIES
    return _with_true_remnant(settings) if is_echo else settings


def _simulated_member(settings: Snapshot, number: int) -> Member:
    name = f"Simulated {number}"
    rng = np.random.default_rng([settings.seed, number])
    mass = round(_LIGHTEST_MASS * 2 ** rng.random(), 1)
    spin = round(rng.uniform(*_SPINS), 2)
    distance = rng.uniform(_NEAREST_VOLUME, 1) ** (1 / 3)  # as a share of the greatest
    own = _event_settings(settings, name, source="simulated", event="", mass=mass, spin=spin)
    return Member(name, own, merger_snr=round(_FAINTEST_MERGER / distance, 1))


def _simulated_members(settings: Snapshot) -> tuple[list[Member], list[str]]:
    numbers = range(1, settings.simulated_events + 1)
    members = [_simulated_member(settings, number) for number in numbers]
    notices = []
    if settings.catalog and not settings.source:
        notices.append(
            "No event is chosen from the table, so it is not used. min_snr = 0 takes them all."
        )
    return members, notices


def _strain_files(name: str, gps: float, index: StrainIndex) -> list[Path]:
    """The files that hold a merger. Where there are under two, a damaged one may be the cause."""
    files = index.files_at(gps)
    # A damaged file cannot say its time, but its name or its folder's often does.
    clues = name, str(int(gps))[:_GPS_DIGITS]
    problems = [
        problem
        for path, problem in index.problems.items()
        if any(clue in path.name or clue == path.parent.name for clue in clues)
    ]
    if len(files) < 2 and problems:
        raise InputError(problems[0])
    if not files:
        raise InputError(f"No file holds its merger, at GPS {gps:.1f}.")
    return files


def _published_member(
    settings: Snapshot, candidate: Candidate, index: StrainIndex | None
) -> Member:
    name = candidate.name
    if candidate.skipped:
        return Member(name, skipped=candidate.skipped, gps=candidate.gps)
    try:
        event = find_event(name, settings.catalog)
        _, version = without_version(name)
        is_built_in = event is EVENTS.get(event.name)
        if is_built_in and not version:  # a table may spell it with its time of day
            name = event.name
        data: dict[str, Any] = {}
        if index is not None:
            data = {"source": "files", "strain": _strain_files(event.name, event.gps, index)}
        elif not is_simulated(settings):
            data = {"source": "gwosc"}
        own = _event_settings(settings, name, **data)
    except InputError as error:
        return Member(name, skipped=str(error), gps=candidate.gps)
    return Member(name, own, candidate.snr, gps=event.gps, doubt=candidate.doubt)


def _strain_index(settings: Snapshot, progress: Progress) -> StrainIndex | None:
    """The times that the user's files hold, or None if there are no files."""
    from combdash.data.readers.folders import StrainIndex

    if not (settings.data or settings.strain):
        if settings.source == "files":
            raise InputError("The source is files, but there are none. Give data or strain.")
        return None
    if settings.source not in (None, "files"):
        raise InputError(
            f"Files are given, but the source is {settings.source}. Leave one of them out."
        )
    return StrainIndex(settings.data, settings.strain, progress)


def _published_members(settings: Snapshot, progress: Progress) -> tuple[list[Member], list[str]]:
    index = _strain_index(settings, progress)
    candidates, notices = choose_published(settings, index, progress)
    if index and index.problems:
        unread = listed([path.name for path in index.problems], _MOST_FILES_NAMED)
        notices.append(f"{len(index.problems)} of the files could not be read as strain: {unread}.")
    if not candidates:
        raise InputError(" ".join(["No published event fits that choice.", *notices]))
    if settings.simulated_events != DECLARED["simulated_events"].parameter.default:
        notices.append("Published events are chosen, so simulated_events has no effect.")
    members = [_published_member(settings, candidate, index) for candidate in candidates]
    for member in members:
        if member.settings is None:
            continue
        overruled = overruled_row(find_event(member.name, settings.catalog), settings.catalog)
        if overruled:
            notices.append(overruled)
    return members, notices


def members_of(settings: Snapshot, progress: Progress) -> tuple[list[Member], list[str]]:
    """The events that the settings choose, or made-up ones, and notices about the choice."""
    for name in ONE_EVENT_SETTINGS:
        if settings[name] not in (None, []):
            raise InputError(f"{name} is a setting for one event. A population cannot take it.")
    if chooses_events(settings):
        return _published_members(settings, progress)
    if not is_simulated(settings):
        raise InputError("Choose events: by name, by a filter such as min_snr, or by a folder.")
    return _simulated_members(settings)
