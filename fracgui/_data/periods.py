"""From years and the numbers of weeks or months to dates, and from dates to their period."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from fracgui._arrays import Array
from fracgui._data.codes import FIRST_YEAR, LAST_YEAR, code_in, month_and_number
from fracgui._data.headings import end_named, names_cdc_weeks, part_named
from fracgui._data.reading import MOST, Ambiguous
from fracgui._data.sheet import Cell, text_of
from fracgui._data.table import Layout
from fracgui._errors import quoted

IN_A_YEAR = {"week": 53, "month": 12, "quarter": 4}

_DAYS_APART = {"week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (365, 366)}
_CALENDARS = {
    "iso": "ISO weeks, which start on Monday",
    "cdc": "CDC weeks, which start on Sunday",
}
_CENTURY_TURNS = 40  # a year written with two digits is in the 1900s from here on
_UNEVEN = 0.12  # of the usual gap, since months have from 28 to 31 days
_MANY_DAYS = 20  # distinct numbers, which may be all the days of many months


def week_start(year: int, week: int, calendar: str) -> float:
    """In both calendars, week 1 holds 4 January. NaN for a week that the year lacks."""

    def first(year: int) -> int:
        fourth = date(year, 1, 4)
        days_in = fourth.weekday() if calendar == "iso" else fourth.isoweekday() % 7
        return fourth.toordinal() - days_in

    start = first(year) + 7 * (week - 1)
    return start if week >= 1 and start < first(year + 1) else np.nan


def with_periods(layout: Layout, years: Array, numbers: Array, period: str, heading: str) -> Layout:
    """Dated by the first day of each numbered week, month or quarter. NaN is none."""
    years, numbers = np.broadcast_arrays(years, numbers)
    known = (years >= FIRST_YEAR) & (years <= LAST_YEAR) & (numbers >= 1)
    known &= numbers <= IN_A_YEAR[period]
    keys, which = np.unique(100 * years[known] + numbers[known], return_inverse=True)
    pairs = [divmod(int(key), 100) for key in keys]
    if period == "week":
        layout = _with_calendar(layout, pairs, heading)
        days = [week_start(year, week, layout.reading.weeks) for year, week in pairs]
    else:
        months = 12 // IN_A_YEAR[period]
        days = [date(year, 1 + months * (number - 1), 1).toordinal() for year, number in pairs]
    times = np.full(years.shape, np.nan)
    times[known] = np.array(days, float)[which]
    return layout.with_dates(times).settled(period=period, dated_by="name")


def _with_calendar(layout: Layout, weeks: list[tuple[int, int]], heading: str) -> Layout:
    """A week 53 may show which calendar it is, since the two have theirs in different years."""

    def lacking(calendar: str) -> list[int]:
        return [year for year, week in weeks if np.isnan(week_start(year, week, calendar))]

    calendar = layout.reading.weeks
    if not calendar:
        only_cdc = bool(lacking("iso")) and not lacking("cdc")
        calendar = "cdc" if only_cdc or names_cdc_weeks(heading) else "iso"
        layout = layout.remarking(f"the weeks are taken as {_CALENDARS[calendar]}", "weeks")
    if years := lacking(calendar):
        listed = ", ".join(map(str, years[:8]))
        text = f"there is no {calendar.upper()} week 53 in {listed}, so it is left out"
        layout = layout.remarking(text, "weeks")
    return layout.settled(weeks=calendar)


def with_codes(layout: Layout, cells: Sequence[Cell], heading: str) -> Layout:
    """A time for each of `cells`, which are such as 2019-W07 or 201907."""
    codes = [code_in(cell) for cell in cells]
    years = np.array([code.year if code else np.nan for code in codes])
    numbers = np.array([code.number if code else np.nan for code in codes])
    marks = [code.period for code in codes if code and code.period]
    example = next(text_of(cell) for cell, code in zip(cells, codes, strict=True) if code)
    period = max(marks, key=marks.count) if marks else period_of(layout, years, numbers, heading)
    if not period and example.isdigit():
        raise Ambiguous(f"{quoted(example)} may be a week or a month", "period", "week|month")
    if not period:
        period = "month"
        layout = layout.remarking(f"{quoted(example)} is taken as a month, not a week", "period")
    return with_periods(layout, years, numbers, period, heading)


def period_of(layout: Layout, years: Array, numbers: Array, heading: str) -> str:
    """What bare numbers within years count. Empty if nothing shows it."""
    for given in (layout.reading.period, part_named(heading)):
        if given in IN_A_YEAR:
            return given
    years, numbers = np.broadcast_arrays(years, numbers)
    keys = np.unique(100 * years + numbers)
    keys = keys[np.isfinite(keys)]
    last_of_years = {key % 100 for key, later in pairwise(keys) if later == key // 100 * 100 + 101}
    if 12 in last_of_years:
        return "month"
    if (keys % 100 > 12).any():
        return "week"
    return "quarter" if last_of_years == {4} else ""


def with_short_years(layout: Layout, cells: Sequence[Cell], heading: str) -> Layout | None:
    """Cells such as Nov-18 as months, unless they are days without a year."""
    found = [month_and_number(cell) for cell in cells]
    pairs = [pair for pair in found if pair]
    if len(pairs) <= len(cells) / 2 or layout.reading.period == "day":
        return None
    counts = np.unique([12 * number + month for month, number in pairs])
    follow = len(counts) > 1 and np.mean(np.diff(counts) == 1) > MOST
    numbers = {number for _, number in pairs}
    is_named = part_named(heading) == "month"
    turns_a_year = 1 < len(numbers) < _MANY_DAYS
    are_months = max(numbers) > 31 or (follow and (is_named or turns_a_year))
    if not (are_months or layout.reading.period == "month"):
        may_be_months = is_named or (follow and len(numbers) == 1)
        if not may_be_months or layout.reading.year is not None:
            return None
        example = quoted(text_of(cells[found.index(pairs[0])]))
        raise Ambiguous(f"{example} may be a month or a day", "period", "month|day")
    years = with_centuries(np.array([pair[1] if pair else np.nan for pair in found]), layout)
    months = np.array([pair[0] if pair else np.nan for pair in found])
    layout = layout.remarking(f"the first year is taken as {np.nanmin(years):.0f}", "year")
    return with_periods(layout, years, months, "month", heading)


def with_centuries(years: Array, layout: Layout) -> Array:
    """Two-digit years in full. They start after their widest gap, so that 99 leads to 00."""
    present = np.unique(years[np.isfinite(years)])
    first = present[np.diff(present, prepend=present[-1] - 100).argmax()]
    if layout.reading.year is not None:
        century = 100 * round((layout.reading.year - first) / 100)
    else:
        last = first + ((present - first) % 100).max()
        century = 2000 if last < _CENTURY_TURNS else 1900
    return century + first + (years - first) % 100


def with_spacing(layout: Layout, heading: str) -> Layout:
    """The period that the distances between the times show, and the end by which it is dated."""
    reading = layout.reading
    times = np.unique(layout.times[np.isfinite(layout.times)])
    if reading.dated_by == "name" or not len(times):
        return layout
    period = reading.period or _spacing(times, layout.dated)
    if period == "day" or (not layout.dated and _spacing(times, dated=False) == "day"):
        return layout.settled(period="day" if layout.dated else "", dated_by="")
    if not layout.dated:  # in whatever unit the times have
        period = "interval"
    end = reading.dated_by or end_named(heading) or _likely_end(times, period, layout.dated)
    if not reading.dated_by and layout.dated:
        day = "first" if end == "start" else "last"
        layout = layout.remarking(
            f"each date is taken as the {day} day of its {period}", "dated_by"
        )
    return layout.settled(period=period, dated_by=end)


def _spacing(times: Array, dated: bool) -> str:
    gaps = np.diff(times)
    if len(gaps) < 2:
        return "day"
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    is_even = np.mean(np.abs(gaps - usual) <= _UNEVEN * usual) > MOST
    if not is_even or abs(usual - 1) < _UNEVEN:
        return "day"
    named = (name for name, (low, high) in _DAYS_APART.items() if dated and low <= usual <= high)
    period = next(named, "interval")
    return "interval" if period == "month" and (gaps == 28).mean() > MOST else period


def _likely_end(times: Array, period: str, dated: bool) -> str:
    if not dated:  # 1950.25 is the start of a quarter, and day 7 the end of a week
        return "start" if FIRST_YEAR <= times[0] <= times[-1] <= LAST_YEAR else "end"
    first = date.fromordinal(int(times[0]))
    if period == "week":
        return "start" if first.isoweekday() in (1, 7) else "end"
    return "start" if first.day == 1 and period != "interval" else "end"
