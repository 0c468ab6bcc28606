"""Cells that name a week, a month, a quarter or a year, whole (2019-W07) or in part (KW 7)."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._data import numbers
from fracgui._data.dates import in_digits, month_named
from fracgui._data.headings import part_named, words_of
from fracgui._data.reading import MOST
from fracgui._data.series import Period
from fracgui._data.sheet import Cell, text_of

FIRST_YEAR = 1500
LAST_YEAR = 2200

_MARKS: dict[str, Period] = {
    **dict.fromkeys(("w", "ew", "cw", "s", "u", "v", "vko"), "week"),
    "m": "month",
    **dict.fromkeys(("q", "t"), "quarter"),
}
_FILLER = re.compile(r"\b(of|de|del|du|y|x|yr|year|no|nr|st|nd|rd|th|e|er)\b|[年년第]")
COUNTER = re.compile(r"(?:day|week|t)\s*[=_]?\s*(\d+)")
_SEASON = re.compile(r"\D*(\d{4}) ?[-/–_] ?(\d\d|\d{4})\D*")


class Code(NamedTuple):
    """The `period` is empty where the cell does not say, as in 2019-07. A year of 0 is none."""

    year: int
    number: int
    period: Period


@lru_cache(maxsize=8192)
def _pieces(cell: Cell) -> tuple[list[str], str]:
    """A cell's runs of digits, and its other words."""
    values = numbers.readings(cell).values()
    if any(value < 0 for value in values):
        return [], "-"
    whole = [value for value in values if value.is_integer()]
    if whole and not text_of(cell).isdigit():  # as a spreadsheet may show it: 201,907 or 7.0
        return [f"{max(whole):.0f}"], ""
    is_fraction = isinstance(cell, float) and round(cell, 2) == cell
    text = in_digits(f"{cell:.2f}" if is_fraction else text_of(cell)[:70])
    words = re.sub("[0-9]+", " ", words_of(text))
    return re.findall("[0-9]+", words_of(text)), " ".join(_FILLER.sub(" ", words).split())


def _marked(words: str) -> Period | None:
    if not words:
        return ""
    part = _MARKS.get(words) or (part_named(words) if len(words.split()) <= 2 else "")
    return part if part in ("week", "month", "quarter") else None


def code_in(cell: Cell) -> Code | None:
    """A year and a number within it: 2019-W07, KW 7/2019, 2019M07, Jul 2019, 2019-07, 201907."""
    digits, words = _pieces(cell)
    if len(digits) == 1 and len(digits[0]) == 6:
        digits = [digits[0][:4], digits[0][4:]]
    elif len(digits) == 1 and month_named(words):
        digits = [digits[0], str(month_named(words))]
        words = "m"
    if len(digits) != 2:
        return None
    year, number = sorted(digits, key=len, reverse=True)
    period = _marked(words)
    is_half_year = words == "s" and len(number) == 1 and number < "3"
    if period is None or is_half_year or len(year) != 4 or len(number) > 2:
        return None
    fits = FIRST_YEAR <= int(year) <= LAST_YEAR and 1 <= int(number) <= 53
    return Code(int(year), int(number), period) if fits else None


def part_in(cell: Cell) -> Code | None:
    """A number within a year that is not given: 7, W07, 第7週, July."""
    digits, words = _pieces(cell)
    if month_named(words) and digits in ([], [f"{month_named(words):02}"]):
        return Code(0, month_named(words), "month")
    period = "" if part_named(words) == "day" else _marked(words)
    if period is None or len(digits) != 1 or len(digits[0]) > 3:
        return None
    return Code(0, int(digits[0]), period)


def parts_in(cells: Sequence[Cell]) -> list[Code]:
    return [part for part in map(part_in, cells) if part]


def month_and_number(cell: Cell) -> tuple[int, int] | None:
    """Nov-18, whose 18 may be a day or a year."""
    digits, words = _pieces(cell)
    if month_named(words) and len(digits) == 1 and len(digits[0]) == 2:
        return month_named(words), int(digits[0])
    return None


def year_in(cell: Cell) -> float:
    """2019, 2019年, X2019 or 2019 [YR2019]. NaN for anything else."""
    digits, words = _pieces(cell)
    if words or len({*digits}) != 1 or len(digits[0]) != 4:
        return math.nan
    return int(digits[0]) if FIRST_YEAR <= int(digits[0]) <= LAST_YEAR else math.nan


def season_in(cell: Cell) -> int:
    """The first year of 2018/19 or 2018-2019, and otherwise 0."""
    found = _SEASON.fullmatch(text_of(cell)[:40])
    follows = found and str(int(found[1]) + 1).endswith(found[2])
    return int(found[1]) if found and follows else 0


def first_year_in(cell: Cell) -> float:
    return season_in(cell) or year_in(cell)


def counter_in(cell: Cell) -> float:
    """A number that counts time, written 7, Day 7 or W07. NaN for anything else."""
    named = COUNTER.fullmatch(text_of(cell).casefold().strip("\"'# "))
    found = numbers.readings(named[1] if named else cell)
    if found:
        return found.get("point", found.get("comma", math.nan))
    part = part_in(cell)
    if part and not month_named(_pieces(cell)[1]):
        return part.number
    return first_year_in(cell)


def are_codes(cells: Sequence[Cell], heading: str = "") -> bool:
    """Plain numbers, such as 201907, count only under a fitting heading or if they run in steps."""
    cells = [cell for cell in cells if not numbers.is_missing(cell)]
    coded = {cell: code for cell in cells if (code := code_in(cell))}
    are_seasons = len(coded) > 1 and all(map(season_in, coded))
    if are_seasons or len(coded) <= len({*cells}) / 2:
        return False
    plain = [cell for cell in coded if numbers.readings(cell)]
    if len(plain) < len(coded):
        return True
    is_named = part_named(heading) in ("week", "month", "quarter")
    has_points = any(len(_pieces(cell)[0]) == 2 for cell in plain)
    in_steps = runs_in_steps(np.unique([100 * c.year + c.number for c in coded.values()]))
    if has_points:  # 2019.07 may just as well be a year and its fraction
        return is_named and in_steps
    return is_named or in_steps


def runs_in_steps(values: Array) -> bool:
    """Whether most changes are by one."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return bool((steps == 1).sum() > MOST * np.count_nonzero(steps))
