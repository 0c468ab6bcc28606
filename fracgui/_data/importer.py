"""From a table to the series that the user asks for, with its arithmetic."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from pathlib import Path
from typing import cast

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._data.extraction import long_series, matching, selected, wide_series
from fracgui._data.layout import find_layout
from fracgui._data.notes import Notes
from fracgui._data.reading import Progress, Reading
from fracgui._data.series import DatedBy, Period, Series
from fracgui._data.sheet import read_sheet, text_of
from fracgui._data.table import Layout, folded
from fracgui._errors import InputError, quoted, suggestion
from fracgui._files import read_bytes
from fracgui._model.lexer import EquationError
from fracgui._model.native import Program
from fracgui._model.parser import free_names, parse_expression
from fracgui._watch import unwatched

WHOLE_TABLE = "value"
"""In a wide table, the column name that means every row that passes the filter."""

_GAP = 1.5  # times the usual distance: nearer to two periods than to one


@dataclass(frozen=True)
class Request:
    """`column` may be an expression. `first` and `last` are dates or numbers, as text."""

    column: str
    where: tuple[tuple[str, str], ...] = ()
    convert: str = ""  # "daily", "increase" or "cumulative"
    average: int = 1
    first: str = ""
    last: str = ""


@dataclass(frozen=True, eq=False)
class Imported:
    """Oldest first. If `dated`, the times are ordinals of dates."""

    times: Array
    values: Array
    dated: bool
    notes: Notes
    period: Period = ""
    dated_by: DatedBy = "name"

    def as_series(self, name: str, credit: str) -> Series:
        zero = self.times[0] if self.dated else 0
        start = date.fromordinal(int(zero)) if self.dated else None
        t = self.times - zero
        partial = t[np.isin(self.times, list(self.notes.partial))]
        times, values, gaps = (tuple(each.tolist()) for each in (t, self.values, partial))
        return Series(name, times, values, start, credit, self.period, self.dated_by, gaps)


def read_series(path: Path, reading: Reading, request: Request) -> Imported:
    """All the steps at once, for work that nobody watches."""
    sheet = read_sheet(read_bytes(path, _limits.DATA_BYTES), reading, unwatched)
    return extract(find_layout(sheet, reading), request, unwatched)


def extract(
    layout: Layout, request: Request, progress: Progress, known: Sequence[Series] = ()
) -> Imported:
    """An expression may also use the `known` series, which joins separate files."""
    reader = _Reader(layout, request, progress, known)
    times, values = reader.evaluate(request.column)
    data = Imported(times, values, layout.dated, reader.notes)
    if layout.reading.period not in ("", "day"):
        period = cast(Period, layout.reading.period)
        data = replace(data, period=period, dated_by=cast(DatedBy, layout.reading.dated_by))
    return _transformed(_converted(data, request.convert), request)


def offered_columns(layout: Layout) -> list[str]:
    if layout.is_wide:
        return [WHOLE_TABLE]
    return [layout.names[j] for j in layout.other_columns()[:300] if layout.is_numeric(j)]


class _Reader:
    def __init__(
        self, layout: Layout, request: Request, progress: Progress, known: Sequence[Series]
    ) -> None:
        self._layout = layout
        self._request = request
        self._progress = progress
        self._known = {folded(s.name): s for s in known if (s.start is not None) == layout.dated}
        self._chosen = selected(layout, request.where)
        self.notes = Notes(remarks=list(layout.remarks))

    def evaluate(self, text: str) -> tuple[Array, Array]:
        """One name, or an expression over names at the times that all of them have."""
        names = {folded(name): name for name in (*self._known, *self._own_names()) if folded(name)}
        text = text.strip()
        if folded(text) in names or not re.search(r"[-+−*/^(·×=]", text):
            return self._named(text, alone=True)
        used: list[str] = []

        def stand_in(match: re.Match[str]) -> str:
            used.append(names[match[1]])
            return f" column_{len(used) - 1} "

        usable = sorted(
            (n for n in names if not n.replace(".", "").isdigit()), key=len, reverse=True
        )
        pattern = rf"""(?<!\w)["`]?({"|".join(map(re.escape, usable[:5000]))})["`]?(?!\w)"""
        formula = re.sub(r"^[^=<>!]+=(?!=)", "", folded(text))
        try:
            tree = parse_expression(re.sub(pattern, stand_in, formula) if usable else formula)
        except EquationError as error:
            raise InputError(
                f"{quoted(text)} is neither a column nor an expression ({error.cause})"
            ) from None
        inputs = [f"column_{i}" for i in range(len(used))]
        unknown = [leaf.name for leaf in free_names(tree) if leaf.name not in inputs]
        if unknown or not used:
            name = unknown[0] if unknown and used else text
            raise InputError(f"there is no column {quoted(name)}{suggestion(name, names.values())}")
        parts = [self._named(name, alone=False) for name in used]
        times = reduce(np.intersect1d, (t for t, _ in parts))
        columns = np.column_stack([v[np.searchsorted(t, times)] for t, v in parts])
        values = Program([tree], inputs)(columns, t=times - times[:1])[:, 0]
        return times[np.isfinite(values)], values[np.isfinite(values)]

    def _own_names(self) -> list[str]:
        layout = self._layout
        if not layout.is_wide:
            return list(layout.names)
        labels = (j for j in layout.other_columns() if not layout.is_numeric(j))
        return [WHOLE_TABLE, *(text_of(cell) for j in labels for cell in layout.distinct(j))]

    def _named(self, name: str, alone: bool) -> tuple[Array, Array]:
        layout = self._layout
        own = self._own_names()
        is_own = folded(name) in map(folded, own)
        if not is_own and folded(name) in self._known:
            series = self._known[folded(name)]
            times, values = series.arrays(date.min)
            if series.start is not None:  # day numbers count date.min as 1
                times = times + 1
            return times, values
        if not layout.is_wide:
            return long_series(
                layout, layout.position(name), self._chosen, self.notes, self._progress
            )
        # A wide table has one column of values, so a name picks rows, or else only names them.
        chosen = self._chosen
        if is_own and folded(name) != WHOLE_TABLE:
            column = next(
                j for j in layout.other_columns()[::-1] if matching(layout, j, [name]).any()
            )
            chosen = chosen & matching(layout, column, [name])
        elif not is_own and layout.times.ndim == 2:
            return self._part_of_grid(name, alone)
        elif not is_own and not (alone and self._request.where):
            raise InputError(f"no row is called {quoted(name)}{suggestion(name, own)}")
        return wide_series(layout, chosen, self.notes, self._progress)

    def _part_of_grid(self, name: str, alone: bool) -> tuple[Array, Array]:
        """With years one way and weeks or months the other, a name may pick one column or row."""
        layout = self._layout
        chosen = self._chosen
        titles = [folded(layout.names[j]) for j in layout.time_columns]
        years = [
            rows for j in layout.other_columns() if (rows := matching(layout, j, [name])).any()
        ]
        if folded(name) in titles:
            k = titles.index(folded(name))
            columns = layout.time_columns[k : k + 1]
            layout = replace(layout, times=layout.times[:, k : k + 1], time_columns=columns)
        elif years:
            chosen = chosen & years[0]
        elif not (alone and self._request.where):
            known = suggestion(name, self._own_names())
            raise InputError(f"no row or column is called {quoted(name)}{known}")
        return wide_series(layout, chosen, self.notes, self._progress)


def _converted(data: Imported, convert: str) -> Imported:
    times = data.times
    if convert == "cumulative":  # each total then includes the whole of its period
        dated_by = "name" if data.dated_by == "start" else data.dated_by
        return replace(data, values=np.cumsum(data.values), dated_by=dated_by)
    if not convert:
        return data
    rises = np.diff(data.values)
    gaps = np.diff(times)
    if convert == "daily":  # a rise over a gap is shared among its days
        if data.period and data.dated:
            data.notes.remark(f"the values are per day, not per {data.period}", "convert")
        return replace(data, times=times[1:], values=rises / gaps, period="", dated_by="name")
    follows = gaps < _GAP * np.quantile(gaps, 0.5, method="lower") if len(gaps) else gaps > 0
    if not follows.all():
        data.notes.remark(f"{(~follows).sum():,} of the values are left out: they follow a gap")
    dated_by = "end" if data.dated_by == "start" else data.dated_by  # totals as of their dates
    return replace(data, times=times[1:][follows], values=rises[follows], dated_by=dated_by)


def _transformed(data: Imported, request: Request) -> Imported:
    times = data.times
    values = data.values
    if request.average < 1:
        raise InputError("a moving average needs at least one day")
    if request.average > 1:  # centred, over the values that there are
        low = np.searchsorted(times, times - request.average // 2)
        high = np.searchsorted(times, times + (request.average - 1) // 2, side="right")
        sums = np.append(0, np.cumsum(values))
        values = (sums[high] - sums[low]) / (high - low)
    first = _bound(request.first, data.dated, -np.inf)
    last = _bound(request.last, data.dated, np.inf)
    inside = (times >= first) & (times <= last) & np.isfinite(values)
    if not inside.any():
        where = " in this window" if request.first or request.last else ""
        raise InputError(f"no values are left{where}")
    return replace(data, times=times[inside], values=values[inside])


def _bound(text: str, dated: bool, default: float) -> float:
    if not (text := text.strip()):
        return default
    try:
        return date.fromisoformat(text).toordinal() if dated else float(text)
    except ValueError:
        wanted = "a date such as 2020-03-01" if dated else "a number"
        raise InputError(f"{quoted(text)} is not {wanted}") from None
