"""How far a quantity may go. Every range that the program suggests is kept within that."""

import math
from typing import NamedTuple

from fracgui._arrays import Span, significant
from fracgui._dynamics.roles.parameters import is_share
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._dynamics.structure.variables import names_in_texts
from fracgui._errors import is_refused
from fracgui._model.parser import free_names
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node
from fracgui._solvers.system import System

_LEAST_ORDER = 0.001


class Limits(NamedTuple):
    """The values that a quantity may take. `role` says what it is, if that limits it."""

    role: str = ""
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False

    def nearest(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return float(round(value)) if self.is_whole else value


def limits_of(system: System, name: str) -> Limits:
    """A parameter that is an order, a fractal dimension or a delay has the limits of one."""
    model = system.model
    is_plain = not (model.delays or any(system.ties))
    if name.startswith("initial.") or (is_plain and name in model.parameters):
        return Limits()  # at once, since every slider asks after every edit
    kind, index, _ = system.quantity(name)
    parameter = symbol(model.parameters[index or 0]) if kind == "parameter" else None

    def is_it(tree: Node) -> bool:
        return tree.op == "name" and symbol(tree.name) == parameter

    fractal = system.ties.fractal_dimension
    is_order = system.is_order(name)
    if kind == "fractal" or (fractal and is_it(model.expression(fractal))):
        return Limits("order" if is_order else "fractal dimension", _LEAST_ORDER, 1.0)
    if is_order:
        return Limits("order", _LEAST_ORDER, system.highest_order)
    lags = [delay.lag for delay in model.delays]
    if any(map(is_it, lags)):
        return Limits("delay", 0.0, is_whole=system.is_map)
    if system.is_map and any(is_it(leaf) for lag in lags for leaf in free_names(lag)):
        return Limits(is_whole=system.value(name).is_integer())
    return Limits()


def is_order_like(system: System, name: str) -> bool:
    return system.is_order(name) or system.quantity(name).kind == "fractal"


def multiples(system: System, name: str, factors: Span, digits: int = 2) -> Span:
    """A sound range between two multiples of the present value, or from 0 to 1 if that is 0."""
    value = system.value(name)
    low, high = sorted(significant(value * factor, digits) for factor in factors)
    return sound_span(system, name, (low, high) if value else (0.0, 1.0))


def sound_span(system: System, name: str, span: Span) -> Span:
    """As much of a range as has a meaning. A share stays between 0 and 1."""
    limits = Limits("", 0.0, 1.0) if is_share(system, name) else limits_of(system, name)
    low, high = span
    if limits.is_whole:
        low, high = math.floor(low), math.ceil(high)
    ends = (limits.nearest(low), limits.nearest(high))
    # A parameter that an order or a lag only follows has no limits of its own, so it is tried.
    followed = [*system.ties.orders, system.ties.fractal_dimension]
    is_followed = symbol(name) in names_in_texts(system.model, followed)
    if not limits.role and (is_followed or name in lag_parameters(system.model)):
        low, high = (_last_sound(system, name, limits, end) for end in ends)
        return (low, high) if low < high else ends
    return ends


def _last_sound(system: System, name: str, limits: Limits, end: float) -> float:
    """How far towards `end` a parameter can go before what follows it has no meaning."""
    value = system.value(name)

    def is_sound(trial: float) -> bool:
        return not is_refused(lambda: system.check_values({name: [trial]}))

    if is_sound(end):
        return end
    for _ in range(10):
        middle = limits.nearest(significant((value + end) / 2, 3))
        if is_sound(middle):
            value = middle
        else:
            end = middle
    return value
