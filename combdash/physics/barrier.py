"""The Kerr light-ring barrier's reflection R and transmission 𝒯, tabulated against Mω.

They are for a wave that leaves the cavity. `teukolsky` computes them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from combdash.arrays import ComplexArray, FloatArray
from combdash.physics.remnant import horizon_omega
from combdash.physics.spline import Spline
from combdash.physics.teukolsky import scatter

__all__ = ["Barrier", "barrier"]

# The table's Mω. Its nodes lie half a step to either side of zero, where the equation is singular.
_NODE_STEP = 0.005
_NODE_COUNT = 480
_NODES = _NODE_STEP * (np.arange(_NODE_COUNT) - (_NODE_COUNT - 1) / 2)
# It is singular at ω_H too, so a node this near to that is moved by so much.
_TOO_NEAR = 1e-6
_MOVED_BY = 1e-5
_TRAPPED = 0.2, 0.9  # of the ringdown's frequency: the band over which the mean delay is taken
# Of 60 kB each. Catalogues give spins to two decimals, so this holds them all.
_KEPT_BARRIERS = 128


@dataclass(frozen=True, eq=False)
class Barrier:
    """R(Mω) and 𝒯(Mω) as splines through the nodes `omega`, which span |Mω| < 1.2."""

    omega: FloatArray
    reflection: Callable[[FloatArray], ComplexArray]
    transmission: Callable[[FloatArray], ComplexArray]

    @cached_property
    def amplification(self) -> float:
        """The largest |R|. Superradiance lifts it above 1 for a spinning remnant."""
        return float(np.abs(self.reflection(self.omega)).max())

    def dispersion(self, omega: FloatArray, ringdown: float) -> FloatArray:
        """The phase of R, less the straight line that it follows below the ringdown's Mω.

        That line is a delay of the barrier's own. Without it, the teeth are 1/t_d apart on average.
        """
        slope, offset = _mean_phase(self, ringdown)
        turns = (np.angle(self.reflection(omega)) - offset - slope * omega) / (2 * np.pi)
        return 2 * np.pi * (turns - np.rint(turns))


@lru_cache(maxsize=_KEPT_BARRIERS)
def _mean_phase(table: Barrier, ringdown: float) -> tuple[float, float]:
    """The slope and the offset of the line that the phase of R follows."""
    low, high = _TRAPPED
    trapped = table.omega[(table.omega > low * ringdown) & (table.omega < high * ringdown)]
    phase = np.unwrap(np.angle(table.reflection(trapped)))
    slope, offset = np.polyfit(trapped, phase, 1)
    return slope, offset


@lru_cache(maxsize=_KEPT_BARRIERS)
def barrier(spin: float) -> Barrier:
    """The barrier of a remnant with this dimensionless spin."""
    singular = np.abs(_NODES - horizon_omega(spin)) < _TOO_NEAR
    omega = np.where(singular, _NODES + _MOVED_BY, _NODES)
    reflection, transmission = scatter(spin, omega)
    return Barrier(omega, Spline(omega, reflection), Spline(omega, transmission))
