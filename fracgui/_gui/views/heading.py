"""The head of a card: its title and its buttons."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QToolButton, QWidget

from fracgui._gui.layouts import holding, row
from fracgui._gui.views.docking import Handle
from fracgui._gui.widgets import tip


class Heading(QWidget):
    """Rather than cut the title short, the buttons become `signs`, and then go below it."""

    def __init__(self, buttons: Sequence[QToolButton], signs: Mapping[QToolButton, str]) -> None:
        super().__init__()
        self.title = Handle("title")
        self.title.setWordWrap(True)
        self._texts = {button: (button.text(), sign) for button, sign in signs.items()}
        self._all = buttons
        self._fitted_for: object = None
        self._buttons = holding(row(None, *buttons, spacing=0))
        self._box = row(self.title, self._buttons, grow=0, spacing=0)
        self._box.setSizeConstraint(QBoxLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(self._box)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_title(self, text: str) -> None:
        if text != self.title.text():
            self.title.setText(text)
            self.title.setToolTip(tip(f"{text}. Drag to move it, or onto another to make tabs."))
            self.fit()

    def fit(self) -> None:
        hidden = [button.isHidden() for button in self._all]
        wanted = (self.width(), self.title.text(), self.title.font(), self.font(), hidden)
        if wanted == self._fitted_for:
            return
        self._fitted_for = wanted
        advance = self.fontMetrics().horizontalAdvance
        room = self.width() - self.title.fontMetrics().horizontalAdvance(self.title.text()) - 8
        shown = [button for button in self._all if not button.isHidden()]
        room -= sum(button.sizeHint().width() - advance(button.text()) for button in shown)
        texts = [self._texts.get(button, (button.text(),) * 2) for button in shown]
        has_words = sum(advance(word) for word, _ in texts) <= room
        is_room = sum(advance(sign) for _, sign in texts) <= room
        for button, (word, sign) in self._texts.items():
            button.setText(word if has_words or not is_room else sign)
        direction = QBoxLayout.Direction
        self._box.setDirection(direction.LeftToRight if is_room else direction.TopToBottom)

    def resizeEvent(self, event: Any) -> None:
        self.fit()
