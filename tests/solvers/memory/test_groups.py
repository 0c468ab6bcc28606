"""The memory works in groups of steps, and a run alone uses the lanes in another way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fracgui._solvers.fixed_step.batch import Batch
from tests.support import difference, flow, states, system

LINES = ["x' = a*sin(y) - x", "y' = x - b*y^3"]


def jumping(method, order, step, restart, memory="fast"):
    phases = [{"start": step / 20, "parameters": {"a": -2}, "restart": restart}]
    values = {"a": 1.5, "b": 0.3}
    solver = {"method": method, "step": 0.05, "end": 4, "memory": memory}
    return flow(LINES, {"x": 1, "y": 0.2}, order, values, {"phases": phases}, **solver)


cases = st.tuples(
    st.sampled_from(["euler", "pece", "trapezoid"]),
    st.floats(0.4, 1.7),
    st.integers(1, 40),
    st.booleans(),
)


@pytest.mark.slow
@given(cases)
def test_a_jump_at_any_step_of_a_group_matches_the_direct_sum(case):
    np.testing.assert_allclose(states(jumping(*case)), states(jumping(*case, "direct")), atol=1e-8)


@given(cases, st.integers(1, 79), st.integers(2, 40))
def test_a_run_alone_has_the_bits_of_one_among_others_with_a_pause(case, pause, runs):
    project = jumping(*case)
    batch = Batch(system(project), {"order": np.linspace(0.7, case[1], runs)})
    for until in (pause, 80):
        list(batch.advance(until))
    np.testing.assert_array_equal(batch.x[-1], states(project)[-1])


def test_a_run_that_has_blown_up_stays_stopped_after_a_pause():
    """Its right side does not look at the state, and would bring it back to 0."""
    project = difference("x' = a*a*((t == 0) - (t == 1))", {"x": 0}, 1, {"a": 1}, steps=5)
    batch = Batch(system(project), {"a": [1, 1e51]})
    for until in (1, 5):
        list(batch.advance(until))
    np.testing.assert_array_equal(batch.x[:, 0], [0, np.nan])
    assert batch.last_good_step.tolist() == [5, 0]
