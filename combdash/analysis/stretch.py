"""From settings to whitened strain: the slow half of conditioning, which no notch changes."""

from __future__ import annotations

from dataclasses import dataclass, replace

from combdash.analysis.plan import Plan
from combdash.analysis.signals import injection_from
from combdash.data.events.presets import EVENTS, Event
from combdash.data.simulation import SimulatedSource
from combdash.data.strain import Strain, StrainSource
from combdash.errors import InputError
from combdash.progress import SILENT, Progress
from combdash.settings.model import names_in
from combdash.significance.injections import Injected, Injection, inject
from combdash.significance.slides import stretches_for
from combdash.spectrum.lag import LagFit, measure_lag
from combdash.spectrum.transients import band_passed, find_transients
from combdash.spectrum.whitening import MIN_PADDING, Whitened, read_stretch, whiten, whole_samples

__all__ = [
    "FaintMerger",
    "Stretch",
    "events_in",
    "load_stretch",
    "open_source",
    "place_stretch",
    "stretch_settings",
    "whitened_at",
]


class FaintMerger(InputError):
    """The lag could not be measured. `fit` shows why."""

    def __init__(self, name: str, fit: LagFit) -> None:
        super().__init__(
            f"No time lag is published for {name}, and its merger is too faint to measure one. "
            "Give the lag t_H − t_L in ms (--time-lag), or search it (--prior-time-lag=-10:10)."
        )
        self.fit = fit


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch:
    source: StrainSource
    start: float
    duration: float  # as analysed: a whole number of samples
    merger: float  # what time slides keep away from
    merger_inside: Event | None  # one that the stretch may hold
    added: tuple[Strain, ...]  # the simulated signals in each detector, if there are any
    whitened: tuple[Whitened, ...]
    noise_alone: tuple[Whitened, ...]  # the same without the injection
    injection: Injection | None
    injected: Injected | None
    time_lag: float  # the event's: published, given or measured
    lag_fit: LagFit | None
    merger_strain: float | None  # the merger's peak in the first detector, where it is known
    notices: tuple[str, ...]
    warnings: tuple[str, ...]


def stretch_settings(plan: Plan) -> tuple[str, ...]:
    """The names of the settings that a `Stretch` depends on."""
    lag = ("time_lag", "prior_time_lag") if plan.event.time_lag is None else ()
    return (
        *names_in("data", "event", "injection"),
        "preset",
        "prior_f_min",
        "prior_f_max",
        "durations",
        *lag,
    )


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
        if event.time_lag is None:
            first, last = min(first, event.gps - 7), max(last, event.gps + 7)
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


def place_stretch(plan: Plan, source: StrainSource) -> tuple[float, float, list[str]]:
    """The stretch's start, the time that slides keep away from, and notices about the event."""
    event, start, notices = plan.event, plan.settings.start, []
    if "assumed" in event.source:
        notices.append("The remnant's bounds are assumed: ±10% in mass and ±0.05 in spin.")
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


def _time_lag(plan: Plan, source: StrainSource) -> tuple[float, LagFit | None]:
    settings, event = plan.settings, plan.event
    if event.time_lag is not None:
        return event.time_lag, None
    if settings.time_lag is not None:
        return settings.time_lag / 1000, None
    if "time_lag" in plan.ranges:
        return float(plan.ranges["time_lag"].value(0.5)), None
    if plan.origin == "simulated" or len(source.detectors) == 1 or not plan.model.coherent:
        return 0.0, None  # there is no merger to time, or the likelihood ignores the lag
    fit = measure_lag(source, event.gps)
    if not fit.clear:
        raise FaintMerger(event.name, fit)
    return fit.time_lag, fit


def _merger_inside(plan: Plan, source: StrainSource, start: float, end: float) -> Event | None:
    events = [plan.event] if plan.has_event and not source.simulated else events_in(source)
    return next((one for one in events if start < one.start - 0.005 and end > one.gps - 0.2), None)


def _warnings(plan: Plan, merger: Event | None, whitened: tuple[Whitened, ...]) -> list[str]:
    warnings = []
    if merger is not None:
        warnings.append(
            f"The merger of {merger.name} may lie inside the stretch, which raises ln B. "
            f"Start at GPS {merger.start:.2f} or later."
        )
    for white in whitened:
        found = find_transients(band_passed(white, 35, min(max(plan.band[1], 300), 1000)))
        warnings += [
            f"{one.detector} has a "
            f"{'loud glitch' if one.kind == 'glitch' else 'blanked dip'} in the "
            f"stretch, at GPS {one.start:.2f} to {one.end:.2f}."
            for one in found[:3]
        ]
    return warnings


def whitened_at(plan: Plan, stretch: Stretch, start: float, duration: float) -> Stretch:
    """Another part of the same data, with the same signal in it at the same times."""
    source = stretch.source
    duration = whole_samples(duration, [source.sample_rate(one) for one in source.detectors])
    strains = [read_stretch(source, name, start, duration) for name in source.detectors]
    if stretch.added:
        strains = [noise.plus(signal) for noise, signal in zip(strains, stretch.added, strict=True)]
    whitened = tuple(whiten(one, start, duration, plan.band) for one in strains)
    return replace(stretch, start=start, duration=duration, whitened=whitened, injected=None)


def load_stretch(plan: Plan, source: StrainSource) -> Stretch:
    start, merger, notices = place_stretch(plan, source)
    duration = whole_samples(plan.duration, [source.sample_rate(one) for one in source.detectors])
    if abs(duration - plan.duration) > 0.01:
        notices.append(f"T is {duration:.3f} s, to be whole samples at both detectors' rates.")
    strains = [read_stretch(source, detector, start, duration) for detector in source.detectors]
    whitened = noise_alone = tuple(whiten(one, start, duration, plan.band) for one in strains)
    lag, fit = _time_lag(plan, source)
    if fit is not None:
        notices.append(f"The lag, {1000 * lag:.1f} ms, was measured from the merger.")
    injection, injected = injection_from(plan.settings, duration, lag), None
    if injection is not None:
        injected = inject(strains, start, duration, injection, plan.settings.seed)
        whitened = tuple(whiten(one, start, duration, plan.band) for one in injected.strains)
    return Stretch(
        source=source,
        start=start,
        duration=duration,
        merger=merger,
        merger_inside=(inside := _merger_inside(plan, source, start, start + duration)),
        added=tuple(injected.series) if injected else (),
        whitened=whitened,
        noise_alone=noise_alone,
        injection=injection,
        injected=injected,
        time_lag=lag,
        lag_fit=fit,
        merger_strain=plan.event.peak_strain if plan.has_event else None,
        notices=tuple(notices),
        warnings=tuple(_warnings(plan, inside, noise_alone)),
    )
