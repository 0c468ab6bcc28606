"""The times of a wide table, which run along its header."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._data import codes, date_parts, dates, numbers, periods
from fracgui._data.periods import IN_A_YEAR
from fracgui._data.row_times import with_named_times
from fracgui._data.sheet import Cell, text_of
from fracgui._data.table import MOST_COLUMNS, Layout, unnamed
from fracgui._data.workbook_size import MOST_CELLS
from fracgui._errors import InputError

_YEARS_APART = 10  # at most, as in a census


def is_wide_header(row: Sequence[Cell], below: Sequence[Cell]) -> bool:
    """Whether a row is one of times, and the next is not."""
    for is_time in (dates.readings, _is_code):
        count = sum(bool(is_time(cell)) for cell in row)
        if count >= 2 and sum(bool(is_time(cell)) for cell in below) < count / 2:
            return True
    plain = [cell for cell in row if numbers.readings(cell)]
    if len(plain) < len(row) and (_has_years(row) or (len(plain) > 1 and codes.are_codes(plain))):
        return not _has_years(below)
    if numbers.readings(row[0]) or dates.readings(row[0]):
        return False
    parts = codes.parts_in(row)
    counts = np.array([part.number for part in parts], float)
    if len(parts) >= 3 and all(part.period == parts[0].period != "" for part in parts):
        is_marked_below = any(part.period for part in codes.parts_in(below[1:]))
        return codes.runs_in_steps(counts) and not is_marked_below
    counts = np.array([codes.counter_in(cell) for cell in row], float)
    counts = counts[np.isfinite(counts)]
    if len(counts) < 3 or np.isfinite(codes.counter_in(row[0])):
        return False
    is_from_one = bool((np.diff(counts) == 1).all()) and counts[0] <= 1
    return is_from_one or (date_parts.turns_the_year(counts) and codes.runs_in_steps(counts))


def _is_code(cell: Cell) -> bool:
    return bool(
        (codes.code_in(cell) or codes.month_and_number(cell)) and not numbers.readings(cell)
    )


def _has_years(row: Sequence[Cell]) -> bool:
    """Whether all its numbers are years, in order and close together."""
    years = _years(row)
    known = np.isfinite(years)
    has_others = any(
        numbers.readings(cell) for cell, year in zip(row, known, strict=True) if not year
    )
    steps = np.diff(years[known])
    is_ordered = (steps > 0).all() or (steps < 0).all()
    return bool(
        len(steps) and is_ordered and np.abs(steps).max() <= _YEARS_APART and not has_others
    )


def _years(row: Sequence[Cell]) -> Array:
    return np.array([codes.first_year_in(cell) for cell in row], float)


def under_years(years: Sequence[Cell], row: Sequence[Cell]) -> list[Cell]:
    """A row of weeks or months as codes, if the row above has their years. Otherwise empty.

    A year stands over each of its columns, or over the first only.
    """
    above = _years(years)
    numbered = [j for j, cell in enumerate(row) if codes.part_in(cell)]
    given = [j for j, cell in enumerate(years) if cell != "" and j >= min(numbered, default=0)]
    if len(numbered) < 3 or numbered[0] not in given or np.isnan(above[given]).any():
        return []
    counts = np.array([part.number for part in codes.parts_in(row)], float)
    follow = (np.diff(counts) == 1) | (counts[1:] == 1)
    if len(numbered) <= len({*above[given]}) or not follow.all():
        return []
    titles = list(row)
    for j in numbered:
        year = above[given[bisect_right(given, j) - 1]]
        titles[j] = f"{year:.0f}/{text_of(row[j])}"
    return titles


def with_column_times(layout: Layout) -> Layout:
    titles: list[Cell] = ["" if name == unnamed(j) else name for j, name in enumerate(layout.names)]
    _limits.require_within(len(layout.rows) * len(titles), MOST_CELLS, "cells")
    timed = [j for j, title in enumerate(titles) if dates.readings(title) or codes.code_in(title)]
    timed = timed or [j for j, title in enumerate(titles) if codes.month_and_number(title)]
    named = None
    if timed and not _has_years(titles):
        # The corner of a table often says what its columns are.
        named = with_named_times(layout, [titles[j] for j in timed], layout.names[0], True)
    if named is None:
        named = _with_numbers(layout.settled(dates=""), titles)
        timed = list(range(len(titles)))
    known = np.isfinite(np.atleast_2d(named.times)).any(axis=0)
    if not known.any():
        raise InputError(f"line {layout.reading.header}: the header has no dates or day numbers")
    columns = tuple(np.compress(known, timed).tolist())
    return replace(named, times=named.times[..., known], time_columns=columns)


def _with_numbers(layout: Layout, titles: list[Cell]) -> Layout:
    """Years, or numbers within a year. A column may hold the other part of each date."""
    counts = np.array([codes.counter_in(title) for title in titles], float)
    found = [codes.part_in(title) for title in titles]
    within = np.array([part.number if part else np.nan for part in found])
    marks = [part.period for part in found if part and part.period]
    others = np.flatnonzero(np.isnan(counts) & np.isnan(within)).tolist()[:MOST_COLUMNS]
    heading = " ".join(layout.names[j] for j in others)
    if _has_years(titles):
        parts = date_parts.named_parts(layout, others)
        period = next((part for part in IN_A_YEAR if part in parts), "")
        if not period:
            return replace(layout, times=_years(titles))
        numbers = date_parts.numbers_of(layout, parts[period])
        years = _years(titles)[None]
        if any(map(codes.season_in, titles)):
            years = years + date_parts.within_seasons(0 * numbers, numbers, period)[:, None]
        return periods.with_periods(layout, years, numbers[:, None], period, heading)
    year = next((j for j in others if date_parts.holds_years(layout, j)), None)
    period = marks[0] if marks else _numbered(layout, within, year is not None)
    if period and year is not None:
        years = date_parts.years_of(layout, year)[:, None]
        if date_parts.turns_the_year(within):
            layout = layout.remarking("each row is taken as a season that starts in its year")
            years = years + date_parts.within_seasons(0 * within, within, period)
        return periods.with_periods(layout, years, within[None], period, heading)
    are_names = (np.isfinite(within) & np.isnan(counts)).any()
    if period and (are_names or layout.reading.year or date_parts.turns_the_year(within)):
        years = date_parts.years_from_first(layout, within, period, has_labels=False)
        return periods.with_periods(layout, years, within, period, heading)
    return replace(layout, times=counts)


def _numbered(layout: Layout, numbers: Array, has_years: bool) -> str:
    """What bare numbers along the header count, if that shows."""
    if layout.reading.period in IN_A_YEAR:
        return layout.reading.period
    highest = numbers[np.isfinite(numbers)].max(initial=0)
    if not (has_years or date_parts.turns_the_year(numbers)):
        return ""
    return {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(int(highest), "")
