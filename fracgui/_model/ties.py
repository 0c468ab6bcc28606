"""Values that are expressions in parameters, such as `mu^alpha` or `N - 5`."""

from dataclasses import replace
from functools import lru_cache
from graphlib import CycleError

from fracgui import _limits
from fracgui._errors import InputError, located, quoted
from fracgui._model.delays import Delay
from fracgui._model.model import Model
from fracgui._model.parser import TIME, constant_value, free_names, parse_expression
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, names_in, resolved, substitute


def constant(value: float | str) -> float | None:
    """A number, or the value of an expression without names such as `1/76.79`."""
    return _constant_text(value) if isinstance(value, str) else float(value)


@lru_cache(maxsize=4096)
def _constant_text(text: str) -> float | None:
    return constant_value(parse_expression(text))


@lru_cache(maxsize=64)
def with_ties(model: Model, ties: tuple[tuple[str, str], ...], others: tuple[str, ...]) -> Model:
    """The model with some parameters replaced by the expressions that they are tied to.

    Tied parameters become definitions, so everything that varies a parameter follows them. Any
    new name in those expressions, or in the `others`, becomes a parameter.
    """
    if not ties and not others:
        return model
    trees = {}
    for name, text in ties:
        with located(f"parameters.{name}"):
            trees[symbol(name)] = parse_expression(text)
    values = _resolved(model, trees, {symbol(name): name for name, _ in ties})
    given = {*map(symbol, model.states + model.definitions), *trees}
    parameters = {symbol(name): name for name in model.parameters if symbol(name) not in given}
    for tree in (*trees.values(), *map(parse_expression, others)):
        for leaf in free_names(tree):
            if symbol(leaf.name) not in given:
                parameters.setdefault(symbol(leaf.name), leaf.name)
    _limits.require_within(len(parameters), _limits.PARAMETERS, "parameters")
    tied = tuple(name for name, _ in ties)
    borrowed = tuple(
        f"the index after {vector} makes the parameter {name}, and is no factor; "
        f"{name} has no value of its own and takes that of {vector}"
        for name, vector in model.indexed
        if (name, vector) in ties
    )
    return replace(
        model,
        cautions=model.cautions + borrowed,
        undelayed_rates=tuple(substitute(model.undelayed_rates, values)),
        delayed_rates=tuple(substitute(model.delayed_rates, values)),
        delays=tuple(Delay(d.name, d.state, substitute([d.lag], values)[0]) for d in model.delays),
        values=tuple(substitute(model.values, values)),
        parameters=tuple(parameters.values()),
        tied=tied,
        tied_values=tuple(values[symbol(name)] for name in tied),
    )


def in_parameters(model: Model, text: str, *, with_time: bool = False) -> Node:
    """An expression that may hold parameters, and perhaps t, but no state."""
    tree = model.expression(text)
    _require_fixed(model, tree, with_time)
    return tree


def follows_time(tree: Node) -> bool:
    return any(symbol(leaf.name) == TIME for leaf in names_in([tree]))


def _require_fixed(model: Model, tree: Node, with_time: bool) -> None:
    states = set(map(symbol, model.states))
    for leaf in names_in([tree]):
        if symbol(leaf.name) in states:
            raise InputError(
                f"it may depend on parameters, but not on the state {quoted(leaf.name)}"
            )
    if follows_time(tree) and not with_time:
        raise InputError("it may not depend on t; a line of the equations can")


def _resolved(
    model: Model, trees: dict[Symbol, Node], spelling: dict[Symbol, str]
) -> dict[Symbol, Node]:
    definitions = dict(zip(map(symbol, model.definitions), model.values, strict=True))
    trees = dict(zip(trees, substitute(trees.values(), definitions), strict=True))
    try:
        values = resolved(trees)
    except CycleError as error:
        circle = " → ".join(spelling[name] for name in error.args[1][::-1][:8])
        raise InputError(f"parameters: these are tied in a circle: {circle}") from None
    for name in values:
        with located(f"parameters.{spelling[name]}"):
            _require_fixed(model, trees[name], with_time=False)
    return values
