"""The worker threads: they run plans, stream results back, and can be cancelled."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QThreadPool, QTimer, Signal

from fracgui._analysis.job import Cancelled, Plan, Watch, available_threads, silent

T = TypeVar("T")

_FIRST_PICTURE_SECONDS = 0.015
_PICTURE_SECONDS = 0.08


class Pool(QObject):
    """Planning and first chunks have threads of their own, so no long job delays a new picture."""

    changed = Signal()
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.threads = available_threads()
        self.jobs: list[Job] = []
        self._first, self._bulk = QThreadPool(self), QThreadPool(self)
        self._first.setMaxThreadCount(self.threads + 6)
        self._bulk.setMaxThreadCount(self.threads)
        for threads in (self._first, self._bulk):
            threads.setStackSize(16 << 20)  # numba's compiler recurses deeply
            threads.setExpiryTimeout(-1)
        self._arrivals: deque[Callable[[], None]] = deque()
        self._turn = QTimer(self, singleShot=True, interval=0)
        self._turn.timeout.connect(self._take_turn)
        self._posted.connect(self._queue, Qt.ConnectionType.QueuedConnection)
        self._closed = False

    def start(
        self,
        make_plan: Callable[[Watch], Plan[Any]],
        deliver: Callable[[Any, bool], None],
        fail: Callable[[Exception], None],
        *,
        quiet: bool = False,
    ) -> "Job":
        """Run a plan. On the GUI thread, `deliver` gets each result and whether it is the last.

        `quiet` work shows no progress, and the Cancel button leaves it alone.
        """
        job = Job(self, deliver, fail, quiet)
        if not self._closed:
            self.jobs.append(job)
            self._first.start(partial(job.begin, make_plan))
            self.changed.emit()
        return job

    def task(
        self,
        work: Callable[[Watch], T],
        done: Callable[[T], None],
        fail: Callable[[Exception], None],
        *,
        quiet: bool = False,
    ) -> "Job":
        """Run one function off the GUI thread."""
        plan: Plan[Any] = Plan([work], lambda parts: parts[0])  # type: ignore[arg-type, return-value]
        return self.start(lambda _: plan, lambda value, _: done(value), fail, quiet=quiet)

    @property
    def is_computing(self) -> bool:
        """Whether any worker is still at work, be it on a cancelled job."""
        return bool(self._first.activeThreadCount() or self._bulk.activeThreadCount())

    def cancel_all(self) -> None:
        for job in [job for job in self.jobs if not job.quiet]:
            job.cancel(by_user=True)

    def shut_down(self) -> None:
        self._closed = True
        for job in list(self.jobs):
            job.cancel()
        for threads in (self._first, self._bulk):
            threads.clear()
            threads.waitForDone()

    def enqueue(self, work: Callable[[], None]) -> None:
        self._bulk.start(work)

    def post(self, action: Callable[[], None]) -> None:
        """Have the GUI thread call `action`."""
        self._posted.emit(action)

    def give_way(self) -> None:
        """Wait until the GUI thread is free. Pure Python on a worker slows it many times over."""
        free = threading.Event()
        self.post(free.set)
        free.wait(0.25)

    def wait_for_plots(self, seconds: float) -> None:
        """On a worker: wait, for a limited time, until no plot is being computed."""
        end = time.monotonic() + seconds
        while time.monotonic() < end and any(not job.quiet for job in list(self.jobs)):
            time.sleep(0.02)

    def retire(self, job: "Job") -> None:
        if job in self.jobs:
            self.jobs.remove(job)
            self.changed.emit()

    def _queue(self, action: Callable[[], None]) -> None:
        self._arrivals.append(action)
        self._turn.start()

    def _take_turn(self) -> None:
        """One arrival per turn of the event loop, so that input is seen in between."""
        if len(self._arrivals) > 1:
            self._turn.start()
        if self._arrivals:
            self._arrivals.popleft()()


class Job:
    """One plan on its way. After `cancel`, nothing more is delivered."""

    def __init__(
        self,
        pool: Pool,
        deliver: Callable[[Any, bool], None],
        fail: Callable[[Exception], None],
        quiet: bool,
    ) -> None:
        self.quiet, self.started = quiet, time.monotonic()
        self._pool, self._deliver, self._fail = pool, deliver, fail
        self._cancelled = self._ended = False
        self._parts: list[Any] = []
        self._fractions: list[float] = []
        self._taken = self._finished = 0
        self._counting, self._publishing = threading.Lock(), threading.Lock()
        self._next_picture = self.started + _FIRST_PICTURE_SECONDS
        self._news = False

    @property
    def progress(self) -> float:
        return sum(self._fractions) / max(1, len(self._fractions))

    def cancel(self, by_user: bool = False) -> None:
        if not self._cancelled:
            self._cancelled = True
            self._pool.retire(self)
            if by_user:
                self._fail(Cancelled())

    def begin(self, make_plan: Callable[[Watch], Plan[Any]]) -> None:
        try:
            self._check(0.0)
            self._plan = make_plan(silent(self._check))
        except Exception as error:
            self._abandon(error)
            return
        count = len(self._plan.chunks)
        self._parts, self._fractions, self._taken = [None] * count, [0.0] * count, 1
        for _ in range(min(count, self._pool.threads) - 1):
            self._pool.enqueue(self._continue)
        self._run(0)

    def _continue(self) -> None:
        with self._counting:
            index, self._taken = self._taken, self._taken + 1
        if index < len(self._parts):
            self._run(index)

    def _run(self, index: int) -> None:
        """Run one chunk, then go to the back of the queue, so that jobs take turns."""
        try:
            self._check(0.0)
            self._parts[index] = self._plan.chunks[index](partial(self._report, index))
            self._fractions[index], self._news = 1.0, True
            with self._counting:
                self._finished += 1
                last = self._finished == len(self._parts)
            if self._taken < len(self._parts):
                self._pool.enqueue(self._continue)
            self._publish(last)
        except Exception as error:
            self._abandon(error)

    def _check(self, fraction: float, part: Any = None) -> None:
        if self._cancelled or self._ended:
            raise Cancelled

    def _report(self, index: int, fraction: float, part: Any = None) -> None:
        self._check(fraction)
        self._fractions[index] = fraction
        if part is not None:
            self._parts[index], self._news = part, True
        if fraction < 1:
            self._publish(last=False)

    def _publish(self, last: bool) -> None:
        due = self._news and self._parts[0] is not None and time.monotonic() > self._next_picture
        if (last or due) and self._publishing.acquire(blocking=last):
            try:
                self._check(0.0)
                self._news, self._next_picture = False, float("inf")  # until this one is drawn
                begun = time.monotonic()
                result = self._plan.assemble(list(self._parts))
                self._ended |= last
                self._pool.post(partial(self._arrive, result, last, begun))
            finally:
                self._publishing.release()

    def _abandon(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self._ended = True
            self._pool.post(partial(self._arrive, error, True, 0.0))

    def _arrive(self, result: Any, last: bool, begun: float) -> None:
        if self._cancelled:
            return
        self._cancelled = last
        try:
            if isinstance(result, Exception):
                self._fail(result)
            else:
                self._deliver(result, last)
        finally:
            now = time.monotonic()
            self._next_picture = now + max(_PICTURE_SECONDS, 4 * (now - begun))
            if last:
                self._pool.retire(self)
