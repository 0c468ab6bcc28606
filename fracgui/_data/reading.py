"""The choices that decide how a file is read, and the question that an ambiguous file asks."""

import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from fracgui._errors import InputError

Progress: TypeAlias = Callable[[float], None]

MOST = 0.6  # a clear majority, with room for notes, gaps and totals
NEARLY_ALL = 0.8  # of the steps of a count, which may start again or skip
ALL_BUT_STRAYS = 0.9  # where a wrong guess would be costly, and only slips are excused

ROW_NUMBERS = "0"
"""As the time column: there is none, and the rows are counted."""


@dataclass(frozen=True)
class Reading:
    """Whatever is left empty is worked out from the file."""

    encoding: str = ""
    separator: str = ""
    sheet: str = ""
    header: int | None = None  # its line number; 0 if there is none
    layout: str = ""  # "long" or "wide"
    time: str = ""  # a column, or the `listed` columns that make up a date
    dates: str = ""  # "dmy", "mdy" or "ymd"
    year: int | None = None  # of the first date, if dates have none
    decimal: str = ""  # "point" or "comma"
    repeats: str = ""  # "sum" or "last", for rows that nothing tells apart
    weeks: str = ""  # "iso" or "cdc"
    period: str = ""  # that each value is for: "day", "week", "month", "quarter" or "year"
    dated_by: str = ""  # whether a period's date is its "start" or its "end"
    totals: str = ""  # "keep" or "drop", for rows that look like the sum of others


class Remark(NamedTuple):
    """Something that the user should know, and the `choice` of the `Reading` that changes it."""

    text: str
    choice: str = ""


class Ambiguous(InputError):
    """The file can be read in more than one way. Setting `choice` of the `Reading` settles it."""

    def __init__(self, message: str, choice: str, options: str) -> None:
        super().__init__(message)
        self.choice = choice
        self.options = options


def listed(names: Iterable[str]) -> str:
    """Names with commas between them, and in quotes if they hold one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(names)
    return text.getvalue()


def unlisted(text: str) -> list[str]:
    return next(csv.reader([" ".join(text[:5000].split())], skipinitialspace=True), [])
