"""The parts of a model that stay the same at every step, so that they need be worked out once.

Papers often raise each rate to the order, as in `beta^q*S*I`. Those powers would otherwise take
most of a sweep's time.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fracgui._model.parser import PI
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, fold, named

_CHEAP = ("number", "name", "+", "-", "*", "neg")


class Separated(NamedTuple):
    """`outputs` call each of `constants` by its name."""

    outputs: list[Node]
    constants: dict[str, Node]


class _Part(NamedTuple):
    node: Node
    is_constant: bool
    is_cheap: bool


def separated(outputs: Sequence[Node], parameters: Sequence[str]) -> Separated:
    """Take out the largest costly parts that depend on nothing but the parameters."""
    fixed = {PI, *map(symbol, parameters)}
    taken: dict[int, tuple[str, Node]] = {}
    shapes: dict[object, Node] = {}

    def called(part: _Part) -> Node:
        if part.is_cheap or not part.is_constant:
            return part.node
        return named(taken.setdefault(id(part.node), (f"constant {len(taken)}", part.node))[0])

    def visit(node: Node, args: list[_Part]) -> _Part:
        is_varying = node.op == "name" and symbol(node.name) not in fixed
        if is_varying or not all(arg.is_constant for arg in args):
            return _Part(Node(node.op, tuple(map(called, args)), name=node.name), False, False)
        shape = (
            node.op,
            float(node.value).hex(),
            symbol(node.name),
            *(id(arg.node) for arg in args),
        )
        is_cheap = node.op in _CHEAP and all(arg.is_cheap for arg in args)
        return _Part(shapes.setdefault(shape, node), True, is_cheap)

    rest = [called(part) for part in fold(outputs, visit)]
    return Separated(rest, dict(taken.values()))
