"""The orders and the delays at which one equilibrium changes its stability."""

import math
from contextlib import suppress
from dataclasses import dataclass

from fracgui._dynamics.continuation.changes import Scan, delay_scan, order_scan
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.stability.assessment import Assessment
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._dynamics.structure.variables import names_in_texts, symbols_in
from fracgui._errors import InputError
from fracgui._model.symbols import symbol
from fracgui._solvers.system import System
from fracgui._watch import Watch


@dataclass(frozen=True)
class CriticalValues:
    """`common_orders` has the nearest to the present order first, and is None if not sought."""

    common_orders: list[float] | None
    single_orders: list[tuple[str, float]] | None
    delays: list[Scan]

    @property
    def order(self) -> float:
        return self.common_orders[0] if self.common_orders else math.nan

    @property
    def delay(self) -> float:
        """The first change along the first parameter that has one."""
        return next((scan.changes[0].value for scan in self.delays if scan.changes), math.nan)


def critical_values(one: Assessment, populations: list[int], watch: Watch) -> CriticalValues:
    """Without the single orders, which take far longer."""
    system = one.system
    if not one.has_equation:
        return CriticalValues(None, None, [])
    common = None
    if not orders_move_the_model(system):
        common = one.critical_orders()
    else:
        with suppress(InputError):  # unless all the orders are one parameter
            values = [change.value for change in order_scan(one, populations, watch).changes]
            common = sorted(values, key=lambda order: abs(order - one.orders.mean()))
    delays = []
    for name in lag_parameters(system.model):
        with suppress(InputError):  # the totals change their form along it
            delays.append(delay_scan(one, name, populations, watch))
    return CriticalValues(common, None, delays)


def orders_move_the_model(system: System) -> bool:
    """Whether an order is tied to a parameter that a rate, a lag or an initial value has too."""
    if not any(system.ties.orders):
        return False
    model = system.model

    moving = symbols_in([*model.delayed_rates, *(delay.lag for delay in model.delays)])
    moving |= names_in_texts(model, system.ties.initial)
    orders = names_in_texts(model, system.ties.orders)
    return bool(orders & moving & set(map(symbol, model.parameters)))


def single_orders(
    one: Assessment, constraints: Constraints, watch: Watch
) -> list[tuple[str, float]] | None:
    """Not for a state in a conserved total, which its own order would break."""
    if not one.has_equation or orders_move_the_model(one.system):
        return None
    states = one.system.model.states
    rows: list[tuple[str, float]] = []
    if len(states) == 1:
        return rows
    for position, state in enumerate(one.independent):
        watch(1.0)
        if not constraints.laws[:, state].any():
            name = f"order.{states[state]}"
            rows += [(name, order) for order in one.critical_orders_of(position)]
    return rows
