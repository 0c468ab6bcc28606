"""A first control problem for an epidemic model: fewer infected, at the price of effort squared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fracgui._analysis.study import Study
from fracgui._arrays import significant
from fracgui._dynamics.roles.parameters import rates
from fracgui._dynamics.roles.ranges import multiples
from fracgui._dynamics.roles.states import likely_infected, main_infected, vector_states
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._dynamics.structure.variables import names_in_texts, symbols_in
from fracgui._errors import InputError
from fracgui._model.symbols import symbol
from fracgui._solvers.system import System
from fracgui._watch import unwatched

_MOST_CANDIDATES = 12
_MOST_CONTROLS = 4
_ROWS = 200
_WORTH_IT = 0.7  # of the burden; a parameter that leaves more makes a dull control


class Suggestion(NamedTuple):
    """`bounds` are by control. Controls that `rest_at_zero` are efforts, as in papers."""

    bounds: dict[str, tuple[float, float]]
    cost: str
    variables: tuple[str, ...]
    rest_at_zero: bool


def candidates(system: System) -> list[str]:
    """The parameters that can be controls. First come u₁, u₂, …, then the β's."""
    model = system.model
    used = symbols_in(model.delayed_rates)
    names = [n for n in model.parameters if symbol(n) in used and not fixed_role(system, n)]
    return sorted(names, key=lambda name: {"u": 0, "beta": 1}.get(symbol(name).base, 2))


def fixed_role(system: System, name: str) -> str:
    """What a parameter sets that cannot follow a control, if anything."""
    model = system.model
    roles = {
        "an order": names_in_texts(model, system.ties.orders),
        "the fractal dimension": names_in_texts(model, [system.ties.fractal_dimension]),
        "a delay": set(map(symbol, lag_parameters(model))),
    }
    return next((role for role, names in roles.items() if symbol(name) in names), "")


def usual_bounds(system: System, name: str) -> tuple[float, float]:
    value = system.value(name)
    if symbol(name).base == "u" or value == 0:
        return 0.0, max(0.9, value)
    if symbol(name).base == "beta":
        return min(0.0, value), max(0.0, value)
    return multiples(system, name, (0.0, 2.0))


def suggestion_for(study: Study) -> Suggestion | None:
    """None if the model has no infected states, or no parameter that brings them down."""
    system = study.system
    main = main_infected(study)
    vectors = vector_states(study)
    infected = [system.model.states[i] for i in likely_infected(study) if i not in vectors]
    names = candidates(system)
    if not (infected and names):
        return None
    burden = " + ".join(infected)
    efforts = [name for name in names if symbol(name).base == "u"][:_MOST_CONTROLS]
    level = _mean(system, dict.fromkeys(efforts, 0.0), infected)
    if not 0 < level < math.inf:
        return None
    weight = f"{float(f'{level:.1g}'):g}"
    others = [name for name in infected if name != main]
    shown = tuple(sorted([main, *others[:1]], key=system.model.state_index))
    if efforts:
        squares = " + ".join(f"{name}^2" for name in efforts)
        squares = f"({squares})" if len(efforts) > 1 else squares
        bounds = {name: usual_bounds(system, name) for name in efforts}
        return Suggestion(bounds, f"{burden} + {weight}*{squares}", shown, True)
    for name in [name for name in names if name in rates(system)][:_MOST_CANDIDATES]:
        value = system.value(name)
        if value > 0 and _mean(system, {name: value / 10}, infected) < _WORTH_IT * level:
            cost = f"{burden} + {weight}*(1 - {name}/{value:g})^2"
            return Suggestion({name: (significant(value / 10, 2), value)}, cost, shown, False)
    return None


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
