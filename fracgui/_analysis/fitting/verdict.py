"""The answer to "Does the order help?", with its reasons."""

from collections.abc import Sequence
from itertools import compress

from fracgui._analysis.fitting.wording import label_of
from fracgui._dynamics.estimation.evidence import Evidence, Freedom
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._labels import number_text, quantities_text

_MISSHAPEN = 0.9  # a correlation of neighbouring residuals; a 7-day mean gives 0.86


def verdict(
    evidence: Evidence, ordinary: Outcome, guesses: Sequence[str], held_out: tuple[float, float]
) -> str:
    """`held_out` has the errors of the evidence's variant, and of order 1."""
    gains = evidence.gain > evidence.needed
    errors = [number_text(error, 4) for error in held_out]
    figures = (
        f"With {evidence.variant}, the deviance falls by {max(evidence.gain, 0):.1f}, where noise "
        f"explains up to {evidence.needed:.1f}, and the held-out RMSE is {errors[0]} against "
        f"{errors[1]} at order 1."
    )
    reasons = []
    if guesses:
        names = quantities_text(ordinary.problem.base, list(guesses))
        reasons.append(f"Guessed values were held fixed: {names}. Fit, set or confirm them.")
    if evidence.rival:
        reasons.append(_rival_in_words(ordinary.problem, evidence.rival))
    elif evidence.correlation >= _MISSHAPEN:
        reasons.append("Even the fractional model misses the data's shape, in long streaks.")
        if bounded := list(compress(ordinary.problem.variables, ordinary.at_bound)):
            reasons.append(
                f"At order 1 these are at a bound: {_listed(ordinary.problem, bounded)}."
            )
    if reasons:
        return " ".join(["Cannot tell.", *reasons, figures])
    if not gains:
        return f"No. {figures}"
    return f"{'Yes' if held_out[0] < held_out[1] else 'Only in hindsight'}. {figures}"


def _rival_in_words(problem: Problem, rival: Freedom) -> str:
    changes = {
        f"the bounds of {_listed(problem, rival.widened)} are widened": rival.widened,
        f"the fit also frees {_listed(problem, rival.freed)}": rival.freed,
        f"{_listed(problem, rival.changing)} changes on some day, as in a phase": rival.changing,
        "a constant background is added": rival.has_background,
        "the step is finer": rival.has_finer_step,
    }
    conditions = " and ".join(compress(changes, changes.values()))
    return f"Order 1 fits about as well if {conditions}."


def _listed(problem: Problem, variables: Sequence[Variable]) -> str:
    return ", ".join(label_of(problem, variable) for variable in variables)
