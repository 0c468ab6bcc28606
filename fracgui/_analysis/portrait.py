"""Phase portraits in two or three variables."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np

from fracgui._analysis.base import Analysis
from fracgui._analysis.family import Member, OfFamily, Runs, family_plan, in_rank
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.overlays import Overlay, equilibrium_points
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.roles.states import host_states
from fracgui._dynamics.runs.single import calm_length
from fracgui._dynamics.structure.variables import check_variables
from fracgui._errors import InputError
from fracgui._labels import expression_label
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Axis, Cloud, Layer, Line, Plot
from fracgui._plots.report import Table
from fracgui._solvers.trajectory import Trajectory, check_storage
from fracgui._value import setting
from fracgui._watch import Watch

_LONGEST_LINE = 200_000


class Portrait(OfFamily, frozen=True, tag="portrait"):
    TITLE = "Phase portrait"
    DIMENSIONS: ClassVar[int] = 2

    variables: Annotated[
        tuple[str, ...],
        setting("Axes", "Two or three variables; none means the first states", "variable"),
    ] = ()
    transient: Annotated[float, setting("Transient", "Fraction left out", ge=0, lt=1)] = 0.0
    equilibria: Annotated[bool, setting("Mark equilibria")] = False

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        return cls(name=name, variables=host_states(study)[: cls.DIMENSIONS], equilibria=True)

    def check(self, study: Study) -> None:
        super().check(study)
        check_storage(study.system)
        check_variables(study.system, "variables", *self.variables)
        if len(list(filter(None, self.variables))) > 3:
            raise InputError("variables: a portrait has two or three axes")

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        variables = tuple(filter(None, self.variables))
        spare = [state for state in study.system.model.states if state not in variables]
        variables += tuple(spare[: max(0, self.DIMENSIONS - len(variables))])
        members = self.members(study, variables)
        marked = [member.system for member in members if self.equilibria and not member.is_pinned]
        others = [partial(equilibrium_points, each, variables, self.DIMENSIONS) for each in marked]
        return family_plan(members, partial(self._assemble, study, variables), others, self.compare)

    def _assemble(
        self, study: Study, variables: tuple[str, ...], runs: Runs, *overlays: Overlay | None
    ) -> Result:
        main = runs[0][1]
        found = [overlay for overlay in overlays if overlay]
        drawn = in_rank(runs) if self.compare else runs[::-1]
        layers = [self._orbit(run, variables, member) for member, run in drawn]
        layers += [layer for overlay in found for layer in overlay.layers]
        labels = [expression_label(variable) for variable in variables]
        lags = range(1, 1 + self.DIMENSIONS - len(labels))
        time = Symbol("n" if main.system.is_map else "t")
        delay = _delay(main) * main.system.step
        labels += [(*labels[0], "(", time, f" + {lag * delay:g})") for lag in lags]
        x, y, *z = (Axis(label) for label in labels)
        plot = Plot(x, y, tuple(layers), z[0] if z else None)
        result = self.judged(study, runs, partial(self._table, variables))
        findings = (finding for overlay in found for finding in overlay.findings)
        return replace(result, plots=(plot,)).noting(findings)

    def _table(self, variables: tuple[str, ...], run: Trajectory) -> Table:
        kept = slice(int(self.transient * (len(run.t) - 1)), None)
        columns = (run.t[kept], *(run.values(variable)[kept] for variable in variables))
        return Table(("t", *variables), columns)

    def _orbit(self, run: Trajectory, variables: tuple[str, ...], member: Member) -> Layer:
        """Models with too few states are drawn against their own later values."""
        last = min(calm_length(run), len(run.t))
        first = int(self.transient * (last - 1))
        values: list[Array] = [run.values(variable)[first:last] for variable in variables]
        for lag in range(1, 1 + self.DIMENSIONS - len(values)):
            values.append(values[0][lag * _delay(run) :])
        x, y, *rest = (column[: len(values[-1])] for column in values)
        z = rest[0] if rest else None
        if run.system.is_map or len(x) > _LONGEST_LINE:
            return Cloud(x, y, z, member.rank, member.label, size=_dot_size(x))
        turns = int(np.count_nonzero(np.diff(np.diff(x) > 0)))
        pattern = member.rank if self.compare else 0
        return Line(x, y, z, member.rank, member.label, thin=turns > 30, pattern=pattern)


class Attractor(Portrait, frozen=True, tag="attractor"):
    TITLE = "3D attractor"
    DIMENSIONS = 3


def _dot_size(x: Array) -> int:
    """The few points of a periodic orbit need larger dots than an attractor's thousands."""
    late = x[-2000:][np.isfinite(x[-2000:])]
    if len(late) and len(np.unique((200 * (late - late.min()) / (np.ptp(late) or 1)).round())) < 40:
        return 5
    return 3 if len(x) <= 3000 else 2 if len(x) <= 50_000 else 1


def _delay(run: Trajectory) -> int:
    """In rows: the model's own delay if it has one, which is how such attractors are drawn."""
    system = run.system
    if system.model.delays:
        lag = system.lags(system.vary({})[1][0]).max()
        return max(1, min(system.steps // 4, round(lag / system.step)))
    if system.is_map:
        return 1
    return max(1, min(system.steps // 50, round(1 / system.step)))
