"""Aligned-spin merger waveforms in closed form: the fit of Ajith et al. (arXiv:0909.2867).

The libraries that hold later fits do not install on Windows, and a lag needs no better one.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray
from combdash.physics.remnant import SOLAR_MASS_SECONDS

__all__ = ["waveforms"]

# Each row's coefficients of ν, νχ, νχ², ν², ν²χ and ν³, beyond the test-mass limit.
_PHASE_ORDERS = np.array([0, 2, 3, 4, 6, 7])
_PHASE = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [-920.9, 492.1, 135, 6742, -1053, -1.34e4],
        [1.702e4, -9566, -2182, -1.214e5, 2.075e4, 2.386e5],
        [-1.254e5, 7.507e4, 1.338e4, 8.735e5, -1.657e5, -1.694e6],
        [-8.898e5, 6.31e5, 5.068e4, 5.981e6, -1.415e6, -1.128e7],
        [8.696e5, -6.71e5, -3.008e4, -5.838e6, 1.514e6, 1.089e7],
    ]
)
# πMf at the merger, of the ringdown, of its width, and at the end.
_FREQUENCIES = np.array(
    [
        [0.6437, 0.827, -0.2706, -0.05822, -3.935, -7.092],
        [0.1469, -0.1228, -0.02609, -0.0249, 0.1701, 2.325],
        [-0.4098, -0.03523, 0.1008, 1.829, -0.02017, -2.87],
        [-0.1331, -0.08172, 0.1451, -0.2714, 0.1279, 4.922],
    ]
)


def waveforms(frequency: FloatArray, binaries: FloatArray) -> NDArray[np.complex64]:
    """h(f) of shape (binaries, frequencies), in any unit, reaching the ringdown near t = 0.

    Each binary is a row: its chirp mass in M☉, its symmetric mass ratio ν and its aligned spin χ.
    """
    chirp_mass, nu, chi = (column[:, None] for column in binaries.T)
    terms = np.hstack([nu, nu * chi, nu * chi**2, nu**2, nu**2 * chi, nu**3])
    scale = np.pi * SOLAR_MASS_SECONDS * chirp_mass / nu**0.6  # πM
    tone = 1 - 0.63 * (1 - chi) ** 0.3
    test_mass = (
        1 - 4.455 * (1 - chi) ** 0.217 + 3.521 * (1 - chi) ** 0.26,
        tone / 2,
        tone * (1 - chi) ** 0.45 / 4,
        0.3236 + 0.04894 * chi + 0.01346 * chi**2,
    )
    merger, ringdown, width, end = (np.hstack(test_mass) + terms @ _FREQUENCIES.T).T[..., None]

    series = terms @ _PHASE.T + [1, 3715 / 756, -16 * np.pi, 15293365 / 508032, 0, 0]
    series[:, 2:4] += np.hstack([113 * chi / 3, -405 * chi**2 / 8])
    powers = (_PHASE_ORDERS - 5) / 3  # of πMf
    series *= 3 / (128 * nu)
    slope = np.sum(series * powers * (0.9 * ringdown) ** (powers - 1), axis=1, keepdims=True)
    phase = (series * scale**powers) @ frequency ** powers[:, None] - slope * scale * frequency

    def inspiral(v: FloatArray) -> FloatArray:
        second, third = 451 * nu / 168 - 323 / 224, (27 / 8 - 11 * nu / 6) * chi
        return (1 + v * v * (second + third * v)) / (v * v * v * np.sqrt(v))

    def plunge(v: FloatArray) -> FloatArray:
        return (1 + v * (1.4547 * chi - 1.8897 + v * (1.6557 - 1.8153 * chi))) / (v * v)

    x, v = scale * frequency, np.cbrt(scale) * np.cbrt(frequency)
    joined = inspiral(np.cbrt(merger)) / plunge(np.cbrt(merger))
    ringing = joined * plunge(np.cbrt(ringdown)) / (1 + (2 * (x - ringdown) / width) ** 2)
    size = np.where(x < merger, inspiral(v), np.where(x < ringdown, joined * plunge(v), ringing))
    turned = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    return (size * (x < end)).astype(np.float32) * (np.cos(turned) - 1j * np.sin(turned))
