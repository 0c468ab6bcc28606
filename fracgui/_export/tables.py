"""Tables as CSV (UTF-8, one header row, floats that round-trip) and reports as text."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from fracgui._files import replacing
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._watch import Watch, unwatched

_ROWS_AT_ONCE = 5_000


def write_csv(table: Table, path: Path, watch: Watch = unwatched) -> None:
    with replacing(path) as stream:
        for i, text in enumerate(csv_pieces(table)):
            watch(i * _ROWS_AT_ONCE / (len(table) + _ROWS_AT_ONCE))
            stream.write(text.encode())


def write_report(blocks: Sequence[Block], path: Path) -> None:
    with replacing(path) as stream:
        stream.write(report_text(blocks).encode())


def report_text(blocks: Sequence[Block]) -> str:
    """Plain text, with formulas in LaTeX and the first rows of each table as CSV."""

    def text(block: Block) -> str:
        if isinstance(block, Table):
            return "".join(islice(csv_pieces(block), 2)).rstrip()
        if isinstance(block, Heading):
            return f"{block.text}\n{'=' * len(block.text)}"
        return block.latex if isinstance(block, Formula) else block

    return "\n".join(f"{text(block)}\n" for block in blocks)


def csv_pieces(table: Table) -> Iterator[str]:
    yield _rows([map(cell_text, table.names)])
    needs_no_quotes = len(table.columns) > 1 and all(map(_is_numeric, table.columns))
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = (column[first : first + _ROWS_AT_ONCE] for column in table.columns)
        rows = zip(*map(_cells, columns), strict=True)
        yield "\n".join(map(",".join, rows)) + "\n" if needs_no_quotes else _rows(rows)


def cell_text(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return str(value)


def _is_numeric(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "fib"


def _cells(column: Any) -> Iterable[str]:
    """The JSON encoder finds a float's shortest digits many times faster than `repr`."""
    if _is_numeric(column) and not np.isinf(column).any():
        return msgspec.json.encode(column.tolist())[1:-1].decode().replace("null", "").split(",")
    return map(cell_text, column)


def _rows(rows: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
