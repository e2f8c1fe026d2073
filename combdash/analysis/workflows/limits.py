"""Limits alone, with no more of a background than they need."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from combdash.analysis.background.collecting import with_background
from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.checks.running import with_checks
from combdash.analysis.limits.calibration import with_echo_limits
from combdash.analysis.planning.plan import Plan
from combdash.analysis.preparing.observation import Observation, observe
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.searching.observed import search_observation
from combdash.progress import Progress
from combdash.settings.model import Snapshot

__all__ = ["set_limits"]

_MOST_SAMPLES = 40  # since only the background's median is needed


def set_limits(
    settings: Snapshot,
    runner: TrialRunner,
    progress: Progress,
    watch: Callable[[Outcome], None] | None = None,
    *,
    models: Sequence[str],
) -> Outcome:
    """A search with limits on `models`. `watch` sees its background grow."""
    observation = observe(settings, progress.part(0, 0.01), slides=settings.noise == "slides")
    outcome = search_observation(observation, settings.background_engine, progress.part(0.01, 0.02))
    fewer_samples = settings.replace(samples=min(settings.samples, _MOST_SAMPLES))
    for_background = Observation(Plan(fewer_samples), observation.stretch)
    outcome = with_background(outcome, for_background, runner, progress.part(0.02, 0.15), watch)
    outcome = with_checks(outcome, observation, runner, progress.part(0.15, 0.2))
    return with_echo_limits(outcome, observation, models, runner, progress.part(0.2, 1))
