"""A result folder: written whole, and read back without running anything that is in it."""

from __future__ import annotations

import csv
import io
import json
import platform
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from combdash.analysis.observation import Facts
from combdash.analysis.outcome import Analysis, Outcome
from combdash.analysis.sensitivity import Sensitivity
from combdash.errors import InputError
from combdash.search.comb import PARAMETERS, Comb, Model
from combdash.search.limits import Limit, UpperLimits
from combdash.search.priors import Priors, Range
from combdash.search.result import SearchResult
from combdash.settings.recipe import from_stored, save_recipe, stored, with_paths
from combdash.significance.journal import sample_from_json
from combdash.significance.p_values import Background
from combdash.significance.trials import Sample
from combdash.spectrum.network import DetectorSpectrum, Spectrum

__all__ = [
    "JOURNAL",
    "RECORD",
    "REPORT",
    "SUMMARY",
    "claim_folder",
    "read_results",
    "write_results",
]

FORMAT = 1
SUMMARY, REPORT, JOURNAL = "summary.json", "report.html", "journal"
RECORD, _ARRAYS, _RECIPE, _SAMPLES = "record.json", "arrays.npz", "recipe.toml", "samples.csv"
_MAX_BYTES = 300_000_000  # of each file that is read back, unpacked
_LIBRARIES = ("combdash", "numpy", "scipy", "numba", "dynesty", "bilby")


def claim_folder(folder: Path) -> Path:
    """Check before the work starts that nothing will be lost, and return where samples go."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder.")
    theirs = [name for name in (SUMMARY, REPORT, _RECIPE, _SAMPLES) if (folder / name).exists()]
    if theirs and not (folder / JOURNAL).is_dir() and not (folder / RECORD).exists():
        raise InputError(f"{folder / theirs[0]} would be overwritten. Choose another folder.")
    return folder / JOURNAL


def _samples_csv(groups: Iterable[tuple[float, str, float, Iterable[Sample]]]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    first = ["duration", "noise", "injected_snr", "sample", "ln_bayes_factor", "error"]
    table.writerow([*first, "stretch_1", "stretch_2", *(f"best_{name}" for name in PARAMETERS)])
    for *labels, samples in groups:
        for one in samples:
            found = one.index, one.ln_bayes_factor, one.error
            table.writerow(
                [*labels, *found, *(*one.stretches, "", "")[:2], *asdict(one.best).values()]
            )
    return text.getvalue()


def _outcome_record(outcome: Outcome) -> dict[str, Any]:
    result = {one.name: getattr(outcome.result, one.name) for one in fields(SearchResult)}
    return {
        "duration": outcome.settings.duration,
        "threshold": outcome.settings.threshold,
        "facts": outcome.facts,
        "result": {**result, "samples": list(outcome.result.samples)},
        "limits": outcome.limits,
        "background": outcome.background,
        "checksums": outcome.checksums,
    }


def _write_analysis(analysis: Analysis, folder: Path) -> dict[str, Any]:
    from combdash.search.bilby_interface import bilby_result

    arrays: dict[str, Any] = {}
    for number, outcome in enumerate(analysis.outcomes):
        label = f"T{outcome.facts.duration:.5g}"
        described = {"data": outcome.facts.badge, "title": outcome.facts.title}
        posterior = bilby_result(outcome.result, label, described)
        posterior.save_to_file(
            str(folder / f"{label}_result.json"), outdir=str(folder), extension="json"
        )
        arrays[f"{number}.frequency"] = outcome.spectrum.frequency
        arrays |= {f"{number}.{name}": values for name, values in outcome.result.samples.items()}
        for one in outcome.spectrum.detectors:
            arrays |= {
                f"{number}.{one.detector}.{key}": getattr(one, key)
                for key in ("strain", "psd", "keep")
            }
    np.savez_compressed(folder / _ARRAYS, **arrays)
    groups = ((duration, one.noise, 0.0, one.samples) for duration, one in analysis.backgrounds)
    (folder / _SAMPLES).write_text(_samples_csv(groups), encoding="utf-8")
    return {"outcomes": list(map(_outcome_record, analysis.outcomes)), "notices": analysis.notices}


def _write_sensitivity(found: Sensitivity, folder: Path) -> dict[str, Any]:
    sets = [(0.0, found.background), *found.signals.items()]
    groups = ((found.facts.duration, found.settings.noise, snr, samples) for snr, samples in sets)
    (folder / _SAMPLES).write_text(_samples_csv(groups), encoding="utf-8")
    return {"facts": found.facts, "background": found.background, "signals": sets[1:]}


def write_results(results: Analysis | Sensitivity, folder: Path, report: str) -> None:
    """The files are staged first, so that a full disk leaves earlier results as they were."""
    journal = claim_folder(folder)
    checksums = (
        results.outcomes[-1].checksums if isinstance(results, Analysis) else results.checksums
    )
    versions = {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
    provenance = {
        "format": FORMAT,
        "versions": versions,
        "seed": results.settings.seed,
        "checksums": checksums,
    }
    try:
        journal.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=journal) as name:
            stage = Path(name)
            writer: Callable = (
                _write_analysis if isinstance(results, Analysis) else _write_sensitivity
            )
            settings = stored(with_paths(results.settings, lambda path: Path(path).name))
            record = {**provenance, "settings": settings, **writer(results, stage)}
            (stage / RECORD).write_text(json.dumps(record, default=asdict), encoding="utf-8")
            (stage / REPORT).write_text(report, encoding="utf-8")
            summary = json.dumps({**provenance, **results.to_json()}, indent=1, ensure_ascii=False)
            (stage / SUMMARY).write_text(summary + "\n", encoding="utf-8")
            save_recipe(results.settings, stage / _RECIPE, relative_to=folder)
            for outdated in (*folder.glob("T[0-9]*_result.json"), folder / _ARRAYS):
                outdated.unlink(missing_ok=True)
            for staged in stage.iterdir():
                staged.replace(folder / staged.name)
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror or error}. The samples "
            "are kept; once that is mended, the same run finishes quickly."
        ) from None


def _read_file(path: Path, name: str) -> bytes:
    """One file of a result folder, or of a zip of one."""
    if path.is_dir():
        file = path / name
        if file.is_symlink():
            raise ValueError(f"{name} is a link")
        with file.open("rb") as stream:
            raw = stream.read(_MAX_BYTES + 1)
    else:
        with zipfile.ZipFile(path) as archive:
            member = next((one for one in archive.namelist() if Path(one).name == name), name)
            with archive.open(member) as stream:
                raw = stream.read(_MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise ValueError(f"{name} is over {_MAX_BYTES // 10**6} MB")
    return raw


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    raw = io.BytesIO(_read_file(path, _ARRAYS))
    if sum(member.file_size for member in zipfile.ZipFile(raw).infolist()) > _MAX_BYTES:
        raise ValueError(f"{_ARRAYS} unpacks to over {_MAX_BYTES // 10**6} MB")
    raw.seek(0)
    return dict(np.load(raw, allow_pickle=False))


def _samples(entries: list[dict[str, Any]]) -> tuple[Sample, ...]:
    return tuple(map(sample_from_json, entries))


def _read_outcome(entry: dict[str, Any], settings: Any, arrays: dict[str, np.ndarray]) -> Outcome:
    facts, result, background = Facts(**entry["facts"]), entry["result"], entry["background"]
    ranges = {name: Range(**result["priors"][name]) for name in PARAMETERS}
    rebuilt = {
        "priors": Priors(**ranges, min_teeth=result["priors"]["min_teeth"]),
        "model": Model(**result["model"]),
        "best": Comb(**result["best"]),
        "run_ln_bayes_factors": tuple(result["run_ln_bayes_factors"]),
        "samples": {name: arrays[name] for name in result["samples"]},
    }
    detectors = tuple(
        DetectorSpectrum(name, *(arrays[f"{name}.{key}"] for key in ("strain", "psd", "keep")))
        for name in facts.detectors
    )
    if background is not None:
        parts = {
            "samples": _samples(background["samples"]),
            "notices": tuple(background["notices"]),
        }
        background = Background(**{**background, **parts})
    if (limits := entry["limits"]) is not None:
        slices = tuple(Limit(**limit) for limit in limits["by_spacing"])
        limits = UpperLimits(Limit(**limits["overall"]), slices)
    return Outcome(
        settings=settings.replace(duration=entry["duration"], threshold=entry["threshold"]),
        facts=facts,
        spectrum=Spectrum(arrays["frequency"], detectors),
        result=SearchResult(**{**result, **rebuilt}),
        limits=limits,
        background=background,
        checksums=entry["checksums"],
    )


def read_results(folder: str | Path) -> Analysis | Sensitivity:
    """What a result folder holds, or a zip of one. The strain is not needed."""
    path = Path(folder)
    try:
        record = json.loads(_read_file(path, RECORD))
        if record["format"] != FORMAT:
            raise ValueError(f"it has format {record['format']}, which needs a newer combdash")
        settings = from_stored(record["settings"])
        if "signals" in record:
            signals = {snr: _samples(samples) for snr, samples in record["signals"]}
            background = _samples(record["background"])
            return Sensitivity(
                settings, Facts(**record["facts"]), background, signals, record["checksums"]
            )
        arrays, outcomes = _read_arrays(path), []
        for number, entry in enumerate(record["outcomes"]):
            prefix = f"{number}."
            own = {
                key.removeprefix(prefix): one
                for key, one in arrays.items()
                if key.startswith(prefix)
            }
            outcomes.append(_read_outcome(entry, settings, own))
        return Analysis(settings, tuple(outcomes), tuple(record["notices"]))
    except FileNotFoundError:
        raise InputError(
            f"{path.name} is not a finished result folder: {RECORD} is missing."
        ) from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} cannot be opened as results: {str(error)[:200]}.") from None
