"""One series out of a table: filtered, read as numbers, and summed over regions."""

from collections.abc import Mapping, Sequence

import numpy as np

from fracgui._arrays import Array
from fracgui._data import numbers
from fracgui._data.notes import Notes, time_text
from fracgui._data.reading import Ambiguous, Progress
from fracgui._data.sheet import text_of
from fracgui._data.table import MOST_COLUMNS, Layout, folded, spread
from fracgui._data.totals import in_place_of_parts, named_totals, sums_among
from fracgui._errors import InputError, quoted, suggestion

Filter = Sequence[tuple[str, str]]

_WHOLE_ROW = -1  # as a column of labels: each row of a wide table has its own
_MOST_NAMED = 5


def matching(layout: Layout, column: int, wanted: Sequence[str]) -> Array:
    """Which rows have one of the wanted values in a column."""
    codes = layout.sheet.column(column, layout.rows)
    names = {folded(value) for value in wanted}
    present = np.flatnonzero(np.bincount(codes))
    return np.isin(codes, [c for c in present if folded(text_of(layout.sheet.cells[c])) in names])


def selected(layout: Layout, where: Filter) -> Array:
    """Which rows pass. Conditions on one column are alternatives."""
    chosen = np.ones(len(layout.rows), bool)
    for column in {layout.position(name) for name, _ in where}:
        passing = np.zeros(len(layout.rows), bool)
        for value in (value for name, value in where if layout.position(name) == column):
            if not (rows := matching(layout, column, [value])).any():
                known = suggestion(value, map(text_of, layout.distinct(column)[:5000]))
                raise InputError(
                    f"no row has {quoted(value)} in {quoted(layout.names[column])}{known}"
                )
            passing |= rows
        chosen &= passing
    if not chosen.any():
        raise InputError("no row meets all the conditions at once")
    return chosen


def long_series(
    layout: Layout, column: int, chosen: Array, notes: Notes, progress: Progress
) -> tuple[Array, Array]:
    timed = np.isfinite(layout.times)
    notes.leave_out(layout, layout.rows[chosen & ~timed], "no date or time")
    if not (chosen & timed).any():
        raise InputError(f"these rows have no dates or times in {quoted(layout.reading.time)}")
    rows = layout.rows[chosen & timed]
    times = layout.times[chosen & timed]
    # More cells than the header has would shift the columns, as an unquoted 1,234 does.
    overflowing = layout.sheet.column(len(layout.names), rows) != 0
    if overflowing.any():
        line = layout.sheet.lines[rows[overflowing][0]]
        raise InputError(
            f"line {line} has more cells than the header; is a separator inside a value?"
        )
    codes = layout.sheet.column(column, rows)
    values = _as_numbers(layout, codes, [column], notes, progress)
    missing = np.isnan(values)
    notes.leave_out(
        layout, rows[missing], f"no number in {quoted(layout.names[column])}", codes[missing]
    )
    if missing.all():
        raise InputError(f"the column {quoted(layout.names[column])} has no numbers in these rows")
    kept = _without_doubles(layout, rows, times, values, column, notes)
    return _summed(layout, times[kept], values[kept], notes)


def wide_series(
    layout: Layout, chosen: Array, notes: Notes, progress: Progress
) -> tuple[Array, Array]:
    rows = layout.rows[chosen]
    codes = np.column_stack([layout.sheet.column(j, rows) for j in layout.time_columns])
    values = _as_numbers(layout, codes, list(layout.time_columns[-40:]), notes, progress)
    times = np.broadcast_to(layout.times, (len(chosen), values.shape[1]))[chosen]
    untimed = np.isnan(times).all(axis=1)
    notes.leave_out(layout, rows[untimed], "no date or time")
    empty = np.isnan(values).all(axis=1)
    notes.leave_out(layout, rows[empty & ~untimed], "no numbers")
    kept = ~empty & ~untimed
    if not kept.any():
        raise InputError("these rows have no numbers")
    kept[kept] = ~_wide_totals(layout, rows[kept], times[kept], values[kept], notes)
    times = times[kept]
    values = values[kept]
    if layout.times.ndim == 1:
        times, values = _one_column_per_time(layout, values)
        for time in np.setdiff1d(times[0], times[0, np.isfinite(values).any(axis=0)])[:20]:
            notes.remark(f"{time_text(time, layout.dated)} left out, no number")
    timed = np.isfinite(times)
    return _summed(layout, times[timed], values[timed], notes)


def _wide_totals(layout: Layout, rows: Array, times: Array, values: Array, notes: Notes) -> Array:
    totals = np.zeros(len(rows), bool)
    if len(rows) < 2 or layout.reading.totals == "keep":
        return totals
    others = layout.other_columns()[:MOST_COLUMNS]
    totals = named_totals(layout, rows, others)
    totals &= not totals.all()
    notes.leave_out(layout, rows[totals], "a total of other rows")
    rows = rows[~totals]
    labels = {j: layout.sheet.column(j, rows) for j in others if not layout.is_numeric(j)}
    labels[_WHOLE_ROW] = layout.sheet.lines[rows]
    columns = spread(np.arange(values.shape[1]), 60)
    each = {j: np.repeat(codes, len(columns)) for j, codes in labels.items()}
    sample = np.ix_(~totals, columns)
    sums = _sums(layout, times[sample].ravel(), values[sample].ravel(), each, notes)
    totals[~totals] = sums[:: len(columns)]
    return totals


def _sums(
    layout: Layout, times: Array, values: Array, labels: Mapping[int, Array], notes: Notes
) -> Array:
    """Which values are sums of others, whatever they are called."""
    sums = np.zeros(len(times), bool)
    doubted = sums.copy()
    remarks = []
    for found in sums_among(times, values, labels):
        rows = found.rows(labels)
        if not (rows & ~sums & ~doubted).any():
            continue
        name = f"line {found.code}"
        if found.column != _WHOLE_ROW:
            label = text_of(layout.sheet.cells[found.code])
            name = f"{quoted(label)} in {quoted(layout.names[found.column])}"
        if found.is_certain or layout.reading.totals == "drop":
            sums |= rows
            remarks.append(f"{name} is the sum of the others, so it is not added to them")
        else:
            doubted |= rows
            remarks.append(f"{name} is added in, though it may be the sum of the others")
    for remark in remarks[:_MOST_NAMED]:
        notes.remark(remark, "totals")
    if remarks[_MOST_NAMED:]:
        notes.remark(f"{len(remarks) - _MOST_NAMED:,} more equal the sum of others", "totals")
    return sums


def _one_column_per_time(layout: Layout, values: Array) -> tuple[Array, Array]:
    """Columns with one date are added up, or each row's last number among them is kept."""
    distinct, which = np.unique(layout.times, return_inverse=True)
    repeats = layout.reading.repeats
    if len(distinct) == len(which) or repeats == "sum":
        return np.broadcast_to(layout.times, values.shape), values
    if not repeats:
        raise Ambiguous("two columns have the same date", "repeats", "sum|last")
    last = np.full((len(values), len(distinct)), np.nan)
    for place, column in zip(which, values.T, strict=True):
        last[:, place] = np.where(np.isnan(column), last[:, place], column)
    return np.broadcast_to(distinct, last.shape), last


def _as_numbers(
    layout: Layout, codes: Array, columns: list[int], notes: Notes, progress: Progress
) -> Array:
    present, which = np.unique(codes, return_inverse=True)
    values = np.full(len(present), np.nan)
    style = layout.reading.decimal
    for i, code in enumerate(present.tolist()):
        if i % 2000 == 0:
            progress(i / len(present))
        cell = layout.sheet.cells[code]
        if numbers.is_count(cell):
            values[i] = float(cell)
            continue
        if not style and numbers.is_ambiguous(cell):
            style = _style(layout, columns, str(cell))
        found = numbers.readings(cell)
        if len(found) == 1 and not layout.reading.decimal:
            notes.decimal = notes.decimal or next(iter(found))
            values[i] = next(iter(found.values()))
        else:
            values[i] = found.get(style or "point", np.nan)
    notes.decimal = style or notes.decimal
    return values[which].reshape(codes.shape)


def _style(layout: Layout, columns: list[int], example: str) -> str:
    """By the column itself, then the other columns, then the separator, then the numbers' size."""
    own = [cell for j in columns for cell in layout.distinct(j, 20_000)]
    others = (cell for j in layout.other_columns()[:100] for cell in layout.distinct(j, 2000))
    by_separator = "point" if layout.reading.separator == "comma" else ""
    style = numbers.proven_style(own) or numbers.proven_style(others) or by_separator
    if style := style or numbers.style_by_size(own):
        return style
    low, high = sorted(numbers.readings(example).values(), key=abs)
    raise Ambiguous(
        f"the number {quoted(example)} is ambiguous: {low:g} or {high:g}", "decimal", "point|comma"
    )


def _without_doubles(
    layout: Layout, rows: Array, times: Array, values: Array, column: int, notes: Notes
) -> Array:
    """Which rows to add up: those of one time that differ in a label, such as the province."""
    kept = np.ones(len(rows), bool)
    _, which, counts = np.unique(times, return_inverse=True, return_counts=True)
    if counts.max() == 1:
        return kept
    others = [j for j in layout.other_columns()[:MOST_COLUMNS] if j != column]
    texts = [j for j in others if not layout.is_numeric(j)]
    labels = {}
    group = which
    for j in texts + [j for j in others if j not in texts]:
        codes = layout.sheet.column(j, rows)
        is_label = (
            j in texts or 1 < np.count_nonzero(np.bincount(codes)) <= counts.max() < len(rows) / 2
        )
        if is_label and group.max() + 1 < len(rows):
            labels[j] = codes
            group = np.unique(group.astype(np.int64) << 32 | codes, return_inverse=True)[1]

    def have_parts(totals: Array) -> Array:
        """A total stays where no other row has a number."""
        return totals & (np.bincount(which, kept & ~totals & np.isfinite(values)) > 0)[which]

    if layout.reading.totals != "keep":
        named = named_totals(layout, rows, texts)
        kept = ~have_parts(named)
        sums = np.zeros(len(rows), bool)
        unnamed = {j: codes[~named] for j, codes in labels.items()}
        sums[~named] = _sums(layout, times[~named], values[~named], unnamed, notes)
        kept = in_place_of_parts(which, values, kept & ~have_parts(sums))
        notes.leave_out(layout, rows[named & ~kept], "a total of other rows")
    summed = [quoted(layout.names[j]) for j, codes in labels.items() if np.ptp(codes[kept])]
    if summed:
        notes.remark(f"the sums run over {' and '.join(summed[:_MOST_NAMED])}")
    if layout.reading.repeats == "sum":
        return kept
    places = np.flatnonzero(kept & np.isfinite(values))
    last = np.zeros(group.max() + 1, np.int64)
    np.maximum.at(last, group[places], places)
    earlier = places[last[group[places]] != places]
    differing = earlier[values[earlier] != values[last[group[earlier]]]]
    if len(differing) and not layout.reading.repeats:
        i = differing[0]
        first, second = layout.sheet.lines[[rows[i], rows[last[group[i]]]]]
        when = time_text(times[i], layout.dated)
        message = f"lines {first} and {second} give different values for {when}"
        raise Ambiguous(message, "repeats", "sum|last")
    notes.leave_out(layout, rows[earlier], "repeated further down")
    kept[earlier] = False
    return kept


def _summed(layout: Layout, times: Array, values: Array, notes: Notes) -> tuple[Array, Array]:
    distinct, which = np.unique(times, return_inverse=True)
    present = np.isfinite(values)
    counts = np.bincount(which)
    given = np.bincount(which, present)
    if given.max() > 1:
        notes.remark(f"up to {given.max():,.0f} rows are summed at each time")
    partial = distinct[(given > 0) & (given < counts)].tolist()
    if partial:
        notes.partial.update(partial)
        listed = ", ".join(time_text(time, layout.dated) for time in partial[:_MOST_NAMED])
        more = f" and {len(partial) - _MOST_NAMED:,} more" if partial[_MOST_NAMED:] else ""
        text = f"the sum is partial for {listed}{more}: some of its rows have no number"
        notes.remark(text, is_urgent=True)
    return distinct[given > 0], np.bincount(which, np.where(present, values, 0))[given > 0]
