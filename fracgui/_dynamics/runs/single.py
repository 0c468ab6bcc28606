"""One run, as a piece of work that can be watched."""

import numpy as np

from fracgui._labels import number_text
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, evolve
from fracgui._watch import Watch


def simulate(system: System, watch: Watch) -> Trajectory:
    for run in evolve(system):
        watch((len(run.t) - 1) / system.steps, run if len(run.t) > 1 else None)
    return run


def calm_length(run: Trajectory) -> int:
    """How much of a run comes before its blow-up, so that axes can be fitted to that."""
    if not run.diverged:
        return len(run.t)
    peak = np.maximum.accumulate(np.abs(run.x).max(axis=1))
    return max(2, int(np.searchsorted(peak, 5 * peak[len(peak) // 2], side="right")))


def when(run: Trajectory, index: int) -> str:
    return f"{'n' if run.system.is_map else 't'} = {number_text(run.t[index])}"
