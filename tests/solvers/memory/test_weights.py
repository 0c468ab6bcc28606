"""The sums of exponentials, against the weights in 40-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fracgui._solvers.memory.sums import CARRY, HEAD, TABLE_START
from fracgui._solvers.memory.weights import fast_weights

RULES = ("difference", "rectangle", "trapezoid")


@mpmath.workdps(40)
def exact(rule, q, lag):
    q, k = mpmath.mpf(q), int(lag)
    if rule == "difference":
        return float(mpmath.rf(q, k) / mpmath.factorial(k))
    if rule == "rectangle":
        return float(((k + 1) ** q - k**q) / mpmath.gamma(q + 1))
    return float(((k + 2) ** (q + 1) - 2 * (k + 1) ** (q + 1) + k ** (q + 1)) / mpmath.gamma(q + 2))


def worst_error(rule, q, horizon):
    lags = np.unique(np.geomspace(1, horizon, 70).round())
    row = fast_weights(rule, np.array([q]), 1.0, horizon).table[0]
    decay, weight = np.maximum(-row[TABLE_START::2], 1e-300), row[TABLE_START + 1 :: 2]
    log_rate = np.log1p(-np.minimum(decay, 1 - 1e-16))
    if row[CARRY]:  # the running sum of each geometric series
        found = row[HEAD] - np.expm1(np.outer(lags, log_rate)) / decay @ weight
    else:
        found = np.exp(np.outer(lags - 1, log_rate)) @ weight
    expected = [exact(rule, q, lag) for lag in (0, *lags)]
    return np.abs(np.append(row[HEAD], found) / expected - 1).max()


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("horizon", [10, 2048, 131_072, 10_000_000])
def test_weights_are_within_1e_10(rule, horizon):
    orders = (1e-6, 0.01, 0.5, 0.94, 0.999, 1 - 1e-6, 1 - 1e-13, 1, 1 + 1e-9, 1.01, 1.5, 1.999, 2)
    assert max(worst_error(rule, q, horizon) for q in orders) < 1e-10


@given(
    st.sampled_from(RULES),
    st.one_of(st.floats(1e-4, 2), st.floats(1, 12).map(lambda digits: 1 - 10**-digits)),
    st.integers(6, 23),
)
def test_any_order_and_horizon(rule, q, bits):
    assert worst_error(rule, q, 2**bits) < 1e-10
