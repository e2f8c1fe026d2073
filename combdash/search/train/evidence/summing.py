"""The train's Bayes factor, B = Σ π·L̄ over the cells of every layer: equation (8) of docs/train.md.

A first pass scores every cell roughly. Its pieces are then taken with a chance that grows with its
score, and is certain for the best. Those taken are summed finely, over every arrival and phase.
Dividing by the chances makes up for the rest, and gives the error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from combdash.errors import InputError
from combdash.progress import Progress
from combdash.search.common.comb import CombForm
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.train.evidence.sampling import SummedCells, sample_every_layer, summed
from combdash.spectrum.network import Spectrum

__all__ = ["TrainEvidence", "train_evidence"]

_FINER_CUT = 3  # a piece that holds much of B is cut so many times each way
_FINER_ROUNDS = 3  # at most
_WORTH_CUTTING = 2e-3  # a cell's share of B
_MOST_CUT = 60  # cells in one round
# A loud peak is narrower than a cell, so it may lie in one whose centre is far below the best.
_LOUD = 10  # ln B
_LOUD_SLACK = 0.25  # the share of ln B above that, which such a centre may lack


@dataclass(frozen=True, eq=False)
class TrainEvidence:
    """ln B with its standard error, and the cells that it was summed from."""

    ln_bayes_factor: float
    error: float
    groups: list[SummedCells]

    @property
    def cells(self) -> int:
        return sum(len(group.ln_parts) for group in self.groups)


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
            finer.append(summed(group.layer, cells, ln_chances, 2 * group.fineness))
            group.ln_parts[chosen] = -np.inf
    return finer


def _ln_total(groups: list[SummedCells]) -> float:
    return float(logsumexp(np.concatenate([group.ln_parts for group in groups])))


def train_evidence(
    spectrum: Spectrum, priors: Priors, form: CombForm, options: EngineOptions, progress: Progress
) -> TrainEvidence:
    """The Bayes factor for a train against noise alone."""
    if priors.merger is None or not form.coherent or "shift" not in priors.periodic:
        raise InputError(
            "The train needs a coherent network, and a prior on f₀ over a whole period."
        )
    priors.check_against(spectrum)
    groups, ln_variance = sample_every_layer(spectrum, priors, options, progress)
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
