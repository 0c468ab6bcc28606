"""The check of every cost that a control view reports, and of the runs behind them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from fracgui._analysis.control.results import strategy_name
from fracgui._analysis.step_check import StepCheck, StepVerdict, checked_note, too_coarse
from fracgui._analysis.study import Study
from fracgui._dynamics.control.problem import Problem, StepError
from fracgui._dynamics.control.replay import replayed_error
from fracgui._dynamics.control.search import Solution
from fracgui._dynamics.findings import Findings, Kind, note
from fracgui._dynamics.runs.step_error import NOTICEABLE, share_text
from fracgui._labels import expression_text
from fracgui._solvers.adjoint.scheme import Run
from fracgui._solvers.system import System
from fracgui._watch import Watch

_REFINEMENT = 4  # of the step, when it is tried again; the error falls by its square


class _Judged(NamedTuple):
    """Unless it `is_replayed` by the adaptive method, the error is from a third of the step."""

    name: str
    error: StepError
    is_replayed: bool


def control_check(study: Study, full: Solution, others: Sequence[Solution]) -> StepCheck | None:
    problem = full.goal.problem
    stepped = full.without.scheme.system
    if stepped.is_map:
        return None
    runs = {"the run with control": full.optimum.run, "the run without control": full.without}
    runs |= {f"the strategy {strategy_name(each)}": each.optimum.run for each in others}

    def verdict(judged: Sequence[_Judged]) -> StepVerdict:
        worst = max(each.error.share for each in judged)
        can_refine = _REFINEMENT * stepped.steps <= problem.most_steps
        retries = can_refine and NOTICEABLE < worst <= _REFINEMENT**2 * NOTICEABLE
        findings = _findings(study, stepped, judged)
        return StepVerdict(stepped if retries else None, lambda r: r.noting(findings), math.inf)

    chunks = [partial(_judged, problem, name, run) for name, run in runs.items()]
    return StepCheck(chunks, verdict, only_remarks=True)


def _judged(problem: Problem, name: str, run: Run, watch: Watch) -> _Judged:
    pause = partial(watch, 0.5)
    replayed = replayed_error(run, pause)
    return _Judged(name, replayed or problem.step_error(run, pause), replayed is not None)


def _findings(study: Study, stepped: System, judged: Sequence[_Judged]) -> Findings:
    for name, (share, state), _ in judged:
        if share > NOTICEABLE:
            what = "the cost" if state is None else expression_text(stepped.model.states[state])
            fault = f"the error in {what} reaches {share_text(share)}"
            if math.isinf(share):
                fault = "whether or when it diverges depends on the step"
            return too_coarse(study, stepped, f" for {name}: {fault}")
    worst = max(1e-7, *(each.error.share for each in judged))
    error = f"error {worst:.0e}".replace("e-0", "e-")
    if missed := [each.name for each in judged if not each.is_replayed]:
        text = f"The adaptive method cannot follow {missed[0]}. A third of the step gives {error}."
        return note(Kind.METHOD, text)
    return checked_note(stepped, "Each cost, with its run,", f"the adaptive method: {error}")
