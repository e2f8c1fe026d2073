"""Three engines behind one function. Each is imported, and compiled, on first use."""

from __future__ import annotations

import time
from importlib import import_module

from combdash.progress import SILENT, Progress
from combdash.search.comb import Model
from combdash.search.options import EngineOptions
from combdash.search.priors import Priors
from combdash.search.result import SearchResult, SpacingEvidence
from combdash.spectrum.network import Spectrum

__all__ = ["evidence_against_spacing", "search"]


def search(
    spectrum: Spectrum,
    priors: Priors,
    model: Model,
    options: EngineOptions,
    progress: Progress = SILENT,
) -> SearchResult:
    """The Bayes factor for a comb, and its posterior. The same seed gives the same result."""
    from combdash.search.engines.run import combine
    from combdash.search.problem import Problem

    if model.train:
        from combdash.search.engines.train import search_train

        return search_train(spectrum, priors, model, options, progress, search)
    problem = Problem(spectrum, priors, model)
    # Band edges alone give a likelihood of flat steps, on which nested sampling stalls.
    name = options.engine if set(problem.priors.free) - {"f_min", "f_max", "gap"} else "importance"
    engine = import_module(f"{__name__}.{name}")
    started = time.perf_counter()
    runs = engine.run(problem, options, progress)
    seconds = time.perf_counter() - started
    return combine(name, problem, runs, options.posterior_samples, options.seed, seconds)


def evidence_against_spacing(
    spectrum: Spectrum, priors: Priors, model: Model, progress: Progress = SILENT
) -> SpacingEvidence:
    from combdash.search.problem import Problem
    from combdash.search.scan.layers import scan
    from combdash.search.scan.summary import spacing_evidence

    return spacing_evidence(scan(Problem(spectrum, priors, model.comb), progress))
