"""The table that was found in a sheet."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracgui._arrays import Array
from fracgui._data import numbers
from fracgui._data.reading import Reading, Remark
from fracgui._data.sheet import Cell, Sheet, text_of
from fracgui._errors import InputError, quoted, suggestion

SAMPLE = 200
MOST_COLUMNS = 60  # that are searched for times or labels


def folded(text: str) -> str:
    """A name without the differences that people do not see."""
    return unicodedata.normalize("NFKC", text_of(text)).casefold().strip("\"'# ")


@dataclass(frozen=True, eq=False)
class Layout:
    """A long table has one time per row; a wide one has one per column. NaN is no time.

    A wide table with years one way and weeks or months the other has times as [row, column].
    """

    sheet: Sheet
    reading: Reading
    names: tuple[str, ...]
    rows: Array
    times: Array
    dated: bool  # whether times are ordinals of dates
    time_columns: tuple[int, ...]
    remarks: tuple[Remark, ...] = ()

    @property
    def is_wide(self) -> bool:
        return self.reading.layout == "wide"

    def position(self, name: str) -> int:
        """A column by its name, or by its number counted from 1."""
        for same in (lambda text: text, folded, lambda text: folded(text).lstrip("% ")):
            matches = [j for j, other in enumerate(self.names) if same(other) == same(name)]
            if len(matches) > 1:
                listed = " and ".join(str(j + 1) for j in matches[:5])
                raise InputError(f"columns {listed} are all called {quoted(name)}; give a number")
            if matches:
                return matches[0]
        if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise InputError(f"there is no column {quoted(name)}{suggestion(name, self.names)}")

    def distinct(self, column: int, most: int | None = None) -> list[Cell]:
        rows = self.rows if most is None else spread(self.rows, most)
        return [self.sheet.cells[code] for code in np.unique(self.sheet.column(column, rows))]

    def sample(self, column: int) -> list[Cell]:
        """Cells from all along a column, without the empty ones."""
        codes = self.sheet.column(column, spread(self.rows, SAMPLE))
        return [self.sheet.cells[code] for code in codes if code]

    def in_file_order(self, column: int) -> tuple[list[Cell], Array]:
        """A column's distinct cells as they first appear, and which of them each row has."""
        codes, first, which = np.unique(self.sheet.column(column, self.rows), True, True)
        order = np.argsort(first)
        return [self.sheet.cells[code] for code in codes[order]], np.argsort(order)[which]

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.distinct(column, SAMPLE) if not numbers.is_missing(cell)]
        return sum(bool(numbers.readings(cell)) for cell in cells) > len(cells) / 2

    def first_columns(self) -> range:
        return range(min(len(self.names), MOST_COLUMNS))

    def other_columns(self) -> list[int]:
        times = set(self.time_columns)
        return [j for j in range(len(self.names)) if j not in times]

    def settled(self, **choices: Any) -> "Layout":
        return replace(self, reading=replace(self.reading, **choices))

    def remarking(self, text: str, choice: str = "") -> "Layout":
        return replace(self, remarks=(*self.remarks, Remark(text, choice)))

    def with_dates(self, times: Array) -> "Layout":
        return replace(self, times=times, dated=True)


def unnamed(column: int) -> str:
    return f"column {column + 1}"


def spread(rows: Array, most: int) -> Array:
    return rows[:: 1 + len(rows) // most]
