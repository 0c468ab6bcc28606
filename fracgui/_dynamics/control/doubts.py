"""Why an optimal control may not be what it seems."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.control.descent import CONVERGED
from fracgui._dynamics.control.search import Solution
from fracgui._dynamics.findings import Findings, Kind, about, warn
from fracgui._dynamics.runs.populations import STEP_ERROR, Walls, negative_populations
from fracgui._dynamics.runs.symptoms import off_the_grid
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import SAME
from fracgui._labels import expression_text, number_text
from fracgui._model.native import Program
from fracgui._model.parser import COMPARISONS
from fracgui._model.symbols import symbol
from fracgui._model.tree import ZERO, Node, fold, names_in
from fracgui._solvers.adjoint.equations import Equations
from fracgui._solvers.adjoint.scheme import Run
from fracgui._solvers.trajectory import Trajectory

_STAIRS = (*COMPARISONS, "heaviside", "sign", "floor", "ceil")
_OVERSENSITIVE = 1e3
_CHATTERING_STEPS = 6
_MOST_CROSSINGS = 200
_LARGE_SWING = 0.2  # of a control's range
_JUMP = 1e-5  # of an output's size; far more than bisection leaves of a continuous one


def doubts_of(solution: Solution, subject: Subject) -> Findings:
    return (
        *warn(Kind.NOT_COVERED, _jumps(solution)),
        *warn(Kind.NOT_CONVERGED, _unconverged(solution)),
        *warn(Kind.OTHER_OPTIMUM, _local_optima(solution)),
        *warn(Kind.CONTROL_ARTEFACT, _chattering(solution), _last_instant(solution)),
        *_negative(solution, subject),
        *off_the_grid(subject.system),
    )


def _negative(solution: Solution, subject: Subject) -> Findings:
    """A state that is steered to zero may pass it by as much as the step errs.

    The states are judged with the controls at the bound at which they can be carried through zero.
    """
    run = solution.optimum.run
    problem = solution.goal.problem
    is_slight = np.abs(run.x) < STEP_ERROR * np.abs(run.x).max(axis=0)
    x = np.where(is_slight, np.abs(run.x), run.x)
    if (x >= 0).all():
        return ()
    systems = [
        run.scheme.system.with_values(dict(zip(problem.equations.controls, bound, strict=True)))
        for bound in (problem.low, problem.high)
    ]
    system = max(systems, key=lambda each: Walls(each).are_crossed.sum())
    trajectory = Trajectory(system, run.scheme.nodes.t, x)
    subject = replace(subject, system=replace(system, solver=subject.system.solver))
    return about("With control", negative_populations(trajectory, subject))


def _unconverged(solution: Solution) -> str:
    optimum = solution.optimum
    if optimum.converged:
        return ""
    advice = "A smoother cost, narrower bounds or a shorter run may help."
    if optimum.projected_gradient > _OVERSENSITIVE:
        advice = "The run is very sensitive to them, as chaotic and unstable ones are. Shorten it."
    return (
        f"The search did not converge: after {optimum.iterations} iterations the projected "
        f"gradient is {optimum.projected_gradient:.2g}, above {CONVERGED:g}. "
        f"These controls are only the best that were found. {advice}"
    )


def _local_optima(solution: Solution) -> str:
    """Where several starts agree on the best, a remark is enough."""
    tried, agreeing, elsewhere = solution.starts
    if agreeing > 1 or not elsewhere:
        return ""
    return (
        f"This may be only a local optimum: just one of {tried} starts reached it, "
        f"and {elsewhere} came to rest at higher costs."
    )


def _chattering(solution: Solution) -> str:
    """A control that swings back at every step stands for a mixture, not for a function."""
    run = solution.optimum.run
    if run.scheme.system.is_map or len(run.controls) < 2 * _CHATTERING_STEPS:
        return ""
    for name, values in zip(run.scheme.equations.controls, run.controls.T, strict=True):
        changes = np.diff(values)
        is_large = np.abs(changes) > _LARGE_SWING * np.ptp(values) + SAME * np.abs(values).max()
        swings = is_large[1:] & (changes[1:] * changes[:-1] < 0)
        in_a_row = np.convolve(swings, np.ones(_CHATTERING_STEPS), "valid") == _CHATTERING_STEPS
        if in_a_row.any():
            t = number_text(run.scheme.nodes.t[in_a_row.argmax()], 4)
            return (
                f"{expression_text(name)} swings at every step near t = {t}, so only its average "
                "means something there. A small multiple of its square in the cost smooths it."
            )
    return ""


def _last_instant(solution: Solution) -> str:
    scheme = solution.without.scheme
    system = scheme.system
    has_local_term = system.form(scheme.nodes.stages[-1]).local.any()
    if not (has_local_term and names_in(scheme.equations.outputs[-1:])):
        return ""
    return (
        f"Under the {system.operator.adjective} operator a control moves the states at once, so "
        "the last instant alone can lower the final cost, for nothing. The last row shows that."
    )


def _jumps(solution: Solution) -> str:
    """The gradient is blind to moving the time at which a threshold is crossed."""
    run = solution.optimum.run
    stairs = _stairs_program(run.scheme.equations)
    if stairs is None:
        return ""
    others = [np.roll(run.values, -1, axis=0), solution.without.values]
    for bounds in (solution.goal.problem.low, solution.goal.problem.high):
        others.append(run.values.copy())
        others[-1][:, run.scheme.control_columns] = bounds
    jumps = np.any([_jumps_between(run, stairs, other) for other in others], axis=0)
    if not jumps.any():
        return ""
    what = "The cost" if jumps[-2:].any() else "A right side"
    return (
        f"{what} jumps where a state or a control passes a threshold. The gradient cannot see "
        "that, so these controls may not be optimal. Use a smooth form, such as max(I − c, 0)^2."
    )


@lru_cache(maxsize=16)
def _stairs_program(equations: Equations) -> Program | None:
    """The staircase functions that follow a state or a control, if there are any."""
    inputs = set(map(symbol, equations.inputs))
    stairs = []

    def follows_inputs(node: Node, args: list[bool]) -> bool:
        if any(args) and node.op in _STAIRS:
            stairs.append(node)
        elif any(args) and node.op == "mod":
            stairs.append(Node("floor", (Node("/", node.args),)))
        elif node.op == "if" and args[0]:
            stairs.append(Node("!=", (node.args[0], ZERO)))
        return any(args) or (node.op == "name" and symbol(node.name) in inputs)

    fold(equations.outputs, follows_inputs)
    return equations.compiled(stairs) if stairs else None


@np.errstate(all="ignore")
def _jumps_between(run: Run, stairs: Program, other: Array) -> Array:
    """Which outputs jump on the way from a run's inputs to `other` ones, at any node.

    Bisection closes in on a stair. An output that is continuous there loses its difference.
    """
    scheme = run.scheme
    program = scheme.equations.program
    sides = scheme.along(stairs, run.values)
    is_crossed = (sides != scheme.along(stairs, other)).any(axis=1) & np.isfinite(other[:, 0])
    crossings = np.flatnonzero(is_crossed)
    nodes = crossings[:: len(crossings) // _MOST_CROSSINGS + 1]
    near = run.values[nodes]
    far = other[nodes]
    sizes = np.abs(scheme.along(program, run.values)).max(axis=0)
    sizes = sizes + np.abs(scheme.along(program, far, nodes))
    for _ in range(40):
        middle = (near + far) / 2
        is_near = (scheme.along(stairs, middle, nodes) == sides[nodes]).all(axis=1)
        near[is_near] = middle[is_near]
        far[~is_near] = middle[~is_near]
    gaps = np.abs(scheme.along(program, near, nodes) - scheme.along(program, far, nodes))
    jumps: Array = (gaps > _JUMP * sizes).any(axis=0)
    return jumps
