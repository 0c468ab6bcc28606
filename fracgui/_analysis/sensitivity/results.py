"""The tables, plots and warnings of a sensitivity analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fracgui._analysis.job import Result
from fracgui._analysis.sensitivity import plots
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.labels import axis_label
from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, answer, note, warn
from fracgui._dynamics.runs.populations import watched_populations
from fracgui._dynamics.runs.step_error import USE_ADAPTIVE
from fracgui._dynamics.sensitivity.design import Design
from fracgui._dynamics.sensitivity.estimates import Estimates, Unsure, estimates, over_time
from fracgui._dynamics.sweeps.doubts import as_warnings, doubts_of_runs
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.verdicts import findings_on
from fracgui._labels import (
    Label,
    expression_label,
    expression_text,
    number_text,
    plain,
    quantity_label,
)
from fracgui._plots.description import Axis, Plot
from fracgui._plots.report import Block, Heading, Table

Picture = Literal["bars", "time", "band"]

_PERCENTILES = {"p2.5": 2.5, "p25": 25, "median": 50, "p75": 75, "p97.5": 97.5}
_ABOUT = {
    "prcc": "Partial rank correlations, with 95% intervals, from a Latin hypercube of {:,} runs.",
    "sobol": "Shares of the variance, with 95% intervals, from {:,} samples of Sobol's sequence. "
    "The first-order index is for an input alone, and the total adds what it does with others.",
}


@dataclass(frozen=True, eq=False)
class Sampled:
    """What has been `found` so far. Some of those runs have been `traced` over time."""

    study: Study
    measurement: Measurement
    design: Design
    found: Measured
    traced: Measured | None
    unsure: Unsure

    @property
    def outputs(self) -> Array:
        return self.found.columns[self.measurement.measures[0]]

    @property
    def output_label(self) -> Label:
        return axis_label(self.measurement, self.measurement.measures[0])

    @property
    def labels(self) -> list[Label]:
        return [quantity_label(self.study.system, name) for name in self.design.names]

    def result(self, show: Sequence[Picture]) -> Result:
        design = self.design
        labels = self.labels
        indices = estimates(design, self.found.points, self.outputs, list(map(plain, labels)))
        if self.unsure.output:
            nothing = {name: np.full(len(labels), np.nan) for name in indices.columns}
            indices = Estimates(
                nothing, {}, self._below_error(f"The {plain(self.output_label)}", "it has")
            )
        names = list(design.names)
        table = Table(("quantity", *indices.columns), (names, *indices.columns.values()))
        details = Table(
            (*table.names, *indices.details), (*table.columns, *indices.details.values())
        )
        bars = plots.sobol_bars if design.method == "sobol" else plots.prcc_bars
        pictures = {"bars": bars(labels, indices.columns, self.output_label)}
        tables = {"samples": self._samples()}
        if indices.details:
            tables["significance"] = details
        if self.traced:
            tables["over time"], pictures["time"] = self._over_time(self.traced)
            tables["band"], pictures["band"] = self._band(self.traced)
        about = _ABOUT[design.method].format(len(self.outputs) // design.runs_per_sample)
        report: tuple[Block, ...] = (Heading(f"Sensitivity of {plain(self.output_label)}"), about)
        shown = [pictures[name] for name in dict.fromkeys(show) if name in pictures]
        return Result(
            table,
            tuple(shown or [pictures["bars"]]),
            (*self._findings(show), *indices.findings, *self._remarks(show)),
            (*report, details),
            tables,
        )

    def _below_error(self, what: str, having: str) -> Findings:
        text = (
            f"{what} differs between runs by less than the solver's error, so {having} no indices."
        )
        remedy = None if self.study.system.is_adaptive else USE_ADAPTIVE
        return warn(Kind.BELOW_ERROR, text, remedy=remedy)

    def _samples(self) -> Table:
        changes = self.design.changes(self.found.points)
        names = (*changes, "diverged", self.measurement.measures[0])
        return Table(names, (*changes.values(), self.found.columns["diverged"], self.outputs))

    def _times(self) -> Array:
        return self.measurement.system.time_at(self.measurement.traced_steps)

    def _over_time(self, traced: Measured) -> tuple[Table, Plot]:
        t = self._times()
        indices = over_time(self.design, traced.points, traced.columns["trace"])
        indices = np.where(self.unsure.times, np.nan, indices)
        table = Table(("t", *self.design.names), (t, *indices))
        variable = expression_label(self.measurement.variable)
        up = Axis(("PRCC of ", *variable), limits=(-1.08, 1.08))
        if self.design.method == "sobol":
            up = Axis(("total index of ", *variable))
        return table, plots.curves(self.study.time_axis(), t, indices, self.labels, up)

    def _band(self, traced: Measured) -> tuple[Table, Plot]:
        is_drawn = self.design.are_independent(traced.points) & ~traced.columns["diverged"]
        traces = np.ascontiguousarray(traced.columns["trace"][is_drawn].T)
        levels = np.full((len(_PERCENTILES), len(traces)), np.nan)
        if is_drawn.any():
            with np.errstate(invalid="ignore"):
                levels = np.percentile(np.sort(traces), list(_PERCENTILES.values()), axis=1)
        table = Table(("t", *_PERCENTILES), (self._times(), *levels))
        variable = expression_label(self.measurement.variable)
        return table, plots.band(self.study.time_axis(), table, variable)

    def _findings(self, show: Sequence[Picture]) -> Findings:
        measurement = self.measurement
        columns = self.found.columns
        stage = measurement.system.vary(self.design.changes(self.found.points[:2]))[1][0]
        findings = findings_on(measurement, columns, measurement.system.form(stage).kernel)
        if "time" in show and np.any(self.unsure.times):
            what = f"At some times {expression_text(measurement.variable)}"
            findings += self._below_error(what, "there it has")
        lacking = ~np.isfinite(self.outputs)
        if lacking.any():
            left_out = np.any(lacking.reshape(-1, self.design.runs_per_sample), axis=1)
            findings += warn(
                Kind.INCOMPLETE,
                f"{left_out.sum():,} of {left_out.size:,} samples have no output and are left out, "
                "so the indices do not stand for the whole of these ranges.",
            )
        if self.measurement.simulates:
            doubts = doubts_of_runs(self.measurement, columns, watched_populations(self.study))
            findings += as_warnings(
                measurement, doubts, lambda runs: f" in {runs.sum():,} of {len(runs):,} runs"
            )
        return findings

    def _remarks(self, show: Sequence[Picture]) -> Findings:
        design = self.design
        measurement = self.measurement
        columns = self.found.columns
        progress = summary = ""
        remarks = []
        if len(self.outputs) < len(design.values):
            progress = f"So far {len(self.outputs):,} of {len(design.values):,} runs."
        drawn = self.outputs[design.are_independent(self.found.points) & np.isfinite(self.outputs)]
        if len(drawn):
            low, median, high = (number_text(v, 4) for v in np.percentile(drawn, [2.5, 50, 97.5]))
            summary = (
                f"{plain(self.output_label)}: median {median}, and {low} to {high} for 95% of "
                f"{len(drawn):,} draws."
            )
        if len(drawn) and measurement.wants("R0"):
            summary += f" It is above 1 for {np.mean(drawn > 1):.1%}."
        late = columns["peak is last"].sum() if measurement.wants("max") else 0
        if 0 < late < np.count_nonzero(~columns["diverged"]):
            remarks.append(f"In {late:,} runs it is the last value, so the peak may come later.")
        if not measurement.simulates and set(show) - {"bars"}:
            remarks.append("R₀ needs no run, so there is nothing to show over time.")
        return answer(progress, summary) + note(Kind.METHOD, *remarks)
