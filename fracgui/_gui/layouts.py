"""Putting widgets together, and taking them apart."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

Box = TypeVar("Box", bound=QBoxLayout)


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


def pages(*widgets: QWidget) -> QStackedWidget:
    stack = QStackedWidget()
    for page in widgets:
        stack.addWidget(page)
    return stack


def splitter(first: QWidget, second: QWidget) -> QSplitter:
    made = QSplitter(childrenCollapsible=False)
    made.addWidget(first)
    made.addWidget(second)
    return made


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


def size_for_screen(window: QWidget, width: int, height: int) -> None:
    """Give a window this size, or as much of it as its screen has, title bar included."""
    room = window.screen().availableGeometry()
    window.resize(min(width, room.width() - 8), min(height, room.height() - 40))


def discard(widget: QWidget) -> None:
    """Delete a widget once its own signals have finished."""
    widget.blockSignals(True)
    widget.hide()
    widget.deleteLater()


def clear(layout: QLayout) -> None:
    while item := layout.count() and layout.takeAt(0):
        discard(item.widget())  # type: ignore[arg-type]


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
