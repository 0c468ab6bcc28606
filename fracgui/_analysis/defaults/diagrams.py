"""The axis, the variable and the length of run of a new bifurcation diagram."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.defaults.ranking import ranked_parameters, round_down
from fracgui._analysis.study import Study
from fracgui._arrays import Array, stretches
from fracgui._dynamics.equilibria.search import search
from fracgui._dynamics.findings import Kind
from fracgui._dynamics.grid import Grid, check_axes
from fracgui._dynamics.roles.states import main_infected, marked_infected
from fracgui._dynamics.runs.populations import watched_populations
from fracgui._dynamics.runs.step_error import NOTICEABLE
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._dynamics.sweeps.doubts import doubts_in
from fracgui._dynamics.sweeps.measurement import Measurement, Options
from fracgui._dynamics.sweeps.measuring import Measured, measured, with_fixed_step
from fracgui._errors import InputError
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_SECONDS = 0.3  # the most that a diagram is lengthened to, by the solver's own rough estimate
_MOST_LENGTHENINGS = 5
_GROWTH = 4
_MOST_ITERATES = 2000  # that are drawn of a map's outbreak
_TRIAL_POINTS = 32
_FEWEST_POINTS = 101
_EPIDEMIC_TRANSIENT = 0.8  # since near R0 = 1 a run creeps


class Diagram(NamedTuple):
    """Settings of a bifurcation diagram, under their own names."""

    axis: GridAxis
    variable: str = ""
    duration: float = 0.0
    transient: float = 0.5
    keep: int = 200
    equilibria: bool = False


def lasting(system: System, duration: float) -> System:
    """The system with a run of that length. Zero leaves it as it is."""
    if not duration:
        return system
    if system.is_map:
        return system.with_solver(steps=math.ceil(duration))
    # The adaptive method's step only spaces the rows, of which no more are needed.
    step = system.step * duration / system.duration if system.is_adaptive else system.step
    return system.with_solver(end=system.start + duration, step=step)


def suggested_diagram(study: Study, points: int, watch: Watch) -> Diagram:
    """Across R0 = 1 or a change of stability, as far as the runs are sound."""
    system = study.system
    ranked = ranked_parameters(study, watch)
    if not ranked:
        return diagram_over(study, GridAxis.suggested(study, (), points), watch)
    axis = ranked[0].axis(system, points)
    if study.infection and not system.is_map and not system.model.delays:
        axis = axis.coarser(2)
    with suppress(InputError):
        check_axes(system, [axis])
        if not (study.infection and system.is_adaptive):
            axis = _sound_part(study, axis, watch)
    return diagram_over(study, axis, watch)


def diagram_over(study: Study, axis: GridAxis, watch: Watch) -> Diagram:
    """The long-term behaviour, or else the peak of an outbreak that passes."""
    system = study.system
    infected = marked_infected(study)
    plain = Diagram(axis, main_infected(study))
    try:
        check_axes(system, [axis])
        if not infected or depends_on_time(system, [axis.vary]):
            return _settled(study, plain, watch) or plain
        if system.phases or not _can_persist(system, axis, infected, watch):
            return _outbreaks(study, plain, watch)
        transient = plain.transient if system.is_map else _EPIDEMIC_TRANSIENT
        endemic = plain._replace(transient=transient, equilibria=not why_not_covered(system))
        if settled := _settled(study, endemic, watch):
            return settled
        return endemic if system.is_map else _outbreaks(study, plain, watch)
    except InputError:  # the view itself will say what is wrong
        return plain


def _can_persist(system: System, axis: GridAxis, infected: list[int], watch: Watch) -> bool:
    """Whether there is an endemic equilibrium somewhere on the axis."""
    values = axis.values()
    for place in (len(values) * 19 // 20, len(values) // 20, len(values) // 2):
        there = system.with_values({axis.vary: float(values[place])})
        for point in search(there, silent(watch)).points:
            if (point.x >= 0).all() and point.x[infected].any():
                return True
    return False


def _outbreaks(study: Study, diagram: Diagram, watch: Watch) -> Diagram:
    """With no transient left out the maxima are the peaks, given a run that reaches them."""
    system = study.system
    diagram = diagram._replace(transient=0.0)
    if system.is_map:
        steps = min(system.steps, _MOST_ITERATES)
        axis = diagram.axis.coarser(4) if diagram.axis.points > 400 else diagram.axis
        duration = 0.0 if steps == system.steps else float(steps)
        return diagram._replace(axis=axis, keep=steps, duration=duration)
    grid = Grid([structs.replace(diagram.axis, points=_TRIAL_POINTS)])
    measurement = _measurement(study, diagram, grid, watch)
    peaks = _run(measurement, grid, watch).columns["peak"]
    for _ in range(3):
        measurement = _longer(measurement)
        if diagram.axis.points * measurement.seconds_per_run() > _SECONDS:
            break
        later = _run(measurement, grid, watch).columns["peak"]
        if not (later - peaks > NOTICEABLE * np.fmax.reduce(later)).any():
            break
        diagram = diagram._replace(duration=round(measurement.system.duration, 9))
        peaks = later
    return diagram


def _settled(study: Study, diagram: Diagram, watch: Watch) -> Diagram | None:
    """With the shortest run after which all has settled, if that can be afforded."""
    grid = Grid([diagram.axis])
    measurement = _measurement(study, diagram, grid, watch)
    found = _run(measurement, grid, watch)
    for _ in range(_MOST_LENGTHENINGS):
        unsettled = _doubted(study, measurement, grid, found, Kind.UNSETTLED)
        if not unsettled.any():
            return diagram
        measurement = _longer(measurement)
        diagram = diagram._replace(duration=round(measurement.system.duration, 9))
        cost = grid.size * measurement.seconds_per_run()
        if cost <= _SECONDS:  # only the unsettled and their neighbours need another look
            points = np.flatnonzero(np.convolve(unsettled, np.ones(5), "same")[: grid.size])
            again = measured(measurement, grid.changes, points, silent(watch))
            for name in again.columns.keys() - {"kept"}:
                found.columns[name][points] = again.columns[name]
        elif study.infection and cost <= 4 * _SECONDS and grid.size > 4 * _FEWEST_POINTS:
            diagram = diagram._replace(axis=diagram.axis.coarser(4))
            grid = Grid([diagram.axis])
            found = _run(measurement, grid, watch)
        else:
            break
    return None


def _longer(measurement: Measurement) -> Measurement:
    duration = -round_down(-_GROWTH * measurement.system.duration, 1)
    return replace(measurement, system=lasting(measurement.system, duration))


def _sound_part(study: Study, axis: GridAxis, watch: Watch) -> GridAxis:
    """The stretch of the axis nearest the present value in which no run fails."""
    if axis.points <= _TRIAL_POINTS:
        return axis
    grid = Grid([structs.replace(axis, points=_TRIAL_POINTS)])
    measurement = _measurement(study, Diagram(axis), grid, watch)
    found = _run(measurement, grid, watch)
    unsound = found.columns["diverged"] | _doubted(study, measurement, grid, found, Kind.NEGATIVE)
    values = grid.values[0]
    spans = [(a, b) for a, b in stretches(unsound) if not unsound[a] and b - a > 3]
    if not spans or not unsound.any():
        return axis
    value = study.system.value(axis.vary)
    a, b = min(spans, key=lambda span: np.abs(values[span[0] : span[1] + 1] - value).min())
    start = -round_down(-values[a], 3) if a else axis.start
    return structs.replace(axis, start=start, end=round_down(values[b], 3))


def _measurement(study: Study, diagram: Diagram, grid: Grid, watch: Watch) -> Measurement:
    system = study.system
    variable = diagram.variable or system.model.states[0]
    measurement = Measurement(system, variable, diagram.transient, (), Options(), diagram.keep)
    if not system.is_adaptive and grid.size * measurement.seconds_per_run() > _SECONDS:
        raise InputError("the runs are too long to try out")
    return with_fixed_step(measurement, grid, watch)


def _run(measurement: Measurement, grid: Grid, watch: Watch) -> Measured:
    return measured(measurement, grid.changes, np.arange(grid.size), silent(watch))


def _doubted(
    study: Study, measurement: Measurement, grid: Grid, found: Measured, kind: Kind
) -> Array:
    """The points at which the finished diagram would warn of this."""
    doubts = doubts_in(measurement, grid, found, watched_populations(study))
    return doubts.get(kind, np.zeros(grid.size, bool))
