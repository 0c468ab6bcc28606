"""Boxes for typed numbers and expressions."""

import re
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit

from fracgui._errors import InputError, quoted
from fracgui._gui.widgets import mark
from fracgui._model.lexer import EquationError
from fracgui._model.parser import constant_value, parse_expression


def read_number(text: str) -> float:
    """A number as people type it: 0.5, 0,5, 2e-3 or 1/5.2."""
    text = text.strip()
    if re.fullmatch(r"[-−]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{quoted(text)} could be thousands or a decimal; use a point or no mark")
    try:
        value = constant_value(parse_expression(re.sub(r"^([-−]?\d+),(\d+)$", r"\1.\2", text)))
    except EquationError:
        value = None
    if value is None:
        raise InputError(f"{quoted(text)} is not a number")
    return value


class NumberBox(QLineEdit):
    """A typed number. It keeps every digit of a value until the user types over it.

    `enter` gets each number, and the slot or signal `refuse` the reason why a text is none.
    """

    entered = Signal(object)
    mistyped = Signal(str)

    def __init__(self, name: str, enter: Callable[[Any], object], refuse: Any) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignRight)
        self.setAccessibleName(name)
        self.entered.connect(enter)
        self.mistyped.connect(refuse)
        self.editingFinished.connect(self.commit)

    def show_value(self, value: float | str | None, digits: int = 9) -> None:
        text = value or ""
        if not isinstance(value, str | None):
            text = re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")
        if text != self.text() and not (self.hasFocus() and self.isModified()):
            self.setText(str(text))
            self.setCursorPosition(0)
            mark(self, "invalid", False)

    def commit(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            value = self._read(self.text())
        except InputError as error:
            mark(self, "invalid", True)
            self.mistyped.emit(str(error))
        else:
            mark(self, "invalid", False)
            self.entered.emit(value)

    def _read(self, text: str) -> float | str:
        return read_number(text)


class ValueBox(NumberBox):
    """A typed number, or an expression with names in it."""

    may_be_empty = False

    def show_refused(self, text: str) -> None:
        """Keep an expression that was not taken, so that it can be mended."""
        self.setText(text)
        mark(self, "invalid", True)

    def _read(self, text: str) -> float | str:
        text = text.strip()
        is_expression = _has_names(text) if text else self.may_be_empty
        return text if is_expression else read_number(text)


def _has_names(text: str) -> bool:
    """Text that does not parse counts if it has a letter, so that its mistake is named."""
    try:
        return constant_value(parse_expression(text)) is None
    except InputError:
        return any(character.isalpha() for character in text)
