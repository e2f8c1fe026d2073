"""A Fourier transform from teeth to arrivals, of many cells at once and in 16-bit integers.

No library's transform works across lanes, in place and from inside a kernel.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.search.train.likelihood.records import ShortArray, Words
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import store
from combdash.search.vector.shorts import (
    FACTOR_WORDS,
    SHORTS,
    ComplexShorts,
    difference,
    half,
    half_product,
    load_shorts,
    minus_i_times,
    plus_i_times,
    set_factor,
    summed,
)

__all__ = ["POINT", "Twiddles", "get", "put", "shrinking", "transform", "twiddles"]

POINT = 2 * SHORTS  # numbers in one complex value of every lane
_EVEN_BITS = 0x55555555  # a power of four has one of these set


class Twiddles(NamedTuple):
    """What a transform needs, for any power of two up to some most."""

    turns: FloatArray  # (most, 2): the cosine and sine of k/most of a turn
    factors: Words  # (most, FACTOR_WORDS): the same, as `half_product` reads them
    order: IntArray  # (most): each k with its bits in reverse order


@kernel
def _fill_factors(turns: FloatArray, factors: Words) -> None:
    for k in range(len(turns)):
        set_factor(factors, k, turns[k, 0], turns[k, 1])


@lru_cache(maxsize=16)
def twiddles(most: int) -> Twiddles:
    """For transforms of up to `most` points, a power of two."""
    angles = 2 * np.pi * np.arange(most) / most
    turns = np.column_stack([np.cos(angles), np.sin(angles)])
    factors = np.empty((most, FACTOR_WORDS), np.uint32)
    _fill_factors(turns, factors)
    order = np.zeros(1, np.int64)
    while len(order) < most:
        order = np.append(2 * order, 2 * order + 1)
    return Twiddles(turns, factors, order)


@inlined
def get(work: ShortArray, at: int) -> ComplexShorts:
    return ComplexShorts(load_shorts(work, at), load_shorts(work, at + SHORTS))


@inlined
def put(work: ShortArray, at: int, value: ComplexShorts) -> None:
    store(work, at, value.real)
    store(work, at + SHORTS, value.imag)


@inlined
def _join_four(
    work: ShortArray,
    at: int,
    apart: int,
    first: ComplexShorts,
    second: ComplexShorts,
    third: ComplexShorts,
    fourth: ComplexShorts,
) -> None:
    """Store the transform of four points, which come in bit-reversed order."""
    even_sum = summed(first, second)
    even_difference = difference(first, second)
    odd_sum = summed(third, fourth)
    odd_difference = difference(third, fourth)
    put(work, at, summed(even_sum, odd_sum))
    put(work, at + apart, plus_i_times(even_difference, odd_difference))
    put(work, at + 2 * apart, difference(even_sum, odd_sum))
    put(work, at + 3 * apart, minus_i_times(even_difference, odd_difference))


@inlined
def _first_step(work: ShortArray, count: int) -> int:
    """Join twos or fours, which takes no product, so that steps of four remain. Returns which."""
    if count & _EVEN_BITS == 0:
        for at in range(0, count * POINT, 2 * POINT):
            first = get(work, at)
            second = get(work, at + POINT)
            put(work, at, summed(first, second))
            put(work, at + POINT, difference(first, second))
        return 2
    for at in range(0, count * POINT, 4 * POINT):
        first = get(work, at)
        second = get(work, at + POINT)
        third = get(work, at + 2 * POINT)
        fourth = get(work, at + 3 * POINT)
        _join_four(work, at, POINT, first, second, third, fourth)
    return 4


@inlined
def shrinking(count: int) -> float:
    """The factor that `transform` leaves on its result: a half for each step after the first."""
    factor = 1.0
    while count > 4:
        count //= 4
        factor /= 2
    return factor


@inlined
def transform(work: ShortArray, factors: Words, count: int) -> None:
    """`shrinking(count)`·Σ a_k·exp(2πi·jk/count) in place, by Cooley and Tukey's method.

    `work` holds `count` points, a power of two from 4 up, in bit-reversed order.
    """
    size = _first_step(work, count)  # of the transforms that are done so far
    while size < count:
        apart = size * POINT
        stride = len(factors) // (4 * size)
        for start in range(0, count * POINT, 4 * apart):
            for j in range(size):
                at = start + j * POINT
                first = half(get(work, at))
                second = half_product(get(work, at + apart), factors, 2 * j * stride)
                third = half_product(get(work, at + 2 * apart), factors, j * stride)
                fourth = half_product(get(work, at + 3 * apart), factors, 3 * j * stride)
                _join_four(work, at, apart, first, second, third, fourth)
        size *= 4
