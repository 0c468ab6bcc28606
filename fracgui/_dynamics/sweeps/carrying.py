"""A sweep in which each run starts where the one before it ended: along the last axis, and back."""

from dataclasses import replace
from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured, gathered, measured
from fracgui._model.codegen import LANES
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_LINES_AT_ONCE = 4 * LANES
_PICTURES = 16


def carried_chunks(measurement: Measurement, grid: Grid) -> list["partial[Measured]"]:
    """The lines of a grid do not depend on each other, so some go side by side."""
    lines = np.arange(grid.size).reshape(-1, grid.shape[-1])
    groups = np.split(lines, range(_LINES_AT_ONCE, len(lines), _LINES_AT_ONCE))
    return [partial(_there_and_back, measurement, grid, group.T) for group in groups]


def restarted(measurement: Measurement) -> Measurement:
    """For a carried state, which is its own history."""
    return replace(measurement, system=replace(measurement.system, history=()))


def starting_from(system: System, x: Array) -> dict[str, Array]:
    """The changes that start runs from x[run]."""
    return {f"initial.{state}": x[:, i] for i, state in enumerate(system.model.states)}


def carry_remark(system: System) -> str:
    remark = (
        "Each run starts from the last state of the one before. The time and the memory restart "
        "there, so this is not one run with a slowly moving value."
    )
    if system.model.delays:
        remark += " The carried state is also the history."
    if max(system.orders) > 1:
        remark += " The initial slopes are not carried."
    return remark


def _there_and_back(measurement: Measurement, grid: Grid, places: Array, watch: Watch) -> Measured:
    """`places` is [place on the line, line]. A run that diverged hands on nothing."""
    count = len(places)
    parts: list[Measured] = []
    for k, points in enumerate((*places, *places[::-1])):
        start = measurement.system.vary(grid.changes(points))[0]
        if parts:
            last = parts[-1].columns
            start = np.where(last["diverged"][:, None], start, last["last state"])
        own = restarted(measurement) if parts else measurement
        parts.append(_run_from(own, grid, points, start, silent(watch, k / (2 * count))))
        if k < count and (count - 1 - k) % (count // _PICTURES + 1) == 0:
            watch(k / (2 * count), gathered(parts))
    there = gathered(parts[:count])
    assert there is not None
    return replace(there, back=gathered(parts[count:]))


def _run_from(
    measurement: Measurement, grid: Grid, points: Array, start: Array, watch: Watch
) -> Measured:
    def changes_at(some: Array) -> dict[str, Array]:
        x = start[np.searchsorted(points, some)]
        return grid.changes(some) | starting_from(measurement.system, x)

    found = measured(replace(measurement, reproduction=None), changes_at, points, watch)
    if measurement.reproduction:  # it belongs to the project's own initial values
        found.columns["R0"] = measurement.reproduction.at(grid.changes(points), watch)
    found.columns["first state"] = start
    return found
