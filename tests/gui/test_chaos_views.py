import numpy as np
import pytest
from PySide6.QtTest import QTest

from fracgui._gui.boxes import NumberBox
from fracgui._gui.widgets import Choice
from fracgui._plots.description import Cloud
from tests.gui.driver import (
    LEFT,
    choose,
    click,
    coloured_pixels,
    command,
    enter,
    export,
    load,
    point,
    settle,
    wait,
    zoom,
)
from tests.support import SIR, axis, example, read_csv

DIAGRAM = {
    "name": "d",
    "type": "bifurcation",
    "axis": axis("alpha", 3, 4, 201),
    "measures": ["lyapunov"],
}


@pytest.mark.slow
def test_a_click_sets_the_value_and_shows_its_attractor(window):
    view = load(window, example(SIR), DIAGRAM)
    result = view.computation.result
    click(view.canvas.viewport(), point(view, 3.5, 30))
    wait(lambda: window.document.undo_action)
    settle(window)
    assert window.document.project.parameters["alpha"] == pytest.approx(3.5, abs=0.005)
    assert view.computation.result is result  # the diagram does not depend on α's slider
    orbit = window.board.views["Phase portrait"].computation.result.table["S"]
    assert len(np.unique(orbit.round(0))) == 2


@pytest.mark.slow
def test_zooming_recomputes_the_visible_range(window):
    view = load(window, example(SIR), DIAGRAM)
    zoom(view, point(view, 3.85, 30), 4)
    wait(lambda: view.analysis.zoom)
    settle(window)
    alpha = np.unique(view.computation.result.table["alpha"])
    assert len(alpha) == 201 and 3.3 < alpha[0] < 3.85 < alpha[-1] < 4
    assert view.canvas.frames[1].visible_x() == pytest.approx(view.analysis.zoom)
    QTest.mouseDClick(view.canvas.viewport(), LEFT, pos=point(view, 3.85, 30))
    QTest.mouseRelease(view.canvas.viewport(), LEFT, pos=point(view, 3.85, 30))
    settle(window)
    assert view.computation.result.table["alpha"][0] == 3
    assert window.document.project.parameters["alpha"] == 4


def test_overlays_and_the_table_of_intervals(window, answers, tmp_path):
    view = load(window, example(SIR), DIAGRAM)
    command(window, "Pin this run")
    enter(window.sidebar.values.rows["order.S"].box, "0.99")
    settle(window)
    pinned, current = (layer for layer in view.canvas.plots[0].layers if isinstance(layer, Cloud))
    assert pinned.y.max() != current.y.max()
    answers.path = tmp_path / "intervals.csv"
    export(view, "Table: intervals")
    settle(window)
    assert read_csv(answers.path)[1][:2] == ["regular", "3.0"]


@pytest.mark.slow
def test_an_axis_is_chosen_in_the_settings(window):
    load(window, example(SIR), {"name": "t", "type": "trajectory"})
    command(window, "Bifurcation diagram")
    click(window.board.views["Bifurcation diagram"].settings)
    editor = window.inspector.form.editors["axis"].widget
    choose(editor.findChild(Choice), "σ")
    choose(editor.findChild(Choice), "α")
    enter(editor.findChildren(NumberBox)[2], "0")
    assert "points" in window.inspector.form.problem.text()
    enter(editor.findChildren(NumberBox)[2], "31")
    settle(window)
    chosen = window.document.project.analyses[1].axis
    assert (chosen.vary, chosen.start, chosen.end, chosen.points) == ("alpha", 3, 4.5, 31)


@pytest.mark.slow
def test_a_map_has_a_colour_bar_and_click_through(window):
    axes = [axis("alpha", 3, 4.2, 24), axis("order", 0.9, 1, 24)]
    view = load(window, example(SIR), {"name": "m", "type": "sweep", "axes": axes})
    assert coloured_pixels(view.canvas) > 5000 and view.canvas.frames[0].scales["right"].isVisible()
    click(view.canvas.viewport(), point(view, 3.9, 0.92))
    wait(lambda: window.document.undo_action)
    system = window.document.study.system
    assert (system.value("alpha"), *system.orders) == pytest.approx((3.9, 0.92, 0.92), abs=0.005)


def test_an_oversized_job_gets_an_estimate_and_a_choice(window):
    axes = [axis("alpha", 3, 4, 2000), axis("order", 0.9, 1, 2000)]
    view = load(window, example(SIR, steps=20_000), {"name": "m", "type": "sweep", "axes": axes})
    assert view.notice.text().startswith("This will take about") and view.run.isVisible()
    click(view.coarser)
    assert view.analysis.axes[0].points == 1000
