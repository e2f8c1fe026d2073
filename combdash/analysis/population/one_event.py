"""One event of a population: made ready in one thread, and then searched on all cores."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.analysis.background.noise import (
    BackgroundNoise,
    first_noise,
    noise_for,
    slides_for,
    widened,
)
from combdash.analysis.background.rounds import grown_background, rounds_for
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.checks.running import with_checks
from combdash.analysis.limits.signals import limits_wall
from combdash.analysis.planning.plan import Plan
from combdash.analysis.population.effort import Effort
from combdash.analysis.population.injections import (
    InjectionGrid,
    grid_snrs,
    injection_grid,
    injects_as_needed,
)
from combdash.analysis.population.members import Member
from combdash.analysis.population.record import EventRecord, Sampling, as_rows, no_injections
from combdash.analysis.preparing.coverage import longest_duration
from combdash.analysis.preparing.observation import Observation
from combdash.analysis.preparing.source import open_source
from combdash.analysis.preparing.stretch import load_stretch
from combdash.analysis.results.description import DataDescription
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.searching.observed import input_checksums
from combdash.analysis.searching.other_gating import search_other_gating
from combdash.errors import InputError
from combdash.progress import Progress
from combdash.search.common.method import Method
from combdash.search.common.result import SearchResult
from combdash.settings.model import MAX_DURATION, Snapshot
from combdash.significance.by_spacing import bin_priors, shares_by_spacing
from combdash.significance.p_values import Background
from combdash.significance.trials import Sample

__all__ = ["PreparedEvent", "prepare", "search_event", "search_further"]

_FEWEST_DELAYS = 15  # in T, where the data cut it short: the least that the setting `delays` allows
_SHORTEST_DURATION = 1  # seconds
_MERGER_SLACK = 0.1  # seconds by which the fitted merger may lie after the catalogue's time
_FEWEST_SLIDES = 20  # with many fewer, an event's own p-value could not reach 0.05


@dataclass(frozen=True, eq=False)
class PreparedEvent:
    """An event with all its data read and conditioned, so that only searches remain."""

    member: Member
    observation: Observation
    noise: BackgroundNoise
    injections: InjectionGrid | None  # for the limit, if they are to be searched now
    fell_back: bool  # to Gaussian noise, from the time slides that were asked for


def _observe(member: Member, delays: float, progress: Progress) -> Observation:
    """A stretch as long as `delays` of the event's delay at η = 1, or as its data allow."""
    settings = member.settings
    assert settings is not None
    event = Plan(settings).event
    delay = event.remnant.time_delay()
    usual = float(np.clip(round(delays * delay, 1), _SHORTEST_DURATION, MAX_DURATION))
    wanted = settings.duration or usual
    slides = settings.noise == "slides"
    source = open_source(Plan(settings.replace(duration=wanted)), progress, slides=slides)
    longest = longest_duration(source, event.start + _MERGER_SLACK)
    shortest = max(_FEWEST_DELAYS * delay, _SHORTEST_DURATION)
    if longest < min(wanted, shortest):
        raise InputError(
            f"Its data leave {max(longest, 0):.1f} s to search: under {_FEWEST_DELAYS} delays."
        )
    duration = min(wanted, longest)
    plan = Plan(settings.replace(duration=duration))
    stretch = load_stretch(plan, source)
    notices = list(stretch.notices)
    if duration < wanted:
        notices.insert(0, f"The data are too short for T = {wanted:g} s, so T = {duration:g} s.")
    return Observation(plan, replace(stretch, notices=tuple(notices)))


def _lack_of_slides(observation: Observation) -> str | None:
    """Why the data cannot give the time slides that are asked for, if they cannot."""
    settings = observation.settings
    if settings.noise != "slides":
        return None
    try:
        count = slides_for(observation).samples
    except InputError as error:
        return str(error)
    if count < min(settings.samples, _FEWEST_SLIDES):
        return (
            f"Its data give only {count} time slides. Give longer files, or choose Gaussian noise."
        )
    return None


def _by_spacing(noise: BackgroundNoise) -> BackgroundNoise:
    """The noise, with searches that also say how their B is shared among spacings."""
    posterior_samples = noise.trials.method.population.posterior_samples
    options = replace(noise.trials.options, posterior_samples=posterior_samples)
    return replace(noise, trials=replace(noise.trials, options=options, by_spacing=True))


def prepare(
    member: Member, population: Snapshot, progress: Progress, injecting: bool = True
) -> PreparedEvent:
    """Download, read and condition an event's data. `population` holds the whole run's settings.

    With `injecting`, that includes the injections, unless the observation itself holds one.
    """
    observation = _observe(member, population.delays, progress)
    settings = observation.settings
    lack = _lack_of_slides(observation)
    if lack is not None:
        if not population.gaussian_fallback:
            raise InputError(f"{lack} --gaussian-fallback does that for such events alone.")
        observation = Observation(Plan(settings.replace(noise="gaussian")), observation.stretch)
    noise = _by_spacing(first_noise(observation, progress))
    injections = None
    if injecting and settings.inject == "none":
        raw_noise = _by_spacing(noise_for(observation, progress, raw=True))
        injections = injection_grid(observation, raw_noise.trials)
    return PreparedEvent(member, observation, noise, injections, fell_back=lack is not None)


def _as_sample(method: Method, result: SearchResult) -> Sample:
    """A search of the observation, in the form that its background's searches have."""
    return Sample(
        index=-1,
        ln_bayes_factor=result.ln_bayes_factor,
        error=result.ln_bayes_factor_error,
        best=result.best,
        stretches=(),
        by_spacing=shares_by_spacing(method, result),
    )


def _search_with_background(
    prepared: PreparedEvent, runner: TrialRunner, progress: Progress
) -> tuple[Outcome, list[Sample]]:
    """The event's outcome, and its search without doubtful gates if there is a louder such one."""
    observation = prepared.observation
    settings = observation.settings
    trials = prepared.noise.trials
    # It is searched as roughly as its background, so that it is one more sample of the same thing.
    result = trials.method.search(
        observation.spectrum, trials.priors, trials.options, progress.quiet()
    )
    other_gating, other = search_other_gating(observation, trials.options, progress.quiet())
    ln_b = result.ln_bayes_factor
    empty = Background(settings.noise, ln_b, (), 0, observed_error=result.ln_bayes_factor_error)
    outcome = Outcome(
        settings=settings,
        description=observation.description,
        spectrum=observation.spectrum,
        method=observation.method,
        result=result,
        background=grown_background(empty, observation, prepared.noise, runner, progress),
        other_gating=other_gating,
        checksums=input_checksums(settings, observation.stretch.source),
    )
    if other is not None and other.ln_bayes_factor > ln_b:
        return outcome, [_as_sample(observation.method, other)]
    return outcome, []


def _merger_snr(prepared: PreparedEvent) -> float | None:
    """The merger's SNR in the detectors that are searched, or the published one if it is faint."""
    stretch = prepared.observation.stretch
    fit = stretch.measurement
    if fit and fit.clear:
        return float(fit.only(stretch.source.detectors).snr)
    return prepared.member.merger_snr


def _description_with_gate_warning(outcome: Outcome) -> DataDescription:
    description = outcome.description
    if not outcome.gate_sentence:
        return description
    return replace(description, warnings=[*description.warnings, outcome.gate_sentence.strip()])


def _failed_checks(outcome: Outcome) -> list[str] | None:
    if not outcome.checks:
        return None
    return [check.title for check in outcome.checks if not check.passed]


def _sampling(prepared: PreparedEvent, background: Background) -> Sampling | None:
    if background.stopped is None:
        return None
    rounds = rounds_for(prepared.observation, prepared.noise)
    return Sampling(
        assured=rounds[0].samples,
        counted=len(background.samples),
        available=rounds[-1].samples,
        stopped=background.stopped,
    )


def search_event(prepared: PreparedEvent, runner: TrialRunner, progress: Progress) -> EventRecord:
    """Search an event, its background and any injections, and keep what a population needs."""
    observation = prepared.observation
    settings = observation.settings
    checks_end = 1.0 if prepared.injections is None else 0.6  # on the progress bar
    background_end = checks_end - 0.05
    outcome, ungated = _search_with_background(prepared, runner, progress.part(0, background_end))
    background = outcome.background
    assert background is not None
    reflectivity = None
    snrs = None
    if settings.inject == "none":
        step = progress.part(background_end, checks_end)
        outcome = with_checks(outcome, observation, runner, step)
        reflectivity = limits_wall(settings, observation.description.spin)
        snrs = grid_snrs(observation).tolist() if injects_as_needed(settings) else None
    injections = no_injections()
    if prepared.injections is not None:
        step = progress.part(checks_end, 1, "injections, ")
        injections = prepared.injections.search(runner, step)
    priors = prepared.noise.trials.priors
    return EventRecord(
        name=prepared.member.name,
        settings=settings,
        description=_description_with_gate_warning(outcome),
        fell_back=prepared.fell_back,
        merger_snr=_merger_snr(prepared),
        p_value=background.p_value,
        p_value_is_bound=background.is_bound,
        best_spacing=outcome.result.best.spacing,
        failed_checks=_failed_checks(outcome),
        spacings=[priors.spacing.low, priors.spacing.high],
        bin_priors=bin_priors(priors),
        searches=as_rows([_as_sample(outcome.method, outcome.result), *background.samples]),
        ungated=as_rows(ungated),
        loud_without_gate=outcome.loud_without_gate,
        reflectivity=reflectivity,
        injections=injections,
        checksums=outcome.checksums,
        doubt=prepared.member.doubt,
        sampling=_sampling(prepared, background),
        grid_snrs=snrs,
    )


def search_further(
    record: EventRecord,
    prepared: PreparedEvent,
    effort: Effort,
    runner: TrialRunner,
    progress: Progress,
) -> EventRecord:
    """An event's record with the noise samples and injections that it lacks. Its p-value stays."""
    count = effort.samples(record)
    noise = widened(prepared.noise, prepared.observation, count, progress.quiet())
    numbers = range(len(record.background_rows), count)
    samples = runner.collect_numbered(noise.trials, numbers, progress.part(0, 1, "further noise, "))
    record = replace(record, searches=np.vstack([record.searches, as_rows(samples)]))
    if prepared.injections is None:
        return record
    places = slice(record.snr_count, effort.snrs(record))
    louder = prepared.injections.search(runner, progress.part(0, 1, "injections, "), places)
    return record.with_injections(louder)
