"""Refusing a system that is past a limit, or whose parts have no sound meaning together."""

from typing import TYPE_CHECKING

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._errors import InputError, located
from fracgui._operators.base import parse_normalisation

if TYPE_CHECKING:
    from fracgui._solvers.system import Stage, System

LARGEST = 1e100  # products of three such values still fit a double
_ORDER_SAMPLES = 4001
_FARTHEST_START = 1e9  # in steps; a step then keeps seven digits
_WHOLE = 1e-9  # from a whole number, as the rounding of an expression leaves a lag


def require_moderate(name: str, value: float) -> None:
    if np.isnan(value):
        raise InputError(f"{name} has no value")
    if not abs(value) < LARGEST:
        raise InputError(f"{name} is {value:g}, which is past the limit of 1e100 in size")


def check_system(system: "System") -> None:
    values = (*system.parameters, *system.slopes)
    for name, value in zip(system.model.parameters + system.model.states, values, strict=True):
        require_moderate(name, value)
    with located("solver"):
        _check_solver(system)
    _check_phases(system)
    parse_normalisation(system.normalisation)
    check_runs(system, *system.vary({}))


def check_runs(system: "System", initial: Array, stages: list["Stage"]) -> None:
    """What `System.vary` gave, since a parameter can move an order, a delay or a start."""
    for name, column in zip(system.model.states, initial.T, strict=True):
        require_moderate(name, np.abs(column).max())
    for number, stage in enumerate(stages, 1):
        _check_orders(system, stage, stages[number:])
        _check_fractal_dimension(system, stage)
        _check_lags(system, stage)
        if (
            not (stage.restarts or system.order_varies)
            and (stage.orders != stages[number - 2].orders).any()
        ):
            raise InputError(f"phase {number} changes an order, so it must restart the memory")


def _check_solver(system: "System") -> None:
    solver = system.solver
    require_moderate("step", system.step)
    require_moderate("start", solver.start)
    if system.is_map and not float(solver.start).is_integer():
        raise InputError("a map starts at a whole number")
    if not system.is_map and solver.end <= solver.start:
        raise InputError(f"the end, {solver.end:g}, must come after the start, {solver.start:g}")
    if abs(solver.start) > _FARTHEST_START * system.step:
        raise InputError("the start is so far from 0 that a step would be lost in its rounding")
    _limits.require_within(system.steps, _limits.STEPS, "steps")
    if solver.memory == "direct" and not system.is_adaptive:
        _limits.require_within(system.steps, _limits.DIRECT_STEPS, "steps of the direct sum")
        if system.order_varies:
            raise InputError("the direct sum is for constant orders; set the memory to fast")
    if system.is_hybrid and (extras := system.extras()):
        raise InputError(f"the hybrid method does not cover {extras[0]}; use adaptive")


def _check_phases(system: "System") -> None:
    _limits.require_within(len(system.phases), _limits.PHASES, "phases")
    earlier = system.start
    for i, phase in enumerate(system.phases):
        with located(f"phases[{i}]"):
            if phase.start <= earlier:
                before = "the one before it" if i else "the run does"
                raise InputError(f"a phase must start after {before}")
            earlier = phase.start
            for name in phase.parameters:
                system.parameter_index(name)
            for name in phase.orders:
                if tie := system.ties.order(system.model.state_index(name)):
                    raise InputError(f"the order of {name} is tied to {tie}; change that instead")


def _check_orders(system: "System", stage: "Stage", later: list["Stage"]) -> None:
    orders = stage.orders
    highest = system.operator.highest_order
    reason = "" if highest == 2 else f" for the {system.operator.adjective} operator"
    if system.order_varies:
        orders = _orders_in_time(system, stage, later)
        highest = 1.0
        reason = " at all times, when one of them varies"
    wrong = orders[~((orders > 0) & (orders <= highest))]
    if len(wrong):
        limits = f"above 0 and at most {highest:g}{reason}"
        raise InputError(f"an order must be {limits}, not {wrong[np.abs(wrong - 0.5).argmax()]:g}")
    if not system.operator.is_plain:
        form = system.operator.form(orders, system.normalisation)
        if not (np.isfinite(form).all() and (form.gain > 0).all()):
            raise InputError("model.normalisation: it must be above 0 at these orders")


def _orders_in_time(system: "System", stage: "Stage", later: list["Stage"]) -> Array:
    """Of the first and the last run. Any that this misses stops when it gets there."""
    last = min(later[0].first, system.steps) if later else system.steps
    steps = np.linspace(min(stage.first, last), last, _ORDER_SAMPLES).round()
    t = system.time_at(steps)
    return np.array([system.orders_at(t, stage.parameters[k], stage.orders[k]) for k in (0, -1)])


def _check_fractal_dimension(system: "System", stage: "Stage") -> None:
    dimensions = stage.fractal_dimensions
    is_fractal = dimensions != 1
    if not is_fractal.any():
        return
    with located("fractal_dimension"):
        if system.is_map:
            raise InputError("it is for derivatives, and a map has none")
        if not ((dimensions > 0) & (dimensions <= 1)).all():
            raise InputError("it must be above 0 and at most 1")
        if system.start < 0:
            raise InputError("t^(τ−1) has no value before 0, so solver.start may not be negative")
        if system.start > 0 or stage.first > 0:
            return
        form = system.form(stage)
        if (form.local[is_fractal] != 0).any():
            raise InputError(
                f"with the {system.operator.adjective} operator, t^(τ−1) makes the solution "
                "infinite at t = 0. Set solver.start above 0, as published code does"
            )
        if (form.kernel + dimensions[:, None] <= 1)[is_fractal].any():
            raise InputError(
                "unless it and the order add up to more than 1, the solution cannot begin at "
                "its initial value at t = 0. Set solver.start above 0"
            )


def _check_lags(system: "System", stage: "Stage") -> None:
    if not system.model.delays:
        return
    for delay, lags in zip(system.model.delays, system.lags(stage).T, strict=True):
        name = f"the delay of {system.model.states[delay.state]}"
        require_moderate(name, np.abs(lags).max())
        if lags.min() < 0:
            raise InputError(f"{name} is {lags.min():g}, which looks into the future")
        broken = lags[np.abs(lags - lags.round()) > _WHOLE]
        if system.is_map and len(broken):
            raise InputError(f"{name} is {broken[0]:g}, and a map's must be a whole number")
