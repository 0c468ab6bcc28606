"""Fits that a plain search on a grid gets wrong. The data are synthetic, and made by scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from fracgui._dynamics.findings import Kind
from tests.support import analyse, flow, kinds, remedied, series, unknown, with_keys

DAYS = np.arange(61.0)
ILL = [{"series": "ill", "to": "I"}]


def infected(contact, recovery, start, day=np.inf, later=0.0):
    """SIR by scipy, with the contact rate `later` from `day` on."""

    def solved(b, begin, end, x):
        def rates(t, x):
            return [-b * x[0] * x[1], b * x[0] * x[1] - recovery * x[1]]

        return solve_ivp(rates, (begin, end), x, rtol=1e-10, atol=1e-8, dense_output=True).sol

    before = solved(contact, 0, min(day, DAYS[-1]), start)
    if day >= DAYS[-1]:
        return before(DAYS)[1]
    after = solved(later, day, DAYS[-1], before(day))
    return np.concatenate([before(DAYS[day > DAYS])[1], after(DAYS[day <= DAYS])[1]])


def with_noise(project, curve):
    values = curve + np.random.default_rng(0).normal(0, 0.01 * curve.max(), len(curve))
    return with_keys(project, data=[series("ill", DAYS, values)]), values


@pytest.mark.parametrize(("people", "present"), [(1e7, 5e-8), (3e9, 0.5), (2e4, 0)])
def test_a_tiny_rate_is_found_between_bounds_of_0_and_1(people, present):
    equations = ["S' = -b*S*I", "I' = b*S*I - g*I"]
    start = [people, people / 1e4]
    model = flow(equations, dict(zip("SI", start, strict=True)), 1, {"b": present, "g": 0.1})
    model = model.with_solver(method="adaptive", step=1, end=60)
    project, values = with_noise(model, infected(0.5 / people, 0.15, start))
    unknowns = [unknown("b", 0, 1), unknown("g", 0, 1)]
    result = analyse(project, "fit", targets=ILL, unknowns=unknowns, starts=2)
    best = least_squares(lambda p: infected(p[0] / people, p[1], start) - values, [0.5, 0.15]).x
    assert result.table["estimate"] * [people, 1] == pytest.approx(best, rel=1e-3)
    assert not kinds(result)


@pytest.mark.parametrize(
    "contact",
    [
        "if(t < day, b1, b2)",
        pytest.param("b1 + (b2 - b1)*heaviside(t - day)", marks=pytest.mark.slow),
    ],
)
def test_the_day_of_a_switch_is_fitted_between_the_steps(contact):
    equations = [f"b = {contact}", "S' = -b*S*I/1e5", "I' = b*S*I/1e5 - I/4"]
    model = flow(equations, {"S": 1e5, "I": 5}, 1, {"b1": 0.5, "b2": 0.1, "day": 25})
    model = model.with_solver(method="adaptive", step=1, end=60)

    def curve(p):
        return infected(p[0] / 1e5, 0.25, [1e5, 5], p[2], p[1] / 1e5)

    truth = np.array([0.6, 0.17, 17.62])
    project, values = with_noise(model, curve(truth))
    unknowns = [unknown("b1", 0.1, 1), unknown("b2", 0, 0.5), unknown("day", 5, 50)]
    result = analyse(project, "fit", targets=ILL, unknowns=unknowns, starts=2)
    best = least_squares(lambda p: curve(p) - values, truth, diff_step=1e-6).x
    assert result.table["estimate"] == pytest.approx(best, rel=1e-4)
    assert (result.table["low"] < truth).all() and (truth < result.table["high"]).all()
    assert not kinds(result)


def test_an_interval_that_fills_its_bounds_is_not_identifiable():
    """The noise allows slopes within ±0.015 or so."""
    y = np.random.default_rng(1).normal(size=len(DAYS))
    y -= np.polyval(np.polyfit(DAYS, y, 1), DAYS)
    project = with_keys(flow("x' = a", {"x": 0}, 1, {"a": 0}, step=1), data=[series("y", DAYS, y)])

    def identifiable(reach):
        unknowns = [unknown("a", -reach, reach), unknown("initial.x", -9, 9)]
        found = project.analyse("fit", targets=[{"series": "y"}], unknowns=unknowns, starts=1)
        return found["identifiable"].tolist()

    assert identifiable(0.1) == [True, True]
    assert identifiable(0.01) == [False, True]


@pytest.mark.parametrize("bounds", [(0.05, 0.1), (0.5, 2)])
def test_a_button_widens_a_bound_that_was_reached(bounds):
    model = flow("x' = -k*x", {"x": 1}, 1, {"k": 0.1}, step=0.05, end=60)
    project, _ = with_noise(model, np.exp(-0.2 * DAYS))
    settings = {"targets": [{"series": "ill"}], "unknowns": [unknown("k", *bounds)], "starts": 1}
    narrow, wide = remedied(project, "fit", **settings)
    assert Kind.AT_BOUND in kinds(narrow) and not kinds(wide)
    assert wide.table["estimate"] == pytest.approx([0.2], rel=0.02)


@pytest.mark.parametrize(("first", "increase"), [(-3, False), (0, True)])
def test_observations_before_the_start_are_counted_and_a_button_takes_them_in(first, increase):
    t = np.arange(first, first + 8.0)
    values = 100 * np.exp(0.3 * t) * (1 - np.exp(-0.3) if increase else 1)
    model = flow("x' = r*x", {"x": 100}, 1, {"r": 0.2}, step=0.01, end=8)
    short, whole = remedied(
        with_keys(model, data=[series("y", t, values)]),
        "fit",
        targets=[{"series": "y", "increase": increase}],
        unknowns=[unknown("r", 0.1, 1), unknown("initial.x", 1, 500)],
        starts=1,
    )
    assert Kind.DATA in kinds(short) and Kind.DATA not in kinds(whole)
    assert len(whole.extra_tables["residuals"]["t"]) == 8
    start = first - increase
    assert whole.table["estimate"] == pytest.approx([0.3, 100 * np.exp(0.3 * start)], rel=1e-3)
