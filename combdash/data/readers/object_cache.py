"""The folder of the cache in which Python objects are kept as files."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from combdash.data.cache import cache_folder, mark_used, staged, strain_cap, trim

__all__ = ["cached_file"]

# Hexadecimal digits of the content's SHA-256 in a file's name: 64 bits.
_DIGEST_DIGITS = 16
# Downloaded strain may take this many times the room that objects get.
_STRAIN_TO_OBJECTS = 10


def cached_file(stem: str, digest: str, suffix: str, write: Callable[[Path], object]) -> str:
    """The path of an object's file, which `write` makes unless it is there already.

    The name holds `digest`, a hash of the content, so that equal objects share a file.
    """
    path = cache_folder("series") / f"{stem}_{digest[:_DIGEST_DIGITS]}{suffix}"
    if not path.exists():
        with staged(path) as unfinished:
            write(unfinished)
        trim(path.parent, strain_cap() / _STRAIN_TO_OBJECTS, [path])
    mark_used([path])
    return str(path)
