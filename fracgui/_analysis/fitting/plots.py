"""The data, the fitted curves with their bands, and the residuals."""

from collections.abc import Sequence

import numpy as np

from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.estimation.band import Band
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._plots.description import Area, Axis, Colour, Layer, Line, Plot, Points, Rule

_TALLEST_BAND = 3  # in peaks of the data; a taller one is cut off, so that the data stay readable


def data_plot(
    study: Study, series: Observed, curves: Sequence[Layer], behind: Sequence[Layer] = ()
) -> Plot:
    dots = Points(series.t, series.values, colour="ink", label=("data",), size=4)
    return Plot(study.time_axis(), Axis((series.name,)), (*behind, dots, *curves))


def model_lines(outcome: Outcome, colour: int, name: str) -> list[Line]:
    return [Line(t, y, colour=colour, label=(name,), ordered=True) for t, y in outcome.curves()]


def fit_plots(study: Study, outcome: Outcome, bands: Sequence[Band]) -> tuple[Plot, ...]:
    """`bands` is empty until they are known."""
    starts = [Rule(phase.start) for phase in study.system.with_values(outcome.estimates).phases]
    curves = model_lines(outcome, 0, "fitted" if len(outcome.unit) else "model")
    plots = []
    for k, series in enumerate(outcome.problem.observed):
        areas = _areas(series, bands[k]) if bands else []
        plots.append(data_plot(study, series, [curves[k], *starts], areas))
    return (*plots, _residual_plot(study, outcome))


def _areas(series: Observed, band: Band) -> list[Area]:
    kinds: list[tuple[Array, Colour, str]] = [
        (band.new_data, "muted", "95% of new data"),
        (band.curve, 0, "95% band of the curve"),
    ]
    areas = []
    for limits, colour, label in kinds:
        known = np.isfinite(limits).all(axis=0)
        if not known.any():
            continue
        t = band.t[known]
        low, high = limits[:, known]
        x = np.concatenate([t, t[::-1]])
        y = np.concatenate([low, high[::-1]])
        fits_in = bool(np.abs(y).max() < _TALLEST_BAND * series.peak)
        areas.append(Area(x, y, colour=colour, label=(label,), sets_limits=fits_in))
    return areas


def _residual_plot(study: Study, outcome: Outcome) -> Plot:
    pairs = outcome.pairs()
    layers: list[Layer] = [Rule(0.0, vertical=False)]
    for colour, (series, model) in enumerate(pairs, 1):
        label = (series.name,) if len(pairs) > 1 else ()
        residuals = series.values - model
        layers.append(Line(series.t, residuals, None, colour, label, ordered=True, thin=True))
    return Plot(study.time_axis(), Axis(("residual",)), tuple(layers), weight=0.4)
