"""The Numba types behind `lanes.py` and `shorts.py`, and the way to operate on them in LLVM."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

__all__ = [
    "ALIGNMENT",
    "DOUBLE_LANES",
    "SHORTS",
    "SHORT_LANES",
    "SINGLES",
    "SINGLE_LANES",
    "WIDTH",
    "address",
    "operation",
    "operation_giving",
]

# Each fills a register of AVX-512. On narrower processors LLVM uses several registers.
WIDTH = 8  # doubles
SINGLES = 16
SHORTS = 32
ALIGNMENT = 4  # bytes; a load or a store may start at any element, or any second short


class _LanesType(types.Type):
    """Several numbers as one value. `number` is Numba's type of each, `vector` LLVM's of all."""

    def __init__(self, number: Any) -> None:
        super().__init__(name=f"Lanes({number})")
        self.number = number

    @property
    def vector(self) -> Any:
        if self.number == types.float64:
            return ir.VectorType(ir.DoubleType(), WIDTH)
        if self.number == types.int16:
            return ir.VectorType(ir.IntType(16), SHORTS)
        return ir.VectorType(ir.FloatType(), SINGLES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells Numba to hold lanes as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


DOUBLE_LANES = _LanesType(types.float64)
SINGLE_LANES = _LanesType(types.float32)
SHORT_LANES = _LanesType(types.int16)


def _lanes_among(*kinds: Any) -> _LanesType:
    """The lanes that an operation works in: doubles, unless one of its types is singles."""
    return SINGLE_LANES if SINGLE_LANES in kinds else DOUBLE_LANES


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> Any:
    """An argument of the Numba type `kind` as an LLVM vector. A number is copied to every lane."""
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.number)
    in_first_lane = builder.insert_element(lanes.vector(None), number, ir.IntType(32)(0))
    all_from_first_lane = ir.VectorType(ir.IntType(32), lanes.vector.count)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)


def operation(emit: Callable[..., Any], result: Any = None) -> Any:
    """A function for kernels to call, from `emit(builder, *vectors)`, which writes its LLVM code.

    Kernels leave out `builder`, and may pass a number for any vector. The function returns lanes
    like its arguments, unless `result` names another Numba type.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _lanes_among(signature.return_type, *signature.args)
        vectors = [
            _as_vector(context, builder, value, kind, lanes)
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        return emit(builder, *vectors)

    def typed(*kinds: Any) -> Any:
        returned = result or _lanes_among(*kinds)
        return returned(*kinds), generate

    # Numba reads the number of arguments from the typing function's signature.
    by_count: dict[int, Callable[..., Any]] = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        4: lambda _, a, b, c, d: typed(a, b, c, d),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 1])


def operation_giving(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """`operation` as a decorator, for one that returns the Numba type `result`."""
    return lambda emit: operation(emit, result)


def address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """A pointer to `count` elements, for a call whose arguments begin with an array and offset."""
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    first_element = builder.gep(array.data, [arguments[1]])
    vector = ir.VectorType(context.get_data_type(array_type.dtype), count)
    return builder.bitcast(first_element, vector.as_pointer())
