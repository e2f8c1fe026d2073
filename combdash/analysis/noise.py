"""The noise that an observation is compared with: time slides, or Gaussian samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

from combdash.analysis.observation import Observation
from combdash.progress import Progress
from combdash.significance.slides import Slides, plan_slides
from combdash.significance.trials import (
    ConditionedSlides,
    GaussianNoise,
    Piece,
    RawSlides,
    Trials,
)
from combdash.spectrum.conditioning import without_lines
from combdash.spectrum.notching import Notching
from combdash.spectrum.whitening import MIN_PADDING, read_stretch

__all__ = ["Noise", "noise_for", "slides_for"]


@dataclass(frozen=True, eq=False)
class Noise:
    """The trials of a background, and how many of them the data allow."""

    trials: Trials
    count: int
    notices: tuple[str, ...]


def slides_for(observation: Observation) -> Slides:
    stretch, settings = observation.stretch, observation.settings
    return plan_slides(
        stretch.source, stretch.merger, stretch.duration, settings.samples, settings.guard
    )


def noise_for(observation: Observation, progress: Progress, *, raw: bool = False) -> Noise:
    """With `raw`, slides stay strain, so that a signal can be added before conditioning."""
    settings, stretch, notching = observation.settings, observation.stretch, observation.notching
    noise: GaussianNoise | RawSlides | ConditionedSlides
    if settings.noise == "gaussian":
        noise, notching, count = _gaussian(observation), _same_gaps(observation), settings.samples
        notices = [
            "The background is simulated Gaussian noise: it has no glitches or unlisted lines."
        ]
    else:
        slides = slides_for(observation)
        noise, gates = _read_slides(observation, slides, raw, progress)
        count, notices = slides.samples, list(slides.notices)
        if gates:
            notices.append(f"{gates} glitch{'es' * (gates > 1)} in the slides' stretches, gated.")
    options = replace(observation.plan.options(settings.background_engine), posterior_samples=1)
    trials = Trials(
        noise=noise,
        duration=stretch.duration,
        noise_model=stretch.cleaner.noise_model,
        notching=notching,
        priors=observation.priors,
        model=observation.model,
        options=options,
    )
    return Noise(trials, count, tuple(notices))


def _gaussian(observation: Observation) -> GaussianNoise:
    stretch = observation.stretch
    return GaussianNoise(
        stretch.source.detectors,
        tuple(white.sample_rate for white in stretch.noise_alone),
        tuple(without_lines(one, observation.notching).noise_psd for one in stretch.noise_alone),
        tuple(gate.shifted(-stretch.start) for gate in stretch.gates),
    )


def _same_gaps(observation: Observation) -> Notching:
    """Gaussian noise has no lines to trigger a notch, yet must lose the bins that the data lost."""
    notched = [peak for peak in observation.peaks if peak.notched]
    rule = replace(
        observation.notching, always=tuple((one.detector, one.frequency) for one in notched)
    )
    if not observation.plan.smooth:
        return rule
    gaps = tuple((one.detector, one.frequency, one.half_width) for one in notched)
    return replace(rule, lines=(), always=(), gaps=gaps)


def _read_slides(
    observation: Observation, slides: Slides, raw: bool, progress: Progress
) -> tuple[RawSlides | ConditionedSlides, int]:
    """The stretches, and the number of gates in them."""
    stretch, count = observation.stretch, 0
    cleaner, source, duration = stretch.cleaner, stretch.source, stretch.duration
    columns: list[list] = [[] for _ in source.detectors]
    for number, start in enumerate(slides.starts):
        progress.update(number / len(slides.starts), "conditioning the slides")
        # No more padding than the plan checked: beyond it may lie flagged data, or the merger.
        strains, gates, _ = cleaner.gate(
            [read_stretch(source, name, start, duration, MIN_PADDING) for name in source.detectors]
        )
        gates = [gate for gate in gates if start < gate.end and gate.start < start + duration]
        count += len(gates)
        for own, strain in zip(columns, strains, strict=True):
            reference = cleaner.reference(
                strain.detector, (start, start + duration), stretch.merger
            )
            if raw:
                timed = replace(strain, start=strain.start - start, values=strain.values.copy())
                own.append(Piece(timed, tuple(gate.shifted(-start) for gate in gates), reference))
            else:
                white = cleaner.noise_model.whiten(strain, start, duration, reference, gates)
                own.append(without_lines(white, observation.notching))
    return (RawSlides if raw else ConditionedSlides)(slides, tuple(map(tuple, columns))), count
