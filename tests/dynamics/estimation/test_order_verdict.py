"""Whether the order helps. The data are synthetic; `tests.benchmarks.orders` has many more."""

import numpy as np
import pytest

from tests.order_trials import NOISES, Trial
from tests.outbreaks import SIR
from tests.support import analyse, flow, series, unknown, with_keys

pytestmark = pytest.mark.slow

START = {"S": 1e5, "I": 20, "C": 0}
TRUTH = {"b": 0.5, "g": 0.15, "N": 1e5}


def outbreak(noise="Poisson", **keys):
    """The ordinary model without the keys, and daily cases from the one with them."""
    run = flow(SIR, START, 1, TRUTH, keys, method="adaptive", step=1, end=80).simulate()
    counts = NOISES[noise](np.random.default_rng(0), np.diff(run["C"])).astype(float)
    model = flow(SIR, START, 1, TRUTH, method="adaptive", step=1, end=80)
    return with_keys(model, data=[series("new cases", np.arange(1, 81), counts)])


def compared(project, *unknowns):
    targets = [{"series": "new cases", "to": "C", "increase": True}]
    settings = {"targets": targets, "unknowns": list(unknowns), "loss": "poisson", "starts": 2}
    return analyse(project, "order-comparison", **settings)


@pytest.mark.parametrize("noise", NOISES)
def test_scatter_and_streaks_are_no_evidence(noise):
    result = compared(outbreak(noise), unknown("b", 0.1, 2), unknown("g", 0.02, 1))
    assert result.remarks[0].startswith("No.")


@pytest.mark.parametrize("model", ["SIR", "saturated"])
def test_a_fractional_outbreak_is_recognised_by_a_new_view(model):
    assert Trial(model, "Poisson", 0.8, True, seed=0).answer().startswith("Yes.")


def test_a_guess_that_is_held_fixed_withholds_the_answer():
    project = with_keys(outbreak(), unconfirmed=["b", "g"])
    answer = compared(project, unknown("b", 0.1, 2)).remarks[0]
    assert answer.startswith("Cannot tell. Guessed values were held fixed: g.")


def test_orders_that_make_up_for_a_wrong_value_or_bound_do_not_help():
    wrong = compared(outbreak().set(g=0.25), unknown("b", 0.1, 2))
    bounded = compared(outbreak(), unknown("b", 0.1, 2), unknown("g", 0.25, 1))
    assert max(wrong.table["delta_aic"][1], bounded.table["delta_aic"][1]) < -100
    assert wrong.remarks[0].startswith("Cannot tell.") and "also frees g." in wrong.remarks[0]
    assert bounded.remarks[0].startswith("Cannot tell.") and "bounds of g" in bounded.remarks[0]


def test_orders_that_make_up_for_a_lockdown_do_not_help():
    project = outbreak(phases=[{"start": 20, "parameters": {"b": 0.3}}])
    answer = compared(project, unknown("b", 0.1, 2), unknown("g", 0.02, 1)).remarks[0]
    assert answer.startswith("Cannot tell.") and "b changes on some day" in answer
