"""The plan of every sweep and diagram: choose the step, run the points, then judge them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.marks import with_doubts
from fracgui._arrays import Array
from fracgui._dynamics.findings import Remedy
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.r0.many_points import ReproductionNumbers
from fracgui._dynamics.runs.step_choice import checked_remark, finer
from fracgui._dynamics.runs.step_error import USE_ADAPTIVE
from fracgui._dynamics.runs.symptoms import off_the_grid, watched_populations
from fracgui._dynamics.sweeps.audit import audit_chunks, doubtful_points, sample_points
from fracgui._dynamics.sweeps.carrying import restarted, starting_from
from fracgui._dynamics.sweeps.doubts import Doubt, coarse_step, doubts_in
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._solvers.system import System
from fracgui._watch import Watch

_SPREAD = 7  # points along each axis, among which the searches for R0 choose


def with_step_notes(result: Result, study: Study, stepped: System) -> Result:
    """Says which step was chosen, or which times a given one cannot keep to."""
    if study.system.is_adaptive:
        return replace(result, remarks=(*result.remarks, checked_remark(stepped)))
    return replace(result, warnings=(*result.warnings, *off_the_grid(stepped)))


def step_remedy(study: Study, stepped: System, units: str) -> tuple[str, Remedy]:
    """The advice for a step that is too coarse. `units` is what the runs are called."""
    if not study.system.is_adaptive:
        return "Use the adaptive method.", USE_ADAPTIVE
    step = stepped.step / 4
    settings = {"method": stepped.solver.method, "step": step}
    return f"Use fewer {units}, or a finer fixed step.", Remedy(f"Use step {step:g}", settings)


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
        if measurement.wants("R0") and not measurement.reproduction:
            spread = self.grid.changes(self.grid.lattice(_SPREAD))
            measurement = replace(measurement, reproduction=ReproductionNumbers(self.study, spread))
        work = self.unjudged(measurement)
        assemble = partial(self._assemble, measurement, work)
        if measurement.system.is_map or not measurement.simulates:
            return Plan(work.chunks, assemble)
        return Plan(work.chunks, assemble, partial(self._audit, measurement, work))

    def _assemble(
        self,
        measurement: Measurement,
        work: Unjudged,
        parts: Sequence[Any],
        more: Sequence[Doubt] = (),
    ) -> Result:
        found = work.measured(parts)
        assert found is not None
        result = work.assemble(found, parts)
        if not measurement.simulates:
            return result
        doubts = doubts_in(measurement, self.grid, found, watched_populations(self.study))
        result = with_step_notes(result, self.study, measurement.system)
        return with_doubts(result, measurement, self.grid, found, [*more, *doubts])

    def _audit(self, measurement: Measurement, work: Unjudged, parts: list[Any]) -> Plan[Any]:
        found = work.measured(parts)
        assert found is not None
        samples = sample_points(measurement, self.grid, found)
        unmarked = cache(partial(self._assemble, measurement, work, parts))

        def judged(checks: Sequence[Array | None]) -> Result:
            done = [check for check in checks if check is not None]
            if len(done) < len(checks) or not np.concatenate(done).any():
                return unmarked()
            advice, remedy = step_remedy(self.study, measurement.system, "points")
            bad = np.logical_or.reduce(np.concatenate(done).reshape(-1, len(samples)))
            where = doubtful_points(measurement, self.grid, found, samples, bad)
            result = self._assemble(
                measurement, work, parts, [Doubt(coarse_step(measurement, advice), where)]
            )
            return replace(result, remedy=remedy)

        def again(checks: list[Array]) -> Plan[Any] | None:
            """Where the step was ours to choose, a doubt is ours to remove."""
            if self.study.system.is_adaptive and np.concatenate(checks).any():
                system = finer(measurement.system, self.grid.size)
                return self.plan(replace(measurement, system=system)) if system else None
            return None

        return Plan(self._checks(measurement, found, samples), judged, again)

    def _checks(self, measurement: Measurement, found: Measured, samples: Array) -> list[Any]:
        """A carried sweep is checked on both ways, from the states that it started from."""
        spans = {a.vary: (min(a.start, a.end), max(a.start, a.end)) for a in self.grid.axes}
        if not found.back:
            return audit_chunks(measurement, found, self.grid.changes(samples), spans)
        starts = [way.columns["first state"][samples] for way in (found, found.back)]
        changes = self.grid.changes(np.tile(samples, 2))
        changes |= starting_from(measurement.system, np.concatenate(starts))
        return audit_chunks(restarted(measurement), found, changes, spans)
