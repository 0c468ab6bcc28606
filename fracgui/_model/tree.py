"""Expressions as trees whose branches may be shared."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from graphlib import TopologicalSorter
from typing import TypeVar

from fracgui._model.symbols import Symbol, symbol

T = TypeVar("T")


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Node:
    """A number, a name, or an operator or function `op` applied to `args`."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    column: int = 0

    def equals(self, value: float) -> bool:
        return self.op == "number" and self.value == value


def number(value: float) -> Node:
    return Node("number", value=value)


def named(name: str) -> Node:
    return Node("name", name=name)


ZERO = number(0.0)
ONE = number(1.0)

Term = tuple[int, Node]  # a sign, and what it stands before
_MOST_TERMS = 1000


def fold(roots: Iterable[Node], combine: Callable[[Node, list[T]], T]) -> list[T]:
    """Compute `combine(node, results of its arguments)` from the leaves up.

    A shared branch is visited once and nothing recurses, so neither a long sum nor a
    tower of definitions is a danger.
    """
    roots = list(roots)
    done: dict[Node, T] = {}
    stack = roots[::-1]
    while stack:
        node = stack[-1]
        if node in done:
            stack.pop()
        elif waiting := [arg for arg in node.args if arg not in done]:
            stack.extend(reversed(waiting))
        else:
            done[node] = combine(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def names_in(roots: Iterable[Node]) -> list[Node]:
    """The name leaves, in reading order."""
    return list(_names_in(tuple(roots)))


@lru_cache(maxsize=128)
def _names_in(roots: tuple[Node, ...]) -> list[Node]:
    found: list[Node] = []

    def visit(node: Node, _: list[None]) -> None:
        if node.op == "name":
            found.append(node)

    fold(roots, visit)
    return found


def substitute(roots: Iterable[Node], values: Mapping[Symbol, Node]) -> list[Node]:
    """Replace names by expressions."""

    def replace(node: Node, args: list[Node]) -> Node:
        if node.op == "name":
            return values.get(symbol(node.name), node)
        return Node(node.op, tuple(args), column=node.column) if args else node

    return fold(roots, replace)


def resolved(definitions: Mapping[Symbol, Node]) -> dict[Symbol, Node]:
    """Substitute definitions into each other, in any order. A circle raises `CycleError`."""
    needs = {
        name: [used for leaf in names_in([tree]) if (used := symbol(leaf.name)) in definitions]
        for name, tree in definitions.items()
    }
    values: dict[Symbol, Node] = {}
    for name in TopologicalSorter(needs).static_order():
        values[name] = substitute([definitions[name]], values)[0]
    return values


def written_size(roots: Iterable[Node]) -> int:
    """How many nodes the expressions have with every shared branch written out."""
    sizes: list[int] = fold(roots, lambda _, sizes: 1 + sum(sizes))
    return sum(sizes)


def add(a: Node, b: Node) -> Node:
    return b if a.equals(0) else a if b.equals(0) else Node("+", (a, b))


def multiply(a: Node, b: Node) -> Node:
    if a.equals(0) or b.equals(0):
        return ZERO
    return b if a.equals(1) else a if b.equals(1) else Node("*", (a, b))


def choice(test: Node, if_true: Node, if_false: Node) -> Node:
    return Node("if", (test, if_true, if_false))


def terms_of(root: Node, sign: int = 1) -> list[Term]:
    """A sum taken apart, from left to right."""
    terms: list[Term] = []
    stack = [(sign, root)]
    while stack:
        sign, node = stack.pop()
        if len(terms) + len(stack) > _MOST_TERMS or node.op not in ("+", "-", "neg"):
            terms.append((sign, node))
        elif node.op == "neg":
            stack.append((-sign, node.args[0]))
        else:
            stack.append((sign if node.op == "+" else -sign, node.args[1]))
            stack.append((sign, node.args[0]))
    return terms


def sum_of(terms: list[Term]) -> Node:
    if not terms:
        return ZERO
    (sign, first), *rest = terms
    total = first if sign > 0 else Node("neg", (first,))
    for sign, term in rest:
        total = Node("+" if sign > 0 else "-", (total, term))
    return total
