"""Parameter and initial values, from lines such as `β = 0.5` and from tables."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from fracgui._errors import InputError
from fracgui._model.notation.constants import OWN_PI
from fracgui._model.notation.latex_layout import FONT, is_latex, without_layout
from fracgui._model.notation.left_side import read_left_side
from fracgui._model.symbols import GREEK, symbol
from fracgui._reading.paper.amounts import Printed, is_range, printed_value, time_unit
from fracgui._reading.paper.rows import is_word
from fracgui._reading.paste import Paste

_VALUE_HEADING = re.compile(r"value|baseline|estimate|default|mean|valor|valeur|wert", re.I)
_OTHER_HEADING = re.compile(r"source|ref|range|unit|s\.?/?no?\b|no\b|interval|CI\b", re.I)
_INVERSE = re.compile(
    r"1\s*/\s*(.+)|\\[dt]?frac\s*\{1\}\s*\{(.+)\}|(.+?)(?:\^\{?\(?[-−]1\)?\}?|⁻¹)"
)


class Target(NamedTuple):
    """What a value is given for."""

    name: str
    is_initial: bool = False  # S(0)
    is_inverse: bool = False  # 1/γ


def target_of(text: str) -> Target | None:
    in_latex = is_latex(text)
    text = without_layout(text).strip(" *`") if in_latex else text.strip(" *`")
    inverse = _INVERSE.fullmatch(text)
    try:
        name = next(filter(None, inverse.groups())) if inverse else text
        left = read_left_side(re.sub(r"\(t_?\{?0\}?\)", "(0)", name), in_latex)
    except InputError:
        return None
    if left.is_state and not (re.search("['′’]|prime", text) and not left.arguments):
        return None
    if left.arguments not in ((), ("0",), ("t",)):
        return None
    name = f"{left.name}_prime" if left.is_state else left.name
    return Target(name, left.arguments == ("0",), bool(inverse))


def _key(name: str) -> str:
    """The same for `β_h` and for the `βh` that is left of it in a table from Word."""
    return "".join(GREEK.get(part, part) for part in symbol(name)).replace("_", "")


class Values:
    """Gives the values that are offered to the names of a model, and leaves the others out."""

    def __init__(self, paste: Paste, states: Iterable[str], parameters: Iterable[str]) -> None:
        self._paste = paste
        self._states = {_key(name): name for name in states}
        self._parameters = {_key(name): name for name in parameters}
        if _key(OWN_PI) in self._parameters:
            self._parameters["π"] = OWN_PI
        self._exact = {symbol(name): name for name in parameters}
        self._units: dict[str, str] = {}
        self._zeros: list[tuple[Target, Printed, str]] = []

    def knows(self, target: Target) -> bool:
        key = _key(target.name)
        return key in self._parameters or key.removesuffix("0") in self._states

    def give(self, target: Target, value: Printed, source: str) -> None:
        key = _key(target.name)
        if not target.is_initial and key in self._parameters:
            name = self._exact.get(symbol(target.name), self._parameters[key])
            self._set(self._paste.parameters, name, target, value)
        elif key in self._states:
            self._set(self._paste.initial, self._states[key], target, value)
        elif key.endswith("0") and key[:-1] in self._states:
            self._zeros.append((target, value, source))
        else:
            self._paste.leave_out(source, f"the equations have no {target.name}")

    def finish(self) -> None:
        """`S₀` is where S starts. `R₀` is so only among others of its kind."""
        for target, value, source in self._zeros:
            state = self._states[_key(target.name)[:-1]]
            if state == "R" and (len(self._zeros) == 1 or state in self._paste.initial):
                self._paste.leave_out(source, "it may be the reproduction number; write R(0)")
                continue
            self._set(self._paste.initial, state, target, value)
            if state == "R" and value.amount != 0:
                self._paste.cautions.append(
                    f"{target.name} is read as the initial value of R, "
                    "and not as the reproduction number"
                )
        if len(self._units) > 1:
            units = " and ".join(f"{name} in {unit}s" for unit, name in self._units.items())
            self._paste.cautions.append(
                f"units of time are not converted, and these differ: {units}"
            )

    def read_table(self, rows: list[list[str]]) -> None:
        headings: list[str] = []
        skipped = -1
        for i, cells in enumerate(rows):
            targets = {j: t for j, cell in enumerate(cells) if (t := self._target_in(cell))}
            has_number = any(printed_value(cell) or is_range(cell) for cell in cells)
            below = rows[i + 1] if i + 1 < len(rows) else []
            if i == skipped:
                continue
            if len(targets) > 1 and not has_number and len(below) == len(cells):
                for j, target in targets.items():  # a row of names over a row of values
                    self._read_cells(target, [below[j]], [""], f"{cells[j]} {below[j]}")
                skipped = i + 1
            elif targets:
                self._read_row(cells, targets, (headings + [""] * len(cells))[: len(cells)])
            elif not has_number and not headings:
                headings = cells
            else:
                self._paste.leave_out("  ".join(cells), "it names nothing in the equations")

    def read_words(self, line: str) -> bool:
        """A table's row from a PDF, with only spaces between its cells."""
        name, *words = line.split()
        target = self._target_in(name)
        first = next((i for i, word in enumerate(words) if re.match(r"[\d.]", word)), None)
        if target is None or first is None:
            return False
        last = next((i for i in range(first, len(words)) if is_word(words[i])), len(words))
        cells = [" ".join(words[:first]), " ".join(words[first:last]), " ".join(words[last:])]
        if re.search(r"(?<![\[\d,(])(?<!, )\b(?!(?:19|20)\d\d\b)\d", cells[2]):
            self._paste.leave_out(line, "it has more than one number")
        else:
            self._read_cells(target, cells, [""] * 3, line)
        return True

    def _read_row(self, cells: list[str], targets: dict[int, Target], headings: list[str]) -> None:
        """Two tables may stand side by side."""
        columns = [j for j in targets if not _OTHER_HEADING.match(headings[j])]
        for j, end in zip(columns, [*columns[1:], len(cells)], strict=False):
            own = [k for k in range(end) if k > j or (k < j and len(columns) == 1)]
            own.sort(key=lambda k: k < j)
            row = [cells[k] for k in own]
            self._read_cells(targets[j], row, [headings[k] for k in own], "  ".join(cells))
            if not self._paste.meanings.get(targets[j].name) and len(cells[j].split()) > 1:
                self._describe(targets[j], [re.sub(r",?\s*\S+$", "", cells[j])])

    def _read_cells(self, target: Target, cells: list[str], headings: list[str], row: str) -> None:
        named = list(zip(cells, headings, strict=True))
        chosen = [cell for cell, heading in named if _VALUE_HEADING.search(heading)]
        usable = [cell for cell, heading in named if not _OTHER_HEADING.search(heading)]
        cited = re.compile(r"\[[\d\s,–-]+\]|\(\d{4}\)")
        found = [printed_value(cell) for cell in chosen or usable if not cited.fullmatch(cell)]
        values = [value for value in found if value]
        self._describe(target, [cell for cell in usable if cell not in chosen])
        if not values:
            is_wide = any(map(is_range, cells))
            self._paste.leave_out(row, "it gives a range" if is_wide else "it gives no one value")
            return
        if len({value.amount for value in values}) > 1:
            self._paste.cautions.append(f"{target.name} has several values; the first is taken")
        units = [time_unit(cell) for cell in cells if len(cell.split()) < 3]
        unit = values[0].time_unit or next(filter(None, units), "")
        self.give(target, values[0]._replace(time_unit=unit), row)

    def _describe(self, target: Target, cells: list[str]) -> None:
        key = _key(target.name)
        name = self._parameters.get(key) or self._states.get(key)
        for cell in cells:
            text = " ".join(re.sub(rf"{FONT}|[{{}}$]", "", cell).split())
            is_source = re.search(r"assum|estimated|fitted|et al|\\cite|\d{4}|^per ", text, re.I)
            is_usable = any(map(is_word, text.split())) and not is_source
            if name and is_usable and not (target.is_inverse or target.is_initial):
                self._paste.meanings.setdefault(name, text[:200])

    def _target_in(self, cell: str) -> Target | None:
        """A cell that is a name, or ends with one as in `Recovery rate (γ)`."""
        candidates = [cell]
        with suppress(IndexError):
            candidates.append(re.findall(r"\w\w(?:\s+\((\S+)\)|,\s+(\S+)|\s+(\$.*\$))$", cell)[0])
        for candidate in map("".join, candidates):
            target = target_of(candidate) if 0 < len(candidate) < 60 else None
            if target and self.knows(target):
                return target
        return None

    def _set(
        self, values: dict[str, float | str], name: str, target: Target, value: Printed
    ) -> None:
        amount = value.amount
        if target.is_inverse:
            amount = f"1/({amount})" if isinstance(amount, str) else f"1/{amount:.15g}"
        if values.setdefault(name, amount) != amount:
            self._paste.cautions.append(
                f"{name} is given as {values[name]} and as {amount}; the first is taken"
            )
        if value.caution:
            self._paste.cautions.append(value.caution)
        if value.time_unit:
            self._units.setdefault(value.time_unit, name)
