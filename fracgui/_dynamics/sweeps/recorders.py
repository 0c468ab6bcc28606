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
    """The last `count` local maxima, each the top of the parabola through three samples.

    Where a right side `jumps`, a corrector may go back for one step. That makes no maximum.
    """

    def __init__(self, runs: int, count: int, first: int, jumps: bool) -> None:
        self.first = first
        self._jumps = jumps
        self._ring = np.full((runs, count), np.nan)
        self._recent = np.full((runs, 4), np.nan)
        self.found = np.zeros(runs, np.int64)
        self.lifts = np.zeros(runs)  # the most that a parabola has added, which bounds its error

    def take(self, values: Array, first: int) -> None:
        values = np.ascontiguousarray(values[:, max(0, self.first - 1 - first) :])
        _find_maxima(values, self._recent, self._ring, self.found, self.lifts, self._jumps)

    @property
    def values(self) -> Array:
        """[run, count], oldest first, with NaN in front where there were fewer."""
        count = self._ring.shape[1]
        return np.take_along_axis(self._ring, (self.found[:, None] + np.arange(count)) % count, 1)

    @property
    def final(self) -> Array:
        return self._recent[:, 3]


@lean_kernel
def _find_maxima(
    values: Array, recent: Array, ring: Array, found: Array, lifts: Array, jumps: bool
) -> None:
    for run in range(len(values)):
        v, w, x, y = recent[run, 0], recent[run, 1], recent[run, 2], recent[run, 3]
        for z in values[run]:
            a, b, c = (w, x, y) if jumps else (x, y, z)
            if a < b >= c and not (jumps and (v > w or z > y)):
                lift = (a - c) ** 2 / (8 * ((b - a) + (b - c)))
                ring[run, found[run] % ring.shape[1]] = b + lift
                lifts[run] = max(lifts[run], lift)
                found[run] += 1
            v, w, x, y = w, x, y, z
        recent[run, 0], recent[run, 1], recent[run, 2], recent[run, 3] = v, w, x, y
