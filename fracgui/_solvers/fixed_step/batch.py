"""Many runs of one system, advancing side by side."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._jit.simd import aligned, aligned_copy
from fracgui._model.codegen import LANES
from fracgui._model.constants import separated
from fracgui._model.model import Model
from fracgui._model.native import from_blocks, next_states, to_blocks
from fracgui._model.tree import Node, fold
from fracgui._solvers.checks import check_runs
from fracgui._solvers.fates import RUNNING
from fracgui._solvers.fixed_step.general.stepper import GeneralStepper, scheme_of
from fracgui._solvers.fixed_step.general.stepping import EXPLICIT, IMPLICIT, PECE
from fracgui._solvers.fixed_step.lanes import FATE, LAST_GOOD_STEP, Lanes
from fracgui._solvers.fixed_step.plain.stepper import PlainStepper
from fracgui._solvers.fixed_step.programs import right_sides
from fracgui._solvers.fixed_step.saltation import enter_phase
from fracgui._solvers.fixed_step.tangents import Renewal, renormalise
from fracgui._solvers.memory.filters import Scheme, new_filters
from fracgui._solvers.memory.sums import BASE
from fracgui._solvers.memory.weights import Rule
from fracgui._solvers.system import Stage, System

_RULES: dict[int, tuple[Rule | None, Rule | None]] = {  # the explicit rule and the implicit one
    EXPLICIT: ("rectangle", None),
    PECE: ("rectangle", "trapezoid"),
    IMPLICIT: (None, "trapezoid"),
}
_SLOW_FUNCTIONS = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log2 log10 erf gamma".split()
)
_EVALUATIONS = {EXPLICIT: 1, PECE: 2, IMPLICIT: 6}
_SECONDS_BETWEEN_PAUSES = 0.01
_VALUES_BETWEEN_PAUSES = 1 << 15


def seconds_per_step(system: System, tangents: int = 0) -> float:
    """A rough cost of one step of one run in a full block, for pacing and estimates."""
    states = len(system.initial)
    memory = system.steps * 1e-10 if system.solver.memory == "direct" else 6e-9 / LANES
    cost = (
        (memory + 4e-11 / LANES * sum(map(len, system.model.lines)) / states)
        * states
        * (1 + tangents)
    )
    cost += 2e-9 * states * tangents**2
    if system.order_varies:
        cost *= 5
    if scheme_of(system) == EXPLICIT:
        return cost
    if scheme_of(system) == PECE:
        return 2 * cost
    # The plain figure is far too high, but it ranks the schemes that sweeps and fits choose from.
    return 2 * cost + (2e-9 if system.extras() else 2e-8) * states**2


def seconds_in_functions(system: System) -> float:
    """What `sin`, `exp` and the like add to a step, since they take the lanes one by one."""
    return 1e-8 * _slow_calls(system.model) * _EVALUATIONS[scheme_of(system)]


@lru_cache(maxsize=32)
def _slow_calls(model: Model) -> int:
    nodes: list[Node] = []
    varying = separated(model.delayed_rates, model.parameters).outputs
    fold(varying, lambda node, _: nodes.append(node))
    return sum(map(_is_slow, nodes))


def _is_slow(node: Node) -> bool:
    if node.op == "^":
        return node.args[1].op != "number" or node.args[1].value % 1 != 0
    return node.op in _SLOW_FUNCTIONS


class Batch:
    """One run per entry of the arrays in `changes`.

    A run's numbers do not depend on its neighbours or on where the batch is paused.
    The runs of one block, which are `LANES` in a row, must start their phases together.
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
        changes = changes or {}
        assert not system.is_adaptive, "a batch needs a fixed step"
        initial, stages = system.vary(changes)
        self.system = system
        self.runs = len(initial)
        self.step = 0
        self._initial = initial
        self._record = np.empty(0)
        self._scheme = scheme_of(system)
        self._iterates = any(self._iterated(stage).any() for stage in stages)
        is_fractal = any(system.quantity(name).kind == "fractal" for name in changes)
        is_general = bool(is_fractal or system.ties.fractal_dimension or system.extras())
        if changes and (is_general or any(system.ties)):
            check_runs(system, initial, stages)
        is_implicit = self._scheme == IMPLICIT
        self._programs = right_sides(
            system.model, tangents, self._iterates, is_implicit, is_general, system.is_map
        )
        self._lanes = lanes = self._new_lanes(tangents)
        blocks = len(lanes.x)
        states = lanes.states
        renewal = Renewal(interval, restarts) if tangents else Renewal(0, False)
        self._prepare_memory(stages, renewal.restarts)
        self._stepper = (
            GeneralStepper(system, stages, lanes, self._filters, self._programs, renewal)
            if is_general
            else PlainStepper(system, lanes, self._filters, self._programs, renewal)
        )
        cost = seconds_per_step(system, tangents) * blocks * LANES
        self._steps_at_once = max(1, int(_SECONDS_BETWEEN_PAUSES / cost))
        self._events = _events(stages)
        self._enter_due()
        if any(system.slopes) and not system.order_varies:
            drift = to_blocks(np.where(stages[0].orders > 1, system.slopes, 0.0)) * system.step
            for filters in self._filters:
                filters.slots[:, :states, BASE : BASE + 1] += drift[:, :, None]

    @property
    def x(self) -> Array:
        """The present states as [run, state]; NaN where a run has stopped."""
        if self.step == 0:  # before any jump at the start
            return self._initial.copy()
        return self.x_after_jump

    @property
    def x_after_jump(self) -> Array:
        """The same, but at step 0 it is where a local term has taken the states at once."""
        return from_blocks(self._lanes.x[:, : len(self.system.initial)], self.runs).copy()

    @property
    def fate(self) -> Array:
        """`RUNNING`, or why each run stopped."""
        return self._lanes.status[:, FATE].ravel()[: self.runs].astype(int)

    @property
    def last_good_step(self) -> Array:
        stopped = self.fate != RUNNING
        last = self._lanes.status[:, LAST_GOOD_STEP].ravel()[: self.runs]
        return np.where(stopped, last, self.step).astype(int)

    def take_extremes(self) -> Array:
        """The lowest and highest values since the last call, as [2, run, state]."""
        extremes = self._lanes.extremes
        taken = extremes.transpose(2, 1, 0, 3).copy().reshape(2, extremes.shape[1], -1)
        extremes[:] = self._lanes.x[:, : extremes.shape[1], None]
        return taken[:, :, : self.runs].transpose(0, 2, 1)

    def growth(self) -> Array:
        """The log of how far each tangent has stretched so far, as [run, tangent]."""
        tangents = self._stepper.tangents
        assert tangents is not None
        renormalise(self._lanes, tangents)
        return from_blocks(tangents.growth, self.runs).copy()

    def crossings(self) -> Array:
        """[3, run]: the crossings of switches so far, the missed ones, and the hasty ones."""
        assert self._stepper.tangents is not None
        return from_blocks(self._stepper.tangents.saltation.counts, self.runs).T.copy()

    def advance(self, until: int, record: bool = False) -> Iterator[Array]:
        """Advance to step `until`, pausing every few milliseconds.

        With `record`, each pause yields the new states as [block, step, state, lane]. The next
        pause overwrites them, since fresh memory would cost more than the steps.
        """
        blocks = len(self._lanes.x)
        states = len(self.system.initial)
        steps_at_once = self._steps_at_once
        per_step = blocks * states * LANES
        if record:
            room = _VALUES_BETWEEN_PAUSES * min(blocks, 3)
            steps_at_once = max(1, min(steps_at_once, room // per_step))
            if len(self._record) < steps_at_once * per_step:
                self._record = aligned((steps_at_once * per_step,))
        while self.step < until:
            self._enter_due()
            last = min(
                until, self.step + steps_at_once, *(event.step for event in self._events[:1])
            )
            count = last - self.step if record else 0
            out = self._record[: count * per_step].reshape(blocks, count, states, LANES)
            self._stepper.advance(self.step, last, out)
            self.step = last
            yield out

    def _new_lanes(self, tangents: int) -> Lanes:
        states = len(self.system.initial)
        rows = states * (1 + tangents)
        directions = np.tile(first_directions(states, tangents), (self.runs, 1))
        supplied = np.zeros((self.runs, self._programs.rates.inputs - rows))
        x = to_blocks(np.hstack([self._initial, directions, supplied]))
        return Lanes(
            aligned_copy(x),
            p=aligned((len(x), self._programs.rates.parameters, LANES)),
            status=aligned_copy(np.zeros((len(x), 3, LANES))),
            extremes=aligned_copy(np.repeat(x[:, :states, None], 2, axis=2)),
            t=np.empty(LANES),
            f=aligned((rows, LANES)),
            history=aligned((rows, LANES)),
            rates=self._programs.rates.address,
            states=states,
            start=float(self.system.start),
            step=float(self.system.step),
        )

    def _iterated(self, stage: Stage) -> Array:
        """[run, state]: whether the model gives the next state itself, rather than its change."""
        if not self.system.is_map or self.system.order_varies:
            return np.zeros(stage.orders.shape, bool)
        cancels = [following is not None for following in next_states(self.system.model)]
        return (stage.orders == 1) & cancels

    def _parameters(self, stage: Stage) -> Array:
        parameters = stage.parameters
        if self._iterates:
            parameters = np.hstack([parameters, self._iterated(stage)])
        return self._programs.completed(parameters)

    def _prepare_memory(self, stages: list[Stage], tangents_restart: bool) -> None:
        """Build the weights of every order in every phase at once."""
        system = self.system
        rules = ("difference", None) if system.is_map else _RULES[self._scheme]
        if system.order_varies:  # it has a memory of its own
            rules = (None, None)
        scheme = Scheme(
            *rules,
            float(system.step),
            system.steps,
            is_direct=system.solver.memory == "direct",
            is_alone=self.runs == 1,
            has_jumps=not all(stage.restarts for stage in stages),
            has_later_edges=len(stages) > 1 or tangents_restart,
        )
        restarting = [stage for stage in stages if stage.restarts]
        self._filters, which = new_filters(scheme, list(map(self._row_orders, restarting)))
        self._tables_in = dict(zip(map(id, restarting), which, strict=True))

    def _row_orders(self, stage: Stage) -> Array:
        """[block, row, lane], as `new_filters` takes them."""
        orders = np.where(self._iterated(stage), -1.0, self.system.form(stage).kernel)
        of_tangents = orders
        if self._scheme == PECE:
            # A tangent of order 1 gets no edge weight. Its two filters then stay equal, and it is
            # carried itself, not as a difference of sums that cancels as it shrinks.
            of_tangents = np.where(orders == 1, -1.0, orders)
        tangents = len(self._lanes.f) // self._lanes.states - 1
        return to_blocks(np.hstack([orders, *[of_tangents] * tangents]))

    def _enter_due(self) -> None:
        while self._events and self._events[0].step <= self.step:
            _, first, last, stage = self._events.pop(0)
            blocks = slice(first, last)
            if stage.restarts:
                which = self._filters[0].which.reshape(len(self._lanes.x), -1)
                which[blocks] = self._tables_in[id(stage)][blocks]
            self._stepper.enter(stage, to_blocks(self._parameters(stage)), blocks, self.step)
            if tangents := self._stepper.tangents:
                enter_phase(tangents.saltation, to_blocks(stage.parameters), blocks)


class _Event(NamedTuple):
    """At `step`, the blocks from `first` up to `last` enter a stage."""

    step: int
    first: int
    last: int
    stage: Stage


def _events(stages: list[Stage]) -> list[_Event]:
    events = []
    for stage in stages:
        first = 0
        for step, blocks in groupby(stage.firsts[::LANES].tolist()):
            events.append(_Event(step, first, first := first + len(list(blocks)), stage))
    return sorted(events, key=lambda event: event.step)


def first_directions(states: int, count: int) -> Array:
    """Orthonormal tangents that lie along no axis, so no invariant plane traps them."""
    if not count:
        return np.empty(0)
    basis = np.linalg.qr(np.random.default_rng(0).uniform(0.5, 1.5, (states, states))).Q
    return basis.T[:count].ravel()
