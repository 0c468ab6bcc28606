"""Limits, ticks and thinning. Plain numpy, quick enough for the GUI thread."""

import math
from collections.abc import Iterable

import numpy as np

from fracgui._arrays import Array, Span
from fracgui._plots.description import Axis, Image, Marks, Plot, Surface

_CHORD_POINTS = 10
_FEW_POINTS = 500
_MARGIN = 0.04  # of a span, on either side
_FARTHEST = 1e150  # the renderers square lengths, which must not overflow
ROUNDING = 1e-9  # relative differences below this come from arithmetic, and are not drawn
_NARROWEST = 1e-200  # pixels are divided by a span, so a narrower one counts as a point
_NO_ROOM = 1e-250  # a margin that is as good as 0, for the same reason
_OFF_CHORD = 0.1  # pixels, too few to see
_BENT = 0.06  # pixels of second difference that would show over four points
_SLIGHTLY_BENT = 0.015  # and over eight


def limits(plot: Plot, name: str) -> Span:
    """The range to show on the axis `x`, `y` or `z`."""
    axis: Axis = getattr(plot, name)
    if (
        axis.limits
        and (0 if axis.log else -_FARTHEST) < axis.limits[0] < axis.limits[1] < _FARTHEST
    ):
        return axis.limits
    if images := plot.images():
        return images[0].x if name == "x" else images[0].y
    ends = []
    for layer in plot.layers:
        if isinstance(layer, Marks) and layer.sets_limits and getattr(layer, name) is not None:
            ends += _ends(getattr(layer, name), axis.log)
        elif isinstance(layer, Surface):
            ends += _ends(np.ravel(getattr(layer, name)), axis.log)
    if not ends:
        return (1.0, 10.0) if axis.log else (0.0, 1.0)
    low = min(ends)
    high = max(ends)
    if axis.log:
        high = math.log10(high)
        low, high = padded(max(math.log10(low), high - 20), high)
        return 10 ** max(low, -300), 10 ** min(high, 300)
    low, high = (min(max(end, -_FARTHEST), _FARTHEST) for end in (low, high))
    return padded(low, high)


def common_limits(plots: Iterable[Plot], name: str) -> Span:
    lows, highs = zip(*(limits(plot, name) for plot in plots), strict=True)
    return min(lows), max(highs)


def padded(low: float, high: float) -> Span:
    size = max(abs(low), abs(high))
    room = (high - low) * _MARGIN if high - low > max(ROUNDING * size, _NARROWEST) else size * 0.05
    room = room if room > _NO_ROOM else 1.0
    return low - room, high + room


def _ends(values: Array, positive: bool) -> list[float]:
    if not len(values):
        return []
    ends = [float(np.fmin.reduce(values)), float(np.fmax.reduce(values))]
    if all(map(math.isfinite, ends)) and (ends[0] > 0 or not positive):
        return ends
    return _ends(values[np.isfinite(values) & ((values > 0) | (not positive))], positive)


def scaled(values: Array, axis: Axis) -> Array:
    """Values as positions along an axis; NaN where a log axis has none."""
    values = np.asarray(values, dtype=float)
    if not axis.log:
        return values
    return np.log10(values, out=np.full(values.shape, np.nan), where=values > 0)


def cell_span(centres: Array) -> Span:
    """The extent of an image whose cells have these evenly spaced centres."""
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0
    half = half or 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def grid_image(values: Array, x: Array, y: Array) -> Image:
    """An image of values[y, x], whichever way the axes run."""
    across, up = (1 if axis[-1] >= axis[0] else -1 for axis in (x, y))
    return Image(values[::up, ::across], cell_span(x[::across]), cell_span(y[::up]))


def round_ticks(span: Span, most: int = 4) -> list[float]:
    """Up to `most` round numbers in a span."""
    low, high = span
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    for spacing in (unit * factor for factor in (1, 2, 2.5, 5, 10, 20)):
        counts = range(
            math.ceil(low / spacing - ROUNDING), math.floor(high / spacing + ROUNDING) + 1
        )
        if len(counts) <= most:
            break
    return [count * spacing for count in counts]


def envelope(x: Array, y: Array, span: Span, columns: int) -> tuple[Array, Array]:
    """The part of an ordered line within `span`, reduced to its extremes in each column."""
    first, last = np.searchsorted(x, span)
    part = slice(max(first - 1, 0), last + 1)
    x = x[part]
    y = y[part]
    if len(x) <= 2 * columns:
        return x, y
    starts = np.linspace(0, len(x), columns, endpoint=False).astype(np.intp)
    ends = np.append(starts[1:], len(x)) - 1
    low = np.fmin.reduceat(y, starts)
    high = np.fmax.reduceat(y, starts)
    rising = y[ends] >= y[starts]
    pairs = np.column_stack([np.where(rising, low, high), np.where(rising, high, low)])
    return np.column_stack([x[starts], x[ends]]).ravel(), pairs.ravel()


def straightened(x: Array, y: Array) -> tuple[Array, Array]:
    """An ordered line in pixels, without the points that lie on the chord around them."""
    keep = np.zeros(len(x), bool)
    keep[::_CHORD_POINTS] = keep[-1] = True
    is_off = np.abs(np.interp(x, x[keep], y[keep]) - y) > _OFF_CHORD
    is_bent = np.logical_or.reduceat(is_off, np.arange(0, len(x), _CHORD_POINTS))
    keep |= is_bent.repeat(_CHORD_POINTS)[: len(x)]
    return x[keep], y[keep]


def thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Any line in pixels, with fewer points where it bends too little for that to show."""
    if len(x) < _FEW_POINTS:
        return x, y
    bends = np.abs(np.diff(x, 2)) + np.abs(np.diff(y, 2))
    keep = np.ones(len(x), bool)
    inner = keep[1:-1]
    inner[:] = bends > _BENT
    inner[::4] |= bends[::4] > _SLIGHTLY_BENT
    inner[::8] = True
    return x[keep], y[keep]
