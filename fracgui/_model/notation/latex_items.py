"""The signs and factors of a LaTeX formula, and how they are put together."""

from fracgui._model.lexer import EquationError, Token
from fracgui._model.symbols import symbol

Item = list[Token]  # a sign, or one factor with its scripts

ENDS_FACTOR = ("name", "number", ")", "raised")
_SIGNS = {
    "*": "cdot cdotp times ast bullet",
    "/": "div",
    "<=": "le leq leqslant",
    ">=": "ge geq geqslant",
    "!=": "ne neq",
    "<": "lt",
    ">": "gt",
    "and": "wedge land",
    "or": "vee lor",
    "|": "vert",
    "over": "over",
}
SIGN_OF = {command: sign for sign, commands in _SIGNS.items() for command in commands.split()}


def enclosed(tokens: list[Token], column: int) -> Item:
    return [Token("(", "{", column), *tokens, Token(")", "}", column)]


def quotient(above: list[Token], below: list[Token], column: int) -> Item:
    if [t.text for t in (*above[:1], *below) if t.kind == "name"] == ["d", "d", "t"]:
        raise EquationError("a right side cannot hold a derivative", column)
    line = Token("/", "/", column)
    return enclosed([*enclosed(above, column), line, *enclosed(below, column)], column)


def joined(items: list[Item]) -> list[Token]:
    """Items in a row, with the products marked that the parser could take for something else."""
    tokens: list[Token] = []
    for item in items:
        first = item[0]
        last = tokens[-1] if tokens else Token("", "", 0)
        is_after_gamma = last.text == "gamma" and first.text == "("  # the function is \Gamma
        if is_after_gamma and item[1].text == "t":
            tokens[-1] = last._replace(text="γ")
        elif is_after_gamma:
            tokens.append(Token("by", "", first.column))
        is_number = first.kind == "number" and last.kind != "number"
        is_after_word = last.kind == "name" and first.gap and not symbol(last.text).is_letter
        if last.kind in ENDS_FACTOR and (is_number or first.text == "{" or is_after_word):
            tokens.append(Token("by", "", first.column))
        tokens += item
    return tokens
