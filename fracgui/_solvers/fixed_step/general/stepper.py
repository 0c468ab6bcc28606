"""Setting up the general time loop for a batch of runs."""

import numpy as np

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import from_blocks, to_blocks
from fracgui._solvers.fixed_step.general import stepping, varying
from fracgui._solvers.fixed_step.general.delays import Delays
from fracgui._solvers.fixed_step.general.programs import form_program, history_program
from fracgui._solvers.fixed_step.implicit import new_implicit
from fracgui._solvers.fixed_step.lanes import Lanes
from fracgui._solvers.fixed_step.programs import Programs
from fracgui._solvers.fixed_step.tangents import Renewal, new_tangents
from fracgui._solvers.memory.sums import Filters
from fracgui._solvers.rounding import snapped
from fracgui._solvers.system import Stage, System

_EXACT_SAMPLES = 32
_LAST_CHANGE = 3e-7  # of Newton's: what is left after a change this small is about its square


def scheme_of(system: System) -> int:
    """A local term has to be solved for, and the corrector then comes free with it."""
    if system.is_map or system.solver.method == "euler":
        return stepping.EXPLICIT
    if system.solver.method == "trapezoid" or system.operator.has_local_term:
        return stepping.IMPLICIT
    return stepping.PECE


def ring_length(system: System, stages: list[Stage]) -> int:
    """How many past steps the delays need."""
    if not system.model.delays:
        return 1
    longest = max(system.lags(stage).max() for stage in stages) / system.step
    return 1 << (int(min(longest, system.steps)) + 2).bit_length()


class GeneralStepper:
    def __init__(
        self,
        system: System,
        stages: list[Stage],
        lanes: Lanes,
        filters: tuple[Filters, Filters],
        programs: Programs,
        renewal: Renewal,
    ) -> None:
        self._system = system
        self._lanes = lanes
        blocks = len(lanes.x)
        states = lanes.states
        rows = len(lanes.f)
        lanes.x[:, -1] = 1.0
        delays = self._new_delays(stages)
        self._varying = self._new_varying()
        start_rates = np.zeros((blocks, rows, LANES))
        self.tangents = new_tangents(
            lanes,
            programs,
            renewal,
            filters,
            len(delays.states),
            delays.ring,
            start_rates,
            self._varying.base,
            self._varying.recent,
            self._varying.sums,
        )
        self._general = stepping.General(
            scheme=scheme_of(system),
            has_local_term=system.operator.has_local_term,
            is_continuous=system.operator.has_local_term and system.at_start == "continuous",
            is_fractal=any((stage.fractal_dimensions != 1).any() for stage in stages),
            explicit=filters[0],
            trapezoid=filters[1],
            newton=new_implicit(lanes, programs, _LAST_CHANGE, system),
            delays=delays,
            varying=self._varying,
            dimensions=np.ones((blocks, LANES)),
            first_shares=np.ones((blocks, 2, LANES)),
            local=np.zeros((blocks, states, LANES)),
            gain=np.ones((blocks, states, LANES)),
            start_rates=start_rates,
            earlier=np.empty((blocks, 2 * states, LANES)),
            samples=np.empty((rows, LANES)),
        )

    def advance(self, first: int, last: int, out: Array) -> None:
        stepping.advance(self._lanes, self._general, self.tangents, first, last, out)

    def enter(self, stage: Stage, parameters: Array, blocks: slice, step: int) -> None:
        system = self._system
        general = self._general
        general.dimensions[blocks] = to_blocks(stage.fractal_dimensions)[blocks]
        if stage.restarts and general.is_fractal:
            t = system.start + step * system.step
            general.first_shares[blocks] = _first_shares(general.dimensions[blocks], t, system.step)
        if self._varying.is_used:
            self._varying.constants[blocks] = to_blocks(stage.orders[:, self._leaders])[blocks]
        else:
            form = system.form(stage)
            general.local[blocks] = to_blocks(form.local)[blocks]
            general.gain[blocks] = to_blocks(form.gain)[blocks]
        if system.model.delays:
            self._set_lags(to_blocks(system.lags(stage))[blocks], blocks)
        for block in range(blocks.start, blocks.stop):
            stepping.enter(self._lanes, general, parameters, block, step, stage.restarts)

    def _set_lags(self, lags: Array, blocks: slice) -> None:
        system = self._system
        delays = self._general.delays
        steps = snapped(np.minimum(lags / system.step, system.steps + 2))
        delays.lags[blocks] = lags
        delays.whole[blocks] = np.floor(steps)
        delays.fraction[blocks] = steps % 1
        whole = delays.whole[blocks]
        delays.common[blocks] = np.where(np.ptp(whole, axis=2) == 0, whole[:, :, 0], 0)

    def _new_delays(self, stages: list[Stage]) -> Delays:
        system = self._system
        lanes = self._lanes
        states = np.array([delay.state for delay in system.model.delays], np.int64)
        shape = (len(lanes.x), len(states), LANES)
        vectors = len(lanes.f) // lanes.states
        initial = lanes.x[:, : lanes.states].copy()
        parameters = to_blocks(stages[0].parameters)
        jumps = np.zeros(shape)
        self._history = history_program(system.model, system.history) if len(states) else None
        is_smeared = scheme_of(system) != stepping.EXPLICIT and not system.operator.has_local_term
        if self._history and system.history and is_smeared:
            runs = len(stages[0].firsts)
            before = self._history(from_blocks(initial, runs), stages[0].parameters, system.start)
            jumps = np.nan_to_num(initial[:, states] - to_blocks(before), posinf=0, neginf=0)
        return Delays(
            states,
            lags=np.zeros(shape),
            whole=np.zeros(shape, np.int64),
            fraction=np.zeros(shape),
            common=np.zeros(shape[:2], np.int64),
            ring=np.zeros((shape[0], vectors * len(states), ring_length(system, stages), LANES)),
            start_jumps=np.ascontiguousarray(jumps),
            history=self._history.address if self._history else 0,
            initial=initial,
            parameters=parameters,
            t=np.empty(LANES),
            before=np.empty((len(states), LANES)),
        )

    def _new_varying(self) -> varying.Varying:
        system = self._system
        lanes = self._lanes
        ties = system.ties.orders if system.order_varies else ()
        keys = [text or state for state, text in enumerate(ties)]
        distinct = list(dict.fromkeys(keys))
        self._leaders = [keys.index(key) for key in distinct]
        texts = tuple(ties[state] for state in self._leaders)
        blocks = len(lanes.x)
        rows = address = 0
        polynomials = np.empty((0, 0))
        modes = np.empty((0, 0, 0))
        if system.order_varies:
            self._form = form_program(system.model, system.operator, system.normalisation, texts)
            address = self._form.address
            rows = len(lanes.f)
            polynomials, modes = varying.tables(system.is_map, float(system.step), system.steps)
        return varying.Varying(
            is_used=system.order_varies,
            form=address,
            groups=np.array([distinct.index(key) for key in keys], np.int64),
            constants=np.empty((blocks, len(texts), LANES)),
            is_past=system.order_at == "past",
            polynomials=polynomials,
            modes=modes,
            coefficients=np.zeros((blocks, varying.RING, len(texts), varying.COEFFICIENTS, LANES)),
            last_jumps=np.zeros(blocks, np.int64),
            base=np.zeros((blocks, rows, LANES)),
            recent=np.zeros((blocks, rows, 2, 2, varying.RING, LANES)),
            sums=np.zeros((blocks, rows, 2, modes.shape[1], LANES)),
            terms=np.empty((3 * len(texts), LANES)),
        )


def _first_shares(dimensions: Array, start: float, step: float) -> Array:
    """[block, rule, lane]: what makes each rule integrate τ t^(τ−1), singular as it is near 0.

    The first sample is given all that the later ones miss of the factor's integral, which is
    Euler and Maclaurin's sum. It is returned as a multiple of the factor at the start.
    """
    tau = dimensions[..., None]
    t = start + step * np.arange(1, _EXACT_SAMPLES + 1)
    factors = tau * t ** (tau - 1)
    sampled = factors.sum(axis=-1) - factors[..., -1] / 2
    slope = (dimensions - 1) * factors[..., -1] / t[-1]
    missed = (t[-1] ** dimensions - start**dimensions) / step - sampled + step * slope / 12
    at_start = dimensions * start ** (dimensions - 1) if start > 0 else np.ones_like(dimensions)
    # The explicit rule makes up here for the half sample that it lacks at its other end.
    other_end = dimensions * max(start, 1.0) ** (dimensions - 1) / 2
    shares = np.stack([missed + other_end, 2 * missed], axis=1) / at_start[:, None]
    return np.where(dimensions[:, None] == 1, 1.0, shares)
