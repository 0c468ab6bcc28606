"""A system with a fixed step, its runs under given controls, and the gradient of their cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import Program
from fracgui._solvers.adjoint import sweeps
from fracgui._solvers.adjoint.equations import Equations
from fracgui._solvers.adjoint.nodes import CLOSING, ENTRY, INNER, Nodes, nodes_of
from fracgui._solvers.adjoint.tables import lookback_of, memory_of
from fracgui._solvers.rounding import HUGE
from fracgui._solvers.system import System

Pause = Callable[[], None]
"""Called every few milliseconds. It may raise, to cancel."""

_SECONDS_BETWEEN_PAUSES = 0.005


def seconds_per_node(system: System) -> float:
    """A rough cost of one step of a run and its gradient."""
    states = len(system.initial)
    return 2e-7 + 1e-7 * states + 5e-10 * states**3


@dataclass(frozen=True, eq=False)
class Run:
    """values[node, input], in which the states are NaN from a divergence on.

    `cost` is infinite if the run diverges or the cost has no value. `size` is the cost with every
    part of it counted as positive.
    """

    scheme: "Scheme"
    values: Array
    cost: float
    size: float

    @property
    def x(self) -> Array:
        return self.values[:, : self.scheme.control_columns.start]

    @property
    def controls(self) -> Array:
        return self.values[:, self.scheme.control_columns]

    @property
    def diverged(self) -> bool:
        return bool(np.isnan(self.x[-1, 0]))


class Scheme:
    """Controls are arrays [node, control], and straight lines between the nodes.

    `idle` is what they are when they are not used: the given values, or else the parameters' own.
    `quadrature` is the weight of each node in the cost. Where that is 0 a control has no effect.
    """

    def __init__(self, system: System, equations: Equations, idle: Sequence[float] = ()) -> None:
        self.system = system
        self.equations = equations
        self.nodes = nodes = nodes_of(system)
        states = len(system.initial)
        self.control_columns = slice(states, states + len(equations.controls))
        parameters = np.concatenate([stage.parameters for stage in nodes.stages])
        indices = [system.parameter_index(name) for name in equations.controls]
        self.idle = parameters[:, indices][nodes.stage_numbers]
        if idle:
            self.idle[:] = idle
        self.quadrature = _quadrature(system, nodes)
        self._parameters = parameters[:, equations.parameter_indices]
        slopes, places = equations.slopes
        self._tables = (
            memory_of(system, nodes),
            lookback_of(system, nodes, equations, self.idle[0]),
            sweeps.Functions(
                equations.program.address,
                slopes.address,
                places,
                nodes.t,
                nodes.stage_numbers,
                np.repeat(self._parameters[:, :, None], LANES, axis=2),
            ),
        )
        count = len(nodes.t)
        at_once = max(1, int(_SECONDS_BETWEEN_PAUSES / seconds_per_node(system)))
        self._spans = [(first, min(first + at_once, count)) for first in range(0, count, at_once)]

    def run(self, controls: Array, pause: Pause) -> Run:
        values = np.zeros((len(self.nodes.t), len(self.equations.inputs)))
        values[0, : self.control_columns.start] = self.system.initial
        values[:, self.control_columns] = controls
        self._fill_weightless(values[:, self.control_columns])
        costs = np.empty((len(values), 2))
        scratch = self._scratch(right_sides=len(self.system.initial))
        for first, last in self._spans:
            pause()
            reached = sweeps.forward(*self._tables, scratch, values, costs, first, last)
            if reached < last:
                values[reached:, : self.control_columns.start] = np.nan
                return Run(self, values, math.inf, math.inf)
        return Run(self, values, *self.totals(costs))

    @np.errstate(all="ignore")
    def totals(self, costs: Array) -> tuple[float, float]:
        """From the running and the final cost at each node, a run's cost and size."""
        parts = np.where(self.quadrature > 0, self.quadrature * costs[:, 0], 0.0)
        size = float(np.abs(parts).sum() + abs(costs[-1, 1]))
        if not size < HUGE:
            return math.inf, math.inf
        return float(parts.sum() + costs[-1, 1]), size

    def gradient(self, run: Run, pause: Pause) -> Array:
        """∂cost/∂controls, exact for this scheme."""
        gradient = np.zeros_like(run.values)
        scratch = self._scratch(right_sides=1)
        for first, last in reversed(self._spans):
            pause()
            sweeps.backward(
                *self._tables, scratch, run.values, self.quadrature, gradient, first, last
            )
        return np.where(self.quadrature[:, None] > 0, gradient[:, self.control_columns], 0.0)

    def along(
        self,
        program: Program,
        values: Array,
        nodes: Array | slice = slice(None),
        later: float = 0.0,
    ) -> Array:
        """A program of the equations at some nodes, or a time `later`, from the `values` there."""
        parameters = self._parameters[self.nodes.stage_numbers[nodes]]
        return program(values, parameters, self.nodes.t[nodes] + later)

    def places_of(self, t: Array) -> Array:
        return (t - self.system.start) / self.system.step

    def controls_from(self, run: Run) -> Array:
        """The controls of a run with another step, at this scheme's nodes."""
        other = run.scheme
        is_closing = self.nodes.kinds == CLOSING
        return other.nodes.interpolated(run.controls, other.places_of(self.nodes.t), is_closing)

    def _fill_weightless(self, controls: Array) -> None:
        """Such nodes repeat their neighbours, except that a continuous start takes off the idle f.

        If that f followed the controls, their value at one instant would shift the whole run.
        """
        entries = np.flatnonzero(self.nodes.kinds == ENTRY)
        is_continuous = self.system.operator.has_local_term and self.system.at_start == "continuous"
        controls[entries] = self.idle[entries] if is_continuous else controls[entries + 1]
        if self.system.is_map:
            closing = np.flatnonzero(self.nodes.kinds == CLOSING)
            controls[closing] = controls[closing - 1]

    def _scratch(self, right_sides: int) -> sweeps.Scratch:
        memory, _, functions = self._tables
        states = len(self.system.initial)
        return sweeps.Scratch(
            sums=np.zeros((states, memory.read.shape[1])),
            t=np.empty(LANES),
            inputs=np.empty((len(self.equations.inputs), LANES)),
            outputs=np.empty((states + 2, LANES)),
            slopes=np.empty((len(functions.places), LANES)),
            total=np.empty(LANES),
            jacobian=np.empty((states + 2, states)),
            matrix=np.empty((states, states + right_sides)),
            known=np.empty(states),
            residuals=np.empty(states),
            multipliers=np.empty(states + 2),
        )


def _quadrature(system: System, nodes: Nodes) -> Array:
    """The trapezoid rule, or for a map the sum over every step but the last."""
    if system.is_map:
        return np.where(nodes.has_step_ahead, 1.0, 0.0)
    return system.step * np.select([nodes.kinds == INNER, nodes.kinds == ENTRY], [1.0, 0.0], 0.5)
