"""The plan of every sweep and diagram: choose the step, run the points, then judge them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fracgui._analysis.job import Plan, Result
from fracgui._analysis.step_check import (
    StepCheck,
    checked_plan,
    step_notes,
    too_coarse,
)
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.checking import Checked, check_of_runs
from fracgui._analysis.sweeps.marks import where_text, with_marks
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.r0.many_points import SPREAD, ReproductionNumbers
from fracgui._dynamics.runs.populations import watched_populations
from fracgui._dynamics.sweeps.audit import audit_chunks, doubtful_points, sample_points
from fracgui._dynamics.sweeps.carrying import restarted, starting_from
from fracgui._dynamics.sweeps.doubts import as_warnings, doubts_in
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.repair import patched
from fracgui._solvers.system import System
from fracgui._watch import Watch


class Unjudged(NamedTuple):
    """The chunks of a sweep, how to find its measures among their parts, and how to draw both."""

    chunks: Sequence[Callable[[Watch], Any]]
    measured: Callable[[Sequence[Any]], Measured | None]
    assemble: Callable[[Measured, Sequence[Any]], Result]


@dataclass(frozen=True, eq=False)
class ReviewedSweep:
    study: Study
    grid: Grid
    unjudged: Callable[[Measurement], Unjudged]

    def plan(self, measurement: Measurement) -> Plan[Any]:
        if measurement.wants("R0"):
            spread = self.grid.changes(self.grid.lattice(SPREAD))
            measurement = replace(measurement, reproduction=ReproductionNumbers(self.study, spread))

        return checked_plan(
            self.study, measurement.system, self.grid.size, partial(self._try, measurement)
        )

    def _try(self, measurement: Measurement, system: System) -> tuple[Plan[Any], Any]:
        stepped = replace(measurement, system=system)
        work = self.unjudged(stepped)
        plan = Plan(work.chunks, partial(self._assemble, stepped, work))
        return plan, partial(self._check, stepped, work)

    def _assemble(
        self,
        measurement: Measurement,
        work: Unjudged,
        parts: Sequence[Any],
        repairs: Measured | None = None,
        more: Findings = (),
    ) -> Result:
        found = work.measured(parts)
        assert found is not None
        found = patched(found, repairs)
        result = work.assemble(found, parts)
        if not measurement.simulates:
            return result
        doubts = doubts_in(measurement, self.grid, found, watched_populations(self.study))
        where = partial(where_text, measurement.system, self.grid, found)
        warnings = as_warnings(measurement, doubts, where)
        result = result.noting(step_notes(self.study, measurement.system))
        return with_marks(result, self.grid, found, more + warnings)

    def _check(
        self, measurement: Measurement, work: Unjudged, parts: list[Any]
    ) -> StepCheck | None:
        if not measurement.has_a_step or measurement.system.is_adaptive:
            return None
        found = work.measured(parts)
        assert found is not None
        samples = sample_points(measurement, self.grid, found)

        def judge(checked: Checked) -> tuple[bool, Callable[[Result], Result]]:
            bad = np.asarray(checked.audit.bad.reshape(-1, len(samples)).any(axis=0))
            system = measurement.system
            warning: Findings = ()
            if bad.any():
                points = doubtful_points(measurement, self.grid, found, samples, bad)
                if checked.repairs and not measurement.tangents:
                    points[checked.repairs.points] = False
                where = where_text(system, self.grid, found, points)
                fault = f"{where}: a finer one changes the result"
                warning = too_coarse(self.study, system, fault, points)

            def amend(result: Result) -> Result:
                if warning or checked.repairs:
                    result = self._assemble(measurement, work, parts, checked.repairs, warning)
                return result.noting(checked.findings)

            return bool(warning), amend

        audits = self._audits(measurement, found, samples)
        return check_of_runs(
            self.study, measurement, found, self.grid.changes, samples, audits, judge
        )

    def _audits(self, measurement: Measurement, found: Measured, samples: Array) -> list[Any]:
        """A carried sweep is checked on both ways, from the states that it started from."""
        spans = {a.vary: (min(a.start, a.end), max(a.start, a.end)) for a in self.grid.axes}
        if not found.back:
            return audit_chunks(measurement, found, self.grid.changes(samples), spans)
        starts = [way.columns["first state"][samples] for way in (found, found.back)]
        changes = self.grid.changes(np.tile(samples, 2))
        changes |= starting_from(measurement.system, np.concatenate(starts))
        return audit_chunks(restarted(measurement), found, changes, spans)
