"""The scan's nodes: the few amplitudes and responses at which it looks in each cell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.problem import Problem
from combdash.search.comb.scan.layers_kernel import NODES_AT_ONCE
from combdash.search.comb.scan.responses import response_nodes
from combdash.search.common.comb import comb_template, nearest_tooth

__all__ = ["ScanNodes"]

# Strata of the amplitude. Either number fills whole passes of `assemble`.
_STRATA_OF_ONE_RESPONSE = NODES_AT_ONCE
_STRATA_OF_SEVERAL = NODES_AT_ONCE // 4
# The top of the highest stratum, in units of the faint comb's amplitude. It trades loud combs
# against fine strata for faint ones, so more strata reach higher.
_TOP_OF_ONE_RESPONSE = 6.5
_TOP_OF_SEVERAL = 4.2
_LEAST_TOP = 1.5  # times the prior's lower end, so that the strata have some height
# Where the width is searched, a box holds teeth narrower than its middle's, which must be taller
# to count. The top is raised for them, and a power law keeps the lowest strata thin.
_TOP_FOR_NARROW_TEETH = 1.7
_STRATA_POWER = 1.25
_TINY = 1e-12  # guards a division, where a comb covers no bin


def _faint_amplitude(problem: Problem, point: FloatArray) -> float:
    """The amplitude in strain/Hz at which a comb over the whole band moves ln L by 1 in noise."""
    frequency = problem.spectrum.frequency
    f_min, f_max = problem.priors.band
    comb = replace(
        problem.comb(point), amplitude=problem.noise_level, f_min=f_min, f_max=f_max, gap=0
    )
    template = comb_template(comb, problem.form, frequency, problem.duration)
    snr2 = np.abs(template) ** 2 * problem.typical_weight
    if problem.form.likelihood == "per-tooth":
        tooth = nearest_tooth(comb, frequency)
        snr2 = np.bincount(tooth - tooth[0], snr2)
    # In noise, ln L has the variance Σρ⁴/4, a sum over the unknown phases.
    return problem.noise_level * (4 / max(np.sum(snr2**2), _TINY)) ** 0.25


def _amplitude_edges(problem: Problem, point: FloatArray, responses: int) -> FloatArray:
    """Where the amplitude's column is cut, up to the height of a clearly detectable comb."""
    prior = problem.priors.amplitude
    strata = _STRATA_OF_ONE_RESPONSE if responses == 1 else _STRATA_OF_SEVERAL
    evenly = np.linspace(0, 1, strata + 1)
    if not prior.free:
        return evenly
    faint_combs = _TOP_OF_ONE_RESPONSE if responses == 1 else _TOP_OF_SEVERAL
    top = max(faint_combs * _faint_amplitude(problem, point), _LEAST_TOP * prior.low)
    top = min(top, prior.high)
    if problem.priors.width.free:
        top = min(_TOP_FOR_NARROW_TEETH * top, prior.high)
        return prior.fraction(prior.low + (top - prior.low) * evenly**_STRATA_POWER)
    return prior.fraction(np.linspace(prior.low, top, strata + 1))


class ScanNodes:
    """Each stratum of amplitude with each response: node = stratum·len(responses) + response.

    `points` are the nodes in the unit cube, and `priors` their shares of the prior. After the first
    `count`, those are padded with zeros, to fill the last pass of `assemble`.
    """

    def __init__(self, problem: Problem, middle: FloatArray) -> None:
        """`middle` is the point that gives the nodes their other columns."""
        responses = response_nodes(problem.priors)
        self.responses = responses
        self.amplitude_edges = _amplitude_edges(problem, middle, len(responses))
        heights = np.diff(self.amplitude_edges)
        self.strata = len(heights)
        self.count = self.strata * len(responses)

        amplitudes = self.amplitude_edges[1:] - heights / 2
        stratum, response = np.divmod(np.arange(self.count), len(responses))
        self.points = np.tile(middle, (self.count, 1))
        self.points[:, column.AMPLITUDE] = amplitudes[stratum]
        self.points[:, column.PHASE] = responses.phase[response]
        self.points[:, column.LAG] = responses.lag[response]
        padding = np.zeros(-self.count % NODES_AT_ONCE)
        self.priors = np.concatenate([heights[stratum] * responses.shares[response], padding])
