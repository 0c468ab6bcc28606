"""The adaptive solver, against closed forms and scipy. Ten tolerances is the promise."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymittagleffler import mittag_leffler
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from fracgui import InputError
from fracgui._solvers.adaptive.run import AdaptiveRun
from fracgui._solvers.trajectory import adaptive_at, evolve
from tests.solvers.fixed_step.test_plain import PROBLEM_A
from tests.support import analyse, flow, states, system

BRUSSELATOR = ["x' = 1 - 4*x + x^2*y", "y' = 3*x - x^2*y"]


def adaptive(*arguments, **solver):
    return flow(*arguments, method="adaptive", **solver)


def relaxation(rate, order, t):
    return mittag_leffler(-rate * t**order, order, 1.0).real


def ramp(t, order):
    """The fractional integral of a unit step at t = 0."""
    return np.maximum(t, 0) ** order / math.gamma(order + 1)


def assert_within(found, exact, tolerance=1e-8):
    error = np.abs(found - exact).max(axis=0) / np.abs(exact).max(axis=0)
    assert np.max(error) < 10 * tolerance


@pytest.mark.parametrize("order", [0.1, 0.25, 0.5, 0.8, 0.999, 1, 1.001, 1.3, 1.7, 2])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-12])
def test_relaxation_matches_mittag_leffler_from_the_very_start(order, tolerance):
    t = np.concatenate([[0], np.geomspace(1e-8, 0.1, 60), np.linspace(0.2, 20, 200)])
    for rate in (1, 1e4 if order < 1.5 else 30):
        project = adaptive("x' = -k*x", {"x": 1}, order, {"k": rate}, tolerance=tolerance)
        *_, run = adaptive_at(system(project), t)
        assert_within(run.x[:, 0], relaxation(rate, order, t), tolerance)
        assert run.effort.steps < 3000 and run.effort.doubtful_at is None


@pytest.mark.slow
@given(st.floats(0.1, 2), st.floats(0.1, 2), st.floats(-2, 2), st.sampled_from([1e-5, 1e-10]))
def test_unequal_orders_with_slopes(a, b, slope, tolerance):
    """x relaxes, and y is the fractional integral of x, which is a Mittag-Leffler function too."""
    keys = {"initial_slopes": {"x": slope}}
    lines = ["x' = -x", "y' = x"]
    run = adaptive(
        lines, {"x": 1, "y": 0}, {"x": a, "y": b}, None, keys, tolerance=tolerance, end=8
    )
    t = run.simulate()["t"][::20]

    def integral(order):
        plain = t**order * mittag_leffler(-(t**a), a, order + 1).real
        sloped = t ** (order + 1) * mittag_leffler(-(t**a), a, order + 2).real
        return plain + slope * sloped if a > 1 else plain

    assert_within(states(run)[::20], np.column_stack([integral(0), integral(b)]), tolerance)


@pytest.mark.parametrize("order", [0.3, 0.5, 1, 1.5])
def test_a_nonlinear_problem_with_a_known_solution(order):
    run = adaptive(PROBLEM_A, {"y": 0}, order, {"q": order}, end=1).simulate()
    t = run["t"]
    assert_within(run["y"], t**8 - 3 * t ** (4 + order / 2) + 2.25 * t**order)


def test_the_brusselator_with_two_orders():
    project = adaptive(BRUSSELATOR, {"x": 1.2, "y": 2.8}, {"x": 0.8, "y": 0.7}, end=100)
    assert states(project)[-1] == pytest.approx([1.706502172, 1.940414058], abs=1e-9)


def test_a_population_that_falls_to_1e_80_and_returns_keeps_its_digits():
    births = 1 / 25550

    def rates(t, y):
        infected = math.exp(min(y[1], 50))
        return [births * (6e7 - y[0]) - 4e-8 * y[0] * infected, 4e-8 * y[0] - 0.2 - births]

    lines = ["S' = m*(6e7 - S) - 4e-8*S*I", "I' = 4e-8*S*I - (0.2 + m)*I"]
    run = adaptive(lines, {"S": 6e7 - 1, "I": 1}, 1, {"m": births}, step=1, end=10_000).simulate()
    peer = solve_ivp(rates, (0, 10_000), [6e7 - 1, 0], "DOP853", run["t"], rtol=1e-13, atol=1e-13)
    assert run["I"].min() < 1e-80 and not run.warnings
    assert 1000 + run["I"][1000:6000].argmax() == 4542
    np.testing.assert_allclose(run["I"], np.exp(peer.y[1]), rtol=1e-7)


@pytest.mark.parametrize(
    ("lines", "start", "end", "rates"),
    [
        (
            ["a' = -0.04*a + 1e4*b*c", "b' = 0.04*a - 1e4*b*c - 3e7*b^2", "c' = 3e7*b^2"],
            {"a": 1, "b": 0, "c": 0},
            1e5,
            lambda t, y: [
                -0.04 * y[0] + 1e4 * y[1] * y[2],
                0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2,
                3e7 * y[1] ** 2,
            ],
        ),
        (
            ["x' = y", "y' = 100*(1 - x^2)*y - x"],
            {"x": 2, "y": 0},
            170,
            lambda t, y: [y[1], 100 * (1 - y[0] ** 2) * y[1] - y[0]],
        ),
        (
            ["x' = 1000*exp(-((t - 61)/0.1)^2) - x/100"],
            {"x": 1},
            100,
            lambda t, y: [1000 * math.exp(-(((t - 61) / 0.1) ** 2)) - y[0] / 100],
        ),
    ],
    ids=["Robertson", "van der Pol", "a narrow pulse"],
)
def test_order_1_matches_scipy(lines, start, end, rates):
    project = adaptive(lines, start, step=end / 1000, end=end)
    t = project.simulate()["t"]
    span, y = (0, end), list(start.values())
    peer = solve_ivp(rates, span, y, "LSODA", t, rtol=1e-13, atol=1e-20, max_step=end / 2000)
    assert_within(states(project), peer.y.T)
    assert not project.simulate().warnings


def test_a_small_departure_from_an_unstable_equilibrium_is_followed():
    run = adaptive("x' = x*(x - 1)/10", {"x": 1 - 1e-6}, step=1, end=400).simulate()
    ratio = (1 - run["x"][0]) / run["x"][0]
    assert_within(run["x"], 1 / (1 + ratio * np.exp(run["t"] / 10)))


@pytest.mark.parametrize("order", [0.1, 0.6, 1, 1.5])
@pytest.mark.parametrize(
    ("text", "jumps"),
    [
        ("if(t < 3, 1, -2) + heaviside(t - 7.305)", {0: 1, 3: -3, 7.305: 1}),
        ("mod(t, 4) <= 0.5", {0: 1, 0.5: -1, 4: 1, 4.5: -1, 8: 1, 8.5: -1}),
        ("(t - 5.005)^2 < 1e-6", {5.004: 1, 5.006: -1}),
        ("ceil(t/4) - (floor(t) == 6)", {0: 1, 4: 1, 6: -1, 7: 1, 8: 1}),
        ("t > 2 and not_yet or t > 9", {2: 1, 3: -1, 9: 1}),
    ],
)
def test_jumps_in_time_are_hit_exactly(text, jumps, order):
    run = adaptive(
        [f"x' = {text}", "not_yet = sign(3 - t) > 0"], {"x": 0}, order, end=10
    ).simulate()
    assert_within(run["x"], sum(size * ramp(run["t"] - at, order) for at, size in jumps.items()))


@pytest.mark.parametrize("order", [0.1, 0.6, 1, 1.5])
def test_phases_start_between_rows_and_keep_or_restart_the_memory(order):
    phases = [
        {"start": 3.0051, "parameters": {"a": -2}},
        {"start": 3.0052, "parameters": {"a": 5}},
        {"start": 6.005, "orders": {"x": 0.7}},
    ]
    project = adaptive(["x' = a", "rate = a"], {"x": 0}, order, {"a": 1}, {"phases": phases})
    run = project.analyse("trajectory", variables=["rate"])
    t = np.minimum(run["t"], 6.005)
    exact = ramp(t, order) - 3 * ramp(t - 3.0051, order) + 7 * ramp(t - 3.0052, order)
    assert_within(run["x"], exact + 5 * ramp(run["t"] - 6.005, 0.7))
    assert run["rate"][300:302].tolist() == [1, 5] and not run.warnings


@pytest.mark.parametrize("order", [0.3, 0.8, 1, 1.4])
def test_a_jump_at_a_threshold_is_hit_exactly(order):
    run = adaptive("x' = if(x < 1, 1, 3)", {"x": 0}, order, end=5).simulate()
    crossing = math.gamma(order + 1) ** (1 / order)
    assert_within(run["x"], ramp(run["t"], order) + 2 * ramp(run["t"] - crossing, order))


@pytest.mark.parametrize("order", [0.1, 0.6, 1])
@pytest.mark.parametrize("text", ["if(x < 1, 1, -1)", "sign(1 - x)", "1 - 2*floor(x)"])
def test_a_run_slides_along_a_threshold(text, order):
    result = analyse(adaptive(f"x' = {text}", {"x": 0}, order, end=5), "trajectory")
    assert_within(result.table["x"], np.minimum(ramp(result.table["t"], order), 1))
    assert "slides" in result.remarks[0] and not result.warnings


def test_a_lockdown_holds_the_cases_at_its_threshold_and_then_lets_go():
    lines = ["b = if(I > 1e6, 0.1, 0.5)", "S' = -b*S*I/6e7", "I' = b*S*I/6e7 - 0.2*I"]
    project = adaptive(lines, {"S": 6e7 - 1, "I": 1}, step=1, end=400)

    def free(start, span, **options):
        def rates(t, y):
            return [-0.5 * y[0] * y[1] / 6e7, 0.5 * y[0] * y[1] / 6e7 - 0.2 * y[1]]

        return solve_ivp(rates, span, start, "DOP853", dense_output=True, rtol=1e-13, **options).sol

    rise = free([6e7 - 1, 1], (0, 60), atol=1e-13)
    begins = brentq(lambda t: rise(t)[1] - 1e6, 0, 55, xtol=1e-13)
    ends = begins + (rise(begins)[0] - 2.4e7) / 2e5
    fall = free([2.4e7, 1e6], (ends, 400))
    exact = [
        rise(t) if t < begins else fall(t) if t > ends else [2.4e7 + 2e5 * (ends - t), 1e6]
        for t in range(401)
    ]
    assert_within(states(project), np.array(exact))


@pytest.mark.parametrize("tolerance", [1e-6, 1e-8, 1e-12])
@pytest.mark.parametrize("order", [0.6, 0.9, 0.99, 1])
def test_a_lockdown_that_acts_through_the_exposed_chatters_and_then_holds(order, tolerance):
    lines = [
        "new = if(I > 1000, 0.1, 0.6)*S*I/1e6",
        "S' = -new",
        "E' = new - E/5",
        "I' = (E - I)/5",
    ]
    project = flow(lines, {"S": 1e6, "E": 0, "I": 100}, order, method="euler", step=0.002, end=365)
    run = project.with_solver(method="adaptive", step=1, tolerance=tolerance).simulate()
    assert "chatters" in run.remarks[0] and not run.warnings
    np.testing.assert_allclose(run["I"][250:], 1000, rtol=1e-5)
    assert 1e6 - run["S"][365] == pytest.approx(1e6 - states(project)[-1, 0], rel=0.003)


@pytest.mark.parametrize("order", [0.6, 0.7, 0.75, 0.9])
def test_a_relay_holds_its_state_at_zero(order):
    """With x at 0, its memory is balanced by y = −t^(−q)/Γ(1 − q), but for what the start adds."""
    run = adaptive(["x' = y", "y' = -sign(x) - y/2"], {"x": 1, "y": 0}, order, end=500).simulate()
    assert np.abs(run["x"][5000:]).max() < 1e-5 and not run.warnings
    assert run["y"][-1] == pytest.approx(-(500**-order) / math.gamma(1 - order), rel=0.005)


def test_a_branch_need_have_no_value_past_its_switch():
    run = adaptive("x' = -sqrt(max(x - 2, 0))", {"x": 3}, end=4).simulate()
    assert_within(run["x"], 2 + np.maximum(1 - run["t"] / 2, 0) ** 2)


def test_bounces_that_come_ever_faster_end():
    run = adaptive("x' = -sign(x)", {"x": 1}, 1.5, end=5).simulate()
    assert run["t"][-1] == 5 and np.abs(run["x"][300:]).max() < 1e-8


def test_rows_are_spaced_by_the_step_and_stop_at_the_end():
    project = adaptive(["x' = -x", "clock = t"], {"x": 1}, step=0.3, end=1)
    run = project.analyse("trajectory", variables=["clock"])
    assert run["t"] == pytest.approx([0, 0.3, 0.6, 0.9, 1]) and run["clock"][-1] == 1
    assert_within(run["x"], np.exp(-run["t"]))


@pytest.mark.parametrize(
    ("text", "order", "message"),
    [
        ("x^2", 1, "blew up after t = 1"),
        ("x^2", 0.5, "blew up after t = 0.17"),
        ("-1 - sqrt(x)", 1, "no value"),
        ("sign(sqrt(-x))", 0.7, "no value"),
        ("-1/x", 1, "no step is short enough"),
        ("1/t", 1, "tolerance could not be met near t = 0"),
        ("1/(1.005 - t)", 1, "tolerance could not be met near t = 1.005"),
        ("1e9*cos(1e9*t)", 1, "changes so fast"),
    ],
)
def test_what_cannot_be_solved_is_said(text, order, message):
    assert message in " ".join(adaptive(f"x' = {text}", {"x": 1}, order).simulate().warnings)


def test_tolerances_out_of_range():
    assert "Rounding" in adaptive("x' = -x", {"x": 1}, tolerance=1e-15).simulate().warnings[0]
    with pytest.raises(InputError, match=r"solver\.tolerance"):
        adaptive("x' = -x", {"x": 1}, tolerance=0)


def test_a_run_streams_and_does_not_depend_on_its_pauses(monkeypatch):
    model = system(adaptive(BRUSSELATOR, {"x": 1.2, "y": 2.8}, 0.9, end=100))
    *_, whole = evolve(model)
    monkeypatch.setattr(AdaptiveRun, "_work", lambda _: 3)
    pieces = list(evolve(model))
    assert len({len(piece.t) for piece in pieces}) > 50
    np.testing.assert_array_equal(pieces[-1].x, whole.x)


def test_many_states():
    lines = ["x0' = -x0", *(f"x{i}' = x{i - 1} - x{i}" for i in range(1, 40))]
    run = adaptive(lines, {f"x{i}": float(i == 0) for i in range(40)}, step=0.5, end=80).simulate()
    assert_within(run["x39"], run["t"] ** 39 * np.exp(-run["t"]) / math.factorial(39))
