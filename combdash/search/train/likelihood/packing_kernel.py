"""The table of overlaps as the first pass reads it: in bytes, with neighbouring cells together.

That pass would otherwise wait on memory. Each overlap is given for two phases between the
detectors, in two neighbouring lanes, so one load fetches a tooth for sixteen cells and both phases.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.records import ShortArray, ToothTable, Words
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import SINGLES

__all__ = ["LARGEST_BYTE", "PARTS", "PART_BITS", "PackedTable", "packed_tables"]

PART_BITS = 3
PARTS = 1 << PART_BITS  # places within a cell's width, which keeps a tooth's phase to 0.16 rad
LARGEST_BYTE = 126  # the size of a level's loudest overlap, which leaves room for rounding
_PAIR_RANGE = np.pi  # of φ₀, that one pair of phases serves. A signal loses 15% of SNR² at most


class _RoundedTable(NamedTuple):
    """`ToothTable`'s overlaps for two phases, each as a complex byte."""

    words: Words  # (rows): both phases
    units: FloatArray  # (levels): the overlap that a byte of 1 stands for


class PackedTable(NamedTuple):
    """A `_RoundedTable` at the places of some cells."""

    overlaps: ShortArray  # (levels, PARTS, cells · 2 phases)
    units: FloatArray  # (levels)
    step: float  # Hz, a cell's width


@inlined
def _overlap(table: ToothTable, row: np.uintp, turn: complex) -> complex:
    """Σh*y of the whole network, with the detectors after the first turned."""
    first = complex(table.rows[row, column.FIRST_REAL], table.rows[row, column.FIRST_IMAGINARY])
    rest = complex(table.rows[row, column.REST_REAL], table.rows[row, column.REST_IMAGINARY])
    return first + turn * rest


@inlined
def _as_short(value: complex, steps: float) -> int:
    """As `load_bytes` reads it. The real part is rounded with the fraction that it will get."""
    lower = math.floor(steps * value.imag + 0.5) & 0xFF
    upper = math.floor(steps * value.real - lower / 256 + 0.5) & 0xFF
    return upper << 8 | lower


@kernel
def _round(table: ToothTable, turn: complex, other_turn: complex, result: _RoundedTable) -> None:
    for level in range(len(table.rates)):
        first = np.uintp(table.starts[level])
        end = np.uintp(table.starts[level + 1])
        largest = 1e-60  # squared. Data may be zero throughout
        for row in range(first, end):
            one = _overlap(table, row, turn)
            other = _overlap(table, row, other_turn)
            largest = max(largest, max(one.real**2 + one.imag**2, other.real**2 + other.imag**2))
        steps = LARGEST_BYTE / math.sqrt(largest)
        result.units[level] = 1 / steps
        for row in range(first, end):
            even_lane = _as_short(_overlap(table, row, turn), steps)
            odd_lane = _as_short(_overlap(table, row, other_turn), steps)
            result.words[row] = odd_lane << 16 | even_lane


def _rounded(table: ToothTable, phases: FloatArray) -> _RoundedTable:
    """The table for two phases between the detectors, in radians from their prior's middle."""
    result = _RoundedTable(np.empty(len(table.rows), np.uint32), np.empty(len(table.rates)))
    _round(table, *np.exp(1j * phases), result)
    return result


@kernel
def _pack(table: ToothTable, words: Words, step: float, result: Words) -> None:
    for level in range(len(table.rates)):
        first = table.starts[level]
        last = table.starts[level + 1] - 1
        rows_a_cell = step * table.densities[level]
        for cell in range(result.shape[2]):
            for part in range(PARTS):
                row = min(first + int((cell + part / PARTS) * rows_a_cell + 0.5), last)
                result[level, part, cell] = words[np.uintp(row)]


def _packed(table: ToothTable, source: _RoundedTable, step: float, top: float) -> PackedTable:
    """For cells `step` Hz wide, up to `top` Hz."""
    cells = int((top - table.origin) / step) + 2 * SINGLES  # lanes may read past the top
    words = np.empty((len(table.rates), PARTS, cells), np.uint32)
    _pack(table, source.words, step, words)
    return PackedTable(words.view(np.int16), source.units, step)


def packed_tables(
    table: ToothTable, phase_range: float, steps: Iterable[float], top: float
) -> dict[float, list[PackedTable]]:
    """For each width of cells, a table for each pair of phases that φ₀'s range needs."""
    pairs = max(math.ceil(phase_range / _PAIR_RANGE - 1e-6), 1)
    phases = phase_range * ((np.arange(2 * pairs) + 0.5) / (2 * pairs) - 0.5)
    sources = [_rounded(table, pair) for pair in phases.reshape(pairs, 2)]
    return {step: [_packed(table, source, step, top) for source in sources] for step in steps}
