"""The Python interface: one `run_` function for each verb that computes.

Each asks `for_verb` what its settings mean, does its work through `analysis`, and calls `save`.
Bad input raises `InputError`, and a cancelled `Progress` raises `Cancelled`. The command line and
the page call the same code.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from combdash.analysis.background.collecting import with_background
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.checks.running import with_checks
from combdash.analysis.constraints.result import Constraint
from combdash.analysis.constraints.running import constrain
from combdash.analysis.limits.calibration import models_for
from combdash.analysis.population.members import chooses_events
from combdash.analysis.population.merging import check_alike, combined_only, merged
from combdash.analysis.population.record import Skipped
from combdash.analysis.population.result import Population
from combdash.analysis.population.running import search_population
from combdash.analysis.preparing.held_merger import with_held_merger
from combdash.analysis.preparing.observation import observe
from combdash.analysis.results.analysis import Analysis
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.searching.observed import search_observation, with_comb_limits
from combdash.analysis.storage.figures import note_figures
from combdash.analysis.storage.layout import FIGURES, RECORD
from combdash.analysis.storage.reading import Results, read_results
from combdash.analysis.storage.writing import claim_folder, write_results
from combdash.analysis.workflows.duration_scan import analyse
from combdash.analysis.workflows.limits import set_limits
from combdash.analysis.workflows.sensitivity import Sensitivity, measure_sensitivity
from combdash.data.events.name_lists import with_lists_read
from combdash.data.events.names import listed
from combdash.errors import InputError
from combdash.progress import SILENT, Progress
from combdash.settings.model import Settings, Snapshot
from combdash.settings.verbs import chooses_many, for_verb, unused_notices
from combdash.significance.executors import Executor

__all__ = [
    "bilby_problem",
    "run_analysis",
    "run_background",
    "run_constraint",
    "run_limits",
    "run_population",
    "run_search",
    "run_sensitivity",
    "runner_for",
    "save",
    "storable",
]

Folder = str | os.PathLike[str] | None


def runner_for(out: Folder, workers: int | None, scheduler: str | None) -> TrialRunner:
    """What searches the samples. It keeps them in the result folder, or else in the cache."""
    executor = Executor(workers, scheduler)
    if out is None:
        return TrialRunner(executor)
    return TrialRunner(executor, claim_folder(Path(out)))


def storable(results: Outcome | Results) -> Results:
    """A result as folders and reports hold it: a single search is an analysis of one duration."""
    if isinstance(results, Outcome):
        return Analysis(results.settings, (results,))
    return results


def _save_figures(results: Results, folder: Path) -> None:
    from combdash.plots.figures.printing import write_figures  # Matplotlib is slow to import
    from combdash.plots.figures.results import figures_of

    figures = figures_of(results)
    note_figures(folder, (figure.name for figure in figures))
    write_figures(figures, folder / FIGURES, results.settings.figures)


def save(results: Outcome | Results, out: Folder) -> None:
    """Write a result folder with its report, and any figures that the settings ask for."""
    if out is None:
        return
    from combdash.plots.report import report  # Bokeh is slow to import

    stored = storable(results)
    write_results(stored, Path(out), report(stored))
    if stored.settings.figures:
        _save_figures(stored, Path(out))


def run_search(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    progress: Progress = SILENT,
) -> Outcome:
    """Search one stretch of data. Only a background can say what the ln B that is found means.

    Args:
        settings: The data and the method. `engine` chooses how the evidence is summed.
        out: A result folder to write. By default none is.
        progress: Receives reports, and can cancel the work.

    Returns:
        An outcome with `ln_bayes_factor` and `posterior`, whose `background` is None.
    """
    settings = for_verb(settings, "search", has_folder=out is not None)
    observation = observe(settings, progress.part(0, 0.02))
    if out is not None:
        claim_folder(Path(out))  # so that an unfit folder is refused before the work
    engine = observation.settings.engine
    outcome = search_observation(observation, engine, progress.part(0.02, 0.95))
    outcome = with_comb_limits(outcome, progress.part(0.95, 1))
    save(outcome, out)
    return outcome


def run_background(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Outcome:
    """Search one stretch, and compare it with samples of noise that are searched alike.

    Args:
        settings: The data and the method. `noise` chooses the background, which has as many
            samples as its p-value needs unless `samples` fixes their number. Everything
            is searched by `background_engine`, or by `engine` if only that is given.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        An outcome whose `background` holds the samples' ln B and the p-value. A loud one also
        has `checks`.
    """
    settings = for_verb(settings, "background", has_folder=out is not None)
    observation = observe(settings, progress.part(0, 0.01), slides=settings.noise == "slides")
    runner = runner_for(out, workers, scheduler)
    outcome = search_observation(observation, settings.background_engine, progress.part(0.01, 0.02))
    outcome = with_background(outcome, observation, runner, progress.part(0.02, 0.95))
    outcome = with_checks(outcome, observation, runner, progress.part(0.95, 1))
    save(outcome, out)
    return outcome


def run_limits(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Outcome:
    """Set 90% upper limits on echoes in one stretch, by injecting them into samples of noise.

    Args:
        settings: As for `run_background`. `inject` names the model to limit; without it, models A
            and B are limited, and any `waveform`. `draws` is the number of injections for each.
            The model is added to the observation itself only if `snr` is given too.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        An outcome with a `background`, whose `limits_sentence` states the limits. Their numbers
        are in `to_json()["limits"]`.
    """
    given = for_verb(settings, "limits", has_folder=out is not None)
    models = models_for(given) if given.inject == "none" else (given.inject,)
    observed = given.replace(inject="none") if given.snr is None else given
    runner = runner_for(out, workers, scheduler)
    outcome = set_limits(observed, runner, progress, models=models)
    outcome = replace(outcome, settings=given)
    save(outcome, out)
    return outcome


def run_analysis(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Analysis:
    """Run a search, a background and limits on echoes for each of several durations.

    Args:
        settings: The data and the method. `durations` and `thresholds` replace the event's own.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        An analysis with `outcomes`, one for each duration that the data allow, their
        `smallest_p_value`, and the `corrected_p_value` that allows for their number.
    """
    settings = for_verb(settings, "analyse", has_folder=out is not None)
    runner = runner_for(out, workers, scheduler)
    analysis = analyse(settings, runner, progress)
    save(analysis, out)
    return analysis


def run_sensitivity(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Sensitivity:
    """Measure how often a simulated signal is detected in noise, against its SNR.

    Args:
        settings: `inject` names the signal, by default a comb. It is injected `draws` times at
            `snr` and at each of `snrs`, and `false_alarm` sets the threshold of detection.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        A sensitivity, whose `curve` gives the detection probability at each SNR.
    """
    settings = for_verb(settings, "sensitivity", has_folder=out is not None)
    runner = runner_for(out, workers, scheduler)
    sensitivity = measure_sensitivity(settings, runner, progress)
    save(sensitivity, out)
    return sensitivity


def _population_in(folder: str) -> Population:
    results = read_results(folder)
    if not isinstance(results, Population):
        raise InputError(f"{folder} holds no population, so it cannot be combined.")
    return results


def _protect_earlier_results(population: Population, out: Folder) -> None:
    """Refuse to replace what a folder holds with a population in which nothing was searched."""
    if population.events or out is None or not Path(out, RECORD).exists():
        return
    with suppress(InputError):
        earlier = read_results(Path(out))
        if isinstance(earlier, Population) and not earlier.events:
            return
    skipped = [entry for entry in population.entries if isinstance(entry, Skipped)]
    reasons = listed([f"{entry.name} ({entry.reason.rstrip('.')})" for entry in skipped])
    raise InputError(f"No event could be searched, so {out} is left as it was: {reasons}.")


def run_population(
    settings: Settings | Snapshot,
    *,
    combine: Sequence[str | os.PathLike[str]] = (),
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Population:
    """Search many events alike, and combine their evidence.

    Args:
        settings: The method, and the events: `events`, `data` or a filter such as `min_snr`.
            A file among `events` stands for the events that it lists. An event that any earlier
            population has searched with the same settings is taken from the cache.
        combine: Other populations' result folders, whose events are taken in. They add to the
            setting of that name.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        A population with the combined `ln_bayes_factor` and `p_value`, and `events` with each
        one's own.
    """
    given = for_verb(settings, "population", has_folder=out is not None)
    names, list_notices = with_lists_read(given.events)
    further_folders = given.replace(combine=combine).combine  # checked as the setting is
    folders = given.combine + further_folders
    given = given.replace(events=names, combine=folders)
    parts = [_population_in(folder) for folder in folders]
    runner = runner_for(out, workers, scheduler)
    if parts and not chooses_events(given):
        population = combined_only(merged(parts), given)
    else:
        check_alike([given, *(part.settings for part in parts)])  # before the work
        population = merged([search_population(given, runner, progress), *parts])
    notices = (*list_notices, *population.notices, *unused_notices(given))
    population = replace(population, notices=notices)
    _protect_earlier_results(population, out)
    save(population, out)
    return population


def run_constraint(
    settings: Settings | Snapshot,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Constraint:
    """Test one model of echoes, at the amplitude that it predicts from each merger.

    Args:
        settings: `model` is a model's name, or your own as a table or as functions of Mω.
            `event`, `strain` or `posterior` gives one merger. `events`, `data` or a filter such
            as `min_snr` gives many, which share one wall and one depth.
        out: A result folder to write, in which an interrupted run resumes. Without one, the
            samples are kept in the user's cache.
        workers: How many local processes search the samples. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler, to search them there instead.
        progress: Receives reports, and can cancel the work.

    Returns:
        A constraint with `ln_bayes_factor`, `p_value`, `reflectivity_limit`, `amplitude_limit`,
        and `events` with each one's own ln B and p-value. A limit is None where there is none.
    """
    given = settings.snapshot()
    if chooses_many(given):
        names, notices = with_lists_read(given.events)
        given = given.replace(events=names)
    else:
        given, notices = with_held_merger(given, progress.quiet())
    given = for_verb(given, "constrain", has_folder=out is not None)
    runner = runner_for(out, workers, scheduler)
    constraint = constrain(given, runner, progress)
    constraint = replace(constraint, notices=(*notices, *constraint.notices))
    save(constraint, out)
    return constraint


def bilby_problem(settings: Settings | Snapshot) -> tuple[Any, Any]:
    """The comb's likelihood and priors for one stretch, for any of bilby's samplers.

    Args:
        settings: The data and the method, which must be a comb: bilby cannot take the train.

    Returns:
        A `bilby.Likelihood` and a `PriorDict`. The likelihood is a ratio to noise alone, so a
        sampler's evidence is the Bayes factor.
    """
    from combdash.search.comb.engines.bilby_interface import CombLikelihood, bilby_priors

    observation = observe(settings)
    if "bilby" not in observation.method.engines:
        raise InputError(f"{observation.method.engines_sentence}. bilby can take the comb.")
    likelihood = CombLikelihood(observation.spectrum, observation.priors, observation.method.form)
    return likelihood, bilby_priors(observation.priors)
