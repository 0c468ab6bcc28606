"""e and π, which a paper may mean as the constants or as rates."""

from collections.abc import Collection

from fracgui._model.functions import FUNCTIONS
from fracgui._model.parser import PI
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, names_in

OWN_PI = "π_0"
"""What a parameter π is called, since the name π is taken."""


def has_power_of_e(root: Node, orders: Collection[Symbol] = ()) -> bool:
    def visit(node: Node, inner: list[bool]) -> bool:
        return _is_power_of_e(node, orders) or any(inner)

    return fold([root], visit)[0]


def is_e_a_quantity(roots: list[Node], orders: Collection[Symbol]) -> bool:
    """Whether e stands anywhere but under an exponent that exp could take."""
    others = names_in(with_exponentials(root, orders) for root in roots)
    return any(leaf.name == "e" for leaf in others)


def with_exponentials(root: Node, orders: Collection[Symbol] = ()) -> Node:
    def replace(node: Node, args: list[Node]) -> Node:
        if _is_power_of_e(node, orders):
            return Node("exp", (args[1],), column=node.column)
        return Node(node.op, tuple(args), column=node.column) if args else node

    return fold([root], replace)[0]


def rates_called_pi(root: Node) -> list[Node]:
    """Each π that is in no function's argument, and is not as in 2π or π/2."""

    def visit(node: Node, inner: list[list[Node]]) -> list[Node]:
        if node.op == "name":
            return [node] if symbol(node.name) == PI else []
        has_number = node.op in ("*", "/") and any(arg.op == "number" for arg in node.args)
        if node.op in FUNCTIONS or has_number:
            return []
        return [leaf for leaves in inner for leaf in leaves]

    return fold([root], visit)[0]


def with_pi_renamed(root: Node, leaves: list[Node]) -> Node:
    chosen = set(leaves)

    def replace(node: Node, args: list[Node]) -> Node:
        if node in chosen:
            return Node("name", name=OWN_PI, column=node.column)
        return Node(node.op, tuple(args), column=node.column) if args else node

    return fold([root], replace)[0]


def _is_power_of_e(node: Node, orders: Collection[Symbol]) -> bool:
    """`e^x`, but not `e^2` or the `e^α` of a model of order α, which are powers of a rate."""
    if node.op != "^" or node.args[0].name != "e":
        return False
    exponent = node.args[1]
    return exponent.op != "number" and not (exponent.name and symbol(exponent.name) in orders)
