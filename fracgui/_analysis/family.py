"""The runs that one view draws together: its own or those compared, then those pinned."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

from msgspec import structs

from fracgui._analysis.base import Analysis, RangeOf, ShowPinned
from fracgui._analysis.comparison import Compare, Comparison, attributed
from fracgui._analysis.job import Plan, Result, Shared, with_review
from fracgui._analysis.run_names import current_name, pinned_with
from fracgui._analysis.study import Study
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.findings import Findings, about
from fracgui._dynamics.runs.step_error import step_findings
from fracgui._dynamics.runs.symptoms import findings_of, symptoms_of
from fracgui._labels import Label, plain
from fracgui._plots.report import Table
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, evolve, side_by_side, suits_lanes
from fracgui._watch import Watch


class Member(NamedTuple):
    """One run of a family. Its `rank` is its place in the legend, its colour and its dashes."""

    label: Label  # empty if it is alone
    system: System
    rank: int = 0
    is_pinned: bool = False

    @property
    def name(self) -> str:
        return plain(self.label)


Runs = list[tuple[Member, Trajectory]]


class OfFamily(Analysis, frozen=True, kw_only=True):
    """A view that can draw several runs."""

    SUPPORT = OF_RUNS

    compare: Compare = None
    pinned: ShowPinned = True

    def varied(self) -> tuple[str, ...]:
        return (self.compare.vary,) if self.compare else ()

    def inputs(self, study: Study) -> Study:
        study = super().inputs(study)
        return self.compare.levelled(study) if self.compare else study

    def check(self, study: Study) -> None:
        if self.compare:
            self.compare.check(study.system)

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        new = self.compare
        old = earlier.compare
        if new and old and new.vary != old.vary and new.values == old.values:
            return structs.replace(self, compare=Comparison.around(study.system, new.vary))
        return self

    def members(self, study: Study, variables: tuple[str, ...]) -> list[Member]:
        """Pinned runs take part if their models have these variables."""
        pinned = pinned_with(study, variables) if self.pinned else []
        own = [Member((current_name(study),) if pinned else (), study.system)]
        if compare := self.compare:
            labels = compare.labels(study.system)
            own = list(map(Member, labels, compare.systems(study.system), compare.ranks()))
        numbered = enumerate(pinned, len(own))
        return own + [Member((name,), system, rank, True) for rank, (name, system) in numbered]

    def judged(self, study: Study, runs: Runs, table_of: Callable[[Trajectory], Table]) -> Result:
        """The table of the view's own runs, and what there is to say about them."""
        own = [(member.name, run) for member, run in runs if not member.is_pinned]
        table = table_of(own[0][1])
        if self.compare:
            names = map(plain, self.compare.labels(study.system))
            found = map(dict(own).get, names)
            table = self.compare.stacked([table_of(run) if run else None for run in found])
        return Result(table, (), attributed([(name, findings_of(run, study)) for name, run in own]))


def family(named: Sequence[tuple[str, System]]) -> list[Member]:
    return [Member((name,), system, rank) for rank, (name, system) in enumerate(named)]


def in_rank(runs: Runs) -> Runs:
    return sorted(runs, key=lambda pair: pair[0].rank)


def with_pinned_tables(
    result: Result, tables: Sequence[tuple[Member, Table]], reserved: tuple[str, ...] = ()
) -> Result:
    """A pinned run's table goes under the run's name, or beside it if that name is taken."""
    extra = dict(result.extra_tables)
    for member, table in tables:
        name = member.name
        while name in extra or name in reserved:
            name += " (pinned)"
        extra[name] = table
    return replace(result, extra_tables=extra)


class _Group(NamedTuple):
    """The runs of one chunk: a single one, or several that differ in the quantity `vary`."""

    systems: tuple[System, ...]
    vary: str = ""


def family_plan(
    members: list[Member],
    assemble: Callable[..., Result],
    others: Sequence[Callable[[Watch], Any]] = (),
    compare: Comparison | None = None,
) -> Plan[Any]:
    """Run and judge each member. `assemble` gets the runs so far, then the `others`' parts."""
    groups = [_Group((member.system,)) for member in members]
    own = tuple(member.system for member in members if not member.is_pinned)
    if compare and suits_lanes(own[0], compare.vary):
        groups[: len(own)] = [_Group(own, compare.vary)]

    def runs_in(parts: Sequence[Any]) -> list[Any]:
        each = zip(groups, parts, strict=False)
        return [run for group, part in each for run in part or [None] * len(group.systems)]

    def from_parts(parts: Sequence[Any]) -> Result:
        runs = [(member, run) for member, run in zip(members, runs_in(parts), strict=True) if run]
        return assemble(runs, *parts[len(groups) :])

    plan = Plan([*(Shared(_examined, group) for group in groups), *others], from_parts)
    names = [member.name for member in members]
    return _with_step_checks(plan, runs_in, names, is_one_solver=len(own) == len(members))


def _examined(group: _Group, watch: Watch) -> list[Trajectory]:
    """The runs, looked over once for all the views that share them."""
    first = group.systems[0]
    growing = side_by_side(*group) if group.vary else ([run] for run in evolve(first))
    for runs in growing:
        steps = max(len(run.t) for run in runs) - 1
        watch(steps / first.steps, runs if steps else None)
    for run in runs:
        symptoms_of(run)
    return runs


def _with_step_checks(
    plan: Plan[Any],
    runs_in: Callable[[list[Any]], list[Trajectory]],
    names: Sequence[str],
    is_one_solver: bool,
) -> Plan[Any]:
    """Judge the runs that are among a plan's parts, once they are drawn. The first is the main.

    The remedy changes the main run's solver, so it helps the others only if they share that.
    """

    def checks(parts: list[Any]) -> list[Any]:
        runs = runs_in(parts)
        if all(run.system.is_map or run.system.is_adaptive for run in runs):
            return []
        return [Shared(step_findings, run) for run in runs]

    def amended(result: Result, found: Sequence[Findings | None]) -> Result:
        main, *others = (each or () for each in found)
        findings = list(about(names[0] if is_one_solver and others else "", main))
        for name, own in zip(names[1:], others, strict=True):
            findings += about(
                name, own if is_one_solver else (replace(f, remedy=None) for f in own)
            )
        return result.noting(findings)

    return with_review(plan, checks, amended, only_warns=True)
