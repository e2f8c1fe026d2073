"""A result folder, read back without running anything that is in it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from combdash.analysis.constraints.result import Constraint
from combdash.analysis.population.merging import merged
from combdash.analysis.population.record import EventRecord, Skipped
from combdash.analysis.population.result import Population
from combdash.analysis.results.analysis import Analysis
from combdash.analysis.results.echo_limit import EchoLimit, LimitPoint
from combdash.analysis.results.other_gating import OtherGating
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.storage.constraints import read_constraint
from combdash.analysis.storage.containers import StoredFolder, stored_folders
from combdash.analysis.storage.entries import read_check, read_description
from combdash.analysis.storage.integrity import check_digest, check_population
from combdash.analysis.storage.layout import FORMAT, RECORD
from combdash.analysis.storage.migration import from_format_1, from_format_2, from_format_4
from combdash.analysis.workflows.sensitivity import Sensitivity
from combdash.data.events.names import listed
from combdash.errors import InputError
from combdash.search.comb.limits import Limit, UpperLimits
from combdash.search.methods import search_from_record
from combdash.settings.model import Snapshot
from combdash.settings.recipe import from_stored
from combdash.significance.journal import sample_from_json
from combdash.significance.p_values import Background
from combdash.significance.trials import Sample
from combdash.spectrum.network import DetectorSpectrum, Spectrum

__all__ = ["Results", "read_results"]

Results = Analysis | Sensitivity | Population | Constraint
_LONGEST_CAUSE = 200  # characters of a library's error that a message quotes


def _read_samples(entries: list[dict[str, Any]]) -> tuple[Sample, ...]:
    return tuple(sample_from_json(entry) for entry in entries)


def _read_spectrum(names: list[str], arrays: dict[str, np.ndarray]) -> Spectrum:
    detectors = []
    for name in names:
        strain = arrays[f"{name}.strain"]
        psd = arrays[f"{name}.psd"]
        keep = arrays[f"{name}.keep"]
        detectors.append(DetectorSpectrum(name, strain, psd, keep))
    return Spectrum(arrays["frequency"], tuple(detectors))


def _read_background(entry: dict[str, Any] | None) -> Background | None:
    if entry is None:
        return None
    fields = dict(entry)
    fields["samples"] = _read_samples(entry["samples"])
    fields["notices"] = tuple(entry["notices"])
    return Background(**fields)


def _read_comb_limits(entry: dict[str, Any] | None) -> UpperLimits | None:
    if entry is None:
        return None
    by_spacing = tuple(Limit(**limit) for limit in entry["by_spacing"])
    return UpperLimits(Limit(**entry["overall"]), by_spacing)


def _read_echo_limit(entry: dict[str, Any]) -> EchoLimit:
    fields = dict(entry)
    fields["points"] = tuple(LimitPoint(**point) for point in entry["points"])
    return EchoLimit(**fields)


def _read_outcome(entry: dict[str, Any], settings: Snapshot, arrays: dict[str, Any]) -> Outcome:
    description = read_description(entry)
    spectrum = _read_spectrum(description.detectors, arrays)
    method, result = search_from_record(entry["result"], arrays, spectrum)
    other_gating = entry["other_gating"]
    return Outcome(
        settings=settings.replace(duration=entry["duration"], threshold=entry["threshold"]),
        description=description,
        spectrum=spectrum,
        method=method,
        result=result,
        limits=_read_comb_limits(entry["limits"]),
        background=_read_background(entry["background"]),
        checks=tuple(read_check(check) for check in entry["checks"]),
        echo_limits=tuple(_read_echo_limit(limit) for limit in entry["echo_limits"]),
        other_gating=OtherGating(**other_gating) if other_gating else None,
        checksums=entry["checksums"],
    )


def _read_analysis(record: dict[str, Any], settings: Snapshot, folder: StoredFolder) -> Analysis:
    arrays = folder.arrays()
    outcomes = []
    for number, entry in enumerate(record["outcomes"]):
        prefix = f"{number}."
        own_arrays = {
            name.removeprefix(prefix): array
            for name, array in arrays.items()
            if name.startswith(prefix)
        }
        outcomes.append(_read_outcome(entry, settings, own_arrays))
    return Analysis(settings, tuple(outcomes), tuple(record["notices"]))


def _read_sensitivity(record: dict[str, Any], settings: Snapshot) -> Sensitivity:
    description = read_description(record)
    signals = {snr: _read_samples(samples) for snr, samples in record["signals"]}
    background = _read_samples(record["background"])
    return Sensitivity(settings, description, background, signals, record["checksums"])


def _read_population(record: dict[str, Any], settings: Snapshot) -> Population:
    entries = tuple(
        Skipped.from_stored(entry) if "skipped" in entry else EventRecord.from_stored(entry)
        for entry in record["population"]
    )
    notices = tuple(record["notices"])
    population = Population(settings, entries, notices, shared_samples=record["shared_samples"])
    check_population(population)
    return population


def _read_folder(folder: StoredFolder, *, among_others: bool) -> Results:
    """One folder's results, of any format. Only a population may be `among_others` in a zip."""
    record = json.loads(folder.read(RECORD))
    if record["format"] not in range(1, FORMAT + 1):
        raise ValueError(f"it has format {record['format']}, which needs a newer combdash")
    check_digest(record)
    settings = from_stored(record["settings"])
    if record["format"] == 1:
        from_format_1(record, settings)
    if record["format"] <= 2:
        from_format_2(record, settings)
    if record["format"] <= 4:
        from_format_4(record)
    if "population" in record:
        return _read_population(record, settings)
    if among_others:
        raise ValueError(
            f"it holds several result folders, and {folder.place} is no population. Unpack it"
        )
    if "signals" in record:
        results: Results = _read_sensitivity(record, settings)
    elif "constraint" in record:
        results = read_constraint(record["constraint"], settings, folder.arrays())
    else:
        results = _read_analysis(record, settings, folder)
    results.to_json()  # so that damage shows now, and not when they are printed
    return results


def _cause(error: Exception) -> str:
    """Why reading failed, as a clause of one line."""
    text = " ".join(str(error).split())[:_LONGEST_CAUSE].rstrip(".")
    is_unreadable_text = isinstance(error, json.JSONDecodeError | UnicodeError)
    if isinstance(error, ValueError | OSError) and not is_unreadable_text:
        return text
    return f"it is damaged ({text or 'cut off'})"


def read_results(folder: str | Path) -> Results:
    """The results that a run has stored. The strain is not needed.

    `folder` is the path of a result folder, as `out` or `--out` wrote it in this or any earlier
    release, or of a zip of one. A zip of several populations gives their combination.

    Returns a `Population` for `run_population`, a `Constraint` for `run_constraint` and a
    `Sensitivity` for `run_sensitivity`. Any other run gives an `Analysis`, whose `outcomes` hold
    one search for each duration.

    Raises `InputError` if the folder is missing, unfinished, damaged or of a newer format.
    """
    path = Path(folder)
    name = path.name or str(path)
    if not path.exists():
        raise InputError(f"There is no result folder {path}.")
    try:
        with stored_folders(path) as folders:
            parts = [_read_folder(stored, among_others=len(folders) > 1) for stored in folders]
    except FileNotFoundError as error:
        raise InputError(f"{name} is not a finished result folder: {error} is missing.") from None
    # Damaged bytes can end in any error of zipfile, zlib, json or NumPy.
    except Exception as error:
        raise InputError(f"{name} cannot be opened as results: {_cause(error)}.") from None
    if len(parts) == 1:
        return parts[0]
    whole = merged([part for part in parts if isinstance(part, Population)])
    places = listed([str(stored.place) for stored in folders])
    return replace(whole, notices=(*whole.notices, f"{name} holds the folders {places}."))
