"""The train's evidence as a result, with trains drawn from its cells."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from combdash.arrays import FloatArray
from combdash.progress import Progress
from combdash.search.common.comb import PARAMETERS, CombForm
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.common.result import SearchResult
from combdash.search.common.weights import relative_weights, stratified
from combdash.search.train.evidence.sampling import SummedCells
from combdash.search.train.evidence.summing import TrainEvidence
from combdash.search.train.fit import TrainFit
from combdash.search.train.posterior.as_comb import Draw, as_comb
from combdash.search.train.posterior.refining import refined_samples, walkers_for
from combdash.spectrum.network import Spectrum

__all__ = ["train_result"]


def _draw_in_cell(group: SummedCells, cell: int, rng: np.random.Generator | None) -> Draw:
    """A train from a cell's posterior. Without `rng`, the likeliest at its centre."""
    cells = group.cells
    layer = group.layer
    spacing = float(np.exp(cells.ln_spacing[cell]))
    anchor = float(cells.anchor[cell])
    exponent, factor = layer.terms(spacing, anchor, group.fineness)
    weights = (np.exp(exponent - exponent.max()) * factor).ravel()
    if rng is None:
        index = weights.argmax()
        jitter = np.zeros(4)
    else:
        index = stratified(rng, np.cumsum(weights), 1)[0]
        jitter = rng.random(4) - 0.5  # within the steps of each of the four grids
    up, along, later, turn = jitter
    arrivals = exponent.shape[1]
    phase, arrival = divmod(int(index), arrivals)
    train = layer.train(
        spacing * float(np.exp(up * cells.height)),
        anchor + along * cells.width,
        phase,
        (arrival + 0.5 + later) / arrivals,
    )
    responses = tuple(
        replace(response, phase=response.phase + float(turn) * layer.grid.phase_step)
        for response in train.responses
    )
    train = replace(train, responses=responses)
    return Draw(train, layer.grid.template, float(exponent[phase, arrival]))


def _bank_samples(
    draws: list[Draw], weight: float, duration: float, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Samples that keep to the bank's templates. They serve a background, but not intervals."""
    combs = [as_comb(draw, weight, duration) for draw in draws]
    trains = [draw.train for draw in draws]
    samples = {name: np.array([getattr(comb, name) for comb in combs]) for name in PARAMETERS}
    exponents = np.array([draw.exponent for draw in draws])
    scatter = rng.standard_normal(2 * len(draws)).view(complex)  # the amplitude is complex
    return samples | {
        "spacing": np.array([train.spacing for train in trains]),
        "shift": np.array([train.shift for train in trains]),
        "ln_likelihood": exponents,
        "snr": np.abs(np.sqrt(2 * exponents) + scatter),
        "arrival": np.array([train.arrival for train in trains]),
        "reflectivity": np.array([train.shape.wall.reflectivity for train in trains]),
        "mass": np.array([train.shape.remnant.mass for train in trains]),
    }


def train_result(
    evidence: TrainEvidence,
    spectrum: Spectrum,
    priors: Priors,
    form: CombForm,
    options: EngineOptions,
    progress: Progress,
) -> SearchResult:
    """The posterior and the best fit that go with a Bayes factor."""
    rng = np.random.default_rng(options.seed)
    groups = evidence.groups
    ln_parts = np.concatenate([group.ln_parts for group in groups])
    sizes = [len(group.ln_parts) for group in groups]
    starts = np.cumsum([0, *sizes])
    weight = float(np.median(spectrum.crop(*priors.band).weight(groups[0].layer.case.responses)))

    def draw(cell: int, rng: np.random.Generator | None) -> Draw:
        number = int(np.searchsorted(starts, cell, side="right")) - 1
        return _draw_in_cell(groups[number], cell - starts[number], rng)

    cumulative = np.cumsum(relative_weights(ln_parts))
    chosen = rng.permutation(stratified(rng, cumulative, options.posterior_samples))
    if options.refined:
        walkers = walkers_for(evidence.ln_bayes_factor)
        draws = [draw(cell, rng) for cell in np.resize(chosen, walkers)]
        samples = refined_samples(draws, len(chosen), spectrum, priors, rng, progress)
    else:
        draws = [draw(cell, rng) for cell in chosen]
        samples = _bank_samples(draws, weight, spectrum.duration, rng)

    # A cell that was cut finer has a smaller part of B for the same likelihood.
    ln_pieces = np.repeat([group.ln_pieces for group in groups], sizes)
    best = draw(int(np.argmax(ln_parts + ln_pieces)), None)
    comb = as_comb(best, weight, spectrum.duration)
    return SearchResult(
        engine="importance",
        priors=priors,
        ln_bayes_factor=evidence.ln_bayes_factor,
        ln_bayes_factor_error=evidence.error,
        run_ln_bayes_factors=(evidence.ln_bayes_factor,),
        samples=samples,
        fit=TrainFit(comb, form, best.train, spectrum, priors.band),
        best_ln_likelihood=best.exponent,
        likelihood_calls=evidence.cells,
        seconds=0.0,
        parts={"train": evidence.ln_bayes_factor},
    )
