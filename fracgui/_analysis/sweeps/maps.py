"""A sweep over two axes as maps, or as surfaces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fracgui._analysis.axes import plot_axis
from fracgui._analysis.sweeps.contours import contours
from fracgui._analysis.sweeps.labels import THRESHOLD, axis_label, regime_classes, regime_name
from fracgui._arrays import Array, Span
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.verdicts import disputed
from fracgui._labels import Label, number_text
from fracgui._plots.description import Axis, Colour, Image, Layer, Plot, Points, Rule, Surface
from fracgui._plots.geometry import grid_image

_MOST_ATTRACTORS = 8
_CONTOURED = ("R0", "max", "peak_time", "final")


def maps(
    measurement: Measurement, grid: Grid, found: Measured, every: Mapping[str, Array], surface: bool
) -> list[Plot]:
    """With `surface`, each measure that is a number stands up in three dimensions.

    `every` has the columns of both ways of a carried sweep, which share their attractors.
    """
    done = np.zeros(grid.size, bool)
    done[found.points] = True
    source = np.searchsorted(found.points, grid.stand_ins(done))
    x, y = (replace(plot_axis(axis, measurement.system), limits=None) for axis in grid.axes)

    def field(values: Array) -> Array:
        return values[source].reshape(grid.shape).T

    def image(values: Array, **looks: Any) -> Image:
        return replace(grid_image(field(values), *grid.values), **looks)

    def overlay(where: Array, name: str, colour: Colour) -> list[Layer]:
        return (
            [image(np.where(where, 0.0, np.nan), classes=((name, colour),))] if where.any() else []
        )

    plots = []
    for name in measurement.columns():
        values = found.columns[name]
        label = axis_label(measurement, name)
        layers = [] if name == "R0" else overlay(found.columns["diverged"], "diverged", "muted")
        if name == "regime":
            index, classes = regime_classes(values)
            layers = [image(index, classes=classes)]
        elif name == "basin":
            layers.insert(
                0, image(np.minimum(values, _MOST_ATTRACTORS) - 1, classes=_attractors(every))
            )
        elif surface:
            plots.append(_surface(measurement, grid, name, field(values)))
            continue
        else:
            layers.insert(0, image(values, label=label, centred="lyapunov" in name))
        if name == "k01":
            layers += overlay(disputed(measurement, found.columns), "measures disagree", 1)
        if name in _CONTOURED and done.all():
            threshold = THRESHOLD if name == "R0" else ()
            layers += contours(grid.values[0], grid.values[1], field(values), threshold)
        plots.append(Plot(x, y, tuple(layers)))
    return plots


def _surface(measurement: Measurement, grid: Grid, name: str, heights: Array) -> Plot:
    x, y = (plot_axis(axis, measurement.system) for axis in grid.axes)
    across, along = ((axis.start, axis.end) for axis in grid.axes)
    label = axis_label(measurement, name)
    layers: list[Layer] = [Surface(across, along, heights)]
    if name == "R0":
        layers.append(Rule(1.0, vertical=False, colour=1))
        layers += [_key((*label, " < 1"), 0), _key((*label, " > 1"), 1)]
    return Plot(x, y, tuple(layers), z=Axis(label), camera=_facing(heights, across, along))


def _key(label: Label, colour: Colour) -> Points:
    """Nothing but an entry in the legend."""
    return Points(np.empty(0), np.empty(0), np.empty(0), colour, label, marker="s")


def _facing(heights: Array, across: Span, along: Span) -> tuple[float, float]:
    """A camera opposite the highest corner, from which the slope does not hide itself."""
    corners = np.nan_to_num(heights[[0, 0, -1, -1], [0, -1, 0, -1]], nan=-np.inf)
    row, column = divmod(int(corners.argmax()), 2)
    x = -1 if across[column] == max(across) else 1
    y = -1 if along[row] == max(along) else 1
    return float(np.degrees(np.arctan2(y, 0.7 * x)).round()), 24.0


def _attractors(columns: Mapping[str, Array]) -> tuple[tuple[str, Colour], ...]:
    numbers = columns["basin"]
    classes = []
    for k in range(min(_MOST_ATTRACTORS, int(np.nan_to_num(numbers).max()))):
        runs = numbers == k + 1
        mean = number_text(columns["mean"][runs].mean(), 3)
        name = f"{regime_name(columns['regime'][runs][0])}, mean {mean}"
        classes.append((name if k + 1 < _MOST_ATTRACTORS else "further attractors", k))
    return tuple(classes) or (("no attractor", 0),)
