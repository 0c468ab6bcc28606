"""Lines of equation text to a model: its states, definitions and parameters."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import CycleError

from fracgui import _limits
from fracgui._errors import InputError, quoted, suggestion
from fracgui._model.delays import Delay, at_rest, with_inputs
from fracgui._model.lexer import EquationError
from fracgui._model.notation.glued import glued_products, product_hints
from fracgui._model.notation.lines import Statement, on_line, read_lines
from fracgui._model.parser import TIME, constant_value, free_names, parse_expression
from fracgui._model.symbols import Symbol, find, symbol
from fracgui._model.tree import Node, names_in, resolved, substitute


@dataclass(frozen=True, eq=False)
class Model:
    """A parsed model. Every expression has the definitions and the tied parameters substituted.

    `delayed_rates` are the right sides, which also take each of `delays` as an input.
    `undelayed_rates` take every delay as zero: all that equilibria need, but not what a run does.
    """

    lines: tuple[str, ...]
    statements: tuple[Statement, ...]
    states: tuple[str, ...]
    undelayed_rates: tuple[Node, ...]
    definitions: tuple[str, ...]
    values: tuple[Node, ...]
    parameters: tuple[str, ...]
    delayed_rates: tuple[Node, ...]
    delays: tuple[Delay, ...]
    tied: tuple[str, ...] = ()  # parameters that are expressions in the others
    tied_values: tuple[Node, ...] = ()
    cautions: tuple[str, ...] = ()  # where the text has two readings, and which was taken
    indexed: tuple[tuple[str, str], ...] = ()  # for `p[0]`, the name p0 and the name p

    @property
    def inputs(self) -> tuple[str, ...]:
        """What `delayed_rates` take besides time and the parameters."""
        return (*self.states, *(delay.name for delay in self.delays))

    @cached_property
    def is_autonomous(self) -> bool:
        return all(symbol(leaf.name) != TIME for leaf in names_in(self.delayed_rates))

    def state_index(self, name: str) -> int:
        index = find(name, self.states)
        if index is None:
            raise InputError(f"{quoted(name)} is not a state{suggestion(name, self.states)}")
        return index

    def expression(self, text: str) -> Node:
        """An expression in this model's names, with any delay in it taken as zero."""
        return _expression(self, text)

    def delayed_expression(self, text: str) -> tuple[Node, list[Delay]]:
        """An expression in this model's names, and the delayed states that it takes as inputs."""
        (tree,), delays = with_inputs([self._resolved(text)], self.states)
        return tree, delays

    def _resolved(self, text: str) -> Node:
        names = self.states + self.definitions + self.tied + self.parameters
        known = {symbol(name) for name in names}
        tree = parse_expression(text, known)
        for leaf in free_names(tree):
            if symbol(leaf.name) not in known:
                raise InputError(
                    f"{quoted(leaf.name)} is not in the model{suggestion(leaf.name, names)}"
                )
        defined = map(symbol, self.definitions + self.tied)
        definitions = dict(zip(defined, self.values + self.tied_values, strict=True))
        whole = substitute([tree], definitions)[0]
        constant_value(whole)
        return whole

    def influences(self, texts: Iterable[str]) -> list[int]:
        """The states on which some expressions depend, directly or through the equations."""
        rates = dict(zip(map(symbol, self.states), self.undelayed_rates, strict=True))
        reached: set[Symbol] = set()
        frontier = [self.expression(text) for text in texts]
        while new := {symbol(leaf.name) for leaf in names_in(frontier)} & rates.keys() - reached:
            reached |= new
            frontier = [rates[name] for name in new]
        return [i for i, state in enumerate(self.states) if symbol(state) in reached]

    def hints(self) -> list[str]:
        """Parameters that look like a product with its signs left out."""
        return product_hints(glued_products(self.parameters, self.states + self.definitions))


@lru_cache(maxsize=256)
def _expression(model: Model, text: str) -> Node:
    return at_rest([model._resolved(text)])[0]


@lru_cache(maxsize=64)
def parse_model(lines: tuple[str, ...]) -> Model:
    """Parse a model. A mistake raises `EquationError` with its line and column."""
    statements, cautions, indexed = read_lines(lines)
    given = {symbol(statement.name) for statement in statements}
    states = [statement for statement in statements if statement.is_state]
    if not states:
        raise EquationError("a model needs at least one line such as x' = -x", 1)
    _limits.require_within(len(states), _limits.STATES, "states")

    parameters: dict[Symbol, str] = {}
    for statement in statements:
        for leaf in free_names(statement.expression):
            if symbol(leaf.name) not in given:
                parameters.setdefault(symbol(leaf.name), leaf.name)
    _limits.require_within(len(parameters), _limits.PARAMETERS, "parameters")

    definitions = [statement for statement in statements if not statement.is_state]
    rates, values = written_out(statements)
    for statement in statements:
        with on_line(statement.line):
            constant_value(statement.expression)
    names = tuple(state.name for state in states)
    _check_delays(statements, values, names)
    delayed_rates, delays = with_inputs(rates, names)
    _limits.require_within(len(delays), _limits.DELAYS, "delayed states")
    return Model(
        lines,
        tuple(statements),
        names,
        tuple(at_rest(rates)),
        tuple(definition.name for definition in definitions),
        tuple(values[symbol(definition.name)] for definition in definitions),
        tuple(parameters.values()),
        tuple(delayed_rates),
        tuple(delays),
        cautions=cautions,
        indexed=indexed,
    )


def _check_delays(
    statements: list[Statement], values: dict[Symbol, Node], states: tuple[str, ...]
) -> None:
    """Line by line, so that a mistake is shown where it was made."""
    given = {symbol(statement.name) for statement in statements}
    for statement in statements:
        (written,) = at_rest([statement.expression], given)
        if at_rest([written])[0] is not written:
            with on_line(statement.line):
                _, delays = with_inputs(substitute([written], values), states)
                _limits.require_within(len(delays), _limits.DELAYS, "delayed states")


def written_out(
    statements: list[Statement], controls: Collection[Symbol] = ()
) -> tuple[list[Node], dict[Symbol, Node]]:
    """The right sides and the definitions, in terms of states and parameters alone.

    A delay changes no parameter but the `controls`.
    """
    by_name = {symbol(statement.name): statement for statement in statements}
    expressions = (statement.expression for statement in statements)
    trees = dict(zip(by_name, at_rest(expressions, {*by_name, *controls}), strict=True))
    rates = [trees.pop(name) for name, statement in by_name.items() if statement.is_state]
    try:
        values = resolved(trees)
    except CycleError as error:
        circle = [by_name[name] for name in reversed(error.args[1])]
        path = " → ".join(definition.name for definition in circle[:8])
        first = circle[0]
        raise EquationError(
            f"{first.name} is defined by itself ({path}); for a state write {first.name}' = …",
            1,
            first.line,
        ) from None
    return substitute(rates, values), values
