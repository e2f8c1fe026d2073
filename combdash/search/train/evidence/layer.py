"""A layer: one template under one response of the detectors, over all spacings and shifts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from combdash.arrays import FloatArray, aligned_singles
from combdash.search.train.evidence.grid import Cells, Grid
from combdash.search.train.likelihood.first_pass_kernel import (
    PLACE_ROWS,
    FirstPassRoom,
    score_cells,
)
from combdash.search.train.likelihood.fourier_kernel import POINT, twiddles
from combdash.search.train.likelihood.in_step_kernel import ARRIVALS_AT_ONCE, add_in_step
from combdash.search.train.likelihood.packing_kernel import PackedTable
from combdash.search.train.likelihood.plain import Train
from combdash.search.train.likelihood.records import (
    POWER_COLUMNS,
    TOOTH_COLUMNS,
    Scratch,
    Singles,
    ToothTable,
)
from combdash.search.train.templates.responses import Case

__all__ = ["Room", "TrainLayer"]

_SPARE_TEETH = 30  # room beyond the band's own count


def _most_arrivals(grid: Grid, fineness: int) -> int:
    """In any cell of the second pass."""
    per_period = fineness * grid.cell_sum.arrivals_per_second / grid.spacing.low
    return ARRIVALS_AT_ONCE * int(per_period / ARRIVALS_AT_ONCE + 2)


class Room:
    """The memory that one search's kernels work in. Its layers take turns with it."""

    def __init__(self, grids: Sequence[Grid], levels: int) -> None:
        widest_band = max(float(np.diff(grid.template.bands).max()) for grid in grids)
        self._teeth = int(widest_band / grids[0].spacing.low) + _SPARE_TEETH
        self._levels = levels
        self._for_arrivals: dict[tuple[int, int], tuple[Scratch, Singles]] = {}
        # Twice the most, for the half steps at which arrivals lie.
        most = 2 * max(int(grid.rows.arrivals[0]) for grid in grids)
        self.scratch = self._scratch(most)
        self.scores = aligned_singles(max(grid.rows.starts[-1] for grid in grids))
        self.first_pass = FirstPassRoom(
            work=aligned_singles(most * POINT // 2).view(np.int16),
            twiddles=twiddles(most),
            weights=np.empty((2, most), np.float32),
            factors=np.empty((self._teeth, 2), np.uint32),
            places=np.empty((PLACE_ROWS, self._teeth), np.float32),
            level_starts=np.empty(self._teeth, np.int32),
            offsets=np.empty(self._teeth, np.int32),
        )

    def _scratch(self, arrivals: int) -> Scratch:
        return Scratch(
            teeth=np.empty((2, self._teeth, TOOTH_COLUMNS), np.float32),
            rows=np.empty(self._teeth, np.uintp),
            powers=np.empty((2, self._levels, POWER_COLUMNS)),
            edge_gain=np.zeros((2, arrivals), np.float32),
        )

    def second_pass(self, phases: int, arrivals: int) -> tuple[Scratch, Singles]:
        """Scratch, and room for a cell's terms."""
        size = phases, arrivals
        if size not in self._for_arrivals:
            terms = aligned_singles(2 * phases * arrivals).reshape(2, *size)
            self._for_arrivals[size] = self._scratch(arrivals), terms
        return self._for_arrivals[size]


@dataclass(frozen=True, eq=False)
class TrainLayer:
    """The likelihoods of one template's cells, under one case."""

    grid: Grid
    case: Case  # with φ₀ at the middle of its prior
    table: ToothTable
    room: Room

    def scores(self, packed: Sequence[PackedTable]) -> Singles:
        """The first pass: each cell's rough ln L, at the best phase of any of these tables.

        A row is padded to whole lanes with −1. The next layer's scores overwrite these.
        """
        grid = self.grid
        room = self.room
        scores = room.scores[: grid.rows.starts[-1]]
        earlier = None
        for number, overlaps in enumerate(packed):
            if number:
                earlier = scores.copy()
            score_cells(
                self.table,
                overlaps,
                grid.stronger_comb,
                grid.cell_sum,
                grid.rows,
                room.scratch,
                room.first_pass,
                scores,
            )
            if earlier is not None:
                np.maximum(scores, earlier, out=scores)
        return scores

    def ln_priors(self, cells: Cells) -> FloatArray:
        """ln π of each cell: its share of the whole search's prior."""
        share = self.grid.template.weight * self.case.share
        return np.log(share * self.grid.priors(cells) + 1e-300)

    def _second_pass(
        self, spacing: FloatArray, anchor: FloatArray, fineness: int
    ) -> tuple[FloatArray, Singles]:
        """Each cell's ln L̄, and the last cell's terms."""
        grid = self.grid
        cell_sum = grid.cell_sum
        profiles = grid.stronger_comb
        # Only cells that were cut finer resolve the weaker comb's teeth. In others it would add
        # nothing but scatter, so it is left at its mean in noise, a factor of 1.
        if fineness > 1:
            per_second = fineness * cell_sum.arrivals_per_second
            cell_sum = cell_sum._replace(arrivals_per_second=per_second, both_combs=True)
            profiles = grid.both_combs
        scratch, terms = self.room.second_pass(len(grid.turns), _most_arrivals(grid, fineness))
        ln_means = np.empty(len(spacing))
        arrivals = add_in_step(
            self.table, profiles, cell_sum, spacing, anchor, scratch, terms, ln_means
        )
        return ln_means, terms[:, :, :arrivals]

    def ln_mean_likelihoods(self, cells: Cells, fineness: int = 1) -> FloatArray:
        """ln L̄ at each cell's centre, from `fineness` times the usual number of arrivals.

        Above a fineness of 1, the weaker comb counts too.
        """
        ln_means, _ = self._second_pass(np.exp(cells.ln_spacing), cells.anchor, fineness)
        return ln_means

    def terms(self, spacing: float, anchor: float, fineness: int) -> tuple[FloatArray, FloatArray]:
        """L times the arrival's prior, as its exponent and its factor, each (phases, arrivals)."""
        _, (exponent, factor) = self._second_pass(np.array([spacing]), np.array([anchor]), fineness)
        return exponent.astype(float), factor.astype(float)

    def train(self, spacing: float, anchor: float, phase: int, arrival: float) -> Train:
        """The train at one point of the layer. `phase` is an index, and `arrival` is in periods."""
        turn = float(self.grid.turns[phase])
        onset = self.table.onset
        template = self.grid.template
        return Train(
            shape=template.shape,
            spacing=float(spacing),
            shift=float(anchor / spacing % 1),
            arrival=float(onset + arrival / spacing),
            bands=template.bands,
            responses=tuple(
                replace(response, phase=response.phase + turn) for response in self.case.responses
            ),
            onset=onset,
        )
