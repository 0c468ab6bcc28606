"""Equilibria drawn over a bifurcation diagram."""

import numpy as np
import pytest

from fracgui._plots.description import Line
from tests.support import analyse, axis, flow


def test_the_overlay_goes_round_both_folds():
    project = flow("x' = r + x - x^3", {"x": 1}, 1, {"r": 0}, {"signed": ["x"]}, end=30)
    result = analyse(project, "bifurcation", axis=axis("r", -1, 3, 9), equilibria=True)
    changes = result.extra_tables["stability changes"]
    assert changes["r"] == pytest.approx([-2 / 27**0.5, 2 / 27**0.5], rel=1e-7)
    assert changes["x"] == pytest.approx([3**-0.5, -(3**-0.5)], rel=1e-5)
    assert list(changes["becomes"]) == ["stable", "unstable"]
    (middle,) = (one for one in result.plots[0].layers if isinstance(one, Line) and one.dashed)
    np.testing.assert_allclose(middle.x, middle.y**3 - middle.y, atol=1e-8)
    assert np.ptp(middle.y) == pytest.approx(2 / 3**0.5, rel=1e-5)


@pytest.mark.parametrize("ends", [(0.1, 0.9), (0.9, 0.1)])
def test_an_exchange_of_stability_is_listed_once_where_one_side_is_negative(ends):
    project = flow("I' = b*(1 - I)*I - 0.3*I", {"I": 0.1}, 1, {"b": 0.5}, end=30)
    result = analyse(project, "bifurcation", axis=axis("b", *ends, 5), equilibria=True)
    changes = result.extra_tables["stability changes"]
    assert changes["b"] == pytest.approx([0.3]) and list(changes["becomes"]) == ["unstable"]
