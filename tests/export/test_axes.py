"""Labels, ranges and dates are what the user chose, and the same on screen and in files."""

import time
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracgui
from fracgui._plots.dates import date_text, date_ticks
from fracgui._plots.density import opacity
from fracgui._plots.description import Cloud
from fracgui._plots.geometry import straightened, thinned
from tests.support import SIR, axis


def figure(**style):
    project = fracgui.example(SIR).with_solver(steps=20)
    return project.analyse("trajectory", separate=True, figure=style)


def test_typed_labels_reach_every_plot():
    top, bottom = figure(x_label="Day", y_label="People", log=True).figure().axes
    assert (top.get_xlabel(), bottom.get_xlabel()) == ("", "Day")
    assert [each.get_ylabel() for each in (top, bottom)] == ["People, $S$", "People, $I$"]
    assert top.get_yscale() == bottom.get_yscale() == "log"
    assert [each.get_ylabel() for each in figure(y_label="a; b").figure().axes] == ["a", "b"]


def test_a_diagrams_label_is_not_its_exponents():
    settings = {"axis": axis("alpha", 3, 4, 5), "measures": ["lyapunov"]}
    result = fracgui.example(SIR).analyse("bifurcation", figure={"y_label": "People"}, **settings)
    top, bottom = result.figure().axes
    assert top.get_ylabel() == "People" and "People" not in bottom.get_ylabel()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["eps", "pdf", "svg", "png"])
def test_a_file_is_the_same_at_every_save(kind, tmp_path, monkeypatch):
    path = tmp_path / f"figure.{kind}"
    figure(dpi=50).save(path)
    first = path.read_bytes()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(time.time()) + 86_400))
    figure(dpi=50).save(path)
    assert path.read_bytes() == first


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pdf", "svg", "png"])
def test_the_project_can_be_left_out(kind, tmp_path):
    path = tmp_path / f"figure.{kind}"
    figure(dpi=50).save(path)
    assert fracgui.load(path)
    figure(dpi=50, embed=False).save(path)
    with pytest.raises(fracgui.InputError):
        fracgui.load(path)


def test_dates_are_english_and_name_each_year_once():
    epoch = date(2020, 10, 20)
    assert date_text(epoch, 60.5) == "19 Dec 2020"
    assert date_ticks(epoch, (0, 110), 5) == [
        (12, "Nov 2020"),
        (42, "Dec"),
        (73, "Jan 2021"),
        (104, "Feb"),
    ]
    assert [text for _, text in date_ticks(epoch, (0, 3000), 4)] == ["2022", "2024", "2026", "2028"]


@given(st.floats(-1e7, 1e7), st.floats(1e-3, 1e7), st.integers(2, 10))
def test_date_ticks_lie_within_the_axis(low, length, most):
    epoch = date(2020, 1, 22)
    ticks = date_ticks(epoch, (low, low + length), most)
    assert len(ticks) <= most
    assert all(low - 1e-6 <= day <= low + length + 1e-6 for day, _ in ticks)


@given(st.integers(2, 400), st.floats(0.001, 2), st.floats(0, 300))
def test_a_straightened_line_moves_by_a_tenth_of_a_pixel_at_most(count, frequency, height):
    x = np.arange(count, dtype=float)
    y = height * np.sin(frequency * x)
    assert np.abs(np.interp(x, *straightened(x, y)) - y).max() <= 0.1


@given(st.integers(500, 30_000), st.floats(0.5, 60), st.floats(1, 600))
def test_a_thinned_orbit_moves_by_a_quarter_of_a_pixel_at_most(count, turns, radius):
    angle = np.linspace(0, 2 * np.pi * turns, count)
    x = radius * np.cos(angle) + np.linspace(0, 50, count)
    y = radius * np.abs(np.sin(angle))
    kept = np.flatnonzero(np.isin(x + 1j * y, np.dot([1, 1j], thinned(x, y))))
    for values in (x, y):
        assert np.abs(np.interp(np.arange(count), kept, values[kept]) - values).max() <= 0.25


def test_a_cloud_leaves_out_what_is_not_in_view():
    x = np.array([0.5, np.nan, np.inf, -np.inf, 1e300, -1e300, 2.0**32 + 0.5, -0.1, 1.1])
    for cloud in (Cloud(x, np.full(9, 0.5)), Cloud(np.full(9, 0.5), x)):
        assert np.argwhere(opacity(cloud, (0, 1), (0, 1), (5, 5), 1)).tolist() == [[2, 2]]


def test_a_cloud_is_binned_as_numpy_bins_it():
    x, y = np.random.default_rng(3).normal(size=(2, 3000))
    counts, *_ = np.histogram2d(y, x, (30, 40), ((-1, 2), (-2, 1)))
    cloud = Cloud(x, y, width=1e-3)  # so thin that no count saturates
    expected = (255 * (1 - np.exp(-0.5 * counts / 75))).astype(np.uint8)
    assert np.array_equal(opacity(cloud, (-2, 1), (-1, 2), (30, 40), 1), expected)
    crowd = Cloud(np.zeros(256), np.zeros(256))
    assert opacity(crowd, (-1, 1), (-1, 1), (1, 1), 1).item() == 255
