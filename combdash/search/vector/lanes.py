"""Eight doubles as one Numba value, so that a kernel says itself what is vectorised.

A tooth covers about eleven bins: too few for the compiler to vectorise a loop over them. LLVM
turns these operations into AVX-512, AVX2 or NEON, whichever the processor has. The arithmetic
operators work between lanes, and between lanes and numbers. Rough work can have sixteen singles.

These functions work only inside kernels. Each is written as the LLVM code that it stands for, and
a kernel calls it without the first argument: `floor(x)`, `load(array, offset)`.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from combdash.search.vector.compiling import inlined
from combdash.search.vector.lane_types import (
    ALIGNMENT,
    DOUBLE_LANES,
    SINGLE_LANES,
    SINGLES,
    WIDTH,
    address,
    operation,
    operation_giving,
)

__all__ = [
    "SINGLES",
    "WIDTH",
    "Lanes",
    "absolute",
    "any_above",
    "floor",
    "load",
    "load_singles",
    "pick",
    "prefetch",
    "product",
    "ramp",
    "ramp_singles",
    "rough_power_of_two",
    "split",
    "spread",
    "spread_singles",
    "sqrt",
    "store",
    "total",
    "where_above",
]

Lanes: TypeAlias = Any  # exists only inside compiled code

_DOUBLES = DOUBLE_LANES.vector
_INT64S = ir.VectorType(ir.IntType(64), WIDTH)
_INT32S = ir.VectorType(ir.IntType(32), WIDTH)
# The layouts of a double and of a single, from IEEE 754.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SINGLE_MANTISSA_BITS = 23
_SINGLE_EXPONENT_BIAS = 127


# Arithmetic


def _define_operator(name: str, instruction: str) -> None:
    """Let a Python operator, and its form in place, work on lanes."""

    @operation
    def apply(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])  # a·b + c may be fused

    # Numba wants the same signature here as on the function that is returned.
    def between_lanes(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if {DOUBLE_LANES, SINGLE_LANES} & {a, b}:
            return lambda a, b: apply(a, b)
        return None

    for function in getattr(operator, name), getattr(operator, f"i{name}"):
        overload(function, jit_options={"forceinline": True})(between_lanes)


_define_operator("add", "fadd")
_define_operator("sub", "fsub")
_define_operator("mul", "fmul")
_define_operator("truediv", "fdiv")


def _call_llvm(builder: Any, name: str, result: Any, *arguments: Any, flags: Any = ()) -> Any:
    """Call one of LLVM's own functions, in its version for the last argument's lanes."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    suffix = f"v{WIDTH}f64" if arguments[-1].type == _DOUBLES else f"v{SINGLES}f32"
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments, fastmath=flags)


@operation
def absolute(builder: Any, x: Any) -> Any:
    return _call_llvm(builder, "fabs", x.type, x)


@operation
def floor(builder: Any, x: Any) -> Any:
    return _call_llvm(builder, "floor", x.type, x)


@operation
def sqrt(builder: Any, x: Any) -> Any:
    return _call_llvm(builder, "sqrt", x.type, x)


@operation
def where_above(builder: Any, x: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """In each lane, `above` if x > limit, and else `otherwise`."""
    return builder.select(builder.fcmp_ordered(">", x, limit), above, otherwise)


@operation
def _mantissa(builder: Any, x: Any) -> Any:
    mask = _INT64S([(1 << _MANTISSA_BITS) - 1] * WIDTH)
    exponent_of_one = _INT64S([_EXPONENT_BIAS << _MANTISSA_BITS] * WIDTH)
    digits = builder.and_(builder.bitcast(x, _INT64S), mask)
    return builder.bitcast(builder.or_(digits, exponent_of_one), _DOUBLES)


@operation
def _exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, _INT64S), _INT64S([_MANTISSA_BITS] * WIDTH))
    exponent = builder.sub(builder.trunc(biased, _INT32S), _INT32S([_EXPONENT_BIAS] * WIDTH))
    return builder.sitofp(exponent, _DOUBLES)


@inlined
def split(x: Lanes) -> tuple[Lanes, Lanes]:
    """The m and e of positive doubles x = m·2^e, with m between 1 and 2."""
    return _mantissa(x), _exponent(x)


@operation
def rough_power_of_two(builder: Any, x: Any) -> Any:
    """2^x of singles from −126 to 0, up to 6% too high. It writes x into the exponent's bits."""
    biased = builder.fadd(x, x.type([float(_SINGLE_EXPONENT_BIAS)] * SINGLES))
    shifted = builder.fmul(biased, x.type([float(1 << _SINGLE_MANTISSA_BITS)] * SINGLES))
    return builder.bitcast(builder.fptosi(shifted, ir.VectorType(ir.IntType(32), SINGLES)), x.type)


# From a number to lanes


def _spread(builder: Any, x: Any) -> Any:
    """x in every lane."""
    return x  # `operation` has copied it already


def _ramp(builder: Any, x: Any) -> Any:
    """x in the first lane, x + 1 in the next, and so on."""
    return builder.fadd(x, x.type([float(lane) for lane in range(x.type.count)]))


spread = operation(_spread)
spread_singles = operation(_spread, SINGLE_LANES)
ramp = operation(_ramp)
ramp_singles = operation(_ramp, SINGLE_LANES)


# From lanes to a number


def _reduce(builder: Any, instruction: str, start: float, x: Any) -> Any:
    """All lanes combined into one double, in whichever order is quickest."""
    number = x.type.element
    name = f"vector.reduce.{instruction}"
    combined = _call_llvm(builder, name, number, number(start), x, flags=["reassoc"])
    return combined if x.type == _DOUBLES else builder.fpext(combined, ir.DoubleType())


@operation_giving(types.float64)
def total(builder: Any, x: Any) -> Any:
    """The sum of the lanes."""
    return _reduce(builder, "fadd", 0.0, x)


@operation_giving(types.float64)
def product(builder: Any, x: Any) -> Any:
    """The product of the lanes."""
    return _reduce(builder, "fmul", 1.0, x)


@operation_giving(types.boolean)
def any_above(builder: Any, x: Any, limit: Any) -> Any:
    """Whether x > limit in any lane of doubles."""
    bits = builder.bitcast(builder.fcmp_ordered(">", x, limit), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@intrinsic
def pick(_: Any, x: Any, lane: Any) -> Any:
    """The number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = arguments
        return builder.extract_element(vector, index)

    return x.number(x, types.intp), generate


# Memory. An array must be contiguous, its offset is a flat one, and nothing checks the bounds.


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Eight doubles, from an array of doubles or of singles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = address(context, builder, signature, arguments, WIDTH)
        values = builder.load(place, align=ALIGNMENT)
        return values if array.dtype == types.float64 else builder.fpext(values, _DOUBLES)

    return DOUBLE_LANES(array, types.intp), generate


@intrinsic
def load_singles(_: Any, array: Any, offset: Any) -> Any:
    """Sixteen singles, from an array of singles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = address(context, builder, signature, arguments, SINGLES)
        return builder.load(place, align=ALIGNMENT)

    return SINGLE_LANES(array, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for an element to be brought into the processor's cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = address(context, builder, signature, arguments, 1)
        place = builder.bitcast(element, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_nearest_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [place, for_reading, into_nearest_cache, as_data])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    """Write lanes into an array of the same kind of number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = address(context, builder, signature, arguments, values.vector.count)
        builder.store(arguments[2], place, align=ALIGNMENT)
        return context.get_dummy_value()

    return types.none(array, types.intp, values), generate
