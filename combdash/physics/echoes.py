"""Echo waveforms A and B. The paper does not define its own, so these are reconstructions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import fftfreq, ifft, next_fast_len

from combdash.arrays import ComplexArray, FloatArray
from combdash.errors import InputError
from combdash.physics.barrier import barrier
from combdash.physics.remnant import Remnant

__all__ = ["MODELS", "Echo", "stable_reflectivity"]

_PACKET_CENTRE, _PACKET_WIDTH = 0.28, 0.15  # model B's first pulse, in Mω


def stable_reflectivity(spin: float) -> float:
    """A wall that reflects almost everything, and still damps every mode."""
    return min(0.998, 0.9995 / barrier(spin).amplification)


@dataclass(frozen=True)
class Echo:
    """A cavity between a wall and the barrier, fed by the ringdown (A) or from inside (B)."""

    model: Literal["A", "B"]
    remnant: Remnant
    time_delay: float
    reflectivity: float = 0.998
    wall_phase: float = math.pi

    @property
    def eta(self) -> float:
        """The wall's depth."""
        return self.time_delay / self.remnant.time_delay()

    @property
    def shift(self) -> float:
        """f₀ of the comb that the resonances at positive frequency follow."""
        return -self.wall_phase / (2 * math.pi) % 1

    def check_stable(self) -> None:
        limit = 1 / barrier(self.remnant.spin).amplification
        if self.reflectivity >= limit:
            raise InputError(
                f"This cavity is unstable: at spin {self.remnant.spin:g} the ergoregion amplifies "
                f"waves by more than a wall of reflectivity {self.reflectivity:g} absorbs, so they "
                f"grow without end. Keep the reflectivity below {math.floor(limit * 1e5) / 1e5:g}."
            )

    def round_trip(self, frequency: FloatArray) -> ComplexArray:
        """q: what one bounce multiplies a wave by. Resonances lie where its phase is 2πn."""
        table, omega = barrier(self.remnant.spin), self._omega(frequency)
        travel = 2 * np.pi * frequency * self.time_delay + self.wall_phase
        travel += table.dispersion(omega, self.remnant.ringdown_omega)
        return self.reflectivity * np.abs(table.reflection(omega)) * np.exp(1j * travel)

    def transfer_function(self, frequency: FloatArray) -> ComplexArray:
        """𝒯/(1 − q): the cavity's response after all of its pulses."""
        self.check_stable()
        transmission = barrier(self.remnant.spin).transmission(self._omega(frequency))
        return transmission / (1 - self.round_trip(frequency))

    def spectrum(self, frequency: FloatArray, pulses: int) -> ComplexArray:
        """h(f) of the first `pulses` echoes, at either sign of f, for time going as exp(−iωt)."""
        self.check_stable()
        table = barrier(self.remnant.spin)
        inside = np.abs(2 * np.pi * self.remnant.seconds * frequency) <= table.omega[-1]
        f = frequency[inside]
        omega, q = self._omega(f), self.round_trip(f)
        if self.model == "A":
            real = self.remnant.ringdown_omega
            damping = 1j * real / (2 * self.remnant.ringdown_quality)
            first = 0.5j * (1 / (omega - real + damping) + 1 / (omega + real + damping)) * q
        else:
            packet = np.exp(-((omega - _PACKET_CENTRE) ** 2) / (2 * _PACKET_WIDTH**2))
            first = table.transmission(omega) * packet * np.exp(2j * np.pi * f * self.time_delay)
        h = np.zeros(len(frequency), dtype=complex)
        h[inside] = first * (1 - q**pulses) / (1 - q)
        return h

    def series(self, samples: int, sample_rate: float, delay: float = 0.0) -> ComplexArray:
        """z(t − delay), from half a delay t_d before the first echo. A detector sees Re[F·z]."""
        pulses = math.ceil(samples / sample_rate / self.time_delay) + 1
        length = next_fast_len(math.ceil(2 * (pulses + 1) * self.time_delay * sample_rate))
        frequency = fftfreq(length, 1 / sample_rate)
        shift = np.exp(2j * np.pi * frequency * (self.time_delay / 2 - delay))
        # The conjugate turns the physicist's sign convention into NumPy's.
        return sample_rate * ifft(np.conj(self.spectrum(frequency, pulses)) * shift)[:samples]

    def _omega(self, frequency: FloatArray) -> FloatArray:
        top = barrier(self.remnant.spin).omega[-1]
        return np.clip(2 * np.pi * self.remnant.seconds * frequency, -top, top)


MODELS = {
    "A": Echo("A", Remnant(69.0, 0.7), 0.3),
    "B": Echo("B", Remnant(62.0, 0.67), 1 / 3.84),
}
