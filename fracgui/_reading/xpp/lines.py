"""The lines of an XPPAUT file, joined where they continue and repeated where they are arrays."""

import re
from collections.abc import Iterator

from fracgui import _limits
from fracgui._errors import InputError, located, quoted
from fracgui._model.parser import constant_value, parse_expression

_RANGE = re.compile(r"\[\s*(\d{1,6})\s*\.\.\s*(\d{1,6})\s*\]")
_MOST_LINES = 5000


def xpp_lines(text: str) -> list[tuple[int, str]]:
    """Each line with its number, up to `done` and without comments."""
    lines: list[tuple[int, str]] = []
    block: list[tuple[int, str]] = []
    indices: range | None = None
    for number, line in _joined(text):
        span = _RANGE.search(line)
        with located(f"line {number}"):
            if line.startswith("%"):
                lines += [(n, _at(each, j)) for j in indices or () for n, each in block]
                block = []
                indices = _indices(span) if span else None
            elif indices is not None:
                block.append((number, line))
                _limits.require_within(len(block) * len(indices), _MOST_LINES, "lines")
            elif span:
                lines += [(number, _at(_RANGE.sub("[j]", line), j)) for j in _indices(span)]
            else:
                lines.append((number, re.sub(r"(?<=\w)(?<!int)\[(\d+)\]", r"\1", line)))
            _limits.require_within(len(lines), _MOST_LINES, "lines")
    return lines


def _joined(text: str) -> Iterator[tuple[int, str]]:
    begun = ""
    for number, line in enumerate(text.split("\n"), 1):
        line = begun + line.strip()
        begun = line[:-1] if line.endswith("\\") and not line.startswith("#") else ""
        _limits.require_within(len(line), _limits.LINE_LENGTH, f"characters in line {number}")
        if re.fullmatch(r"(?:d|done\w*)\s*(?:#.*)?", line, re.IGNORECASE):
            return
        if line.lower().startswith("#include"):
            yield number, line[1:]
        elif not begun and (line := re.sub(r"#(?![^{]*\}).*|^#.*", "", line).strip()):
            yield number, line


def _indices(span: re.Match[str]) -> range:
    indices = range(int(span[1]), int(span[2]) + 1)
    _limits.require_within(len(indices), _limits.STATES + 1, "entries in an array")
    return indices


def _at(line: str, j: int) -> str:
    def index(match: re.Match[str]) -> str:
        value = constant_value(parse_expression(re.sub("[jJ]", f"({j})", match[1])))
        if value is None or not value.is_integer():
            raise InputError(f"the index {quoted(match[0])} is not a whole number")
        return str(int(value)) if value >= 0 else f"({int(value)})"

    return re.sub(r"\[([^\[\]]{1,30})\]", index, line)
