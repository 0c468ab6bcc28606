"""What the names in a view's settings stand for, and refusing those that it cannot follow."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from fracgui._errors import InputError, located, quoted
from fracgui._model.model import Model
from fracgui._model.native import has_delay, values_program
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, names_in
from fracgui._solvers.system import Quantity, System


def check_variables(system: System, field: str, *variables: str) -> None:
    with located(field):
        for variable in variables:
            if variable:
                system.model.expression(variable)


def check_undelayed(system: System, field: str, *variables: str) -> None:
    """For analyses that do not keep their runs, and so cannot look back along them."""
    check_variables(system, field, *variables)
    for variable in filter(None, variables):
        if has_delay(system.model, variable):
            raise InputError(
                f"{field}: {quoted(variable)} holds a delay, which only a time series or a "
                "portrait can show; make a state of it"
            )


def names_in_texts(model: Model, texts: Iterable[str]) -> set[Symbol]:
    """What some expressions come down to. Empty ones are passed over."""
    return symbols_in(map(model.expression, filter(str.strip, texts)))


def symbols_in(trees: Iterable[Node]) -> set[Symbol]:
    return set(map(symbol, {leaf.name for leaf in names_in(trees)}))


def moved_by(system: System, names: Iterable[str]) -> set[Quantity]:
    """`order` stands for the order of each state. A name that is tied or gone moves nothing."""
    moved = set()
    for name in names:
        with suppress(InputError):
            quantity = system.quantity(name)
            is_all = quantity.kind == "order" and quantity.position is None
            positions = range(len(system.orders)) if is_all else [quantity.position]
            moved |= {quantity._replace(position=position) for position in positions}
    return moved


def tied_values(model: Model, parameters: ArrayLike) -> dict[str, float]:
    """The tied parameters, at one value of each of the others."""
    if not model.tied:
        return {}
    (values,) = values_program(model, model.tied)(np.empty((1, 0)), np.array([parameters]))
    return dict(zip(model.tied, values.tolist(), strict=True))
