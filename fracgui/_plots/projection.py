"""A 3D plot as a flat one: an orthographic view of a box with labelled edges.

Both renderers draw the result, so a file shows what the screen did, and neither needs OpenGL.
"""

import math
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array, Span
from fracgui._labels import number_text
from fracgui._plots.description import (
    Axis,
    Caption,
    Layer,
    Line,
    Marks,
    Plot,
    Rule,
    Shading,
    Solid,
    Surface,
)
from fracgui._plots.geometry import ROUNDING, limits, round_ticks
from fracgui._plots.solid import light_on
from fracgui._plots.surface import height_at, lit, seen

_REACH = math.sqrt(3)
_FEWEST_NODES = 200
_OFF_CORNER = 0.93  # where the numbers of two edges would run together
_OUTSIDE = 1.001  # a point on a wall of the box is still shown
_END_ON = 0.25  # on an edge that looks shorter, the numbers would fall on each other


def flatten(plot: Plot, pixels: int = 420) -> Plot:
    """Project a 3D plot; a flat one is returned as it is. `pixels` sets the detail."""
    if plot.z is None:
        return plot
    view = view_matrix(*plot.camera)
    spans = [limits(plot, name) for name in "xyz"]
    layers = _box(view, spans, (plot.x, plot.y, plot.z))
    for layer in plot.layers:
        if isinstance(layer, Solid):
            light = light_on(layer.field, view, _REACH, pixels)
            reach = (-_REACH, _REACH)
            layers.append(Shading(light, reach, reach, layer.colour, layer.label))
        elif isinstance(layer, Surface):
            level = next((rule for rule in plot.layers if isinstance(rule, Rule)), None)
            layers += _shaded(layer, level, spans, view, pixels)
        elif isinstance(layer, Marks) and layer.z is not None:
            stride = len(layer.x) // (600 * pixels) | 1  # more points than that add nothing
            unit = [
                _unit(v[::stride], span)
                for v, span in zip((layer.x, layer.y, layer.z), spans, strict=True)
            ]
            if not layer.sets_limits:
                unit[0] = np.where(np.abs(unit).max(axis=0) > _OUTSIDE, np.nan, unit[0])
            x, y = (row[0] * unit[0] + row[1] * unit[1] + row[2] * unit[2] for row in view[:2])
            layers.append(replace(layer, x=x, y=y, z=None))
    names = [layer for layer in layers if isinstance(layer, Caption) and not layer.small]
    wide, high = np.abs(view[:2]).sum(axis=1) + 0.08
    left = min(-wide, *(c.x - 0.22 for c in names))
    right = max(wide, *(c.x + 0.22 for c in names))
    low = min(-high, *(c.y - 0.22 for c in names))
    top = max(high, *(c.y + 0.22 for c in names))
    across = Axis(limits=(left, right))
    up = Axis(limits=(low, top))
    return replace(plot, x=across, y=up, z=None, layers=tuple(layers), square=True, framed=False)


def view_matrix(azimuth: float, elevation: float) -> Array:
    """Rows: right, up, and towards the viewer."""
    a = math.radians(azimuth)
    e = math.radians(elevation)
    towards = np.array([math.cos(e) * math.cos(a), math.cos(e) * math.sin(a), math.sin(e)])
    right = np.array([-math.sin(a), math.cos(a), 0.0])
    return np.array([right, np.cross(towards, right), towards])


def _shaded(
    surface: Surface, level: Rule | None, spans: list[Span], view: Array, pixels: int
) -> list[Layer]:
    """A rule in a 3D plot is a level, above which a surface takes the rule's colour."""
    heights = _within_box(surface, spans)
    places = seen(heights, view, _REACH, pixels)
    is_shown = ~np.isnan(places[..., 0])
    x, y = places[is_shown].T
    light = np.full((pixels, pixels), np.nan)
    light[is_shown] = lit(heights, x, y, view, 2 * _REACH / min(pixels, 600))
    reach = (-_REACH, _REACH)
    layers: list[Layer] = [Shading(light, reach, reach, surface.colour, surface.label)]
    if level:
        is_above = is_shown.copy()
        is_above[is_shown] = height_at(heights, x, y) > _unit(np.array(level.value), spans[2])
        layers.append(Shading(np.where(is_above, light, np.nan), reach, reach, level.colour))
    return layers


def _within_box(surface: Surface, spans: list[Span]) -> Array:
    """The heights over the floor of the box, which may be wider or narrower than the surface."""
    heights = _unit(np.where(np.isfinite(surface.z), surface.z, np.nan), spans[2])
    if [surface.x, surface.y] == spans[:2]:
        return heights
    counts = [max(count, _FEWEST_NODES) for count in heights.shape[::-1]]
    x, y = np.meshgrid(
        _unit(np.linspace(*spans[0], counts[0]), surface.x),
        _unit(np.linspace(*spans[1], counts[1]), surface.y),
    )
    is_over = np.maximum(np.abs(x), np.abs(y)) < 1 + ROUNDING
    return np.where(is_over, height_at(heights, x, y), np.nan)


def _unit(values: Array, span: Span) -> Array:
    return np.clip((values - span[0]) * (2 / (span[1] - span[0])) - 1, -50, 50)


def _box(view: Array, spans: list[Span], axes: tuple[Axis, ...]) -> list[Layer]:
    """Grid lines on the three far walls, and one labelled edge per axis."""
    far = np.where(view[2] >= 0, -1.0, 1.0)
    grid: list[Array] = []
    edges: list[Array] = []
    captions: list[Layer] = []
    for k, (span, axis) in enumerate(zip(spans, axes, strict=True)):
        ticks = round_ticks(span)
        places = _unit(np.array(ticks), span)
        for place in (-1, *places, 1):
            corner = _with(far, k, place)
            for other in {0, 1, 2} - {k}:
                grid += [corner, _with(corner, other, -far[other]), np.full(3, np.nan)]
        if k < 2:  # on the floor, nearest the viewer
            edge = _with(far, 1 - k, -far[1 - k])
        else:  # leftmost
            edge = np.array([-1.0 if right > 0 else 1.0 for right in view[0]])
        edges += [_with(edge, k, -1), _with(edge, k, 1), np.full(3, np.nan)]
        along = view[:2, k]
        if np.hypot(*along) < _END_ON:
            continue
        middle = view[:2] @ _with(edge, k, 0)
        away = np.array([along[1], -along[0]]) / np.hypot(*along)
        away *= 1 if away @ middle > 0 else -1
        direction = (float(away[0]), float(away[1]))
        texts = [number_text(tick, 5) for tick in ticks]
        for text, place in zip(texts, places.clip(-_OFF_CORNER, _OFF_CORNER), strict=True):
            x, y = middle + place * along + 0.03 * away
            captions.append(Caption(x, y, (text,), direction, small=True))
        room = 0.26 + 0.075 * max(map(len, texts), default=0) * abs(away[0])
        x, y = middle + room * away
        captions.append(Caption(x, y, axis.label, direction))
    return [
        Line(np.dot(grid, view[0]), np.dot(grid, view[1]), colour="faint", thin=True),
        Line(np.dot(edges, view[0]), np.dot(edges, view[1]), colour="muted", thin=True),
        *captions,
    ]


def _with(point: Array, axis: int, value: float) -> Array:
    moved = point.copy()
    moved[axis] = value
    return moved
