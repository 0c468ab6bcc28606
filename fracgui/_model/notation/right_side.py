"""The habits of papers and programs on a right side, put into the equation language.

Tokens go in and tokens come out. Where there are two readings, `doubt` is told of both.
"""

import re
from collections.abc import Iterator

from fracgui._model.functions import CODE_NAMES, MODULES, operation_named
from fracgui._model.lexer import EquationError, Token
from fracgui._model.notation.glued import glued_products
from fracgui._model.notation.left_side import DERIVATIVES, LeftSide
from fracgui._model.notation.numbering import without_equation_number
from fracgui._model.notation.scope import Doubt, Scope, argument_at
from fracgui._model.symbols import Symbol, symbol

_RECORDS = re.compile(r"(?<![\w.])(?:self|[pP]|[pP]ar(?:s|a|ms?|ams?|ameters)?)\.(?=[^\W\d_])")
_KEYS = re.compile(r"""\b[A-Za-z]\w*\[(['"])([^\W\d_]\w*)\1\]""")
_MODULE = re.compile(rf"(?<![\w.])(?:(?:{'|'.join(MODULES)})\.)+(?=[a-z])")
_BY = Token("by", "", 1)


def without_prefixes(text: str) -> str:
    """`np.exp`, `p.beta` and `p["beta"]` as `exp` and `beta`, in the same columns."""
    text = re.sub(r"\b(?:np|numpy|math)\.e\b", lambda match: "exp(1)".rjust(len(match[0])), text)
    text = _KEYS.sub(lambda match: match[2].rjust(len(match[0])), text)
    if "*" in text or not re.search(r"\b[pP]\.", text):  # papers without stars write p.S for p*S
        text = _RECORDS.sub(lambda match: " " * len(match[0]), text)
    return _MODULE.sub(lambda match: " " * len(match[0]), text)


def _as_factor(rest: list[Token]) -> list[Token]:
    """What follows an argument that has been taken away is no argument."""
    return [_BY._replace(column=rest[0].column), *rest] if rest[0].kind == "(" else rest


def _text_of(tokens: list[Token]) -> str:
    return "".join(f" {each.kind} " if each.kind in ("+", "-") else each.text for each in tokens)


def _term_around(tokens: list[Token], place: int) -> Iterator[int]:
    """The places of the product that holds `place`, within its own brackets."""
    for direction, opening in ((1, "("), (-1, ")")):
        depth = 0
        for i in range(place, len(tokens) if direction > 0 else -1, direction):
            kind = tokens[i].kind
            if kind in ("(", ")"):
                depth += 1 if kind == opening else -1
            if depth < 0 or (depth == 0 and kind in ("+", "-", ",")):
                break
            yield i


class RightSide:
    """Reads what follows each name: an index, a time, a prime or a factor."""

    def __init__(
        self, source: str, is_latex: bool, left: LeftSide, scope: Scope, doubt: Doubt
    ) -> None:
        self._source = source
        self._is_printed = is_latex or scope.is_pasted
        self._left = left
        self._scope = scope
        self._doubt = doubt
        self.is_shifted = False  # whether it has the x(t − 1 + α) of a difference equation
        self.delayed: set[Symbol] = set()  # the parameters that it takes at an earlier time
        self._tokens: list[Token] = []

    def read(self, tokens: list[Token]) -> list[Token]:
        waiting = self._tokens = without_equation_number(tokens, self._scope, self._doubt)
        done: list[Token] = []
        while waiting:
            token = waiting[0]
            waiting = waiting[1:]
            if token.kind == "name" and self._is_rate_gamma(token, waiting):
                self._doubt("gamma(…) is read as a product with gamma; for the function write Γ(…)")
                done += [token, _BY]
            elif token.kind == "name" and not self._is_call(token, waiting[0]):
                names, waiting = self._name(token, waiting)
                done += names
            else:
                done.append(token)
        return done

    def _is_rate_gamma(self, token: Token, rest: list[Token]) -> bool:
        if not (self._scope.is_pasted and token.text == "gamma" and rest[0].kind == "("):
            return False
        is_quantity = symbol("gamma") in self._scope.bare or symbol("gamma") in self._scope.given
        return is_quantity and not self._is_clock(rest[1])

    def _is_call(self, token: Token, following: Token) -> bool:
        name = symbol(token.text)
        is_own = name in self._scope.given and (name.is_letter or token.text in CODE_NAMES)
        return following.kind == "(" and bool(operation_named(token.text)) and not is_own

    def _name(self, token: Token, rest: list[Token]) -> tuple[list[Token], list[Token]]:
        """The tokens that a name stands for, and those that are left after it."""
        scope = self._scope
        rest = self._with_power_last(token, rest)
        inside = argument_at(rest, 0)
        if token.text.endswith("_") and inside and symbol(token.text) not in scope.given:
            if self._is_clock(inside[0]):
                token = token._replace(text=token.text[:-1])
            elif len(inside) == 1 and inside[0].text.isalnum():
                return self._name(token._replace(text=token.text + inside[0].text), rest[3:])
        is_primed = rest[0].kind == "'" and not rest[0].gap and "_prime" not in token.text
        if is_primed and not scope.is_state(token.text):
            return self._name(token._replace(text=f"{token.text}_prime"), rest[1:])
        if self._is_clock(token):
            return [token._replace(text="t")], rest
        stem, _, step = token.text.replace("{", "").rstrip("}").rpartition("_")
        is_stepped = symbol(step) in scope.clocks and symbol(token.text) not in scope.given
        if is_stepped and self._left.is_next and symbol(stem) in scope.given:
            token = token._replace(text=stem)
        if inside is None:
            return [token], rest
        after = rest[len(inside) + 2 :]
        if len(inside) == 1 and inside[0].text.isdecimal():
            return self._indexed(token, inside[0].text, rest)
        if self._is_declared(token, inside):
            return [token], _as_factor(after)
        if self._is_clock(inside[0]) or self._without_shift(inside) is not None:
            return self._timed(token, inside, rest)
        if self._could_be_time(inside):
            return self._product(token, inside, rest)
        is_word = len(inside) == 1 and inside[0].kind == "name"
        if is_word and not rest[0].gap and not operation_named(token.text):
            self._doubt(
                f"{token.text}({inside[0].text}) is read as the product "
                f"{token.text}*{inside[0].text}, and not as a function of {inside[0].text}"
            )
        return [token], rest

    def _with_power_last(self, token: Token, rest: list[Token]) -> list[Token]:
        """`I²(t)` as `I(t)²`."""
        if rest[0].kind not in ("^", "raised"):
            return rest
        end = 1 if rest[0].kind == "raised" else 2
        if rest[0].kind == "^" and (exponent := argument_at(rest, 1)):
            end = len(exponent) + 3
        inside = argument_at(rest, end)
        is_given = symbol(token.text) in self._scope.given
        if not inside or not self._is_clock(inside[0]) or rest[end].text != "(":
            return rest
        if symbol(rest[end - 1].text) in self._scope.given:
            return rest  # x^a(t), where a is what depends on time
        is_plain = len(inside) == 1 or self._without_shift(inside) is not None
        if (self._is_printed and (is_given or len(inside) == 1)) or (is_given and is_plain):
            after = end + len(inside) + 2
            return [*rest[end:after], *rest[:end], *rest[after:]]
        if is_given and not rest[end].gap:
            self._doubt(
                f"the power of {token.text} is read as multiplying (t…); "
                f"for {token.text} at that time, put the power after the bracket"
            )
        return rest

    def _is_clock(self, token: Token) -> bool:
        return token.kind == "name" and symbol(token.text) in self._scope.clocks

    def _could_be_time(self, inside: list[Token]) -> bool:
        """As `2t` and `(t − 5)/2` could, but not `1 + a cos(t)` or `N − S(t)`."""
        i = 0
        while i < len(inside) and not self._is_clock(inside[i]):
            takes_argument = inside[i].kind in ("name", "raised")
            argument = argument_at(inside, i + 1) if takes_argument else None
            i += len(argument) + 3 if argument else 1
        return i < len(inside)

    def _product(
        self, token: Token, inside: list[Token], rest: list[Token]
    ) -> tuple[list[Token], list[Token]]:
        """A name times a bracket that could have been its argument."""
        name = token.text
        if name not in ("t", "pi", "π") and not operation_named(name):
            bracket = _text_of(inside)
            self._doubt(
                f"{name}({bracket}) is read as the product {name}*({bracket}), "
                f"and not as {name} at that time; if the product is meant, write the *"
            )
        return [token], [rest[0]._replace(gap=1), *rest[1:]]

    def _timed_parameter(
        self, token: Token, inside: list[Token], rest: list[Token]
    ) -> tuple[list[Token], list[Token]]:
        """`k(t − t0)` is a product, but `u(t − τ)` is a delay if the model shows it to be one."""
        scope = self._scope
        name = symbol(token.text)
        is_lag = inside[1].kind == "-" and (scope.is_pasted or not rest[0].gap)
        is_control = name in scope.controls or (scope.is_pasted and name.base == "u")
        if not (is_lag and (is_control or self._multiplies_delay(token, inside))):
            return self._product(token, inside, rest)
        if not (is_control or scope.is_pasted):  # a paste is read again, as typed text
            bracket = _text_of(inside)
            self._doubt(
                f"{token.text}({bracket}) is read as {token.text}, which is delayed only as a "
                f"control; for a product write {token.text}*({bracket})"
            )
        self.delayed.add(name)
        return [token], [rest[0]._replace(gap=0), *rest[1:]]

    def _multiplies_delay(self, token: Token, inside: list[Token]) -> bool:
        """Whether the term of `token` has a state or a definition before the same bracket."""
        tokens = self._tokens
        place = next(i for i, each in enumerate(tokens) if each.column >= token.column)
        return any(
            symbol(tokens[i].text) in self._scope.given
            and _text_of(argument_at(tokens, i + 1) or []) == _text_of(inside)
            for i in _term_around(tokens, place)
        )

    def _indexed(
        self, token: Token, index: str, rest: list[Token]
    ) -> tuple[list[Token], list[Token]]:
        scope = self._scope
        name = symbol(token.text)
        joined = f"{token.text}_{index}" if token.text[-1].isdigit() else token.text + index
        is_vector = name not in scope.bare and name not in scope.given and not rest[0].gap
        if symbol(joined) in scope.given or (is_vector and name not in (("t", ""), ("pi", ""))):
            scope.indexed[joined] = token.text
            return [token._replace(text=joined)], _as_factor(rest[3:])
        if not rest[0].gap and not operation_named(token.text):
            other = "an initial value" if index == "0" and name in scope.given else "an index"
            self._doubt(f"{token.text}({index}) is read as {token.text}*{index}, not as {other}")
        return [token], rest

    def _is_declared(self, token: Token, inside: list[Token]) -> bool:
        """Whether this is the `f(S, I)` of a line `f(S, I) = …`."""
        left = self._scope.given.get(symbol(token.text))
        if left is None or left.is_state or {*map(symbol, left.arguments)} <= self._scope.clocks:
            return False
        words = re.sub(r"\(t\)", "", "".join(each.text for each in inside)).split(",")
        if [*map(symbol, words)] != [*map(symbol, left.arguments)]:
            usual = f"{token.text}({', '.join(left.arguments)})"
            raise EquationError(f"{token.text} can be used only as {usual}", token.column)
        return True

    def _timed(
        self, token: Token, inside: list[Token], rest: list[Token]
    ) -> tuple[list[Token], list[Token]]:
        scope = self._scope
        opening = rest[0]
        closing, *after = rest[len(inside) + 1 :]
        after = _as_factor(after)
        names = self._unglued(token)
        name = names[-1].text
        left = scope.given.get(symbol(name))
        unshifted = self._without_shift(inside)
        if left is None:
            is_typed = not opening.gap and self._source[inside[0].column - 1 :][:1] == "t"
            if len(inside) > 1:
                return self._timed_parameter(token, inside, rest)
            if name in ("t", "pi") or (is_typed and not scope.is_pasted):
                return [token], rest
            if scope.is_pasted:
                self._doubt(f"no line defines {name}(t), so {name} is taken to be constant")
                return [token], after
            self._doubt(f"{name}(t) is read as {name}*t; for a function of time, define {name}")
            return [token], [opening._replace(gap=1), *rest[1:]]
        if unshifted is not None:
            self.is_shifted = True
            inside = unshifted
        is_plain = len(inside) == 1 and (left.is_state or left.arguments)
        if opening.gap and unshifted is None and not is_plain and not scope.is_pasted:
            self._doubt(
                f"{name} (t…) is read as a product; for {name} at that time, leave out the space"
            )
            return [token], rest
        if len(inside) == 1:
            return names, after
        return names, [opening._replace(gap=0), *inside, closing, *after]

    def _unglued(self, token: Token) -> list[Token]:
        """`βS(t)` can only be β times S(t)."""
        if symbol(token.text) in self._scope.given:
            return [token]
        given = [left.name for left in self._scope.given.values()]
        factors = glued_products([token.text], given).get(token.text)
        if not factors or symbol(factors[-1]) not in self._scope.given:
            return [token]
        return [token._replace(text=factor) for factor in factors]

    def _without_shift(self, inside: list[Token]) -> list[Token] | None:
        """A time without the `− 1 + α` that places a fractional difference on its grid."""
        if self._left.operators and set(self._left.operators) <= set(DERIVATIVES):
            return None
        signed = [Token("+", "+", 0), *inside]
        if len(signed) % 2 or any(sign.kind not in ("+", "-") for sign in signed[::2]):
            return None
        terms = list(zip(signed[::2], signed[1::2], strict=True))
        clock = [term for term in terms if term[0].kind == "+" and self._is_clock(term[1])]
        one = [term for term in terms if (term[0].kind, term[1].text) == ("-", "1")]
        order = [term for term in terms if term[0].kind == "+" and self._is_order(term[1])]
        if not (clock and one and order):
            return None
        lag = [
            token for term in terms if term not in (clock[0], one[0], order[0]) for token in term
        ]
        return [clock[0][1], *lag]

    def _is_order(self, token: Token) -> bool:
        stated = {symbol(left.order) for left in self._scope.given.values() if left.order}
        if stated:
            return symbol(token.text) in stated
        base = symbol(token.text).base
        return base in ("alpha", "gamma", "nu", "upsilon", "theta", "q", "v")
