"""Expression trees to LLVM vector instructions.

No source text is generated: a user's names become array positions and nothing else of the
text survives. Skipping Python also makes a new model ready in milliseconds.
"""

import ctypes
import math
import sys
from collections.abc import Sequence
from functools import cache

from llvmlite import ir

from fracgui._model.functions import MULTIPLIED_POWERS
from fracgui._model.parser import COMPARISONS, PI, TIME
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, fold
from fracgui._processor import target

LANES = 8 if target().has("+avx512f") else 4
"""Runs that advance side by side in one vector register."""

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(64)
_POINTER = ir.DoubleType().as_pointer()
SIGNATURE = ir.FunctionType(ir.VoidType(), [_POINTER] * 4 + [_INDEX])
"""(t, x, p, out, blocks), each array laid out as [block, row, lane]."""

_LONGEST_BLOCK = 200  # the time that LLVM takes over a block grows with its square
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "ceil": "ceil"}
_C_NAMES = {"^": "pow", "gamma": "tgamma"}


def build_module(
    outputs: Sequence[Node], inputs: Sequence[str], parameters: Sequence[str]
) -> ir.Module:
    """A module with one function, `evaluate`, of type `SIGNATURE`."""
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, "evaluate")
    t, x, p, out, blocks = function.args
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    builder.branch(loop)
    builder.position_at_end(loop)
    block = builder.phi(_INDEX)

    def rows_of(array: ir.Value, count: int) -> ir.Value:
        start = builder.gep(array, [builder.mul(block, _INDEX(count * LANES))])
        return builder.bitcast(start, VECTOR.as_pointer())

    def address(rows: ir.Value, row: int) -> ir.Value:
        _break_if_long(builder)
        return builder.gep(rows, [_INDEX(row)])

    places = {TIME: (rows_of(t, 1), 0)}
    for array, names in ((x, inputs), (p, parameters)):
        rows = rows_of(array, len(names))
        places |= {symbol(name): (rows, row) for row, name in enumerate(names)}
    emitter = _Emitter(builder)
    emitted: dict[object, ir.Value] = {}

    def emit(node: Node, args: list[ir.Value]) -> ir.Value:
        name = symbol(node.name)
        key = (node.op, node.value, name, *map(id, args))
        if key not in emitted:
            if node.op == "number" or name == PI:
                emitted[key] = _constant(math.pi if name == PI else node.value)
            elif node.op == "name":
                emitted[key] = builder.load(address(*places[name]), align=8)
            else:
                _break_if_long(builder)
                emitted[key] = emitter.apply(node, args)
        return emitted[key]

    results = rows_of(out, len(outputs))
    for row, value in enumerate(fold(outputs, emit)):
        builder.store(value, address(results, row), align=8)
    following = builder.add(block, _INDEX(1))
    block.add_incoming(_INDEX(0), entry)
    block.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, blocks), loop, done)
    builder.position_at_end(done)
    builder.ret_void()
    return module


def _break_if_long(builder: ir.IRBuilder) -> None:
    if len(builder.block.instructions) > _LONGEST_BLOCK:
        following = builder.append_basic_block()
        builder.branch(following)
        builder.position_at_end(following)


def call_intrinsic(builder: ir.IRBuilder, name: str, args: Sequence[ir.Value]) -> ir.Value:
    """Call the vector form of the LLVM intrinsic `name`."""
    kind = args[0].type
    full_name = f"llvm.{name}.v{kind.count}f64"
    function = builder.module.globals.get(full_name) or ir.Function(
        builder.module, ir.FunctionType(kind, [kind] * len(args)), full_name
    )
    return builder.call(function, args)


def _constant(value: float) -> ir.Value:
    return ir.Constant(VECTOR, [float(value)] * LANES)


@cache
def _c_address(name: str) -> int:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0


class _Emitter:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder

    def apply(self, node: Node, args: list[ir.Value]) -> ir.Value:
        b = self._builder
        op = node.op
        if op in _ARITHMETIC:
            return getattr(b, _ARITHMETIC[op])(*args)
        if op in _INTRINSICS:
            return call_intrinsic(b, _INTRINSICS[op], args)
        if op in COMPARISONS:
            return self._defined(b.uitofp(b.fcmp_ordered(op, *args), VECTOR), *args)
        if op in ("and", "or"):
            return self._logical(op, args)
        if op == "neg":
            return b.fneg(args[0])
        if op == "if":
            return self._defined(b.select(self._is_true(args[0]), args[1], args[2]), args[0])
        if op in ("min", "max"):  # an undefined argument makes the result undefined
            first = b.fcmp_ordered("<=" if op == "min" else ">=", *args)
            return b.select(b.or_(first, b.fcmp_unordered("uno", args[0], args[0])), *args)
        if op == "heaviside":
            step = b.uitofp(b.fcmp_ordered(">=", args[0], _constant(0)), VECTOR)
            return self._defined(step, args[0])
        if op == "sign":
            sides = (b.fcmp_ordered(side, args[0], _constant(0)) for side in "><")
            return self._defined(b.fsub(*(b.uitofp(side, VECTOR) for side in sides)), args[0])
        if op == "mod":
            return b.fsub(args[0], b.fmul(args[1], call_intrinsic(b, "floor", [b.fdiv(*args)])))
        if op == "^" and node.args[1].op == "number" and node.args[1].value in MULTIPLIED_POWERS:
            return self._whole_power(args[0], int(node.args[1].value))
        value = self._lane_by_lane(_C_NAMES.get(op, op), args)
        return self._defined(value, *args) if op == "^" else value  # C has pow(NaN, 0) = 1

    def _defined(self, value: ir.Value, *args: ir.Value) -> ir.Value:
        """`value`, or NaN where one of its one or two arguments has no value."""
        undefined = self._builder.fcmp_unordered("uno", args[0], args[-1])
        return self._builder.select(undefined, _constant(math.nan), value)

    def _logical(self, op: str, args: list[ir.Value]) -> ir.Value:
        """One side can decide alone, so `x > 0 and log(x) < 1` has a value everywhere."""
        b = self._builder
        decided = 0 if op == "and" else 1
        deciding = (b.fcmp_ordered("!=" if decided else "==", arg, _constant(0)) for arg in args)
        otherwise = self._defined(_constant(1 - decided), *args)
        return b.select(b.or_(*deciding), _constant(decided), otherwise)

    def _is_true(self, value: ir.Value) -> ir.Value:
        return self._builder.fcmp_ordered("!=", value, _constant(0))

    def _whole_power(self, base: ir.Value, power: int) -> ir.Value:
        if power < 0:
            return self._builder.fdiv(_constant(1), self._whole_power(base, -power))
        if power < 2:
            return base if power else self._defined(_constant(1), base)
        half = self._whole_power(base, power // 2)
        square = self._builder.fmul(half, half)
        return self._builder.fmul(square, base) if power % 2 else square

    def _lane_by_lane(self, name: str, args: list[ir.Value]) -> ir.Value:
        module = self._builder.module
        function = module.globals.get(f"lanes.{name}") or _over_lanes(module, name, len(args))
        return self._builder.call(function, args)


def _over_lanes(module: ir.Module, name: str, count: int) -> ir.Function:
    """A C function for vectors. A lane that repeats the one before, as idle ones do, is free."""
    double = ir.DoubleType()
    function = ir.Function(module, ir.FunctionType(VECTOR, [VECTOR] * count), f"lanes.{name}")
    function.linkage = "internal"
    b = ir.IRBuilder(function.append_basic_block())
    signature = ir.FunctionType(double, [double] * count)
    scalar = b.inttoptr(_INDEX(_c_address(name)), signature.as_pointer())
    result = _constant(0)
    earlier: list[ir.Value] = []
    for lane in map(_INDEX, range(LANES)):
        args = [b.extract_element(arg, lane) for arg in function.args]
        bits = [b.bitcast(arg, _INDEX) for arg in args]
        if not earlier:
            value = b.call(scalar, args)
        else:
            changes = [b.icmp_unsigned("!=", *pair) for pair in zip(bits, earlier, strict=True)]
            repeated = (value, b.block)
            with b.if_then(b.or_(changes[0], changes[-1])):
                computed = (b.call(scalar, args), b.block)
            value = b.phi(double)
            value.add_incoming(*repeated)
            value.add_incoming(*computed)
        result = b.insert_element(result, value, lane)
        earlier = bits
    b.ret(result)
    return function
