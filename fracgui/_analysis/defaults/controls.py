"""A first control problem for an epidemic model: fewer infected, at the price of effort squared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fracgui._analysis.study import Study
from fracgui._dynamics.runs.single import simulate
from fracgui._errors import InputError
from fracgui._model.parser import free_names
from fracgui._model.symbols import symbol
from fracgui._model.tree import names_in
from fracgui._solvers.system import System
from fracgui._watch import unwatched

_MOST_CANDIDATES = 12
_MOST_CONTROLS = 4
_ROWS = 200


class Suggestion(NamedTuple):
    """`bounds` are by control. Controls that `rest_at_zero` are efforts, as in papers."""

    bounds: dict[str, tuple[float, float]]
    cost: str
    variables: tuple[str, ...]
    rest_at_zero: bool


def candidates(system: System) -> list[str]:
    """The parameters that can be controls. First come u₁, u₂, …, then the β's."""
    model = system.model
    used = {symbol(leaf.name) for leaf in names_in(model.delayed_rates)}
    names = [n for n in model.parameters if symbol(n) in used and not fixed_role(system, n)]
    return sorted(names, key=lambda name: {"u": 0, "beta": 1}.get(symbol(name).base, 2))


def fixed_role(system: System, name: str) -> str:
    """What a parameter sets that cannot follow a control, if anything."""
    model = system.model
    roles = {
        "an order": map(model.expression, filter(None, system.ties.orders)),
        "the fractal dimension": map(
            model.expression, filter(None, [system.ties.fractal_dimension])
        ),
        "a delay": (delay.lag for delay in model.delays),
    }
    for role, trees in roles.items():
        if any(symbol(leaf.name) == symbol(name) for tree in trees for leaf in free_names(tree)):
            return role
    return ""


def usual_bounds(system: System, name: str) -> tuple[float, float]:
    value = system.value(name)
    if symbol(name).base == "u" or value == 0:
        return 0.0, max(0.9, value)
    low, high = sorted((0.0, value if symbol(name).base == "beta" else float(f"{2 * value:.2g}")))
    return low, high


def suggestion_for(study: Study) -> Suggestion | None:
    """None if the model has no infected states, or no parameter that brings them down."""
    system = study.system
    infected = _infected(study)
    names = candidates(system)
    if not (infected and names):
        return None
    burden = " + ".join(infected)
    efforts = [name for name in names if symbol(name).base == "u"][:_MOST_CONTROLS]
    level = _mean(system, dict.fromkeys(efforts, 0.0), infected)
    if not 0 < level < math.inf:
        return None
    weight = f"{float(f'{level:.1g}'):g}"
    shown = infected[:2]
    if efforts:
        squares = " + ".join(f"{name}^2" for name in efforts)
        squares = f"({squares})" if len(efforts) > 1 else squares
        bounds = {name: usual_bounds(system, name) for name in efforts}
        return Suggestion(bounds, f"{burden} + {weight}*{squares}", shown, True)
    for name in names[:_MOST_CANDIDATES]:
        value = system.value(name)
        if value > 0 and _mean(system, {name: value / 10}, infected) < 0.7 * level:
            cost = f"{burden} + {weight}*(1 - {name}/{value:g})^2"
            return Suggestion({name: (float(f"{value / 10:.2g}"), value)}, cost, shown, False)
    return None


def _infected(study: Study) -> tuple[str, ...]:
    if study.infection and study.infection.infected:
        return study.infection.infected
    states = study.system.model.states
    named = [s for s in states if s.startswith("I") or s.lower().startswith("infect")]
    return tuple(named or [s for s in states if symbol(s).base == "i"])


def _mean(system: System, changes: dict[str, float], states: Sequence[str]) -> float:
    """The total of some states, averaged over the run. It is infinite if there is no such run."""
    try:
        changed = system.with_values(changes)
        changed.check()
    except InputError:
        return math.inf
    if changed.is_adaptive:
        changed = changed.with_solver(step=changed.duration / _ROWS, tolerance=1e-4)
    run = simulate(changed, unwatched)
    return math.inf if run.diverged else float(sum(np.mean(run.values(s)) for s in states))
