"""Indices as bars and over time, and the band that the sampled runs fill."""

from collections.abc import Mapping, Sequence

import numpy as np

from fracgui._arrays import Array
from fracgui._labels import Label
from fracgui._plots.description import Area, Axis, Caption, Colour, Layer, Line, Plot, Points, Rule
from fracgui._plots.report import Table

_MOST_BARS = 16
_MOST_CURVES = 8
_NONE = np.empty(0)


def prcc_bars(labels: Sequence[Label], columns: Mapping[str, Array], output: Label) -> Plot:
    """The strongest first, each named on the side of zero that its bar leaves free."""
    estimates = np.nan_to_num([columns[key] for key in ("index", "low", "high")])
    index, low, high = estimates
    order = np.argsort(-np.abs(index), kind="stable")[:_MOST_BARS]
    layers: list[Layer] = [Rule(0.0)]
    for row, i in enumerate(order):
        layers += _bar(-row, 0.36, estimates[:, i], 1 if index[i] > 0 else 0)
        if index[i] >= 0:
            layers.append(Caption(min(low[i], 0) - 0.04, -row, labels[i], (-1, 0)))
        else:
            layers.append(Caption(max(high[i], 0) + 0.04, -row, labels[i], (1, 0)))
    return Plot(Axis(("PRCC of ", *output), limits=(-1.08, 1.08)), _rows(order), tuple(layers))


def sobol_bars(labels: Sequence[Label], columns: Mapping[str, Array], output: Label) -> Plot:
    first = np.nan_to_num([columns[key] for key in ("index", "low", "high")])
    total = np.nan_to_num([columns[key] for key in ("total", "total_low", "total_high")])
    order = np.argsort(-total[0], kind="stable")[:_MOST_BARS]
    layers: list[Layer] = [
        Rule(0.0),
        Points(_NONE, _NONE, colour=0, label=("first-order",), marker="s"),
        Points(_NONE, _NONE, colour=4, label=("total",), marker="s"),
    ]
    ends = np.maximum(np.maximum(first[2], total[2]), 0)
    reach = ends.max() or 1.0
    for row, i in enumerate(order):
        layers += _bar(0.19 - row, 0.18, first[:, i], 0)
        layers += _bar(-0.19 - row, 0.18, total[:, i], 4)
        layers.append(Caption(ends[i] + 0.03 * reach, -row, labels[i], (1, 0)))
    limits = (min(first[1].min(), 0) - 0.03 * reach, 1.3 * reach)
    return Plot(Axis(("Sobol index of ", *output), limits=limits), _rows(order), tuple(layers))


def curves(time: Axis, t: Array, indices: Array, labels: Sequence[Label], up: Axis) -> Plot:
    """Of indices[input, time], those that are strongest over the run."""
    strengths = np.abs(np.nan_to_num(indices)).mean(axis=1)
    shown = np.sort(np.argsort(-strengths, kind="stable")[:_MOST_CURVES])
    lines = (
        Line(t, indices[i], colour=k, label=labels[i], pattern=k, ordered=True)
        for k, i in enumerate(shown.tolist())
    )
    return Plot(time, up, (Rule(0.0, vertical=False), *lines))


def band(time: Axis, percentiles: Table, variable: Label) -> Plot:
    t, lowest, lower, median, upper, highest = map(np.asarray, percentiles.columns)
    known = np.isfinite(median)
    outline = np.r_[t[known], t[known][::-1]], np.r_[lowest[known], highest[known][::-1]]
    layers: list[Layer] = [
        Area(*outline, colour="muted", label=("95% of runs",)),
        Line(t, median, colour="ink", label=("median",), ordered=True),
    ]
    for y in (lower, upper):
        layers.append(Line(t, y, None, "muted", ("quartiles",), dashed=True, ordered=True))
    return Plot(time, Axis(variable), tuple(layers) if known.any() else ())


def level_bar(y: float, half: float, value: float, colour: Colour) -> Area:
    corners = np.array([0, value, value, 0]), y + half * np.array([-1, -1, 1, 1])
    return Area(*corners, colour=colour, solid=True)


def _rows(order: Array) -> Axis:
    return Axis(limits=(0.3 - len(order), 0.7), ticks=False)


def _bar(y: float, half: float, estimate: Array, colour: Colour) -> list[Layer]:
    """With a whisker over its interval."""
    value, low, high = estimate
    cap = 0.4 * half
    bar = level_bar(y, half, value, colour)
    whisker_x = np.array([low, low, low, high, high, high])
    whisker_y = y + cap * np.array([-1, 1, 0, 0, -1, 1])
    return [bar, Line(whisker_x, whisker_y, colour="ink", thin=True)]
