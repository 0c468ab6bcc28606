import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from fracgui import InputError
from fracgui._dynamics import grid
from fracgui._dynamics.chaos import zero_one
from fracgui._dynamics.chaos.complexity import approximate_entropy, c0_complexity
from tests.peers import antropy
from tests.support import CASES, SEIR, SIR, analyse, axis, difference, example, flow, states, system

LORENZ = ["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"]


def logistic(r=4.0, steps=2000, order=1.0):
    return difference("x' = r*x*(1 - x) - x", {"x": 0.3}, order, {"r": r}, steps=steps)


def measure(project, name, transient=0.5, **options):
    return project.analyse("sweep", measures=[name], transient=transient, options=options)[name][0]


def chaotic_spans(project, *sweep):
    table = analyse(project, "sweep", axes=[axis(*sweep)]).extra_tables["intervals"]
    return [(a, b) for kind, a, b in zip(*table.columns[:3], strict=True) if kind == "chaotic"]


def share_covered(spans, low, high):
    return sum(max(0, min(b, high) - max(a, low)) for a, b in spans) / (high - low)


series = st.builds(
    lambda seed, n: np.cumsum(np.random.default_rng(seed).normal(size=n)) % 3,
    st.integers(0, 999),
    st.integers(60, 400),
)


@given(series, st.integers(2, 4), st.floats(0.1, 0.6))
def test_apen_matches_antropy(x, m, r):
    expected = antropy.app_entropy(x, order=m, tolerance=r * float(x.std()))
    assert approximate_entropy(x, m, r) == pytest.approx(expected, abs=1e-12)


@given(series, st.floats(0.5, 20))
def test_c0_matches_its_definition(x, r):
    terms = np.fft.fft(x)
    regular = np.fft.ifft(np.where(abs(terms) ** 2 > r * np.mean(abs(terms) ** 2), terms, 0))
    assert c0_complexity(x, r) == pytest.approx(
        np.sum(abs(x - regular) ** 2) / np.sum(x**2), abs=1e-12
    )


@given(series, st.booleans())
def test_k_matches_its_definition(x, regression):
    lags, expected = np.arange(1, len(x) // 10 + 1), []
    for c in zero_one.frequencies(5, 3):
        p, q = (np.append(0, part) for part in zero_one.translation(x, c))
        j = np.arange(len(x) - len(lags))
        squares = [np.mean((p[j + n] - p[j]) ** 2 + (q[j + n] - q[j]) ** 2) for n in lags]
        slope = np.polyfit(np.log(lags), np.log(squares), 1)[0]
        expected.append(slope if regression else np.corrcoef(lags, squares)[0, 1])
    np.testing.assert_allclose(zero_one.growth_rates(x, 5, 3, regression), expected, atol=1e-9)


def test_known_exponents_at_order_1():
    assert measure(logistic(steps=40_000), "lyapunov") == pytest.approx(math.log(2), abs=0.002)
    assert measure(logistic(2.5), "lyapunov") == pytest.approx(math.log(0.5), abs=1e-9)
    henon = difference(
        ["x' = 1 - 1.4*x^2 + y - x", "y' = 0.3*x - y"], {"x": 0, "y": 0}, steps=200_000
    )
    found = henon.analyse("sweep", measures=["spectrum"], transient=0.01)
    assert found["lyapunov_1"][0] == pytest.approx(0.419, abs=0.004)
    assert found["lyapunov_1"][0] + found["lyapunov_2"][0] == pytest.approx(math.log(0.3), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pece", "trapezoid"])
def test_the_lorenz_spectrum(method):
    project = flow(LORENZ, {"x": 1, "y": 1, "z": 1}, method=method, step=0.002, end=2000)
    found = project.analyse("sweep", measures=["spectrum"], transient=0.02)
    assert [found[f"lyapunov_{k}"][0] for k in (1, 2, 3)] == pytest.approx(
        [0.906, 0, -14.572], abs=0.02
    )


@pytest.mark.parametrize(
    "project", [example(SIR), example(CASES, (1, 1, 0.94))], ids=["map", "flow"]
)
def test_exponents_do_not_depend_on_the_interval(project):
    first, *others = (
        project.analyse("sweep", measures=["spectrum"], options={"interval": time})
        for time in (1, 3, 7)
    )
    for other in others:
        assert other["lyapunov_1"][0] == pytest.approx(first["lyapunov_1"][0], abs=1e-10)
        assert other["lyapunov_2"][0] == pytest.approx(first["lyapunov_2"][0], abs=1e-7)


@pytest.mark.parametrize(
    ("project", "nudge"),
    [
        (example(SIR, 0.94, steps=40), {"initial.S": 70 + 1e-11}),
        (example(CASES, end=600), {"initial.C": 184 + 1e-7}),
    ],
    ids=["map", "flow"],
)
def test_the_exponent_is_the_separation_of_two_runs(project, nudge):
    t, gap = (
        project.simulate()["t"],
        np.linalg.norm(states(project.set(nudge)) - states(project), axis=1),
    )
    half = len(t) // 2
    rate = math.log(gap[-1] / gap[half]) / (t[-1] - t[half])
    assert rate > 0.005 and measure(project, "lyapunov") == pytest.approx(rate, rel=0.03)


def test_stable_motion_with_memory_and_with_restarts():
    project = flow("x' = -x", {"x": 1}, 0.8, step=0.0005, end=40)
    assert measure(project, "lyapunov") == pytest.approx(-0.8 * math.log(2) / 20, abs=0.003)
    for interval, expected in ((1, -0.95), (0.1, -1.67), (0.01, -2.69)):
        found = measure(project, "lyapunov", lyapunov_method="restart", interval=interval)
        assert found == pytest.approx(expected, abs=0.006)
    assert "Restart" in analyse(project, "sweep", options={"lyapunov_method": "restart"}).remarks[1]
    assert measure(
        project.set(order=1).with_solver(step=0.01, end=2000), "lyapunov"
    ) == pytest.approx(-1, abs=1e-3)


# Chaotic orbits part from rounding alone within some hundred steps. So each published value must
# lie in the spread of runs whose starts differ by less than 1e-9.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("orders", "apen", "exponent", "k", "c0"),
    [
        ((1, 1), 0.253, 0.214, 0.99, 0.069),
        ((0.99, 0.99), 0.037, 0.000, 0.0, 0.047),
        ((0.94, 0.94), 0.374, 0.350, 1.00, 0.29),
        ((0.94, 0.983), 0.084, 0.078, 0.0, 0.058),
        ((0.982, 0.94), 0.137, 0.053, 0.1, 0.033),
        ((0.91, 0.94), 0.391, 0.373, 1.00, 0.34),
    ],
)
def test_the_table_of_model_1(orders, apen, exponent, k, c0):
    starts = [axis("initial.S", 70, 70 + 1e-9, 100)]
    for name, steps, transient, printed, last_digit in [
        ("apen", 2000, 0, apen, 0.001),
        ("lyapunov", 10_000, 0.5, exponent, 0.001),
        ("k01", 4000, 0.5, k, 0.1 if k < 0.5 else 0.01),
        ("c0", 4000, 0.5, c0, 0.001 if c0 < 0.1 else 0.01),
    ]:
        project = example(SIR, orders, steps=steps)
        found = project.analyse("sweep", axes=starts, measures=[name], transient=transient)[name]
        low, high = np.percentile(found, [2, 98])
        assert low - last_digit / 2 <= printed <= high + last_digit / 2, name


def test_disagreement_is_shown():
    result = analyse(example(SIR, (0.94, 0.983), steps=4000), "sweep", measures=["lyapunov", "k01"])
    assert "disagree" in result.warnings[0] and len(result.plots) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("project", "sweep", "chaos", "windows"),
    [
        (
            example(SIR),
            ("alpha", 3.7, 4.1, 401),
            [(3.821, 3.909), (3.915, 4.010), (4.014, 4.054)],
            [3.81, 3.912, 4.012],
        ),
        (
            example(SIR, (0.99, 0.94)),
            ("alpha", 3.9, 4.2, 301),
            [(4.023, 4.137), (4.140, 4.174)],
            [4.01],
        ),
        (
            example(SIR),
            ("order.I", 0.87, 1, 521),
            [(0.888, 0.9495), (0.951, 0.979), (0.9825, 1)],
            [0.88, 0.9502, 0.981],
        ),
        (
            example(SEIR, 0.95),
            ("order.S", 0.93, 1, 281),
            [(0.937, 0.9475), (0.9505, 0.9665), (0.967, 1)],
            [0.949],
        ),
        (
            example(SEIR, (1, 0.95, 1), {"initial.E": 0.02}),
            ("order.I", 0.3, 0.8, 201),
            [(0.3, 0.625)],
            [0.66, 0.7],
        ),
    ],
)
def test_published_chaotic_intervals(project, sweep, chaos, windows):
    """A narrow window can close from rounding alone, so most of several starts must have it."""
    first = system(project).initial[0]
    state = system(project).model.states[0]
    starts = [project.set({f"initial.{state}": first * (1 + k * 1e-14)}) for k in range(9)]
    each = [chaotic_spans(start, *sweep) for start in starts]
    for span in chaos:
        assert np.median([share_covered(spans, *span) for spans in each]) > 0.9
    for value in windows:
        assert sum(any(a <= value <= b for a, b in spans) for spans in each) <= 4, value


def test_where_equal_orders_diverge():
    def diverged(name, *sweep):
        result = example(name).analyse("sweep", axes=[axis("order", *sweep)], measures=[])
        return result["order"][result["diverged"]], result["order"][~result["diverged"]]

    lost, kept = diverged(SIR, 0.86, 0.88, 201)
    # Which runs escape on the ragged edge is a matter of rounding; how many do is not.
    assert 0.8705 <= 0.86 + 1e-4 * len(lost) <= 0.8722
    assert np.count_nonzero(kept < 0.8705) + np.count_nonzero(lost > 0.8722) <= 3
    lost, kept = diverged(SEIR, 0.9, 0.95, 501)
    assert kept.min() == pytest.approx(0.9074, abs=2e-4) and lost.max() == pytest.approx(
        0.936, abs=1e-3
    )


@pytest.mark.parametrize(
    ("orders", "exponent", "regime"),
    [
        (0.89, 0, "fixed point"),
        (0.92, 0, "period 1"),
        (0.964, 0, "period 2"),
        (0.977, 0.02, "chaos"),
        ((1, 0.96, 1), 0.01, "chaos"),
        ((1, 1, 0.94), 0.03, "chaos"),
    ],
)
def test_model_4(orders, exponent, regime):
    project = example(CASES, orders, step=0.025, end=1500)
    starts = axis("initial.C", 184, 184.001, 8)  # one chaotic run's exponent is off by up to 0.009
    measures = ["lyapunov", "regime", "k01"]
    found = project.analyse("sweep", axes=[starts], measures=measures, transient=1 / 3)
    assert found["lyapunov"].mean() == pytest.approx(exponent, abs=0.008)
    assert set(found["regime"]) == {regime}
    if exponent != 0.01:  # a hundred maxima are too few for K to see such weak chaos
        assert set(found["k01"] > 0.5) == {regime == "chaos"}


def test_a_diagram_holds_the_last_iterates_of_each_run():
    project = example(SIR)
    found = project.analyse("bifurcation", variable="R", keep=50, axis=axis("alpha", 3, 4.5, 16))
    assert found.columns == ("alpha", "R") and 4.5 not in found["alpha"]
    alone = project.set(alpha=4).analyse("trajectory", variables=["R"])
    assert found["R"][found["alpha"] == 4].tolist() == alone["R"][-50:].tolist()


def test_maxima_are_interpolated():
    project = flow("x' = a*cos(t)", {"x": 0}, 1, {"a": 1}, step=0.05, end=100)
    found = project.analyse("bifurcation", keep=5, axis=axis("a", 1, 2, 2))
    exact_top = 0.025 / math.tan(0.025)  # the trapezoid rule's own amplitude
    np.testing.assert_allclose(found["x"], np.repeat([1, 2], 5) * exact_top, rtol=1e-6)
    resting = flow("x' = a - x", {"x": 0}, 1, {"a": 1}, end=10).analyse(
        "bifurcation", axis=axis("a", 1, 2, 2)
    )
    assert resting["x"] == pytest.approx([1, 2], rel=1e-4)


def test_results_do_not_depend_on_threads_or_chunks(monkeypatch):
    settings = {
        "axes": [axis("order", 0.85, 1, 9), axis("initial.S", 60, 80, 7)],
        "measures": ["lyapunov", "apen"],
    }
    first = example(SIR, steps=400).analyse("sweep", threads=1, **settings)
    monkeypatch.setattr(grid, "_CHUNK_SECONDS", 1e-9)
    second = example(SIR, steps=400).analyse("sweep", threads=3, **settings)
    assert first["diverged"].any() and not first["diverged"].all()
    for name in first.columns:
        np.testing.assert_array_equal(first[name], second[name])


def test_regimes_and_basins():
    found = logistic().analyse("sweep", axes=[axis("r", 2.9, 4.1, 5)], measures=["regime"])
    assert found["regime"].tolist() == ["fixed point", "period 2", "period 4", "chaos", "diverged"]
    assert measure(flow("x' = x", {"x": 1}, end=50), "regime") == "unbounded"
    wells = flow(["x' = x - x^3", "y' = -y"], {"x": 1, "y": 1}, 0.9, end=60, step=0.05)
    axes = [axis("initial.x", -1.5, 1.5, 8), axis("initial.y", -1, 1, 3)]
    found = wells.analyse("sweep", axes=axes, measures=["basin"])
    assert found["basin"].tolist() == (1 + (found["initial.x"] > 0)).tolist()


def test_memory_does_not_grow_with_steps():
    def peak(steps):
        project = example(SIR, steps=steps)
        tracemalloc.start()
        project.analyse(
            "bifurcation", axis=axis("alpha", 3, 4, 8), measures=["lyapunov"], threads=1
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(100)
    assert peak(1_000_000) < 1.5 * peak(10_000)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ([axis("alpha", 3, 4, 10**5), axis("beta", 0, 1, 10**5)], "grid points is past the limit"),
        ([axis("alpah", 3, 4, 5)], "did you mean 'alpha'"),
        ([axis("order", 0, 1, 5)], "above 0"),
        ([axis("alpha", 3, 4, 5), axis("α", 3, 4, 5)], "on two axes"),
    ],
)
def test_bad_sweeps_are_refused(axes, message):
    with pytest.raises(InputError, match=message):
        example(SIR).analyse("sweep", axes=axes)


@pytest.mark.parametrize("name", ["lyapunov", "spectrum"])
def test_a_tangent_survives_a_flat_point(name):
    lines = ["x' = 3.9*x*(1 - x) - x", "y' = -0.5*y"]
    for count in (1, 2):
        project = difference(lines[:count], dict([("x", 0.5), ("y", 1)][:count]))
        x = project.simulate()["x"][1000:-1]
        found = project.analyse("sweep", measures=[name])
        exponent = max(found[column][0] for column in found.columns[1:])
        assert exponent == pytest.approx(np.log(abs(3.9 * (1 - 2 * x))).mean(), abs=1e-6)


def test_the_exponent_of_a_map_that_all_but_dies_out():
    project = difference("x' = x*exp(5*(1 - x)) - x", {"x": 0.3})
    x = project.simulate()["x"][1000:-1]
    expected = (5 * (1 - x) + np.log(abs(1 - 5 * x))).mean()
    assert expected > 0.3 and measure(project, "lyapunov") == pytest.approx(expected, abs=1e-9)


def test_the_exponent_with_a_delay_of_very_many_steps():
    """The rightmost root of s = -0.2 exp(-s) is real."""
    project = flow("x' = -0.2*x(t - 1)", {"x": 1}, step=5e-5, end=20)
    (found,) = project.analyse("sweep", measures=["lyapunov"])["lyapunov"]
    assert found == pytest.approx(lambertw(-0.2).real, rel=1e-4)
