"""The adaptive solver beyond Caputo from t = 0. Ten tolerances is the promise."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import gamma, gammaln

from fracgui import InputError
from fracgui._solvers.fates import RUNNING, SINGULAR, UNDEFINED
from fracgui._solvers.trajectory import evolve
from tests.solvers.adaptive.test_caputo import assert_within, ramp, relaxation
from tests.support import flow, system

CAPUTO = "derivative"
CF = "caputo-fabrizio"
AB = "atangana-baleanu"
MODEL_KEYS = ("at_start", "order_at", "normalisation")
SOLVER_KEYS = ("start", "end", "step", "tolerance")


def attempt(lines, initial, orders=1.0, operator=CAPUTO, parameters=None, **keys):
    lines = [lines] if isinstance(lines, str) else lines
    model = {key: keys.pop(key) for key in MODEL_KEYS if key in keys}
    solver = {"end": 5, "step": 0.05} | {key: keys.pop(key) for key in SOLVER_KEYS if key in keys}
    keys["model"] = model | {"operator": operator, "equations": lines}
    *_, run = evolve(
        system(flow(lines, initial, orders, parameters, keys, method="adaptive", **solver))
    )
    return run


def solve(*arguments, **keys):
    run = attempt(*arguments, **keys)
    assert run.fate == RUNNING
    assert run.effort.doubtful_at is None
    assert run.t[-1] == run.system.end
    return run


def form(operator, order):
    """The local term, the gain and the kernel, with B = 1."""
    if operator == CAPUTO:
        return 0 * order, 1 + 0 * order, order
    return 1 - order, order, order if operator == AB else 1 + 0 * order


def step_response(t, operator, order):
    """x − x(0) where f steps from 0 to 1 at t = 0. A row on the jump is before it."""
    local, gain, kernel = form(operator, order)
    t = np.round(t, 12)
    return local * (t > 0) + gain * ramp(t, kernel)


def linear(t, rate, operator, order, at_start="jump"):
    """The solution of f = −rate·x from 1."""
    local, gain, kernel = form(operator, order)
    first = 1 / (1 + local * rate) if at_start == "jump" else 1.0
    return np.where(t > 0, first * relaxation(gain * rate / (1 + local * rate), kernel, t), 1.0)


def delayed_linear(t, rate, lag, operator, order):
    """The solution of f = −rate·x(t − lag) with the history 1, by the method of steps."""
    local, gain, kernel = form(operator, order)
    x = np.ones(len(t))
    for n in range(1, math.ceil(t[-1] / lag) + 1):
        since = np.round(t - (n - 1) * lag, 12)
        for k in range(n + 1):
            weight = (-rate) ** n * math.comb(n, k) * local ** (n - k) * gain**k
            x += weight * (since > 0) * ramp(since, k * kernel)
    return x


# The start


@pytest.mark.parametrize("start", [-7.3, -2, 1e-9, 2020])
@pytest.mark.parametrize("order", [0.2, 1, 1.5])
def test_the_memory_begins_at_the_start(start, order):
    end = max(start + 5, 1)
    lines = ["x' = -x", f"y' = t > {start + 2}"]
    run = solve(lines, {"x": 1, "y": 0}, order, start=start, end=end)
    since = run.t - start
    exact = [relaxation(1, order, since), step_response(since - 2, CAPUTO, order)]
    assert_within(run.x, np.column_stack(exact))


# A local term


@pytest.mark.parametrize(
    ("operator", "keys", "value"),
    [
        (AB, {}, 0.43047479),
        (AB, {"normalisation": "1 - order + order/gamma(order)"}, 0.39610654),
        (CF, {}, 0.42784760),
        (CF, {"at_start": "continuous"}, 0.51341712),
        (CAPUTO, {"fractal_dimension": 0.9}, 0.39344072),
    ],
)
def test_reference_values(operator, keys, value):
    run = solve("x' = -x", {"x": 1}, 0.8, operator, end=1, **keys)
    assert run.x[-1, 0] == pytest.approx(value, abs=1e-8)


@given(
    st.sampled_from([CF, AB]),
    st.sampled_from(["jump", "continuous"]),
    st.lists(st.floats(0.1, 1), min_size=2, max_size=2),
    st.sampled_from([-0.5, 1, 30, 1e4]),
    st.sampled_from([1e-4, 1e-8, 1e-12]),
)
def test_relaxation_with_a_local_term(operator, at_start, orders, rate, tolerance):
    run = solve(
        ["x' = -k*x", "y' = -y"],
        {"x": 1, "y": 1},
        dict(zip("xy", orders, strict=True)),
        operator,
        {"k": rate},
        at_start=at_start,
        tolerance=tolerance,
    )
    for x, k, order in zip(run.x.T, (rate, 1), orders, strict=True):
        assert_within(x, linear(run.t, k, operator, order, at_start), tolerance)
    assert run.effort.steps < 3000


@pytest.mark.parametrize("at_start", ["jump", "continuous"])
def test_a_caputo_fabrizio_epidemic_matches_its_ordinary_equation_digit_for_digit(at_start):
    orders = np.array([0.9, 0.7])
    local = 1 - orders

    def f(x):
        return np.array([-1e-8 * x[0] * x[1], 1e-8 * x[0] * x[1] - 0.2 * x[1]])

    def rates(t, logs):
        s, i = x = np.exp(logs)
        slopes = np.array([[-1e-8 * i, -1e-8 * s], [1e-8 * i, 1e-8 * s - 0.2]])
        matrix = np.eye(2) - local[:, None] * slopes * x / x[:, None]
        return np.linalg.solve(matrix, orders * f(x) / x)

    first = initial = np.array([6e7, 10.0])
    for _ in range(100 if at_start == "jump" else 0):
        first = initial + local * f(first)
    lines = ["S' = -1e-8*S*I", "I' = 1e-8*S*I - 0.2*I"]
    run = solve(
        lines, {"S": 6e7, "I": 10}, {"S": 0.9, "I": 0.7}, CF, at_start=at_start, step=5, end=2000
    )
    peer = solve_ivp(rates, (0, 2000), np.log(first), "DOP853", run.t, rtol=1e-13, atol=1e-13)
    assert run.x[-1, 1] < 1e-80
    np.testing.assert_allclose(run.x[1:], np.exp(peer.y.T[1:]), rtol=1e-7)


@pytest.mark.parametrize("order", [0.3, 0.8])
def test_a_nonlinear_atangana_baleanu_problem_with_a_known_solution(order):
    exact = f"(1 + {1 - order}*t + {order / math.gamma(order + 2)}*t^{order + 1})"
    run = solve(f"x' = t + 100*({exact}^3 - x^3)", {"x": 1}, order, AB)
    assert_within(run.x[:, 0], 1 + (1 - order) * run.t + order * ramp(run.t, order + 1))


@pytest.mark.parametrize("operator", [CF, AB])
@pytest.mark.parametrize("at_start", ["jump", "continuous"])
def test_the_state_jumps_at_switches_and_phases(operator, at_start):
    phases = [
        {"start": 2, "parameters": {"a": 3}},
        {"start": 4.01, "parameters": {"a": 5}, "orders": {"x": 0.4}},
    ]
    text = "x' = a + if(t < 1, 0, -2)"
    run = solve(text, {"x": 0}, 0.7, operator, {"a": 1}, phases=phases, at_start=at_start)
    t = np.minimum(run.t, 4.01)
    exact = sum(k * step_response(t - at, operator, 0.7) for at, k in {0: 1, 1: -2, 2: 2}.items())
    exact += 3 * step_response(run.t - 4.01, operator, 0.4)
    if at_start == "continuous":
        exact -= 0.3 * (run.t > 0) + 3 * 0.6 * (run.t > 4.01)
    assert_within(run.x[:, 0], exact)


@pytest.mark.parametrize("operator", [CF, AB])
def test_a_jump_carries_the_state_past_a_threshold_or_holds_it_there(operator):
    run = solve("x' = if(x < 1, 1, 3)", {"x": 0}, 0.7, operator)
    crossing = brentq(lambda t: 0.3 + 0.7 * ramp(t, form(operator, 0.7)[2]) - 1, 0, 5, xtol=1e-14)
    exact = step_response(run.t, operator, 0.7) + 2 * step_response(run.t - crossing, operator, 0.7)
    assert_within(run.x[:, 0], exact)
    for text in ("if(x < 1, 1, -1)", "1 - 2*floor(x)"):
        for first in (0, 0.9):
            run = solve(f"x' = {text}", {"x": first}, 0.7, operator)
            assert_within(run.x[:, 0], np.minimum(first + step_response(run.t, operator, 0.7), 1))
            assert run.effort.slides


def test_the_jump_keeps_to_the_branch_of_the_initial_value():
    """x = 1 + 0.2·x² has the roots 1.38 and 3.62. The first then runs into the fold at 2.5."""
    run = attempt("x' = x^2", {"x": 1}, 0.8, CF, step=1e-3)
    first = (5 - math.sqrt(5)) / 2

    def time(x):
        return (1 / first - 1 / x - 0.4 * np.log(x / first)) / 0.8

    assert run.fate == SINGULAR
    assert run.t[-1] == pytest.approx(time(2.5), abs=1e-3)
    np.testing.assert_allclose(time(run.x[1:, 0]), run.t[1:], atol=1e-8)


@settings(max_examples=30)
@given(st.sampled_from([CF, AB]), st.floats(0.76, 0.98), st.sampled_from([1e-4, 1e-8, 1e-12]))
def test_a_fold_is_always_named_as_the_cause(operator, order, tolerance):
    run = attempt("x' = x^2", {"x": 1}, order, operator, tolerance=tolerance)
    assert run.fate == SINGULAR


@pytest.mark.parametrize("operator", [CF, AB])
@pytest.mark.parametrize("at_start", ["jump", "continuous"])
@pytest.mark.parametrize(
    ("lines", "last"),
    [
        (["x' = 10*x", "y' = 0"], 0),
        (["x' = 5*x", "y' = 0"], 0),
        (["x' = 11*x", "y' = 11*y"], 0),
        (["x' = if(t < 1, -x, 10*x)", "y' = 0"], 1),
        (["x' = 0", "y' = 4.9*t*(y - 1)"], 1),
    ],
)
def test_a_singular_local_term_stops_the_run(lines, last, operator, at_start):
    run = attempt(lines, {"x": 1, "y": 1}, 0.8, operator, at_start=at_start)
    assert (run.fate, run.t[-1]) == (SINGULAR, last)


# Delays


@pytest.mark.parametrize("operator", [CAPUTO, CF, AB])
@pytest.mark.parametrize("order", [0.2, 0.8, 1])
@pytest.mark.parametrize(("lag", "tolerance"), [(1, 1e-12), (0.3, 1e-8), (0.777, 1e-4)])
def test_a_delay_matches_the_method_of_steps(operator, order, lag, tolerance):
    run = solve(f"x' = -x(t - {lag})", {"x": 1}, order, operator, end=4, tolerance=tolerance)
    assert_within(run.x[:, 0], delayed_linear(run.t, 1, lag, operator, order), tolerance)


@pytest.mark.parametrize("operator", [CAPUTO, CF, AB])
@pytest.mark.parametrize("rate", [1, 1e4])
def test_a_lag_of_zero_is_no_delay(operator, rate):
    run = solve("x' = -k*x(t - lag)", {"x": 1}, 0.7, operator, {"k": rate, "lag": 0})
    assert_within(run.x[:, 0], linear(run.t, rate, operator, 0.7))


@pytest.mark.parametrize(("rate", "lag"), [(1, 1e-2), (1, 1e-7), (1e4, 1e-5)])
def test_a_lag_shorter_than_the_steps(rate, lag):
    text = f"x' = cos(t) - {rate}*(x(t - {lag}) - sin(t - {lag}))"
    run = solve(text, {"x": 0}, history={"x": "sin(t)"}, end=100, step=0.25)
    assert_within(run.x[:, 0], np.sin(run.t))
    assert run.effort.steps < 300  # any right side with a t in it takes 200


@pytest.mark.parametrize("operator", [CAPUTO, CF, AB])
def test_a_history_that_jumps_and_differs_from_the_initial_value(operator):
    lines = ["x' = 0", "y' = x(t - 1.5) + 2*x(t - 0.7)"]
    history = {"x": "if(t < -1.3, 1, 4)"}
    run = solve(lines, {"x": -1, "y": 0}, 0.4, operator, history=history, start=-1)
    jumps = {-1: 3, -0.6: 6, 0.2: 3, -0.3: -10, 0.5: -5}
    exact = sum(size * step_response(run.t - at, operator, 0.4) for at, size in jumps.items())
    assert_within(run.x[:, 1], exact)


@pytest.mark.parametrize("operator", [CAPUTO, AB])
def test_a_switch_on_a_delayed_state_and_a_phase_that_changes_the_lag(operator):
    lines = ["x' = 1", "y' = x(t - lag) > 1"]
    phases = [{"start": 3, "parameters": {"lag": 2.5}}]
    orders = {"x": 1, "y": 0.5}
    run = solve(lines, {"x": 0, "y": 0}, orders, operator, {"lag": 0.51}, phases=phases)
    jumps = {1.51: 1, 3: -1, 3.5: 1}
    exact = sum(size * step_response(run.t - at, operator, 0.5) for at, size in jumps.items())
    is_clear = np.abs(run.t - 3.5) > 1e-9
    assert_within(run.x[is_clear, 1], exact[is_clear])


def by_steps(rates, initial, lag, t, method="DOP853"):
    """scipy's solution of x′ = rates(x, x(t − lag)) with a constant history."""
    x = np.empty((len(t), len(initial)))

    def earlier(_):
        return initial

    for begin in np.arange(0, t[-1], lag):
        earlier = solve_ivp(
            lambda s, y, earlier=earlier: rates(y, earlier(s - lag)),
            (begin, begin + lag),
            earlier(begin),
            method,
            dense_output=True,
            rtol=1e-13,
            atol=1e-14,
        ).sol
        rows = (t >= begin) & (t <= begin + lag)
        x[rows] = earlier(t[rows]).T
    return x


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "initial", "lag", "end", "rates", "method"),
    [
        (
            ["x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"],
            {"x": 1.2},
            17,
            300,
            lambda x, old: 0.2 * old[0] / (1 + old[0] ** 10) - 0.1 * x,
            "DOP853",
        ),
        (
            ["S' = -1e-8*S*I(t - 5)", "I' = 1e-8*S*I(t - 5) - 0.2*I"],
            {"S": 6e7, "I": 1},
            5,
            300,
            lambda x, old: [-1e-8 * x[0] * old[1], 1e-8 * x[0] * old[1] - 0.2 * x[1]],
            "DOP853",
        ),
        (
            ["x' = -1e4*(x - cos(x(t - 1)))"],
            {"x": 0},
            1,
            8,
            lambda x, old: -1e4 * (x - np.cos(old[0])),
            "LSODA",
        ),
    ],
    ids=["Mackey-Glass", "SIR", "stiff"],
)
def test_delays_at_order_1_match_scipy(lines, initial, lag, end, rates, method):
    run = solve(lines, initial, end=end, step=end / 500)
    assert_within(run.x, by_steps(rates, np.array([*initial.values()], float), lag, run.t, method))
    assert run.effort.steps < 600


def test_a_long_run_forgets_what_no_lag_reaches():
    text = f"x' = -{math.pi / 2}*x(t - 1)"
    run = solve(text, {"x": 1}, history={"x": "cos(pi*t/2)"}, end=3000, step=0.7)
    assert_within(run.x[:, 0], np.cos(math.pi * run.t / 2))
    assert run.effort.steps > 3000


def test_a_narrow_spike_in_the_history_is_not_stepped_over():
    history = {"x": "exp(-((t + 31)/0.05)^2)"}
    run = solve(["x' = 0", "y' = x(t - 100)"], {"x": 0, "y": 1}, history=history, end=1000, step=1)
    assert_within(run.x[-1, 1], 1 + 0.05 * math.sqrt(math.pi))


@pytest.mark.parametrize(
    ("history", "integral"),
    [
        ("1 + tanh(10*(t + 5))", 10),
        ("1 - cos(t/1e4)", 1e6 / 6e8 - 1e10 / 120e16),
        ("exp(10*t)", 0.1),
    ],
)
def test_a_history_whose_tails_are_only_rounding(history, integral):
    lines = ["x' = 0", "y' = x(t - 100)"]
    run = solve(lines, {"x": 0, "y": 0}, history={"x": history}, end=120, step=1)
    assert_within(run.x[-1, 1], integral)


def test_a_history_without_a_value_is_refused_or_stops_the_run():
    with pytest.raises(InputError, match=r"history\.x has no value"):
        attempt("x' = -x(t - 2)", {"x": 1}, history={"x": "sqrt(-1.01 - t)"})
    run = attempt("x' = -x(t - 2)", {"x": 1}, history={"x": "sqrt(abs(t + 1.015) - 0.002)"})
    assert (run.fate, run.t[-1]) == (UNDEFINED, 0.95)


# The fractal dimension


@pytest.mark.parametrize(
    ("order", "dimension"),
    [(0.8, 0.9), (0.5, 0.6), (0.5, 0.501), (0.95, 0.06), (0.12, 0.9), (1, 0.05), (1.5, 0.1)],
)
@pytest.mark.parametrize("tolerance", [1e-5, 1e-11])
def test_the_fractal_factor_is_integrated_from_0(order, dimension, tolerance):
    run = solve("x' = -x/2", {"x": 1}, order, fractal_dimension=dimension, tolerance=tolerance)
    power = order + dimension - 1
    term = exact = np.ones(len(run.t))
    for k in range(400):
        ratio = math.exp(gammaln(dimension + k * power) - gammaln(dimension + k * power + order))
        term = -term * dimension / 2 * ratio * run.t**power
        exact = exact + term
    assert_within(run.x[:, 0], exact, tolerance)


def test_a_fractal_dimension_too_small_to_follow_is_said():
    assert attempt("x' = -x", {"x": 1}, fractal_dimension=0.005).effort.doubtful_at == 0


@pytest.mark.parametrize("start", [1e-12, 0.5])
def test_a_fractal_dimension_with_a_local_term(start):
    run = solve("x' = -x", {"x": 1}, 0.8, CF, fractal_dimension=0.7, start=start)

    def factor(t):
        return 0.7 * t**-0.3

    def decay(u):
        return 0.8 * math.exp(u) / (1 / factor(math.exp(u)) + 0.2)

    t = run.t[1::10]
    base = [math.exp(-quad(decay, math.log(start), math.log(s), epsrel=1e-12)[0]) for s in t]
    assert_within(run.x[1::10, 0], base / (1 + 0.2 * factor(t)))


# Orders that vary


def integral_form(t, operator, order, f, order_at, breaks=()):
    """x − x(0) for a known f, by quadrature in log(t − s)."""
    local = form(operator, order(t))[0]

    def integrand(u):
        s = t - math.exp(u)
        _, gain, kernel = form(operator, order(t if order_at == "present" else min(s, t)))
        return gain * math.exp(u * kernel) / gamma(kernel) * f(max(s, 0))

    points = [-100, -20, -3, *(math.log(t - at) for at in breaks if at < t)]
    options = {"points": points, "epsabs": 1e-13, "epsrel": 1e-13, "limit": 200}
    return local * f(t) + quad(integrand, -300, math.log(t), **options)[0]


ORDERS = {
    "0.6 + 0.03*t": lambda t: 0.6 + 0.03 * t,
    "0.6 + 0.4*cos(t)": lambda t: 0.6 + 0.4 * math.cos(t),
    "min(1, 0.5 + 0.2*t)": lambda t: min(1, 0.5 + 0.2 * t),
    "if(t < 2.5, 0.9, 0.3)": lambda t: 0.9 if t < 2.5 else 0.3,
    "if(t < 2.5, 1, 0.7)": lambda t: 1 if t < 2.5 else 0.7,
    "if(t < 2.5, 0.5 + 0.2*t, 0.4)": lambda t: 0.5 + 0.2 * t if t < 2.5 else 0.4,
}


@pytest.mark.slow
@pytest.mark.parametrize("operator", [CAPUTO, CF, AB])
@pytest.mark.parametrize("order_at", ["present", "past"])
@pytest.mark.parametrize("text", ORDERS)
def test_a_varying_order_matches_quadrature(operator, order_at, text):
    lines = ["x' = 2 + sin(t)", "y' = -y"]
    run = solve(
        lines,
        {"x": 0, "y": 1},
        {"x": text, "y": 0.6},
        operator,
        order_at=order_at,
        step=0.37,
        tolerance=1e-11,
    )
    exact = [
        integral_form(t, operator, ORDERS[text], lambda s: 2 + math.sin(s), order_at, [2.5])
        for t in run.t[1:]
    ]
    assert_within(run.x[1:, 0], np.array(exact), 1e-11)
    assert_within(run.x[:, 1], linear(run.t, 1, operator, 0.6), 1e-11)
    assert run.effort.steps < 1500


@pytest.mark.parametrize("height", [0, 1e-4, 0.3])
def test_an_order_takes_short_steps_only_if_it_has_a_pulse(height):
    text = f"0.6 + 0.1*sin(t/5) + {height}*exp(-((t - 61.3)/0.02)^2)"

    def order(t):
        return 0.6 + 0.1 * np.sin(t / 5) + height * np.exp(-(((t - 61.3) / 0.02) ** 2))

    run = solve("x' = 1", {"x": 0}, text, end=200, step=0.01)
    assert_within(run.x[:, 0], run.t ** order(run.t) / gamma(order(run.t) + 1))
    assert height or run.effort.steps < 500


def test_the_present_order_does_not_keep_the_sign():
    run = solve("x' = -x", {"x": 1}, "0.6 + 0.03*t", end=10)
    assert run.x[-1, 0] == pytest.approx(-0.065864, abs=1e-6)


@pytest.mark.parametrize("order_at", ["present", "past"])
def test_a_population_keeps_its_digits_while_the_order_is_1(order_at):
    run = solve("x' = -30*x", {"x": 1}, "if(t < 4, 1, 0.8)", order_at=order_at)
    np.testing.assert_allclose(run.x[:81, 0], np.exp(-30 * run.t[:81]), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("at_start", ["jump", "continuous"])
def test_everything_at_once(at_start):
    """A stiff, nonlinear, delayed and fractal model, made so that the whole right side is 1."""
    order = "if(t < 3, 0.6 + 0.1*t, 0.5)"
    local = f"(1 - {order})" if at_start == "jump" else "0"
    exact = f"(1 + {local} + {order}*(t - 1)^{order}/gamma({order} + 1))"
    lines = [
        f"goal = {exact}",
        "old = if(t < 1.75, 1, goal(t - 0.75))",
        "x' = t^0.2/0.8 + 1000*(goal^3 - x^3) + x(t - 0.75) - old",
    ]
    run = solve(lines, {"x": 1}, order, AB, start=1, fractal_dimension=0.8, at_start=at_start)
    q = np.where(run.t <= 3, 0.6 + 0.1 * run.t, 0.5)
    x = 1 + q * (run.t - 1) ** q / gamma(q + 1)
    if at_start == "jump":
        x[1:] += 1 - q[1:]
    assert_within(run.x[:, 0], x)


def test_an_order_that_leaves_its_range_between_the_checked_samples_stops_the_run():
    run = attempt("x' = -x", {"x": 1}, "if(abs(t - 2.02) < 0.01, 1.2, 0.8)")
    assert (run.fate, run.t[-1]) == (UNDEFINED, 2)
