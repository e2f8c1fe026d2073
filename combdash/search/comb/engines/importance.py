"""The evidence by importance sampling: the scan proposes, and the exact likelihood weighs.

Draws go on until the error is small enough. Where the weights turn out too uneven for that, a
mixture is fitted to the posterior's peaks, and drawing starts afresh with its help.
"""

from __future__ import annotations

import numpy as np

from combdash.progress import Progress
from combdash.search.comb.engines.annealing import anneal
from combdash.search.comb.engines.peaks import PeakMixture
from combdash.search.comb.engines.precision import (
    Estimate,
    expected_tolerance,
    is_rough,
    is_settled,
    own_tolerance,
)
from combdash.search.comb.engines.proposal import CombDraws, ScanProposal
from combdash.search.comb.engines.run import EngineRun
from combdash.search.comb.engines.walker import CombWalker
from combdash.search.comb.likelihood.layout import COLUMNS
from combdash.search.comb.likelihood.problem import Problem
from combdash.search.comb.scan.layers import QUICK, THOROUGH, scan
from combdash.search.common.options import EngineOptions
from combdash.search.common.weights import relative_weights

__all__ = ["run"]

_FIRST_BATCH = 2000  # draws, before the weights' scatter is first believed
_SMALLEST_BATCH = 500  # draws; smaller ones spend their time in Python
_LARGEST_BATCH = 20_000  # draws between two looks at the error and at the Cancel switch
# The weights' relative variance up to which each proposal in turn is kept. It trades the cost of
# more draws against that of a refit. The last proposal is always kept, and its entry bounds the
# number of draws.
_KEPT_VARIANCES = (40, 100, 200, 1000)
# Narrow teeth give noise many small peaks. No refit finds them all, and a short run misses them.
_KEPT_VARIANCES_IF_SHARP = (150, 200, 300, 1000)
_FIRST_BATCH_IF_SHARP = 300  # draws for each second of data
# A rough run scales that batch with its tolerance. It draws the whole of it at this one.
_WHOLE_BATCH_TOLERANCE = 0.07
_DRAWS_LIKE_A_REFIT = 10_000  # in time. Where so many would meet the tolerance, there is no refit.
_ANNEALED_POINTS = 600  # for the first refit; each later one has twice as many
_FROM_PEAKS = 0.75  # the share of draws after a refit. The rest still cover the whole prior.
# Where only part of the grid is scanned, rare peaks in the rest are missing from the weights'
# scatter. The true error is this much larger, as `tests.benchmarks.long_searches` measures it.
_ERROR_FACTOR_IF_SIFTED = 1.6


class _Sampler:
    """One proposal, and all that it has given so far."""

    def __init__(self, problem: Problem, proposal: ScanProposal, peaks: PeakMixture | None) -> None:
        self._allowed_fraction = problem.priors.allowed_fraction
        self._proposal = proposal
        self._peaks = peaks
        self._batches: list[CombDraws] = []
        self.count = 0  # includes draws that fell outside the cube

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.count += count
        if self._peaks is None:
            self._batches.append(self._proposal.draw(rng, count))
            return
        peak_count = int(_FROM_PEAKS * count)
        from_peaks = self._proposal.evaluate(self._peaks.draw(rng, peak_count))
        from_scan = self._proposal.draw(rng, count - peak_count)
        both = CombDraws.joined([from_scan, from_peaks])
        # Each point is weighed by the density of the two together, whichever gave it.
        peak_share = peak_count / count
        ln_density = np.logaddexp(
            both.ln_density + np.log1p(-peak_share),
            self._peaks.ln_density(both.points) + np.log(peak_share),
        )
        self._batches.append(both._replace(ln_density=ln_density))

    def draws(self) -> CombDraws:
        return CombDraws.joined(self._batches)

    def estimate(self) -> Estimate:
        """B is the mean weight, over the share of the cube that the prior is normalised on."""
        ln_weights = np.concatenate([batch.ln_weights for batch in self._batches])
        weights = relative_weights(ln_weights)
        mean = weights.sum() / self.count
        variance = max(float(np.sum(weights**2) / self.count / mean**2 - 1), 0.0)
        ln_b = ln_weights.max() + np.log(mean) - np.log(self._allowed_fraction)
        return Estimate(ln_b, np.sqrt(variance / self.count), variance)


def _sharp_first_batch(problem: Problem) -> int:
    return int(np.clip(_FIRST_BATCH_IF_SHARP * problem.duration, 2 * _FIRST_BATCH, _LARGEST_BATCH))


def _least_variance(problem: Problem, options: EngineOptions, sharp: bool) -> float:
    """The weights' variance that a rough run allows for, since its few draws may not show it."""
    if not sharp or not is_rough(options):
        return 0.0
    return _sharp_first_batch(problem) * _WHOLE_BATCH_TOLERANCE**2


def _first_batch(problem: Problem, options: EngineOptions, sharp: bool) -> int:
    if not sharp or options.compared_with is not None:
        return _FIRST_BATCH
    if not is_rough(options):
        return _sharp_first_batch(problem)
    wanted = _least_variance(problem, options, sharp) / expected_tolerance(options) ** 2
    return max(int(wanted), _SMALLEST_BATCH)


def _draw_enough(
    sampler: _Sampler,
    options: EngineOptions,
    rng: np.random.Generator,
    progress: Progress,
    *,
    first_batch: int,
    least_variance: float,
    kept_variance: float,
    may_give_up: bool,
) -> bool:
    """Draw until the question is answered. Returns False if the proposal was given up instead."""
    wanted = first_batch
    while sampler.count < wanted:
        progress.update(0.5 + sampler.count / wanted / 2, "weighing combs")
        sampler.draw(rng, int(np.clip(wanted - sampler.count, _SMALLEST_BATCH, _LARGEST_BATCH)))
        estimate = sampler.estimate()
        if is_settled(options, estimate):
            return True
        tolerance = own_tolerance(options, estimate)
        most_variance = max(kept_variance, _DRAWS_LIKE_A_REFIT * tolerance**2)
        if may_give_up and estimate.variance > most_variance:
            return False
        wanted = int(np.clip(estimate.variance, least_variance, most_variance) / tolerance**2)
    return True


def _only_point(problem: Problem) -> EngineRun:
    """The run of a prior that fixes every parameter, where B is the likelihood itself."""
    point = np.zeros((1, COLUMNS))
    ln_l, _ = problem.evaluate(point)
    return EngineRun(float(ln_l[0]), 0.0, point, ln_l, ln_weights=np.zeros(1), calls=1)


def run(problem: Problem, options: EngineOptions, progress: Progress) -> list[EngineRun]:
    """One run, to an error of `options.tolerance` in ln B."""
    if not problem.priors.free:
        return [_only_point(problem)]
    rng = np.random.default_rng(options.seed)
    effort = QUICK if is_rough(options) else THOROUGH
    layers = scan(problem, progress.part(0, 0.5), effort)
    finest = layers[0]
    proposal = ScanProposal(layers)
    kept_variances = _KEPT_VARIANCES_IF_SHARP if finest.sharp else _KEPT_VARIANCES
    peaks = None
    calls = 0
    for refits, kept_variance in enumerate(kept_variances):
        # Draws that shaped a proposal are dropped, which keeps the estimate unbiased.
        sampler = _Sampler(problem, proposal, peaks)
        answered = _draw_enough(
            sampler,
            options,
            rng,
            progress,
            first_batch=_first_batch(problem, options, finest.sharp),
            least_variance=_least_variance(problem, options, finest.sharp),
            kept_variance=kept_variance,
            may_give_up=refits < len(kept_variances) - 1,
        )
        calls += sampler.count
        if answered:
            break
        size = _ANNEALED_POINTS * 2**refits
        posterior, walk_calls = anneal(CombWalker(layers), sampler.draws(), size, rng, progress)
        calls += walk_calls
        peaks = PeakMixture(problem, posterior)

    ln_b, error, _ = sampler.estimate()
    if not finest.whole:
        error *= _ERROR_FACTOR_IF_SIFTED
    draws = sampler.draws()
    return [EngineRun(ln_b, error, draws.points, draws.ln_likelihood, draws.ln_weights, calls)]
