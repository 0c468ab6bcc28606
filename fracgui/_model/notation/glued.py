"""Products that were run together into one name, such as `βSI` and `β_hS_hI_v`."""

import re
from collections.abc import Collection, Iterable, Mapping

from fracgui._model.functions import operation_named
from fracgui._model.lexer import plain_letters, scan, without_comment
from fracgui._model.notation.latex_layout import is_latex
from fracgui._model.symbols import GREEK, SUBSCRIPTS, symbol

_LONGEST = 40
_GREEK = "α-ωΑ-Ωµϕϵϑϱ"
_SPELLED = "|".join(GREEK)
_FACTOR = re.compile(
    rf"(?:{_SPELLED}|[^\W\d_{SUBSCRIPTS}])"
    rf"(?:_?[0-9]+|[{SUBSCRIPTS}]+|_\{{\w+\}}|_(?P<lowered>[^\W\d_]{{1,2}})|(?P<flat>[a-z]))?"
)
_ATTACHED = re.compile(r"(?:\([t𝑡][^()]*\))?(?:[²³]|\^[\w.]+|\^\([^()]*\))?")  # to the last factor
# A split is as likely as its factors are familiar.
_GIVEN_COST = 2
_SEEN_COST = 3
_NEW_COST = 5


def glued_products(names: Collection[str], given: Iterable[str]) -> dict[str, list[str]]:
    """The factors of those `names` that look like products. `given` are states and definitions."""
    splitter = _Splitter(names, given)
    found = {name: splitter.factors(name) for name in names}
    return {name: factors for name, factors in found.items() if factors}


def product_hints(products: Mapping[str, list[str]]) -> list[str]:
    return [
        f"{name} is read as one parameter; for a product write {'*'.join(factors)}"
        for name, factors in products.items()
    ]


def with_products_split(text: str, products: Mapping[str, list[str]]) -> str:
    """A plain line with signs between the factors of each of `products` on its right side."""
    tokens = [] if is_latex(without_comment(text)) else scan(plain_letters(text))
    kinds = [token.kind for token in tokens]
    first = kinds.index("=") if "=" in kinds else len(tokens)
    for i in range(len(tokens) - 1, first, -1):
        if factors := products.get(tokens[i].text):
            start = tokens[i].column - 1
            end = start + len(tokens[i].text)
            product = "*".join(factors)
            is_exponential = kinds[i - 1] == "^" and tokens[i - 2].text == "e"
            if kinds[i - 1] in ("/", "√") or is_exponential:
                attached = _ATTACHED.match(text, end)
                product = f"({product}{attached[0] if attached else ''})"
                end = attached.end() if attached else end
            elif operation_named(factors[-1]) and text[end:].lstrip().startswith("("):
                product += "*"
            text = text[:start] + product + text[end:]
    return text


class _Splitter:
    def __init__(self, names: Iterable[str], given: Iterable[str]) -> None:
        given = list(given)
        self._given = set(map(symbol, given))
        self._seen = {symbol(name) for name in names if _is_one_letter(name)}
        self._subscripts = {name.subscript for name in self._given}
        self._flat = {name[1] for name in given if re.fullmatch("[A-Z][a-z]", name)}  # Sh for S_h

    def factors(self, name: str) -> list[str] | None:
        is_word = name.rstrip("0123456789_") in (*GREEK, "varphi", "varepsilon", "Δt")
        if is_word or operation_named(name) or len(name) > _LONGEST or symbol(name) in self._given:
            return None
        best: dict[int, tuple[int, list[str]]] = {0: (0, [])}
        for end in range(1, len(name) + 1):
            splits = [
                (so_far + cost, [*factors, name[start:end]])
                for start, (so_far, factors) in best.items()
                if (start, end) != (0, len(name)) and (cost := self._cost(name, start, end))
            ]
            if splits:
                best[end] = min(splits)
        _, factors = best.get(len(name), (0, []))
        return factors if self._is_likely(name, factors) else None

    def _cost(self, name: str, start: int, end: int) -> int | None:
        factor = name[start:end]
        if symbol(factor) in self._given and not factor.endswith("_"):
            return _GIVEN_COST
        match = _FACTOR.fullmatch(factor)
        if match is None or (match["flat"] and match["flat"] not in self._flat):
            return None
        if symbol(factor) in self._seen:
            return _SEEN_COST
        lowered = match["lowered"]
        ends_clearly = lowered and lowered.islower() and not re.match("[a-z]", name[end:])
        if lowered and not (lowered in self._subscripts or (ends_clearly and lowered.isascii())):
            return None
        return _NEW_COST

    def _is_likely(self, name: str, factors: list[str]) -> bool:
        """A word in Latin letters is a product only if little of it is new."""
        given = [factor for factor in factors if symbol(factor) in self._given]
        if greek := re.findall(f"[{_GREEK}]", name):
            has_several = bool(given) or len(greek) > 1 or name.count("_") > 1
            has_word = re.search("[a-z]{4}", name)
            return bool(factors) and not has_word and has_several
        new = [f for f in factors if symbol(f) not in self._given | self._seen]
        is_word = re.fullmatch("[A-Za-z][a-z]{2,}", name) and new
        return bool(given) and new in ([], factors[:1]) and not is_word


def _is_one_letter(name: str) -> bool:
    match = _FACTOR.fullmatch(name)
    return match is not None and not match["flat"] and len(match["lowered"] or "") < 2
