"""Measuring many runs in one pass: the chunk of every sweep."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.runs.step_choice import adaptive_seconds, checked_step
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.passes import Measured, Pass
from fracgui._model.codegen import LANES
from fracgui._solvers.fixed_step.general.stepper import ring_length
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_TARGET = 1e-3

ChangesAt = Callable[[Array], dict[str, Array]]
"""From the numbers of some points, the value of each varied quantity there."""

_VALUES_AT_ONCE = 2_000_000


def chunks_of(measurement: Measurement, grid: Grid) -> list["partial[Measured]"]:
    return [
        partial(measured, measurement, grid.changes, points)
        for points in grid.chunks(measurement.seconds_per_run())
    ]


def gathered(parts: Sequence[Measured | None]) -> Measured | None:
    """The finished chunks as one measured, in the order of the grid."""
    done = [part for part in parts if part]
    if not done:
        return None
    points = np.sort(np.concatenate([part.points for part in done]))
    columns = {
        name: np.empty((len(points), *values.shape[1:]), values.dtype)
        for name, values in done[0].columns.items()
    }
    for part in done:
        rows = np.searchsorted(points, part.points)
        for name, values in part.columns.items():
            columns[name][rows] = values
    backs = [part.back for part in done]
    back = gathered(backs) if all(backs) else None
    return Measured(points, columns, done[0].convergence, done[0].k_series, back)


def measured(
    measurement: Measurement, changes_at: ChangesAt, points: Array, watch: Watch
) -> Measured:
    if measurement.simulates:
        found = _simulated(measurement, changes_at, points, watch)
    else:
        found = Measured(points, {"diverged": np.zeros(len(points), bool)})
    if measurement.reproduction:
        progress = silent(watch, 1.0 if measurement.simulates else 0.0)
        found.columns["R0"] = measurement.reproduction.at(changes_at(points), progress)
    return found


def _simulated(
    measurement: Measurement, changes_at: ChangesAt, points: Array, watch: Watch
) -> Measured:
    per_run = measurement.sampling[0] + min(measurement.keep, measurement.system.steps)
    per_run += (
        len(measurement.system.initial)
        * (1 + measurement.tangents)
        * (8 * measurement.system.steps if measurement.system.solver.memory == "direct" else 400)
    )
    if measurement.system.model.delays:
        stages = measurement.system.vary(changes_at(points))[1]
        rings = len(measurement.system.model.delays) * (1 + measurement.tangents)
        per_run += rings * ring_length(measurement.system, stages)
    size = max(LANES, _VALUES_AT_ONCE // per_run)
    if measurement.system.is_adaptive:  # such runs are kept whole
        size = max(
            1, _VALUES_AT_ONCE // (measurement.system.steps * len(measurement.system.initial))
        )
    parts = []
    for first in range(0, len(points), size):
        some = points[first : first + size]

        def progress(
            fraction: float, part: object = None, done: int = first, n: int = len(some)
        ) -> None:
            watch((done + fraction * n) / len(points))

        parts.append(Pass(measurement, changes_at(some), progress).run(some))
    return (len(parts) > 1 and gathered(parts)) or parts[0]


def orders_in(system: System, grid: Grid) -> Array:
    """The kernel's orders at the first and last point of a grid."""
    return system.form(system.vary(grid.changes(np.array([0, grid.size - 1])))[1][0]).kernel


def with_fixed_step(measurement: Measurement, grid: Grid, watch: Watch) -> Measurement:
    """A measurement that can be run in a batch."""
    changes = grid.changes(grid.lattice(3 if len(grid.axes) == 1 else 2))
    return with_checked_step(measurement, changes, grid.size, watch)


def with_checked_step(
    measurement: Measurement, changes: dict[str, Array], runs: int, watch: Watch
) -> Measurement:
    """For `runs` runs, of which those with `changes` stand for the rest."""
    if not (measurement.system.is_adaptive and measurement.simulates):
        return measurement
    rows = zip(*changes.values(), strict=True)
    samples = [dict(zip(changes, map(float, row), strict=True)) for row in rows] or [{}]
    system = checked_step(measurement.system, samples, _TARGET, runs, watch)
    seconds = adaptive_seconds(system.with_values(samples[len(samples) // 2]), watch)
    return replace(measurement, system=system, adaptive_seconds=seconds)
