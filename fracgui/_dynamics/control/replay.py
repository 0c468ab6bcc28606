"""The error of a run with controls, found by running those controls again by the adaptive method.

That method takes no table of values. It is given each control as a line in t, with a phase wherever
the line bends. Those are few, once the bends that hardly change the run have been straightened.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from msgspec import structs

from fracgui._arrays import Array
from fracgui._dynamics.control.problem import StepError, error_between
from fracgui._dynamics.runs.step_error import NOTICEABLE, reference
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._model.model import Model
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, add, multiply, named, substitute
from fracgui._solvers.adjoint.equations import Equations
from fracgui._solvers.adjoint.scheme import Pause, Run
from fracgui._solvers.fates import OUT_OF_STEPS
from fracgui._solvers.settings import Phase
from fracgui._solvers.system import System

_STRAIGHTENINGS = (1e-2, 1e-3, 1e-5, CANCELLED)  # of a control's range, tried in turn
_HARDLY_CHANGED = NOTICEABLE / 3
_MOST_BENDS = 5000  # which take some seconds
_INSTANT = 1e-8  # of the run


def replayed_error(run: Run, pause: Pause) -> StepError | None:
    """None if the adaptive method cannot follow the controls or the run."""
    plain, bends = _straightened(run, pause)
    if len(bends) > _MOST_BENDS:
        return None
    scheme = run.scheme
    system = scheme.system
    t = system.with_solver(step=system.step / 2).times(2 * system.steps + 1)
    exact = reference(_with_lines(plain, bends), t, lambda *_: pause())
    if exact.fate == OUT_OF_STEPS:
        return None
    x = np.full((len(t), len(system.initial)), np.nan)
    x[: len(exact.x)] = exact.x
    return error_between(plain, _with_states(plain, x))


def _straightened(run: Run, pause: Pause) -> tuple[Run, Array]:
    for tolerance in _STRAIGHTENINGS:
        bends = _bends(run, tolerance)
        nodes = np.arange(len(run.values))
        lines = [np.interp(nodes, bends, control[bends]) for control in run.controls.T]
        plain = run.scheme.run(np.column_stack(lines), pause)
        if error_between(plain, run).share <= _HARDLY_CHANGED:
            break
    return plain, bends


def _bends(run: Run, tolerance: float) -> Array:
    """Nodes between which the controls are straight to within a share of their ranges.

    They are found as by Douglas and Peucker, and include both sides of every phase.
    """
    nodes = run.scheme.nodes
    values = run.controls
    allowed = tolerance * np.ptp(values, axis=0) + CANCELLED * np.abs(values).max(axis=0)
    values = values / np.where(allowed > 0, allowed, 1.0)
    bends = np.flatnonzero(~(nodes.has_step_ahead & nodes.has_step_behind))
    every = np.arange(len(values))
    while True:
        lines = np.column_stack([np.interp(every, bends, each[bends]) for each in values.T])
        gaps = np.abs(values - lines).max(axis=1)
        widest = np.maximum.reduceat(gaps, bends)[np.searchsorted(bends, every, "right") - 1]
        new = np.flatnonzero((gaps == widest) & (gaps > 1))
        if not len(new):
            return bends
        bends = np.union1d(bends, new)


@lru_cache(maxsize=16)
def _model_with_lines(equations: Equations) -> Model:
    """Each control, now or delayed, is level + slope·(t − bend). Those are further parameters."""
    model = equations.model
    size = len(model.states)
    names = (*equations.controls, *(each.name for each in equations.delays if each.state >= size))
    levels = [f"level {i}" for i in range(len(names))]
    slopes = [f"slope {i}" for i in range(len(names))]
    elapsed = Node("-", (named("t"), named("bend at")))
    lines = {
        symbol(name): add(named(level), multiply(named(slope), elapsed))
        for name, level, slope in zip(names, levels, slopes, strict=True)
    }
    rates = tuple(substitute(equations.outputs[:size], lines))
    delays = tuple(delay for delay in equations.delays if delay.state < size)
    present = {symbol(delay.name): named(model.states[delay.state]) for delay in delays}
    return replace(
        model,
        delayed_rates=rates,
        undelayed_rates=tuple(substitute(rates, present)),
        delays=delays,
        parameters=(*model.parameters, "bend at", *levels, *slopes),
    )


def _with_lines(run: Run, bends: Array) -> System:
    system = run.scheme.system
    model = _model_with_lines(run.scheme.equations)
    added = model.parameters[len(system.parameters) :]
    phases = []
    for number in range(len(run.scheme.nodes.stages)):
        phase = system.phases[number - 1] if number else Phase(system.start)
        for line in _lines(run, bends, number).tolist():
            values = phase.parameters | dict(zip(added, line, strict=True))
            phases.append(structs.replace(phase, start=line[0], parameters=values))
            phase = Phase(line[0])
    first, *later = phases
    parameters = (*system.parameters, *first.parameters.values())
    return replace(system, model=model, parameters=parameters, phases=tuple(later))


def _lines(run: Run, bends: Array, number: int) -> Array:
    """Through one stage, [line, its start, the levels and the slopes]."""
    scheme = run.scheme
    system = scheme.system
    nodes = scheme.nodes
    stage = nodes.stages[number]
    size = len(system.initial)
    sources = np.array([delay.state - size for delay in scheme.equations.delays], int)
    lags = scheme.equations.lags_program(np.empty((1, 0)), stage.parameters)[0][sources >= 0]
    controls = np.r_[: run.controls.shape[1], sources[sources >= 0]]
    lags = np.r_[np.zeros(run.controls.shape[1]), lags]

    def values(t: Array) -> Array:
        columns = []
        for control, lag in zip(controls, lags, strict=True):
            places = scheme.places_of(t - lag)
            column = nodes.interpolated(run.controls, places, before=False)[:, control]
            columns.append(np.where(places < 0, scheme.idle[0, control], column))
        return np.column_stack(columns)

    # As in the scheme, a delayed jump that falls on a step has been made by then.
    instant = _INSTANT * system.duration
    times = nodes.t[bends, None] + np.where(lags > instant, lags - instant, 0.0)
    start, end = nodes.t[nodes.stage_numbers == number][[0, -1]]
    edges = np.unique(np.clip(times, start, end))
    lengths = np.diff(edges)[:, None]
    early, late = (values(edges[:-1] + share * lengths[:, 0]) for share in (0.25, 0.75))
    lines = np.column_stack([edges[:-1], 1.5 * early - 0.5 * late, 2 * (late - early) / lengths])
    if stage.restarts and system.operator.has_local_term and system.at_start == "continuous":
        # Such a start takes off the f of the idle controls, so they hold for an instant.
        held = lines[0].copy()
        idle = scheme.idle[nodes.stage_numbers == number][0]
        held[1 : 1 + len(idle)] = idle
        lines[0, 0] += instant / 2
        lines = np.vstack([held, lines])
    return lines


@np.errstate(all="ignore")
def _with_states(run: Run, x: Array) -> Run:
    """With the states x[half step], and their cost by Simpson's rule."""
    scheme = run.scheme
    nodes = scheme.nodes
    program = scheme.equations.program
    ends = np.flatnonzero(nodes.has_step_behind)
    values = run.values.copy()
    values[ends, : x.shape[1]] = x[2::2]
    middles = (values[ends - 1] + values[ends]) / 2
    middles[:, : x.shape[1]] = x[1::2]
    costs = scheme.along(program, values)[:, -2:]
    halfway = scheme.along(program, middles, ends, -scheme.system.step / 2)[:, -2]
    cost, size = scheme.totals(costs * [1 / 3, 1])
    weight = 2 / 3 * scheme.system.step
    return Run(scheme, values, cost + weight * halfway.sum(), size + weight * np.abs(halfway).sum())
