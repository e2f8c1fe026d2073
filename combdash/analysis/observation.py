"""One conditioned stretch with its priors: what is searched, and what is said about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from combdash.analysis.plan import Plan
from combdash.analysis.signals import describe, true_values
from combdash.analysis.stretch import Stretch, load_stretch, open_source
from combdash.physics.remnant import Remnant
from combdash.progress import SILENT, Progress
from combdash.search.comb import Model
from combdash.search.event_priors import amplitude_range
from combdash.search.priors import Priors, Range
from combdash.settings.model import Settings, Snapshot
from combdash.spectrum.network import DetectorSpectrum, Spectrum
from combdash.spectrum.notching import Peak, network, notch

__all__ = ["Facts", "Observation", "observe"]


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What a reader of any result must know about its data."""

    event: str | None
    simulated: bool
    injection: str | None
    detectors: list[str]
    start: float
    duration: float
    threshold: float
    mass: float
    spin: float
    notched: dict[str, list[float]]
    injected: dict[str, float]  # the injection's true values
    notices: list[str]
    warnings: list[str]

    @property
    def remnant(self) -> Remnant:
        return Remnant(self.mass, self.spin)

    @property
    def badge(self) -> str:
        kind = "Simulated" if self.simulated else "Real data"
        return f"{kind} + injected {self.injection}" if self.injection else f"{kind}, no injection"

    @property
    def subject(self) -> str:
        """Simulated noise borrows an event's priors, and never its name."""
        name = self.event or f"GPS {self.start:.2f}"
        if self.simulated:
            name = "Simulated noise" + (f", priors of {self.event}" if self.event else "")
        return f"{name} · {'+'.join(self.detectors)}"

    @property
    def title(self) -> str:
        return f"{self.subject} · T {self.duration:.4g} s"

    @property
    def conditioning(self) -> str:
        notched = "; ".join(
            f"{name} {', '.join(f'{tone:g}' for tone in tones) or 'none'}"
            for name, tones in self.notched.items()
        )
        return f"From GPS {self.start:.3f}. Lines notched above {self.threshold:g} (Hz): {notched}."


class Observation:
    """A stretch after notching. Making one is quick, so a threshold can be tuned by hand."""

    def __init__(self, plan: Plan, stretch: Stretch) -> None:
        self.plan, self.stretch, self.settings = plan, stretch, plan.settings
        self.model: Model = plan.model
        self.notching = plan.notching(stretch.start, stretch.source.simulated)
        self.conditioned = [notch(white, self.notching) for white in stretch.whitened]
        self.spectrum: Spectrum = network(self.conditioned)
        self.unnotched: Spectrum = network(self.conditioned, notched=False)
        lag = plan.settings.time_lag
        self.time_lag: float = stretch.time_lag if lag is None else lag / 1000
        ranges = {"amplitude": Range(0, 1), "time_lag": Range.fixed(self.time_lag), **plan.ranges}
        priors = Priors(**ranges, min_teeth=plan.min_teeth)
        priors.check_against(self.spectrum)
        self.noise_level = self.spectrum.noise_level(*plan.band)
        if "amplitude" not in plan.ranges:
            band = self.spectrum.crop(*plan.band).detectors
            mean = np.mean([np.abs(one.strain[one.keep]).mean() for one in band])
            amplitude = amplitude_range(plan.settings.preset, self.noise_level, float(mean))
            priors = replace(priors, amplitude=amplitude)
        self.priors: Priors = priors.without_idle(self.spectrum, self.model)

    @property
    def peaks(self) -> list[Peak]:
        return [peak for one in self.conditioned for peak in one.peaks]

    @cached_property
    def noise_alone(self) -> Spectrum | None:
        """The data without the injection, on the scale of the data with it."""
        if self.signal_alone is None:
            return None
        pairs = zip(self.spectrum.detectors, self.signal_alone.detectors, strict=True)
        rest = (replace(data, strain=data.strain - signal.strain) for data, signal in pairs)
        return Spectrum(self.spectrum.frequency, tuple(rest))

    @cached_property
    def signal_alone(self) -> Spectrum | None:
        if self.stretch.injected is None:
            return None
        parts = zip(self.spectrum.detectors, self.stretch.injected.signals, strict=True)
        bins = self.stretch.whitened[0].bins
        signals = (DetectorSpectrum(one.detector, h[bins], one.psd, one.keep) for one, h in parts)
        return Spectrum(self.spectrum.frequency, tuple(signals))

    @cached_property
    def facts(self) -> Facts:
        plan, stretch = self.plan, self.stretch
        notices, truth = list(stretch.notices), {}
        if stretch.injection is not None and stretch.injected is not None:
            truth = true_values(stretch.injection, stretch.injected.scale)
        if plan.line_list(stretch.start, stretch.source.simulated) == "mains":
            notices.append(
                "Only the power mains are listed. Give this run's line list for the rest."
            )
        if unlisted := [peak for peak in self.peaks if peak.origin is None]:
            unlisted.sort(key=lambda peak: -peak.height)
            named = ", ".join(f"{peak.detector} {peak.frequency:.2f} Hz" for peak in unlisted[:4])
            more = f" and {len(unlisted) - 4} more" if unlisted[4:] else ""
            notices.append(f"Loud peaks on no line list were left in: {named}{more}.")
        return Facts(
            event=plan.event.name if plan.has_event else None,
            simulated=stretch.source.simulated,
            injection=describe(stretch.injection) if stretch.injection else None,
            detectors=list(self.spectrum.names),
            start=stretch.start,
            duration=stretch.duration,
            threshold=plan.threshold,
            mass=plan.event.remnant.mass,
            spin=plan.event.remnant.spin,
            notched={one.after.detector: one.notched for one in self.conditioned},
            injected=truth,
            notices=notices,
            warnings=list(stretch.warnings),
        )


def observe(
    settings: Settings | Snapshot, progress: Progress = SILENT, *, slides: bool = False
) -> Observation:
    """Read, whiten and notch the stretch that the settings describe."""
    plan = Plan(settings.snapshot())
    return Observation(plan, load_stretch(plan, open_source(plan, progress, slides=slides)))
