"""The same equations and values under each derivative."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from fracgui._analysis.base import Analysis
from fracgui._analysis.family import Runs, family, family_plan
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._analysis.time_series import family_plots, run_table
from fracgui._dynamics.features import OF_RUNS, Feature
from fracgui._dynamics.findings import Kind, about, note
from fracgui._dynamics.roles.states import host_states
from fracgui._dynamics.runs.symptoms import findings_of
from fracgui._dynamics.structure.variables import check_variables
from fracgui._errors import InputError
from fracgui._operators.registry import OPERATORS
from fracgui._plots.report import Table
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import check_storage
from fracgui._value import setting
from fracgui._watch import Watch

_MOST_PLOTS = 4


class OperatorComparison(Analysis, frozen=True, tag="operator-comparison"):
    TITLE = "Compare operators"
    SUPPORT = OF_RUNS.without(Feature.DISCRETE_TIME, "a map is another kind of model")

    variables: Annotated[
        tuple[str, ...],
        setting("Show", "One plot each; none means the first states", "variable"),
    ] = ()

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        return cls(name=name, variables=host_states(study)[:_MOST_PLOTS])

    def inputs(self, study: Study) -> Study:
        return replace(super().inputs(study), pinned=())

    def check(self, study: Study) -> None:
        check_storage(study.system)
        check_variables(study.system, "variables", *self.variables)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        variables = tuple(filter(None, self.variables)) or study.system.model.states[:_MOST_PLOTS]
        named, left_out = _under_each(study.system)
        return family_plan(family(named), partial(_assemble, study, variables, left_out))


def _under_each(system: System) -> tuple[list[tuple[str, System]], list[str]]:
    """The system under each operator that gives it a meaning, and why the others do not."""
    named = []
    left_out = []
    for operator in OPERATORS:
        if operator.is_discrete:
            continue
        variant = replace(system, operator=operator)
        try:
            variant.check()
            named.append((operator.adjective, variant))
        except InputError as error:
            left_out.append(f"{operator.adjective} is left out: {error}.")
    return named, left_out


def _assemble(study: Study, variables: tuple[str, ...], left_out: list[str], runs: Runs) -> Result:
    tables = [run_table(run, variables) for _, run in runs]
    keys = np.array([member.system.operator.key for member, _ in runs], object)
    findings = (f for member, run in runs for f in about(member.name, findings_of(run, study)))
    return Result(
        Table.stacked("operator", keys, tables),
        family_plots(study, runs, [(variable,) for variable in variables]),
        (*findings, *note(Kind.NOT_COVERED, *left_out)),
    )
