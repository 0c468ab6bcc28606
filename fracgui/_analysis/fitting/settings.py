"""What a fit compares, and what it may change."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np

from fracgui._analysis.axes import Bounds
from fracgui._analysis.defaults.fit_target import likely_target
from fracgui._analysis.study import Study
from fracgui._dynamics.estimation.observed import Observed, Taken
from fracgui._dynamics.roles.probing import Compartments
from fracgui._dynamics.roles.ranges import is_order_like, multiples, sound_span
from fracgui._dynamics.structure.variables import check_undelayed
from fracgui._errors import InputError, quoted
from fracgui._solvers.system import System
from fracgui._value import Value, setting


class Unknown(Bounds, frozen=True):
    vary: Annotated[str, setting("Fit", kind="unknown")]

    @classmethod
    def around(cls, system: System, name: str) -> Self:
        if is_order_like(system, name):
            return cls(name, *sound_span(system, name, (0.5, 1.5)))
        is_start = system.quantity(name).kind == "start"
        return cls(name, *multiples(system, name, (0.5, 1.5) if is_start else (0.1, 10)))


class Target(Value, frozen=True):
    series: Annotated[str, setting("Series", kind="series")]
    to: Annotated[str, setting("Is modelled by", "A state or an expression", "variable")] = ""
    increase: Annotated[
        bool,
        setting("By its increase", "Over each day, or each week or month if the series has those"),
    ] = False
    summed: Annotated[
        bool,
        setting("By its sum", "For a rate, such as the new infections: over each day or period"),
    ] = False
    scaled: Annotated[
        bool,
        setting("Times a fitted factor", "For a model in fractions, or cases that go unreported"),
    ] = False

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> "Target":
        if not study.series:
            return cls("", study.system.model.states[Compartments(study).infectious])
        taken = {other["series"] for other in others}
        series = next((s for s in study.series if s.name not in taken), study.series[-1])
        likely = likely_target(Compartments(study), series)
        return cls(
            series.name,
            likely.expression,
            increase=likely.taken == "increase",
            summed=likely.taken == "sum",
            scaled=likely.is_scaled,
        )

    def observed(self, study: Study) -> Observed:
        """The part of the series that lies after the model's start."""
        system = study.system
        check_undelayed(system, "targets", self.to)
        t, values = study.observations(self.series)
        series = next(each for each in study.series if each.name == self.series)
        begins, ends = series.spans(study.epoch)
        taken = self._taken()
        if taken == "value":
            # The running total of a week that is only named includes that week.
            is_total = series.dated_by == "name" and series.never_falls
            begins = ends = ends if is_total else t
        expression = self.to or system.model.states[0]
        whole = Observed(self.series, expression, taken, t, values, begins, ends, series.period)
        in_order = np.argsort(t, kind="stable")
        usable = whole.among(in_order[begins[in_order] >= system.start])
        if not len(usable.t):
            raise InputError(f"{quoted(self.series)} ends before the model starts")
        usable = replace(usable, too_early=tuple(begins[begins < system.start].tolist()))
        if not self.scaled:
            return usable
        size = sum(map(abs, system.initial)) or 1.0
        return replace(usable, factor=10 * usable.peak / size)

    def _taken(self) -> Taken:
        if self.increase and self.summed:
            raise InputError(f"{quoted(self.series)} is modelled by an increase or a sum, not both")
        if self.summed:
            return "sum"
        return "increase" if self.increase else "value"
