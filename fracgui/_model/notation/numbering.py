"""The number at the end of an equation, such as (2), (3.1) or (4a)."""

import re

from fracgui._model.functions import operation_named
from fracgui._model.lexer import Token, closed
from fracgui._model.notation.scope import Doubt, Scope
from fracgui._model.symbols import symbol

_EQUATION_NUMBER = re.compile(r"(?:[1-9][0-9]{0,2}|[A-Z])(?:\.?[0-9]{1,2}){0,2}[a-z]?")


def next_number(text: str) -> str:
    if last := re.search("[0-9]+$", text):
        return text[: last.start()] + str(int(last[0]) + 1)
    return text[:-1] + chr(ord(text[-1]) + 1)


def equation_number_at(tokens: list[Token]) -> int | None:
    """Where a last bracket opens, if it could be an equation's number."""
    start = max((i for i, token in enumerate(tokens) if token.kind == "("), default=0)
    if start == 0 or tokens[start].text != "(" or tokens[-2].kind != ")":
        return None
    before = tokens[start - 1]
    text = "".join(token.text for token in tokens[start + 1 : -2])
    is_set_apart = before.kind in (",", ".", ";") or tokens[start].gap > 1
    if not _EQUATION_NUMBER.fullmatch(text) or not re.search("[0-9]", text):
        return None
    if not is_set_apart and (re.search("[A-Za-z]", text) or operation_named(before.text)):
        return None
    ends_formula = before.kind in ("name", "number", ")", "raised", "|", "'", ",", ".", ";")
    is_called = operation_named(before.text) and not symbol(before.text).is_letter
    return start if ends_formula and not is_called else None


def without_equation_number(tokens: list[Token], scope: Scope, doubt: Doubt) -> list[Token]:
    start = equation_number_at(tokens)
    if start is None:
        return tokens
    before = tokens[start - 1]
    gap = tokens[start].gap
    text = "".join(token.text for token in tokens[start + 1 : -2])
    if before.kind in (",", ".", ";"):
        return closed(tokens[:start])
    if before.kind == "name" and (not gap or symbol(before.text + text) in scope.given):
        return tokens  # an index
    is_plain = gap > 1 or (gap and scope.is_numbered)
    if not is_plain and (not gap or ("." in text and not scope.is_pasted)):
        doubt(f"the last ({text}) is read as a factor; if it is an equation number, remove it")
        return tokens
    if not is_plain:
        doubt(f"the last ({text}) is read as an equation number; for a factor write *{text}")
    return closed(tokens[:start])
