"""The comb as a method of search. Each engine is imported, and compiled, on first use."""

from __future__ import annotations

import time
from dataclasses import replace
from importlib import import_module

import numpy as np

from combdash.arrays import FloatArray
from combdash.progress import SILENT, Progress
from combdash.search.common.comb import CombForm
from combdash.search.common.method import Method, PopulationScales
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.common.result import FAINTEST_SNR, SearchResult, SpacingEvidence
from combdash.spectrum.network import Spectrum

__all__ = ["CombMethod", "evidence_against_spacing"]

_BAND_EDGES = {"f_min", "f_max", "gap"}


class CombMethod(Method):
    """Evenly spaced teeth of one height, with an unknown phase for each bin or tooth."""

    name = "comb"
    key = ""  # folders from before the train name no method
    engines = ("nested", "importance", "bilby")
    first_round = 99  # its samples are quick, and so many make a histogram
    population = PopulationScales(faint_snr=6.0, injected_snrs=(5.0, 22.0), posterior_samples=2000)

    @property
    def title(self) -> str:
        title = f"{self.form.tooth}, {self.form.likelihood}"
        return f"{title}, two bands" if self.form.gap_centre else title

    def search(
        self,
        spectrum: Spectrum,
        priors: Priors,
        options: EngineOptions,
        progress: Progress = SILENT,
    ) -> SearchResult:
        from combdash.search.comb.engines.run import combine
        from combdash.search.comb.likelihood.problem import Problem

        problem = Problem(spectrum, priors, self.form)
        # Band edges alone give a likelihood of flat steps, on which nested sampling stalls.
        if set(problem.priors.free) <= _BAND_EDGES:
            options = replace(options, engine="importance")
        engine = import_module(f"combdash.search.comb.engines.{options.engine}")
        started = time.perf_counter()
        runs = engine.run(problem, options, progress)
        seconds = time.perf_counter() - started
        return combine(problem, runs, options, seconds)

    def snr_prior(self, result: SearchResult) -> FloatArray:
        """The density p(A)·A/SNR at each sample, since the SNR is in proportion to A."""
        prior = result.priors.amplitude
        snr = np.maximum(result.samples["snr"], FAINTEST_SNR)
        if prior.log:
            return 1 / np.log(prior.high / prior.low) / snr
        return result.samples["amplitude"] / (prior.high - prior.low) / snr


def evidence_against_spacing(
    spectrum: Spectrum, priors: Priors, form: CombForm, progress: Progress = SILENT
) -> SpacingEvidence:
    """A rough ln B at each spacing, from the scan alone."""
    from combdash.search.comb.likelihood.problem import Problem
    from combdash.search.comb.scan.layers import scan
    from combdash.search.comb.scan.summary import spacing_evidence

    return spacing_evidence(scan(Problem(spectrum, priors, form), progress))
