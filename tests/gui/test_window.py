import math

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from fracgui._gui.dialogs.figure_export import FigureExport
from fracgui._gui.workers import any_busy
from fracgui._project import library
from fracgui._project.storage import read_project, write_project
from tests.gui.driver import (
    choose,
    click,
    coloured_pixels,
    command,
    complaints,
    drag,
    drag_slider,
    enter,
    export,
    point,
    settle,
    spin,
    type_model,
    wait,
    zoom,
)
from tests.support import read_csv, sir_document, write_json


def test_the_first_start_shows_an_attractor(window):
    assert coloured_pixels(window.board.views["Attractor"].canvas) > 2000
    assert not window.document.is_modified


@pytest.mark.parametrize("name", library.builtin_paths("models"))
@pytest.mark.slow
def test_open_each_model_and_drag_an_order(window, name):
    choose(window.sidebar.model.picker, library.builtin(name).title)
    settle(window)
    view, before = window.board.views["Time series"], window.document.project
    first = view.computation.result.table.columns[1][5]
    order = next(iter(window.sidebar.values.rows.values()))
    drag_slider(order.slider, -12)
    settle(window)
    assert window.document.project.orders != before.orders
    assert view.computation.result.table.columns[1][5] != first
    for each in window.board.views.values():
        assert each.computation.state == "done" and each.computation.is_current
        assert not each.canvas.plots or coloured_pixels(each.canvas) > 20
    command(window, "Undo")
    assert window.document.project == before and not window.menus.actions["Undo"].isEnabled()
    for preset in before.presets:
        choose(window.sidebar.model.presets, preset.name)
    assert window.status.refusal.isHidden()


@pytest.mark.slow
def test_type_save_reopen_and_export(window, answers, tmp_path):
    command(window, "New")
    type_model(window, "dx/dt = -k*x\nenergy = x^2")
    rows = window.sidebar.values.rows
    enter(rows["k"].box, "1/4")
    enter(rows["order"].box, "1")
    enter(window.sidebar.solver.boxes["end"], "4")
    answers.path = tmp_path / "decay"
    command(window, "Save")
    saved = window.document.project
    assert not window.isWindowModified()

    command(window, "New")
    window.menus.recent.aboutToShow.emit()
    window.menus.recent.actions()[0].trigger()
    settle(window)
    assert window.document.project == saved == read_project(tmp_path / "decay.fracgui")

    view = window.board.views["Time series"]
    answers.path = tmp_path / "decay.csv"
    export(view, "Numbers")
    settle(window)
    assert float(read_csv(answers.path)[-1][1]) == pytest.approx(math.exp(-1), rel=1e-4)
    for kind in ("png", "svg", "pdf", "eps"):
        export(view, "Figure")
        dialog = window.findChild(FigureExport)
        choose(dialog.kind, kind.upper())
        answers.path = tmp_path / f"decay.{kind}"
        click(dialog.save)
        settle(window)
        assert answers.path.stat().st_size > 3000
    export(view, "Copy")
    settle(window)
    assert QApplication.clipboard().image().width() > 1000


@pytest.mark.slow
def test_a_typing_mistake_is_shown_in_place_and_kept(window):
    equations = window.document.project.model.equations
    type_model(window, "x' = 1\ny' = sinn(x)")
    editor = window.sidebar.model.editor
    assert editor.message.text().startswith("line 2, column 6")
    assert editor.extraSelections()[0].cursor.selectedText() == "sinn"
    assert window.document.project.model.equations == equations
    command(window, "Undo")
    assert editor.toPlainText() == "\n".join(equations) and editor.message.isHidden()


@pytest.mark.slow
def test_bad_numbers_are_refused_with_a_reason(window):
    before, row = window.document.project, window.sidebar.values.rows["order"]
    for box, text, reason in [
        (row.box, "2.5", "at most 2"),
        (row.box, "1..2", "not a number"),
        (row.box, "1 +* a", "expected a number, a name"),
        (row.ends[0], "0.99", "must rise"),
        (window.sidebar.solver.boxes["end"], "1e12", "past the limit"),
    ]:
        enter(box, text)
        assert reason in window.status.refusal.text() and window.document.project == before
    enter(row.ends[0], "0,5")
    assert row.value_at(0) == 0.5


@pytest.mark.slow
def test_orders_unlink_and_gain_a_slope_above_1(window):
    values = window.sidebar.values
    click(values.linked, QPoint(8, 8))
    enter(values.rows["order.S"].box, "1.2")
    enter(values.slopes["S"], "3")
    assert window.document.study.system.orders == (0.977, 1.2, 0.977)
    assert window.document.study.system.slopes == (0, 3, 0)


@pytest.mark.slow
def test_a_broken_file_leaves_the_project_open(window, tmp_path):
    command(window, "New")
    enter(window.sidebar.values.rows["order"].box, "0.95")
    before = window.document.project
    window.files.open(write_json(tmp_path / "new.json", sir_document(version=7)))
    assert "new.json: version" in complaints(window)[0]
    assert window.document.project == before and window.document.is_modified


@pytest.mark.slow
def test_unsaved_work_is_asked_about(window, answers, tmp_path):
    command(window, "New")
    enter(window.sidebar.values.rows["order"].box, "0.95")
    answers.button = QMessageBox.StandardButton.Cancel
    assert not window.close() and answers.asked == 1
    answers.button, answers.path = QMessageBox.StandardButton.Save, tmp_path / "missing" / "p.json"
    assert not window.close() and "cannot be written" in complaints(window)[0]
    answers.path = tmp_path / "p.json"
    assert window.close() and read_project(answers.path).orders == 0.95


@pytest.mark.slow
def test_the_attractor_turns_and_zooms(window):
    view = window.board.views["Attractor"]
    port, frame = view.canvas.viewport(), view.canvas.frames[0]
    middle, azimuth = port.rect().center(), frame.description.camera[0]
    drag(port, middle, middle + QPoint(60, 0))
    assert view.analysis.figure.camera[0] == pytest.approx(azimuth - 30, abs=2)
    width = frame.box.viewRect().width()
    zoom(view, middle, 2)
    assert frame.box.viewRect().width() < 0.7 * width


@pytest.mark.parametrize("over", ["plot", "bottom", "left"])
@pytest.mark.slow
def test_a_zoomed_figure_is_exported_and_leaves_a_project_that_saves(
    window, answers, tmp_path, over
):
    view = window.board.views["Time series"]
    frame = view.canvas.frames[0]
    item = frame.scales.get(over, frame.box)
    zoom(view, view.canvas.mapFromScene(item.sceneBoundingRect().center()), 2)
    x, y = map(tuple, frame.box.viewRange())
    answers.path = tmp_path / "zoomed.svg"
    export(view, "Figure")
    click(window.findChild(FigureExport).save)
    settle(window)
    write_project(window.document.project, tmp_path / "zoomed.fracgui")
    for name in ("zoomed.svg", "zoomed.fracgui"):
        figure = read_project(tmp_path / name).analyses[1].figure
        assert (figure.x_limits, figure.y_limits) == (x, y)


@pytest.mark.slow
def test_pin_log_scale_read_out_and_derived_quantities(window):
    view = window.board.views["Time series"]
    command(window, "Pin this run")
    enter(window.sidebar.values.rows["order"].box, "0.9")
    click(view.settings)
    shown = window.inspector.form.editors["variables"].widget
    click(shown.findChildren(type(view.log))[0])
    enter(shown.findChild(type(window.sidebar.model.picker)).lineEdit(), "C + D")
    click(view.log)
    settle(window)
    table = view.computation.result.table
    assert table["C + D"][9] == table["C"][9] + table["D"][9]
    assert view.canvas.plots[0].y.log and "0.977" in view.legend.text()
    QTest.mouseMove(view.canvas.viewport(), point(view, 200, 3.2))
    spin(0.05)
    QTest.mouseMove(view.canvas.viewport(), point(view, 300, 3.2))
    assert "q = 0.9: 43" in window.status.read_out.text()


@pytest.mark.slow
def test_divergence_and_accuracy_are_reported(window):
    enter(window.sidebar.values.rows["order"].box, "0.997")
    settle(window)
    view = window.board.views["Time series"]
    assert "blew up after t = " in view.warnings.text()
    assert view.canvas.frames[0].box.viewRange()[1][1] < 1e5
    enter(window.sidebar.values.rows["order"].box, "0.9")
    command(window, "Check accuracy")
    assert "half the step" in window.board.views["Accuracy check"].remarks.text()


@pytest.mark.slow
def test_a_long_run_streams_and_can_be_cancelled_and_resumed(window):
    view = window.board.views["Time series"]
    click(view.enlarge)
    choose(window.sidebar.solver.memory, "Full, by the direct sum")
    enter(window.sidebar.solver.boxes["end"], "4000")
    wait(lambda: view.computation.state == "streaming" and window.status.cancel.isVisible())
    click(window.status.cancel)
    wait(lambda: not any_busy())
    assert 1 < len(view.computation.result.table) < 200_000
    assert view.notice.text().startswith("Cancelled")
    click(view.run)
    assert window.context.pool.jobs  # and closing in mid-job is safe


@pytest.mark.slow
def test_keyboard_undo_works_inside_the_editor(window):
    before = window.document.project
    window.activateWindow()
    window.sidebar.model.editor.setFocus()
    type_model(window, "x' = -x")
    QTest.keyClick(window.sidebar.model.editor, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert window.document.project == before


@pytest.mark.slow
def test_a_coarse_step_is_warned_of_and_mended_with_one_click(window):
    command(window, "New")
    solver, view = window.sidebar.solver, window.board.views["Time series"]
    assert window.document.study.system.is_adaptive and solver.boxes["tolerance"].isVisible()
    choose(solver.method, "euler")
    enter(solver.boxes["step"], "2")
    settle(window)
    assert "too coarse" in view.warnings.text() and not solver.boxes["tolerance"].isVisible()
    click(view.remedy)
    settle(window)
    assert window.document.study.system.is_adaptive
    assert "guessed values" in view.warnings.text() and "too coarse" not in view.warnings.text()
    click(window.sidebar.values.confirm)
    settle(window)
    assert view.warnings.isHidden() and not view.remedy.isVisible()
    enter(solver.boxes["tolerance"], "1e-10")
    command(window, "Copy a methods paragraph")
    assert "tolerance of 1e-10" in QApplication.clipboard().text()


@pytest.mark.slow
def test_a_map_that_becomes_a_derivative_gets_the_adaptive_method(window):
    window.files.open_project(library.builtin("henon"))
    choose(window.sidebar.model.operators.operator, "Caputo derivative")
    assert window.document.study.system.is_adaptive
