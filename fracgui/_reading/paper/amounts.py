"""A value as a paper prints it: `0.5`, `1/(70 × 365)`, `2.5 × 10⁻³ day⁻¹`, `1,000` or `30%`."""

import re
from typing import NamedTuple

from fracgui._arrays import significant
from fracgui._errors import InputError
from fracgui._model.lexer import tokenize
from fracgui._model.notation.latex_layout import BRACED, FONT, is_latex, without_layout
from fracgui._model.notation.latex_tokens import Names, latex_tokens
from fracgui._model.notation.writing import written
from fracgui._model.parser import constant_value, parse_tokens
from fracgui._model.tree import Node
from fracgui._reading.paste import Amount

_LONGEST = 300
_TIMES = "day|week|month|year|yr|hour"
_UNIT = re.compile(
    rf"(?:\s|[(\[/{{]|1\s*/(?=\s*(?:{_TIMES})))*"
    rf"(?:(?:per|{_TIMES}|people|person|individual|human|mosquito|cell|dimensionless)"
    r"(?:e?s)?\b|(?:day|year|week)[-−⁻]).*",
    re.IGNORECASE,
)
_SOURCE = re.compile(
    rf"\\cite\w*\s*{BRACED}|\s\[[\d\s,;–-]+\]|\s\((?:[A-Za-z]{{3}}|95|[\d.]+\s*[-–,]\s*[\d.]+\))"
    r".*|(?:±|\\pm).*|\s\(\d+[a-z]?\)\s*$"
)
_NUMBER = r"(?:\d*\.)?\d+(?:[eE][-+−]?\d+)?"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:-+|[–—−~]|to)\s*{_NUMBER}|[(\[].*,\s.*[)\]]")
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[, \u00a0\u2009\u202f]\d{3})+(?![\d,])")
_FLAT_POWER = re.compile(r"((?:[×*·x]|\\times)\s*10)\s*([-−–]\s*\d{1,2}|[1-9])(?![\d.^])")


class Printed(NamedTuple):
    amount: Amount
    time_unit: str = ""
    caution: str = ""


def time_unit(text: str) -> str:
    match = re.search(rf"(?<![a-z])(?:{_TIMES})", text.lower())
    return match[0].replace("yr", "year") if match else ""


def is_range(text: str) -> bool:
    return bool(_RANGE.fullmatch(_bare(text)))


def printed_value(text: str) -> Printed | None:
    """None unless the text is one number, or arithmetic on numbers."""
    bare = _bare(text)
    if not re.search(r"\d|pi|π", bare) or _RANGE.fullmatch(bare):
        return None
    doubtful = re.fullmatch(r"[1-9]\d{0,2},\d{3}", bare)
    bare = _GROUPED.sub(lambda match: re.sub(r"\D", "", match[0]), bare)
    bare = re.sub(r"(?<=\d),(?=\d)", ".", bare)
    bare, powers = _FLAT_POWER.subn(r"\1^(\2)", bare)
    bare = re.sub(r"(?<=\d)\s*x\s*(?=\d)", "*", bare)
    bare, percent = re.subn(r"\s*\\?%$", "", bare)
    try:
        tree = parse_tokens(latex_tokens(bare, Names()) if is_latex(bare) else tokenize(bare), ())
        value = constant_value(tree)
    except InputError:
        return None
    if value is None or re.search(r"\d\s+\(", bare):
        return None
    rounded = significant(value / 100 if percent else value, 15)
    caution = ""
    if doubtful:
        caution = f"{doubtful[0]} is read as {rounded:g}, and not as {rounded / 1000:g}"
    elif powers and not re.search(r"10\s*[-−–]", text):
        caution = f"{text.strip()} is read as {rounded:g}, with its last digit as an exponent"
    return Printed(
        rounded if percent or _is_number(tree) else written(tree), time_unit(text), caution
    )


def _bare(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = re.sub(rf"{FONT}\s*\{{([^{{}}]*)\}}|\\num\s*\{{([^{{}}]*)\}}", r" \1\2", text)
    text = without_layout(re.sub(r"(?<!\\)%", r"\\%", text))
    text = text.replace("{,}", ",").replace(r"\,", " ").replace(r"\approx", "").lstrip(" ≈~")
    return _UNIT.sub("", _SOURCE.sub("", " ".join(text.split())), count=1).rstrip(" ,;.\\").strip()


def _is_number(tree: Node) -> bool:
    """Whether it is one number in some notation, and not a sum worth keeping as it is."""
    if tree.op == "neg" or (tree.op == "*" and tree.args[1].op == "^"):
        return all(map(_is_number, tree.args))
    return tree.op == "number" or (tree.op == "^" and tree.args[0].equals(10))
