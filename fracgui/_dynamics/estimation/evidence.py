"""Whether fractional orders fit better than noise explains, and than a fairer ordinary fit does.

All fits are repeated under one noise, that of the best fractional fit, with its correlation taken
out. The fall in that quasi-deviance is then a likelihood ratio, whatever the loss was.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.bounds import freed_value, held_values, widened_bounds
from fracgui._dynamics.estimation.noise import Noise, whitened
from fracgui._dynamics.estimation.optimiser import least_squares
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Misfit, Problem, Variable
from fracgui._dynamics.estimation.weighted import EVALUATIONS, WeightedFit, weighted_fit
from fracgui._errors import is_refused
from fracgui._solvers.settings import Phase
from fracgui._watch import Watch, silent

CHANCE = 0.01  # not 5%, since the noise is itself estimated and is never quite of its law

_SOLVER_ERROR = 1e-3  # of a value, and its square of the peak: a closer fit is no evidence
_FINER = 4
_BEFORE_PEAK = 0.9  # of the time to the peak
_SMALL_GAIN = 1e-4  # of a deviance near the number of observations: far below any evidence


class Freedom(NamedTuple):
    """What the ordinary model is given beyond its own fit."""

    freed: tuple[Variable, ...] = ()
    widened: tuple[Variable, ...] = ()
    changing: tuple[Variable, ...] = ()  # these take another value from a fitted day on
    has_background: bool = False
    has_finer_step: bool = False


@dataclass(frozen=True)
class Evidence:
    """`gain` is the fall in deviance with the best `variant`, of which chance explains `needed`.

    With the freedom `rival`, the ordinary model comes within that of the variant.
    """

    variant: str
    gain: float
    needed: float
    correlation: float
    rival: Freedom | None = None


def weigh(ordinary: Outcome, fractional: Mapping[str, Outcome], watch: Watch) -> Evidence:
    from scipy.special import fdtri

    best = min(fractional.values(), key=lambda outcome: outcome.aic)
    quiet = silent(watch, 0.1)
    fit = weighted_fit(best.problem, best.unit, quiet)
    misfit = _independent_misfit(fit, has_background=False)
    from_best = ordinary.problem.present_as(best.problem, fit.unit)
    starts = (ordinary.unit, from_best)
    refits = (_refit(ordinary.problem, misfit, start, quiet) for start in starts)
    cost, refitted = min(refits, key=lambda found: found[0])
    correlation = max(noise.correlation for noise in fit.noises)
    observations = sum(map(len, fit.data))
    each = []
    for name, outcome in fractional.items():
        start = fit.unit if outcome is best else outcome.unit
        own, _ = _refit(outcome.problem, misfit, start, quiet)
        orders = len(outcome.unit) - len(ordinary.unit)
        spare = max(observations - len(outcome.unit), 1)
        needed = orders * float(fdtri(orders, spare, 1 - CHANCE / len(fractional)))
        each.append((Evidence(name, cost - own, needed, correlation), own))
    evidence, own = max(each, key=lambda pair: pair[0].gain - pair[0].needed)
    if not evidence.gain > evidence.needed:
        return evidence
    rivals = _rivals(ordinary, (refitted, Outcome(ordinary.problem, from_best)), fit, watch)
    rival = next((freedom for freedom, cost in rivals if cost - own <= evidence.needed), None)
    return replace(evidence, rival=rival)


def _independent_misfit(fit: WeightedFit, has_background: bool) -> Misfit:
    """A background is the constant, not below 0, that best fills the gap to each run."""

    def of_series(noise: Noise, model: Array, data: Array, mean: Array) -> Array:
        floor = np.array([(_SOLVER_ERROR**2 * np.abs(data).max()) ** 2, 0, _SOLVER_ERROR**2])
        noise = replace(noise, coefficients=np.maximum(noise.coefficients, floor))
        model = noise.noisy_part(model, axis=1)
        if has_background:
            weights = 1 / noise.variance(mean)
            model = model + np.maximum((data - model) @ weights / weights.sum(), 0)[:, None]
        return whitened(noise.deviance_residuals(model, data).T, noise.correlation).T

    return lambda models: np.hstack(list(map(of_series, fit.noises, models, fit.data, fit.means)))


def _refit(problem: Problem, misfit: Misfit, start: Array, watch: Watch) -> tuple[float, Outcome]:
    every = range(len(start))
    found = least_squares(problem, misfit, start, every, EVALUATIONS, watch, tolerance=_SMALL_GAIN)
    return found.cost, Outcome(problem, found.unit)


def _rivals(
    ordinary: Outcome, starts: Sequence[Outcome], fit: WeightedFit, watch: Watch
) -> Iterator[tuple[Freedom, float]]:
    """The ordinary model's deviance with each freedom alone, and then with all of them."""
    problem = ordinary.problem
    system = problem.system
    at_bound = ordinary.at_bound | starts[0].at_bound
    widened = tuple(v for v, is_at in zip(problem.variables, at_bound, strict=True) if is_at)
    freed = tuple(filter(None, (freed_value(problem, name) for name in held_values(problem))))
    freedoms = [Freedom(widened=widened)] if widened else []
    freedoms += [Freedom(freed=(variable,)) for variable in freed]
    freedoms.append(Freedom(has_background=True))
    if not (system.is_map or system.is_adaptive):
        freedoms.append(Freedom(has_finer_step=True))

    def tried(freedom: Freedom, start: Outcome, watch: Watch) -> tuple[float, Outcome]:
        wider = _given(problem, freedom)
        misfit = _independent_misfit(fit, freedom.has_background)
        return _refit(wider, misfit, wider.present_as(start.problem, start.unit), watch)

    found = []
    for done, freedom in enumerate(freedoms, 1):
        found.append(tried(freedom, starts[0], silent(watch, done / (len(freedoms) + 3))))
        yield freedom, found[-1][0]
    late = silent(watch, 0.9)
    peak = float(problem.observed[0].t[fit.means[0].argmax()])
    for rate in problem.variables:
        if phased := _with_change(problem.starting_at(starts[0].values), rate, peak):
            cost, _ = _refit(phased, _independent_misfit(fit, False), phased.present(), late)
            yield Freedom(changing=(rate,)), cost
    _, nearest = min(found, key=lambda each: each[0])
    everything = Freedom(freed, problem.variables, has_background=True)
    for start in (nearest, starts[1]):
        cost, _ = tried(everything, start, late)
        yield everything._replace(widened=widened), cost


def _given(problem: Problem, freedom: Freedom) -> Problem:
    variables = (
        widened_bounds(problem, v) if v in freedom.widened else v for v in problem.variables
    )
    base = problem.base
    if freedom.has_finer_step:
        base = base.with_solver(method="trapezoid", step=base.step / _FINER)
    return replace(problem, base=base, variables=(*variables, *freedom.freed))


def _with_change(problem: Problem, rate: Variable, peak: float) -> Problem | None:
    """With a phase in which a parameter has another value, if it can have one and has none yet.

    The phase's start is first sought just before the peak, where a lockdown's would be.
    """
    system = problem.system
    name = rate.names[0]
    first = max(system.start, 0) + system.step
    if system.phases or name not in system.model.parameters or first >= system.end:
        return None
    day = max(system.start + _BEFORE_PEAK * (peak - system.start), first)
    base = replace(problem.base, phases=(Phase(day, {name: system.value(name)}),))
    later = replace(rate, names=(f"phase2.{name}",))
    if is_refused(lambda: base.check_values({later.names[0]: [rate.low, rate.high]})):
        return None
    start = Variable(("phase2.start",), first, system.end)
    return replace(problem, base=base, variables=(*problem.variables, later, start))
