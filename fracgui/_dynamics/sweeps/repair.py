"""Solving again, by the adaptive method, the points at which a chosen step may have failed."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import ChangesAt, measured
from fracgui._dynamics.sweeps.passes import Measured
from fracgui._watch import Watch

_SECONDS = 10  # the most that is spent on it
_AT_ONCE = 16


def suspects(measurement: Measurement, found: Measured, populations: list[int]) -> Array:
    """The points that diverged or went negative. Tangents cannot be had for the first kind."""
    if not measurement.is_chosen or measurement.system.is_adaptive or measurement.carry:
        return np.zeros(0, int)
    is_negative = found.columns["negative"][:, populations].any(axis=1)
    return found.points[is_negative | (found.columns["diverged"] & (not measurement.tangents))]


def repair_chunks(
    measurement: Measurement, changes_at: ChangesAt, points: Array
) -> list["partial[Measured]"]:
    """For as many of the points, evenly spread, as can be afforded."""
    if not len(points):
        return []
    assert measurement.adaptive_seconds
    points = points[:: math.ceil(len(points) * measurement.adaptive_seconds / _SECONDS)]
    adaptive = measurement.by_adaptive(measurement.system.solver.tolerance)
    pieces = np.array_split(points, math.ceil(len(points) / _AT_ONCE))
    return [partial(_repaired, adaptive, changes_at, bool(measurement.tangents), p) for p in pieces]


def _repaired(
    adaptive: Measurement, changes_at: ChangesAt, only_signs: bool, points: Array, watch: Watch
) -> Measured:
    columns = measured(adaptive, changes_at, points, watch).columns
    solved = ~columns["given up"]
    names = ["negative"] if only_signs else list(columns)
    return Measured(points[solved], {name: columns[name][solved] for name in names})


def patched(found: Measured, repairs: Measured | None) -> Measured:
    """`found` has its points in order, and need not have all that were repaired."""
    if repairs is None:
        return found
    is_own = np.isin(repairs.points, found.points)
    rows = np.searchsorted(found.points, repairs.points[is_own])
    columns = dict(found.columns)
    for name in columns.keys() & repairs.columns.keys():
        columns[name] = columns[name].copy()
        columns[name][rows] = repairs.columns[name][is_own]
    return replace(found, columns=columns)
