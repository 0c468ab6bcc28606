"""Many runs of one system, advancing side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import from_blocks, jacobian_program, rates_program, to_blocks
from fracgui._solvers import stepping
from fracgui._solvers.memory import BASE, SLOTS_START, TABLE_START, Filters
from fracgui._solvers.newton import Newton
from fracgui._solvers.system import Stage, System
from fracgui._solvers.tangents import Tangents
from fracgui._solvers.weights import Rule, direct_weights, fast_weights

_RULES: dict[str, tuple[Rule | None, Rule | None]] = {  # the explicit rule and the implicit one
    "difference": ("difference", None),
    "euler": ("rectangle", None),
    "pece": ("rectangle", "trapezoid"),
    "hybrid": ("rectangle", "trapezoid"),
    "trapezoid": (None, "trapezoid"),
}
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
        interval: int = 1,
        restarts: bool = False,
    ) -> None:
        initial, self._stages = system.vary(changes or {})
        self.system, self.runs, self.step = system, len(initial), 0
        states = len(system.initial)
        rows = states * (1 + tangents)
        self._rates = rates_program(system.model, tangents)
        directions = np.tile(_first_directions(states, tangents), (self.runs, 1))
        x = _aligned_copy(to_blocks(np.hstack([initial, directions])))
        self._lanes = stepping.Lanes(
            x,
            p=np.empty((len(x), len(system.parameters), LANES)),
            status=np.zeros((len(x), 3, LANES)),
            t=np.empty(LANES),
            f=_aligned((rows, LANES)),
            history=_aligned((rows, LANES)),
            rates=self._rates.address,
            states=states,
            step=float(system.step),
        )
        self._newton = self._tangents = None
        if not system.is_map and system.solver.method == "trapezoid":
            self._jacobian = jacobian_program(system.model)
            slopes, matrix = np.empty((states**2, LANES)), np.empty((states, states + 1 + tangents))
            self._newton = Newton(self._jacobian.address, slopes, matrix)
        if tangents:
            self._tangents = Tangents(np.zeros((len(x), tangents, LANES)), interval, restarts)
        cost = seconds_per_step(system, tangents) * len(x) * LANES
        self._leg = max(1, int(_SECONDS_PER_LEG / cost))
        self._filters: tuple[Filters, Filters]
        self._enter(self._stages.pop(0))

    @property
    def x(self) -> Array:
        """The present states as [run, state]; NaN where a run has stopped."""
        return from_blocks(self._lanes.x[:, : len(self.system.initial)], self.runs).copy()

    @property
    def fate(self) -> Array:
        """`stepping.RUNNING`, or why each run stopped."""
        return self._lanes.status[:, stepping.FATE].ravel()[: self.runs].astype(int)

    @property
    def last_good_step(self) -> Array:
        stopped = self.fate != stepping.RUNNING
        last = self._lanes.status[:, stepping.LAST_GOOD_STEP].ravel()[: self.runs]
        return np.where(stopped, last, self.step).astype(int)

    def growth(self) -> Array:
        """The log of how far each tangent has stretched so far, as [run, tangent]."""
        assert self._tangents is not None
        stepping.renormalise(self._lanes, *self._filters, self._tangents)
        return from_blocks(self._tangents.growth, self.runs).copy()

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
            stepping.advance(
                self._lanes, *self._filters, self._newton, self._tangents, self.step, last, out
            )
            self.step = last
            yield out

    def _enter(self, stage: Stage) -> None:
        lanes, system, parameters = self._lanes, self.system, to_blocks(stage.parameters)
        if not stage.restarts:
            stepping.change_parameters(lanes, self._filters[1], parameters, self.step)
        lanes.p[:] = parameters
        if not stage.restarts:
            return
        orders = to_blocks(stage.orders)
        distinct, which = np.unique(orders, return_inverse=True)
        first, second = _RULES["difference" if system.is_map else system.solver.method]
        self._filters = (self._build(first, distinct, which), self._build(second, distinct, which))
        stepping.begin(lanes, *self._filters, 0, len(orders), self.step)
        if self.step == 0 and any(system.slopes):
            drift = (orders > 1) * np.array(system.slopes)[:, None] * system.step
            for filters in self._filters:
                filters.slots[:, : lanes.states, BASE : BASE + 1] += drift[:, :, None]

    def _build(self, rule: Rule | None, orders: Array, which: Array) -> Filters:
        """The filters of a rule. `which` is [block, state, lane] and points into `orders`."""
        blocks, rows, _ = self._lanes.x.shape
        states = self._lanes.states
        if rule is None:
            nothing = np.empty((blocks, states, 0, LANES))
            return Filters(nothing, nothing, nothing, np.empty((0, 0), np.int64), 0, 0)
        direct = self.system.solver.memory == "direct"
        build = direct_weights if direct else fast_weights
        weights = build(rule, orders, float(self.system.step), self.system.steps)
        sums = 0 if direct else (weights.table.shape[1] - TABLE_START) // 2
        of_row = np.tile(which, (1, rows // states, 1))
        edge = weights.edge[of_row]
        if self._newton is None:
            # A tangent of order 1 gets no edge weight. Its two filters then stay equal, and it is
            # carried itself, not as a difference of sums that cancels to nothing as it shrinks.
            edge[:, states:][orders[of_row[:, states:]] == 1] = 0
        return Filters(
            _aligned_copy(weights.table[which].swapaxes(2, 3)),
            _aligned_copy(edge.swapaxes(2, 3)),
            _aligned((blocks, rows, SLOTS_START + weights.pending + sums, LANES)),
            weights.terms[which].max(axis=2),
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
