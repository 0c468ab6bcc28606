"""Symbolic derivatives, by the chain rule over the table in `functions`.

Shared branches stay shared, so a derivative is never more than a few times the size of its
expression. That bound is why compiled code does not go through a computer algebra system.
"""

from collections.abc import Mapping, Sequence
from functools import cache, reduce

from fracgui._model.functions import OPERATIONS
from fracgui._model.parser import parse_expression
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import ONE, ZERO, Node, add, fold, multiply, number, substitute


def directional(roots: Sequence[Node], direction: Mapping[Symbol, Node]) -> list[Node]:
    """Σ ∂root/∂name · direction[name], for each root."""

    def differentiate(node: Node, inner: list[Node]) -> Node:
        if node.op == "name":
            return direction.get(symbol(node.name), ZERO)
        if all(change.equals(0) for change in inner):
            return ZERO
        if node.op == "if":
            return Node("if", (node.args[0], inner[1], inner[2]))
        terms = (
            multiply(_partial(node, i), change)
            for i, change in enumerate(inner)
            if not change.equals(0)
        )
        return reduce(add, terms)

    return fold(roots, differentiate)


def jacobian(roots: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """∂roots[i]/∂names[j], row by row."""
    columns = [directional(roots, {symbol(name): ONE}) for name in names]
    return [column[i] for i in range(len(roots)) for column in columns]


def _partial(node: Node, index: int) -> Node:
    if node.op == "^" and index == 0 and node.args[1].op == "number":
        base, power = node.args
        return multiply(power, Node("^", (base, number(power.value - 1))))
    arguments = dict(zip((Symbol("u"), Symbol("v")), node.args, strict=False))
    return substitute([_rule(node.op, index)], arguments)[0]


@cache
def _rule(op: str, index: int) -> Node:
    return parse_expression(OPERATIONS[op].partials[index])
