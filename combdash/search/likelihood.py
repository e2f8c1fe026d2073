"""The phase-marginalised likelihood, written plainly. The kernels are tested against this."""

import numpy as np
from scipy.special import i0e

from combdash.search.comb import Comb, Model, comb_template, nearest_tooth
from combdash.spectrum.network import Spectrum

__all__ = ["ln_likelihood", "optimal_snr"]


def ln_likelihood(spectrum: Spectrum, comb: Comb, model: Model) -> float:
    """ln L against noise alone: Σ ln I₀(|h* y|) − ½ Σ |h|² w.

    The first sum has one term for each unknown phase: each bin, or each tooth.
    """
    h = comb_template(comb, model, spectrum.frequency, spectrum.duration)
    terms = [spectrum.combined(comb.response)] if model.coherent else spectrum.terms(comb.response)
    total = 0.0
    for y, w in terms:
        overlap = np.conj(h) * y
        if model.likelihood == "per-tooth":
            tooth = nearest_tooth(comb, spectrum.frequency)
            overlap = np.add.reduceat(overlap, np.unique(tooth, return_index=True)[1])
        x = np.abs(overlap)
        total += np.sum(x + np.log(i0e(x))) - np.sum(np.abs(h) ** 2 * w) / 2
    return float(total)


def optimal_snr(spectrum: Spectrum, comb: Comb, model: Model) -> float:
    """The comb's network SNR, ρ_opt = √(Σ |h|² w)."""
    h = comb_template(comb, model, spectrum.frequency, spectrum.duration)
    w = spectrum.weight(comb.amplitude_ratio)
    return float(np.sqrt(np.sum(np.abs(h) ** 2 * w)))
