"""How far a slider or a new axis goes, and in what steps."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.base import Analysis
from fracgui._errors import InputError
from fracgui._model.parser import free_names
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node
from fracgui._project.resolve import respelled, system_of
from fracgui._project.schema import Project
from fracgui._project.tying import followed_parameters
from fracgui._solvers.system import Quantity, System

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


def chosen_range(project: Project, name: str) -> tuple[float, float] | None:
    return respelled(project.ranges, (name,)).get(name)


def slider_range(project: Project, system: System, name: str, value: float) -> tuple[float, float]:
    """The range that the user chose, as far as it is allowed, or one around the value."""
    limits = limits_of(system, name)
    if chosen := chosen_range(project, name):
        low, high = map(limits.nearest, chosen)
        if low < high:
            return low, high
    if limits.role in ("order", "fractal dimension"):
        return (min(0.5, value), 1.0) if value <= 1 else (0.5, limits.high)
    if not value and name.startswith("initial.") and (largest := max(system.initial)) > 1:
        return 0.0, float(f"{largest:.2g}")  # an empty compartment may take up the population
    reach = float(f"{2 * value:.2g}") if abs(value) < 1e300 else value
    if limits.is_whole and reach >= 0:
        return 0.0, max(reach, 10.0)
    low, high = (min(reach, 0.0), max(reach, 0.0)) if reach else (0.0, 1.0)
    ties = filter(None, (*system.ties.orders, system.ties.fractal_dimension))
    if any(name in followed_parameters(system, tie) for tie in ties):
        sound = (_last_sound(system, name, value, low), _last_sound(system, name, value, high))
        return sound if sound[0] < sound[1] else (low, high)
    return low, high


def _last_sound(system: System, name: str, value: float, end: float) -> float:
    """How far towards `end` a parameter can go before an order that follows it has no meaning."""

    def is_sound(trial: float) -> bool:
        try:
            system.check_values({name: [trial]})
        except InputError:
            return False
        return True

    if is_sound(end):
        return end
    for _ in range(10):
        middle = float(f"{(value + end) / 2:.3g}")
        if is_sound(middle):
            value = middle
        else:
            end = middle
    return value


def overriding_views(
    system: System, views: Iterable[Analysis], sliders: Iterable[str]
) -> dict[str, list[str]]:
    """For each slider, the names of the views that set its quantity for themselves."""
    found: dict[str, list[str]] = {name: [] for name in sliders}
    own = {view.name: _moved_by(system, view.overridden()) for view in views}
    for name in found if any(own.values()) else ():
        moved = _moved_by(system, [name])
        found[name] = [view for view, values in own.items() if moved and moved <= values]
    return found


def _moved_by(system: System, names: Iterable[str]) -> set[Quantity]:
    """`order` stands for the order of each state. A name that is tied or gone moves nothing."""
    moved = set()
    for name in names:
        with suppress(InputError):
            quantity = system.quantity(name)
            is_all = quantity.kind == "order" and quantity.position is None
            positions = range(len(system.orders)) if is_all else [quantity.position]
            moved |= {quantity._replace(position=position) for position in positions}
    return moved


def axis_over(project: Project, name: str, points: int) -> GridAxis:
    """A sweep over a slider's range. One in whole steps has as many points as steps."""
    system = system_of(project)
    limits = limits_of(system, name)
    low, high = slider_range(project, system, name, system.value(name))
    return GridAxis(name, low, high, round(high - low) + 1 if limits.is_whole else points)
