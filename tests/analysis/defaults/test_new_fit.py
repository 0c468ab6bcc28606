"""The settings that a new fit opens with, its words, and applying it. All data are synthetic."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from msgspec import structs, to_builtins
from scipy import stats
from scipy.integrate import solve_ivp

from fracgui import InputError
from fracgui._analysis.fitting.fit import Fit
from fracgui._data.series import Series
from fracgui._dynamics.compartments.infection import Infection
from fracgui._plots.report import Table
from fracgui._project.resolve import study_of
from fracgui._project.supply import with_estimates, with_series
from tests.support import analyse, difference, flow, series, unknown, with_keys

MONDAY = date(2020, 1, 6)
SIR = ["S' = -beta*S*I/N", "I' = beta*S*I/N - gamma*I", "R' = gamma*I"]
SEIR = ["S' = -beta*S*I/N", "E' = beta*S*I/N - sigma*E", "I' = sigma*E - gamma*I", "R' = gamma*I"]
FRACTIONS = ["S' = -beta*S*I", "I' = beta*S*I - gamma*I", "R' = gamma*I"]
BIRTHS = ["S' = mu*N - beta*S*I/N - mu*S", "I' = beta*S*I/N - (gamma + mu)*I"]


def infections(t, people=6e7, seed=1.0, beta=0.3, gamma=0.15, mu=0.0):
    """The running total of SIR, by scipy."""

    def rates(_, x):
        new = beta * x[0] * x[1] / people
        return [mu * (people - x[0]) - new, new - (gamma + mu) * x[1], new]

    run = solve_ivp(rates, (0, t[-1]), [people, seed, 0], "DOP853", t, rtol=1e-10, atol=1e-12)
    return run.y[2]


def typed(equations, people=6e7, seed=1.0, **given):
    """A model as it stands after typing: 0.5 for every rate."""
    states = [line.split("'")[0] for line in equations]
    names = [n for n in ("beta", "sigma", "gamma") if n in "".join(equations)]
    initial = dict.fromkeys(states, 0) | {"S": people, "I": seed}
    parameters = dict.fromkeys(names, 0.5) | given
    if "/N" in equations[0]:
        parameters["N"] = people
    return flow(equations, initial, 1, parameters, method="adaptive", step=0.1, end=100)


def weekly(values, name="cases"):
    days = tuple(7.0 * week for week in range(len(values)))
    return Series(name, days, tuple(map(float, values)), MONDAY, "synthetic", "week")


def new_fit(project, data, infection=None):
    study = study_of(with_series(project._value, data))
    if infection:
        study = replace(study, given_infection=infection)
    return Fit.suggested("fit", study), study


def weekly_counts(weeks=30, **model):
    means = np.diff(infections(7.0 * np.arange(weeks + 1), **model))
    return np.random.default_rng(0).poisson(means)


WAVE = weekly_counts()


@pytest.mark.parametrize(
    ("equations", "name", "values", "target"),
    [
        (SEIR, "cases", WAVE, {"to": "E + I + R", "increase": True}),
        (SEIR, "Confirmed", WAVE.cumsum(), {"to": "E + I + R"}),
        (SEIR, "active cases", WAVE, {"to": "I"}),
        (SEIR, "E", WAVE, {"to": "E"}),
        (SEIR, "recovered", WAVE.cumsum(), {"to": "R"}),
        ([*SEIR, "C' = sigma*E"], "Fallzahl", WAVE, {"to": "C", "increase": True}),
        ([*SIR, "D' = gamma*I/100"], "deaths", WAVE // 100, {"to": "D", "increase": True}),
        (SIR, "cases", WAVE // 1000, {"to": "I + R", "increase": True, "scaled": True}),
    ],
)
def test_the_likely_target(equations, name, values, target):
    fit, _ = new_fit(typed(equations), weekly(values, name))
    assert to_builtins(fit.targets[0]) == {"series": name} | target


def test_the_rates_and_the_seed_are_the_unknowns():
    fit, _ = new_fit(typed(SEIR), weekly(WAVE))
    assert [each.vary for each in fit.unknowns] == ["beta", "sigma", "gamma", "initial.I"]
    equations = [
        "S' = mu*N - c*q*(1 - u)*S*I - mu*S",
        "I' = c*q*(1 - u)*S*I - I/days - mu*I",
    ]
    values = {"mu": 4e-5, "N": 6e7, "c": 0.5, "q": 0.5, "u": 0.2, "days": 5, "I0": 3}
    project = flow(equations, {"S": "N - I0", "I": "I0"}, 1, values, method="adaptive")
    contact, days, seed = new_fit(project, weekly(WAVE))[0].unknowns
    assert (contact.vary, days.vary, seed.vary) == ("c", "days", "I0")
    assert contact.low < 0.3 / (0.4 * 6e7) < contact.high < 1e-6
    assert days.low < 1 and days.high > 30


def test_a_growth_curve_and_a_model_with_vectors():
    logistic = flow("C' = r*C*(1 - C/K)", {"C": 1}, 1, {"r": 0.5, "K": 0.5}, step=0.1)
    counts = np.diff(5e4 / (1 + (5e4 / 20 - 1) * np.exp(-0.7 * np.arange(21))))
    found = run(*new_fit(logistic, weekly(counts.round()))).estimates
    assert found == pytest.approx({"r": 0.1, "K": 5e4, "initial.C": 20}, rel=0.02)
    terms = (("I_v", "a*c*(1 - I_v)*I_h"), ("I_h", "a*b*(1 - I_h)*I_v"))
    equations = [f"{state}' = {term} - g*{state}" for state, term in terms]
    project = flow(equations, {"I_v": 0, "I_h": 0.01}, 1, dict.fromkeys("abcg", 0.5))
    fit, _ = new_fit(project, weekly(WAVE / 6e7), Infection(("I_v", "I_h"), terms))
    assert (fit.targets[0].to, fit.targets[0].summed) == ("a*b*(1 - I_h)*I_v", True)
    assert [each.vary for each in fit.unknowns] == ["a", "c", "g", "initial.I_h"]


def test_a_seed_that_the_data_confirm_is_left_alone():
    ill = Series("ill", tuple(map(float, range(20))), (10.0, *[30.0] * 19))
    names = [[u.vary for u in new_fit(typed(SIR, seed=s), ill)[0].unknowns] for s in (10, 1)]
    assert names == [["beta", "gamma"], ["beta", "gamma", "initial.I"]]


def run(fit, study):
    return structs.replace(fit, starts=2).run(study, 1)


def test_weekly_counts_from_one_case_in_sixty_million():
    project = typed(SIR, seed=50).with_solver(method="pece", step=0.05)
    result = run(*new_fit(project, weekly(WAVE)))
    assert result.table["estimate"] == pytest.approx([0.3, 0.15, 1], rel=0.01)
    assert not result.warnings
    _, table, sentence = result.summary
    assert table.names == ("", "Estimate", "95% interval")
    assert table[""] == ["β", "γ", "I(0)"]
    low, high = map(float, table["95% interval"][0].split(" to "))
    assert low < high and [low, high] == pytest.approx([0.3, 0.3], rel=0.01)
    assert "the increase of I + R over each week" in sentence
    headings = [name for block in result.report if isinstance(block, Table) for name in block.names]
    assert not any("_" in name for name in headings)


@pytest.mark.slow
def test_a_model_in_fractions_gets_a_factor():
    counts = weekly_counts(20, people=2e5, seed=20)
    result = run(*new_fit(typed(FRACTIONS, 1, 0.01), weekly(counts)))
    assert result.table["quantity"] == ["beta", "gamma", "initial.I", "factor.cases"]
    truth = np.array([0.3, 0.15, 1e-4, 2e5])
    assert result.table["estimate"] == pytest.approx(truth, rel=0.15)
    assert set(result.estimates) == {"beta", "gamma", "initial.I"}
    curve = result.plots[0].layers[-1]
    assert curve.y.max() == pytest.approx(counts.max(), rel=0.05)


def test_with_births_the_new_infections_are_summed():
    counts = weekly_counts(20, people=1e6, seed=20, mu=0.004)
    infection = Infection(("I",), (("I", "beta*S*I/N"),))
    fit, study = new_fit(typed(BIRTHS, 1e6, gamma=0.2, mu=0.004), weekly(counts), infection)
    assert to_builtins(fit.targets[0]) == {"series": "cases", "to": "beta*S*I/N", "summed": True}
    found = run(fit, study).estimates
    assert [found["beta"], found["gamma"]] == pytest.approx([0.3, 0.15], rel=0.03)


def modelled(project, data, **target):
    """What a series is compared with."""
    project = with_keys(project, data=[to_builtins(data)], start_date=str(data.start))
    result = analyse(project, "fit", targets=[{"series": data.name} | target])
    return result.extra_tables["residuals"]["model"], result


CLOCK = flow("x' = 2*t", {"x": 0}, 1, step=0.5, method="trapezoid")
FIRSTS = (0.0, 31.0, 60.0, 91.0)  # of the months from January 2020


@pytest.mark.parametrize(
    ("t", "period", "dated_by", "spans"),
    [
        ((0.0, 7.0, 21.0), "week", "name", [(0, 7), (7, 14), (21, 28)]),
        ((0.0, 7.0, 21.0), "week", "end", [(0, 7), (14, 21)]),
        ((0.0, 7.0, 21.0), "", "name", [(6, 7), (20, 21)]),
        (FIRSTS, "month", "name", [(0, 31), (31, 60), (60, 91), (91, 121)]),
        ((30.0, 59.0, 90.0), "month", "end", [(30, 59), (59, 90)]),
        ((0.0, 366.0), "year", "start", [(0, 366), (366, 731)]),
    ],
)
def test_counts_are_compared_over_their_own_period(t, period, dated_by, spans):
    data = Series("n", t, (5.0,) * len(t), date(2020, 1, 1), "synthetic", period, dated_by)
    expected = [end**2 - begin**2 for begin, end in spans]
    increase, result = modelled(CLOCK, data, increase=True)
    assert increase == pytest.approx(expected)
    assert modelled(CLOCK, data, to="2*t", summed=True)[0] == pytest.approx(expected)
    dots, curve = result.plots[0].layers
    assert np.interp(dots.x, curve.x, curve.y) == pytest.approx(expected)
    assert any(" apart, but" in remark for remark in result.remarks) == (not period)


def test_a_maps_term_is_summed_as_its_counter_would_be():
    project = difference(["x' = 0.1*x", "c' = 0.1*x"], {"x": 1, "c": 0}, steps=5)
    counter, _ = modelled(project, weekly([3, 1, 2]), to="c", increase=True)
    assert modelled(project, weekly([3, 1, 2]), to="0.1*x", summed=True)[0] == pytest.approx(
        counter
    )
    with pytest.raises(InputError, match="not both"):
        modelled(project, weekly([3, 1, 2]), summed=True, increase=True)


def test_the_running_total_of_a_named_week_includes_that_week():
    assert modelled(CLOCK, weekly([1, 2, 3]))[0] == pytest.approx([49, 196, 441])
    assert modelled(CLOCK, weekly([1, 3, 2]))[0] == pytest.approx([0, 49, 196])
    as_of = structs.replace(weekly([1, 2, 3]), dated_by="start")
    assert modelled(CLOCK, as_of)[0] == pytest.approx([0, 49, 196])


def test_standard_errors_match_linear_regression():
    days = np.arange(30)
    y = 3 + 0.5 * days + np.random.default_rng(3).normal(size=30)
    project = with_keys(flow("x' = a", {"x": 1}, 1, {"a": 1}, step=1), data=[series("y", days, y)])
    unknowns = [unknown("a", 0.01, 5), unknown("initial.x", -9, 9)]
    result = analyse(project, "fit", targets=[{"series": "y"}], unknowns=unknowns, starts=1)
    line = stats.linregress(days, y)
    errors = result.extra_tables["errors"]["standard_error"]
    assert errors == pytest.approx([line.stderr, line.intercept_stderr], rel=1e-4)


def test_a_second_optimum_that_fits_as_well_is_named():
    days = np.arange(30)
    y = 4 * days + np.random.default_rng(3).normal(size=30)
    project = with_keys(
        flow("x' = a^2", {"x": 0}, 1, {"a": 1}, step=1), data=[series("y", days, y)]
    )
    found = project.analyse("fit", targets=[{"series": "y"}], unknowns=[unknown("a", -5, 5)])
    assert any("outside the intervals fit as well: a = " in text for text in found.warnings)


def test_importing_lengthens_the_run_and_fills_an_empty_fit():
    project = with_keys(typed(SIR), analyses=[{"type": "fit", "name": "f"}])._value
    longer = with_series(project, weekly(WAVE))
    assert longer.solver.end == 210 and longer.analyses[0].targets[0].series == "cases"
    assert with_series(project, weekly(WAVE[:5])).solver == project.solver
    later = structs.replace(weekly(WAVE, "later"), start=MONDAY + timedelta(70))
    assert with_series(longer, later).solver.end == 280
    stepped = difference("x' = -x/9", {"x": 1}, steps=10)._value
    assert with_series(stepped, weekly(WAVE)).solver.steps == 210
    assert with_series(stepped, Series("far", (0.0, 1e12), (1.0, 2.0))).solver.steps == 10
    years = with_series(project, Series("yearly", (1990.0, 1991.0), (1.0, 2.0))).solver
    assert (years.start, years.end) == (1990, 2090)


def test_applying_widens_the_sliders_and_lengthens_the_run():
    ranges = {"β": (0.4, 0.6), "gamma": (0.0, 1.0), "order": (0.9, 1.0), "initial.I": (0.0, 5.0)}
    project = structs.replace(typed(SIR)._value, ranges=ranges, data=(weekly(WAVE),))
    estimates = {"beta": 0.3, "gamma": 0.15, "order": 1.95, "initial.I": 40.0}
    applied = with_estimates(project, estimates)
    assert applied.parameters["beta"] == 0.3 and applied.solver.end == 210
    assert applied.ranges == {
        "β": (0.15, 0.6),
        "gamma": (0, 1),
        "order": (0.9, 2),
        "initial.I": (0, 60),
    }
