"""Text that is read one way, and could have been meant another."""

import re
from collections.abc import Collection, Iterator

from fracgui._model.functions import ALIASES
from fracgui._model.lexer import Token
from fracgui._model.notation.scope import argument_at
from fracgui._model.symbols import GREEK, Symbol, symbol

_VARIANTS = re.compile("^(?:[ϕϵϑϱϰ]|varphi|varepsilon)")


def doubts_in(tokens: list[Token], names: Collection[Symbol]) -> Iterator[str]:
    """Of one right side. `names` are those that the model uses as quantities."""
    for i, token in enumerate(tokens[:-1]):
        text = token.text
        following = tokens[i + 1]
        if token.kind == "number" and "e" in text.lower():
            yield from _exponent_doubts(text, names, *re.split("([eE])", text))
        is_gamma = ALIASES.get(text, text) == "gamma" and following.kind == "("
        if is_gamma and (symbol(text) in names or following.text == "["):
            yield f"{text}(…) is read as the Γ function; for a product with {text} write {text}*(…)"
        elif is_gamma and text == "gamma" and _could_be_rate(tokens, i):
            yield (
                "gamma(…) is read as the Γ function; for a product with a rate write gamma*(…), "
                "and for the function Gamma(…)"
            )
        is_factor = token.kind in (")", "number", "raised")
        if is_factor and [each.text for each in tokens[i + 1 : i + 4]] == ["(", "t", ")"]:
            yield "a (t) is read as the factor t; if it only says that time passes, remove it"
        is_quotient = [each.text for each in tokens[i + 1 : i + 3]] == ["/", "dt"]
        if is_quotient and text.startswith("d") and symbol(text[1:]) in names:
            yield f"{text}/dt is read as a quotient of two parameters, and not as a derivative"


def _could_be_rate(tokens: list[Token], place: int) -> bool:
    """The Γ of a formula mostly takes a number, divides, or is divided by another Γ."""
    inside = argument_at(tokens, place + 1) or []
    following = [each.text for each in tokens[place + len(inside) + 3 :][:3]]
    is_divisor = place > 0 and tokens[place - 1].kind == "/"
    has_name = any(each.kind == "name" for each in inside)
    return has_name and not is_divisor and following != ["/", "gamma", "("]


def _exponent_doubts(
    text: str, names: Collection[Symbol], mantissa: str, letter: str, exponent: str
) -> Iterator[str]:
    name = letter + exponent if exponent.isdigit() else letter
    if symbol(name) in names and mantissa != "1":
        value = float(text.replace("−", "-"))
        product = f"{mantissa}*{letter}{exponent}"
        yield f"{text} is read as the number {value:g}; for a product with {name} write {product}"


def spelled_words(text: str, names: Collection[Symbol]) -> Iterator[str]:
    """Words in LaTeX, which it sets as products of their letters."""
    text = re.sub(r"\\[A-Za-z]+(?:\s*\{[\w\\]*\})?|[_^]\s*\{[^{}]*\}", " ", text)
    for word in re.findall(r"(?<![A-Za-z])[A-Za-z][a-z]{3,}(?![A-Za-z(])", text):
        if symbol(word) not in names and word not in GREEK:
            yield f"{word} is read as {'*'.join(word)}; for one name write \\mathrm{{{word}}}"


def merged_letters(names: Collection[str]) -> Iterator[str]:
    """Letters such as ϕ and φ, which are one name here and may be two in a paper."""
    usual = {symbol(name): name for name in names if not _VARIANTS.match(name)}
    for name in names:
        if _VARIANTS.match(name) and (other := usual.get(symbol(name))):
            yield f"{name} and {other} are read as one name; if they are two, rename one"
