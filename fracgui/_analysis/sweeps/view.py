"""Measures for one run, along an axis, or over a map of two."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated

from msgspec import Meta, structs

from fracgui._analysis.axes import GridAxis, OverAxes, without_varied
from fracgui._analysis.base import Analysis, Variable
from fracgui._analysis.defaults.ranking import threshold_axes
from fracgui._analysis.job import Plan
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.results import assemble
from fracgui._analysis.sweeps.review import ReviewedSweep, Unjudged
from fracgui._analysis.sweeps.settings import MeasureOptions, Transient
from fracgui._arrays import Span
from fracgui._dynamics.features import OF_RUNS, Support
from fracgui._dynamics.grid import Grid, count_points
from fracgui._dynamics.r0.many_points import next_generation
from fracgui._dynamics.r0.next_generation import OF_R0
from fracgui._dynamics.roles.parameters import rates
from fracgui._dynamics.roles.states import host_states, main_infected
from fracgui._dynamics.sweeps.carrying import carried_chunks
from fracgui._dynamics.sweeps.measurement import Measure, Measurement, Options
from fracgui._dynamics.sweeps.measuring import Measured, chunks_of, gathered, with_fixed_step
from fracgui._errors import InputError
from fracgui._model.codegen import LANES
from fracgui._value import setting
from fracgui._watch import Watch

_ALONG = "Chaos along an axis"
_MAP = "Two-parameter map"
_BASINS = "Basins of attraction"
_HYSTERESIS = "Hysteresis"
_R0_CURVE = "R₀ curve"
_R0_MAP = "R₀ contour map"
_R0_SURFACE = "R₀ surface"


class Sweep(OverAxes, frozen=True, tag="sweep"):
    TITLE = "Chaos measures"
    FURTHER_TITLES = (_ALONG, _MAP, _BASINS, _HYSTERESIS, _R0_CURVE, _R0_MAP, _R0_SURFACE)
    SUPPORT = OF_RUNS
    SEARCHES = True

    axes: Annotated[
        tuple[GridAxis, ...],
        Meta(max_length=4),
        setting("Axes", "None measures this run; one gives curves; two give a map"),
    ] = ()
    measures: Annotated[tuple[Measure, ...], setting("Measures")] = ("lyapunov",)
    variable: Variable = ""
    transient: Transient = 0.5
    options: MeasureOptions = Options()
    zoom: Span | None = None
    carry: Annotated[
        bool,
        setting(
            "Carry the state there and back",
            "Along the last axis, each run starts from the last state of the one before",
        ),
    ] = False
    surface: Annotated[bool, setting("Draw a map as a 3D surface")] = False

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        system = study.system
        side = 128 if system.is_map else 40
        hosts = host_states(study)
        of_runs = partial(cls, name=name, variable=main_infected(study) if hosts else "")
        if name == _ALONG:
            along = GridAxis.suggested(study, [], 3 * side + 1)
            return of_runs(axes=(along,), measures=("lyapunov", "k01"))
        if name == _MAP:
            order = GridAxis.suggested(study, [], side)
            other = GridAxis.suggested(study, [{"vary": order.vary}], side)
            return of_runs(axes=(other, order), measures=("regime",))
        if name == _BASINS:
            states = [*dict.fromkeys(hosts + system.model.states)][:2]
            axes = tuple(GridAxis.around(system, f"initial.{state}", side) for state in states)
            return of_runs(axes=axes, measures=("basin",))
        if name == _HYSTERESIS:
            axes = (_hysteresis_axis(study, 61),)
            variable = main_infected(study)
            return cls(name=name, axes=axes, measures=("max",), variable=variable, carry=True)
        if name == _R0_CURVE:
            return cls(name=name, axes=threshold_axes(study, 1, 201), measures=("R0",))
        if name in (_R0_MAP, _R0_SURFACE):
            axes = threshold_axes(study, 2, 81)
            return cls(name=name, axes=axes, measures=("R0",), surface=name == _R0_SURFACE)
        return of_runs(measures=("lyapunov", "k01", "c0", "apen", "regime"))

    @classmethod
    def support_of(cls, title: str) -> Support:
        return OF_R0 if title in (_R0_CURVE, _R0_MAP, _R0_SURFACE) else cls.SUPPORT

    def zoomed(self, span: Span | None) -> Analysis:
        """What a carried sweep finds depends on where it starts, so its range stays."""
        if len(self.axes) != 1:
            return self
        return structs.replace(self, zoom=None if self.carry else span)

    def coarser(self) -> Analysis:
        factor = 4 if len(self.axes) == 1 else 2
        return structs.replace(self, axes=tuple(axis.coarser(factor) for axis in self.axes))

    def inputs(self, study: Study) -> Study:
        return replace(without_varied(super().inputs(study), self.axes), pinned=())

    def check(self, study: Study) -> None:
        measurement = self._measurement(study)
        measurement.check(count_points(self.axes) * (2 if measurement.carry else 1))
        if measurement.wants("R0"):
            next_generation(study, self.varied())
        if measurement.carry and study.system.quantity(self.axes[-1].vary).kind == "initial":
            raise InputError("carry: it sets the initial values, so the last axis cannot vary one")

    def seconds(self, study: Study) -> float:
        measurement = self._measurement(study)
        runs = count_points(self.axes)
        if measurement.carry:  # a line alone costs as much as a full block
            runs = 2 * max(runs, LANES * self.axes[-1].points)
        return runs * measurement.seconds_per_run()

    def plan(self, study: Study, watch: Watch) -> Plan[Measured]:
        zoom = self.zoom if len(self.axes) == 1 and not self.carry else None
        grid = Grid([axis.within(zoom, study.system) for axis in self.axes])
        surface = self.surface and all(values[0] != values[-1] for values in grid.values)

        def unjudged(measurement: Measurement) -> Unjudged:
            chunks = (carried_chunks if measurement.carry else chunks_of)(measurement, grid)
            return Unjudged(chunks, gathered, partial(assemble, study, measurement, grid, surface))

        measurement = with_fixed_step(self._measurement(study), grid, watch)
        return ReviewedSweep(study, grid, unjudged).plan(measurement)

    def _measurement(self, study: Study) -> Measurement:
        variable = self.variable or study.system.model.states[0]
        plain = Measurement(study.system, variable, self.transient, self.measures, self.options)
        return replace(plain, carry=self.carry and bool(self.axes) and plain.simulates)


def _hysteresis_axis(study: Study, points: int) -> GridAxis:
    """Downwards through R0 = 1 where there is one, so that it sets out with the disease present."""
    with suppress(InputError):
        (axis,) = threshold_axes(study, 1, points)
        return GridAxis(axis.vary, axis.end, axis.start, points)
    if names := rates(study.system):
        return GridAxis.around(study.system, names[0], points)
    return GridAxis.suggested(study, [], points)
