"""Warnings or remarks under a plot: as many as there is room for, and all in the tooltip."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QLabel

from fracgui._gui.widgets import show_text, tip


class Footnotes(QLabel):
    def __init__(self, role: str) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setObjectName(role)
        self.setMinimumWidth(40)

    def show_notes(self, texts: Sequence[str], font: QFont, width: int, height: int) -> None:
        """The first is shown whatever the room."""
        self.setFont(font)
        count = min(len(texts), 6)
        while count > 1 and self._height_of(texts[:count], width) > height:
            count -= 1
        left_out = len(texts) - count
        more = f"  ({left_out} more: point here)" if left_out else ""
        show_text(self, "\n".join(texts[:count]) + more)
        self.setToolTip("".join(map(tip, texts)) if left_out else "")

    def _height_of(self, texts: Sequence[str], width: int) -> int:
        text = "\n".join(texts)
        box = self.fontMetrics().boundingRect(0, 0, width - 14, 0, Qt.TextFlag.TextWordWrap, text)
        return box.height()
