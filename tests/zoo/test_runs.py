"""The zoo's runs: the adaptive method against scipy, and the check of a fixed step."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support import states
from tests.zoo import reference
from tests.zoo.models import ZOO

ORDINARY = {
    name: model
    for name, model in ZOO.items()
    if model.order == 1 and model.operator == "derivative"
}


@pytest.mark.slow
@pytest.mark.parametrize("model", ORDINARY.values(), ids=ORDINARY)
def test_adaptive_meets_its_tolerance_and_a_fixed_step_knows_its_error(model):
    project = reference.project_of(model, method="adaptive", tolerance=1e-7, step=0.5, end=300)
    run = project.simulate()
    rates = reference.function_of(model)
    start = reference.initial_values(model)
    exact = solve_ivp(
        lambda t, x: rates(x), (0, 300), start, "DOP853", run["t"], rtol=1e-12, atol=1e-16
    ).y.T
    sizes = np.abs(exact).max(axis=0) + 1e-300
    assert (np.abs(states(project) - exact) / sizes).max() < 1e-6 and not run.warnings

    fixed = project.with_solver(method="pece")
    rough = states(fixed)
    error = (np.abs(rough - exact[: len(rough)]) / sizes).max()
    is_warned = any("too coarse" in text for text in fixed.simulate().warnings)
    assert is_warned if error > 0.011 else not is_warned or error > 1e-4
