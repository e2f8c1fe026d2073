"""Which seconds GWOSC's quality and hardware-injection masks rule out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from combdash.arrays import IntArray
from combdash.data.spans import runs
from combdash.data.strain import Flag

__all__ = ["INJECTION_BITS", "QUALITY_BITS", "failed_flags"]

# GWOSC's order, for files that do not name their bits. A set bit means that the second passes.
QUALITY_BITS = (
    "DATA",
    *(f"{search}_CAT{level}" for search in ("CBC", "BURST") for level in (1, 2, 3)),
)
INJECTION_BITS = tuple(f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH"))

# Category 3 marks mere statistical correlations. Continuous-wave injections are always on, and
# stochastic ones are steady and far below the noise.
REQUIRED = {
    "DATA",
    "CBC_CAT1",
    "CBC_CAT2",
    "BURST_CAT1",
    "BURST_CAT2",
    "NO_CBC_HW_INJ",
    "NO_BURST_HW_INJ",
    "NO_DETCHAR_HW_INJ",
}


def failed_flags(mask: IntArray, bits: Sequence[str], start: float) -> list[Flag]:
    """The times at which a mask, one value a second from `start`, lacks a required bit."""
    required = {bit: name for bit, name in enumerate(bits[:32]) if name in REQUIRED}
    failing, flags = ~mask.astype(np.int64) & sum(1 << bit for bit in required), []
    for first, stop in runs(failing != 0).tolist():
        failed = int(np.bitwise_or.reduce(failing[first:stop]))
        names = (name.removeprefix("NO_") for bit, name in required.items() if failed >> bit & 1)
        flags.append(Flag(tuple(names), start + first, start + stop))
    return flags
