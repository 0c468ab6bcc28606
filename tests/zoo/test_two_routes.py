"""One quantity by two routes. FRACGUI_ZOO_SEEDS=1000 draws more models than the usual run."""

from dataclasses import replace

import numpy as np
import pytest

from fracgui._dynamics.findings import Kind
from tests.support import analyse, axis, flow, kinds, system
from tests.zoo import reference
from tests.zoo.generator import draw
from tests.zoo.test_random_models import SEEDS

POINTS = 24  # more than are checked
END = 300


def swept(seed):
    """A model, a sweep's result, and the name that it varies."""
    random = np.random.default_rng(seed)
    model = replace(draw(seed).model, order=float(random.choice([1, 1, 0.9, 0.7])))
    project = reference.project_of(model, method="adaptive", step=0.25, end=END)
    rates = [name for name in system(project).model.parameters if name.startswith("k")]
    name = str(random.choice(rates))
    axes = [axis(name, 0.3 * model.parameters[name], 1.5 * model.parameters[name], POINTS)]
    settings = {"variable": "I0", "measures": ["max", "final"], "transient": 0}
    return model, analyse(project, "sweep", axes=axes, **settings), name


def errors_of_points(seed, model, result, name):
    """At three points, as shares of a single run's values."""
    errors = []
    for row in np.random.default_rng(seed).choice(POINTS, 3, replace=False):
        there = replace(model, parameters=model.parameters | {name: result.table[name][row]})
        solver = {"method": "adaptive", "step": 0.05, "end": END, "tolerance": 1e-9}
        run = reference.project_of(there, **solver).simulate()["I0"]
        errors += [result.table["max"][row] / run.max(), result.table["final"][row] / run[-1]]
    return np.abs(np.array(errors) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_of_a_sweep_is_a_single_run(seed):
    model, result, name = swept(seed)
    assert not kinds(result) & {Kind.COARSE_STEP, Kind.CHANCE}
    assert errors_of_points(seed, model, result, name).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_an_exponent_is_the_rate_at_which_nearby_runs_close_in(seed):
    """A forcing keeps the runs moving."""
    random = np.random.default_rng(seed)
    damping, force = random.uniform(0.05, 0.2), random.uniform(0.02, 0.1)
    equations = ["x' = y", "y' = -c*y - x - x^3 + f*cos(2.3*t)"]
    solver = {"method": "adaptive", "step": 0.05, "end": round(30 / damping), "tolerance": 1e-12}
    values = {"c": damping, "f": force}
    projects = [flow(equations, {"x": x, "y": 0}, 1, values, **solver) for x in (0.1, 0.101)]
    axes = [axis("f", force, 2 * force, 2)]
    result = analyse(projects[0], "sweep", axes=axes, measures=["lyapunov"])
    one, other = (project.simulate() for project in projects)
    apart = np.hypot(one["x"] - other["x"], one["y"] - other["y"])
    rate = np.polyfit(one["t"], np.log(apart), 1)[0]
    assert result.table["lyapunov"][0] == pytest.approx(rate, rel=0.02)
