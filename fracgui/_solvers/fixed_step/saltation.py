"""The jump of a tangent where a right side jumps from f⁻ to f⁺, as a gap g crosses its threshold.

A run that lies δ away crosses earlier by ∇g·δ/ġ, where ġ is the rate just before. So the tangent's
right side takes the impulse (f⁺ − f⁻)·∇g·δ/ġ. It is added to one sample, and reaches the tangent
through the same memory as all others. A gap in delayed states does this one lag later.

That needs a clean crossing. One that the gap did not come up to steadily, or that is undone within
a few steps, as in a slide, is counted as *missed*. Between crossings that are *hasty* there
are too few steps to give ġ well.
"""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import aligned, evaluate
from fracgui._model.codegen import LANES
from fracgui._solvers.fixed_step.lanes import Lanes
from fracgui._solvers.fixed_step.programs import Programs

_HELD_STEPS = 4  # a corrector may throw the state back and forth for so long at a clean crossing
_SHORTEST_STAY = 2 * _HELD_STEPS
_HASTY_STAY = 40  # the error of ġ is about one part in so many
_REACH = 8  # steps at its rate; a gap that was further from its threshold has leapt there
_AGE, _DIRECTION, _GAPS = range(3)


@bundle
class Saltation(NamedTuple):
    """`program` is `Programs.crossings`, and 0 if there is nothing to do."""

    program: int
    follows_state: Array  # [switch]
    p: Array  # [block, parameter, lane], which end in each switch's offset and gain
    past: Array  # [block, switch, 5, lane]: the last change's age and direction; three gaps
    counts: Array  # [block, 3, lane]: crossings, the missed ones, and the hasty ones
    out: Array  # [output, lane]
    rates: Array  # [state], and below [tangent]: scratch space
    leads: Array


def new_saltation(lanes: Lanes, programs: Programs) -> Saltation:
    blocks = len(lanes.x)
    switches = len(programs.switches)
    tangents = len(lanes.f) // lanes.states - 1
    program = programs.crossings
    return Saltation(
        program.address if program else 0,
        np.array([switch.follows_state for switch in programs.switches], bool),
        np.zeros((blocks, program.parameters if program else 0, LANES)),
        np.zeros((blocks, switches, _GAPS + 3, LANES)),
        np.zeros((blocks, 3, LANES)),
        aligned((lanes.states + switches * (2 + tangents), LANES)),
        np.empty(lanes.states),
        np.empty(tangents),
    )


def enter_phase(saltation: Saltation, parameters: Array, blocks: slice) -> None:
    """A switch that changes with the parameters does so at the same time in every nearby run."""
    if saltation.program:
        saltation.p[blocks, : parameters.shape[1]] = parameters[blocks]
        saltation.past[blocks] = np.nan


@subroutine
def add_impulses(saltation: Saltation, lanes: Lanes, block: int, t: Array, f: Array) -> None:
    """`f` holds the block's right sides at this step. Inner switches come before outer ones."""
    switches = len(saltation.follows_state)
    p = saltation.p[block]
    out = saltation.out
    evaluate(saltation.program, t, lanes.x[block], p, out)
    for lane in range(LANES):
        has_cause = False
        for k in range(switches):
            past = saltation.past[block, k]
            offset = len(p) - 2 * (switches - k)
            mode = out[lanes.states + k, lane]
            past[_AGE, lane] += 1
            if abs(mode - p[offset, lane]) > 0 and not past[_AGE, lane] < _HELD_STEPS:
                direction = math.copysign(1.0, mode - p[offset, lane])
                is_clean = _find_leads(saltation, lanes, block, lane, k, direction, has_cause)
                for i in range(lanes.states):
                    saltation.rates[i] = out[i, lane]
                p[offset, lane] = mode
                evaluate(saltation.program, t, lanes.x[block], p, out)
                is_clean = _push(saltation, lanes, lane, f) and is_clean
                if saltation.follows_state[k] and not math.isnan(past[_GAPS + 2, lane]):
                    saltation.counts[block, 0, lane] += 1
                    saltation.counts[block, 1, lane] += 0 if is_clean else 1
                    if _turns_within(past, lane, direction, _HASTY_STAY):
                        saltation.counts[block, 2, lane] += 1
                    past[_AGE, lane] = 0.0
                    past[_DIRECTION, lane] = direction
                has_cause = True
            past[_GAPS + 2, lane] = past[_GAPS + 1, lane]
            past[_GAPS + 1, lane] = past[_GAPS, lane]
            past[_GAPS, lane] = out[lanes.states + switches + k, lane]


@subroutine
def _find_leads(
    saltation: Saltation,
    lanes: Lanes,
    block: int,
    lane: int,
    k: int,
    direction: float,
    has_cause: bool,
) -> bool:
    """By how many steps each tangent brings the crossing forward. Returns whether that is known.

    A gap that leaps because an earlier switch has changed takes the leads of that one.
    """
    switches = len(saltation.follows_state)
    past = saltation.past[block, k]
    row = lanes.states + switches + k
    newest = saltation.out[row, lane] - past[_GAPS, lane]
    middle = past[_GAPS, lane] - past[_GAPS + 1, lane]
    oldest = past[_GAPS + 1, lane] - past[_GAPS + 2, lane]
    # The median, since the corrector may have put part of the jump into one of them already.
    rate = max(min(newest, middle), min(max(newest, middle), oldest))
    if abs(newest - 2 * middle + oldest) < abs(middle - oldest):  # it has not
        rate = 1.5 * newest - 0.5 * middle
    is_undone = _turns_within(past, lane, direction, _SHORTEST_STAY)
    has_come = direction * rate * _REACH > min(abs(past[_GAPS, lane]), abs(newest))
    is_clean = has_come and not is_undone and not math.isnan(oldest)
    for v in range(len(saltation.leads)):
        if is_clean:
            saltation.leads[v] = saltation.out[row + switches * (1 + v), lane] / rate
        elif not has_cause:
            saltation.leads[v] = 0.0
    return is_clean or (has_cause and not is_undone)


@inlined
def _turns_within(past: Array, lane: int, direction: float, steps: int) -> bool:
    return bool(direction != past[_DIRECTION, lane] and past[_AGE, lane] < steps)


@subroutine
def _push(saltation: Saltation, lanes: Lanes, lane: int, f: Array) -> bool:
    """Returns whether the jump has a value. A branch need have none past its switch."""
    has_value = True
    for v, lead in enumerate(saltation.leads):
        for i in range(lanes.states):
            impulse = (saltation.out[i, lane] - saltation.rates[i]) * lead
            if math.isfinite(impulse):
                f[(1 + v) * lanes.states + i, lane] += impulse
            else:
                has_value = False
    return has_value
