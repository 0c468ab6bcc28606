"""The points of a sweep that are not what they seem, and how they are shown."""

from collections.abc import Callable, Mapping

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Finding, Findings, Kind, Remedy
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.runs.step_error import NOTICEABLE
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.verdicts import verdicts

_FINE_GRID = 50  # points, on which one that is unsettled alone is put down to chance
_TRACE = 1e-2  # of its initial value, below which a state is all but gone


Doubts = dict[Kind, Array]
"""For each kind, whether it holds at each point."""

_WARNINGS = {  # with a gap for where they hold
    Kind.UNSETTLED: "The run has not settled{}. Lengthen it.",
    Kind.NEGATIVE: "A population goes negative{}.",
    Kind.EARLY_PEAK: "The variable is highest where the transient ends{}, so its peak may lie "
    "before that. Set the transient to 0.",
    Kind.LATE_PEAK: "The variable is highest at the end of the run{}, so it has no peak time yet.",
    Kind.EQUAL_PEAKS: "Several peaks are equally high{}, so the time of the highest is chance.",
    Kind.VANISHED: "A state had all but vanished when it was carried on{}. It may be slow to come "
    "back or never do so, which can look like hysteresis.",
    Kind.NO_EXPONENT: "There is no exponent{}, so chaos cannot be told from a cycle: the run "
    "slides along a switch, crosses it every few steps, or jumps there by a local term. A steep "
    "tanh in place of the switch has an exponent.",
}
_UNDERFLOW = 1e-290  # a state this small has lost its digits, and may never grow again


def doubts_in(
    measurement: Measurement, grid: Grid, found: Measured, populations: list[int]
) -> Doubts:
    """Those that the runs of a sweep show by themselves, on the way there or on the way back."""
    doubts = doubts_of_runs(measurement, found.columns, populations)
    if measurement.expects_settling:
        doubts = {Kind.UNSETTLED: _unsettled(measurement, grid, found)} | doubts
    if measurement.carry:
        doubts[Kind.VANISHED] = _vanished(measurement, grid, found)
    if found.back:
        back = doubts_in(measurement, grid, found.back, populations)
        return {kind: points | back[kind] for kind, points in doubts.items()}
    return doubts


def doubts_of_runs(
    measurement: Measurement, columns: Mapping[str, Array], populations: list[int]
) -> Doubts:
    """Those that do not depend on a run's neighbours."""
    doubts = {Kind.NEGATIVE: np.any(columns["negative"][:, populations], axis=1)}
    if measurement.tangents:
        doubts[Kind.NO_EXPONENT] = columns["withheld"]
    if measurement.wants("peak_time"):
        if measurement.start:
            doubts[Kind.EARLY_PEAK] = columns["peak is first"]
        doubts[Kind.LATE_PEAK] = columns["peak is last"]
        doubts[Kind.EQUAL_PEAKS] = columns["peak recurs"]
    return doubts


def as_warnings(
    measurement: Measurement, doubts: Doubts, where: Callable[[Array], str]
) -> Findings:
    """`where` puts some points into words."""
    remedies = {
        Kind.UNSETTLED: measurement.longer_run,
        Kind.LATE_PEAK: measurement.longer_run,
        Kind.EARLY_PEAK: Remedy("Set the transient to 0", view={"transient": 0.0}),
    }
    return tuple(
        Finding(kind, "warning", _WARNINGS[kind].format(where(points)), remedies.get(kind), points)
        for kind, points in doubts.items()
        if points.any()
    )


def _unsettled(measurement: Measurement, grid: Grid, found: Measured) -> Array:
    """A drift counts if it would show on a plot of the whole sweep."""
    columns = found.columns
    levels = columns["level"][np.isfinite(columns["level"])]
    height = np.percentile(levels, 90) if len(levels) else 0.0
    size = np.maximum(np.maximum(columns["level"], height), 1e-3 * columns["peak"])
    unsettled = (columns["drift"] > NOTICEABLE * size) | columns["on the move"]
    unsettled &= verdicts(measurement, columns) != "chaotic"
    if grid.axes and grid.shape[-1] >= _FINE_GRID:
        pairs = unsettled[1:] & unsettled[:-1]
        triples = pairs[1:] & pairs[:-1]
        unsettled = np.convolve(triples, np.ones(3, int)) > 0 if len(triples) else unsettled
    return unsettled


def _vanished(measurement: Measurement, grid: Grid, found: Measured) -> Array:
    """Where a state is still climbing out of nothing, or has sunk too low to tell."""
    own = np.abs(measurement.system.vary(grid.changes(found.points))[0])
    first = np.abs(found.columns["first state"])
    last = np.abs(found.columns["last state"])
    is_held_back = (last < _TRACE * own) & ((last > 2 * first) | (first < _UNDERFLOW))
    return np.any(is_held_back[:, measurement.influences], axis=1)
