"""Optimal control against closed forms, Riccati equations and a general optimiser."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

from fracgui import InputError
from fracgui._analysis.control.view import OptimalControl
from fracgui._dynamics.control import search
from fracgui._dynamics.control.descent import Effort
from fracgui._dynamics.findings import Kind
from fracgui._project import library
from fracgui._project.resolve import study_of
from fracgui._watch import Cancelled, unwatched
from tests.solvers.reference import difference_run
from tests.support import analyse, difference, flow, kinds, remedied, with_keys

QUADRATIC = "(x^2 + u^2)/2"
SIR = "new = beta*(1 - u)*S*I/N\nS' = -new - v*S\nI' = new - gamma*I"


def control(vary, low, high):
    return {"vary": vary, "from": low, "to": high}


def solved(project, cost, low=-10, high=10, **keys):
    keys = {"controls": [control("u", low, high)]} | keys
    return analyse(project, "optimal-control", cost=cost, **keys)


def summary(result, name="cost"):
    return result.extra_tables["summary"][name][0]


def scalar(rate="-x + u", order=1, start=1, keys=None, parameters=None, **solver):
    values = {"u": 0} | (parameters or {})
    solver = {"step": 0.002, "end": 1} | solver
    return flow(f"x' = {rate}", {"x": start}, order, values, keys, **solver)


def sir(people=1, order=0.9, **solver):
    initial = {"S": 0.99 * people, "I": 0.01 * people}
    values = {"beta": 0.5, "gamma": 0.1, "N": people, "u": 0, "v": 0}
    return flow(SIR, initial, order, values, **{"step": 0.2, "end": 60} | solver)


@pytest.mark.parametrize(
    ("order", "least", "digits"), [(1, 0.192909, 6), (0.9, 0.17953, 5), (0.8, 0.16708, 5)]
)
def test_the_least_cost_of_the_textbook_problem(order, least, digits):
    project = scalar(order=order, step=0.001)
    result = project.analyse("optimal-control", controls=[control("u", -10, 10)], cost=QUADRATIC)
    assert result.columns == ("t", "x", "u") and len(result) == 1001 and not result.warnings
    cost = np.trapezoid((result["x"] ** 2 + result["u"] ** 2) / 2, result["t"])
    assert round(cost, digits) == least


@settings(max_examples=4)
@given(st.floats(-2, 2), st.floats(0.5, 2), st.floats(0.2, 5), st.floats(0, 3))
def test_order_one_follows_the_riccati_equation(a, b, price, last):
    def riccati(t, p):
        return -(2 * a * p - b * b * p * p / price + 1)

    gain = integrate.solve_ivp(riccati, (1, 0), [last], rtol=1e-10, atol=1e-12, dense_output=True)
    project = scalar("a*x + b*u", parameters={"a": a, "b": b})
    result = solved(project, f"x^2 + {price}*u^2", -1e6, 1e6, final_cost=f"{last}*x^2")
    t, x, u = result.table.columns
    feedback = -b / price * gain.sol(t)[0] * x
    assert summary(result) == pytest.approx(gain.y[0, -1], rel=2e-5)
    np.testing.assert_allclose(u[1:-1], feedback[1:-1], atol=2e-4 * np.abs(feedback).max())


def test_order_two_is_the_double_integrator():
    """x'' = u from x' = 1: the cost u²/2 + x(1) is least at u = t − 1."""
    result = solved(scalar("u", 2, 0, {"initial_slopes": {"x": 1}}), "u^2/2", final_cost="x")
    assert summary(result) == pytest.approx(1 - 1 / 6, abs=1e-5)
    np.testing.assert_allclose(result.table["u"], result.table["t"] - 1, atol=1e-3)


def test_a_local_term_acts_at_once():
    """Under Caputo–Fabrizio, x = (1 − q)u + q∫u, so ∂∫x/∂u = 1 − q + q(1 − t)."""
    project = scalar("u", 0.7, 0, {"operator": "caputo-fabrizio"})
    result = solved(project, "u^2/2 - x")
    t, x, u = result.table.columns
    np.testing.assert_allclose(u, 0.3 + 0.7 * (1 - t), atol=1e-3)
    assert x[0] == 0 and x[1] == pytest.approx(0.3, abs=2e-3) and not result.warnings
    assert "last instant" in solved(project, "u^2", 0, 1, final_cost="-x").warnings[0]


def test_a_map_agrees_with_a_general_optimiser():
    def cost(u):
        x = difference_run(lambda n, x: 0.5 * x * (1 - x) - u[n] * x, [0.4], [0.7], 8)[:, 0]
        return (u**2 - u * x[:-1]).sum() - 0.2 * x[-1]

    best = optimize.minimize(cost, np.zeros(8), bounds=[(0, 0.15)] * 8, tol=1e-14)
    harvest = difference("x' = 0.5*x*(1 - x) - u*x", {"x": 0.4}, 0.7, {"u": 0}, steps=8)
    result = solved(harvest, "u^2 - u*x", 0, 0.15, final_cost="-0.2*x")
    assert summary(result) == pytest.approx(best.fun, abs=1e-8)
    np.testing.assert_allclose(result.table["u"], [*best.x, best.x[-1]], atol=1e-4)


def test_a_tied_parameter_follows_the_control_and_may_have_no_slope_on_a_bound():
    """The cost u − x(1) with x' = √u is least at u = 1/4."""
    project = scalar("rate", start=0, parameters={"rate": "sqrt(u)"})
    result = solved(project, "u", 0, 1, final_cost="-x")
    np.testing.assert_allclose(result.table["u"], 0.25, atol=1e-4)
    assert not result.warnings


@pytest.mark.parametrize("effort", ["u", "abs(u)"])
def test_a_linear_cost_gives_a_switch(effort):
    """Effort pays while more than one unit of time is left."""
    result = solved(scalar("-u", start=5, end=3, step=0.005), f"x + {effort}", 0, 1)
    t, _, u = result.table.columns
    assert set(u[t < 1.99]) == {1} and set(u[t > 2.01]) == {0} and not result.warnings
    assert summary(result) == pytest.approx(13, abs=1e-4)


@pytest.mark.parametrize("rate", ["u(t - tau)", "u(t - tau)*x(t - tau)/x(t - tau)", "w(t - tau)/2"])
def test_a_delayed_control_acts_after_its_delay(rate):
    """x(1) = 1 + ∫ u over [0, 0.7], so the least u²/2 + x(1) has u = −1 there, and 0 after."""
    project = scalar(rate, parameters={"tau": 0.3} | ({"w": "2*u"} if "w" in rate else {}))
    result = solved(project, "u^2/2", final_cost="x")
    t, _, u = result.table.columns
    assert summary(result) == pytest.approx(1 - 0.7 / 2, abs=1e-3) and not result.warnings
    np.testing.assert_allclose(
        u[abs(t - 0.7) > 0.01], -1.0 * (t < 0.7)[abs(t - 0.7) > 0.01], atol=1e-3
    )
    assert Kind.READING in kinds(analyse(project, "trajectory"))


def test_a_singular_arc_is_named():
    result = solved(scalar("u", end=2, step=0.01), "x^2", -1, 1)
    assert summary(result) == pytest.approx(1 / 3, abs=1e-4)
    assert any("singular arc" in remark for remark in result.remarks)


@pytest.mark.parametrize(
    ("cost", "exact"),
    [
        ("1e6 + (u - t)^2 + x", lambda t: t - (1 - t) / 2),
        ("(u - sin(t))^2", np.sin),
        ("u^2 - t*u", lambda t: t / 2),
        ("1e-15*(u - t)^2 + 1e-15*x", lambda t: t - (1 - t) / 2),
    ],
)
def test_the_size_of_the_cost_does_not_fool_the_search(cost, exact):
    result = solved(scalar("u", start=0), cost, -1e4, 1e4)
    np.testing.assert_allclose(result.table["u"], exact(result.table["t"]), atol=1e-3)
    assert summary(result, "converged")


def test_people_and_shares_give_the_same_controls_and_strategies():
    controls = [control("u", 0, 0.8), control("v", 0, 0.02)]
    shares = solved(sir(), "I + 0.1*u^2 + 50*v^2", controls=controls)
    people = solved(sir(6e7), "I + 6e6*u^2 + 3e9*v^2", controls=controls)
    for name in "uv":
        np.testing.assert_allclose(people.table[name], shares.table[name], atol=1e-4)
    table = people.extra_tables["strategies"]
    assert table["strategy"] == ["none", "u", "v", "u + v"] and all(table["converged"][1:])
    alone = solved(sir(6e7), "I + 3e9*v^2", controls=controls[1:])
    free = sir(6e7, method="trapezoid").simulate()
    assert table["cost"][0] == pytest.approx(np.trapezoid(free["I"], free["t"]), rel=1e-6)
    assert table["cost"][2] == pytest.approx(summary(alone), rel=1e-7)
    assert table["cost"][3] < min(table["cost"][:3]) and not people.warnings


def test_without_control_means_the_slider_or_the_lower_bound():
    project = scalar("u", start=0, parameters={"u": 0.5})
    for without, value in (("slider", 0.5), ("lower-bound", 0.2)):
        result = solved(project, "x + u", 0.2, 1, without=without)
        assert summary(result, "cost_without") == pytest.approx(1.5 * value)
        assert f"u = {value}" in result.remarks[1]


def test_a_run_that_blows_up_without_control_is_held():
    """For x' = x² + u the Hamilton–Jacobi equation gives u = −x² − x√(x² + 1)."""
    result = solved(scalar("x^2 + u", end=8, step=0.01), "x^2 + u^2", -3, 3)
    exact = integrate.quad(lambda x: 2 * (x * x + x * math.hypot(x, 1)), 0, 1)[0]
    assert summary(result) == pytest.approx(exact, rel=1e-4) and not result.warnings
    assert "diverges" in result.remarks[0] and summary(result, "cost_without") is None


def test_a_coarse_step_is_flagged_and_the_adaptive_method_chooses_its_own():
    """Only the controlled run is fast."""
    project = scalar("-u*x", step=0.1)
    keys = {"controls": [control("u", 0, 19)], "cost": "x + 1e-6*u"}
    rough, mended = remedied(project, "optimal-control", **keys)
    assert "too coarse for the run with control" in rough.warnings[0] and not mended.warnings
    assert Kind.CHECKED in kinds(mended, "note") - kinds(rough, "note")
    fine = solved(project.with_solver(method="adaptive", end=1.05), "x", 0, 200)
    assert summary(fine) == pytest.approx(1 / 200, rel=1e-3) and summary(fine, "step_error") < 1e-3
    assert fine.table["t"][-2:].tolist() == [1, 1.05] and not fine.warnings
    assert "fixed step" in fine.remarks[2]


def test_a_control_jumps_with_a_phase():
    phases = {"phases": [{"start": 0.37, "parameters": {"b": 3}}]}
    project = scalar("b*u", 1, 0, phases, {"b": 1}, method="adaptive", step=0.1)
    result = solved(project, "u^2/2", final_cost="-x")
    assert summary(result) == pytest.approx(-(0.37 + 0.63 * 9) / 2, rel=1e-9)
    np.testing.assert_allclose(result.table["u"], [1] * 4 + [3] * 7, atol=1e-5)


@pytest.mark.parametrize(
    ("cost", "warning"),
    [
        ("u^2 + if(x > 0.5, 1, 0)", "The cost jumps"),
        ("u^2 + x + if(u > 1.5, -9, 0)", "The cost jumps"),
        ("u^2 + if(x > 0.5, x - 0.5, 0)^2", None),
        ("u^2 + if(t > 0.5, x, 0)", None),
        ("u^2 + 20*x", None),
    ],
)
def test_doubts_are_raised_where_they_are_due(cost, warning):
    warnings = solved(scalar(step=0.01), cost, -2, 2).warnings
    assert warning in warnings[0] if warning else not warnings


def test_a_population_that_is_steered_below_zero_is_reported():
    project = flow("N' = -N + u", {"N": 1}, 1, {"u": 0}, step=0.01, end=1)
    keys = {"controls": [control("u", -2, 2)], "cost": "u^2 + 20*N"}
    steered, allowed = remedied(project, "optimal-control", **keys)
    assert kinds(steered) == {Kind.NEGATIVE} and not allowed.warnings


def test_starts_that_disagree_are_reported(monkeypatch):
    """Each cost has a well near −1 and one near 1. Only the deeper one is drawn."""
    project = scalar("u^2", step=0.05)
    twice = solved(project, "(u^2 - 1)^2 + 0.2*u", -2, 2)
    assert "local optimum" in twice.remarks[0] and not twice.warnings
    monkeypatch.setattr(search, "_MOST_ROUNDS", 0)
    once = solved(project.set(u=1), "(u^2 - 1)^2 + 0.2*u", -1.1, 1.5)
    assert "only a local optimum" in once.warnings[0]
    for result in (twice, once):
        np.testing.assert_allclose(result.table["u"], np.roots([4, 0, -4, 0.2]).min(), atol=1e-5)


@pytest.mark.parametrize("high", [5, 20])
def test_a_valley_that_no_constant_control_leads_to_is_found(high):
    """A stirred reactor, in which every constant control leads to a cost of 0.2444."""

    def rates(time, z):
        x, y, _ = z
        u = np.interp(time, result.table["t"], result.table["u"])
        r = (y + 0.5) * math.exp(25 * x / (x + 2))
        return [r - (2 + u) * (x + 0.25), 0.5 - y - r, x * x + y * y + 0.1 * u * u]

    lines = "r = (y + 0.5)*exp(25*x/(x + 2))\nx' = r - (2 + u)*(x + 0.25)\ny' = 0.5 - y - r"
    keys = {"method": "adaptive", "step": 0.001, "end": 0.78}
    project = flow(lines, {"x": 0.09, "y": 0.09}, 1, {"u": 0}, **keys)
    result = solved(project, "x^2 + y^2 + 0.1*u^2", 0, high)
    exact = integrate.solve_ivp(rates, (0, 0.78), [0.09, 0.09, 0], rtol=1e-8, atol=1e-10).y[2, -1]
    assert summary(result) == pytest.approx(exact, rel=1e-3) and exact < 0.1332
    assert "alike" not in result.remarks[0] and Kind.CHECKED in kinds(result, "note")


def test_an_early_push_over_a_barrier_is_found():
    """Staying in the well at −1 costs nearly 4, and no constant control leads out of it."""
    project = scalar("x - x^3 + u", start=-1, step=0.05, end=10)
    result = solved(project, "u^2 + 0.1*(x - 1)^2", -1, 1)
    assert result.table["x"][-1] > 0.99 and summary(result) < 1.73


def test_an_epidemic_with_a_delayed_vaccine_agrees_with_a_general_optimiser():
    """By Heun's method at step 0.25, with a control that is straight between 16 times."""
    t = np.arange(241) * 0.25

    def costs(corners):
        u = np.array([np.interp(t, t[::16], each) for each in corners]).T
        x = np.tile([[0.95], [0.01]], (241, 1, len(corners)))

        def rates(k, is_late):
            s, i = x[k]
            doses = u[k - 20] * x[k - 20, 0] if is_late else 0
            return np.array([0.02 * (1 - s) - 0.5 * s * i - doses, (0.5 * s - 0.22) * i])

        for k in range(240):
            first = rates(k, k >= 20)
            x[k + 1] = x[k] + 0.25 * first
            x[k + 1] = x[k] + 0.125 * (first + rates(k + 1, k >= 20))
        return np.trapezoid(x[:, 1] + 10 * u**2, t, axis=0)

    def with_slopes(corners):
        values = costs(corners + 1e-7 * np.eye(17, 16, -1))
        return values[0], (values[1:] - values[0]) / 1e-7

    best = optimize.minimize(with_slopes, np.zeros(16), jac=True, bounds=[(0, 0.05)] * 16, tol=1e-7)
    lines = "S' = 0.02*(1 - S) - 0.5*S*I - u(t - tau)*S(t - tau)\nI' = (0.5*S - 0.22)*I"
    keys = {"method": "adaptive", "step": 0.1, "end": 60}
    project = flow(lines, {"S": 0.95, "I": 0.01}, 1, {"u": 0, "tau": 5}, **keys)
    result = solved(project, "I + 10*u^2", 0, 0.05)
    assert summary(result) == pytest.approx(best.fun, rel=1e-3) and not result.warnings
    assert summary(result) == pytest.approx(2.3939, abs=1e-4)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    for name in ("_EACH_START", "_BEST_START", "_LAST"):
        monkeypatch.setattr(search, name, Effort(1e-6, 1))
    result = solved(sir(), "I + 0.05*u^2", 0, 0.8)
    assert "did not converge" in result.warnings[0] and not summary(result, "converged")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"controls": []}, "add a control"),
        ({"cost": " "}, "type the cost"),
        ({"cost": "x + y"}, "cost: 'y' is not in the model"),
        ({"cost": "x(t - 1 + 2)"}, "delay"),
        ({"final_cost": "tied"}, "may not hold the control"),
        ({"controls": [control("x", 0, 1)]}, "not a parameter"),
        ({"controls": [control("tied", 0, 1)]}, "is tied"),
        ({"controls": [control("q", 0.5, 1)]}, "sets an order"),
        ({"controls": [control("tau", 0, 1)]}, "sets a delay"),
        ({"controls": [control("first", 0, 1)]}, "controls nothing"),
        ({"controls": [control("u", 1, 0)]}, "must rise"),
        ({"controls": [control("u", 0, 1e200)]}, "past the limit"),
        ({"controls": [control("u", 0, 1)] * 2}, "listed twice"),
        ({"cost": "log(-x^2)"}, "the cost has no value"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(keys, cause):
    values = {"q": 0.9, "tau": 0.1, "tied": "2*u", "first": 1}
    project = scalar("tied - x(t - tau)", "q", "first", parameters=values, step=0.1)
    with pytest.raises(InputError, match=cause):
        solved(project, **{"cost": "x"} | keys)


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match="past the limit of 200,000"):
        solved(scalar(step=1e-6), QUADRATIC)


def test_the_search_shows_a_first_picture_and_can_be_cancelled():
    study = study_of(library.builtin("optimal-control"))
    plan = library.builtin("optimal-control").analyses[0].plan(study, unwatched)
    pictures = []

    def watch(fraction, part=None):
        if pictures:
            raise Cancelled
        if part:
            pictures.append(plan.assemble([part]))

    with pytest.raises(Cancelled):
        plan.chunks[0](watch)
    assert pictures[0].plots and "Still searching" in pictures[0].remarks[0]


@pytest.mark.parametrize(
    ("equations", "varied"), [(SIR, "u"), (SIR.replace("(1 - u)*", ""), "beta")]
)
def test_a_new_view_of_an_epidemic_shows_a_saving(equations, varied):
    project = with_keys(
        sir(6e7), model={"operator": "derivative", "equations": equations.split("\n")}
    )
    study = study_of(project._value)
    view = OptimalControl.suggested("control", study)
    result = view.run(study)
    assert [each.vary for each in view.controls] == [varied] and not result.warnings
    assert summary(result) < 0.8 * summary(result, "cost_without")


def test_a_new_view_of_another_model_says_what_to_choose():
    study = study_of(scalar()._value)
    with pytest.raises(InputError, match="in Settings, add a control"):
        OptimalControl.suggested("control", study).run(study)
