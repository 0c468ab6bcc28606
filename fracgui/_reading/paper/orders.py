"""The operator and the orders that the left sides of a pasted block state."""

from fracgui._errors import InputError, located, quoted
from fracgui._model.notation.left_side import ORDINARY
from fracgui._model.notation.lines import Statement
from fracgui._model.notation.writing import written
from fracgui._model.parser import constant_value, free_names, parse_expression
from fracgui._model.symbols import Symbol, find, symbol
from fracgui._model.tree import Node, fold
from fracgui._reading.paste import Amount, Paste


def stated_names(statements: list[Statement]) -> list[str]:
    """The names in the orders and the fractal dimension."""
    texts = [text for s in statements for text in (s.left.order, s.left.dimension) if text]
    return [leaf.name for text in texts for leaf in free_names(_parsed(text))]


def common_operator(statements: list[Statement]) -> str:
    """The operator that every left side allows, or nothing if they are all as open as `S'`."""
    stated = [statement.left.operators for statement in statements if statement.left.operators]
    shared = [key for key in ORDINARY if all(key in operators for operators in stated)]
    if not shared:
        raise InputError("the left sides have different operators, and a model has only one")
    return shared[0] if stated else ""


def read_orders(statements: list[Statement], paste: Paste) -> list[Statement]:
    """Fill in the paste. Returns the statements without those that only define an order."""
    paste.operator = common_operator(statements)
    states = [statement for statement in statements if statement.is_state]
    if not paste.operator:
        return statements
    used = {symbol(leaf.name) for s in statements for leaf in free_names(s.expression)}
    in_exponents = names_in_exponents([statement.expression for statement in statements])
    definitions = {symbol(s.name): s for s in statements if not s.is_state}
    spent: set[Symbol] = set()

    def amount(text: str) -> Amount | None:
        tree = _parsed(text)
        if (value := constant_value(tree)) is not None:
            return value
        name = symbol(text)
        if tree.op != "name" or name in in_exponents:
            return text
        index = find(text, tuple(paste.parameters))
        given = None if index is None else list(paste.parameters.values())[index]
        if name in used or name in map(symbol, (state.name for state in states)):
            paste.cautions.append(
                f"{text} is the order and is also on a right side; the two are kept apart"
            )
            return given
        spent.add(name)
        return written(definitions[name].expression) if name in definitions else given

    amounts = {text: amount(text) for text in dict.fromkeys(s.left.order or "1" for s in states)}
    paste.orders = {state.name: amounts[state.left.order or "1"] for state in states}
    paste.is_commensurate = len(amounts) == 1
    dimensions = {state.left.dimension for state in states}
    if len(dimensions) > 1:
        raise InputError("the left sides have different fractal dimensions, and a model has one")
    if dimension := "".join(dimensions):
        paste.fractal_dimension = amount(dimension) or dimension
    paste.parameters = {k: v for k, v in paste.parameters.items() if symbol(k) not in spent}
    return [s for s in statements if s.is_state or symbol(s.name) not in spent]


def _parsed(text: str) -> Node:
    with located(f"the order {quoted(text)}"):
        return parse_expression(text)


def names_in_exponents(roots: list[Node]) -> set[Symbol]:
    """A name as in `μ^α` or `Γ(α)` is the order itself, and not a rate with the same letter."""
    found: set[Symbol] = set()

    def visit(node: Node, names: list[frozenset[Symbol]]) -> frozenset[Symbol]:
        if node.op in ("^", "gamma"):
            found.update(names[-1])
        return frozenset([symbol(node.name)] if node.op == "name" else ()).union(*names)

    fold(roots, visit)
    return found
