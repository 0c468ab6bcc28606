"""The least cost for some of the controls: from several starts with a long step, then refined."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.control.descent import CONVERGED, Effort, Goal, Optimum, descend
from fracgui._dynamics.control.problem import Problem, StepError, size_at_rest
from fracgui._dynamics.runs.step_error import NOTICEABLE
from fracgui._solvers.adjoint.scheme import Pause, Run, Scheme
from fracgui._watch import Watch

SAME_COST = 10 * CONVERGED

_EACH_START = Effort(CONVERGED, 150)
_BEST_START = Effort(CONVERGED, 1000)
_LAST = Effort(1e-6, 1000)
_FIRST_STEPS = 200
_ROUGH = 0.03  # the error of a step that will do for comparing starts
_FINE = 0.001
_AFFORDABLE_STEPS = 8000
_MOST_CHOSEN_STEPS = 50_000
_FURTHER_STARTS = 40
_MOST_STARTS = 4


@dataclass(frozen=True, eq=False)
class Solution:
    """`rivals` is how far above the best each start came to rest, as a share of the cost at stake.

    The errors are None until the search is over.
    """

    goal: Goal
    optimum: Optimum
    without: Run
    rivals: tuple[float, ...] = ()
    error: StepError | None = None
    error_without: StepError | None = None

    @property
    def agreeing_starts(self) -> int:
        return sum(rival <= SAME_COST for rival in self.rivals)


def solve(problem: Problem, watch: Watch) -> Solution | None:
    """With every control. None if no start has a finite cost."""
    progress = 0.05

    def pause() -> None:
        watch(progress)

    def show(goal: Goal, optimum: Optimum) -> None:
        nonlocal progress
        progress += (0.7 - progress) / 3
        scheme = optimum.run.scheme
        watch(progress, Solution(goal, optimum, scheme.run(scheme.idle, pause)))

    chosen = tuple(range(len(problem.low)))
    steps = problem.wanted_steps
    found = _best_at(problem, chosen, steps, pause, show)
    while problem.system.is_adaptive:
        following = _steps_needed(problem, steps, found, pause)
        if following == steps:
            break
        steps = following
        if found:
            show(found.goal, found.optimum)
        refined = found and _refined(found, problem.scheme(steps), pause)
        found = refined or _best_at(problem, chosen, steps, pause, show)
    return found and replace(
        found,
        error=problem.step_error(found.optimum.run, pause),
        error_without=problem.step_error(found.without, pause),
    )


def solve_with(full: Solution, chosen: tuple[int, ...], watch: Watch) -> Solution | None:
    """With only some of the controls, at the step that suited them all."""
    problem = full.goal.problem
    pause = partial(watch, 0.5)
    found = _best_at(problem, chosen, full.without.scheme.system.steps, pause, lambda *_: None)
    return found and replace(found, error=problem.step_error(found.optimum.run, pause))


def _best_at(
    problem: Problem,
    chosen: tuple[int, ...],
    steps: int,
    pause: Pause,
    show: Callable[[Goal, Optimum], None],
) -> Solution | None:
    """The starts are compared at the longest step that resolves the best of them."""
    fewest = _FIRST_STEPS
    while not problem.system.is_map and 3 * fewest <= steps:
        rough = _best_of_starts(problem, chosen, problem.steps_from(fewest), pause, show)
        is_sound = rough and problem.step_error(rough.optimum.run, pause).share <= _ROUGH
        if rough and is_sound and (refined := _refined(rough, problem.scheme(steps), pause)):
            return refined
        fewest *= 3
    found = _best_of_starts(problem, chosen, steps, pause, show)
    return found and _refined(found, problem.scheme(steps), pause)


def _best_of_starts(
    problem: Problem,
    chosen: tuple[int, ...],
    steps: int,
    pause: Pause,
    show: Callable[[Goal, Optimum], None],
) -> Solution | None:
    scheme = problem.scheme(steps)
    starts = _starts(problem, scheme, chosen, pause)
    if not starts:
        return None
    dearest = starts[-1].cost if len(starts) > 1 else math.inf
    goal = Goal(problem, chosen, dearest, size_at_rest(starts[0]))
    optima = [descend(goal, starts[0], _EACH_START, pause)]
    show(goal, optima[0])
    optima += [descend(goal, start, _EACH_START, pause) for start in starts[1:_MOST_STARTS]]
    optima.sort(key=lambda optimum: optimum.run.cost)
    if not optima[0].converged:
        optima[0] = _continued(goal, optima[0], optima[0].run, _BEST_START, pause)
    least = optima[0].run
    excess = {optimum: (optimum.run.cost - least.cost) / goal.stake(least) for optimum in optima}
    # Where the cost hardly depends on the details of a control, the smoothest is the plainest.
    alike = [optimum for optimum in optima if excess[optimum] <= CONVERGED]
    best = min(alike, key=lambda optimum: np.abs(np.diff(optimum.run.controls, axis=0)).sum())
    rivals = tuple(share for each, share in excess.items() if each.converged or share <= SAME_COST)
    return Solution(goal, best, scheme.run(scheme.idle, pause), rivals)


def _starts(problem: Problem, scheme: Scheme, chosen: tuple[int, ...], pause: Pause) -> list[Run]:
    """The runs of constant controls that have a cost, from the cheapest."""
    low = problem.low[list(chosen)]
    high = problem.high[list(chosen)]

    def runs(constants: Array) -> list[Run]:
        found = []
        for constant in np.unique(np.clip(constants, low, high), axis=0):
            controls = scheme.idle.copy()
            controls[:, chosen] = constant
            found.append(scheme.run(controls, pause))
        return sorted((run for run in found if math.isfinite(run.cost)), key=lambda run: run.cost)

    usual = runs(np.array([scheme.idle[0, list(chosen)], low, (low + high) / 2, high]))
    return usual or runs(np.random.default_rng(0).uniform(low, high, (_FURTHER_STARTS, len(low))))


def _refined(found: Solution, scheme: Scheme, pause: Pause) -> Solution | None:
    start = scheme.run(_carried_over(found, scheme), pause)
    if math.isinf(start.cost):
        return None
    optimum = _continued(found.goal, found.optimum, start, _LAST, pause)
    return replace(found, optimum=optimum, without=scheme.run(scheme.idle, pause))


def _continued(goal: Goal, earlier: Optimum, start: Run, effort: Effort, pause: Pause) -> Optimum:
    optimum = descend(goal, start, effort, pause)
    return replace(optimum, iterations=earlier.iterations + optimum.iterations)


def _carried_over(found: Solution, scheme: Scheme) -> Array:
    chosen = list(found.goal.chosen)
    controls = scheme.idle.copy()
    controls[:, chosen] = scheme.controls_from(found.optimum.run)[:, chosen]
    return controls


def _steps_needed(problem: Problem, steps: int, found: Solution | None, pause: Pause) -> int:
    """Enough for the controls that were found, and for the run without them."""
    if not found:
        return problem.steps_from(2 * steps) if steps < _AFFORDABLE_STEPS else steps

    def needed(controls_at: Callable[[Scheme], Array]) -> int:
        count = steps
        while True:
            scheme = problem.scheme(count)
            error = problem.step_error(scheme.run(controls_at(scheme), pause), pause)
            if error.share <= (_FINE if count < _AFFORDABLE_STEPS else NOTICEABLE):
                return count
            if count >= min(_MOST_CHOSEN_STEPS, problem.most_steps):
                return steps  # no step mends it, and a warning will say so
            count = problem.steps_from(2 * count)

    return max(needed(partial(_carried_over, found)), needed(lambda scheme: scheme.idle))
