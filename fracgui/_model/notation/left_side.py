"""The left side of a line: the name that it gives, and any operator and order on that name."""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

from fracgui._errors import InputError, quoted
from fracgui._model.lexer import EquationError, Token, tokenize
from fracgui._model.notation.latex_layout import BRACED, FONT, FONTS, group_end
from fracgui._model.notation.latex_names import ACCENTS, script_text
from fracgui._model.notation.latex_tokens import Names, latex_tokens
from fracgui._model.notation.writing import written
from fracgui._model.parser import parse_tokens
from fracgui._model.symbols import SUBSCRIPTS

DERIVATIVES = ("derivative", "caputo-fabrizio", "atangana-baleanu")
DIFFERENCE = ("difference",)
ORDINARY = DERIVATIVES + DIFFERENCE  # dS/dt stands for whichever operator the project has
_MARKED = {
    "": DERIVATIVES,
    **dict.fromkeys(("C", "LC", "FFP"), DERIVATIVES[:1]),
    **dict.fromkeys(("CF", "CFC", "FFE"), DERIVATIVES[1:2]),
    **dict.fromkeys(("ABC", "AB", "FFM"), DERIVATIVES[2:]),
}
_LONGEST_OPERATOR = 300
_PRIME_FIRST = re.compile(rf"(['′’]+)(_\{{\w+\}}|_[a-z0-9]+|_[A-Z]|[0-9{SUBSCRIPTS}]+)")
_ROUND = r"[(\[](?:[^()\[\]]|\([^()]*+\))*+[)\]]"
_LATEX_SCRIPT = rf"(?:{BRACED}|{_ROUND}|[0-9.]++|{FONT}\s*{BRACED}|\\[A-Za-z]++|\S)"
_PLAIN_SCRIPT = (
    rf"(?:[0-9.]++[eE][-+−][0-9]++|[\w.]++(?:\{{\w+\}}|\(t\))?(?=\s|\^|$)|{_LATEX_SCRIPT})"
)
_STATE = r"(?P<state>(?:[(\[]\s*)?(?:[^\W\d_]|\\).*?)"
_CLOCK = r"d\s*(?P<clock>[^\W\d_]|\\[a-z]+)"
_FLATTENED = re.compile(  # from a PDF, where scripts have come down to the line
    rf"(?P<before>[^DΔ]{{0,12}})(?P<sign>[DΔ])\s*t?\s*(?P<order>[α-ω]\d?|q\d?(?=[\sA-Z])|0\.\d+)"
    rf"\s*(?:0?,?t\s+|0\+?\s*)?{_STATE}"
)


class UnknownOperator(EquationError):
    """A left side that is well formed, for a derivative that there is no solver for."""


class LeftSide(NamedTuple):
    name: str
    is_state: bool = False
    arguments: tuple[str, ...] = ()  # as in S(t), S(0) and f(S, I)
    operators: tuple[str, ...] = ()  # those that the notation can mean, the usual one first
    order: str = ""
    dimension: str = ""  # the fractal one
    is_next: bool = False  # x(n + 1), so the right side is the next value and not the change
    labels: tuple[str, ...] = ()  # superscripts within the name


class _Forms(NamedTuple):
    leibniz: tuple[re.Pattern[str], ...]
    operator: re.Pattern[str]
    script: re.Pattern[str]


def _forms(script: str) -> _Forms:
    above = rf"d\s*(?:\^\s*(?P<order>{script}))?\s*"
    below = rf"/\s*\(?\s*{_CLOCK}\s*(?:\^\s*(?P<below>{script}))?\s*\)?"
    leibniz = (
        rf"{above}{_STATE}\s*{below}",
        rf"\({above}{_STATE}\)\s*{below}",
        rf"\(?{above}{below}\s*{_STATE}",
    )
    scripts = rf"(?P<scripts>(?:\s*[_^]\s*{script}){{0,2}})"
    return _Forms(
        tuple(map(re.compile, leibniz)),
        re.compile(rf"(?P<before>[^DΔ]{{0,60}})(?P<sign>[DΔ]){scripts}\s*{_STATE}"),
        re.compile(rf"\s*([_^])\s*({script})"),
    )


_LATEX_FORMS = _forms(_LATEX_SCRIPT)
_PLAIN_FORMS = _forms(_PLAIN_SCRIPT)


def with_primes_last(text: str) -> str:
    """`β′₁` as `β₁′`."""
    return _PRIME_FIRST.sub(r"\2\1", text)


def read_left_side(text: str, is_latex: bool, is_pasted: bool = False) -> LeftSide:
    column = len(text) - len(text.lstrip()) + 1
    try:
        left = _left_side(text, is_latex, is_pasted)
    except UnknownOperator as error:
        raise UnknownOperator(error.cause, column) from None
    except EquationError:
        left = None
    if left is None:
        raise EquationError("the left side should be X', dX/dt or a name to define", column)
    return left


def _left_side(text: str, is_latex: bool, is_pasted: bool) -> LeftSide | None:
    text = _simplified_latex(text) if is_latex else _simplified(with_primes_last(text))
    text = re.sub(r"^\((.*[DΔ].*)\)\s*(\(\w\))$", r"\1\2", text)  # (D f)(t)
    named = None
    with suppress(InputError):
        named = _named(text, is_latex)
    if len(text) > _LONGEST_OPERATOR:
        return named
    forms = _LATEX_FORMS if is_latex else _PLAIN_FORMS
    for form in forms.leibniz:
        if match := form.fullmatch(text):
            return _leibniz(match, is_latex)
    if (is_pasted or not named) and not is_latex and (match := _FLATTENED.fullmatch(text)):
        with suppress(EquationError):
            return _operated(match, match["order"], is_latex) or named
    if named and named.is_state and not is_latex:
        return named
    if (match := forms.operator.fullmatch(text)) and text.replace(" ", "") != "Δt":
        raised = [script for mark, script in forms.script.findall(match["scripts"]) if mark == "^"]
        if raised or (match["sign"] == "Δ" and not match["before"] and not match["scripts"]):
            with_order = _operated(match, raised[0] if raised else "", is_latex)
            return with_order or named
    return named


def _simplified(text: str) -> str:
    """Raised characters as `^{…}`, and one spelling of each sign."""
    parts = []
    for character in text.strip():
        kind, _, code = unicodedata.decomposition(character).partition(" ")
        is_raised = kind == "<super>" and " " not in code and character not in "ªº"
        parts.append(f"^{{{chr(int(code, 16))}}}" if is_raised else character)
    text = "".join(parts).replace("}^{", "") if len(parts) < len("".join(parts)) else text.strip()
    text = re.sub(r"\*\*|\.\^", "^", text).replace("ₜ^", "_t^").replace("./", "/")
    text = re.sub(r"[\u200b\u2061\u2062\ufeff〖〗]", " ", text).replace("″", "''")
    text = re.sub(r"^(\w)\s*[\u0307˙](\w*)|^˙\s*(\w+)", r"\1\2\3'", text)
    if len(text) == 1 and unicodedata.normalize("NFD", text).endswith("\u0307"):
        text = unicodedata.normalize("NFD", text)
    return text.translate(str.maketrans("∆∂ɑ÷∕⁄", "Δdα///")).strip()


def _simplified_latex(text: str) -> str:
    """A fraction as `a/b` and a dot as a prime, without the braces that do nothing."""
    text = re.sub(rf"(?:{FONT}|\\rm)\s*(?:\{{\s*([dD])\s*\}}|([dD]))", r" \1\2 ", text)
    text = re.sub(r"\\(?:partial|dd|diff|ud|rd)(?![A-Za-z])|∂", " d ", text).replace(r"\,", " ")
    text = re.sub(r"\\(?:var)?Delta(?![A-Za-z])|∆", "Δ", text).replace(r"\over ", "/")
    text = re.sub(rf"\\prescript\s*({BRACED})\s*({BRACED})", r"^\1_\2", text[:1000])
    text = re.sub(r"\\[do]d?v\s*\{(.*)\}\s*\{t\}", r"d \1/dt", text)
    if fraction := re.search(r"\\[dt]?frac\s*(?=\{)", text):
        end = group_end(text, fraction.end())
        text = f"{text[: fraction.start()]}{text[fraction.end() : end]}/{text[end:]}"
    primes = ""
    if dot := re.search(r"\\(d?)dot(?![A-Za-z])", text):
        text = text[: dot.start()] + text[dot.end() :]
        primes = "''" if dot[1] else "'"
    needed = rf"(?:[_^]|\\(?:{'|'.join((*FONTS, *ACCENTS))}))\s*{BRACED}|\{{\s*\\rm\b[^{{}}]*\}}"
    text = re.sub(rf"({needed})|[{{}}]", lambda match: match[1] or " ", text).strip()
    return re.sub(r"(\s*\([^()]*\))?$", rf"{primes}\1", text, count=1)


def _tokens(text: str, is_latex: bool) -> list[Token]:
    return latex_tokens(text, Names(is_left_side=True)) if is_latex else tokenize(text)


def _named(text: str, is_latex: bool) -> LeftSide | None:
    """A name, with any primes and arguments."""
    tokens = _tokens(text, is_latex)[:-1]
    if len(tokens) > 2 and tokens[0].kind == "(" and tokens[-1].kind == ")":
        tokens = tokens[1:-1]
    letters = {"name": "a", "number": "0"}
    shape = "".join(letters.get(token.kind, token.kind) for token in tokens)
    match = re.fullmatch(r"a('{0,2})(?:\((a\+0|[a0](?:,[a0])*)\))?('?)", shape)
    if match is None:
        return None
    name = tokens[0].text
    inside = [token.text for token in tokens[match.start(2) : match.end(2)]] if match[2] else []
    raised = re.findall(rf"\^\s*({_LATEX_SCRIPT})", text) if is_latex else []
    labels = tuple(filter(None, map(script_text, raised)))
    primes = match[1] + match[3]
    if match[2] == "a+0":
        if inside[2] != "1" or primes:
            return None
        name = name.removesuffix("_")
        return LeftSide(name, True, (inside[0],), DIFFERENCE, "", "", True, labels)
    if name.endswith("_") and len(inside) == 1 and inside != ["t"]:  # Word's S_(h)
        name += inside.pop()
    arguments = tuple(inside[::2])
    if not primes:
        return LeftSide(name, False, arguments, labels=labels)
    operators = ORDINARY if is_latex or arguments == ("t",) else ()
    return LeftSide(name, True, arguments, operators, "2" if primes == "''" else "", labels=labels)


def _state(match: re.Match[str], is_latex: bool) -> LeftSide | None:
    state = _named(match["state"], is_latex)
    return None if state is None or state.is_state else state._replace(is_state=True)


def _leibniz(match: re.Match[str], is_latex: bool) -> LeftSide | None:
    state = _state(match, is_latex)
    if state is None or (match["below"] and not match["order"]):
        return None
    if match["clock"] != "t":
        state = state._replace(arguments=(*state.arguments, match["clock"].lstrip("\\"))[:1])
    if not match["order"]:
        return state._replace(operators=ORDINARY)
    return state._replace(operators=DERIVATIVES, order=_orders(match["order"], is_latex)[0])


def _operated(match: re.Match[str], order: str, is_latex: bool) -> LeftSide | None:
    """`{}^{C}_{0}D_t^{α} S` and its kin."""
    before = re.sub(rf"_\s*{_LATEX_SCRIPT}|{FONT}|\\rm|[\s^(){{}}0]", "", match["before"])
    state = _state(match, is_latex)
    if state is None or not re.fullmatch(r"[A-Z]*|c", before):
        return None
    is_difference = match["sign"] == "Δ"
    if before.upper() not in (("", "C") if is_difference else _MARKED):
        raise UnknownOperator(
            f"the operator marked {quoted(before)} is not offered; there are C, CF and ABC", 1
        )
    operators = DIFFERENCE if is_difference else _MARKED[before.upper()]
    order, dimension = _orders(order, is_latex)
    return state._replace(operators=operators, order=order, dimension=dimension)


def _orders(script: str, is_latex: bool) -> tuple[str, str]:
    """The order and the fractal dimension in a superscript, in the equation language."""
    if script[:1] in ("{", "(", "["):
        script = script[1:-1]
    first, second = (*re.split(r",(?![^()]*\))", script), "")[:2]
    return _order(first, is_latex), _order(second, is_latex)


def _order(text: str, is_latex: bool) -> str:
    text = re.sub(r"^([^-+*/()]+?)\s*\(\s*[tn]\s*\)\s*$|^(\w+)_t$", r"\1\2", text.strip())
    try:
        tokens = latex_tokens(text, Names()) if is_latex else tokenize(text)
        return written(parse_tokens(tokens, ()))
    except InputError:
        return text
