"""A result folder, written whole or not at all."""

from __future__ import annotations

import json
import platform
import tempfile
from dataclasses import fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from combdash.analysis.constraints.result import Constraint
from combdash.analysis.population.record import EventRecord
from combdash.analysis.population.result import Population
from combdash.analysis.results.analysis import Analysis
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.storage.constraints import constraint_arrays, constraint_record
from combdash.analysis.storage.figures import remove_figures
from combdash.analysis.storage.integrity import with_digest
from combdash.analysis.storage.layout import (
    ARRAYS,
    EVENTS,
    FORMAT,
    JOURNAL,
    RECIPE,
    RECORD,
    REPORT,
    SAMPLES,
    SUMMARY,
)
from combdash.analysis.storage.reading import Results
from combdash.analysis.storage.spreadsheets import (
    SampleSet,
    constraint_rows,
    write_events_csv,
    write_samples_csv,
)
from combdash.analysis.workflows.sensitivity import Sensitivity
from combdash.errors import InputError
from combdash.search.methods import search_record
from combdash.settings.model import Snapshot
from combdash.settings.recipe import save_recipe, stored, with_paths
from combdash.significance.trials import Sample

__all__ = ["claim_folder", "write_results"]

_LIBRARIES = ("combdash", "numpy", "scipy", "numba", "dynesty", "bilby")  # whose versions are kept
_COMMON_NAMES = (SUMMARY, REPORT, RECIPE, SAMPLES, EVENTS)  # which a user's own files may have


def claim_folder(folder: Path) -> Path:
    """The folder's journal, where samples go, once it is clear that no user's file will be lost.

    It is called before the work starts, so that a refusal costs nothing.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder.")
    is_ours = (folder / JOURNAL).is_dir() or (folder / RECORD).exists()
    for name in _COMMON_NAMES:
        if not is_ours and (folder / name).exists():
            raise InputError(f"{folder / name} would be overwritten. Choose another folder.")
    return folder / JOURNAL


def _with_bare_file_names(settings: Snapshot) -> Snapshot:
    """The settings as a record keeps them, which names its input files without their folders."""
    return with_paths(settings, lambda path: Path(path).name)


def _outcome_record(outcome: Outcome) -> dict[str, Any]:
    return {
        "duration": outcome.settings.duration,
        "threshold": outcome.settings.threshold,
        "facts": outcome.description,
        "result": search_record(outcome.method, outcome.result),
        "limits": outcome.limits,
        "background": outcome.background,
        "checks": outcome.checks,
        "echo_limits": outcome.echo_limits,
        "other_gating": outcome.other_gating,
        "checksums": outcome.checksums,
    }


def _outcome_arrays(outcome: Outcome) -> dict[str, Any]:
    arrays: dict[str, Any] = {"frequency": outcome.spectrum.frequency, **outcome.result.samples}
    for detector in outcome.spectrum.detectors:
        arrays[f"{detector.detector}.strain"] = detector.strain
        arrays[f"{detector.detector}.psd"] = detector.psd
        arrays[f"{detector.detector}.keep"] = detector.keep
    return arrays


def _write_posterior(outcome: Outcome, folder: Path) -> None:
    """Write a file that bilby can read as one of its own results."""
    from combdash.search.comb.engines.bilby_interface import bilby_result

    description = outcome.description
    label = f"T{description.duration:.5g}"
    captions = {"data": description.badge, "title": description.title}
    posterior = bilby_result(outcome.result, label, captions)
    path = folder / f"{label}_result.json"
    posterior.save_to_file(str(path), outdir=str(folder), extension="json")


def _write_analysis(analysis: Analysis, folder: Path) -> dict[str, Any]:
    arrays = {}
    for number, outcome in enumerate(analysis.outcomes):
        _write_posterior(outcome, folder)
        for name, array in _outcome_arrays(outcome).items():
            arrays[f"{number}.{name}"] = array
    np.savez_compressed(folder / ARRAYS, **arrays)
    sets = [
        SampleSet(duration, background.noise, 0.0, background.samples)
        for duration, background in analysis.backgrounds
    ]
    write_samples_csv(folder / SAMPLES, sets, len(analysis.outcomes[0].description.detectors))
    outcomes = [_outcome_record(outcome) for outcome in analysis.outcomes]
    return {"outcomes": outcomes, "notices": analysis.notices}


def _write_sensitivity(sensitivity: Sensitivity, folder: Path) -> dict[str, Any]:
    description = sensitivity.description
    signals = list(sensitivity.signals.items())
    sets = [
        SampleSet(description.duration, sensitivity.settings.noise, snr, samples)
        for snr, samples in [(0.0, sensitivity.background), *signals]
    ]
    write_samples_csv(folder / SAMPLES, sets, len(description.detectors))
    return {"facts": description, "background": sensitivity.background, "signals": signals}


def _write_population(population: Population, folder: Path) -> dict[str, Any]:
    write_events_csv(folder / EVENTS, population.to_json()["events"])
    entries = []
    for entry in population.entries:
        if isinstance(entry, EventRecord):
            entry = replace(entry, settings=_with_bare_file_names(entry.settings))
        entries.append(entry.stored())
    return {
        "population": entries,
        "shared_samples": population.shared_samples,
        "notices": population.notices,
    }


def _write_constraint(constraint: Constraint, folder: Path) -> dict[str, Any]:
    arrays: dict[str, Any] = constraint_arrays(constraint)
    np.savez_compressed(folder / ARRAYS, **arrays)
    write_events_csv(folder / EVENTS, constraint_rows(constraint))
    return {"constraint": constraint_record(constraint, arrays)}


def _write_own_files(results: Results, folder: Path) -> dict[str, Any]:
    """Write the files that this kind of result has, and return its own part of the record."""
    if isinstance(results, Analysis):
        return _write_analysis(results, folder)
    if isinstance(results, Sensitivity):
        return _write_sensitivity(results, folder)
    if isinstance(results, Constraint):
        return _write_constraint(results, folder)
    return _write_population(results, folder)


def _stored_fields(instance: Any) -> dict[str, Any]:
    """A dataclass as JSON, by the names of its fields."""
    entry = {field.name: getattr(instance, field.name) for field in fields(instance)}
    if isinstance(instance, Sample):
        del entry["kept"]  # only a journal needs it
    return entry


def _provenance(results: Results) -> dict[str, Any]:
    """What heads both the record and the summary."""
    versions = {"python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    return {
        "format": FORMAT,
        "versions": versions,
        "seed": results.settings.seed,
        "checksums": results.checksums,
    }


def _write_staged(results: Results, report: str, stage: Path, folder: Path) -> None:
    """Write every file into `stage`, as it is to be in `folder`."""
    provenance = _provenance(results)
    settings = stored(_with_bare_file_names(results.settings))
    own_part = _write_own_files(results, stage)
    record = json.dumps({**provenance, "settings": settings, **own_part}, default=_stored_fields)
    (stage / RECORD).write_text(with_digest(record), encoding="utf-8")
    (stage / REPORT).write_text(report, encoding="utf-8")
    summary = json.dumps({**provenance, **results.to_json()}, indent=1, ensure_ascii=False)
    (stage / SUMMARY).write_text(summary + "\n", encoding="utf-8")
    save_recipe(results.settings, stage / RECIPE, relative_to=folder)


def _remove_earlier_result(folder: Path) -> None:
    """Delete the files of an earlier result that a new one might leave behind."""
    if (folder / SUMMARY).exists():
        remove_figures(folder)
    for posterior in list(folder.glob("T[0-9]*_result.json")):
        posterior.unlink(missing_ok=True)
    for name in (ARRAYS, SAMPLES, EVENTS):
        (folder / name).unlink(missing_ok=True)


def write_results(results: Results, folder: Path, report: str) -> None:
    """Write the results and their `report`, which is HTML, in place of any that the folder holds.

    The files are staged first, so that a full disk leaves earlier results as they were.
    """
    journal = claim_folder(folder)
    try:
        journal.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=journal) as name:
            stage = Path(name)
            _write_staged(results, report, stage, folder)
            _remove_earlier_result(folder)
            for staged in stage.iterdir():
                staged.replace(folder / staged.name)
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror or error}. The samples "
            "are kept; once that is mended, the same run finishes quickly."
        ) from None
