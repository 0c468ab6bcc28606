"""All equilibria, each with its Jacobian, eigenvalues and verdict."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from fracgui._analysis.base import Analysis
from fracgui._analysis.equilibria.complex_plane import eigenvalue_plot, root_plot
from fracgui._analysis.equilibria.words import delay_sentences, order_sentences, reason
from fracgui._analysis.job import WAITING, Plan, Result, single
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.continuation.critical_values import (
    CriticalValues,
    critical_values,
    single_orders,
)
from fracgui._dynamics.equilibria.conservation import (
    broken_by_delays,
    conservation_laws,
    kept_by_orders,
    total_text,
)
from fracgui._dynamics.equilibria.constraints import Constraints, present_lags
from fracgui._dynamics.equilibria.search import Found, search, with_guess
from fracgui._dynamics.findings import Findings, Kind, answer, note
from fracgui._dynamics.stability import criteria
from fracgui._dynamics.stability.assessment import Assessment, assess
from fracgui._dynamics.stability.characteristic_roots import leading_roots
from fracgui._dynamics.stability.coverage import OF_EQUILIBRIA, why_not_covered
from fracgui._dynamics.stability.criteria import STABLE, UNDECIDED, VERDICTS
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._errors import located
from fracgui._labels import number_text
from fracgui._model.algebra import jacobian_latex
from fracgui._model.latex import number_latex
from fracgui._model.symbols import Symbol
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._solvers.system import System
from fracgui._value import setting
from fracgui._watch import Watch

_MOST_TYPESET = 12
_MOST_SCANNED = 1200  # equilibria × states³, up to which each state's own order is scanned
_symbolic_jacobian = lru_cache(maxsize=16)(jacobian_latex)


class Equilibria(Analysis, frozen=True, tag="equilibria"):
    TITLE = "Equilibria and eigenvalues"
    SUPPORT = OF_EQUILIBRIA

    only: Annotated[int, setting("Plot only number", "0 plots the eigenvalues of all", ge=0)] = 0
    guess: Annotated[
        dict[str, float], setting("Guess", "One more start for the search", "state")
    ] = {}

    def check(self, study: Study) -> None:
        with located("guess"):
            with_guess(study.system, self.guess)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        return single(partial(self._numbers, study))

    def _numbers(self, study: Study, watch: Watch) -> Result:
        system = study.system
        found = search(system, watch, [with_guess(system, self.guess)] if self.guess else [])
        constraints = found.constraints
        each = [assess(system, point, constraints) for point in found.points]
        populations = [i for i in study.populations if i not in constraints.held]
        entries = []
        for number, one in enumerate(each, 1):
            watch(1.0)
            is_negative = bool((one.point.x[populations] < 0).any())
            positive = [] if is_negative else populations
            critical = critical_values(one, positive, watch)
            has_roots = bool(system.model.delays) and one.has_equation
            roots = leading_roots(one.linear) if has_roots else np.zeros(0, complex)
            entries.append(_Entry(number, one, is_negative, one.imfos(), critical, roots))
        if system.model.delays:
            plot = root_plot(system, each, [entry.roots for entry in entries], self.only)
        else:
            plot = eigenvalue_plot(system, each, self.only)
        drift = _Drift.of(system, constraints)
        result = Result(
            _main_table(system, entries, any(drift)),
            (plot,),
            findings=_findings(system, found, each, drift),
            report=(WAITING,),
            extra_tables=_extra_tables(system, entries),
        )
        return replace(result, details=partial(_detailed, result, system, found, entries))


class _Entry(NamedTuple):
    number: int
    one: Assessment
    is_negative: bool
    imfos: float
    critical: CriticalValues
    roots: Array


class _Drift(NamedTuple):
    """The totals whose rates cancel at rest, but which a run does not conserve, by cause."""

    by_orders: list[str]
    by_delays: list[str]

    @classmethod
    def of(cls, system: System, constraints: Constraints) -> "_Drift":
        laws = constraints.laws
        if constraints.held:
            laws = conservation_laws(system, range(len(system.initial)))
        (kept,) = kept_by_orders(laws, np.array([system.orders]), system)
        lagging = broken_by_delays(system, laws) & present_lags(system).any()
        return cls(
            [total_text(system.model, law) for law in laws[~kept & ~lagging]],
            [total_text(system.model, law) for law in laws[lagging]],
        )


def _detailed(
    result: Result, system: System, found: Found, entries: list[_Entry], watch: Watch
) -> Result:
    """Each state's own critical order takes far longer than all the rest."""
    model = system.model
    entries = list(entries)
    is_small = len(entries) * len(model.states) ** 3 <= _MOST_SCANNED
    for k, entry in enumerate(entries if is_small else ()):
        orders = single_orders(entry.one, found.constraints, watch)
        entries[k] = entry._replace(critical=replace(entry.critical, single_orders=orders))
    report = [block for entry in entries for block in _section(entry, found.constraints)]
    if not model.delays and (cells := _symbolic_jacobian(model)):
        report += [Heading("Jacobian"), Formula("J", cells)]
    remark = found.remark or "These are all the equilibria: their number is Bézout's bound."
    tables = _extra_tables(system, entries)
    return replace(result, report=(*report, remark), extra_tables=tables)


def _main_table(system: System, entries: list[_Entry], has_drift: bool) -> Table:
    names = ["stable", "critical_order", "imfos", "verdict", "negative", "isolated"]
    if system.model.delays:
        names.append("critical_delay")
    rows = []
    for _, one, is_negative, imfos, critical, _ in entries:
        stable = None if one.verdict == UNDECIDED else one.verdict == STABLE
        isolated = not (one.point.free or one.point.arbitrary or has_drift)
        row = [stable, critical.order, imfos, VERDICTS[one.verdict], is_negative, isolated]
        if system.model.delays:
            row.append(critical.delay)
        rows.append((*one.point.values, *row))
    return Table.from_rows((*system.model.states, *names), rows)


def _extra_tables(system: System, entries: list[_Entry]) -> dict[str, Table]:
    """With delays, characteristic roots take the place of eigenvalues."""
    values: list[tuple[int, float, float]] = []
    orders: list[tuple[int, str, float]] = []
    delays: list[tuple[int, str, float, str]] = []
    for number, one, _, _, critical, roots in entries:
        shown = roots if system.model.delays else one.eigenvalues
        values += [(number, value.real, value.imag) for value in shown]
        orders += [(number, *row) for row in critical.single_orders or ()]
        for scan in critical.delays:
            delays += [(number, scan.vary, value, VERDICTS[code]) for value, code in scan.changes]
    name = "roots" if system.model.delays else "eigenvalues"
    tables = {
        name: Table.from_rows(("equilibrium", "real", "imaginary"), values),
        "critical orders": Table.from_rows(("equilibrium", "vary", "order"), orders),
    }
    if system.model.delays:
        names = ("equilibrium", "vary", "value", "becomes")
        tables["critical delays"] = Table.from_rows(names, delays)
    return tables


def _findings(system: System, found: Found, each: list[Assessment], drift: _Drift) -> Findings:
    summary = ",  ".join(
        f"{Symbol('X', str(i))} {VERDICTS[one.verdict]}" for i, one in enumerate(each, 1)
    )
    gaps = [found.remark]
    if any(one.point.free for one in each):
        gaps.insert(0, "There is a line or surface of equilibria; one point stands for it.")
    remarks = _remarks_on_the_set(system, found.constraints, drift, each)
    has_verdicts = not why_not_covered(system)
    if has_verdicts and system.model.delays:
        remarks.append(
            "With delays, eigenvalues do not decide. The plot has the rightmost characteristic "
            "roots that were found; the verdicts come from counting them all."
        )
        if not lag_parameters(system.model):
            remarks.append("Write a lag as a parameter, as in x(t - tau), for its critical value.")
    elif has_verdicts and any(len(set(one.orders)) > 1 for one in each):
        remarks.append("The orders differ, so the eigenvalues alone do not decide.")
    summary = summary or "No equilibrium was found."
    return answer(summary) + note(Kind.INCOMPLETE, *gaps) + note(Kind.METHOD, *remarks)


def _remarks_on_the_set(
    system: System, constraints: Constraints, drift: _Drift, each: list[Assessment]
) -> list[str]:
    model = system.model
    remarks = []
    totals = [
        f"{total_text(model, law)} = {number_text(law @ system.initial)}"
        for law in constraints.obeyed_by(system).laws
    ]
    if totals:
        remarks.append(
            f"The initial values fix {' and '.join(totals)}; equilibria and verdicts are within "
            "that set."
        )
    if drift.by_orders:
        are_unequal = np.ptp(system.orders) or system.order_varies
        cause = "Unequal orders" if are_unequal else "The initial slopes"
        remarks.append(
            f"{cause} do not conserve {' or '.join(drift.by_orders)}. Each point stands for a line "
            "of equilibria and is shown at the initial total, which a run drifts away from."
        )
    if drift.by_delays:
        remarks.append(
            f"The delays do not conserve {' or '.join(drift.by_delays)}: where it ends can depend "
            "on the history, which is not covered. Each point stands for a line of equilibria, and "
            "is shown and judged at the initial total, which need not be the one that is reached."
        )
    if constraints.held:
        names = ", ".join(model.states[i] for i in constraints.held)
        remark = f"Nothing depends on {names}, so the verdicts are for the other states."
        if any(one.point.growing for one in each):
            remark += " A state that never comes to rest has no value."
        remarks.append(remark)
    return remarks


def _section(entry: _Entry, constraints: Constraints) -> list[Block]:
    one = entry.one
    states = one.system.model.states
    verdict = VERDICTS[one.verdict]
    place = ", ".join(
        f"{s} keeps changing" if i in one.point.growing else f"{s} = {number_text(v, 8)}"
        for i, (s, v) in enumerate(zip(states, one.point.x, strict=True))
    )
    blocks: list[Block] = [Heading(f"{Symbol('X', str(entry.number))}: {verdict}"), place]
    if entry.is_negative:
        blocks.append("A population is negative here, so this point has no biological meaning.")
    if one.point.free:
        free = ", ".join(states[i] for i in one.point.free)
        blocks.append(
            f"It is one of a continuum along which {free} vary: the one nearest the start."
        )
    if one.point.arbitrary:
        names = ", ".join(states[i] for i in one.point.arbitrary)
        blocks.append(
            f"Other values of {names} are at rest here too; the initial values lead to those shown "
            "if nobody is infected."
        )
    blocks.append(f"{verdict.capitalize()}: {reason(one)}")
    if not one.has_equation:
        return blocks
    if not one.is_delayed:
        blocks.append("Eigenvalues: " + ";  ".join(map(number_text, one.eigenvalues)))
    elif len(entry.roots):
        leading = entry.roots[entry.roots.imag >= 0][:3]
        blocks.append("Leading roots found: " + ";  ".join(map(number_text, leading)))
    blocks += order_sentences(one, entry.critical, constraints)
    blocks += delay_sentences(one, entry.critical)
    if not math.isnan(entry.imfos):
        denominator = criteria.common_denominator(one.orders)
        blocks.append(f"IMFOS = {number_text(entry.imfos, 5)}, with M = {denominator}.")
    if len(states) <= _MOST_TYPESET:
        if len(one.independent) < len(states):
            names = ", ".join(states[i] for i in one.independent)
            blocks.append(f"Within the set, the Jacobian is that of {names} alone.")
        blocks += _jacobians(one, f"(X_{{{entry.number}}})")
    return blocks


def _jacobians(one: Assessment, place: str) -> list[Block]:
    def typeset(name: str, matrix: Array) -> Formula:
        cells = tuple(tuple(number_latex(value + 0.0, 5) for value in row) for row in matrix)
        return Formula(name + place, cells)

    if not one.is_delayed:
        return [typeset("J", one.jacobian)]
    blocks: list[Block] = ["Without delay:", typeset("J_0", one.linear.instant[0])]
    pairs = zip(one.linear.lags[0], one.linear.delayed[0], strict=True)
    for k, (lag, matrix) in enumerate((pair for pair in pairs if pair[1].any()), 1):
        blocks += [f"With a lag of {number_text(lag)}:", typeset(f"J_{{{k}}}", matrix)]
    return blocks
