"""The importer's guesses as drop-downs, each of which the user can overrule."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtWidgets import QGridLayout

from fracgui._data.reading import ROW_NUMBERS, Reading, listed, unlisted
from fracgui._data.sheet import SEPARATORS
from fracgui._gui.dialogs.import_preview import Preview
from fracgui._gui.widgets import Choice, line_label, tip

_ENCODINGS = (
    "utf-8 utf-16 cp1252 cp1250 cp1251 cp1253 cp1254 cp1256 gb18030 big5 cp932 cp949 mac-roman"
)
_PERIODS = ("day", "week", "month", "quarter", "year")
_GUESSES: dict[str, tuple[str, dict[Any, str]]] = {
    "sheet": ("Sheet", {}),
    "encoding": ("Encoding", {name: name for name in _ENCODINGS.split()}),
    "separator": ("Separator", {name: name for name in SEPARATORS}),
    "header": ("Header", {0: "none"} | {line: f"line {line}" for line in range(1, 61)}),
    "layout": ("Dates run", {"long": "down", "wide": "across"}),
    "decimal": ("Numbers", {"point": "1,234.5", "comma": "1.234,5"}),
    "repeats": ("Repeated dates", {"sum": "add them up", "last": "keep the last"}),
    "totals": ("Total rows", {"drop": "leave out", "keep": "add them in"}),
    "time": ("Time column", {ROW_NUMBERS: "(count the rows)"}),
    "second": ("Joined with", {}),
    "third": ("And with", {}),
    "dates": ("Dates", {"dmy": "day first", "mdy": "month first", "ymd": "year first"}),
    "year": ("First year", {year: str(year) for year in range(2040, 1799, -1)}),
    "weeks": ("Weeks", {"iso": "ISO", "cdc": "CDC"}),
    "period": ("A value per", {name: name for name in _PERIODS}),
    "dated_by": ("Dated by its", {"start": "start", "end": "end"}),
}
_TIME_KEYS = ("time", "second", "third")
_IN_A_ROW = 8


def title_of(choice: str) -> str:
    """What the dialog calls a choice of the reading or of the request."""
    return f"“{_GUESSES[choice][0]}”" if choice in _GUESSES else "“Values”"


class Guesses(dict[str, Choice]):
    """By the field of the `Reading`. Its `time` is spread over three."""

    def __init__(self) -> None:
        super().__init__({key: Choice(title) for key, (title, _) in _GUESSES.items()})

    def grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for i, (key, choice) in enumerate(self.items()):
            row, column = divmod(i, _IN_A_ROW)
            grid.addWidget(line_label(_GUESSES[key][0]), 2 * row, column)
            grid.addWidget(choice, 2 * row + 1, column)
            grid.setColumnStretch(column, 1)
        return grid

    def reading(self) -> Reading:
        chosen = {key: choice.currentData() for key, choice in self.items()}
        times = [name for key in _TIME_KEYS if (name := chosen.pop(key))]
        chosen["time"] = times[0] if len(times) == 1 else listed(times) if times else None
        return Reading(**{key: value for key, value in chosen.items() if value is not None})

    def show(self, preview: Preview) -> None:
        """Offer the file's sheets and columns, and say what each guess came to."""
        layout = preview.layout
        sheet = preview.sheet
        reading = layout.reading if layout else sheet.reading if sheet else preview.reading
        found = vars(reading) | {"second": "", "third": ""}
        found["decimal"] = preview.data.notes.decimal if preview.data else ""
        if reading.time not in preview.names:
            found |= zip(_TIME_KEYS, unlisted(reading.time), strict=False)
        if reading.dated_by == "name":
            found["dated_by"] = "start"
        own = dict.fromkeys(_TIME_KEYS, preview.names[:300])
        own["sheet"] = sheet.sheets if sheet else ()
        for key, choice in self.items():
            options = _GUESSES[key][1] | {name: name for name in own.get(key, ())}
            guess = options.get(found[key], found[key]) if choice.currentData() is None else ""
            pairs = ((text, value) for value, text in options.items())
            offer(choice, f"Auto: {guess}" if guess else "Auto", pairs, choice.currentData())
            choice.setToolTip(tip(choice.currentText()))
        for key in _TIME_KEYS[1:]:
            self[key].setEnabled(bool(self["time"].currentData() or self[key].currentData()))


def offer(choice: Choice, nothing: str, options: Iterable[Any], current: Any) -> None:
    choice.offer([(nothing, None), *options], current)
    choice.setCurrentIndex(max(0, choice.currentIndex()))
