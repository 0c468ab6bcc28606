"""Branches of equilibria: every one along an axis, with its stability and its bifurcations."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from msgspec import structs

from fracgui._analysis.axes import plot_axis, without_varied
from fracgui._analysis.base import Analysis, RangeOf, Variable
from fracgui._analysis.branches import results
from fracgui._analysis.branches.axis import BranchAxis
from fracgui._analysis.branches.picture import diagram, drawn_range
from fracgui._analysis.branches.suggestion import suggested_view
from fracgui._analysis.job import Plan, Result, single
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.continuation.direction import numbers_along, thresholds
from fracgui._dynamics.continuation.followed import require_effect
from fracgui._dynamics.continuation.seeds import SHARES
from fracgui._dynamics.findings import Findings, Kind, answer, note
from fracgui._dynamics.r0.many_points import next_generation
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.structure.variables import check_variables
from fracgui._dynamics.tolerances import SAME
from fracgui._errors import InputError, located, quoted
from fracgui._labels import expression_label
from fracgui._model.symbols import Symbol, find
from fracgui._model.tree import names_in
from fracgui._plots.description import Axis, Plot
from fracgui._plots.report import Block, Heading, Table
from fracgui._value import setting
from fracgui._watch import Watch, silent

_INCOMPLETE = (
    f"Branches were followed from the equilibria found at {len(SHARES)} values, and from each "
    "branch point. A separate loop that lies between those values can be missed."
)


class Branches(Analysis, frozen=True, tag="branches"):
    TITLE = "Branches of equilibria"
    SUPPORT = OF_VERDICTS
    SEARCHES = True

    axis: Annotated[BranchAxis, setting("Axis")]
    variable: Variable = ""
    against_r0: Annotated[bool, setting("Plot against R₀", "In place of the varied quantity")] = (
        False
    )
    negative: Annotated[
        Literal["auto", "shown", "hidden"],
        setting("Negative populations", "auto hides them in an epidemic model", more=True),
    ] = "auto"

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        axis, variable = suggested_view(study)
        return cls(name=name, axis=axis, variable=variable)

    def varied(self) -> tuple[str, ...]:
        return (self.axis.vary,)

    def needs_choices(self) -> bool:
        return True

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        fitting = self.axis.fitting(earlier.axis, range_of)
        axis = structs.replace(self.axis, start=fitting.start, end=fitting.end)
        return structs.replace(self, axis=axis)

    def inputs(self, study: Study) -> Study:
        study = super().inputs(study)
        self.axis.check(study.system)
        return replace(without_varied(study, [structs.replace(self.axis, points=1)]), pinned=())

    def check(self, study: Study) -> None:
        check_variables(study.system, "variable", self.variable)
        if self.against_r0 and not study.infection:
            raise InputError(
                "against_r0: the infected states are not known; name them in a reproduction "
                "number view"
            )

    def seconds(self, study: Study) -> float:
        size = len(study.system.initial)
        return 0.03 + 2e-7 * max(self.axis.points, 200) * (size + 6) ** 3

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        return single(partial(self._result, study))

    def _result(self, study: Study, watch: Watch) -> Result:
        is_shown = self.negative == "shown" or (self.negative == "auto" and not study.infection)
        atlas = Atlas(study, self.axis, is_shown)
        variable = self._checked_variable(atlas)
        with located("axis"):
            require_effect(study.system, atlas.constraints, [self.axis])
        atlas.explore(watch)
        numbers, of_r0, tables = self._at_threshold(study, atlas, silent(watch, 1.0))
        table = results.main_table(atlas)
        if self.against_r0:
            column = np.concatenate(numbers or [np.zeros(0)])
            table = Table((*table.names, results.number_column(atlas)), (*table.columns, column))
        points = results.points_table(atlas, numbers)
        listed: tuple[Block, ...] = (Heading("Special points"), points) if len(points) else ()
        result = Result(
            table,
            (self._plot(atlas, variable, numbers),),
            (*of_r0, *answer(results.points_sentence(atlas)), *results.findings(atlas)),
            extra_tables={"points": points} | tables,
        )
        return replace(result, report=(*listed, *result.remarks, _INCOMPLETE))

    def _checked_variable(self, atlas: Atlas) -> str:
        model = atlas.system.model
        held = tuple(model.states[i] for i in atlas.constraints.held)
        variable = self.variable or next(state for state in model.states if state not in held)
        for leaf in names_in([model.expression(variable)]):
            if find(leaf.name, held) is not None:
                raise InputError(
                    f"variable: nothing depends on {quoted(leaf.name)}, so it has no one value on "
                    "a branch; choose another"
                )
        return variable

    def _at_threshold(
        self, study: Study, atlas: Atlas, watch: Watch
    ) -> tuple[list[Array] | None, Findings, dict[str, Table]]:
        """R0 along each branch, what happens at R0 = 1 in words, and the same as a table."""
        if not study.infection or not atlas.branches:
            return None, (), {}
        try:
            numbers, doubts = numbers_along(study, atlas, watch)
        except InputError as error:
            reason = str(error).removeprefix("R0: ")
            if self.against_r0:
                raise InputError(f"against_r0: {reason}") from None
            return None, note(Kind.NO_R0, f"There is no R₀ along this axis: {reason}."), {}
        every = np.concatenate(numbers)
        known = every[np.isfinite(every)]
        if self.against_r0 and not (len(known) and np.ptp(known) > SAME * known.max()):
            raise InputError(f"against_r0: R₀ does not change with {self.axis.vary}")
        found = thresholds(atlas.branches, numbers, next_generation(study).infected)
        findings = answer(*results.threshold_sentences(atlas, found, every)) + doubts
        return numbers, findings, {"threshold": results.thresholds_table(atlas, found)}

    def _plot(self, atlas: Atlas, variable: str, numbers: list[Array] | None) -> Plot:
        branches = atlas.branches
        y = [atlas.values_of(variable, branch) for branch in branches]
        if self.against_r0:
            x = numbers or []
            across = Axis((Symbol("R", "0"),), limits=drawn_range(branches, x))
        else:
            x = [branch.u[:, -1] for branch in branches]
            across = plot_axis(self.axis, atlas.system)
        return diagram(branches, x, y, across, expression_label(variable))
