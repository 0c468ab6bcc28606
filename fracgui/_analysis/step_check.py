"""The plan of all work on many runs at one fixed step: run them, check the step, and go finer.

Sweeps, diagrams, sensitivity analyses and fits differ only in what they compare.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fracgui._analysis.job import Plan, Result, amended
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, note, warn
from fracgui._dynamics.runs.step_choice import next_try
from fracgui._dynamics.runs.step_error import USE_ADAPTIVE
from fracgui._dynamics.runs.symptoms import off_the_grid
from fracgui._solvers.system import System
from fracgui._watch import Watch


class StepVerdict(NamedTuple):
    """`retry_from` is the system to refine, if the error is more than a chosen step may leave.

    `adaptive_seconds` is the cost of a run by the adaptive method, if that is known.
    """

    retry_from: System | None
    amend: Callable[[Result], Result]
    adaptive_seconds: float | None = None


class StepCheck(NamedTuple):
    """A check that `only_remarks` changes no number of a given step, so a program need not wait."""

    chunks: Sequence[Callable[[Watch], Any]]
    verdict: Callable[[Sequence[Any]], StepVerdict]
    only_remarks: bool = False


Try = Callable[[System], tuple[Plan[Any], Callable[[list[Any]], StepCheck | None]]]
"""From a system with a fixed step: the work, and the check of its finished parts."""


def checked_plan(study: Study, system: System, runs: int, attempt: Try) -> Plan[Any]:
    """A step that was chosen for the adaptive method is refined until it passes, or gives way
    to that method.

    That goes on while so many `runs` can be afforded. A step that the project names is kept.
    """
    work, check_of = attempt(system)
    finished: list[Result] = []

    def assemble(parts: Sequence[Any]) -> Result:
        return finished[0] if finished else work.assemble(parts)

    def check(parts: list[Any]) -> Plan[Any] | None:
        if (own := check_of(parts)) is None:
            return work.following(parts)
        finished[:] = [work.assemble(parts)]

        def judged(checks: Sequence[Any]) -> Result:
            is_done = all(each is not None for each in checks)
            return own.verdict(checks).amend(finished[0]) if is_done else finished[0]

        def go_on(checks: list[Any]) -> Plan[Any] | None:
            start, amend, seconds = own.verdict(checks)
            if start and study.system.is_adaptive and (again := next_try(start, runs, seconds)):
                return checked_plan(study, again, runs, attempt)
            following = work.following(parts)
            return following and amended(following, amend)

        return Plan(own.chunks, judged, go_on, own.only_remarks and not study.system.is_adaptive)

    return Plan(work.chunks, assemble, check)


def step_notes(study: Study, stepped: System) -> Findings:
    """Which step was chosen, or which times a given one cannot keep to."""
    if stepped.is_adaptive:
        return note(
            Kind.METHOD, "Every run is by the adaptive method, since no fixed step would do."
        )
    if study.system.is_adaptive:
        return note(Kind.METHOD, f"Stepped by {stepped.solver.method} at {stepped.step:g}.")
    hybrid = "Many runs step with pece; hybrid is for single runs." if stepped.is_hybrid else ""
    return off_the_grid(stepped) + note(Kind.METHOD, hybrid)


def checked_note(stepped: System, what: str, against: str = "the adaptive method") -> Findings:
    """To be said only of numbers that have passed, such as "The fitted curve"."""
    return note(
        Kind.CHECKED, "" if stepped.is_adaptive else f"{what} was checked against {against}."
    )


def too_coarse(study: Study, stepped: System, fault: str, points: Array | None = None) -> Findings:
    """`fault` follows the words `is too coarse`."""
    advice = "Use the adaptive method."
    remedy = USE_ADAPTIVE
    if study.system.is_adaptive:
        step = stepped.step / 4
        advice = "Ask for fewer runs, or use a finer fixed step."
        remedy = Remedy(f"Use step {step:g}", {"method": stepped.solver.method, "step": step})
    text = f"Step {stepped.step:g} is too coarse{fault}. {advice}"
    return warn(Kind.COARSE_STEP, text, remedy=remedy, points=points)
