"""Single runs for analyses: the chunk that makes one, and what to tell the user about it."""

import math
from collections.abc import Sequence

import numpy as np

from fracgui._analysis.job import Watch
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._errors import InputError
from fracgui._model.native import jacobian_program, rates_program
from fracgui._plots.labels import expression_label, number_text, plain, quantity_label
from fracgui._solvers.stepping import NEWTON_FAILED, UNDEFINED
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, evolve

_STIFF = 0.75


def simulate(system: System, watch: Watch) -> Trajectory:
    for run in evolve(system):
        watch((len(run.t) - 1) / system.steps, run if len(run.t) > 1 else None)
    return run


def pinned_with(study: Study, variables: tuple[str, ...]) -> list[tuple[str, System]]:
    """The pinned runs whose models have these variables."""

    def has_them(system: System) -> bool:
        try:
            return all(system.model.expression(variable) for variable in variables)
        except InputError:
            return False

    return [(name, system) for name, system in study.pinned if has_them(system)]


def current_name(study: Study) -> str:
    """What the legend calls the present run, beside pinned ones."""
    name = run_name(study.system, [system for _, system in study.pinned])
    return f"{name} (now)" if any(name == pin for pin, _ in study.pinned) else name


def run_name(system: System, others: Sequence[System]) -> str:
    """A run by the values that tell it from others, or else by its orders."""
    separate = [f"order.{state}" for state in system.model.states]
    alike = [other for other in others if other.quantities() == system.quantities()]
    names = [*separate, *(n for n in system.quantities() if n.partition(".")[0] != "order")]
    telling = [n for n in names if any(other.value(n) != system.value(n) for other in alike)]
    telling = telling or separate
    if len(set(system.orders)) == 1 and (
        len(separate) == 1 or len(set(telling) & set(separate)) > 1
    ):
        telling = list(dict.fromkeys("order" if name in separate else name for name in telling))
    return ", ".join(
        f"{plain(quantity_label(system, name))} = {number_text(system.value(name), 4)}"
        for name in telling[:3]
    )


def calm_length(run: Trajectory) -> int:
    """How much of a run comes before its blow-up, so that axes can be fitted to that."""
    if not run.diverged:
        return len(run.t)
    peak = np.maximum.accumulate(np.abs(run.x).max(axis=1))
    return max(2, int(np.searchsorted(peak, 5 * peak[len(peak) // 2], side="right")))


def when(run: Trajectory, index: int) -> str:
    return f"{'n' if run.system.is_map else 't'} = {number_text(run.t[index])}"


def warnings_about(run: Trajectory, study: Study) -> tuple[str, ...]:
    found = (
        _divergence(run),
        _stiffness(run),
        _negative(run, study),
        _drift(run),
        _collocation(run),
    )
    return tuple(filter(None, found))


def hybrid_figures(run: Trajectory) -> str:
    if run.residual is None:
        return ""
    return (
        f"Hybrid collocation: residual {run.residual:.2g}, distance from pece {run.from_pece:.2g}."
    )


def _collocation(run: Trajectory) -> str:
    if run.from_pece <= 0.01:
        return ""
    return (
        f"The hybrid method and pece are {run.from_pece:.1%} apart. With unequal orders its basis "
        "lacks powers of t that the solution has; more blocks help."
    )


def _divergence(run: Trajectory) -> str:
    if not run.diverged:
        return ""
    if run.fate == NEWTON_FAILED:
        return (
            f"The run diverged after {when(run, -1)}: Newton's method found no next step. "
            "The solution may blow up there, or need a smaller step."
        )
    if run.fate == UNDEFINED and np.abs(run.x[-1]).max() < 1e20:
        return (
            f"The run diverged after {when(run, -1)}: a right side has no value there "
            "(0/0, or a root or logarithm of a negative number)."
        )
    text = f"The run diverged: it blew up after {when(run, -1)}."
    if not run.system.is_map and run.system.solver.method != "trapezoid":
        text += " If the model is stiff, a smaller step or the trapezoid method cures that."
    return text


@np.errstate(all="ignore")
def _stiffness(run: Trajectory) -> str:
    """An explicit method is unstable near |λ| h^q = Γ(q + 2), for a decaying mode λ."""
    system = run.system
    if system.is_map or system.solver.method not in ("pece", "euler"):
        return ""
    last = min(calm_length(run), len(run.t)) - 1
    steps = np.unique(np.linspace(0, last, 24 if len(system.orders) < 20 else 4).astype(int))
    slopes = jacobian_program(system.model)(run.x[steps], run.parameters(steps), run.t[steps])
    weights = np.array([system.step**q / math.gamma(q + 2) for q in system.orders])
    matrices = slopes.reshape(len(steps), len(weights), -1) * weights[:, None]
    rates: Array = np.linalg.eigvals(np.where(np.isfinite(matrices), matrices, 0.0))
    stiff = ((rates.real < 0) & (abs(rates) > _STIFF)).any(axis=1)
    if stiff.sum() <= (len(steps) // 4 if run.diverged else 0):
        return ""
    return (
        f"The model is stiff at step {system.step:g}, so {system.solver.method} is not reliable. "
        "Use the trapezoid method, or a smaller step."
    )


def _negative(run: Trajectory, study: Study) -> str:
    found = []
    for i in study.populations:
        values = run.x[: calm_length(run), i]
        floor = -1e-9 * max(values.max(), 1e-200)
        if values.min() < floor:
            name = plain(expression_label(run.system.model.states[i]))
            found.append(f"{name} at {when(run, int(np.argmax(values < floor)))}")
    return f"A population goes negative: {', '.join(found)}." if found else ""


def _drift(run: Trajectory) -> str:
    """Rates that sum to zero conserve the total only if all orders are equal."""
    system = run.system
    if run.diverged or all(np.ptp(stage.orders) == 0 for stage in system.vary({})[1]):
        return ""
    steps = np.linspace(0, len(run.t) - 1, 5).astype(int)
    rates = rates_program(system.model)(run.x[steps], run.parameters(steps), run.t[steps])
    if not (abs(rates.sum(axis=1)) <= 1e-12 * abs(rates).sum(axis=1)).all():
        return ""
    total = run.x.sum(axis=1)
    drift = total[np.argmax(abs(total - total[0]))] - total[0]
    if abs(drift) <= 1e-9 * abs(total[0]):
        return ""
    name = plain(expression_label(" + ".join(system.model.states)))
    return f"Unequal orders do not conserve {name}: it drifts by {number_text(drift, 4)}."
