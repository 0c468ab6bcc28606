"""Dates as people write them. Which of day and month comes first is never guessed in silence."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise

from fracgui._data.reading import Ambiguous, Reading
from fracgui._data.sheet import Cell, text_of
from fracgui._errors import InputError, quoted

# English, German, the Romance languages, Dutch, Scandinavian, Polish and Russian, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari styczen январь",
    "february februar fevrier febrero febbraio fevereiro februari luty февраль",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec март",
    "april avril abril aprile kwiecien апрель",
    "may mai mayo maggio maio mei maj маи",
    "june juni juin junio giugno junho czerwiec июнь",
    "july juli juillet julio luglio julho lipiec июль",
    "august aout agosto augustus augusti sierpien август",
    "september septembre septiembre settembre setembro setiembre wrzesien сентябрь",
    "october oktober octobre octubre ottobre outubro pazdziernik октябрь",
    "november novembre noviembre novembro listopad ноябрь",
    "december dezember decembre diciembre dicembre dezembro desember grudzien декабрь",
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so"
    r"|(?:lun|mar|mercre|jeu|vendre|same|marte|mercole|giove|vener|lune)di|dimanche|sabato|domenica"
    r"|of|de|the)\b|(?<=\d)(?:st|nd|rd|th|er)\b|^x(?=\d)"
)
_CLOCK = re.compile(
    r"[t\s,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt|ces?t)?\s*(?:[-+]\d\d:?(?:\d\d)?)?"
)
ORDERS = ("dmy", "mdy", "ymd")
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925}  # the year before the first of each
_NUMERALS = {name: str(i) for i, name in enumerate([*"一二三四五六七八九十", "十一", "十二"], 1)}
_NO_YEAR = 4  # a leap year that no report has
_DATES_PER_NOTE = 10  # rarer cells without a year are notes that only look like dates
_MUCH_CLOSER = 20  # days that are read as years spread over decades


@lru_cache(maxsize=256)
def month_named(word: str) -> int:
    """The number of the month whose name starts with a word, or 0."""
    fitting = [
        i for i, names in enumerate(_MONTHS, 1) if any(n.startswith(word) for n in names.split())
    ]
    return fitting[0] if len(fitting) == 1 and len(word) >= 3 else 0


def in_digits(text: str) -> str:
    """The Japanese 令和2年 as 2020年, and the Chinese 十一月 as 11月."""

    def western(era: re.Match[str]) -> str:
        return str(_ERAS[era[1]] + (1 if era[2] == "元" else int(era[2])))

    text = re.sub("(十[一二]?|[一二三四五六七八九])(?=月)", lambda m: _NUMERALS[m[1]], text)
    return re.sub(r"(令和|平成|昭和) ?(元|\d\d?)(?!\d)", western, text)


def _day_text(day: date) -> str:
    """In English, whatever the desktop's language."""
    return f"{day.day} {_MONTHS[day.month - 1].split()[0].title()}"


@lru_cache(maxsize=8192)
def readings(cell: Cell) -> dict[str, date]:
    """The date that a cell is under each order of day, month and year that fits it."""
    text = unicodedata.normalize("NFKD", in_digits(text_of(cell)[:70])).lower()
    text = re.sub("[年月日]|\u1102\u1167\u11ab|\u110b\u116f\u11af|\u110b\u1175\u11af", "/", text)
    text = _FILLER.sub(" ", _CLOCK.sub(" ", re.sub("[\u0300-\u036f]", "", text))).strip(" ,'*/")
    if week := re.fullmatch(r"(\d{4})-?w(\d\d?)(?:-([1-7]))?", text):
        try:
            return dict.fromkeys(ORDERS, date.fromisocalendar(*map(int, week.groups("1"))))
        except ValueError:
            return {}
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ,./_–-]*", text):
        return {}
    numbers = re.findall("[0-9]+", text)
    words = re.findall("[a-z]+", text)
    if len(words) == 1 and month_named(words[0]) and len(numbers) in (1, 2):
        return _with_month_name(str(month_named(words[0])), numbers)
    is_separated = "," not in text and re.search(r"[-/_–]|\..+\.", text)
    if words or len(numbers) not in (2, 3) or not is_separated:
        return {}
    if len(numbers) == 2 and 4 in map(len, numbers):  # a month
        year, month = sorted(numbers, key=len, reverse=True)
        return dict.fromkeys(ORDERS, day) if (day := _date(year, month, "1")) else {}
    if len(numbers[0]) == 4:
        return dict.fromkeys(ORDERS, day) if (day := _date(*numbers)) else {}
    a, b, c = (*numbers, "")[:3]
    found = {"dmy": _date(c, b, a), "mdy": _date(c, a, b), "ymd": _date(a, b, c) if c else None}
    if "." in text and found["dmy"]:  # nobody who writes points puts the month first
        found["mdy"] = None
    return {order: day for order, day in found.items() if day}


def _with_month_name(month: str, numbers: list[str]) -> dict[str, date]:
    if len(numbers) == 1:
        is_year = len(numbers[0]) == 4
        day = _date(numbers[0], month, "1") if is_year else _date("", month, numbers[0])
    else:
        year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
        day = _date(year, month, number)
    return dict.fromkeys(ORDERS, day) if day else {}


def _date(year: str, month: str, day: str) -> date | None:
    is_year = len(year) in (0, 2) or (len(year) == 4 and year >= "15")
    if not is_year or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if year else _NO_YEAR
    if len(year) == 2:
        number += 2000 if year < "69" else 1900
    try:
        return date(number, int(month), int(day))
    except ValueError:
        return None


def lack_years(cells: Sequence[Cell]) -> bool:
    found = [readings(cell).values() for cell in cells[:400]]
    return sum(any(day.year == _NO_YEAR for day in each) for each in found) > len(found) / 2


def without_years(cells: Sequence[Cell], reading: Reading) -> tuple[list[date | None], str]:
    """Like `resolve`, but a date that has no year is not given one."""
    found = [readings(cell) for cell in cells]
    order = reading.dates or _order(cells, found)
    matters = any(len(set(each.values())) > 1 or 0 < len(each) < 3 for each in found)
    return [each.get(order) for each in found], order if matters else ""


def resolve(cells: Sequence[Cell], reading: Reading) -> tuple[list[date | None], str]:
    """The dates of a column's distinct cells, given in file order, and the order that was used."""
    days, order = without_years(cells, reading)
    lacking = [cell for cell, day in zip(cells, days, strict=True) if day and day.year == _NO_YEAR]
    if not lacking:
        return days, order
    if len(lacking) < sum(map(bool, days)) / _DATES_PER_NOTE:
        return [day if day and day.year != _NO_YEAR else None for day in days], order
    if reading.year is None:
        raise Ambiguous(f"the date {quoted(text_of(lacking[0]))} has no year", "year", "YYYY")
    return _with_years(days, reading.year), order


def _order(cells: Sequence[Cell], found: list[dict[str, date]]) -> str:
    fits = Counter(order for each in found for order in each)
    orders = [order for order in ORDERS if fits[order] == max(fits.values(), default=0)]
    for cell, each in zip(cells, found, strict=True):
        if each.keys() & {"dmy", "mdy"} and not each.keys() & set(orders):
            message = f"the date {quoted(text_of(cell))} is written unlike the others"
            raise Ambiguous(message, "dates", "dmy|mdy|ymd")
    days = {order: [each[order] for each in found if order in each] for order in orders}
    if "ymd" in days and len(orders) > 1 and days["ymd"]:  # two-digit years: the years lie close
        spans = {order: (max(some) - min(some)).days for order, some in days.items()}
        tightest = min(span for order, span in spans.items() if order != "ymd")
        orders = (
            ["ymd"] if spans["ymd"] * _MUCH_CLOSER < tightest else [o for o in orders if o != "ymd"]
        )
    steady = [o for o in orders if len({a < b for a, b in pairwise(days[o]) if a != b}) == 1]
    orders = steady or orders
    for cell, each in zip(cells, found, strict=True):
        if len(both := sorted({each[order] for order in orders if order in each})) > 1:
            first, second = map(_day_text, both[:2])
            raise Ambiguous(
                f"the date {quoted(text_of(cell))} is ambiguous: {first} or {second}",
                "dates",
                "dmy|mdy",
            )
    return orders[0]


def _with_years(days: list[date | None], year: int) -> list[date | None]:
    """The year moves on, or back, where the month wraps round."""
    dated: list[date | None] = []
    month = 0
    for day in days:
        if day and day.year == _NO_YEAR:
            if month and month - day.month > 6:
                year += 1
            elif month and day.month - month > 6:
                year -= 1
            month = day.month
            try:
                day = day.replace(year=year)
            except ValueError:
                raise InputError(f"{_day_text(day)} does not exist in the year {year}") from None
        dated.append(day)
    return dated
