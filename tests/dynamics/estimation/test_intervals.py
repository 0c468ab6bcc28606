"""Intervals, bands and the negative-binomial loss. All data here are synthetic."""

import time
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, stats

from fracgui import InputError
from fracgui._dynamics.estimation.noise import Noise, correlated, times_correlations, whitened
from fracgui._plots.description import Area
from fracgui._project.resolve import study_of
from fracgui._watch import Cancelled, unwatched
from tests.outbreaks import LOSSES, OUTBREAKS, coverage
from tests.support import analyse, difference, flow, series, unknown, with_keys

SIR = OUTBREAKS["SIR, daily cases"]
SMALL = OUTBREAKS["300 people, many zeros"]
TOTAL = OUTBREAKS["Running total"]
DAYS = np.arange(1, 41)


def assert_honest(shares, repeats):
    """Refuses what a true coverage from 93% to 97% gives less than once in 1,000 sets of seeds."""
    hits = np.round(np.asarray(shares) * repeats)
    assert (hits >= stats.binom.ppf(0.0005, repeats, 0.93)).all(), shares
    assert (hits <= stats.binom.ppf(0.9995, repeats, 0.97)).all(), shares


def text_of(result):
    return " ".join(block for block in result.report if isinstance(block, str))


def growth(counts, **settings):
    """A fit of x(0)·exp(r·t), in steps small enough to compare with that formula."""
    project = flow("x' = r*x", {"x": 5}, 1, {"r": 0.05}, step=0.02, method="trapezoid")
    project = with_keys(project, data=[series("y", DAYS, counts)])
    unknowns = [unknown("r", 0, 0.2), unknown("initial.x", 1, 40)]
    keys = {"targets": [{"series": "y"}], "unknowns": unknowns, "starts": 2, "threads": 1}
    return analyse(project, "fit", **keys | settings)


def line(values, **settings):
    project = flow("x' = a", {"x": 0}, 1, {"a": 0}, step=1)
    project = with_keys(project, data=[series("y", DAYS, values)])
    unknowns = [unknown("a", -5, 5), unknown("initial.x", -9, 9)]
    keys = {"targets": [{"series": "y"}], "unknowns": unknowns, "starts": 1, "threads": 1}
    return analyse(project, "fit", **keys | settings)


@pytest.mark.slow
def test_intervals_and_bands_cover_under_every_noise_and_loss():
    """Pooled by noise, by loss and over all, since one pair alone would need many more repeats."""
    noises = ("Poisson", "log-normal", "negative binomial", "additive")
    repeats = 10
    cells = []
    for noise in noises:
        for loss in LOSSES:
            first = repeats * len(cells)
            cells.append(coverage(SIR, noise, range(first, first + repeats), loss=loss))
    shares = np.array([cell.unknowns for cell in cells]).reshape(4, 4, -1)
    assert_honest(shares.mean(axis=0), 4 * repeats)
    assert_honest(shares.mean(axis=1), 4 * repeats)
    assert_honest(shares.mean(axis=(0, 1)), 16 * repeats)
    assert_honest(np.mean([cell.curve for cell in cells]), 16 * repeats)
    assert 0.92 < np.mean([cell.new_data for cell in cells]) < 0.98
    assert np.mean([cell.warned for cell in cells[:12]]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outbreak", "noise", "loss"),
    [
        ("300 people, many zeros", "Poisson", "log"),
        ("Running total", "Poisson", "squares"),
        ("Two series", "negative binomial", "squares"),
    ],
)
def test_intervals_cover_on_hard_data(outbreak, noise, loss):
    found = coverage(OUTBREAKS[outbreak], noise, range(30), loss=loss)
    assert_honest([*found.unknowns, found.curve], 30)
    assert found.warned <= 0.1


def test_an_interval_allows_for_the_bias_of_the_log_loss():
    """Under the log loss, small counts pull the curve down. The interval stays with the truth."""
    counts = np.random.default_rng(0).poisson(1.5, 2000)
    project = flow("x' = 0", {"x": 1}, 1, step=1)
    project = with_keys(project, data=[series("y", np.arange(2000), counts)])
    settings = {"targets": [{"series": "y"}], "unknowns": [unknown("initial.x", 0.5, 3)]}
    table = analyse(project, "fit", loss="log", starts=1, **settings).table
    assert table["estimate"][0] == pytest.approx(np.exp(np.log(counts + 0.5).mean()) - 0.5, 1e-4)
    assert table["low"][0] < table["estimate"][0] < 1.25
    assert 1.5 < table["high"][0] < 1.65


@pytest.mark.parametrize("method", ["quick", "profile"])
def test_intervals_and_bands_match_linear_regression(method):
    y = 3 + 0.5 * DAYS + np.random.default_rng(3).normal(size=len(DAYS))
    result = line(y, intervals=method)
    known = stats.linregress(DAYS, y)
    critical = stats.t.ppf(0.975, len(DAYS) - 2)
    errors = np.array([known.stderr, known.intercept_stderr])
    reach = result.table["estimate"] - result.table["low"]
    assert reach == pytest.approx(critical * errors, rel=3e-3)
    fitted = known.intercept + known.slope * DAYS
    deviation = np.sqrt(((y - fitted) ** 2).sum() / (len(DAYS) - 2))
    error = np.hypot(deviation / np.sqrt(len(DAYS)), (DAYS - DAYS.mean()) * known.stderr)
    residuals = result.extra_tables["residuals"]
    assert residuals["model_high"] - fitted == pytest.approx(critical * error, rel=1e-3)
    assert fitted - residuals["model_low"] == pytest.approx(critical * error, rel=1e-3)
    expected = critical * np.hypot(error, deviation)
    assert residuals["new_data_high"] - fitted == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
def test_the_bootstrap_matches_linear_regression():
    y = 3 + 0.5 * DAYS + np.random.default_rng(3).normal(size=len(DAYS))
    exact = line(y).table
    found = line(y, intervals="bootstrap", resamples=300).table
    # The standard error of this width is 5.5%.
    assert found["high"] - found["low"] == pytest.approx(exact["high"] - exact["low"], rel=0.17)


def test_the_profile_is_the_poisson_likelihood_ratio_interval_scaled_by_the_scatter():
    counts = np.random.default_rng(5).poisson(3 * np.exp(0.06 * DAYS))
    result = growth(counts, loss="poisson", intervals="profile")
    rate, start = result.table["estimate"]

    def root_of_rise(r):
        shape = np.exp(r * DAYS)
        likelihood = stats.poisson.logpmf(counts, shape * counts.sum() / shape.sum()).sum()
        best = stats.poisson.logpmf(counts, start * np.exp(rate * DAYS)).sum()
        return np.sqrt(2 * (best - likelihood))

    mean = start * np.exp(rate * DAYS)
    scatter = np.sqrt(((counts - mean) ** 2 / mean).sum() / (len(DAYS) - 2))
    expected = stats.t.ppf(0.975, len(DAYS) - 2) * scatter
    for end in ("low", "high"):
        assert root_of_rise(result.table[end][0]) == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "repeats"), [("profile", 20), ("bootstrap", 10)])
def test_intervals_on_request_cover(method, repeats):
    found = coverage(SMALL, "Poisson", range(repeats), loss="log", intervals=method, resamples=40)
    assert_honest(found.unknowns, repeats)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "words"), [("profile", "profile-likelihood"), ("bootstrap", "45 synthetic")]
)
def test_intervals_on_request_are_named_and_do_not_depend_on_the_threads(method, words):
    quick = SIR.fit("log-normal", 0)
    one, two = (SIR.fit("log-normal", 0, n, intervals=method, resamples=45) for n in (1, 2))
    assert words in text_of(one) and "quick intervals" in text_of(quick)
    assert one.table["estimate"].tolist() == quick.table["estimate"].tolist()
    for end in ("low", "high"):
        assert one.table[end].tolist() == two.table[end].tolist()
    width = one.table["high"] - one.table["low"]
    quick_width = quick.table["high"] - quick.table["low"]
    assert (width != quick_width).all() and width == pytest.approx(quick_width, rel=0.4)


@pytest.mark.slow
def test_the_seed_sets_the_resamples():
    lows = [
        SMALL.fit("Poisson", 0, intervals="bootstrap", resamples=40, seed=seed).table["low"]
        for seed in (0, 1)
    ]
    assert (lows[0] != lows[1]).any()


def prepared(**settings):
    fit = {"name": "f", "type": "fit"} | SIR.settings(**settings)
    project = with_keys(SIR.observed("Poisson", 0), analyses=[fit])._value
    return project.analyses[0], study_of(project)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_every_stage_reports_progress_and_can_be_cancelled(method):
    fit, study = prepared(intervals=method, resamples=40)
    quick, _ = prepared()
    assert fit.seconds(study) > 1.3 * quick.seconds(study)
    fit.run(study, 1)  # compiles

    def cancel(fraction, part=None):
        raise Cancelled

    plan = fit.plan(study, unwatched)
    plan = plan.following([chunk(unwatched) for chunk in plan.chunks])  # the check of the step
    for _ in ("quick", method):
        plan = plan.following([chunk(unwatched) for chunk in plan.chunks])
        with pytest.raises(Cancelled):
            plan.chunks[0](cancel)
        fractions = []
        times = [time.thread_time()]

        def watch(fraction, part=None, fractions=fractions, times=times):
            fractions.append(fraction)
            times.append(time.thread_time())

        first = plan.chunks[0](watch)
        assert fractions == sorted(fractions) and 0 <= fractions[0] < fractions[-1] < 1
        assert max(later - earlier for earlier, later in pairwise(times)) < 0.25
        so_far = plan.assemble([first] + [None] * (len(plan.chunks) - 1))
        assert "quick intervals" in text_of(so_far) and np.isfinite(so_far.table["low"]).all()


def test_a_running_total_is_judged_by_its_increments():
    total = TOTAL.fit("Poisson", 0, loss="poisson")
    assert "is a running total" in text_of(total) and not total.warnings
    assert np.isnan(total.extra_tables["residuals"]["new_data_low"]).all()
    noisy = TOTAL.curve() * np.random.default_rng(0).lognormal(0, 0.03, TOTAL.days)
    project = with_keys(TOTAL.project, data=[series("ΣC", np.arange(1, 61), noisy)])
    independent = analyse(project, "fit", **TOTAL.settings())
    assert "running total" not in text_of(independent) and not independent.warnings


def test_streaks_widen_the_intervals_and_say_what_to_do():
    """Smoothing makes residuals small, but adds no knowledge."""
    smooth = SIR.fit("7-day mean", 0, loss="poisson")
    raw = SIR.fit("Poisson", 0, loss="poisson")
    assert "Fit unsmoothed daily counts" in smooth.warnings[0] and not raw.warnings
    widths = [result.table["high"] - result.table["low"] for result in (smooth, raw)]
    assert (widths[0] > 0.7 * widths[1]).all()


def test_the_bands_are_drawn_behind_the_data_with_a_legend():
    result = SIR.fit("negative binomial", 0)
    outer, inner = result.plots[0].layers[:2]
    assert isinstance(outer, Area) and isinstance(inner, Area)
    labels = [label[0] for label, _, _ in result.plots[0].legend_entries()]
    assert labels == ["95% of new data", "95% band of the curve", "data", "fitted"]
    table = result.extra_tables["residuals"]
    assert table.names[:5] == ("series", "t", "data", "model", "residual")
    nested = ("new_data_low", "model_low", "model", "model_high", "new_data_high")
    assert (np.diff([table[name] for name in nested], axis=0) >= 0).all()
    assert set(table["model_high"]) <= set(inner.y)


def test_negative_binomial_against_scipy():
    mean = 6 * np.exp(0.07 * DAYS)
    counts = np.random.default_rng(1).negative_binomial(3, 3 / (3 + mean))
    counts[0] = 0

    def minus_log_likelihood(point):
        rate, start, k = np.exp(point)
        return -stats.nbinom.logpmf(counts, k, k / (k + start * np.exp(rate * DAYS))).sum()

    best = optimize.minimize(
        minus_log_likelihood, np.log([0.07, 6, 3]), method="Nelder-Mead", tol=1e-9
    )
    result = growth(counts, loss="negative-binomial")
    summary = result.extra_tables["summary"]
    found = [*result.table["estimate"], summary["dispersion"][0]]
    assert found == pytest.approx(np.exp(best.x), rel=1e-3)
    assert summary["aic"][0] == pytest.approx(2 * best.fun + 2 * 3, abs=1e-3)
    assert f"Dispersion k = {found[2]:.3g}" in result.remarks[1]


def test_counts_with_little_scatter_make_the_negative_binomial_poisson():
    counts = np.round(6 * np.exp(0.07 * DAYS))
    poisson, general = (growth(counts, loss=loss) for loss in ("poisson", "negative-binomial"))
    assert general.table["estimate"] == pytest.approx(poisson.table["estimate"], rel=1e-4)
    summary = general.extra_tables["summary"]
    assert summary["dispersion"] == [np.inf]
    assert summary["aic"][0] == pytest.approx(poisson.extra_tables["summary"]["aic"][0] + 2)


@pytest.mark.slow
def test_orders_are_compared_under_the_negative_binomial():
    outbreak = OUTBREAKS["Fractional order"]
    settings = outbreak.settings(loss="negative-binomial", threads=1)
    project = outbreak.observed("negative binomial", 0)
    result = analyse(project, "order-comparison", **settings)
    alone = analyse(project, "fit", **settings).extra_tables["summary"]
    assert result.table["delta_aic"][1] < -20
    assert result.table["aic"][1] == pytest.approx(alone["aic"][0], abs=0.01)
    dispersion = result.extra_tables["extremes"]["dispersion"][1]
    assert dispersion == pytest.approx(alone["dispersion"][0], rel=1e-2)
    estimates = result.extra_tables["estimates"]
    assert estimates["quantity"] == ["b", "g", "order"]
    assert (estimates["low"] < outbreak.truth).all() and (outbreak.truth < estimates["high"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["quick", "profile", "bootstrap"])
@pytest.mark.parametrize(("slope", "start"), [(0.25, 1.1), (0, 3), (-0.5, 0.3)])
def test_data_without_noise_are_no_trouble(method, slope, start):
    table = line(start + slope * DAYS, intervals=method, resamples=40).table
    assert table["estimate"] == pytest.approx([slope, start], abs=1e-6)
    assert table["identifiable"].all() and (table["high"] - table["low"] < 0.6).all()


def test_too_few_resamples_are_refused():
    with pytest.raises(InputError, match="resamples"):
        line(DAYS, intervals="bootstrap", resamples=5)


def test_correlations_against_their_matrix():
    values = np.random.default_rng(0).normal(size=(9, 2))
    matrix = 0.7 ** np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    assert times_correlations(values, 0.7) == pytest.approx(matrix @ values)
    assert correlated(values, 0.7) == pytest.approx(np.linalg.cholesky(matrix) @ values)
    assert whitened(correlated(values, 0.7), 0.7) == pytest.approx(values)


def test_quasi_deviance_is_the_negative_binomials():
    noise = Noise(np.array([0, 1, 0.2]), np.array([False, False, True]), 0, False, False)
    counts = np.array([0.0, 1, 7, 40])
    mean = np.array([2.5, 0.3, 9, 22])
    saturated, fitted = (stats.nbinom.logpmf(counts, 5, 5 / (5 + m)) for m in (counts, mean))
    assert noise.deviance_residuals(mean, counts) ** 2 == pytest.approx(2 * (saturated - fitted))


@pytest.mark.slow
def test_intervals_cover_a_phase_and_its_start_in_a_map():
    equations = ["S' = -b*S*I/1e5", "I' = b*S*I/1e5 - 0.2*I"]
    phases = {"phases": [{"start": 20, "parameters": {"b": 0.15}}]}
    project = difference(equations, {"S": 1e5, "I": 20}, 1, {"b": 0.4}, phases, steps=40)
    mean = project.simulate()["I"][1:]
    unknowns = [unknown("b", 0.1, 1), unknown("phase2.b", 0, 1), unknown("phase2.start", 10, 30)]
    settings = {"targets": [{"series": "y", "to": "I"}], "unknowns": unknowns, "starts": 1}
    truth = np.array([0.4, 0.15, 20])
    covered = []
    for seed in range(30):
        values = mean * np.random.default_rng(seed).lognormal(0, 0.2, len(mean))
        observed = with_keys(project, data=[series("y", DAYS, values)])
        table = analyse(observed, "fit", threads=1, **settings).table
        covered.append((table["low"] <= truth) & (truth <= table["high"]))
    assert_honest(np.mean(covered, axis=0), len(covered))
