"""Which events a population holds, and the settings of each one's search."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from combdash.analysis.plan import Plan
from combdash.data.events.lookup import EventFilter, catalogue, find_event
from combdash.data.events.presets import EVENTS
from combdash.errors import InputError
from combdash.progress import Progress
from combdash.settings.model import DECLARED, Snapshot, names_in

if TYPE_CHECKING:
    from combdash.data.readers.folders import StrainIndex

__all__ = ["ONE_EVENT", "Member", "chooses_events", "members_of", "method_of"]

_USUAL_ETA = 1.4  # of an injection: well within every preset's range
ONE_EVENT = (
    *names_in("event"),
    *("start", "time_lag", "psd", "prior_spacing", "prior_amplitude", "prior_time_lag"),
    *("echo_mass", "echo_spin", "echo_delay"),
)
_FILTERS = ("min_snr", "min_mass", "max_mass", "run")


@dataclass(frozen=True, eq=False)
class Member:
    """An event with the settings that search it, or else why it cannot be."""

    name: str
    settings: Snapshot | None = None
    merger_snr: float | None = None  # as published
    skipped: str = ""


def chooses_events(settings: Snapshot) -> bool:
    return any(settings[name] for name in ("events", "event", "data", "strain", *_FILTERS))


def method_of(settings: Snapshot) -> dict[str, Any]:
    """What events must share to be combined."""
    names = (*names_in("method"), "network", "noise", "delays", "inject")
    signal = {name: settings[name] for name in ("snr", "echo_eta") if settings.inject != "none"}
    model = {"noise_model": settings.noise_model or "smooth", "simulated": _is_simulated(settings)}
    return {name: settings[name] for name in names} | model | signal


def _is_simulated(settings: Snapshot) -> bool:
    return settings.source == "simulated" or not (settings.source or chooses_events(settings))


def _own_settings(settings: Snapshot, name: str, **own: Any) -> Snapshot:
    """Nothing in them depends on which other events there are."""
    usual = {
        key: DECLARED[key].parameter.default
        for key in (*names_in("population", "output"), "durations", "thresholds")
    }
    seed = zlib.crc32(f"{settings.seed} {name}".encode())
    shared: dict[str, Any] = {
        "noise_model": settings.noise_model or "smooth",
        "seed": seed,
        "event": name,
        "strain": [],
    }
    chosen = settings.replace(
        **{**usual, **shared, "engine": "importance", "background_engine": "importance", **own}
    )
    if settings.inject not in ("A", "B"):
        return chosen
    # The true remnant is anywhere in the bounds, and the search is not told where.
    rng = np.random.default_rng(seed)
    true = Plan(chosen).event.uncertain_remnant.draw(50, rng)[0]
    echo = {
        "echo_mass": float(np.clip(true.mass, 3, 500)),
        "echo_spin": round(min(true.spin, 0.95), 2),
    }
    return chosen.replace(**echo, echo_eta=settings.echo_eta or _USUAL_ETA)


def _simulated(settings: Snapshot, number: int) -> Member:
    rng, name = np.random.default_rng([settings.seed, number]), f"Simulated {number}"
    remnant = {"mass": round(45 * 2 ** rng.random(), 1), "spin": round(rng.uniform(0.62, 0.76), 2)}
    own = _own_settings(settings, name, source="simulated", event="", **remnant)
    return Member(name, own, round(8 / rng.uniform(0.03, 1) ** (1 / 3), 1))  # evenly in volume


def _published(
    settings: Snapshot, index: StrainIndex | None, progress: Progress
) -> tuple[dict[str, float | None], list[str]]:
    """The names with their mergers' SNRs, and notices."""
    named = [*settings.events, *[settings.event] * bool(settings.event)]
    filtered = any(settings[name] for name in _FILTERS)
    try:
        listings = catalogue(settings.catalog, progress=progress)
    except InputError as error:
        if settings.catalog or filtered:
            raise
        held = [name for name, one in EVENTS.items() if index and index.files_at(one.gps)]
        return dict.fromkeys(named or held), [f"Only the built-in events are known. {error}"]
    if named and not filtered:
        snrs = {name.upper(): one.snr for one in listings for name in one.names}
        return {name: snrs.get(name.upper()) for name in named}, []
    limits = {name: settings[name] for name in _FILTERS[:3]}
    chosen = EventFilter(runs=settings.run, **limits).select(listings)
    if named:
        chosen = [one for one in chosen if {*one.names} & {name.upper() for name in named}]
    elif index and not filtered:
        chosen = [one for one in chosen if index.files_at(one.gps)]
    doubtful = [one.names[0] for one in chosen if not (one.black_holes or settings.neutron_stars)]
    notice = f"Left out, since they may hold a neutron star: {', '.join(doubtful)}."
    return {one.names[0]: one.snr for one in chosen if one.names[0] not in doubtful}, [
        notice
    ] * bool(doubtful)


def _real(settings: Snapshot, name: str, snr: float | None, index: StrainIndex | None) -> Member:
    try:
        event = find_event(name, settings.catalog)
        if _is_simulated(settings):
            return Member(event.name, _own_settings(settings, event.name), snr)
        if index is None:
            return Member(event.name, _own_settings(settings, event.name, source="gwosc"), snr)
        files = index.files_at(event.gps)
        # A damaged file cannot say its time, but its name or its folder's often does.
        marks = event.name, str(int(event.gps))[:7]
        broken = [
            text
            for path, text in index.problems.items()
            if any(mark in path.name or mark == path.parent.name for mark in marks)
        ]
        if len(files) < 2 and broken:
            raise InputError(broken[0])
        if not files:
            raise InputError(f"No file holds its merger, at GPS {event.gps:.1f}.")
        return Member(
            event.name, _own_settings(settings, event.name, source="files", strain=files), snr
        )
    except InputError as error:
        return Member(name, skipped=str(error))


def members_of(settings: Snapshot, progress: Progress) -> tuple[list[Member], list[str]]:
    """The events, and notices about the choice."""
    from combdash.data.readers.folders import StrainIndex

    if given := [name for name in ONE_EVENT if settings[name] not in (None, [])]:
        raise InputError(f"{given[0]} is a setting for one event. A population cannot take it.")
    if not chooses_events(settings):
        if not _is_simulated(settings):
            raise InputError("Choose events: by name, by a filter such as min_snr, or by a folder.")
        return [_simulated(settings, number + 1) for number in range(settings.simulated_events)], []
    index = None
    if (settings.data or settings.strain) and settings.source in (None, "files"):
        index = StrainIndex(settings.data, settings.strain, progress)
    names, notices = _published(settings, index, progress)
    if index and index.problems:
        unread = ", ".join(Path(path).name for path in list(index.problems)[:5])
        notices.append(
            f"{len(index.problems)} of the files could not be read as strain, such as {unread}."
        )
    if not names:
        raise InputError(" ".join(["No published event fits that choice.", *notices]))
    members = (_real(settings, name, snr, index) for name, snr in names.items())
    return list({one.name: one for one in members}.values()), notices
