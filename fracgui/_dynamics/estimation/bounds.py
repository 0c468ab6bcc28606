"""What a fit holds fixed or bounded, and how far that could be loosened."""

import math
from dataclasses import replace

from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._dynamics.roles.parameters import Role, role_of
from fracgui._dynamics.roles.ranges import sound_span
from fracgui._dynamics.structure.variables import moved_by, names_in_texts, symbols_in
from fracgui._errors import is_refused
from fracgui._model.symbols import symbol

_ROOM = 100.0  # the factor by which a freed value, or a bound, may move


def held_values(problem: Problem) -> list[str]:
    """The parameters and initial values that act on the data, and are neither fitted nor orders."""
    system = problem.base
    model = system.model
    expressions = [series.expression for series in problem.observed]
    states = model.influences(expressions)
    ties = system.ties.initial or ("",) * len(model.states)
    acting = symbols_in(model.undelayed_rates[i] for i in states)
    acting |= symbols_in(delay.lag for delay in model.delays)
    acting |= names_in_texts(model, [*expressions, *(ties[i] for i in states)])
    names = [
        name
        for name in model.parameters
        if symbol(name) in acting and role_of(system, name) != Role.ORDER
    ]
    phases = enumerate(system.phases, 2)
    names += [
        f"phase{k}.{name}" for k, phase in phases for name in phase.parameters if name in names
    ]
    names += [f"initial.{model.states[i]}" for i in states if not ties[i]]
    fitted = moved_by(system, (v.names[0] for v in problem.variables if v.series is None))
    return [name for name in names if moved_by(system, [name]) - fitted]


def widened_bounds(problem: Problem, variable: Variable) -> Variable:
    """No bound crosses zero, and the start of a phase keeps its own."""
    low = variable.low / _ROOM if variable.low > 0 else variable.low * _ROOM
    high = variable.high * _ROOM if variable.high > 0 else variable.high / _ROOM
    knee = min(variable.knee, variable.high - variable.low)
    wider = replace(variable, low=low, high=high, knee=knee)
    if variable.series is not None:
        return wider
    is_day = problem.variables.index(variable) in problem.days
    return variable if is_day else _sound(problem, wider) or variable


def freed_value(problem: Problem, name: str) -> Variable | None:
    """About its value. An initial value may also be 0, and one that is may become any share."""
    system = problem.base
    value = system.value(name)
    if name.startswith("initial.") and value >= 0:
        sizes = [abs(x) for x in system.initial if x] or [1.0]
        return _sound(problem, Variable((name,), 0, _ROOM * max(sizes), knee=min(sizes) / 10))
    if not value:
        return _sound(problem, Variable((name,), 0, 1, knee=1 / _ROOM))
    low, high = sorted((value / _ROOM, value * _ROOM))
    return _sound(problem, Variable((name,), low, high))


def _sound(problem: Problem, variable: Variable) -> Variable | None:
    """Within the values that have a meaning, if any are left. A map's lags are whole."""
    system = problem.base
    (name,) = variable.names
    low, high = sound_span(system, name, (variable.low, variable.high))
    trials = [low, low + (high - low) / math.pi, high]
    if low >= high or is_refused(lambda: system.check_values({name: trials})):
        return None
    return replace(variable, low=low, high=high)
