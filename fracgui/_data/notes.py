"""What the reader did that the user should know: rows left out, and choices made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from fracgui._arrays import Array
from fracgui._data.reading import Remark
from fracgui._data.sheet import text_of
from fracgui._data.table import Layout
from fracgui._errors import quoted

_MOST_LISTED = 200


@dataclass
class Notes:
    left_out: dict[int, str] = field(default_factory=dict)  # by line
    unlisted: int = 0
    remarks: list[Remark] = field(default_factory=list)
    decimal: str = ""
    partial: set[float] = field(default_factory=set)  # the times whose sums lack some rows

    def leave_out(
        self, layout: Layout, rows: Array, reason: str, codes: Array | None = None
    ) -> None:
        room = max(0, _MOST_LISTED - len(self.left_out))
        self.unlisted += len(rows[room:])
        for i, row in enumerate(rows[:room]):
            cells = layout.sheet.row(row) if codes is None else [layout.sheet.cells[codes[i]]]
            text = " ".join(filter(None, map(text_of, cells[:6])))
            line = int(layout.sheet.lines[row])
            self.left_out[line] = f"{reason}: {quoted(text, 40)}" if text else reason

    def remark(self, text: str, choice: str = "", is_urgent: bool = False) -> None:
        if Remark(text, choice) not in self.remarks:
            self.remarks.insert(0 if is_urgent else len(self.remarks), Remark(text, choice))

    def lines(self, control: Callable[[str], str] = str) -> list[str]:
        """`control` gives the name by which the user knows a choice."""
        lines = [f"{text} (see {control(key)})" if key else text for text, key in self.remarks]
        lines += [f"line {line} left out, {why}" for line, why in sorted(self.left_out.items())]
        if self.unlisted:
            lines.append(f"{self.unlisted:,} more rows left out")
        return lines


def time_text(time: float, dated: bool) -> str:
    return date.fromordinal(int(time)).isoformat() if dated else f"{time:.15g}"
