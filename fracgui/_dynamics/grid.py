"""The points of some axes, and the coarse-to-fine order in which they are filled."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._errors import InputError, located
from fracgui._model.codegen import LANES
from fracgui._solvers.system import System
from fracgui._value import Value
from fracgui._watch import available_threads

_CHUNK_SECONDS = 0.012
_MOST_CHUNKS = 4096
_ROUNDED_UP_TO = 1e7  # numpy rounds through a power of ten, which is exact for these sizes
_NARROWEST = 1e-6  # of its ends; rounding would make the points of a narrower axis uneven


class Along(Value, frozen=True):
    """Evenly spaced values of one quantity, both ends included."""

    vary: str
    start: float
    end: float
    points: int

    def values(self) -> Array:
        """Without binary noise, so that a table shows 3.001 and not 3.0010000000000003."""
        values = np.linspace(self.start, self.end, self.points)
        size = max(abs(self.start), abs(self.end))
        if (
            1 / _ROUNDED_UP_TO < size < _ROUNDED_UP_TO
            and abs(self.end - self.start) > _NARROWEST * size
        ):
            values[1:-1] = values[1:-1].round(13 - math.floor(math.log10(size)))
        return values


def check_axes(system: System, axes: Sequence[Along], key: str = "axes") -> None:
    for i, axis in enumerate(axes):
        with located(key if key == "axis" else f"{key}[{i}]"):
            quantity = system.quantity(axis.vary)
            if quantity.kind == "start":
                raise InputError("the start of a phase cannot be swept")
            if any(system.quantity(other.vary) == quantity for other in axes[:i]):
                raise InputError(f"{axis.vary} is on two axes")
            for end in (axis.start, axis.end, axis.start + (axis.end - axis.start) / 2):
                system.check_value(axis.vary, end)
            is_whole = system.is_map and system.model.delays and axis.points <= _limits.GRID_POINTS
            system.check_values({axis.vary: axis.values() if is_whole else [axis.start, axis.end]})
    with located(key):
        _limits.require_within(count_points(axes), _limits.GRID_POINTS, "grid points")


def values_in(changes: Mapping[str, Array], run: int) -> dict[str, float]:
    """One run's own values, from those of many."""
    return {name: float(values[run]) for name, values in changes.items()}


def count_points(axes: Iterable[Along]) -> int:
    return math.prod(axis.points for axis in axes)


class Grid:
    """The points of some axes, numbered with the last axis running fastest."""

    def __init__(self, axes: Sequence[Along]) -> None:
        self.axes = tuple(axes)
        self.shape = tuple(axis.points for axis in axes)
        self.size = count_points(axes)
        self.values = [axis.values() for axis in axes]

    def changes(self, points: Array) -> dict[str, Array]:
        """The value of each varied quantity at some points."""
        indices = np.unravel_index(points, self.shape) if self.axes else ()
        columns = zip(self.axes, self.values, indices, strict=True)
        return {axis.vary: values[index] for axis, values, index in columns}

    def lattice(self, per_axis: int) -> Array:
        """Evenly spaced points, the corners among them."""
        points = np.zeros(1, int)
        for count in self.shape:
            places = np.unique(np.linspace(0, count - 1, per_axis).round().astype(int))
            points = np.add.outer(points * count, places).ravel()
        return points

    def chunks(self, seconds_per_point: float) -> list[Array]:
        """All points, coarse lattices first, in pieces that each take some milliseconds."""
        bits = np.zeros(1, np.int32)
        for count in self.shape:
            bits = np.bitwise_or.outer(bits, np.arange(count, dtype=np.int32)).ravel()
        coarseness = np.bitwise_count((bits & -bits).view(np.uint32) - np.uint32(1))
        order = np.argsort(32 - coarseness, kind="stable")
        size = max(_CHUNK_SECONDS / seconds_per_point, self.size / _MOST_CHUNKS)
        threads = min(available_threads(), 4)
        count = threads * math.ceil(self.size / size / threads)  # so that they finish together
        size = LANES * math.ceil(self.size / count / LANES)
        return np.split(order, range(size, self.size, size))

    def stand_ins(self, done: Array) -> Array:
        """For each point, itself if it is done, or else the nearest done one of a coarser grid."""
        source = np.arange(self.size)
        for bit in range(1, 32):
            waiting = np.flatnonzero(~done[source])
            if not len(waiting):
                break
            coarse = tuple(index >> bit << bit for index in np.unravel_index(waiting, self.shape))
            source[waiting] = np.ravel_multi_index(coarse, self.shape)
        return source


class UnevenGrid(Grid):
    def __init__(self, vary: str, values: Array) -> None:
        super().__init__([Along(vary, float(values[0]), float(values[-1]), len(values))])
        self.values = [values]
