"""A search's background, and so its p-value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from combdash.analysis.background.noise import first_noise
from combdash.analysis.background.rounds import grown_background
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.preparing.observation import Observation
from combdash.analysis.results.outcome import Outcome
from combdash.progress import Progress
from combdash.search.common.options import EngineOptions
from combdash.search.common.result import SearchResult
from combdash.significance.p_values import Background
from combdash.significance.trials import Trials

__all__ = ["with_background"]

# Where a background is narrow, the observed ln B is found again more finely. The work grows as
# 1/error², so two floors on the new tolerance trade the precision of p against time.
_FINEST_TOLERANCE = 0.003  # in ln B
_MOST_TIGHTENING = 0.3  # as a share of the first search's error
_FEWEST_TO_TIGHTEN = 20  # fewer samples do not show how narrow the background is
_WORTH_TIGHTENING = 0.7  # of an earlier round's tolerance: a smaller gain is not worth a search

_PREPARING_SHARE = 0.04  # of the progress bar, for making the noise ready
_SHOWN_SINGLY = 200  # samples. After each further so many, one more is skipped between updates


def _finer_tolerance(background: Background, first_error: float) -> float | None:
    """The tolerance at which to search the observation again. None if its error does no harm."""
    harmless = background.harmless_error
    if len(background.samples) >= _FEWEST_TO_TIGHTEN and background.observed_error > harmless:
        return max(harmless / 2, _FINEST_TOLERANCE, _MOST_TIGHTENING * first_error)
    return None


class _ObservedSearch:
    """The observation's search by the background's engine, so that like is compared with like."""

    def __init__(
        self, outcome: Outcome, trials: Trials, options: EngineOptions, progress: Progress
    ) -> None:
        self._spectrum = outcome.spectrum
        self._trials = trials
        self._options = options
        self._progress = progress
        self.same_engine = outcome.result.engine == options.engine
        self.result = outcome.result if self.same_engine else self._search(options.tolerance)
        self._first_error = self.result.ln_bayes_factor_error
        self._tightened_to = math.inf

    def _search(self, tolerance: float) -> SearchResult:
        options = replace(self._options, tolerance=tolerance)
        trials = self._trials
        return trials.method.search(self._spectrum, trials.priors, options, self._progress)

    def sharpen(self, background: Background) -> Background:
        """The background, with a finer observed ln B if the error of the last would move p."""
        tolerance = _finer_tolerance(background, self._first_error)
        if tolerance is None or self._options.engine != "importance":
            return background
        if tolerance > _WORTH_TIGHTENING * self._tightened_to:
            return background
        self._tightened_to = tolerance
        self.result = self._search(tolerance)
        return replace(
            background,
            observed=self.result.ln_bayes_factor,
            observed_error=self.result.ln_bayes_factor_error,
        )


def with_background(
    outcome: Outcome,
    observation: Observation,
    runner: TrialRunner,
    progress: Progress,
    watch: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """The outcome with a background from the noise of `observation`. `watch` sees it grow."""
    noise = first_noise(observation, progress.part(0, _PREPARING_SHARE))
    options = observation.plan.options(noise.trials.options.engine)
    observed = _ObservedSearch(outcome, noise.trials, options, progress.quiet())
    empty = Background(
        noise=observation.settings.noise,
        observed=observed.result.ln_bayes_factor,
        samples=(),
        planned=0,
        observed_error=observed.result.ln_bayes_factor_error,
    )

    def show(so_far: Background) -> None:
        count = len(so_far.samples)
        if watch is not None and count % (1 + count // _SHOWN_SINGLY) == 0:
            watch(replace(outcome, background=so_far))

    step = progress.part(_PREPARING_SHARE, 1)
    background = grown_background(
        empty, observation, noise, runner, step, watch=show, sharpen=observed.sharpen
    )
    result = outcome.result
    if observed.same_engine:
        result = outcome.method.sharpened(result, observed.result)
    return replace(outcome, result=result, background=background)
