"""Small controls that panels, views and dialogs share."""

import html
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QFont, QFontDatabase, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLabel,
    QMenu,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from fracgui._gui.layouts import column, row

Widget = TypeVar("Widget", bound=QWidget)


def named(widget: Widget, name: str) -> Widget:
    """The widget, with the name that a screen reader gives it."""
    widget.setAccessibleName(name)
    return widget


def tip(text: str) -> str:
    """A tooltip in which the text stays text."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """Text for a menu or a button, where & would mark a shortcut."""
    return text.replace("&", "&&")


def code_font(widget: QWidget) -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPointSizeF(widget.font().pointSizeF())
    return font


def mark(widget: QWidget, name: str, on: bool) -> None:
    """Set a property that the style sheet looks at."""
    if bool(widget.property(name)) != on:
        widget.setProperty(name, on)
        widget.style().polish(widget)
        widget.update()


def text_label(text: str = "", role: str = "") -> QLabel:
    """Wrapping plain text. `role` is a name in the style sheet."""
    label = _plain(QLabel(wordWrap=True), text, role)
    label.setMinimumWidth(40)
    return label


def _plain(label: QLabel, text: str, role: str) -> QLabel:
    label.setObjectName(role)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    return label


class _ElidingLabel(QLabel):
    """superqt has one, but importing that takes a tenth of the program's start."""

    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.contentsRect()
        line = self.text().replace("\n", " ")
        text = self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, box.width())
        with QPainter(self) as painter:
            painter.drawText(box, self.alignment(), text)


def line_label(text: str = "", role: str = "muted") -> QLabel:
    """One line of plain text that takes the room it is given and no more."""
    label = _plain(_ElidingLabel(), text, role)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def show_text(label: QLabel, text: str) -> None:
    """Set a label's text, and hide it if there is none."""
    label.setText(text)
    label.setVisible(bool(text))


def set_checked(action: QAction, checked: bool) -> None:
    action.setCheckable(True)
    action.setChecked(checked)


def tool_button(text: str, about: str, action: Callable[[], object] | QMenu) -> QToolButton:
    button = named(QToolButton(autoRaise=True), about)
    button.setText(text)
    button.setToolTip(about)
    if isinstance(action, QMenu):
        button.setMenu(action)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    else:
        button.clicked.connect(lambda: action())
    return button


def push_button(text: str, action: Callable[[], object]) -> QPushButton:
    button = QPushButton(text, autoDefault=False)
    button.clicked.connect(lambda: action())
    return button


def check_box(text: str, action: Callable[[bool], object], about: str = "") -> QCheckBox:
    box = named(QCheckBox(text), text.replace("&", ""))
    box.setToolTip(about)
    box.clicked.connect(action)
    return box


def message_box(icon: QMessageBox.Icon, text: str, parent: QWidget | None) -> QMessageBox:
    """A box in which the text stays text."""
    box = QMessageBox(icon, "fracgui", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


class Choice(QComboBox):
    """A drop-down that shrinks with its panel, and lets the wheel scroll past it."""

    chosen = Signal(object)  # the value that the user has picked

    def __init__(self, name: str = "", choose: Callable[[Any], object] | None = None) -> None:
        super().__init__()
        self.activated.connect(self._report)
        if choose:
            self.chosen.connect(choose)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(25)

    def offer(self, given: Iterable[str | tuple[str, object]], current: object = None) -> None:
        """Set the texts, or texts with values. If `current` is no value, nothing is selected."""
        options = [(each, each) if isinstance(each, str) else each for each in given]
        if options != [(self.itemText(i), self.itemData(i)) for i in range(self.count())]:
            self.clear()
            for text, value in options:
                self.addItem(text, value)
            self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
        self.setCurrentIndex(next((i for i, (_, v) in enumerate(options) if v == current), -1))

    def _report(self, index: int) -> None:
        self.chosen.emit(self.itemData(index))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Section(QWidget):
    """A heading that folds its content away."""

    def __init__(
        self, title: str, content: QWidget, *beside: QWidget, folded: bool = False
    ) -> None:
        super().__init__()
        self.title = title
        self._content = content
        self.heading = push_button("", lambda: self.fold(not self.is_folded))
        self.heading.setObjectName("heading")
        self.setLayout(column(row(self.heading, *beside, grow=0), content, spacing=2))
        self.fold(folded)

    @property
    def is_folded(self) -> bool:
        return self._content.isHidden()

    def fold(self, folded: bool) -> None:
        self._content.setHidden(folded)
        self.heading.setText(f"{'▸' if folded else '▾'} {self.title}")
