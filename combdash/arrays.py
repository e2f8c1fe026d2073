"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["BoolArray", "ComplexArray", "FloatArray", "IntArray", "aligned_singles"]

BoolArray = NDArray[np.bool_]
ComplexArray = NDArray[np.complex128]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]


def aligned_singles(count: int) -> NDArray[np.float32]:
    """Room that begins on a cache line, so that sixteen lanes fill one and never straddle two."""
    room = np.empty(count + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:count]
