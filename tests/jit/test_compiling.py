"""Bundles, and that no choice of operator costs another compilation."""

import copy
from typing import NamedTuple

import numpy as np
import pytest

from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import lean_kernel
from fracgui._solvers.adaptive import stepping as adaptive
from fracgui._solvers.fixed_step.general import stepping
from tests.benchmarks.operators import VARIANTS, seir
from tests.benchmarks.precision import solve


@bundle
class Factors(NamedTuple):
    is_negated: bool
    scale: float


@bundle
class Sums(NamedTuple):
    first: int
    factors: Factors
    blocks: tuple[np.ndarray, np.ndarray]
    out: np.ndarray


@lean_kernel
def add_up(sums):
    scale = -sums.factors.scale if sums.factors.is_negated else sums.factors.scale
    for block in sums.blocks:
        for i in range(len(block)):
            for j in range(block.shape[1]):
                for value in block[i][j][sums.first :]:
                    sums.out[i, j] += scale * value + block[i, j, 0]


def test_a_kernel_reads_a_bundle_as_numpy_does_and_a_copy_is_its_own():
    a, b = np.random.default_rng(0).random((2, 2, 3, 5))
    sums = Sums(2, Factors(True, 0.3), (a, b), np.zeros((2, 3)))
    add_up(sums)
    other = copy.deepcopy(sums)
    add_up(other)
    expected = -0.3 * (a + b)[..., 2:].sum(axis=2) + 3 * (a + b)[..., 0]
    np.testing.assert_allclose([sums.out, other.out], [expected, 2 * expected])
    with pytest.raises((TypeError, ValueError), match="contiguous"):
        add_up(sums._replace(out=np.zeros((3, 2)).T))


def test_one_kernel_serves_every_operator():
    solve(seir("adaptive", 20))
    for _, keys in [*VARIANTS.values(), (0, {"infectious": "max(I(t - 1), 0.02)"})]:
        for method in ("adaptive", "euler", "pece"):
            solve(seir(method, 200, **keys))
    for kernel in (adaptive.advance, stepping.advance, stepping.enter):
        assert len(kernel.signatures) == 1
