"""Numba kernels. Each is tested against the plain likelihood."""

import os
from pathlib import Path

from combdash.data.cache import cache_folder, is_writable

# Numba keeps compiled code beside its source or in the user's home, and fails if it can do neither.
if not os.environ.get("NUMBA_CACHE_DIR") and not is_writable(Path(__file__).parent / "__pycache__"):
    import numba

    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(cache_folder("kernels"))
