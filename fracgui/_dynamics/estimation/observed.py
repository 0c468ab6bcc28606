"""A series as a fit sees it: its values, and what of the model each is compared with."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from fracgui._arrays import Array
from fracgui._data.series import Period

Taken = Literal["value", "increase", "sum"]


@dataclass(frozen=True, eq=False)
class Observed:
    """Each value is modelled by `factor` times what is `taken` of the expression.

    That is its value at `ends`, or its increase or its sum from `begins` to `ends`. The values are
    drawn and listed at `t`.
    """

    name: str
    expression: str
    taken: Taken
    t: Array
    values: Array
    begins: Array
    ends: Array
    period: Period = ""
    factor: float = 1.0
    too_early: tuple[float, ...] = ()  # where the values begin that precede the model's start

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.values).max()) or 1.0

    def times_needed(self) -> list[Array]:
        return [self.ends] if self.taken == "value" else [self.ends, self.begins]

    def among(self, chosen: Array) -> "Observed":
        return replace(
            self,
            t=self.t[chosen],
            values=self.values[chosen],
            begins=self.begins[chosen],
            ends=self.ends[chosen],
        )

    def until(self, last: float) -> "Observed":
        return self.among(self.t <= last)

    def at(self, t: Array) -> "Observed":
        """As if it had been observed at these times, with periods like those nearby."""
        return replace(
            self,
            t=t,
            values=np.interp(t, self.t, self.values),
            begins=t + np.interp(t, self.t, self.begins - self.t),
            ends=t + np.interp(t, self.t, self.ends - self.t),
        )

    def modelled(self, times: Array, curves: Array, is_map: bool) -> Array:
        """From the expression as [run, time], to [run, observation], without the factor."""
        if self.taken == "sum":
            curves = _running_sum(times, curves, is_map)
        at_end = _interpolated(times, curves, self.ends)
        if self.taken == "value":
            return at_end
        return at_end - _interpolated(times, curves, self.begins)


def _running_sum(times: Array, curves: Array, is_map: bool) -> Array:
    """The integral by the trapezoid rule. A map's term acts for the whole step that follows."""
    heights = curves[:, :-1] if is_map else (curves[:, :-1] + curves[:, 1:]) / 2
    return np.cumulative_sum(heights * np.diff(times), axis=1, include_initial=True)


def _interpolated(times: Array, curves: Array, wanted: Array) -> Array:
    place = np.interp(wanted, times, np.arange(len(times)))
    low = np.minimum(place.astype(int), max(len(times) - 2, 0))
    share = place - low
    return curves[:, low] * (1 - share) + curves[:, np.minimum(low + 1, len(times) - 1)] * share
