"""A fixed step for many runs of a system whose method is `adaptive`.

Sweeps and fits advance runs side by side, which needs one step for all. They take the cheapest
that agrees with the adaptive method on some of their runs.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fracgui import _limits
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.runs.step_error import first_swings, largest_gap, reference
from fracgui._solvers.fixed_step.batch import seconds_per_step
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory
from fracgui._watch import Watch, silent

_FEWEST_STEPS = 200
_SECONDS_PER_RUN = 0.1
_SECONDS_IN_ALL = 60
_ADAPTIVE_SECONDS_IN_ALL = 500


def checked_step(
    system: System, samples: Sequence[dict[str, float]], target: float, runs: int, watch: Watch
) -> System:
    """The system with a fixed method whose error at the samples is below `target`.

    If `runs` runs of no such method can be afforded, it is the best that can.
    """
    watch = silent(watch)
    systems = [system.with_values(sample) for sample in samples]
    rows = np.linspace(system.start, system.end, _FEWEST_STEPS + 1)
    efforts = [reference(each, rows, watch).effort for each in systems]
    coarsest = _round_step(system.duration, min(effort.steps for effort in efforts if effort))
    t = np.linspace(system.start, system.end, round(system.duration / coarsest) + 1)
    exact = [reference(each, t, watch) for each in systems]
    best = system.with_solver(method="trapezoid", step=coarsest, memory="fast")
    least = math.inf
    for candidate in _candidates(best, runs):
        error = max(_error(candidate, run, watch) for run in exact)
        if error <= target:
            return candidate
        if error < least:
            best = candidate
            least = error
    return best


def next_try(system: System, runs: int, by_adaptive: float | None) -> System | None:
    """After a chosen step has failed its check: a finer one or the adaptive method, if affordable.

    `by_adaptive` is the cost of one run by that, and infinite where it cannot give the numbers.
    """
    if system.is_adaptive:
        return None
    by_adaptive = by_adaptive or _SECONDS_PER_RUN
    divisor = 4 if system.solver.method == "trapezoid" else 2
    finer = system.with_solver(method="trapezoid", step=system.step / divisor)
    can_refine = _is_affordable(finer, runs)
    if runs * by_adaptive <= _ADAPTIVE_SECONDS_IN_ALL and not (
        can_refine and _seconds(finer) < by_adaptive
    ):
        return system.with_solver(method="adaptive")
    return finer if can_refine else None


def adaptive_seconds(system: System, watch: Watch) -> float:
    """A rough cost of one run, from its number of steps, so that no choice hangs on a clock."""
    rows = np.linspace(system.start, system.end, _FEWEST_STEPS + 1)
    effort = reference(system, rows, silent(watch), system.solver.tolerance).effort
    states = len(system.initial)
    per_step = 1e-5 * states + 2e-8 * states**3
    return 1e-3 + (effort.steps if effort else 0) * per_step + 3e-8 * system.steps * states


def _round_step(duration: float, adaptive_steps: int) -> float:
    """A power of ten, which puts days and phases on the grid, unless that would miss the end."""
    count = min(max(_FEWEST_STEPS, 2 * adaptive_steps), _limits.STEPS // 100)
    step = 10.0 ** math.floor(math.log10(duration / count))
    steps = math.ceil(duration / step * (1 - 1e-12))
    return step if math.isclose(steps * step, duration) else duration / steps


def _candidates(coarsest: System, runs: int) -> Iterator[System]:
    """From the cheapest to the dearest that is affordable."""
    divisors = (digit * 10**power for power in range(5) for digit in (1, 2, 5))
    systems = [
        coarsest.with_solver(method=method, step=coarsest.step / divisor)
        for divisor in divisors
        for method in ("pece", "trapezoid")
    ]
    systems.sort(key=_seconds)
    return (each for each in systems if each == coarsest or _is_affordable(each, runs))


def _seconds(system: System) -> float:
    return system.steps * seconds_per_step(system)


def _is_affordable(system: System, runs: int) -> bool:
    is_quick = _seconds(system) <= min(_SECONDS_PER_RUN, _SECONDS_IN_ALL / runs)
    return is_quick and system.steps <= _limits.STEPS // 10


def _error(candidate: System, exact: Trajectory, watch: Watch) -> float:
    """Over the first swings, after which only the phase would drift, or chaos set in."""
    rows = first_swings(exact.x)
    if exact.diverged:
        rows = min(rows, len(exact.t) // 2)
    if rows < 2:
        return 0.0
    solver = candidate.solver
    short = exact.system.with_solver(
        method=solver.method, step=solver.step, end=float(exact.t[rows - 1]), memory="fast"
    )
    run = simulate(short, watch)
    stride = round((exact.t[1] - exact.t[0]) / solver.step)
    known = exact.x[:rows] if exact.diverged else exact.x
    return math.inf if run.diverged else largest_gap(run.x[::stride], known, rows).share
