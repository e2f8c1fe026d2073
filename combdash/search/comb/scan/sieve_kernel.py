"""The kernel of the scan's first pass. It sums over band edges as `layers_kernel.py` does.

Its lanes hold sixteen neighbouring shifts. Their teeth are neighbours in the table too, so each
tooth costs one contiguous load. Positions are in this pass's own coarse cells. It only ranks
them, so singles are precise enough.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray, IntArray
from combdash.search.comb.scan.layers_kernel import BEGUN, ENDED
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import SINGLES, Lanes, load_singles, spread_singles, store

__all__ = ["NODE_GROUP", "CoarseRows", "CoarseTeeth", "RowScratch", "sift"]

NODE_GROUP = 4  # nodes go this many at a time, so that one's products need not wait for another's


class CoarseTeeth(NamedTuple):
    """The table of one tooth at every position, laid out for loads across shifts."""

    # (parts, nodes, length): `[part, node, i]` is L of a tooth at i + part/parts cells.
    likelihood: NDArray[np.float32]
    bands: FloatArray  # (cells, 2): the prior probabilities that a band has begun, and ended, there
    anchor: float  # each row's first comb has a tooth here, its second one cell higher, and so on


class CoarseRows(NamedTuple):
    """Rows of combs that share a spacing."""

    spacings: FloatArray  # (rows,)
    starts: IntArray  # (rows + 1,): where each row begins among the scores, in whole sets of lanes


class RowScratch(NamedTuple):
    """Room for what the combs of a row share, with an entry for each tooth."""

    offsets: IntArray  # the flat offset in the table of the first comb's tooth, at the first node
    opening: NDArray[np.float32]  # the prior probability that a band begins just below the tooth
    closing: NDArray[np.float32]  # and that it ends there


@inlined
def _list_teeth(table: CoarseTeeth, spacing: float, row: RowScratch) -> tuple[int, float]:
    """Fill `row`. Returns the number of teeth, and the chance that a band has ended by the last."""
    parts, nodes, length = table.likelihood.shape
    cells = len(table.bands)
    position = table.anchor - spacing * math.floor(table.anchor / spacing)
    count = 0
    begun = ended = 0.0
    while position < cells:
        nearest = int(position * parts + 0.5)
        row.offsets[count] = nearest % parts * nodes * length + nearest // parts
        # The row's middle shift stands for all of them in the priors of the edges.
        middle = min(int(position + spacing / 2), cells - 1)
        row.opening[count] = table.bands[middle, BEGUN] - begun
        row.closing[count] = table.bands[middle, ENDED] - ended
        begun = table.bands[middle, BEGUN]
        ended = table.bands[middle, ENDED]
        position += spacing
        count += 1
    return count, ended


@inlined
def _score(table: CoarseTeeth, row: RowScratch, count: int, ended: float, shift: int) -> Lanes:
    """The sum over the nodes of the mean L, for the row's sixteen combs from number `shift` on."""
    _, nodes, length = table.likelihood.shape
    score = spread_singles(0.0)
    for node in range(0, nodes, NODE_GROUP):
        base = node * length + shift
        open_a = open_b = open_c = open_d = spread_singles(0.0)  # the open bands of four nodes
        for tooth in range(count):
            offset = base + row.offsets[tooth]
            opening = row.opening[tooth]
            score += ((open_a + open_b) + (open_c + open_d)) * row.closing[tooth]
            open_a = (open_a + opening) * load_singles(table.likelihood, offset)
            open_b = (open_b + opening) * load_singles(table.likelihood, offset + length)
            open_c = (open_c + opening) * load_singles(table.likelihood, offset + 2 * length)
            open_d = (open_d + opening) * load_singles(table.likelihood, offset + 3 * length)
        score += ((open_a + open_b) + (open_c + open_d)) * (1 - ended)
    return score


@kernel
def sift(
    table: CoarseTeeth, rows: CoarseRows, scratch: RowScratch, scores: NDArray[np.float32]
) -> None:
    """Fill `scores` with each comb's L, averaged over its band edges and summed over the nodes."""
    for row in range(len(rows.spacings)):
        count, ended = _list_teeth(table, rows.spacings[row], scratch)
        start = rows.starts[row]
        for first in range(start, rows.starts[row + 1], SINGLES):
            score = _score(table, scratch, count, ended, first - start)
            store(scores, first, score)
