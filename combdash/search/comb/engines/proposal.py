"""The scan as a distribution over the unit cube, to draw importance samples from.

A draw takes a cell, then a node within it, and then band edges that suit the resulting teeth. Its
density is the product of those three steps'. The constants here trade the evenness of typical
weights against the size of the worst. None of them biases the evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.search.comb.engines.edges_kernel import RANDOM_PER_BAND, EdgeScratch, weigh
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.layout import COLUMNS
from combdash.search.comb.scan.grid import GridPositions
from combdash.search.comb.scan.layers import ScanLayer
from combdash.search.comb.scan.nodes import ScanNodes
from combdash.search.common.weights import stratified
from combdash.search.vector.lanes import WIDTH

__all__ = ["CombDraws", "ScanProposal"]

# The shares of the cells that are drawn in each of four ways. The scan is off by a few in ln L on
# a sharp peak, so flatter forms of it take part as well.
_BY_EVIDENCE = 0.58
_BY_ROOT = 0.27  # of the evidence
_BY_RANK = 0.1
_BY_PRIOR = 0.05
_RANKED = 5000  # the best cells, which alone are drawn by rank
_RANK_OFFSET = 20  # their chance is 1/(rank + this), so that the first few are about alike
# Likewise a node's chance is its share of the cell's evidence, plus these two flatter parts.
_NODE_BY_ROOT = 0.15
_NODE_EVENLY = 0.03
_ABOVE_THE_STRATA = 0.2  # the share of the top stratum's draws that go to still taller combs
_SPARE_SEGMENTS = 8  # room for the teeth that reach the band from outside, and the end segments
_TINY = 1e-300  # guards a division, where a cell has no evidence


class CombDraws(NamedTuple):
    """Points of the unit cube, with ln L and ln of the density that they were drawn from."""

    points: FloatArray  # (count, COLUMNS)
    ln_likelihood: FloatArray
    ln_density: FloatArray

    @classmethod
    def joined(cls, parts: Sequence[CombDraws]) -> CombDraws:
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.ln_likelihood for part in parts]),
            np.concatenate([part.ln_density for part in parts]),
        )

    @property
    def ln_weights(self) -> FloatArray:
        return self.ln_likelihood - self.ln_density


class _Slots(NamedTuple):
    """What the first step draws from in a layer.

    There is a slot for each scanned cell. Where some were not scanned, a last slot has their
    weight, and gives any cell of the grid alike.
    """

    prior: FloatArray  # its share of the whole cube
    ln_evidence: FloatArray  # ln of its mean likelihood

    @classmethod
    def of(cls, layer: ScanLayer) -> _Slots:
        if layer.whole:
            return cls(layer.cell_prior, layer.ln_evidence)
        rest = layer.row_prior @ (layer.grid.row_cells - layer.scanned_in_rows)
        return cls(np.append(layer.cell_prior, rest), np.append(layer.ln_evidence, layer.ln_rest))


def _slot_chances(layers: list[_Slots]) -> FloatArray:
    """The chance of each slot of all the layers."""
    prior = np.concatenate([slots.prior for slots in layers])
    ln_evidence = np.concatenate([slots.ln_evidence for slots in layers])
    root = np.exp((ln_evidence - ln_evidence.max()) / 2)
    best = np.argpartition(ln_evidence, max(len(prior) - _RANKED, 0))[-_RANKED:]
    best_first = best[np.argsort(-ln_evidence[best])]
    by_rank = np.zeros(len(prior))
    by_rank[best_first] = 1 / (np.arange(len(best)) + _RANK_OFFSET)
    chances = np.zeros(len(prior))
    for share, weights in (
        (_BY_EVIDENCE, prior * root**2),
        (_BY_ROOT, prior * root),
        (_BY_RANK, by_rank),
        (_BY_PRIOR, prior),
    ):
        chances += weights * (share / weights.sum())
    return chances


def _place_in_slots(
    layer: ScanLayer, points: FloatArray, slots: IntArray, rng: np.random.Generator
) -> IntArray:
    """Move uniform points into the layer's box and their slots' cells. Returns those cells."""
    cells = layer.cells.take(slots, mode="clip")
    anywhere = slots == len(layer.cells)
    if anywhere.any():
        spacing, shift = rng.random((2, np.count_nonzero(anywhere)))
        cells[anywhere] = layer.grid.locate(GridPositions(spacing, shift))
    points[:] = layer.box.low + points * (layer.box.high - layer.box.low)
    placed = layer.grid.place(cells, up=points[:, column.SPACING], along=points[:, column.SHIFT])
    points[:, column.SPACING] = placed.spacing
    points[:, column.SHIFT] = placed.shift
    return cells


def _node_chances(layer: ScanLayer, cells: IntArray, points: FloatArray) -> FloatArray:
    """The chance of each node at points in their cells, as (points, nodes)."""
    shares = layer.node_evidence(cells, points)
    ones = np.ones(layer.nodes.count)  # a product sums short rows far faster than sum() does
    shares /= (shares @ ones + _TINY)[:, None]
    chances = shares + _NODE_BY_ROOT * np.sqrt(shares) + _NODE_EVENLY / layer.nodes.count
    return chances / (chances @ ones)[:, None]


def _place_in_nodes(
    nodes: ScanNodes, points: FloatArray, chances: FloatArray, rng: np.random.Generator
) -> None:
    """Move uniform amplitudes and responses into a node that is drawn for each point."""
    passed = np.cumsum(chances[:, :-1], axis=1) < rng.random((len(points), 1))
    stratum, response = np.divmod(np.count_nonzero(passed, axis=1), len(nodes.responses))
    edges = nodes.amplitude_edges
    uniform = points[:, column.AMPLITUDE]
    amplitude = edges[stratum] + uniform * np.diff(edges)[stratum]
    if edges[-1] < 1:
        above = (stratum == nodes.strata - 1) & (rng.random(len(points)) < _ABOVE_THE_STRATA)
        amplitude[above] = edges[-1] ** uniform[above]  # log-uniform, up to the top of the prior
    points[:, column.AMPLITUDE] = amplitude
    nodes.responses.place(points, response)


def _amplitude_density(nodes: ScanNodes, amplitude: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each amplitude's stratum, and its density under `_place_in_nodes` given that stratum."""
    edges = nodes.amplitude_edges
    stratum = np.searchsorted(edges[1:-1], amplitude, side="right")
    density = 1 / np.diff(edges)[stratum]
    if edges[-1] < 1:
        density[stratum == nodes.strata - 1] *= 1 - _ABOVE_THE_STRATA
        above = amplitude > edges[-1]
        density[above] = _ABOVE_THE_STRATA / (amplitude[above] * -np.log(edges[-1]))
    return stratum, density


class ScanProposal:
    """The distribution that a scan's layers suggest for the posterior."""

    def __init__(self, layers: list[ScanLayer]) -> None:
        self._layers = layers
        self._problem = layers[0].problem
        by_layer = [_Slots.of(layer) for layer in layers]
        self._layer_starts = np.cumsum([0] + [len(slots.prior) for slots in by_layer])
        self._chances = _slot_chances(by_layer)
        self._cumulative = np.cumsum(self._chances)
        most_teeth = self._problem.bin_count / self._problem.in_kernel_units(column.SPACING, 0.0)
        segments = int(most_teeth) + _SPARE_SEGMENTS + WIDTH
        self._scratch = EdgeScratch._make(np.zeros(segments) for _ in EdgeScratch._fields)

    def draw(self, rng: np.random.Generator, count: int) -> CombDraws:
        """`count` points, in the order of their cells."""
        points = rng.random((count, COLUMNS))
        slots = stratified(rng, self._cumulative, count)
        bounds = np.searchsorted(slots, self._layer_starts)
        ln_density = np.empty(count)
        for index, layer in enumerate(self._layers):
            part = slice(bounds[index], bounds[index + 1])
            own = points[part]  # a view, so that the points move in place
            cells = _place_in_slots(layer, own, slots[part] - self._layer_starts[index], rng)
            chances = _node_chances(layer, cells, own)
            _place_in_nodes(layer.nodes, own, chances, rng)
            ln_density[part] = self._ln_density(index, cells, chances, own)
        return self._with_edges(points, ln_density, rng.random((count, RANDOM_PER_BAND)))

    def evaluate(self, points: FloatArray) -> CombDraws:
        """Points that came from elsewhere, with their ln L and the density that `draw` has."""
        ln_density = np.empty(len(points))
        for index, layer in enumerate(self._layers):
            inside = layer.box.holds(points)
            own = points[inside]
            cells = layer.grid.locate(GridPositions.of(own))
            chances = _node_chances(layer, cells, own)
            ln_density[inside] = self._ln_density(index, cells, chances, own)
        return self._with_edges(points, ln_density, np.empty((0, RANDOM_PER_BAND)))

    def _with_edges(
        self, points: FloatArray, ln_density: FloatArray, random: FloatArray
    ) -> CombDraws:
        """The last step. It draws the edges of as many points as `random` has rows."""
        ln_l = np.empty(len(points))
        ln_edge_density = np.empty(len(points))
        weigh(self._problem.packed, points, random, self._scratch, ln_l, ln_edge_density)
        return CombDraws(points, ln_l, ln_density + ln_edge_density)

    def _ln_density(
        self, index: int, cells: IntArray, node_chances: FloatArray, points: FloatArray
    ) -> FloatArray:
        """ln of the density of the first two steps, at points in the layer `index`."""
        layer = self._layers[index]
        slot_chances = self._chances[self._layer_starts[index] : self._layer_starts[index + 1]]
        area = layer.grid.cell_areas[layer.grid.rows(cells)]
        slots, scanned = layer.find(cells)
        cell_chance = np.where(scanned, slot_chances[slots], 0.0)
        if not layer.whole:
            cell_chance += slot_chances[-1] * area

        responses = layer.nodes.responses
        stratum, amplitude_density = _amplitude_density(layer.nodes, points[:, column.AMPLITUDE])
        response = responses.locate(points)
        node_chance = node_chances[np.arange(len(cells)), stratum * len(responses) + response]
        volume = responses.shares[response] * layer.box.volume * area
        return np.log(cell_chance * node_chance * amplitude_density / volume)
