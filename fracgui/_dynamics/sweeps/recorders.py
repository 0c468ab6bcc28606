"""Keeping a bounded part of many runs as they stream past."""

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.decorators import lean_kernel


class Samples:
    """The values at `count` steps, `stride` apart, the last of them at step `last`."""

    def __init__(self, runs: int, count: int, stride: int, last: int) -> None:
        self.first = last - (count - 1) * stride
        self._stride = stride
        self.values = np.empty((runs, count))

    @property
    def steps(self) -> Array:
        return self.first + self._stride * np.arange(self.values.shape[1])

    def take(self, values: Array, first: int) -> None:
        """`values` is [run, step], from step `first` on."""
        position = max(0, -((self.first - first) // self._stride))
        wanted = values[:, self.first + position * self._stride - first :: self._stride]
        self.values[:, position : position + wanted.shape[1]] = wanted


class Trace:
    """The values at some rising steps."""

    def __init__(self, runs: int, steps: Array) -> None:
        self.first = int(steps[0])
        self._steps = steps
        self.values = np.empty((runs, len(steps)))

    def take(self, values: Array, first: int) -> None:
        due = slice(*np.searchsorted(self._steps, [first, first + values.shape[1]]))
        self.values[:, due] = values[:, self._steps[due] - first]


class Maxima:
    """The last `count` local maxima, each the top of the parabola through three samples."""

    def __init__(self, runs: int, count: int, first: int) -> None:
        self.first = first
        self._ring = np.full((runs, count), np.nan)
        self._recent = np.full((runs, 2), np.nan)
        self.found = np.zeros(runs, np.int64)
        self.lifts = np.zeros(runs)  # the most that a parabola has added, which bounds its error

    def take(self, values: Array, first: int) -> None:
        values = np.ascontiguousarray(values[:, max(0, self.first - 1 - first) :])
        _find_maxima(values, self._recent, self._ring, self.found, self.lifts)

    @property
    def values(self) -> Array:
        """[run, count], oldest first, with NaN in front where there were fewer."""
        count = self._ring.shape[1]
        return np.take_along_axis(self._ring, (self.found[:, None] + np.arange(count)) % count, 1)

    @property
    def final(self) -> Array:
        return self._recent[:, 1]


@lean_kernel
def _find_maxima(values: Array, recent: Array, ring: Array, found: Array, lifts: Array) -> None:
    for run in range(len(values)):
        a = recent[run, 0]
        b = recent[run, 1]
        for c in values[run]:
            if a < b >= c:
                lift = (a - c) ** 2 / (8 * ((b - a) + (b - c)))
                ring[run, found[run] % ring.shape[1]] = b + lift
                lifts[run] = max(lifts[run], lift)
                found[run] += 1
            a = b
            b = c
        recent[run, 0] = a
        recent[run, 1] = b
