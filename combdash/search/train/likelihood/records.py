"""What the train's kernels are handed: tables, templates, choices and room to work in.

A *cell* is a spacing and an *anchor*, the frequency of one tooth of the even comb. A *level* is one
of the rounded damping rates. An arrival is in periods of 1/Δf unless its unit is given.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray, IntArray

Singles = NDArray[np.float32]
ShortArray = NDArray[np.int16]
Words = NDArray[np.uint32]  # each of two shorts

# Columns of `ToothTable.rows`: Σh*y in the first detector and in the rest, and Σ|h|²w in all.
FIRST_REAL = 0
FIRST_IMAGINARY = 1
REST_REAL = 2
REST_IMAGINARY = 3
NORM = 4
TABLE_COLUMNS = 5


class ToothTable(NamedTuple):
    """The data's overlap with one damped sine h, at every frequency and level."""

    rows: Singles  # (rows, TABLE_COLUMNS), one level after another
    starts: IntArray  # (levels + 1): each level's first row
    densities: FloatArray  # (levels): rows to a hertz
    rates: FloatArray  # (levels): γ in 1/s
    origin: float  # Hz, of each level's first row
    onset: float  # seconds from the stretch's start to that of the sines
    duration: float  # seconds from there on


# Columns of `Profiles.rows`: a tooth's amplitude, its offset in spacings, and log₂ of its loss.
REAL = 0
IMAGINARY = 1
OFFSET = 2
LOG2_LOSS = 3
PROFILE_COLUMNS = 4

# The sides of a pulse in `Profiles.tails`.
BEFORE = 0
AFTER = 1


class Profiles(NamedTuple):
    """A template's two combs, against frequency from `ToothTable.origin`."""

    rows: FloatArray  # (combs, rows, PROFILE_COLUMNS)
    density: float  # rows to a hertz
    bands: FloatArray  # (combs, ends), in Hz
    tails: Singles  # (combs, sides, times): the share of a pulse's power beyond each time
    tail_density: float  # times to a second


class CellSum(NamedTuple):
    """What is summed over within a cell, and with what prior."""

    phases: FloatArray  # (phases, 2): the cosine and sine of each turn between the detectors
    arrivals_per_second: float  # about
    least_spacing: float  # Hz
    merger: float  # seconds from the onset
    merger_error: float  # seconds
    tied: float  # the prior that the first pulse comes one delay after the merger
    floors: FloatArray  # (combs): ε = 2/ρ² of equation (5), for each typical SNR ρ
    both_combs: bool  # or only the stronger


# Columns of `Scratch.teeth`. The first four are the table's, times the amplitude's conjugate.
CENTRE = 4  # Hz
LEVEL = 5
AMPLITUDE_REAL = 6
AMPLITUDE_IMAGINARY = 7
OWN_NORM = 8  # Σ|h|²w at unit amplitude
TOOTH_COLUMNS = 9

# Columns of `Scratch.powers`. A stretch holds one pulse more if the first comes early.
FIRST_PULSE = 0
FEWER_PULSES = 1
MORE_PULSES = 2
POWER_COLUMNS = 3


class Scratch(NamedTuple):
    """Room for one cell's combs, since kernels never allocate."""

    teeth: Singles  # (combs, teeth, TOOTH_COLUMNS)
    rows: NDArray[np.uintp]  # (teeth): of the table, for the comb that is being filled in
    powers: FloatArray  # (combs, levels, POWER_COLUMNS): Σ|h|²w, for an arrival of zero
    edge_gain: Singles  # (combs, arrivals): pulses' worth of power gained or lost at the onset
