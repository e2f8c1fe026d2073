"""Limits from injections in rounds, each round placed where the earlier ones put the limit.

A limit is the SNR at which 90% of injections give a larger ln B than the observation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from combdash.analysis.background.noise import BackgroundNoise, noise_for
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.limits.signals import LimitSignals
from combdash.analysis.preparing.observation import Observation
from combdash.analysis.results.echo_limit import EchoLimit
from combdash.analysis.results.outcome import Outcome
from combdash.arrays import BoolArray
from combdash.progress import Progress
from combdash.settings.model import Snapshot
from combdash.significance.limits import Efficiency, fit_efficiency
from combdash.significance.p_values import loudest_ln_bs
from combdash.significance.trials import Sample, Trials

__all__ = ["models_for", "with_echo_limits"]

# How many injections a model gets by default. More give a smaller error, and each costs a search.
_FEWEST_INJECTIONS = 32
_MOST_INJECTIONS = 256
_REUSE = 8  # injections to a noise sample: where slides are few, more would only repeat their noise

# The climb goes up in SNR until most injections are louder, so that the fit has a rise to find.
# These values are judgements. A start that is far off costs steps, and the rounds then correct it.
_FIRST_SNR = 15.0
_ABOVE_LOUD_RESULT = 1.3  # times its own SNR, where the climb starts for a loud observation
_CLIMB_INJECTIONS = 8  # in each step
_CLIMB_FACTOR = 1.5  # in SNR, from the bottom of a step to its top
_MOSTLY_LOUDER = 0.7  # the share of a step's injections that ends the climb
_HIGHEST_SNR = 1000.0  # beyond which the climb gives up, and there is no limit

_ROUNDS = 4
_FEWEST_IN_ROUND = 2  # injections: one at each end of the round's SNRs
_ROUND_BOTTOM = 0.74  # of the limit so far, where about 65% of injections are louder
_ROUND_TOP = 1.08  # and where about 95% are
_HIGHEST_CHANCE = 0.5  # that noise alone is louder, since the reference is at least its median


def models_for(settings: Snapshot) -> tuple[str, ...]:
    """The models that an analysis sets limits on, by their names in the setting `inject`."""
    return ("A", "B", "file") if settings.waveform else ("A", "B")


class _Calibration:
    """One model's injections so far, and which of them are louder than the `reference` ln B."""

    def __init__(
        self, signals: LimitSignals, reference: float, trials: Trials, runner: TrialRunner
    ) -> None:
        self.signals = signals
        self.reference = reference
        self.samples: list[Sample] = []
        self._trials = replace(trials, options=replace(trials.options, compared_with=reference))
        self._runner = runner
        self._snrs = np.empty(0)
        self._places = np.empty(0)  # of each injection's depth, from −1 to 1

    @property
    def _louder(self) -> BoolArray:
        return loudest_ln_bs(self.samples) > self.reference

    def _inject(self, low: float, high: float, count: int, progress: Progress) -> None:
        """Search `count` more injections, at SNRs from `low` to `high`."""
        first = len(self.samples)
        snrs = np.geomspace(low, high, count).round(2)
        rng = np.random.default_rng([self._trials.options.seed, first])
        injections, places = self.signals.draw(snrs, rng)
        trials = replace(self._trials, injections=tuple(injections), first=first)
        samples = self._runner.collect(trials, count, progress)
        self.samples += [replace(sample, index=first + sample.index) for sample in samples]
        self._snrs = np.append(self._snrs, snrs)
        self._places = np.append(self._places, places)

    def climb(self, snr: float, progress: Progress) -> float | None:
        """The bottom of the first step from `snr` upwards that is mostly louder, if any is."""
        while True:
            self._inject(snr, _CLIMB_FACTOR * snr, _CLIMB_INJECTIONS, progress)
            if self._louder[-_CLIMB_INJECTIONS:].mean() >= _MOSTLY_LOUDER:
                return snr
            snr *= _CLIMB_FACTOR
            if snr > _HIGHEST_SNR:
                return None

    def refine(self, snr: float, count: int, chance: float, progress: Progress) -> Efficiency:
        """The fitted limit after rounds of `count` injections, the first of them about `snr`.

        `chance` is the share of samples of noise alone that are louder.
        """
        marks = np.linspace(0.05, 1, _ROUNDS + 1)
        for number in range(_ROUNDS):
            step = progress.part(marks[number], marks[number + 1], f"round {number + 1}, ")
            self._inject(_ROUND_BOTTOM * snr, _ROUND_TOP * snr, count, step)
            efficiency = fit_efficiency(
                self.samples, self._louder, self._snrs, self._places, chance, self.signals.places
            )
            snr = round(float(np.median(efficiency.snr)), 1)
        return efficiency


def _reference(outcome: Outcome) -> float:
    """The ln B that an injection must beat: the larger, with the doubtful gates or without."""
    background = outcome.background
    assert background is not None
    observed = background.observed
    if outcome.other_gating is not None:
        observed = max(observed, outcome.other_gating.ln_bayes_factor)
    # Without the median, a stretch that happens to be quiet would exclude even no signal.
    return max(observed, float(np.median(background.values)))


def _starting_snr(outcome: Outcome, reference: float) -> float:
    """Where the climb starts. A loud observation has a higher limit."""
    assert outcome.background is not None
    snr = _FIRST_SNR
    if outcome.background.loud:
        snr = max(snr, _ABOVE_LOUD_RESULT * outcome.posterior["snr"].median)
    if outcome.loud_without_gate:  # ln B is at most ρ²/2
        snr = max(snr, float(np.sqrt(2 * max(reference, 0))))
    return snr


def _injections_per_round(settings: Snapshot, noise: BackgroundNoise) -> int:
    useful = min(settings.samples, _REUSE * noise.count)
    wanted = settings.draws or int(np.clip(useful, _FEWEST_INJECTIONS, _MOST_INJECTIONS))
    return max(math.ceil((wanted - _CLIMB_INJECTIONS) / _ROUNDS), _FEWEST_IN_ROUND)


def _limit(
    calibration: _Calibration, outcome: Outcome, per_round: int, progress: Progress
) -> EchoLimit:
    """One model's limit at each depth. It has no points if no SNR is loud enough."""
    background = outcome.background
    assert background is not None
    signals = calibration.signals
    reference = calibration.reference
    points = []
    guess = calibration.climb(_starting_snr(outcome, reference), progress.part(0, 0.05))
    if guess is not None:
        louder_noise = loudest_ln_bs(background.samples) > reference
        chance = min(float(np.mean(louder_noise)), _HIGHEST_CHANCE)
        efficiency = calibration.refine(guess, per_round, chance, progress)
        fitted = zip(signals.etas, efficiency.snr.tolist(), efficiency.error.tolist(), strict=True)
        points = [signals.limit_point(eta, snr, error) for eta, snr, error in fitted]
    return EchoLimit(
        model=signals.model,
        reference=reference,
        injections=len(calibration.samples),
        points=tuple(points),
        reflectivity=signals.reflectivity,
    )


def with_echo_limits(
    outcome: Outcome,
    observation: Observation,
    models: Sequence[str],
    runner: TrialRunner,
    progress: Progress,
) -> Outcome:
    """The outcome with a limit on each model, from injections into its background's kind of noise.

    The outcome must have a background.
    """
    reference = _reference(outcome)
    noise = noise_for(observation, progress.part(0, 0.02), raw=True)
    per_round = _injections_per_round(observation.settings, noise)
    marks = np.linspace(0.02, 1, len(models) + 1)
    limits = []
    for index, model in enumerate(models):
        step = progress.part(marks[index], marks[index + 1], f"limit on {model}, ")
        calibration = _Calibration(
            LimitSignals(observation, model), reference, noise.trials, runner
        )
        limits.append(_limit(calibration, outcome, per_round, step))
    return replace(outcome, echo_limits=tuple(limits))
