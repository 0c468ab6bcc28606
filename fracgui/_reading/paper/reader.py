"""A block as papers have it: in LaTeX, from Word or a PDF, or typed."""

import re
from collections.abc import Collection
from contextlib import suppress

from fracgui._errors import InputError, quoted
from fracgui._model.lexer import EquationError, scan
from fracgui._model.model import Model
from fracgui._model.notation.glued import glued_products, with_products_split
from fracgui._model.notation.latex_layout import is_latex
from fracgui._model.notation.lines import Statement, glued_in, read_lines
from fracgui._model.notation.writing import written
from fracgui._model.parser import constant_value, free_names, parse_expression
from fracgui._model.symbols import Symbol, symbol
from fracgui._reading.paper.clauses import Clauses, sorted_clauses
from fracgui._reading.paper.orders import read_orders, stated_names
from fracgui._reading.paper.rows import rows_of
from fracgui._reading.paper.values import Values, target_of
from fracgui._reading.paste import Paste

_FLAT_POWER = re.compile(r"(?<=[×·])\s?10\s?[−-]\s?\d+|(?<![A-Za-z\d_\\])e−(?=\S)")
_LINKING_WORDS = re.compile(r"(?:[\s,.:]|where|with|and|for|here)*", re.IGNORECASE)
_MOST_RETRIES = 10


def read_paper(text: str, present: Model | None, split: bool | None) -> Paste:
    """Values without equations are for the `present` model."""
    in_latex = is_latex(re.sub("#.*", "", text))
    has_latex_formulas = in_latex and bool(re.search(r"\\|\$|&", _formulas(text)))
    paste = Paste("LaTeX" if in_latex else "text")
    rows = rows_of(text, in_latex)
    clauses = sorted_clauses(rows.equations, has_latex_formulas, paste)
    if not has_latex_formulas:
        cells = [target_of(cell) for table in rows.tables for row in table for cell in row[:2]]
        valued = [target for target, _, _ in clauses.values] + list(filter(None, cells))
        _split_products(clauses, {symbol(target.name) for target in valued}, paste, split)
    statements = _statements(clauses.equations, has_latex_formulas, paste)
    states = [statement.name for statement in statements if statement.is_state]
    names = [leaf.name for s in statements for leaf in free_names(s.expression)]
    names += stated_names(statements)
    given = {symbol(statement.name) for statement in statements}
    if not states and present:
        states = list(present.states)
        names += present.parameters + present.tied
    given |= {*map(symbol, states)}
    starts = _starts(clauses, has_latex_formulas, states, paste)
    names += [
        leaf.name for start in starts.values() for leaf in free_names(parse_expression(start))
    ]
    values = Values(paste, states, [name for name in names if symbol(name) not in given])
    for target, value, source in clauses.values:
        if target.name.endswith("_prime") and target.name.removesuffix("_prime") in states:
            continue  # x' = 1
        if symbol(target.name) not in given or symbol(target.name) in map(symbol, states):
            values.give(target, value, source)
        else:
            paste.leave_out(source, f"an equation defines {target.name}")
    for table in rows.tables:
        values.read_table(table)
    for other in rows.others:
        if not (_LINKING_WORDS.fullmatch(other) or values.read_words(other)):
            paste.leave_out(other)
    values.finish()
    _add_starts(starts, statements, paste)
    statements = read_orders(statements, paste)
    paste.lines = [_line(statement) for statement in statements]
    _doubt_lost_exponents(statements, paste)
    for lost in _FLAT_POWER.findall(" ".join(clauses.equations)):
        paste.cautions.append(f"{lost}… is read as a difference; for a power write ^(…)")
    return paste


def _formulas(text: str) -> str:
    """A table in LaTeX may come with typed equations."""
    return "\n".join(line for line in text.split("\n") if "=" in line or r"\begin{a" in line)


def _line(statement: Statement) -> str:
    left = f"{statement.name}'" if statement.is_state else statement.name
    return f"{left} = {written(statement.expression)}"


def _split_products(
    clauses: Clauses, valued: Collection[Symbol], paste: Paste, split: bool | None
) -> None:
    """Unless told, split in text that writes no stars, or that runs Greek letters together."""
    paste.products = glued_in(clauses.equations, valued)
    if split is None:
        has_stars = any("*" in equation for equation in clauses.equations)
        split = not has_stars or any(not name.isascii() for name in paste.products)
    paste.is_split = split and bool(paste.products)
    if paste.is_split:
        clauses.equations = [with_products_split(e, paste.products) for e in clauses.equations]


def _statements(equations: list[str], in_latex: bool, paste: Paste) -> list[Statement]:
    """A definition that cannot be read is left out, if the model does not need it."""
    equations = _without_primed_values(equations, in_latex)
    needed: dict[Symbol, InputError] = {}
    while True:
        try:
            reading = read_lines(equations, is_pasted=True, all_latex=in_latex)
            for statement in reading.statements:
                _require_values(statement)
            break
        except EquationError as error:
            text = equations.pop(error.line - 1)
            problem = InputError(f"in {quoted(' '.join(text.split()), 120)}: {error.cause}")
            target = target_of(text.partition("=")[0])
            could_be_state = target and re.match(r"d\w|\w+_prime|\w+dot$", target.name)
            if target is None or could_be_state or len(needed) >= _MOST_RETRIES:
                raise problem from None
            if symbol(target.name) in needed:
                raise problem from None
            needed[symbol(target.name)] = problem
            paste.leave_out(text, error.cause)
    for statement in reading.statements:
        for leaf in free_names(statement.expression):
            if symbol(leaf.name) in needed:
                raise needed[symbol(leaf.name)]
    paste.cautions += [re.sub(r"^line \d+: ", "", caution) for caution in reading.cautions]
    return reading.statements


def _require_values(statement: Statement) -> None:
    try:
        constant_value(statement.expression)
    except EquationError as error:
        raise EquationError(error.cause, error.column, statement.line) from None


def _without_primed_values(equations: list[str], in_latex: bool) -> list[str]:
    """`β′ = 0.3` is a value if the equations use β′, and otherwise the equation of a state β."""
    if not any(re.match(r"[^=]*(?:['′’]|prime)[^=]*=[^A-Z]*$", text) for text in equations):
        return list(equations)
    with suppress(EquationError):
        statements = read_lines(equations, is_pasted=True, all_latex=in_latex).statements
        values = {
            statement.line
            for statement in statements
            if statement.name.endswith("_prime") and not free_names(statement.expression)
        }
        return [text for line, text in enumerate(equations, 1) if line not in values]
    return list(equations)


def _starts(clauses: Clauses, in_latex: bool, states: list[str], paste: Paste) -> dict[str, str]:
    """Initial values that are expressions, such as `S(0) = N − I(0)`."""
    spelling = {symbol(state): state for state in states}
    numbers = {symbol(t.name): value.amount for t, value, _ in clauses.values if t.is_initial}

    def number(match: re.Match[str]) -> str:
        target = target_of(match[0])
        return f"({numbers[symbol(target.name)]})" if target else match[0]

    starts = {}
    for target, text in clauses.starts:
        try:
            plain = re.sub(r"\\?[^\W\d]\w*(?:\{\w+\})?\(0\)", number, text)
            (statement,) = read_lines([f"Ω_0 = {plain}"], all_latex=in_latex).statements
            starts[spelling[symbol(target.name)]] = written(statement.expression)
        except (InputError, KeyError, ValueError):
            paste.leave_out(f"{target.name}(0) = {text}")
    return starts


def _add_starts(starts: dict[str, str], statements: list[Statement], paste: Paste) -> None:
    """`S(0) = S₀` says nothing unless S₀ has a value."""
    used = {symbol(leaf.name) for s in statements for leaf in free_names(s.expression)}
    states = {symbol(s.name) for s in statements if s.is_state}
    known = (
        used | {*map(symbol, paste.parameters)} | {symbol(s.name) for s in statements}
    ) - states
    for state, text in starts.items():
        names = {symbol(leaf.name) for leaf in free_names(parse_expression(text))}
        if names <= known or not statements:
            paste.initial.setdefault(state, text)
        elif state not in paste.initial:
            paste.leave_out(f"{state}(0) = {text}", "it has no value")


def _doubt_lost_exponents(statements: list[Statement], paste: Paste) -> None:
    """Text copied from a PDF has x2 for x²."""
    states = {statement.name for statement in statements if statement.is_state}
    names = {token.text for line in paste.lines for token in scan(line)} - states
    for name in sorted(names - {*paste.parameters} - {statement.name for statement in statements}):
        is_power = name[-1] in "234" and (
            name[:-1] in states or glued_products([name[:-1]], states)
        )
        if is_power:
            paste.cautions.append(
                f"{name} is read as a parameter; for a power write {name[:-1]}^{name[-1]}"
            )
