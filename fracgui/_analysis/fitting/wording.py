"""A fit's findings in words, for the report and for the narrow pane beside the plot."""

import math

import numpy as np

from fracgui._analysis.study import Study
from fracgui._dynamics.estimation.noise import Noise
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._dynamics.estimation.uncertainty import Uncertainty
from fracgui._labels import expression_text, number_text, quantity_text
from fracgui._plots.report import Table

_TITLES = {
    "rmse": "RMSE",
    "rmse_of_peak": "As a share of the peak",
    "aic": "AIC",
    "delta_aic": "AIC against order 1",
    "held_out_rmse": "Held-out RMSE",
    "data_min": "Least observed",
    "data_max": "Most observed",
    "model_min": "Least modelled",
    "model_max": "Most modelled",
}


def titled(table: Table) -> Table:
    """The same table under headings for reading."""
    return Table(tuple(_TITLES.get(name, name.capitalize()) for name in table.names), table.columns)


def label_of(problem: Problem, variable: Variable) -> str:
    system = problem.base
    if variable.series is not None:
        name = problem.observed[variable.series].name
        return "factor" if len(problem.observed) == 1 else f"factor of {name}"
    name = variable.names[0]
    kind, index, phase = system.quantity(name)
    if kind != "order":
        return quantity_text(system, name)
    indices = {system.quantity(each).position for each in variable.names}
    is_common = index is None or len(indices) == len(system.model.states)
    text = "order" if is_common else f"order of {system.model.states[index or 0]}"
    return f"{text}, phase {phase}" if phase > 1 else text


def estimates_in_words(outcome: Outcome, uncertainty: Uncertainty | None) -> Table:
    problem = outcome.problem
    limits = np.full((2, len(outcome.unit)), np.nan)
    if uncertainty:
        limits = problem.values(uncertainty.limits())
    rows = []
    for i, variable in enumerate(problem.variables):
        value = outcome.values[i]
        low, high = limits[:, i]
        digits = _digits(value, high - low)
        interval = f"{number_text(low, digits)} to {number_text(high, digits)}"
        if uncertainty is None:
            interval = "none" if outcome.is_wild else "…"
        elif uncertainty.unidentified[i]:
            interval = "not identifiable"
        estimate = number_text(value, digits) + (" (bound)" if outcome.at_bound[i] else "")
        rows.append((label_of(problem, variable), estimate, interval))
    return Table.from_rows(("", "Estimate", "95% interval"), rows)


def _digits(value: float, width: float) -> int:
    """Enough to tell the ends of the interval apart."""
    if not (width > 0 and value):
        return 3
    return min(max(3, math.ceil(math.log10(abs(value) / width)) + 1), 7)


def comparisons_in_words(study: Study, outcome: Outcome) -> list[str]:
    """For each series, what it is compared with and how near that comes."""
    problem = outcome.problem
    scaled = {variable.series for variable in problem.variables}
    sentences = []
    for k, (series, error) in enumerate(zip(problem.observed, outcome.rmse(), strict=True)):
        model = _compared_with(series, "day" if study.epoch else "unit of time")
        if k in scaled:
            model += ", times the factor"
        sentences.append(
            f"“{series.name}” is compared with {model}. The typical error (RMSE) is "
            f"{number_text(error, 3)}, or {number_text(100 * error / series.peak, 2)}% of the peak."
        )
    return sentences


def _compared_with(series: Observed, unit: str) -> str:
    """What it is compared with, in words. `unit` stands for a period that it does not have."""
    expression = expression_text(series.expression)
    period = series.period or unit
    if series.taken == "increase":
        return f"the increase of {expression} over each {period}"
    if series.taken == "sum":
        return f"{expression} summed over each {period}"
    if (series.ends != series.t).any():
        return f"{expression} at the end of each {period}"
    return expression


def noise_in_words(noise: Noise) -> str:
    terms = zip(noise.coefficients, ("", "·μ", "·μ²"), strict=True)
    law = " + ".join(f"{value:.3g}{power}" for value, power in terms if value > 0) or "0"
    if noise.is_running_total:
        text = f"is a running total, whose increments have the variance {law} at a mean μ"
    else:
        text = f"has the variance {law} at a mean μ"
    if noise.correlation:
        text += f", and a correlation of {noise.correlation:.2f} between neighbours"
    return text
