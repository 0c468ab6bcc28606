"""What a fit compares, and what it may change."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from msgspec import field

from fracgui._analysis.fitting.compartments import Compartments
from fracgui._analysis.fitting.likely_target import likely_target
from fracgui._analysis.study import Study
from fracgui._dynamics.estimation.observed import Observed, Taken
from fracgui._dynamics.structure.variables import check_undelayed
from fracgui._errors import InputError, quoted
from fracgui._value import Value, setting


class Unknown(Value, frozen=True):
    vary: Annotated[str, setting("Fit", kind="unknown")]
    low: Annotated[float, setting("From")] = field(name="from")
    high: Annotated[float, setting("To")] = field(name="to")

    @classmethod
    def around(cls, study: Study, name: str) -> "Unknown":
        kind = study.system.quantity(name).kind
        value = study.system.value(name)
        if study.system.is_order(name):
            return cls(name, 0.5, min(1.5, study.system.highest_order))
        if kind == "fractal":
            return cls(name, 0.5, 1.0)
        factors = (0.5, 1.5) if kind == "start" else (0.1, 10)
        low, high = sorted(float(f"{value * factor:.2g}") for factor in factors)
        return cls(name, low, high if high > low else 1.0)

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> "Unknown":
        taken = {other["vary"] for other in others}
        return cls.around(
            study, next((n for n in study.system.quantities() if n not in taken), "order")
        )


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
