"""Tables and typeset reports as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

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

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def __getitem__(self, name: str) -> Array | Sequence[Any]:
        return self.columns[self.names.index(name)]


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
