import pytest
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtWidgets import QApplication

from tests.dynamics.stability.test_stability import figure_5
from tests.gui.driver import (
    click,
    coloured_pixels,
    command,
    drag,
    enter,
    load,
    point,
    settle,
    type_model,
    wait,
)
from tests.support import CASES, axis, example


@pytest.mark.slow
def test_eigenvalues_follow_the_order_and_the_jacobian_copies(window):
    view = load(window, example(CASES), {"name": "e", "type": "equilibria"})
    assert "X₃ unstable" in view.remarks.text()
    enter(window.sidebar.values.rows["order"].box, "0.9")
    click(view.details)
    settle(window)
    assert "X₃ stable" in view.remarks.text() and "0.9079" in view.report.toPlainText()
    view.report.anchorClicked.emit(QUrl("copy:4"))
    assert QApplication.clipboard().text().startswith("J = \\begin{pmatrix}")


def test_r0_needs_no_setting_up(window):
    command(window, "New")
    type_model(window, "X' = 1 - X - k*X*Y\nY' = k*X*Y - Y/4")
    enter(window.sidebar.values.rows["k"].box, "0.5")
    command(window, "Reproduction number")
    view = window.board.views["Reproduction number"]
    assert view.remarks.text().startswith("R₀ = 2:")
    assert "lead to: X = 1." in view.remarks.text()


@pytest.mark.slow
def test_a_region_is_clicked_and_a_solid_is_turned(window):
    axes = [axis("beta", 0.01, 1, 30), axis("mu", 0.01, 0.6, 30)]
    view = load(window, figure_5("c"), {"name": "r", "type": "stability-region", "axes": axes})
    assert all(name in view.legend.text() for name in ("stable", "unstable", "exist"))
    click(view.canvas.viewport(), point(view, 0.5, 0.3))
    wait(lambda: "Phase portrait" in window.board.views)
    assert window.document.project.parameters["mu"] == pytest.approx(0.3, abs=0.005)

    axes.append(axis("order", 0.1, 1, 20))
    view = load(
        window,
        figure_5("c"),
        {"name": "r", "type": "stability-region", "axes": axes, "slices": False},
    )
    before, middle = coloured_pixels(view.canvas), view.canvas.viewport().rect().center()
    drag(view.canvas.viewport(), middle, middle + QPoint(90, 60))
    assert (
        before > 20_000 and coloured_pixels(view.canvas) != before and view.analysis.figure.camera
    )
