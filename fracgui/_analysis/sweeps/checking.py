"""The check that sweeps, diagrams and sensitivity analyses make of their finished runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from fracgui._analysis.job import Result
from fracgui._analysis.step_check import StepCheck, StepVerdict, checked_note
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.labels import axis_label
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, note, warn
from fracgui._dynamics.runs.populations import watched_populations
from fracgui._dynamics.sweeps.audit import Audit, are_confirmed, exponent_names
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
        findings = _findings(measurement, len(found.points), audit, repairs)
        findings += _confirmations(measurement, patched(found, repairs), samples, audit)
        is_off, amend = judge(Checked(repairs, audit, findings))
        seconds = math.inf if measurement.tangents else measurement.adaptive_seconds
        return StepVerdict(measurement.system if is_off or is_lacking else None, amend, seconds)

    return StepCheck([*audits, *repair_chunks(measurement, changes_at, doubted)], verdict)


def _findings(
    measurement: Measurement, total: int, audit: Audit, repairs: Measured | None
) -> Findings:
    findings: Findings = ()
    if repairs and len(repairs.points) and not measurement.tangents:
        count = f"{len(repairs.points):,} of {total:,} runs" if total > 1 else "The run"
        text = f"{count} diverged or went negative at that step, so the adaptive method took over."
        findings += note(Kind.METHOD, text)
    if audit.is_chance.any() and measurement.wants("final", "peak_time"):
        text = (
            "Some runs are chaotic. Their last value and the time of their peak hang on rounding."
        )
        findings += warn(Kind.CHANCE, text)
    return findings


def _confirmations(
    measurement: Measurement, found: Measured, samples: Array, audit: Audit
) -> Findings:
    """Which of the numbers that are shown have passed."""
    if audit.bad.any():
        return ()

    def passed(name: str) -> Array:
        reported = [way.columns[name][samples] for way in (found, found.back) if way]
        return are_confirmed(measurement, name, np.concatenate(reported), audit)

    checked: list[tuple[str, Array, tuple[str, ...]]] = [
        (f"the {plain(axis_label(measurement, name))}", passed(name), ())
        for name in measurement.readings
    ]
    if names := exponent_names(measurement):
        runs = np.all([passed(name) for name in names], axis=0)
        if measurement.options.interval and (np.isfinite(audit.exact[names[0]]) & ~runs).any():
            automatic = structs.replace(measurement.options, interval=0.0)
            remedy = Remedy("Use the automatic interval", view={"options": automatic})
            text = "The interval is so long that the exponents are lost to rounding."
            return warn(Kind.BELOW_ERROR, text, remedy=remedy)
        checked.append(("each exponent", runs, ("half the step",)))
    if measurement.keep:
        checked.append(("the variable's range", ~audit.bad, ("half the step",)))
    findings: Findings = ()
    for what, runs, against in checked if measurement.is_chosen else ():
        where = f"In {runs.sum()} of the runs" if len(found.points) > 1 else "In this run"
        findings += checked_note(measurement.system, f"{where} {what}", *against) * bool(runs.any())
    return findings
