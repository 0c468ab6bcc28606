"""The mixture of exponentials, against the power law itself."""

import numpy as np
from scipy.special import gamma

from fracgui._solvers.memory.mixture import closed_mixture


def test_the_mixture_is_the_kernel_at_every_order():
    orders = np.array([1e-6, 0.3, 0.9, 1 - 1e-12, 1])
    rates = 1e-9 * np.exp(0.28 * np.arange(120))
    t = np.geomspace(1e-3, 100, 30)
    found = closed_mixture(orders, rates, 0.28) @ np.exp(-np.outer(rates, t))
    np.testing.assert_allclose(found, t ** (orders[:, None] - 1) / gamma(orders)[:, None], 1e-12)
