"""The table, plots and verdict of a comparison of orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracgui._analysis.fitting.plots import data_plot, model_lines
from fracgui._analysis.fitting.results import (
    data_doubts,
    error_table,
    estimate_doubts,
    estimate_table,
    interval_account,
    with_dispersions,
)
from fracgui._analysis.fitting.settings import Unknown
from fracgui._analysis.fitting.verdict import verdict
from fracgui._analysis.fitting.wording import comparisons_in_words, estimates_in_words, titled
from fracgui._analysis.job import Result
from fracgui._analysis.study import Study
from fracgui._dynamics.estimation.evidence import Evidence
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.outcome import EXTREMES, Outcome
from fracgui._dynamics.estimation.problem import Variable
from fracgui._dynamics.estimation.uncertainty import Uncertainty
from fracgui._dynamics.findings import about, answer
from fracgui._plots.description import Bands, Plot
from fracgui._plots.report import Block, Heading, Table

INTEGER = "order 1"

_METHOD = (
    "RMSE and AIC are from fits to all days. The plot and the held-out error are from "
    "fits that did not see the last days. AIC assumes independent errors, and overstates "
    "differences on smooth, cumulative or widely scattered data. So the verdict rests on the "
    "deviance, from refits that allow for the scatter and the correlation that the data show. "
    "Yes means only that this model does better with fractional orders. Another ordinary model, "
    "such as one with waning immunity, may do better still."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """By variant, the fits to all days and those to the days up to `cut`."""

    whole: dict[str, Outcome]
    forecasts: dict[str, Outcome]
    cut: float
    holdout: float
    is_finished: bool
    orders: tuple[str, ...]  # the name of every order in the model

    @property
    def observed(self) -> tuple[Observed, ...]:
        return self.whole[INTEGER].problem.observed

    @cached_property
    def aics(self) -> dict[str, float]:
        return {name: outcome.aic for name, outcome in self.whole.items()}

    @cached_property
    def held_out_errors(self) -> dict[str, float]:
        return {name: self.pooled(o.rmse(after=self.cut)) for name, o in self.forecasts.items()}

    @property
    def winner(self) -> str:
        return min(self.aics, key=self.aics.__getitem__)

    @property
    def fractional(self) -> dict[str, Outcome]:
        """The variants with free orders that ran, on all days and on the first."""
        each = self.whole.items()
        return {n: o for n, o in each if n != INTEGER and n in self.forecasts and not o.is_wild}

    @property
    def can_be_weighed(self) -> bool:
        has_run = INTEGER in self.forecasts and not self.whole[INTEGER].is_wild
        return has_run and bool(self.fractional)

    def pooled(self, errors: list[float]) -> float:
        """One RMSE for all series that reach the held-out days, in the first one's units."""
        scaled = [
            error * (self.observed[0].peak / series.peak)
            for error, series in zip(errors, self.observed, strict=True)
            if series.t.max() > self.cut
        ]
        return float(np.sqrt(np.mean(np.square(scaled))))


def comparison_result(
    title: str,
    study: Study,
    unknowns: Sequence[Unknown],
    comparison: Comparison,
    evidence: Evidence | None,
    uncertainty: Uncertainty | None,
) -> Result:
    """The `evidence` comes later, and then the `uncertainty` of the variant with the lowest AIC."""
    winner = comparison.whole[comparison.winner]
    names = [_name(variable, comparison) for variable in winner.problem.variables]
    estimates = estimate_table(names, winner, uncertainty)
    table = _table(comparison)
    extremes = _extremes(comparison)
    said = _verdict(study, comparison, evidence)
    report: list[Block] = [Heading(title), said, titled(table), _METHOD]
    summary: list[Block] = []
    if names:
        in_words = estimates_in_words(winner, uncertainty)
        summary += [Heading(f"Estimates with {comparison.winner}"), in_words]
        report += [*summary, *interval_account(winner, uncertainty)]
    comparisons = comparisons_in_words(study, winner)
    report += [Heading("Data against model"), *comparisons, titled(extremes)]
    doubts = estimate_doubts(unknowns, winner, uncertainty)
    errors = error_table(names, winner, uncertainty)
    return Result(
        table,
        _plots(study, comparison),
        answer(said) + about(comparison.winner.capitalize(), doubts) + data_doubts(study, winner),
        tuple(report),
        {"extremes": extremes, "estimates": estimates, "errors": errors},
        dict.fromkeys(comparison.orders, 1.0) | winner.estimates,
        summary=(*summary, *comparisons),
    )


def _name(variable: Variable, comparison: Comparison) -> str:
    return "order" if variable.names == comparison.orders else variable.names[0]


def _table(comparison: Comparison) -> Table:
    aics = comparison.aics
    rows = [
        (
            name,
            len(outcome.unit),
            comparison.pooled(outcome.rmse()),
            aics[name],
            aics[name] - aics[INTEGER],
            comparison.held_out_errors.get(name),
            _orders(outcome),
        )
        for name, outcome in comparison.whole.items()
    ]
    names = ("variant", "unknowns", "rmse", "aic", "delta_aic", "held_out_rmse", "orders")
    return Table.from_rows(names, rows)


def _extremes(comparison: Comparison) -> Table:
    """With the negative-binomial loss, also each variant's dispersions."""
    outcomes = comparison.whole
    rows = [
        (name, series.name, *ends)
        for name, outcome in outcomes.items()
        for series, ends in zip(comparison.observed, outcome.extremes(), strict=True)
    ]
    table = Table.from_rows(("variant", "series", *EXTREMES), rows)
    return with_dispersions(table, [k for o in outcomes.values() for k in o.dispersions])


def _plots(study: Study, comparison: Comparison) -> tuple[Plot, ...]:
    forecasts = enumerate(comparison.forecasts.items())
    curves = [model_lines(outcome, colour, name) for colour, (name, outcome) in forecasts]
    last_days = (comparison.cut, comparison.cut + comparison.holdout)
    held_out = Bands((last_days,), "muted", ("held out",))
    return tuple(
        data_plot(study, series, [held_out, *(variant[k] for variant in curves)])
        for k, series in enumerate(comparison.observed)
    )


def _orders(outcome: Outcome) -> str:
    pairs = zip(outcome.problem.variables, outcome.values, strict=True)
    orders = [v for each, v in pairs if outcome.problem.is_order(each)]
    return " ".join(f"{order:.4f}" for order in orders) or "1"


def _verdict(study: Study, comparison: Comparison, evidence: Evidence | None) -> str:
    if evidence is None:
        has_failed = comparison.is_finished and not comparison.can_be_weighed
        return "Cannot tell. Some of the fits diverged." if has_failed else "Still fitting…"
    errors = comparison.held_out_errors
    held_out = (errors[evidence.variant], errors[INTEGER])
    return verdict(evidence, comparison.whole[INTEGER], study.deciding_guesses, held_out)
