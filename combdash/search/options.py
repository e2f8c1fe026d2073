"""How hard an engine works."""

from dataclasses import dataclass
from typing import Literal

__all__ = ["EngineOptions"]


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    engine: Literal["nested", "importance", "bilby"] = "nested"
    seed: int = 0
    runs: int = 3  # nested and bilby
    live_points: int = 1000  # nested and bilby
    tolerance: float = 0.03  # importance: the standard error in ln B to reach
    posterior_samples: int = 2000  # importance; a background needs only a few
    # importance: where all that matters is whether ln B exceeds this, stop once that is certain.
    compared_with: float | None = None
