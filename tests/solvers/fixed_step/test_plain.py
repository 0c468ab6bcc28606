import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymittagleffler import mittag_leffler

from fracgui._solvers.fates import NEWTON_FAILED, RUNNING
from fracgui._solvers.fixed_step.batch import Batch
from tests.solvers.reference import cases_rates, derivative_run, difference_run, pycaputo_run
from tests.support import (
    CASES,
    PHASES,
    QUARANTINE,
    SEIR,
    SIR,
    analyse,
    difference,
    example,
    flow,
    states,
    system,
)

PROBLEM_A = (
    "y' = 40320/gamma(9 - q)*t^(8 - q) - 3*gamma(5 + q/2)/gamma(5 - q/2)*t^(4 - q/2)"
    " + 2.25*gamma(q + 1) + (1.5*t^(q/2) - t^4)^3 - abs(y)^1.5"
)
FORCED = ["x' = -x + y*cos(t)", "y' = 0.3*sin(x) - 0.5*y"]


def forced(t, v):
    return np.array([-v[0] + v[1] * math.cos(t), 0.3 * math.sin(v[0]) - 0.5 * v[1]])


def errors_a(method, step, q=0.5):
    run = flow(PROBLEM_A, {"y": 0}, q, {"q": q}, method=method, step=step, end=1).simulate()
    t = run["t"]
    return run["y"] - (t**8 - 3 * t ** (4 + q / 2) + 2.25 * t**q)


@pytest.mark.parametrize(
    ("power", "pece", "trapezoid"),
    [(3, 0.21465, 0.01656), (5, 0.034313, 0.001933), (8, 0.0033047, 8.44e-5)],
)
def test_problem_a(power, pece, trapezoid):
    assert np.linalg.norm(errors_a("pece", 2.0**-power)) == pytest.approx(pece, rel=5e-5)
    assert np.linalg.norm(errors_a("trapezoid", 2.0**-power)) == pytest.approx(trapezoid, rel=0.01)


@pytest.mark.parametrize(
    ("power", "expected"),
    [(2, (0.63189, 0.59103)), (4, (0.0756, 0.074778)), (7, (0.0033007, 0.0032976))],
)
def test_problem_b(power, expected):
    for method, error in zip(("pece", "trapezoid"), expected, strict=True):
        keys = {"initial_slopes": {"y": 1}}
        run = flow(
            "y' = -4*y", {"y": 1}, 2, keys=keys, method=method, step=2.0**-power, end=10
        ).simulate()
        exact = np.cos(2 * run["t"]) + np.sin(2 * run["t"]) / 2
        assert np.linalg.norm(run["y"] - exact) == pytest.approx(error, rel=1e-4)


def test_problem_c_is_stiff():
    project = flow("y' = -10*y", {"y": 1}, 0.8, step=0.125, end=5)
    assert any("stiff" in text and "trapezoid" in text for text in project.simulate().warnings)
    assert not project.with_solver(step=0.01).simulate().warnings
    run = project.with_solver(method="trapezoid").simulate()
    exact = mittag_leffler(-10 * run["t"] ** 0.8, 0.8, 1.0).real
    assert np.linalg.norm(run["y"] - exact) == pytest.approx(0.158, abs=5e-4)


@pytest.mark.parametrize(
    ("method", "q", "order"),
    [
        ("euler", 0.5, 1),
        ("pece", 0.5, 1.5),
        ("pece", 1.5, 2),
        ("trapezoid", 0.5, 2),
        ("trapezoid", 1, 2),
    ],
)
def test_order_of_convergence(method, q, order):
    coarse, fine = (np.abs(errors_a(method, 2.0**-power, q)).max() for power in (10, 11))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_an_implicit_step_needs_a_regular_matrix_but_no_diagonal():
    """At this step the first entry of 1 − J·h/2 is exactly zero."""
    solver = {"method": "trapezoid", "step": 0.5, "end": 2}
    run = states(flow(["x' = 4*x + y", "y' = -30*x - 9*y"], {"x": 1, "y": 0}, **solver))
    half = np.array([[4, 1], [-30, -9]]) / 4
    step = np.linalg.solve(np.eye(2) - half, np.eye(2) + half)
    np.testing.assert_allclose(run[-1], np.linalg.matrix_power(step, 4)[:, 0], rtol=1e-12)
    batch = Batch(system(flow("x' = a*x", {"x": 1}, 1, {"a": 4}, **solver)), {"a": [4, -1]})
    list(batch.advance(4))
    assert batch.fate.tolist() == [NEWTON_FAILED, RUNNING]


def test_difference_by_hand():
    assert states(difference("x' = 0.5*x + 1", {"x": 1}, 0.5, steps=2))[:, 0] == pytest.approx(
        [1, 2.5, 4]
    )


orders = st.one_of(st.floats(0.01, 2), st.sampled_from([0.01, 0.999, 1.0, 2.0]))
memories = st.sampled_from(["fast", "direct"])


@pytest.mark.slow
@given(orders, orders, st.sampled_from(["euler", "pece", "trapezoid"]), memories)
def test_derivatives_match_the_plain_sum(a, b, method, memory):
    keys = {"initial_slopes": {"x": 0.2, "y": -0.4}}
    project = flow(
        ["x' = 0.5*(-x + y*cos(t))", "y' = 0.5*(0.3*sin(x) - 0.5*y)"],
        {"x": 1, "y": 2},
        {"x": a, "y": b},
        keys=keys,
        method=method,
        step=0.05,
        end=2,
        memory=memory,
    )
    slopes = np.array([0.2, -0.4])
    expected = derivative_run(
        lambda t, v: forced(t, v) / 2, [1, 2], [a, b], 0.05, 40, method, slopes
    )
    np.testing.assert_allclose(states(project), expected, atol=1e-9)


@pytest.mark.slow
@given(orders, orders, memories)
def test_differences_match_the_plain_sum(a, b, memory):
    keys = {"initial_slopes": {"x": 0.02}}
    lines = [line.replace("= ", "= 0.01*(") + ")" for line in FORCED]
    project = difference(
        lines, {"x": 1, "y": 2}, {"x": a, "y": b}, keys=keys, steps=90, memory=memory
    )
    expected = difference_run(
        lambda t, v: forced(t, v) / 100, [1, 2], [a, b], 90, np.array([0.02, 0])
    )
    np.testing.assert_allclose(states(project), expected, atol=1e-9)


def test_pece_matches_pycaputo():
    peer = pycaputo_run(cases_rates, [184, 30, 8], [0.9, 0.96, 0.8], 0.01, 300)
    ours = states(example(CASES, (0.9, 0.96, 0.8), step=0.01, end=3))
    np.testing.assert_allclose(ours[: len(peer)], peer[: len(ours)], rtol=1e-8)


def test_a_long_run_matches_mittag_leffler():
    run = flow("y' = -y", {"y": 1}, 0.6, step=0.01, end=5000).simulate()
    assert run["y"][-1] == pytest.approx(mittag_leffler(-(5000**0.6), 0.6, 1.0).real, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "orders", "solver", "expected", "tolerance"),
    [
        (SIR, (0.94, 0.97), {"steps": 2}, (51.92075, 40.572), 1e-9),
        (SIR, (0.94, 0.97), {"steps": 20}, (8.477999342, 83.791119638), 2e-9),
        (SEIR, 0.98, {"steps": 1}, (10.7568, 2.8158, 0.1496), 1e-9),
        (SEIR, 0.98, {"steps": 20}, (-0.294037106, 8.971425184, 1.128497519), 2e-9),
        (
            QUARANTINE,
            0.9,
            {"steps": 100},
            (36.17383, 6275.25572, 342.49249, 11.46013, 111.64393, 6.71008, 106.55032, 140.97659),
            1e-5,
        ),
        (CASES, 0.96, {"step": 0.01, "end": 20}, (3588.02623112, 443.78015534, 53.47243345), 1e-7),
        (CASES, (1, 1, 0.94), {"step": 0.01, "end": 20}, (3312.6755, 436.1502, 48.8505), 1e-4),
    ],
)
def test_published_trajectories(name, orders, solver, expected, tolerance):
    assert states(example(name, orders, **solver))[-1] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("order", "peak"), [(1, 659), (0.9, 1247)])
def test_peak_of_the_quarantine_model(order, peak):
    assert example(QUARANTINE, order).simulate()["I"].argmax() == peak


@pytest.mark.parametrize(
    ("values", "infectious"),
    [
        ({}, 70_234),
        ({"order.I": 0.99}, 62_989),
        ({"order.I": 0.98}, 56_476.49),
        ({"order.E": 1.3}, 126_283),
        ({"order.S": 1.8}, 60_390),
        ({"R0": 1.9}, 11_043),
        ({"R0": 3.1}, 227_860),
    ],
)
def test_wuhan_at_day_90(values, infectious):
    assert example(PHASES, 1, values).simulate()["I"][-1] == pytest.approx(infectious, abs=0.5)


@pytest.mark.parametrize("method", ["pece", "trapezoid"])
def test_a_run_does_not_depend_on_its_neighbours_or_on_pauses(method):
    model = system(example(CASES, method=method, step=0.05, end=120))
    orders = np.array([0.977, 1.0, 0.3, 1.7, 0.977, 0.99])
    together, alone = Batch(model, {"order": orders}), Batch(model, {"order": orders[:1]})
    for until in (7, 1000, model.steps):
        list(together.advance(until))
    list(alone.advance(model.steps))
    assert together.fate[3] and not together.fate[0]
    assert together.x[0].tolist() == together.x[4].tolist() == alone.x[0].tolist()


def test_divergence_is_a_result():
    run = example(CASES, 0.997).simulate()
    assert 65 < run["t"][-1] < 75 and np.isfinite(run["C"]).all()
    assert "diverged" in run.warnings[0]
    assert "no value" in flow("x' = -1 - sqrt(x)", {"x": 1}).simulate().warnings[0]
    assert "Newton" in flow("x' = x^2", {"x": 1}, method="trapezoid").simulate().warnings[0]


def test_negative_populations_and_drift_are_reported():
    assert "negative: S at n = 2" in example(SEIR).simulate().warnings[0]
    assert "do not conserve" in example(PHASES).simulate().warnings[0]
    assert not example(PHASES, 0.9).simulate().warnings


def test_the_accuracy_check_estimates_the_true_error():
    project = flow("y' = -y", {"y": 1}, method="euler", step=0.01, end=1)
    true_error = abs(states(project)[-1, 0] - math.exp(-1))
    result = analyse(project, "accuracy")
    assert result.table["y"][-1] == pytest.approx(true_error / 2, rel=0.02)
    assert "half the step" in result.remarks[0]
    assert "passes 1%" in analyse(project.with_solver(step=0.25), "accuracy").warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["x' = x*exp(5*(1 - x)) - x"],
        ["x' = -x + x*exp(5*(1 - x))"],
        ["x' = x*(exp(5*(1 - x)) - 1)"],
        ["x' = -(1 - exp(5*(1 - x)))*x"],
        ["x' = -x*(1 - survival)", "survival = exp(5*(1 - x))"],
    ],
)
@pytest.mark.parametrize("memory", ["fast", "direct"])
def test_an_ordinary_map_keeps_the_digits_of_a_tiny_population(lines, memory):
    x = states(difference(lines, {"x": 0.3}, memory=memory))[:, 0]
    assert x.min() < 1e-20
    np.testing.assert_allclose(x[1:], x[:-1] * np.exp(5 * (1 - x[:-1])), rtol=1e-13)


def test_a_map_may_pass_through_order_1_in_a_phase():
    keys = {"phases": [{"start": 4, "orders": {"x": 1}}, {"start": 8, "orders": {"x": 0.6}}]}
    run = states(difference("x' = cos(x) - x", {"x": 0.1}, 0.7, keys=keys, steps=12))
    expected = [[0.1]]
    for order in (0.7, 1, 0.6):
        expected += [*difference_run(lambda n, x: np.cos(x) - x, expected[-1], [order], 4)[1:]]
    np.testing.assert_allclose(run, expected, atol=1e-10)
