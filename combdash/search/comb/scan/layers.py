"""The scan, layer by layer.

The priors on tooth width and gap are cut into boxes, and each is scanned as a *layer* of its own.
Within a layer, amplitude and response take a few values, the *nodes*, and a grid covers spacing
and shift. The band edges are summed. Of a large grid, only the cells that a first pass finds
promising are scanned, and a random few stand for the rest.
"""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from combdash.arrays import BoolArray, FloatArray, IntArray, aligned_singles
from combdash.progress import SILENT, Progress
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.problem import Problem
from combdash.search.comb.scan.boxes import PriorBox, grid_sizes, prior_boxes, resolutions
from combdash.search.comb.scan.grid import GridPositions, ScanGrid
from combdash.search.comb.scan.layers_kernel import (
    BEGUN,
    ENDED,
    SingleTeeth,
    assemble,
    tabulate,
    tabulate_per_tooth,
)
from combdash.search.comb.scan.nodes import ScanNodes
from combdash.search.comb.scan.sieve import ROWS_TO_A_CELL, promising_cells, ranking_nodes
from combdash.search.vector.lanes import WIDTH

__all__ = ["QUICK", "THOROUGH", "ScanEffort", "ScanLayer", "scan"]


class ScanEffort(NamedTuple):
    """Which cells are scanned. It trades the scan's time against the peaks that it misses."""

    most_whole: int  # cells, up to which one layer among several has no first pass
    besides: int  # cells on top of a larger one's share, so that a modest grid keeps enough
    for_the_rest: int  # cells drawn at random, to stand for those that are not scanned
    one_averaged_in: int  # of the scanned cells, so that nine points cost less than the scan itself


THOROUGH = ScanEffort(most_whole=30_000, besides=5000, for_the_rest=1000, one_averaged_in=12)
QUICK = ScanEffort(most_whole=3000, besides=500, for_the_rest=300, one_averaged_in=24)

_SCANNED_SHARE = 0.015  # of a large grid: more does not make the weights any more even
# ln L of narrow teeth changes by several within a cell, so the best cells are averaged over nine
# points and not taken at one.
_POINTS_ACROSS = (1 / 6, 1 / 2, 5 / 6)
_MOST_AVERAGED = 2500  # cells
_CELLS_AT_ONCE = 100_000  # between two looks at the Cancel switch
_LEAST_ALLOWED = 1e-3  # of a row's prior: its middle may hold too few teeth while its edge does not

# A very loud or very tall comb leaves the range of floating point. A root of the likelihood has
# its peaks in the same cells, so the scan then takes L to a power below 1.
_LARGEST_LN_TOOTH = 80  # a single overflows at exp(88)
_SMALLEST_PEAK = 1e-200  # the best cell must leave room within a double for the cells below it
_LARGEST_PEAK = 1e300
_POWER_STEP = 4  # the power is divided by this until the best cell fits
_LEAST_POWER = 1e-12  # ends that search, where no power helps
_TINY = 1e-300  # keeps a logarithm finite


class ScanLayer:
    """The scan of one box of the prior, on a grid whose `resolution` is in bins.

    `cells` are the cells that were scanned, in rising order. `ln_evidence` is ln of the mean
    likelihood in each of them, and `ln_rest` that in all the others.
    """

    def __init__(
        self,
        problem: Problem,
        box: PriorBox,
        resolution: float,
        effort: ScanEffort,
        progress: Progress,
    ) -> None:
        self.problem = problem
        self.box = box
        self._effort = effort
        self.grid = ScanGrid.covering(problem, resolution)
        self.nodes = ScanNodes(problem, box.middle)
        spacings = problem.priors.spacing.value(self.grid.row_middles)
        self.row_allowed = problem.priors.allowed_at(spacings)  # the share with enough teeth

        self._teeth = _empty_table(problem, self.nodes, resolution)
        ln_teeth = _ln_teeth(problem, self.nodes, self._teeth)
        self._power = min(1.0, _LARGEST_LN_TOOTH / max(ln_teeth.max(), -ln_teeth.min(), 1.0))
        while True:
            likelihood = self._teeth.likelihood
            np.multiply(ln_teeth.T, self._power, out=likelihood, casting="same_kind")
            np.exp(likelihood, out=likelihood)
            self.cells = self._cells_to_scan(progress.part(0, 0.5))
            evidence = self._scan_cells(progress.part(0 if self.whole else 0.5, 1))
            if _SMALLEST_PEAK < evidence.max() < _LARGEST_PEAK or self._power < _LEAST_POWER:
                break
            self._power /= _POWER_STEP
        self.ln_evidence: FloatArray = np.log(evidence + _TINY) / self._power
        self.ln_rest = -np.inf if self.whole else self._ln_rest()

    @property
    def sharp(self) -> bool:
        """Whether peaks can be narrower than a cell, so that it matters where in one they lie."""
        return self.box.volume < 1 or self.problem.form.likelihood == "per-tooth"

    @property
    def whole(self) -> bool:
        """Whether every cell was scanned."""
        return len(self.cells) == self.grid.size

    @property
    def row_prior(self) -> FloatArray:
        """The share of the whole cube in one cell of each row, less what holds too few teeth."""
        return self.box.volume * self.grid.cell_areas * np.maximum(self.row_allowed, _LEAST_ALLOWED)

    @cached_property
    def scanned_in_rows(self) -> IntArray:
        """The number of scanned cells in each row."""
        return np.diff(np.searchsorted(self.cells, self.grid.row_starts))

    @property
    def cell_prior(self) -> FloatArray:
        """`row_prior` for each of `cells`."""
        return np.repeat(self.row_prior, self.scanned_in_rows)

    def find(self, cells: IntArray) -> tuple[IntArray, BoolArray]:
        """Where some cells stand among the scanned ones, and which of them are there at all."""
        if self.whole:
            return cells, np.ones(len(cells), dtype=bool)
        places = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        return places, self.cells[places] == cells

    def node_evidence(self, cells: IntArray, points: FloatArray) -> FloatArray:
        """Each node's part of the evidence at points in their cells, as (points, nodes).

        For a very loud comb it is that of a root of the likelihood.
        """
        positions = GridPositions.of(points) if self.sharp else self.grid.place(cells)
        return self._assemble(positions, columns=len(self.nodes.priors))[:, : self.nodes.count]

    def _cells_to_scan(self, progress: Progress) -> IntArray:
        size = self.grid.size
        can_sift = self.box.volume != 1 and self.problem.periodic[column.SHIFT]
        if not can_sift or size <= self._effort.most_whole:
            return np.arange(size)
        count = int(_SCANNED_SHARE * size) + self._effort.besides
        nodes = ranking_nodes(self.nodes)
        cells = promising_cells(self.problem, self.grid, self._teeth, nodes, count, progress)
        return cells if len(cells) else np.arange(1)  # none stands out where L is flat

    def _scan_cells(self, progress: Progress) -> FloatArray:
        """The mean likelihood in each of `cells`."""
        evidence = np.empty(len(self.cells))
        for start in range(0, len(evidence), _CELLS_AT_ONCE):
            progress.update(start / len(evidence), "scanning spacings")
            part = slice(start, start + _CELLS_AT_ONCE)
            evidence[part] = self._evidence(self.grid.place(self.cells[part]))
        if self.sharp:
            count = min(_MOST_AVERAGED, len(evidence) // self._effort.one_averaged_in + 1)
            best = np.sort(np.argpartition(evidence, -count)[-count:])
            evidence[best] = self._averaged_evidence(self.cells[best])
        return evidence

    def _averaged_evidence(self, cells: IntArray) -> FloatArray:
        up, along = np.array(list(product(_POINTS_ACROSS, repeat=2))).T
        # A cell's points go one after another, while the teeth that they share are in the cache.
        spacing, shift = self.grid.place(cells[:, None], up, along)
        evidence = self._evidence(GridPositions(spacing.ravel(), shift.ravel()))
        return evidence.reshape(len(cells), -1).mean(axis=1)

    def _ln_rest(self) -> float:
        # The seed is fixed, so that a scan depends on its data alone.
        cells = np.random.default_rng(0).integers(self.grid.size, size=self._effort.for_the_rest)
        _, scanned = self.find(cells)
        evidence = self._evidence(self.grid.place(cells[~scanned]))
        return float(np.log(evidence.mean() + _TINY) / self._power)

    def _evidence(self, positions: GridPositions) -> FloatArray:
        """The likelihood at each position, averaged over the band edges and the nodes."""
        return self._assemble(positions, columns=1)[:, 0]

    def _assemble(self, positions: GridPositions, columns: int) -> FloatArray:
        spacing = self.problem.in_kernel_units(column.SPACING, positions.spacing)
        shift = self.problem.in_kernel_units(column.SHIFT, positions.shift)
        anchor = self.problem.packed.pivot + spacing * shift
        evidence = np.empty((len(spacing), columns))
        assemble(self._teeth, spacing / self._teeth.step, anchor / self._teeth.step, evidence)
        return evidence


def _empty_table(problem: Problem, nodes: ScanNodes, resolution: float) -> SingleTeeth:
    """A table of teeth with all but their likelihoods filled in."""
    step = 2 * resolution / ROWS_TO_A_CELL  # a cell of the first pass is two of the grid's
    centres = np.arange(0, problem.bin_count, step)
    bands = np.empty((len(centres), 2))
    bands[:, BEGUN] = problem.fraction(column.F_MIN, centres)
    bands[:, ENDED] = problem.fraction(column.F_MAX, centres)
    likelihood = aligned_singles(len(centres) * len(nodes.priors)).reshape(len(centres), -1)
    return SingleTeeth(likelihood, bands, nodes.priors, step)


def _ln_teeth(problem: Problem, nodes: ScanNodes, table: SingleTeeth) -> FloatArray:
    """ln L of one tooth in each row of a table, as (nodes, rows). The padding's is 0."""
    rows, columns = table.likelihood.shape
    if not problem.packed.per_tooth:
        ln_l = np.zeros((columns, rows))
        tabulate(problem.packed, nodes.points, table.step, ln_l)
        return ln_l
    ln_l = np.zeros((columns, rows + -rows % WIDTH))
    tabulate_per_tooth(problem.packed, nodes.points, len(nodes.responses), table.step, ln_l)
    return ln_l[:, :rows]


def scan(
    problem: Problem, progress: Progress = SILENT, effort: ScanEffort = THOROUGH
) -> list[ScanLayer]:
    """Every layer, the finest first."""
    boxes = prior_boxes(problem)
    chosen = resolutions(problem, boxes)
    sizes = grid_sizes(problem, chosen)
    done = np.concatenate([[0], np.cumsum(sizes)]) / sizes.sum()
    layers = []
    for index, box in enumerate(boxes):
        step = progress.part(done[index], done[index + 1])
        layers.append(ScanLayer(problem, box, chosen[index], effort, step))
    return layers
