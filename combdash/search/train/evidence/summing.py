"""The train's Bayes factor, B = Σ π·L̄ over the cells of every layer: equation (8) of docs/train.md.

A first pass scores every cell roughly. Each is then taken with a chance that grows with its score,
and is certain for the best. Those taken are summed finely, over every arrival and phase. Dividing
by the chances makes up for the rest, and gives the error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from combdash.arrays import FloatArray
from combdash.errors import InputError
from combdash.progress import Progress
from combdash.search.common.comb import CombForm
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.train.evidence.choosing_kernel import ScoredCells
from combdash.search.train.evidence.grid import Cells, Grid, SearchSpace, grids
from combdash.search.train.evidence.layer import Room, TrainLayer
from combdash.search.train.likelihood.packing_kernel import packed_tables
from combdash.search.train.likelihood.profiles import TOP_MARGIN
from combdash.search.train.likelihood.tables import tooth_table
from combdash.search.train.templates.responses import searched_cases
from combdash.spectrum.network import Spectrum

__all__ = ["SummedCells", "TrainEvidence", "train_evidence"]

# How many cells are taken. These were tuned to give ln B to the tolerance below; more would only
# cost time, and fewer widen the quoted error. docs/validation.md has the accuracy that they give.
_TUNED_TOLERANCE = 0.05
_TAKEN_SHARE = 0.004  # of the number of cells
_FEWEST_TAKEN = 16_000
_MOST_TAKEN = 80_000
_FEWEST_A_LAYER = 12
# A layer's or a case's part of the error grows with its prior and with its number of cells. Each
# gets cells by these tuned powers, which leave the unlikely ones more than their even share.
_BY_LAYER_SIZE = 0.3
_BY_LAYER_PRIOR = 0.8
_BY_CASE_PRIOR = 0.75
# A layer that scores higher than the rest holds more of B than its prior says, and gets more.
_USUAL_SCORE = 4.7  # a layer's mean score in noise, less ln of its number of arrivals
_BY_SCORE = 0.7  # the slope of ln of its part of B against that score, in noise
_MOST_BOOST = 16

_FIRST_CUT = 2  # every cell that is taken is cut so many times each way
_FINER_CUT = 3  # and again so, if it holds much of B
_FINER_ROUNDS = 3  # at most
_WORTH_CUTTING = 2e-3  # a cell's share of B
_MOST_CUT = 60  # cells in one round
# A loud peak is narrower than a cell, so it may lie in one whose centre is far below the best.
_LOUD = 10  # ln B
_LOUD_SLACK = 0.25  # the share of ln B above that, which such a centre may lack
_ONSET = 0.25  # of the shortest delay: how long after the merger the templates begin


@dataclass(frozen=True, eq=False)
class SummedCells:
    """Cells of one size in one layer, and each one's part of B."""

    layer: TrainLayer
    cells: Cells
    ln_parts: FloatArray  # ln(π·L̄/chance); −∞ once finer cells have taken its place
    ln_chances: FloatArray  # of being taken
    fineness: int = 1  # the factor on its arrivals, doubled by each finer cut. See `TrainLayer`

    @property
    def ln_own_parts(self) -> FloatArray:
        """ln(π·L̄), without the other cells that each stands for."""
        return self.ln_parts + self.ln_chances

    @property
    def ln_pieces(self) -> float:
        """ln of how many of these cells make up one of the first cut."""
        return 2 * np.log(_FINER_CUT) * np.log2(self.fineness)


@dataclass(frozen=True, eq=False)
class TrainEvidence:
    """ln B with its standard error, and the cells that it was summed from."""

    ln_bayes_factor: float
    error: float
    groups: list[SummedCells]

    @property
    def cells(self) -> int:
        return sum(len(group.ln_parts) for group in self.groups)


def _summed(layer: TrainLayer, cells: Cells, ln_chances: FloatArray, fineness: int) -> SummedCells:
    ln_parts = layer.ln_mean_likelihoods(cells, fineness) + layer.ln_priors(cells) - ln_chances
    return SummedCells(layer, cells, ln_parts, ln_chances, fineness)


def _sample(
    layer: TrainLayer, scored: ScoredCells, wanted: float, rng: np.random.Generator
) -> tuple[SummedCells, FloatArray]:
    """About `wanted` pieces of a layer's cells, summed, and ln of each one's part of var B."""
    numbers, chances = scored.choose(_FIRST_CUT**2, wanted, rng.random())
    group = _summed(layer, layer.grid.pieces(numbers, _FIRST_CUT), np.log(chances), fineness=1)
    return group, 2 * group.ln_parts + np.log(1 - chances + 1e-300)  # equation (9)


def _cut_finer(groups: list[SummedCells], ln_total: float) -> list[SummedCells]:
    """Finer cells in the place of those that hold most of B, which are struck out."""
    ln_own_parts = np.concatenate([group.ln_own_parts for group in groups])
    # What a centre lacks goes as the square of its distance from the peak, so finer need less.
    slack = _LOUD_SLACK * max(ln_total - _LOUD, 0) / groups[0].fineness ** 2
    most = min(_MOST_CUT, len(ln_own_parts))
    bar = max(ln_total + np.log(_WORTH_CUTTING) - slack, np.partition(ln_own_parts, -most)[-most])
    finer = []
    for group in groups:
        chosen = np.flatnonzero(group.ln_own_parts >= bar)
        if len(chosen):
            cells = group.cells.split(chosen, _FINER_CUT)
            ln_chances = np.repeat(group.ln_chances[chosen], _FINER_CUT**2)
            finer.append(_summed(group.layer, cells, ln_chances, 2 * group.fineness))
            group.ln_parts[chosen] = -np.inf
    return finer


def _ln_total(groups: list[SummedCells]) -> float:
    return float(logsumexp(np.concatenate([group.ln_parts for group in groups])))


def _pieces_wanted(grids: Sequence[Grid], case_share: float, tolerance: float) -> FloatArray:
    """How many pieces of cells to take from each layer of one case."""
    sizes = np.array([grid.size for grid in grids])
    priors = np.array([grid.template.weight for grid in grids])
    tuned = np.clip(_TAKEN_SHARE * sizes.sum(), _FEWEST_TAKEN, _MOST_TAKEN)
    wanted = tuned * case_share**_BY_CASE_PRIOR * _TUNED_TOLERANCE / tolerance
    merits = sizes**_BY_LAYER_SIZE * priors**_BY_LAYER_PRIOR
    return np.maximum(wanted * merits / merits.sum(), _FEWEST_A_LAYER)


def _ln_excess(grid: Grid, scored: ScoredCells) -> float:
    """Roughly ln of a layer's part of B, over what it is in usual noise."""
    ln_arrivals = np.log(grid.template.bandwidth / grid.spacing.low)
    return float(_BY_SCORE * (scored.mean_score - ln_arrivals - _USUAL_SCORE))


def _space_of(spectrum: Spectrum, priors: Priors) -> SearchSpace:
    """`spectrum` is cropped to the band that the tables cover."""
    merger = priors.merger
    assert merger is not None
    # The first echo comes a whole delay after the merger, so no pulse is looked for at the merger.
    onset = 0.0 if merger.peak is None else max(merger.peak + _ONSET / priors.spacing.high, 0.0)
    return SearchSpace(
        merger=merger,
        band=priors.band,
        spacing=priors.spacing,
        phase_range=priors.phase.high - priors.phase.low if len(spectrum.detectors) > 1 else 0.0,
        origin=float(spectrum.frequency[0]),
        onset=onset,
        duration=round(spectrum.duration, 6),  # so that like stretches share their bank
    )


def _sample_every_layer(
    spectrum: Spectrum, priors: Priors, options: EngineOptions, progress: Progress
) -> tuple[list[SummedCells], float]:
    """A sample of each layer's cells, and ln of the variance that sampling gives B."""
    low, high = priors.band
    top = high + TOP_MARGIN
    spectrum = spectrum.crop(low - 2 / round(spectrum.duration, 6), top)
    noise = spectrum.noise_level(low, high)
    space = _space_of(spectrum, priors)
    all_grids = grids(space)
    widths = {grid.cell_width for grid in all_grids}
    rng = np.random.default_rng(options.seed)

    cases = searched_cases(priors, len(spectrum.detectors))
    groups = []
    ln_variances = []
    ln_expected = 0.0  # roughly ln of B over that of usual noise, from the layers so far
    for number, case in enumerate(cases):
        table = tooth_table(spectrum, case.responses, noise, priors.spacing.high, space.onset)
        packed = packed_tables(table, space.phase_range, widths, top)
        room = Room(all_grids, len(table.rates))
        wanted = _pieces_wanted(all_grids, case.share, options.tolerance)
        for index, grid in enumerate(all_grids):
            progress.update((number + index / len(all_grids)) / len(cases), "adding pulses in step")
            layer = TrainLayer(grid, case, table, room)
            scored = ScoredCells(layer.scores(packed[grid.cell_width]), grid.size)
            ln_excess = _ln_excess(grid, scored)
            ln_share = np.log(grid.template.weight * case.share)
            ln_expected = np.logaddexp(ln_expected, ln_share + ln_excess)
            boost = np.exp(np.clip(ln_excess - ln_expected, 0, np.log(_MOST_BOOST)))
            group, ln_variance = _sample(layer, scored, boost * wanted[index], rng)
            groups.append(group)
            ln_variances.append(ln_variance)
    return groups, float(logsumexp(np.concatenate(ln_variances)))


def train_evidence(
    spectrum: Spectrum, priors: Priors, form: CombForm, options: EngineOptions, progress: Progress
) -> TrainEvidence:
    """The Bayes factor for a train against noise alone."""
    if priors.merger is None or not form.coherent or "shift" not in priors.periodic:
        raise InputError(
            "The train needs a coherent network, and a prior on f₀ over a whole period."
        )
    priors.check_against(spectrum)
    groups, ln_variance = _sample_every_layer(spectrum, priors, options, progress)
    ln_total = _ln_total(groups)
    sampling_error = np.exp(ln_variance / 2 - ln_total)

    finest = groups
    # In ln B. It stands for the error of the cells' size, and is zero once none is worth cutting.
    last_change = 0.0
    for _ in range(_FINER_ROUNDS):
        finest = _cut_finer(finest, ln_total)
        groups = groups + finest
        before = ln_total
        ln_total = _ln_total(groups)
        last_change = ln_total - before
        if not finest:
            break
    return TrainEvidence(ln_total, float(np.hypot(sampling_error, last_change)), groups)
