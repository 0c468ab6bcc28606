"""The check that sweeps, diagrams and sensitivity analyses make of their finished runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fracgui._analysis.job import Result
from fracgui._analysis.step_check import StepCheck, StepVerdict, checked_note
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.labels import axis_label
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.runs.symptoms import watched_populations
from fracgui._dynamics.sweeps.audit import Audit, exponent_names
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import ChangesAt, gathered
from fracgui._dynamics.sweeps.passes import Measured
from fracgui._dynamics.sweeps.repair import patched, repair_chunks, suspects
from fracgui._labels import plain
from fracgui._watch import Watch


class Checked(NamedTuple):
    """`audit.bad` is by sample, and leaves out those that `repairs` replace."""

    repairs: Measured | None
    audit: Audit
    findings: Findings


def check_of_runs(
    study: Study,
    measurement: Measurement,
    found: Measured,
    changes_at: ChangesAt,
    samples: Array,
    audits: Sequence[Callable[[Watch], Audit]],
    judge: Callable[[Checked], tuple[bool, Callable[[Result], Result]]],
) -> StepCheck:
    """`judge` says whether the numbers are off, and how the result is to be amended."""
    populations = watched_populations(study)
    doubted = suspects(measurement, found, populations)

    def verdict(parts: Sequence[Any]) -> StepVerdict:
        audit = Audit.joined(parts[: len(audits)])
        repairs = gathered(parts[len(audits) :])
        is_lacking = False
        if repairs and not measurement.tangents:
            audit = replace(audit, bad=audit.bad & ~np.isin(samples, repairs.points))
        if repairs:  # if some were mended, others that were left out may need it too
            left = suspects(measurement, patched(found, repairs), populations)
            is_lacking = len(repairs.points) < len(doubted) > len(left)
        is_off, amend = judge(
            Checked(repairs, audit, _findings(measurement, found, audit, repairs))
        )
        seconds = math.inf if measurement.tangents else measurement.adaptive_seconds
        return StepVerdict(measurement.system if is_off or is_lacking else None, amend, seconds)

    return StepCheck([*audits, *repair_chunks(measurement, changes_at, doubted)], verdict)


def _findings(
    measurement: Measurement, found: Measured, audit: Audit, repairs: Measured | None
) -> Findings:
    findings: Findings = ()
    total = len(found.points)
    if repairs and len(repairs.points) and not measurement.tangents:
        count = f"{len(repairs.points):,} of {total:,} runs" if total > 1 else "The run"
        text = f"{count} diverged or went negative at that step, so the adaptive method took over."
        findings += note(Kind.METHOD, text)
    if audit.is_chance.any() and measurement.wants("final", "peak_time"):
        text = (
            "Some runs are chaotic. Their last value and the time of their peak hang on rounding."
        )
        findings += warn(Kind.CHANCE, text)
    if audit.bad.any() or not measurement.is_chosen:
        return findings
    checked: list[tuple[str, Array, tuple[str, ...]]] = [
        (f"the {plain(axis_label(measurement, name))}", np.isfinite(audit.exact[name]), ())
        for name in measurement.readings
    ]
    if exponent_names(measurement):
        checked.append(("each exponent", audit.is_regular, ("half the step",)))
    if measurement.keep:
        checked.append(("the variable's range", ~audit.bad, ("half the step",)))
    for what, runs, against in checked:
        where = f"In {runs.sum()} of the runs" if total > 1 else "In this run"
        findings += checked_note(measurement.system, f"{where} {what}", *against) * bool(runs.any())
    return findings
