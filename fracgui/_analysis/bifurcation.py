"""Bifurcation diagrams, with full memory."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from msgspec import structs

from fracgui._analysis.axes import GridAxis, without_varied
from fracgui._analysis.base import Analysis, RangeOf, Variable
from fracgui._analysis.defaults.diagrams import diagram_over, lasting, suggested_diagram
from fracgui._analysis.family import Member, OfFamily, with_pinned_tables
from fracgui._analysis.job import Plan, Result, in_turns, together
from fracgui._analysis.overlays import Overlay, branches
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.curves import Curves
from fracgui._analysis.sweeps.labels import measures_table
from fracgui._analysis.sweeps.review import ReviewedSweep, Unjudged
from fracgui._analysis.sweeps.settings import MeasureOptions, Transient
from fracgui._arrays import Array, Span
from fracgui._dynamics.findings import Kind, note
from fracgui._dynamics.grid import Grid, check_axes
from fracgui._dynamics.sweeps.measurement import Measure, Measurement, Options
from fracgui._dynamics.sweeps.measuring import (
    Measured,
    chunks_of,
    gathered,
    orders_in,
    with_fixed_step,
)
from fracgui._dynamics.sweeps.verdicts import findings_on
from fracgui._errors import InputError, is_refused, located
from fracgui._labels import expression_label
from fracgui._plots.description import Axis, Cloud, Layer, Plot
from fracgui._plots.geometry import padded
from fracgui._plots.report import Heading, Table
from fracgui._solvers.system import System
from fracgui._value import setting
from fracgui._watch import Watch, unwatched


class Bifurcation(OfFamily, frozen=True, tag="bifurcation"):
    TITLE = "Bifurcation diagram"
    SEARCHES = True

    axis: Annotated[GridAxis, setting("Axis")]
    variable: Variable = ""
    keep: Annotated[int, setting("Keep", "Last iterates, or the most local maxima", ge=1)] = 200
    measures: Annotated[tuple[Measure, ...], setting("Measures", "Plotted under the diagram")] = ()
    transient: Transient = 0.5
    duration: Annotated[
        float, setting("Run length", "The time, or a map's steps; 0 takes the solver's", ge=0)
    ] = 0.0
    equilibria: Annotated[bool, setting("Draw equilibria", "Solid where stable")] = False
    separate: Annotated[bool, setting("One plot per compared value")] = False
    options: MeasureOptions = Options()
    zoom: Span | None = None

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        diagram = suggested_diagram(study, suggested_points(study.system), unwatched)
        return cls(name=name, **diagram._asdict())

    @classmethod
    def over(cls, name: str, study: Study, axis: GridAxis, watch: Watch = unwatched) -> Analysis:
        """The suggested settings for a given axis. It makes trial runs, so it needs a worker."""
        return cls(name=name, **diagram_over(study, axis, watch)._asdict())

    def varied(self) -> tuple[str, ...]:
        return (*super().varied(), self.axis.vary)

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        if self.axis == earlier.axis:
            return super().with_fitting_ranges(earlier, study, range_of)
        return structs.replace(self, axis=self.axis.fitting(earlier.axis, range_of), zoom=None)

    def zoomed(self, span: Span | None) -> Analysis:
        return structs.replace(self, zoom=span)

    def coarser(self) -> Analysis:
        return structs.replace(self, axis=self.axis.coarser(4))

    def inputs(self, study: Study) -> Study:
        check_axes(study.system, [self.axis], "axis")
        pinned = tuple(
            (name, lasting(system.with_values({self.axis.vary: self.axis.start}), self.duration))
            for name, system in study.pinned
            if self.pinned and not is_refused(partial(system.quantity, self.axis.vary))
        )
        study = without_varied(super().inputs(study), [self.axis])
        return replace(study, system=lasting(study.system, self.duration), pinned=pinned)

    def check(self, study: Study) -> None:
        super().check(study)
        if self.duration:
            with located("duration"):
                study.system.check()
        quantity = study.system.quantity
        if self.compare and quantity(self.compare.vary) == quantity(self.axis.vary):
            raise InputError(f"compare: {self.axis.vary} is on the axis already")
        check_axes(study.system, [self.axis.within(self.zoom, study.system)], "axis")
        if "basin" in self.measures:
            raise InputError("measures: basins are for sweeps")
        for _, measurement in self._measurements(study):
            measurement.check(self.axis.points)

    def seconds(self, study: Study) -> float:
        return self.axis.points * sum(
            measurement.seconds_per_run() for _, measurement in self._measurements(study)
        )

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        if compare := self.compare:
            alone = structs.replace(self, compare=None)
            studies = [replace(study, system=s, pinned=()) for s in compare.systems(study.system)]
            plans = [alone.plan(each, watch) for each in studies]
            return together(plans, partial(compare.joined, study.system, apart=self.separate))
        grid = Grid([self.axis.within(self.zoom, study.system)])
        measurements = [
            (each, with_fixed_step(measurement, grid, watch))
            for each, measurement in self._measurements(study)
        ]
        (member, main), *pinned = measurements

        def unjudged(measurement: Measurement) -> Unjudged:
            return self._unjudged(study, grid, [(member, measurement), *pinned])

        return ReviewedSweep(study, grid, unjudged).plan(main)

    def _unjudged(
        self, study: Study, grid: Grid, measurements: list[tuple[Member, Measurement]]
    ) -> Unjudged:
        turns = in_turns([chunks_of(measurement, grid) for _, measurement in measurements])
        chunks: list[Any] = [chunk for _, chunk in turns]
        if self.equilibria:
            chunks.append(partial(branches, study, grid.axes[0], measurements[0][1].variable))
        owners = [k for k, _ in turns]
        assemble = partial(self._assemble, grid, measurements, owners)
        return Unjudged(chunks, partial(_measured_of, 0, owners), assemble)

    def _measurements(self, study: Study) -> list[tuple[Member, Measurement]]:
        variable = self.variable or study.system.model.states[0]
        main, *pinned = self.members(study, (variable,))
        measurement = Measurement(
            main.system, variable, self.transient, self.measures, self.options, self.keep
        )
        measurement = replace(measurement, has_own_length=True)
        others = [(each, replace(measurement, system=each.system, measures=())) for each in pinned]
        return [(main, measurement), *others]

    def _assemble(
        self,
        grid: Grid,
        measurements: list[tuple[Member, Measurement]],
        owners: list[int],
        main: Measured,
        parts: Sequence[Any],
    ) -> Result:
        layers: list[Layer] = []
        points: list[tuple[Member, Table]] = []
        all_found = [main, *(_measured_of(k, owners, parts) for k in range(1, len(measurements)))]
        for (member, measurement), found in zip(measurements, all_found, strict=True):
            if found:
                x, y = _kept_points(grid, found)
                points.append((member, Table((self.axis.vary, measurement.variable), (x, y))))
                width = float(np.ptp(grid.values[0])) / max(1, len(found.points) - 1)
                size = 1 if len(x) > 30_000 else 2
                layers.insert(
                    0, Cloud(x, y, colour=member.rank, label=member.label, size=size, width=width)
                )
        measurement = measurements[0][1]
        system = measurement.system
        curves = Curves.along(measurement, grid, main)
        name_of_y = expression_label(measurement.variable)
        if not system.is_map:
            name_of_y = ("maxima of ", *name_of_y)
        up = Axis(name_of_y, limits=_without_escapes([found for found in all_found if found]))
        overlay = (self.equilibria and parts[-1]) or Overlay()
        diagram = Plot(curves.axis, up, (*curves.diverged_bands(), *layers, *overlay.layers))
        (_, table), *pinned = points
        intervals = curves.intervals()
        tables = {"intervals": intervals}
        report = curves.report(intervals)
        if overlay.changes is not None:
            tables["stability changes"] = overlay.changes
            report = (Heading("Where an equilibrium changes stability"), overlay.changes, *report)
        if self.measures:
            tables["measures"] = measures_table(measurement, grid, main)
        findings = findings_on(measurement, curves.columns, orders_in(system, grid))
        if not measurement.expects_settling:
            text = "No transient is left out, so a passing outbreak shows with its peak."
            findings += note(Kind.METHOD, text)
        plots = (diagram, *curves.plots(weight=0.5, has_legend=False))
        result = Result(table, plots, findings + overlay.findings, report, tables)
        return with_pinned_tables(result, pinned, reserved=("doubts",))


def suggested_points(system: System) -> int:
    """How many values a new diagram takes along its axis."""
    return 801 if system.is_map else 201


def _measured_of(run: int, owners: list[int], parts: Sequence[Any]) -> Measured | None:
    return gathered([part for part, owner in zip(parts, owners, strict=False) if owner == run])


def _without_escapes(all_found: list[Measured]) -> Span | None:
    """A range that leaves out runs caught on their way to infinity, if there are any."""
    if not any(found.columns["diverged"].any() for found in all_found):
        return None
    kept = [found.columns["kept"] for found in all_found]
    low, high = (np.concatenate([f.reduce(k, axis=1) for k in kept]) for f in (np.fmin, np.fmax))
    size = np.maximum(-low, high)
    if not (size > 0).any():
        return None
    usual = size <= 1000 * np.percentile(size[size > 0], 75)
    return padded(low[usual].min(), high[usual].max()) if (size[~usual] > 0).any() else None


def _kept_points(grid: Grid, found: Measured) -> tuple[Array, Array]:
    kept = found.columns["kept"]
    present = np.isfinite(kept)
    x = np.broadcast_to(grid.values[0][found.points, None], kept.shape)
    return (x.flatten(), kept.ravel()) if present.all() else (x[present], kept[present])
