"""The values that a newly typed model gets."""

import pytest

from fracgui._dynamics.runs.single import simulate
from fracgui._project import edits, tying
from fracgui._project.library import blank_project
from fracgui._project.resolve import study_of
from fracgui._project.storage import from_json, to_json
from fracgui._watch import unwatched
from tests.zoo.models import ZOO

SEIR = [
    "S' = mu*N - beta*S*I/N - mu*S",
    "E' = beta*S*I/N - (sigma + mu)*E",
    "I' = sigma*E - (gamma + mu)*I",
    "R' = gamma*I - mu*R",
]


def typed(lines):
    return edits.with_equations(blank_project(), lines)


def test_the_new_project_holds_the_guesses_for_its_own_model():
    assert typed(blank_project().model.equations) == blank_project()


def test_states_start_empty_and_the_size_is_their_total():
    project = typed(SEIR)
    assert project.initial == {"S": 990, "E": 0, "I": 10, "R": 0}
    assert project.parameters["N"] == 1000
    assert len(from_json(to_json(project)).unconfirmed) == 9


def test_typing_line_by_line_ends_at_the_same_values():
    steps = [blank_project()]
    for count in range(1, 5):
        steps.append(edits.with_equations(steps[-1], SEIR[:count], steps))
    assert steps[-1] == typed(SEIR)


def test_a_value_that_is_set_is_kept_and_the_guesses_suit_it():
    project = edits.with_values(typed(SEIR), {"γ": 0.25})
    project = tying.with_written(project, "N", 6e7)
    assert sum(project.initial.values()) == 6e7
    assert not {"gamma", "N"} & set(project.unconfirmed)
    project = tying.with_written(project, "initial.I", 1.0)
    assert project.initial["S"] == 6e7 - 1

    mass_action = edits.with_equations(project, [line.replace("/N", "") for line in SEIR])
    assert mass_action.parameters["gamma"] == 0.25
    assert 2 < mass_action.parameters["beta"] * 6e7 / 0.25 < 8


@pytest.mark.parametrize("name", [name for name in ZOO if "fractional" not in name][::3])
def test_the_first_run_is_an_outbreak(name):
    study = study_of(typed(ZOO[name].lines))
    run = simulate(study.system.with_solver(method="pece", step=0.2), unwatched)
    infected = sum(run.values(state) for state in study.infection.infected)
    assert infected.max() > 5 * infected[0] and run.x.min() >= 0
