"""A lesson: lines and the merger posing as a comb, and what a p-value says."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from combdash.analysis.backgrounds import Workplace, with_background
from combdash.analysis.notch_study import NO_NOTCH
from combdash.analysis.observation import Observation, observe
from combdash.analysis.outcome import Outcome
from combdash.analysis.plan import Plan
from combdash.analysis.searching import search_observation
from combdash.dashboard.lessons.lesson import Lesson, choice
from combdash.dashboard.lessons.scenes import comb_settings
from combdash.plots.chart import Chart
from combdash.plots.significance import BackgroundChart
from combdash.plots.spectra import SpectrumChart
from combdash.progress import Progress
from combdash.settings.model import Snapshot
from combdash.significance.injections import Injection, Waveform, inject
from combdash.spectrum.network import Response
from combdash.spectrum.whitening import read_stretch, whiten

__all__ = ["FalseAlarms"]

_NOISE = Snapshot({"duration": 13.2, "noise": "gaussian", "samples": 100})


def _with_merger(observation: Observation) -> Observation:
    """The stretch begun 23 ms before a simulated merger as loud as GW150914's."""
    stretch, time = observation.stretch, np.arange(512) / 4096 - 0.023
    burst = np.exp(-np.abs(time) / 0.006 + 2j * np.pi * (150 * time + 2500 * time**2))
    merger = Injection(Waveform(4096, burst), 24, Response(time_lag=stretch.time_lag))
    where = stretch.start, stretch.duration
    strains = [read_stretch(stretch.source, name, *where) for name in stretch.source.detectors]
    strains = inject(strains, *where, merger, 0).strains
    whitened = tuple(whiten(one, *where, observation.plan.band) for one in strains)
    return Observation(observation.plan, replace(stretch, whitened=whitened))


class FalseAlarms(Lesson):
    title = "False alarms"
    prose = (
        r"There is no echo here. But the power mains hum at 60, 120 and 180 Hz, and a comb with "
        r"$\Delta f = 60/n$ catches all three. A notch removes such known lines.",
        r"To judge what is left, we search many stretches of pure noise. The p-value is the share that "
        r"score higher: $p = (k+1)/(n+1)$. It says how unusual the data are, not why. A stretch that "
        "begins a moment too early holds the merger itself, and is unusual too.",
    )
    to_try = (
        "Notch the lines and watch p rise. Then let the merger leak in: would you claim an echo?"
    )

    def build(self) -> Sequence[Sequence[Chart]]:
        self._notch = choice("Lines left in", "Lines notched")
        self._start = choice("Start after the merger", "Merger leaks in")
        self.controls = [self._notch, self._start]
        self._spectrum, self._histogram = (
            SpectrumChart(comb_label="Best-fit comb"),
            BackgroundChart(),
        )
        clean = observe(_NOISE)
        self._clean, self._stretches = clean, [clean.stretch, _with_merger(clean).stretch]
        self._found: dict[tuple[str, str], Outcome] = {}
        return [[self._spectrum], [self._histogram]]

    @property
    def _settings(self) -> Snapshot:
        return _NOISE.replace(threshold=None if self._notch.value == "Lines notched" else NO_NOTCH)

    def scene(self) -> Snapshot:
        found = self._found.get((self._notch.value, self._start.value))
        return self._settings.replace(
            **comb_settings(self._clean, found.result.best) if found else {}
        )

    def draw(self) -> dict[str, str]:
        case, stretch = (
            (self._notch.value, self._start.value),
            self._stretches["leaks" in self._start.value],
        )
        observation, found = Observation(Plan(self._settings), stretch), self._found.get(case)
        response = found.result.best.response if found else Response(time_lag=stretch.time_lag)
        self._spectrum.show_data(
            observation.spectrum, response, observation.priors.band, before=observation.unnotched
        )
        self._histogram.show(found.background if found else None)
        if found is None or found.background is None:
            self._spectrum.set("comb")
            self._search(case, observation)
            return {"ln B": "searching…"}
        self._spectrum.show_comb(observation.spectrum, found.result.best, observation.model)
        sign = "≤" if found.background.louder == 0 else ""
        return {
            "ln B": f"{found.ln_bayes_factor:.2f}",
            "Best Δf": f"{found.result.best.spacing:.3f} Hz",
            "p-value": f"{sign}{found.background.p_value:.2g}",
        }

    def _search(self, case: tuple[str, str], observation: Observation) -> None:
        def work(progress: Progress, _: Callable) -> Outcome:
            outcome = search_observation(observation, "importance", progress.part(0, 0.1))
            # One background for every case: what well-behaved noise gives.
            return with_background(outcome, self._clean, Workplace(), progress.part(0.1, 1))

        def keep(outcome: Outcome) -> None:
            self._found[case] = outcome
            self.redraw()

        self.store.tasks.start("lesson", "Searching", work, keep)
