"""One event's injections for a population's limit: model A on a grid of depth and SNR."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.limits.signals import LimitSignals
from combdash.analysis.population.combined import depth_range
from combdash.analysis.population.record import as_rows
from combdash.analysis.preparing.observation import Observation
from combdash.arrays import FloatArray
from combdash.progress import Progress
from combdash.settings.model import Snapshot
from combdash.significance.trials import Trials

__all__ = ["InjectionGrid", "grid_snrs", "injection_grid", "injects_as_needed"]

# More injections give a finer grid of SNRs, and each costs a search.
_DEPTHS = 4
_SAMPLES_PER_INJECTION = 3  # of the background, which sets their number by default
_FEWEST_INJECTIONS = 16  # by default: the four at each depth that a limit needs
_MOST_INJECTIONS = 64  # by default
_FEWEST_SNRS = 2  # at each depth: the two ends of the method's range
# In ln B. Only whether a population is louder than another matters, so a rough one will do.
_INJECTION_TOLERANCE = 0.3
_DECIMALS = 3  # of a depth or an SNR


def injects_as_needed(settings: Snapshot) -> bool:
    """Whether an event gets only those of its grid's injections that the limit turns on."""
    return settings.adaptive_samples and settings.draws is None


@dataclass(frozen=True, eq=False)
class InjectionGrid:
    """Trials that run through the SNRs at the first depth, then at the second, and so on."""

    points: FloatArray  # (injections, 2): the η and the SNR of each
    trials: Trials

    def search(
        self, runner: TrialRunner, progress: Progress, places: slice = slice(None)
    ) -> FloatArray:
        """The injections at these `places` in each depth's rising SNRs, as a record holds them."""
        by_depth = np.arange(len(self.points)).reshape(_DEPTHS, -1)
        numbers = by_depth[:, places].ravel()
        samples = runner.collect_numbered(self.trials, numbers.tolist(), progress)
        return np.hstack([self.points[numbers], as_rows(samples)])


def grid_snrs(observation: Observation) -> FloatArray:
    """The SNRs at each depth, which serve any population of this event."""
    settings = observation.settings
    usual = settings.samples // _SAMPLES_PER_INJECTION
    count = settings.draws or int(np.clip(usual, _FEWEST_INJECTIONS, _MOST_INJECTIONS))
    faintest, loudest = observation.method.population.injected_snrs
    return np.geomspace(faintest, loudest, max(count // _DEPTHS, _FEWEST_SNRS)).round(_DECIMALS)


def injection_grid(observation: Observation, noise: Trials) -> InjectionGrid:
    """Echoes to add to raw `noise`, each from a remnant anywhere in the event's bounds."""
    low, high = depth_range(observation.settings)
    etas = low * (high / low) ** ((np.arange(_DEPTHS) + 0.5) / _DEPTHS)
    snrs = grid_snrs(observation)
    points = np.array([(eta, snr) for eta in etas.round(_DECIMALS) for snr in snrs])
    rng = np.random.default_rng(observation.settings.seed)
    remnants = observation.description.uncertain_remnant.draw(len(points), rng)
    signals = LimitSignals(observation, "A")
    echoes = tuple(
        signals.echo(remnant, eta, snr)
        for remnant, (eta, snr) in zip(remnants, points, strict=True)
    )
    options = replace(noise.options, tolerance=_INJECTION_TOLERANCE)
    return InjectionGrid(points, replace(noise, injections=echoes, options=options))
