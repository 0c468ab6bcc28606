"""The highest point of each of many runs, found between the steps as they stream past."""

import numpy as np

from fracgui._arrays import Array

_REACH = 2  # the neighbours that are kept on either side of the highest sample
_LEAST_BEND = 0.25  # of that at the top, at a neighbour; less tells of a corner


class Peak:
    """From step `first` on. With a `sign` of −1 it is the lowest point instead."""

    def __init__(self, runs: int, first: int, sign: int = 1) -> None:
        self.first = first
        self._sign = sign
        self._recent = np.full((runs, 2 * _REACH), -np.inf)
        self._around = np.full((runs, 2 * _REACH + 1), -np.inf)
        self._step = np.zeros(runs)
        self._next = first

    def take(self, values: Array, first: int) -> None:
        """`values` is [run, step], from step `first` on."""
        values = values[:, max(0, self.first - first) :]
        if values.shape[1]:
            self._search(values if self._sign > 0 else -values)

    @np.errstate(invalid="ignore", divide="ignore")
    def finish(self, between_steps: bool) -> tuple[Array, Array]:
        """The value and its step, which need not be whole.

        That is the top of the parabola through three samples. At a corner, such as the start of
        a lockdown makes, a parabola would overshoot, and so the sample itself is taken.
        """
        self._search(np.full((len(self._step), _REACH), -np.inf))
        _, before, top, after, _ = self._around.T
        left, bend, right = -np.diff(self._around, 2, axis=1).T
        is_corner = (np.abs(left) < _LEAST_BEND * bend) | (np.abs(right) < _LEAST_BEND * bend)
        is_smooth = between_steps & np.isfinite(bend) & (bend > 0) & ~is_corner
        shift = np.where(is_smooth, (after - before) / (2 * bend), 0.0)
        lift = np.where(is_smooth, shift * (after - before) / 4, 0.0)
        return self._sign * (top + lift), np.where(np.isnan(top), np.nan, self._step + shift)

    def _search(self, values: Array) -> None:
        """A sample is looked at only once its later neighbours have come."""
        joined = np.concatenate([self._recent, values], axis=1)
        place = joined[:, _REACH:-_REACH].argmax(axis=1)
        around = np.take_along_axis(joined, place[:, None] + np.arange(2 * _REACH + 1), axis=1)
        top = around[:, _REACH]
        is_higher = (top > self._around[:, _REACH]) | np.isnan(top)
        self._around[is_higher] = around[is_higher]
        self._step[is_higher] = self._next - _REACH + place[is_higher]
        self._recent = joined[:, -2 * _REACH :].copy()
        self._next += values.shape[1]
