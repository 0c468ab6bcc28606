"""Reported values, as a project stores them."""

import calendar
from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from fracgui._arrays import Array
from fracgui._value import Value

Period = Literal["", "week", "month", "quarter", "year", "interval"]
"""An interval is as long as the usual distance between the values."""

DatedBy = Literal["name", "start", "end"]
"""The source names each period, as in 2019-W07, or gives its first day, or its last."""

_USUAL_DAYS = {"": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
_LAST_DAY = date.max.toordinal()


class Series(Value, frozen=True):
    """values[i] at t[i]. With a `start` date, t counts days from it.

    With a `period`, t is the first day of each, unless they are dated by their end. `partial` has
    the times whose values are sums that lack some of their parts.
    """

    name: Annotated[str, Meta(min_length=1, max_length=200)]
    t: Annotated[tuple[float, ...], Meta(min_length=1)]
    values: tuple[float, ...]
    start: date | None = None
    credit: str = ""
    period: Period = ""
    dated_by: DatedBy = "name"
    partial: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.t) != len(self.values):
            raise ValueError(f"t has {len(self.t)} entries and values has {len(self.values)}")

    def arrays(self, epoch: date | None) -> tuple[Array, Array]:
        """Times and values, for a model whose t = 0 is on the date `epoch`."""
        offset = (self.start - epoch).days if self.start and epoch else 0
        return np.array(self.t, dtype=float) + offset, np.array(self.values, dtype=float)

    def spans(self, epoch: date | None) -> tuple[Array, Array]:
        """When each value's period begins and ends. Without one, it is the day up to t."""
        t, _ = self.arrays(epoch)
        if self.period and self.dated_by != "end":
            return t, t + self._lengths()
        return t - self._lengths(), t

    @property
    def never_falls(self) -> bool:
        values = np.array(self.values)[np.argsort(self.t, kind="stable")]
        return bool((np.diff(values) >= 0).all() and values[-1] > values[0])

    def _lengths(self) -> Array | float:
        if self.period == "interval":
            gaps = np.diff(np.unique(self.t))
            return float(np.median(gaps)) if len(gaps) else 1.0
        if self.start is None or self.period in ("", "week"):
            return _USUAL_DAYS[self.period]
        days = np.clip(self.start.toordinal() + np.array(self.t), 1, _LAST_DAY)
        return np.array([_days_in(self.period, date.fromordinal(int(day))) for day in days])


def _days_in(period: Period, day: date) -> float:
    """The length of the month, quarter or year that holds a day."""
    if period == "month":
        return calendar.monthrange(day.year, day.month)[1]
    if period == "quarter":
        first = day.month - (day.month - 1) % 3
        return sum(calendar.monthrange(day.year, first + later)[1] for later in range(3))
    return 366 if calendar.isleap(day.year) else 365
