"""Where downloads and other results worth keeping are stored."""

import atexit
import os
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from combdash.errors import InputError

__all__ = ["cache_folder", "cache_root", "is_writable", "mark_used", "staged", "strain_cap", "trim"]

_DEFAULT_STRAIN_GB = 10  # trades room on the disk against downloading a file again
# A partial download that has not changed for this long is taken to be abandoned.
_ABANDONED_AFTER = 3600  # s


class _CachedFile(NamedTuple):
    last_used: float  # Unix time
    size: int  # bytes
    path: Path


def cache_root() -> Path:
    """`COMBDASH_CACHE` if set, else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("COMBDASH_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("combdash")


def is_writable(folder: Path) -> bool:
    """Whether files can be written in a folder. One that is missing is made."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _temporary_root() -> Path:
    """A stand-in for the cache, which is deleted when the program ends."""
    folder = tempfile.mkdtemp(prefix="combdash-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def cache_folder(name: str) -> Path:
    """A folder in the cache, or where that is read-only, one that lasts as long as the program."""
    folder = cache_root() / name
    if not is_writable(folder):
        folder = _temporary_root() / name
        folder.mkdir(exist_ok=True)
    return folder


def strain_cap() -> float:
    """The bytes of downloaded strain that are kept.

    Background samples, saved gwpy series and kept arrays may each take a tenth as much again.
    """
    gigabytes = os.environ.get("COMBDASH_CACHE_GB") or str(_DEFAULT_STRAIN_GB)
    if not re.fullmatch(r"\d*\.?\d+(e-?\d)?", gigabytes):
        raise InputError(f"COMBDASH_CACHE_GB is {gigabytes[:20]!r}. Give a number of gigabytes.")
    return float(gigabytes) * 1e9


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path`. So nobody ever finds half of that."""
    unfinished = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def mark_used(paths: Iterable[Path]) -> None:
    """Record that files have just been used, so that `trim` takes them last.

    Only the time of access is set. A new time of modification would give a file a new `Stamp`.
    """
    for path in paths:
        with suppress(OSError):
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


def _files_under(folder: Path) -> list[_CachedFile]:
    files = []
    for path in folder.rglob("*"):
        with suppress(OSError):  # another process may be trimming too
            if path.is_file() and path.suffix != ".lock":
                status = path.stat()
                last_used = max(status.st_atime, status.st_mtime)
                files.append(_CachedFile(last_used, status.st_size, path))
    return files


def trim(folder: Path, cap: float, keep: Collection[Path] = ()) -> None:
    """Delete the files that have gone unused for longest, until the rest take `cap` bytes.

    Those in `keep` are spared, and so are recent files in subfolders, where downloads arrive.
    """
    files = _files_under(folder)
    total = sum(file.size for file in files)
    for file in sorted(files):
        is_recent = time.time() - file.last_used < _ABANDONED_AFTER
        is_arriving = is_recent and file.path.parent != folder
        if total > cap and file.path not in keep and not is_arriving:
            with suppress(OSError):
                file.path.unlink()
                total -= file.size
