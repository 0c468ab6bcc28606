"""The tables and plots of a sweep."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fracgui._analysis.job import Result
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.curves import Curves
from fracgui._analysis.sweeps.labels import measure_label, measures_table
from fracgui._analysis.sweeps.maps import maps
from fracgui._arrays import Array, stretches
from fracgui._dynamics.chaos import regime, zero_one
from fracgui._dynamics.findings import answer
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measurement import LEVELS, Measurement
from fracgui._dynamics.sweeps.measuring import Measured, orders_in
from fracgui._dynamics.sweeps.passes import k_rates
from fracgui._dynamics.sweeps.verdicts import findings_on, verdicts
from fracgui._labels import Label, number_text, plain, quantity_label, quantity_text
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Axis, Layer, Line, Plot, Rule
from fracgui._plots.report import Table

_APART = 0.05  # of a measure's size, by which the two ways of a carried sweep count as different
_MOST_NAMED = 4


def assemble(
    study: Study,
    measurement: Measurement,
    grid: Grid,
    surface: bool,
    found: Measured,
    _: Sequence[Any],
) -> Result:
    ways = [found, found.back] if found.back else [found]
    columns = {name: np.concatenate([way.columns[name] for way in ways]) for name in found.columns}
    if measurement.wants("basin"):
        columns["basin"] = regime.attractor_numbers(columns["regime"], columns["mean"])
        for way, own in zip(ways, np.split(columns["basin"], len(ways)), strict=True):
            way.columns["basin"] = own
    table = measures_table(measurement, grid, found)
    findings = findings_on(measurement, columns, orders_in(measurement.system, grid))
    tables = {"way back": measures_table(measurement, grid, found.back)} if found.back else {}
    result = Result(table, (), findings, (table,), tables)
    if not grid.axes:
        summary = _summary(measurement, table, columns)
        plots = _single_run_plots(study, measurement, found)
        return replace(result, plots=plots).noting(answer(summary))
    if len(grid.axes) == 1:
        return _with_curves(result, measurement, grid, found)
    if len(grid.axes) > 2:
        return result
    drawn = [maps(measurement, grid, way, columns, surface) for way in ways]
    if found.back:
        for k, title in enumerate(_way_names(measurement, grid)):
            drawn[k] = [replace(plot, title=title) for plot in drawn[k]]
    return replace(result, plots=tuple(plot for way in drawn for plot in way), report=())


def _with_curves(result: Result, measurement: Measurement, grid: Grid, found: Measured) -> Result:
    curves = Curves.along(measurement, grid, found)
    plots = curves.plots()
    tables = dict(result.extra_tables)
    remarks = []
    report = result.report
    name = quantity_text(measurement.system, grid.axes[0].vary)
    if measurement.simulates:
        tables["intervals"] = curves.intervals()
        report = curves.report(tables["intervals"])
    if measurement.wants("R0"):
        thresholds = curves.thresholds()
        tables["thresholds"] = Table((grid.axes[0].vary,), (thresholds,))
        if 0 < len(thresholds) <= _MOST_NAMED:
            places = ", ".join(number_text(value, 3) for value in thresholds)
            remarks.append(f"R₀ = 1 near {name} = {places}.")
    if found.back:
        back = Curves.along(measurement, grid, found.back)
        plots = _both_ways(
            measurement, plots, back.plots(has_legend=False), _way_names(measurement, grid)
        )
        remarks += _parting_remarks(name, curves, back)
    result = replace(result, plots=tuple(plots), report=report, extra_tables=tables)
    return result.noting(answer(*remarks))


def _way_names(measurement: Measurement, grid: Grid) -> list[Label]:
    axis = grid.axes[-1]
    words = (" rising", " falling") if axis.end >= axis.start else (" falling", " rising")
    return [(*quantity_label(measurement.system, axis.vary), word) for word in words]


def _both_ways(
    measurement: Measurement, there: list[Plot], back: list[Plot], names: list[Label]
) -> list[Plot]:
    """The way back is a dashed line in the same plot, or a second strip of regimes."""
    plots = []
    for measure, *both in zip(dict.fromkeys(measurement.measures), there, back, strict=True):
        if measure == "regime":
            plots += [replace(plot, title=name) for plot, name in zip(both, names, strict=True)]
        elif measure == "R0":
            plots.append(both[0])
        else:
            layers = [
                _on_its_way(layer, way, names[way]) if isinstance(layer, Line) else layer
                for way, plot in enumerate(both)
                for layer in plot.layers
            ]
            plots.append(replace(both[0], layers=tuple(layers)))
    return plots


def _on_its_way(line: Line, way: int, name: Label) -> Line:
    if line.label:  # one of several exponents
        return replace(line, dashed=way > 0, label=(*line.label, ", ", *name))
    return replace(line, dashed=way > 0, label=name, colour=way)


def _parting_remarks(name: str, there: Curves, back: Curves) -> list[str]:
    """By the levels alone, since measures of chaos scatter from run to run."""
    levels = [measure for measure in LEVELS if there.measurement.wants(measure)]
    if not levels:
        return []
    apart = np.zeros(len(there.x), bool)
    for measure in levels:
        both = np.array([there.columns[measure], back.columns[measure]])
        apart |= np.ptp(both, axis=0) > _APART * np.abs(np.nan_to_num(both)).max()
    spans = [
        " to ".join(dict.fromkeys(number_text(there.x[end], 4) for end in ends))
        for ends in stretches(apart)
        if apart[ends[0]]
    ]
    if not spans:
        return [f"The two ways agree to {_APART:.0%}."]
    more = [f"{len(spans) - _MOST_NAMED} more stretches"] if spans[_MOST_NAMED:] else []
    return [f"The two ways differ at {name} = {', '.join(spans[:_MOST_NAMED] + more)}."]


def _summary(measurement: Measurement, table: Table, columns: dict[str, Array]) -> str:
    texts = [str(verdicts(measurement, columns)[0]).capitalize()] if measurement.simulates else []
    for name in measurement.columns():
        value: Any = table[name][0]
        if isinstance(value, str) or (value is not None and np.isfinite(value)):
            shown = value if isinstance(value, str) else number_text(value, 3)
            texts.append(f"{plain(measure_label(name))} = {shown}")
    return ";  ".join(texts)


def _single_run_plots(study: Study, measurement: Measurement, found: Measured) -> tuple[Plot, ...]:
    """How the exponents converge, and the p–q path of the median frequency."""
    plots = []
    if measurement.wants("lyapunov", "spectrum") and found.convergence:
        t, *exponents = np.transpose(found.convergence)
        layers: list[Layer] = [Rule(0.0, vertical=False)]
        for k, values in enumerate(exponents):
            label = measure_label(f"lyapunov_{k + 1}") if len(exponents) > 1 else ()
            layers.append(Line(t, values, colour=k, label=label, ordered=True))
        up = Axis(("exponents",) if len(exponents) > 1 else measure_label("lyapunov"))
        plots.append(Plot(study.time_axis(), up, tuple(layers)))
    if found.k_series is not None:
        rates = k_rates(found.k_series, measurement)
        c = zero_one.frequencies(len(rates), measurement.options.seed)[
            np.argsort(rates)[len(rates) // 2]
        ]
        path = Line(*zero_one.translation(found.k_series, c))
        axes = (Axis((Symbol(letter),)) for letter in "pq")
        plots.append(Plot(next(axes), next(axes), (replace(path, thin=True),), square=True))
    return tuple(plots)
