"""The controls, and the states with and without them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracgui._analysis.study import Study
from fracgui._dynamics.control.search import Solution
from fracgui._labels import expression_label
from fracgui._plots.description import Axis, Line, Plot, Rule

Panel = tuple[Axis, list[Line]]

_MOST_STACKED = 3
_BLOWN_UP = 1e9  # times the controlled run, which an outbreak that is prevented stays below


def share_a_panel(sizes: Sequence[float]) -> bool:
    """Whether controls whose bounds have these sizes can be read off one axis."""
    return max(sizes) <= 20 * min(sizes)


def control_plots(study: Study, variables: Sequence[str], solution: Solution) -> tuple[Plot, ...]:
    system = study.system
    time = study.time_axis((system.start, system.end))
    phases = [Rule(p.start, quantity=f"phase{n}.start") for n, p in enumerate(system.phases, 2)]
    panels = [*_control_panels(solution), *_state_panels(variables, solution)]
    is_grid = len(panels) > _MOST_STACKED
    return tuple(Plot(time, up, (*lines, *phases), lettered=is_grid) for up, lines in panels)


def _state_panels(variables: Sequence[str], solution: Solution) -> list[Panel]:
    run = solution.optimum.run
    scheme = run.scheme
    controlled = scheme.along(scheme.equations.shown_program, run.values).T
    free = scheme.along(scheme.equations.shown_program, solution.without.values).T
    panels = []
    for variable, values, others in zip(variables, controlled, free, strict=True):
        # A run that blows up must not flatten the other.
        is_calm = bool(np.abs(others).max() < _BLOWN_UP * max(np.abs(values).max(), 1))
        line = Line(scheme.nodes.t, values, label=("with control",), ordered=True)
        without = Line(scheme.nodes.t, others, colour="muted", dashed=True, ordered=True)
        without = replace(without, label=("without",), sets_limits=is_calm)
        panels.append((Axis(expression_label(variable)), [line, without]))
    return panels


def _control_panels(solution: Solution) -> list[Panel]:
    run = solution.optimum.run
    problem = solution.goal.problem
    labels = [expression_label(name) for name in problem.equations.controls]
    t = run.scheme.nodes.t[1:]  # the entry node is from before the controls begin
    controls = run.controls[1:]
    if problem.system.is_map:  # a control holds for a whole step
        t = np.repeat(t, 2)[1:]
        controls = np.repeat(controls, 2, axis=0)[:-1]
    lines = [Line(t, values, colour=i + 1, ordered=True) for i, values in enumerate(controls.T)]
    sizes = np.maximum(np.abs(problem.low), np.abs(problem.high)).tolist()
    if len(lines) > 1 and share_a_panel(sizes):
        named = [replace(line, label=labels[i], pattern=i) for i, line in enumerate(lines)]
        return [(Axis(("controls",)), named)]
    panels = []
    for label, line, low, high in zip(labels, lines, problem.low, problem.high, strict=True):
        margin = 0.05 * (high - low)
        is_flat = np.ptp(line.y) == 0 and margin > 0
        limits = (low - margin, high + margin) if is_flat else None
        panels.append((Axis(label, limits=limits), [line]))
    return panels
