"""The size of unknowns whose bounds do not tell it, such as a rate of 4e-8 between 0 and 1."""

import math
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._watch import Watch

_DECADES = 18  # below a bound; a contact rate per virion and second is still within them
_RUNGS = 64
_DRAWS = 256
_STEPS = 500  # enough to tell the sizes apart
_FAINT = 0.01  # of a series' peak; smaller values are not told apart
_TELLING = 0.1  # of a series' peak: a change by which a value shows that it is not zero
_TINY = 1e-3  # of the range; an even scale copes with anything larger
_FAR_WORSE = 2.0  # times the misfit of a rough search: no start worth keeping


def with_scales(problem: Problem, watch: Watch) -> Problem:
    """The problem, with a knee for each unknown that matters at a tiny share of its range.

    If there is one, and the present values are nowhere near the data, it starts from better ones.
    """
    from_zero = [
        i for i, v in enumerate(problem.variables) if v.low <= 0 <= v.high and i not in problem.days
    ]
    if not from_zero:
        return problem
    system = problem.system
    if system.is_adaptive:
        system = system.with_solver(method="trapezoid", step=system.duration / _STEPS)
    rough = replace(problem, base=system)
    present = rough.values(rough.present()[None])[0]
    best = _searched(rough, present, from_zero, watch)
    variables = list(problem.variables)
    for i in from_zero:
        variables[i] = replace(variables[i], knee=_knee(rough, best, i, watch))
    if tuple(variables) == problem.variables:
        return problem
    problem = replace(problem, variables=tuple(variables))
    at_present, at_best = _costs(rough, np.array([present, best]), watch)
    return problem.starting_at(best) if at_present > _FAR_WORSE * at_best else problem


def _reach(variable: Variable) -> float:
    return max(variable.low, variable.high, key=abs)


def _searched(problem: Problem, present: Array, from_zero: list[int], watch: Watch) -> Array:
    """The best of random points of all sizes, improved twice along each unknown in turn."""
    variables = list(problem.variables)
    for i in from_zero:
        variables[i] = replace(variables[i], knee=abs(_reach(variables[i])) / 10**_DECADES)
    wide = replace(problem, variables=tuple(variables))
    generator = np.random.default_rng(0)
    units = generator.random((_DRAWS, len(present)))
    drawn = np.where(generator.random(units.shape) < 0.5, wide.values(units), problem.values(units))
    drawn[:, problem.starts] = present[problem.starts]
    trials = np.vstack([present, drawn])
    best = trials[_costs(problem, trials, watch).argmin()]
    for i in 2 * [i for i in range(len(present)) if i not in problem.starts]:
        trials = np.tile(best, (_RUNGS, 1))
        trials[1:, i] = variables[i].value(np.linspace(0, 1, _RUNGS)[1:])
        best = trials[_costs(problem, trials, watch).argmin()]
    return best


def _costs(problem: Problem, values: Array, watch: Watch) -> Array:
    """On a scale like the logarithm's, which any data allow, and on which growth is a line."""

    def misfit(models: list[Array]) -> Array:
        return np.hstack(
            [
                np.arcsinh(model / (_FAINT * s.peak)) - np.arcsinh(s.values / (_FAINT * s.peak))
                for model, s in zip(models, problem.observed, strict=True)
            ]
        )

    return np.nan_to_num((problem.residuals(values, watch, misfit) ** 2).sum(axis=1), nan=np.inf)


@np.errstate(all="ignore")
def _knee(problem: Problem, values: Array, index: int, watch: Watch) -> float:
    """The last power of ten that the curves cannot tell from zero, or infinity if it is not tiny.

    Where zero does not run, as for a divisor, the size is that of the value itself.
    """
    reach = _reach(problem.variables[index])
    trials = np.tile(values, (_DECADES + 2, 1))
    trials[:, index] = [0, *(reach * np.logspace(-_DECADES, 0, _DECADES + 1))]
    models = problem.predict(trials, watch)
    curves = np.hstack([m / s.peak for m, s in zip(models, problem.observed, strict=True)])
    is_alike = np.abs(curves - curves[0]).max(axis=1) < _TELLING
    if is_alike.all():
        return math.inf
    first = int(is_alike.argmin())
    size = abs(trials[first, index] if first > 1 else values[index])
    return float(size / 10) if 0 < size < _TINY * abs(reach) else math.inf
