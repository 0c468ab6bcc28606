"""Every branch over an axis: those through the seeds, and those that cross them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array, Span
from fracgui._dynamics.continuation.arclength import HIGHEST, LOWEST, Steps
from fracgui._dynamics.continuation.branch import Branch, at_whole_values, judged
from fracgui._dynamics.continuation.crossings import MOST_CROSSINGS
from fracgui._dynamics.continuation.curve import UNITS_ACROSS, Curve, measures_for
from fracgui._dynamics.continuation.equations import Equations
from fracgui._dynamics.continuation.following import constraints_to_follow
from fracgui._dynamics.continuation.judging import Judge
from fracgui._dynamics.continuation.seeds import PROGRESS, candidates, isolated_roots, seed_values
from fracgui._dynamics.continuation.tracing import (
    BRANCH,
    Trace,
    crossing_points,
    is_upright,
    singularities,
    trace,
)
from fracgui._dynamics.equilibria.constraints import conserved_set, over_axes
from fracgui._dynamics.equilibria.search import Point, search
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.grid import Along
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._errors import InputError
from fracgui._labels import number_text, quantity_text
from fracgui._model.native import expressions_program
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

MOST_BRANCHES = 60
_MOST_ENDLESS = 2
_MOST_NAMED = 5


class Atlas:
    """Call `explore` once. Without `negative` parts, branches end where a population does."""

    def __init__(self, subject: Subject, axis: Along, negative: bool) -> None:
        system = subject.system
        self.system = system
        self.axis = axis
        self.negative = negative
        self.constraints = over_axes(conserved_set, system, [axis])
        populations = [i for i in subject.populations if i not in self.constraints.held]
        self.judge = Judge(system, axis.vary, self.constraints, populations)
        self.is_whole = takes_whole_lags(system, axis.vary)
        self.branches: list[Branch] = []
        self.traces: list[Trace] = []
        self.is_full = False  # whether more branches were met than are followed
        self.has_continuum = False  # whether one was met that cannot be followed
        self._longest = min(0.5, UNITS_ACROSS / max(1, axis.points - 1))

    @np.errstate(all="ignore")
    def explore(self, watch: Watch) -> None:
        vary = self.axis.vary
        low, high = sorted((self.axis.start, self.axis.end))
        values = seed_values((low, high))
        there = self.system.with_values({vary: values[0]})
        equations = Equations(self.system, vary, self.constraints)
        seeds = candidates(there, vary, values, self.constraints, equations, watch)
        found = silent(watch, PROGRESS)
        are_isolated = equations.nullities(seeds) == 0
        continua = []
        if not are_isolated.all():
            continua = [point for point in search(there, found).points if point.free]
        seeds = seeds[are_isolated]
        members = np.reshape([(*point.x, values[0]) for point in continua], (-1, equations.size))
        curve = Curve(equations, self._measures(there, np.vstack([seeds, members]), (low, high)))
        for point in continua:
            self._follow_continuum(curve, there, point, found)
        self._follow_seeds(curve, seeds[self._are_allowed(curve, seeds)], watch)
        if not self.negative:
            self.branches = [part for one in self.branches for part in one.without_negative_parts()]

    def states_at(self, u: Array) -> Array:
        """x[row]. An accumulator has no one value on a branch."""
        x = u[:, :-1] + 0.0
        x[:, list(self.constraints.held)] = np.nan
        return x

    def values_of(self, variable: str, branch: Branch) -> Array:
        program = expressions_program(self.system.model, (variable,))
        return program(self.states_at(branch.u), branch.judge.parameters(branch.u))[:, 0]

    def findings(self) -> Findings:
        """What is missing from the branches."""
        gaps = []
        if self.has_continuum:
            gaps.append("There is a line or surface of equilibria, which is not drawn.")
        stalls = dict.fromkeys(self.place_text(u[-1]) for each in self.traces for u in each.stalls)
        if stalls:
            gaps.append(
                f"A branch could not be followed past {' or '.join(list(stalls)[:_MOST_NAMED])}: "
                "the equations jump, are singular or have no value there."
            )
        cuts = []
        if self.is_full:
            cuts.append("There are more branches than those that are drawn.")
        if any(found.is_cut_short for found in self.traces):
            cuts.append("A branch is too long to follow to its end, so only a part is drawn.")
        if any(branch.is_crowded for branch in self.branches):
            cuts.append(f"Only the first {MOST_CROSSINGS} crossings on a branch are located.")
        return note(Kind.INCOMPLETE, *gaps) + warn(Kind.INCOMPLETE, *cuts)

    def place_text(self, value: float, digits: int = 7) -> str:
        if abs(value) < CANCELLED * abs(self.axis.end - self.axis.start):
            value = 0.0
        return f"{quantity_text(self.system, self.axis.vary)} = {number_text(value, digits)}"

    def _measures(self, there: System, known: Array, span: Span) -> Array:
        """Equilibria with negative populations give sizes only if the others lack some."""
        positive = known[~self.judge.are_negative(known)]
        if (positive.any(axis=0) == known.any(axis=0)).all():
            known = positive
        cut_off = [] if self.negative else self.judge.populations
        return measures_for(known[:, :-1], np.array(there.initial), span, cut_off)

    def _follow_continuum(self, whole: Curve, there: System, point: Point, watch: Watch) -> None:
        """Of a disease-free continuum, follow the member that the initial values lead to."""
        own = self.constraints
        with suppress(InputError):
            own = constraints_to_follow(there, point, [self.axis])
        if len(own.rows) == len(self.constraints.rows):
            self.has_continuum = True
            return
        u = np.append(own.with_held(point.x, there), there.value(self.axis.vary))
        curve = Curve(Equations(self.system, self.axis.vary, own), whole.work.measures)
        judge = replace(self.judge, free=max(1, whole.equations.nullities(u[None])[0]))
        self._follow(curve, judge, curve.at_their_values(u), watch)

    def _follow_seeds(self, curve: Curve, seeds: Array, watch: Watch) -> None:
        """Value by value, as long as some seed lies on no branch so far."""
        count = len(seeds)
        while len(seeds) and not self.is_full:
            done = silent(watch, 1 - (1 - PROGRESS) * len(seeds) / count)
            done(0.0)
            known = len(self.traces)
            is_next = seeds[:, -1] == seeds[0, -1]
            for u in isolated_roots(self.system, self.axis.vary, self.constraints, seeds[is_next]):
                self._follow(curve, self.judge, curve.at_their_values(u), done)
            seeds = seeds[~is_next]
            for found in self.traces[known:]:
                seeds = seeds[~curve.meets_at_their_values(found.steps.u, seeds)]

    def _are_allowed(self, curve: Curve, u: Array) -> Array:
        measures = curve.work.measures
        are_inside = ((measures[LOWEST] < u) & (u < measures[HIGHEST])).all(axis=1)
        return are_inside if self.negative else are_inside & ~self.judge.are_negative(u)

    def _is_new(self, curve: Curve, start: Steps) -> bool:
        if not (start.signs[0] and self._are_allowed(curve, start.u)[0]):
            return False
        return not any(curve.passes_through(known.steps.u, start.u[0]) for known in self.traces)

    def _follow(self, curve: Curve, judge: Judge, start: Steps, watch: Watch) -> None:
        waiting = [start]
        while waiting:
            start = waiting.pop(0)
            if not self._is_new(curve, start):
                continue
            endless = sum(known.is_cut_short for known in self.traces)
            if len(self.traces) == MOST_BRANCHES or endless == _MOST_ENDLESS:
                self.is_full = True
                return
            found = trace(curve, start, self._longest, watch)
            if len(found.steps.u) < 2:
                continue
            self.traces.append(found)
            branch = self._judged(curve, judge, found, watch)
            if len(branch.u):
                self.branches.append(branch)
            for row in np.flatnonzero(branch.kinds == BRANCH):
                tangent = branch.u[row + 1] - branch.u[row - 1]
                waiting += crossing_points(curve, branch.u[row], tangent)

    def _judged(self, curve: Curve, judge: Judge, found: Trace, watch: Watch) -> Branch:
        u = found.steps.u
        if is_upright(curve, u) or curve.equations.are_double(u[1 :: 1 + len(u) // 5]).all():
            judge = replace(judge, free=judge.free + 1)
        if self.is_whole:
            return at_whole_values(curve, judge, u, watch)
        return judged(curve, judge, u, singularities(curve, found), self._longest, watch)
