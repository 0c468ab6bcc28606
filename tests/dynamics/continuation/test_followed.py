"""Which of several endemic states a region speaks of."""

import numpy as np
import pytest
from scipy.optimize import fsolve

from tests.support import axis, flow


@pytest.mark.slow
def test_a_region_takes_the_stable_of_two_endemic_states():
    """Treatment that saturates gives a saddle below the stable state, where R0 is under 1."""
    lines = ["S' = 10 - b*S*I - 0.1*S", "I' = b*S*I - 0.15*I - r*I/(1 + I)"]
    project = flow(lines, {"S": 90, "I": 10}, 1, {"b": 0.008, "r": 1})

    def rates(x, b, r):
        s, i = x
        return [10 - b * s * i - 0.1 * s, b * s - 0.15 - r / (1 + i)]

    _, ill = fsolve(rates, [25, 50], (0.008, 1))
    listed = project.analyse("equilibria")
    assert listed["I"][listed["verdict"] == "stable"] == pytest.approx([0, ill])
    assert np.count_nonzero(listed["I"] > 0) == 2
    axes = [axis("b", 0.008, 0.02, 3), axis("r", 1, 3, 2)]
    assert set(project.analyse("stability-region", axes=axes)["verdict"]) == {"stable"}
