"""Symbolic derivatives, by the chain rule over the table in `functions`.

Shared branches stay shared, so a derivative is never more than a few times the size of its
expression. That bound is why compiled code does not go through a computer algebra system.

Taken literally, the chain rule gives 0·∞ where the derivative is plainly zero: on the flat side of
`sqrt(max(x - 2, 0))`, or in the tail of `1/(1 + exp(-x))`, where exp overflows. Derivatives that
are to be evaluated carry guards against that, but only at the operations that can need them.
"""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

from fracgui._model.functions import MULTIPLIED_POWERS, OPERATIONS
from fracgui._model.parser import parse_expression
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import ONE, ZERO, Node, add, choice, fold, multiply, number, substitute

_OVERFLOWING = ("exp", "sinh", "cosh", "gamma")
_STEEP = ("sqrt", "asin", "acos", "log", "log2", "log10")
_HUGE = number(1e300)


class _Change(NamedTuple):
    """A derivative, and whether it or its expression can be infinite."""

    node: Node
    is_wild: bool = False


def directional(roots: Sequence[Node], direction: Mapping[Symbol, Node]) -> list[Node]:
    """Σ ∂root/∂name · direction[name], for each root."""
    return _differentiated(roots, direction, guarded=True)


def jacobian(roots: Sequence[Node], names: Sequence[str], *, guarded: bool = True) -> list[Node]:
    """∂roots[i]/∂names[j], row by row. Formulas for people to read go without guards."""
    columns = [_differentiated(roots, {symbol(name): ONE}, guarded) for name in names]
    return [column[i] for i in range(len(roots)) for column in columns]


def partial(node: Node, index: int) -> Node:
    """The derivative of one operation in one of its arguments."""
    if node.op == "^" and index == 0 and node.args[1].op == "number":
        base, power = node.args
        return multiply(power, Node("^", (base, number(power.value - 1))))
    arguments = dict(zip((Symbol("u"), Symbol("v")), node.args, strict=False))
    return substitute([_rule(node.op, index)], arguments)[0]


def _differentiated(
    roots: Sequence[Node], direction: Mapping[Symbol, Node], guarded: bool
) -> list[Node]:
    def differentiate(node: Node, inner: list[_Change]) -> _Change:
        if node.op == "name":
            return _Change(direction.get(symbol(node.name), ZERO))
        moving = [i for i, change in enumerate(inner) if not change.node.equals(0)]
        if not moving:
            return _Change(ZERO)
        is_wild = guarded and (_can_be_infinite(node) or any(change.is_wild for change in inner))
        if node.op == "if":
            return _Change(choice(node.args[0], inner[1].node, inner[2].node), is_wild)
        if is_wild:
            terms = [_guarded_term(node, i, inner) for i in moving]
        else:
            terms = [multiply(partial(node, i), inner[i].node) for i in moving]
        return _Change(reduce(add, terms), is_wild)

    return [change.node for change in fold(roots, differentiate)]


def _can_be_infinite(node: Node) -> bool:
    """Whether the value or the slope can be infinite at finite arguments, other than at a pole."""
    if node.op == "^":
        power = node.args[1]
        return not (power.op == "number" and power.value in MULTIPLIED_POWERS)
    return node.op in _OVERFLOWING or node.op in _STEEP


def _guarded_term(node: Node, index: int, inner: list[_Change]) -> Node:
    slope = partial(node, index)
    change = inner[index].node
    term = multiply(slope, change)
    if slope.op == "number" or node.op in ("-", "neg"):
        return term
    if node.op in _OVERFLOWING:
        # Whatever makes a finite value of an overflow has flattened it.
        term = choice(_is_huge(slope), ZERO, term)
    elif node.op == "^":
        # An infinite slope at zero, or one that comes from a pole, is real.
        size = Node("abs", node.args[:1])
        is_ordinary = Node("and", (Node("<", (ZERO, size)), Node("<", (size, _HUGE))))
        term = choice(Node("and", (is_ordinary, _is_huge(slope))), ZERO, term)
    elif _zero_slope_wins(node, index, inner):
        term = choice(_is_zero(slope), ZERO, term)
    return term if change.op == "number" else choice(_is_zero(change), ZERO, term)


def _zero_slope_wins(node: Node, index: int, inner: list[_Change]) -> bool:
    """x·√x is flat at 0, and so is the branch that `max` passes over. √x·√x is not."""
    if node.op == "*":
        return not inner[1 - index].is_wild
    return node.op in ("min", "max")


def _is_zero(node: Node) -> Node:
    return Node("==", (node, ZERO))


def _is_huge(node: Node) -> Node:
    return Node(">", (Node("abs", (node,)), _HUGE))


@cache
def _rule(op: str, index: int) -> Node:
    return parse_expression(OPERATIONS[op].partials[index])
