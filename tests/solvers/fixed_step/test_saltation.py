"""Exponents where a right side jumps, and what is said where there can be none."""

import math

import numpy as np
import pytest

from fracgui._dynamics.findings import Kind
from tests.support import analyse, axis, flow, kinds

METHODS = ["euler", "pece", "trapezoid"]
JERK = ["x' = y", "y' = z", "z' = -0.9*z - y - x + sign(x)"]


def measured(project, *measures, **settings):
    return analyse(project, "sweep", measures=list(measures), transient=0, **settings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "stretch"),
    [
        ("if(x < 1, 1, 3)", 3),
        ("if(x < 1, 1, 0.1)", 0.1),
        ("1 + floor(x)", 4),
        ("if(x >= 1, 2, 1)*if(1 < x, 3, 1)", 6),  # two switches at once
        ("if(x*(1 + 9*(x > 1)) > 5, 3, 1)", 3),  # one that throws another
        ("if(x + 9*(t > 1) > 5, 3, 1)", 1),  # thrown by the clock, at which no run is early
    ],
)
def test_a_tangent_stretches_as_the_speed_does(text, stretch, method):
    project = flow(f"x' = {text}", {"x": 0.00037}, method=method, step=0.001, end=2)
    assert math.exp(2 * measured(project, "lyapunov").table["lyapunov"][0]) == pytest.approx(
        stretch
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [0.6, 0.9, 1.4])
def test_with_memory_the_impulse_enters_the_integral(order, method):
    """x = x(0) + (t^q + 2 (t − s)^q)/Γ(q + 1) after the crossing at s."""
    project = flow("x' = if(x < 1, 1, 3)", {"x": 0}, order, method=method, step=0.001, end=3)
    crossing = math.gamma(order + 1) ** (1 / order)
    stretch = 1 + 2 * ((3 - crossing) / crossing) ** (order - 1)
    exponent = measured(project, "lyapunov").table["lyapunov"][0]
    assert math.exp(3 * exponent) == pytest.approx(stretch, rel=0.005)


@pytest.mark.slow
def test_a_delayed_relay_is_periodic():
    project = flow(
        "x' = a*x - sign(x(t - 1))", {"x": 0.3}, 1, {"a": 0.2}, method="adaptive", end=150
    )
    settings = {"axes": [axis("a", 0.1, 0.4, 3)], "measures": ["lyapunov", "regime"]}
    result = analyse(project, "sweep", **settings)
    assert list(result.table["regime"]) == ["period 1"] * 3
    assert np.abs(result.table["lyapunov"]).max() < 0.01
    assert Kind.BELOW_ERROR in kinds(result, "note")


@pytest.mark.slow
def test_chaos_with_a_switch_has_a_zero_exponent_and_the_sum_of_its_trace():
    project = flow(JERK, {"x": 0.1, "y": 1, "z": 0}, method="trapezoid", step=0.01, end=4000)
    table = measured(project, "spectrum").table
    spectrum = [table[f"lyapunov_{k}"][0] for k in (1, 2, 3)]
    assert spectrum[0] == pytest.approx(0.075, abs=0.02) and abs(spectrum[1]) < 0.003
    assert sum(spectrum) == pytest.approx(-0.9, rel=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_back_at_a_switch_is_no_maximum(method):
    speed = "w = if(x > 0.3, 1, 0.1)"
    lines = [speed, "x' = w*(x*(1 - x^2 - y^2) - y)", "y' = w*(y*(1 - x^2 - y^2) + x)"]
    project = flow(lines, {"x": 1, "y": 0}, method=method, step=0.005, end=300)
    table = analyse(project, "sweep", measures=["lyapunov", "regime"]).table
    assert table["regime"][0] == "period 1" and abs(table["lyapunov"][0]) < 0.002


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("lines", "order", "operator"),
    [
        (["x' = y", "y' = -x - sign(y - 0.2)/(1 + 3*abs(y - 0.2))"], 1, "derivative"),  # sticks
        (["x' = y + 2*cos(t)", "y' = -y - 4*sign(x)"], 0.7, "derivative"),  # chatters
        (["x' = 2*cos(t) - x + 0.1*sign(x)", "y' = -y"], 0.9, "caputo-fabrizio"),
    ],
)
def test_what_tangents_cannot_follow_has_no_exponent(lines, order, operator, method):
    keys = {"operator": operator}
    project = flow(lines, {"x": 0.1, "y": 0}, order, None, keys, method=method, end=60)
    result = analyse(project, "sweep", measures=["lyapunov", "regime"], variable="x + y")
    assert Kind.NO_EXPONENT in kinds(result) and not result.table["diverged"][0]
    assert np.isnan(result.table["lyapunov"][0]) and result.table["regime"][0] is None


@pytest.mark.parametrize("order", [0.8, 1])
def test_the_trapezoid_rule_slides(order):
    project = flow("x' = if(x < 1, 1, -3)", {"x": 0}, order, method="trapezoid", step=1e-3, end=3)
    run = project.simulate()
    assert run["t"][-1] == 3 and np.abs(run["x"][1500:] - 1).max() < 5 * 1e-3**order
