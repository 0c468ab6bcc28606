"""Operators, delays and ties, as the window offers them."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.gui.driver import (
    choose,
    click,
    command,
    drag_slider,
    enter,
    load,
    point,
    settle,
    type_model,
    wait,
)
from tests.support import axis, difference, flow

RUN = {"name": "run", "type": "trajectory"}


@pytest.fixture
def view(window):
    return load(window, flow("x' = -k*x", {"x": 1}, 0.8, {"k": 1}, step=0.001, end=1), RUN)


def last(window):
    settle(window)
    return window.board.views["run"].computation.result.table["x"][-1]


def from_menu(window, quantity, text):
    click(window.sidebar.values.rows[quantity].more)
    action = next(a for a in window.player.menu.actions() if text in a.text())
    window.player.menu.close()
    action.trigger()
    return action


@pytest.mark.slow
def test_the_choices_of_an_operator_appear_with_it_and_take_effect(window, view):
    panel = window.sidebar.model.operators
    values = window.sidebar.values
    unused = (panel.normalisation, panel.at_start, values.order_at, values.history)
    assert not any(widget.isVisible() for widget in unused)
    choose(panel.operator, "Atangana")
    assert last(window) == pytest.approx(0.43047479, abs=1e-5)
    choose(panel.normalisation, "B = 1 −")
    assert last(window) == pytest.approx(0.39610654, abs=1e-5)
    choose(panel.operator, "Caputo–Fabrizio")
    choose(panel.normalisation, "Type one")
    enter(panel.typed, "2*k")
    assert "only on 'order'" in window.status.refusal.text() and panel.typed.text() == "2*k"
    enter(panel.typed, "2/(2 - order)")
    choose(panel.at_start, "Continuous")
    assert last(window) == pytest.approx(np.exp(-0.8 / (2 / 1.2 + 0.2)), abs=1e-5)
    assert window.sidebar.solver.method.findText("euler (lagged, as in papers)") >= 0


@pytest.mark.slow
def test_an_operator_that_does_not_fit_is_explained_and_loses_nothing(window, view):
    panel = window.sidebar.model.operators
    values = window.sidebar.values
    click(values.fractal, QPoint(8, 8))
    enter(values.rows["fractal_dimension"].box, "0.9")
    assert last(window) == pytest.approx(0.39344072, abs=1e-4)
    before = window.document.project
    for title, reason in (("Atangana", "start above 0"), ("Fractional diff", "a map has none")):
        choose(panel.operator, title)
        assert reason in panel.problem.text() and panel.problem.isVisible()
        assert window.document.project == before and panel.operator.currentData() == "derivative"
    enter(window.sidebar.solver.boxes["start"], "0.1")
    choose(panel.operator, "Atangana")
    assert panel.problem.isHidden() and values.rows["initial.x"].title == "x(0.1)"
    click(values.fractal, QPoint(8, 8))
    assert window.document.project.fractal_dimension == 1
    assert "fractal_dimension" not in values.rows


def test_an_expression_ties_a_value_and_a_number_unties_it(window, view):
    values = window.sidebar.values
    before = window.document.project
    row = values.rows["k"]
    enter(row.box, "1/T")
    assert values.rows["k"] is row and not row.slider.isEnabled() and row.box.text() == "1/T"
    enter(values.rows["T"].box, "8/2")
    assert row.present.text().strip() == "= 0.25" and values.rows["T"].slider.isEnabled()
    assert not from_menu(window, "k", "Play").isEnabled()
    enter(values.rows["T"].box, "2*k")
    assert "circle" in window.status.refusal.text()
    enter(row.box, "3")
    assert row.slider.isEnabled() and window.document.project.parameters == {"k": 3}
    for _ in range(3):
        command(window, "Undo")
    assert window.document.project == before


@pytest.mark.slow
def test_a_named_order_drives_powers_phases_links_and_presentations(window, view):
    values = window.sidebar.values
    from_menu(window, "order", "Make it the parameter alpha")
    enter(values.rows["k"].box, "2^alpha")
    window.notes.follow("set:order=1")
    assert last(window) == pytest.approx(np.exp(-2), abs=1e-5)
    assert values.rows["alpha"].span == (0.5, 1)
    phases = window.sidebar.phases
    click(phases.add)
    phases.table.item(2, 0).setText("0.7")
    (phase,) = window.document.project.phases
    assert phase.parameters == {"alpha": 0.7} and phase.restart and phases.table.rowCount() == 3
    from_menu(window, "alpha", "Play")
    wait(lambda: window.document.study.system.orders[0] < 0.99)
    command(window, "Presentation mode")
    assert list(values.rows) == ["order", "alpha"]
    command(window, "Presentation mode")
    command(window, "Copy the model as LaTeX")
    assert r"D^{{\alpha}} x" in QApplication.clipboard().text()


@pytest.mark.slow
def test_an_order_that_varies_gets_its_choice_and_views_can_still_be_added(window, view):
    values = window.sidebar.values
    enter(values.rows["order"].box, "0.6 + 0.3*t")
    present = last(window)
    assert values.order_at.isVisible()
    choose(values.order_at, "Order at each past")
    assert abs(last(window) - present) > 0.01
    command(window, "Phase portrait")
    command(window, "Stability region")
    assert "Phase portrait" in window.board.views
    assert "Stability region" in [*window.board.views, window.status.refusal.text().split(":")[0]]


@pytest.mark.slow
def test_a_delay_gets_a_slider_and_a_history(window, view):
    values = window.sidebar.values
    type_model(window, "x' = -x(t - tau)")
    enter(values.rows["order"].box, "1")
    assert last(window) == pytest.approx(0, abs=1e-6)
    enter(values.history.boxes["x"], "1 + t")
    assert last(window) == pytest.approx(0.5, abs=1e-6)
    box = values.history.boxes["x"]
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert not window.document.project.history


@pytest.mark.slow
def test_equations_that_the_method_does_not_cover_wait_for_another(window, view):
    choose(window.sidebar.solver.method, "hybrid")
    type_model(window, "x' = -x(t - 1)")
    message = window.sidebar.model.editor.message
    assert "does not cover delays" in message.text()
    choose(window.sidebar.solver.method, "pece")
    assert message.isHidden() and window.document.study.system.model.delays


@pytest.mark.slow
def test_the_delay_of_a_map_stays_whole_under_slider_keys_and_clicks(window):
    project = difference("x' = -x(t - d)/9", {"x": 1}, 0.9, {"d": 3}, steps=200)
    diagram = {"name": "diagram", "type": "bifurcation", "axis": axis("d", 0, 10, 11)}
    view = load(window, project, diagram, RUN)
    slider = window.sidebar.values.rows["d"].slider
    QTest.keyClick(slider, Qt.Key.Key_Right)
    assert window.document.project.parameters["d"] == 4
    drag_slider(slider, 47)
    assert window.document.project.parameters["d"] in (5, 6, 7, 8)
    settle(window)
    middle = np.mean(view.canvas.frames[0].box.viewRange()[1])
    click(view.canvas.viewport(), point(view, 2.3, middle))
    wait(lambda: window.document.project.parameters["d"] == 2, seconds=5)
    assert window.status.refusal.isHidden()
