"""Importing case data, with a preview in which every guess can be corrected."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import (
    QFormLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
)

from fracgui._data.importer import Request
from fracgui._data.reading import Ambiguous
from fracgui._data.sheet import text_of
from fracgui._gui.context import Context, explanation
from fracgui._gui.dialogs.import_choices import Guesses, offer, title_of
from fracgui._gui.dialogs.import_preview import Preview, make_preview
from fracgui._gui.layouts import Dialog, column, holding, row, scrolling
from fracgui._gui.plotting.canvas import Canvas
from fracgui._gui.pool import Job
from fracgui._gui.timers import every
from fracgui._gui.widgets import Choice, named, push_button, show_text, text_label
from fracgui._project.resolve import awaited
from fracgui._project.supply import with_series

_CONVERSIONS = [
    ("As they are", ""),
    ("Daily, from cumulative", "daily"),
    ("New in each period, from cumulative", "increase"),
    ("Cumulative, from counts", "cumulative"),
]
_SHOWN_ROWS = 60
_SHOWN_COLUMNS = 30


class DataImport(Dialog):
    """`content` gives the bytes of the file; it is called on a worker."""

    def __init__(self, context: Context, content: Callable[[], bytes], source: str) -> None:
        super().__init__(context.window, f"Import case data: {source}")
        self._context = context
        self._content = content
        self.preview: Preview | None = None
        self._job: Job | None = None
        self._guessed_series = ""  # is guessed anew until the user names another
        self.guesses = Guesses()
        self.series = Choice("Series")
        self.convert = Choice("Values")
        self.filters = [
            (Choice(f"{which} filter's column"), Choice(f"{which} filter's value"))
            for which in ("First", "Second")
        ]
        self.average = named(QSpinBox(minimum=1, maximum=365), "Days to average over")
        self.average.setSuffix(" days")
        self.average.setSpecialValueText("none")
        self.first = named(QLineEdit(placeholderText="from"), "First date or time")
        self.last = named(QLineEdit(placeholderText="to"), "Last date or time")
        self.name = named(QLineEdit(maxLength=200), "Name of the series")
        self.credit = named(QLineEdit(source), "Credit")
        self.cells = named(QTableWidget(), "First rows of the file")
        self.canvas = named(Canvas(context.appearance), "Plot of the series")
        self.notes = named(QPlainTextEdit(readOnly=True), "Notes on the reading")
        self.problem = text_label(role="error")
        self.progress = named(QProgressBar(textVisible=False), "Progress")
        self.add = push_button("&Add to the project", self._add)
        self._arrange()
        self._connect()
        self._suggest()
        self._update()

    def _arrange(self) -> None:
        self._lines = (named(QLineEdit(), "Series"), self.first, self.last)
        self.series.setLineEdit(self._lines[0])
        self.series.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.series.setToolTip("A column, or an expression such as confirmed - recovered - deaths")
        self.convert.offer(_CONVERSIONS, "")
        self.cells.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.cells.setTabKeyNavigation(False)
        self.cells.horizontalHeader().hide()
        self.cells.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.notes.setFixedHeight(4 * self.fontMetrics().height())
        guesses = self.guesses.grid()
        form = QFormLayout()
        form.addRow("Series", self.series)
        for title, (which, value) in zip(("Only where", "and"), self.filters, strict=True):
            form.addRow(title, row(which, QLabel("is"), value, grow=2))
        form.addRow("Values", self.convert)
        form.addRow("Average over", self.average)
        form.addRow("Window", row(self.first, self.last))
        form.addRow("Name", self.name)
        form.addRow("Credit", self.credit)
        left = scrolling(holding(form))
        left.setFixedWidth(420)
        self.canvas.setMinimumHeight(90)
        middle = row(left, column(self.canvas, self.notes, grow=0), grow=1, spacing=12)
        buttons = row(
            self.problem, self.progress, push_button("Close", self.reject), self.add, grow=0
        )
        layout = column(guesses, self.cells, middle, buttons, grow=1, spacing=8)
        layout.setStretch(2, 3)
        self.fill(layout, 1060, 640)

    def _connect(self) -> None:
        for choice in self.findChildren(Choice):
            choice.activated.connect(self._update)
        self.average.valueChanged.connect(self._update)
        for line in self._lines:
            line.editingFinished.connect(self._typed)
        self.finished.connect(self._stop)
        self._tick = every(self, 100, self._show_progress)

    def _typed(self) -> None:
        if self.isVisible() and any(line.isModified() for line in self._lines):
            for line in self._lines:
                line.setModified(False)
            self._update()

    def _suggest(self) -> None:
        """Start from what the project says it is waiting for."""
        need = next(iter(awaited(self._context.document.project)), None)
        self._wanted_where = list(need.where.items()) if need else []
        if need:
            self.name.setText(need.name)
            self.series.setEditText(need.column)
            self.convert.offer(_CONVERSIONS, need.convert)
            self.average.setValue(need.average)
            self.first.setText(need.first)
            self.last.setText(need.last)

    def _where(self) -> list[tuple[str, Any]]:
        chosen = [(which.currentData(), value.currentData()) for which, value in self.filters]
        return self._wanted_where or [(name, value) for name, value in chosen if name]

    def _update(self) -> None:
        self._stop()
        reading = self.guesses.reading()
        where = tuple((name, value) for name, value in self._where() if value is not None)
        series = self.series.currentText()
        wanted = "" if series == self._guessed_series else series
        window = (self.first.text(), self.last.text())
        request = Request(wanted, where, self.convert.currentData(), self.average.value(), *window)
        names = [name for name, _ in self._where()]
        known = self._context.document.project.data
        work = partial(make_preview, self._content, self.preview, reading, request, names, known)
        self._job = self._context.pool.task(work, self._show, self._fail, quiet=True)
        self.add.setEnabled(False)
        self.canvas.dim(True)
        self._tick.start()

    def _stop(self) -> None:
        self._tick.stop()
        self.progress.hide()
        if self._job:
            self._job.cancel()

    def _show_progress(self) -> None:
        self.progress.show()
        self.progress.setValue(round(100 * self._job.progress) if self._job else 0)

    def _fail(self, error: Exception) -> None:
        self._stop()
        self.problem.setText(explanation(error))

    def _show(self, preview: Preview) -> None:
        self._stop()
        earlier = self.preview
        self.preview = preview
        if not earlier or earlier.sheet is not preview.sheet:
            self._show_cells(preview)
        self._show_choices(preview)
        self.canvas.dim(False)
        self.canvas.show_plots(preview.plots())
        self.problem.setText(str(preview.problem or ""))
        self.add.setEnabled(preview.data is not None)
        lines = []
        if data := preview.data:
            each = f", one for each {data.period}" if data.period else ""
            lines = [f"{len(data.times):,} values{each}", *data.notes.lines(title_of)]
        self.notes.setPlainText("\n".join(lines))
        if isinstance(preview.problem, Ambiguous):
            choice = preview.problem.choice
            show_text(self.problem, f"Please set {title_of(choice)} above: {preview.problem}.")
            self.guesses[choice].setFocus()

    def _show_cells(self, preview: Preview) -> None:
        sheet = preview.sheet
        lines = sheet.lines[:_SHOWN_ROWS].tolist() if sheet else []
        rows = [sheet.row(i)[:_SHOWN_COLUMNS] for i in range(len(lines))] if sheet else []
        self.cells.clear()
        self.cells.setRowCount(len(rows))
        self.cells.setColumnCount(max(map(len, rows), default=0))
        self.cells.setVerticalHeaderLabels([str(line) for line in lines])
        for i, cells in enumerate(rows):
            for j, cell in enumerate(cells):
                self.cells.setItem(i, j, QTableWidgetItem(text_of(cell)[:200]))

    def _show_choices(self, preview: Preview) -> None:
        layout = preview.layout
        self.guesses.show(preview)
        text = preview.request.column if preview.request else self.series.currentText()
        self.series.offer(preview.columns)
        self.series.setEditText(text)
        if preview.is_guessed:
            self._guessed_series = text
        self.name.setPlaceholderText(text.partition("=")[0].strip()[:200])
        where = [*self._where(), ("", None), ("", None)]
        self._wanted_where = []
        labels = [layout.names[j] for j in layout.other_columns()[:300]] if layout else []
        if layout and not layout.is_wide and len(layout.time_columns) > 1:
            labels += [layout.names[j] for j in layout.time_columns]
        for (which, value), (name, chosen) in zip(self.filters, where, strict=False):
            values = [(each or "(empty)", each) for each in preview.values.get(name, ())]
            offer(which, "(any row)", labels, name)
            offer(value, "(choose)", values, chosen)
            value.setEnabled(name in preview.values)

    def _add(self) -> None:
        if self.preview and self.preview.data:
            name = self.name.text().strip() or self.name.placeholderText() or "cases"
            series = self.preview.data.as_series(name, self.credit.text())
            document = self._context.document
            if document.edit(with_series(document.project, series), "import case data"):
                self.accept()
            else:
                self.problem.setText(
                    "This series does not fit in a project; choose a shorter window."
                )
