"""The basic reproduction number, its formula, and its sensitivity to each parameter."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from msgspec import structs

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import WAITING, Plan, Result, single
from fracgui._analysis.sensitivity.plots import level_bar
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.compartments.infection import Infection, completed
from fracgui._dynamics.equilibria.constraints import infection_free_start
from fracgui._dynamics.findings import Findings, Kind, answer, note, warn
from fracgui._dynamics.r0.conventions import usual_readings
from fracgui._dynamics.r0.disease_free import DiseaseFree, place_text
from fracgui._dynamics.r0.formula import formula
from fracgui._dynamics.r0.indices import binding_sizes, sensitivity_indices
from fracgui._dynamics.r0.invasion import WrongTerms
from fracgui._dynamics.r0.next_generation import OF_R0, NextGeneration
from fracgui._dynamics.r0.one_point import reproduction_number
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import VERDICTS
from fracgui._dynamics.tolerances import SAME
from fracgui._errors import InputError
from fracgui._labels import expression_label, number_text
from fracgui._model.latex import number_latex
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Axis, Caption, Layer, Plot, Rule
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._solvers.system import System
from fracgui._value import setting
from fracgui._watch import Watch

_MOST_BARS = 12
_MOST_NAMED = 4
_MOST_TYPESET = 12


class ReproductionNumber(Analysis, frozen=True, tag="reproduction-number"):
    """`infected` and `new_infections` are inferred from the equations while they are empty."""

    TITLE = "Reproduction number"
    SUPPORT = OF_R0

    infected: Annotated[tuple[str, ...], setting("Infected states", kind="state")] = ()
    new_infections: Annotated[
        dict[str, str], setting("New infections", "The state they enter, and the term", "state")
    ] = {}
    disease_free: Annotated[
        dict[str, float],
        setting("Disease-free point", "Take the one nearest these values", "state", more=True),
    ] = {}

    @property
    def infection(self) -> Infection:
        terms = tuple(self.new_infections.items())
        place = tuple(self.disease_free.items())
        return Infection(self.infected, terms, place)

    def with_inference(self, study: Study) -> "ReproductionNumber":
        """With what is left out written in, as far as it can be inferred."""
        try:
            infection = completed(study.system.model, self.infection)
        except InputError:
            return self
        terms = dict(infection.new_infections)
        return structs.replace(self, infected=infection.infected, new_infections=terms)

    def without_inference(self, earlier: "ReproductionNumber", study: Study) -> Analysis:
        """After an edit of `earlier.with_inference`: what was not touched is still inferred."""
        shown = earlier.with_inference(study)
        is_same_states = self.infected == shown.infected
        is_same_terms = self.new_infections == shown.new_infections
        return structs.replace(
            self,
            infected=earlier.infected if is_same_states else self.infected,
            new_infections=earlier.new_infections if is_same_terms else self.new_infections,
        )

    def check(self, study: Study) -> None:
        NextGeneration(study.system, self.infection)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        return single(partial(_numbers, NextGeneration(study.system, self.infection)))


def _numbers(method: NextGeneration, watch: Watch) -> Result:
    system = method.system
    try:
        number, found, doubts = reproduction_number(method, watch)
    except WrongTerms as error:
        return Result(_table(np.nan), (), warn(Kind.NO_R0, f"There is no R₀: {error}."))
    method = method.at(found.x)
    names = system.model.parameters
    indices = sensitivity_indices(method, found, watch)
    tables = {"sensitivity": Table(("parameter", "sensitivity"), (names, indices))}
    if found.others:
        tables["disease-free states"] = _states_table(method, found)
    findings = (
        *answer(f"R₀ = {number_text(number, 7)}: {_outcome(system, number, doubts)}."),
        *doubts,
        *note(Kind.METHOD, _place_remark(method, found), _others_remark(method, found)),
        *note(Kind.NO_THRESHOLD, _start_remark(method, number)),
        *usual_readings(method, found.x),
    )
    plot = _bars(names, np.nan_to_num(indices), number)
    result = Result(_table(number), (plot,), findings, (WAITING,), tables)
    return replace(result, details=partial(_detailed, result, method, found))


def _detailed(result: Result, method: NextGeneration, found: DiseaseFree, watch: Watch) -> Result:
    system = method.system
    (number,) = result.table["R0"]
    report: list[Block] = [Heading(f"R₀ = {number_text(number, 9)}")]
    if latex := formula(method, watch):
        report.append(Formula(r"\mathcal{R}_0", latex))
    report.append(f"At the disease-free equilibrium {place_text(system.model, found.x)}.")
    (f,), (v,) = method.matrices(found.x, system.parameters)
    for letter, matrix in (("F", f), ("V", v)) if len(f) <= _MOST_TYPESET else ():
        cells = tuple(tuple(number_latex(value + 0.0, 5) for value in row) for row in matrix)
        report.append(Formula(letter, cells))
    if states := result.extra_tables.get("disease-free states"):
        report += [Heading("Disease-free states"), "The verdicts are without infection.", states]
    indices = result.extra_tables["sensitivity"]
    report += [
        Heading("Sensitivity"),
        "The per cent by which R₀ changes when a parameter grows by 1%.",
        indices,
    ]
    if sizes := ", ".join(binding_sizes(found)):
        report.append(f"For the index of {sizes}, the initial values that add up to it grow too.")
    lacking = ", ".join(np.compress(np.isnan(indices["sensitivity"]), indices["parameter"]))
    if number and lacking:
        report.append(
            f"There is no index for {lacking}: the disease-free state cannot be followed when one "
            "of these changes alone."
        )
    return replace(result, report=tuple(report))


def _table(number: float) -> Table:
    return Table(("R0",), (np.array([number]),))


def _outcome(system: System, number: float, doubts: Findings) -> str:
    if any(each.kind == Kind.NO_THRESHOLD for each in doubts):
        return "but see the warning"
    if why_not_covered(system):
        return "it is no proved threshold for this model"
    if abs(number - 1) < SAME:
        return "the disease is at its threshold"
    return "the disease can invade" if number > 1 else "the disease cannot invade"


def _place_remark(method: NextGeneration, found: DiseaseFree) -> str:
    place = place_text(method.system.model, found.x, method.infected)
    if method.chosen:
        return f"It is taken at the disease-free state nearest the given values: {place}."
    return f"It is taken at the disease-free state that the initial values lead to: {place}."


def _others_remark(method: NextGeneration, found: DiseaseFree) -> str:
    texts = []
    for one in found.others[:_MOST_NAMED]:
        number = method.number_at(one.point.x)
        value = "no R₀" if np.isnan(number) else f"R₀ = {number_text(number, 7)}"
        place = place_text(method.system.model, one.point.x, method.infected)
        texts.append(f"{place} ({VERDICTS[one.verdict]} without infection, {value})")
    if len(found.others) > _MOST_NAMED:
        texts.append(f"{len(found.others) - _MOST_NAMED} more")
    return f"Other disease-free states: {'; '.join(texts)}." if texts else ""


def _start_remark(method: NextGeneration, number: float) -> str:
    """Vaccination that has only begun leaves time for an outbreak, whatever it ends in."""
    start = infection_free_start(method.system, method.infected)
    at_start = method.number_at(start)
    if not number < 1 < at_start:
        return ""
    return (
        f"At the initial values the number is {number_text(at_start, 4)}, so an outbreak can come "
        "first."
    )


def _states_table(method: NextGeneration, found: DiseaseFree) -> Table:
    system = method.system
    points = np.array([found.x, *(one.point.x for one in found.others)])
    verdicts = [VERDICTS[code] for code in (found.verdict, *(o.verdict for o in found.others))]
    used = [True] + [False] * len(found.others)
    columns = (*points.T, method.numbers(points, system.parameters), verdicts, used)
    return Table((*system.model.states, "R0", "verdict", "used"), columns)


def _bars(names: tuple[str, ...], indices: Array, number: float) -> Plot:
    order = np.argsort(-np.abs(indices), kind="stable")[:_MOST_BARS]
    layers: list[Layer] = [Rule(0.0)]
    reach = float(np.abs(indices).max(initial=0)) or 1.0
    for row, i in enumerate(order):
        side = -1 if indices[i] >= 0 else 1
        layers.append(level_bar(-row, 0.38, indices[i], int(indices[i] > 0)))
        layers.append(Caption(0.03 * reach * side, -row, expression_label(names[i]), (side, 0)))
    across = Axis(("sensitivity index of ", Symbol("R", "0")), limits=(-1.1 * reach, 1.1 * reach))
    up = Axis(limits=(0.3 - max(1, len(order)), 0.7), ticks=False)
    return Plot(across, up, tuple(layers), title=(Symbol("R", "0"), f" = {number_text(number, 5)}"))
