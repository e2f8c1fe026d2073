"""The frequencies and delays that a merger's remnant sets."""

from __future__ import annotations

import math
from dataclasses import dataclass

__all__ = ["SOLAR_MASS_SECONDS", "Remnant"]

SOLAR_MASS_SECONDS = 4.925491e-6  # GM☉/c³
_PLANCK_SECONDS = 5.391247e-44


@dataclass(frozen=True)
class Remnant:
    """A Kerr exterior of detector-frame `mass` (M☉) and dimensionless `spin`."""

    mass: float
    spin: float

    @property
    def seconds(self) -> float:
        """The mass as a time."""
        return self.mass * SOLAR_MASS_SECONDS

    def time_delay(self, eta: float = 1.0) -> float:
        """t_d in seconds, for a wall at ε = (l_Planck/M)^η outside the horizon."""
        depth = math.log(self.seconds / _PLANCK_SECONDS)
        return 2 * eta * depth * (1 + 1 / math.sqrt(1 - self.spin**2)) * self.seconds

    @property
    def spacing_scale(self) -> float:
        """R̄ in Hz: teeth are R̄/η apart. The paper's printed constant, 583, is 5% too high."""
        return 1 / self.time_delay()

    @property
    def ringdown_omega(self) -> float:
        """Mω of the l = m = 2 quasinormal mode, by the fit of Berti, Cardoso and Will."""
        return 1.5251 - 1.1568 * (1 - self.spin) ** 0.1292

    @property
    def ringdown_quality(self) -> float:
        return 0.7 + 1.4187 * (1 - self.spin) ** -0.499

    @property
    def ringdown_frequency(self) -> float:
        """f_RD in Hz. Above it the cavity no longer traps waves."""
        return self.ringdown_omega / (2 * math.pi * self.seconds)

    @property
    def horizon_frequency(self) -> float:
        """f_H in Hz, twice the horizon's rate of rotation. The barrier lets nothing out there."""
        return self.spin / (1 + math.sqrt(1 - self.spin**2)) / (2 * math.pi * self.seconds)
