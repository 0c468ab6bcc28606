"""The parts of a model that depend on its parameters alone are worked out once."""

import numpy as np
import pytest

from fracgui._solvers.fixed_step.batch import Batch
from tests.solvers.reference import derivative_run
from tests.support import flow, states, system

LINES = ["S' = mu^q - beta^q*S*I - mu^q*S", "I' = beta^q*S*I - (gamma^q + mu^q*cos(t/gamma))*I"]
VALUES = {"mu": 0.05, "beta": 0.7, "gamma": 0.2, "q": 0.9}
START = {"S": 0.9, "I": 0.1}


def rates(beta, q):
    def f(t, x):
        births, infection = 0.05**q, beta**q * x[0] * x[1]
        leaving = 0.2**q + births * np.cos(t / 0.2)
        return np.array([births - infection - births * x[0], infection - leaving * x[1]])

    return f


@pytest.mark.slow
@pytest.mark.parametrize("method", ["euler", "pece", "trapezoid"])
def test_rates_raised_to_the_order_follow_a_sweep_of_it(method):
    project = flow(LINES, START, "q", VALUES, method=method, step=0.1, end=6)
    orders = np.linspace(0.6, 1, 11)
    batch = Batch(system(project), {"q": orders})
    list(batch.advance(60))
    expected = [derivative_run(rates(0.7, q), [0.9, 0.1], [q, q], 0.1, 60, method) for q in orders]
    np.testing.assert_allclose(batch.x, np.array(expected)[:, -1], rtol=1e-8)


@pytest.mark.parametrize("operator", ["derivative", "atangana-baleanu"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_phase_brings_constants_of_its_own(operator, restart):
    def run(lines, values, later):
        phases = [{"start": 3, "parameters": later, "restart": restart}]
        keys = {"operator": operator, "phases": phases}
        return states(flow(lines, START, 0.9, values, keys, method="pece", step=0.1, end=6))

    by_hand = [line.replace("beta^q", "beta") for line in LINES]
    np.testing.assert_allclose(
        run(LINES, VALUES, {"beta": 0.3}),
        run(by_hand, VALUES | {"beta": 0.7**0.9}, {"beta": 0.3**0.9}),
        rtol=1e-12,
    )
