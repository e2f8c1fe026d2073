"""Cells that cover spacing and shift finely enough to hold a comb's teeth in place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.search.comb.likelihood.layout import SHIFT, SPACING
from combdash.search.comb.likelihood.problem import Problem

__all__ = ["GridPositions", "ScanGrid"]


class GridPositions(NamedTuple):
    """Points of the unit square: the spacing's and the shift's columns of the unit cube."""

    spacing: FloatArray
    shift: FloatArray

    @classmethod
    def of(cls, points: FloatArray) -> GridPositions:
        """Where points of the unit cube lie on the square."""
        return cls(points[:, SPACING], points[:, SHIFT])


class _Extent(NamedTuple):
    """What a grid must cover."""

    low: float  # bins; the ends of the spacing's prior
    high: float
    lever: float  # bins from the pivot to the furthest tooth, which moves by lever·δ(ln Δf)
    shifts: float  # the width of the shift's prior, in spacings

    @classmethod
    def of(cls, problem: Problem) -> _Extent:
        low, high = problem.in_kernel_units(SPACING, np.array([0.0, 1.0]))
        furthest = max(abs(edge - problem.pivot) for edge in problem.priors.band)
        shift = problem.priors.shift
        return cls(low, high, furthest * problem.duration, shift.high - shift.low)

    def rows(self, resolution: float) -> float:
        """How many times the furthest tooth moves by `resolution` bins, over all spacings."""
        return self.lever * np.log(self.high / self.low) / resolution


@dataclass(frozen=True, eq=False)
class ScanGrid:
    """Rows in spacing, each cut evenly in shift, on the unit square. Cells count along rows."""

    row_edges: FloatArray  # (rows + 1,), from 0 to 1
    row_starts: IntArray  # (rows + 1,): each row's first cell, then the number of cells

    @staticmethod
    def estimate_size(problem: Problem, resolution: float) -> float:
        """About how many cells `covering` would give."""
        extent = _Extent.of(problem)
        typical_spacing = np.sqrt(extent.low * extent.high)
        row_cells = 1 + extent.shifts * typical_spacing / resolution
        return float((1 + extent.rows(resolution)) * row_cells)

    @classmethod
    def covering(cls, problem: Problem, resolution: float) -> ScanGrid:
        """The grid across whose cells no tooth moves by more than about `resolution` bins."""
        extent = _Extent.of(problem)
        spacings = np.geomspace(extent.low, extent.high, 2 + int(extent.rows(resolution)))
        edges = problem.fraction(SPACING, spacings)
        edges[0], edges[-1] = 0.0, 1.0  # whatever the rounding, and for a fixed spacing too
        row_cells = 1 + (extent.shifts * spacings[1:] / resolution).astype(np.int64)
        return cls(edges, np.concatenate([[0], np.cumsum(row_cells)]))

    @property
    def size(self) -> int:
        """The number of cells."""
        return int(self.row_starts[-1])

    @cached_property
    def row_cells(self) -> IntArray:
        """The number of cells in each row."""
        return np.diff(self.row_starts)

    @property
    def row_middles(self) -> FloatArray:
        """The spacing's column in the middle of each row."""
        return (self.row_edges[1:] + self.row_edges[:-1]) / 2

    @cached_property
    def row_heights(self) -> FloatArray:
        """The extent of each row in the spacing's column."""
        return np.diff(self.row_edges)

    @cached_property
    def cell_areas(self) -> FloatArray:
        """The area of one cell in each row."""
        return self.row_heights / self.row_cells

    def rows(self, cells: IntArray) -> IntArray:
        """The row that each cell is in."""
        return np.searchsorted(self.row_starts, cells, side="right") - 1

    def rows_at(self, spacing: FloatArray) -> IntArray:
        """The row that holds each value of the spacing's column."""
        return np.searchsorted(self.row_edges[1:-1], spacing, side="right")

    def place(
        self, cells: IntArray, up: FloatArray | float = 0.5, along: FloatArray | float = 0.5
    ) -> GridPositions:
        """A point in each cell, a share `up` of its spacings and `along` of its shifts."""
        rows = self.rows(cells)
        spacing = self.row_edges[rows] + up * self.row_heights[rows]
        shift = (cells - self.row_starts[rows] + along) / self.row_cells[rows]
        return GridPositions(spacing, shift)

    def locate(self, positions: GridPositions) -> IntArray:
        """The cell that holds each point: the reverse of `place`."""
        return self.cell_in(self.rows_at(positions.spacing), positions.shift)

    def cell_in(self, rows: IntArray, shift: FloatArray) -> IntArray:
        """The cell of each row that holds a value of the shift's column."""
        cells = self.row_cells[rows]
        return self.row_starts[rows] + np.minimum(shift * cells, cells - 1).astype(np.int64)
