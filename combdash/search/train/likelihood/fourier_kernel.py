"""A Fourier transform from teeth to arrivals, of many cells at once and in 16-bit integers.

No library's transform works across lanes, in place and from inside a kernel. This is Cooley
and Tukey's, in steps of four. The caller takes the first step as it fetches the teeth, and the last
as it reads the arrivals, which saves storing either.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.search.train.likelihood.records import ShortArray, Words
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import store
from combdash.search.vector.shorts import (
    SHORTS,
    ComplexShorts,
    difference,
    half,
    half_product,
    load_factor,
    load_shorts,
    minus_i_times,
    plus_i_times,
    set_factor,
    summed,
)

__all__ = [
    "POINT",
    "Twiddles",
    "first_size",
    "join_four",
    "last_step",
    "middle_steps",
    "put",
    "put_four",
    "shrinking",
    "twiddles",
]

POINT = 2 * SHORTS  # numbers in one complex value of every lane
_EVEN_BITS = 0x55555555  # a power of four has one of these set

Four = tuple[ComplexShorts, ComplexShorts, ComplexShorts, ComplexShorts]


class Twiddles(NamedTuple):
    """What a transform needs, for any power of two up to some most."""

    turns: FloatArray  # (most, 2): the cosine and sine of k/most of a turn
    factors: Words  # (most, 2): the same, as `load_factor` reads them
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
    factors = np.empty((most, 2), np.uint32)
    _fill_factors(turns, factors)
    order = np.zeros(1, np.int64)
    while len(order) < most:
        order = np.append(2 * order, 2 * order + 1)
    return Twiddles(turns, factors, order)


@inlined
def _get(work: ShortArray, at: int) -> ComplexShorts:
    return ComplexShorts(load_shorts(work, at), load_shorts(work, at + SHORTS))


@inlined
def put(work: ShortArray, at: int, value: ComplexShorts) -> None:
    store(work, at, value.real)
    store(work, at + SHORTS, value.imag)


@inlined
def put_four(work: ShortArray, at: int, apart: int, values: Four) -> None:
    put(work, at, values[0])
    put(work, at + apart, values[1])
    put(work, at + 2 * apart, values[2])
    put(work, at + 3 * apart, values[3])


@inlined
def join_four(a: ComplexShorts, b: ComplexShorts, c: ComplexShorts, d: ComplexShorts) -> Four:
    """The transform of four points."""
    even_sum = summed(a, c)
    even_difference = difference(a, c)
    odd_sum = summed(b, d)
    odd_difference = difference(b, d)
    return (
        summed(even_sum, odd_sum),
        plus_i_times(even_difference, odd_difference),
        difference(even_sum, odd_sum),
        minus_i_times(even_difference, odd_difference),
    )


@inlined
def first_size(count: int) -> int:
    """Whether the first step joins 2 points or 4, so that only steps of four remain."""
    return 4 if count & _EVEN_BITS else 2


@inlined
def shrinking(count: int) -> float:
    """The factor that a transform leaves on its result: a half for each step after the first."""
    factor = 1.0
    while count > 4:
        count //= 4
        factor /= 2
    return factor


@inlined
def _turned_and_joined(
    work: ShortArray,
    at: int,
    apart: int,
    once: ComplexShorts,
    twice: ComplexShorts,
    thrice: ComplexShorts,
) -> Four:
    """One point of each of four transforms, which lie in bit-reversed order, made into four."""
    return join_four(
        half(_get(work, at)),
        half_product(_get(work, at + 2 * apart), once),
        half_product(_get(work, at + apart), twice),
        half_product(_get(work, at + 3 * apart), thrice),
    )


@inlined
def middle_steps(work: ShortArray, factors: Words, count: int) -> None:
    """Take `count` points from the first step to the last. It is a power of two from 8 up."""
    size = first_size(count)  # of the transforms that are done so far
    while 4 * size < count:
        apart = size * POINT
        stride = len(factors) // (4 * size)
        at = 0
        while at < count * POINT:  # the first point of each is not turned
            a, b = _get(work, at), _get(work, at + 2 * apart)
            c, d = _get(work, at + apart), _get(work, at + 3 * apart)
            put_four(work, at, apart, join_four(half(a), half(b), half(c), half(d)))
            at += 4 * apart
        for j in range(1, size):
            once = load_factor(factors, j * stride)
            twice = load_factor(factors, 2 * j * stride)
            thrice = load_factor(factors, 3 * j * stride)
            at = j * POINT
            while at < count * POINT:
                put_four(work, at, apart, _turned_and_joined(work, at, apart, once, twice, thrice))
                at += 4 * apart
        size *= 4


@inlined
def last_step(work: ShortArray, factors: Words, count: int, stride: int, j: int) -> Four:
    """`shrinking(count)`·Σ a_k·exp(2πi·nk/count) at n = j, and at each quarter of `count` after.

    `stride` is the number of factors over `count`.
    """
    once = load_factor(factors, j * stride)
    twice = load_factor(factors, 2 * j * stride)
    thrice = load_factor(factors, 3 * j * stride)
    return _turned_and_joined(work, j * POINT, count // 4 * POINT, once, twice, thrice)
