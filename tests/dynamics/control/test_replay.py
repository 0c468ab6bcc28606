"""The adaptive method under given controls, against the scheme at a far finer step."""

import numpy as np
import pytest

from fracgui._dynamics.control import replay
from fracgui._dynamics.control.problem import error_between
from tests.solvers.adjoint.test_scheme import (
    CASES,
    DELAYED,
    controls_at,
    nothing,
    project,
    scheme_of,
)

FLOWS = {name: keys for name, keys in CASES.items() if "map" not in name} | {
    "delays with a local term": {"operator": "caputo-fabrizio", "equations": DELAYED},
    "a jump on a step": {"operator": "caputo-fabrizio", "equations": DELAYED}
    | {"parameters": {"tau": 0.5}},
    "a delay on the steps": {"equations": DELAYED, "parameters": {"tau": 0.5}, "orders": 1},
}


def run_at(step, keys):
    solver = keys.get("solver", {}) | {"step": step}
    scheme = scheme_of(project(**keys | {"solver": solver}))
    return scheme.run(np.column_stack(controls_at(scheme.nodes.t)), nothing)


@pytest.mark.parametrize("case", FLOWS)
def test_the_error_is_that_which_a_finer_step_shows(case):
    run = run_at(0.05, FLOWS[case])
    finer = run_at(0.001, FLOWS[case]).scheme
    error = error_between(run, finer.run(finer.controls_from(run), nothing)).share
    assert replay.replayed_error(run, nothing).share == pytest.approx(error, rel=0.3)


def test_controls_with_too_many_bends_are_not_replayed(monkeypatch):
    monkeypatch.setattr(replay, "_MOST_BENDS", 3)
    assert replay.replayed_error(run_at(0.05, {}), nothing) is None
