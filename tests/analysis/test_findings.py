"""Findings travel with values."""

import pickle
import re

import numpy as np
import pytest

from fracgui import InputError
from fracgui._cli import main
from fracgui._dynamics.findings import Kind
from fracgui._export.methods_text import methods_paragraph
from tests.support import analyse, axis, flow, kinds, series, system, unknown, with_keys

SEIR = "S' = m - b*S*I - m*S\nE' = b*S*I - (k + m)*E\nI' = k*E - (g + m)*I"
START = {"S": 0.9, "E": 0, "I": 0.1}
RATES = {"b": 0.6, "g": 0.2, "k": 0.3, "m": 0.05}
ALONG = axis("b", 0.1, 0.9, 5)
USES_OF_R0 = {
    "reproduction-number": {},
    "sweep": {"axes": [ALONG], "measures": ["R0"]},
    "bifurcation": {"axis": ALONG, "measures": ["R0"]},
    "sensitivity": {"inputs": [unknown("b", 0.4, 0.8)], "output": "R0", "samples": 12},
    "branches": {"axis": ALONG, "against_r0": True},
    "stability-region": {"axes": [ALONG, axis("g", 0.1, 0.5, 4)], "threshold": True},
    "solvability": {},
}


def seir(**keys):
    return with_keys(flow(SEIR, START, 1, RATES, end=20), **keys)


@pytest.mark.parametrize("tag", USES_OF_R0)
def test_a_number_that_is_no_r0_appears_nowhere(tag):
    assert Kind.NO_R0 not in kinds(analyse(seir(), tag, **USES_OF_R0[tag]))
    wrong = {"infected": ["E", "I"], "new_infections": {"E": "2*b*S*I"}}
    marked = seir(analyses=[{"name": "R0", "type": "reproduction-number", **wrong}])
    settings = USES_OF_R0[tag] or (wrong if tag == "reproduction-number" else {})
    if tag == "branches":  # which has nothing else to show
        with pytest.raises(InputError, match="not a term of its equation"):
            analyse(marked, tag, **settings)
        return
    result = analyse(marked, tag, **settings)
    assert Kind.NO_R0 in kinds(result) | kinds(result, "note")
    assert not any(re.search("R₀ = (?!1 )", text) for text in result.remarks)
    for table in (result.table, *result.extra_tables.values()):
        assert "R0" not in table.names or np.isnan(table["R0"]).all()


@pytest.mark.parametrize("tag", ["reproduction-number", "sweep", "sensitivity", "branches"])
def test_a_doubt_about_r0_reaches_all_that_is_computed_from_it(tag):
    """Infected young are not counted as new infections, as some authors count them."""
    equations = "S' = m - b*S*I - m*S - p*m*I\nI' = b*S*I + p*m*I - (g + m)*I"
    project = flow(equations, {"S": 0.9, "I": 0.1}, 1, {"b": 0.6, "g": 0.2, "m": 0.05, "p": 0.5})
    assert Kind.CONVENTION in kinds(analyse(project, tag, **USES_OF_R0[tag]))


@pytest.mark.parametrize("tag", ["trajectory", "portrait", "operator-comparison", "solvability"])
def test_a_coarse_step_is_named_wherever_the_run_is_used(tag):
    result = analyse(seir().with_solver(method="euler", step=2), tag)
    assert Kind.COARSE_STEP in kinds(result) and result.remedy.solver == {"method": "adaptive"}


def test_a_finding_knows_its_points():
    project = flow("N' = a - N", {"N": 1}, 1, {"a": 1}, end=40)
    result = analyse(project, "sweep", axes=[axis("a", -1.5, 1.5, 4)], measures=["final"])
    (negative,) = (each for each in result.findings if each.kind == Kind.NEGATIVE)
    assert negative.points.tolist() == [True, True, False, False]


def guessed_in(result):
    texts = [each.text for each in result.findings if each.kind == Kind.GUESSED]
    return texts[0].partition(": ")[2].partition(". ")[0] if texts else ""


def test_a_result_names_the_guesses_that_it_rests_on():
    ill = series("ill", [0, 2, 4, 6], [0.1, 0.09, 0.1, 0.11])
    project = seir(unconfirmed=["b", "g", "initial.I"], data=[ill])
    assert guessed_in(analyse(project, "trajectory")) == "b, g, I(0)"
    assert guessed_in(analyse(project, "trajectory", at={"g": 0.1})) == "b, I(0)"
    assert guessed_in(analyse(project, "sweep", **USES_OF_R0["sweep"])) == "g, I(0)"
    fit = {"targets": [{"series": "ill", "to": "I"}], "unknowns": [unknown("b", 0.1, 2)]}
    assert guessed_in(analyse(project, "fit", **fit, starts=1)) == "g, I(0)"
    assert guessed_in(analyse(project, "flow-diagram")) == ""
    assert guessed_in(analyse(project.set({"b": 1, "g": 1, "initial.I": 1}), "trajectory")) == ""


def test_guesses_reach_the_api_the_command_line_and_the_methods(tmp_path, capsys):
    project = seir(unconfirmed=["g"], analyses=[{"name": "rest", "type": "equilibria"}])
    result = project.run("rest")
    (warning,) = result.warnings
    assert "guessed values: g" in warning
    copied = pickle.loads(pickle.dumps(result.tables["eigenvalues"]))
    assert copied.warnings == (warning,) and np.isfinite(copied["real"]).all()
    project.save(tmp_path / "guessed.fracgui")
    assert main(["run", str(tmp_path / "guessed.fracgui"), "--out", str(tmp_path)]) == 0
    assert warning in capsys.readouterr().err
    assert "not confirmed: g." in methods_paragraph(system(project), guessed=["g"])
    assert "guess" not in methods_paragraph(system(project))
