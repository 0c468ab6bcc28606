"""LaTeX's letters, accents and scripts as the names of the equation language."""

import re

from fracgui._model.notation.latex_layout import FONT
from fracgui._model.symbols import GREEK

LETTERS = (
    {name: name for name in GREEK}
    | {f"up{name}": name for name in GREEK}
    | {f"var{name}": name for name in GREEK if name[0].isupper()}
    | {"varphi": "varphi", "varepsilon": "varepsilon", "vartheta": "ϑ", "varrho": "ϱ"}
    | {"varkappa": "ϰ", "varpi": "pi_var", "Upsilon": "Υ", "ell": "ℓ"}
)
ACCENTS = {
    "bar": "bar",
    "overline": "bar",
    "hat": "hat",
    "widehat": "hat",
    "tilde": "tilde",
    "widetilde": "tilde",
}
_MARKS = {"*": "star", "∗": "star", r"\ast": "star", r"\star": "star", r"\prime": "prime"}
_IN_SCRIPTS = {"to": "", "rightarrow": "", "max": "max", "min": "min", "infty": "inf", "rm": ""}


def script_text(script: str) -> str | None:
    """A script as part of a name: `\\mathrm{h},1` is `h_1`. None if it is a formula."""
    script = re.sub(rf"{FONT}|\\,|[{{}}]", " ", script).replace(r"\_", "_").strip()
    if script in _MARKS:
        return _MARKS[script]
    words = LETTERS | _IN_SCRIPTS
    script = re.sub(r"\\([A-Za-z]+)", lambda match: words.get(match[1], "?"), script)
    script = "".join(script.split()).replace(",", "_")
    return script if re.fullmatch(r"\w+", script) else None


def is_label(script: str) -> bool:
    """Whether a superscript can only be part of a name, as in `S^*` and `I^{\\text{mild}}`."""
    is_word = re.fullmatch(rf"\{{?\s*(?:{FONT}\s*\{{|\\rm )\s*\w\w+\s*\}}*", script)
    return bool(is_word) or script.strip("{} ") in _MARKS
