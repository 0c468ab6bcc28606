"""The window's size and the arrangement of its side panels, kept in the settings."""

import re
from functools import partial

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QSplitter

from fracgui._gui.context import Preferences
from fracgui._gui.layouts import size_for_screen
from fracgui._gui.widgets import Section

_SIDEBAR_PIXELS = 340
_DOCK_PIXELS = 290


class WindowState:
    def __init__(self, window: QMainWindow, splitter: QSplitter, preferences: Preferences) -> None:
        self._window = window
        self._splitter = splitter
        self._preferences = preferences

    def restore(self) -> None:
        get = self._preferences.get
        if not self._window.restoreGeometry(QByteArray.fromHex(get("geometry").encode())):
            size_for_screen(self._window, 1600, 960)
        self._splitter.setSizes([_whole(get("sidebar-width"), _SIDEBAR_PIXELS), 1])
        for dock in self._window.findChildren(QDockWidget):
            width = _whole(get(f"{dock.objectName()}-width"), _DOCK_PIXELS)
            self._window.resizeDocks([dock], [width], Qt.Orientation.Horizontal)
        for section in self._splitter.widget(0).findChildren(Section):  # type: ignore[union-attr]
            key = f"folded/{section.title}"
            section.fold(get(key) == "yes")
            section.heading.clicked.connect(partial(self._keep_folding, key, section))

    def save(self, with_geometry: bool) -> None:
        keep = self._preferences.set
        if with_geometry:
            keep("geometry", bytes(self._window.saveGeometry().toHex().data()).decode())
        if width := self._splitter.sizes()[0]:
            keep("sidebar-width", str(width))
        for dock in self._window.findChildren(QDockWidget):
            if dock.isVisible():
                keep(f"{dock.objectName()}-width", str(dock.width()))

    def _keep_folding(self, key: str, section: Section, *_: object) -> None:
        self._preferences.set(key, "yes" if section.is_folded else "")


def _whole(text: str, default: int) -> int:
    return int(text) if re.fullmatch("[1-9][0-9]{0,4}", text) else default
