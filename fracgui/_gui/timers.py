"""Timers that belong to an object, and go with it. They wait until they are started."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer


def after(owner: QObject, milliseconds: int, action: Callable[[], object]) -> QTimer:
    timer = every(owner, milliseconds, action)
    timer.setSingleShot(True)
    return timer


def every(owner: QObject, milliseconds: int, action: Callable[[], object]) -> QTimer:
    timer = QTimer(owner, interval=milliseconds)
    timer.timeout.connect(action)
    return timer
