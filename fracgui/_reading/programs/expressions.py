"""The expressions of a program as trees. Its syntax is walked, and nothing in it is run."""

import ast
import math
from collections import ChainMap
from collections.abc import Callable
from functools import reduce

from fracgui import _limits
from fracgui._errors import LARGEST_FLOAT
from fracgui._model.functions import MODULES, operation_named
from fracgui._model.tree import ZERO, Node, named, number
from fracgui._reading.programs.arithmetic import LONGEST_VECTOR, UNCHANGING, Arithmetic
from fracgui._reading.programs.values import (
    Function,
    Scope,
    Times,
    Unknown,
    Unreadable,
    Value,
    WrongLength,
    is_matrix,
    matlab_matrix,
)

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Mod: "mod",
    ast.And: "and",
    ast.BitAnd: "and",
    ast.Or: "or",
    ast.BitOr: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}


class Expressions(Arithmetic):
    def __init__(self, is_matlab: bool, call: Callable[[Function, list[Value]], Value]) -> None:
        super().__init__(is_matlab)
        self.free: dict[str, Unknown] = {}
        self._call = call

    def value(self, node: ast.expr, scope: Scope) -> Value:
        self.spend()
        match node:
            case ast.Constant(value=int() | float() as constant) if abs(constant) < LARGEST_FLOAT:
                return number(float(constant))
            case ast.Constant(value=str() as text):
                return text
            case ast.Name(id=name):
                return self._named(name, scope)
            case ast.List(elts=rows) if self.is_matlab:
                return matlab_matrix([self.values(getattr(r, "elts", []), scope) for r in rows])
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return self.values(items, scope)
            case ast.Dict(keys=keys, values=items):
                names = [str(getattr(key, "value", "")) for key in keys]
                return dict(zip(names, self.values(items, scope), strict=True))
            case ast.Lambda():
                return Function(
                    node, ChainMap(dict(scope), *scope.maps) if self.is_matlab else scope
                )
            case ast.Attribute(value=owner, attr=name):
                return self._attribute(owner, name, scope)
            case ast.Subscript():
                return self._subscript(node, scope)
            case ast.Call(func=function, args=arguments, keywords=keywords):
                return self._called(function, self.values(arguments, scope), keywords, scope)
            case ast.Slice(lower=ast.expr() as first, upper=ast.expr() as second, step=third):
                ends = self.values([first, third or second], scope)
                return Times(*map(self.scalar, ends))
        return self._arithmetic(node, scope)

    def values(self, nodes: list[ast.expr], scope: Scope) -> list[Value]:
        return [self.value(node, scope) for node in nodes]

    def key(self, index: ast.expr, scope: Scope) -> int | str:
        """MATLAB's `y(2, 1)`, `y(2, :)` and `y(:, 2)` are entries of a vector too."""
        if isinstance(index, ast.Tuple) and self.is_matlab:
            kept = [i for i in index.elts if ast.unparse(i) != ":"]
            kept = [i for i in kept if ast.unparse(i) != "1.0"] or kept[:1]
            if len(kept) != 1:
                raise Unreadable("this is no entry of a vector")
            index = kept[0]
        value = self.value(index, scope)
        return value if isinstance(value, str) else self.whole(value) - self.first_index

    def _named(self, name: str, scope: Scope) -> Value:
        value = scope.get(name)
        if isinstance(value, Unreadable):
            raise Unreadable(str(value))
        if value is not None:
            return value
        if name in ("t", "pi"):
            return named(name)
        if name in ("end", "nargin", "inf", "Inf", "nan", "NaN", "rand", "randn"):
            raise Unreadable(f"{name} is not understood")
        return self.free.setdefault(name, Unknown(name))

    def _attribute(self, owner: ast.expr, name: str, scope: Scope) -> Value:
        if _is_module(owner, scope):
            if name not in ("pi", "e"):
                raise Unreadable(f"{name} is not understood")
            return named("pi") if name == "pi" else number(math.e)
        value = self.value(owner, scope)
        if name == "T" and not is_matrix(value) and isinstance(value, Node | list | Times):
            return value
        return self.part(value, name)

    def _subscript(self, node: ast.Subscript, scope: Scope) -> Value:
        index = node.slice
        items = index.elts if isinstance(index, ast.Tuple) else [index]
        if self.is_matlab and isinstance(node.value, ast.Name):
            name = node.value.id
            is_builtin = name not in scope and (operation_named(name) or name in _BUILT_IN)
            if is_builtin or isinstance(scope.get(name), Function):
                return self._called(node.value, self.values(items, scope), [], scope)
        owner = self.value(node.value, scope)
        if isinstance(index, ast.Slice) and isinstance(owner, list) and not index.step:
            first = (
                self.whole(self.value(index.lower, scope)) - self.first_index if index.lower else 0
            )
            last = self.whole(self.value(index.upper, scope)) if index.upper else len(owner)
            if last > len(owner):
                raise WrongLength("an index is past the end of its vector")
            return type(owner)(owner[first:last])
        if is_matrix(owner) and len(items) == 2:
            row, column = (self.key(item, scope) for item in items)
            return self.part(self.part(owner, row), column)
        if is_matrix(owner) and self.is_matlab:
            raise Unreadable("a matrix takes two indices")
        try:
            return self.part(owner, self.key(index, scope))
        except Unreadable:
            if isinstance(owner, Unknown):
                raise Unreadable(f"{owner.label} is no known function or vector") from None
            raise

    def _called(
        self, function: ast.expr, args: list[Value], keywords: list[ast.keyword], scope: Scope
    ) -> Value:
        name = ast.unparse(function).rpartition(".")[2]
        is_own = isinstance(function, ast.Name) or ast.unparse(function) == f"self.{name}"
        own = scope.get(name) if is_own else None
        given = {k.arg or "": self.value(k.value, scope) for k in keywords if k.arg != "dtype"}
        if isinstance(own, Function):
            rest = own.arguments[len(args) :]
            if [*given] != rest[: len(given)]:
                raise Unreadable(f"give {name} its arguments in their order")
            return self._call(own, [*args, *given.values()])
        if name == "dict" and not args:
            return given
        if isinstance(function, ast.Attribute) and name in ("sum", "copy") and not (args or given):
            return self.built_in(name, [self.value(function.value, scope)])
        is_library = isinstance(function, ast.Attribute) and _is_module(function.value, scope)
        if own is not None or not (is_own or is_library) or (given and name != "linspace"):
            raise Unreadable(f"{name}(…) is not understood")
        return self.built_in(name, args)

    def _arithmetic(self, node: ast.expr, scope: Scope) -> Value:
        match node:
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.value(operand, scope)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self.applied("neg", self.value(operand, scope))
            case ast.UnaryOp(operand=operand):
                return self.applied("==", self.value(operand, scope), ZERO)
            case ast.BinOp(left=left, op=op, right=right):
                return self._binary(op, *self.values([left, right], scope))
            case ast.BoolOp(op=op, values=items):
                sign = _OPERATORS[type(op)]
                return reduce(lambda a, b: self.applied(sign, a, b), self.values(items, scope))
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(
                type(op) in _OPERATORS for op in ops
            ):
                sides = self.values([left, *rest], scope)
                tests = [
                    self.applied(_OPERATORS[type(op)], sides[i], sides[i + 1])
                    for i, op in enumerate(ops)
                ]
                return reduce(lambda a, b: self.applied("and", a, b), tests)
            case ast.IfExp(test=test, body=body, orelse=other):
                return self.applied("if", *self.values([test, body, other], scope))
        raise Unreadable("this kind of expression is not understood")

    def _binary(self, op: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(op, ast.MatMult):
            return self.product(left, right, is_dot=not self.is_matlab)
        if isinstance(op, ast.FloorDiv):  # which stands for MATLAB's /
            if not self.is_matlab:
                return self.applied("floor", self.applied("/", left, right))
            return self.applied("/", left, self.scalar(right))
        if isinstance(op, ast.Mult) and type(left) is list and isinstance(right, Node):
            repeats = self.whole(right)
            _limits.require_within(len(left) * repeats, LONGEST_VECTOR, "entries")
            return left * repeats
        if type(op) not in _OPERATORS or (isinstance(op, ast.Pow) and is_matrix(left)):
            raise Unreadable("this operator is not understood")
        return self.applied(_OPERATORS[type(op)], left, right)


_BUILT_IN = (*UNCHANGING, *"zeros linspace sum length numel size struct dot ones eye".split())


def _is_module(node: ast.expr, scope: Scope) -> bool:
    return all(name in MODULES and name not in scope for name in ast.unparse(node).split("."))
