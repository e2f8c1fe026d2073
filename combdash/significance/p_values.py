"""How often noise is as loud as the observation, and how well that is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import betaincinv, ndtr

from combdash.arrays import FloatArray
from combdash.significance.trials import Sample

__all__ = [
    "LOUD",
    "Background",
    "Detection",
    "Stop",
    "binomial_interval",
    "detection",
    "ln_bs",
    "loudest_ln_bs",
    "resampled_counts",
    "trials_corrected",
]

LOUD = 0.05  # the p-value at and below which a result is uncommon in noise

Stop = Literal["enough_louder", "no_more_slides", "most_samples"]  # why sampling has ended
_STOP_SENTENCES: dict[Stop | None, str] = {
    "enough_louder": "Sampling stopped there, since enough were louder to settle it.",
    "no_more_slides": "The data give no more slides.",
    "most_samples": "Sampling stops there, unless more samples are asked for.",
    None: "",
}

_TAIL = 0.05  # beyond each end of an interval: all of them here are 90%
# Draws of a bootstrap, which trade the steadiness of an interval's ends against time.
_P_VALUE_RESAMPLES = 1000
_DETECTION_RESAMPLES = 500


def ln_bs(samples: Sequence[Sample]) -> FloatArray:
    """Each sample's ln B."""
    return np.array([sample.ln_bayes_factor for sample in samples])


def loudest_ln_bs(samples: Sequence[Sample]) -> FloatArray:
    """Each sample's larger ln B, with the gates that may lie on first echoes or without."""
    return np.array([sample.loudest for sample in samples])


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for the chance of a hit."""
    low = betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return float(low), float(high)


def trials_corrected(p_value: float, trials: int) -> float:
    """The chance that the smallest of so many p-values is as small: Šidák's correction.

    Durations share their data, so for them it errs on the safe side.
    """
    return 1 - (1 - p_value) ** trials


class _Bootstrap:
    """Resamples samples by their independent pieces of noise: slides, by their stretches."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        pieces = np.array([sample.stretches or (sample.index,) for sample in samples])
        # For each detector, the piece that each sample holds, counted from 0.
        self._pieces = [np.unique(column, return_inverse=True)[1] for column in pieces.T]

    def counts(self, rng: np.random.Generator) -> FloatArray:
        """How often each sample is in one draw: the product of how often its pieces are."""
        counts = np.ones(len(self._pieces[0]))
        for held in self._pieces:
            distinct = held.max() + 1
            drawn = rng.integers(distinct, size=distinct)
            counts *= np.bincount(drawn, minlength=distinct)[held]
        return counts if counts.any() else np.ones(len(counts))


def resampled_counts(samples: Sequence[Sample], draws: int, rng: np.random.Generator) -> FloatArray:
    """How often each sample is in each draw of a bootstrap, of shape (draws, samples)."""
    bootstrap = _Bootstrap(samples)
    return np.array([bootstrap.counts(rng) for _ in range(draws)])


def _widened(interval: tuple[float, float], draws: list[float]) -> tuple[float, float]:
    """An interval, widened to a bootstrap's. That cannot see past its samples, so never narrows."""
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    return min(interval[0], float(low)), max(interval[1], float(high))


@dataclass(frozen=True, eq=False)
class Background:
    """ln B of noise samples, and of the observation by the same engine."""

    noise: Literal["slides", "gaussian"]
    observed: float  # ln B
    samples: tuple[Sample, ...]
    planned: int  # the number of samples that it will have when its present round is complete
    notices: tuple[str, ...] = ()
    observed_error: float = 0.0  # the engine's own
    stopped: Stop | None = None  # None for a fixed number of samples, and while it still grows

    @cached_property
    def values(self) -> FloatArray:
        """Each sample's ln B."""
        return ln_bs(self.samples)

    @property
    def louder(self) -> int:
        """How many samples are at least as loud as the observation."""
        return int(np.sum(self.values >= self.observed))

    @cached_property
    def independent(self) -> int:
        """How many of the samples share no data: for slides, the number of stretches."""
        return len({sample.stretches[:1] or sample.index for sample in self.samples})

    @property
    def count_p_value(self) -> float:
        """(k + 1)/(n + 1), where k of n samples are louder."""
        return (self.louder + 1) / (len(self.samples) + 1)

    @property
    def is_bound(self) -> bool:
        """Whether `p_value` is only an upper bound."""
        return self.louder == 0

    @property
    def p_value(self) -> float:
        """`count_p_value`, or where no sample is louder, an upper bound.

        An artefact in one of the observation's detectors beats every slide once it beats that
        detector's few other stretches, so the bound counts stretches and not slides.
        """
        return 1 / (self.independent + 1) if self.is_bound else self.count_p_value

    @property
    def loud(self) -> bool:
        """Whether the observation is uncommon in noise."""
        return self.count_p_value <= LOUD

    @property
    def p_text(self) -> str:
        """The p-value as it is quoted, such as "p = 0.12" or "p ≤ 0.038"."""
        relation = "≤" if self.is_bound else "="
        return f"p {relation} {self.p_value:.2g}"

    @property
    def bandwidth(self) -> float:
        """The width in ln B of the Gaussian kernel that smooths the samples, by Scott's rule."""
        count = len(self.samples)
        return float(np.std(self.values, ddof=1) * count**-0.2) if count > 1 else 0.0

    @property
    def p_value_kde(self) -> float | None:
        """The paper's smoothed estimate; None beyond the loudest sample, where it is invention."""
        if self.louder == 0 or self.bandwidth == 0:
            return None
        return float(np.mean(ndtr((self.values - self.observed) / self.bandwidth)))

    @property
    def harmless_error(self) -> float:
        """The error in the observed ln B that would move p as much as the count's own error."""
        if self.bandwidth == 0:
            return np.inf
        count = len(self.samples)
        sigmas = (self.values - self.observed) / self.bandwidth
        density = np.mean(np.exp(-(sigmas**2) / 2)) / (self.bandwidth * np.sqrt(2 * np.pi))
        p_value = self.count_p_value
        counting_error = np.sqrt(max(p_value * (1 - p_value), 1 / count) / count)
        return float(counting_error / max(density, 1e-9))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 90% interval of p, allowing for shared stretches and for the engine's error."""
        low, high = binomial_interval(self.louder, len(self.samples))
        if self.noise == "slides":
            high = max(high, 1 / (self.independent + 1))
        elif self.observed_error == 0:
            return low, high
        rng = np.random.default_rng(0)
        bootstrap = _Bootstrap(self.samples)
        draws = [
            float(np.average(self.values >= observed, weights=bootstrap.counts(rng)))
            for observed in rng.normal(self.observed, self.observed_error, _P_VALUE_RESAMPLES)
        ]
        return _widened((low, high), draws)

    @property
    def sentence(self) -> str:
        """What the background says of the observation, and why it has no more samples."""
        return f"{self._verdict} {self.stop_sentence}".rstrip()

    @property
    def stop_sentence(self) -> str:
        """Why it has no more samples. It is empty if their number was fixed."""
        return _STOP_SENTENCES[self.stopped]

    @property
    def _verdict(self) -> str:
        kind = "time slides" if self.noise == "slides" else "Gaussian noise samples"
        count = len(self.samples)
        if self.is_bound:
            if self.independent < count:
                kind += f", which share {self.independent} stretches"
            return f"Louder than all {count} {kind}, so {self.p_text}. That alone is no detection."
        verdict = "Uncommon in noise" if self.loud else "Consistent with noise"
        verb = "is" if self.louder == 1 else "are"
        return f"{verdict}: {self.louder} of {count} {kind} {verb} louder ({self.p_text})."


@dataclass(frozen=True)
class Detection:
    """How often injections are detected, at some false-alarm probability."""

    threshold: float  # the ln B that noise passes with that probability
    probability: float  # the share of injections above it
    low: float  # that share's 90% interval, which includes the threshold's own uncertainty
    high: float


def detection(
    signals: Sequence[Sample], background: Sequence[Sample], false_alarm: float
) -> Detection:
    """How often `signals` pass the ln B that `background` passes with the chance `false_alarm`."""
    signal_ln_bs = loudest_ln_bs(signals)
    noise_ln_bs = loudest_ln_bs(background)

    def threshold(counts: FloatArray | None = None) -> float:
        quantile = np.quantile(noise_ln_bs, 1 - false_alarm, weights=counts, method="inverted_cdf")
        return float(quantile)

    rng = np.random.default_rng(0)
    noise_bootstrap = _Bootstrap(background)
    signal_bootstrap = _Bootstrap(signals)
    draws = []
    for _ in range(_DETECTION_RESAMPLES):
        detected = signal_ln_bs > threshold(noise_bootstrap.counts(rng))
        draws.append(float(np.average(detected, weights=signal_bootstrap.counts(rng))))
    hits = int(np.sum(signal_ln_bs > threshold()))
    low, high = _widened(binomial_interval(hits, len(signals)), draws)
    return Detection(threshold(), hits / len(signals), low, high)
