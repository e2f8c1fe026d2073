"""Aligned-spin merger waveforms in closed form: the fit of Ajith et al. (arXiv:0909.2867).

The libraries that hold later fits do not install on Windows, and a lag needs no better one.
Frequencies are written as x = πMf, for the total mass M, and v = x^(1/3) is the orbital speed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray
from combdash.physics.remnant import SOLAR_MASS_SECONDS

__all__ = ["SingleComplexArray", "peak_strain", "waveforms"]

_MEGAPARSEC_SECONDS = 1.029271e14  # the time that light takes

SingleComplexArray = NDArray[np.complex64]

# In the two tables, the columns multiply ν, νχ, νχ², ν², ν²χ and ν³. Their sum is what each row's
# quantity has beyond its value for a test mass.
_PHASE_ORDERS = np.array([0, 2, 3, 4, 6, 7])  # the power of v in each row's term of the phase
_PHASE_TABLE = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [-920.9, 492.1, 135, 6742, -1053, -1.34e4],
        [1.702e4, -9566, -2182, -1.214e5, 2.075e4, 2.386e5],
        [-1.254e5, 7.507e4, 1.338e4, 8.735e5, -1.657e5, -1.694e6],
        [-8.898e5, 6.31e5, 5.068e4, 5.981e6, -1.415e6, -1.128e7],
        [8.696e5, -6.71e5, -3.008e4, -5.838e6, 1.514e6, 1.089e7],
    ]
)
# The rows are x at the merger, x of the ringdown, the ringdown's width, and x at the end.
_FREQUENCY_TABLE = np.array(
    [
        [0.6437, 0.827, -0.2706, -0.05822, -3.935, -7.092],
        [0.1469, -0.1228, -0.02609, -0.0249, 0.1701, 2.325],
        [-0.4098, -0.03523, 0.1008, 1.829, -0.02017, -2.87],
        [-0.1331, -0.08172, 0.1451, -0.2714, 0.1279, 4.922],
    ]
)
_TIME_ZERO_AT = 0.9  # of the ringdown's frequency: the waveform passes through this at t = 0


class _SeriesInV(NamedTuple):
    """A sum of powers of v for each binary."""

    coefficients: FloatArray  # (binaries, terms)
    powers: FloatArray  # (terms,), of x = v³

    @classmethod
    def of(cls, by_power_of_v: dict[float, FloatArray]) -> _SeriesInV:
        return cls(np.hstack(list(by_power_of_v.values())), np.array(list(by_power_of_v)) / 3)

    def times(self, factor: FloatArray) -> _SeriesInV:
        return self._replace(coefficients=factor * self.coefficients)

    def at(self, x: FloatArray) -> FloatArray:
        """Its value at one x for each binary, as (binaries, 1)."""
        return np.sum(self.coefficients * x**self.powers, axis=1, keepdims=True)

    def on(self, pi_mass: FloatArray, frequency: FloatArray) -> NDArray[np.float32]:
        """Its values as (binaries, frequencies). Each power of x = πM·f splits into two factors."""
        of_binary = (self.coefficients * pi_mass**self.powers).astype(np.float32)
        return of_binary @ (frequency ** self.powers[:, None]).astype(np.float32)


class _FittedBinaries:
    """The fit for many binaries at once. Each of their numbers has the shape (binaries, 1)."""

    def __init__(self, binaries: FloatArray) -> None:
        chirp_mass, nu, chi = (column[:, None] for column in binaries.T)
        self._nu = nu
        self._chi = chi
        self._pi_mass = np.pi * SOLAR_MASS_SECONDS * chirp_mass / nu**0.6  # πM in seconds
        self._monomials = np.hstack([nu, nu * chi, nu * chi**2, nu**2, nu**2 * chi, nu**3])
        mode = 1 - 0.63 * (1 - chi) ** 0.3  # Mω of a test mass's ringdown
        test_mass = (
            1 - 4.455 * (1 - chi) ** 0.217 + 3.521 * (1 - chi) ** 0.26,
            mode / 2,
            mode * (1 - chi) ** 0.45 / 4,
            0.3236 + 0.04894 * chi + 0.01346 * chi**2,
        )
        frequencies = np.hstack(test_mass) + self._monomials @ _FREQUENCY_TABLE.T
        self._merger, self._ringdown, self._width, self._end = frequencies.T[..., None]

    def turns(self, frequency: FloatArray) -> FloatArray:
        """The phase Ψ over 2π, of shape (binaries, frequencies)."""
        chi = self._chi
        without_spin = [1, 3715 / 756, -16 * np.pi, 15293365 / 508032, 0, 0]  # of a test mass
        coefficients = self._monomials @ _PHASE_TABLE.T + without_spin
        coefficients[:, 2:4] += np.hstack([113 * chi / 3, -405 * chi**2 / 8])
        coefficients *= 3 / (128 * self._nu)
        powers = (_PHASE_ORDERS - 5) / 3  # of x
        # The slope dΨ/dx is a time. Taking it away at one frequency moves that one to t = 0.
        slopes = coefficients * powers * (_TIME_ZERO_AT * self._ringdown) ** (powers - 1)
        coefficients = np.hstack([coefficients, -np.sum(slopes, axis=1, keepdims=True)])
        powers = np.append(powers, 1)
        return (coefficients / (2 * np.pi) * self._pi_mass**powers) @ frequency ** powers[:, None]

    def amplitude(self, frequency: FloatArray) -> NDArray[np.float32]:
        """|h| of shape (binaries, frequencies): an inspiral, a plunge and a Lorentzian, joined."""
        inspiral = self._inspiral()
        plunge = self._plunge()
        plunge = plunge.times(inspiral.at(self._merger) / plunge.at(self._merger))

        def in_hertz(x: FloatArray) -> NDArray[np.float32]:
            return (x / self._pi_mass).astype(np.float32)

        hertz = frequency.astype(np.float32)
        detuning = (hertz - in_hertz(self._ringdown)) / in_hertz(self._width / 2)
        size = plunge.at(self._ringdown).astype(np.float32) / (1 + detuning**2)
        np.copyto(size, plunge.on(self._pi_mass, frequency), where=hertz < in_hertz(self._ringdown))
        np.copyto(size, inspiral.on(self._pi_mass, frequency), where=hertz < in_hertz(self._merger))
        np.copyto(size, 0, where=hertz >= in_hertz(self._end))
        return size

    def _inspiral(self) -> _SeriesInV:
        second_order = 451 * self._nu / 168 - 323 / 224
        third_order = (27 / 8 - 11 * self._nu / 6) * self._chi
        return _SeriesInV.of({-3.5: np.ones_like(self._nu), -1.5: second_order, -0.5: third_order})

    def _plunge(self) -> _SeriesInV:
        first_order = 1.4547 * self._chi - 1.8897
        second_order = 1.6557 - 1.8153 * self._chi
        return _SeriesInV.of({-2: np.ones_like(self._chi), -1: first_order, 0: second_order})


def waveforms(frequency: FloatArray, binaries: FloatArray) -> SingleComplexArray:
    """h(f) of shape (binaries, frequencies), in any unit, reaching the ringdown near t = 0.

    Each binary is a row: its chirp mass in M☉, its symmetric mass ratio ν and its aligned spin χ.
    """
    fitted = _FittedBinaries(binaries)
    turns = fitted.turns(frequency)
    turns -= np.rint(turns)
    # Single precision is quicker, and is enough once the whole turns are gone.
    angle = turns.astype(np.float32) * (-2 * np.pi)
    size = fitted.amplitude(frequency)
    h = np.empty(size.shape, np.complex64)
    np.multiply(size, np.cos(angle), out=h.real)
    np.multiply(size, np.sin(angle), out=h.imag)
    return h


def peak_strain(mass_1: FloatArray, mass_2: FloatArray, distance: FloatArray) -> FloatArray:
    """The strain at a merger's peak, seen face on from overhead. Masses in M☉, distance in Mpc."""
    total = mass_1 + mass_2
    ratio = mass_1 * mass_2 / total**2
    # Numerical relativity's |h₂₂|·D/(νM) at the peak is 1.445 for a test mass, and 1.575 for equal
    # ones. Spins change it by a few per cent.
    mode = ratio * (1.445 + 0.52 * ratio)
    face_on = np.sqrt(5 / (4 * np.pi))  # the spin-weighted harmonic
    return face_on * mode * total * SOLAR_MASS_SECONDS / (distance * _MEGAPARSEC_SECONDS)
