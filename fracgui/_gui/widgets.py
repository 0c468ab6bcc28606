"""Small controls that panels, views and dialogs share."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from fracgui._errors import InputError, quoted
from fracgui._model.lexer import EquationError
from fracgui._model.parser import constant_value, parse_expression

Box = TypeVar("Box", bound=QBoxLayout)


def read_number(text: str) -> float:
    """A number as people type it: 0.5, 0,5, 2e-3 or 1/5.2."""
    text = text.strip()
    if re.fullmatch(r"[-−]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{quoted(text)} could be thousands or a decimal; use a point or no mark")
    try:
        value = constant_value(parse_expression(re.sub(r"^([-−]?\d+),(\d+)$", r"\1.\2", text)))
    except EquationError:
        value = None
    if value is None:
        raise InputError(f"{quoted(text)} is not a number")
    return value


def tip(text: str) -> str:
    """A tooltip in which the text stays text."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """Text for a menu or a button, where & would mark a shortcut."""
    return text.replace("&", "&&")


def mark(widget: QWidget, name: str, on: bool) -> None:
    """Set a property that the style sheet looks at."""
    if bool(widget.property(name)) != on:
        widget.setProperty(name, on)
        widget.style().polish(widget)
        widget.update()


def text_label(text: str = "", role: str = "") -> QLabel:
    """Wrapping plain text. `role` is a name in the style sheet."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setObjectName(role)
    label.setText(text)
    label.setMinimumWidth(40)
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
    label = _ElidingLabel()
    label.setObjectName(role)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def show_text(label: QLabel, text: str) -> None:
    """Set a label's text, and hide it if there is none."""
    label.setText(text)
    label.setVisible(bool(text))


def tool_button(text: str, about: str, action: Callable[[], object] | None = None) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(about)
    button.setAccessibleName(about)
    if action:
        button.clicked.connect(lambda: action())
    return button


def push_button(text: str, action: Callable[[], object]) -> QPushButton:
    button = QPushButton(text, autoDefault=False)
    button.clicked.connect(lambda: action())
    return button


def row(*items: QWidget | QLayout | None, grow: int = -1, spacing: int = 4) -> QHBoxLayout:
    """Side by side. None is empty room; the item at `grow` takes what is left."""
    return _filled(QHBoxLayout(), items, grow, spacing)


def column(*items: QWidget | QLayout | None, grow: int = -1, spacing: int = 4) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, grow, spacing)


def holding(layout: QLayout, margin: int = 0) -> QWidget:
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def _filled(box: Box, items: Iterable[QWidget | QLayout | None], grow: int, spacing: int) -> Box:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(spacing)
    for i, item in enumerate(items):
        stretch = 1 if i == grow else 0
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, stretch)
        else:
            box.addWidget(item, stretch)
    return box


class Scrolling(QScrollArea):
    """A column that scrolls where the screen is too low for it."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)


def scrolling(content: QWidget) -> QScrollArea:
    area = Scrolling()
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def show_rows(form: QFormLayout, visible: Mapping[QWidget, bool]) -> None:
    for widget, wanted in visible.items():
        if form.isRowVisible(widget) != wanted:
            form.setRowVisible(widget, wanted)


def message_box(icon: QMessageBox.Icon, text: str, parent: QWidget) -> QMessageBox:
    """A box in which the text stays text."""
    box = QMessageBox(icon, "fracgui", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def size_for_screen(window: QWidget, width: int, height: int) -> None:
    """Give a window this size, or as much of it as its screen has, title bar included."""
    room = window.screen().availableGeometry()
    window.resize(min(width, room.width() - 8), min(height, room.height() - 40))


def discard(widget: QWidget) -> None:
    """Delete a widget once its own signals have finished."""
    widget.blockSignals(True)
    widget.hide()
    widget.deleteLater()


class Dialog(QDialog):
    """A window over the main one, which is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def fill(self, layout: QLayout, width: int, height: int, margin: int = 12) -> None:
        layout.setContentsMargins(margin, margin, margin, margin)
        self.setLayout(layout)
        size_for_screen(self, width, height)


class NumberBox(QLineEdit):
    """A typed number. It keeps every digit of a value until the user types over it."""

    entered = Signal(float)
    mistyped = Signal(str)

    def __init__(self, name: str = "", digits: int = 9) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignRight)
        self.setAccessibleName(name)
        self._digits = digits
        self.editingFinished.connect(self.commit)

    def show_value(self, value: float | None) -> None:
        text = "" if value is None else f"{value:.{self._digits}g}"
        self.show_text(re.sub(r"e\+?(-?)0*", r"e\1", text))

    def show_text(self, text: str) -> None:
        if text != self.text() and not (self.hasFocus() and self.isModified()):
            self.setText(text)
            self.setCursorPosition(0)
            mark(self, "invalid", False)

    def commit(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            value = read_number(self.text())
        except InputError as error:
            mark(self, "invalid", True)
            self.mistyped.emit(str(error))
        else:
            mark(self, "invalid", False)
            self.entered.emit(value)


class ValueBox(NumberBox):
    """A typed number, or an expression with names in it."""

    written = Signal(str)

    def __init__(self, name: str, may_be_empty: bool = False) -> None:
        super().__init__(name)
        self._may_be_empty = may_be_empty

    def show_refused(self, text: str) -> None:
        """Keep an expression that was not taken, so that it can be mended."""
        self.setText(text)
        mark(self, "invalid", True)

    def commit(self) -> None:
        text = self.text().strip()
        is_expression = _has_names(text) if text else self._may_be_empty
        if self.isModified() and is_expression:
            self.setModified(False)
            mark(self, "invalid", False)
            self.written.emit(text)
        else:
            super().commit()


def _has_names(text: str) -> bool:
    """Text that does not parse counts if it has a letter, so that its mistake is named."""
    try:
        return constant_value(parse_expression(text)) is None
    except InputError:
        return any(character.isalpha() for character in text)


class Choice(QComboBox):
    """A drop-down that shrinks with its panel, and lets the wheel scroll past it."""

    def __init__(self, name: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(25)

    def offer(self, options: Iterable[tuple[str, object]], current: object = None) -> None:
        """Set the texts and their values. If `current` is none of them, nothing is selected."""
        options = list(options)
        if options != [(self.itemText(i), self.itemData(i)) for i in range(self.count())]:
            self.clear()
            for text, value in options:
                self.addItem(text, value)
            self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
        self.setCurrentIndex(next((i for i, (_, v) in enumerate(options) if v == current), -1))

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
