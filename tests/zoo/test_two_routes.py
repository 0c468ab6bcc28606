"""One quantity by two routes."""

from dataclasses import replace

import numpy as np
import pytest

from fracgui import InputError
from fracgui._dynamics.findings import Kind
from fracgui._solvers.fixed_step.batch import first_directions
from tests.support import analyse, axis, flow, kinds, states, system
from tests.zoo import reference
from tests.zoo.generator import draw
from tests.zoo.test_random_models import SEEDS

POINTS = 24  # more than are checked
END = 300
DOUBTS = {Kind.COARSE_STEP, Kind.CHANCE, Kind.DIVERGED, Kind.NO_EXPONENT}
FORCES = (  # on an oscillator; the last ones may make it stick
    "k*x^3",
    "k*sign(x)",
    "k*if(x > 0.2, 1, -x)",
    "k*floor(2*x + 0.3)",
    "k*sign(x(t - 0.7))",
    "k*(x > 0 and y < 0.1)",
    "k*sign(y)",
)
NUDGE = 1e-7


def with_lockdown(model, random):
    """The first group meets less while its cases are above some share of their free peak."""
    peak = reference.project_of(model, method="adaptive", step=1, end=END).simulate()["I0"].max()
    policy = f"if(I0 > {random.uniform(0.1, 0.8) * peak:.3g}, {random.uniform(0.1, 0.8):.2f}, 1)"
    return replace(
        model, equations=model.equations.replace("force0 = ", f"force0 = {policy}*free0; free0 = ")
    )


def point_of_sweep(seed):
    """A sweep's warnings, and whether three of its points are within 1% of single runs."""
    random = np.random.default_rng(seed)
    model = replace(draw(seed).model, order=float(random.choice([1, 1, 0.9, 0.7])))
    model = with_lockdown(model, random) if seed % 2 else model
    project = reference.project_of(model, method="adaptive", step=0.25, end=END)
    rates = [name for name in system(project).model.parameters if name.startswith("k")]
    name = str(random.choice(rates))
    axes = [axis(name, 0.3 * model.parameters[name], 1.5 * model.parameters[name], POINTS)]
    settings = {"variable": "I0", "measures": ["max", "final"], "transient": 0}
    result = analyse(project, "sweep", axes=axes, **settings)
    errors = []
    for row in random.choice(POINTS, 3, replace=False):
        there = project.set({name: result.table[name][row]})
        run = there.with_solver(step=0.02, tolerance=1e-9).simulate()["I0"]
        errors += [result.table["max"][row] / run.max(), result.table["final"][row] / run[-1]]
    return kinds(result), np.abs(np.array(errors) - 1).max() < 0.01


def exponent_of_nearby_runs(seed):
    """The warnings, and whether two runs part over the second half as the exponent says."""
    random = np.random.default_rng(seed)
    lines = ["x' = y", f"y' = -c*y - x - {FORCES[seed % len(FORCES)]} + f*cos(w*t)"]
    ranges = {"c": (0.05, 0.3), "k": (0.1, 0.6), "f": (0.5, 1.5), "w": (0.6, 2)}
    values = {name: random.uniform(*span) for name, span in ranges.items()}
    order = float(random.choice([1, 1, 0.95, 0.8]))
    start = random.uniform(0.3, 1, 2)
    is_delayed = "t - " in lines[1]
    keys = {"history": {"x": start[0]}} if is_delayed else {}
    solver = {"method": "adaptive", "step": 0.1, "end": 30, "tolerance": 1e-12}
    one, other = (
        flow(lines, dict(zip("xy", x, strict=True)), order, values, keys, **solver)
        for x in (start, start + NUDGE * first_directions(2, 1))
    )
    result = analyse(one, "sweep", measures=["lyapunov"])
    apart = states(other) - states(one)
    lengths = [np.linalg.norm([*apart[row], is_delayed * apart[row - 7, 0]]) for row in (150, 300)]
    rate = np.log(lengths[1] / lengths[0]) / 15
    return kinds(result), result.table["lyapunov"][0] == pytest.approx(rate, rel=0.02, abs=0.005)


def outcome(routes, seed):
    try:
        warnings, do_agree = routes(seed)
    except InputError:
        return "refused"
    return "warned" if warnings & DOUBTS else "right" if do_agree else "wrong"


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_of_a_sweep_is_a_single_run(seed):
    assert outcome(point_of_sweep, seed) == "right"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2 * len(FORCES)))
def test_an_exponent_is_the_rate_at_which_nearby_runs_part(seed):
    warnings, do_agree = exponent_of_nearby_runs(seed)
    may_stick = "y" in FORCES[seed % len(FORCES)]
    assert (do_agree and not warnings & DOUBTS) or (may_stick and Kind.NO_EXPONENT in warnings)
