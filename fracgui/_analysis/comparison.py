"""One view for several values of one quantity."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from fracgui import _limits
from fracgui._analysis.job import Result
from fracgui._analysis.study import Study
from fracgui._arrays import significant
from fracgui._dynamics.findings import Finding, Findings, about
from fracgui._dynamics.roles.parameters import is_share
from fracgui._dynamics.roles.ranges import is_order_like
from fracgui._dynamics.tolerances import UNDERFLOW
from fracgui._errors import is_refused, located
from fracgui._labels import Label, number_text, plain, quantity_label
from fracgui._plots.description import Cloud, Layer, Line, Plot
from fracgui._plots.geometry import common_limits, round_ticks
from fracgui._plots.report import Block, Heading, Table
from fracgui._solvers.system import System
from fracgui._value import Value, setting

_USUAL_ORDERS = (0.7, 0.8, 0.9, 1.0)


class Comparison(Value, frozen=True):
    vary: Annotated[str, setting("Vary", kind="quantity")]
    values: Annotated[
        tuple[float, ...], Meta(min_length=1), setting("Values", "Separated by spaces", "numbers")
    ]

    @classmethod
    def suggested(cls, study: Study, others: Sequence[Any] = ()) -> "Comparison":
        system = study.system
        names = [name for name in system.quantities() if system.is_order(name)]
        return cls.around(system, (names or system.quantities())[0])

    @classmethod
    def around(cls, system: System, name: str) -> "Comparison":
        """The orders that papers compare, or about four round values near the present one."""
        value = system.value(name)
        options: list[Sequence[float]] = []
        if is_order_like(system, name):
            options.append(_USUAL_ORDERS if value <= 1 else (1.25, 1.5, 1.75, 2.0))
        spans = [(0.45 * value, 1.55 * value), (0.3 * value, value), (value, 2 * value)]
        for span in spans if abs(value) > UNDERFLOW else [(0.0, 0.35)]:
            low, high = sorted(span)
            high = min(high, 1.0) if is_share(system, name) else high
            if high - low > UNDERFLOW:
                options.append([significant(tick, 12) for tick in round_ticks((low, high), 5)])
        options.append([value, value + 1, value + 2])  # a map's delay is whole
        comparisons = [cls(name, tuple(values)) for values in options]
        sound = (each for each in comparisons if not is_refused(partial(each.check, system)))
        return next(sound, cls(name, (value,)))

    def check(self, system: System) -> None:
        with located("compare"):
            _limits.require_within(len(self.values), _limits.COMPARED_VALUES, "compared values")
            for each in self.systems(system):
                each.check()

    def distinct(self) -> list[float]:
        return list(dict.fromkeys(self.values))

    def systems(self, system: System) -> list[System]:
        return [system.with_values({self.vary: value}) for value in self.distinct()]

    def labels(self, system: System) -> list[Label]:
        """With as many digits as it takes to tell the values apart."""
        values = self.distinct()
        digits = next(
            (d for d in range(4, 17) if len({number_text(v, d) for v in values}) == len(values)), 17
        )
        name = quantity_label(system, self.vary)
        return [(*name, f" = {number_text(value, digits)}") for value in values]

    def ranks(self) -> list[int]:
        """Each value's place in the legend, which also gives its colour and its dashes."""
        values = self.distinct()
        return [sorted(values).index(value) for value in values]

    def levelled(self, study: Study) -> Study:
        """The study with the compared quantity at one value, since its slider cannot matter."""
        with located("compare"):
            return replace(study, system=study.system.with_values({self.vary: self.values[0]}))

    def stacked(self, tables: Sequence[Table | None]) -> Table:
        """The tables of the runs one after the other, with the compared value in front."""
        done = {v: t for v, t in zip(self.distinct(), tables, strict=False) if t is not None}
        return Table.stacked(self.vary, np.array([*done]), [*done.values()])

    def joined(self, system: System, results: Sequence[Result | None], apart: bool) -> Result:
        """One result of those of each value: drawn over each other, or as panels `apart`."""
        each = zip(self.ranks(), self.labels(system), results, strict=True)
        members = sorted((rank, label, result) for rank, label, result in each if result)
        report: list[Block] = []
        for _, label, result in members:
            report += [Heading(plain(label)), *result.report] if result.report else []
        titles = dict.fromkeys(title for *_, result in members for title in result.extra_tables)
        return Result(
            self.stacked([result.table if result else None for result in results]),
            _panels(members) if apart else _overlaid(members),
            attributed([(plain(label), result.findings) for _, label, result in members]),
            tuple(report),
            {
                title: self.stacked([r.extra_tables.get(title) if r else None for r in results])
                for title in titles
            },
        )


Compare = Annotated[
    Comparison | None, setting("Compare values", "One run for each value of a quantity")
]
_Drawn = Sequence[tuple[int, Label, Result]]


def attributed(runs: Sequence[tuple[str, Findings]]) -> Findings:
    """What is said of several runs, each with its run's name, unless it is said of them all."""
    findings: list[Finding] = []
    for name, own in runs:
        for finding in own:
            is_general = all(finding in others for _, others in runs)
            findings += about("" if is_general else name, [finding])
    return tuple(dict.fromkeys(findings))


def _panels(members: _Drawn) -> tuple[Plot, ...]:
    """Each value's main plot, on the same scales so that they can be compared by eye."""
    plots = [result.plots[0] for *_, result in members]
    span = common_limits(plots, "y")
    return tuple(
        replace(plot, y=replace(plot.y, limits=span), title=label, alike=True, lettered=True)
        for plot, (_, label, _) in zip(plots, members, strict=True)
    )


def _overlaid(members: _Drawn) -> tuple[Plot, ...]:
    plots = []
    for alike in zip(*(result.plots for *_, result in members), strict=False):
        layers = [
            _as_member(layer, rank, label)
            for plot, (rank, label, _) in zip(alike, members, strict=True)
            for layer in plot.layers
        ]
        y = alike[0].y
        if any(plot.y.limits for plot in alike):
            y = replace(y, limits=common_limits(alike, "y"))
        plots.append(replace(alike[0], y=y, layers=tuple(layers)))
    return tuple(plots)


def _as_member(layer: Layer, rank: int, label: Label) -> Layer:
    """A run's own points and curves take its colour; guides such as equilibria keep theirs."""
    if not isinstance(layer, Cloud | Line) or not isinstance(layer.colour, int):
        return layer
    named = replace(
        layer, colour=rank, label=(*layer.label, ", ", *label) if layer.label else label
    )
    return replace(named, pattern=rank) if isinstance(named, Line) else named
