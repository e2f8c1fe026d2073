"""What a train's pulses look like, and how each bounce changes them.

Pulse n has the spectrum W(f)·q(f)ⁿ, where q = R_w·R̃ is one bounce. Their sum is a comb whose
tooth k is a damped sine of amplitude W(f_k): its frequency follows from q's phase, and its damping
from q's size. A cavity rings at positive and negative frequencies, which makes two combs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.arrays import ComplexArray, FloatArray
from combdash.physics.barrier import barrier
from combdash.physics.remnant import Remnant

__all__ = [
    "ENVELOPES",
    "MOST_LOSS",
    "WALLS",
    "Profile",
    "Shape",
    "first_pulse",
    "sides",
    "thermal_wall",
]

# Each with its prior. A wall is its reflectivity, or one that reflects only near f_H, as a wall in
# equilibrium with the horizon does: exp(−|ω − ω_H|/2T), with T a multiple of Hawking's.
WALLS = {1.0: 0.35, 0.97: 0.2, 0.9: 0.15, 0.7: 0.1, -1.0: 0.05, -3.0: 0.08, -9.0: 0.07}
# Fed by the ringdown; leaking out from inside; or any smooth pulse, high, middling or low.
ENVELOPES = {"ringdown": 0.3, "inside": 0.15, "high": 0.15, "middle": 0.15, "low": 0.1}
ENVELOPES["mirrored"] = 0.15  # from inside, and stronger at negative frequencies
_SMOOTH = {"high": (0.85, 0.12), "middle": (0.6, 0.25), "low": (0.3, 0.2)}  # in units of f_RD
_INSIDE = 0.6, 0.35  # the same, of a pulse that starts inside the cavity
_LASTING = 0.15  # the loss from which the weaker comb fades out
MOST_LOSS = 1.2  # −ln|q|, beyond which a tooth is as wide as the spacing, and fades out


@dataclass(frozen=True, eq=False)
class Profile:
    """One comb, at some positive frequencies."""

    amplitude: ComplexArray  # of a tooth at the stretch's start, in NumPy's convention
    offset: FloatArray  # of a tooth from the even comb, in spacings
    loss: FloatArray  # −ln|q|


@dataclass(frozen=True)
class Shape:
    remnant: Remnant
    wall: float  # a key of `WALLS`: negative for a thermal wall, at so many times Hawking's T
    envelope: str  # a key of `ENVELOPES`
    barrier_phase: bool

    @property
    def reflectivity(self) -> float:
        """For a thermal wall, at f_H."""
        return self.wall if self.wall > 0 else 1.0

    def combs(self, frequency: FloatArray) -> tuple[Profile, Profile]:
        """The stronger comb, and the weaker."""
        first, second = (self._comb(frequency, *one) for one in sides(self.envelope))
        # Teeth of a few pulses are so wide that the stronger comb's would catch them too.
        lasting = np.clip(2 - second.loss / _LASTING, 0, 1) * (self.wall > 1 - _LASTING)
        return first, replace(second, amplitude=second.amplitude * lasting)

    def _comb(self, frequency: FloatArray, sign: int, envelope: str) -> Profile:
        remnant, table = self.remnant, barrier(self.remnant.spin)
        omega = sign * np.minimum(2 * np.pi * remnant.seconds * frequency, table.omega[-1])
        first = first_pulse(remnant, omega, envelope, self.barrier_phase)
        wall_loss, wall_phase = (
            (-np.log(self.wall), 0.0)
            if self.wall > 0
            else thermal_wall(omega, remnant.spin, -self.wall)
        )
        loss = -np.log(np.clip(np.abs(table.reflection(omega)), 1e-9, 1)) + wall_loss
        first *= np.exp(np.minimum(loss, MOST_LOSS) / 2 - np.maximum(loss - MOST_LOSS, 0))
        delay = table.dispersion(omega, remnant.ringdown_omega) + wall_phase
        return Profile(
            np.conj(first) if sign > 0 else first,
            -sign * delay / (2 * np.pi) * self.barrier_phase,
            np.minimum(loss, MOST_LOSS),
        )


def sides(envelope: str) -> tuple[tuple[int, str], tuple[int, str]]:
    """The sign of frequency and the envelope of the stronger comb, and of the weaker."""
    if envelope == "mirrored":
        return (-1, envelope), (1, "inside")
    return (1, envelope), (-1, "ringdown")


def first_pulse(remnant: Remnant, omega: FloatArray, envelope: str, phase: bool) -> ComplexArray:
    """W at Mω of either sign, for time going as exp(−iωt), with the barrier's phase or without."""
    top, table = remnant.ringdown_omega, barrier(remnant.spin)
    if envelope == "ringdown":
        damping = 1j * top / (2 * remnant.ringdown_quality)
        poles = 1 / (omega - top + damping) + 1 / (omega + top + damping)
        return np.abs(table.reflection(omega)) * poles
    centre, width = _SMOOTH.get(envelope, _INSIDE)
    packet = np.exp(-(((np.abs(omega) / top - centre) / width) ** 2) / 2) + 0j
    if envelope in _SMOOTH:
        return packet
    return packet * (table.transmission(omega) if phase else abs(table.transmission(omega)))


def thermal_wall(
    omega: FloatArray, spin: FloatArray | float, heat: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Its loss and its phase, at `heat` times Hawking's T. It lets slower waves in deeper."""
    root = np.sqrt(1 - spin**2)
    horizon, hawking = spin / (1 + root), root / (4 * np.pi * (1 + root))
    k = (omega - horizon) / (heat * hawking)
    return np.abs(k) / 2, -k * np.log(np.abs(k) / 2 + 1e-9) / np.pi
