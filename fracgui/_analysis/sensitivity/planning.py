"""The plan of a sensitivity analysis: choose the step, run the samples, then judge the step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fracgui._analysis.job import Plan, Result
from fracgui._analysis.sensitivity.results import Picture, Sampled
from fracgui._analysis.step_check import (
    StepCheck,
    checked_plan,
    step_notes,
    too_coarse,
)
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.checking import Checked, check_of_runs
from fracgui._arrays import Array
from fracgui._dynamics.findings import Kind
from fracgui._dynamics.r0.many_points import ReproductionNumbers
from fracgui._dynamics.sensitivity.design import Design
from fracgui._dynamics.sensitivity.estimates import SURE, Unsure, are_disordered
from fracgui._dynamics.sweeps.audit import audit_chunks
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured, gathered, measured, with_checked_step
from fracgui._dynamics.sweeps.repair import patched
from fracgui._model.codegen import LANES
from fracgui._solvers.system import System
from fracgui._watch import Watch

_CHUNK_SECONDS = 0.03
_MOST_CHUNKS = 1024
_MOST_TRACED_RUNS = 20_000
_SPREAD = 2000  # runs, among which those that stand for the rest are chosen
_CHECKED_DIAGONALS = 4
_CHECKED_RANKS = 7


@dataclass(frozen=True, eq=False)
class SampledRuns:
    study: Study
    design: Design
    show: tuple[Picture, ...]
    spans: dict[str, tuple[float, float]]

    def plan(self, measurement: Measurement, watch: Watch) -> Plan[Measured]:
        design = self.design
        if measurement.wants("R0"):
            spread = design.changes(np.arange(min(len(design.values), _SPREAD)))
            measurement = replace(measurement, reproduction=ReproductionNumbers(self.study, spread))
        changes = design.changes(self._outlying_runs(2))
        measurement = with_checked_step(measurement, changes, len(design.values), watch)
        runs = len(design.values)
        return checked_plan(self.study, measurement.system, runs, partial(self._try, measurement))

    def _try(self, measurement: Measurement, system: System) -> tuple[Plan[Measured], Any]:
        measurement = replace(measurement, system=system)
        untraced = replace(measurement, traced=0)
        chunks = [
            partial(
                measured,
                measurement if runs[0] < _MOST_TRACED_RUNS else untraced,
                self.design.changes,
                runs,
            )
            for runs in self._pieces(measurement)
        ]
        return Plan(chunks, partial(self._assemble, measurement)), partial(self._check, measurement)

    def _pieces(self, measurement: Measurement) -> list[Array]:
        """Whole samples, and whole blocks of lanes."""
        runs = len(self.design.values)
        unit = LANES * self.design.runs_per_sample
        size = min(_CHUNK_SECONDS / measurement.seconds_per_run(), runs / 4)
        size = unit * math.ceil(max(size, runs / _MOST_CHUNKS) / unit)
        return np.split(np.arange(runs), range(size, runs, size))

    def _assemble(
        self,
        measurement: Measurement,
        parts: Sequence[Measured | None],
        repairs: Measured | None = None,
        unsure: Unsure = SURE,
    ) -> Result:
        found = patched(_without_traces(parts), repairs)
        traced = _traced(parts, repairs)
        sampled = Sampled(self.study, measurement, self.design, found, traced, unsure)
        notes = step_notes(self.study, measurement.system) if measurement.simulates else ()
        return sampled.result(self.show).noting(notes)

    def _check(self, measurement: Measurement, parts: list[Measured]) -> StepCheck | None:
        """As for a sweep: at the edges of the ranges and of the output, and where runs diverge."""
        if not measurement.has_a_step:
            return None
        system = measurement.system
        found = _without_traces(parts)
        outputs = found.columns[measurement.measures[0]]
        ranked = np.argsort(outputs)[: np.count_nonzero(~np.isnan(outputs))]
        spread = np.linspace(0, len(ranked) - 1, min(len(ranked), _CHECKED_RANKS)).astype(int)
        diverged = np.flatnonzero(found.columns["diverged"])[:2]
        runs = np.unique(np.r_[self._outlying_runs(_CHECKED_DIAGONALS), ranked[spread], diverged])

        def judge(checked: Checked) -> tuple[bool, Callable[[Result], Result]]:
            count = checked.audit.bad.sum()
            where = f" in {count} of the {len(runs)} runs that were checked"
            fault = f"{where}: a finer one changes the result"
            warning = too_coarse(self.study, system, fault) if count else ()
            unsure = self._unsure(measurement, parts, checked, runs)

            def amend(result: Result) -> Result:
                if checked.repairs or unsure.output or np.any(unsure.times):
                    result = self._assemble(measurement, parts, checked.repairs, unsure)
                sound = [each for each in checked.findings if each.kind != Kind.CHECKED]
                return result.noting((*warning, *(sound if unsure.output else checked.findings)))

            is_shown_wrongly = "time" in self.show and np.any(unsure.times)
            return bool(count or unsure.output or is_shown_wrongly), amend

        audits = audit_chunks(measurement, found, self.design.changes(runs), self.spans)
        changes_at = self.design.changes
        return check_of_runs(self.study, measurement, found, changes_at, runs, audits, judge)

    def _unsure(
        self, measurement: Measurement, parts: list[Measured], checked: Checked, runs: Array
    ) -> Unsure:
        """By the order of the checked runs, which is all that a rank depends on."""
        exact = checked.audit.exact
        name = measurement.measures[0]
        own = patched(_without_traces(parts), checked.repairs).columns[name][runs]
        traced = _traced(parts, checked.repairs)
        assert traced is not None
        have_traces = runs < len(traced.points)
        traces = traced.columns["trace"][runs[have_traces]]
        return Unsure(
            name in exact and bool(are_disordered(own, exact[name])),
            are_disordered(traces, exact["trace"][have_traces]),
        )

    def _outlying_runs(self, count: int) -> Array:
        """The runs nearest the middle, and furthest either way along `count` diagonals."""
        values = self.design.values[:_SPREAD]
        places = (values - values.mean(axis=0)) / (np.ptp(values, axis=0) + 1e-300)
        signs = np.random.default_rng(0).choice([-1, 1], (count, values.shape[1]))
        signs[0] = 1
        along = places @ signs.T
        middle = (places**2).sum(axis=1).argmin()
        return np.unique(np.r_[middle, along.argmin(axis=0), along.argmax(axis=0)])


def _traced(parts: Sequence[Measured | None], repairs: Measured | None) -> Measured | None:
    traced = gathered([part for part in parts if part and "trace" in part.columns])
    return traced and patched(traced, repairs)


def _without_traces(parts: Sequence[Measured | None]) -> Measured:
    """All finished runs as one. Only the first of them have traces, so those are left out."""
    found = gathered(
        [
            Measured(part.points, {k: v for k, v in part.columns.items() if k != "trace"})
            for part in parts
            if part
        ]
    )
    assert found is not None
    return found
