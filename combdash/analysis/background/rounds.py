"""A background that grows in rounds, until its p-value is known well enough."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from combdash.analysis.background.noise import BackgroundNoise, available_samples, widened
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.preparing.observation import Observation
from combdash.progress import Progress
from combdash.significance.p_values import Background, Stop
from combdash.significance.stopping import MOST_SAMPLES, Round, event_rounds, samples_needed
from combdash.significance.trials import Sample

__all__ = ["grown_background", "rounds_for"]

# A stretch that is searched with and without a doubtful gate has two p-values, and only one of
# them decides when to stop. With this many samples, the other can tell 0.05 from 0.01.
_FIRST_ROUND_IN_DOUBT = 99
# Of what is left of the progress bar, a round takes this share, since most runs end with it.
_ROUND_SHARE = 0.6


def rounds_for(observation: Observation, noise: BackgroundNoise) -> list[Round]:
    """The rounds of an observation's background. A fixed number of samples is one round."""
    if not observation.settings.adaptive_samples:
        return [Round(noise.count)]
    first = observation.method.first_round
    if observation.stretch.transients.doubtful:
        first = max(first, _FIRST_ROUND_IN_DOUBT)
    return event_rounds(first, available_samples(observation))


def _round_progress(progress: Progress, number: int, rounds: int) -> Progress:
    """The part of the progress bar for one round, which is counted from 0."""
    if rounds == 1:
        return progress
    start = 1 - (1 - _ROUND_SHARE) ** number
    stop = 1 - (1 - _ROUND_SHARE) ** (number + 1)
    return progress.part(start, stop, f"samples' round {number + 1}, ")


def _why_it_stopped(count: int, rounds: list[Round]) -> Stop:
    if count < rounds[-1].samples:
        return "enough_louder"
    return "most_samples" if count == MOST_SAMPLES else "no_more_slides"


def grown_background(
    empty: Background,
    observation: Observation,
    noise: BackgroundNoise,
    runner: TrialRunner,
    progress: Progress,
    *,
    watch: Callable[[Background], None] | None = None,
    sharpen: Callable[[Background], Background] | None = None,
) -> Background:
    """An `empty` background, which holds only the observed ln B, with its samples of `noise`.

    `watch` sees it grow. `sharpen` may find the observed ln B more finely, before a round's p-value
    is judged.
    """
    rounds = rounds_for(observation, noise)
    counts = [samples for samples, _ in rounds]
    background = empty

    def p_value_with(count: int) -> float:
        nonlocal background, noise
        step = _round_progress(progress, counts.index(count), len(counts))
        noise = widened(noise, observation, count, step.part(0, 0))
        earlier = replace(background, planned=count, notices=noise.notices)

        def show(further: list[Sample]) -> None:
            if watch is not None:
                watch(replace(earlier, samples=(*earlier.samples, *further)))

        numbers = range(len(earlier.samples), count)
        further = runner.collect_numbered(noise.trials, numbers, step, show)
        background = replace(earlier, samples=earlier.samples + further)
        if sharpen is not None:
            background = sharpen(background)
        return background.count_p_value

    count = samples_needed(rounds, p_value_with)
    if not observation.settings.adaptive_samples:
        return background
    return replace(background, stopped=_why_it_stopped(count, rounds))
