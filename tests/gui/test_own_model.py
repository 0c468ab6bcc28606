"""From one's own equations to R0, equilibria, a region and a diagram."""

import numpy as np
import pytest
from PySide6.QtWidgets import QToolButton

import fracgui
from fracgui._gui.widgets import Choice
from fracgui._project.library import builtin
from fracgui._project.storage import from_document
from tests.gui.driver import click, command, drag_slider, enter, settle, spin, type_model

WITH_BIRTHS = """S' = Lambda - beta*S*I - mu*S
E' = beta*S*I - (sigma + mu)*E
I' = sigma*E - (gamma + mu)*I
R' = gamma*I - mu*R"""
WITHOUT_BIRTHS = """S' = -beta*S*I/N
E' = beta*S*I/N - sigma*E
I' = sigma*E - gamma*I
R' = gamma*I"""
ACTIONS = (
    "Reproduction number",
    "Equilibria and eigenvalues",
    "Stability region",
    "Bifurcation diagram",
)


def result_of(window, name):
    computation = window.board.views[name].computation
    assert computation.state == "done", computation.problem
    return computation.result


@pytest.mark.parametrize("text", [WITH_BIRTHS, WITHOUT_BIRTHS], ids=["births", "closed"])
@pytest.mark.slow
def test_four_actions_give_r0_equilibria_a_region_and_a_diagram(window, text):
    refusals = []
    window.document.refused.connect(refusals.append)
    command(window, "New")
    type_model(window, text)
    for name in ACTIONS:
        command(window, name)
    number, equilibria, region, diagram = results = [result_of(window, name) for name in ACTIONS]
    assert len(ACTIONS) <= 10 and not refusals
    assert not [warning for result in results for warning in result.warnings]

    p = {"mu": 0} | window.document.project.parameters
    susceptible = p["Lambda"] / p["mu"] if p["mu"] else 1
    exact = p["beta"] * susceptible * p["sigma"] / (p["sigma"] + p["mu"]) / (p["gamma"] + p["mu"])
    assert number.table["R0"][0] == pytest.approx(exact) and exact > 1
    assert len(equilibria.table) >= (2 if p["mu"] else 1)

    # Without births the disease-free states form a line, and are marginal at best.
    calm = "stable" if p["mu"] else "marginal"
    verdicts = region.table["verdict"]
    assert min(np.mean(verdicts == calm), np.mean(verdicts == "unstable")) > 0.1

    assert diagram.table.names == ("beta", "I")
    is_below = diagram.table["beta"] < 0.8 * p["beta"] / exact
    assert diagram.table["I"][is_below].max() < 0.1 * diagram.table["I"].max()


@pytest.mark.slow
def test_the_inference_is_shown_follows_the_equations_and_can_be_changed(window):
    command(window, "New")
    command(window, "Reproduction number")
    assert window.inspector.isHidden()
    window.inspector.edit("Reproduction number")
    editors = window.inspector.form.editors

    def infected():
        boxes = editors["infected"].widget.findChildren(Choice)
        return [box.currentText() for box in boxes if box.isVisible()]

    settle(window)
    assert infected() == ["I"]
    type_model(window, WITHOUT_BIRTHS)
    assert infected() == ["E", "I"]
    enter(editors["new_infections"].widget.findChildren(Choice)[1].lineEdit(), "beta*S*I/N/2")
    analysis = window.document.analysis("Reproduction number")
    assert (analysis.infected, analysis.new_infections) == ((), {"E": "beta*S*I/N/2"})
    click(window.inspector.infer)
    settle(window)
    assert result_of(window, "Reproduction number").table["R0"][0] == pytest.approx(5)

    for _ in range(2):  # with none left, they are inferred again
        buttons = editors["infected"].widget.findChildren(QToolButton)
        click(next(button for button in buttons if button.isVisible() and button.text() == "✕"))
        settle(window)
    assert infected() == ["E", "I"]


def test_guesses_are_marked_until_set_and_slips_are_shown(window):
    command(window, "New")
    window.document.set_equations(WITHOUT_BIRTHS.replace("R' = gamma", "R' = gama").split("\n"))
    settle(window)
    values = window.sidebar.values
    assert "Did you mean gamma?" in window.sidebar.model.slips.text()
    enter(values.rows["beta"].box, "0.5")
    drag_slider(values.rows["sigma"].slider, 20)
    click(values.rows["N"].guess)
    kept = {name for name, row in values.rows.items() if row.guess.isHidden()}
    assert kept == {"order", "beta", "sigma", "N"}
    click(values.confirm)
    assert not window.document.project.unconfirmed and not values.guesses.isVisible()


@pytest.mark.slow
def test_a_slider_says_when_views_override_it(window):
    window.document.open(builtin("he-fig-4"))
    window.context.pool.cancel_all()
    spin()
    hints = {name: row.hint.text() for name, row in window.sidebar.values.rows.items()}
    assert any("every view" in hint for hint in hints.values()) and not hints["N"]


@pytest.mark.slow
def test_tying_a_row_that_the_edit_replaces(window):
    project = fracgui.Project(
        "x' = -k*x", parameters={"k": 1, "q": 0.9}, initial={"x": 1}, orders="q"
    )
    window.document.open(from_document(project.to_dict() | {"analyses": []}))
    enter(window.sidebar.values.rows["q"].box, "k/2")
    assert window.sidebar.values.rows["q"].tie == "k/2"
