"""Where downloads and other results worth keeping are stored."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

__all__ = ["cache_folder", "cache_root", "is_writable"]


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
