"""The doubtful points of a sweep, marked on its plots and listed in a table."""

import math
from dataclasses import replace

import numpy as np

from fracgui._analysis.job import Result
from fracgui._analysis.sweeps.curves import spans_where
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._labels import number_text, quantity_text
from fracgui._plots.description import Bands, Colour, Layer, Plot, Points
from fracgui._plots.report import Table
from fracgui._solvers.system import System

_MARKS_PER_SIDE = 16
_COLOURS: dict[Kind, Colour] = {
    Kind.COARSE_STEP: 1,
    Kind.UNSETTLED: "muted",
    Kind.NEGATIVE: 7,
    Kind.EARLY_PEAK: 4,
    Kind.LATE_PEAK: 4,
    Kind.EQUAL_PEAKS: 6,
    Kind.VANISHED: 6,
    Kind.NO_EXPONENT: 4,
}


def with_marks(result: Result, grid: Grid, found: Measured, findings: Findings) -> Result:
    """The result with these findings, their marks on its plots, and their rows in a table."""
    doubts = {each.kind: each.points for each in findings if each.points is not None}
    if not doubts:
        return result
    marks = []
    for kind, points in doubts.items() if len(grid.axes) in (1, 2) else ():
        # A mark over every run would only tint the plot.
        if kind != Kind.NEGATIVE or not np.all(points | found.columns["diverged"]):
            marks.append(_mark(grid, found, kind, points))
    plots = [_marked(plot, marks, labelled=k == 0) for k, plot in enumerate(result.plots)]
    changes = grid.changes(np.concatenate([found.points[points] for points in doubts.values()]))
    names = [kind.value for kind, points in doubts.items() for _ in range(points.sum())]
    tables = {
        **result.extra_tables,
        "doubts": Table((*changes, "doubt"), (*changes.values(), names)),
    }
    return replace(result, plots=tuple(plots), extra_tables=tables).noting(findings)


def where_text(system: System, grid: Grid, found: Measured, where: Array) -> str:
    if grid.size == 1:
        return ""
    text = f" at {where.sum():,} of {len(where):,} points"
    if len(grid.axes) == 1:
        values = grid.values[0][found.points[where]]
        ends = dict.fromkeys(number_text(end, 4) for end in (values.min(), values.max()))
        text += f" ({quantity_text(system, grid.axes[0].vary)} = {' to '.join(ends)})"
    return text


def _mark(grid: Grid, found: Measured, kind: Kind, where: Array) -> Bands | Points:
    """A band along one axis, and a pattern of crosses over a map."""
    if len(grid.axes) == 1:
        x = grid.values[0][found.points]
        order = np.argsort(x)
        return Bands(spans_where(x[order], where[order]), _COLOURS[kind], (kind.value,))
    points = found.points[where]
    rows, columns = np.unravel_index(points, grid.shape)
    height, width = (math.ceil(count / _MARKS_PER_SIDE) for count in grid.shape)
    cells = rows // height * _MARKS_PER_SIDE + columns // width
    x, y = grid.changes(points[np.unique(cells, return_index=True)[1]]).values()
    colour: Colour = "danger" if kind == Kind.UNSETTLED else _COLOURS[kind]
    return Points(x, y, None, colour, (kind.value,), sets_limits=False, marker="x", size=4)


def _marked(plot: Plot, marks: list[Bands | Points], labelled: bool) -> Plot:
    """Bands go under curves, and everything goes over an image."""
    if plot.z:
        return plot
    layers: list[Layer] = [mark if labelled else replace(mark, label=()) for mark in marks]
    if plot.images():
        return replace(plot, layers=(*plot.layers, *layers))
    return replace(plot, layers=(*layers, *plot.layers))
