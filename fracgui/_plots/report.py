"""Tables and typeset reports as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fracgui._arrays import Array


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length. NaN and None mean no value."""

    names: tuple[str, ...]
    columns: tuple[Array | Sequence[Any], ...]

    @classmethod
    def from_rows(cls, names: Iterable[str], rows: Sequence[Sequence[Any]]) -> "Table":
        names = tuple(names)
        return cls(names, tuple([row[i] for row in rows] for i in range(len(names))))

    @classmethod
    def stacked(cls, name: str, keys: Array, tables: Sequence["Table"]) -> "Table":
        """Alike tables one after the other, with each one's key in a first column."""
        first = np.repeat(keys, [len(table) for table in tables])
        columns = map(_joined, zip(*(table.columns for table in tables), strict=True))
        return cls((name, *tables[0].names), (first, *columns))

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def __getitem__(self, name: str) -> Array | Sequence[Any]:
        return self.columns[self.names.index(name)]


def _joined(columns: Sequence[Any]) -> Array | list[Any]:
    if all(isinstance(column, np.ndarray) for column in columns):
        return np.concatenate(columns)
    return [value for column in columns for value in column]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Formula:
    """`left = right` in LaTeX. The right side is one expression, or the rows of a matrix."""

    left: str
    right: str | tuple[tuple[str, ...], ...]

    @property
    def latex(self) -> str:
        if isinstance(self.right, str):
            return f"{self.left} = {self.right}"
        rows = " \\\\\n".join("  " + " & ".join(row) for row in self.right)
        return f"{self.left} = \\begin{{pmatrix}}\n{rows}\n\\end{{pmatrix}}"


Block: TypeAlias = str | Heading | Formula | Table
"""A part of a report; a string is a paragraph of plain text."""
