"""The noise that an observation is compared with: time slides, or Gaussian samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

from combdash.analysis.background.gaussian import gaussian_noise, notching_like
from combdash.analysis.background.time_slides import read_slides
from combdash.analysis.preparing.observation import Observation
from combdash.progress import Progress
from combdash.significance.noise import ConditionedSlides, GaussianNoise, RawSlides
from combdash.significance.slides import Slides, further_slides, plan_slides
from combdash.significance.stopping import MOST_SAMPLES
from combdash.significance.trials import Trials

__all__ = [
    "BackgroundNoise",
    "available_samples",
    "first_noise",
    "noise_for",
    "slides_for",
    "widened",
]


@dataclass(frozen=True, eq=False)
class BackgroundNoise:
    """The trials of a background, and how many of them the data allow."""

    trials: Trials
    count: int
    notices: tuple[str, ...]


def slides_for(observation: Observation) -> Slides:
    """The time slides that the data before an observation's merger allow."""
    stretch = observation.stretch
    settings = observation.settings
    return plan_slides(
        stretch.source, stretch.merger, stretch.duration, settings.samples, settings.guard
    )


def _most_slides(observation: Observation) -> Slides:
    """The usual slides, and after them as many more as an adaptive background may want."""
    stretch = observation.stretch
    return further_slides(slides_for(observation), stretch.source, stretch.duration, MOST_SAMPLES)


def available_samples(observation: Observation) -> int:
    """The most samples that an adaptive background can have with these data."""
    if observation.settings.noise == "gaussian":
        return MOST_SAMPLES
    return _most_slides(observation).samples


def noise_for(
    observation: Observation, progress: Progress, *, raw: bool = False, slides: Slides | None = None
) -> BackgroundNoise:
    """Trials that put noise through the observation's own gates, noise model, priors and method.

    With `raw`, the noise stays strain, so that a signal can be added before anything else.
    `slides` take the place of the usual ones.
    """
    settings = observation.settings
    stretch = observation.stretch
    # A sample holds no merger, and the user's gates are for the observation's own glitches.
    gating = replace(stretch.cleaner.gating, mergers=(), always=()).shifted(-stretch.start)
    noise: GaussianNoise | RawSlides | ConditionedSlides
    if settings.noise == "gaussian":
        noise = gaussian_noise(observation, for_injections=raw)
        notching = notching_like(observation)
        count = settings.samples
        notices = [
            "The background is simulated Gaussian noise: it has no glitches or unlisted lines."
        ]
    else:
        slides = slides or slides_for(observation)
        noise, glitch_count = read_slides(observation, slides, gating, progress, raw=raw)
        notching = observation.notching
        count = slides.samples
        notices = list(slides.notices)
        if glitch_count:
            glitches = "glitches" if glitch_count > 1 else "glitch"
            notices.append(f"{glitch_count} {glitches} in the slides' stretches, gated.")
    options = observation.plan.options(settings.background_engine)
    trials = Trials(
        noise=noise,
        duration=stretch.duration,
        gating=gating,
        noise_model=stretch.cleaner.noise_model,
        notching=notching,
        priors=observation.priors,
        method=observation.method,
        options=replace(options, posterior_samples=1),
    )
    return BackgroundNoise(trials, count, tuple(notices))


def first_noise(observation: Observation, progress: Progress) -> BackgroundNoise:
    """The noise that a background begins with. An adaptive one gets more from `widened`."""
    settings = observation.settings
    if settings.noise == "gaussian" or not settings.adaptive_samples:
        return noise_for(observation, progress)
    slides = slides_for(observation).cut_to(observation.method.first_round)
    return noise_for(observation, progress, slides=slides)


def widened(
    noise: BackgroundNoise, observation: Observation, count: int, progress: Progress
) -> BackgroundNoise:
    """An observation's noise, made to give `count` samples. Those that it gave stay the same.

    Few backgrounds need more than the usual stretches, so the others are read only now.
    """
    if count <= noise.count:
        return noise
    if observation.settings.noise == "gaussian":
        return replace(noise, count=count)
    wider = noise_for(observation, progress, slides=_most_slides(observation).cut_to(count))
    return replace(wider, trials=replace(noise.trials, noise=wider.trials.noise))
