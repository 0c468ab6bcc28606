"""A project's pinned runs or case data, each with a button that removes it."""

from functools import partial

from PySide6.QtWidgets import QWidget

from fracgui._gui.document import Document
from fracgui._gui.widgets import column, discard, holding, line_label, row, tip, tool_button


class NamedList(QWidget):
    """Shows the entries under the project's `key`."""

    def __init__(self, document: Document, key: str) -> None:
        super().__init__()
        self._document = document
        self._key = key
        self._names: list[str] = []
        self._rows: list[QWidget] = []
        self._column = column(spacing=0)
        self.setLayout(self._column)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        entries = getattr(self._document.project, self._key)
        if [entry.name for entry in entries] == self._names:
            return
        for widget in self._rows:
            discard(widget)
        self._names = [entry.name for entry in entries]
        self._rows = []
        for entry in entries:
            label = line_label(entry.name, role="")
            label.setToolTip(tip(getattr(entry, "credit", "") or entry.name))
            remove = tool_button("✕", "Remove", partial(self._remove, entry.name))
            self._rows.append(holding(row(label, remove, grow=0)))
            self._column.addWidget(self._rows[-1])

    def _remove(self, name: str) -> None:
        kept = tuple(e for e in getattr(self._document.project, self._key) if e.name != name)
        self._document.set_keys(f"remove {name}", merge=False, **{self._key: kept})
