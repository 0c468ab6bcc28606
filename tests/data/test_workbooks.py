"""Workbooks, and files that are out of all proportion. Every table here is synthetic."""

import io
import struct
import subprocess
import sys
import zipfile

import pytest

from fracgui._data.reading import Reading
from fracgui._data.sheet import read_sheet
from fracgui._watch import Cancelled
from tests.data.command import FILES, data
from tests.support import ROOT

ROWS = [(1, 12), (2, 19), (3, 31)]
SERIES = {str(day): count for day, count in ROWS}


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_stray_far_cell_is_left_out():
    command = [sys.executable, ROOT / "main.py", "data", FILES / "stray-far-cell.xlsx"]
    done = subprocess.run(
        ["sh", "-c", 'ulimit -v 3000000; exec "$@" --column cases', "sh", *command],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split() == ["t,value", *(f"{day},{3 * day}" for day in range(2, 8))]
    assert "XFD1048576 left out" in done.stderr


def ods(below):
    def cell(value):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{cell(t)}{cell(n)}</table:table-row>" for t, n in ROWS)
    prefixes = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {prefixes}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}'
            '<table:table-row table:number-rows-repeated="1048000">'
            '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
            '<table:table-row><table:table-cell table:number-columns-repeated="1000"/>'
            f"{cell(1) if below else ''}</table:table-row>"
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def xls(sheets, height=3, width=2):
    """A compound file with one stream. Each sheet declares this size, and has a cell at its end."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    cells = {(height - 1, width - 1): 0} | {
        (i, j): value for i, row in enumerate(ROWS) for j, value in enumerate(row)
    }
    sheet = start(0x10) + record(0x200, struct.pack("<IIHHH", 0, height, 0, width, 0))
    for (i, j), value in sorted(cells.items()):
        sheet += record(0x203, struct.pack("<HHHd", i, j, 0, value))
    sheet += record(0xA)
    offset = 24 + 13 * sheets
    names = (struct.pack("<IHBBB", offset + k * len(sheet), 0, 1, 0, 65 + k) for k in range(sheets))
    stream = start(5) + b"".join(record(0x85, name) for name in names) + record(0xA)
    stream = (stream + sheet * sheets).ljust(4096, b"\0")

    def entry(name, kind, child, first, size):
        title = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", title, len(title), kind, 1, -1, -1, child, first, size
        )

    magic = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack("<8s16x5H6x9i", magic, 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0)
    header += struct.pack("<109i", 0, *[-1] * 108)
    chains = struct.pack("<128i", -3, -2, *range(3, 10), -2, *[-1] * 118)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header + chains + folder.ljust(512, b"\0") + stream


def test_other_kinds_of_workbook_are_read():
    assert data(ods(below=False), "2").series == SERIES
    assert data(xls(2), "2", "--sheet", "B").series == SERIES


@pytest.mark.parametrize("content", [ods(below=True), xls(8, 65_536, 256)], ids=["ods", "xls"])
def test_their_size_is_judged_before_they_are_loaded(content):
    status, _, message = data(content, "2")
    assert status == 2 and "past the limit of 40,000,000" in message


def test_a_reader_that_dies_is_a_message(monkeypatch):
    monkeypatch.setattr("fracgui._data.workbook.COMMAND", "--no-such-flag")
    status, _, message = data(xls(1), "2")
    assert status == 2 and "damaged or too large" in message


def test_loading_can_be_cancelled():
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_sheet(xls(1), Reading(), cancel)


def test_text_out_of_all_proportion_is_refused():
    assert "a line is past the limit" in data(b"1," * 2_100_000).messages
    header = "area," + ",".join(map(str, range(1, 1001)))
    assert "cells is past the limit" in data(header + " / a,1" * 41_000, "a").messages
