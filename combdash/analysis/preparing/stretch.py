"""The stretch that is searched: placed, examined, gated and whitened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from combdash.analysis.plan import Plan, Reach
from combdash.analysis.preparing import warnings
from combdash.analysis.preparing.cleaning import Cleaner
from combdash.analysis.preparing.merger import located, measure_merger, useful_detectors
from combdash.analysis.preparing.reach import band_floor, fitting_duration, usable_band
from combdash.analysis.preparing.response import KnownResponse, known_response
from combdash.analysis.preparing.source import events_in, place_stretch
from combdash.analysis.signals import injection_from
from combdash.data.events.event import Event
from combdash.data.events.lookup import preset_named
from combdash.data.strain import Flag, Strain, StrainSource
from combdash.merger.measurement import Measurement
from combdash.settings.model import Snapshot, names_in
from combdash.significance.injections import Injected, Injection, inject
from combdash.spectrum.fitness import describe_noise
from combdash.spectrum.gating.inpainting import Gate, gated
from combdash.spectrum.whitening import Whitened, read_stretch, whole_samples

__all__ = ["Stretch", "load_stretch", "stretch_settings", "whitened_at"]

_CATALOGUE_ERROR = 0.03  # seconds, of a time that is rounded to 0.1 s


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch:
    cleaner: Cleaner
    reach: Reach
    start: float
    duration: float  # as analysed: a whole number of samples
    merger: float  # what time slides keep away from
    peak: float  # of the merger, as well as it is known
    peak_error: float
    merger_inside: Event | None  # one that the stretch may hold
    strains: tuple[Strain, ...]  # padded and gated, without the injection
    gates: tuple[Gate, ...]
    flags: tuple[tuple[str, Flag], ...]  # those in the stretch, each with its detector
    whitened: tuple[Whitened, ...]
    noise_alone: tuple[Whitened, ...]  # the same without the injection
    injection: Injection | None
    injected: Injected | None
    added: tuple[Strain, ...]  # the simulated signals in each detector, if there are any
    response: KnownResponse
    measurement: Measurement | None  # the matched filter's, in every detector that was given
    merger_strain: float | None  # the merger's peak in the first detector, where it is known
    notices: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def source(self) -> StrainSource:
        return self.cleaner.source


def stretch_settings(settings: Snapshot) -> tuple[str, ...]:
    """The names of the settings that a `Stretch` depends on."""
    preset = preset_named(settings.event or "GW150914")
    own = settings.event_time is not None or settings.posterior or settings.detectors
    lag = (
        () if preset and preset.time_lag is not None and not own else ("time_lag", "prior_time_lag")
    )
    groups = names_in("data", "event", "injection", "spectrum", "glitches")
    priors = "prior_f_min", "prior_f_max", "prior_amplitude"
    return (*groups, "preset", "likelihood", *priors, "durations", *lag)


def _with_signal(stretch: Stretch, strains: list[Strain], gates: list[Gate]) -> list[Strain]:
    """Gates are chosen on the noise alone, so a simulated signal is never taken for a glitch."""
    if not stretch.added:
        return strains
    pairs = zip(strains, stretch.added, strict=True)
    return [gated(noise.plus(signal), gates) for noise, signal in pairs]


def _whitened(
    stretch: Stretch, strains: list[Strain], gates: Sequence[Gate]
) -> tuple[Whitened, ...]:
    return tuple(
        stretch.cleaner.noise_model.whiten(
            one, stretch.start, stretch.duration, like.reference, gates
        )
        for one, like in zip(strains, stretch.noise_alone, strict=True)
    )


def whitened_at(stretch: Stretch, start: float, duration: float) -> Stretch:
    """Another part of the same data, with the same signal in it at the same times."""
    source = stretch.source
    duration = whole_samples(duration, [source.sample_rate(one) for one in source.detectors])
    raw = [read_stretch(source, name, start, duration) for name in source.detectors]
    strains, gates, _ = stretch.cleaner.gate(raw)
    moved = replace(stretch, start=start, duration=duration, injected=None)
    return replace(moved, whitened=_whitened(moved, _with_signal(moved, strains, gates), gates))


def load_stretch(plan: Plan, source: StrainSource) -> Stretch:
    found = measure_merger(plan, source)
    event, amiss = located(plan.event, found)
    source, left_out = useful_detectors(plan, source, found)
    start, merger, notices = place_stretch(plan, source, event)
    wanted, shortened = fitting_duration(plan, source, start)
    duration = whole_samples(wanted, [source.sample_rate(one) for one in source.detectors])
    if abs(duration - wanted) > 0.01:
        notices.append(f"T is {duration:.3f} s, to be whole samples at all detectors' rates.")
    span = start, start + duration
    raw = [read_stretch(source, name, start, duration) for name in source.detectors]

    noises = (
        {}
        if plan.origin == "simulated"
        else {one.detector: describe_noise(one, start) for one in raw}
    )
    amiss += warnings.about_noise(plan, noises, source.simulated)
    floor, lowered = band_floor(plan, noises)
    band, cut, filtered = usable_band(replace(plan, reach=Reach(floor=floor)), raw, noises)
    plan = replace(plan, reach=Reach(band, wanted, floor))

    events = [] if plan.origin == "simulated" else events_in(source)
    events = [event] if plan.has_event and not source.simulated else events
    inside = next(
        (one for one in events if start < one.start - 0.005 and span[1] > one.gps - 0.2), None
    )
    if inside is not None:
        amiss.append(
            f"The merger of {inside.name} may lie inside the stretch, which raises ln B. "
            f"Start at GPS {inside.start:.2f} or later."
        )
    cleaner = Cleaner(source, plan.gating(events), plan.noise_model(source.detectors))
    strains, gates, spared = cleaner.gate(raw)
    references = [cleaner.reference(one.detector, span, merger) for one in strains]
    if cleaner.noise_model.smooth and not all(one and one.knows_lines for one in references):
        notices.append(
            "There are too few data before the merger to find lines that are on no list."
        )
    noise_alone = tuple(
        cleaner.noise_model.whiten(one, start, duration, reference, gates)
        for one, reference in zip(strains, references, strict=True)
    )
    flags = warnings.flags_in(source, span)
    amiss += [f"{name} has a {flag.text}, in the stretch." for name, flag in flags]
    spared = [one for one in spared if span[0] < one.end and one.start < span[1]]
    amiss += warnings.about_gates(gates, spared, events[0] if events else None)
    amiss += warnings.about_given_psds(noise_alone, plan.band)
    if plan.origin != "simulated":
        amiss += warnings.about_whitened(noise_alone, plan.band, gates)

    response = known_response(plan, noise_alone, found)
    injection = injection_from(plan.settings, duration, response.injected(plan.settings))
    injected = (
        inject(strains, start, duration, injection, plan.settings.seed, gates)
        if injection
        else None
    )
    clear = found.only(source.detectors) if found is not None and found.clear else None
    stretch = Stretch(
        cleaner=cleaner,
        reach=plan.reach,
        start=start,
        duration=duration,
        merger=merger,
        peak=clear.peak_time if clear else event.gps,
        peak_error=float(clear.times[:, 0].std()) if clear else _CATALOGUE_ERROR,
        merger_inside=inside,
        strains=tuple(strains),
        gates=tuple(gates),
        flags=tuple(flags),
        whitened=noise_alone,
        noise_alone=noise_alone,
        injection=injection,
        injected=injected,
        added=tuple(injected.series) if injected else (),
        response=response,
        measurement=found,
        merger_strain=_merger_strain(plan, clear),
        notices=(*notices, *left_out, *shortened, *lowered, *cut),
        warnings=(*amiss, *filtered),
    )
    if injected is None:
        return stretch
    return replace(
        stretch, whitened=_whitened(stretch, _with_signal(stretch, strains, gates), gates)
    )


def _merger_strain(plan: Plan, found: Measurement | None) -> float | None:
    if found is not None:
        return float(np.median(np.abs(found.amplitudes[:, 0])))
    return plan.event.peak_strain if plan.has_event else None
