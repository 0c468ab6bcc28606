from math import gamma

import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from fracgui import InputError
from tests.solvers.reference import difference_run
from tests.support import CASES, PHASES, analyse, difference, example, flow, states, with_keys

WUHAN = [{"start": day, "parameters": {"R0": r}} for day, r in ((53, 2.6), (63, 1.9), (76, 0.9))]


@pytest.mark.parametrize("method", ["pece", "hybrid"])
def test_the_wuhan_phases(method):
    run = with_keys(example(PHASES, 1, {"R0": 3.1}, method=method), phases=WUHAN).simulate()
    assert run["I"][[5300, 6300, 7600]] == pytest.approx([17_646, 32_038, 53_032], abs=0.6)


@pytest.mark.parametrize("q", [0.6, 1.0, 1.4])
@pytest.mark.parametrize("memory", ["fast", "direct"])
def test_a_change_of_parameters_keeps_the_memory_exactly(q, memory):

    keys = {
        "phases": [{"start": 1, "parameters": {"a": -2}}, {"start": 1.3, "parameters": {"a": 5}}]
    }
    run = flow("x' = a", {"x": 0}, q, {"a": 1}, keys, step=0.1, end=6, memory=memory).simulate()
    since = [np.maximum(run["t"] - start, 0) ** q for start in (0, 1, 1.3)]
    np.testing.assert_allclose(run["x"], np.dot([1, -3, 7], since) / gamma(q + 1), atol=1e-9)


def test_a_map_changes_at_the_phase_and_an_order_restarts():
    keys = {"phases": [{"start": 5, "parameters": {"a": 0.3}}, {"start": 9, "orders": {"x": 0.4}}]}
    run = states(difference("x' = -a*x", {"x": 1}, 0.7, {"a": 0.1}, keys, steps=15))
    before = difference_run(lambda n, x: -(0.1 if n < 5 else 0.3) * x, [1], [0.7], 9)
    after = difference_run(lambda n, x: -0.3 * x, before[-1], [0.4], 6)
    np.testing.assert_allclose(run, np.vstack([before, after[1:]]), atol=1e-11)


@pytest.mark.parametrize("q", [0.3, 0.8, 1.0, 1.5, 2.0])
def test_hybrid_matches_mittag_leffler(q):
    result = analyse(flow("x' = -x", {"x": 1}, q, method="hybrid", end=2), "trajectory")
    exact = mittag_leffler(-(result.table["t"] ** q), q, 1.0).real
    np.testing.assert_allclose(result.table["x"], exact, atol=1e-8)
    assert "residual" in result.remarks[0]


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [({}, 0, 1e-6), ({"order.I": 0.98}, 2e-4, 4e-4), ({"order.E": 1.3}, 0.03, 0.05)],
)
def test_hybrid_against_pece_on_wuhan(values, low, high):
    pece, hybrid = (example(PHASES, 1, values, method=m).simulate() for m in ("pece", "hybrid"))
    assert low <= abs(hybrid["I"][-1] / pece["I"][-1] - 1) < high
    assert any("apart" in text for text in hybrid.warnings) == (low > 0.01)


def test_hybrid_failures_are_messages():
    with pytest.raises(InputError, match="Newton's iteration did not converge"):
        example(CASES, method="hybrid").simulate()
    with pytest.raises(InputError, match="must restart the memory"):
        with_keys(example(PHASES, method="hybrid"), phases=WUHAN).simulate()


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["fast", "direct"])
@pytest.mark.parametrize("order", [1, 0.999])
def test_a_lockdown_as_phases_is_the_lockdown_as_a_conditional(order, memory):
    lines = ["S' = -b*S*I/6e7", "I' = b*S*I/6e7 - 0.2*I"]
    start = {"S": 6e7 - 1, "I": 1}
    solver = {"step": 0.02, "end": 190, "memory": memory}
    phases = [{"start": 45, "parameters": {"b": 0.05}}, {"start": 125, "parameters": {"b": 0.5}}]
    runs = [
        flow(lines, start, order, {"b": 0.5}, {"phases": phases}, **solver).simulate(),
        flow([*lines, "b = if(45 <= t < 125, 0.05, 0.5)"], start, order, **solver).simulate(),
    ]
    by_phases, by_conditional = (run["t"][run["I"].argmax()] for run in runs)
    assert 125 < by_phases < 190
    assert by_phases == pytest.approx(by_conditional, abs=0.1)
    assert order < 1 or by_phases == pytest.approx(183.55, abs=0.1)  # DOP853 on log I
