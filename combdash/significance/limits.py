"""The SNR at which 90% of injections are louder than an observation, from injections near it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from combdash.arrays import BoolArray, FloatArray
from combdash.significance.p_values import resampled_counts
from combdash.significance.trials import Sample

__all__ = ["CONFIDENCE", "Efficiency", "fit_efficiency"]

CONFIDENCE = 0.9
_LAPSE = 0.002  # so that one stray injection cannot bend the whole curve
# Where the curve's shape is looked for, each with the width of a normal prior about its middle.
_LN_WIDTHS, _LN_WIDTH_PRIOR = np.log(np.geomspace(0.04, 0.64, 9)), 0.6
_TILTS, _TILT_PRIOR = np.linspace(-0.36, 0.36, 13), 0.15
_RESAMPLES = 100


@dataclass(frozen=True, eq=False)
class Efficiency:
    """The SNR for 90% and its standard error, at each place that was asked for."""

    snr: FloatArray
    error: FloatArray


def fit_efficiency(
    samples: Sequence[Sample],
    louder: BoolArray,
    snr: FloatArray,
    place: FloatArray,
    chance: float,
    asked: FloatArray,
) -> Efficiency:
    """Fit the share of louder injections with a normal distribution's integral in ln SNR.

    It rises from `chance`, the share for noise alone. Each injection has a `place` from −1 to 1,
    in the range of ln η, along which the curve may move in a straight line.
    """
    ln_snr = np.log(snr)
    recent = np.median(ln_snr[-len(ln_snr) // 3 :])  # the latest lie nearest to the answer
    axes = recent + np.linspace(-0.8, 0.8, 81), _TILTS if place.any() else np.zeros(1), _LN_WIDTHS
    centre, tilt, ln_width = (one.ravel() for one in np.meshgrid(*axes))
    above = (ln_snr - centre[:, None] - tilt[:, None] * place) / np.exp(ln_width)[:, None]
    share = chance + (1 - chance) * ndtr(above + ndtri((CONFIDENCE - chance) / (1 - chance)))
    share = np.clip(share, _LAPSE, 1 - _LAPSE)
    ln_terms = np.log(np.where(louder, share, 1 - share))
    ln_prior = -0.5 * (tilt / _TILT_PRIOR) ** 2
    ln_prior -= 0.5 * ((ln_width - _LN_WIDTHS.mean()) / _LN_WIDTH_PRIOR) ** 2

    ln_limits = centre[:, None] + tilt[:, None] * asked
    weights = softmax(ln_terms.sum(axis=1) + ln_prior)
    mean = weights @ ln_limits
    error = np.sqrt(weights @ (ln_limits - mean) ** 2)
    if samples[0].stretches:  # slides that share a stretch tell less than their number says
        counts = resampled_counts(samples, _RESAMPLES, np.random.default_rng(0))
        again = softmax(counts @ ln_terms.T + ln_prior, axis=1) @ ln_limits
        error = np.maximum(error, again.std(axis=0))
    return Efficiency(np.exp(mean), np.exp(mean) * error)
