"""The doubtful points of a sweep, marked on its plots and listed in a table."""

import math
from dataclasses import replace

import numpy as np

from fracgui._analysis.job import Result
from fracgui._analysis.sweeps.curves import spans_where
from fracgui._arrays import Array
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.doubts import NEGATIVE, UNSETTLED, Doubt
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._labels import number_text, plain, quantity_label
from fracgui._plots.description import Bands, Colour, Layer, Plot, Points
from fracgui._plots.report import Table

_MARKS_PER_SIDE = 16
_COLOURS: dict[str, Colour] = {
    "not settled": "muted",
    "population negative": 7,
    "peak left out": 4,
    "no peak yet": 4,
    "equal peaks": 6,
    "carried from nearly nothing": 6,
    "step too coarse": 1,
}


def with_doubts(
    result: Result, measurement: Measurement, grid: Grid, found: Measured, doubts: list[Doubt]
) -> Result:
    """The result with a warning, marks on its plots, and rows in a table for each doubt."""
    doubts = [doubt for doubt in doubts if doubt.where.any()]
    if not doubts:
        return result
    warnings = [
        d.kind.warning.format(_where_text(measurement, grid, found, d.where)) for d in doubts
    ]
    local = [doubt for doubt in doubts if not (doubt.kind == NEGATIVE and _is_all(found, doubt))]
    marks = [_mark(grid, found, doubt) for doubt in local] if len(grid.axes) in (1, 2) else []
    plots = [_marked(plot, marks, labelled=k == 0) for k, plot in enumerate(result.plots)]
    changes = grid.changes(np.concatenate([found.points[doubt.where] for doubt in doubts]))
    names = np.repeat([d.kind.name for d in doubts], [d.where.sum() for d in doubts]).tolist()
    table = Table((*changes, "doubt"), (*changes.values(), names))
    return replace(
        result,
        plots=tuple(plots),
        warnings=(*result.warnings, *warnings),
        extra_tables={**result.extra_tables, "doubts": table},
    )


def _is_all(found: Measured, doubt: Doubt) -> bool:
    """A mark over every run would only tint the plot."""
    return bool(np.all(doubt.where | found.columns["diverged"]))


def _where_text(measurement: Measurement, grid: Grid, found: Measured, where: Array) -> str:
    if grid.size == 1:
        return ""
    text = f" at {where.sum():,} of {len(where):,} points"
    if len(grid.axes) == 1:
        values = grid.values[0][found.points[where]]
        name = plain(quantity_label(measurement.system, grid.axes[0].vary))
        ends = dict.fromkeys(number_text(end, 4) for end in (values.min(), values.max()))
        text += f" ({name} = {' to '.join(ends)})"
    return text


def _mark(grid: Grid, found: Measured, doubt: Doubt) -> Bands | Points:
    """A band along one axis, and a pattern of crosses over a map."""
    label = (doubt.kind.name,)
    if len(grid.axes) == 1:
        x = grid.values[0][found.points]
        order = np.argsort(x)
        return Bands(spans_where(x[order], doubt.where[order]), _COLOURS[doubt.kind.name], label)
    points = found.points[doubt.where]
    rows, columns = np.unravel_index(points, grid.shape)
    height, width = (math.ceil(count / _MARKS_PER_SIDE) for count in grid.shape)
    cells = rows // height * _MARKS_PER_SIDE + columns // width
    x, y = grid.changes(points[np.unique(cells, return_index=True)[1]]).values()
    colour: Colour = "danger" if doubt.kind == UNSETTLED else _COLOURS[doubt.kind.name]
    return Points(x, y, None, colour, label, sets_limits=False, marker="x", size=4)


def _marked(plot: Plot, marks: list[Bands | Points], labelled: bool) -> Plot:
    """Bands go under curves, and everything goes over an image."""
    if plot.z:
        return plot
    layers: list[Layer] = [mark if labelled else replace(mark, label=()) for mark in marks]
    if plot.images():
        return replace(plot, layers=(*plot.layers, *layers))
    return replace(plot, layers=(*layers, *plot.layers))
