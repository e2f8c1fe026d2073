"""Scattering off the Kerr light-ring barrier, for a wave that leaves the cavity.

Units are G = c = M = 1, the mode is l = m = 2 with s = −2, and time goes as exp(−iωt). With
y = r − r₊ the Teukolsky equation is y²·p(y)·U″ + y·u(y)·U′ + v(y)·U = 0, for polynomials p, u, v.
The solution that is purely outgoing far away is carried in to y = (r₊ − r₋)/2. There it is split
into the two waves that leave and approach the horizon, whose amplitudes give R and 𝒯.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from combdash.arrays import ComplexArray, FloatArray
from combdash.physics.remnant import horizon_omega

__all__ = ["Scattering", "scatter", "separation_constant"]

# With these truncations the tests find flux conserved to 10⁻⁸, for spins up to 0.95.
_HIGHEST_HARMONIC = 16  # l
_HORIZON_TERMS = 60  # of the series about the horizon, which is summed at half its range
_FAR_TERMS = 15  # of the asymptotic series
_FAR = 30  # |ωy|, at which that is summed
_TAYLOR_TERMS = 28  # in each step from there inwards
_LONGEST_STEP = 4  # in |ωy|
_SHRINKING_FROM = 10  # |ωy|, below which each step is a share of the way that is left
_E_FOLDS_A_STEP = 0.25  # that share is then about a fifth, which even a spin of 0.99 can bear


class Scattering(NamedTuple):
    """R and 𝒯 at each frequency, normalised to flux: |R|² + (ω/k)|𝒯|² = 1, with k = ω − ω_H."""

    reflection: ComplexArray
    transmission: ComplexArray


class _RadialWave(NamedTuple):
    """A solution at one radius, for each frequency."""

    value: ComplexArray  # U
    slope: ComplexArray  # U′

    def times(self, factor: ComplexArray) -> _RadialWave:
        return _RadialWave(factor * self.value, factor * self.slope)


def _wronskian(first: _RadialWave, second: _RadialWave) -> ComplexArray:
    return first.value * second.slope - first.slope * second.value


def _shifted(coefficients: ComplexArray, y: ComplexArray) -> ComplexArray:
    """A polynomial's coefficients in powers of the distance from y, by Horner's scheme."""
    shifted = coefficients.copy()
    degree = len(shifted) - 1
    for lowest in range(degree):
        for power in range(degree - 1, lowest - 1, -1):
            shifted[power] += y * shifted[power + 1]
    return shifted


def separation_constant(spin: float, omega: FloatArray) -> FloatArray:
    """λ at each Mω: from the spheroidal equation's lowest eigenvalue, in spherical harmonics."""
    ell = np.arange(2, _HIGHEST_HARMONIC + 1)
    coupling = (ell[1:] ** 2 - 4) / (ell[1:] * np.sqrt(4 * ell[1:] ** 2 - 1))
    cosine = np.diag(4 / (ell * (ell + 1))) + np.diag(coupling, 1) + np.diag(coupling, -1)  # cos θ
    c = spin * omega
    stacked = c[:, None, None]
    operator = np.diag(ell * (ell + 1) - 2) - stacked**2 * (cosine @ cosine) - 4 * stacked * cosine
    # The last row and column of cos²θ lack their term from the next harmonic.
    lowest = np.linalg.eigvalsh(operator[:, :-1, :-1])[:, 0]
    return lowest + c**2 - 4 * c


class _RadialEquation:
    """The Teukolsky equation at many frequencies, and its solutions where they are matched."""

    def __init__(self, spin: float, omega: FloatArray) -> None:
        d = 2 * np.sqrt(1 - spin**2)  # r₊ − r₋
        self.d = d
        self.horizon = 1 + d / 2  # r₊
        self.omega = omega
        self.k = omega - horizon_omega(spin)
        self.separation = separation_constant(spin, omega)
        self._matched_at = d / 2  # y

        # Teukolsky's K is k0 + k1·y + ω·y².
        k0 = 2 * self.horizon * self.k
        k1 = 2 * self.horizon * omega
        b = self.separation + 8j * omega * self.horizon
        self._horizon_power = 1j * k0 / d
        # The polynomials' coefficients, from y⁰ to y⁴.
        self._p = (d**2, 2 * d, 1, 0, 0)
        self._u = (-(d**2), -3 * d, -2, 0, 0)
        self._v = np.array(
            [
                k0**2 + 2j * d * k0,
                2 * k0 * k1 + 2j * d * k1 + 4j * k0 - d * b,
                k1**2 + 2 * k0 * omega - 6j * d * omega + 4j * k1 - b,
                2 * k1 * omega - 4j * omega,
                omega**2,
            ]
        )

    def _on_power(self, j: int, power: ComplexArray) -> ComplexArray:
        """The coefficient of y^(power + j) when the equation acts on y^power."""
        return self._p[j] * power * (power - 1) + self._u[j] * power + self._v[j]

    def _on_wave(self, j: int, power: ComplexArray) -> ComplexArray:
        """The same, when it acts on exp(iωy)·y^power."""
        term = self._on_power(j, power)
        if j >= 1:
            term = term + 1j * self.omega * (2 * power * self._p[j - 1] + self._u[j - 1])
        if j >= 2:
            term = term - self.omega**2 * self._p[j - 2]
        return term

    def _horizon_series(self, power: ComplexArray) -> _RadialWave:
        """The solution that starts as y^power, by Frobenius's series."""
        orders = np.arange(_HORIZON_TERMS)[:, None]
        powers = power + orders
        on_powers = [self._on_power(j, powers) for j in range(5)]
        terms = [np.ones_like(power)]
        for n in range(1, _HORIZON_TERMS):
            steps_back = range(1, min(n, 4) + 1)
            earlier = sum(terms[n - j] * on_powers[j][n - j] for j in steps_back)
            terms.append(-earlier / on_powers[0][n])
        y = self._matched_at
        series = np.array(terms) * y**orders * y**power
        return _RadialWave(series.sum(axis=0), (series * powers).sum(axis=0) / y)

    def horizon_waves(self) -> tuple[_RadialWave, _RadialWave]:
        """The solutions that go as exp(ikr*) and as Δ²·exp(−ikr*) at the horizon."""
        d = self.d
        inner = 1 - d / 2  # r₋
        # What is left of the tortoise coordinate r* at the horizon, without its term in ln y.
        tortoise = self.horizon - 2 * self.horizon / d * np.log(2) - 2 * inner / d * np.log(d / 2)
        leaving = self._horizon_series(self._horizon_power)
        approaching = self._horizon_series(2 - self._horizon_power)
        return (
            leaving.times(np.exp(1j * self.k * tortoise)),
            approaching.times(d**2 * np.exp(-1j * self.k * tortoise)),
        )

    def _far_series(self, y: ComplexArray) -> _RadialWave:
        """The solution that goes as r³·exp(iωr*), by its asymptotic series at a large y."""
        omega = self.omega
        power = 3 + 2j * omega
        terms = [np.ones(len(omega), dtype=complex)]
        for n in range(1, _FAR_TERMS):
            steps_back = range(1, min(n, 3) + 1)
            earlier = sum(terms[n - j] * self._on_wave(3 - j, power - n + j) for j in steps_back)
            terms.append(earlier / (2j * omega * n))
        powers = power - np.arange(_FAR_TERMS)[:, None]
        series = np.array(terms) * y**powers * np.exp(1j * omega * (y + self.horizon - np.log(4)))
        return _RadialWave(series.sum(axis=0), (series * (1j * omega + powers / y)).sum(axis=0))

    def _about(self, y: ComplexArray, step: ComplexArray) -> ComplexArray:
        """The equation in x, where the radius is y + x·step, as (3, 7, frequencies).

        Entry j of the three rows multiplies x^j·U″, x^(j−1)·U′ and x^(j−2)·U.
        """
        terms = np.zeros((3, 7, len(y)), dtype=complex)
        terms[0, 2:5] = np.array(self._p[:3])[:, None]
        terms[1, 2:5] = np.array(self._u[:3])[:, None]
        terms[2, 2:7] = self._v
        terms[0, :5] = _shifted(terms[0, :5], y)
        terms[1, 1:5] = _shifted(terms[1, 1:5], y)
        terms[2, 2:7] = _shifted(terms[2, 2:7], y)
        return terms * step ** np.arange(7)[:, None]

    def _carried(self, wave: _RadialWave, y: ComplexArray, step: ComplexArray) -> _RadialWave:
        """A solution at y + step, by its Taylor series about y."""
        equation = self._about(y, step)
        equation = (equation[:, :0:-1] / equation[0, 0]).copy()  # from the earliest term on
        depth = equation.shape[1]
        # Zeros come before the first term, so that each has as many earlier ones.
        orders = np.arange(-depth, _TAYLOR_TERMS)[:, None]
        terms = np.zeros((len(orders), len(y)), dtype=complex)
        terms[depth] = wave.value
        terms[depth + 1] = wave.slope * step
        derivatives = np.stack([orders * (orders - 1.0), orders, np.ones_like(orders)], axis=2)
        # One real product then gives what multiplies each earlier term.
        as_real = equation.transpose(1, 0, 2).view(float)
        for n in range(2, _TAYLOR_TERMS):
            earlier = slice(n, n + depth)
            factors = (derivatives[earlier] @ as_real).view(complex)[:, 0]
            terms[depth + n] = (factors * terms[earlier]).sum(axis=0) * (-1 / (n * (n - 1)))
        return _RadialWave(terms.sum(axis=0), (orders * terms).sum(axis=0) / step)

    def _path(self) -> ComplexArray:
        """Radii from far out in the complex plane to the matching point, as (points, frequencies).

        A Taylor series spans neither many wavelengths, nor much of the way to y = 0. So the steps
        are even while |ωy| is large, and then shrink with y.
        """
        near = self._matched_at
        size = np.abs(self.omega)
        even = np.arange(_FAR, _SHRINKING_FROM, -_LONGEST_STEP)[:, None] / size
        e_folds = np.log1p(_SHRINKING_FROM / (size * near))
        steps = int(np.ceil(e_folds.max() / _E_FOLDS_A_STEP))
        shrinking = near * np.expm1(np.linspace(1, 0, steps + 1)[:, None] * e_folds)
        return near + 1j * np.sign(self.omega) * np.vstack([even, shrinking])

    def outgoing_wave(self) -> _RadialWave:
        """The solution that goes as r³·exp(iωr*) far away, carried in to the matching point.

        The path comes in from the complex plane, parallel to the imaginary axis. U grows along it,
        so errors die out. On the real axis they would grow as r⁴.
        """
        path = self._path()
        wave = self._far_series(path[0])
        for here, there in pairwise(path):
            wave = self._carried(wave, here, there - here)
        return wave


def _starobinsky(spin: float, omega: FloatArray, separation: FloatArray) -> ComplexArray:
    """D − 12iω, whose squared size is the Teukolsky-Starobinsky constant."""
    c = spin * omega
    d_squared = (
        ((separation + 2) ** 2 + 8 * c - 4 * c**2) * (separation**2 + 72 * c - 36 * c**2)
        + 96 * (2 * separation + 3) * c * (c - 1)
        - 144 * c**2
    )
    return np.sqrt(d_squared) - 12j * omega


def scatter(spin: float, omega: FloatArray) -> Scattering:
    """R and 𝒯 at each Mω. They are singular at ω = 0 and ω = ω_H."""
    equation = _RadialEquation(spin, omega)
    leaving, approaching = equation.horizon_waves()
    outgoing = equation.outgoing_wave()
    # outgoing = incident·leaving + reflected·approaching
    wronskian = _wronskian(leaving, approaching)
    incident = _wronskian(outgoing, approaching) / wronskian
    reflected = _wronskian(leaving, outgoing) / wronskian

    # These factors turn amplitudes of U into amplitudes of flux.
    k = equation.k
    horizon = equation.horizon
    epsilon = equation.d / (8 * horizon)
    inward = 16 * (2 * horizon) ** 4 * k * (k + 2j * epsilon) ** 2 * (k + 4j * epsilon)
    outward = (2 * horizon) ** 1.5 * k * (k + 2j * epsilon)
    return Scattering(
        reflection=inward / _starobinsky(spin, omega, equation.separation) * reflected / incident,
        transmission=outward / (omega**2 * incident),
    )
