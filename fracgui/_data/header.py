"""Finding the header of a table among titles and comments."""

import re
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._data import codes, dates, numbers
from fracgui._data.column_times import is_wide_header, under_years
from fracgui._data.row_times import is_time_name
from fracgui._data.sheet import COMMENT, SEPARATORS, Cell, Sheet, text_of
from fracgui._data.table import SAMPLE
from fracgui._errors import InputError

_ROW_NAME = "row name"


class Header(NamedTuple):
    """`row` is -1 if there is none."""

    row: int
    titles: list[Cell]
    is_wide: bool
    has_row_names: bool = False


def comment_rows(sheet: Sheet) -> Array:
    """Which rows are comments. None are if the marks are part of the data, as in #1, #2."""
    every = np.arange(len(sheet))
    firsts = sheet.column(0, every)
    present = np.flatnonzero(np.bincount(firsts))
    cells = (sheet.cells[code] for code in present)
    marked = [isinstance(cell, str) and bool(COMMENT.match(cell)) for cell in cells]
    comments = np.isin(firsts, present[np.array(marked, bool)])
    others = (sheet.row(i) for i in every[~comments][:SAMPLE])
    has_values = any(_is_value(cell) for row in others for cell in row[:300])
    return comments if has_values else np.zeros_like(comments)


def find_header(sheet: Sheet, comments: Array, line: int | None) -> Header:
    """`line` is the user's choice, if any."""
    plain = np.flatnonzero(~comments)
    if line is not None:
        row = int(np.searchsorted(sheet.lines, line)) if line else -1
        below = [sheet.row(i) for i in plain[plain > row][:SAMPLE]]
        if not below:
            raise InputError(f"no rows follow line {line}")
        titles = sheet.row(row) if line else []
        if line and not titles:
            raise InputError(f"line {line} is empty, so it is no header")
        if line and comments[row]:
            titles = _titles_in_comment(sheet, row, _width(below)) or titles
        return _completed(sheet, row, titles, below)
    head = [sheet.row(i) for i in plain[:SAMPLE]]
    title, first = _title_and_values(head)
    for i in range(max(1, first - 1), min(first + 2, len(head) - 1)):
        if titles := under_years(head[i - 1], head[i]):
            return Header(int(plain[i]), titles, is_wide=True)
    row = int(plain[title]) if title >= 0 else -1
    below = head[max(first, title + 1) :]
    header = _completed(sheet, row, head[title] if title >= 0 else [], below)
    if row >= 0 and len(header.titles) >= _width(below):
        return header
    above = np.flatnonzero(comments[: plain[first]])[::-1][:SAMPLE].tolist()
    fitting = {i: titles for i in above if (titles := _titles_in_comment(sheet, i, _width(below)))}
    if not fitting:
        return header
    row = max(fitting, key=lambda i: any(is_time_name(text_of(title)) for title in fitting[i]))
    return _completed(sheet, row, fitting[row], below)


def _width(rows: list[list[Cell]]) -> int:
    """The usual number of cells."""
    widths = [len(row) for row in rows if any(map(_is_value, row[:300]))]
    return max(set(widths), key=widths.count, default=0)


def _is_value(cell: Cell) -> bool:
    if numbers.readings(cell) or dates.readings(cell) or codes.code_in(cell):
        return True
    return bool(codes.COUNTER.fullmatch(text_of(cell).casefold()))


def _title_and_values(head: list[list[Cell]]) -> tuple[int, int]:
    """The fullest row of text above the first row of values, or a row of times; and that first."""
    filled = [sum(bool(text_of(cell)) for cell in row) for row in head]
    values = [sum(map(_is_value, row[:300])) for row in head]
    usual = sorted(count for count in values if count)
    needed = min(2, usual[len(usual) // 2]) if usual else 1
    first = next((i for i, count in enumerate(values) if count >= needed), None)
    if first is None:
        raise InputError(f"no table of numbers was found in the first {SAMPLE} lines")
    below = next((row for row in head[first + 1 :] if any(row)), None)
    has_titles = any(filled[i] >= filled[first] for i in range(first))
    if below and is_wide_header(head[first], below) and not has_titles:
        return first, first
    titled = [
        i
        for i in range(first)
        if filled[i] - values[i] >= min(needed, len(head[first]) - 1) > 0
        or filled[i] == len(head[first]) == 1
    ]
    return max(titled, key=lambda i: (filled[i] - values[i], i), default=-1), first


def _titles_in_comment(sheet: Sheet, row: int, width: int) -> list[Cell]:
    """A comment's words, if they are as many as the columns."""
    cells = [text_of(cell) for cell in sheet.row(row)]
    bare = [COMMENT.sub("", cells[0]).strip(), *cells[1:]]
    text = SEPARATORS.get(sheet.reading.separator, "\t").join(bare)
    text = re.sub(r"^\s*\w+:\s", "", text).strip()  # Columns: day, cases
    if not re.search(r"[^\W\d_]", text) or "=" in text:
        return []
    is_share = cells[0].startswith("%") and not is_time_name(bare[0])  # as in "% positive"
    splits = [re.split(pattern, text) for pattern in (r"\s*[,;|\t]\s*", r"\s+")]
    if ":" not in bare[0] and (bare[0] or len(cells) == width):
        splits.insert(0, cells if is_share else bare)
    titles: list[Cell] = next(([*split] for split in splits if len(split) == width), [])
    is_data = sum(bool(numbers.readings(title)) for title in titles) >= max(1, width - 1)
    return [] if is_data else titles


def _completed(sheet: Sheet, row: int, titles: list[Cell], below: list[list[Cell]]) -> Header:
    below = [cells for cells in below if any(cells)]
    if row < 0:
        return Header(row, [""] * (_width(below) or len(below[0] if below else ())), False)
    has_row_names = _has_row_names(sheet, titles, below)
    if has_row_names:
        titles = [_ROW_NAME, *titles]
    is_wide = bool(titles and below) and is_wide_header(titles, below[0])
    return Header(row, titles, is_wide, has_row_names)


def _has_row_names(sheet: Sheet, titles: list[Cell], below: list[list[Cell]]) -> bool:
    """R writes a name before each row, and no title above those.

    A separator within each row's number would look the same, so unquoted names must count rows.
    """
    if not below or any(len(row) != len(titles) + 1 or row[-1] == "" for row in below):
        return False
    if len({row[0] for row in below}) < len(below):
        return False
    if sheet.quotes_first_cells:
        return True
    first, second = (np.array([codes.counter_in(row[j]) for row in below], float) for j in (0, 1))
    if sheet.reading.separator == "comma" or not (np.diff(first) == 1).all():
        return False
    steps = np.diff(second)
    is_time = np.isnan(second).all() or np.allclose(steps, steps[:1], rtol=0.05)
    return bool(is_time or not is_time_name(text_of(titles[0])))
