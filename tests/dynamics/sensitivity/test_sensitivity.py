"""PRCC and Sobol's indices, against scipy, closed forms and single runs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy import stats

from fracgui import InputError
from fracgui._analysis.registry import OFFERS
from fracgui._dynamics.sensitivity import prcc
from fracgui._project.resolve import study_of
from fracgui._watch import Cancelled
from tests.dynamics.r0.test_many_points import vaccinated, vaccinated_r0
from tests.dynamics.sweeps.test_measures import exact_peak, outbreak
from tests.support import analyse, difference, flow, remedied, states, unknown, with_keys

ISHIGAMI = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
CIRCLE = [unknown(name, -math.pi, math.pi) for name in "abc"]
UNIT = [unknown(name, 0, 1) for name in "abc"]


def of_function(expression, inputs, **settings):
    """One step of a map makes any function the last value."""
    parameters = dict.fromkeys("abc", 1)
    keys = {"model": {"operator": "difference", "signed": ["y"], "equations": []}}
    keys["model"]["equations"] = [f"y' = {expression} + 0*(a + b + c) - y"]
    project = difference("", {"y": 0}, 1, parameters, keys, steps=1)
    return analyse(project, "sensitivity", inputs=inputs, output="final", **settings)


def plain_prcc(x, y):
    """The correlation of the residuals of two regressions, as it is defined."""
    x, y = stats.rankdata(x, axis=1), stats.rankdata(y)
    found = []
    for k, own in enumerate(x):
        others = np.column_stack([np.ones(len(y)), *np.delete(x, k, axis=0)])
        residuals = (v - others @ np.linalg.lstsq(others, v)[0] for v in (own, y))
        found.append(np.corrcoef(*residuals)[0, 1])
    return found


@examples(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(20, 60))
def test_prcc_is_the_correlation_of_residual_ranks(seed, inputs, samples):
    random = np.random.default_rng(seed)
    x = random.normal(size=(inputs, samples)).round(1)
    y = np.exp(x.sum(axis=0) + random.normal(size=samples)).round(1)
    index = prcc.correlations(prcc.ranks(x), prcc.ranks(y[None])).index[:, 0]
    np.testing.assert_allclose(index, plain_prcc(x, y), atol=1e-9)
    low, high = prcc.intervals(prcc.ranks(x), prcc.ranks(y), index)
    assert ((low >= -1) & (low < index) & (index < high) & (high <= 1)).all()


def test_prcc_intervals_cover():
    def estimate(samples, seed):
        x = stats.qmc.LatinHypercube(3, rng=seed).random(samples).T + 0.5
        x, y = prcc.ranks(x), prcc.ranks(x[0] / x[1] + 0.1 * x[2])
        return x, y, prcc.correlations(x, y[None]).index[:, 0]

    truth = estimate(30_000, 0)[2]
    low, high = np.swapaxes([prcc.intervals(*estimate(200, seed)) for seed in range(25)], 0, 1)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.93
    assert ((high - low).mean(axis=0) < [0.08, 0.08, 0.35]).all()


def test_sobol_indices_of_ishigamis_function():
    result = of_function(ISHIGAMI, CIRCLE, method="sobol", samples=4000)
    table = result.table
    assert table.names[:5] == ("quantity", "index", "low", "high", "total")
    first = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    joint = 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = first.sum() + joint
    total = (first + joint * np.array([1, 0, 1])) / variance
    np.testing.assert_allclose(table["index"], first / variance, atol=0.01)
    np.testing.assert_allclose(table["total"], total, atol=0.01)
    assert ((table["low"] < first / variance) & (first / variance < table["high"])).all()
    assert ((table["total_low"] < total) & (total < table["total_high"])).all()
    assert not result.warnings


def test_sobol_indices_and_their_intervals_are_scipys():
    result = of_function(ISHIGAMI, CIRCLE, method="sobol", samples=512)
    a, b, *mixed = result.extra_tables["samples"]["final"].reshape(512, 5).T[:, None]
    theirs = stats.sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=512)
    table = result.table
    np.testing.assert_allclose(table["index"], theirs.first_order, atol=1e-12)
    np.testing.assert_allclose(table["total"], theirs.total_order, atol=1e-12)
    np.testing.assert_allclose(
        [result.extra_tables["over time"][n][1] for n in "abc"], table["total"]
    )
    rows = np.random.default_rng(0).integers(512, size=(300, 512))
    resampled = {"f_A": a[0, rows], "f_B": b[0, rows], "f_AB": np.array(mixed)[:, 0, rows]}
    errors = stats.sobol_indices(func=resampled, n=512).first_order.std(axis=0)
    np.testing.assert_allclose(table["high"] - table["index"], 1.96 * errors, rtol=0.15)


def test_prcc_of_a_peak_with_its_curves_and_band():
    project = outbreak(method="adaptive", step=1, end=200)
    inputs = [unknown("b", 0.3, 0.6), unknown("g", 0.08, 0.12)]
    settings = {"inputs": inputs, "variable": "I", "samples": 100, "show": ["bars", "time", "band"]}
    result = analyse(project, "sensitivity", **settings)
    assert result.table.names == ("quantity", "index", "low", "high")
    assert not result.warnings and "checked against the adaptive" in result.remarks[-1]
    samples = result.extra_tables["samples"]
    b, g = samples["b"], samples["g"]
    np.testing.assert_array_equal(np.sort((b - 0.3) // 0.003), np.arange(100))
    peaks = [exact_peak(*values)[0] for values in zip(b, g, strict=True)]
    np.testing.assert_allclose(samples["max"], peaks, rtol=1e-4)
    np.testing.assert_allclose(result.table["index"], plain_prcc([b, g], peaks), atol=1e-3)
    band, curves = (result.extra_tables[name] for name in ("band", "over time"))
    early = np.exp((b - g) * band["t"][10])
    found = [band[name][10] for name in ("p2.5", "median", "p97.5")]
    np.testing.assert_allclose(found, np.percentile(early, [2.5, 50, 97.5]), rtol=1e-3)
    found = [curves["b"][10], curves["g"][10]]
    np.testing.assert_allclose(found, plain_prcc([b, g], early), atol=1e-3)
    assert np.isnan(curves["b"][0]) and len(result.plots) == 3


@pytest.mark.parametrize(
    ("keys", "delay"),
    [
        ({"operator": "atangana-baleanu"}, (0.5, 2)),
        ({"operator": "caputo-fabrizio"}, (0.5, 2)),
        ({"fractal_dimension": 0.9}, (0.5, 2)),
        ({"operator": "difference"}, (1, 3)),
    ],
)
def test_samples_are_single_runs_with_any_operator_delays_and_ties(keys, delay):
    parameters = {"k": "0.2^q", "q": 0.9, "tau": 1, "N": 5}
    solver = {"steps": 20} if keys.get("operator") == "difference" else {"step": 0.02, "end": 4}
    project = flow("x' = 1 - k*x(t - tau)", {"x": "N - 1"}, "q", parameters, keys, **solver)
    inputs = [
        unknown("order", 0.7, 1),
        unknown("tau", *delay),
        unknown("N", 1, 100) | {"log": True},
    ]
    result = analyse(project, "sensitivity", inputs=inputs, output="final", samples=12)
    *values, _, finals = result.extra_tables["samples"].columns
    for q, tau, size, final in list(zip(*values, finals, strict=True))[:3]:
        assert final == pytest.approx(states(project.set(q=q, tau=tau, N=size))[-1, 0], rel=1e-9)
    assert np.count_nonzero(values[2] < 10) == 6
    assert "steps" not in solver or sorted(values[1]) == [1] * 4 + [2] * 4 + [3] * 4


def test_r0_as_the_output():
    inputs = [unknown("b", 0.1, 1), unknown("v", 0, 0.05)]
    result = analyse(vaccinated(), "sensitivity", inputs=inputs, output="R0", samples=200)
    b, v, _, numbers = result.extra_tables["samples"].columns
    np.testing.assert_allclose(numbers, vaccinated_r0(b, v), rtol=1e-10)
    assert f"above 1 for {np.mean(numbers > 1):.1%}" in result.remarks[0]


@pytest.mark.parametrize(
    ("expression", "warning"),
    [
        ("(a - 0.4)^2 + 0.1*b", "rises and falls with a, so"),
        ("(a - 0.5)*(b - 0.5)", "explain only"),
        ("3", "the same everywhere"),
        ("sqrt(a - 0.25) + b", "50 of 200 samples have no output"),
        ("sqrt(-1 - a)", "Too few samples"),
    ],
)
def test_it_says_when_the_indices_mislead(expression, warning):
    result = of_function(expression, UNIT, samples=200, show=["bars", "time", "band"])
    assert any(warning in text for text in result.warnings)


@pytest.mark.parametrize(("method", "samples"), [("prcc", 500), ("sobol", 128)])
def test_a_button_mends_misleading_or_rough_indices(method, samples):
    """The variances of the two terms are 1/180 and 1/300."""
    project = flow(["x' = 0*(a + b)", "y = (a - 0.5)^2 + b/5"], {"x": 0}, 1, {"a": 0, "b": 0})
    settings = {"inputs": UNIT[:2], "variable": "y", "method": method, "samples": samples}
    before, after = remedied(project, "sensitivity", **settings)
    assert before.warnings and not after.warnings
    np.testing.assert_allclose(after.table["total"], [0.625, 0.375], atol=0.03)


def test_an_input_that_acts_alone():
    result = of_function("exp(-9*b)", UNIT, samples=200)
    np.testing.assert_allclose(result.table["index"], [0, -1, 0], atol=1e-6)
    assert not result.warnings


def test_a_coarse_step_is_found_and_can_be_mended():
    settings = {"inputs": [unknown("b", 0.3, 0.6)], "variable": "I", "samples": 20}
    project = outbreak(method="euler", step=1, end=200)
    result = analyse(project, "sensitivity", **settings)
    assert "Step 1 is too coarse" in result.warnings[0]
    mended = project.with_solver(**result.remedy.solver)
    assert not mended.analyse("sensitivity", **settings).warnings


def test_only_the_seed_changes_the_result():
    one, two, other = (
        of_function(ISHIGAMI, CIRCLE, samples=100, seed=seed, threads=threads).table["index"]
        for seed, threads in ((1, 1), (1, 2), (2, 1))
    )
    assert (one == two).all() and (one != other).all()


@pytest.mark.parametrize("title", ["Global sensitivity", "Sensitivity over time", "Sobol indices"])
def test_a_new_view_fills_in_and_can_be_cancelled(title):
    study = study_of(outbreak(step=0.2, end=150).set(order=0.95)._value)
    analysis = OFFERS[title].suggested(title, study)
    assert analysis.overridden() == ("b", "g", "order") and analysis.variable == "I"
    plan = analysis.plan(analysis.prepared(study), lambda *_: None)
    first = plan.assemble([plan.chunks[0](lambda *_: None), *[None] * (len(plan.chunks) - 1)])
    assert first.plots and "So far" in first.remarks[0]
    assert np.isfinite(first.table["index"]).all()

    def cancel(*_):
        raise Cancelled

    with pytest.raises(Cancelled):
        plan.chunks[1](cancel)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": []}, "at least one quantity"),
        ({"inputs": [unknown("c", 0, 1)]}, r"inputs\[0\]: 'c' is not a parameter"),
        ({"inputs": [unknown("b", 1, 1)]}, "a range that rises"),
        ({"inputs": [unknown("b", 0, 1)] * 2}, "listed twice"),
        ({"inputs": [unknown("b", 0, 1) | {"log": True}]}, "must start above 0"),
        ({"inputs": [unknown("order", 0, 1)]}, "an order must be above 0"),
        ({"inputs": [unknown("phase2.start", 1, 2)]}, "cannot be sampled"),
        ({"samples": 3}, "at least 6"),
        ({"samples": 10**9}, "past the limit"),
        ({"output": "regime"}, "output"),
        ({"variable": "X"}, "variable"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    project = with_keys(outbreak(), phases=[{"start": 5}])
    with pytest.raises(InputError, match=message):
        project.analyse("sensitivity", **{"inputs": [unknown("b", 0.1, 1)]} | settings)
