"""A project's pinned runs or case data, each with a button that removes it."""

from functools import partial

from PySide6.QtWidgets import QWidget

from fracgui._gui.document import Document
from fracgui._gui.layouts import clear, column, holding, row
from fracgui._gui.widgets import line_label, tip, tool_button


class NamedList(QWidget):
    """Shows the entries under the project's `key`."""

    def __init__(self, document: Document, key: str) -> None:
        super().__init__()
        self._document = document
        self._key = key
        self._names: list[str] = []
        self._column = column(spacing=0)
        self.setLayout(self._column)
        document.follow(self._refresh)

    def _refresh(self) -> None:
        entries = getattr(self._document.project, self._key)
        if [entry.name for entry in entries] == self._names:
            return
        clear(self._column)
        self._names = [entry.name for entry in entries]
        for entry in entries:
            label = line_label(entry.name, role="")
            label.setToolTip(tip(getattr(entry, "credit", "") or entry.name))
            remove = tool_button("✕", "Remove", partial(self._remove, entry.name))
            self._column.addWidget(holding(row(label, remove, grow=0)))

    def _remove(self, name: str) -> None:
        kept = tuple(e for e in getattr(self._document.project, self._key) if e.name != name)
        self._document.set_keys(f"remove {name}", merge=False, **{self._key: kept})
