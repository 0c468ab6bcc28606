"""The least cost for some of the controls: from several starts with a long step, then refined."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.control.descent import CONVERGED, Effort, Goal, Optimum, descend
from fracgui._dynamics.control.problem import Problem, StepError, size_at_rest
from fracgui._dynamics.control.starts import first_starts, pulsed_starts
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
_MOST_FIRST_STARTS = 4
_MOST_ROUNDS = 5
_TRIES_AMONG_VALLEYS = 2  # pulses in a round, once starts have come to rest at different costs


class Starts(NamedTuple):
    """How many were tried, reached the least cost, and came to rest at a higher one."""

    tried: int
    agreeing: int
    elsewhere: int


@dataclass(frozen=True, eq=False)
class Solution:
    """`error` is the estimate from a third of the step, and None until the search is over."""

    goal: Goal
    optimum: Optimum
    without: Run
    starts: Starts
    error: StepError | None = None


def solve(problem: Problem, steps: int, watch: Watch) -> Solution | None:
    """With every control, and at least so many steps. None if no start has a finite cost."""
    progress = 0.05

    def pause() -> None:
        watch(progress)

    def show(goal: Goal, optimum: Optimum) -> None:
        nonlocal progress
        progress += (0.7 - progress) / 3
        scheme = optimum.run.scheme
        watch(progress, Solution(goal, optimum, scheme.run(scheme.idle, pause), Starts(1, 1, 0)))

    search = _Search(problem, tuple(range(len(problem.low))), pause, show)
    found = search.best_at(steps)
    while problem.system.is_adaptive:
        following = _steps_needed(problem, steps, found, pause)
        if following == steps:
            break
        steps = following
        if found:
            show(found.goal, found.optimum)
        refined = found and _refined(found, problem.scheme(steps), pause)
        found = refined or search.best_at(steps)
    return found and replace(found, error=problem.step_error(found.optimum.run, pause))


def solve_with(full: Solution, chosen: tuple[int, ...], watch: Watch) -> Solution | None:
    """With only some of the controls, at the step that suited them all."""
    search = _Search(
        full.goal.problem, chosen, partial(watch, 0.5), pulses=full.starts.elsewhere > 0
    )
    return search.best_at(full.without.scheme.system.steps)


@dataclass(frozen=True)
class _Search:
    """Without `pulses`, only starts that come to rest apart call for those that vary in time."""

    problem: Problem
    chosen: tuple[int, ...]
    pause: Pause
    show: Callable[[Goal, Optimum], None] = lambda *_: None
    pulses: bool = True

    def best_at(self, steps: int) -> Solution | None:
        """The starts are compared at the longest step that resolves the best of them."""
        problem = self.problem
        pause = self.pause
        fewest = _FIRST_STEPS
        while not problem.system.is_map and 3 * fewest <= steps:
            rough = self._best_of_starts(problem.scheme(problem.steps_from(fewest)))
            is_sound = rough and problem.step_error(rough.optimum.run, pause).share <= _ROUGH
            if rough and is_sound and (refined := _refined(rough, problem.scheme(steps), pause)):
                return refined
            fewest *= 3
        found = self._best_of_starts(problem.scheme(steps))
        return found and _refined(found, problem.scheme(steps), pause)

    def _best_of_starts(self, scheme: Scheme) -> Solution | None:
        pause = self.pause
        starts = first_starts(self.problem, scheme, self.chosen, pause)
        if not starts:
            return None
        dearest = starts[-1].cost if len(starts) > 1 else math.inf
        goal = Goal(self.problem, self.chosen, dearest, size_at_rest(starts[0]))
        optima = [descend(goal, starts[0], _EACH_START, pause)]
        self.show(goal, optima[0])
        optima += [descend(goal, run, _EACH_START, pause) for run in starts[1:_MOST_FIRST_STARTS]]
        best = _best(goal, optima, pause)
        if self.pulses or _tally(goal, optima, best).elsewhere:
            best = self._after_pulses(goal, optima, best)
        return Solution(goal, best, scheme.run(scheme.idle, pause), _tally(goal, optima, best))

    def _after_pulses(self, goal: Goal, optima: list[Optimum], best: Optimum) -> Optimum:
        """It adds to `optima`, and goes on from each better one that it finds."""
        for _ in range(_MOST_ROUNDS):
            tries = _TRIES_AMONG_VALLEYS if _tally(goal, optima, best).elsewhere else 1
            for start in pulsed_starts(goal, best.run, self.pause)[:tries]:
                optima.append(descend(goal, start, _EACH_START, self.pause))
            if all(_excess(goal, optimum, best) >= -SAME_COST for optimum in optima):
                break
            best = _best(goal, optima, self.pause)
            self.show(goal, best)
        return best


def _tally(goal: Goal, optima: list[Optimum], best: Optimum) -> Starts:
    others = [each for each in optima if _excess(goal, each, best) > SAME_COST]
    return Starts(len(optima), len(optima) - len(others), sum(each.converged for each in others))


def _excess(goal: Goal, optimum: Optimum, better: Optimum) -> float:
    """As a share of the cost at stake."""
    return (optimum.run.cost - better.run.cost) / goal.stake(better.run)


def _best(goal: Goal, optima: list[Optimum], pause: Pause) -> Optimum:
    """This sorts `optima`, and takes the cheapest further if that has not come to rest."""
    optima.sort(key=lambda optimum: optimum.run.cost)
    if not optima[0].converged:
        optima[0] = _continued(goal, optima[0], optima[0].run, _BEST_START, pause)
    # Where the cost hardly depends on the details of a control, the smoothest is the plainest.
    alike = [optimum for optimum in optima if _excess(goal, optimum, optima[0]) <= CONVERGED]
    return min(alike, key=lambda optimum: np.abs(np.diff(optimum.run.controls, axis=0)).sum())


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
