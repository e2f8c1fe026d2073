"""The spectrum of one sample of a background, which shows what made it loud."""

from __future__ import annotations

from html import escape

from combdash.analysis.background.noise import noise_for, widened
from combdash.analysis.preparing.observation import observe
from combdash.analysis.results.outcome import Outcome
from combdash.dashboard.state.jobs import Publish
from combdash.dashboard.state.store import Store
from combdash.dashboard.widgets.layout import button, chart_pane, column, row, text
from combdash.plots.spectra import SpectrumChart
from combdash.progress import Progress
from combdash.settings.recipe import with_paths
from combdash.spectrum.notching import Conditioned, network

__all__ = ["SamplePane"]

# Peaks that were not notched are named from this normalised amplitude up. A lower one would name
# more that are only noise.
_LOUD_PEAK = 4.5
_MOST_PEAKS_NAMED = 4


class SamplePane:
    """A sample's spectrum with its best comb. It is empty until a sample is opened."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.layout = column()

    def open(self, outcome: Outcome, ln_bayes_factor: float) -> None:
        """Show the sample of an outcome's background whose ln B is nearest to this.

        No spectra are stored, so its data are made again from its number.
        """
        background = outcome.background
        assert background is not None
        sample = min(
            background.samples, key=lambda sample: abs(sample.ln_bayes_factor - ln_bayes_factor)
        )
        files = self._store.page_files
        settings = with_paths(outcome.settings, lambda name: files.path(files.match(name)))
        settings = settings.replace(noise=background.noise)

        def remake(progress: Progress, _: Publish) -> list[Conditioned]:
            slides = settings.noise == "slides"
            observation = observe(settings, progress.part(0, 0.1), slides=slides)
            noise = noise_for(observation, progress.part(0.1, 0.5))
            noise = widened(noise, observation, sample.index + 1, progress.part(0.5, 1))
            return noise.trials.conditioned(sample.index)

        def show(detectors: list[Conditioned]) -> None:
            best = sample.best
            spectrum = network(detectors)
            unnotched = network(detectors, notched=False)
            chart = SpectrumChart(230, "Best-fit comb")
            chart.show_data(spectrum, best.responses, outcome.result.priors.band, before=unnotched)
            chart.show_comb(spectrum, best, outcome.method.form)
            about = (
                f"Sample {sample.index} at T = {outcome.description.duration:.4g} s: "
                f"ln B = {sample.ln_bayes_factor:.2f}, Δf = {best.spacing:.4f} Hz. "
                f"Loud peaks left in: {_loud_peaks(detectors)}."
            )
            heading = text(f"<b>{escape(about)}</b>", align="center")
            self.layout.objects = [row(heading, button("Close", self.close)), chart_pane(chart)]

        self._store.tasks.start("sample", "Opening the sample", remake, show)

    def close(self) -> None:
        self.layout.objects = []


def _loud_peaks(detectors: list[Conditioned]) -> str:
    """The loudest peaks that were not notched, in words."""
    peaks = [peak for detector in detectors for peak in detector.peaks]
    loud = [peak for peak in peaks if not peak.notched and peak.height > _LOUD_PEAK]
    loud.sort(key=lambda peak: -peak.height)
    names = [
        f"{peak.detector} {peak.frequency:.2f} Hz ({peak.origin or 'unlisted'})"
        for peak in loud[:_MOST_PEAKS_NAMED]
    ]
    return ", ".join(names) or "none"
