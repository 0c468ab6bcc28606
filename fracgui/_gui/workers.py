"""Threads that run one Python function from their start to their end.

A QThreadPool gives each task a new Python thread state and frees it afterwards. Native libraries
built with pybind11 (contourpy, matplotlib, scipy) remember the state of the thread that first
used them, and crash when a later task on that thread comes back with another one. A thread
whose whole life is one call of `run` keeps one state, whatever library it uses.
"""

import atexit
import logging
import threading
from collections import deque
from collections.abc import Callable

from PySide6.QtCore import QThread

_STACK_BYTES = 16 << 20  # numba's compiler recurses deeply

_log = logging.getLogger(__name__)
_running: set["Workers"] = set()


class _Thread(QThread):
    def __init__(self, serve: Callable[[], None]) -> None:
        super().__init__()
        self._serve = serve
        self.setStackSize(_STACK_BYTES)

    def run(self) -> None:
        self._serve()


class Workers:
    """A queue of tasks for up to `limit` threads, which start when they are first needed."""

    def __init__(self, limit: int) -> None:
        self.is_stopping = False
        self._limit = limit
        self._threads: list[_Thread] = []
        self._tasks: deque[Callable[[], None]] = deque()
        self._unfinished = 0
        self._changed = threading.Condition()
        _running.add(self)

    @property
    def is_busy(self) -> bool:
        return self._unfinished > 0

    def submit(self, task: Callable[[], None]) -> None:
        with self._changed:
            if self.is_stopping:
                return
            self._tasks.append(task)
            self._unfinished += 1
            if len(self._threads) < min(self._unfinished, self._limit):
                self._threads.append(_Thread(self._serve))
                self._threads[-1].start()
            self._changed.notify()

    def stop(self) -> None:
        """Drop the tasks that have not begun, and wait for the others."""
        with self._changed:
            self.is_stopping = True
            self._unfinished -= len(self._tasks)
            self._tasks.clear()
            self._changed.notify_all()
        for thread in self._threads:
            thread.wait()
        self._threads.clear()
        _running.discard(self)

    def _serve(self) -> None:
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._tasks or self.is_stopping)
            if self.is_stopping:
                return False
            task = self._tasks.popleft()
        try:
            task()
        except Exception:
            _log.exception("a task failed outside any job")
        with self._changed:
            self._unfinished -= 1
        return True


def any_busy() -> bool:
    return any(workers.is_busy for workers in _running)


@atexit.register
def _stop_all() -> None:
    """Qt aborts the process if a thread is still running when its object goes."""
    for workers in list(_running):
        workers.stop()
