"""Arrays that are slow to compute, kept in the cache for other workers and later runs."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from combdash.data.cache import cache_folder, mark_used, staged, strain_cap, trim
from combdash.data.locks import one_at_a_time

__all__ = ["kept_arrays"]

Arrays = dict[str, np.ndarray]

_DIGEST_DIGITS = 32  # hexadecimal, of the key's SHA-256 in a file's name: 128 bits
_STRAIN_TO_KEPT = 10  # downloaded strain may take this many times the room that these get
# An archive's checksums cover each array, but not its list of them. So it also holds their number.
_COUNT = "_count"


@cache
def _version() -> str:
    return version("combdash")


def _read(path: Path) -> Arrays | None:
    """The arrays in a file, or None if it is missing or damaged."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        count = int(arrays.pop(_COUNT))
    except Exception:  # damage shows as any of a dozen errors, of zipfile's and NumPy's
        return None
    if count != len(arrays):
        return None
    mark_used([path])
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    """Store the arrays if there is room."""
    contents: dict[str, Any] = {**arrays, _COUNT: len(arrays)}
    with suppress(OSError), staged(path) as unfinished, unfinished.open("wb") as stream:
        np.savez(stream, **contents)
    trim(path.parent, strain_cap() / _STRAIN_TO_KEPT, keep=[path])


def kept_arrays(kind: str, key: str, compute: Callable[[], Arrays]) -> Arrays:
    """The named arrays that `compute` returns, from the cache if it has them.

    `kind` is a word that starts the file's name. `key` is text of any length that spells out all
    that the arrays depend on, besides the package's version. They hold no Python objects.
    While one worker computes them, the others wait for its file.
    """
    digest = hashlib.sha256(f"{_version()}\n{key}".encode()).hexdigest()[:_DIGEST_DIGITS]
    try:
        path = cache_folder("kept") / f"{kind}-{digest}.npz"
    except OSError:  # not even a temporary folder can be made
        return compute()
    arrays = _read(path)
    if arrays is not None:
        return arrays

    lock_file = path.with_suffix(".lock")
    with one_at_a_time(lock_file):
        arrays = _read(path)
        if arrays is None:
            arrays = compute()
            _write(path, arrays)
    # Whoever still waits on the lock will find the arrays, so it has no more use.
    with suppress(OSError):
        lock_file.unlink()
    return arrays
