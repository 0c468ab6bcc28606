"""Global sensitivity: how one measure of a run depends on several quantities at once."""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from msgspec import Meta, field, structs

from fracgui import _limits
from fracgui._analysis.axes import with_own_ranges
from fracgui._analysis.base import Analysis, RangeOf, Variable
from fracgui._analysis.job import Plan
from fracgui._analysis.sensitivity.inputs import Input
from fracgui._analysis.sensitivity.planning import SampledRuns
from fracgui._analysis.sensitivity.results import Picture
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.settings import MeasureOptions
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.r0.many_points import next_generation
from fracgui._dynamics.roles.parameters import rates
from fracgui._dynamics.roles.states import main_infected
from fracgui._dynamics.sensitivity.design import (
    Design,
    Method,
    runs_per_sample,
    sample_count,
    unit_design,
)
from fracgui._dynamics.sensitivity.estimates import fewest_samples
from fracgui._dynamics.sweeps.measurement import Measurement, Number, Options
from fracgui._errors import InputError, located
from fracgui._value import setting
from fracgui._watch import Watch

MOST_INPUTS = 100
MOST_RUNS = 1_000_000
MOST_SAMPLED_VALUES = 10_000_000

_TIMES = 200
_SUGGESTED_INPUTS = 8
_OVER_TIME = "Sensitivity over time"
_SOBOL = "Sobol indices"


class Sensitivity(Analysis, frozen=True, tag="sensitivity"):
    TITLE = "Global sensitivity"
    SUPPORT = OF_RUNS
    FURTHER_TITLES = (_OVER_TIME, _SOBOL)

    method: Annotated[
        Method,
        setting("Method", "prcc ranks a Latin hypercube; sobol shares out the variance"),
    ] = "prcc"
    output: Annotated[Number, setting("Output", "A measure, over the whole run")] = "max"
    variable: Variable = ""
    samples: Annotated[
        int, setting("Samples", "sobol takes the next power of two, and several runs each", ge=1)
    ] = 1000
    show: Annotated[
        tuple[Picture, ...],
        setting("Show", "The indices, the variable's indices over time, or the band of its runs"),
    ] = ("bars",)
    ranges: Annotated[tuple[Input, ...], Meta(max_length=MOST_INPUTS), setting("Inputs")] = field(
        default=(), name="inputs"
    )
    seed: Annotated[int, setting("Seed", more=True, ge=0)] = 0
    options: MeasureOptions = Options()

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        system = study.system
        names = rates(system)[:_SUGGESTED_INPUTS]
        orders = [each for each in system.quantities() if "." not in each and system.is_order(each)]
        names += [order for order in orders if system.value(order) != 1][:1]
        inputs = tuple(Input.around(system, each) for each in names or system.quantities()[-1:])
        variable = main_infected(study)
        output: Number = "max" if variable else "mean"
        plain = cls(name=name, ranges=inputs, variable=variable, output=output)
        if name == _OVER_TIME:
            return structs.replace(plain, show=("time", "band"))
        return structs.replace(plain, method="sobol", samples=512) if name == _SOBOL else plain

    def varied(self) -> tuple[str, ...]:
        return tuple(each.vary for each in self.ranges)

    def needs_choices(self) -> bool:
        return True

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        return structs.replace(
            self, ranges=with_own_ranges(self.ranges, earlier.ranges, study.system)
        )

    def coarser(self) -> Analysis:
        fewest = min(self.samples, 2 * fewest_samples(len(self.ranges)))
        return structs.replace(self, samples=max(self.samples // 4, fewest))

    def inputs(self, study: Study) -> Study:
        """With the inputs levelled, since their sliders cannot matter."""
        study = super().inputs(study)
        self._check_inputs(study)
        system = study.system.with_values({each.vary: each.low for each in self.ranges})
        return replace(study, system=system, pinned=())

    def check(self, study: Study) -> None:
        count = len(self.ranges)
        with located("samples"):
            if self.samples < fewest_samples(count):
                raise InputError(f"these inputs need at least {fewest_samples(count)}")
            _limits.require_within(self._runs(), MOST_RUNS, "runs")
            values = self._runs() * count
            _limits.require_within(values, MOST_SAMPLED_VALUES, "values (runs × inputs)")
        self._measurement(study).check(self._runs())
        if self.output == "R0":
            next_generation(study, self.varied())

    def seconds(self, study: Study) -> float:
        return self._runs() * self._measurement(study).seconds_per_run()

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        shares = unit_design(self.method, len(self.ranges), self.samples, self.seed)
        columns = [each.values(shares[:, k], study.system) for k, each in enumerate(self.ranges)]
        drawn = Design(self.method, self.varied(), np.column_stack(columns))
        with located("inputs"):  # values that are sound alone may not be so together
            for first in range(0, len(drawn.values), 10_000):
                watch(0.0)
                runs = np.arange(first, min(first + 10_000, len(drawn.values)))
                study.system.check_values(drawn.changes(runs))
        spans = {each.vary: (each.low, each.high) for each in self.ranges}
        return SampledRuns(study, drawn, self.show, spans).plan(self._measurement(study), watch)

    def _check_inputs(self, study: Study) -> None:
        system = study.system
        if not self.ranges:
            raise InputError("inputs: give at least one quantity to vary, and its range")
        seen = []
        for i, each in enumerate(self.ranges):
            with located(f"inputs[{i}]"):
                each.check(system)
                if (quantity := system.quantity(each.vary)) in seen:
                    raise InputError(f"{each.vary} is listed twice")
                seen.append(quantity)

    def _runs(self) -> int:
        samples = sample_count(self.method, self.samples)
        return samples * runs_per_sample(self.method, len(self.ranges))

    def _measurement(self, study: Study) -> Measurement:
        system = study.system
        options = self.options
        if self.output == "mean" and system.is_map:  # a sweep would take only the last iterates
            options = structs.replace(options, samples=system.steps + 1)
        variable = self.variable or system.model.states[0]
        return Measurement(system, variable, 0.0, (self.output,), options, traced=_TIMES)
