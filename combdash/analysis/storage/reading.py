"""A result folder, read back without running anything that is in it."""

from __future__ import annotations

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from combdash.analysis.checks.result import Check, Picture
from combdash.analysis.facts import Facts
from combdash.analysis.limits.result import EchoLimit, LimitPoint
from combdash.analysis.outcome import Analysis, Outcome
from combdash.analysis.population.record import EventRecord, Skipped
from combdash.analysis.population.result import Population
from combdash.analysis.sensitivity import Sensitivity
from combdash.analysis.storage.layout import (
    ARRAYS,
    FORMAT,
    RECORD,
)
from combdash.analysis.storage.migration import from_format_1
from combdash.errors import InputError
from combdash.search.comb import Comb, Model
from combdash.search.comb_limits import Limit, UpperLimits
from combdash.search.priors import Priors
from combdash.search.result import SearchResult
from combdash.search.train.likelihood import Train
from combdash.settings.recipe import from_stored
from combdash.significance.journal import sample_from_json
from combdash.significance.p_values import Background
from combdash.significance.trials import Sample
from combdash.spectrum.network import DetectorSpectrum, Spectrum

__all__ = ["read_results"]

_MAX_BYTES = 300_000_000  # of each file, unpacked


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
    raw = io.BytesIO(_read_file(path, ARRAYS))
    if sum(member.file_size for member in zipfile.ZipFile(raw).infolist()) > _MAX_BYTES:
        raise ValueError(f"{ARRAYS} unpacks to over {_MAX_BYTES // 10**6} MB")
    raw.seek(0)
    return dict(np.load(raw, allow_pickle=False))


def _samples(entries: list[dict[str, Any]]) -> tuple[Sample, ...]:
    return tuple(map(sample_from_json, entries))


def _read_outcome(entry: dict[str, Any], settings: Any, arrays: dict[str, np.ndarray]) -> Outcome:
    facts, result, background = Facts(**entry["facts"]), entry["result"], entry["background"]
    rebuilt = {
        "priors": Priors.from_json(result["priors"]),
        "model": Model(**result["model"]),
        "best": Comb.from_json(result["best"]),
        "run_ln_bayes_factors": tuple(result["run_ln_bayes_factors"]),
        "best_train": Train.from_json(result["best_train"]) if result.get("best_train") else None,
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
        checks=tuple(
            Check(**{**one, "picture": Picture(**one["picture"])}) for one in entry["checks"]
        ),
        echo_limits=tuple(
            EchoLimit(**{**one, "points": tuple(LimitPoint(**point) for point in one["points"])})
            for one in entry["echo_limits"]
        ),
        checksums=entry["checksums"],
    )


def read_results(folder: str | Path) -> Analysis | Sensitivity | Population:
    """What a result folder holds, or a zip of one. The strain is not needed."""
    path = Path(folder)
    try:
        record = json.loads(_read_file(path, RECORD))
        if record["format"] not in range(1, FORMAT + 1):
            raise ValueError(f"it has format {record['format']}, which needs a newer combdash")
        settings = from_stored(record["settings"])
        if record["format"] == 1:
            from_format_1(record, settings)
        if "population" in record:
            entries = tuple(
                Skipped(one["event"], one["skipped"])
                if "skipped" in one
                else EventRecord.from_stored(one)
                for one in record["population"]
            )
            return Population(settings, entries, tuple(record["notices"]))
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
