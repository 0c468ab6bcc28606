"""Labelled contour lines over a map."""

from typing import Any

import numpy as np

from fracgui._arrays import Array, significant
from fracgui._dynamics.tolerances import SAME
from fracgui._labels import Label, number_text
from fracgui._plots.description import Caption, Colour, Layer, Line, Points
from fracgui._plots.geometry import round_ticks

_LEVELS = 7
_MOST_PIECES = 6  # of one level; more are the noise of chaos
_PLAIN: Colour = 5  # it shows against both ends of the colour scale
_MARKED: Colour = 1
_ROOM = 0.09  # between labels, as a share of the plot


def contours(x: Array, y: Array, values: Array, threshold: Label) -> list[Layer]:
    """Of values[y, x]. With a `threshold`, the level 1 stands out under that name."""
    from contourpy import contour_generator

    finite = values[np.isfinite(values)]
    if min(values.shape) < 2 or not len(finite) or np.ptp(finite) <= SAME * np.abs(finite).max():
        return []
    generator = contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate")
    lines: list[Layer] = []
    labels: list[Layer] = []
    corner = np.array([x[0], y[0]])
    sides = np.array([x[-1], y[-1]]) - corner
    taken: list[Array] = []
    for level in dict.fromkeys([1.0, *_levels(finite)] if threshold else _levels(finite)):
        pieces: Any = generator.lines(level)
        is_marked = bool(threshold) and level == 1
        if not pieces or (len(pieces) > _MOST_PIECES and not is_marked):
            continue
        colour = _MARKED if is_marked else _PLAIN
        name = threshold if is_marked else ()
        for piece in pieces:
            lines.append(Line(piece[:, 0], piece[:, 1], None, colour, name, thin=not is_marked))
        if sides.all():
            place = _free_place((max(pieces, key=len) - corner) / sides, taken)
            if place is not None:
                taken.append(place)
                labels += _label(corner + place * sides, _short_text(level), colour)
    return [*lines, *labels]


def _levels(values: Array) -> list[float]:
    """Evenly spaced, or 1, 2, 5, 10 where a corner towers over the rest."""
    low, middle, high = np.percentile(values, [5, 50, 100])
    if low > 0 and high > 6 * middle:
        powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))))
        digits = (1, 2, 5) if len(powers) <= 4 else (1,)
        levels = [digit * 10.0**power for power in powers for digit in digits][-12:]
    else:
        levels = round_ticks((values.min(), high), _LEVELS)
    return [significant(level, 12) for level in levels if values.min() < level < high]


def _free_place(line: Array, taken: list[Array]) -> Array | None:
    """Of a line in the unit square, the point nearest its middle that has room for a label."""
    is_free = (np.abs(line - 0.5) < 0.5 - _ROOM / 2).all(axis=1)
    for other in taken:
        is_free &= np.hypot(*(line - other).T) > _ROOM
    free = np.flatnonzero(is_free)
    return line[free[np.abs(free - len(line) / 2).argmin()]] if len(free) else None


def _label(place: Array, text: str, colour: Colour) -> list[Layer]:
    """On a disc of the paper's colour, since no ink shows on the whole colour scale."""
    size = 9 + 4.5 * max(len(text), 2)
    disc = Points(place[:1], place[1:], colour=colour, size=size, filled=False)
    return [disc, Caption(place[0], place[1], (text,), small=True)]


def _short_text(level: float) -> str:
    for unit, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if unit <= abs(level) < 1000 * unit:
            return number_text(level / unit) + letter
    return number_text(level).replace("e−0", "e−")
