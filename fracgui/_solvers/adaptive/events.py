"""Finding where a switch changes within a step, and changing it.

A step is solved with the switches frozen, and their gaps are then read along its polynomial. If
one has crossed, the step is taken again up to that point.

A switch that has just changed has some *slack*, since the state is on its threshold only to the
tolerance. If it is driven back through the slack, both sides push towards the threshold, and the
solution *slides* along it (Filippov). The switch then becomes a ramp a few slacks wide, until the
state leaves by either end. With a local term the state jumps as a switch changes, and the switch
slides if that throws it back across the threshold.

A switch that acts on its gap only through another state *chatters* instead: it swings about the
threshold ever faster and closer. Once the swings are too small to matter it gets a *band*, a wider
ramp that stays while the gap is near, and in which they die away.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import evaluate
from fracgui._model.codegen import LANES
from fracgui._model.switches import ABOVE_ZERO, FLOOR, Switch
from fracgui._solvers.adaptive.collocation import Equations, Step, evaluate_at
from fracgui._solvers.adaptive.delays import Delays, read_drafted
from fracgui._solvers.adaptive.polynomials import STAGES, interpolate
from fracgui._solvers.rounding import EPSILON, SMALLEST, TINY

NO_EVENT = 2.0
TOO_LONG = -1.0

_SAMPLES = 32
_NARROWEST_RAMP = 1e-9  # of the gap's size; a narrower one would be mostly rounding
_STEP_END = 1.001  # so that the last sample counts, and a peak just beyond it
_GAP_NOISE = 50 * EPSILON  # of the gap's size: its rounding, read along a polynomial
_ROUGH_BEND = 0.2  # of the gap's range: a wave that has only about ten samples
_CHATTER = 1e-6  # of the gap's scale; following it down to s takes 1/√s changes
_CHATTER_CHANGES = 16  # in a row
_SLACK_IN_SWING = 1e-4  # more would feed the swings, as any hysteresis does
_CLEAR_OF_BAND = 10  # widths

_SWITCH = np.dtype(
    [
        ("kind", np.int64),
        ("follows_state", np.bool_),
        ("is_indirect", np.bool_),
        ("has_slid", np.bool_),
        ("has_chattered", np.bool_),
        ("is_entering", np.bool_),  # its ramp
        ("has_just_changed", np.bool_),  # since the last jump ended
        ("mode", float),  # while it slides, the lower of the two
        ("threshold", float),  # the one last crossed
        ("slack", float),
        ("ramp", float),  # its width; 0 unless the switch slides
        ("band", float),  # its width; 0 unless the switch chatters
        ("swing", float),  # the gap's greatest distance from the threshold since the last change
        ("last_swing", float),
        ("widest_swing", float),
        ("small_swings", np.int64),  # in a row
        ("size", float),  # of the terms of the gap
        ("least_size", float),  # so that ever smaller bounces off zero come to an end
    ],
    align=True,
)


@bundle
class Events(NamedTuple):
    is_used: bool
    gaps: int  # the program for every gap, and then every gap's size
    first_row: int  # of the offsets and gains among the parameters
    switches: Array
    times: Array  # [sample]
    states: Array  # [input, sample]
    samples: Array  # [gap or size, sample]
    point: Array  # the time and the inputs at which `probed` was read
    probed: Array  # [gap or size, lane]
    basis: Array


def new_events(
    switches: tuple[Switch, ...], indirect: list[bool], address: int, inputs: int, parameters: int
) -> Events:
    records = np.zeros(len(switches), _SWITCH)
    records["kind"] = [switch.kind for switch in switches]
    records["follows_state"] = [switch.follows_state for switch in switches]
    records["is_indirect"] = indirect
    return Events(
        bool(switches),
        address,
        parameters,
        records,
        np.empty(_SAMPLES),
        np.empty((inputs, _SAMPLES)),
        np.empty((2 * len(switches), _SAMPLES)),
        np.empty(1 + inputs),
        np.empty((2 * len(switches), LANES)),
        np.empty(STAGES + 1),
    )


@subroutine
def find_event(
    events: Events, equations: Equations, step: Step, delays: Delays, t: float, h: float
) -> float:
    """The share of a solved step after which a switch first changes. `point` is left there."""
    for sample in range(_SAMPLES):
        _move_to(events, step, delays, t, h, sample / (_SAMPLES - 1))
        events.times[sample] = events.point[0]
        for i in range(len(events.states)):
            events.states[i, sample] = events.point[1 + i]
    evaluate_at(equations, events.gaps, events.times, events.states, events.samples)
    after = NO_EVENT
    for k, switch in enumerate(events.switches):
        gaps = events.samples[k]
        if not switch.follows_state and _is_rough(switch, gaps):
            return TOO_LONG
        if switch.slack == 0:
            switch.size = switch.least_size
        for size in events.samples[len(events.switches) + k]:
            if size < math.inf:
                switch.size = max(switch.size, size)
        if switch.is_entering and not _is_wrong(switch, gaps[_SAMPLES - 1]):
            continue  # the polynomial overshoots as the state settles onto its ramp
        for sample in range(1, _SAMPLES):
            share = _suspect(switch, gaps, sample) / (_SAMPLES - 1)
            if share < min(after, _STEP_END) and _has_crossed(
                events, equations, step, delays, t, h, share
            ):
                after = share
    if after == NO_EVENT:
        return after
    before = max(0.0, after - 1.5 / (_SAMPLES - 1))
    for _ in range(60):
        middle = (before + after) / 2
        if _has_crossed(events, equations, step, delays, t, h, middle):
            after = middle
        else:
            before = middle
    _move_to(events, step, delays, t, h, after / 2)
    _probe(events, equations)
    for k, switch in enumerate(events.switches):
        _note_swing(switch, events.probed[k, 0])
    _move_to(events, step, delays, t, h, after)
    return after


@subroutine
def change_switches(
    events: Events,
    equations: Equations,
    step: Step,
    tolerance: float,
    afresh: bool,
    after_jump: bool,
) -> bool:
    """Set the switches to what they are at `point`. One may lie inside the gap of a later one.

    Returns whether any was set.
    """
    _probe(events, equations)
    has_changed = False
    for k, switch in enumerate(events.switches):
        gap = events.probed[k, 0]
        if afresh:
            switch.mode = _mode(switch, gap) if math.isfinite(gap) else 0.0
            switch.slack = switch.ramp = switch.band = 0.0
            switch.is_entering = False
        elif _is_wrong(switch, gap):
            size = events.probed[len(events.switches) + k, 0]
            if after_jump and size < math.inf:
                switch.size = max(switch.size, size)
            _change(switch, gap, tolerance, after_jump)
        else:
            continue
        has_changed = True
        gain = 1 / switch.ramp if switch.ramp else 0.0
        offset = switch.mode + 0.5 - gain * switch.threshold if switch.ramp else switch.mode
        for lane in range(LANES):
            equations.p[events.first_row + 2 * k, lane] = offset
            equations.p[events.first_row + 2 * k + 1, lane] = gain
        _probe(events, equations)
    _set_floors(events, equations, step)
    return has_changed


@subroutine
def end_jump(events: Events) -> None:
    for switch in events.switches:
        switch.has_just_changed = False


@subroutine
def _set_floors(events: Events, equations: Equations, step: Step) -> None:
    """A state that slides along zero is not followed to more digits than its ramp has."""
    for i in range(len(step.floors)):
        step.floors[i] = SMALLEST
        value = events.point[1 + i]
        for k, switch in enumerate(events.switches):
            if not switch.ramp:
                continue
            nudge = max(switch.ramp, 1e-8 * abs(value))
            events.point[1 + i] = value + nudge
            _probe(events, equations)
            nudged = events.probed[k, 0]
            events.point[1 + i] = value
            _probe(events, equations)
            change = abs(nudged - events.probed[k, 0])
            if change > 0:
                step.floors[i] = max(step.floors[i], 1e-5 * nudge * min(1.0, switch.ramp / change))


@subroutine
def clear_slack(events: Events) -> None:
    """After a step without an event: a switch that has got clear of its threshold needs none."""
    for k, switch in enumerate(events.switches):
        switch.is_entering = False
        for gap in events.samples[k]:
            _note_swing(switch, gap)
        gap = events.samples[k, _SAMPLES - 1]
        is_clear = _mode(switch, gap) == switch.mode and abs(gap - switch.threshold) > switch.slack
        if is_clear and not switch.ramp:
            switch.slack = 0.0
        if abs(gap - switch.threshold) > _CLEAR_OF_BAND * switch.band:
            switch.band = 0.0


@subroutine
def _note_swing(switch: Any, gap: float) -> None:
    if _mode(switch, gap) == switch.mode and math.isfinite(gap):
        switch.swing = max(switch.swing, abs(gap - switch.threshold))


@subroutine
def _note_chatter(switch: Any, tolerance: float, is_driven_back: bool) -> None:
    """At the end of a swing. A narrower ramp would pass its rounding on to the state between."""
    switch.widest_swing = max(switch.widest_swing, switch.swing)
    small = max(_CHATTER, 2 * tolerance) * _scale(switch)
    switch.small_swings = switch.small_swings + 1 if switch.swing < small else 0
    has_settled = switch.small_swings >= _CHATTER_CHANGES or (is_driven_back and switch.is_indirect)
    if has_settled and not switch.band:
        switch.band = 4 * small
        switch.has_chattered = True


@subroutine
def _change(switch: Any, gap: float, tolerance: float, after_jump: bool) -> None:
    mode = _mode(switch, gap)
    if after_jump:  # one stair at a time, since the jump may end on any of them
        mode = min(max(mode, switch.mode - 1), switch.mode + 1)
    threshold = 0.0
    if switch.kind == FLOOR:
        threshold = switch.threshold if switch.ramp else max(mode, switch.mode)
    is_driven_back = switch.slack > 0 and threshold == switch.threshold and not switch.ramp
    is_thrown_back = after_jump and switch.has_just_changed
    switch.has_just_changed = True
    if switch.follows_state and not after_jump:
        is_driven_back = is_driven_back and switch.swing <= switch.slack
        if threshold == switch.threshold:
            _note_chatter(switch, tolerance, is_driven_back)
    swing = max(switch.swing, switch.last_swing)
    switch.last_swing = switch.swing
    switch.swing = 0.0
    if abs(gap - switch.threshold) < switch.band and not switch.ramp:
        switch.mode = switch.threshold - 1 if switch.kind == FLOOR else 0.0
        switch.ramp = switch.band
        return
    if is_driven_back and (is_thrown_back or abs(gap - threshold) < 2 * switch.slack):
        switch.mode = min(mode, switch.mode)
        switch.ramp = max(4 * switch.slack, _NARROWEST_RAMP * _scale(switch))
        switch.has_slid = switch.is_entering = True
        return
    if threshold != switch.threshold:
        switch.band = 0.0
    switch.mode = mode
    switch.threshold = threshold
    switch.ramp = 0.0
    switch.is_entering = False
    if switch.follows_state:
        switch.slack = max(0.1 * tolerance * switch.size, TINY)
        if swing > 10 * switch.slack:
            switch.slack = min(switch.slack, _SLACK_IN_SWING * swing)
        switch.least_size = max(switch.least_size, 1e-3 * switch.size)


@inlined
def _scale(switch: Any) -> float:
    """With memory, a gap that has come down to zero keeps the rounding of its widest swing."""
    return float(max(switch.size, switch.widest_swing))


@inlined
def _mode(switch: Any, gap: float) -> float:
    if switch.kind == FLOOR:
        return float(np.floor(gap))
    is_on = gap > 0 if switch.kind == ABOVE_ZERO else gap >= 0
    return 1.0 if is_on else 0.0


@subroutine
def _is_wrong(switch: Any, gap: float) -> bool:
    """Whether the switch, as it is set, does not hold at this value of its gap."""
    distance = abs(gap - switch.threshold)
    if switch.ramp:
        return bool(distance > switch.ramp / 2 + _GAP_NOISE * switch.size)
    if distance < switch.band / 2 - _GAP_NOISE * switch.size:
        return True
    if math.isnan(gap) or _mode(switch, gap) == switch.mode:
        return False
    return bool(switch.slack == 0 or distance > switch.slack)


@subroutine
def _suspect(switch: Any, gaps: Array, sample: int) -> float:
    """The sample if the switch is wrong there, or the top of a peak that may reach across."""
    if _is_wrong(switch, gaps[sample]):
        return float(sample)
    middle = min(sample, _SAMPLES - 2)
    slope = (gaps[middle + 1] - gaps[middle - 1]) / 2
    bend = gaps[middle + 1] - 2 * gaps[middle] + gaps[middle - 1]
    if abs(slope) < abs(bend) and _is_wrong(switch, gaps[middle] - slope * slope / bend):
        return float(middle - slope / bend)
    return math.inf


@subroutine
def _is_rough(switch: Any, gaps: Array) -> bool:
    """Whether a gap swings too fast for the samples to follow, and far enough to matter."""
    low = high = gaps[0]
    bend = 0.0
    for sample in range(1, _SAMPLES - 1):
        low = min(low, gaps[sample])
        high = max(high, gaps[sample])
        bend = max(bend, abs(gaps[sample + 1] - 2 * gaps[sample] + gaps[sample - 1]))
    comes_near = _is_wrong(switch, low - 2 * bend) or _is_wrong(switch, high + 2 * bend)
    return bool(comes_near and bend > _ROUGH_BEND * (high - low) + _NARROWEST_RAMP * switch.size)


@subroutine
def _has_crossed(
    events: Events,
    equations: Equations,
    step: Step,
    delays: Delays,
    t: float,
    h: float,
    share: float,
) -> bool:
    _move_to(events, step, delays, t, h, share)
    _probe(events, equations)
    for k, switch in enumerate(events.switches):  # noqa: SIM110  (numba has no generators here)
        if _is_wrong(switch, events.probed[k, 0]):
            return True
    return False


@subroutine
def _move_to(events: Events, step: Step, delays: Delays, t: float, h: float, share: float) -> None:
    events.point[0] = t + share * h
    interpolate(step.start, step.series, share, events.basis, events.point[1:])
    if delays.is_used:
        read_drafted(delays, share, events.point[1 + len(step.start) :])


@subroutine
def _probe(events: Events, equations: Equations) -> None:
    for lane in range(LANES):
        equations.t[lane] = events.point[0]
        for i in range(len(equations.x)):
            equations.x[i, lane] = events.point[1 + i]
    evaluate(events.gaps, equations.t, equations.x, equations.p, events.probed)
