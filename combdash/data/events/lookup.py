"""An event by name: a preset, or one of the catalogue's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from combdash.data.events.catalogue import Listing, Version, read_catalogue
from combdash.data.events.event import Event
from combdash.data.events.presets import EVENTS
from combdash.data.gwosc.event_table import event_table
from combdash.data.stamp import PathName
from combdash.errors import InputError
from combdash.progress import SILENT, Progress

__all__ = ["EventFilter", "catalogue", "find_event", "find_listing", "preset_named", "summary"]

_NAME = re.compile(r"(.*?)(?:-V(\d+))?")


def catalogue(
    files: Sequence[PathName] = (), *, refresh: bool = False, progress: Progress = SILENT
) -> tuple[Listing, ...]:
    """The user's table, or else GWOSC's."""
    if len(files) > 1:
        raise InputError("Give one catalogue file.")
    return read_catalogue(files[0] if files else event_table(refresh=refresh, progress=progress))


def _parts(name: str) -> tuple[str, int | None]:
    match = _NAME.fullmatch(re.sub(r"^GW\s+|^(?=\d{6}(_\d{6})?(-V|$))", "GW", name.strip().upper()))
    assert match is not None
    return re.sub(r"(?<=GW\d{6})[- ](?=\d{6}$)", "_", match[1]), int(match[2]) if match[2] else None


def preset_named(name: str) -> Event | None:
    """In any letter case, and with or without its time of day and its version."""
    return EVENTS.get(_parts(name)[0].split("_")[0])


def _time_of_day(gps: float) -> int:
    """Seconds since midnight UTC, give or take the few leap seconds of the observing runs."""
    return round(gps - 18) % 86400


def _same_time(name: str, gps: float) -> bool:
    """Whether a name's time of day, if it has one, is that of a GPS time."""
    if not (clock := re.search(r"_(\d\d)(\d\d)(\d\d)$", name)):
        return True
    hours, minutes, seconds = map(int, clock.groups())
    return abs(3600 * hours + 60 * minutes + seconds - _time_of_day(gps)) <= 3


def find_listing(name: str, listings: Sequence[Listing]) -> tuple[Listing, Version | None]:
    """An event, and the version of it that the name asks for."""
    wanted, number = _parts(name)
    known = {_parts(alias)[0]: one for one in listings for alias in one.names}
    date = wanted.split("_")[0]
    same_day = [
        one
        for alias, one in known.items()
        if alias.split("_")[0] == date and _same_time(wanted, one.gps)
    ]
    found = [known[wanted]] if wanted in known else list(dict.fromkeys(same_day))
    if len(found) > 1:
        names = " or ".join(one.names[0] for one in found)
        raise InputError(f"{name} could be {names}. Give the whole name.")
    if not found:
        close = get_close_matches(wanted, known, 1, 0.8)
        hint = f"Did you mean {close[0]}?" if close else "combdash events lists them."
        raise InputError(f"The catalogue has no event {name!r}. {hint}")
    versions = {int(one.numbers.get("version", 1)): one for one in found[0].versions}
    if number is not None and number not in versions:
        have = ", ".join(f"v{one}" for one in sorted(versions))
        raise InputError(f"{found[0].names[0]} has no version {number}, only {have}.")
    return found[0], None if number is None else versions[number]


def find_event(name: str, files: Sequence[PathName] = ()) -> Event:
    preset = preset_named(name)
    if preset is not None and _same_time(_parts(name)[0], preset.gps):
        return preset
    try:
        listing, version = find_listing(name, _listings_for(name, files))
    except InputError:
        if preset is None:
            raise
        return preset
    if (event := listing.event(version)) is None:
        raise InputError(
            f"No masses are published for {listing.names[0]}. Give its event_time, "
            f"{listing.gps:.1f}, with a mass and a spin."
        )
    return event


def _listings_for(name: str, files: Sequence[PathName]) -> tuple[Listing, ...]:
    """A cached table that lacks the name may be older than the event, so it is fetched again."""
    try:
        listings = catalogue(files)
    except InputError as error:
        if files:
            raise
        close = get_close_matches(_parts(name)[0], EVENTS, 1, 0.8)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(
            f"There is no preset for the event {name!r}.{hint} Nor is there a table of "
            f"the others: {error}"
        ) from None
    date = _parts(name)[0].split("_")[0]
    if not files and not any(alias.startswith(date) for one in listings for alias in one.names):
        with suppress(InputError):
            listings = read_catalogue(event_table(older_than=3600))
    return listings


def summary(listing: Listing) -> dict[str, Any]:
    """With the remnant that a search would take, which for a preset is its own."""
    preset = next((one for one in EVENTS.values() if abs(one.gps - listing.gps) < 1), None)
    own = {"mass": preset.remnant.mass, "spin": preset.remnant.spin} if preset else {}
    return listing.to_json() | own


@dataclass(frozen=True, kw_only=True)
class EventFilter:
    """Masses are the remnant's, in the detector frame."""

    containing: str = ""
    min_snr: float | None = None
    min_mass: float | None = None
    max_mass: float | None = None
    runs: Sequence[str] = ()

    def select(self, listings: Sequence[Listing]) -> list[Listing]:
        """Those with published masses that pass."""

        def passes(listing: Listing) -> bool:
            mass = summary(listing)["mass"]
            return (
                mass is not None
                and (self.min_mass or 0) <= mass <= (self.max_mass or mass)
                and (listing.snr or 0) >= (self.min_snr or 0)
                and (not self.runs or listing.run in {run.upper()[:2] for run in self.runs})
                and any(self.containing.upper() in name.upper() for name in listing.names)
            )

        return list(filter(passes, listings))
