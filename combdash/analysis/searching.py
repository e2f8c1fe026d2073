"""The search of one stretch."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path

from combdash.analysis.observation import Observation
from combdash.analysis.outcome import Outcome
from combdash.data.strain import StrainSource
from combdash.progress import Progress
from combdash.search.engines import search
from combdash.search.limits import upper_limits
from combdash.settings.model import Snapshot

__all__ = ["input_checksums", "search_observation", "with_limits"]


def input_checksums(settings: Snapshot, source: StrainSource) -> dict[str, str]:
    """SHA-256 of each file that a result depends on."""
    small = map(Path, [*settings.lines, *(settings.waveform if settings.inject == "file" else ())])
    others = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in small}
    return source.checksums() | others


def search_observation(observation: Observation, engine: str, progress: Progress) -> Outcome:
    settings, spectrum = observation.settings, observation.spectrum
    options = observation.plan.options(engine)
    result = search(spectrum, observation.priors, observation.model, options, progress)
    return Outcome(
        settings=settings,
        facts=observation.facts,
        spectrum=spectrum,
        result=result,
        checksums=input_checksums(settings, observation.stretch.source),
    )


def with_limits(outcome: Outcome, progress: Progress) -> Outcome:
    """Add upper limits, where nothing was found and the amplitude was searched."""
    if outcome.limits or not (outcome.nothing_found and outcome.result.priors.amplitude.free):
        return outcome
    result, seed = outcome.result, outcome.settings.seed
    limits = upper_limits(outcome.spectrum, result.priors, result.model, seed, progress)
    return replace(outcome, limits=limits)
