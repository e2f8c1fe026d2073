"""Finished samples on disk, a line each, so that a broken run resumes where it stopped."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from combdash.errors import WorkerError
from combdash.progress import Progress
from combdash.search.common.comb import Comb
from combdash.significance.executors import Executor
from combdash.significance.trials import Sample

__all__ = ["collect", "fingerprint", "sample_from_json"]

_DIGEST_LENGTH = 32  # hexadecimal digits


def fingerprint(*things: Any) -> str:
    """A digest of every number in some dataclasses and arrays, and of the release."""
    digest = hashlib.sha256(version("combdash").encode())

    def feed(thing: Any) -> None:
        if is_dataclass(thing):
            digest.update(type(thing).__name__.encode())
            feed([getattr(thing, field.name) for field in fields(thing) if field.compare])
        elif isinstance(thing, list | tuple):
            digest.update(f"[{len(thing)}".encode())
            for part in thing:
                feed(part)
        elif isinstance(thing, np.ndarray):
            digest.update(f"{thing.dtype}{thing.shape}".encode() + thing.tobytes())
        else:
            digest.update(f"{thing};".encode())

    feed(things)
    return digest.hexdigest()[:_DIGEST_LENGTH]


def sample_from_json(entry: dict[str, Any]) -> Sample:
    """A sample, from the JSON of its fields."""
    converted = {
        "best": Comb.from_json(entry["best"]),
        "stretches": tuple(entry.get("stretches", ())),
        "by_spacing": tuple(entry.get("by_spacing", ())),
    }
    return Sample(**{**entry, **converted})


def _read(path: Path) -> dict[int, Sample]:
    """The whole samples in a journal, by their number."""
    if not path.is_file():
        return {}
    samples = {}
    for line in path.read_bytes().splitlines():
        try:
            sample = sample_from_json(json.loads(line))
        except (ValueError, KeyError, TypeError):  # cut short by a kill or a full disk
            continue
        samples[sample.index] = sample
    return samples


def collect(
    trials: Callable[[int], Sample],
    numbers: Sequence[int],
    folder: Path,
    executor: Executor,
    progress: Progress,
    watch: Callable[[list[Sample]], None] | None = None,
) -> tuple[Sample, ...]:
    """The samples of the trials with these `numbers`. Only those that `folder` lacks are run.

    The file is named by the trials' fingerprint, so other data or settings never find it.
    `watch` sees the list of samples each time that it grows.
    """
    if not numbers:
        return ()
    path = folder / f"{fingerprint(trials)}.jsonl"
    stored = _read(path)
    samples = [stored[number] for number in numbers if number in stored]
    missing = [number for number in numbers if number not in stored]
    count = len(numbers)

    def announce() -> None:
        if watch is not None and samples:
            watch(samples)
        progress.update(len(samples) / count, f"{len(samples)} of {count} samples")

    announce()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as journal:
            # With nothing to run, no workers are started and no cluster is called.
            for sample in executor.run(trials, missing, progress) if missing else ():
                # The line break comes first, to close a line that an earlier run left open.
                journal.write(b"\n" + json.dumps(asdict(sample)).encode())
                journal.flush()
                samples.append(sample)
                announce()
    except OSError as error:
        raise WorkerError(
            f"Samples cannot be stored: {error.strerror or error}. Those finished are kept; "
            "once that is mended, the same run resumes."
        ) from error
    return tuple(sorted(samples, key=lambda sample: sample.index))
