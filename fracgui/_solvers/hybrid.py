"""Hybrid collocation, after Postavaru, Anton and Toma.

Each D^q x is expanded in N blocks of polynomials of degree M in u = (t/T)^q, integrated
fractionally, collocated at u = (2i + 1)/(2N(M + 1)) and solved by Newton's method. Legendre
polynomials stand in for the paper's Bernoulli ones: the same space, far better conditioned.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._errors import InputError
from fracgui._jit.decorators import reducing_kernel
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._solvers.rounding import TINY
from fracgui._solvers.system import System

_ITERATIONS = 40
_LAST_CHANGE = 1e-9  # of a state's rates: Newton's next change would be rounding
_LEAST_SIZE = 1e-6  # of the largest rate, so that a state at rest can converge
_TAU = np.arange(-3.3, 3.31, 1 / 32)
_NODES = (1 + np.tanh(math.pi / 2 * np.sinh(_TAU))) / 2
_WEIGHTS = math.pi / 128 * np.cosh(_TAU) / np.cosh(math.pi / 2 * np.sinh(_TAU)) ** 2


def check_hybrid(system: System) -> None:
    unknowns = len(system.initial) * system.solver.blocks * (system.solver.degree + 1)
    _limits.require_within(unknowns, _limits.HYBRID_UNKNOWNS, "unknowns of the hybrid method")
    if any(not stage.restarts and (stage.orders != 1).any() for stage in system.vary({})[1]):
        raise InputError(
            "the hybrid method solves each phase apart, so phases must restart the memory"
        )


def collocate(system: System, t: Array, guess: Array) -> Generator[None, None, tuple[Array, float]]:
    """The states at the times t, and the largest residual as a share of the largest rate.

    Newton starts from `guess`, another solution on the same grid. Yields between iterations.
    """
    x = np.empty_like(guess)
    residual = 0.0
    x[0] = system.initial
    stages = [stage for stage in system.vary({})[1] if stage.first < len(t) - 1]
    for stage, last in zip(stages, [*(s.first for s in stages[1:]), len(t) - 1], strict=True):
        part = slice(stage.first, last + 1)
        if last > stage.first:
            own = replace(
                system,
                parameters=tuple(stage.parameters[0]),
                orders=tuple(stage.orders[0]),
                initial=tuple(x[stage.first]),
                slopes=system.slopes if stage.first == 0 else (0.0,) * len(system.slopes),
            )
            x[part], error = yield from _solve(own, t[part], guess[part])
            residual = max(residual, error)
    return x, residual


class _Basis:
    def __init__(self, order: float, length: float, blocks: int, degree: int) -> None:
        self.order = order
        self._length = length
        self._blocks = blocks
        self._degree = degree
        count = blocks * (degree + 1)
        self.nodes = self.times((2 * np.arange(count) + 1) / (2 * count))

    def times(self, u: Array) -> Array:
        return self._length * u ** (1 / self.order)

    def values(self, t: Array) -> Array:
        """[time, function]"""
        block, local = self._places(t)
        values = np.zeros((len(t), self._blocks, self._degree + 1))
        values[np.arange(len(t)), block] = legendre.legvander(local, self._degree)
        return values.reshape(len(t), -1)

    def integrals(self, t: Array) -> Array:
        """The fractional integral of each function, as [time, function]."""
        integrals = np.zeros((len(t), self._blocks, self._degree + 1))
        _integrate(t / self._length, self.order, _NODES, _WEIGHTS, integrals)
        return integrals.reshape(len(t), -1) * self._length**self.order / math.gamma(self.order + 1)

    def integral_on_grid(self, coefficients: Array, t: Array) -> Array:
        """At many times, by Chebyshev interpolation within each block."""
        (block, local) = self._places(t)
        result = np.empty(len(t))
        points = chebyshev.chebpts2(2 * self._degree + 40)
        for k in range(self._blocks):
            exact = self.integrals(self.times((k + (points + 1) / 2) / self._blocks)) @ coefficients
            series = chebyshev.chebfit(points, exact, len(points) - 1)
            result[block == k] = chebyshev.chebval(local[block == k], series)
        return result

    def _places(self, t: Array) -> tuple[Array, Array]:
        u = (t / self._length) ** self.order * self._blocks
        block = np.minimum(u.astype(int), self._blocks - 1)
        return block, 2 * (u - block) - 1


@reducing_kernel
def _integrate(times: Array, q: float, nodes: Array, weights: Array, out: Array) -> None:
    """∫ P_m(u(s)) d(t − s)^q over each block, by the tanh-sinh rule in v = (t − s)^q."""
    blocks = out.shape[1]
    count = out.shape[2]
    x = np.empty(len(nodes))
    older = np.empty(len(nodes))
    newer = np.empty(len(nodes))
    for i, t in enumerate(times):
        for block in range(blocks):
            low = max(t - ((block + 1) / blocks) ** (1 / q), 0.0) ** q
            width = max(t - (block / blocks) ** (1 / q), 0.0) ** q - low
            if width <= 0:
                continue
            for j in range(len(nodes)):
                s = max(t - (low + width * nodes[j]) ** (1 / q), 0.0)
                x[j] = min(max(2 * (s**q * blocks - block) - 1, -1.0), 1.0)
                older[j] = 0.0
                newer[j] = 1.0
            for m in range(count):
                total = 0.0
                a = (2 * m + 1) / (m + 1)
                b = m / (m + 1)
                for j in range(len(nodes)):
                    total += weights[j] * newer[j]
                    older[j], newer[j] = newer[j], a * x[j] * newer[j] - b * older[j]
                out[i, block, m] = width * total


def _solve(system: System, t: Array, guess: Array) -> Generator[None, None, tuple[Array, float]]:
    size = len(system.initial)
    solver = system.solver
    clock = t - t[0]
    shared = {
        q: _Basis(q, float(clock[-1]), solver.blocks, solver.degree) for q in set(system.orders)
    }
    bases = [shared[q] for q in system.orders]
    rates = undelayed_rates_program(system.model)
    slopes = undelayed_jacobian_program(system.model)
    drift = np.where(np.array(system.orders) > 1, system.slopes, 0.0)
    tables = {}
    for q, basis in shared.items():
        for other in shared:
            yield
            tables[q, other] = shared[other].integrals(basis.nodes)
    # integrals[i, j] takes the coefficients of state j to its values at the nodes of state i.
    integrals = np.array([[tables[a, b] for b in system.orders] for a in system.orders])
    values = np.array([b.values(b.nodes) for b in bases])
    nodes = np.array([b.nodes for b in bases])
    rows = np.arange(size)
    when = t[0] + nodes.ravel()

    def own_rates(x: Array) -> Array:
        return rates(x, system.parameters, when).reshape(size, -1, size)[rows, :, rows]

    start = system.initial + nodes.reshape(-1, 1) * drift
    x = np.column_stack([np.interp(nodes.ravel(), clock, column) for column in np.transpose(guess)])
    # The unknowns are the rates at the nodes, which keeps Newton's matrix near the identity.
    to_coefficients = np.linalg.inv(values)
    integrals = integrals @ to_coefficients
    unknowns = own_rates(x)
    f = unknowns
    for iteration in range(_ITERATIONS):
        yield
        with np.errstate(all="ignore"):
            reached = start + np.einsum("ijnm,jm->inj", integrals, unknowns).reshape(-1, size)
            x = reached if iteration else x
            f = own_rates(x)
            own = slopes(x, system.parameters, when).reshape(size, -1, size, size)[rows, :, rows]
            own = np.nan_to_num(own, nan=0.0, posinf=0.0, neginf=0.0)
            coupling = own.transpose(0, 2, 1)[..., None] * integrals
            matrix = np.eye(f.size) - coupling.transpose(0, 2, 1, 3).reshape(f.size, f.size)
            gap = f + (own * (reached - x).reshape(own.shape)).sum(axis=2) - unknowns
            try:
                change = np.linalg.solve(matrix, gap.ravel()).reshape(f.shape)
            except np.linalg.LinAlgError:
                break
            unknowns = unknowns + change
            sizes = np.abs(unknowns).max(axis=1, keepdims=True)
            scale = sizes + _LEAST_SIZE * sizes.max()
        if not np.isfinite(unknowns).all():
            break
        if iteration and (np.abs(change) <= _LAST_CHANGE * scale).all():
            coefficients = np.einsum("inm,im->in", to_coefficients, unknowns)
            return _on_grid(system, bases, coefficients, t, drift)
    raise InputError(
        f"the hybrid method failed: Newton's iteration did not converge between t = {t[0]:g} and "
        f"{t[-1]:g}. Use more blocks, a lower degree, an earlier end, or pece."
    )


def _on_grid(
    system: System, bases: list[_Basis], coefficients: Array, t: Array, drift: Array
) -> tuple[Array, float]:
    clock = t - t[0]
    pairs = list(zip(bases, coefficients, strict=True))
    x = system.initial + clock[:, None] * drift
    x = x + np.column_stack([basis.integral_on_grid(c, clock) for basis, c in pairs])
    x[0] = system.initial
    some = np.unique(np.linspace(0, len(t) - 1, 1000).astype(int))
    expansions = np.column_stack([basis.values(clock[some]) @ c for basis, c in pairs])
    f = undelayed_rates_program(system.model)(x[some], system.parameters, t[some])
    return x, float((np.abs(expansions - f).max(axis=0) / (np.abs(f).max(axis=0) + TINY)).max())
