"""One adaptive run of a system, phase by phase."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import values_program
from fracgui._model.tree import named
from fracgui._solvers.adaptive import history, stepping
from fracgui._solvers.adaptive.collocation import Equations, Step, new_step
from fracgui._solvers.adaptive.crossing import PHASE, RESTART
from fracgui._solvers.adaptive.delays import Delays
from fracgui._solvers.adaptive.events import new_events
from fracgui._solvers.adaptive.form import Form, new_form
from fracgui._solvers.adaptive.jumps import new_jumps
from fracgui._solvers.adaptive.past import LEVELS, SPACING, Past, empty_past
from fracgui._solvers.adaptive.polynomials import STAGES
from fracgui._solvers.adaptive.programs import VaryingOrders, compile_programs
from fracgui._solvers.fates import BLEW_UP, OUT_OF_STEPS, RUNNING, STALLED
from fracgui._solvers.system import Stage, System

FINEST_TOLERANCE = 1e-12
"""Rounding allows no less."""

_COARSEST_TOLERANCE = 1e-4  # a looser one saves hardly a step
_SHORTEST_STEP = 1e-16  # of the spacing of the rows
_DEEPEST_LEVEL = 2000  # of a fractal start: 1e-243 of the run
_SECONDS_BETWEEN_PAUSES = 0.005
_ORDER_SAMPLES = 10_000
_ATTEMPTS_PER_REVIEW = 100_000  # of the pace
_PROMISE = 10  # tolerances, within which a run is said to be
_LEAST_ERROR = 1e-270  # a smaller one belongs to a state that is too small to follow
_SPARE_ROOM = 8  # pieces or breaks: more than the kernel needs to go on
_RUNAWAY = 100  # a run that stalls after growing so much since its last row has blown up
_SMOOTH_ORDER = 1e-11  # an eighth difference below this is little more than rounding
_FORCED_STEPS = 200  # the fewest, if t is in the model, so that no pulse is stepped over


@dataclass(frozen=True)
class Effort:
    """What a run took. `doubtful_at` is a time at which the tolerance could not be met."""

    steps: int
    slides: bool
    chatters: bool
    doubtful_at: float | None


# These stand for what a system lacks. Making them afresh would show in the time of a short run.
_NO_EVENTS = new_events((), [], 0, 1, 0)
_NO_JUMPS = new_jumps(False, 1, 1)


@cache
def _no_form() -> Form:
    one = np.ones(1)
    memory = empty_past(one, one, one, 1.0, LEVELS)
    form = new_form(new_step(one, one, 1), memory, np.ones((4, 1)), None, False, False)
    return form._replace(is_used=False)


class AdaptiveRun:
    """Fills x[row] at the rising times t[row], of which the first is the system's start.

    It gives up if its pace would take it past `most_steps` before the end.
    """

    def __init__(self, system: System, t: Array, most_steps: int = _limits.STEPS) -> None:
        self._system = system
        self._most_steps = most_steps
        self._stages = system.vary({})[1]
        self._is_fractal = any(stage.fractal_dimensions[0] != 1 for stage in self._stages)
        self._has_form = system.order_varies or not system.operator.is_plain
        varying = None
        if system.order_varies:
            varying = VaryingOrders(system.operator, system.normalisation, system.ties.orders)
        self._programs = compile_programs(system.model, self._is_fractal, varying)
        self._equations = self._new_equations()
        inputs = len(system.model.inputs)
        self._events = _NO_EVENTS
        if (own := self._programs).gaps:
            self._events = new_events(
                own.switches, own.indirect, own.gaps.address, inputs, own.first_switch_row
            )
        self._course = self._new_course(t)
        self._clock = self._course.clock[0]
        self._clock["origin"] = t[0]
        self._clock["written"] = 1
        self._clock["level"] = self._course.coarsest + 15
        self._clock["finest"] = self._course.finest
        self._course.x[0] = system.initial
        self._is_start_doubtful = False
        if self._is_fractal:
            self._grade_start()
        self._levels = LEVELS * math.ceil(self._clock["finest"] / LEVELS)
        self._longest_lag = 0.0
        self._delays = self._new_delays()
        self._jumps = _NO_JUMPS
        if self._has_form:
            self._jumps = new_jumps(system.operator.has_local_term, len(system.initial), inputs)
        self._milestone = (0, 0.0)  # attempts, and the share of the run that they covered
        self.fate = RUNNING

    @property
    def x(self) -> Array:
        """The rows so far."""
        return self._course.x[: self._clock["written"]]

    def advance(self) -> Iterator[None]:
        """Advance to the end or to any divergence, pausing every few milliseconds."""
        system = self._system
        course = self._course
        clock = self._clock
        state = np.array(system.initial)
        slopes = np.array(system.slopes)
        stops = [*(phase.start for phase in system.phases), math.inf]
        for stage, stop in zip(self._stages, stops, strict=True):
            if stage.restarts:
                memory, step, form = self._new_memory(stage, state, slopes)
                state = step.start
                slopes = np.zeros(len(state))
                clock["last_step"] = 0.0
            self._enter(stage)
            clock["stop"] = min(stop, course.t[-1])
            while clock["origin"] < clock["stop"]:
                self._make_room()
                parts = (self._events, form, self._jumps, self._delays)
                stepping.advance(course, self._equations, memory, step, *parts, self._work())
                self.fate = self._fate(state)
                yield
                if self.fate != RUNNING:
                    return

    def effort(self) -> Effort:
        errors, times = self._course.worst
        tolerance = max(self._system.solver.tolerance, FINEST_TOLERANCE)
        doubtful = times[errors > _PROMISE * tolerance * self._course.peaks + _LEAST_ERROR]
        if self._is_start_doubtful:
            doubtful = self._course.t[:1]
        return Effort(
            int(self._clock["steps"]),
            bool(self._events.switches["has_slid"].any()),
            bool(self._events.switches["has_chattered"].any()),
            float(doubtful.min()) if len(doubtful) and self.fate == RUNNING else None,
        )

    def _enter(self, stage: Stage) -> None:
        values = np.concatenate([stage.parameters[0], stage.fractal_dimensions, stage.orders[0]])
        self._equations.p[: len(values)] = values[:, None]
        self._clock["cause"] = RESTART if stage.restarts else PHASE
        if self._delays.is_used:
            history.set_lags(self._delays, self._system.lags(stage)[0])
            if self._has_form:
                aliases = np.where(self._delays.lags == 0, self._delays.states, -1)
                self._jumps.aliases[len(self._system.initial) :] = aliases

    def _make_room(self) -> None:
        delays = self._delays
        if not delays.is_used:
            return
        pieces, breaks = delays.counts[0]
        if pieces + _SPARE_ROOM > len(delays.pieces) or breaks + _SPARE_ROOM > len(delays.breaks):
            now = self._clock["origin"] + self._clock["elapsed"]
            self._delays = history.with_room(delays, now - self._longest_lag)

    def _grade_start(self) -> None:
        """Begin with a step δ so short that its share δ^τ of ∫ τ t^(τ−1) dt does not matter.

        The steps then grow in proportion to t, which integrates the factor however steep it is.
        """
        course = self._course
        dimension = float(self._stages[0].fractal_dimensions[0])
        first_row = math.log(course.length / course.spacing)
        depth = first_row - math.log(1e-3 * course.tolerance) / dimension
        if course.t[0] > 0:
            depth = min(depth, math.log(course.length) - math.log(course.t[0]))
        level = max(math.ceil(depth / SPACING), self._clock["level"])
        self._clock["level"] = min(level, _DEEPEST_LEVEL)
        self._clock["finest"] = max(self._clock["level"], course.finest)
        if level > _DEEPEST_LEVEL:
            missed = math.exp((first_row - SPACING * _DEEPEST_LEVEL) * dimension)
            self._is_start_doubtful = missed > course.tolerance

    def _fate(self, state: Array) -> int:
        clock = self._clock
        if clock["fate"] == STALLED and np.abs(state).max() > _RUNAWAY * np.abs(self.x[-1]).max():
            return BLEW_UP
        covered = (clock["origin"] - self._course.t[0] + clock["elapsed"]) / self._course.length
        attempts = clock["attempts"] - self._milestone[0]
        if attempts > min(_ATTEMPTS_PER_REVIEW, self._most_steps):
            if attempts > (covered - self._milestone[1]) * self._most_steps:
                return OUT_OF_STEPS
            self._milestone = (int(clock["attempts"]), float(covered))
        return int(clock["fate"])

    def _work(self) -> int:
        size = len(self._system.initial)
        seconds = 3e-6 * size + 2e-9 * sum(map(len, self._system.model.lines))
        if self._clock["newton_steps"]:
            seconds += 1e-10 * (STAGES * size) ** 3
        return max(1, int(_SECONDS_BETWEEN_PAUSES / seconds))

    def _new_equations(self) -> Equations:
        programs = self._programs
        size = len(self._system.initial)
        inputs = len(self._system.model.inputs)
        switch_rows = 2 * len(programs.switches)
        return Equations(
            programs.rates.address,
            programs.plain_rates.address,
            programs.jacobian.address,
            programs.magnitudes.address,
            t=np.zeros(LANES),
            x=np.zeros((inputs, LANES)),
            p=np.zeros((programs.first_switch_row + switch_rows, LANES)),
            out=np.empty((max(size * inputs, 4 * size, switch_rows), LANES)),
        )

    def _new_delays(self) -> Delays:
        system = self._system
        if not system.model.delays:
            return history.no_delays()
        lags = np.concatenate([system.lags(stage) for stage in self._stages])
        self._longest_lag = float(lags.max())
        t = self._course.t
        samples = np.linspace(t[0], t[-1], 101)
        orders = [system.orders_at(samples, s.parameters[0], s.orders[0]) for s in self._stages]
        kernels = system.operator.form(orders, system.normalisation).kernel
        lowest = float(kernels[kernels > 0].min(initial=2.0))
        delays, is_resolved = history.new_delays(system, lags, float(t[-1]), lowest)
        if not is_resolved:
            self._is_start_doubtful = True
        return delays

    def _new_memory(self, stage: Stage, state: Array, slopes: Array) -> tuple[Past, Step, Form]:
        system = self._system
        operator = system.operator
        orders = stage.orders[0]
        local, gain, kernel = operator.form(orders, system.normalisation)
        if system.order_varies:  # `form` weights the sums, and needs them unless the kernel is 1
            is_carried = operator.terms(system.normalisation, named("order"))[2].equals(1)
            kernel = np.full(len(state), 1.0 if is_carried else 0.5)
        memory = empty_past(kernel, state, slopes, self._course.length, self._levels)
        step = new_step(state, kernel, len(system.model.inputs))
        if not self._has_form:
            return memory, step, _no_form()
        memory.weights[:] *= gain[:, None]
        programs = self._programs.terms
        form = new_form(
            step,
            memory,
            np.array([local, gain, kernel, orders]),
            (programs[0].address, programs[1].address) if programs else None,
            at_sample=system.order_at == "past",
            is_continuous=system.at_start == "continuous" and operator.has_local_term,
        )
        return memory, step, form

    def _orders_drift(self, t: Array) -> bool:
        """Whether the orders are smooth at the finest scale at which a pulse would be seen."""
        times = np.linspace(t[0], t[-1], _ORDER_SAMPLES)
        texts = tuple(dict.fromkeys(filter(None, self._system.ties.orders)))
        program = values_program(self._system.model, texts)
        no_states = np.empty((len(times), 0))
        orders = (program(no_states, stage.parameters[0], times) for stage in self._stages)
        return all(np.abs(np.diff(each, 8, axis=0)).max() < _SMOOTH_ORDER for each in orders)

    def _new_course(self, t: Array) -> stepping.Course:
        system = self._system
        length = float(t[-1] - t[0])
        spacing = float(t[1] - t[0])
        longest = length / 8
        if system.order_varies or not system.model.is_autonomous:
            # A pulse in time gives no warning of its coming, unless it is in an order.
            forced = length / _FORCED_STEPS
            longest = float(np.clip(4 * spacing, length / 2000, forced))
            if longest < forced and system.model.is_autonomous and self._orders_drift(t):
                longest = forced
        tolerance = np.clip(system.solver.tolerance, FINEST_TOLERANCE, _COARSEST_TOLERANCE)
        return stepping.Course(
            tolerance=float(tolerance),
            length=length,
            spacing=spacing,
            is_fractal=self._is_fractal,
            coarsest=math.ceil(math.log(length / longest) / SPACING),
            finest=min(LEVELS, math.ceil(math.log(length / spacing / _SHORTEST_STEP) / SPACING)),
            clock=np.zeros(1, stepping.CLOCK),
            t=np.array(t, float),
            x=np.empty((len(t), len(system.initial))),
            worst=np.zeros((2, len(system.initial))),
            peaks=np.abs(np.array(system.initial)),
            basis=np.empty(STAGES + 1),
        )
