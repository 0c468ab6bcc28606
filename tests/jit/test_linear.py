"""Elimination inside kernels, against LAPACK."""

import numpy as np
import pytest

from fracgui._jit.decorators import lean_kernel
from fracgui._jit.linear import solve_in_lanes, solve_in_place, solve_near_identity
from fracgui._model.codegen import LANES


@lean_kernel
def one_by_one(systems, is_near_identity, signs):
    for k in range(len(systems)):
        if is_near_identity:
            signs[k] = solve_near_identity(systems[k], 2)
        else:
            signs[k] = solve_in_place(systems[k])


@lean_kernel
def in_lanes(systems):
    return solve_in_lanes(systems)


def solved(systems, way):
    """A⁻¹B and the sign of det A, for systems[lane] = [A | B]."""
    if way == "lanes":
        lanes = np.moveaxis(systems, 0, -1).copy()
        singular, not_positive = (bits >> np.arange(LANES) & 1 for bits in in_lanes(lanes))
        return np.moveaxis(lanes, -1, 0)[..., -2:], 1 - 2 * not_positive + singular
    systems = systems.copy()
    signs = np.empty(LANES)
    one_by_one(systems, way == "near identity", signs)
    return systems[..., -2:], signs


@pytest.mark.parametrize("way", ["plain", "near identity", "lanes"])
@pytest.mark.parametrize("size", [2, 3, 6])
def test_zeros_on_the_diagonal_and_a_singular_neighbour_do_no_harm(way, size):
    systems = np.random.default_rng(size).normal(size=(LANES, size, size + 2))
    systems[0, 0] = 0.0
    systems[1, range(size), range(size)] = 0.0
    systems[2, 0, 0] = 1e-14
    found, signs = solved(systems, way)
    a, b = np.split(systems[1:], [size], axis=2)
    np.testing.assert_allclose(found[1:], np.linalg.solve(a, b), rtol=1e-9)
    assert signs.tolist() == [0, *np.sign(np.linalg.det(a))]
