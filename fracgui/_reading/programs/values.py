"""What a name in a program can stand for, and the arithmetic of such things, on trees."""

import ast
from collections import ChainMap
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeAlias

from fracgui._errors import InputError
from fracgui._model.tree import ZERO, Node


class Unreadable(InputError):
    """Code that is not part of what is understood."""


class WrongLength(Unreadable):
    """The state vector may have been tried with too few or too many entries."""


class Vector(list["Value"]):
    """An array. A plain list is Python's own, on which arithmetic means something else."""


@dataclass(eq=False)
class Unknown:
    """An argument that the text gives no value: a number, a vector or a record, by its use."""

    label: str
    scalar: Node | None = None
    parts: dict[int | str, Node] = field(default_factory=dict)


@dataclass
class Function:
    definition: ast.FunctionDef | ast.Lambda
    scope: "Scope"

    @property
    def arguments(self) -> list[str]:
        return [each.arg for each in self.definition.args.args if each.arg != "self"]


@dataclass
class Times:
    """An evenly spaced grid, of which only the ends are of use."""

    first: Node
    last: Node


Value: TypeAlias = (
    Node | list["Value"] | dict[str, "Value"] | str | Unknown | Function | Times | Unreadable
)
Scope: TypeAlias = ChainMap[str, Value]


def total(items: list[Node]) -> Node:
    return reduce(lambda a, b: Node("+", (a, b)), items) if items else ZERO


def is_matrix(value: Value) -> bool:
    return isinstance(value, list) and any(isinstance(row, list) for row in value)


def flattened(items: list[Value]) -> Vector:
    return Vector(
        each for item in items for each in (flattened(item) if isinstance(item, list) else [item])
    )


def matlab_matrix(rows: list[list[Value]]) -> Vector:
    """A row or a column is a vector, and the vectors within it are joined."""
    rows = [row for row in rows if row]
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        if any(is_matrix(item) for row in rows for item in row):
            raise Unreadable("matrices cannot be joined")
        return flattened([*rows])
    if len({len(row) for row in rows}) > 1:
        raise Unreadable("the rows differ in length; in [a -b], MATLAB sees two entries")
    return Vector(map(Vector, rows))
