"""The error of a fixed-step run, found by solving it again with the adaptive method.

A chaotic run parts from every other in the end, whatever the step. It is therefore judged on what
can converge: its first few swings, the ground that it covers later, and its being chaotic.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, warn
from fracgui._dynamics.runs.single import calm_length, simulate
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._labels import expression_text, number_text
from fracgui._solvers.fates import OUT_OF_STEPS
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, adaptive_at
from fracgui._watch import Watch, silent

NOTICEABLE = 0.01
USE_ADAPTIVE = Remedy("Use the adaptive method", {"method": "adaptive"})

_MOST_ROWS = 20_000
_SWINGS = 3
_NUDGE = 1e-7
_CHAOTIC_GROWTH = 1e4  # of a nudge
_LATE_GROWTH = 25  # after the first quarter, where a drifting phase gives 4
_WHOLE = 0.995  # a share that would print as 100%
BLOWN_UP = 1e20  # a size that no run reaches unless it diverges
_LEAST_WAVE = 1e-4  # of the first; a lower one does not show on a plot
_RUNS_ON = 1.5  # times as long as the solution, which is more than a late blow-up
_REGULAR = 1e-2  # of the solution's own growth of a nudge
_SCATTERS = 1.5  # of the stretches' own scatter, which chance seldom passes
_VISIBLE = 0.05  # of a state's range


class Gap(NamedTuple):
    """The largest error as a share of a state's size, and the row at which it is first past 1%."""

    share: float
    state: int
    row: int


def step_findings(run: Trajectory, watch: Watch) -> Findings:
    """What is wrong with a run for want of a smaller step."""
    if run.system.is_map or run.system.is_adaptive:
        return ()
    return warn(Kind.COARSE_STEP, _step_warning(run, watch), remedy=USE_ADAPTIVE)


def _step_warning(run: Trajectory, watch: Watch) -> str:
    system = run.system
    stride = math.ceil(system.steps / _MOST_ROWS)
    t = system.times(system.steps + 1)[::stride]
    exact = reference(system, t, watch)
    rough = replace(run, t=run.t[::stride], x=run.x[::stride])
    fault = _fault(rough, exact, stride, watch)
    if fault and system.is_hybrid:
        cause = "More blocks help."
        if len(set(system.orders)) > 1:
            cause = "With unequal orders its basis lacks powers of t that the solution has."
        return f"The hybrid method is far apart from the adaptive one: {fault}. {cause}"
    if fault and system.operator.has_local_term and system.solver.method == "euler":
        return (
            f"This is the lagged scheme of many papers, and at step {system.step:g} it is off: "
            f"{fault}. Use the adaptive method."
        )
    if fault:
        return (
            f"Step {system.step:g} is too coarse for {system.solver.method}: {fault}. "
            "Use the adaptive method."
        )
    if exact.fate == OUT_OF_STEPS:
        return (
            f"The error of this run is unknown after t = {number_text(exact.t[-1])}: "
            "the solution has detail far finer than the step."
        )
    return ""


def reference(system: System, t: Array, watch: Watch, tolerance: float = 1e-6) -> Trajectory:
    """The run at the times t, exact enough to judge another by."""
    exact = system.with_solver(method="adaptive", tolerance=tolerance)
    for run in adaptive_at(exact, t, most_steps=50_000 + 2 * system.steps):
        watch(len(run.t) / len(t))
    return run


def first_swings(x: Array) -> int:
    """How many rows it takes any state to pass its third maximum; all of them if none has one."""
    rise = np.diff(x, axis=0)
    noise = 1e-9 * np.abs(x).max(axis=0)
    maxima = np.cumsum((rise[:-1] > noise) & (rise[1:] <= noise), axis=0).max(axis=1, initial=0)
    return min(len(x), 2 + int(np.searchsorted(maxima, _SWINGS)))


def largest_gap(rough: Array, exact: Array, rows: int | None = None) -> Gap:
    """Between two runs [row, state], over their first `rows`."""
    count = min(len(rough), len(exact), rows or len(exact))
    shares = np.abs(rough[:count] - exact[:count]) / _sizes(exact)[:count]
    state = int(shares.max(axis=0).argmax())
    row = int(np.argmax(shares[:, state] > NOTICEABLE))
    return Gap(float(shares.max()), state, row)


def share_text(share: float) -> str:
    return f"{100 * share:.2g}%" if share < _WHOLE else "over 100%"


def _sizes(x: Array) -> Array:
    """[row, state]: what an error is measured against.

    That is the state's largest value. A population that has dwindled and comes back is measured
    against its coming wave, so that a first wave a hundred times as high does not hide it.
    """
    peaks = np.abs(x).max(axis=0)
    peaks = np.maximum(peaks, CANCELLED * peaks.max(where=peaks < BLOWN_UP, initial=1e-280))
    sizes = np.tile(peaks, (len(x), 1))
    for i in np.flatnonzero((x >= 0).all(axis=0)):
        top = int(x[:, i].argmax())
        troughs = np.minimum.accumulate(x[top:, i])
        waves = np.maximum.accumulate(x[top:, i][::-1])[::-1]
        returns = (x[top:, i] > 100 * troughs) & (waves > _LEAST_WAVE * peaks[i])
        sizes[top:, i][returns] = waves[returns]
    return sizes


def _fault(rough: Trajectory, exact: Trajectory, stride: int, watch: Watch) -> str:
    blows_up = exact.diverged and exact.fate != OUT_OF_STEPS
    rows = len(exact.t)
    if blows_up:  # near a singularity a small error in time is a large one in value
        rows = max(1, int(0.9 * min(calm_length(exact), rows)))
    gap = largest_gap(rough.x, exact.x[:rows])
    ends_early = rough.diverged and len(rough.t) < rows
    runs_on = blows_up and len(rough.t) > _RUNS_ON * len(exact.t) + 2
    if gap.share <= NOTICEABLE and not (ends_early or runs_on):
        return ""
    if growth := _chaotic_growth(exact, watch):
        return _chaotic_fault(rough, exact, stride, min(growth, _CHAOTIC_GROWTH), watch)
    if ends_early:
        return "the divergence comes from the step, and the solution goes on"
    if gap.share <= NOTICEABLE:
        return f"the solution ends after t = {number_text(exact.t[-1])}, where this run goes on"
    return _described(gap, rough)


def _described(gap: Gap, run: Trajectory) -> str:
    name = expression_text(run.system.model.states[gap.state])
    return (
        f"the error in {name} passes 1% at t = {number_text(run.t[gap.row], 4)} "
        f"and reaches {share_text(gap.share)}"
    )


def _nudged(system: System) -> System:
    signs = np.resize([1.0, -0.7, 0.4], len(system.initial))
    initial = np.array(system.initial) * (1 + _NUDGE * signs)
    if not initial.any():
        initial += _NUDGE * signs
    return replace(system, initial=tuple(initial.tolist()))


def _chaotic_growth(exact: Trajectory, watch: Watch) -> float:
    """How much a nudge to the start grows, if only chaos can account for that; otherwise 0."""
    if first_swings(exact.x) > len(exact.x) / 2:
        return 0.0
    twin = reference(_nudged(exact.system), exact.t, silent(watch, 0.9))
    early = largest_gap(twin.x, exact.x, len(exact.x) // 4).share
    growth = largest_gap(twin.x, exact.x).share / _NUDGE
    is_chaotic = growth > min(_CHAOTIC_GROWTH, _LATE_GROWTH * max(early / _NUDGE, 1))
    return growth if is_chaotic else 0.0


def _chaotic_fault(
    rough: Trajectory, exact: Trajectory, stride: int, growth: float, watch: Watch
) -> str:
    gap = largest_gap(rough.x, exact.x, first_swings(exact.x))
    if gap.share > NOTICEABLE:
        return f"{_described(gap, rough)}, before chaos can account for it"
    if exact.diverged:  # the time of an escape from chaos is as sensitive as the rest
        return ""
    if rough.diverged:
        return "it diverges, where the solution is chaotic and stays bounded"
    twin = simulate(_nudged(rough.system), silent(watch, 0.9))
    if largest_gap(twin.x[::stride], rough.x).share < _REGULAR * growth * _NUDGE:
        return "it is regular, where the solution is chaotic"
    if _statistics_differ(rough.x, exact.x):
        return "its chaos covers other ground than the solution's"
    return ""


def _statistics_differ(first: Array, second: Array) -> bool:
    """Whether the late means or spreads differ by more than the runs' own stretches do."""
    blocks = np.array([np.array_split(x[len(x) % 10 :], 10)[2:] for x in (first, second)])
    deviations = np.abs(blocks - blocks.mean(axis=(0, 1, 2)))
    statistics = np.array([blocks.mean(axis=2), deviations.mean(axis=2)])  # [kind, run, block, i]
    gaps = np.abs(np.diff(statistics.mean(axis=2), axis=1))[:, 0]
    scatter = statistics.std(axis=2).sum(axis=1)
    return bool((gaps > _SCATTERS * scatter + _VISIBLE * np.ptp(second, axis=0)).any())
