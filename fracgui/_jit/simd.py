"""A vector of `LANES` doubles as a numba value, so that kernels can be written for it.

Arrays of vectors are C-contiguous with the lane as their last axis. Several rows can be taken as
one wide vector, which fills registers of any width.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from fracgui._arrays import Array
from fracgui._jit.modes import check_index
from fracgui._model.codegen import LANES, SIGNATURE, VECTOR, call_intrinsic


def aligned(shape: tuple[int, ...]) -> Array:
    """An empty array in which no vector straddles a cache line."""
    size = math.prod(shape)
    raw = np.empty(size + 8)
    offset = -raw.ctypes.data % 64 // 8
    return raw[offset : offset + size].reshape(shape)


def aligned_copy(values: Array) -> Array:
    copy = aligned(values.shape)
    copy[...] = values
    return copy


class _VectorType(types.Type):
    def __init__(self, rows: int) -> None:
        self.rows = rows
        super().__init__(f"fracgui.Vector{rows}")


_vector = _VectorType(1)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(
            manager, numba_type, ir.VectorType(VECTOR.element, numba_type.rows * LANES)
        )


def _field(context: Any, builder: Any, array_type: Any, array: Any, name: str) -> Any:
    assert array_type.layout == "C"
    return context.data_model_manager[array_type].get(builder, array, name)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    """Of a `vector` that begins at array[row], which are the first two arguments."""
    array, row = args[:2]
    count = _field(context, builder, signature.args[0], array, "nitems")
    for end in (row, builder.add(row, row.type(vector.rows - 1))):
        check_index(context, builder, end, builder.udiv(count, count.type(LANES)))
    data = _field(context, builder, signature.args[0], array, "data")
    address = builder.gep(builder.bitcast(data, VECTOR.as_pointer()), [row])
    return builder.bitcast(address, context.get_value_type(vector).as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args, signature.return_type), align=8)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """array[row, :]"""
    return _vector(array, types.intp), _load


@intrinsic(prefer_literal=True)
def load_rows(typing: Any, array: Any, row: Any, count: Any) -> Any:
    """array[row : row + count] as one vector. `count` is a constant."""
    return _VectorType(count.literal_value)(array, types.intp, count), _load


@intrinsic(prefer_literal=True)
def repeated(typing: Any, value: Any, count: Any) -> Any:
    """One row `count` times over. `count` is a constant."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], [*range(LANES)] * count.literal_value)

    return _VectorType(count.literal_value)(_vector, count), emit


@intrinsic
def polynomial(typing: Any, rows: Any, x: Any) -> Any:
    """The polynomial in x whose coefficients are the 2ᵏ rows of a wide vector, the highest first.

    By Estrin's scheme, in which few operations wait for each other.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _rows(builder, args[0])
        power = args[1]
        while len(values) > 1:
            pairs = zip(values[::2], values[1::2], strict=True)
            values = [call_intrinsic(builder, "fmuladd", [high, power, low]) for high, low in pairs]
            power = builder.fmul(power, power)
        return values[0]

    return _vector(rows, _vector), emit


@intrinsic
def add_powers(typing: Any, rows: Any, factor: Any, x: Any) -> Any:
    """Four rows, with factor·(1, x, x², x³) added."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, factor, x = args
        first, *others = _rows(builder, wide)
        square = builder.fmul(x, x)
        sums = [builder.fadd(factor, first)]
        for row, power in zip(others, (x, square, builder.fmul(square, x)), strict=True):
            sums.append(call_intrinsic(builder, "fmuladd", [power, factor, row]))
        return _joined(builder, _joined(builder, *sums[:2]), _joined(builder, *sums[2:]))

    return rows(rows, _vector, _vector), emit


def _rows(builder: Any, wide: Any) -> list[Any]:
    return [_pick(builder, wide, [*range(k, k + LANES)]) for k in range(0, wide.type.count, LANES)]


def _joined(builder: Any, first: Any, second: Any) -> Any:
    return builder.shuffle_vector(first, second, _mask([*range(2 * first.type.count)]))


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _mask(places))


def _mask(places: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(places)), places)


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """array[row, :] = value, and the following rows if it is wide."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, value), align=8)

    return types.void(array, types.intp, value), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(VECTOR, None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, args[0], ir.IntType(32)(lane))
        return vector

    return _vector(types.float64), emit


@intrinsic
def lanes_not_below(typing: Any, values: Any, bound: Any) -> Any:
    """A bit for each lane in which values < bound fails, as it does for NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered(">=", *args), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_vector, _vector), emit


@intrinsic
def in_lanes(typing: Any, bits: Any, values: Any) -> Any:
    """The values in the lanes whose bit is set, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.trunc(args[0], ir.IntType(LANES))
        mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
        return builder.select(mask, args[1], ir.Constant(VECTOR, [0.0] * LANES))

    return _vector(types.int64, _vector), emit


@intrinsic
def evaluate(typing: Any, address: Any, t: Any, x: Any, p: Any, out: Any) -> Any:
    """Call the `Program` at `address` on one block of lanes."""

    return types.void(types.int64, t, x, p, out), _call_program


@intrinsic
def evaluate_blocks(typing: Any, address: Any, t: Any, x: Any, p: Any, out: Any, count: Any) -> Any:
    """The same on `count` blocks in a row."""
    return types.void(types.int64, t, x, p, out, types.int64), _call_program


def _call_program(context: Any, builder: Any, signature: Any, args: Any) -> None:
    pairs = zip(signature.args[1:5], args[1:5], strict=True)
    arrays = [_field(context, builder, *pair, "data") for pair in pairs]
    count = args[5] if len(args) > 5 else ir.IntType(64)(1)
    builder.call(builder.inttoptr(args[0], SIGNATURE.as_pointer()), [*arrays, count])


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    return a(a, a, a), _intrinsic_named("fmuladd")


@intrinsic
def magnitude(typing: Any, a: Any) -> Any:
    return _vector(_vector), _intrinsic_named("fabs")


@intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """The smaller value; b if either is NaN."""
    return _vector(_vector, _vector), _first_if("<")


@intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    """The larger value; b if either is NaN."""
    return _vector(_vector, _vector), _first_if(">")


def _first_if(comparison: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *args), *args)

    return emit


def _intrinsic_named(name: str) -> Any:
    return lambda context, builder, signature, args: call_intrinsic(builder, name, args)


def _define_operator(function: Any, instruction: str) -> None:
    @infer_global(function)
    class Template(ConcreteTemplate):
        cases = tuple(kind(kind, kind) for kind in map(_VectorType, (1, 4)))

    @lower_builtin(function, _VectorType, _VectorType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
