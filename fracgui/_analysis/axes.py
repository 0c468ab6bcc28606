"""Axes as the settings of a view."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self, TypeVar

from msgspec import field, structs

from fracgui._analysis.base import Analysis, RangeOf
from fracgui._analysis.study import Study
from fracgui._arrays import Span
from fracgui._dynamics.grid import Along, check_axes
from fracgui._dynamics.roles.parameters import rates
from fracgui._dynamics.roles.ranges import is_order_like, limits_of, multiples, sound_span
from fracgui._errors import is_refused
from fracgui._labels import quantity_label
from fracgui._plots.description import Axis
from fracgui._plots.geometry import cell_span
from fracgui._solvers.system import System
from fracgui._value import Value, setting

B = TypeVar("B", bound="Bounds")


class GridAxis(Along, frozen=True):
    """An axis as a view's setting."""

    vary: Annotated[str, setting("Vary", kind="quantity")]
    start: Annotated[float, setting("From")] = field(name="from")
    end: Annotated[float, setting("To")] = field(name="to")
    points: Annotated[int, setting("Points", ge=1)]

    @classmethod
    def around(cls, system: System, name: str, points: int) -> "GridAxis":
        """A range that holds the present value."""
        if is_order_like(system, name):
            value = system.value(name)
            return cls(name, max(0.01, round(value - 0.15, 2)), 1.0 if value <= 1 else 2.0, points)
        return cls.over(system, name, multiples(system, name, (0.5, 1.25)), points)

    @classmethod
    def over(cls, system: System, name: str, span: Span, points: int) -> Self:
        """As much of a range as is sound. The lag of a map takes its whole values."""
        low, high = sound_span(system, name, span)
        return cls(
            name, low, high, round(high - low) + 1 if limits_of(system, name).is_whole else points
        )

    @classmethod
    def suggested(
        cls, study: Study, others: Sequence[dict[str, Any]], points: int = 128
    ) -> "GridAxis":
        """An axis over something that the `others` do not vary yet."""
        system = study.system
        taken = {other["vary"] for other in others}
        names = sorted(
            system.quantities(), key=lambda name: "." in name or not system.is_order(name)
        )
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
        can_fail = system.extras() or any(system.ties)
        return self if can_fail and is_refused(lambda: check_axes(system, [zoomed])) else zoomed


class Bounds(Value, frozen=True):
    """A quantity and its range: an input, an unknown or a control. A subclass gives `around`."""

    vary: str
    low: Annotated[float, setting("From")] = field(name="from")
    high: Annotated[float, setting("To")] = field(name="to")

    @classmethod
    def around(cls, system: System, name: str) -> Self:
        raise NotImplementedError

    @classmethod
    def candidates(cls, system: System) -> list[str]:
        return [*rates(system), *system.quantities()]

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> Self:
        """For a quantity that the `others` do not have yet."""
        taken = {other["vary"] for other in others}
        names = sorted(cls.candidates(study.system), key=lambda name: name in taken)
        return cls.around(study.system, names[0]) if names else cls("", 0.0, 1.0)


def with_own_ranges(new: tuple[B, ...], old: tuple[B, ...], system: System) -> tuple[B, ...]:
    """After an edit: an entry that names another quantity gets a range to suit it."""
    if len(new) != len(old):
        return new
    pairs = zip(new, old, strict=True)
    return tuple(a if a.vary == b.vary else a.around(system, a.vary) for a, b in pairs)


def plot_axis(axis: Along, system: System) -> Axis:
    low, high = sorted((axis.start, axis.end))
    limits = (low, high) if high > low else cell_span(axis.values())
    return Axis(quantity_label(system, axis.vary), limits=limits, quantity=axis.vary)


class OverAxes(Analysis, frozen=True):
    """An analysis over a grid. A subclass says how many axes it takes."""

    axes: tuple[GridAxis, ...]

    def varied(self) -> tuple[str, ...]:
        return tuple(axis.vary for axis in self.axes)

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
