"""What a run shows by itself, without a second run to compare it with."""

import math
from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, note, warn
from fracgui._dynamics.runs.populations import negative_populations
from fracgui._dynamics.runs.single import calm_length, when
from fracgui._dynamics.runs.step_error import BLOWN_UP, USE_ADAPTIVE
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import CANCELLED, SAME
from fracgui._labels import expression_text, number_text
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._solvers.adaptive.run import FINEST_TOLERANCE
from fracgui._solvers.fates import (
    NEWTON_FAILED,
    OUT_OF_STEPS,
    RUNNING,
    SINGULAR,
    STALLED,
    UNDEFINED,
)
from fracgui._solvers.fixed_step.batch import Batch
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory

_STIFF = 0.75
_EXAMINED: WeakKeyDictionary[Trajectory, Findings] = WeakKeyDictionary()


def findings_of(run: Trajectory, subject: Subject) -> Findings:
    """A remedy changes the subject, so it does nothing for a run with another solver."""
    found = (*symptoms_of(run), *negative_populations(run, subject))
    is_own = run.system.solver == subject.system.solver
    return found if is_own else tuple(replace(each, remedy=None) for each in found)


def symptoms_of(run: Trajectory) -> Findings:
    """They are remembered, since several views may show one run."""
    if run not in _EXAMINED:
        _EXAMINED[run] = (
            *warn(Kind.DIVERGED, _divergence(run), remedy=_shorter(run)),
            *warn(Kind.COARSE_STEP, _stiffness(run), remedy=USE_ADAPTIVE),
            *warn(Kind.NOT_CONSERVED, _drift(run)),
            *_missed_tolerance(run),
            *off_the_grid(run.system),
            *note(Kind.METHOD, _jump(run.system), *_method_remarks(run)),
        )
    return _EXAMINED[run]


def _method_remarks(run: Trajectory) -> Iterator[str]:
    if run.residual is not None:
        distance = "pece diverges" if run.from_pece is None else f"{run.from_pece:.2g} from pece"
        yield f"Hybrid collocation: residual {run.residual:.2g}; {distance}."
    if run.effort and run.effort.slides:
        yield (
            "A switch is pushed towards its threshold from both sides, so the run slides along "
            "it, with the mixture of the two sides that holds it there."
        )
    if run.effort and run.effort.chatters:
        yield (
            "A switch chatters ever faster about its threshold. From swings of about a millionth "
            "on, the run slides along it, and the states that drive it are at their means."
        )


def _jump(system: System) -> str:
    """The size of the jump that a local term makes at the start, or would make."""
    if not system.operator.has_local_term:
        return ""
    jumping = replace(system, at_start="jump", phases=())
    batch = Batch(jumping.with_solver(method="trapezoid", memory="fast"))
    before = np.array(system.initial)
    after = batch.x_after_jump[0]
    shares = np.abs(after - before) / (np.abs(before) + 1e-300)
    if batch.fate[0] != RUNNING or not shares.max() > SAME:
        return ""
    i = int(np.where(before != 0, shares, np.minimum(shares, 1e-9)).argmax())
    name = expression_text(system.model.states[i])
    change = f"from {number_text(before[i], 4)} to {number_text(after[i], 4)}"
    if system.at_start == "jump":
        return f"At the start {name} jumps {change}."
    return f"The start is made continuous; otherwise {name} would jump {change}."


def off_the_grid(system: System) -> Findings:
    """The times that a fixed step cannot keep to."""
    if system.is_adaptive:
        return ()
    advice = "" if system.is_map else " The adaptive method keeps to it."
    found = []
    stages = system.vary({})[1][1:]
    for number, (phase, stage) in enumerate(zip(system.phases, stages, strict=True), 2):
        start = system.start + stage.first * system.step
        if not math.isclose(start, phase.start) and min(start, phase.start) < system.end:
            found.append(
                f"Phase {number} starts at {start:.10g}, not {phase.start:.10g}, "
                f"which falls between steps.{advice}"
            )
    if not system.is_map and not math.isclose(system.end, system.solver.end):
        found.append(
            f"The run ends at {system.end:.10g}, not {system.solver.end:.10g}, "
            f"which is no multiple of the step.{advice}"
        )
    return warn(Kind.OFF_THE_GRID, *found, remedy=None if system.is_map else USE_ADAPTIVE)


def _divergence(run: Trajectory) -> str:
    if not run.diverged:
        return ""
    last = when(run, -1)
    if run.fate == NEWTON_FAILED:
        return (
            f"The run diverged after {last}: Newton's method found no next step. "
            "The solution may blow up there, or need a smaller step."
        )
    if run.fate == SINGULAR:
        return (
            f"The run diverged after {last}: the operator's local term makes 1 − (1 − q)J/B "
            "singular there, so no solution goes on. Growth rates must stay below B/(1 − q)."
        )
    if run.fate == STALLED:
        return (
            f"The run diverged after {last}: no step is short enough. "
            "The solution blows up there, or a right side is infinite or has no value."
        )
    if run.fate == OUT_OF_STEPS:
        return (
            f"The run was stopped after {last}: the solution changes so fast that it would pass "
            "the limit on steps. Shorten the run, or use a fixed step."
        )
    if run.fate == UNDEFINED and np.abs(run.x[-1]).max() < BLOWN_UP:
        return (
            f"The run diverged after {last}: a right side has no value there "
            "(0/0, or a root or logarithm of a negative number)."
        )
    return f"The run diverged: it blew up after {last}."


def _shorter(run: Trajectory) -> Remedy | None:
    if run.fate != OUT_OF_STEPS or run.t[-1] <= max(run.t[0], 0):
        return None
    return Remedy(f"End the run at {when(run, -1)}", {"end": float(run.t[-1])})


def _missed_tolerance(run: Trajectory) -> Findings:
    if run.effort and run.effort.doubtful_at is not None:
        return warn(
            Kind.TOLERANCE,
            f"The tolerance could not be met near t = {number_text(run.effort.doubtful_at)}: "
            "a right side is singular there, or its terms cancel to rounding.",
        )
    if run.effort and run.system.solver.tolerance < FINEST_TOLERANCE:
        return warn(
            Kind.TOLERANCE,
            f"Rounding allows no tolerance below {FINEST_TOLERANCE:g}, so that was used.",
            remedy=Remedy(f"Use tolerance {FINEST_TOLERANCE:g}", {"tolerance": FINEST_TOLERANCE}),
        )
    return ()


@np.errstate(all="ignore")
def _stiffness(run: Trajectory) -> str:
    """An explicit method is unstable near |λ| h^q = Γ(q + 2), for a decaying mode λ."""
    system = run.system
    if system.is_map or system.solver.method not in ("pece", "euler") or system.extras():
        return ""
    last = min(calm_length(run), len(run.t)) - 1
    steps = np.unique(np.linspace(0, last, 24 if len(system.orders) < 20 else 4).astype(int))
    slopes = undelayed_jacobian_program(system.model)(
        run.x[steps], run.parameters(steps), run.t[steps]
    )
    weights = np.array([system.step**q / math.gamma(q + 2) for q in system.orders])
    matrices = slopes.reshape(len(steps), len(weights), -1) * weights[:, None]
    rates: Array = np.linalg.eigvals(np.where(np.isfinite(matrices), matrices, 0.0))
    stiff = ((rates.real < 0) & (abs(rates) > _STIFF)).any(axis=1)
    if stiff.sum() <= (len(steps) // 4 if run.diverged else 0):
        return ""
    return (
        f"The model is stiff at step {system.step:g}, so {system.solver.method} is not reliable. "
        "Use the adaptive or the trapezoid method."
    )


def _drift(run: Trajectory) -> str:
    """Rates that sum to zero conserve the total only if all orders are equal."""
    system = run.system
    if run.diverged or all(np.ptp(stage.orders) == 0 for stage in system.vary({})[1]):
        return ""
    steps = np.linspace(0, len(run.t) - 1, 5).astype(int)
    rates = undelayed_rates_program(system.model)(run.x[steps], run.parameters(steps), run.t[steps])
    if not (abs(rates.sum(axis=1)) <= CANCELLED * abs(rates).sum(axis=1)).all():
        return ""
    total = run.x.sum(axis=1)
    drift = total[np.argmax(abs(total - total[0]))] - total[0]
    if abs(drift) <= SAME * abs(total[0]):
        return ""
    name = expression_text(" + ".join(system.model.states))
    return f"Unequal orders do not conserve {name}: it drifts by {number_text(drift, 4)}."
