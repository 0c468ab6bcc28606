"""Guesses and unsupported features, as the window shows them."""

import pytest
from PySide6.QtWidgets import QApplication

from fracgui._gui.dialogs.figure_export import FigureExport
from tests.gui.driver import command, export, settle, type_model

SEASONAL = "S' = -beta*(1 + a*cos(t))*S*I\nI' = beta*(1 + a*cos(t))*S*I - gamma*I"


def test_guesses_are_named_until_they_are_confirmed(window):
    command(window, "New")
    type_model(window, "S' = -kappa*S*I\nI' = kappa*S*I - rho*I")
    view = window.board.views[window.document.project.analyses[0].name]
    assert "guessed values: κ, ρ" in view.warnings.text()
    command(window, "Copy a methods paragraph")
    assert "not confirmed: κ, ρ" in QApplication.clipboard().text()
    export(view, "Figure")
    (dialog,) = window.findChildren(FigureExport)
    assert dialog.doubts.isVisible() and "guessed values: κ, ρ" in dialog.doubts.text()
    dialog.reject()
    result = view.computation.result
    window.document.set_keys("confirm the values", unconfirmed=())
    settle(window)
    assert not view.warnings.text() and view.computation.result is result


@pytest.mark.slow
def test_a_view_that_does_not_cover_the_model_is_greyed_out_with_the_reason(window):
    command(window, "New")
    type_model(window, SEASONAL)
    window.menus.views.aboutToShow.emit()
    region, series = (window.menus.actions[name] for name in ("Stability region", "Time series"))
    assert not region.isEnabled() and "depend on t" in region.toolTip()
    assert series.isEnabled()
    type_model(window, SEASONAL.replace("cos(t)", "1"))
    window.menus.views.aboutToShow.emit()
    assert region.isEnabled()
