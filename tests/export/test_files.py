import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from fracgui import InputError
from fracgui._export.figures import render
from fracgui._export.tables import csv_pieces
from fracgui._files import safe_name
from fracgui._labels import as_html
from fracgui._model.symbols import Symbol
from fracgui._plots.density import opacity
from fracgui._plots.description import Axis, Cloud, Line, Plot
from fracgui._plots.geometry import envelope
from fracgui._plots.report import Table
from fracgui._plots.style import Style
from tests.support import CASES, analyse, example

NASTY = r"_$\frac{ & <b>100%</b> $x^" + "\\"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("eps", b"%!PS")]
)
def test_every_format_takes_any_text(kind, start):
    x = np.linspace(0, 1, 50)
    label = (NASTY, Symbol("beta", "1"))
    plot = Plot(Axis(label), Axis(label, log=True), (Line(x, x, label=label),), title=label)
    assert render([(plot,)], Style(), kind).startswith(start)
    assert "<b>" not in as_html(label)


def test_a_png_has_the_chosen_size_and_shows_the_attractor():
    plots = analyse(example(CASES, end=100), "attractor").plots
    image = Image.open(io.BytesIO(render([plots], Style(width=101.6, height=76.2, dpi=150), "png")))
    assert image.size == (600, 450) and image.info["dpi"][0] == pytest.approx(150, abs=0.1)
    pixels = np.asarray(image.convert("RGB")).astype(int)
    assert (pixels[..., 2] - pixels[..., 0] > 60).sum() > 1500
    with pytest.raises(InputError, match="pixels is past the limit"):
        render([plots], Style(width=1000, height=1000, dpi=2400), "png")


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_round_trip(values):
    text = "".join(csv_pieces(Table(("x",), (np.array(values),))))
    assert [float(line) for line in text.split()[1:]] == values


def test_cells():
    table = Table(
        ("=cmd()", "b", "c"), (["a,b", "+1"], np.array([True, False]), np.array([np.nan, -1.5]))
    )
    assert "".join(csv_pieces(table)) == "'=cmd(),b,c\n\"a,b\",true,\n'+1,false,-1.5\n"


@given(st.one_of(st.text(), st.sampled_from(["..", "../x", "/etc/x", "C:\\x", "nul", "é" * 300])))
def test_file_names_are_never_paths(text):
    name = safe_name(text)
    assert name.strip(". ") and not set(name) & set("/\\:\0") and len(name.encode()) < 200


def test_thinning_keeps_a_spike_and_binning_keeps_the_place():
    x, y = np.arange(1e5), np.zeros(10**5)
    y[54_321] = 7
    assert envelope(x, y, (0, 1e5), 300)[1].max() == 7
    cloud = Cloud(np.array([0.25, 9, np.nan]), np.array([0.75, 0.5, 0.5]))
    assert np.argwhere(opacity(cloud, (0, 1), (0, 1), (10, 10), 1)).tolist() == [[7, 2]]


@given(st.lists(st.floats(), min_size=1, max_size=20))
def test_any_numbers_come_back_from_csv(values):
    numbers = np.array(values)
    table = Table(("x", "n", "is"), (numbers, np.arange(len(values)), numbers > 0))
    _, *rows = csv.reader("".join(csv_pieces(table)).splitlines())
    np.testing.assert_array_equal([float(row[0] or "nan") for row in rows], numbers)
    assert [row[1:] for row in rows] == [[str(i), str(v > 0).lower()] for i, v in enumerate(values)]
    assert "nan" not in [row[0] for row in rows]
