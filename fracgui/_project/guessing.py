"""Unconfirmed values: guesses that follow the model until the user sets or confirms them."""

from contextlib import suppress

from msgspec import structs

from fracgui._dynamics.roles.guesses import guessed
from fracgui._dynamics.roles.parameters import Role, roles_in
from fracgui._dynamics.structure.variables import tied_values
from fracgui._errors import InputError
from fracgui._model.symbols import symbol
from fracgui._project.resolve import model_of, quantity_key, system_of, validate
from fracgui._project.schema import Project


def is_unconfirmed(project: Project, quantity: str) -> bool:
    return quantity_key(quantity) in map(quantity_key, project.unconfirmed)


def sets_the_scale(project: Project, quantity: str) -> bool:
    """Whether a value says how large the population is, which the guesses have to suit."""
    is_size = roles_in(model_of(project)).get(symbol(quantity)) == Role.SIZE
    return is_size or quantity.startswith("initial.")


def with_guesses(project: Project) -> Project:
    """With its unconfirmed values chosen afresh, if the project can run with them."""
    if not project.unconfirmed:
        return project
    marked = set(map(quantity_key, project.unconfirmed))
    parameters = [name for name in project.parameters if quantity_key(name) in marked]
    states = [name for name in project.initial if quantity_key(f"initial.{name}") in marked]
    with suppress(InputError):
        system = system_of(project)
        model = system.model
        values = dict(zip(map(symbol, model.parameters), system.parameters, strict=True))
        values |= {symbol(k): v for k, v in tied_values(model, system.parameters).items()}
        values |= zip(map(symbol, model.states), system.initial, strict=True)
        free = [symbol(name) for name in parameters + states]
        found = guessed(model, values, free, system.orders[0])
        changed = structs.replace(
            project,
            parameters=project.parameters | {name: found[symbol(name)] for name in parameters},
            initial=project.initial | {name: found[symbol(name)] for name in states},
        )
        validate(changed)
        return changed
    return project
