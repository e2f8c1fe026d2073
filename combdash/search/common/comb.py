"""A comb of equal, evenly spaced teeth. Every method describes its best fit as one."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import numpy as np

from combdash.arrays import ComplexArray, FloatArray, IntArray
from combdash.spectrum.network import Response, Responses

__all__ = [
    "EDGE_SLACK",
    "LEAST_LORENTZIAN_REACH",
    "LORENTZIAN_REACH",
    "PARAMETERS",
    "Comb",
    "CombForm",
    "Likelihood",
    "Tooth",
    "comb_template",
    "nearest_tooth",
]

EDGE_SLACK = 1e-7  # bins; a band edge that falls on a bin includes it, whatever the rounding
# How far a Lorentzian tooth extends from its centre, as in arXiv:2308.01017: to where it has
# fallen to a fifth of its height, and over a few bins however narrow it is.
LORENTZIAN_REACH = math.sqrt(24)  # half-widths
LEAST_LORENTZIAN_REACH = 3.0  # bins

Tooth = Literal["triangle", "lorentzian"]
Likelihood = Literal["per-bin", "per-tooth"]  # one unknown phase for each


@dataclass(frozen=True)
class CombForm:
    """The choices about a comb that a search holds fixed. The defaults are the 2021 method's."""

    tooth: Tooth = "triangle"
    likelihood: Likelihood = "per-bin"
    coherent: bool = True  # whether the detectors share the unknown phases
    gap_centre: float = 0.0  # Hz; f_H for a comb in two bands


@dataclass(frozen=True)
class Comb:
    """One point of the search: teeth at (n + shift)·spacing, and the detectors' response."""

    spacing: float  # Δf, Hz
    shift: float  # f₀, in spacings
    amplitude: float  # A, strain/Hz
    width: float  # a triangle's full base f_w in Hz, or a Lorentzian's damping rate γ in 1/s
    f_min: float  # Hz; the band that the teeth fill
    f_max: float
    gap: float = 0.0  # full width in Hz of the empty band around `CombForm.gap_centre`
    phase: float = np.pi  # φ₀, the second detector's phase against the first's, in radians
    amplitude_ratio: float = 1.0  # the second detector's amplitude over the first's
    time_lag: float = 0.0  # Δt = t_first − t_second, in seconds
    further: Responses = ()  # of any detectors after the one that the three above describe

    @property
    def responses(self) -> Responses:
        """The response of each detector after the first."""
        return Response(self.amplitude_ratio, self.phase, self.time_lag), *self.further

    def to_json(self) -> dict[str, Any]:
        entry = asdict(self)
        if self.further == ():
            del entry["further"]
        return entry

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Comb:
        further = tuple(Response(**response) for response in entry.get("further", ()))
        return cls(**{**entry, "further": further})


# The fields of `Comb` that have a prior, in order.
PARAMETERS = tuple(field.name for field in fields(Comb) if field.name != "further")


def nearest_tooth(comb: Comb, frequency: FloatArray) -> IntArray:
    """The number n of the tooth that each bin belongs to."""
    return np.floor(frequency / comb.spacing - comb.shift + 0.5).astype(np.int64)


def _triangle(offset: FloatArray, base: float) -> FloatArray:
    """A tooth of height 1 at `offset` Hz from its centre. Its full `base` is in Hz too."""
    return np.maximum(1 - np.abs(offset) / (base / 2), 0)


def _lorentzian(offset: FloatArray, damping: float, duration: float) -> ComplexArray:
    """The transform of an oscillation that is damped at a rate γ and cut off after `duration`."""
    detuning = 2 * np.pi * offset
    reach = max(LORENTZIAN_REACH * damping, 2 * np.pi * LEAST_LORENTZIAN_REACH / duration)
    reached = np.abs(detuning) < reach
    pole = damping + 1j * detuning[reached]
    tooth = np.zeros(offset.shape, complex)
    tooth[reached] = damping / pole * (1 - np.exp(-duration * pole))
    return tooth


def comb_template(
    comb: Comb, form: CombForm, frequency: FloatArray, duration: float
) -> FloatArray | ComplexArray:
    """h(f) in strain/Hz, on bins 1/`duration` apart: real for triangles, else complex."""
    offset = frequency - (nearest_tooth(comb, frequency) + comb.shift) * comb.spacing
    shape: FloatArray | ComplexArray
    if form.tooth == "triangle":
        shape = _triangle(offset, comb.width)
    else:
        shape = _lorentzian(offset, comb.width, duration)
    slack = EDGE_SLACK / duration
    in_band = (frequency >= comb.f_min - slack) & (frequency <= comb.f_max + slack)
    in_gap = np.abs(frequency - form.gap_centre) < comb.gap / 2
    return comb.amplitude * shape * (in_band & ~in_gap)
