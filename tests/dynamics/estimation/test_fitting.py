"""All data here are synthetic: a model's own run, with seeded noise."""

import numpy as np
import pytest
from scipy import stats

from fracgui import InputError
from tests.support import analyse, difference, flow, series, unknown, with_keys

SIR = ["S' = -beta*S*I/10000", "I' = beta*S*I/10000 - gamma*I", "C' = beta*S*I/10000"]
START, TRUTH = {"S": 9990, "I": 10, "C": 0}, {"beta": 0.5, "gamma": 0.12}
RATES = [unknown("beta", 0.05, 2), unknown("gamma", 0.01, 0.6)]
DAYS = np.arange(81)


def sir(operator="derivative", order=0.85, **keys):
    if operator == "difference":
        return difference(SIR, START, order, TRUTH, keys, steps=80)
    return flow(SIR, START, order, TRUTH, keys, step=0.25, end=80)


def daily(project, state):
    run = project.simulate()
    return np.interp(DAYS, run["t"], run[state])


def observed(project, noise=0.03, seed=1):
    """The project with noisy data of its own I, and its values set wrong."""
    values = daily(project, "I") * np.exp(
        noise * np.random.default_rng(seed).normal(size=len(DAYS))
    )
    return with_keys(project, data=[series("ill", DAYS, values)]).set(beta=1.5, gamma=0.4, order=1)


ILL = [{"series": "ill", "to": "I"}]


@pytest.mark.slow
@pytest.mark.parametrize("operator", ["derivative", "difference"])
@pytest.mark.parametrize("loss", ["squares", "log"])
def test_parameters_order_and_start_are_recovered(operator, loss):
    unknowns = [*RATES, unknown("order", 0.5, 1.2), unknown("initial.I", 1, 100)]
    found = observed(sir(operator), 0.01).analyse(
        "fit", targets=ILL, unknowns=unknowns, loss=loss, starts=4
    )
    assert found["estimate"][:3] == pytest.approx([0.5, 0.12, 0.85], rel=0.03)
    assert found["estimate"][3] == pytest.approx(10, rel=0.1)
    assert found["identifiable"].all() and not found["at_bound"].any()


def test_poisson_counts_of_a_daily_increase():
    mean = np.diff(daily(sir(), "C"))[:40]
    counts = np.random.default_rng(2).poisson(mean)
    project = with_keys(sir(order=1), data=[series("new", DAYS[1:41], counts)])
    settings = {"targets": [{"series": "new", "to": "C", "increase": True}], "loss": "poisson"}
    result = analyse(
        project, "fit", unknowns=[*RATES, unknown("order", 0.5, 1.2)], starts=3, **settings
    )
    truth = np.array([0.5, 0.12, 0.85])
    assert (result.table["low"] < truth).all() and (truth < result.table["high"]).all()
    model = np.diff(daily(project.set(result.estimates), "C"))[:40]
    expected = -2 * stats.poisson.logpmf(counts, model).sum() + 2 * 3
    assert result.extra_tables["summary"]["aic"][0] == pytest.approx(expected, rel=1e-6)


def test_intervals_match_linear_regression():
    y = 3 + 0.5 * DAYS + np.random.default_rng(3).normal(size=len(DAYS))
    project = with_keys(flow("x' = a", {"x": 0}, 1, {"a": 0}, step=1), data=[series("y", DAYS, y)])
    unknowns = [unknown("a", -5, 5), unknown("initial.x", -9, 9)]
    found = project.analyse("fit", targets=[{"series": "y"}], unknowns=unknowns, starts=1)
    line, reach = stats.linregress(DAYS, y), stats.t.ppf(0.975, len(DAYS) - 2)
    assert found["estimate"] == pytest.approx([line.slope, line.intercept], rel=1e-6)
    assert found["high"] - found["estimate"] == pytest.approx(
        reach * np.array([line.stderr, line.intercept_stderr]), rel=1e-4
    )


@pytest.mark.slow
def test_a_phase_and_its_start_are_recovered_whatever_the_threads():
    truth = sir(phases=[{"start": 24, "parameters": {"beta": 0.15}, "orders": {"I": 0.7}}])
    project = observed(truth, 0.005).set({"order": 0.85, "phase2.start": 40, "phase2.beta": 0.4})
    unknowns = [
        *RATES,
        unknown("phase2.beta", 0, 1),
        unknown("phase2.start", 10, 50),
        unknown("phase2.order.I", 0.5, 1.0),
    ]
    one, two = (
        project.analyse("fit", targets=ILL, unknowns=unknowns, loss="log", threads=n)
        for n in (1, 2)
    )
    assert one["estimate"].tolist() == two["estimate"].tolist()
    assert one["estimate"] == pytest.approx([0.5, 0.12, 0.15, 24, 0.7], rel=0.03)


def test_bounds_and_unidentifiable_unknowns_are_flagged():
    project = flow("x' = -a*b*x", {"x": 1}, 1, {"a": 1, "b": 0.1}, step=0.5, end=80)
    project = with_keys(project, data=[series("y", DAYS, 2 * daily(project, "x"))])
    unknowns = [unknown("a", 0.1, 3), unknown("b", 0.01, 0.4), unknown("initial.x", 0.5, 1.5)]
    found = project.analyse("fit", targets=[{"series": "y"}], unknowns=unknowns, starts=2)
    assert found["identifiable"].tolist() == [False, False, True] and found["at_bound"][2]
    assert any("At a bound" in text for text in found.warnings)
    assert "Not identifiable from these data: a; b." in found.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("order", "answer"), [(0.8, "Yes"), (1, "No")])
def test_whether_the_order_helps(order, answer):
    result = analyse(
        observed(sir(order=order)),
        "order-comparison",
        targets=ILL,
        unknowns=RATES,
        loss="log",
        starts=2,
    )
    assert result.remarks[0].startswith(answer + ".")
    assert result.table["variant"] == ["order 1", "common order", "separate orders"]
    assert result.table["unknowns"] == [2, 3, 4]  # C does not act on I
    assert result.extra_tables["extremes"]["model_max"][1] == pytest.approx(
        daily(sir(order=order), "I").max(), rel=0.02
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"targets": [{"series": "il"}]}, "did you mean 'ill'"),
        ({"unknowns": [unknown("beta", 2, 1)]}, "rising bounds"),
        ({"unknowns": [unknown("order", 0, 1)]}, "above 0"),
        ({"unknowns": [unknown("gamma", -900, -800)]}, "every run that was tried diverged"),
    ],
)
def test_bad_fits_are_messages(settings, message):
    with pytest.raises(InputError, match=message):
        observed(sir()).analyse("fit", **{"targets": ILL} | settings)
