"""The loop that tries a step, judges it, and chooses the next."""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._solvers.adaptive import collocation, past
from fracgui._solvers.adaptive import delays as delayed
from fracgui._solvers.adaptive import form as forms
from fracgui._solvers.adaptive import jumps as local
from fracgui._solvers.adaptive.collocation import NO_VALUE, SOLVED, Equations, Step
from fracgui._solvers.adaptive.crossing import ECHO, NO_CAUSE, SWITCH, cross
from fracgui._solvers.adaptive.delays import Delays
from fracgui._solvers.adaptive.events import (
    NO_EVENT,
    TOO_LONG,
    Events,
    change_switches,
    clear_slack,
    find_event,
)
from fracgui._solvers.adaptive.form import Form
from fracgui._solvers.adaptive.jumps import MOST_AMPLIFICATION, Jumps
from fracgui._solvers.adaptive.past import SPACING, Past, Rows
from fracgui._solvers.adaptive.polynomials import NODES, STAGES, interpolate
from fracgui._solvers.fates import BLEW_UP, DIVERGENCE, RUNNING, SINGULAR, STALLED, UNDEFINED
from fracgui._solvers.rounding import EPSILON

_OFF_THE_GRID = -1
_BLIND_STEPS = 1000
_STEPS_PER_TRIAL = 32
_NEWTON_STEPS = 12  # before plain iteration is tried again
_STRETCH = 1.05  # a step grows by this much rather than leave a sliver before a stop
_LOCATED = 1e-6  # of a row: near enough to the time at which an order leaves its range
_CREEPING = 10  # an amplification at which plain iteration creeps, and seems to have converged

CLOCK = np.dtype(
    [
        # The time is origin + elapsed, so that steps after a jump can be finer than its last digit.
        ("origin", float),
        ("elapsed", float),
        ("stop", float),
        ("last_step", float),
        ("level", np.int64),
        ("finest", np.int64),  # the course's, but for the first steps of a fractal start
        ("kept_sums", np.int64),
        ("newton_steps", np.int64),
        ("rejections", np.int64),  # in a row
        ("attempts", np.int64),
        ("steps", np.int64),
        ("written", np.int64),  # rows of the result
        ("fate", np.int64),
        ("cause", np.int64),  # of a jump at the origin that is still to be crossed
    ],
    align=True,
)


@bundle
class Course(NamedTuple):
    """What holds for the whole run, and where it goes."""

    tolerance: float
    length: float
    spacing: float  # of the first two rows
    is_fractal: bool
    coarsest: int
    finest: int
    clock: Array  # one record
    t: Array
    x: Array  # [row, state]
    worst: Array  # [2, state]: the largest error that was let pass, and when
    peaks: Array  # [state]: the largest size
    basis: Array


@lean_kernel
def advance(
    course: Course,
    equations: Equations,
    memory: Past,
    step: Step,
    events: Events,
    form: Form,
    jumps: Jumps,
    delays: Delays,
    work: int,
) -> None:
    """Go towards the clock's `stop`, for `work` attempts at most, or until `delays` is full."""
    clock = course.clock[0]
    for _ in range(work):
        if clock.origin >= clock.stop or clock.fate != RUNNING:
            return
        if delays.is_used and delayed.is_full(delays):
            return
        if clock.cause != NO_CAUSE:
            cross(clock, course.tolerance, equations, memory, step, events, form, jumps, delays)
            continue
        clock.attempts += 1
        shortest = _step_size(course, clock.finest)
        level = clock.level
        h = _step_size(course, level)
        stop = clock.stop
        if delays.is_used:
            stop = delayed.next_echo(delays, stop)
        remaining = stop - clock.origin - clock.elapsed
        cause = NO_CAUSE  # of a jump at `stop`, if the step ends there
        if remaining < _STRETCH * h:
            h = remaining
            level = _OFF_THE_GRID
            cause = ECHO
        if h < shortest / 2:
            _begin_at(course, step, stop, cause)
            continue
        rows, error = _attempt(course, equations, memory, step, form, delays, h, level)
        if events.is_used and error <= 1:
            share = find_event(events, equations, step, delays, clock.origin + clock.elapsed, h)
            if share == TOO_LONG and clock.level < clock.finest:
                error = 100.0
            elif share not in (TOO_LONG, NO_EVENT):
                h *= share
                level = _OFF_THE_GRID
                stop = events.point[0]
                cause = SWITCH
                if h >= shortest / 2:
                    rows, error = _attempt(course, equations, memory, step, form, delays, h, level)
        is_taken = h >= shortest / 2
        if form.is_used and is_taken and error <= 1:
            error = _check_local_term(course, equations, step, form, jumps, error)
        if not error <= 1:
            _reject(course, error)
            continue
        if is_taken:
            _remember(memory, step, form, delays, rows, h)
            clock.kept_sums = rows.length
            _accept(course, memory, step, h, error)
        if events.is_used:
            if cause == SWITCH:
                change_switches(events, equations, step, course.tolerance, False, False)
            else:
                clear_slack(events)
        if cause != NO_CAUSE:
            _begin_at(course, step, stop, cause)


@inlined
def _step_size(course: Course, level: int) -> float:
    return course.length * math.exp(-SPACING * level)


@subroutine
def _attempt(
    course: Course,
    equations: Equations,
    memory: Past,
    step: Step,
    form: Form,
    delays: Delays,
    h: float,
    level: int,
) -> tuple[Rows, float]:
    """The step's rows of the table, and its error as a share of what is allowed.

    That is infinite if the step was not solved, and NaN if a right side has no value on it.
    """
    clock = course.clock[0]
    tolerance = course.tolerance
    rows = past.table_rows(memory, h, level)
    if rows.length > clock.kept_sums and clock.last_step > 0:
        forms.revive(form, memory, clock.kept_sums, rows.length, clock.last_step)
        clock.kept_sums = rows.length
    for j in range(STAGES):
        step.times[j] = clock.origin + (clock.elapsed + NODES[j] * h)
    if not form.is_used:
        past.recall(memory, rows, h, step.start, step.recalled, step.recalled_sizes)
        for i, order in enumerate(memory.orders):
            step.powers[i] = h**order
    else:
        if not forms.find_terms(form, equations, step):
            if h < _LOCATED * course.spacing:
                clock.fate = UNDEFINED
            return rows, math.nan
        forms.prepare(form, memory, rows, step, h)
    if delays.is_used:
        is_seen = delayed.prepare(delays, clock, h, step.start, tolerance)
        if not is_seen and clock.level < clock.finest:
            return rows, math.inf
    while True:
        newton = clock.newton_steps > 0
        if form.is_used and newton:
            forms.invert(form, step)
        outcome = collocation.solve(equations, step, delays, memory.last_rates, tolerance, newton)
        if outcome == SOLVED or newton:
            break
        clock.newton_steps = _NEWTON_STEPS
    if outcome != SOLVED:
        return rows, math.nan if outcome == NO_VALUE else math.inf
    if form.varies:
        forms.add_noise(form, step, h)
    error = collocation.estimate_error(step, tolerance)
    if delays.is_used:
        delayed.draft_piece(delays, clock, h, step.start, step.series)
    # A solution that begins as t^q looks the same at every scale, so some first steps must pass.
    is_blind = clock.level == clock.finest and clock.elapsed < _BLIND_STEPS * h
    return rows, min(error, 1.0) if is_blind else error


@subroutine
def _check_local_term(
    course: Course, equations: Equations, step: Step, form: Form, jumps: Jumps, error: float
) -> float:
    """The error of a step that is otherwise good: infinite if it passes a singular point."""
    clock = course.clock[0]
    if not jumps.has_local_term:
        return error
    if not local.is_regular(jumps, form, equations, step):
        if clock.level == clock.finest:
            clock.fate = SINGULAR
        return math.inf
    amplification = local.amplify(jumps, form, step)
    if amplification > MOST_AMPLIFICATION:
        clock.fate = SINGULAR
    if amplification > _CREEPING:
        clock.newton_steps = _NEWTON_STEPS
    collocation.note_mismatch(step, course.tolerance)
    return error


@subroutine
def _remember(memory: Past, step: Step, form: Form, delays: Delays, rows: Rows, h: float) -> None:
    if form.is_used:
        forms.remember(form, memory, rows, step, h)
    else:
        past.remember(memory, rows, h, step.rates)
    if delays.is_used:
        delays.counts[0].pieces += 1


@subroutine
def _reject(course: Course, error: float) -> None:
    clock = course.clock[0]
    if clock.fate != RUNNING:
        return
    if clock.level == clock.finest:
        clock.fate = UNDEFINED if math.isnan(error) else STALLED
        return
    clock.rejections += 1
    levels = 3.0
    if error < math.inf:
        convergence = 2 if clock.elapsed == 0 else STAGES
        levels = math.log(error) / (convergence * SPACING)
    clock.level = min(clock.finest, clock.level + int(levels) + clock.rejections)


@subroutine
def _accept(course: Course, memory: Past, step: Step, h: float, error: float) -> None:
    clock = course.clock[0]
    _write_rows(course, step, h)
    for i, order in enumerate(memory.orders):
        step.start[i] = step.values[i, STAGES - 1]
        if not abs(step.start[i]) < DIVERGENCE:
            clock.fate = BLEW_UP
        course.peaks[i] = max(course.peaks[i], abs(step.start[i]))
        _note_error(course, i, step.errors[i], order, h)
    clock.elapsed += h
    clock.last_step = h
    clock.steps += 1
    clock.newton_steps = max(0, clock.newton_steps - 1)
    if not clock.rejections:
        levels = -math.log(max(error, 1e-6) / 0.7) / (STAGES * SPACING)
        if clock.steps % _STEPS_PER_TRIAL == 0:  # the error may be noise, which no step lowers
            levels = max(levels, 1.0)
        clock.level = max(course.coarsest, clock.level - int(max(levels, 0.0)))
    clock.rejections = 0
    if course.is_fractal:
        _keep_graded(course)


@subroutine
def _keep_graded(course: Course) -> None:
    """No step is longer than the time since 0, so t^(τ−1) is integrated to rounding on each."""
    clock = course.clock[0]
    t = clock.origin + clock.elapsed
    if t > _BLIND_STEPS * _step_size(course, course.finest):
        clock.finest = course.finest
    graded = math.ceil(math.log(course.length / t) / SPACING)
    clock.level = min(clock.finest, max(clock.level, graded))


@inlined
def _note_error(course: Course, i: int, error: float, order: float, h: float) -> None:
    """Below order 1, what a short step gets wrong has faded by the next row."""
    clock = course.clock[0]
    if error > course.worst[0, i] and order < 1 and clock.level == clock.finest:
        error *= (h / course.spacing) ** (1 - order)
    if error > course.worst[0, i]:
        course.worst[0, i] = error
        course.worst[1, i] = clock.origin + clock.elapsed


@subroutine
def _write_rows(course: Course, step: Step, h: float) -> None:
    clock = course.clock[0]
    while clock.written < len(course.t):
        share = (course.t[clock.written] - clock.origin - clock.elapsed) / h
        if share > 1:
            return
        interpolate(step.start, step.series, share, course.basis, course.x[clock.written])
        clock.written += 1


@subroutine
def _begin_at(course: Course, step: Step, jump: float, cause: int) -> None:
    """A row on a jump, to rounding, is before it: (1e-16)^q after it is far off at a low order."""
    clock = course.clock[0]
    clock.origin = jump
    clock.elapsed = 0.0
    clock.cause = cause
    latest = jump + 8 * EPSILON * max(abs(jump), abs(course.t[0]))
    while clock.written < len(course.t) and course.t[clock.written] <= latest:
        for i in range(len(step.start)):
            course.x[clock.written, i] = step.start[i]
        clock.written += 1
