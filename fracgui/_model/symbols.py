"""Names as people spell them: `β₁`, `beta1` and `beta_1` are one symbol, as are `β′` and
`beta_prime`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
        "varsigma sigma tau upsilon phi chi psi omega "
        "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
        "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    )
)
_ASCII = {letter: name for name, letter in GREEK.items()} | {
    "varphi": "phi",
    "varepsilon": "epsilon",
}
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"
_LOWERED = dict(zip(unicodedata.normalize("NFKC", SUBSCRIPTS), SUBSCRIPTS, strict=True))
_FIRST_SUBSCRIPT = re.compile(f"(?<![_{SUBSCRIPTS}])(?=[{SUBSCRIPTS}])")
_PRIMED = re.compile(r"(\w+)['′’](\w*)")
_PARTS = re.compile(r"([^\W\d_]+)(?:_?(\d\w*)|_(\w+))?")


class Symbol(NamedTuple):
    """A name taken apart for typesetting. A Greek base is held as its ASCII name."""

    base: str
    subscript: str = ""

    @property
    def is_letter(self) -> bool:
        return len(self.base) == 1 or self.base in GREEK

    @property
    def unprimed(self) -> "Symbol | None":
        """β₁, if this is the Greek letter β₁′."""
        stem, _, last = self.subscript.rpartition("_")
        return Symbol(self.base, stem) if last == "prime" and self.base in GREEK else None

    def __str__(self) -> str:
        """The symbol in plain Unicode."""
        if set(self.subscript) <= _LOWERED.keys():
            tail = "".join(map(_LOWERED.__getitem__, self.subscript))
        else:
            tail = f"_{GREEK.get(self.subscript, self.subscript)}"
        return GREEK.get(self.base, self.base) + tail


@lru_cache(maxsize=4096)
def symbol(name: str) -> Symbol:
    """Take a name apart. Two names mean the same thing if their symbols are equal."""
    plain = unicodedata.normalize("NFKC", _FIRST_SUBSCRIPT.sub("_", name))
    plain = plain.replace("{", "").replace("}", "")
    if primed := _PRIMED.fullmatch(plain):
        plain = f"{primed[1]}{primed[2]}_prime"
    parts = _PARTS.fullmatch(plain)
    if parts is None:
        return Symbol(plain)
    subscript = parts[2] or parts[3] or ""
    found = Symbol(_ASCII.get(parts[1], parts[1]), _ASCII.get(subscript, subscript))
    return found if found.is_letter else Symbol(plain)


def find(name: str, names: tuple[str, ...]) -> int | None:
    """The position in `names` of the name that means the same as `name`."""
    return _positions(names).get(symbol(name))


@lru_cache(maxsize=256)
def _positions(names: tuple[str, ...]) -> dict[Symbol, int]:
    return {symbol(name): i for i, name in reversed(list(enumerate(names)))}
