"""Where downloads and other results worth keeping are stored."""

import atexit
import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from combdash.errors import InputError

__all__ = ["cache_folder", "cache_root", "is_writable", "mark_used", "strain_cap", "trim"]

_USUAL_GB = 10
_ABANDONED = 3600  # seconds, after which a part of a download is no longer arriving


def cache_root() -> Path:
    """`COMBDASH_CACHE` if set, else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("COMBDASH_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("combdash")


def is_writable(folder: Path) -> bool:
    """It makes the folder, if it can."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _until_exit() -> Path:
    folder = tempfile.mkdtemp(prefix="combdash-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def cache_folder(name: str) -> Path:
    """A folder in the cache, or where that is read-only, one that lasts as long as the program."""
    if not is_writable(folder := cache_root() / name):
        (folder := _until_exit() / name).mkdir(exist_ok=True)
    return folder


def strain_cap() -> float:
    """The bytes of downloaded strain that are kept. Samples and series get a tenth each."""
    text = os.environ.get("COMBDASH_CACHE_GB") or str(_USUAL_GB)
    if not re.fullmatch(r"\d*\.?\d+(e-?\d)?", text):
        raise InputError(f"COMBDASH_CACHE_GB is {text[:20]!r}. Give a number of gigabytes.")
    return float(text) * 1e9


def mark_used(paths: Iterable[Path]) -> None:
    """By their time of access: a new time of change would make them other files to a reader."""
    for path in paths:
        with suppress(OSError):
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


def trim(folder: Path, cap: float, keep: Collection[Path] = ()) -> None:
    """Delete the files that have gone unused for longest, until the rest take `cap` bytes."""
    files = []
    for path in folder.rglob("*"):
        with suppress(OSError):  # another process may be trimming too
            if path.is_file() and path.suffix != ".lock":
                status = path.stat()
                files.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    total = sum(size for _, size, _ in files)
    for used, size, path in sorted(files):
        arriving = path.parent != folder and time.time() - used < _ABANDONED
        if total > cap and path not in keep and not arriving:
            with suppress(OSError):
                path.unlink()
                total -= size
