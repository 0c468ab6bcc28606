"""Reading a file for the import dialog, off the GUI thread and no more often than needed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from fracgui._data.importer import Imported, Request, extract, offered_columns
from fracgui._data.layout import find_table, with_times
from fracgui._data.reading import Reading
from fracgui._data.series import Series
from fracgui._data.sheet import Sheet, read_sheet, text_of
from fracgui._data.table import Layout
from fracgui._errors import InputError
from fracgui._plots.description import Axis, Layer, Line, Plot, Points
from fracgui._watch import Watch

_MOST_VALUES = 5000
_MOST_POINTS = 600


@dataclass
class Preview:
    """As far as the reading got. `problem` is what stopped it."""

    reading: Reading
    sheet: Sheet | None = None
    layout: Layout | None = None
    names: tuple[str, ...] = ()  # of the columns, known even if the times are not
    columns: list[str] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)  # of the columns to filter by
    request: Request | None = None
    is_guessed: bool = False  # whether the request named no column, and got the first
    data: Imported | None = None
    problem: InputError | None = None

    def plots(self) -> tuple[Plot, ...]:
        if self.data is None:
            return ()
        times = self.data.times
        values = self.data.values
        epoch = date.fromordinal(int(times[0])) if self.data.dated else None
        is_partial = np.isin(times, list(self.data.notes.partial))
        times = times - times[0] if epoch else times
        layers: list[Layer] = [Line(times, values, ordered=True, thin=True)]
        if len(times) <= _MOST_POINTS:
            layers.append(Points(times, values, size=4))
        if is_partial.any():
            layers.append(Points(times[is_partial], values[is_partial], colour=1, size=8))
        return (Plot(Axis(("date" if epoch else "t",), epoch=epoch), Axis(), tuple(layers)),)


def make_preview(
    content: Callable[[], bytes],
    earlier: Preview | None,
    reading: Reading,
    request: Request,
    filters: list[str],
    known: tuple[Series, ...],
    watch: Watch,
) -> Preview:
    preview = Preview(reading, is_guessed=not request.column)
    try:
        if earlier and earlier.sheet and _source(earlier.reading) == _source(reading):
            preview.sheet = earlier.sheet
        else:
            preview.sheet = read_sheet(content(), reading, lambda done: watch(0.8 * done))
        reuse = earlier.layout if earlier and earlier.reading == reading else None
        table = reuse or find_table(preview.sheet, reading)
        preview.names = table.names
        preview.layout = layout = reuse or with_times(table)
        preview.columns = offered_columns(layout)
        for name in filter(layout.names.__contains__, filters):
            cells = layout.distinct(layout.position(name))[:_MOST_VALUES]
            preview.values[name] = sorted(map(text_of, cells))
        preview.request = replace(request, column=request.column or next(iter(preview.columns), ""))
        preview.data = extract(layout, preview.request, lambda done: watch(0.8 + 0.2 * done), known)
    except InputError as error:
        preview.problem = error
    return preview


def _source(reading: Reading) -> tuple[str, ...]:
    return reading.encoding, reading.separator, reading.sheet
