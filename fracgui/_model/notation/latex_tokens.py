"""A LaTeX formula as the tokens of the equation language.

As on the page, letters side by side are a product, and `\\mathrm{word}` is one name.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from fracgui import _limits
from fracgui._errors import quoted
from fracgui._model.functions import operation_named
from fracgui._model.lexer import EquationError, Token, closed, scan
from fracgui._model.notation.latex_items import (
    ENDS_FACTOR,
    SIGN_OF,
    Item,
    enclosed,
    joined,
    quotient,
)
from fracgui._model.notation.latex_layout import FONT, FONTS, group_end
from fracgui._model.notation.latex_names import ACCENTS, LETTERS, is_label, script_text
from fracgui._model.symbols import GREEK, SUBSCRIPTS, Symbol, symbol

_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_ENCLOSING = {"lfloor": "floor", "lceil": "ceil", "lvert": "abs", "left": "abs"}
_OPENING = re.compile(r"[(\[]|\\\{|\\lbra(?:ce|ck)|\\(lfloor|lceil|lvert|left(?=\s*\|))")
_CLOSING = re.compile(r"[)\]}]|\\\}|\\r(?:brace|brack|floor|ceil|vert)|\\right\s*\|")
_SPACE = re.compile(r"(?:\s|\\,|[\u200b\u2061\u2062\ufeff]|\\[bB]igg?[lrm]?(?![a-z]))*")
_COMMAND = re.compile(r"\\([A-Za-z]+|.?)")
_NUMBER = re.compile(
    r"[1-9][0-9]{0,2}(?:(?:\\,|\{,\})[0-9]{3})+(?![0-9])"
    r"|(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
)
_WORD = re.compile(rf"(?:{FONT}\s*\{{|\{{\s*\\rm\b)\s*([^\W\d_](?:\w|\\_)*)\s*\}}")
_LETTER = re.compile(rf"[^\W\d_⁰¹²³⁴-⁹](?:[0-9]+(?![.0-9])|[{SUBSCRIPTS}]*)")
_RUN = re.compile(r"[A-Za-z][A-Za-z0-9]{1,40}")
_STEP = re.compile(r"\{\s*[a-z]\s*[-+]\s*\d+\s*\}")


class Names(NamedTuple):
    """What the left sides tell of the names on the right."""

    given: Collection[Symbol] = ()
    labels: Collection[str] = ()  # superscripts that are part of a name
    is_left_side: bool = False  # where a word is one name, and every superscript a label


def latex_tokens(text: str, names: Names) -> list[Token]:
    """The tokens of a formula without its layout, closed by an `end` token."""
    reader = _Reader(text, names)
    tokens = reader.formula()
    if reader.at < len(text):
        raise EquationError("this closes a bracket that was never opened", reader.at + 1)
    return closed(tokens)


class _Reader:
    def __init__(self, text: str, names: Names) -> None:
        self._text = text
        self._names = names
        self._depth = 0
        self.at = 0

    def formula(self) -> list[Token]:
        """Up to the next closing bracket."""
        items: list[Item] = []
        while self._has_more():
            items.append(self._item())
        for i, item in enumerate(items):
            if item[0].kind == "over":
                return quotient(joined(items[:i]), joined(items[i + 1 :]), item[0].column)
        return joined(items)

    def _has_more(self) -> bool:
        self._skip(_SPACE)
        return self.at < len(self._text) and not _CLOSING.match(self._text, self.at)

    def _skip(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self._text, self.at)
        if match:
            self.at = match.end()
        return match

    def _item(self) -> Item:
        self._depth += 1
        if self._depth > _limits.NESTING:
            raise EquationError(f"nesting is past the limit of {_limits.NESTING} levels", self.at)
        is_braced = self._text[self.at] == "{"
        item = self._atom()
        if item[0].kind == "function":
            item = self._applied(item[0]._replace(kind="name"))
        elif item[-1].kind in (*ENDS_FACTOR, "|", "'"):
            item = self._with_scripts(item, is_braced)
        self._depth -= 1
        return item

    def _atom(self) -> Item:
        column = self.at + 1
        if word := self._skip(_WORD):
            return self._word(word[1].replace(r"\_", "_"), column)
        if self._text[self.at] == "{":
            return self._group()
        if opening := self._skip(_OPENING):
            return self._bracket(opening)
        if number := self._skip(_NUMBER):
            return [Token("number", re.sub(r"\\,|\{,\}", "", number[0]), column)]
        if command := self._skip(_COMMAND):
            return self._command(command[1], column)
        word = _RUN.match(self._text, self.at)
        if word and (name := self._name_in(word)):
            self.at += len(name)
            return self._word(name, column)
        if letter := self._skip(_LETTER):
            return [Token("name", letter[0], column)]
        token = scan(" " + self._text[self.at : self.at + 8].replace("#", "?"))[0]
        if token.kind in ("unknown", "comment", "^") and token.text != "**":
            raise EquationError(f"{quoted(self._text[self.at])} has no meaning here", column)
        self.at += len(token.text)
        is_comparison = token.kind == "=" and self._depth > 1
        return [Token("==" if is_comparison else token.kind, token.text, column)]

    def _name_in(self, run: re.Match[str]) -> str:
        """The name that some letters begin with, if it is longer than one letter."""
        word = run[0]
        is_called = re.compile(r"\s*[(\[]").match(self._text, run.end()) and operation_named(word)
        if is_called or self._names.is_left_side or (word in GREEK and len(word) > 2):
            return word
        starts = (word[:n] for n in range(len(word), 1, -1) if not word[n : n + 1].isdigit())
        return next((start for start in starts if symbol(start) in self._names.given), "")

    def _word(self, word: str, column: int) -> Item:
        if word in ("and", "or"):
            return [Token(word, word, column)]
        is_name = symbol(word) in self._names.given or word in GREEK or self._names.is_left_side
        return [
            Token("function" if operation_named(word) and not is_name else "name", word, column)
        ]

    def _group(self) -> Item:
        """Braces do not show, so they make a bracket only where nothing else can be meant."""
        start = self.at
        tokens = self._argument()
        before = self._text[:start].rstrip()[-1:]
        after = self._text[self.at :].lstrip()[:1]
        depth = 0
        signs = set()
        for token in tokens:
            depth += {"(": 1, ")": -1}.get(token.kind, 0)
            if depth == 0:
                signs.add(token.kind)
        if before == "/" or (after == "^" and "^" in signs):
            return enclosed(tokens, start + 1)
        if (
            len(tokens) > 1
            and signs & {"+", "-"}
            and (before not in "+({" or after not in "+-)},.")
        ):
            raise EquationError(
                "braces do not show in LaTeX; write ( ) or leave them out", start + 1
            )
        if not tokens:
            return self._single() if self._has_more() else [Token(",", ",", start + 1)]
        return tokens

    def _bracket(self, opening: re.Match[str]) -> Item:
        column = opening.start() + 1
        if opening[1] == "left":
            self._skip(r"\s*\|")
        inside = self.formula()
        if not self._skip(_CLOSING):
            raise EquationError(f"this {quoted(opening[0])} is never closed", column)
        if opening[1]:
            return [Token("name", _ENCLOSING[opening[1]], column), *enclosed(inside, column)]
        before = self._text[: opening.start()]
        could_be_number = len(inside) <= 2 and inside and inside[0].kind == "number"
        gap = len(before) - len(before.rstrip()) if could_be_number else 0
        if re.search(r"\w\w\}\s*\\,\s*$", before[-30:]):
            gap = 1
        return [Token("(", "(", column, gap), *inside, Token(")", ")", self.at)]

    def _argument(self) -> list[Token]:
        """What a command takes: a group, or one character."""
        if not self._has_more():
            raise EquationError("something should follow here", self.at + 1)
        column = self.at + 1
        if digit := self._skip("[0-9]"):
            return [Token("number", digit[0], column)]
        if letter := self._skip(r"[^\W\d_]"):
            return [Token("name", letter[0], column)]
        if not self._skip(r"\{"):
            return self._item() if self._text.startswith(r"\fra", self.at) else self._single()
        inside = self.formula()
        if not self._skip(r"\}"):
            raise EquationError("this '{' is never closed", column)
        return inside

    def _single(self) -> Item:
        self._depth += 1
        _limits.require_within(self._depth, _limits.NESTING, "levels of nesting")
        atom = self._atom()
        self._depth -= 1
        return atom

    def _command(self, command: str, column: int) -> Item:
        if command == "Delta" and self._skip(r"\s*t(?![\w(])"):
            return [Token("name", "Δt", column)]
        if command in LETTERS:
            digits = self._skip(r"[0-9]+(?![.0-9])")
            return [Token("name", LETTERS[command] + (digits[0] if digits else ""), column)]
        if command in SIGN_OF:
            return [Token(SIGN_OF[command], f"\\{command}", column)]
        if command in _FRACTIONS:
            return quotient(self._argument(), self._argument(), column)
        if command == "sqrt":
            degree = self._single() if self._text.startswith("[", self.at) else None
            root = enclosed(self._argument(), column)
            if degree is None:
                return [Token("name", "sqrt", column), *root]
            power = quotient([Token("number", "1", column)], degree, column)
            return enclosed([*root, Token("^", "^", column), *power], column)
        if operation_named(command):
            return [Token("function", command, column)]
        if command in (*FONTS, "rm", "underbrace", "overbrace", *ACCENTS):
            return self._decorated(command, column)
        if command == "\\":
            raise EquationError("a line holds one equation; paste a block into the window", column)
        raise EquationError(f"the command {quoted(chr(92) + command)} is not understood", column)

    def _decorated(self, command: str, column: int) -> Item:
        if command.startswith(("text", "mbox")) and re.match(r"\s*\{[^{}]*\w\w", self._rest()):
            raise EquationError("these words are no part of a formula", column)
        inside = self._argument()
        if command in ACCENTS:
            if [token.kind for token in inside] != ["name"]:
                raise EquationError("an accent is read only over one name", column)
            subscript = self._script("_")
            tail = f"_{self._part_of_name(subscript)}" if subscript else ""
            return [Token("name", f"{inside[0].text}{tail}_{ACCENTS[command]}", column)]
        if command.endswith("brace"):
            self._script("_" if command == "underbrace" else "^")
        return inside if len(inside) == 1 else enclosed(inside, column)

    def _rest(self) -> str:
        return self._text[self.at : self.at + 200]

    def _script(self, mark: str) -> str:
        """The text of the subscript or superscript that comes next, if one does."""
        if not self._skip(rf"\s*\{mark}\s*"):
            return ""
        start = self.at
        if self._skip(rf"(?:{FONT}\s*)?(?=\{{)"):
            self.at = group_end(self._text, self.at)
        elif not self._skip(r"\w+" if self._names.is_left_side else "[0-9]+"):
            self._skip(r"\\[A-Za-z]+|.?")
        return self._text[start : self.at] or "?"

    def _part_of_name(self, script: str) -> str:
        text = script_text(script)
        if text is None:
            raise EquationError(f"{quoted(script)} cannot be part of a name", self.at)
        return text

    def _with_scripts(self, item: Item, is_braced: bool) -> Item:
        name = item[-1]
        is_name = name.kind == "name"
        subscripts = labels = ""
        after: list[Token] = []
        while True:
            start = self.at
            if is_name and (subscript := self._script("_")):
                if _STEP.fullmatch(subscript):
                    subscripts += "_"
                    after = _Reader(f"({subscript[1:-1]})", Names()).formula() + after
                else:
                    subscripts += f"_{self._part_of_name(subscript)}"
            elif is_name and self._skip(r"\s*(?:['′]|\^\s*(?:\\prime|\{\s*(?:\\prime|')\s*\}))"):
                after.append(Token("'", "'", self.at))
            elif not (superscript := self._script("^")):
                break
            elif is_name and self._is_label(superscript, is_braced):
                labels += f"_{self._part_of_name(superscript)}"
            else:
                self.at = start
                after += self._power()
        return [*item[:-1], name._replace(text=name.text + subscripts + labels), *after]

    def _is_label(self, script: str, is_braced: bool) -> bool:
        if self._names.is_left_side or script_text(script) in (*self._names.labels, "star"):
            return True
        return is_label(script) and not is_braced

    def _power(self) -> list[Token]:
        column = self.at + 1
        self._skip(r"\s*\^\s*")
        if number := self._skip(r"-?[0-9]+(?:\.[0-9]+)?"):
            exponent = [token._replace(column=column) for token in scan(number[0])]
        else:
            exponent = self._argument()
        return [Token("^", "^", column), *enclosed(exponent, column)]

    def _applied(self, function: Token) -> Item:
        """`\\sin(x)`, `\\sin^2 x`, `\\log_{10} x` or `\\cos 2\\pi t`."""
        column = function.column
        if base := self._script("_"):
            function = function._replace(text=function.text + self._part_of_name(base))
        power = self._power() if re.match(r"\s*\^", self._rest()) else []
        if not operation_named(function.text) or any(token.kind == "-" for token in power):
            raise EquationError("this function is not understood; write log(x) or asin(x)", column)
        if not self._has_more():
            return [function]
        if _OPENING.match(self._text, self.at):
            return [function, *self._single(), *power]
        if self._text[self.at] == "{":
            inside = self._argument()
            is_list = any(token.kind == "," for token in inside) and inside[0].text == "("
            return [function, *(inside if is_list else enclosed(inside, column)), *power]
        factors = [self._item()]
        while self._has_more() and re.match(r"[\w(]|\\(?!cdot|times|sin|cos|exp)", self._rest()):
            factors.append(self._item())
        tokens = joined(factors)
        words = [token.text for token in tokens]
        if len(factors) > 1 and words[-1] != "t" and words[1:] != ["(", "t", ")"]:
            raise EquationError(f"write {function.text}(…) with brackets", column)
        return [function, *enclosed(tokens, column), *power]
