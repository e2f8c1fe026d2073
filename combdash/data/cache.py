"""Where downloads and other results worth keeping are stored."""

import os
from pathlib import Path

from platformdirs import user_cache_path

__all__ = ["cache_root"]


def cache_root() -> Path:
    """`COMBDASH_CACHE` if set, else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("COMBDASH_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("combdash")
