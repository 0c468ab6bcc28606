"""Collecting garbage, and giving freed memory back to the system."""

import ctypes
import gc
import sys
import time

from PySide6.QtCore import QObject

from fracgui._gui.timers import every
from fracgui._gui.workers import any_busy

_FULL_COLLECTION_SECONDS = 30
_TRIM_MILLISECONDS = 5000
_M_ARENA_MAX = -8  # of malloc.h
_YOUNG_OBJECTS = 2000  # fewer are not worth a collection
_YOUNG_COLLECTIONS = 3  # after which their survivors are looked at too


class Collector(QObject):
    """Collects on the GUI thread only: a worker that finalised a widget would crash."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        gc.freeze()  # the modules, which would make every full collection slow
        _call_glibc("mallopt", _M_ARENA_MAX, 1)  # or each thread keeps what it has freed
        self._last_full = time.monotonic()
        every(self, 200, self._collect).start()
        every(self, _TRIM_MILLISECONDS, lambda: _call_glibc("malloc_trim", 0)).start()

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        wait = _FULL_COLLECTION_SECONDS * (2 if any_busy() else 1)  # it is long enough to be felt
        if old and time.monotonic() - self._last_full > wait:
            self._last_full = time.monotonic()
            gc.collect()
        elif young > _YOUNG_OBJECTS:
            gc.collect(1 if middle > _YOUNG_COLLECTIONS else 0)


def _call_glibc(name: str, *arguments: int) -> None:
    """Other C libraries give memory back unasked."""
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
