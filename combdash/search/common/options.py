"""The options that tell an engine how hard to work, and what it reports as it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from combdash.arrays import FloatArray

__all__ = ["Engine", "EngineOptions", "LivePoints", "OtherHalf"]

Engine = Literal["nested", "importance", "bilby"]


@dataclass(frozen=True, eq=False)
class LivePoints:
    """A nested run at one moment."""

    run: int  # from 0
    step: int  # the number of live points replaced so far
    ln_bayes_factor: float  # so far
    ceiling: float  # the most that the live points could still make of it
    spacing: FloatArray  # Hz, of some of the live points
    amplitude: FloatArray  # strain/Hz, of the same


class OtherHalf(NamedTuple):
    """A finished search, whose B will be averaged with that of the next."""

    ln_bayes_factor: float
    error: float  # one standard error of that


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    """Which engine integrates a likelihood, and how finely. Each reads only its own fields."""

    engine: Engine = "nested"
    seed: int = 0
    runs: int = 3  # nested and bilby: independent runs, whose B are averaged
    live_points: int = 1000  # nested and bilby
    tolerance: float = 0.03  # importance: the standard error in ln B to reach
    posterior_samples: int = 2000  # to return; a background needs only a few
    # Whether the posterior will be read. The train then carries it beyond the bank, as intervals
    # need, and the comb takes no short cut.
    refined: bool = False
    # importance: where all that matters is whether ln B exceeds this, stop once that is certain.
    compared_with: float | None = None
    # importance, for the comb: `tolerance` is then for the mean of this B and its own.
    averaged_with: OtherHalf | None = None
    watch: Callable[[LivePoints], None] | None = field(default=None, compare=False)  # nested
