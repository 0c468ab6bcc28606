"""XPPAUT's formulas, with its own order of operations.

There `^` goes from the left, a comparison binds as tightly as `^`, `&` as `*`, and `|` as `+`.
"""

import re
from collections.abc import Callable

from fracgui import _limits
from fracgui._errors import LARGEST_FLOAT, InputError, quoted
from fracgui._model.functions import OPERATIONS
from fracgui._model.parser import COMPARISONS
from fracgui._model.tree import ZERO, Node, number

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{NUMBER}|[A-Za-z_]\w*|\*\*|[<>=!]=|\S")
_BINDING = {"+": 1, "-": 1, "|": 1, "*": 2, "/": 2, "&": 2, "^": 4, "**": 4}
_BINDING |= dict.fromkeys(COMPARISONS, 4)
_NEGATION = 3
_SIGNS = {"|": "or", "&": "and", "**": "^"}
_FUNCTIONS = {"heav": "heaviside", "ln": "log", "flr": "floor"} | {
    name: name
    for name in "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt erf abs sign "
    "ceil mod min max".split()
}

Lookup = Callable[[str, list[Node] | None], Node]
"""The meaning of a name, or of a call to one of the file's own functions."""


def xpp_formula(text: str, lookup: Lookup) -> Node:
    parser = _Parser(_TOKEN.findall(text), lookup)
    tree = parser.expression()
    parser.expect("")
    return tree


def _built_in(name: str, args: list[Node]) -> Node | None:
    if name in _FUNCTIONS and len(args) == len(OPERATIONS[_FUNCTIONS[name]].partials):
        return Node(_FUNCTIONS[name], tuple(args))
    match name, args:
        case "delay", [state, lag] if state.op == "name":
            return Node("delay", (state, lag))
        case "not", [test]:
            return Node("==", (test, ZERO))
        case "erfc", [value]:
            return Node("-", (number(1.0), Node("erf", (value,))))
        case "lgamma", [value]:
            return Node("log", (Node("abs", (Node("gamma", (value,)),)),))
    return None


class _Parser:
    def __init__(self, tokens: list[str], lookup: Lookup) -> None:
        self._tokens = ["", *reversed(tokens)]
        self._lookup = lookup
        self._depth = 0

    def expect(self, token: str) -> None:
        found = self._tokens[-1]
        if found.lower() != token:
            raise InputError(f"{quoted(found)} is not understood" if found else "it ends too soon")
        if found:
            self._tokens.pop()

    def expression(self, weakest: int = 1) -> Node:
        self._depth += 1
        _limits.require_within(self._depth, 2 * _limits.NESTING, "levels of nesting")
        left = self._atom(weakest)
        while _BINDING.get(self._tokens[-1], 0) >= weakest:
            sign = self._tokens.pop()
            left = Node(_SIGNS.get(sign, sign), (left, self.expression(_BINDING[sign] + 1)))
        self._depth -= 1
        return left

    def _atom(self, weakest: int) -> Node:
        token = self._tokens[-1]
        if token in ("-", "+"):
            self._tokens.pop()
            operand = self.expression(max(weakest, _NEGATION))
            return Node("neg", (operand,)) if token == "-" else operand
        if re.fullmatch(NUMBER, token):
            return number(min(float(self._tokens.pop()), LARGEST_FLOAT))
        if not re.match("[A-Za-z_]", token):
            return self._bracketed()
        name = self._tokens.pop().lower()
        if name == "if":
            test = self._bracketed()
            self.expect("then")
            if_true = self._bracketed()
            self.expect("else")
            return Node("if", (test, if_true, self._bracketed()))
        if self._tokens[-1] != "(":
            return self._lookup(name, None)
        self._tokens.pop()
        args = [self.expression()]
        while self._tokens[-1] == ",":
            self._tokens.pop()
            args.append(self.expression())
        self.expect(")")
        return _built_in(name, args) or self._lookup(name, args)

    def _bracketed(self) -> Node:
        self.expect("(")
        inside = self.expression()
        self.expect(")")
        return inside
