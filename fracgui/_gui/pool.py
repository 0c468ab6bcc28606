"""The worker threads: they run plans, stream results back, and can be cancelled."""

import math
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from fracgui._analysis.job import Plan, Shared
from fracgui._gui.sharing import Sharing
from fracgui._gui.timers import after
from fracgui._gui.workers import Workers
from fracgui._jit.decorators import is_compiling
from fracgui._watch import Cancelled, Watch, available_threads, silent

T = TypeVar("T")

_FIRST_PICTURE_SECONDS = 0.015
_PICTURE_SECONDS = 0.08
_NEARLY_DONE_SECONDS = 0.06  # a part is not worth drawing if the whole comes this soon
_BEFORE_CHECKS_MILLISECONDS = 60
_LOOK_SECONDS = 0.02
_SHORT_TURN_SECONDS = 0.008
_LONGEST_WAIT_SECONDS = 0.25


class Pool(QObject):
    """Planning and first chunks have threads of their own, so no long job delays a new picture."""

    changed = Signal()
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.threads = available_threads()
        self.jobs: list[Job] = []
        self.has_drawn = False
        self.sharing = Sharing()
        self._first = Workers(self.threads + 6)
        self.bulk = Workers(self.threads)
        self._arrivals: deque[Callable[[], None]] = deque()
        self._turn = after(self, 0, self._take_turn)
        self._posted.connect(self._queue, Qt.ConnectionType.QueuedConnection)
        self._closed = False
        self._urgent_since = math.inf
        self._at_ease = threading.Event()

    def start(
        self,
        make_plan: Callable[[Watch], Plan[Any]],
        deliver: Callable[[Any, bool], None],
        fail: Callable[[Exception], None],
        *,
        quiet: bool = False,
        patience: float = 0.0,
    ) -> "Job":
        """Run a plan. On the GUI thread, `deliver` gets each result and whether it is the last.

        `quiet` work shows no progress, and the Cancel button leaves it alone. For `patience`
        seconds, no unfinished picture is delivered.
        """
        job = Job(self, deliver, fail, quiet, patience)
        if not self._closed:
            self.jobs.append(job)
            self._first.submit(partial(job.begin, make_plan))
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

    def next_turn(self, action: Callable[[], None]) -> "Job":
        """A quiet job for the GUI thread itself, done once input has been seen to."""
        job = Job(self, lambda *_: action(), lambda _: None, quiet=True, patience=0.0)
        self.jobs.append(job)
        self.post(partial(job.arrive, None, True, 0.0))
        return job

    @property
    def is_stopping(self) -> bool:
        return self._first.is_stopping or self.bulk.is_stopping

    def computations(self) -> list["Job"]:
        return [job for job in self.jobs if not (job.quiet or job.writes)]

    def exports(self) -> list["Job"]:
        return [job for job in self.jobs if job.writes]

    def cancel_all(self) -> None:
        """Stop the computations. An export is stopped only when nothing else is left to stop."""
        for job in self.computations() or self.exports():
            job.cancel(by_user=True)

    def shut_down(self) -> None:
        self._closed = True
        for job in list(self.jobs):
            job.cancel()
        self.bulk.stop()
        self._first.stop()

    def post(self, action: Callable[[], None]) -> None:
        """Have the GUI thread call `action`."""
        self._posted.emit(action)

    def post_later(self, action: Callable[[], None]) -> None:
        """The same, once there has been time to paint. Work that began now would slow that."""
        self.post(partial(QTimer.singleShot, _BEFORE_CHECKS_MILLISECONDS, self, action))

    def give_way(self) -> None:
        """Wait until the GUI thread is free. Pure Python on a worker slows it many times over."""
        free = threading.Event()
        self.post(free.set)
        free.wait(_LONGEST_WAIT_SECONDS)

    @contextmanager
    def right_of_way(self) -> Iterator[None]:
        """On the GUI thread: if this takes long, workers wait at their next pause until it ends.

        Qt gives up the interpreter at most calls, and would have to queue for it each time.
        """
        if self._urgent_since < math.inf:
            yield
            return
        self._at_ease.clear()
        self._urgent_since = time.monotonic()
        try:
            yield
        finally:
            self._urgent_since = math.inf
            self._at_ease.set()

    def stand_back(self) -> None:
        """On a worker: honour `right_of_way`."""
        if time.monotonic() - self._urgent_since > _SHORT_TURN_SECONDS:
            self._at_ease.wait(_LONGEST_WAIT_SECONDS)

    def wait_for_plots(self, seconds: float) -> None:
        """On a worker: wait, for a limited time, until no plot is being computed.

        The time that the very first one spends in the compiler does not count.
        """
        while seconds > 0 and any(not job.quiet for job in list(self.jobs)):
            time.sleep(_LOOK_SECONDS)
            if self.has_drawn or not is_compiling():
                seconds -= _LOOK_SECONDS

    def retire(self, job: "Job") -> None:
        self.sharing.release(job)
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
            with self.right_of_way():
                self._arrivals.popleft()()


class _Stage:
    """One plan's chunks: which are taken, and what they have given so far."""

    def __init__(self, plan: Plan[Any]) -> None:
        self.plan = plan
        self.parts: list[Any] = [None] * len(plan.chunks)
        self.fractions = [0.0] * len(plan.chunks)
        self._taken = 0
        self._finished = 0
        self._counting = threading.Lock()

    @property
    def has_more(self) -> bool:
        return self._taken < len(self.parts)

    def take(self) -> int | None:
        """The number of the next chunk, if there is one."""
        with self._counting:
            if not self.has_more:
                return None
            self._taken += 1
            return self._taken - 1

    def finish(self, index: int, part: Any) -> bool:
        """Keep a chunk's part, and say whether it was the last."""
        self.parts[index] = part
        self.fractions[index] = 1.0
        with self._counting:
            self._finished += 1
            return self._finished == len(self.parts)


class Job:
    """A plan and those that follow it, on their way. After `cancel`, nothing more is delivered."""

    def __init__(
        self,
        pool: Pool,
        deliver: Callable[[Any, bool], None],
        fail: Callable[[Exception], None],
        quiet: bool,
        patience: float,
    ) -> None:
        self.quiet = quiet
        self.writes = ""  # the name of the file, if this is an export
        self.started = time.monotonic()
        self.stage_started = self.started
        self.first_plan_seconds = math.inf
        self._pool = pool
        self._deliver = deliver
        self._fail = fail
        self._cancelled = False
        self._ended = False
        self._stage: _Stage | None = None
        self._publishing = threading.Lock()
        self._next_picture = self.started + patience + _FIRST_PICTURE_SECONDS
        self._news = False

    @property
    def progress(self) -> float:
        """Of the plan that began at `stage_started`."""
        return statistics.fmean(self._stage.fractions) if self._stage else 0.0

    def cancel(self, by_user: bool = False) -> None:
        if not self._cancelled:
            self._cancelled = True
            self._pool.retire(self)
            if by_user:
                self._fail(Cancelled())

    def begin(self, make_plan: Callable[[Watch], Plan[Any]]) -> None:
        try:
            self._check(0.0)
            self._stage = stage = _Stage(make_plan(silent(self._check)))
        except Exception as error:
            self._abandon(error)
            return
        first = stage.take()
        if self._pool.has_drawn:
            self._share(stage, self._pool.threads - 1)
            self._run(stage, first)
        else:  # numba compiles one kernel at a time, and those of the first picture come first
            self._run(stage, first)
            self._share(stage, self._pool.threads - 1)

    def _share(self, stage: _Stage, threads: int) -> None:
        for _ in range(threads):
            if stage.has_more:
                self._pool.bulk.submit(lambda: self._run(stage, stage.take()))

    def _run(self, stage: _Stage, index: int | None) -> None:
        """Run one chunk, then go to the back of the queue, so that jobs take turns."""
        if index is None:
            return
        try:
            self._check(0.0)
            part = self._computed(stage.plan.chunks[index], partial(self._report, stage, index))
            if stage.finish(index, part):
                self._conclude(stage)
                return
            self._news = True
            self._share(stage, 1)
            self._publish_if_due(stage)
        except Exception as error:
            self._abandon(error)

    def _computed(self, chunk: Callable[[Watch], Any], watch: Watch) -> Any:
        if not isinstance(chunk, Shared):
            return chunk(watch)
        try:
            return self._pool.sharing.run(chunk, self, watch)
        finally:
            if self._cancelled:  # perhaps before it joined
                self._pool.sharing.release(self)

    def _conclude(self, stage: _Stage) -> None:
        """Show a finished plan's result, and start the plan that follows it."""
        self.first_plan_seconds = min(self.first_plan_seconds, time.monotonic() - self.started)
        following = stage.plan.following(stage.parts)
        with self._publishing:
            self._publish(stage, last=following is None)
        if following:
            self._stage = _Stage(following)
            self.stage_started = time.monotonic()
            self._pool.post_later(partial(self._share, self._stage, self._pool.threads))

    def _check(self, fraction: float, part: Any = None) -> None:
        self._pool.stand_back()
        if self._cancelled or self._ended or self._pool.is_stopping:
            raise Cancelled

    def _report(self, stage: _Stage, index: int, fraction: float, part: Any = None) -> None:
        self._check(fraction)
        stage.fractions[index] = fraction
        if part is not None:
            stage.parts[index] = part
            self._news = True
        if fraction < 1:
            self._publish_if_due(stage)

    def _publish_if_due(self, stage: _Stage) -> None:
        has_news = self._news and stage.parts[0] is not None
        is_due = has_news and time.monotonic() > self._next_picture and not self._is_nearly_done()
        if is_due and self._publishing.acquire(blocking=False):
            try:
                if stage is self._stage:
                    self._publish(stage, last=False)
            finally:
                self._publishing.release()

    def _is_nearly_done(self) -> bool:
        """By the pace so far. A job that has been nearly done for a while is not believed."""
        spent = time.monotonic() - self.stage_started
        done = self.progress
        is_young = spent < 2 * _NEARLY_DONE_SECONDS
        return is_young and spent * (1 - done) < _NEARLY_DONE_SECONDS * done

    def _publish(self, stage: _Stage, last: bool) -> None:
        self._check(0.0)
        self._news = False
        self._next_picture = math.inf  # until this one is drawn
        begun = time.monotonic()
        result = stage.plan.assemble(list(stage.parts))
        self._ended |= last
        self._pool.post(partial(self.arrive, result, last, begun))

    def _abandon(self, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self._ended = True
            self._pool.post(partial(self.arrive, error, True, 0.0))

    def arrive(self, result: Any, last: bool, begun: float) -> None:
        if self._cancelled:
            return
        self._cancelled = last
        self._pool.has_drawn |= not self.quiet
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
