"""Running once a chunk that several views ask for, such as the run behind three plots."""

import threading
from typing import Any

from fracgui._analysis.job import Shared
from fracgui._watch import Watch

_LOOK_SECONDS = 0.01


class _Work:
    def __init__(self, chunk: Shared[Any]) -> None:
        self.chunk = chunk
        self.users: set[object] = set()
        self.ended = threading.Event()
        self.is_done = False
        self.fraction = 0.0
        self.part: Any = None


class Sharing:
    """A part is kept for as long as one of those who used it is at work."""

    def __init__(self) -> None:
        self._works: list[_Work] = []
        self._lock = threading.Lock()

    def run(self, chunk: Shared[Any], user: object, watch: Watch) -> Any:
        """If the one who runs it is cancelled or fails, the next takes it on."""
        while True:
            with self._lock:
                found = next((work for work in self._works if work.chunk == chunk), None)
                work = found or _Work(chunk)
                work.users.add(user)
                if not found:
                    self._works.append(work)
            if not found:
                return self._lead(work, watch)
            while not work.ended.wait(_LOOK_SECONDS):
                watch(work.fraction, work.part)
            if work.is_done:
                return work.part

    def release(self, user: object) -> None:
        with self._lock:
            for work in self._works:
                work.users.discard(user)
            self._works = [work for work in self._works if work.users]

    def _lead(self, work: _Work, watch: Watch) -> Any:
        def report(fraction: float, part: Any = None) -> None:
            work.fraction = fraction
            if part is not None:
                work.part = part
            watch(fraction, part)

        try:
            work.part = work.chunk(report)
            work.is_done = True
            return work.part
        except BaseException:
            with self._lock:
                self._works = [each for each in self._works if each is not work]
            raise
        finally:
            work.ended.set()
