"""Setting up the time loop of a plain operator of constant order, for a batch of runs."""

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.simd import aligned
from fracgui._model.codegen import LANES
from fracgui._model.native import jacobian_program
from fracgui._solvers.fixed_step.plain import stepping
from fracgui._solvers.fixed_step.plain.newton import Newton
from fracgui._solvers.fixed_step.plain.tangents import Tangents
from fracgui._solvers.memory.sums import Filters
from fracgui._solvers.system import Stage, System

_ROWS_IN_TILE = 12  # enough to hide the model's latency, and few enough for the nearest cache


class PlainStepper:
    def __init__(
        self,
        system: System,
        runs: int,
        lanes: stepping.Lanes,
        filters: tuple[Filters, Filters],
        tangents: Tangents | None,
    ) -> None:
        self._lanes = lanes
        self._filters = filters
        self._tangents = tangents
        self._newton = None
        if not system.is_map and system.solver.method == "trapezoid":
            states = lanes.states
            self._jacobian = jacobian_program(system.model)
            slopes = np.empty((states**2, LANES))
            matrix = np.empty((states, states + len(lanes.f) // states))
            self._newton = Newton(self._jacobian.address, slopes, matrix, runs)
        blocks = 1 if self._newton else min(len(lanes.x), max(1, _ROWS_IN_TILE // len(lanes.f)))
        shape = (blocks * len(lanes.f), LANES)
        self._tile = stepping.Tile(aligned((blocks, LANES)), aligned(shape), aligned(shape))

    def advance(self, first: int, last: int, out: Array) -> None:
        stepping.advance(
            self._lanes, self._tile, *self._filters, self._newton, self._tangents, first, last, out
        )

    def renormalise(self) -> None:
        assert self._tangents is not None
        stepping.renormalise(self._lanes, *self._filters, self._tangents)

    def enter(self, stage: Stage, parameters: Array, blocks: slice, step: int) -> None:
        lanes = self._lanes
        filters = self._filters
        if not stage.restarts:
            stepping.change_parameters(lanes, *filters, parameters, blocks.start, blocks.stop, step)
        lanes.p[blocks] = parameters[blocks]
        if stage.restarts:
            stepping.begin(lanes, *filters, blocks.start, blocks.stop, step)
