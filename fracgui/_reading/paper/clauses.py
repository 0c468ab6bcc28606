"""What each clause with an equals sign is: an equation, a value or an initial condition."""

import re
from dataclasses import dataclass, field

from fracgui._errors import InputError, quoted
from fracgui._model.notation.left_side import UnknownOperator, read_left_side
from fracgui._model.notation.lines import EQUALS, rate_of
from fracgui._reading.paper.amounts import Printed, is_range, printed_value
from fracgui._reading.paper.rows import is_word
from fracgui._reading.paper.values import Target, target_of
from fracgui._reading.paste import Paste

_LONGEST_LEFT = 400
_LINKING = re.compile(
    r"^(?:.*(?::|\b(?:where|with|and|is|by|let|here))\s+|[-•*]\s+|\(?\d+[a-z]?[.)]\s+)", re.I
)
_REMARK = re.compile(
    r"\s(?:(?:is|are)\s+(?:the|an?|[a-z]{4,})|denotes?|represents?|being|for|with|where|which)\b.*"
)
_BOUND = re.compile(r"(?:[<>≤≥⩽⩾]=?|\\[lg]eq?(?:slant)?)\s*0[\s,.;]*$")
_DERIVATIVE = re.compile(
    r"['′˙\u0307Δ∆∇∂]|D\s*[_^]|\\(?:d?dot|partial|Delta|nabla)|[/{]\s*d\}?\s*t"
)


@dataclass
class Clauses:
    equations: list[str] = field(default_factory=list)
    values: list[tuple[Target, Printed, str]] = field(default_factory=list)  # with their text
    starts: list[tuple[Target, str]] = field(default_factory=list)  # S(0) = N − 1


def sorted_clauses(texts: list[str], is_latex: bool, paste: Paste) -> Clauses:
    clauses = Clauses()
    for text in (each for whole in texts for each in _separated(whole)):
        first, *sides = (side.strip() for side in EQUALS.split(text))
        first = _LINKING.sub("", first[-_LONGEST_LEFT:], count=1)
        if not sides:
            paste.leave_out(text)
        elif not _read_tuple(first, sides[-1], text, clauses):
            _read([first, *sides], text, is_latex, clauses, paste)
    return clauses


def _separated(text: str) -> list[str]:
    """`a = 1 b = 2`, as a PDF gives two columns."""
    first, *sides = EQUALS.split(text)
    texts = [first]
    for side in sides[:-1]:
        value, _, name = side.strip().rpartition(" ")
        if printed_value(value) and target_of(name):
            texts[-1] += f"= {value}"
            texts.append(f"{name} ")
        else:
            texts[-1] += f"={side}"
    return [*texts[:-1], "=".join([texts[-1], *sides[-1:]])]


def _read_tuple(left: str, right: str, text: str, clauses: Clauses) -> bool:
    """`(S(0), I(0)) = (70, 30)`"""
    lists = [re.fullmatch(r"[(\[](.*,.*)[)\]][\s,.;]*", side) for side in (left, right)]
    if not (lists[0] and lists[1]):
        return False
    targets = [target_of(name) for name in lists[0][1].split(",")]
    values = [printed_value(value) for value in lists[1][1].split(",")]
    pairs = [(t, v, text) for t, v in zip(targets, values, strict=False) if t and v]
    if not len(pairs) == len(targets) == len(values):
        return False
    clauses.values += pairs
    return True


def _read(sides: list[str], text: str, is_latex: bool, clauses: Clauses, paste: Paste) -> None:
    left = sides[0]
    right = _REMARK.sub("", sides[-1])
    remark = sides[-1][len(right) :]
    words = left.split()
    if len(words) > 1 and all(map(is_word, words[:-1])) and not _DERIVATIVE.search(left):
        left = words[-1].strip("()") if words[-1].startswith("(") else words[-1]
    targets = [target_of(side) for side in (left, *sides[1:-1])]
    first = targets[0]
    is_shared = all(targets[1:]) and printed_value(right)  # β₁ = β₂ = 0.3
    if len(sides) > 2 and not is_shared:
        paste.cautions.append(f"of {quoted(text)}, only the first and last sides are read")
    value = printed_value(_BOUND.sub("", right))
    is_rate = first is not None and rate_of(first.name) and not first.is_initial
    if value and not is_rate and (first or _is_chain(targets)):
        clauses.values += [(target, value, text) for target in targets if target]
        if first is None or not re.search("['′’]|prime", left):
            return
    if first and first.is_initial:
        clauses.starts.append((first, _BOUND.sub("", right)))
    elif first and is_range(right):
        paste.leave_out(text, "it gives a range")
    elif _is_left_side(left, text, is_latex):
        if any(_DERIVATIVE.search(side) for side in sides[1:-1]):
            raise InputError(f"in {quoted(text)}: put each equation on a line of its own")
        if remark:
            paste.leave_out(remark)
        clauses.equations.append(f"{left} = {right}")
    else:
        paste.leave_out(text)


def _is_chain(targets: list[Target | None]) -> bool:
    """`S + I + R = N = 1000`"""
    return len(targets) > 1 and targets[-1] is not None


def _is_left_side(left: str, text: str, is_latex: bool) -> bool:
    """To go on without an equation that is plainly one of the model's would be to misread it."""
    try:
        read_left_side(left, is_latex, is_pasted=True)
    except InputError as error:
        if isinstance(error, UnknownOperator):
            raise InputError(f"in {quoted(text)}: {error.cause}") from None
        if _DERIVATIVE.search(left):
            raise InputError(
                f"in {quoted(text)}: the left side should be the derivative of one state, alone"
            ) from None
        return False
    return True
