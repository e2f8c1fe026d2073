"""A search's Bayes factor at each spacing, under a prior on the signal that all events share."""

from __future__ import annotations

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.priors import Priors
from combdash.search.result import SearchResult
from combdash.search.train.likelihood import TYPICAL_SNRS

__all__ = ["BINS", "bin_priors", "shared_density", "shares_by_spacing"]

BINS = 48  # even in ln Δf
# A search's own prior on the amplitude is so wide that noise rules out 19 parts in 20 of it, and
# faint echoes in many events would then each count against echoes. The shared prior on the SNR is
# half-normal, at about half of what one event can show. A wider one lets one loud noise sample
# outweigh ten faint signals.
_COMB_SNR, _TRAIN_SNR = 6.0, 4.0
_LOUD_SHARE, _LOUD_SNR = 0.002, 30.0  # and a thin tail, so that nothing loud is ruled out


def shared_density(snr: FloatArray, *, train: bool) -> FloatArray:
    scale = _TRAIN_SNR if train else _COMB_SNR
    faint = np.sqrt(2 / np.pi) / scale * np.exp(-((snr / scale) ** 2) / 2)
    loud = 2 / (np.pi * _LOUD_SNR * (1 + (snr / _LOUD_SNR) ** 2))
    return (1 - _LOUD_SHARE) * faint + _LOUD_SHARE * loud


def bin_priors(priors: Priors) -> FloatArray:
    """The prior probability of each bin."""
    edges = np.geomspace(priors.spacing.low, priors.spacing.high, BINS + 1)
    shares = np.diff(priors.spacing.fraction(edges)) * priors.allowed_at(
        np.sqrt(edges[1:] * edges[:-1])
    )
    return shares / shares.sum()


def _own_density(result: SearchResult) -> FloatArray:
    """The search's prior density in SNR at each sample, for that sample's other parameters."""
    samples, prior = result.samples, result.priors.amplitude
    snr, amplitude = np.maximum(samples["snr"], 0.1), samples["amplitude"]
    comb = (
        1 / np.log(prior.high / prior.low) if prior.log else amplitude / (prior.high - prior.low)
    ) / snr
    if "arrival" not in samples:
        return comb
    scaled = np.minimum(snr / TYPICAL_SNRS[0], 5)
    train = 2 * scaled * np.exp(-(scaled**2)) / TYPICAL_SNRS[0]
    return np.where(np.isfinite(samples["arrival"]), train, comb)


def shares_by_spacing(result: SearchResult) -> tuple[float, ...]:
    """Each bin's part of B under the shared prior, as a multiple of the search's own B."""
    spacing, snr = result.priors.spacing, result.samples["snr"]
    shared = shared_density(snr, train=bool(result.model.train))
    places = np.log(result.samples["spacing"] / spacing.low) / np.log(spacing.high / spacing.low)
    bins = np.clip(places * BINS, 0, BINS - 1).astype(np.intp)
    parts = np.bincount(bins, shared / _own_density(result), BINS) / len(snr)
    return tuple(float(f"{part:.4g}") for part in parts)
