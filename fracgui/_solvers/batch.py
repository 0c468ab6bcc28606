"""Many runs of one system, advancing side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import from_blocks, jacobian_program, rates_program, to_blocks
from fracgui._solvers import stepping
from fracgui._solvers.memory import SLOTS_START, TABLE_START, Filters
from fracgui._solvers.system import Stage, System
from fracgui._solvers.weights import Rule, direct_weights, fast_weights

_SCHEMES = {"euler": stepping.EXPLICIT, "trapezoid": stepping.TRAPEZOID}
_SECONDS_PER_LEG = 0.01
_VALUES_PER_LEG = 1 << 19


def seconds_per_step(system: System, tangents: int = 0) -> float:
    """A rough cost of one step of one run in a full block, for pacing and estimates."""
    states = len(system.initial)
    memory = system.steps * 1e-10 if system.solver.memory == "direct" else 4e-9
    cost = (memory + 2e-11 * sum(map(len, system.model.lines)) / states) * states * (1 + tangents)
    cost += 2e-9 * states * tangents**2
    if system.is_map or system.solver.method == "euler":
        return cost
    return 2 * cost + (2e-8 * states**2 if system.solver.method == "trapezoid" else 0)


class Batch:
    """One run per entry of the arrays in `changes`.

    A run's numbers do not depend on its neighbours or on where the batch is paused.
    `hybrid` has no stepping form, so a batch uses `pece` in its place.
    """

    def __init__(
        self,
        system: System,
        changes: Mapping[str, ArrayLike] | None = None,
        *,
        tangents: int = 0,
        interval: int = 0,
        restarts: bool = False,
    ) -> None:
        initial, self._stages = system.vary(changes or {})
        self.system, self.runs, self.step = system, len(initial), 0
        states = len(system.initial)
        rows = states * (1 + tangents)
        scheme = _SCHEMES.get("euler" if system.is_map else system.solver.method, stepping.PECE)
        self._rates = rates_program(system.model, tangents)
        self._jacobian = (
            jacobian_program(system.model) if scheme == stepping.TRAPEZOID else self._rates
        )
        self._work = stepping.Work(
            scheme,
            float(system.step),
            interval,
            restarts,
            self._rates.address,
            self._jacobian.address,
            t=np.empty(LANES),
            f=_aligned((rows, LANES)),
            history=_aligned((rows, LANES)),
            slopes=np.empty((states * states, LANES)),
            matrix=np.empty((states, states + 1 + tangents)),
        )
        directions = np.tile(_first_directions(states, tangents), (self.runs, 1))
        x = _aligned_copy(to_blocks(np.hstack([initial, directions])))
        self._lanes = stepping.Lanes(
            x,
            p=np.empty((len(x), len(system.parameters), LANES)),
            drift=np.zeros_like(x),
            memoryless=np.empty((len(x), states, LANES)),
            growth=np.zeros((len(x), tangents, LANES)),
            fate=np.zeros((len(x), LANES), np.int64),
            last=np.zeros((len(x), LANES), np.int64),
        )
        cost = seconds_per_step(system, tangents) * len(x) * LANES
        self._leg = max(1, int(_SECONDS_PER_LEG / cost))
        self._enter(self._stages.pop(0))

    @property
    def x(self) -> Array:
        """The present states as [run, state]; NaN where a run has stopped."""
        return from_blocks(self._lanes.x[:, : len(self.system.initial)], self.runs).copy()

    @property
    def fate(self) -> Array:
        """`stepping.RUNNING`, or why each run stopped."""
        return from_blocks(self._lanes.fate, self.runs)

    @property
    def last_good_step(self) -> Array:
        stopped = self.fate != stepping.RUNNING
        return np.where(stopped, from_blocks(self._lanes.last, self.runs), self.step)

    def growth(self) -> Array:
        """The log of how far each tangent has stretched so far, as [run, tangent]."""
        stepping.renormalise(self._lanes, *self._filters, self._work)
        return from_blocks(self._lanes.growth, self.runs).copy()

    def legs(self, until: int, record: bool = False) -> Iterator[Array]:
        """Advance to step `until`, pausing every few milliseconds.

        With `record`, each pause yields the new states as [block, step, state, lane].
        """
        blocks, states = len(self._lanes.x), len(self.system.initial)
        leg = self._leg
        if record:
            leg = max(1, min(leg, _VALUES_PER_LEG // (blocks * states * LANES)))
        while self.step < until:
            while self._stages and self._stages[0].first <= self.step:
                self._enter(self._stages.pop(0))
            last = min(until, self.step + leg, *(stage.first for stage in self._stages[:1]))
            out = np.empty((blocks, last - self.step if record else 0, states, LANES))
            stepping.advance(self._lanes, *self._filters, self._work, self.step, last, out)
            self.step = last
            yield out

    def _enter(self, stage: Stage) -> None:
        lanes, work, system = self._lanes, self._work, self.system
        if not stage.restarts:
            stepping.add_rates(lanes, self._filters[1], work, self.step, -1.0)
            lanes.p[:] = to_blocks(stage.parameters)
            stepping.add_rates(lanes, self._filters[1], work, self.step, 1.0)
            return
        orders = to_blocks(stage.orders)
        lanes.p[:] = to_blocks(stage.parameters)
        lanes.memoryless[:] = orders == 1
        slopes = np.array(system.slopes)[:, None] * (self.step == 0)
        lanes.drift[:, : len(slopes)] = (orders > 1) * slopes * system.step
        explicit: Rule = "difference" if system.is_map else "rectangle"
        distinct, which = np.unique(orders, return_inverse=True)
        self._filters = (
            self._build(explicit if work.scheme != stepping.TRAPEZOID else None, distinct, which),
            self._build("trapezoid" if work.scheme != stepping.EXPLICIT else None, distinct, which),
        )
        stepping.begin(lanes, *self._filters, work, self.step)

    def _build(self, rule: Rule | None, orders: Array, which: Array) -> Filters:
        """The filters of a rule. `which` is [block, state, lane] and points into `orders`."""
        blocks, rows, _ = self._lanes.x.shape
        if rule is None:
            nothing = np.empty((blocks, which.shape[1], 0, LANES))
            return Filters(nothing, nothing, np.empty((0, 0), np.int64), nothing, 1, 0)
        direct = self.system.solver.memory == "direct"
        build = direct_weights if direct else fast_weights
        weights = build(rule, orders, float(self.system.step), self.system.steps)
        sums = 0 if direct else (weights.table.shape[1] - TABLE_START) // 2
        return Filters(
            _aligned_copy(weights.table[which].swapaxes(2, 3)),
            _aligned_copy(weights.edge[which].swapaxes(2, 3)),
            weights.terms[which].max(axis=2),
            _aligned((blocks, rows, SLOTS_START + weights.pending + sums, LANES)),
            weights.pending,
            self.system.steps if direct else 0,
        )


def _first_directions(states: int, count: int) -> Array:
    """Orthonormal tangents that lie along no axis, so no invariant plane traps them."""
    if not count:
        return np.empty(0)
    basis = np.linalg.qr(np.random.default_rng(0).uniform(0.5, 1.5, (states, states))).Q
    return basis.T[:count].ravel()


def _aligned(shape: tuple[int, ...]) -> Array:
    """An empty array in which no vector straddles a cache line."""
    size = 1
    for length in shape:
        size *= length
    raw = np.empty(size + 8)
    offset = -raw.ctypes.data % 64 // 8
    return raw[offset : offset + size].reshape(shape)


def _aligned_copy(values: Array) -> Array:
    copy = _aligned(values.shape)
    copy[...] = values
    return copy
