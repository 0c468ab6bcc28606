"""The cells of a large delimited file, found by a kernel.

It stands beside Python's `csv` for speed alone, and gives the same cells. What is unusual, such as
a quoted cell of several lines, is left to that.
"""

import csv
from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._data.reading import Progress
from fracgui._jit.decorators import inlined, lean_kernel

_BYTES_AT_ONCE = 1 << 20
_LONGEST_CELL = 100_000  # bytes; `csv` refuses what is much longer
_NEWLINE, _RETURN, _QUOTE, _SPACE = b'\n\r" '
_FIRST_HASH, _MULTIPLIER = 0x1CF29CE484222325, 0x100000001B3  # after Fowler, Noll and Vo
_AT, _CELLS, _ROWS, _DISTINCT = range(4)


class Scanned(NamedTuple):
    """As in a `Sheet`."""

    cells: list[str]
    codes: Array
    starts: Array


class _Arrays(NamedTuple):
    """`pool` has each distinct cell and a newline, up to its entry in `ends`."""

    text: Array
    counts: Array
    codes: Array
    starts: Array
    pool: Array
    ends: Array
    hashes: Array


def scanned(content: bytes, separator: str, encoding: str, progress: Progress) -> Scanned | None:
    """None if `csv` has to read it. In `encoding`, no other character may hold an ASCII byte."""
    rows = _count(content, b"\n") + _count(content, b"\r") + 2
    most = rows + _count(content, separator.encode())
    arrays = _Arrays(
        np.frombuffer(content, np.uint8),
        np.array([0, 0, 0, 1]),
        np.empty(most, np.int32),
        np.zeros(rows, np.int64),
        np.zeros(len(content) + 2, np.uint8),
        np.zeros(most + 2, np.int64),
        np.zeros(most + 2, np.int64),
    )
    counts = arrays.counts
    arrays.pool[0], arrays.ends[1] = _NEWLINE, 1  # the empty cell
    table = np.zeros(0, np.int32)
    while counts[_AT] < len(content):
        progress(counts[_AT] / len(content))
        until = content.find(b"\n", counts[_AT] + _BYTES_AT_ONCE) + 1 or len(content)
        if len(table) < (needed := 2 * int(counts[_DISTINCT] + until - counts[_AT])):
            table = np.zeros(1 << needed.bit_length(), np.int32)
            _enter_again(arrays, table)
        if not _scan(arrays, table, ord(separator), until):
            return None
    try:
        cells = arrays.pool[: arrays.ends[counts[_DISTINCT]] - 1].tobytes().decode(encoding)
    except UnicodeError:
        return None
    codes, starts = arrays.codes[: counts[_CELLS]], arrays.starts[: counts[_ROWS] + 1].copy()
    found = Scanned(cells.split("\n"), codes, starts)
    return _unquoted(found, separator) if '\n"' in cells else found


def _count(content: bytes, byte: bytes) -> int:
    """In pieces, between which the window's thread can run."""
    starts = range(0, len(content), _BYTES_AT_ONCE)
    return sum(content.count(byte, start, start + _BYTES_AT_ONCE) for start in starts)


def _unquoted(found: Scanned, separator: str) -> Scanned:
    """A cell with and without its quotes is one cell."""
    rows = csv.reader((cell for cell in found.cells if cell[:1] == '"'), delimiter=separator)
    numbers: dict[str, int] = defaultdict(count().__next__)
    codes = [numbers[next(rows)[0] if cell[:1] == '"' else cell] for cell in found.cells]
    return Scanned(list(numbers), np.array(codes, np.int32)[found.codes], found.starts)


@lean_kernel
def _scan(arrays: _Arrays, table: Array, separator: int, until: int) -> bool:
    """Read the rows that begin before `until`. False if one of them is unusual."""
    text = arrays.text
    counts = arrays.counts
    at = counts[_AT]
    while at < until:
        has_more = not _ends_row(text, at)
        while has_more:
            while at < len(text) and text[at] == _SPACE:
                at += 1
            end = _end_of_cell(text, at, separator)
            if not 0 <= end - at <= _LONGEST_CELL:
                return False
            arrays.codes[counts[_CELLS]] = _code_of(arrays, table, at, end) if end > at else 0
            counts[_CELLS] += 1
            has_more = not _ends_row(text, end)
            at = end + has_more
        is_pair = at + 1 < len(text) and text[at] == _RETURN and text[at + 1] == _NEWLINE
        at += 1 + is_pair
        counts[_ROWS] += 1
        arrays.starts[counts[_ROWS]] = counts[_CELLS]
    counts[_AT] = at
    return True


@inlined
def _ends_row(text: Array, at: int) -> bool:
    return bool(at >= len(text) or text[at] == _NEWLINE or text[at] == _RETURN)


@inlined
def _end_of_cell(text: Array, at: int, separator: int) -> int:
    """−1 if its quotes are not closed on this line. A doubled quote closes and opens again."""
    while at < len(text) and text[at] == _QUOTE:
        at += 1
        while not _ends_row(text, at) and text[at] != _QUOTE:
            at += 1
        if _ends_row(text, at):
            return -1
        at += 1
    while not _ends_row(text, at) and text[at] != separator:
        at += 1
    return at


@inlined
def _code_of(arrays: _Arrays, table: Array, first: int, end: int) -> int:
    """The number of the cell text[first:end], which is entered if it is new."""
    digest = _FIRST_HASH
    for at in range(first, end):
        digest = (digest ^ arrays.text[at]) * _MULTIPLIER
    digest ^= digest >> 29
    slot = digest & (len(table) - 1)
    while table[slot]:
        code = table[slot]
        if arrays.hashes[code] == digest and _is_cell(arrays, code, first, end):
            return int(code)
        slot = (slot + 1) & (len(table) - 1)
    new = arrays.counts[_DISTINCT]
    arrays.counts[_DISTINCT] += 1
    table[slot] = new
    arrays.hashes[new] = digest
    start = arrays.ends[new]
    for k in range(end - first):
        arrays.pool[start + k] = arrays.text[first + k]
    arrays.pool[start + end - first] = _NEWLINE
    arrays.ends[new + 1] = start + end - first + 1
    return int(new)


@inlined
def _is_cell(arrays: _Arrays, code: int, first: int, end: int) -> bool:
    start = arrays.ends[code]
    is_same = arrays.ends[code + 1] - start - 1 == end - first
    for k in range(end - first if is_same else 0):
        is_same &= arrays.pool[start + k] == arrays.text[first + k]
    return bool(is_same)


@lean_kernel
def _enter_again(arrays: _Arrays, table: Array) -> None:
    for code in range(1, arrays.counts[_DISTINCT]):
        slot = arrays.hashes[code] & (len(table) - 1)
        while table[slot]:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = code
