"""The controls from which a search sets out. Only those whose run has a cost count."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.control.descent import Goal
from fracgui._dynamics.control.problem import Problem
from fracgui._dynamics.tolerances import UNDERFLOW
from fracgui._solvers.adjoint.scheme import Pause, Run, Scheme

_RANDOM_CONSTANTS = 40
_WIDTHS = (0.1, 0.4)  # of a pulse, as a share of the run
_HEIGHTS = (1.0, 0.5, 0.27, 0.14)  # as a share of the way to a bound
_LEAST_PULSE = 0.02  # of a control's range; a lower one is hardly another start


def first_starts(
    problem: Problem, scheme: Scheme, chosen: tuple[int, ...], pause: Pause
) -> list[Run]:
    """Constant controls from the cheapest, or others if none of the usual ones will do."""
    low = problem.low[list(chosen)]
    high = problem.high[list(chosen)]
    usual = np.clip([scheme.idle[0, list(chosen)], low, (low + high) / 2, high], low, high)
    random = np.random.default_rng(0).uniform(low, high, (_RANDOM_CONSTANTS, len(low)))
    runs = (
        _runs(scheme, chosen, np.unique(usual, axis=0), pause)
        or _runs(scheme, chosen, random, pause)
        or _runs(scheme, chosen, _with_pulses(scheme, usual[0], low, high), pause)
    )
    return sorted(runs, key=lambda run: run.cost)


def pulsed_starts(goal: Goal, best: Run, pause: Pause) -> list[Run]:
    """The best controls so far, with a pulse. That can tip the states into another valley.

    First come those that move the states furthest for what they add to the cost.
    """
    chosen = list(goal.chosen)
    low = goal.problem.low[chosen]
    high = goal.problem.high[chosen]
    sizes = np.abs(best.x).max(axis=0) + UNDERFLOW

    def price(run: Run) -> float:
        moves = (run.x - best.x) / np.maximum(sizes, np.abs(run.x))
        return (run.cost - best.cost) / (float(np.vdot(moves, moves)) + UNDERFLOW)

    candidates = _with_pulses(best.scheme, best.controls[:, chosen], low, high)
    return sorted(_runs(best.scheme, goal.chosen, candidates, pause), key=price)


def _with_pulses(scheme: Scheme, controls: Array, low: Array, high: Array) -> Iterator[Array]:
    """Towards either bound, at the start, in the middle or at the end."""
    elapsed = scheme.nodes.places[:, None] / scheme.system.steps
    for distance in (elapsed, np.abs(2 * elapsed - 1), 1 - elapsed):
        for width in _WIDTHS:
            for bound in (low, high):
                pulse = np.clip(2 - 2 * distance / width, 0, 1) * (bound - controls)
                reach = np.abs(pulse).max(axis=0)
                for height in _HEIGHTS:
                    if (height * reach > _LEAST_PULSE * (high - low)).any():
                        yield controls + height * pulse


def _runs(
    scheme: Scheme, chosen: tuple[int, ...], candidates: Iterable[Array], pause: Pause
) -> list[Run]:
    runs = []
    for candidate in candidates:
        controls = scheme.idle.copy()
        controls[:, chosen] = candidate
        runs.append(scheme.run(controls, pause))
    return [run for run in runs if math.isfinite(run.cost)]
