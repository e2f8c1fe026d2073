"""Where the strain comes from, and where in it the stretch lies."""

from __future__ import annotations

from combdash.analysis.plan import Plan
from combdash.data.events.presets import EVENTS, Event
from combdash.data.simulation import SimulatedSource
from combdash.data.strain import StrainSource
from combdash.errors import InputError
from combdash.progress import SILENT, Progress
from combdash.significance.slides import stretches_for
from combdash.spectrum.whitening import MIN_PADDING

__all__ = ["events_in", "open_source", "place_stretch"]

_BEFORE, _AFTER = 14.0, 3.0  # seconds about a merger: to measure it, and the lines before it


def open_source(plan: Plan, progress: Progress = SILENT, *, slides: bool = False) -> StrainSource:
    """With `slides`, a download includes the data that a background needs."""
    from combdash.data.gwosc.strain import fetch_strain
    from combdash.data.readers.files import open_strain

    settings = plan.settings
    alone = (settings.network,) if settings.network in ("H1", "L1") else ()
    if plan.origin == "simulated":
        return SimulatedSource(settings.seed, settings.simulation, alone or ("H1", "L1"))
    paths = settings.strain
    if plan.origin == "gwosc":
        if not plan.has_event:
            raise InputError("Choose an event to fetch from GWOSC, or give a merger time.")
        event, detectors = plan.event, alone or ("H1", "L1")
        start = event.start if settings.start is None else settings.start
        first, last = start - MIN_PADDING, start + plan.duration + MIN_PADDING
        first, last = min(first, event.gps - _BEFORE), max(last, event.gps + _AFTER)
        if slides:
            needed = stretches_for(settings.samples, len(detectors), plan.duration) + 1
            first = min(first, event.gps - settings.guard - needed * plan.duration)
        name = event.name if event.name in EVENTS else None
        paths = fetch_strain(detectors, first, last, event=name, progress=progress)
    elif not paths:
        raise InputError(
            "Choose strain files, one for each detector, or upload them in the Data tab."
        )
    return open_strain(
        paths, channels=settings.channels, detectors=alone, progress=progress.quiet()
    )


def events_in(source: StrainSource) -> list[Event]:
    """The presets whose mergers all the detectors' data cover."""
    firsts, lasts = zip(*map(source.span, source.detectors), strict=True)
    covered = [one for one in EVENTS.values() if max(firsts) < one.gps < min(lasts)]
    return [] if source.simulated else covered


def place_stretch(plan: Plan, source: StrainSource, event: Event) -> tuple[float, float, list[str]]:
    """The stretch's start, the time that slides keep away from, and notices about the event."""
    start, notices = plan.settings.start, list(plan.event_notices)
    if plan.has_event or plan.origin == "simulated":
        start = event.start if start is None else start
        return start, min(event.gps, start), notices
    held = events_in(source)
    notices.append(
        f"No event was chosen, so the {'lag is' if plan.settings.mass else 'priors and lag are'} "
        f"GW150914's{', and the stretch starts in mid-file' if start is None else ''}."
        + (f" These files hold {held[0].name}." if held else "")
    )
    if start is None:
        firsts, lasts = zip(*map(source.span, source.detectors), strict=True)
        start = (max(firsts) + min(lasts)) / 2
    return start, start, notices
