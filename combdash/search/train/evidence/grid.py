"""One template's cells in spacing and shift. No data enter, so all samples and cases share them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.data.kept import kept_arrays
from combdash.search.common.priors import MergerPriors, Range
from combdash.search.train.likelihood.first_pass_kernel import CellRows
from combdash.search.train.likelihood.plain import TIED, TYPICAL_SNRS
from combdash.search.train.likelihood.profiles import profiles_of
from combdash.search.train.likelihood.records import CellSum, Profiles
from combdash.search.train.templates.bank import Template, bank
from combdash.search.vector.lanes import SINGLES

__all__ = ["Cells", "Grid", "SearchSpace", "grids"]

# The steps below trade time against the error in ln B, which docs/validation.md gives for them.
_CELL_WIDTH = 0.8  # of the first pass, in units of 1/coherence; the second halves it each way
_WIDTH_RATIO = 1.5  # between the few widths that templates share, each with a packed table
_ROUND_UP = 0.3  # of that ratio, by which a cell may be wider than its template would have it
_ARRIVALS = 10.0  # within 1/bandwidth, in the second pass
_ROUGH_ARRIVALS = 3.0  # and at least, in the first
_FEWEST_ARRIVALS = 8
_SHARED_RANGE = 0.03  # of the spacing, within which the first pass keeps one comb's amplitudes
_PHASE_STEP = np.pi / 4  # of φ₀, at most
_TIMING = 0.1  # over the bandwidth: a narrow band times a pulse no better than this


class SearchSpace(NamedTuple):
    """All that a search's grids depend on."""

    merger: MergerPriors
    band: tuple[float, float]  # Hz
    spacing: Range
    phase_range: float  # radians of φ₀, and 0 for a lone detector
    origin: float  # Hz, of the table's first row
    onset: float  # seconds from the stretch's start to that of the templates
    duration: float  # T in seconds, of the whole stretch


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

    def split(self, chosen: IntArray, parts: int) -> Cells:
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
    return float(_CELL_WIDTH / duration * _WIDTH_RATIO ** np.floor(ratios + _ROUND_UP))


def _profiles(template: Template, space: SearchSpace, combs: int) -> Profiles:
    return profiles_of(template, space.origin, space.band, space.merger.sensitivity, combs)


def _stronger_combs(templates: tuple[Template, ...], space: SearchSpace) -> list[Profiles]:
    """Each template's, from the cache if another worker or run has made them."""

    def stacked() -> dict[str, np.ndarray]:
        profiles = [_profiles(template, space, combs=1) for template in templates]
        return dict(zip(Profiles._fields, map(np.array, zip(*profiles, strict=True)), strict=True))

    key = repr((templates, space.origin, space.band, space.merger.sensitivity))
    kept = kept_arrays("profiles", key, stacked)
    return [
        Profiles(*fields) for fields in zip(*(kept[name] for name in Profiles._fields), strict=True)
    ]


class Grid:
    """The cells of one template, with their priors, and what is summed over within each."""

    def __init__(self, template: Template, space: SearchSpace, stronger_comb: Profiles) -> None:
        merger = space.merger
        spacing = space.spacing
        self.template = template
        self.spacing = spacing
        self.cell_width = _cell_width(template, space.duration - space.onset)
        self.stronger_comb = stronger_comb
        self._space = space

        # From one row to the next, a tooth that is a bandwidth from the anchor moves by one cell.
        span = np.log(spacing.high / spacing.low)
        row_count = int(span * template.bandwidth / self.cell_width) + 1
        self._height = float(span / row_count)
        self._ln_spacings = np.log(spacing.low) + (np.arange(row_count) + 0.5) * self._height
        spacings = np.exp(self._ln_spacings)
        row_cells = np.ceil(spacings / self.cell_width).astype(np.int64)
        self.size = int(row_cells.sum())
        whole_lanes = -(-row_cells // SINGLES) * SINGLES
        arrivals = np.maximum(_ROUGH_ARRIVALS * template.bandwidth / spacings, _FEWEST_ARRIVALS)
        self.rows = CellRows(
            spacings=spacings,
            arrivals=2 ** np.ceil(np.log2(arrivals)).astype(np.int64),
            starts=np.append(0, np.cumsum(whole_lanes)),
            pivot=template.centre,
            shared_range=_SHARED_RANGE,
            uneven=not template.shape.wall.is_constant,
        )

        phases = max(int(np.ceil(space.phase_range / _PHASE_STEP - 1e-6)), 1)
        self.phase_step = space.phase_range / phases
        self.turns = (np.arange(phases) + 0.5) * self.phase_step - space.phase_range / 2
        self.cell_sum = CellSum(
            phases=np.column_stack([np.cos(self.turns), np.sin(self.turns)]),
            arrivals_per_second=_ARRIVALS * template.bandwidth,
            least_spacing=float(spacing.low),
            merger=(merger.peak or 0.0) - space.onset,
            merger_error=float(np.hypot(merger.peak_error, _TIMING / template.bandwidth)),
            tied=0.0 if merger.peak is None else TIED,
            floors=2 / TYPICAL_SNRS**2,
            both_combs=False,
        )

    @cached_property
    def both_combs(self) -> Profiles:
        """Few templates ever have a cell that is worth its weaker comb."""
        return _profiles(self.template, self._space, combs=2)

    def pieces(self, numbers: IntArray, parts: int) -> Cells:
        """Some pieces of cells that are cut in `parts` each way, as `ScoredCells` counts them."""
        places, within = np.divmod(numbers, parts**2)
        up, along = _middles(parts)
        starts = self.rows.starts
        rows = starts.searchsorted(places, side="right") - 1
        across = places - starts[rows] + 0.5 + along[within]
        return Cells(
            ln_spacing=self._ln_spacings[rows] + up[within] * self._height,
            anchor=self.template.centre + across * self.cell_width,
            height=self._height / parts,
            width=self.cell_width / parts,
        )

    def priors(self, cells: Cells) -> FloatArray:
        """Each cell's share of the template's prior."""
        spacing = np.exp(cells.ln_spacing)
        spacing_share: FloatArray | float = 1.0
        if self.spacing.free:
            half_step = np.exp(cells.height / 2)
            below_top = self.spacing.fraction(spacing * half_step)
            spacing_share = below_top - self.spacing.fraction(spacing / half_step)
        # The last cell of a row reaches into the next period, and counts only in part.
        to_the_end = self.template.centre + cells.width / 2 + spacing - cells.anchor
        width = np.minimum(np.maximum(to_the_end, 0), cells.width)
        return spacing_share * width / spacing


@lru_cache(maxsize=4)  # an event's own, and those of its checks
def grids(space: SearchSpace) -> tuple[Grid, ...]:
    """One for each template of the bank."""
    merger = space.merger
    typical_spacing = float(space.spacing.value(0.5))
    templates = bank(
        merger.remnant, merger.sensitivity, space.band, typical_spacing, space.duration
    )
    pairs = zip(templates, _stronger_combs(templates, space), strict=True)
    return tuple(Grid(template, space, profiles) for template, profiles in pairs)
