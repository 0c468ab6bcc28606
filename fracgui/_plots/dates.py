"""Dates on axes, in English whatever the desktop's language, and alike on screen and in files."""

import math
from datetime import date, timedelta

from fracgui._arrays import Span
from fracgui._labels import number_text
from fracgui._plots.geometry import ROUNDING, round_ticks

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
_DAY_STRIDES = (1, 2, 7, 14)
_MONTH_STRIDES = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12_000, 60_000)


def date_text(epoch: date, days: float) -> str:
    day = _day(epoch, days)
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}" if day else number_text(days)


def date_ticks(epoch: date, span: Span, most: int) -> list[tuple[float, str]]:
    """Up to `most` days, first days of months or years. The first of each year names it."""
    first = _day(epoch, math.ceil(span[0]))
    last = _day(epoch, span[1])
    if first is None or last is None:
        return [(value, number_text(value)) for value in round_ticks(span, most)]
    days, pattern = _round_days(first, last, most)
    ticks = []
    year = None
    for day in days:
        text = pattern.format(day=day.day, month=_MONTHS[day.month - 1])
        if day.year != year:
            text = f"{text} {day.year}".strip()
        ticks.append((float((day - epoch).days), text))
        year = day.year
    return ticks


def _round_days(first: date, last: date, most: int) -> tuple[list[date], str]:
    for stride in _DAY_STRIDES:
        offsets = range(0, (last - first).days + 1, stride)
        if len(offsets) <= most:
            return [first + timedelta(offset) for offset in offsets], "{day} {month}"
    low = 12 * first.year + first.month - (1 if first.day == 1 else 0)
    high = 12 * last.year + last.month - 1
    for stride in _MONTH_STRIDES:
        months = range(math.ceil(low / stride) * stride, high + 1, stride)
        if len(months) <= most:
            break
    days = [date(month // 12, month % 12 + 1, 1) for month in months]
    return days, "{month}" if stride < 12 else ""


def _day(epoch: date, days: float) -> date | None:
    try:
        return epoch + timedelta(days=math.floor(days + ROUNDING))
    except (OverflowError, ValueError):
        return None
