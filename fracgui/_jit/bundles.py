"""Named tuples of arrays that lean kernels pass to their pieces as one pointer.

numba passes a plain tuple word by word, and an array is seven words or more. With dozens of arrays,
that is most of what there is to compile. A *bundle* is laid out once, in Python, as a block of
8-byte words: one for a number, and the address and then the shape for an array.

Its arrays must be C-contiguous, and kernels may not index them from the end: `a[-1]` is the
memory before the array. The checked mode of `modes` catches that.
"""

import ctypes
import hashlib
import operator
import struct
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.core.typing.typeof import typeof, typeof_impl
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.numpy_support import as_dtype

from fracgui._jit.modes import check_index

T = TypeVar("T", bound=type)
_WORD = ir.IntType(64)


def bundle(fields: T) -> T:
    """Make a `NamedTuple` of numbers, arrays and tuples of them into a bundle."""
    made = type(fields.__name__, (fields, _Packed), {"__module__": fields.__module__})
    typeof_impl.register(made)(lambda value, _: _type_of(value))
    return cast(T, made)


class _Packed:
    @cached_property
    def packed(self) -> bytes:
        words = _words(self)
        return struct.pack(f"{len(words)}q", *words)

    def __getstate__(self) -> None:
        """A copy has arrays of its own, so it must be packed afresh."""


def _words(values: Any) -> list[int]:
    words: list[int] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words += (_first_byte(value), *value.shape)
        elif isinstance(value, tuple):
            words += _words(value)
        elif isinstance(value, float):
            words += struct.unpack("q", struct.pack("d", value))
        else:
            words.append(int(value))
    return words


def _first_byte(array: Any) -> int:
    """Several times quicker than `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


class _Bundle(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        digest = hashlib.sha256(repr(fields).encode()).hexdigest()
        super().__init__(f"{name}_{digest[:12]}")  # it goes into the name of every piece


class _BundledArray(types.Array):
    """Indexing one takes a few instructions, where numba's own arrays take dozens."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"bundled({dtype}, {ndim}d)")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, **keys: Any) -> Any:
        """The type of a row or a slice."""
        plain = super().copy(dtype, ndim, layout, **keys)
        return _BundledArray(plain.dtype, plain.ndim) if plain.layout == "C" else plain


def _type_of(value: Any) -> Any:
    if isinstance(value, _Packed):
        named: Any = value
        fields = {name: _type_of(each) for name, each in named._asdict().items()}
        return _Bundle(type(value).__name__, fields)
    if isinstance(value, tuple):
        return types.Tuple([_type_of(each) for each in value])
    if not isinstance(value, np.ndarray):
        return typeof(value)
    if not value.flags.c_contiguous:
        raise TypeError("an array in a bundle must be C-contiguous")
    return _BundledArray(typeof(value).dtype, value.ndim)


def _width(kind: Any) -> int:
    """In words."""
    if isinstance(kind, _Bundle):
        return sum(map(_width, kind.fields.values()))
    if isinstance(kind, types.BaseTuple):
        return sum(map(_width, kind))
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


def mark_readable(argument: Any, kind: Any) -> None:
    """Tell LLVM that a bundle can be read at any time, so that it reads it ahead of the loops."""
    if isinstance(kind, _Bundle):
        argument.attributes.dereferenceable = 8 * _width(kind)
        argument.attributes.align = 8


register_model(_BundledArray)(models.ArrayModel)


@register_model(_Bundle)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_Bundle)
def _unbox(kind: Any, value: Any, c: Any) -> Any:
    packed = c.pyapi.object_getattr_string(value, "packed")
    words = c.builder.alloca(_WORD.as_pointer())
    is_error = c.builder.icmp_unsigned("==", packed, packed.type(None))
    with c.builder.if_then(c.builder.not_(is_error)):
        c.builder.store(
            c.builder.bitcast(c.pyapi.bytes_as_string(packed), words.type.pointee), words
        )
        c.pyapi.decref(packed)  # the bundle keeps it
    return NativeValue(c.builder.load(words), is_error=is_error)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Bundle

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_Bundle)
def _field(context: Any, builder: Any, kind: Any, words: Any, name: str) -> Any:
    earlier = list(kind.fields.values())[: list(kind.fields).index(name)]
    return _read(context, builder, kind.fields[name], words, sum(map(_width, earlier)))


def _read(context: Any, builder: Any, kind: Any, words: Any, first: int) -> Any:
    def word(place: int, stored: Any = _WORD) -> Any:
        address = builder.gep(words, [_WORD(place)], inbounds=True)
        value = builder.load(builder.bitcast(address, stored.as_pointer()), align=8)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _Bundle):
        return builder.gep(words, [_WORD(first)], inbounds=True)
    if isinstance(kind, types.BaseTuple):
        places = np.cumsum([first, *map(_width, kind)]).tolist()
        items = [_read(context, builder, each, words, places[k]) for k, each in enumerate(kind)]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Array):
        data = word(first, context.get_data_type(kind.dtype).as_pointer())
        return _array(context, builder, kind, data, [word(first + 1 + k) for k in range(kind.ndim)])
    if kind == types.boolean:
        return builder.trunc(word(first), ir.IntType(1))
    return word(first, context.get_value_type(kind))


_COUNT, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # in numba's structure for an array


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """numba's structure for a C-contiguous array that owns nothing."""
    item_size = _WORD(_item_size(kind.dtype))
    array = builder.insert_value(context.get_value_type(kind)(None), data, _DATA)
    array = builder.insert_value(array, item_size, _ITEM_SIZE)
    count = _WORD(1)
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [_SHAPE, axis])
        array = builder.insert_value(array, builder.mul(count, item_size), [_STRIDES, axis])
        count = builder.mul(count, shape[axis])
    return builder.insert_value(array, count, _COUNT)


@cache
def _item_size(dtype: Any) -> int:
    return int(as_dtype(dtype).itemsize)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Of the first item of array[index], where the index is one whole number or several."""
    kind, index_kind = signature.args[:2]
    array, index = args[:2]
    indices = [(index, index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        indices = [(builder.extract_value(index, k), each) for k, each in enumerate(index_kind)]
    offset = _WORD(0)
    for axis in range(kind.ndim):
        length = builder.extract_value(array, [_SHAPE, axis])
        offset = builder.mul(offset, length, flags=["nsw"])
        if axis < len(indices):
            place = context.cast(builder, *indices[axis], types.intp)
            check_index(context, builder, place, length)
            offset = builder.add(offset, place, flags=["nsw"])
    return builder.gep(builder.extract_value(array, _DATA), [offset], inbounds=True)


@lower_builtin(operator.getitem, _BundledArray, types.Integer)
@lower_builtin(operator.getitem, _BundledArray, types.UniTuple)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _address(context, builder, signature, args)
    result = signature.return_type
    if not isinstance(result, types.Array):
        return context.unpack_value(builder, result, address)
    axes = range(signature.args[0].ndim)[-result.ndim :]
    shape = [builder.extract_value(args[0], [_SHAPE, axis]) for axis in axes]
    return _array(context, builder, result, address, shape)


@lower_builtin(operator.setitem, _BundledArray, types.Integer, types.Number)
@lower_builtin(operator.setitem, _BundledArray, types.UniTuple, types.Number)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> None:
    kind, index_kind, value_kind = signature.args
    count = len(index_kind) if isinstance(index_kind, types.BaseTuple) else 1
    assert count == kind.ndim, "a bundled array is set one item at a time"
    value = context.cast(builder, args[2], value_kind, kind.dtype)
    context.pack_value(builder, kind.dtype, value, _address(context, builder, signature, args))
