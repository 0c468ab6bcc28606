"""The basic reproduction number, its formula, and its sensitivity to each parameter."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Annotated, Any

import numpy as np

from fracgui._analysis.base import Analysis, setting
from fracgui._analysis.job import Plan, Result, Watch
from fracgui._analysis.stability.next_generation import NextGeneration, infection_terms
from fracgui._analysis.stability.search import with_guess
from fracgui._analysis.study import Infection, Study
from fracgui._arrays import Array
from fracgui._errors import InputError, located
from fracgui._model.algebra import reproduction_latex
from fracgui._model.latex import number_latex
from fracgui._model.model import Model
from fracgui._model.symbols import Symbol, symbol
from fracgui._plots.description import Area, Axis, Caption, Layer, Plot, Rule
from fracgui._plots.labels import expression_label, number_text
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._solvers.system import System

_MOST_BARS = 12
_USUAL_NAMES = "EIAQHMLC"


class ReproductionNumber(Analysis, frozen=True, tag="reproduction-number"):
    TITLE = "Reproduction number"

    infected: Annotated[tuple[str, ...], setting("Infected states", kind="state")] = ()
    new_infections: Annotated[
        dict[str, str], setting("New infections", "The state they enter, and the term", "state")
    ] = {}
    disease_free: Annotated[
        dict[str, float],
        setting(
            "Disease-free point", "Where to start looking, if there are several", "state", more=True
        ),
    ] = {}

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        model = study.system.model
        if study.infection:
            return cls(
                name=name,
                infected=study.infection.infected,
                new_infections=dict(study.infection.new_infections),
            )
        infected = tuple(state for state in model.states if symbol(state).base in _USUAL_NAMES)
        terms = [name for name in model.definitions if "infect" in name.lower()]
        return cls(
            name=name, infected=infected, new_infections=dict(zip(infected, terms, strict=False))
        )

    @property
    def infection(self) -> Infection:
        return Infection(self.infected, tuple(self.new_infections.items()))

    def check(self, study: Study) -> None:
        NextGeneration(study.system, self.infection)
        with located("disease_free"):
            with_guess(study.system, self.disease_free)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        chunks: list[Any] = [partial(self._numbers, study.system)]
        chunks.append(partial(_formula_chunk, study.system.model, self.infection))
        return Plan(chunks, _with_formula)

    def _numbers(self, system: System, watch: Watch) -> Result:
        method = NextGeneration(system, self.infection)
        guess = with_guess(system, self.disease_free)
        x = method.disease_free_near(guess) if self.disease_free else method.disease_free(watch)
        if x is None:
            raise InputError("disease_free: no disease-free equilibrium is near these values")
        number = float(method.numbers(x, system.parameters)[0])
        if np.isnan(number):
            raise InputError(
                "V is singular or undefined: check the infected states and the new infections"
            )
        (f,), (v,) = method.matrices(x, system.parameters)
        names = system.model.parameters
        indices = [_sensitivity(system, method, x, i, number, watch) for i in range(len(names))]
        table = Table(("parameter", "sensitivity"), (names, np.array(indices)))
        place = ", ".join(
            f"{s} = {number_text(value)}" for s, value in zip(system.model.states, x, strict=True)
        )
        report: list[Block] = [f"At the disease-free equilibrium {place}."]
        for letter, matrix in (("F", f), ("V", v)) if len(f) <= 12 else ():
            cells = tuple(tuple(number_latex(value + 0.0, 5) for value in row) for row in matrix)
            report.append(Formula(letter, cells))
        report += [
            Heading("Sensitivity"),
            "The per cent by which R₀ changes when a parameter grows by 1%.",
            table,
        ]
        warnings: tuple[str, ...] = ()
        if (f < -1e-12).any() or (np.linalg.eigvals(v).real <= 0).any():
            warnings = (
                "F has a negative entry or V does not drain, so this is no R₀. Check the terms.",
            )
        outcome = "can invade" if number > 1 else "cannot invade"
        return Result(
            Table(("R0",), (np.array([number]),)),
            (_bars(names, np.nan_to_num(indices), number),),
            warnings,
            (f"R₀ = {number_text(number, 7)}: the disease {outcome}.",),
            (Heading(f"R₀ = {number_text(number, 9)}"), *report),
            {"sensitivity": table},
        )


_formula = lru_cache(maxsize=16)(
    lambda model, infection: reproduction_latex(model, *infection_terms(model, infection))
)


def _formula_chunk(model: Model, infection: Infection, watch: Watch) -> str | None:
    return _formula(model, infection)


def _with_formula(parts: Sequence[Any]) -> Result:
    result: Result = parts[0]
    formula = (Formula(r"\mathcal{R}_0", parts[1]),) if parts[1] else ()
    return replace(result, report=(result.report[0], *formula, *result.report[1:]))


def _sensitivity(
    system: System, method: NextGeneration, x: Array, i: int, number: float, watch: Watch
) -> float:
    """(p/R0) ∂R0/∂p by central differences, with the disease-free point moving along."""
    watch(1.0)
    ends = []
    for factor in (1 + 1e-4, 1 - 1e-4):
        p = np.array(system.parameters)
        p[i] *= factor
        moved = method.disease_free_near(x, replace(system, parameters=tuple(p)))
        ends.append(np.nan if moved is None else method.numbers(moved, p)[0])
    return round(float(ends[0] - ends[1]) / (2e-4 * number), 6) + 0.0 if number else np.nan


def _bars(names: tuple[str, ...], indices: Array, number: float) -> Plot:
    order = np.argsort(-np.abs(indices), kind="stable")[:_MOST_BARS]
    layers: list[Layer] = [Rule(0.0)]
    reach = float(np.abs(indices).max(initial=0)) or 1.0
    for row, i in enumerate(order):
        value, side = indices[i], -1 if indices[i] >= 0 else 1
        x, y = np.array([0, value, value, 0]), np.array([-0.38, -0.38, 0.38, 0.38]) - row
        layers.append(Area(x, y, colour=int(value > 0), solid=True))
        layers.append(Caption(0.03 * reach * side, -row, expression_label(names[i]), (side, 0)))
    across = Axis(("sensitivity index of ", Symbol("R", "0")), limits=(-1.1 * reach, 1.1 * reach))
    up = Axis(limits=(0.3 - max(1, len(order)), 0.7), ticks=False)
    return Plot(across, up, tuple(layers), title=(Symbol("R", "0"), f" = {number_text(number, 5)}"))
