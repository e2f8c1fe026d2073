"""A cubic spline. Importing SciPy's would cost every worker a quarter of a second."""

import numpy as np

from combdash.arrays import ComplexArray, FloatArray

__all__ = ["Spline"]


def _curvatures(steps: FloatArray, slopes: ComplexArray) -> ComplexArray:
    """The second derivative at each node. The first two pieces are one cubic, as are the last."""
    count = len(steps) + 1
    inner = np.arange(1, count - 1)
    equations = np.zeros((count, count))
    equations[inner, inner - 1] = steps[:-1]
    equations[inner, inner] = 2 * (steps[:-1] + steps[1:])
    equations[inner, inner + 1] = steps[1:]
    equations[0, :3] = steps[1], -(steps[0] + steps[1]), steps[0]
    equations[-1, -3:] = steps[-1], -(steps[-2] + steps[-1]), steps[-2]
    bends = np.pad(6 * np.diff(slopes), 1)
    real, imaginary = np.linalg.solve(equations, np.column_stack([bends.real, bends.imag])).T
    return real + 1j * imaginary


class Spline:
    """The smooth curve through some values at rising nodes. Its end pieces go on beyond them."""

    def __init__(self, nodes: FloatArray, values: ComplexArray) -> None:
        steps = np.diff(nodes)
        slopes = np.diff(values) / steps
        curvatures = _curvatures(steps, slopes)
        self._nodes = nodes
        self._constant = values[:-1]
        self._linear = slopes - steps * (2 * curvatures[:-1] + curvatures[1:]) / 6
        self._square = curvatures[:-1] / 2
        self._cube = np.diff(curvatures) / (6 * steps)

    def __call__(self, x: FloatArray) -> ComplexArray:
        piece = self._nodes[1:-1].searchsorted(x, side="right")
        beyond = x - self._nodes[piece]
        curved = self._square[piece] + beyond * self._cube[piece]
        return self._constant[piece] + beyond * (self._linear[piece] + beyond * curved)
