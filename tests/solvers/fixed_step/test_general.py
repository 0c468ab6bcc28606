"""The fixed-step methods with local terms, delays, fractal dimensions and orders that vary."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymittagleffler import mittag_leffler
from scipy import special

import fracgui
from fracgui import InputError
from fracgui._solvers.fixed_step.batch import Batch
from fracgui._solvers.trajectory import stepped
from tests.solvers.reference import general_run
from tests.support import axis, system

pytestmark = pytest.mark.filterwarnings("ignore:The iteration is not making good progress")

CF, AB = "caputo-fabrizio", "atangana-baleanu"
USUAL_B = "1 - order + order/gamma(order)"
MODEL_KEYS = ("normalisation", "at_start", "order_at")


def project_of(lines, initial, orders=0.8, operator="derivative", solver=None, **keys):
    lines = [lines] if isinstance(lines, str) else lines
    model = {key: keys.pop(key) for key in MODEL_KEYS if key in keys}
    model |= {"operator": operator, "equations": lines}
    return fracgui.Project(
        lines, initial=initial, orders=orders, solver=solver, model=model, **keys
    )


def run_of(project):
    *_, run = stepped(system(project))
    return run


def form_of(operator):
    def form(q):
        b = 1 - q + q / special.gamma(q)
        return (1 - q) / b, q / b, q if operator == AB else 1 + 0 * q

    return form if operator in (CF, AB) else None


@pytest.mark.parametrize("method", ["pece", "trapezoid"])
@pytest.mark.parametrize(
    ("text", "keys", "end", "value"),
    [
        ("-x", {"operator": AB}, 1, 0.43047479),
        ("-x", {"operator": AB, "normalisation": USUAL_B}, 1, 0.39610654),
        ("-x", {"operator": CF}, 1, math.exp(-2 / 3) / 1.2),
        ("-x", {"operator": CF, "at_start": "continuous"}, 1, math.exp(-2 / 3)),
        ("-x", {"fractal_dimension": 0.9}, 1, 0.39344072),
        ("-x", {"orders": "0.6 + 0.03*t"}, 10, -0.065864),
        ("-x(t - 1)", {}, 2.5, 0.03993507),
    ],
)
def test_known_values(text, keys, end, value, method):
    solver = {"method": method, "step": 1 / 3000, "end": end}
    run = run_of(project_of(f"x' = {text}", {"x": 1}, solver=solver, **keys))
    assert run.x[0, 0] == 1 and run.x[-1, 0] == pytest.approx(value, abs=2e-6)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.sampled_from(["derivative", "difference", CF, AB]),
    st.sampled_from(["euler", "pece", "trapezoid"]),
    st.sampled_from(["constant", "direct", "present", "past"]),
    st.booleans(),
    st.floats(0.3, 0.75),
    st.sampled_from([0, 0.4, 1, 2.5, 7, 40]),
)
def test_every_combination_matches_the_plain_sum(operator, method, kind, continuous, q, lag):
    is_map = operator == "difference"
    h, lag = (1, math.floor(lag)) if is_map else (0.1, lag / 10)
    swing = 0.24 if kind in ("present", "past") else 0
    project = project_of(
        ["x' = 0.2*(-x*y(t - a) + cos(t))", "y' = 0.3*(sin(x(t - 3*h)) - y)"],
        {"x": 1, "y": 2},
        {"x": f"q + {swing}*sin(t)" if swing else q, "y": 0.9},
        operator,
        {"steps": 25, "method": method, "step": h, "end": 25 * h}
        | {"memory": "direct" if kind == "direct" else "fast"},
        parameters={"a": lag, "h": h, "q": q},
        history={"y": "2 + t/10"},
        normalisation=USUAL_B,
        at_start="continuous" if continuous else "jump",
        order_at="past" if kind == "past" else "present",
    )
    expected = general_run(
        lambda t, v, a, b: np.array(
            [0.2 * (math.cos(t) - v[0] * a[1]), 0.3 * (math.sin(b[0]) - v[1])]
        ),
        [1, 2],
        lambda t: np.array([q + swing * math.sin(t), 0.9]),
        h,
        25,
        "difference" if is_map else method,
        form=form_of(operator),
        past=kind == "past",
        continuous=continuous,
        lags=(lag, 3 * h),
        history=lambda t: np.array([1, 2 + t / 10]),
    )
    np.testing.assert_allclose(run_of(project).x, expected, atol=2e-9)


@pytest.mark.slow
@pytest.mark.parametrize("order", [0.02, 0.5, 0.97, 1])
@pytest.mark.parametrize("operator", ["derivative", "difference"])
def test_the_weights_of_a_varying_order_hold_over_a_long_run(order, operator):
    solver = {"steps": 100_000, "step": 0.001, "end": 100}
    runs = [
        run_of(project_of("x' = 1 + sin(t)", {"x": 0}, orders, operator, solver))
        for orders in (order, f"{order} + 0*t")
    ]
    np.testing.assert_allclose(runs[1].x, runs[0].x, rtol=1e-9, atol=1e-9 * runs[0].x.max())


@pytest.mark.parametrize("orders", [0.7, "0.7 + 0*t"])
@pytest.mark.parametrize("operator", ["derivative", CF, AB])
def test_phases_make_the_state_jump_as_the_integral_form_says(operator, orders):
    phases = [{"start": 1, "parameters": {"a": -2}}, {"start": 2, "restart": True}]
    solver = {"step": 0.1, "start": -1, "end": 3}
    run = run_of(
        project_of("x' = a", {"x": 0}, orders, operator, solver, parameters={"a": 1}, phases=phases)
    )
    local, gain, kernel = (
        (0, 1, 0.7) if operator == "derivative" else (0.3, 0.7, 1 if operator == CF else 0.7)
    )

    def response(t):
        return (t > 1e-9) * local + gain * np.maximum(t, 0) ** kernel / math.gamma(kernel + 1)

    before = np.minimum(run.t, 2)
    exact = response(before + 1) - 3 * response(before - 1) - 2 * response(run.t - 2)
    np.testing.assert_allclose(run.x[:, 0], exact, atol=1e-9)


@pytest.mark.parametrize("start", [0, 1e-5, 0.5])
@pytest.mark.parametrize(("method", "error"), [("euler", 2e-3), ("pece", 2e-5)])
def test_the_fractal_factor_is_integrated_and_not_sampled(start, method, error):
    solver = {"method": method, "step": 0.002, "start": start, "end": start + 2}
    run = run_of(project_of("x' = 1", {"x": 0}, 0.7, solver=solver, fractal_dimension=0.5))
    t = run.t[-1]
    exact = 0.5 * t**0.2 * special.beta(0.5, 0.7) * special.betaincc(0.5, 0.7, start / t)
    assert run.x[-1, 0] == pytest.approx(exact / math.gamma(0.7), rel=error)


def test_a_history_that_misses_the_initial_value_keeps_the_order_of_convergence():
    for lag in (1, 1.004):
        keys = {"history": {"x": 0}, "parameters": {"tau": lag}, "solver": {"end": 1.8}}
        run = run_of(project_of("x' = -x(t - tau)", {"x": 1}, **keys))
        assert run.x[-1, 0] == pytest.approx(1 - (1.8 - lag) ** 0.8 / math.gamma(1.8), abs=2e-5)


def test_a_delayed_definition_delays_its_states_and_its_time():
    lines = ["x' = -rate(t - 1)", "rate = t*x + x(t - 0.5)"]
    written_out = "x' = -((t - 1)*x(t - 1) + x(t - 1.5))"
    first, second = (project_of(each, {"x": 1}, solver={"end": 4}) for each in (lines, written_out))
    np.testing.assert_allclose(run_of(first).x, run_of(second).x, atol=1e-12)
    x = run_of(first).x[:, 0]
    rate = run_of(first).values("rate")
    assert rate[[10, 300]] == pytest.approx([0.1 * x[10] + 1, 3 * x[300] + x[250]])


def test_the_lagged_scheme_of_papers_blows_up_where_the_implicit_one_is_right():
    project = project_of("x' = -6*x", {"x": 1}, 0.8, AB, {"end": 30})
    assert run_of(project.with_solver(method="euler")).diverged
    exact = mittag_leffler(-4.8 / 2.2 * 30**0.8, 0.8, 1.0).real / 2.2
    assert run_of(project).x[-1, 0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("text", ["10*x", "t*x"])
def test_a_singular_local_term_is_named(text):
    assert "singular" in project_of(f"x' = {text}", {"x": 1}, 0.8, CF).simulate().warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"operator": AB},
        {"operator": CF, "at_start": "continuous"},
        {"fractal_dimension": 0.9},
        {"orders": "0.9 + 0.05*sin(t)"},
        {"orders": "0.9 + 0.05*sin(t)", "order_at": "past", "operator": AB},
    ],
    ids=range(5),
)
def test_the_exponent_is_the_separation_of_two_runs_and_lanes_are_independent(keys):
    lines = ["x' = 0.4*x(t - tau) + 0.1*sin(y)", "y' = 0.2*x - y"]
    keys = {
        "parameters": {"tau": 1},
        "history": {"x": 0},
        "solver": {"step": 0.05, "end": 30},
    } | keys
    project = project_of(lines, {"x": 1e-8, "y": 0}, **keys)
    x = run_of(project).x
    sizes = [math.hypot(*x[n], x[n - 20, 0]) for n in (300, 600)]
    found = project.analyse("sweep", measures=["spectrum"], options={"interval": 0.35})
    # The tangent starts in another direction, whose share fades only as a power of time.
    assert found["lyapunov_1"][0] == pytest.approx(math.log(sizes[1] / sizes[0]) / 15, rel=0.02)

    lags = np.array([0.37, 5, 0, 2.5, 0.01, 0.37])
    together, alone = (Batch(system(project), {"tau": each}) for each in (lags, lags[:1]))
    for until in (7, 100, 600):
        list(together.advance(until))
    list(alone.advance(600))
    assert together.x[0].tolist() == together.x[5].tolist() == alone.x[0].tolist()


def test_mackey_and_glass_find_chaos_at_a_long_delay():
    text = "x' = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"
    keys = {"parameters": {"tau": 17}, "solver": {"step": 0.1, "end": 40_000}}
    project = project_of(text, {"x": 1.2}, 1, **keys)
    found = project.analyse("sweep", axes=[axis("tau", 3, 17, 3)], measures=["lyapunov", "regime"])
    assert found["regime"].tolist() == ["fixed point", "period 1", "chaos"]
    assert 0.004 < found["lyapunov"][2] < 0.007


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("-x", {"operator": CF, "orders": 1.2}, "at most 1 for the Caputo–Fabrizio"),
        ("-x", {"operator": AB, "fractal_dimension": 0.9}, "solver.start above 0"),
        ("-x", {"orders": 0.4, "fractal_dimension": 0.5}, "add up to more than 1"),
        ("-x", {"operator": "difference", "fractal_dimension": 0.9}, "a map has none"),
        ("-x", {"operator": AB, "normalisation": "beta"}, "only on 'order'"),
        ("-x", {"operator": AB, "normalisation": "order - 0.9"}, "above 0"),
        ("-x", {"orders": "0.9 + t/100"}, "at most 1 at all times"),
        ("-x", {"operator": CF, "solver": {"method": "hybrid"}}, "hybrid method does not cover"),
        ("-x", {"solver": {"start": 30}}, "must come after the start"),
        ("-x(t + 1)", {}, "looks into the future"),
        ("-x(t - 1.5)", {"operator": "difference"}, "whole number"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(text, keys, message):
    with pytest.raises(InputError, match=message):
        project_of(f"x' = {text}", {"x": 1}, **keys)
