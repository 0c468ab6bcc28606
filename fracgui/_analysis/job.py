"""Work in chunks, and its result."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from fracgui._dynamics.findings import Finding, Findings, Remedy, warning_texts
from fracgui._plots.description import Plot
from fracgui._plots.report import Block, Table
from fracgui._watch import Cancelled, Watch, available_threads, unwatched

Part = TypeVar("Part")
WAITING = "The report is being worked out…"


@dataclass(frozen=True)
class Shared(Generic[Part]):
    """A chunk that need be run only once, however many plans have an equal one."""

    function: Callable[[Any, Watch], Part]
    argument: Any

    def __call__(self, watch: Watch) -> Part:
        return self.function(self.argument, watch)


@dataclass(frozen=True, eq=False)
class Result:
    """`estimates` are values that the user may apply to the project.

    `summary` is shown beside the plots, and `report` in their place on request. `details` gives
    the whole of the report and the extra tables, where that is slow: read them from `detailed`.
    """

    table: Table
    plots: tuple[Plot, ...] = ()
    findings: Findings = ()
    report: tuple[Block, ...] = ()
    extra_tables: Mapping[str, Table] = field(default_factory=dict)
    estimates: Mapping[str, float] = field(default_factory=dict)
    summary: tuple[Block, ...] = ()
    details: Callable[[Watch], "Result"] | None = None

    def detailed(self, watch: Watch = unwatched) -> "Result":
        if self.details is None:
            return self
        whole = self.details(watch)
        return replace(self, report=whole.report, extra_tables=whole.extra_tables, details=None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return warning_texts(self.findings)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The answers, and then the notes."""
        levels = ("result", "note")
        return tuple(each.text for level in levels for each in self.findings if each.level == level)

    @property
    def remedy(self) -> Remedy | None:
        return next((each.remedy for each in self.findings if each.remedy), None)

    def noting(self, findings: Iterable[Finding]) -> "Result":
        """With further findings. Without any it stays the same object, and is not drawn again."""
        new = [each for each in dict.fromkeys(findings) if each not in self.findings]
        return replace(self, findings=(*self.findings, *new)) if new else self


@dataclass(frozen=True, eq=False)
class Plan(Generic[Part]):
    """Pure chunks, and how to join their parts. A part that is not there yet is None.

    The first chunk gives the first picture, so it should be quick. `then` takes the finished
    parts, and may give a plan to run next, whose result replaces this one's. If that plan
    `only_warns`, it changes nothing else, and can wait until someone asks for the warnings.
    """

    chunks: Sequence[Callable[[Watch], Part]]
    assemble: Callable[[Sequence[Part | None]], Result]
    then: Callable[[list[Part]], "Plan[Any] | None"] | None = None
    only_warns: bool = False

    def following(self, parts: Sequence[Part]) -> "Plan[Any] | None":
        return self.then(list(parts)) if self.then else None


def single(compute: Callable[[Watch], Result]) -> Plan[Result]:
    """The plan of an analysis that is one piece of work."""

    def only(parts: Sequence[Result | None]) -> Result:
        assert parts[0] is not None
        return parts[0]

    return Plan([compute], only)


def amended(plan: Plan[Part], change: Callable[[Result], Result]) -> Plan[Part]:
    """A plan with a change made to its results, and to those of the plans that follow it."""

    def then(parts: list[Part]) -> Plan[Any] | None:
        following = plan.following(parts)
        return following and amended(following, change)

    return Plan(plan.chunks, lambda parts: change(plan.assemble(parts)), then, plan.only_warns)


def with_review(
    plan: Plan[Part],
    checks: Callable[[list[Part]], Sequence[Callable[[Watch], Any]]],
    with_findings: Callable[[Result, Sequence[Any]], Result],
    only_warns: bool = False,
) -> Plan[Part]:
    """A plan whose finished result is shown, then checked by further chunks and amended.

    If they find nothing, the result stays the same object, and need not be drawn again.
    """
    finished: list[Result] = []

    def assemble(parts: Sequence[Part | None]) -> Result:
        return finished[0] if finished else plan.assemble(parts)

    def review(parts: list[Part]) -> Plan[Any] | None:
        if not (chunks := checks(parts)):
            return None
        finished[:] = [plan.assemble(parts)]
        return Plan(chunks, partial(with_findings, finished[0]), only_warns=only_warns)

    return Plan(plan.chunks, assemble, review)


def in_turns(groups: Sequence[Sequence[Part]]) -> list[tuple[int, Part]]:
    """The chunks of several groups, mixed so that all fill in together, each with its group."""
    turns = sorted(
        (i / len(group), k, i) for k, group in enumerate(groups) for i in range(len(group))
    )
    return [(k, groups[k][i]) for _, k, i in turns]


def together(
    plans: Sequence[Plan[Any]],
    join: Callable[[list[Result | None]], Result],
    earlier: Sequence[Result | None] = (),
) -> Plan[Any]:
    """Several plans as one, filling in side by side. `join` gets the result of each so far."""
    turns = in_turns([plan.chunks for plan in plans])
    earlier = earlier or [None] * len(plans)

    def shares(parts: Sequence[Any]) -> list[list[Any]]:
        own: list[list[Any]] = [[] for _ in plans]
        for (k, _), part in zip(turns, parts, strict=True):
            own[k].append(part)
        return own

    def results(parts: Sequence[Any]) -> list[Result | None]:
        each = zip(plans, shares(parts), earlier, strict=True)
        return [p.assemble(own) if own and own[0] is not None else last for p, own, last in each]

    def then(parts: list[Any]) -> Plan[Any] | None:
        each = zip(plans, shares(parts), strict=True)
        following = [plan.following(own) if own else None for plan, own in each]
        if not any(following):
            return None
        idle = [new or Plan((), old.assemble) for new, old in zip(following, plans, strict=True)]
        return together(idle, join, results(parts))

    return Plan([chunk for _, chunk in turns], lambda parts: join(results(parts)), then)


def execute(plan: Plan[Any], threads: int | None = None, watch: Watch = unwatched) -> Result:
    """Run a plan, and those that follow it, to the end. `watch` gets the progress of each."""
    result, check = execute_unchecked(plan, threads, watch)
    return execute(check, threads, watch) if check else result


def execute_unchecked(
    plan: Plan[Any], threads: int | None, watch: Watch = unwatched
) -> tuple[Result, Plan[Any] | None]:
    """The result with all its numbers, and the plan that is left if it can only add warnings."""
    parts = _parts_of(plan, threads, watch)
    while (following := plan.following(parts)) and not following.only_warns:
        plan = following
        parts = _parts_of(plan, threads, watch)
    return plan.assemble(parts), following


def _parts_of(plan: Plan[Part], threads: int | None, watch: Watch) -> list[Part]:
    """An error or Ctrl+C stops the other chunks at their next pause."""
    count = len(plan.chunks)
    threads = min(threads or available_threads(), count)
    abandoned = threading.Event()
    counting = threading.Lock()
    fractions = [0.0] * count
    total = 0.0

    def report(index: int, fraction: float, part: Any = None) -> None:
        nonlocal total
        if abandoned.is_set():
            raise Cancelled
        with counting:
            total += max(0.0, fraction - fractions[index])
            fractions[index] = max(fraction, fractions[index])
            watch(total / count)

    def run(index: int) -> Part:
        part = plan.chunks[index](partial(report, index))
        report(index, 1.0)
        return part

    if threads <= 1:
        return list(map(run, range(count)))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(run, range(count)))
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
