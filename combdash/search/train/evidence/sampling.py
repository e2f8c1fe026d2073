"""A sample of every layer's cells, with chances that the first pass sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from combdash.arrays import FloatArray
from combdash.progress import Progress
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.train.evidence.choosing_kernel import ScoredCells
from combdash.search.train.evidence.grid import Cells, Grid, SearchSpace, grids
from combdash.search.train.evidence.layer import Room, TrainLayer
from combdash.search.train.likelihood.packing_kernel import packed_tables
from combdash.search.train.likelihood.profiles import TOP_MARGIN
from combdash.search.train.likelihood.tables import tooth_table
from combdash.search.train.templates.responses import Case, searched_cases, sharing_scores
from combdash.spectrum.network import Spectrum

__all__ = ["SummedCells", "sample_every_layer", "search_space", "summed"]

# How many pieces of cells are taken. These were tuned to give ln B to the tolerance below; more
# would only cost time, and fewer widen its error. docs/validation.md has the accuracy they give.
_TUNED_TOLERANCE = 0.05
_TAKEN_SHARE = 0.0032  # of the number of cells
_FEWEST_TAKEN = 16_000
_MOST_TAKEN = 80_000
_FEWEST_A_LAYER = 12
_FIRST_CUT = 2  # a cell has so many pieces each way
# A layer's or a case's part of the error grows with its prior and with its number of cells. Each
# gets pieces by these tuned powers, which leave the unlikely ones more than their even share.
_BY_LAYER_SIZE = 0.3
_BY_LAYER_PRIOR = 0.8
_BY_CASE_PRIOR = 0.75
# A layer that scores higher than the rest holds more of B than its prior says, and gets more.
_USUAL_SCORE = 4.7  # a layer's mean score in noise, less ln of its number of arrivals
_BY_SCORE = 0.7  # the slope of ln of its part of B against that score, in noise
_MOST_BOOST = 16  # which bounds the time that a loud signal takes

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
        """ln of how many of these cells make up one piece of the first cut."""
        return float(2 * np.log(self.layer.grid.cell_width / _FIRST_CUT / self.cells.width))


def summed(layer: TrainLayer, cells: Cells, ln_chances: FloatArray, fineness: int) -> SummedCells:
    """Some cells' parts of B, from the second pass."""
    ln_parts = layer.ln_mean_likelihoods(cells, fineness) + layer.ln_priors(cells) - ln_chances
    return SummedCells(layer, cells, ln_parts, ln_chances, fineness)


def search_space(spectrum: Spectrum, priors: Priors) -> SearchSpace:
    """Of a spectrum that is cropped to the band which the tables cover."""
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


def _pieces_wanted(grids: Sequence[Grid], cases: Sequence[Case], tolerance: float) -> FloatArray:
    """How many pieces to take from each layer in usual noise, as (grids, cases)."""
    sizes = np.array([grid.size for grid in grids])
    priors = np.array([grid.template.weight for grid in grids])
    tuned = np.clip(_TAKEN_SHARE * sizes.sum(), _FEWEST_TAKEN, _MOST_TAKEN)
    by_case = np.array([case.share for case in cases]) ** _BY_CASE_PRIOR
    merits = sizes**_BY_LAYER_SIZE * priors**_BY_LAYER_PRIOR
    shares = np.outer(merits / merits.sum(), by_case)
    return np.maximum(shares * tuned * _TUNED_TOLERANCE / tolerance, _FEWEST_A_LAYER)


class _Sampler:
    """Takes pieces from one layer after another, and keeps their sums."""

    def __init__(self, seed: int) -> None:
        self.groups: list[SummedCells] = []
        self._rng = np.random.default_rng(seed)
        self._ln_expected = 0.0  # roughly ln of B over that of usual noise, from the layers so far

    def _boost(self, layer: TrainLayer, scored: ScoredCells) -> float:
        """The factor by which a layer seems to hold more of B than its prior says."""
        template = layer.grid.template
        ln_arrivals = np.log(template.bandwidth / layer.grid.spacing.low)
        ln_excess = _BY_SCORE * (scored.mean_score - ln_arrivals - _USUAL_SCORE)
        ln_part = np.log(template.weight * layer.case.share) + ln_excess
        self._ln_expected = np.logaddexp(self._ln_expected, ln_part)
        return float(np.exp(min(max(ln_excess - self._ln_expected, 0), np.log(_MOST_BOOST))))

    def sample(self, layer: TrainLayer, scored: ScoredCells, usual_count: float) -> None:
        wanted = usual_count * self._boost(layer, scored)
        numbers, chances = scored.choose(_FIRST_CUT**2, wanted, self._rng.random())
        pieces = layer.grid.pieces(numbers, _FIRST_CUT)
        self.groups.append(summed(layer, pieces, np.log(chances), fineness=1))

    def ln_variance(self) -> float:
        """Of B, from the sampling: equation (9)."""
        ln_parts = np.concatenate([group.ln_parts for group in self.groups])
        ln_chances = np.concatenate([group.ln_chances for group in self.groups])
        return float(logsumexp(2 * ln_parts + np.log(1e-300 - np.expm1(ln_chances))))


def sample_every_layer(
    spectrum: Spectrum, priors: Priors, options: EngineOptions, progress: Progress
) -> tuple[list[SummedCells], float]:
    """A sample of each layer's cells, and ln of the variance that sampling gives B."""
    low, high = priors.band
    top = high + TOP_MARGIN
    spectrum = spectrum.crop(low - 2 / round(spectrum.duration, 6), top)
    noise = spectrum.noise_level(low, high)
    space = search_space(spectrum, priors)
    all_grids = grids(space)
    cases = searched_cases(priors, len(spectrum.detectors))
    tables = [
        tooth_table(spectrum, case.responses, noise, priors.spacing.high, space.onset)
        for case in cases
    ]
    widths = {grid.cell_width for grid in all_grids}
    packed = [packed_tables(table, space.phase_range, widths, top) for table in tables]
    room = Room(all_grids, len(tables[0].rates))
    wanted = _pieces_wanted(all_grids, cases, options.tolerance)

    sampler = _Sampler(options.seed)
    for index, grid in enumerate(all_grids):
        progress.update(index / len(all_grids), "adding pulses in step")
        layers = [
            TrainLayer(grid, case, table, room) for case, table in zip(cases, tables, strict=True)
        ]
        for alike in sharing_scores(cases, priors, grid.template):
            likeliest = alike[0]
            scores = layers[likeliest].scores(packed[likeliest][grid.cell_width])
            scored = ScoredCells(scores, grid.size)
            for number in alike:
                sampler.sample(layers[number], scored, wanted[index, number])
    return sampler.groups, sampler.ln_variance()
