"""What the left sides state, such as the order in `D^0.5 S`, beside what the project sets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from fracgui._errors import InputError
from fracgui._model.model import parse_model
from fracgui._model.notation.left_side import DERIVATIVES, ORDINARY
from fracgui._model.notation.lines import Statement
from fracgui._model.parser import constant_value, free_names, parse_expression
from fracgui._model.symbols import symbol
from fracgui._model.tree import number, substitute
from fracgui._operators.registry import operator_named
from fracgui._project.schema import Amount, Project
from fracgui._reading.paper.orders import names_in_exponents
from fracgui._solvers.system import System

_DEEPEST_TIE = 10


def stated_keys(lines: Sequence[str], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The `operator`, `orders` and `fractal_dimension` of a project that does not set them.

    An order counts only if it has a value, and is not also a rate on a right side. A difference
    is never assumed, as it runs by steps.
    """
    keys: dict[str, Any] = {"operator": "derivative", "orders": 1.0}
    with suppress(InputError, TypeError, AttributeError):  # which the project's check reports
        model = parse_model(tuple(part for line in lines for part in line.splitlines()))
        trees = [statement.expression for statement in model.statements]
        rates = {*map(symbol, model.parameters)} - names_in_exponents(trees)
        known = {*map(symbol, (*parameters, *model.definitions))} - rates

        def amount(text: str) -> Amount:
            with suppress(InputError):
                tree = parse_expression(text)
                if all(symbol(leaf.name) in known for leaf in free_names(tree)):
                    return constant_value(tree) or text
            return 1.0

        lefts = [statement.left for statement in model.statements if statement.is_state]
        orders = {left.name: amount(left.order) for left in lefts}
        keys["orders"] = orders if len(set(orders.values())) > 1 else orders[lefts[0].name]
        for left in lefts:
            if len(left.operators) == 1 and left.operators[0] in DERIVATIVES:
                keys["operator"] = left.operators[0]
            if left.dimension:
                keys["fractal_dimension"] = amount(left.dimension)
    return keys


def reading_cautions(project: Project, system: System) -> tuple[str, ...]:
    """The model's own cautions, and each way in which a left side is not what is being run."""
    found: dict[str, int] = {}
    states = [statement for statement in system.model.statements if statement.is_state]
    for index, statement in enumerate(states):
        for text in _disagreements(statement, index, project, system):
            found.setdefault(text, statement.line)
    return (*system.model.cautions, *(f"line {line}: {text}" for text, line in found.items()))


def _disagreements(
    statement: Statement, index: int, project: Project, system: System
) -> Iterator[str]:
    left = statement.left
    key = system.operator.key
    if left.operators and key in ORDINARY and key not in left.operators:
        stated = operator_named(left.operators[0]).adjective
        yield (
            f"the line is written for the {stated} operator, "
            f"but the run takes the project's {system.operator.adjective} operator"
        )
    order = system.orders[index]
    if left.order and symbol(left.order) != symbol(system.ties.order(index)):
        value = _value(left.order, project.parameters)
        if value is not None and not math.isclose(value, order):
            yield _differs("order", left.order, value, order)
        elif value is None and order == 1 and not system.ties.order(index):
            yield f"the left side has the order {left.order}, but the run takes the project's 1"
    if left.dimension and symbol(left.dimension) != symbol(system.ties.fractal_dimension):
        value = _value(left.dimension, project.parameters)
        if not math.isclose(value or 0, system.fractal_dimension) and (
            value or system.fractal_dimension == 1
        ):
            yield _differs("fractal dimension", left.dimension, value, system.fractal_dimension)


def _differs(what: str, text: str, value: float | None, used: float) -> str:
    stated = text if value is None or text == f"{value:g}" else f"{text} = {value:g}"
    return f"the left side has the {what} {stated}, but the run takes the project's {used:g}"


def _value(text: str, parameters: Mapping[str, Amount]) -> float | None:
    with suppress(InputError):
        tree = parse_expression(text)
        values = {
            symbol(name): parse_expression(value) if isinstance(value, str) else number(value)
            for name, value in parameters.items()
        }
        for _ in range(_DEEPEST_TIE):
            (tree,) = substitute([tree], values)
        return constant_value(tree)
    return None
