"""A picture as plain data. pyqtgraph draws it on screen and matplotlib into files."""

import math
from dataclasses import dataclass, replace
from datetime import date
from string import ascii_lowercase
from typing import Literal, TypeAlias

from fracgui._arrays import Array, Span
from fracgui._labels import Label

Colour: TypeAlias = int | Literal["ink", "muted", "faint", "danger"]
"""A place in the palette, or a role. The theme decides what it looks like."""


LEGEND_ENTRIES = 30

# Nine, against eight colours, so that no two of the first 72 lines look alike.
_DASHES: tuple[tuple[float, ...], ...] = (
    (),
    (4, 2),
    (1, 1.5),
    (6, 1.5, 1, 1.5),
    (9, 3),
    (4, 1.5, 1, 1.5, 1, 1.5),
    (2, 2),
    (9, 1.5, 3, 1.5),
    (1, 4),
)


@dataclass(frozen=True)
class Axis:
    """`epoch` is the date of the value 0 and makes this a date axis.

    `quantity` is what a click on the plot sets to the value under the pointer.
    """

    label: Label = ()
    log: bool = False
    limits: Span | None = None
    epoch: date | None = None
    quantity: str = ""
    ticks: bool = True


@dataclass(frozen=True, eq=False)
class Marks:
    """What lines, points and clouds share. NaN leaves a gap."""

    x: Array
    y: Array
    z: Array | None = None
    colour: Colour = 0
    label: Label = ()
    sets_limits: bool = True


@dataclass(frozen=True, eq=False)
class Line(Marks):
    """`ordered` promises that x increases, which allows a read-out and fast drawing.

    `pattern` tells the lines of a family apart without colour; 0 is solid.
    """

    dashed: bool = False
    pattern: int = 0
    thin: bool = False
    ordered: bool = False

    @property
    def dashes(self) -> tuple[float, ...]:
        """The lengths of ink and gap in turn, in line widths. A solid line has none."""
        return _DASHES[1 if self.dashed else self.pattern % len(_DASHES)]


@dataclass(frozen=True, eq=False)
class Points(Marks):
    marker: Literal["o", "x", "s"] = "o"
    size: float = 7
    filled: bool = True


@dataclass(frozen=True, eq=False)
class Cloud(Marks):
    """Many points, drawn as a density. Each is `size` pixels, and at least `width` along x."""

    size: int = 2
    width: float = 0.0


@dataclass(frozen=True, eq=False)
class Area(Marks):
    """A filled polygon, pale unless `solid`."""

    solid: bool = False


@dataclass(frozen=True)
class Bands:
    """Shaded ranges of x."""

    spans: tuple[Span, ...]
    colour: Colour = "danger"
    label: Label = ()


@dataclass(frozen=True)
class Rule:
    """A line across the plot. Dragging it sets `quantity`, if there is one."""

    value: float
    vertical: bool = True
    colour: Colour = "muted"
    quantity: str = ""


@dataclass(frozen=True, eq=False)
class Image:
    """values[y, x] over a rectangle; NaN shows as no data.

    With `classes`, the values count into that list of names and colours.
    """

    values: Array
    x: Span
    y: Span
    label: Label = ()
    classes: tuple[tuple[str, Colour], ...] = ()
    centred: bool = False


@dataclass(frozen=True, eq=False)
class Solid:
    """The body where field[z, y, x] ≥ 1/2, filling the box of a 3D plot."""

    field: Array
    colour: Colour = 0
    label: Label = ()


@dataclass(frozen=True, eq=False)
class Surface:
    """The heights z[y, x] over evenly spaced x and y, in a 3D plot. NaN leaves a hole.

    A `Rule` in the same plot changes the colour above its level.
    """

    x: Span
    y: Span
    z: Array
    colour: Colour = 0
    label: Label = ()


@dataclass(frozen=True, eq=False)
class Shading:
    """A solid as seen: light[y, x] from 0 to 1, and NaN where it is not."""

    light: Array
    x: Span
    y: Span
    colour: Colour = 0
    label: Label = ()


@dataclass(frozen=True)
class Caption:
    """Text at a point, set off from it in the direction `away`.

    With a `height`, in units of y, the type shrinks and grows with the picture.
    """

    x: float
    y: float
    text: Label
    away: tuple[float, float] = (0, 0)
    small: bool = False
    height: float = 0.0


Layer: TypeAlias = (
    Line | Points | Cloud | Area | Bands | Rule | Image | Solid | Surface | Shading | Caption
)
LegendEntry: TypeAlias = tuple[Label, Colour, Layer]


@dataclass(frozen=True, eq=False)
class Plot:
    """With `z` it is three-dimensional, seen from `camera` (azimuth, elevation in degrees).

    `alike` plots show one variable or run each, and a choice about the y axis is for them all.
    `lettered` ones are the panels (a), (b), (c) of a grid.
    """

    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    z: Axis | None = None
    camera: tuple[float, float] = (-55.0, 22.0)
    title: Label = ()
    legend: bool = True
    square: bool = False
    framed: bool = True
    weight: float = 1.0
    alike: bool = False
    lettered: bool = False

    def shares_x_with(self, other: "Plot") -> bool:
        flat = self.z is None and other.z is None and not (self.square or other.square)
        return flat and self.x.label == other.x.label and not (self.y.quantity or self.lettered)

    def images(self) -> list[Image]:
        return [layer for layer in self.layers if isinstance(layer, Image)]

    def legend_entries(self) -> list[LegendEntry]:
        """Each label once."""
        entries: list[LegendEntry] = []
        for layer in self.layers if self.legend else ():
            if isinstance(layer, Image):
                entries += [((name,), colour, layer) for name, colour in layer.classes]
            elif not isinstance(layer, Rule | Caption) and layer.label:
                entries.append((layer.label, layer.colour, layer))
        return list({entry[0]: entry for entry in entries}.values())


def stacked(plots: tuple[Plot, ...]) -> bool:
    """Whether the plots of one result go above each other on one x axis, or side by side."""
    return all(plot.shares_x_with(plots[0]) for plot in plots[1:])


def grid_of(plots: tuple[Plot, ...]) -> tuple[int, int]:
    """The rows and columns in which the plots of one result are drawn."""
    columns = 2 if len(plots) == 4 else min(len(plots), 3)
    if stacked(plots):
        columns = 1
    return math.ceil(len(plots) / columns), columns


def with_letters(plots: tuple[Plot, ...]) -> tuple[Plot, ...]:
    """The plots of one result, each of a grid with its letter before its title."""
    if len(plots) < 2 or len(plots) > len(ascii_lowercase):
        return plots
    return tuple(
        replace(plot, title=(f"({letter}) ", *plot.title)) if plot.lettered else plot
        for letter, plot in zip(ascii_lowercase, plots, strict=False)
    )
