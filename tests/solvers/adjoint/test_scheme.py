"""Runs under given controls against the textbook sums, and their gradient against differences."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from fracgui._solvers.adjoint.equations import equations_of
from fracgui._solvers.adjoint.modes import modes_for
from fracgui._solvers.adjoint.scheme import Scheme
from fracgui._solvers.trajectory import evolve
from tests.solvers.reference import derivative_run, difference_run, general_run
from tests.support import flow, system, with_keys

MODEL = """
new = beta*(1 - u)*S*I
S' = 0.1*(1 - S) - new - v*S
I' = new - 0.3*I
"""
DELAYED = MODEL.replace("I' = new - 0.3*I", "I' = new(t - tau) - 0.3*I(t - 0.03)")
START = [0.8, 0.2]
H = 0.1
STEPS = 30
WAVE = "0.8 + 0.15*sin(t)"
PHASES = [
    {"start": 1, "parameters": {"beta": 0.4}},
    {"start": 2, "parameters": {"beta": 1.1}, "restart": True},
]


def project(operator="derivative", orders=0.8, equations=MODEL, model=None, solver=None, **keys):
    values = {"beta": 0.9, "u": 0.1, "v": 0.05, "tau": 0.47} | keys.pop("parameters", {})
    solver = {"method": "trapezoid", "step": H, "end": STEPS * H, "steps": STEPS} | (solver or {})
    made = flow(equations, dict(zip("SI", START, strict=True)), orders, values, **solver)
    text = made.to_dict()["model"] | {"operator": operator} | (model or {})
    return with_keys(made, model=text, **keys)


def scheme_of(project, controls=("u", "v"), cost="I^2 + u^2*S + v*exp(-t)", final_cost="S*I"):
    run = system(project)
    return Scheme(run, equations_of(run.model, controls, cost, final_cost, ()))


def nothing():
    pass


def controls_at(t):
    return 0.3 + 0.2 * np.sin(2 * t), 0.1 + 0.1 * np.cos(t)


def rates(t, x):
    u, v = controls_at(t)
    new = 0.9 * (1 - u) * x[0] * x[1]
    return np.array([0.1 * (1 - x[0]) - new - v * x[0], new - 0.3 * x[1]])


def rows(scheme, controls=None):
    if controls is None:
        controls = np.column_stack(controls_at(scheme.nodes.t))
    run = scheme.run(controls, nothing)
    return scheme.nodes.interpolated(run.x, np.arange(scheme.system.steps + 1.0), before=True)


@settings(max_examples=25)
@given(st.floats(0.01, 2), st.booleans())
def test_the_modes_add_up_to_the_kernel(order, is_map):
    modes = modes_for(is_map, 10_000)
    lags = np.unique(np.geomspace(1, 10_000, 40).round())
    powers = modes.kept ** lags[:, None]
    strengths = modes.strengths(np.array([order]))[0]
    if is_map:
        found = powers @ (strengths * modes.ahead)
        exact = np.exp(special.gammaln(lags + order) - special.gammaln(lags + 1))
    else:
        found = powers @ strengths
        exact = lags ** (order - 1)
    np.testing.assert_allclose(found, exact / math.gamma(order), rtol=3e-7)


@pytest.mark.parametrize("orders", [(0.6, 0.95), (1, 1), (1.4, 0.3), (2, 1.01)])
def test_a_derivative_and_a_map_follow_the_direct_sums(orders):
    keys = {"orders": dict(zip("SI", orders, strict=True)), "initial_slopes": {"S": -0.01}}
    slopes = np.array([-0.01, 0])
    exact = derivative_run(rates, START, orders, H, STEPS, "trapezoid", slopes)
    np.testing.assert_allclose(rows(scheme_of(project(**keys))), exact, atol=1e-7)
    exact = difference_run(rates, START, orders, 8, slopes)
    found = rows(scheme_of(project("difference", solver={"steps": 8}, **keys)))
    np.testing.assert_allclose(found, exact, atol=1e-6)


@pytest.mark.filterwarnings("ignore:The iteration is not making good progress")
@pytest.mark.parametrize("order_at", ["present", "past"])
@pytest.mark.parametrize(
    ("operator", "form"),
    [
        ("derivative", None),
        ("difference", None),
        ("caputo-fabrizio", lambda q: (1 - q, q, 1 + 0 * q)),
        ("atangana-baleanu", lambda q: (1 - q, q, q)),
    ],
)
def test_an_order_that_varies_follows_the_direct_sums(operator, form, order_at):
    step, method = (1, "difference") if operator == "difference" else (H, "trapezoid")
    exact = general_run(
        rates,
        START,
        lambda t: np.full(2, 0.8 + 0.15 * math.sin(t)),
        step,
        12,
        method,
        form=form,
        past=order_at == "past",
    )
    found = rows(scheme_of(project(operator, WAVE, model={"order_at": order_at})))
    np.testing.assert_allclose(found[:13], exact, atol=1e-7)


CASES = {
    "order 1": {"orders": 1},
    "unequal orders": {"orders": {"S": 0.6, "I": 1.3}},
    "map": {"operator": "difference"},
    "map with phases": {"operator": "difference", "phases": PHASES},
    "delayed map": {"operator": "difference", "equations": DELAYED.replace("0.03", "0")}
    | {"parameters": {"tau": 2}},
    "Caputo-Fabrizio": {"operator": "caputo-fabrizio", "phases": PHASES},
    "Atangana-Baleanu": {"operator": "atangana-baleanu", "phases": PHASES}
    | {"model": {"at_start": "continuous", "normalisation": "1 - order + order/gamma(order)"}},
    "phases": {"phases": [*PHASES, {"start": 2.5, "orders": {"I": 0.5}}]},
    "present order": {"orders": WAVE, "phases": PHASES},
    "past order": {"orders": WAVE, "model": {"order_at": "past"}},
    "delays": {"equations": DELAYED, "history": {"I": "0.1 + t/10"}},
    "tie": {"parameters": {"beta": "0.9 - v^2"}},
    "early start": {"solver": {"start": -1}},
    "fractal": {"fractal_dimension": 0.8},
    "fractal with a local term": {"operator": "atangana-baleanu", "fractal_dimension": 0.8}
    | {"solver": {"start": 0.5}},
}


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_agrees_with_differences(case):
    scheme = scheme_of(project(**CASES[case]))
    controls = np.random.default_rng(0).uniform(0, 0.4, scheme.idle.shape)
    gradient = scheme.gradient(scheme.run(controls, nothing), nothing)
    differences = np.zeros_like(gradient)
    for place in np.ndindex(controls.shape):
        nudge = np.zeros_like(controls)
        nudge[place] = 1e-4
        above, below = (scheme.run(controls + sign * nudge, nothing).cost for sign in (1, -1))
        differences[place] = (above - below) / 2e-4
    assert np.abs(gradient).max() > 1e-3
    np.testing.assert_allclose(gradient, differences, atol=2e-8)


@pytest.mark.parametrize("case", [name for name in CASES if "fractal" not in name])
def test_idle_controls_give_the_ordinary_run(case):
    plain = project(**CASES[case])
    scheme = scheme_of(plain)
    *_, ordinary = evolve(system(plain))
    np.testing.assert_allclose(rows(scheme, scheme.idle), ordinary.x, atol=1e-7)


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"fractal_dimension": 0.9}, 0.39344072),
        ({"operator": "atangana-baleanu"}, 0.43047479),
        ({"operator": "caputo-fabrizio"}, 0.42784760),
    ],
)
def test_relaxation_reaches_its_known_value(keys, exact):
    decay = flow("x' = -u*x", {"x": 1}, 0.8, {"u": 1}, keys, step=0.001, end=1)
    scheme = scheme_of(decay, ("u",), "x", "0")
    assert rows(scheme, scheme.idle)[-1, 0] == pytest.approx(exact, abs=2e-6)


def test_a_delayed_definition_delays_its_control():
    late = flow("push = u*x\nx' = 0\ny' = push(t - 1)", {"x": 1, "y": 0}, 1, {"u": 5}, end=3)
    scheme = scheme_of(late, ("u",), "y", "0")
    assert rows(scheme, scheme.nodes.t[:, None])[-1, 1] == pytest.approx(5 + 2**2 / 2, abs=1e-9)


def test_a_state_of_order_one_keeps_its_digits_as_it_dwindles():
    dip = flow("x' = u*x", {"x": 1}, 1, {"u": 0}, step=0.002, end=100)
    scheme = scheme_of(dip, ("u",), "x", "0")
    x = rows(scheme, -2 * np.cos(np.pi * scheme.nodes.t[:, None] / 100))[:, 0]
    assert x.min() == pytest.approx(math.exp(-200 / math.pi), rel=1e-3, abs=0)
    assert x[-1] == pytest.approx(1, rel=1e-3)
