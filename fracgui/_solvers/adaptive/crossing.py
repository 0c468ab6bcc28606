"""Passing a time at which the right sides jump: the start, a phase, a switch or an echo."""

from typing import Any

from fracgui._jit.decorators import subroutine
from fracgui._solvers.adaptive import delays as delayed
from fracgui._solvers.adaptive import form as forms
from fracgui._solvers.adaptive import jumps as local
from fracgui._solvers.adaptive.collocation import Equations, Step, evaluate_at
from fracgui._solvers.adaptive.delays import Delays
from fracgui._solvers.adaptive.events import Events, change_switches, end_jump
from fracgui._solvers.adaptive.form import Form
from fracgui._solvers.adaptive.jumps import Jumps
from fracgui._solvers.adaptive.past import Past
from fracgui._solvers.adaptive.polynomials import STAGES
from fracgui._solvers.fates import RUNNING, STALLED, UNDEFINED

NO_CAUSE, ECHO, SWITCH, PHASE, RESTART = range(5)
_MOST_ROUNDS = 1000  # of a jump that changes switches, which change the jump
_LEAST_HEIGHT = 1e-6  # of the state: a lower jump may be only the error of the last step


@subroutine
def cross(
    clock: Any,
    tolerance: float,
    equations: Equations,
    memory: Past,
    step: Step,
    events: Events,
    form: Form,
    jumps: Jumps,
    delays: Delays,
) -> None:
    """Set the switches, the state and the delays' breaks to what they are just after `origin`."""
    size = len(step.start)
    for j in range(STAGES):
        step.times[j] = clock.origin
    if delays.is_used:
        delayed.pass_echoes(delays, clock.origin, clock.cause != ECHO)
        for d, state in enumerate(delays.states):
            value = step.start[state]
            if delays.lags[d] > 0:
                value = delayed.read(delays, d, clock.origin, 0.0, delays.counts[0].pieces)
            for j in range(STAGES):
                step.values[size + d, j] = value
    if events.is_used and clock.cause != SWITCH:
        _move_point(events, step)
        change_switches(events, equations, step, tolerance, clock.cause >= PHASE, False)
    if form.is_used:
        clock.fate = _jump(clock, tolerance, equations, memory, step, events, form, jumps)
        if delays.is_used and jumps.has_local_term:
            local.respond(jumps, form, equations, step, delays.arriving, jumps.x)
            heights = delays.heights[delays.counts[0].breaks]
            for d, state in enumerate(delays.states):
                heights[d] = max(jumps.x[state], _height(step.start[state], jumps.before[state]))
    if delays.is_used:
        delayed.keep_break(delays, step.start)
    clock.cause = NO_CAUSE


@subroutine
def _height(after: float, before: float) -> float:
    height = abs(after - before)
    return height if height > _LEAST_HEIGHT * abs(after) else 0.0


@subroutine
def _jump(
    clock: Any,
    tolerance: float,
    equations: Equations,
    memory: Past,
    step: Step,
    events: Events,
    form: Form,
    jumps: Jumps,
) -> int:
    for i in range(len(step.start)):
        jumps.before[i] = step.start[i]
    local.place(jumps, step, step.start)
    if not forms.find_terms(form, equations, step):
        return UNDEFINED
    if clock.cause == RESTART:
        evaluate_at(equations, equations.plain_rates, step.times, step.values, step.correction)
        forms.begin(form, memory, step.start, step.correction)
    elif form.varies:
        forms.follow_order(form, memory, clock.kept_sums, clock.last_step)
    for _ in range(_MOST_ROUNDS):
        fate = local.jump(jumps, form, equations, step)
        local.place(jumps, step, step.start)
        if events.is_used and fate == RUNNING:
            _move_point(events, step)
            if change_switches(events, equations, step, tolerance, False, True):
                continue
            end_jump(events)
        return fate
    return STALLED


@subroutine
def _move_point(events: Events, step: Step) -> None:
    size = len(step.start)
    events.point[0] = step.times[0]
    for i in range(len(step.values)):
        events.point[1 + i] = step.start[i] if i < size else step.values[i, 0]
