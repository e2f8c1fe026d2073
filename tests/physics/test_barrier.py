"""The barrier's R and 𝒯, against check values, conservation of flux and a published table."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from combdash.physics.barrier import barrier
from combdash.physics.spline import Spline
from combdash.physics.teukolsky import scatter, separation_constant

# spin, ω, λ, |R|², arg R, |𝒯|, arg 𝒯
CHECK_VALUES = [
    (0, 0.2, 4.000000, 0.99913241, 2.70302, 0.0294549, 0.99171),
    (0, 0.4, 4.000000, 0.31017867, -1.88824, 0.830555, 2.77137),
    (0.7, -0.4, 5.888714, 0.05228105, 2.36455, 1.38393, -2.62205),
    (0.7, -0.3, 5.412216, 0.62925191, -2.50845, 0.935639, -1.38023),
    (0.7, -0.1, 4.467983, 0.99994482, -0.56554, 0.0167493, 0.07370),
    (0.7, 0.1, 3.534610, 1.00000768, -0.18063, 0.00486771, -0.46464),
    (0.7, 0.2, 3.071692, 1.00021263, -0.36959, 0.0148838, -0.59332),
    (0.7, 0.35, 2.381695, 1.00253352, -1.11430, 0.0205548, -0.66311),
    (0.7, 0.45, 1.924449, 0.97556368, -1.58450, 0.0475476, 2.72928),
    (0.7, 0.55, 1.469274, 0.35935739, -1.18854, 0.40617, -2.46272),
    (0.95, 0.65, -0.029035, 1.15357991, 1.17979, 0.132182, 2.05035),
    (0.95, 0.8, -0.938231, 0.05845079, 0.05540, 0.299181, 0.54483),
]


@pytest.mark.parametrize("row", CHECK_VALUES)
def test_check_values(row):
    spin, omega, separation, reflected, arg_r, size_t, arg_t = row
    (r,), (t,) = scatter(spin, np.array([omega]))
    assert separation_constant(spin, np.array([omega]))[0] == pytest.approx(separation, abs=1e-6)
    assert abs(r) ** 2 == pytest.approx(reflected, abs=1e-8)
    assert abs(t) == pytest.approx(size_t, rel=1e-5)
    assert np.angle([r, t]) == pytest.approx([arg_r, arg_t], abs=1e-5)


@pytest.mark.parametrize("spin", [0.0, 0.3, 0.69, 0.95])
def test_flux_is_conserved_and_the_splines_follow_the_equation(spin):
    omega = np.random.default_rng(0).uniform(-1.1, 1.1, 40)
    r, t = scatter(spin, omega)
    k = omega - spin / (1 + np.sqrt(1 - spin**2))
    assert abs(r) ** 2 + omega / k * abs(t) ** 2 == pytest.approx(1, abs=1e-8)
    assert barrier(spin).reflection(omega) == pytest.approx(r, abs=1e-4)


def test_reflection_matches_the_authors_table(shared):
    omega, reflected = np.loadtxt(shared / "data/echomase/barrier-chi0.69.dat").T
    assert abs(barrier(0.69).reflection(omega)) ** 2 == pytest.approx(reflected, abs=2.2e-4)


@pytest.mark.parametrize(("spin", "largest"), [(0.67, 1.00174), (0.8, 1.01244), (0.95, 1.17233)])
def test_superradiance(spin, largest):
    assert barrier(spin).amplification ** 2 == pytest.approx(largest, abs=1e-5)


def test_the_spline_is_scipys():
    rng = np.random.default_rng(0)
    nodes, values = np.cumsum(rng.uniform(0.5, 1.5, 40)), rng.standard_normal(80).view(complex)
    x = rng.uniform(-1, nodes[-1] + 1, (3, 200))
    assert Spline(nodes, values)(x) == pytest.approx(CubicSpline(nodes, values)(x), abs=1e-10)
