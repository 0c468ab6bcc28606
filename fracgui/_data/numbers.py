"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234, and many ways to say none."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from fracgui._data.sheet import Cell

_MISSING = {
    "",
    ".",
    "..",
    "...",
    ":",
    "-",
    "--",
    "?",
    "x",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
}
_DASHES = str.maketrans("−–—‐’`", "----''")
_FORMS = {
    style: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:(?:[{group} ']\d\d)*[{group} ']\d{{3}})+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}


def _tidied(text: str) -> str:
    text = re.sub(r"(?<=\d)[*†‡¹²³]+$", "", text.strip())  # a footnote's mark
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).lower().strip("\u200b\ufeff\x1a ")
    text = re.sub(r"""^(?:'|=")(.+?)"?$""", r"\1", text)  # kept as text by a spreadsheet
    return re.sub(r"^\((.+)\)$|^([\d.,]+)-$", r"-\1\2", text)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _tidied(cell) in _MISSING


def is_count(cell: Cell) -> bool:
    """Most cells of a large file are, and need no style."""
    return isinstance(cell, str) and cell.isdigit() and cell.isascii() and len(cell) < 60


@lru_cache(maxsize=4096)
def readings(cell: Cell) -> dict[str, float]:
    """The value of a cell in each style in which it is a number."""
    if isinstance(cell, float) or (cell.isascii() and cell.isdigit()):
        return dict.fromkeys(_FORMS, float(cell)) if math.isfinite(float(cell)) else {}
    text = _tidied(cell[:400])
    found = {}
    for style, form in _FORMS.items():
        if len(text) < 60 and form.fullmatch(text):
            bare = re.sub("[, ']" if style == "point" else "[. ']", "", text).replace(",", ".")
            found[style] = float(bare)
    return {style: value for style, value in found.items() if math.isfinite(value)}


def is_ambiguous(cell: Cell) -> bool:
    return len(set(readings(cell).values())) > 1


def proven_style(cells: Iterable[Cell]) -> str:
    """The style that some cells need, if none needs the other."""
    needed = {next(iter(found)) for found in map(readings, cells) if len(found) == 1}
    return needed.pop() if len(needed) == 1 else ""


def style_by_size(cells: list[Cell]) -> str:
    """Beside 998, 1.002 is a thousand and two. Beside 1998, its mark cannot be for thousands."""
    marks = {"point" if "." in str(cell) else "comma" for cell in cells if is_ambiguous(cell)}
    whole = [
        len(cell.strip()) for cell in cells if isinstance(cell, str) and cell.strip().isdigit()
    ]
    if len(marks) != 1 or max(whole, default=0) < 3:
        return ""
    return marks.pop() if max(whole) > 3 else ({"point", "comma"} - marks).pop()
