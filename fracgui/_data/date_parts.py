"""Dates that are spread over columns: a year with a week, a month, or a month and a day."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fracgui._arrays import Array
from fracgui._data import codes, periods
from fracgui._data.headings import is_abbreviation, part_named, words_of
from fracgui._data.periods import IN_A_YEAR
from fracgui._data.reading import ALL_BUT_STRAYS, MOST, NEARLY_ALL, Ambiguous, listed
from fracgui._data.sheet import Cell
from fracgui._data.table import Layout
from fracgui._errors import InputError, quoted

Parts = dict[str, int]
"""The column of each part: year, quarter, month, week or day."""

_HIGHEST = IN_A_YEAR | {"day": 366}
_SEASON_STARTS = (40, *range(27, 46))  # the weeks with which one may start, the usual first


def named_parts(layout: Layout, columns: Iterable[int]) -> Parts:
    """The columns whose headings and cells both fit a part. The plainest heading wins."""
    parts: Parts = {}
    for j in sorted(columns, key=lambda j: len(words_of(layout.names[j]).split())):
        part = part_named(layout.names[j]) or _marked_part(layout.sample(j))
        if part and part not in parts and _holds(layout, j, part) and _is_sure(layout, j, part):
            parts[part] = j
    return parts


def _is_sure(layout: Layout, column: int, part: str) -> bool:
    """A heading as short as SE may mean something else, unless its numbers run in steps."""
    if part == "year" or not is_abbreviation(layout.names[column]):
        return True
    numbers = numbers_of(layout, column)
    follows = (np.abs(np.diff(numbers)) <= 1) | (np.minimum(numbers[:-1], numbers[1:]) == 1)
    return bool(follows.sum() >= NEARLY_ALL * len(follows))


def finest(parts: Parts) -> Parts:
    """Those that give the shortest period."""
    for wanted in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if all(part in parts for part in wanted):
            return {part: parts[part] for part in ("year", *wanted) if part in parts}
    return parts


def given_parts(layout: Layout, columns: Sequence[int]) -> Parts:
    """The parts that some columns are, by their headings or else by their cells."""
    parts: Parts = {}
    unnamed = []
    for j in columns:
        part = part_named(layout.names[j]) or _marked_part(layout.sample(j))
        if holds_years(layout, j):
            part = "year"
        if part and part not in parts and _holds(layout, j, part):
            parts[part] = j
        else:
            unnamed.append(j)
    if len(columns) == 3 or (unnamed and "year" not in parts):
        unnamed.sort(key=lambda j: not _holds(layout, j, "month"))
        wanted = ["month", "day"]
        if len(unnamed) == 2 and all(_holds(layout, j, "month") for j in unnamed):
            wanted = _day_and_month(layout, unnamed)
        parts |= zip([part for part in wanted if part not in parts], unnamed, strict=False)
    elif unnamed:
        numbers = numbers_of(layout, unnamed[0])
        period = periods.period_of(layout, years_of(layout, parts["year"]), numbers, "")
        if not period and _holds(layout, unnamed[0], "week"):
            name = quoted(layout.names[unnamed[0]])
            raise Ambiguous(f"{name} may number weeks or months", "period", "week|month")
        parts[period or "week"] = unnamed[0]
    if len(parts) < len(columns) or not all(_holds(layout, j, p) for p, j in parts.items()):
        names = " and ".join(quoted(layout.names[j]) for j in columns)
        raise InputError(f"{names} are not a year with a week, a month, or a month and a day")
    return parts


def _day_and_month(layout: Layout, columns: list[int]) -> list[str]:
    if not layout.reading.dates:
        names = " and ".join(quoted(layout.names[j]) for j in columns)
        raise Ambiguous(f"either of {names} may be the month", "dates", "dmy|mdy")
    return ["day", "month"] if layout.reading.dates == "dmy" else ["month", "day"]


def _marked_part(cells: list[Cell]) -> str:
    """What the cells call themselves, as November and KW 7 do."""
    marks = [part.period for part in codes.parts_in(cells) if part.period]
    return marks[0] if len(marks) > MOST * len(cells) and len(set(marks)) == 1 else ""


def holds_years(layout: Layout, column: int) -> bool:
    cells = layout.sample(column)
    return sum(np.isfinite(codes.first_year_in(cell)) for cell in cells) > MOST * len(cells)


def _holds(layout: Layout, column: int, part: str) -> bool:
    cells = layout.sample(column)
    numbers = [found.number for found in codes.parts_in(cells)]
    if part == "year":
        is_short = len(numbers) > MOST * len(cells) and 9 < max(numbers) < 100
        return is_short or holds_years(layout, column)
    fitting = sum(number <= _HIGHEST[part] for number in numbers)
    return fitting > len(cells) / 2 and fitting >= ALL_BUT_STRAYS * len(numbers)


def _each_row(layout: Layout, column: int, read: Callable[[Cell], float]) -> Array:
    cells, which = layout.in_file_order(column)
    return np.array([read(cell) for cell in cells], float)[which]


def numbers_of(layout: Layout, column: int) -> Array:
    return _each_row(layout, column, lambda c: p.number if (p := codes.part_in(c)) else np.nan)


def years_of(layout: Layout, column: int) -> Array:
    """An empty cell has the year above it, as merged cells leave it."""
    if holds_years(layout, column):
        years = _each_row(layout, column, codes.first_year_in)
    else:
        years = periods.with_centuries(numbers_of(layout, column), layout)
    is_given = layout.sheet.column(column, layout.rows) != 0
    return years[np.maximum.accumulate(np.where(is_given, np.arange(len(years)), 0))]


def with_parts(layout: Layout, parts: Parts) -> Layout | None:
    """None if the columns turn out to count time rather than to date it."""
    period = next((p for p in ("week", "month", "quarter", "day") if p in parts), None)
    if period is None:
        return None
    numbers = numbers_of(layout, parts[period])
    heading = " ".join(layout.names[j] for j in parts.values())
    if "year" in parts:
        years = years_of(layout, parts["year"])
        if _counts_on(years, numbers) or (
            period == "day" and not _is_day_of_year(years, numbers, heading)
        ):
            return None
    elif period != "day" and (len(parts) > 1 or _needs_year(layout, parts[period], numbers)):
        years = years_from_first(layout, numbers, period, _has_labels(layout, parts))
    else:
        return None
    columns = tuple(parts.values())
    layout = replace(layout, time_columns=columns)
    layout = layout.settled(time=listed(layout.names[j] for j in columns))
    if "day" in parts:
        months = numbers if period == "month" else np.ones(len(years))
        return layout.with_dates(days_of(years, months, numbers_of(layout, parts["day"]), period))
    if "year" in parts and any(map(codes.season_in, layout.sample(parts["year"]))):
        years = within_seasons(years, numbers, period)
    elif period == "week":
        years = _week_years(years, numbers)
        if "year" in parts and _ignore_the_new_year(years, numbers):
            years = _years_of_seasons(layout, years, numbers)
    return periods.with_periods(layout, years, numbers, period, heading)


def days_of(years: Array, months: Array, days: Array, period: str = "month") -> Array:
    """The days are those of each month, or with the `period` "day" those of the year."""

    def ordinal(key: int) -> float:
        year = key // 10**6
        month = key // 1000 % 1000
        day = key % 1000
        try:
            if period == "day":
                return date(year, 1, 1).toordinal() + day - 1
            return date(year, month, day).toordinal()
        except ValueError:
            return np.nan

    keys, which = np.unique(np.nan_to_num(1e6 * years + 1e3 * months + days), return_inverse=True)
    return np.array([ordinal(int(key)) for key in keys])[which]


def _counts_on(years: Array, numbers: Array) -> bool:
    """Whether the numbers go on rising where the year changes."""
    turns = np.abs(np.diff(years)) >= 1
    steps = np.diff(numbers)
    return bool(
        turns.any()
        and (steps[turns] == np.diff(years)[turns]).all()
        and not turns_the_year(numbers)
    )


def _is_day_of_year(years: Array, days: Array, heading: str) -> bool:
    words = words_of(heading)
    spans_years = len(np.unique(years[years > 0])) > 1
    return "of year" in words or "doy" in words or bool(spans_years and (days > 31).any())


def _needs_year(layout: Layout, column: int, numbers: Array) -> bool:
    """Numbers alone serve as times, unless they are names or start again at the new year."""
    cells = layout.sample(column)
    are_names = sum(np.isnan(codes.counter_in(cell)) for cell in cells) > len(cells) / 2
    return are_names or layout.reading.year is not None or turns_the_year(numbers)


def turns_the_year(numbers: Array) -> bool:
    """As 51, 52, 1, 2 does. A list that starts with its lowest or highest may just be repeated."""
    numbers = numbers[np.isfinite(numbers)]
    if len(numbers) < 2 or (numbers[0] == 1 and (numbers[1:] == 1).any()):
        return False
    lower = np.minimum(numbers[:-1], numbers[1:])
    higher = np.maximum(numbers[:-1], numbers[1:])
    is_turn = (lower == 1) & np.isin(higher, (12, 52, 53))
    steps = np.diff(numbers)
    falls = (steps == -1).sum() > (steps == 1).sum()
    is_repeated = falls and numbers[0] == numbers.max()
    return bool(is_turn.any() and not is_repeated and numbers.max() in (12, 52, 53))


def _has_labels(layout: Layout, parts: Parts) -> bool:
    others = (j for j in layout.first_columns() if j not in parts.values())
    return any(not layout.is_numeric(j) and len({*layout.sample(j)}) > 1 for j in others)


def years_from_first(layout: Layout, numbers: Array, period: str, has_labels: bool) -> Array:
    """The year moves on, or back, where the numbers wrap round.

    Where labels such as regions repeat the list, it is taken to span no more than one year.
    """
    if layout.reading.year is None:
        raise Ambiguous(f"the {period}s have no year", "year", "YYYY")
    known = np.isfinite(numbers)
    steps = np.diff(numbers[known], prepend=numbers[known][:1])
    half = IN_A_YEAR[period] / 2
    turns = np.cumsum(np.where(np.abs(steps) > half, -np.sign(steps), 0))
    if has_labels:
        _, first, which = np.unique(numbers[known], True, True)
        turns = turns[first][which]
    years = np.full(len(numbers), np.nan)
    years[known] = layout.reading.year + turns
    return years


def within_seasons(first_years: Array, numbers: Array, period: str) -> Array:
    """A season such as 2018/19 starts with the number that leaves the fewest breaks in the rows."""
    starts = _SEASON_STARTS if period == "week" else (7, *range(2, IN_A_YEAR[period] + 1))

    def years(start: int) -> Array:
        return np.where(numbers < start, first_years + 1, first_years)

    def breaks(start: int) -> int:
        return int((np.abs(np.diff(IN_A_YEAR[period] * years(start) + numbers)) > 2).sum())

    return years(min(starts, key=breaks))


def _ignore_the_new_year(years: Array, weeks: Array) -> bool:
    """Whether each last week is followed by week 1 of the same year, as if that named a season."""
    ends = (weeks[:-1] >= 52) & (weeks[1:] == 1)
    is_same = np.diff(years)[ends] == 0
    return bool(ends.any() and is_same.all() and turns_the_year(weeks) and weeks[-1] < 52)


def _years_of_seasons(layout: Layout, seasons: Array, weeks: Array) -> Array:
    if layout.reading.year is None:
        raise Ambiguous("the weeks start again within one year", "year", "YYYY")
    years = within_seasons(seasons, weeks, "week")
    return years + layout.reading.year - years[np.isfinite(years)][0]


def _week_years(years: Array, weeks: Array) -> Array:
    """A week that spans the new year is often listed under the year to which it does not belong."""
    keys = np.nan_to_num(100 * years + weeks)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    year = years[firsts]
    week = weeks[firsts]
    moves = np.zeros(len(firsts))
    late = week >= 51
    turns = np.diff(year) == 1
    stays = np.diff(year) == 0
    moves[1:-1][late[:-2] & turns[:-1] & late[1:-1] & stays[1:] & (week[2:] == 1)] = -1
    moves[1:-1][late[:-2] & stays[:-1] & (week[1:-1] == 1) & turns[1:] & (week[2:] <= 2)] = 1
    return years + np.repeat(moves, np.diff(firsts, append=len(years)))
