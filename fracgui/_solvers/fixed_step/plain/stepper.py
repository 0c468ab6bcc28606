"""Setting up the time loop of a plain operator of constant order, for a batch of runs."""

from fracgui._arrays import Array
from fracgui._jit.simd import aligned
from fracgui._model.codegen import LANES
from fracgui._solvers.fixed_step.implicit import new_implicit
from fracgui._solvers.fixed_step.lanes import Lanes
from fracgui._solvers.fixed_step.plain import stepping
from fracgui._solvers.fixed_step.programs import Programs
from fracgui._solvers.fixed_step.tangents import Renewal, new_tangents
from fracgui._solvers.memory.sums import Filters
from fracgui._solvers.system import Stage, System

_ROWS_IN_TILE = 12  # enough to hide the model's latency, and few enough for the nearest cache
_LAST_CHANGE = 1e-12  # of Newton's: tangents are off by as much, since their matrix precedes it


class PlainStepper:
    def __init__(
        self,
        system: System,
        lanes: Lanes,
        filters: tuple[Filters, Filters],
        programs: Programs,
        renewal: Renewal,
    ) -> None:
        self._lanes = lanes
        self._filters = filters
        self.tangents = self._newton = None
        if renewal.interval:
            self.tangents = new_tangents(lanes, programs, renewal, filters, 0)
        if programs.jacobian:
            self._newton = new_implicit(lanes, programs, _LAST_CHANGE, system)
        blocks = 1 if self._newton else min(len(lanes.x), max(1, _ROWS_IN_TILE // len(lanes.f)))
        shape = (blocks * len(lanes.f), LANES)
        rows = lanes.x.reshape(-1, LANES)
        self._tile = stepping.Tile(rows, aligned((blocks, LANES)), aligned(shape), aligned(shape))

    def advance(self, first: int, last: int, out: Array) -> None:
        stepping.advance(
            self._lanes, self._tile, *self._filters, self._newton, self.tangents, first, last, out
        )

    def enter(self, stage: Stage, parameters: Array, blocks: slice, step: int) -> None:
        lanes = self._lanes
        filters = self._filters
        if not stage.restarts:
            stepping.change_parameters(lanes, *filters, parameters, blocks.start, blocks.stop, step)
        lanes.p[blocks] = parameters[blocks]
        if stage.restarts:
            stepping.begin(lanes, *filters, blocks.start, blocks.stop, step)
