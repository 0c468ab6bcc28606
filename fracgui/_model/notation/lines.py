"""The lines of a model as statements, whichever notation each is in."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from fracgui import _limits
from fracgui._model.lexer import (
    EquationError,
    Token,
    plain_letters,
    scan,
    tokenize,
    without_comment,
)
from fracgui._model.notation import constants, doubts
from fracgui._model.notation.glued import glued_products
from fracgui._model.notation.latex_layout import is_latex, with_conditionals, without_layout
from fracgui._model.notation.latex_tokens import Names, latex_tokens
from fracgui._model.notation.left_side import (
    DIFFERENCE,
    ORDINARY,
    LeftSide,
    read_left_side,
    with_primes_last,
)
from fracgui._model.notation.numbering import equation_number_at, next_number
from fracgui._model.notation.right_side import RightSide, without_prefixes
from fracgui._model.notation.scope import Scope, argument_at
from fracgui._model.parser import PI, TIME, parse_tokens
from fracgui._model.symbols import GREEK, Symbol, symbol
from fracgui._model.tree import Node, named, names_in

WARNING = "# Warning: "
"""A comment that begins so is repeated as a caution."""

EQUALS = re.compile(r"(?<![<>=!~])(?::?=|＝|≔)(?!=)")
_RATE = re.compile(r"d_?([^\W\d_]\w*?)_?dt|([^\W\d_]\w*?)_?dot")
_STEP_LETTERS = "nkm"
_STEP_IN_BRACKETS = re.compile(rf"[^-+*/\w\s]\s*[{_STEP_LETTERS}]\s*[)\]}}]")


class Statement(NamedTuple):
    """One line as it was written."""

    name: str
    is_state: bool
    expression: Node
    line: int
    left: LeftSide


class Reading(NamedTuple):
    statements: list[Statement]
    cautions: tuple[str, ...]
    indexed: tuple[tuple[str, str], ...]


@dataclass
class _Line:
    number: int
    source: str
    left: LeftSide
    right: str  # with spaces in place of the left side
    is_latex: bool
    tokens: list[Token] = field(default_factory=list)


@contextmanager
def on_line(line: int) -> Iterator[None]:
    try:
        yield
    except EquationError as error:
        raise EquationError(error.cause, error.column, line) from None


def rate_of(name: str, is_short: bool = False) -> str | None:
    """The X of `dXdt`, `Xdot` or `Ẋ_h`, as programs name a derivative, or of the short `dX`."""
    if match := _RATE.fullmatch(name):
        return match[1] or match[2]
    letter, dot, _ = unicodedata.normalize("NFD", name[:1]).partition("\u0307")
    if dot and len(letter) == 1 and (len(name) < 3 or symbol(letter + name[1:]).is_letter):
        return letter + name[1:]
    is_rate = re.fullmatch(r"d[^\W\d_]\w*", name) and name != "dt" and name not in GREEK
    return name[1:] if is_short and is_rate else None


def read_lines(
    texts: Sequence[str],
    *,
    is_pasted: bool = False,
    all_latex: bool = False,
    controls: Collection[Symbol] = (),
) -> Reading:
    """Pasted text has no earlier reading to keep, so it takes the likelier of two."""
    lines = _lines(texts, is_pasted, all_latex)
    cautions = [text.removeprefix(WARNING) for text in texts if text.startswith(WARNING)]
    cautions += _find_states(lines, is_pasted)
    scope = _scope(lines, is_pasted)
    scope.controls = controls
    statements = [_statement(line, scope, cautions) for line in lines]
    cautions += doubts.merged_letters(dict.fromkeys(t.text for t in _names(lines)))
    statements = _with_constants(statements, lines, scope, cautions)
    return Reading(statements, tuple(dict.fromkeys(cautions)), tuple(scope.indexed.items()))


def with_steps_as_time(texts: Sequence[str], valued: Collection[Symbol]) -> tuple[str, ...]:
    """`x(k)` as `x(t)`, where k is nothing else and has no value, and so can only be the time."""
    result = list(texts)
    if any(map(_STEP_IN_BRACKETS.search, map(plain_letters, texts))):
        with suppress(EquationError):
            lines = _lines(texts, is_pasted=False, all_latex=False)
            _find_states(lines, is_pasted=False)
            scope = _scope(lines, is_pasted=False)
            letters = _step_letters(lines, scope) - scope.clocks - set(valued)
            for line in lines:
                for token in line.tokens:
                    if symbol(token.text) in letters:
                        text = result[line.number - 1]
                        result[line.number - 1] = (
                            f"{text[: token.column - 1]}t{text[token.column :]}"
                        )
    return tuple(result)


def glued_in(texts: Sequence[str], kept: Collection[Symbol] = ()) -> dict[str, list[str]]:
    """The run-together products of the plain lines, even if the lines do not parse as they are."""
    given = []
    names: dict[str, None] = {}
    for number, text in enumerate(texts[: _limits.EQUATION_LINES], 1):
        with suppress(EquationError):
            if line := _split(number, text, is_pasted=True, all_latex=False):
                given.append(rate_of(line.left.name) or line.left.name)
                tokens = [] if line.is_latex else scan(line.right)
                names |= dict.fromkeys(token.text for token in tokens if token.kind == "name")
    if len(names) > _limits.PARAMETERS + _limits.EQUATION_LINES:
        return {}
    products = glued_products(names, given)
    return {name: factors for name, factors in products.items() if symbol(name) not in kept}


def _lines(texts: Sequence[str], is_pasted: bool, all_latex: bool) -> list[_Line]:
    _limits.require_within(len(texts), _limits.EQUATION_LINES, "lines")
    _limits.require_within(sum(map(len, texts)), _limits.MODEL_LENGTH, "characters")
    lines = []
    for number, text in enumerate(texts, 1):
        with on_line(number):
            if line := _split(number, text, is_pasted, all_latex):
                lines.append(line)
    _tokenize(lines)
    return lines


def _split(number: int, source: str, is_pasted: bool, all_latex: bool) -> _Line | None:
    if len(source) > _limits.LINE_LENGTH:
        raise EquationError(
            f"the line is past the limit of {_limits.LINE_LENGTH:,} characters",
            _limits.LINE_LENGTH + 1,
        )
    text = plain_letters(without_comment(source))
    in_latex = all_latex or is_latex(text)
    if in_latex:
        text = without_layout(with_conditionals(text))
    equals = EQUALS.search(text)
    if equals is None:
        tokens = latex_tokens(text, Names()) if in_latex else tokenize(text)
        if len(tokens) == 1:
            return None
        raise EquationError("the line needs an '='", tokens[-1].column)
    left = read_left_side(text[: equals.start()], in_latex, is_pasted)
    right = " " * equals.end() + text[equals.end() :]
    return _Line(number, source, left, right, in_latex)


def _tokenize(lines: list[_Line]) -> None:
    names = Names(
        {symbol(line.left.name) for line in lines},
        {label for line in lines for label in line.left.labels},
    )
    for line in lines:
        with on_line(line.number):
            if line.is_latex:
                line.tokens = latex_tokens(line.right, names)
            else:
                line.tokens = tokenize(with_primes_last(without_prefixes(line.right)))


def _names(lines: list[_Line]) -> list[Token]:
    return [token for line in lines for token in line.tokens if token.kind == "name"]


def _pairs(lines: list[_Line]) -> list[tuple[Token, Token]]:
    return [pair for line in lines for pair in pairwise(line.tokens) if pair[0].kind == "name"]


def _find_states(lines: list[_Line], is_pasted: bool) -> list[str]:
    """Settle the left sides that the other lines decide: `dSdt`, `dy(1)` and `β′`."""
    primed = {symbol(name.text) for name, after in _pairs(lines) if after.kind == "'"}
    has_operators = any(line.left.operators for line in lines)
    for line in lines:
        left = line.left
        is_constant = not _names([line])
        has_prime = re.search("['′’]|prime", line.source.partition("=")[0])
        is_marked = left.is_state and has_prime and not (left.arguments or left.order)
        is_greek = symbol(left.name).base in GREEK and has_operators
        if is_marked and symbol(left.name) in primed and (is_constant or is_greek):
            line.left = LeftSide(f"{left.name}_prime")
    used = {symbol(token.text) for token in _names(lines)}
    given = {symbol(line.left.name) for line in lines}
    has_states = any(line.left.is_state for line in lines)
    is_short = not has_states and not any(rate_of(line.left.name) for line in lines)
    cautions = []
    for line in lines:
        left = line.left
        index = "".join(left.arguments) if "".join(left.arguments).isdecimal() else ""
        state = None if left.is_state else rate_of(left.name, is_short or bool(index))
        if state is None or symbol(left.name) in used or symbol(state + index) in given:
            if index and left.is_state:
                line.left = left._replace(name=left.name + index, arguments=())
            continue
        if is_short and not (symbol(state) in used or symbol(state).is_letter):
            continue
        if is_pasted or index or not has_states:
            line.left = LeftSide(state + index, True, () if index else left.arguments, ORDINARY)
        else:
            cautions.append(
                f"line {line.number}: {left.name} is read as a definition; "
                f"for the derivative of {state}, write {state}'"
            )
    return cautions


def _scope(lines: list[_Line], is_pasted: bool) -> Scope:
    given: dict[Symbol, LeftSide] = {}
    first: dict[Symbol, _Line] = {}
    for line in lines:
        name = line.left.name
        column = len(line.source) - len(line.source.lstrip()) + 1
        earlier = first.setdefault(symbol(name), line)
        if symbol(name) in (TIME, PI):
            cause = f"{name} is built in and cannot be given a value"
        elif any(argument[0] in "0123456789." for argument in line.left.arguments):
            cause = f"a line cannot give {name}({line.left.arguments[0]}); set an initial value"
        elif earlier is not line:
            cause = f"{name} is already given on line {earlier.number}"
        elif line.left.is_state and len(line.left.arguments) > 1:
            cause = f"{name} may depend on time alone"
        else:
            given[symbol(name)] = line.left
            continue
        raise EquationError(cause, column, line.number)
    bare = {symbol(name.text) for name, after in _pairs(lines) if after.kind != "("}
    numbers = [
        "".join(token.text for token in line.tokens[start + 1 : -2])
        for line in lines
        if (start := equation_number_at(line.tokens)) and line.tokens[start].gap
    ]
    scope = Scope(
        given, bare, is_pasted, is_numbered=any(b == next_number(a) for a, b in pairwise(numbers))
    )
    scope.clocks = _clocks(lines, scope)
    return scope


def _clocks(lines: list[_Line], scope: Scope) -> set[Symbol]:
    """t, the letter in `Δx(n) = …`, and in a paper's text the `n` of `x(n)`."""
    stated = {symbol(name) for line in lines if line.left.is_state for name in line.left.arguments}
    for line in lines:
        letters = {*map(symbol, line.left.arguments)} - {Symbol("n")}
        if line.left.is_state and letters & scope.given.keys():
            raise EquationError("a state may depend on time alone", 1, line.number)
    is_printed = scope.is_pasted or any(line.is_latex for line in lines)
    implied = _step_letters(lines, scope) if is_printed else set()
    return ({TIME} | stated | implied) - scope.given.keys()


def _step_letters(lines: list[_Line], scope: Scope) -> set[Symbol]:
    """Those that are never anything but the argument of a state."""
    uses = Counter(token.text for token in _names(lines))
    as_argument: Counter[str] = Counter()
    whole = set()
    for line in lines:
        for i, token in enumerate(line.tokens):
            if scope.is_state(token.text) and (inside := argument_at(line.tokens, i + 1)):
                as_argument[inside[0].text] += 1
                whole.add("".join(each.text for each in inside))
    letters = {Symbol(n) for n in _STEP_LETTERS if n in whole and uses[n] == as_argument[n]}
    return letters - scope.given.keys()


def _statement(line: _Line, scope: Scope, cautions: list[str]) -> Statement:
    def doubt(text: str) -> None:
        cautions.append(f"line {line.number}: {text}")

    left = line.left
    source = line.right if line.is_latex else line.source
    reader = RightSide(source, line.is_latex, left, scope, doubt)
    with on_line(line.number):
        tokens = reader.read(line.tokens)
        expression = parse_tokens(tokens, scope.given.keys() | reader.delayed)
    quantities = scope.bare | scope.given.keys()
    gammas = {Symbol("gamma"), Symbol("Gamma")} if scope.is_pasted else set()
    for text in doubts.doubts_in(tokens, quantities | gammas):
        doubt(text)
    if line.is_latex:
        for text in doubts.spelled_words(line.right, quantities):
            doubt(text)
    elif not scope.is_pasted and Symbol("n") in scope.clocks:
        times = [leaf for leaf in names_in([expression]) if leaf.name == "t"]
        if any(line.source[leaf.column - 1 :].startswith("n") for leaf in times):
            doubt("n is read as the time, as on the left side, and not as a parameter")
    if left.is_next:
        expression = Node("-", (expression, named(left.name)))
    if reader.is_shifted and left.is_state:
        left = left._replace(operators=DIFFERENCE)
    return Statement(left.name, left.is_state, expression, line.number, left)


def _with_constants(
    statements: list[Statement], lines: list[_Line], scope: Scope, cautions: list[str]
) -> list[Statement]:
    """In a paper `e^x` is exp(x), and π is often a rate. In typed text neither is so."""
    orders = {symbol(line.left.order) for line in lines}
    trees = [statement.expression for statement in statements]
    is_e_quantity = Symbol("e") in scope.given or constants.is_e_a_quantity(trees, orders)
    result = []
    for line, statement in zip(lines, statements, strict=True):
        tree = statement.expression
        place = f"line {line.number}:"
        if Symbol("e") not in scope.given and constants.has_power_of_e(tree, orders):
            if (line.is_latex or scope.is_pasted) and not is_e_quantity:
                tree = constants.with_exponentials(tree)
            else:
                cautions.append(
                    f"{place} e^… is read as a power of the parameter e; "
                    "for the exponential write exp(…)"
                )
        if statement.is_state and (rates := constants.rates_called_pi(tree)):
            if scope.is_pasted:
                tree = constants.with_pi_renamed(tree, rates)
                cautions.append(f"π is read as a parameter, {constants.OWN_PI}, and not as 3.14159")
            elif line.is_latex or "π" in plain_letters(line.source):
                cautions.append(f"{place} π is read as 3.14159; a parameter needs another name")
        result.append(statement._replace(expression=tree))
    return result
