"""The project's case data, and the date on which the model starts."""

from datetime import date

from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from fracgui._errors import quoted
from fracgui._gui.document import Document
from fracgui._gui.layouts import column, row
from fracgui._gui.panels.named_list import NamedList
from fracgui._gui.widgets import named


class DataPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.start = named(QLineEdit(placeholderText="no date axis"), "Date of time 0")
        self.setLayout(column(NamedList(document, "data"), row(QLabel("Time 0 is on"), self.start)))
        self.start.editingFinished.connect(self._set_start)
        document.follow(self._refresh)

    def _refresh(self) -> None:
        self.start.setText(str(self._document.project.start_date or ""))

    def _set_start(self) -> None:
        text = self.start.text().strip()
        try:
            day = date.fromisoformat(text) if text else None
        except ValueError:
            self._document.refused.emit(f"{quoted(text)} is not a date such as 2020-03-01")
        else:
            self._document.set_keys("change the start date", start_date=day)
