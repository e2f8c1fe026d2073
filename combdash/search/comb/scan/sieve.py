"""The first pass over a large grid: which few cells are worth scanning in full.

It has half the grid's resolution each way and a few of its nodes. A peak loses about a third
of its ln L to that, and one that matters to the evidence still ranks among the best percent.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from combdash.arrays import IntArray
from combdash.progress import Progress
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.problem import Problem
from combdash.search.comb.scan.grid import ScanGrid
from combdash.search.comb.scan.layers_kernel import SingleTeeth
from combdash.search.comb.scan.nodes import ScanNodes
from combdash.search.comb.scan.sieve_kernel import (
    NODE_GROUP,
    CoarseRows,
    CoarseTeeth,
    RowScratch,
    sift,
)
from combdash.search.vector.lanes import SINGLES

__all__ = ["ROWS_TO_A_CELL", "promising_cells", "ranking_nodes"]

ROWS_TO_A_CELL = 5  # rows of the table of teeth in one coarse cell, which is two of the grid's
_FINE_TO_A_COARSE = 4  # cells of the grid, about
# A coarse cell overlaps two or three cells of a row. Points this far from its centre find them.
_ACROSS_A_CELL = np.array([-0.375, 0, 0.375])
# The strata of amplitude that rank the cells, in eighths of all. More of them rank no better.
_EIGHTHS_OF_ONE_RESPONSE = (3, 5)
_EIGHTHS_OF_SEVERAL = (5,)
_ROWS_AT_ONCE = 500  # between two looks at the Cancel switch
_SAMPLED_ABOVE = 300  # of the best scores in a sample of all, which gives their number to 6%
# A single ends at exp(88), and a double at exp(709). So a scan that fits doubles needs two roots.
_ROOT = 0.25
_MOST_TRIES = 3


def ranking_nodes(nodes: ScanNodes) -> IntArray:
    """The few nodes that this pass sums."""
    responses = len(nodes.responses)
    eighths = _EIGHTHS_OF_ONE_RESPONSE if responses == 1 else _EIGHTHS_OF_SEVERAL
    strata = np.array(eighths) * nodes.strata // 8
    # Nodes that differ only in phase are in order, and are thinned to one group.
    stride = math.ceil(responses / NODE_GROUP) if nodes.responses.of_phase_alone else 1
    return (strata[:, None] * responses + np.arange(0, responses, stride)).ravel()


def _coarse_rows(problem: Problem, grid: ScanGrid, cell: float) -> CoarseRows:
    """A row for every two of the grid's. `cell` is a coarse cell's size in bins."""
    row_count = len(grid.row_edges) - 1
    lower = np.arange(0, row_count, 2)
    upper = np.minimum(lower + 2, row_count)
    middles = (grid.row_edges[lower] + grid.row_edges[upper]) / 2
    spacings = problem.in_kernel_units(column.SPACING, middles) / cell
    combs = SINGLES * np.ceil(spacings / SINGLES).astype(
        np.int64
    )  # a period, in whole sets of lanes
    return CoarseRows(spacings, np.concatenate([[0], np.cumsum(combs)]))


def _interleaved(likelihood: NDArray[np.float32], padding: int) -> NDArray[np.float32]:
    """`CoarseTeeth.likelihood` from L of the shape (rows, nodes), averaged over a coarse cell.

    `padding` cells are added at the top. They, and the nodes that fill the last group, have L = 1.
    """
    rows, nodes = likelihood.shape
    averaged = uniform_filter1d(np.ascontiguousarray(likelihood.T, float), ROWS_TO_A_CELL)
    padded_nodes = NODE_GROUP * math.ceil(nodes / NODE_GROUP)
    length = rows // ROWS_TO_A_CELL + padding
    table = np.ones((padded_nodes, length * ROWS_TO_A_CELL), np.float32)
    table[:nodes, :rows] = np.abs(averaged)  # a running mean can round below zero
    by_cell = table.reshape(padded_nodes, length, ROWS_TO_A_CELL)
    return np.ascontiguousarray(by_cell.transpose(2, 0, 1))


def _coarse_teeth(
    teeth: SingleTeeth, nodes: IntArray, rows: CoarseRows, pivot: float
) -> CoarseTeeth:
    """The table of some nodes for this pass. `pivot` is in coarse cells."""
    # It begins a whole spacing early, so that no tooth of a later shift is passed over.
    lead = math.ceil(rows.spacings.max())
    no_teeth = np.ones((lead * ROWS_TO_A_CELL, len(nodes)), np.float32)
    likelihood = np.concatenate([no_teeth, teeth.likelihood[:, nodes]])
    return CoarseTeeth(
        likelihood=_interleaved(
            likelihood, padding=lead + 2 * SINGLES
        ),  # for the last shift's load
        bands=np.concatenate([np.zeros((lead, 2)), teeth.bands[::ROWS_TO_A_CELL]]),
        anchor=pivot + lead,
    )


def _scores(table: CoarseTeeth, rows: CoarseRows, progress: Progress) -> NDArray[np.float32]:
    """A number in proportion to the rough evidence, for each coarse cell."""
    most_teeth = int(len(table.bands) / rows.spacings.min()) + 2
    opening, closing = np.empty((2, most_teeth), np.float32)
    scratch = RowScratch(np.empty(most_teeth, np.int64), opening, closing)
    scores = np.empty(rows.starts[-1], np.float32)
    for first in range(0, len(rows.spacings), _ROWS_AT_ONCE):
        progress.update(rows.starts[first] / rows.starts[-1], "scanning spacings")
        stop = first + _ROWS_AT_ONCE
        some_rows = CoarseRows(rows.spacings[first:stop], rows.starts[first : stop + 1])
        sift(table, some_rows, scratch, scores)
    return scores


def _threshold(scores: NDArray[np.float32], count: float) -> float:
    """The score that about `count` exceed. Those that have overflowed count as the highest."""
    stride = int(count / _SAMPLED_ABOVE) | 1  # odd, so that the sample takes every lane in turn
    sample = scores[::stride]
    place = max(len(sample) - 1 - int(count / stride), 0)
    return float(np.partition(sample, place)[place])


def _best_coarse_cells(
    table: CoarseTeeth, rows: CoarseRows, count: float, progress: Progress
) -> IntArray:
    """About the best `count` coarse cells.

    Where their scores leave the range of singles, a root of the likelihood ranks them instead.
    """
    for _ in range(_MOST_TRIES):
        scores = _scores(table, rows, progress)
        threshold = _threshold(scores, count)
        if 0 < threshold < np.inf:
            break
        table = table._replace(likelihood=table.likelihood**_ROOT)
    return np.flatnonzero(~(scores <= threshold))  # an overflow may leave NaN


def _overlapped_cells(
    grid: ScanGrid, rows: CoarseRows, coarse_cells: IntArray, lowest_shift: float
) -> IntArray:
    """The cells of the grid that some coarse cells overlap, in rising order."""
    coarse_rows = np.searchsorted(rows.starts, coarse_cells, side="right") - 1
    offsets = (coarse_cells - rows.starts[coarse_rows])[:, None] + _ACROSS_A_CELL
    shift = (offsets / rows.spacings[coarse_rows, None] - lowest_shift) % 1
    lower_rows = 2 * coarse_rows[:, None]
    upper_rows = np.minimum(lower_rows + 1, len(grid.row_edges) - 2)
    cells = np.sort([grid.cell_in(lower_rows, shift), grid.cell_in(upper_rows, shift)], axis=None)
    return cells[np.diff(cells, prepend=-1) > 0]  # np.unique takes twenty times as long


def promising_cells(
    problem: Problem,
    grid: ScanGrid,
    teeth: SingleTeeth,
    nodes: IntArray,
    count: int,
    progress: Progress,
) -> IntArray:
    """About the best `count` cells of the grid at some `nodes`, in rising order.

    The shift's prior must span a whole period.
    """
    cell = ROWS_TO_A_CELL * teeth.step
    rows = _coarse_rows(problem, grid, cell)
    table = _coarse_teeth(teeth, nodes, rows, problem.packed.pivot / cell)
    best = _best_coarse_cells(table, rows, count / _FINE_TO_A_COARSE, progress)
    return _overlapped_cells(grid, rows, best, problem.priors.shift.low)
