"""A further window for views, such as one on a second screen."""

from typing import Any

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication
from PySide6.QtWidgets import QWidget

from fracgui._gui.layouts import column
from fracgui._gui.views.docking import Area
from fracgui._plots.place import Geometry


class OwnWindow(QWidget):
    """`key` is the geometry under which the project knows it."""

    closed = Signal()
    shifted = Signal()

    def __init__(self, main: QWidget, key: Geometry) -> None:
        super().__init__(main, Qt.WindowType.Window)
        self.key = key
        self.area = Area()
        self.setLayout(layout := column(self.area))
        layout.setContentsMargins(6, 6, 6, 6)
        self.addActions(main.actions())
        self.setGeometry(_on_a_screen(QRect(*key), main))
        self._opened_at = self.geometry()
        self._is_touched = False

    def present_key(self) -> Geometry:
        """Where it is now. The desktop's own placing of a new window does not count."""
        box = self.geometry()
        if not self._is_touched or box == self._opened_at:
            return self.key
        return (box.x(), box.y(), box.width(), box.height())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.closed.emit()

    def enterEvent(self, event: Any) -> None:
        self._is_touched = True

    def moveEvent(self, event: Any) -> None:
        self._shift()

    def resizeEvent(self, event: Any) -> None:
        self._shift()

    def _shift(self) -> None:
        if self._is_touched:
            self._opened_at = QRect()
            self.shifted.emit()
        else:
            self._opened_at = self.geometry()


def _on_a_screen(box: QRect, main: QWidget) -> QRect:
    """A window saved on a screen that is not there now opens on the main window's."""
    screen = QGuiApplication.screenAt(box.center()) or main.screen()
    room = screen.availableGeometry().adjusted(0, 30, 0, 0)  # for the title bar
    width = min(max(box.width(), 200), room.width())
    height = min(max(box.height(), 150), room.height())
    left = min(max(box.x(), room.left()), room.left() + room.width() - width)
    top = min(max(box.y(), room.top()), room.top() + room.height() - height)
    return QRect(left, top, width, height)
