"""A file or pasted text as rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice, takewhile
from typing import Any, TypeAlias

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._data import workbook
from fracgui._data.reading import MOST, Progress, Reading, Remark
from fracgui._errors import InputError, quoted
from fracgui._files import detect_encoding

Cell: TypeAlias = str | float
"""A float comes from a workbook, where a number needs no reading."""

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "spaces": " "}
COMMENT = re.compile(r"[\s\ufeff]*(#+(?![#]|N/A|REF|VALUE|DIV)|%+|//+)")
_INVISIBLE = str.maketrans("", "", "\0\u200b\ufeff")
_CELLS_AT_ONCE = 20_000
_LARGE = 4_000_000  # bytes, which take `csv` longer than a kernel takes to load
_ASCII_BASED = ("utf-8", "ascii", "cp125", "iso8859")
_MOST_ROWS = 30_000_000
_LONGEST_LINE = 2_000_000  # bytes
_CHARACTERS_PER_CONTROL = 200  # text has at most a stray control character
_LONGEST_NOTE = 50  # lines in one quoted cell
_SPACES_AHEAD = 5  # times as many lines, since spaces also split the words within cells


@dataclass(frozen=True, eq=False)
class Sheet:
    """Each distinct cell is held once, and the rows are numbers that point at them.

    So a column is parsed once per distinct value, and filtered and grouped as an array.
    """

    cells: list[Cell]  # the first is the empty one
    codes: Array
    starts: Array  # where each row begins in `codes`, and the end
    lines: Array
    reading: Reading
    sheets: tuple[str, ...] = ()
    remarks: tuple[Remark, ...] = ()
    quotes_first_cells: bool = False  # in every row, as R does with their names

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, i: int) -> list[Cell]:
        return [self.cells[code] for code in self.codes[self.starts[i] : self.starts[i + 1]]]

    def column(self, j: int, rows: Array) -> Array:
        """The codes of column j in some rows."""
        places = self.starts[rows] + j
        return np.where(places < self.starts[rows + 1], self.codes.take(places, mode="clip"), 0)


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(cell.translate(_INVISIBLE).split())


def read_sheet(content: bytes, reading: Reading, progress: Progress) -> Sheet:
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    sheet = (_workbook if is_workbook else _delimited)(content, reading, progress)
    if len(sheet.cells) < 2:
        raise InputError("the file is empty")
    return sheet


def _coded(rows: Iterable[tuple[int, Sequence[Cell]]], reading: Reading, tick: Any) -> Sheet:
    numbers: dict[Cell, int] = defaultdict(count().__next__)
    numbers[""]
    codes = [np.empty(0, np.int32)]
    widths = [np.zeros(1, np.int64)]
    lines = [np.empty(0, np.int64)]
    rows = iter(rows)
    size = 10
    while some := list(islice(rows, size)):
        places, cells = zip(*some, strict=True)
        codes.append(np.fromiter(map(numbers.__getitem__, chain.from_iterable(cells)), np.int32))
        widths.append(np.fromiter(map(len, cells), np.int64))
        lines.append(np.array(places))
        size = 1 + _CELLS_AT_ONCE // max(4, int(widths[-1].max()))
        _limits.require_within(places[-1], _MOST_ROWS, "lines")
        tick(places[-1])
    starts = np.cumsum(np.concatenate(widths))
    return Sheet(list(numbers), np.concatenate(codes), starts, np.concatenate(lines), reading)


def _delimited(content: bytes, reading: Reading, progress: Progress) -> Sheet:
    encoding = reading.encoding or detect_encoding(content)
    try:
        head = codecs.getincrementaldecoder(encoding)("replace").decode(content[:300_000])
        raw = io.BytesIO(content)
        stream = io.TextIOWrapper(raw, "utf-8-sig" if encoding == "utf-8" else encoding, newline="")
    except (LookupError, TypeError, ValueError, AssertionError):
        raise InputError(f"{quoted(encoding)} is not a text encoding") from None
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > len(head) // _CHARACTERS_PER_CONTROL:
        raise InputError("this is neither text nor a workbook")
    _refuse_endless_lines(content)
    _limits.require_within(content.count(b"\n"), _MOST_ROWS, "lines")
    lines = [line.strip(" ") for line in head.splitlines() if line.strip()]
    has_quoted_comments = any('"' in line for line in takewhile(COMMENT.match, lines))
    lines = ([line for line in lines if not COMMENT.match(line)] or lines)[:200]
    found = replace(reading, encoding=encoding, separator=reading.separator or _separator(lines))
    sheet = None
    if len(content) > _LARGE and not has_quoted_comments:
        sheet = _by_kernel(content, found, progress)
    sheet = sheet or _by_csv(stream, found, lambda _: progress(raw.tell() / len(content)))
    return replace(sheet, quotes_first_cells=all(line.startswith('"') for line in lines[1:]))


def _by_kernel(content: bytes, reading: Reading, progress: Progress) -> Sheet | None:
    from fracgui._data.large_text import scanned  # a small file need not wait for numba

    encoding = codecs.lookup(reading.encoding).name
    if reading.separator == "spaces" or not encoding.startswith(_ASCII_BASED):
        return None
    if encoding.startswith("utf-8"):
        content, encoding = content.removeprefix(codecs.BOM_UTF8), "utf-8"
    if not (found := scanned(content, SEPARATORS[reading.separator], encoding, progress)):
        return None
    lines = np.arange(1, len(found.starts))
    return Sheet(list(found.cells), found.codes, found.starts, lines, reading)


def _by_csv(stream: Iterator[str], reading: Reading, tick: Any) -> Sheet:
    separator = reading.separator
    source = _with_plain_comments(stream)
    if separator == "spaces":
        source = (line.strip() for line in source)
    reader = csv.reader(source, delimiter=SEPARATORS[separator], skipinitialspace=True)

    def rows() -> Iterator[tuple[int, list[str]]]:
        line = 1
        for row in reader:
            if reader.line_num > line + _LONGEST_NOTE or (
                reader.line_num > line and _is_runaway(row, separator)
            ):
                raise InputError(
                    f"line {line}: a quotation mark opens here and swallows later rows"
                )
            yield line, row
            line = reader.line_num + 1

    try:
        return _coded(rows(), reading, tick)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a table ({error})") from None
    except UnicodeError:
        place = f"near line {reader.line_num + 1}"
        raise InputError(f"{place}: the text is not {reading.encoding}") from None


def _refuse_endless_lines(content: bytes) -> None:
    """A line is split into cells all at once, which takes many times its size."""
    for start in range(0, len(content) - _LONGEST_LINE, _LONGEST_LINE):
        if all(content.find(end, start, start + _LONGEST_LINE) < 0 for end in (b"\n", b"\r")):
            raise InputError(f"a line is past the limit of {_LONGEST_LINE:,} bytes")


def _with_plain_comments(stream: Iterator[str]) -> Iterator[str]:
    """In the comments at the top, a quotation mark that is never closed opens no cell."""
    for line in stream:
        is_comment = COMMENT.match(line)
        yield line.replace('"', "") if is_comment and line.count('"') % 2 else line
        if line.strip() and not is_comment:
            break
    yield from stream


def _is_runaway(row: list[str], separator: str) -> bool:
    """A cell may hold several lines of a note, but not lines that are rows of the table."""
    like_a_row = re.compile(rf"[\r\n]\d[\d./-]*{re.escape(SEPARATORS[separator])}[^\s]")
    return any(like_a_row.search(cell) for cell in row)


def _separator(lines: list[str]) -> str:
    """The one that splits the most lines into equally many cells. A comma may be a decimal mark."""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].lstrip("\ufeff")) if lines else None
    scores = {}
    for name, mark in SEPARATORS.items():
        if declared and declared[1] == mark:
            return name
        try:
            rows = list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
        except csv.Error:
            rows = []
        widths = Counter(
            len(row) for row in rows if len(row) > 1 and re.search(r"\d", "".join(row))
        )
        scores[name] = max(widths.values(), default=0)
    best = max(score for name, score in scores.items() if name != "spaces")
    if best <= scores["spaces"] // _SPACES_AHEAD:
        return "spaces" if scores["spaces"] > len(lines) / 2 else "comma"
    return next(name for name, score in scores.items() if score > MOST * best)


def _workbook(content: bytes, reading: Reading, progress: Progress) -> Sheet:
    with workbook.opened(content, reading.sheet, progress) as page:
        found = replace(reading, sheet=page.name)
        sheet = _coded(page.rows, found, lambda line: progress(min(line / page.height, 1)))
    remarks = []
    if page.strays:
        more = f" and {len(page.strays) - 1:,} more" if page.strays[1:] else ""
        remarks.append(Remark(f"cell {page.strays[0]}{more} left out, far from all the others"))
    return replace(sheet, sheets=tuple(page.sheets), remarks=tuple(remarks))
