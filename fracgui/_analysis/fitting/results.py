"""A fit's tables, warnings and report."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from fracgui._analysis.fitting.plots import fit_plots
from fracgui._analysis.fitting.settings import Unknown
from fracgui._analysis.fitting.wording import (
    comparisons_in_words,
    estimates_in_words,
    label_of,
    noise_in_words,
    titled,
)
from fracgui._analysis.job import Result
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.estimation.bounds import widened_bounds
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.optimiser import Attempt
from fracgui._dynamics.estimation.outcome import EXTREMES, Outcome
from fracgui._dynamics.estimation.uncertainty import Uncertainty
from fracgui._dynamics.findings import Findings, Kind, Remedy, answer, note, warn
from fracgui._labels import number_text
from fracgui._plots.report import Block, Heading, Table

STILL_LOOKING = Result(Table((), ()), findings=note(Kind.METHOD, "Looking for values that run…"))

_BAND_COLUMNS = ("model_low", "model_high", "new_data_low", "new_data_high")
_MANY = 20  # observations, of which one is too small a share to warn of
_STREAKY = 0.5  # the correlation of neighbouring residuals
_AS_GOOD = 3.84  # in −2 log-likelihood: no worse at the 5% level
_METHODS = {
    "quick": "These are quick intervals: Wald intervals from the model's slopes, lengthened where "
    "a short refit showed that the data allow more.",
    "profile": "These are profile-likelihood intervals: each unknown was moved, and the others "
    "refitted, until the fit became too poor.",
    "bootstrap": "These are bootstrap intervals, from refitting {resamples} synthetic data sets.",
}
_ALIKE = 1.01  # times the lowest loss, as the sentence says


def fit_result(
    study: Study,
    unknowns: Sequence[Unknown],
    outcome: Outcome,
    attempts: Sequence[Attempt | None],
    uncertainty: Uncertainty | None,
) -> Result:
    """`attempts` are where the starts ended, so far. The `uncertainty` comes later."""
    names = [variable.names[0] for variable in outcome.problem.variables]
    quality = _summary(outcome)
    comparisons = comparisons_in_words(study, outcome)
    estimates: list[Block] = []
    account: list[str] = []
    if names:
        estimates = [Heading("Estimates"), estimates_in_words(outcome, uncertainty)]
        account = [_agreement(attempts), *interval_account(outcome, uncertainty)]
    return Result(
        estimate_table(names, outcome, uncertainty),
        fit_plots(study, outcome, uncertainty.bands if uncertainty else ()),
        (
            *estimate_doubts(unknowns, outcome, uncertainty),
            *warn(Kind.OTHER_OPTIMUM, *_rival_warnings(outcome, attempts, uncertainty)),
            *data_doubts(study, outcome),
            *_remarks(outcome, quality),
        ),
        (*estimates, *account, Heading("Data against model"), *comparisons, titled(quality)),
        {
            "summary": quality,
            "residuals": _residual_table(outcome, uncertainty),
            "errors": error_table(names, outcome, uncertainty),
        },
        outcome.estimates,
        summary=(*estimates, *comparisons),
    )


def error_table(names: list[str], outcome: Outcome, uncertainty: Uncertainty | None) -> Table:
    """The standard errors are those of the weighted fit, on which the intervals are built."""
    errors = np.full(len(names), np.nan)
    if uncertainty:
        centre = uncertainty.fit.unit
        below, above = outcome.problem.values(np.array([centre - 1e-6, centre + 1e-6]))
        errors = uncertainty.intervals.spread.error * (above - below) / 2e-6
        errors[uncertainty.unidentified] = np.nan
    return Table(("quantity", "estimate", "standard_error"), (names, outcome.values, errors))


def estimate_table(names: list[str], outcome: Outcome, uncertainty: Uncertainty | None) -> Table:
    columns = ("quantity", "estimate", "low", "high", "at_bound", "identifiable")
    if uncertainty is None:
        unknown = np.full(len(names), np.nan)
        undecided = [None] * len(names)
        return Table(
            columns, (names, outcome.values, unknown, unknown, outcome.at_bound, undecided)
        )
    low, high = outcome.problem.values(uncertainty.limits())
    identifiable = ~uncertainty.unidentified
    return Table(columns, (names, outcome.values, low, high, outcome.at_bound, identifiable))


def interval_account(outcome: Outcome, uncertainty: Uncertainty | None) -> list[str]:
    """In plain words, where the intervals come from."""
    if uncertainty is None:
        if outcome.is_wild:
            return ["There are no intervals, because the model is nowhere near the data."]
        return ["The intervals follow when every start has finished."]
    method = _METHODS[uncertainty.method].format(resamples=uncertainty.resamples)
    pairs = zip(outcome.problem.observed, uncertainty.fit.noises, strict=True)
    noises = "; ".join(f"“{series.name}” {noise_in_words(noise)}" for series, noise in pairs)
    return [method, f"They allow for the noise that the data show: {noises}."]


def estimate_doubts(
    unknowns: Sequence[Unknown], outcome: Outcome, uncertainty: Uncertainty | None
) -> Findings:
    labels = [label_of(outcome.problem, variable) for variable in outcome.problem.variables]

    def flagged(kind: Kind, text: str, flags: Array, remedy: Remedy | None = None) -> Findings:
        listed = "; ".join(compress(labels, flags))
        return warn(kind, listed and f"{text}: {listed}.", remedy=remedy)

    findings = flagged(Kind.AT_BOUND, "At a bound", outcome.at_bound, _widening(unknowns, outcome))
    if uncertainty is None:
        return findings
    findings += flagged(
        Kind.UNIDENTIFIED, "Not identifiable from these data", uncertainty.unidentified
    )
    if any(noise.correlation >= _STREAKY for noise in uncertainty.fit.noises):
        findings += warn(
            Kind.STREAKS,
            "The residuals run in streaks. The intervals are widened for that, but are too narrow "
            "if the model misses the data's shape. Fit unsmoothed daily counts if you have them, "
            "or give the model more freedom, such as a phase.",
        )
    return findings


def _widening(unknowns: Sequence[Unknown], outcome: Outcome) -> Remedy | None:
    """Each bound that was reached moves out, if values beyond it have a meaning."""
    problem = outcome.problem
    wider = {unknown.vary: unknown for unknown in unknowns}
    each = zip(problem.variables, outcome.unit, strict=True)
    for variable, unit in compress(each, outcome.at_bound):
        name = variable.names[0]
        if name in wider and not problem.is_order(variable):
            room = widened_bounds(problem, variable)
            ends = (room.low, variable.high) if unit < 0.5 else (variable.low, room.high)
            wider[name] = Unknown(name, *ends)
    if list(wider.values()) == list(unknowns):
        return None
    return Remedy("Widen the bounds", view={"unknowns": tuple(wider.values())})


def data_doubts(study: Study, outcome: Outcome) -> Findings:
    fitted = {series.name for series in outcome.problem.observed}
    partial = (
        f"“{series.name}” has partial sums, which may be too low: {len(series.partial):,} of its "
        f"{len(series.t):,} values."
        for series in study.series
        if series.partial and series.name in fitted
    )
    findings = warn(Kind.DATA, *partial)
    for series in outcome.problem.observed:
        findings += _left_out(study, series)
        gaps = np.diff(np.unique(series.t))
        gap = float(np.median(gaps)) if len(gaps) else 1.0
        if series.taken != "value" and not series.period and not 0.5 < gap < 2:
            findings += note(
                Kind.DATA,
                f"The values of “{series.name}” lie {gap:g} apart, but each is taken as the count "
                "of one unit of time. If they are weekly or monthly, import them with that period.",
            )
    return findings


def _left_out(study: Study, series: Observed) -> Findings:
    """A first count covers the time before its date, so a model that starts then must miss it."""
    count = len(series.too_early)
    if count == 1 and series.taken != "value" and len(series.t) >= _MANY:
        return note(
            Kind.DATA,
            f"The first value of “{series.name}” is left out: it counts from before the model's "
            "start.",
        )
    if not count:
        return ()
    start = min(series.too_early)
    start = math.floor(start) if study.system.is_map else start
    return warn(
        Kind.DATA,
        f"“{series.name}” begins before the model's start, so the fit leaves out {count:,} of its "
        f"{count + len(series.t):,} values.",
        remedy=Remedy(f"Start the model at t = {start:g}", {"start": start}),
    )


def with_dispersions(table: Table, dispersions: list[float]) -> Table:
    """One more column, if the loss has dispersions."""
    if not dispersions:
        return table
    return Table((*table.names, "dispersion"), (*table.columns, dispersions))


def _agreement(attempts: Sequence[Attempt | None]) -> str:
    costs = [attempt.cost for attempt in attempts if attempt]
    alike = [cost for cost in costs if cost <= _ALIKE * min(costs)]
    return f"{len(alike)} of {len(attempts)} starts came within 1% of the lowest loss."


def _rival_warnings(
    outcome: Outcome, attempts: Sequence[Attempt | None], uncertainty: Uncertainty | None
) -> list[str]:
    """Intervals describe one optimum. Another that fits as well may lie outside them."""
    if uncertainty is None:
        return []
    problem = outcome.problem
    best, *others = sorted(filter(None, attempts), key=lambda attempt: attempt.cost)
    spare = sum(len(series.t) for series in problem.observed) - len(problem.variables)
    scatter = 1.0 if problem.loss == "negative-binomial" else best.cost / spare
    low, high = uncertainty.limits()
    margin = np.maximum(0.25 * (high - low), 1e-3)
    for rival in others:
        outside = np.flatnonzero((rival.unit < low - margin) | (rival.unit > high + margin))
        if len(outside) and rival.cost <= best.cost + _AS_GOOD * scatter:
            values = problem.values(rival.unit[None])[0]
            listed = "; ".join(
                f"{label_of(problem, problem.variables[i])} = {number_text(values[i], 3)}"
                for i in outside
            )
            return [f"Values outside the intervals fit as well: {listed}. Fix one that you know."]
    return []


def _remarks(outcome: Outcome, summary: Table) -> Findings:
    errors = zip(summary["rmse"], summary["rmse_of_peak"], strict=True)
    quality = ", ".join(f"{number_text(e, 4)} ({share:.1%} of the peak)" for e, share in errors)
    remarks = [f"RMSE {quality}; AIC {number_text(summary['aic'][0], 5)}."]
    if outcome.dispersions:
        sizes = ", ".join(
            "∞ (Poisson)" if math.isinf(k) else number_text(k, 3) for k in outcome.dispersions
        )
        remarks.append(f"Dispersion k = {sizes}, for a variance of μ + μ²/k.")
    return answer(*remarks)


def _summary(outcome: Outcome) -> Table:
    aic = outcome.aic
    each = zip(outcome.problem.observed, outcome.rmse(), outcome.extremes(), strict=True)
    table = Table.from_rows(
        ("series", "rmse", "rmse_of_peak", "aic", *EXTREMES),
        [(series.name, error, error / series.peak, aic, *ends) for series, error, ends in each],
    )
    return with_dispersions(table, outcome.dispersions)


def _residual_table(outcome: Outcome, uncertainty: Uncertainty | None) -> Table:
    rows = []
    for k, (series, models) in enumerate(outcome.pairs()):
        if uncertainty:
            limits = uncertainty.bands[k].at(series.t)
        else:
            limits = np.full((len(series.t), len(_BAND_COLUMNS)), np.nan)
        for t, value, model, ends in zip(series.t, series.values, models, limits, strict=True):
            rows.append((series.name, t, value, model, value - model, *ends))
    return Table.from_rows(("series", "t", "data", "model", "residual", *_BAND_COLUMNS), rows)
