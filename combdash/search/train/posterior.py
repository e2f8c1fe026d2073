"""The train's evidence as a result, with each sample also described as a comb."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from combdash.search.comb import PARAMETERS, Comb, Model
from combdash.search.options import EngineOptions
from combdash.search.priors import Priors
from combdash.search.proposal import stratified
from combdash.search.result import SearchResult
from combdash.search.train.bank import Template
from combdash.search.train.evidence import Patch, TrainEvidence
from combdash.search.train.likelihood import Train
from combdash.spectrum.network import Response, Spectrum

__all__ = ["train_result"]


def _as_comb(train: Train, template: Template, snr: float, weight: float, duration: float) -> Comb:
    """Lorentzian teeth of the same SNR, over the band that holds nine tenths of the power."""
    low, high = train.bands[0]
    first, last = (
        float(np.clip(template.centre + side * 1.65 * template.bandwidth, low, high))
        for side in (-1, 1)
    )
    offset, slope = _offsets(template)
    spacing = train.spacing * (1 + slope * train.spacing)
    tooth = (
        round(template.centre / train.spacing - train.shift) + train.shift + offset
    ) * train.spacing
    rate = float(np.sqrt(3 * max((duration / template.coherence) ** 2 - 1, 1 / 3))) / duration
    # A Lorentzian of height A has Σ|h|² = A²γT/2·(1 − exp(−2γT)).
    power = rate * duration / 2 * -np.expm1(-2 * rate * duration) * (last - first) / spacing
    second, *further = train.responses or (Response(),)
    return Comb(
        float(spacing),
        float(tooth / spacing % 1),
        float(snr / np.sqrt(power * weight)),
        rate,
        first,
        last,
        0.0,
        float(second.phase),
        second.amplitude_ratio,
        second.time_lag,
        tuple(further),
    )


@lru_cache(maxsize=512)
def _offsets(template: Template) -> tuple[float, float]:
    """The barrier's offset of the teeth at the centre, in spacings, and its slope in 1/Hz."""
    steps = np.linspace(-1.3, 1.3, 9) * template.bandwidth
    frequency = np.clip(template.centre + steps, *template.bands[0])
    profile = template.shape.combs(frequency)[0]
    weights = 1 / (1 + 50 * profile.loss)  # long-lived teeth are those that a comb can follow
    slope, offset = np.polyfit(frequency - template.centre, profile.offset, 1, w=weights)
    return float(offset), float(slope)


def _draw(patch: Patch, cell: int, rng: np.random.Generator | None) -> tuple[Train, float]:
    """A train in a cell, and its exponent |z|²/2. Without `rng`, the likeliest."""
    cells, layer = patch.cells, patch.layer
    spacing, anchor = float(np.exp(cells.ln_spacing[cell])), float(cells.anchor[cell])
    exponent, factor = layer.within(spacing, anchor, patch.fineness)
    weights = (np.exp(exponent - exponent.max()) * factor).ravel()
    index = weights.argmax() if rng is None else stratified(rng, np.cumsum(weights), 1)[0]
    phase, arrival = divmod(int(index), exponent.shape[1])
    up, along, later, turn = np.zeros(4) if rng is None else rng.random(4) - 0.5
    moved = spacing * float(np.exp(up * cells.height)), anchor + along * cells.width
    train = layer.train(*moved, phase, (arrival + 0.5 + later) / exponent.shape[1])
    responses = tuple(
        replace(one, phase=one.phase + float(turn) * layer.phase_step) for one in train.responses
    )
    return replace(train, responses=responses), float(exponent[phase, arrival])


def train_result(
    found: TrainEvidence, spectrum: Spectrum, priors: Priors, model: Model, options: EngineOptions
) -> SearchResult:
    rng, patches = np.random.default_rng(options.seed), found.patches
    ln_parts = np.concatenate([one.ln_parts for one in patches])
    starts = np.cumsum([0] + [len(one.ln_parts) for one in patches])
    level = spectrum.crop(*priors.band)
    weight = float(np.median(level.weight(patches[0].layer.responses)))

    def described(index: int, rng: np.random.Generator | None) -> tuple[Train, Comb, float]:
        place = int(np.searchsorted(starts, index, side="right")) - 1
        train, exponent = _draw(patches[place], index - starts[place], rng)
        template = patches[place].layer.template
        return (
            train,
            _as_comb(train, template, np.sqrt(2 * exponent), weight, spectrum.duration),
            exponent,
        )

    weights = np.cumsum(np.exp(ln_parts - ln_parts.max()))
    drawn = [
        described(index, rng)
        for index in rng.permutation(stratified(rng, weights, options.posterior_samples))
    ]
    samples = {name: np.array([getattr(comb, name) for _, comb, _ in drawn]) for name in PARAMETERS}
    samples["spacing"] = np.array([train.spacing for train, _, _ in drawn])
    samples["shift"] = np.array([train.shift for train, _, _ in drawn])
    samples["ln_likelihood"] = exponents = np.array([exponent for _, _, exponent in drawn])
    samples["snr"] = np.abs(np.sqrt(2 * exponents) + rng.standard_normal(len(drawn)))
    samples["arrival"] = np.array([train.arrival for train, _, _ in drawn])
    samples["reflectivity"] = np.array([train.shape.reflectivity for train, _, _ in drawn])
    samples["mass"] = np.array([train.shape.remnant.mass for train, _, _ in drawn])
    # A cell that was cut finer has a smaller part of B for the same likelihood.
    areas = np.repeat([2 * np.log(3) * np.log2(one.fineness) for one in patches], np.diff(starts))
    best, comb, exponent = described(int(np.argmax(ln_parts + areas)), None)
    return SearchResult(
        engine="importance",
        priors=priors,
        model=model,
        ln_bayes_factor=found.ln_bayes_factor,
        ln_bayes_factor_error=found.error,
        run_ln_bayes_factors=(found.ln_bayes_factor,),
        samples=samples,
        best=comb,
        best_ln_likelihood=exponent,
        likelihood_calls=found.calls,
        seconds=0.0,
        best_train=best,
        parts={"train": found.ln_bayes_factor},
    )
