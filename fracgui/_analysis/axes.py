"""Axes as the settings of a view."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from msgspec import field, structs

from fracgui._analysis.base import Analysis, RangeOf
from fracgui._analysis.study import Study
from fracgui._dynamics.grid import Along, check_axes
from fracgui._errors import InputError
from fracgui._labels import quantity_label
from fracgui._plots.description import Axis
from fracgui._plots.geometry import cell_span
from fracgui._solvers.system import System
from fracgui._value import setting


class GridAxis(Along, frozen=True):
    """An axis as a view's setting."""

    vary: Annotated[str, setting("Vary", kind="quantity")]
    start: Annotated[float, setting("From")] = field(name="from")
    end: Annotated[float, setting("To")] = field(name="to")
    points: Annotated[int, setting("Points", ge=1)]

    @classmethod
    def around(cls, system: System, name: str, points: int) -> "GridAxis":
        """A range that holds the present value."""
        value = system.value(name)
        if system.is_order(name) or system.quantity(name).kind == "fractal":
            return cls(name, max(0.01, round(value - 0.15, 2)), 1.0 if value <= 1 else 2.0, points)
        low, high = sorted(float(f"{value * factor:.2g}") for factor in (0.5, 1.25))
        axis = cls(name, low, high if high > low else 1.0, points)
        whole = cls(name, math.floor(low), math.ceil(high), math.ceil(high) - math.floor(low) + 1)
        # A map's delay is whole, and a parameter of an order cannot go just anywhere.
        options = (axis, whole, cls(name, low, value, points), cls(name, value, high, points))
        return next((each for each in options if each._has_meaning(system)), axis)

    def _has_meaning(self, system: System) -> bool:
        try:
            if system.extras() or any(system.ties):
                check_axes(system, [self])
        except InputError:
            return False
        return True

    @classmethod
    def suggested(
        cls, study: Study, others: Sequence[dict[str, Any]], points: int = 128
    ) -> "GridAxis":
        """An axis over something that the `others` do not vary yet."""
        system = study.system
        taken = {other["vary"] for other in others}
        names = sorted(system.quantities(), key=lambda name: not _is_common_order(system, name))
        return cls.around(system, next((n for n in names if n not in taken), names[0]), points)

    def coarser(self, factor: int) -> "GridAxis":
        return structs.replace(self, points=(self.points - 1) // factor + 1)

    def fitting(self, earlier: "GridAxis", range_of: RangeOf) -> "GridAxis":
        """With a new range, if the quantity has changed and the range has not."""
        if self.vary == earlier.vary or (self.start, self.end) != (earlier.start, earlier.end):
            return self
        return GridAxis(self.vary, *range_of(self.vary, self.points))

    def within(self, span: tuple[float, float] | None, system: System) -> "GridAxis":
        """The same number of points over a visible range, as far as the quantity can go."""
        if span is None:
            return self
        low, high = span
        if system.is_order(self.vary):
            low, high = (min(max(end, 0.001), system.highest_order) for end in span)
        zoomed = structs.replace(self, start=low, end=high)
        return zoomed if zoomed._has_meaning(system) else self


def plot_axis(axis: Along, system: System) -> Axis:
    low, high = sorted((axis.start, axis.end))
    limits = (low, high) if high > low else cell_span(axis.values())
    return Axis(quantity_label(system, axis.vary), limits=limits, quantity=axis.vary)


def _is_common_order(system: System, name: str) -> bool:
    return system.is_order(name) and "." not in name


class OverAxes(Analysis, frozen=True):
    """An analysis over a grid. A subclass says how many axes it takes."""

    axes: tuple[GridAxis, ...]

    def overridden(self) -> tuple[str, ...]:
        return (*self.at, *(axis.vary for axis in self.axes))

    def needs_choices(self) -> bool:
        return bool(self.axes)

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        if self.axes == earlier.axes:
            return self
        axes = self.axes
        if len(axes) == len(earlier.axes):
            pairs = zip(axes, earlier.axes, strict=True)
            axes = tuple(new.fitting(old, range_of) for new, old in pairs)
        return structs.replace(self, axes=axes).zoomed(None)


def without_varied(study: Study, axes: Sequence[GridAxis]) -> Study:
    """The study with its varied quantities levelled, since their sliders cannot matter."""
    check_axes(study.system, axes)
    return replace(study, system=study.system.with_values({axis.vary: axis.start for axis in axes}))
