"""Compiling the kernels while the user reads the opening page.

It is done by small searches in a process of its own, which holds up no page. The server's first
search then loads what is ready, and waits for what is under way.
"""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from typing import Any

__all__ = ["compile_kernels", "compile_kernels_meanwhile"]

# No lower than a job's own, since a job may be waiting for a kernel that this process compiles.
_NICENESS = 3
# Nothing reads their results, so the searches are small.
_DATA = {"source": "simulated", "event": "GW150914", "duration": 3.0}
_ROUGH = {"engine": "importance", "tolerance": 0.5}
# The nested engine's kernels are also those with which the importance engine follows a signal.
_NESTED = {"engine": "nested", "runs": 1, "live_points": 30}
# Each search's preset and options, the likeliest to be wanted first.
_SEARCHES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("2021", _ROUGH),
    ("2021", _NESTED),
    ("later", _ROUGH),
    ("later", _NESTED),
    ("train", {**_ROUGH, "refined": True}),
)


def compile_kernels() -> None:
    """Run a small search of each kind."""
    from combdash.analysis.preparing.observation import observe
    from combdash.search.common.options import EngineOptions
    from combdash.settings.model import Snapshot

    for preset, chosen in _SEARCHES:
        observation = observe(Snapshot({**_DATA, "preset": preset}))
        options = EngineOptions(**chosen)
        observation.method.search(observation.spectrum, observation.priors, options)


@cache  # once for a server
def compile_kernels_meanwhile() -> None:
    """Start the process that compiles whatever has not been compiled. It ends with this one."""
    command = [sys.executable, "-P", "-m", __name__]  # -P: nothing comes from the user's folder
    quiet = subprocess.DEVNULL
    with suppress(OSError):  # the first search then compiles for itself
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        atexit.register(process.kill)


def _main() -> None:
    from combdash.collector import collect_seldom
    from combdash.search.vector.folders import all_compiled_marker

    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    marker = all_compiled_marker()
    if marker.exists():
        return
    collect_seldom()
    compile_kernels()
    marker.parent.mkdir(parents=True, exist_ok=True)
    marker.touch()


if __name__ == "__main__":
    _main()
