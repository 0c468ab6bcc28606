"""The times of a long table: which columns hold them, and what they are."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fracgui._arrays import Array
from fracgui._data import codes, date_parts, dates, numbers, periods
from fracgui._data.date_parts import Parts
from fracgui._data.headings import is_abbreviation, part_named
from fracgui._data.reading import (
    ALL_BUT_STRAYS,
    NEARLY_ALL,
    ROW_NUMBERS,
    Ambiguous,
    listed,
    unlisted,
)
from fracgui._data.sheet import Cell
from fracgui._data.table import MOST_COLUMNS, SAMPLE, Layout, folded, spread
from fracgui._errors import InputError, quoted

_TIME_NAMES = re.compile(
    r"(t|n|time|zeit|days?|tag|jour|giorno|dia|weeks?|woche|step|month|year)\b.*"
)
_DATE_NAMES = re.compile(r"date|datum|data|fecha|day|日期")
_EXCEL_ZERO = date(1899, 12, 30).toordinal()
_FINER = 1.5  # times as many distinct values
_DATED = 0.3  # of the rows; the others may be blank under merged cells, or notes
_EXCEL_FIRST = 20_000  # the day number of 1954; smaller numbers are likelier to count days
_EXCEL_LAST = 80_000  # that of 2119
_MOST_MONTHS = 2400  # two centuries; more distinct cells are not months


def is_time_name(name: str) -> bool:
    return _is_usual_name(name) or bool(part_named(name))


def _is_usual_name(name: str) -> bool:
    return bool(_TIME_NAMES.fullmatch(folded(name)) or _DATE_NAMES.fullmatch(folded(name)))


def with_row_times(layout: Layout) -> Layout:
    parts = date_parts.named_parts(layout, layout.first_columns())
    if layout.reading.time:
        return _as_given(layout, parts)
    column = _date_column(layout)
    finest = date_parts.finest(parts)
    needed = 0 if column is None else _FINER * _variety(layout, [column])
    are_finer = _variety(layout, finest.values()) > needed
    if are_finer and (joined := date_parts.with_parts(layout, finest)):
        return joined
    if column is not None:
        return _with_column(layout, column, parts)
    column = _counter_column(layout)
    _ask_about_repeated_years(layout, column)
    if column is not None:
        return _with_column(layout, column, parts)
    return _by_first_column(layout)


def _as_given(layout: Layout, parts: Parts) -> Layout:
    text = layout.reading.time
    if text == ROW_NUMBERS and text not in layout.names:
        return _counting_rows(layout)
    is_one = folded(text) in map(folded, layout.names)
    columns = [layout.position(name) for name in ([text] if is_one else unlisted(text))]
    columns = list(dict.fromkeys(columns))
    if not 1 <= len(columns) <= 3:
        raise InputError("the time is in one, two or three columns")
    if len(columns) == 1:
        own = {
            part: j for part, j in parts.items() if j == columns[0] and part in periods.IN_A_YEAR
        }
        if own and "year" in parts and _variety(layout, [parts["year"]]) > 1:
            own["year"] = parts["year"]
        return date_parts.with_parts(layout, own) or _with_column(layout, columns[0], parts)
    dated = [j for j in columns if _date_share(layout, j) > _DATED]
    years = [j for j in columns if date_parts.holds_years(layout, j)]
    if len(columns) == 2 and dated and years and dated != years:
        return _with_column(layout, dated[0], {"year": years[0]})
    if joined := date_parts.with_parts(layout, date_parts.given_parts(layout, columns)):
        return joined
    raise InputError(f"the columns {quoted(text)} make no dates; name the one that counts time")


def _with_column(layout: Layout, column: int, parts: Parts) -> Layout:
    cells, which = layout.in_file_order(column)
    heading = layout.names[column]
    layout = replace(layout, time_columns=(column,)).settled(time=heading)
    if "year" in parts and parts["year"] != column and dates.lack_years(cells):
        return _with_year_column(layout, cells, which, parts["year"])
    found = with_named_times(layout, cells, heading, _date_share(layout, column) > _DATED)
    found = found or _with_numbers(layout, cells, heading)
    return replace(found, times=found.times[which])


def with_named_times(
    layout: Layout, cells: Sequence[Cell], heading: str, may_be_dates: bool
) -> Layout | None:
    """A time for each cell, if they are dates or name periods."""
    if codes.are_codes(cells[:2000], heading):
        return periods.with_codes(layout, cells, heading)
    if months := periods.with_short_years(layout, cells[:_MOST_MONTHS], heading):
        return months if len(cells) <= _MOST_MONTHS else None
    if not may_be_dates or all(codes.season_in(cell) for cell in cells if dates.readings(cell)):
        return None
    days, order = dates.resolve(cells, layout.reading)
    times = np.array([day.toordinal() if day else np.nan for day in days])
    return layout.with_dates(times).settled(dates=order) if any(days) else None


def _with_year_column(layout: Layout, cells: list[Cell], which: Array, year: int) -> Layout:
    """Dates such as 3 March, beside a column of years."""
    days, order = dates.without_years(cells, layout.reading)
    pairs = np.array([(day.month, day.day) if day else (np.nan, np.nan) for day in days])[which]
    times = date_parts.days_of(date_parts.years_of(layout, year), pairs[:, 0], pairs[:, 1])
    columns = (year, *layout.time_columns)
    layout = replace(layout, time_columns=columns).with_dates(times)
    return layout.settled(time=listed(layout.names[j] for j in columns), dates=order)


def _with_numbers(layout: Layout, cells: list[Cell], heading: str) -> Layout:
    values = np.array([codes.counter_in(cell) for cell in cells], float)
    if numbers.proven_style(cells[:2000]) == "comma":
        values = np.array([numbers.readings(cell).get("comma", np.nan) for cell in cells])
    known = values[np.isfinite(values)]
    layout = layout.settled(dates="")
    is_named = _DATE_NAMES.search(folded(heading)) or part_named(heading) in ("week", "month")
    if is_named and len(known) and _EXCEL_FIRST < known.min() < _EXCEL_LAST:
        return layout.with_dates(
            np.where(values < _EXCEL_LAST, np.floor(values) + _EXCEL_ZERO, np.nan)
        )
    return replace(layout, times=values)


def _counting_rows(layout: Layout) -> Layout:
    return replace(layout, times=np.arange(float(len(layout.rows))))


def _date_share(layout: Layout, column: int) -> float:
    cells = layout.sheet.column(column, spread(layout.rows, SAMPLE))
    return sum(bool(dates.readings(layout.sheet.cells[code])) for code in cells) / len(cells)


def _variety(layout: Layout, columns: Iterable[int]) -> int:
    """How many distinct values some columns have together."""
    rows = np.union1d(layout.rows[: 10 * SAMPLE], spread(layout.rows, 10 * SAMPLE))
    return len(set(zip(*(layout.sheet.column(j, rows).tolist() for j in columns), strict=True)))


def _date_column(layout: Layout) -> int | None:
    """Of several, the first that varies: another may be the day of publication.

    Codes of weeks or months serve where no dates are as fine.
    """
    dated = []
    coded = []
    timed = [j for j, name in enumerate(layout.names[:MOST_COLUMNS]) if is_time_name(name)]
    for j in layout.first_columns():
        head = layout.sheet.column(j, layout.rows[:SAMPLE])
        cells = [*layout.sample(j), *(layout.sheet.cells[code] for code in np.unique(head))]
        may_be_coded = j in timed or (j == 0 and not timed) or not layout.is_numeric(j)
        if may_be_coded and codes.are_codes(cells, layout.names[j]):
            coded.append(j)
        elif _date_share(layout, j) > _DATED and not all(map(codes.season_in, layout.sample(j))):
            dated.append(j)
        elif _has_short_years(cells):
            coded.append(j)
    best = min(dated, key=lambda j: len(layout.distinct(j, SAMPLE)) < 3, default=None)
    for j in coded:
        if best is None or _variety(layout, [j]) > _FINER * _variety(layout, [best]):
            best = j
    return best


def _has_short_years(cells: list[Cell]) -> bool:
    return sum(bool(codes.month_and_number(cell)) for cell in cells) > len(cells) / 2


def _counters(layout: Layout, column: int) -> Array:
    """The first numbers of a column."""
    cells = layout.sheet.column(column, layout.rows[: 10 * SAMPLE])
    counts = np.array([codes.counter_in(layout.sheet.cells[code]) for code in cells], float)
    return counts[np.isfinite(counts)]


def _counter_column(layout: Layout) -> int | None:
    """The first with a name for time, but not the year if another counts on within it."""
    names = layout.names[:MOST_COLUMNS] if len(layout.names) > 1 else ()
    named = [j for j, name in enumerate(names) if is_time_name(name) and len(_counters(layout, j))]
    named.sort(key=lambda j: not _is_usual_name(names[j]))
    if not named or not date_parts.holds_years(layout, named[0]):
        return next(iter(named), None)
    for j in named[1:]:
        steps = np.diff(_counters(layout, j))
        is_steady = (
            max(np.mean(steps >= 0), np.mean(steps <= 0)) > ALL_BUT_STRAYS if len(steps) else False
        )
        if is_steady and _variety(layout, [j]) > _FINER * _variety(layout, named[:1]):
            return j
    return named[0]


def _ask_about_repeated_years(layout: Layout, column: int | None) -> None:
    """Summing a year's rows would be wrong if a heading that is not known numbers its weeks."""
    columns = layout.first_columns()
    for year in columns if column is None else [column]:
        if not date_parts.holds_years(layout, year):
            continue
        _refuse_unread_parts(layout, year)
        for j in (j for j in (year + 1, year - 1) if j in columns):
            counts = _counters(layout, j)
            is_finer = _variety(layout, [year, j]) > _variety(layout, [year])
            if is_finer and codes.runs_in_steps(counts) and 1 <= counts.min() <= counts.max() <= 53:
                names = (layout.names[year], layout.names[j])
                raise Ambiguous(
                    f"{quoted(names[1])} may number the weeks or months of {quoted(names[0])}",
                    "time",
                    f"{listed(names)}|{listed(names[:1])}",
                )


def _refuse_unread_parts(layout: Layout, year: int) -> None:
    for j, name in enumerate(layout.names[:MOST_COLUMNS]):
        part = "" if is_abbreviation(name) else part_named(name)
        if part in periods.IN_A_YEAR and _variety(layout, [year, j]) > _variety(layout, [year]):
            raise InputError(
                f"the cells of {quoted(name)} are not read as {part}s; "
                f"number them from 1 to {periods.IN_A_YEAR[part]} in the file"
            )


def _by_first_column(layout: Layout) -> Layout:
    """It holds the times if it is evenly spaced, or if it is the x of a rising list of points."""
    if len(layout.names) == 1:
        return _counting_rows(layout)
    steps = np.diff(_counters(layout, 0)[:SAMPLE])
    if len(steps) and steps[0] != 0 and np.allclose(steps, steps[0]):
        return _with_column(layout, 0, {})
    is_x = not layout.reading.header or folded(layout.names[0]) == "x"
    if is_x and len(steps) and np.mean(steps > 0) >= NEARLY_ALL:
        found = _with_column(layout, 0, {})
        return found.remarking("the first column is taken as the time", "time")
    raise Ambiguous("no column has dates or day numbers", "time", f"COLUMN|{ROW_NUMBERS}")
