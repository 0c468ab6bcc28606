"""Whether runs have reached their long-term behaviour, from their extremes in four quarters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.tolerances import SAME
from fracgui._model.native import undelayed_rates_program
from fracgui._solvers.system import System

QUARTERS = 4
STILL_RUN = 1e-11  # of a state's size; a slow creep must not pass for rest, so it is below STILL
_GROWTH = 1.3  # from quarter to quarter; chaos does not widen by this three times in a row
_PASSED = 0.1  # of the range; what recurs would cover more in both end quarters
_BURST = 0.25  # of the range; an end quarter that is quieter makes the rest a transient
_SLOWER = 0.995  # leaves room for the rounding of log t itself


@dataclass(frozen=True, eq=False)
class Envelope:
    """The measured window of many runs. Every property is [run, state]."""

    times: (
        Array  # [mark], since the run began: the ends of the quarters, and the start of the first
    )
    x: Array  # [mark, run, state]
    low: Array  # [quarter, run, state]
    high: Array
    lowest: Array  # [run, state], over the whole run
    highest: Array

    @cached_property
    def peak(self) -> Array:
        """The largest size over the whole run."""
        return np.maximum(self.highest, -self.lowest)

    @cached_property
    def level(self) -> Array:
        """The largest size in the window."""
        return np.maximum(self.high.max(axis=0), -self.low.min(axis=0))

    @cached_property
    def range(self) -> Array:
        return self.high.max(axis=0) - self.low.min(axis=0)

    @cached_property
    def is_still(self) -> Array:
        return self.range <= STILL_RUN * self.level

    @cached_property
    def is_monotone(self) -> Array:
        steps = np.diff(self.x, axis=0)
        is_direct = (self.high - self.low <= np.abs(steps) * (1 + SAME)).all(axis=0)
        return is_direct & _is_one_way(steps) & ~self.is_still

    @cached_property
    def is_growing(self) -> Array:
        """Whether each quarter covers much more ground than the one before."""
        ranges = self.high - self.low
        return (ranges[1:] > _GROWTH * ranges[:-1]).all(axis=0) & ~self.is_still

    @cached_property
    def is_passing(self) -> Array:
        """Whether the motion is one passage, such as an outbreak, and nothing that recurs."""
        return self.is_monotone | self.is_growing | (self._quieter_end < _PASSED * self.range)

    @cached_property
    def drift(self) -> Array:
        """How far the extremes have moved, if they move as a transient does; otherwise 0."""
        highs = np.diff(self.high, axis=0)
        lows = np.diff(self.low, axis=0)
        has_trend = _is_one_way(highs) & _is_one_way(lows)
        trend = np.maximum(np.abs(highs.sum(axis=0)), np.abs(lows.sum(axis=0)))
        burst = np.where(self._quieter_end < _BURST * self.range, self.range, 0.0)
        return np.where(has_trend, trend, burst)

    @cached_property
    def is_leaving(self) -> Array:
        """Whether a state moves one way, and slows too little to be nearing a limit."""
        before, after = np.diff(self.x[-3:], axis=0)
        return self.is_monotone & ~converges(self.times[-3:], before, after)

    @np.errstate(all="ignore")
    def escapes(self, system: System, parameters: Array) -> Array:
        """Whether a state goes to infinity: it is not slowing enough, and nothing lies ahead.

        However far the moving states go on, they must keep their way and leave the others alone.
        An outbreak fails that, since it would use up the susceptibles.
        """
        is_leaving = self.is_leaving.copy()
        after = self.x[-1] - self.x[-2]
        runs = np.flatnonzero(is_leaving.any(axis=1))
        if len(runs):
            direction = np.where(is_leaving, after, 0.0)[runs]
            calm = 1e6 * self.peak[runs] / system.duration
            farthest = np.maximum(1e20 / np.abs(direction).max(axis=1, keepdims=True), 1e10)
            for distance in np.geomspace(1, np.minimum(farthest, 1e300), 8):
                ahead = self.x[-1, runs] + distance * direction
                rates = undelayed_rates_program(system.model)(ahead, parameters[runs], system.end)
                goes_on = np.where(direction != 0, rates * direction >= 0, np.abs(rates) <= calm)
                is_leaving[runs] &= goes_on.all(axis=1, keepdims=True)
        return is_leaving

    @cached_property
    def _quieter_end(self) -> Array:
        return np.minimum(self.high[0] - self.low[0], self.high[-1] - self.low[-1])


def converges(times: Array, before: Array, after: Array) -> Array:
    """Whether two successive changes shrink faster than those of log t, which has no limit."""
    first, second = np.diff(np.log(np.maximum(times, 1e-300)))
    return np.abs(after) * first < _SLOWER * np.abs(before) * second


def _is_one_way(steps: Array) -> Array:
    return np.all(steps >= 0, axis=0) | np.all(steps <= 0, axis=0)
