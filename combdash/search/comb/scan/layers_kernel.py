"""The kernels of the scan: a table of single teeth, and combs assembled from it.

A comb's L is the product of its teeth's, so the mean over both band edges takes one walk up the
teeth. The walk carries two sums over bands, each weighted by its prior: the *open* ones, which
have begun, and the *closed* ones, which have ended too. At each tooth some open bands close, some
new ones open, and all that are open are multiplied by the tooth's L.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray
from combdash.search.comb.likelihood.kernel import (
    ToothRun,
    channel_count,
    ln_teeth,
    parameter,
    teeth_at,
    tooth_overlaps,
    widest_band,
)
from combdash.search.comb.likelihood.layout import AMPLITUDE, PackedProblem
from combdash.search.vector.compiling import kernel
from combdash.search.vector.lanes import WIDTH, load, spread, store, total
from combdash.search.vector.special import bessel_i0, log

__all__ = [
    "BEGUN",
    "ENDED",
    "NODES_AT_ONCE",
    "SingleTeeth",
    "assemble",
    "tabulate",
    "tabulate_per_tooth",
]

NODES_AT_ONCE = 2 * WIDTH  # two sets of lanes, so that one's products need not wait for the other's
BEGUN, ENDED = range(2)  # the columns of `SingleTeeth.bands`


class SingleTeeth(NamedTuple):
    """The table of one tooth at every position. Row i is for a tooth centred on bin i·step."""

    likelihood: NDArray[np.float32]  # (rows, nodes): the tooth's L
    bands: FloatArray  # (rows, 2): the prior probabilities that a band has begun, and ended, there
    node_priors: FloatArray  # (nodes,)
    step: float  # bins


@kernel
def tabulate(packed: PackedProblem, nodes: FloatArray, step: float, ln_l: FloatArray) -> None:
    """Fill `ln_l[node, i]` for one tooth centred on bin i·step. `nodes` are points of the cube."""
    band = widest_band(packed)
    for node in range(len(nodes)):
        ln_teeth(packed, teeth_at(packed, nodes[node]), 0.0, step, band, ln_l[node])


@kernel
def tabulate_per_tooth(
    packed: PackedProblem, nodes: FloatArray, responses: int, step: float, ln_l: FloatArray
) -> None:
    """As `tabulate`, for the likelihood per tooth. `ln_l` starts at 0, with whole lanes in a row.

    Nodes that are `responses` apart differ only in amplitude, so they share their sums over bins.
    """
    band = widest_band(packed)
    rows = ln_l.shape[1]
    for response in range(responses):
        teeth = teeth_at(packed, nodes[response])
        for row in range(0, rows, WIDTH):
            for channel in range(channel_count(packed)):
                run = ToothRun(row * step, step, WIDTH)
                overlaps = tooth_overlaps(packed, teeth, channel, run, band)
                for node in range(response, len(nodes), responses):
                    amplitude = parameter(packed, AMPLITUDE, nodes[node, AMPLITUDE])
                    factor, exponent = bessel_i0(amplitude**2 * overlaps.squared)
                    own = log(factor) + exponent - 0.5 * amplitude**2 * overlaps.norm
                    offset = node * rows + row
                    store(ln_l, offset, load(ln_l, offset) + own)


@kernel
def assemble(
    teeth: SingleTeeth, spacings: FloatArray, anchors: FloatArray, evidence: FloatArray
) -> None:
    """Fill `evidence` with each comb's L, averaged over both band edges and weighted by node.

    A comb has a spacing and an anchor, the centre of one tooth, both in rows of the table.
    `evidence` has a row for each comb, with a column for each node or just one for their sum.
    """
    rows, nodes = teeth.likelihood.shape
    for comb in range(len(spacings)):
        spacing = spacings[comb]
        anchor = anchors[comb] + 0.5  # so that truncating a position gives the nearest row
        lowest_tooth = max(anchor - spacing * math.floor(anchor / spacing), 0.0)
        summed = spread(0.0)
        for node in range(0, nodes, NODES_AT_ONCE):
            # The lanes of `a` hold eight nodes, and those of `b` the next eight.
            open_a = open_b = closed_a = closed_b = spread(0.0)
            begun = ended = 0.0
            position = lowest_tooth
            while position < rows:
                row = np.uintp(position)  # unsigned, which saves the test for a negative index
                opening = teeth.bands[row, BEGUN] - begun
                closing = teeth.bands[row, ENDED] - ended
                begun = teeth.bands[row, BEGUN]
                ended = teeth.bands[row, ENDED]
                closed_a += open_a * closing
                closed_b += open_b * closing
                offset = np.intp(row) * nodes + node
                open_a = (open_a + opening) * load(teeth.likelihood, offset)
                open_b = (open_b + opening) * load(teeth.likelihood, offset + WIDTH)
                position += spacing
            # The bands that are still open end above the last tooth.
            closed_a = (closed_a + open_a * (1 - ended)) * load(teeth.node_priors, node)
            closed_b = (closed_b + open_b * (1 - ended)) * load(teeth.node_priors, node + WIDTH)
            summed += closed_a + closed_b
            if evidence.shape[1] > 1:
                store(evidence, comb * nodes + node, closed_a)
                store(evidence, comb * nodes + node + WIDTH, closed_b)
        if evidence.shape[1] == 1:
            evidence[comb, 0] = total(summed)
