"""The signal model: a comb of equal, evenly spaced teeth."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from combdash.arrays import ComplexArray, FloatArray, IntArray
from combdash.spectrum.network import Response, Responses

__all__ = ["EDGE_SLACK", "PARAMETERS", "Comb", "Model", "comb_template", "nearest_tooth"]

EDGE_SLACK = 1e-7  # bins; a band edge that falls on a bin includes it, whatever the rounding


@dataclass(frozen=True)
class Model:
    """The choices that a search holds fixed. The defaults are the 2021 method."""

    tooth: Literal["triangle", "lorentzian"] = "triangle"
    likelihood: Literal["per-bin", "per-tooth"] = "per-bin"  # one unknown phase for each
    coherent: bool = True  # whether the detectors share those phases
    gap_centre: float = 0.0  # Hz; f_H for a comb in two bands
    # One phase for the whole train: in place of the comb above, or averaged with it.
    train: Literal["", "alone", "averaged"] = ""

    @property
    def comb(self) -> Model:
        return replace(self, train="")

    def to_json(self) -> dict[str, Any]:
        entry = {name: value for name, value in asdict(self).items() if value != ""}
        return entry | ({"likelihood": "train"} if self.train else {})


@dataclass(frozen=True)
class Comb:
    """One point of the search: teeth at (n + shift)·spacing, and the detectors' response."""

    spacing: float  # Δf, Hz
    shift: float  # f₀, in spacings
    amplitude: float  # A, strain/Hz
    width: float  # a triangle's full base f_w in Hz, or a Lorentzian's damping rate γ in 1/s
    f_min: float
    f_max: float
    gap: float = 0.0  # full width in Hz of the empty band around `Model.gap_centre`
    phase: float = np.pi
    amplitude_ratio: float = 1.0
    time_lag: float = 0.0
    further: Responses = ()  # of any detectors after the one that the three above describe

    @property
    def responses(self) -> Responses:
        return Response(self.amplitude_ratio, self.phase, self.time_lag), *self.further

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value != ()}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Comb:
        further = tuple(Response(**one) for one in entry.get("further", ()))
        return cls(**{**entry, "further": further})


PARAMETERS = tuple(field.name for field in fields(Comb) if field.name != "further")


def nearest_tooth(comb: Comb, frequency: FloatArray) -> IntArray:
    """The number n of the tooth that each bin belongs to."""
    return np.floor(frequency / comb.spacing - comb.shift + 0.5).astype(np.int64)


def comb_template(
    comb: Comb, model: Model, frequency: FloatArray, duration: float
) -> FloatArray | ComplexArray:
    """h(f) in each bin: real for triangles, complex for Lorentzians."""
    offset = frequency - (nearest_tooth(comb, frequency) + comb.shift) * comb.spacing
    if model.tooth == "triangle":
        shape = np.maximum(1 - np.abs(offset) / (comb.width / 2), 0)
    else:
        # A damped oscillation that is cut off after `duration`.
        detuning = 2 * np.pi * offset
        pole = comb.width + 1j * detuning
        reach = max(np.sqrt(24) * comb.width, 6 * np.pi / duration)
        shape = (np.abs(detuning) < reach) * comb.width / pole * (1 - np.exp(-duration * pole))
    slack = EDGE_SLACK / duration
    in_band = (frequency >= comb.f_min - slack) & (frequency <= comb.f_max + slack)
    in_gap = np.abs(frequency - model.gap_centre) < comb.gap / 2
    return comb.amplitude * shape * (in_band & ~in_gap)
