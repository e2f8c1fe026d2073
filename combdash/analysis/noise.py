"""The noise that an observation is compared with: time slides, or Gaussian samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

from combdash.analysis.observation import Observation
from combdash.progress import Progress
from combdash.significance.slides import Slides, plan_slides
from combdash.significance.trials import (
    ConditionedSlides,
    GaussianNoise,
    RawSlides,
    Trials,
)
from combdash.spectrum.notching import notch
from combdash.spectrum.transients import band_passed, find_transients
from combdash.spectrum.whitening import MIN_PADDING, read_stretch, whiten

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
        alone = stretch.noise_alone
        noise = GaussianNoise(
            stretch.source.detectors,
            tuple(white.sample_rate for white in alone),
            tuple(notch(white, notching).noise_psd for white in alone),
        )
        # This noise has no lines to trigger a notch, yet must lose the bins that the data lost.
        notched = tuple(
            (peak.detector, peak.frequency) for peak in observation.peaks if peak.notched
        )
        notching, count = replace(notching, always=notched), settings.samples
        notices = [
            "The background is simulated Gaussian noise: it has no glitches or unlisted lines."
        ]
    else:
        slides = slides_for(observation)
        noise, glitchy = _read_slides(observation, slides, raw, progress)
        count, notices = slides.samples, list(slides.notices)
        if glitchy:
            notices.append(
                f"{glitchy} of the slides' stretches hold a loud glitch or a blanked dip."
            )
    options = replace(observation.plan.options(settings.background_engine), posterior_samples=1)
    trials = Trials(
        noise=noise,
        duration=stretch.duration,
        notching=notching,
        priors=observation.priors,
        model=observation.model,
        options=options,
    )
    return Noise(trials, count, tuple(notices))


def _read_slides(
    observation: Observation, slides: Slides, raw: bool, progress: Progress
) -> tuple[RawSlides | ConditionedSlides, int]:
    source, duration = observation.stretch.source, observation.stretch.duration
    band, glitchy = observation.priors.band, 0
    columns: list[list] = [[] for _ in source.detectors]
    for number, start in enumerate(slides.starts):
        progress.update(number / len(slides.starts), "conditioning the slides")
        for own, detector in zip(columns, source.detectors, strict=True):
            # No more padding than the plan checked: beyond it may lie flagged data, or the merger.
            strain = read_stretch(source, detector, start, duration, MIN_PADDING)
            if raw:
                own.append(replace(strain, start=strain.start - start, values=strain.values.copy()))
                continue
            white = whiten(strain, start, duration, band)
            glitchy += bool(find_transients(band_passed(white, 35, max(band[1], 300))))
            own.append(notch(white, observation.notching))
    return (RawSlides if raw else ConditionedSlides)(slides, tuple(map(tuple, columns))), glitchy
