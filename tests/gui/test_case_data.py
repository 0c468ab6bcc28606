import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QLineEdit, QPlainTextEdit

from fracgui._gui.dialogs.data_import import DataImport
from fracgui._project.storage import from_json, to_json
from tests.dynamics.estimation.test_fitting import ILL, RATES, observed, sir
from tests.gui.driver import (
    LEFT,
    choose,
    click,
    command,
    enter,
    load,
    point,
    settle,
    spin,
    wait,
)
from tests.support import PHASES, example

SYNTHETIC = "Date;Region;Ill;Well\n" + "".join(
    f"0{day}/03/2020;{region};{10 * day * k};{day}\n"
    for day in range(1, 8)
    for k, region in ((1, "A"), (2, "B"))
)


@pytest.mark.slow
def test_a_dropped_file_is_previewed_corrected_and_stored(window, tmp_path):
    view = load(window, example(PHASES), {"name": "t", "type": "trajectory", "variables": ["I"]})
    (tmp_path / "cases.csv").write_text(SYNTHETIC)
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(tmp_path / "cases.csv")])
    window.dropEvent(
        QDropEvent(
            QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier
        )
    )
    settle(window)
    dialog = window.findChild(DataImport)
    assert "ambiguous" in dialog.problem.text() and not dialog.add.isEnabled()
    assert dialog.guesses["separator"].currentText() == "Auto: semicolon"
    for choice, text in (
        (dialog.guesses["dates"], "day first"),
        *zip(dialog.filters[0], ("Region", "B"), strict=True),
    ):
        choose(choice, text)
        settle(window)
    enter(dialog.series.lineEdit(), "active = ill - well")
    settle(window)
    click(dialog.add)
    settle(window)
    (series,) = from_json(to_json(window.document.project)).data
    assert (series.name, series.credit, str(series.start)) == ("active", "cases.csv", "2020-03-01")
    assert series.values == tuple(19.0 * day for day in range(1, 8))
    assert view.canvas.plots[0].x.epoch == series.start and "active" in view.legend.text()


def test_pasted_cells(window):
    QApplication.clipboard().setText("day\tcases\n1\t3\n2\t8\n")
    command(window, "Paste cells")
    click(window.findChild(DataImport).add)
    assert window.document.project.data[0].values == (3, 8)


def test_the_dialog_names_the_columns_of_a_week_and_its_calendar(window):
    window.files.import_cells("yıl,hafta,cases\n2018,51,40\n2018,52,55\n2019,1,71\n2019,2,60\n")
    settle(window)
    dialog = window.findChild(DataImport)
    assert "Time column" in dialog.problem.text()
    for key, text in (("time", "yıl"), ("second", "hafta"), ("weeks", "CDC")):
        choose(dialog.guesses[key], text)
        settle(window)
    assert dialog.guesses["period"].currentText() == "Auto: week"
    click(dialog.add)
    (series,) = from_json(to_json(window.document.project)).data
    assert (str(series.start), series.period) == ("2018-12-16", "week")
    assert (series.t, series.values) == ((0, 7, 14, 21), (40, 55, 71, 60))


def test_the_import_dialog_fits_a_small_screen_and_names_its_controls(window):
    window.files.import_cells(SYNTHETIC)
    settle(window)
    dialog = window.findChild(DataImport)
    least = dialog.minimumSizeHint()
    assert least.width() <= 952 and least.height() <= 500
    kinds = (QComboBox, QLineEdit, QAbstractSpinBox, QPlainTextEdit)
    controls = [each for kind in kinds for each in dialog.findChildren(kind)]
    names = [each.accessibleName() for each in controls if not isinstance(each.parent(), kinds)]
    assert all(names) and len(set(names)) == len(names) > 20


@pytest.mark.slow
def test_phases_are_added_edited_and_dragged(window):
    view = load(window, example(PHASES, 1), {"name": "t", "type": "trajectory", "variables": ["I"]})
    panel, before = window.sidebar.phases, view.computation.result.table["I"][-1]
    click(panel.add)
    panel.table.item(2, 0).setText("0.5")
    panel.table.item(0, 0).setText("soon")
    settle(window)
    assert "not a number" in window.status.refusal.text()
    assert window.document.project.phases[0].parameters == {"R0": 0.5}
    assert view.computation.result.table["I"][-1] < before / 5
    start = point(view, 45, 3000)
    port = view.canvas.viewport()
    QTest.mousePress(port, LEFT, pos=start)
    for day in (50, 59, 61, 60):  # the axis's numbers grow on the way, and move the plot
        spin(0.02)
        QTest.mouseMove(port, end := QPoint(point(view, day, 0).x(), start.y()))
        settle(window)
    QTest.mouseRelease(port, LEFT, pos=end)
    assert window.document.project.phases[0].start == pytest.approx(60, abs=0.5)
    assert float(panel.table.item(0, 0).text()) == window.document.project.phases[0].start


@pytest.mark.slow
def test_a_fit_is_applied_undone_and_compared(window):
    fit = {"name": "f", "type": "fit", "targets": ILL, "unknowns": RATES, "starts": 2}
    view = load(window, observed(sir(order=1), 0.01), fit)
    before = window.document.project
    click(view.apply)
    assert window.document.project.parameters == pytest.approx(
        {"beta": 0.5, "gamma": 0.12}, rel=0.02
    )
    assert view.computation.is_current and not window.context.pool.jobs
    command(window, "Undo")
    assert window.document.project == before and view.computation.state == "outdated"
    assert view.canvas.dimmed and not view.apply.isVisible()
    command(window, "Does the order help?")
    assert window.board.views["Does the order help?"].remarks.text().startswith("No.")


@pytest.mark.slow
def test_cancelling_a_fit_keeps_the_best_so_far(window):
    view = load(
        window,
        observed(sir()),
        {"name": "f", "type": "fit", "targets": ILL, "unknowns": RATES, "starts": 1},
    )
    click(view.settings)
    enter(window.inspector.form.editors["starts"].widget, "1000")
    click(view.run)
    wait(lambda: view.computation.state == "streaming")
    window.menus.actions["Stop"].trigger()
    spin()
    assert view.computation.state == "cancelled" and view.apply.isVisible()
    assert np.isfinite(list(view.computation.result.estimates.values())).all()
