"""States and derived quantities against time."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from fracgui._analysis.family import (
    Member,
    OfFamily,
    Runs,
    family_plan,
    in_rank,
    with_pinned_tables,
)
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._dynamics.findings import Kind, note
from fracgui._dynamics.runs.single import calm_length, when
from fracgui._dynamics.structure.variables import check_variables
from fracgui._labels import Label, expression_label
from fracgui._model.symbols import find
from fracgui._plots.description import Axis, Bands, Layer, Line, Plot, Points, Rule
from fracgui._plots.report import Table
from fracgui._solvers.trajectory import Trajectory, check_storage
from fracgui._value import setting
from fracgui._watch import Watch


class TimeSeries(OfFamily, frozen=True, tag="trajectory"):
    TITLE = "Time series"

    variables: Annotated[
        tuple[str, ...],
        setting("Show", "States, definitions or expressions; none means all states", "variable"),
    ] = ()
    series: Annotated[tuple[str, ...], setting("Case data", "Drawn as points", "series")] = ()
    separate: Annotated[bool, setting("One plot per variable")] = False

    def check(self, study: Study) -> None:
        super().check(study)
        check_storage(study.system)
        check_variables(study.system, "variables", *self.variables)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        variables = tuple(filter(None, self.variables)) or study.system.model.states
        members = self.members(study, variables)
        assemble = partial(self._assemble, study, variables)
        return family_plan(members, assemble, compare=self.compare)

    def _assemble(self, study: Study, variables: tuple[str, ...], runs: Runs) -> Result:
        is_separate = self.separate or bool(self.compare)
        groups = [variables]
        if is_separate:
            groups = [(variable,) for variable in variables]
        plots = []
        for i, plot in enumerate(family_plots(study, runs, groups)):
            shown = self.series[i : i + 1] if is_separate else self.series
            layers = (*plot.layers, *_observed(study, shown))
            plots.append(replace(plot, layers=layers, lettered=bool(self.compare)))
        known = {*study.awaited, *(series.name for series in study.series)}
        missing = [f"The series '{n}' is not imported." for n in self.series if n not in known]
        table_of = partial(run_table, variables=variables)
        result = self.judged(study, runs, table_of)
        result = replace(result, plots=tuple(plots)).noting(note(Kind.DATA, *missing))
        return with_pinned_tables(result, [(m, table_of(run)) for m, run in runs if m.is_pinned])


def family_plots(study: Study, runs: Runs, groups: list[tuple[str, ...]]) -> tuple[Plot, ...]:
    """A plot against time for each group of variables. Each run has its own dashes."""
    main = runs[0][1]
    start = min(run.system.start for _, run in runs)
    end = max(run.t[-1] if run.diverged else run.system.end for _, run in runs)
    length = float(end - start) * (1.04 if main.diverged else 1) or 1.0
    time = study.time_axis((start, start + length))
    plots = []
    for i, group in enumerate(groups):
        layers = []
        for member, run in in_rank(runs):
            for j, variable in enumerate(group):
                if len(group) > 1:
                    colour = j
                    label = expression_label(variable)
                    label += (", ", *member.label) if run is not main else ()
                else:  # colour is free to tell the runs apart
                    colour = member.rank if member.label else i
                    label = member.label
                layers += _lines(member, run, variable, colour, label)
        up = Axis(expression_label(group[0]) if len(group) == 1 else ())
        plots.append(Plot(time, up, (*layers, *_events(runs, time)), alike=len(groups) > 1))
    return tuple(plots)


def _lines(
    member: Member, run: Trajectory, variable: str, colour: int, label: Label
) -> list[Layer]:
    """One variable of one run. A blow-up is drawn, but the axes are not stretched to hold it."""
    values = np.ascontiguousarray(run.values(variable))  # which is much quicker to draw
    calm = calm_length(run)
    line = Line(run.t, values, colour=colour, label=label, pattern=member.rank, ordered=True)
    if calm >= len(run.t):
        return [line]
    return [
        replace(line, sets_limits=False),
        replace(line, x=run.t[:calm], y=values[:calm], label=(), ordered=False, thin=True),
    ]


def _observed(study: Study, names: tuple[str, ...]) -> list[Layer]:
    known = {series.name for series in study.series}
    return [
        Points(*study.observations(name), colour="ink" if i == 0 else 3 + i, label=(name,), size=4)
        for i, name in enumerate(names)
        if name in known
    ]


def _events(runs: Runs, time: Axis) -> list[Layer]:
    """Phases, and the end of a run that diverged, unless others of its family go on."""
    run = runs[0][1]
    is_alone = all(member.is_pinned for member, _ in runs[1:])
    phases = enumerate(run.system.phases, 2)
    layers: list[Layer] = [Rule(p.start, quantity=f"phase{number}.start") for number, p in phases]
    if run.diverged and is_alone and time.limits:
        span = (float(run.t[-1]), time.limits[1])
        layers.append(Bands((span,), label=(f"diverged after {when(run, -1)}",)))
    return layers


def run_table(run: Trajectory, variables: tuple[str, ...]) -> Table:
    states = run.system.model.states
    derived = [name for name in dict.fromkeys(variables) if find(name.strip(), states) is None]
    columns = (run.t, *np.transpose(run.x), *map(run.values, derived))
    return Table(("t", *states, *derived), columns)
