"""The kernel for large files, against Python's csv."""

import csv
import io
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracgui import InputError
from fracgui._data import large_text, sheet
from fracgui._data.reading import Reading
from fracgui._watch import unwatched

PIECES = ["a", "b", "12", "é", " ", ",", ",", ";", '"', '""', "\n", "\n", "\r\n", "\r", '"a"', "\0"]


def rows_of(found):
    return [[found.cells[k] for k in found.codes[a:b]] for a, b in pairwise(found.starts)]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.sampled_from(",;"))
def test_the_cells_are_those_of_csv(text, separator):
    found = large_text.scanned(text.encode(), separator, "utf-8", unwatched)
    stream = io.StringIO(text + "\nlast", newline="")
    if found is None:
        rows = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        assert any(set(cell) & set("\r\n") for row in rows for cell in row)
        return
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    assert rows_of(found) == list(rows)
    assert found.cells[0] == "" and len(set(found.cells)) == len(found.cells)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("note", ["", '# a 5" disk\r\n', '"two\r\nlines",,\r\n'])
def test_a_sheet_does_not_depend_on_who_reads_it(monkeypatch, encoding, note):
    rows = (f'2020-01-{1 + k % 28:02},"Côte, {k % 70}", {k * k}\r\n' for k in range(3000))
    content = f"{note}date,place,cases\r\n{''.join(rows)}".encode(encoding)
    small = sheet.read_sheet(content, Reading(), unwatched)
    monkeypatch.setattr(sheet, "_LARGE", 0)
    monkeypatch.setattr(large_text, "_BYTES_AT_ONCE", 100)
    large = sheet.read_sheet(content, Reading(), unwatched)
    assert rows_of(large) == rows_of(small) and large.lines.tolist() == small.lines.tolist()
    assert large.reading == small.reading


def test_too_many_lines_are_refused_before_any_is_read():
    def progress(fraction):
        pytest.fail("it began to read")

    with pytest.raises(InputError, match="lines"):
        sheet.read_sheet(b"1\n" * 30_000_001, Reading(), progress)
