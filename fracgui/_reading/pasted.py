"""A pasted block, in whichever notation it turns out to be."""

import re

from fracgui import _limits
from fracgui._errors import InputError
from fracgui._model.lexer import plain_letters
from fracgui._model.model import Model
from fracgui._model.notation.latex_layout import is_latex
from fracgui._reading.paper.reader import read_paper
from fracgui._reading.paste import Paste
from fracgui._reading.programs.reader import read_code
from fracgui._reading.xpp.reader import read_xpp

LONGEST_PASTE = 100_000
_MOST_LINES = 3_000
_XPP = re.compile(
    r"^[ \t]*(?:(?:p|par|params?|init|aux|number)[ \t]+\w+[ \t]*=|@[ \t]*\w+[ \t]*=|done[ \t]*$)",
    re.MULTILINE | re.IGNORECASE,
)
_PYTHON = re.compile(
    r"^[ \t]*(?:def \w+\(|import \w|from [\w.]+ import|return(?: ?[(\[]| -?\w+ ?(?:[,.*]|$)))", re.M
)
_MATLAB = re.compile(
    r"^[ \t]*function\b *(?:\[.*\] *=|\w+ *(?:=|\(|$))|[=(,] *@ ?\(|\bode(?:45|23|15s) *\(", re.M
)
_PYTHON_LINES = re.compile(r"\w\[\d+\]|\b(?:np|math)\.|^[\w ]+,[\w, ]+= *\w+ *$|lambda .*:", re.M)
_MATLAB_LINES = re.compile(r"\w\([1-9]\d*(?:, ?[1:])?\)|= *\[.*(?:;|\.\.\.|$)", re.M)
_TYPED_STATE = re.compile(r"^[^=\n]*(?:['′]|/ ?dt|[DΔ∆]\^|[Δ∆])[^=\n]*=", re.M)


def normalised(text: str) -> str:
    """One kind of line end and of space, and no control characters."""
    _limits.require_within(len(text), LONGEST_PASTE, "characters")
    text = re.sub("\r\n?|[\v\f\x85\u2028\u2029]", "\n", plain_letters(text))
    _limits.require_within(text.count("\n"), _MOST_LINES, "lines")
    text = re.sub("[\x00-\x08\x0e-\x1f\ud800-\udfff\ufeff\u200b\u00ad]", "", text)
    return re.sub("[\u00a0\u2000-\u200a\u202f\u3000]", " ", text)


def read_paste(text: str, present: Model | None = None, split: bool | None = None) -> Paste:
    """`split` says whether to take run-together products apart; by default, if that is safe.

    A block of values alone is matched to the names of the `present` model.
    """
    text = re.sub(r"(?m)^ *```\w* *$", "", normalised(text))
    longest = max(map(len, text.split("\n")))
    _limits.require_within(longest, 2 * _limits.LINE_LENGTH, "characters in one line")
    paste = _read(text, present, split)
    if not (paste.lines or paste.parameters or paste.initial):
        raise InputError("no equation was found, and no value for a name of the model")
    paste.cautions = list(dict.fromkeys(paste.cautions))
    paste.left_out = list(dict.fromkeys(paste.left_out))
    return paste


def _read(text: str, present: Model | None, split: bool | None) -> Paste:
    bare = re.sub(r"(?:#|(?<!\\)%).*", "", text)
    if _PYTHON.search(bare) and not _MATLAB.search(bare):
        return read_code(text, is_matlab=False)
    in_latex = is_latex(re.sub(r"""'[^'\n]*'(?=[,)])|"[^"\n]*\"""", "", bare))
    if _MATLAB.search(bare) and not (in_latex and "\\begin" in bare):
        return read_code(text, is_matlab=True)
    if _XPP.search(bare) and not in_latex:
        return read_xpp(text)
    is_code = not in_latex and not _TYPED_STATE.search(bare) and "=" in bare
    if is_code and re.search(r"(?m)^\s*(?:d\w+|\w+dot|[fF])\s*(?:[(\[].*[)\]])?\s*=", bare):
        if _PYTHON_LINES.search(bare):
            return read_code(text, is_matlab=False)
        if _MATLAB_LINES.search(bare) or re.search(r"(?m)^\s*if\b", bare):
            return read_code(text, is_matlab=True)
    return read_paper(text, present, split)
