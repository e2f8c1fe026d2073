"""Where the searches of many samples run, and where their results are kept."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from combdash.data.cache import cache_folder, cache_root, strain_cap, trim
from combdash.progress import Progress
from combdash.significance.executors import Executor
from combdash.significance.journal import collect
from combdash.significance.trials import Sample

__all__ = ["TrialRunner"]

_CACHED = "samples"  # the folder's name in the cache
_CACHE_SHARE = 0.1  # of the room that strain may take


def _cached_samples() -> Path:
    """The cache's folder of samples, trimmed to its share of the room."""
    folder = cache_folder(_CACHED)
    trim(folder, _CACHE_SHARE * strain_cap())
    return folder


@dataclass(frozen=True)
class TrialRunner:
    """The workers that run trials, and the folder that keeps them. Neither changes a result."""

    executor: Executor = field(default_factory=Executor)
    journal: Path = field(default_factory=_cached_samples)
    shares_events: bool = True  # with every other run, through the cache

    def folders_to_write(self) -> list[Path]:
        """Where a searched event is kept."""
        shared = [cache_folder(_CACHED)] if self.shares_events else []
        return list(dict.fromkeys([self.journal, *shared]))

    def folders_to_read(self) -> list[Path]:
        """Where one may be found, which includes a cache that is read-only."""
        shared = [cache_root() / _CACHED] if self.shares_events else []
        return list(dict.fromkeys([*self.folders_to_write(), *shared]))

    def trim_cache(self) -> None:
        """Keep the cache within its cap, after events have been added to it."""
        if self.shares_events:
            _cached_samples()

    def collect(
        self,
        trials: Callable[[int], Sample],
        count: int,
        progress: Progress,
        watch: Callable[[list[Sample]], None] | None = None,
    ) -> tuple[Sample, ...]:
        """Trials 0 to `count` − 1, run unless the journal has them. `watch` sees them come in."""
        return self.collect_numbered(trials, range(count), progress, watch)

    def collect_numbered(
        self,
        trials: Callable[[int], Sample],
        numbers: Sequence[int],
        progress: Progress,
        watch: Callable[[list[Sample]], None] | None = None,
    ) -> tuple[Sample, ...]:
        """The same for any `numbers` of trials, which come back in rising order."""
        return collect(trials, numbers, self.journal, self.executor, progress, watch)
