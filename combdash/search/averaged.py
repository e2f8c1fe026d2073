"""The train and the comb as one method: B is the mean of theirs."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from combdash.arrays import FloatArray
from combdash.progress import SILENT, Progress
from combdash.search.comb.method import CombMethod
from combdash.search.common.method import Method
from combdash.search.common.options import EngineOptions, OtherHalf
from combdash.search.common.priors import Priors
from combdash.search.common.result import SearchResult
from combdash.search.train.method import TrainMethod
from combdash.spectrum.network import Spectrum

__all__ = ["TrainAndComb"]

_LN_2 = float(np.log(2))
_CARRIES = 3.0  # a train this far ahead in ln B holds 95% of B, and stands for the whole


def _mean(train: SearchResult, comb: SearchResult, seed: int) -> SearchResult:
    """At even odds beforehand. The samples mix as the two B do, and the fit is the likelier's."""
    ln_bayes_factors = np.array([train.ln_bayes_factor, comb.ln_bayes_factor])
    errors = np.array([train.ln_bayes_factor_error, comb.ln_bayes_factor_error])
    ln_sum = float(np.logaddexp(*ln_bayes_factors))
    shares = np.exp(ln_bayes_factors - ln_sum)
    from_train = np.random.default_rng(seed).random(len(train.samples["snr"])) < shares[0]
    samples = {
        name: np.where(from_train, values, comb.samples.get(name, np.nan))
        for name, values in train.samples.items()
    }
    return replace(
        train if shares[0] >= shares[1] else comb,
        priors=train.priors,
        ln_bayes_factor=ln_sum - _LN_2,
        ln_bayes_factor_error=float(np.linalg.norm(shares * errors)),
        run_ln_bayes_factors=(ln_sum - _LN_2,),
        samples=samples,
        likelihood_calls=train.likelihood_calls + comb.likelihood_calls,
        parts={"train": train.ln_bayes_factor, "comb": comb.ln_bayes_factor},
    )


def _left_to_the_comb(train: SearchResult, level: float) -> float:
    """The comb's ln B at which the mean would reach `level`."""
    reached = np.exp(train.ln_bayes_factor - _LN_2 - level)
    return level + _LN_2 + float(np.log(max(1 - reached, 1e-12)))


class TrainAndComb(TrainMethod):
    """The train reaches furthest, and the comb still finds an echo that no template fits."""

    key = "averaged"

    @property
    def title(self) -> str:
        return "train and comb"

    def search(
        self,
        spectrum: Spectrum,
        priors: Priors,
        options: EngineOptions,
        progress: Progress = SILENT,
    ) -> SearchResult:
        started = time.perf_counter()
        options = replace(options, engine="importance")
        # Each half of a mean may be √2 rougher than the whole. The comb gets what the train leaves.
        for_train = replace(options, tolerance=options.tolerance * 2**0.5)
        train = super().search(spectrum, priors, for_train, progress.part(0, 0.8))
        level = options.compared_with
        if level is not None:
            half = train.ln_bayes_factor - _LN_2
            if half > level:  # the comb can only add to it
                return replace(train, ln_bayes_factor=half)
            options = replace(options, compared_with=_left_to_the_comb(train, level))
        other_half = OtherHalf(train.ln_bayes_factor, train.ln_bayes_factor_error)
        options = replace(options, averaged_with=other_half)
        comb = CombMethod(self.form).search(spectrum, train.priors, options, progress.part(0.8, 1))
        return replace(_mean(train, comb, options.seed), seconds=time.perf_counter() - started)

    def snr_prior(self, result: SearchResult) -> FloatArray:
        from_train = np.isfinite(result.samples["arrival"])
        comb = CombMethod(self.form).snr_prior(result)
        return np.where(from_train, super().snr_prior(result), comb)

    def carrier(self, result: SearchResult, ln_bayes_factor: float) -> tuple[Method, float]:
        train = result.parts["train"]
        if train > result.parts.get("comb", np.inf) + _CARRIES:
            return TrainMethod(self.form), train
        return self, ln_bayes_factor
