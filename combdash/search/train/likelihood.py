"""The train's likelihood, written plainly. The kernel is tested against this."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from combdash.arrays import ComplexArray, FloatArray
from combdash.physics.remnant import Remnant
from combdash.search.train.shapes import Profile, Shape
from combdash.spectrum.network import Response, Responses, Spectrum

__all__ = ["TYPICAL_SNRS", "Train", "best_fit", "damping_rate", "ln_likelihood", "teeth"]

# The two combs' complex amplitudes have normal priors, which give these root-mean-square SNRs. The
# first is as wide as a comb's own prior, so that the two searches' B can be averaged.
TYPICAL_SNRS = np.array([20.0, 2.5])


@dataclass(frozen=True)
class Train:
    """One point of the search, but for the amplitudes."""

    shape: Shape
    spacing: float  # 1/t_d, Hz
    shift: float  # f₀ of the stronger comb; the weaker has −f₀
    arrival: float  # of the first pulse, in seconds from the stretch's start
    bands: tuple[tuple[float, float], tuple[float, float]]  # Hz, of each comb
    responses: Responses
    onset: float = 0.0  # seconds from the stretch's start, before which there is no pulse

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Train:
        shape = Shape(**{**entry["shape"], "remnant": Remnant(**entry["shape"]["remnant"])})
        (first, second), responses = (
            entry["bands"],
            tuple(Response(**one) for one in entry["responses"]),
        )
        numbers = entry["spacing"], entry["shift"], entry["arrival"]
        return cls(
            shape,
            *numbers,
            ((first[0], first[1]), (second[0], second[1])),
            responses,
            entry["onset"],
        )


def damping_rate(loss: FloatArray, spacing: float, duration: float) -> FloatArray:
    """γ in 1/s, rounded to 0, 1/T, 2/T, 4/T and so on, which costs a tooth 3% of SNR² at most."""
    doublings = np.floor(np.log2(np.maximum(loss * spacing * duration, 1e-9)) + 0.5)
    return np.where(doublings < 0, 0, 2**doublings / duration)


def teeth(train: Train, comb: int) -> tuple[FloatArray, Profile]:
    """The frequencies of the stronger (0) or weaker (1) comb's teeth, and its profile there."""
    (low, high), shift = train.bands[comb], -train.shift if comb else train.shift
    even = train.spacing * (
        np.arange(np.ceil(low / train.spacing - shift), high / train.spacing - shift) + shift
    )
    profile = train.shape.combs(even)[comb]
    return even + profile.offset * train.spacing, profile


def templates(train: Train, frequency: FloatArray, duration: float) -> ComplexArray:
    """h(f) of each comb: damped sines that are cut off at T, all in step at the first arrival."""
    combs, duration = np.zeros((2, len(frequency)), complex), duration - train.onset
    for comb in range(2):
        centres, profile = teeth(train, comb)
        even = centres - profile.offset * train.spacing
        amplitudes = profile.amplitude * np.exp(-2j * np.pi * even * (train.arrival - train.onset))
        rates = damping_rate(profile.loss, train.spacing, duration)
        for amplitude, centre, rate in zip(amplitudes, centres, rates, strict=True):
            pole = rate + 1e-12 + 2j * np.pi * (frequency - centre)
            combs[comb] -= amplitude * np.expm1(-pole * duration) / pole
    return combs * np.exp(-2j * np.pi * frequency * train.onset)


def _projected(spectrum: Spectrum, train: Train) -> tuple[FloatArray, ComplexArray, ComplexArray]:
    """The templates' norms, their complex SNRs z, and their overlaps plus the priors'."""
    y, w = spectrum.combined(train.responses)
    h = templates(train, spectrum.frequency, spectrum.duration)
    norms = np.sqrt(np.abs(h) ** 2 @ w + 1e-200)
    h /= norms[:, None]
    return norms, np.conj(h) @ y, (np.conj(h) * w) @ h.T + np.diag(2 / TYPICAL_SNRS**2)


def ln_likelihood(spectrum: Spectrum, train: Train) -> float:
    """ln L against noise alone, with both complex amplitudes integrated over.

    For one comb it is ln(1 − g) + g|z|²/2, with g = ρ₀²/(2 + ρ₀²).
    """
    _, z, precision = _projected(spectrum, train)
    volume = np.linalg.det(precision).real * np.prod(TYPICAL_SNRS**2 / 2)
    return float((np.conj(z) @ np.linalg.solve(precision, z)).real / 2 - np.log(volume))


def best_fit(spectrum: Spectrum, train: Train) -> ComplexArray:
    """The likeliest amplitudes of the two `templates`, in the first detector."""
    norms, z, precision = _projected(spectrum, train)
    return np.linalg.solve(precision, z) / norms
