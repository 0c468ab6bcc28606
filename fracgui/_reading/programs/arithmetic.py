"""The operations and built-in functions of a program, on trees and vectors of trees."""

from functools import reduce

from fracgui._errors import InputError
from fracgui._model.functions import OPERATIONS, operation_named
from fracgui._model.tree import ONE, ZERO, Node, number
from fracgui._reading.assembly import Assembly
from fracgui._reading.programs.values import (
    Times,
    Unknown,
    Unreadable,
    Value,
    Vector,
    WrongLength,
    flattened,
    is_matrix,
    total,
)

UNCHANGING = (
    "array",
    "asarray",
    "float",
    "double",
    "list",
    "tuple",
    "copy",
    "stack",
    "tensor",
    "deal",
)
_MOST_WORK = 60_000
LONGEST_VECTOR = 1000


class Arithmetic:
    def __init__(self, is_matlab: bool) -> None:
        self.assembly = Assembly()
        self.is_matlab = is_matlab
        self.first_index = 1 if is_matlab else 0
        self._work = 0

    def spend(self) -> None:
        self._work += 1
        if self._work > _MOST_WORK:
            raise InputError("the program is too long to read; paste only its equations")

    def scalar(self, value: Value) -> Node:
        if isinstance(value, Node):
            return value
        if isinstance(value, Vector) and len(value) == 1:
            return self.scalar(value[0])
        if isinstance(value, Unknown) and not value.parts:
            value.scalar = value.scalar or self.assembly.new(value.label)
            return value.scalar
        raise Unreadable("one number is needed here")

    def whole(self, value: Value) -> int:
        constant = self.assembly.constant(self.scalar(value))
        if constant is None or not constant.is_integer() or abs(constant) > LONGEST_VECTOR:
            raise Unreadable("an index or a length must be a small whole number")
        return int(constant)

    def part(self, owner: Value, key: int | str) -> Value:
        """An entry, counted from 0, or a field."""
        if isinstance(owner, Unknown) and not owner.scalar and (isinstance(key, str) or key >= 0):
            label = key if isinstance(key, str) else f"{owner.label}{key + self.first_index}"
            if key not in owner.parts:
                owner.parts[key] = self.assembly.new(label, is_numbered=isinstance(key, int))
            return owner.parts[key]
        if isinstance(owner, dict) and isinstance(key, str):
            return owner.setdefault(key, Unknown(key))
        if isinstance(owner, list) and isinstance(key, int):
            if not (0 if self.is_matlab else -len(owner)) <= key < len(owner):
                raise WrongLength("an index is past the end of its vector")
            return owner[key]
        raise Unreadable("this cannot be indexed")

    def applied(self, op: str, *args: Value) -> Value:
        """Entry by entry, where any argument is a vector."""
        self.spend()
        lengths = {len(arg) for arg in args if isinstance(arg, list)}
        if not lengths:
            return Node(op, tuple(map(self.scalar, args)))
        if len(lengths) > 1:
            raise WrongLength("two vectors differ in length")
        if not any(isinstance(arg, Vector) for arg in args):
            raise Unreadable("arithmetic on a list is not understood")
        if len({is_matrix(arg) for arg in args if isinstance(arg, list)}) > 1:
            raise Unreadable("a matrix and a vector can only be multiplied")
        return Vector(
            self.applied(op, *(arg[i] if isinstance(arg, list) else arg for arg in args))
            for i in range(lengths.pop())
        )

    def built_in(self, name: str, args: list[Value]) -> Value:
        op = operation_named(name)
        first = args[0] if args else ""
        if op in ("min", "max") and args:
            items = first if len(args) == 1 and isinstance(first, list) else args
            return reduce(lambda a, b: self.applied(str(op), a, b), items or [""])
        if op == "heaviside" and len(args) == 2:
            step = self.applied("if", self.applied(">", first, ZERO), ONE, ZERO)
            return self.applied("if", self.applied("==", first, ZERO), args[1], step)
        if op and len(args) == len(OPERATIONS[op].partials):
            return self.applied(op, *args)
        if name == "clip" and len(args) == 3:
            return self.applied("min", self.applied("max", first, args[1]), args[2])
        if name == "struct":
            return dict(zip(map(str, args[::2]), args[1::2], strict=False))
        if name in UNCHANGING and args:
            whole = args if len(args) > 1 else first
            return _as_array(whole) if name not in ("list", "tuple") else whole
        if name in ("linspace", "arange") and len(args) > 1:
            return Times(self.scalar(first), self.scalar(args[1]))
        if name == "range" and 0 < len(args) < 4 and 0 not in map(self.whole, args[2:]):
            return [number(float(i)) for i in range(*map(self.whole, args))]
        if name in ("zeros", "empty") and args:
            sizes = sorted(map(self.whole, flattened(args)))
            if sizes and set(sizes[:-1]) <= {1}:
                return Vector([ZERO] * sizes[-1])
        if name == "dot" and len(args) == 2:
            return self.product(first, args[1], is_dot=True)
        if isinstance(first, list) and len(args) == 1:
            return self._of_vector(name, first)
        raise Unreadable(f"{name}(…) is not understood")

    def _of_vector(self, name: str, vector: list[Value]) -> Value:
        if name in ("concatenate", "hstack"):
            return flattened(vector)
        if name == "sum":
            return total([self.scalar(item) for item in vector])
        if name in ("len", "length", "numel", "size"):
            return number(float(len(vector)))
        if name in ("zeros_like", "empty_like"):
            return Vector([ZERO] * len(vector))
        raise Unreadable(f"{name}(…) is not understood")

    def product(self, left: Value, right: Value, is_dot: bool) -> Value:
        """MATLAB's `*` and Python's `@`."""
        if isinstance(left, list) and isinstance(right, list) and not is_matrix(right):
            if is_matrix(left):
                return Vector(self.product(row, right, is_dot=True) for row in left)
            if is_dot or len(left) == 1:
                return self._of_vector("sum", flattened([self.applied("*", Vector(left), right)]))
        sizes = [len(side) for side in (left, right) if isinstance(side, list)]
        is_unknown = isinstance(left, Unknown) and left.label[:1].isupper() and sum(sizes) > 1
        if is_dot or is_unknown or (len(sizes) == 2 and min(sizes) > 1):
            raise Unreadable("this product of vectors or matrices is not understood")
        return self.applied("*", left, right)


def _as_array(value: Value) -> Value:
    return Vector(map(_as_array, value)) if isinstance(value, list) else value
