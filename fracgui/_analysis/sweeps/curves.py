"""A sweep along one axis as curves, and as the table of intervals that papers quote."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fracgui._analysis.axes import plot_axis
from fracgui._analysis.sweeps.labels import THRESHOLD, axis_label, measure_label, regime_classes
from fracgui._arrays import Array, Span, stretches
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.verdicts import K_CHAOS, disputed, verdicts
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._plots.description import Axis, Bands, Layer, Line, Plot, Points, Rule
from fracgui._plots.geometry import grid_image
from fracgui._plots.report import Block, Heading, Table


def spans_where(x: Array, flags: Array) -> tuple[Span, ...]:
    """The ranges of the ascending values x that are flagged, each to halfway to its neighbours."""
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    return tuple((edges[a], edges[b + 1]) for a, b in stretches(flags) if flags[a])


@dataclass(frozen=True, eq=False)
class Curves:
    """The measured `columns` at the ascending values `x` of a swept quantity."""

    measurement: Measurement
    axis: Axis
    x: Array
    columns: Mapping[str, Array]

    @classmethod
    def along(cls, measurement: Measurement, grid: Grid, found: Measured) -> "Curves":
        """The curves of a measured of one axis, whose points come in any order."""
        x = grid.values[0][found.points]
        order = np.argsort(x)
        columns = {name: v[order] for name, v in found.columns.items() if name != "kept"}
        return cls(measurement, plot_axis(grid.axes[0], measurement.system), x[order], columns)

    def diverged_bands(self) -> list[Bands]:
        spans = spans_where(self.x, self.columns["diverged"])
        return [Bands(spans, label=("diverged",))] if spans else []

    def plots(self, weight: float = 1.0, has_legend: bool = True) -> list[Plot]:
        bands = self.diverged_bands()
        unnamed = [replace(band, label=()) for band in bands]
        plots = []
        for measure in dict.fromkeys(self.measurement.measures):
            if measure == "regime":
                index, classes = regime_classes(self.columns["regime"])
                strip = replace(grid_image(index[None], self.x, np.zeros(1)), classes=classes)
                plots.append(Plot(self.axis, Axis(ticks=False), (strip,), weight=0.3 * weight))
            else:
                label = (
                    ("exponents",)
                    if measure == "spectrum"
                    else axis_label(self.measurement, measure)
                )
                layers = (*(bands if has_legend else unnamed), *self._lines(measure))
                has_legend = False
                plots.append(Plot(self.axis, Axis(label), layers, weight=weight))
        return plots

    def intervals(self) -> Table:
        kinds = verdicts(self.measurement, self.columns)
        thin = np.zeros(len(kinds), bool)
        for a, b in stretches(kinds)[1:-1]:
            between_chaos = kinds[a - 1] == kinds[b + 1] == "chaotic"
            if kinds[a] == "regular" and between_chaos and b - a < self.measurement.options.thin:
                kinds[a : b + 1] = "chaotic"
                thin[a] = True
        doubt = disputed(self.measurement, self.columns)
        rows = [
            (
                str(kinds[a]),
                self.x[a],
                self.x[b],
                b - a + 1,
                *(v[a : b + 1].sum() for v in (thin, doubt)),
            )
            for a, b in stretches(kinds)
        ]
        return Table.from_rows(("kind", "from", "to", "points", "thin_windows", "disputed"), rows)

    def thresholds(self) -> Array:
        """Where R0 passes 1, by a straight line between two points."""
        excess = self.columns["R0"] - 1
        excess[np.abs(excess) < CANCELLED] = 0.0
        before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        share = excess[before] / (excess[before] - excess[before + 1])
        between = self.x[before] + share * (self.x[before + 1] - self.x[before])
        return np.sort(np.concatenate([between, self.x[excess == 0]]))

    def report(self, intervals: Table) -> tuple[Block, ...]:
        rule = "Measure the exponent or K to tell chaotic from regular."
        if "lyapunov" in self.columns:
            rule = f"Chaotic means an exponent above {self.measurement.threshold:.2g}."
        elif "k01" in self.columns:
            rule = f"Chaotic means K above {K_CHAOS}."
        return (
            Heading("Intervals"),
            rule + " Disputed points are those where K and the exponent differ.",
            intervals,
        )

    def _lines(self, measure: str) -> list[Layer]:
        names = [n for n in self.measurement.columns() if n.startswith("lyapunov_")]
        layers: list[Layer] = []
        if measure in ("lyapunov", "spectrum"):
            layers.append(Rule(0.0, vertical=False))
        for k, name in enumerate(names if measure == "spectrum" else [measure]):
            label = measure_label(name) if measure == "spectrum" else ()
            line = Line(
                self.x,
                self.columns[name],
                colour=k,
                label=label,
                ordered=True,
                thin=len(self.x) > 300,
            )
            layers.append(line)
        if measure == "R0":
            x = self.thresholds()
            layers.append(Line(self.x[[0, -1]], np.ones(2), None, 1, THRESHOLD, dashed=True))
            layers.append(Points(x, np.ones(len(x)), colour=1))
        doubt = disputed(self.measurement, self.columns)
        if measure == "k01" and doubt.any():
            x = self.x[doubt]
            y = self.columns["k01"][doubt]
            layers.append(Points(x, y, colour=1, label=("measures disagree",), marker="x", size=5))
        return layers
