"""The decorators that compile kernels, once for all workers and runs."""

from __future__ import annotations

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from combdash.data.locks import one_at_a_time
from combdash.progress import COMPILING_LOG
from combdash.search.vector.folders import kernel_folder

__all__ = ["inlined", "kernel"]

# Kernels never allocate, so reference counting (_nrt) would be pure cost. Nor does C call them.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

# For a function that only kernels call.
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


class _KernelCache(FunctionCache):
    """Numba's cache of one function, which loads machine code without preparing the compiler.

    That would take 0.3 s in every process, and the compiler prepares itself if it is needed.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # the code that unpacks a kernel's arguments calls it
        compiled = None
        with self._guard_against_spurious_io_errors():
            compiled = self._load_overload(sig, target_context)
        if compiled is None:
            logging.getLogger(COMPILING_LOG).info("compiling %s", self._py_func.__name__)
        return compiled


def _cache_in(folder: Path, function: Callable[..., Any]) -> _KernelCache:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _KernelCache(function)
    finally:
        numba.config.CACHE_DIR = usual


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, on its first call. It runs without the GIL.

    While one process compiles it, the others wait, and then load the result.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = kernel_folder(Path(function.__code__.co_filename))
    dispatcher._cache = _cache_in(folder, function)
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, as it does for a kernel that another one calls.
        with global_compiler_lock, one_at_a_time(folder / f"{function.__name__}.lock"):
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher
