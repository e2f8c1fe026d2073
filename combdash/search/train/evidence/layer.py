"""A layer: one template under one response of the detectors, over all spacings and shifts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from combdash.arrays import FloatArray, IntArray, aligned_singles
from combdash.search.common.priors import Priors
from combdash.search.train.likelihood.first_pass_kernel import (
    PLACE_ROWS,
    CellRows,
    FirstPassRoom,
    score_cells,
)
from combdash.search.train.likelihood.fourier_kernel import POINT, twiddles
from combdash.search.train.likelihood.in_step_kernel import add_in_step
from combdash.search.train.likelihood.packing_kernel import PackedTable
from combdash.search.train.likelihood.plain import TIED, TYPICAL_SNRS, Train
from combdash.search.train.likelihood.profiles import profiles_of
from combdash.search.train.likelihood.records import (
    POWER_COLUMNS,
    TOOTH_COLUMNS,
    CellSum,
    Scratch,
    Singles,
    ToothTable,
)
from combdash.search.train.templates.bank import Template
from combdash.search.train.templates.responses import Case
from combdash.search.vector.lanes import SINGLES
from combdash.search.vector.shorts import FACTOR_WORDS

__all__ = ["Cells", "TrainLayer"]

# The steps below trade time against the error in ln B, which docs/validation.md gives for them.
_CELL_WIDTH = 0.8  # of the first pass, in units of 1/coherence; the second halves it each way
_WIDTH_RATIO = 1.5  # between the few widths that templates share, each with a packed table
_ROUND_UP = 0.3  # of that ratio, by which a cell may be wider than its template would have it
_ARRIVALS = 7.0  # within 1/bandwidth, at least, in the second pass
_ROUGH_ARRIVALS = 3.6  # and in the first
_FEWEST_ARRIVALS = 8
_PHASE_STEP = np.pi / 4  # of φ₀, at most
_TIMING = 0.1  # over the bandwidth: a narrow band times a pulse no better than this
_SPARE_TEETH = 30  # room beyond the band's own count


@lru_cache
def _middles(parts: int) -> FloatArray:
    """The middles of a unit square's parts × parts pieces about its centre, as (2, pieces)."""
    return (np.mgrid[:parts, :parts].reshape(2, -1) + 0.5) / parts - 0.5


@dataclass(frozen=True, eq=False)
class Cells:
    """Rectangles of `ln_spacing` ± `height`/2, and `anchor` ± `width`/2 in Hz.

    The anchor is the place of a tooth near the template's centre. It stands in the place of the
    shift, so that a change of spacing within a cell hardly moves the teeth that matter.
    """

    ln_spacing: FloatArray
    anchor: FloatArray
    height: float
    width: float

    def split(self, chosen: IntArray | slice, parts: int) -> Cells:
        """Some of them, each cut into `parts` each way. A cell's pieces stay together."""
        up, along = _middles(parts)
        return Cells(
            (self.ln_spacing[chosen, None] + up * self.height).ravel(),
            (self.anchor[chosen, None] + along * self.width).ravel(),
            self.height / parts,
            self.width / parts,
        )


def _cell_width(template: Template, duration: float) -> float:
    """In Hz. A train that dies away soon has wide teeth, and so needs fewer cells."""
    ratios = np.log(duration / template.coherence + 1e-9) / np.log(_WIDTH_RATIO)
    return _CELL_WIDTH / duration * _WIDTH_RATIO ** np.floor(ratios + _ROUND_UP)


class TrainLayer:
    """The cells of one template and one case, with their priors and likelihoods."""

    def __init__(self, template: Template, table: ToothTable, priors: Priors, case: Case) -> None:
        merger = priors.merger
        assert merger is not None
        self.template = template
        self.responses = case.responses  # at the middle of the prior on φ₀
        self.prior = template.weight * case.share
        self.cell_width = _cell_width(template, table.duration)
        self._table = table
        self._spacing = priors.spacing
        self._profiles = profiles_of(template, table.origin, priors.band, merger.sensitivity)
        low, high = priors.band
        self._most_teeth = int((high - low) / priors.spacing.low) + _SPARE_TEETH

        # From one row to the next, a tooth that is a bandwidth from the anchor moves by one cell.
        span = np.log(priors.spacing.high / priors.spacing.low)
        rows = int(span * template.bandwidth / self.cell_width) + 1
        self._height = span / rows
        self._ln_spacings = np.log(priors.spacing.low) + (np.arange(rows) + 0.5) * self._height
        row_cells = np.ceil(np.exp(self._ln_spacings) / self.cell_width).astype(np.int64)
        self.size = int(row_cells.sum())
        whole_lanes = -(-row_cells // SINGLES) * SINGLES
        self._starts = np.append(0, np.cumsum(whole_lanes))

        phase_range = priors.phase.high - priors.phase.low if case.responses else 0.0
        phases = max(int(np.ceil(phase_range / _PHASE_STEP - 1e-6)), 1)
        self.phase_step = phase_range / phases
        self._turns = (np.arange(phases) + 0.5) * self.phase_step - phase_range / 2
        self._cell_sum = CellSum(
            phases=np.column_stack([np.cos(self._turns), np.sin(self._turns)]),
            arrivals_per_second=_ARRIVALS * template.bandwidth,
            least_spacing=priors.spacing.low,
            merger=(merger.peak or 0.0) - table.onset,
            merger_error=float(np.hypot(merger.peak_error, _TIMING / template.bandwidth)),
            tied=0.0 if merger.peak is None else TIED,
            floors=2 / TYPICAL_SNRS**2,
            both_combs=False,
        )

    def _scratch(self, arrivals: int) -> Scratch:
        return Scratch(
            teeth=np.empty((2, self._most_teeth, TOOTH_COLUMNS), np.float32),
            powers=np.empty((2, len(self._table.rates), POWER_COLUMNS)),
            edge_gain=np.zeros((2, arrivals), np.float32),
        )

    def scores(self, packed: PackedTable) -> Singles:
        """The first pass: each cell's rough ln L. A row is padded to whole lanes with −1."""
        spacings = np.exp(self._ln_spacings)
        wanted = np.maximum(_ROUGH_ARRIVALS * self.template.bandwidth / spacings, _FEWEST_ARRIVALS)
        rows = CellRows(
            spacings=spacings,
            arrivals=2 ** np.ceil(np.log2(wanted)).astype(np.int64),
            starts=self._starts,
            pivot=self.template.centre,
            uneven=not self.template.shape.wall.is_constant,
        )
        most = 2 * int(rows.arrivals[0])  # twice, for the half steps at which arrivals lie
        room = FirstPassRoom(
            work=aligned_singles(most * POINT // 2).view(np.int16),
            twiddles=twiddles(most),
            weights=np.empty((2, most), np.float32),
            factors=np.empty((self._most_teeth, FACTOR_WORDS), np.uint32),
            places=np.empty((PLACE_ROWS, self._most_teeth), np.float32),
            level_starts=np.empty(self._most_teeth, np.int32),
            offsets=np.empty(self._most_teeth, np.int32),
        )
        scratch = self._scratch(most)
        scores = aligned_singles(self._starts[-1])
        score_cells(
            self._table, packed, self._profiles, self._cell_sum, rows, scratch, room, scores
        )
        return scores

    def pieces(self, numbers: IntArray, parts: int) -> Cells:
        """Some pieces of cells that are cut in `parts` each way, as `choose_pieces` counts them."""
        places, within = np.divmod(numbers, parts**2)
        up, along = _middles(parts)[:, within]
        rows = np.searchsorted(self._starts, places, side="right") - 1
        across = places - self._starts[rows] + 0.5 + along
        return Cells(
            ln_spacing=self._ln_spacings[rows] + up * self._height,
            anchor=self.template.centre + across * self.cell_width,
            height=self._height / parts,
            width=self.cell_width / parts,
        )

    def ln_priors(self, cells: Cells) -> FloatArray:
        """ln π of each cell: its share of the whole search's prior."""
        spacing = np.exp(cells.ln_spacing)
        spacing_share: FloatArray | float = 1.0
        if self._spacing.free:
            below_top = self._spacing.fraction(spacing * np.exp(cells.height / 2))
            below_bottom = self._spacing.fraction(spacing * np.exp(-cells.height / 2))
            spacing_share = below_top - below_bottom
        # The last cell of a row reaches into the next period, and counts only in part.
        to_the_end = self.template.centre + spacing - (cells.anchor - cells.width / 2)
        width = np.clip(to_the_end, 0, cells.width)
        return np.log(self.prior * spacing_share * width / spacing + 1e-300)

    def _second_pass(
        self, spacing: FloatArray, anchor: FloatArray, fineness: int
    ) -> tuple[FloatArray, Singles]:
        """Each cell's ln L̄, and the last cell's terms."""
        # Only cells that were cut finer resolve the weaker comb's teeth. In others it would add
        # nothing but scatter, so it is left at its mean in noise, a factor of 1.
        cell_sum = self._cell_sum._replace(
            arrivals_per_second=fineness * self._cell_sum.arrivals_per_second,
            both_combs=fineness > 1,
        )
        most = SINGLES * int(cell_sum.arrivals_per_second / self._spacing.low / SINGLES + 2)
        terms = aligned_singles(2 * len(self._turns) * most).reshape(2, -1, most)
        scratch = self._scratch(most)
        ln_means = np.empty(len(spacing))
        arrivals = add_in_step(
            self._table, self._profiles, cell_sum, spacing, anchor, scratch, terms, ln_means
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
        turn = float(self._turns[phase])
        onset = self._table.onset
        return Train(
            shape=self.template.shape,
            spacing=float(spacing),
            shift=float(anchor / spacing % 1),
            arrival=float(onset + arrival / spacing),
            bands=self.template.bands,
            responses=tuple(
                replace(response, phase=response.phase + turn) for response in self.responses
            ),
            onset=onset,
        )
