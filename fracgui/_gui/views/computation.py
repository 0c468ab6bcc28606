"""Keeping one analysis's result in step with the project."""

import time
from functools import partial
from typing import Any, Literal

from msgspec import structs
from PySide6.QtCore import QObject, Signal

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Plan, Result, amended
from fracgui._analysis.study import Study
from fracgui._errors import InputError
from fracgui._gui.context import explanation
from fracgui._gui.plotting.painting import prepare_painting
from fracgui._gui.pool import Job, Pool
from fracgui._gui.timers import after
from fracgui._plots.style import Style
from fracgui._watch import Cancelled, Watch

State = Literal["waiting", "streaming", "done", "oversized", "outdated", "cancelled", "failed"]

_ASK_ABOVE_SECONDS = 20
_GRACE_SECONDS = 0.05
_LONGEST_GRACE_SECONDS = 0.8
_QUICK_SECONDS = 0.12  # work that took less last time is drawn only when it is whole


class Computation(QObject):
    """`result` belongs to the present inputs only while `is_current` holds."""

    changed = Signal()

    def __init__(self, pool: Pool, parent: QObject) -> None:
        super().__init__(parent)
        self.result: Result | None = None
        self.state: State = "waiting"
        self.problem = ""
        self.seconds = 0.0
        self._pool = pool
        self._patience = 0.0
        self._grace_seconds = _GRACE_SECONDS
        self._has_drawn = False  # whether the last job to start has
        self._job: Job | None = None
        self._wanted: tuple[Analysis, Study] | None = None
        self._result_for: tuple[Analysis, Study] | None = None
        self._grace = after(self, 0, self.start)

    @property
    def is_current(self) -> bool:
        return self._wanted is not None and self._result_for == self._wanted

    @property
    def finished(self) -> Result | None:
        return self.result if self.is_current and self.state == "done" else None

    def request(self, analysis: Analysis, study: Study, *, still_valid: bool = False) -> None:
        """Compute for these inputs, unless they are those of last time."""
        try:
            wanted = (
                structs.replace(analysis, name="view", figure=Style(), place=None),
                analysis.inputs(study),
            )
            if wanted == self._wanted:
                return
            analysis.admit(wanted[1])
        except InputError as error:
            self._wanted = None
            self._halt("failed", str(error))
            return
        self._wanted = wanted
        self.seconds = analysis.seconds(wanted[1]) / self._pool.threads
        if still_valid:
            self._result_for = wanted
            self._halt("done")
        elif self.seconds > _ASK_ABOVE_SECONDS:
            self._halt("oversized")
        elif analysis.is_on_request(wanted[1]) and self.result and self.result.estimates:
            self._halt("outdated")
        else:
            self._start_soon()

    def start(self) -> None:
        if self._job and self.state == "waiting" and not self._has_drawn:
            self._grace_seconds = min(2 * self._grace_seconds, _LONGEST_GRACE_SECONDS)
        self._has_drawn = False
        self.stop()
        if self._wanted is None:
            return
        analysis, study = self._wanted
        deliver = partial(self._arrive, self._wanted)
        pool = self._pool
        is_new = self.result is None

        def plan(watch: Watch) -> Plan[Any]:
            for _ in range(3 * is_new):  # let a new project's widgets be laid out first
                pool.give_way()
            return amended(analysis.noted_plan(study, watch), _ready_to_paint)

        self._job = pool.start(plan, deliver, self._fail, patience=self._patience)
        self._become("waiting")

    def complete_report(self) -> None:
        """Work out what the result has left until it is read."""
        result = self.finished
        if result and result.details and not self._job:
            assert self._wanted
            deliver = partial(self._arrive, self._wanted, last=True)
            self._job = self._pool.task(result.detailed, deliver, self._fail)

    def stop(self) -> None:
        self._grace.stop()
        if self._job:
            self._job.cancel()
            self._job = None

    def _start_soon(self) -> None:
        """A job that is about to give its first picture may do so.

        Otherwise a steady drag would cancel every job, and nothing would ever move. Each job
        that is given up earns the next one twice as long.
        """
        grace = self._patience + self._grace_seconds
        left = self._job.started + grace - time.monotonic() if self._job else 0
        if self.state == "waiting" and left > 0:
            self._grace.start(round(1000 * left))
        else:
            self.start()

    def _arrive(self, inputs: tuple[Analysis, Study], result: Result, last: bool) -> None:
        self.result = result
        self._result_for = inputs
        is_quick = self._job and self._job.first_plan_seconds < _QUICK_SECONDS
        self._patience = _QUICK_SECONDS if is_quick else 0.0
        self._has_drawn = True
        if inputs != self._wanted:
            self.start()
            return
        self._grace_seconds = _GRACE_SECONDS  # it has caught up
        self._grace.stop()
        self._job = None if last else self._job
        self._become("done" if last else "streaming")

    def _fail(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            self._halt("cancelled")
        elif self._grace.isActive():
            self.start()
        else:
            self._result_for = None
            self._halt("failed", explanation(error))

    def _halt(self, state: State, problem: str = "") -> None:
        self.stop()
        self._become(state, problem)

    def _become(self, state: State, problem: str = "") -> None:
        self.state = state
        self.problem = problem
        self.changed.emit()


def _ready_to_paint(result: Result) -> Result:
    prepare_painting(result.plots)
    return result
