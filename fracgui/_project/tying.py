"""Edits that tie a value to an expression in parameters, or untie it.

A value is named as a quantity is: a parameter, `order`, `order.X`, `initial.X` or
`fractal_dimension`. A state's history is `history.X`.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count

import numpy as np
from msgspec import structs

from fracgui._arrays import Array, significant
from fracgui._dynamics.structure.variables import names_in_texts, tied_values
from fracgui._errors import InputError, located, quoted
from fracgui._model.latex import Tied, equation_sides, order_symbol
from fracgui._model.native import values_program
from fracgui._model.parser import free_names, parse_expression
from fracgui._model.symbols import find, symbol
from fracgui._model.ties import constant
from fracgui._model.tree import Node, fold
from fracgui._project.guessing import sets_the_scale, with_guesses
from fracgui._project.resolve import (
    confirmed,
    model_of,
    respelled,
    separate_orders,
    system_of,
    used_parameters,
    validate,
)
from fracgui._project.schema import Amount, Project
from fracgui._solvers.settings import Phase
from fracgui._solvers.system import FRACTAL_DIMENSION, System

_NEW_VALUES = (0.5, 1.0, 0.1, 0.01, 0.0)
"""What a new parameter is given: the first of these that leaves the project sound."""

_ROOT = 1e-9  # a change of sign that leaves a larger relative excess is a pole


def ties_of(project: Project) -> dict[str, str]:
    """The expressions that values are tied to, by quantity. Plain arithmetic is no tie."""
    model = model_of(project)
    states = model.states
    values: dict[str, Amount] = {FRACTAL_DIMENSION: project.fractal_dimension}
    values |= respelled(project.parameters, model.parameters + model.tied)
    if isinstance(project.orders, dict):
        values |= {f"order.{state}": order for state, order in separate_orders(project).items()}
    else:
        values["order"] = project.orders
    for key, given in (("initial", project.initial), ("history", project.history)):
        values |= {f"{key}.{state}": value for state, value in respelled(given, states).items()}
    return {name: str(value) for name, value in values.items() if constant(value) is None}


def parameter_ties(project: Project) -> dict[str, str]:
    ties = ties_of(project)
    return {name: ties[name] for name in model_of(project).tied}


def typeset_sides(project: Project) -> list[tuple[str, str]]:
    """The equations in LaTeX, with their operator and their ties."""
    system = system_of(project)
    is_fractal = system.fractal_dimension != 1 or system.ties.fractal_dimension
    tied = Tied(
        system.ties.orders,
        system.ties.fractal_dimension if is_fractal else None,
        tuple(parameter_ties(project).items()),
    )
    linked = not isinstance(project.orders, dict)
    return equation_sides(system.model, system.operator, linked, tied)


def present_values(system: System) -> dict[str, float]:
    """Every value at the start of the run, tied or not, by its quantity."""
    model = system.model
    values = {FRACTAL_DIMENSION: system.fractal_dimension}
    values |= zip(model.parameters, system.parameters, strict=True)
    values |= tied_values(model, system.parameters)
    values |= {"order": system.orders[0]}
    for state, order, initial in zip(model.states, system.orders, system.initial, strict=True):
        values[f"order.{state}"] = order
        values[f"initial.{state}"] = initial
        values[f"history.{state}"] = initial
    return {name: float(value) for name, value in values.items()}


def followed_parameters(system: System, text: str) -> list[str]:
    """The untied parameters that an expression comes down to."""
    used = names_in_texts(system.model, [text])
    return [name for name in system.model.parameters if symbol(name) in used]


def with_written(project: Project, quantity: str, value: Amount) -> Project:
    """Tie a value to an expression, or untie it with a number. An empty history is the default.

    New names become parameters, with values that keep the tied one as it was where they can.
    The value is confirmed, and if it sets the size of the population the unconfirmed ones follow.
    """
    written = _with_written(confirmed(project, [quantity]), quantity, value)
    return with_guesses(written) if sets_the_scale(project, quantity) else written


def _with_written(project: Project, quantity: str, value: Amount) -> Project:
    if value == "" or not isinstance(value, str):
        return without_orphans(_replaced(project, quantity, value), project)
    with located(quantity):
        names = _names_in(value)
        if find(quantity, tuple(names)) is not None:
            raise InputError("it cannot be tied to itself; write its number in the expression")
        for name in {"order", FRACTAL_DIMENSION} & {*_new_names(project, value)}:
            raise InputError(
                f"{quoted(name)} is no parameter. Type a name such as alpha in its own box, "
                "and then use that name"
            )
    project = _with_shown_orders_named(project, quantity, value)
    tied = without_orphans(_replaced(project, quantity, value), project)
    present = present_values(system_of(project))[quantity]
    problems = []
    for candidate in _with_new_parameters(tied, _new_names(project, value), value, present):
        try:
            validate(candidate)
        except InputError as error:
            problems.append(error)
        else:
            return candidate
    raise problems[0]


def order_names(project: Project, quantity: str) -> list[str]:
    """Names to offer for an order: the model's exponents, as in `mu^alpha`, and an unused one."""
    model = model_of(project)
    exponents = set()

    def visit(node: Node, _: list[None]) -> None:
        if node.op == "^" and node.args[1].op == "name":
            exponents.add(symbol(node.args[1].name))

    fold(model.delayed_rates, visit)
    state = quantity.partition(".")[2]
    subscript = f"_{model.state_index(state) + 1}" if state else ""
    taken = (*model.states, *model.definitions, *project.parameters)
    usual = [f"{letter}{subscript}" for letter in ("alpha", "q", "nu", "theta")]
    unused = next((name for name in usual if find(name, taken) is None), None)
    unused = unused or next(f"q_{i}" for i in count(1) if find(f"q_{i}", taken) is None)
    return [*(name for name in model.parameters if symbol(name) in exponents), unused]


def with_named_order(project: Project, quantity: str, name: str) -> Project:
    """Make an order the parameter `name`, which takes over its value and its slider."""
    order = present_values(system_of(project))[quantity]
    ranges = dict(project.ranges)
    if quantity in ranges:
        ranges[name] = ranges.pop(quantity)
    return structs.replace(
        _replaced(confirmed(project, [name]), quantity, name),
        parameters=respelled(project.parameters, (name,)) | {name: order},
        ranges=ranges,
        sliders=tuple(name if each == quantity else each for each in project.sliders),
    )


def without_orphans(project: Project, earlier: Project) -> Project:
    """Drop the parameters that only a tie of the `earlier` project used."""
    orphans = {*map(symbol, used_parameters(earlier))} - {*map(symbol, used_parameters(project))}
    if not orphans:
        return project
    parameters = {k: v for k, v in project.parameters.items() if symbol(k) not in orphans}
    phases = []
    for phase in project.phases:
        changes = {k: v for k, v in phase.parameters.items() if symbol(k) not in orphans}
        phases.append(structs.replace(phase, parameters=changes))
    project = confirmed(project, project.parameters.keys() - parameters.keys())
    return structs.replace(project, parameters=parameters, phases=tuple(phases))


def _replaced(project: Project, quantity: str, value: Amount) -> Project:
    model = model_of(project)
    kind, _, state = quantity.partition(".")
    if kind == "order":
        states = (state,) if state else model.states
        orders = separate_orders(project) | {state: value} if state else value
        phases = tuple(_with_orders_renamed(phase, states, value) for phase in project.phases)
        return structs.replace(project, orders=orders, phases=phases)
    if state:
        values = respelled(getattr(project, kind), model.states) | {state: value}
        return structs.replace(project, **{kind: {k: v for k, v in values.items() if v != ""}})
    if find(quantity, model.parameters + model.tied) is None:
        return structs.replace(project, fractal_dimension=value)
    parameters = respelled(project.parameters, (quantity,)) | {quantity: value}
    return structs.replace(project, parameters=parameters)


def _with_orders_renamed(phase: Phase, states: tuple[str, ...], value: Amount) -> Phase:
    """A phase that gives these states one new order changes the parameter that now names it."""
    orders = respelled(phase.orders, states)
    new = {orders.get(state) for state in states}
    is_name = isinstance(value, str) and _names_in(value) == [value]
    if not is_name or len(new) > 1 or None in new:
        return phase
    return structs.replace(
        phase,
        parameters=phase.parameters | {str(value): orders[states[0]]},
        orders={state: order for state, order in orders.items() if state not in states},
        restart=True,
    )


def _names_in(text: str) -> list[str]:
    names = {symbol(leaf.name): leaf.name for leaf in free_names(parse_expression(text))}
    return list(names.values())


def _new_names(project: Project, text: str) -> list[str]:
    model = model_of(project)
    known = (*model.states, *model.definitions, *project.parameters)
    return [name for name in _names_in(text) if find(name, known) is None]


def _with_shown_orders_named(project: Project, quantity: str, text: str) -> Project:
    """The window calls an order q, so a new name q means that order and not a second number."""
    system = system_of(project)
    shown = {order_symbol(system.operator): "order"}
    if isinstance(project.orders, dict):
        states = enumerate(system.model.states)
        shown = {order_symbol(system.operator, i): f"order.{state}" for i, state in states}
    for name in _new_names(project, text):
        order = shown.get(symbol(name), quantity)
        if order == quantity:
            continue
        if tie := ties_of(project).get(order):
            raise InputError(f"the order {name} is tied to {quoted(tie)}; write that in its place")
        project = with_named_order(project, order, name)
    return project


def _with_new_parameters(
    project: Project, names: list[str], text: str, present: float
) -> Iterator[Project]:
    """Projects with values for the new names, the most fitting first."""
    if not names:
        yield project
        return
    guesses = [project.parameters | dict.fromkeys(names, value) for value in _NEW_VALUES]
    for guess in guesses:
        with suppress(InputError):  # it is reported for the plain guesses below
            system = system_of(structs.replace(project, parameters=guess))
            if (root := _solved(system, text, names[0], present)) is not None:
                yield structs.replace(project, parameters=guess | {names[0]: root})
    for guess in guesses:
        yield structs.replace(project, parameters=guess)


def _solved(system: System, text: str, name: str, wanted: float) -> float | None:
    """A value of one parameter at which an expression is `wanted`, positive if there is one."""
    excess = partial(_excess, system, text, name, wanted)
    sizes = np.concatenate([[0.0], np.logspace(-12, 15, 109)])
    if np.ptp(excess(np.array([0.5, 2.0]))) == 0:
        return None
    if excess(np.array([wanted]))[0] == 0:
        return wanted
    for points in (sizes, -sizes):
        for _ in range(10):  # each pass narrows the first change of sign 64 times
            signs = np.sign(excess(points))
            changes = np.flatnonzero(signs[:-1] * signs[1:] <= 0)
            if not len(changes):
                break
            points = np.linspace(points[changes[0]], points[changes[0] + 1], 65)
        root = significant(points[0], 12)
        if abs(excess(np.array([root]))[0]) <= _ROOT * (abs(wanted) or 1):
            return root + 0.0
    return None


def _excess(system: System, text: str, name: str, wanted: float, values: Array) -> Array:
    parameters = np.tile(system.parameters, (len(values), 1))
    parameters[:, system.parameter_index(name)] = values
    program = values_program(system.model, (text,))
    results = program(np.empty((len(values), 0)), parameters, np.full(len(values), system.start))
    excess: Array = np.where(np.isfinite(results[:, 0]), results[:, 0] - wanted, np.nan)
    return excess
