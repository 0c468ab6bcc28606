"""Peaks, last values, entropies, and sweeps that carry their state."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from fracgui import InputError
from fracgui._dynamics.chaos.entropy import permutation_entropy, spectral_entropy
from fracgui._dynamics.sweeps.peaks import Peak
from tests.peers import antropy
from tests.support import SIR, analyse, axis, difference, example, flow, states, with_keys

EPIDEMIC = ["S' = -b*S*I/N", "I' = b*S*I/N - g*I"]
MOMENTS = {"measures": ["max", "peak_time", "final"], "variable": "I", "transient": 0}
PEOPLE = 6e7


def outbreak(**solver):
    parameters = {"b": 0.4, "g": 0.1, "N": PEOPLE}
    return flow(EPIDEMIC, {"S": "N - 1", "I": 1}, 1, parameters, **solver)


def exact_peak(b, g=0.1):
    """I is a function of u = log S(0)/S, and dt = N du/(b I)."""
    threshold = g * PEOPLE / b
    top = math.log((PEOPLE - 1) / threshold)

    def infected(u):
        return 1 - (PEOPLE - 1) * math.expm1(-u) - threshold * u

    def slowness(log_u):
        return PEOPLE / b * math.exp(log_u) / infected(math.exp(log_u))

    return infected(top), quad(slowness, -45, math.log(top))[0]


def test_the_peak_of_one_case_among_sixty_million():
    project = outbreak(method="adaptive", step=5, end=200)
    found = project.analyse("sweep", axes=[axis("b", 0.3, 0.6, 4)], **MOMENTS)
    peaks, times = np.transpose([exact_peak(b) for b in found["b"]])
    np.testing.assert_allclose(found["max"], peaks, rtol=1e-4)
    np.testing.assert_allclose(found["peak_time"], times, rtol=2e-4)
    assert not found.warnings


def test_extremes_are_found_between_steps():
    project = flow("x' = 1", {"x": 0}, step=0.25, end=7, start=1)
    settings = {"variable": "sin(x)", "transient": 0}
    found = project.analyse("sweep", measures=["max", "peak_time", "min", "final"], **settings)
    assert found["peak_time"][0] == pytest.approx(1 + math.pi / 2, abs=1e-3)
    assert (found["max"][0], found["min"][0]) == pytest.approx((1, -1), abs=1e-4)
    assert found["final"][0] == pytest.approx(math.sin(6))


def test_a_peak_at_a_lockdown_is_not_overshot():
    phases = [{"start": 30, "parameters": {"b": 0.05}}]
    project = with_keys(outbreak(step=0.05, end=60), phases=phases)
    found = project.analyse("sweep", **MOMENTS)
    assert found["peak_time"][0] == pytest.approx(30, abs=1e-9)
    assert found["max"][0] == states(project)[:, 1].max()


def test_a_long_map_has_its_peak_at_a_whole_step():
    project = difference(EPIDEMIC, {"S": 990, "I": 10}, 0.9, {"b": 0.4, "g": 0.1, "N": 1000})
    project = project.with_solver(steps=12_000)
    found = project.analyse("sweep", **MOMENTS)
    infected = states(project)[:, 1]
    wanted = [infected.max(), infected.argmax(), infected[-1]]
    assert [found[name][0] for name in MOMENTS["measures"]] == wanted


@given(st.integers(0, 2**32), st.integers(0, 20), st.lists(st.integers(0, 30), max_size=5))
def test_a_peak_does_not_depend_on_the_pauses(seed, first, cuts):
    values = np.random.default_rng(seed).normal(size=(3, 30))
    whole, paused = Peak(3, first), Peak(3, first)
    whole.take(values, 0)
    for start, piece in zip([0, *sorted(cuts)], np.split(values, sorted(cuts), 1), strict=True):
        paused.take(piece, start)
    np.testing.assert_array_equal(paused.finish(True), whole.finish(True))
    top, step = whole.finish(False)
    np.testing.assert_array_equal(top, values[:, first:].max(axis=1))
    np.testing.assert_array_equal(step, first + values[:, first:].argmax(axis=1))


@pytest.mark.parametrize(
    ("project", "settings", "warning"),
    [
        (outbreak(step=0.1, end=200), {"transient": 0.5}, "Set the transient to 0"),
        (outbreak(step=0.1, end=30), {}, "no peak time yet"),
        (flow("I' = cos(t)", {"I": 2}), {}, "equally high"),
        (outbreak(step=0.25, end=200, method="euler"), {"measures": ["peak_time"]}, "too coarse"),
    ],
)
def test_a_peak_time_that_means_little_is_warned_of(project, settings, warning):
    assert warning in project.analyse("sweep", **MOMENTS | settings).warnings[-1]


@given(st.integers(0, 2**32), st.integers(50, 200), st.integers(2, 6), st.integers(1, 3))
def test_the_entropies_are_antropys(seed, length, order, delay):
    x = np.random.default_rng(seed).normal(size=length).cumsum().round()  # with ties
    theirs = antropy.perm_entropy(x, order, delay, normalize=True)
    assert permutation_entropy(x, order, delay) == pytest.approx(theirs, abs=1e-12)
    theirs = antropy.spectral_entropy(x, 1, normalize=True)
    assert spectral_entropy(x) == pytest.approx(theirs, abs=1e-12)


def test_entropies_under_a_diagram_are_those_of_the_runs():
    project = example(SIR, steps=600)
    measures = ["permutation_entropy", "spectral_entropy", "final"]
    settings = {"axis": axis("alpha", 3.6, 4, 2), "options": {"permutation_order": 4}}
    result = analyse(project, "bifurcation", measures=measures, **settings)
    table = result.extra_tables["measures"]
    for row, alpha in enumerate(table["alpha"]):
        x = states(project.set(alpha=alpha))[300:, 0]
        wanted = [
            antropy.perm_entropy(x, 4, normalize=True),
            antropy.spectral_entropy(x, 1, normalize=True),
            x[-1],
        ]
        assert [table[name][row] for name in measures] == pytest.approx(wanted)
    assert len(result.plots) == 4


def test_rounding_has_no_entropy():
    project = difference("x' = 2.9*x*(1 - x) - x", {"x": 0.3})
    found = project.analyse("sweep", measures=["permutation_entropy", "spectral_entropy"])
    assert found["permutation_entropy"][0] == found["spectral_entropy"][0] == 0


def test_carrying_shows_hysteresis_between_the_folds():
    def needed(i):
        return (0.1 + 0.5 / (1 + 20 * i)) / (1 - i) - 1e-4 / i

    lower = minimize_scalar(needed, bounds=(0.1, 0.9)).fun
    upper = -minimize_scalar(lambda i: -needed(i), bounds=(1e-4, 0.1)).fun
    equation = "I' = (1e-4 + b*I)*(1 - I) - 0.1*I - 0.5*I/(1 + 20*I)"
    project = flow(equation, {"I": 0.001}, 1, {"b": 0.3}, step=0.25, end=1000)
    settings = {"axes": [axis("b", 0.11, 0.71, 13)], "measures": ["final"], "carry": True}
    result = analyse(project, "sweep", **settings)
    there, back = result.table, result.extra_tables["way back"]
    np.testing.assert_allclose([there["b"], back["b"]], [np.linspace(0.11, 0.71, 13)] * 2)
    np.testing.assert_array_equal(there["final"] > 0.1, there["b"] > upper)
    np.testing.assert_array_equal(back["final"] > 0.1, back["b"] > lower)
    assert "differ at b = 0.26 to 0.51" in result.remarks[0]
    assert "memory restart" in result.remarks[1] and not result.warnings


def test_each_carried_run_starts_afresh_from_the_last_state():
    def project(a, b, x, **keys):
        return difference("x' = a - b*x(t - 2)", {"x": x}, 0.8, {"a": a, "b": b}, keys, steps=9)

    axes = [axis("b", 0.1, 0.2, 2), axis("a", 3, 1, 3)]
    swept = project(1, 1, "2*a", history={"x": 7})
    result = analyse(swept, "sweep", axes=axes, measures=["final"], carry=True)
    for line, b in enumerate((0.1, 0.2)):
        finals = [states(project(3, b, 6, history={"x": 7}))[-1, 0]]
        for a in (2, 1, 1, 2, 3):
            finals.append(states(project(a, b, finals[-1]))[-1, 0])
        rows = slice(3 * line, 3 * line + 3)
        back = result.extra_tables["way back"]["final"][rows][::-1]
        np.testing.assert_allclose([*result.table["final"][rows], *back], finals, rtol=1e-12)


def test_the_two_ways_of_a_map_share_their_attractors():
    project = flow("x' = a + b*x - x^3", {"x": -1}, 1, {"a": 0, "b": 1}, step=0.1, end=40)
    axes = [axis("b", 1, 1.01, 2), axis("a", 0, 1, 2)]
    result = analyse(project, "sweep", axes=axes, measures=["basin"], carry=True)
    there, back = result.table["basin"], result.extra_tables["way back"]["basin"]
    assert (there == back).tolist() == [False, True] * 2
    first, second = (plot.images()[0].classes for plot in result.plots)
    assert first == second and len(first) == 3


def test_a_diverged_run_hands_on_nothing():
    project = difference("x' = r*x*(1 - x) - x", {"x": 0.3}, 1, {"r": 2}, steps=200)
    found = project.analyse("sweep", axes=[axis("r", 4.5, 2, 2)], measures=["final"], carry=True)
    np.testing.assert_allclose(found["final"], [np.nan, 0.5])


def test_an_extinct_state_is_not_taken_for_hysteresis():
    project = flow("I' = b*I*(1 - I) - I", {"I": 0.1}, 1, {"b": 1}, step=0.05, end=100)
    found = project.analyse("sweep", axes=[axis("b", 0.2, 1.6, 8)], measures=["mean"], carry=True)
    assert any("can look like hysteresis" in warning for warning in found.warnings)


def test_an_initial_value_cannot_be_both_swept_and_carried():
    with pytest.raises(InputError, match="carry: it sets the initial values"):
        outbreak().analyse("sweep", axes=[axis("initial.I", 1, 2, 3)], carry=True)
