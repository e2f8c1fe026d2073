"""The bank's shapes made continuous: any remnant, any wall, and an envelope that can bend."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from combdash.arrays import FloatArray
from combdash.physics.barrier import barrier
from combdash.physics.remnant import SIGMAS_AT_90, SOLAR_MASS_SECONDS, Remnant, UncertainRemnant
from combdash.search.train.shapes import (
    ENVELOPES,
    WALLS,
    Profile,
    Shape,
    first_pulse,
    sides,
    thermal_wall,
)

__all__ = ["CHIRP", "ENVELOPE", "PHASED", "SHAPE_COLUMNS", "WALL", "Family", "family"]

# A shape's columns. The data tell f_RD, so that stands in the mass's place. `WALL` is a fraction
# of the walls' prior. The envelope is multiplied by exp(tilt·x + bend·x² + i·chirp·x²).
LN_RINGDOWN, SPIN, WALL, TILT, BEND, CHIRP, ENVELOPE, PHASED = range(SHAPE_COLUMNS := 8)
_WARPS = np.array([0.4, 0.2, 0.3])  # the widths of the last three's normal priors
_WARP_CENTRE, _WARP_UNIT = 0.6, 0.3  # of x, in units of f_RD
# Each wall of the bank spreads its prior between two of these.
_REFLECTIVITIES, _HEATS = (1.0, 0.985, 0.94, 0.8, 0.6), (0.6, 1.7, 5.0, 15.0)
_WALL_EDGES = np.cumsum([0, *WALLS.values()])
_COLD = len(_REFLECTIVITIES) - 1
_SPINS, _POINTS, _TOP = 7, 320, 2.0  # of the tables, which reach so many times f_RD
_SPIN_SIGMAS = 3.5


class Family:
    """Tables against spin and f/f_RD. Every method takes many shapes at once, one to a row."""

    def __init__(self, remnant: UncertainRemnant) -> None:
        bounds = remnant.lightest, remnant.median, remnant.heaviest
        low, self._medians, high = np.array([(one.mass, one.spin) for one in bounds])
        self._medians[1] = min(self._medians[1], 0.95)
        self._below, self._above = (
            np.maximum(np.abs(end - self._medians) / SIGMAS_AT_90, [1e-3 * low[0], 1e-3])
            for end in (low, high)
        )
        ends = self._medians[1] + _SPIN_SIGMAS * np.array([-self._below[1], self._above[1]])
        self._spins = np.linspace(max(ends[0], 0), min(ends[1], 0.951), _SPINS)
        # The prior's width in each continuous column.
        self.widths = np.array([self._above[0] / self._medians[0], self._above[1], 0.3, *_WARPS])
        # W, the barrier's loss and its phase, each for the two combs.
        self._table = np.empty((_SPINS, len(ENVELOPES), 2, 2, _POINTS, 3), np.complex64)
        for node, spin in enumerate(self._spins.tolist()):
            self._fill(self._table[node], Remnant(1.0, spin))

    @staticmethod
    def _fill(table: np.ndarray, remnant: Remnant) -> None:
        top, scattering = remnant.ringdown_omega, barrier(remnant.spin)
        upward = np.minimum(np.linspace(0, _TOP, _POINTS) * top, scattering.omega[-1])
        trapped = int(_WARP_CENTRE / _TOP * _POINTS)
        for (number, name), phased, comb in product(enumerate(ENVELOPES), range(2), range(2)):
            sign, envelope = sides(name)[comb]
            omega = sign * upward
            first = first_pulse(remnant, omega, envelope, bool(phased))
            loss = -np.log(np.abs(scattering.reflection(omega)) + 1e-9)
            delay = np.unwrap(scattering.dispersion(omega, top))
            delay -= 2 * np.pi * np.round(delay[trapped] / (2 * np.pi))
            if phased and envelope == "ringdown":  # its first echo has bounced once already
                first *= np.exp(1j * delay)
            columns = np.conj(first) if sign > 0 else first, loss + 1j * delay, omega
            table[number, phased, comb] = np.transpose(columns)

    @staticmethod
    def row(shape: Shape) -> list[float]:
        """One of the bank's."""
        wall, remnant = list(WALLS).index(shape.wall), shape.remnant
        kinds = list(ENVELOPES).index(shape.envelope), float(shape.barrier_phase)
        middle = _WALL_EDGES[wall : wall + 2].mean()
        return [np.log(remnant.ringdown_frequency), remnant.spin, middle, 0, 0, 0, *kinds]

    @staticmethod
    def mass(shapes: FloatArray) -> FloatArray:
        omega = Remnant(1.0, np.clip(shapes[:, SPIN], 0, 0.99)).ringdown_omega  # type: ignore[arg-type]
        return omega / (2 * np.pi * SOLAR_MASS_SECONDS * np.exp(shapes[:, LN_RINGDOWN]))

    def ln_prior(self, shapes: FloatArray) -> FloatArray:
        """Of the continuous columns. Mass and spin are as in `UncertainRemnant`."""
        mass, spin, wall = self.mass(shapes), shapes[:, SPIN], shapes[:, WALL]
        off = np.column_stack([mass, spin]) - self._medians
        widths = np.where(off < 0, self._below, self._above)
        remnant = np.log(mass) - np.sum((off / widths) ** 2 / 2 + np.log(widths), axis=1)
        warps = np.sum((shapes[:, TILT : CHIRP + 1] / _WARPS) ** 2, axis=1) / 2
        inside = (spin >= self._spins[0]) & (spin <= self._spins[-1]) & (wall > 0) & (wall < 1)
        return np.where(inside, remnant - warps, -np.inf)

    def _looked_up(self, shapes: FloatArray, relative: FloatArray) -> np.ndarray:
        """As (columns, shapes, combs, frequencies), straight between the table's entries."""
        along = np.interp(shapes[:, SPIN], self._spins, np.arange(_SPINS) * (1 - 1e-9))
        place = np.minimum(relative / _TOP, 1 - 1e-9) * (_POINTS - 1)
        node, point = along.astype(np.intp), place.astype(np.intp)
        kinds = shapes[:, ENVELOPE].astype(np.intp), shapes[:, PHASED].astype(np.intp)
        first = np.ravel_multi_index((node, *kinds, 0, 0), self._table.shape[:-1])
        index = first[:, None, None] + np.arange(2)[:, None] * _POINTS + point[:, None]
        rows = self._table.view(np.float32).reshape(-1, 6)
        up = (place - point).astype(np.float32)[:, None, :, None]
        low, high = (
            rows.take(at, axis=0) * (1 - up) + rows.take(at + 1, axis=0) * up
            for at in (index, index + len(rows) // _SPINS)
        )
        between = low + (high - low) * (along - node).astype(np.float32)[:, None, None, None]
        return np.moveaxis(between.view(np.complex64), -1, 0)

    def pulses(self, shapes: FloatArray, frequency: FloatArray) -> tuple[Profile, FloatArray]:
        """The first pulse and one bounce, and the wall's loss, as (shapes, combs, frequencies)."""
        relative = frequency * np.exp(-shapes[:, LN_RINGDOWN, None])
        first, bounce, omega = self._looked_up(shapes, relative)
        _, spin, wall, tilt, bend, chirp, envelope, phased = shapes.T[:, :, None, None]
        x = np.clip((relative[:, None] - _WARP_CENTRE) / _WARP_UNIT, -2, 2).astype(np.float32)
        size, angle = (one.astype(np.float32) for one in (tilt * x + bend * x**2, chirp * x**2))
        warp = np.exp(size) * (np.cos(angle) + 1j * np.sin(angle))
        reflectivity = np.interp(wall, _WALL_EDGES[: _COLD + 1], _REFLECTIVITIES)
        loss, delay = -np.log(reflectivity) + 0 * bounce.real, bounce.imag.astype(float)
        if (hot := shapes[:, WALL] > _WALL_EDGES[_COLD]).any():
            heat = np.exp(np.interp(wall[hot], _WALL_EDGES[_COLD:], np.log(_HEATS)))
            loss[hot], phase = thermal_wall(omega.real[hot], np.clip(spin[hot], 0, 0.99), heat)
            delay[hot] += phase
        mirrored = envelope == list(ENVELOPES).index("mirrored")
        signs = np.where(mirrored, -1, 1) * np.array([[1], [-1]])
        offset = delay * (-signs * phased / (2 * np.pi))
        return Profile(first * warp, offset, bounce.real + loss), loss


@lru_cache(maxsize=4)
def family(remnant: UncertainRemnant) -> Family:
    return Family(remnant)
