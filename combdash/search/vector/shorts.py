"""Thirty-two 16-bit integers as one Numba value, for work that needs only three figures.

They fill the register that holds sixteen singles, so each instruction does twice as much. A sum
that passes ±32,767 wraps round, and the caller must rule that out. As in `lanes.py`, these
functions work only inside kernels, which call them without the first argument.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from combdash.search.vector.compiling import inlined
from combdash.search.vector.lane_types import (
    ALIGNMENT,
    SHORT_LANES,
    SHORTS,
    SINGLE_LANES,
    SINGLES,
    address,
)

__all__ = [
    "LARGEST",
    "SHORTS",
    "ComplexShorts",
    "constant",
    "difference",
    "half",
    "half_product",
    "larger_powers",
    "load_bytes",
    "load_factor",
    "load_shorts",
    "minus_i_times",
    "plus_i_times",
    "set_factor",
    "summed",
]

Shorts: TypeAlias = Any  # exists only inside compiled code

LARGEST = 32767
_VECTOR = SHORT_LANES.vector
_WIDENED = ir.VectorType(ir.IntType(32), SHORTS)
_PAIRS = ir.VectorType(ir.IntType(32), SINGLES)


class ComplexShorts(NamedTuple):
    """A complex integer in each lane."""

    real: Shorts
    imag: Shorts


def _of_two(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A function of two vectors for kernels to call, from one that writes its LLVM code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    return intrinsic(lambda _, a, b: (SHORT_LANES(a, b), generate))


@_of_two
def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@_of_two
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.sub(a, b)


@_of_two
def _high_product(builder: Any, a: Any, b: Any) -> Any:
    """a·b/2¹⁶, rounded down. LLVM knows this pattern as one instruction."""
    product = builder.mul(builder.sext(a, _WIDENED), builder.sext(b, _WIDENED))
    return builder.trunc(builder.lshr(product, _WIDENED([16] * SHORTS)), _VECTOR)


@intrinsic
def _halved(_: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ashr(arguments[0], _VECTOR([1] * SHORTS))

    return SHORT_LANES(x), generate


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short = builder.trunc(arguments[0], _VECTOR.element)
        in_first_lane = builder.insert_element(_VECTOR(None), short, ir.IntType(32)(0))
        return builder.shuffle_vector(in_first_lane, in_first_lane, _WIDENED(None))

    return SHORT_LANES(types.int64), generate


@intrinsic
def _spread_pair(_: Any, words: Any, offset: Any) -> Any:
    """One 32-bit word in every two lanes. Unlike a lone short, it is spread as it is loaded."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.load(address(context, builder, signature, arguments, 1), align=ALIGNMENT)
        spread = builder.shuffle_vector(word, word, _PAIRS(None))
        return builder.bitcast(spread, _VECTOR)

    return SHORT_LANES(words, types.intp), generate


@intrinsic
def load_shorts(_: Any, array: Any, offset: Any) -> Any:
    """From an array of 16-bit integers. `lanes.store` writes them back."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = address(context, builder, signature, arguments, SHORTS)
        return builder.load(place, align=ALIGNMENT)

    return SHORT_LANES(array, types.intp), generate


@intrinsic
def _lower_bytes(_: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.shl(arguments[0], _VECTOR([8] * SHORTS))

    return SHORT_LANES(x), generate


def _squared_sizes(builder: Any, first_lane: int, real: Any, imag: Any) -> Any:
    """real² + imag² in every other lane, as 32-bit integers, in the form of one instruction."""
    lanes = range(first_lane, SHORTS, 2)
    paired = [index for lane in lanes for index in (lane, SHORTS + lane)]
    widened = builder.sext(builder.shuffle_vector(real, imag, _WIDENED(paired)), _WIDENED)
    squares = builder.mul(widened, widened)
    of_real = builder.shuffle_vector(squares, squares, _PAIRS(list(range(0, SHORTS, 2))))
    of_imag = builder.shuffle_vector(squares, squares, _PAIRS(list(range(1, SHORTS, 2))))
    return builder.add(of_real, of_imag)


@intrinsic
def larger_powers(_: Any, real: Any, imag: Any) -> Any:
    """The larger real² + imag² of every two neighbouring lanes, as sixteen singles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        even, odd = (_squared_sizes(builder, lane, *arguments) for lane in (0, 1))
        larger = builder.select(builder.icmp_signed(">", even, odd), even, odd)
        return builder.sitofp(larger, SINGLE_LANES.vector)

    return SINGLE_LANES(real, imag), generate


@inlined
def load_bytes(array: Any, offset: int) -> ComplexShorts:
    """256 times some complex bytes, each stored as a short with its real part in the upper half.

    The real part is read with the lower half as its fraction, which saves a mask.
    """
    words = load_shorts(array, offset)
    return ComplexShorts(words, _lower_bytes(words))


@inlined
def constant(real: int, imag: int) -> ComplexShorts:
    return ComplexShorts(_spread(real), _spread(imag))


@inlined
def summed(a: ComplexShorts, b: ComplexShorts) -> ComplexShorts:
    return ComplexShorts(_add(a.real, b.real), _add(a.imag, b.imag))


@inlined
def difference(a: ComplexShorts, b: ComplexShorts) -> ComplexShorts:
    return ComplexShorts(_subtract(a.real, b.real), _subtract(a.imag, b.imag))


@inlined
def plus_i_times(a: ComplexShorts, b: ComplexShorts) -> ComplexShorts:
    """a + i·b."""
    return ComplexShorts(_subtract(a.real, b.imag), _add(a.imag, b.real))


@inlined
def minus_i_times(a: ComplexShorts, b: ComplexShorts) -> ComplexShorts:
    """a − i·b."""
    return ComplexShorts(_add(a.real, b.imag), _subtract(a.imag, b.real))


@inlined
def half(z: ComplexShorts) -> ComplexShorts:
    return ComplexShorts(_halved(z.real), _halved(z.imag))


@inlined
def set_factor(factors: Any, number: int, real: float, imag: float) -> None:
    """Keep a complex factor of size 1 at most. `factors` is (numbers, 2), of 32-bit words."""
    in_both_halves = 0x10001
    factors[number, 0] = (math.floor(LARGEST * real + 0.5) & 0xFFFF) * in_both_halves
    factors[number, 1] = (math.floor(LARGEST * imag + 0.5) & 0xFFFF) * in_both_halves


@inlined
def load_factor(factors: Any, number: int) -> ComplexShorts:
    """A factor that `set_factor` has kept, in every lane."""
    return ComplexShorts(_spread_pair(factors, 2 * number), _spread_pair(factors, 2 * number + 1))


@inlined
def half_product(z: ComplexShorts, factor: ComplexShorts) -> ComplexShorts:
    """Half of z times a factor. Rounding down leaves the imaginary part 1 too low on average."""
    return ComplexShorts(
        _subtract(_high_product(z.real, factor.real), _high_product(z.imag, factor.imag)),
        _add(_high_product(z.imag, factor.real), _high_product(z.real, factor.imag)),
    )
