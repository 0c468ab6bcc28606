"""The equation editor: highlighting, and errors underlined where they are, and pasted blocks."""

import re
from typing import Any

from PySide6.QtCore import QMimeData
from PySide6.QtGui import (
    QColor,
    QFont,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from fracgui import _limits
from fracgui._gui.context import Context
from fracgui._gui.timers import after
from fracgui._gui.widgets import code_font, push_button, show_text, text_label
from fracgui._labels import abridged
from fracgui._model.functions import ALIASES, FUNCTIONS
from fracgui._model.lexer import EquationError, scan
from fracgui._model.notation.glued import product_hints, with_products_split
from fracgui._model.notation.latex_layout import is_latex
from fracgui._model.notation.lines import EQUALS, glued_in
from fracgui._model.symbols import find
from fracgui._plots.description import Colour
from fracgui._project.edits import draft_problem
from fracgui._project.left_sides import reading_cautions

_PAUSE_MILLISECONDS = 300
_MOST_REMARKS = 5


def _units(text: str) -> int:
    """The length of a text as Qt counts it."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _is_block(text: str) -> bool:
    """Whether a paste is more than one line, or a piece of one, and so is worth a preview."""
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) > 1:
        return bool(re.search(r"[=\t&|]|\breturn\b", text))
    is_whole = re.search(r"\\begin|@ ?\(|= *\[.*;.*\]|= ?lambda [\w, ]+:", text)
    return bool(is_whole) or len(EQUALS.findall(text.partition("#")[0])) > 1


class _Highlighter(QSyntaxHighlighter):
    def __init__(self, editor: QPlainTextEdit, context: Context) -> None:
        super().__init__(editor.document())
        self._context = context

    def highlightBlock(self, text: str) -> None:
        states = self._context.document.study.system.model.states
        tokens = scan(text[: _limits.LINE_LENGTH])
        colours: dict[str, Colour] = {"comment": "muted", "number": 1}
        if not is_latex(text):
            colours["unknown"] = "danger"
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            is_call = following and following.kind == "("
            colour = colours.get(token.kind)
            if is_call and ALIASES.get(token.text, token.text) in FUNCTIONS:
                colour = 2
            elif token.kind == "name" and find(token.text, states) is not None:
                colour = 0
            if colour is not None:
                look = QTextCharFormat()
                look.setForeground(QColor(self._context.appearance.theme.hex(colour)))
                look.setFontWeight(QFont.Weight.Bold if colour == 0 else QFont.Weight.Normal)
                self.setFormat(_units(text[: token.column - 1]), _units(token.text), look)


class EquationEditor(QPlainTextEdit):
    """Text becomes an edit of the project after a short pause in typing.

    Undo and redo belong to the project, so that there is one history.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(tabChangesFocus=True, undoRedoEnabled=False)
        self.setAccessibleName("Equations")
        self.setFont(code_font(self))
        self.message = text_label(role="error")
        self.split = push_button("Split the products", self._split_products)
        self.split.setAccessibleName("Split the run-together products")
        self.split.setParent(self)
        self.split.hide()
        self._products: dict[str, list[str]] = {}
        self._last_selected = ""
        self._context = context
        self._document = context.document
        self._lines: tuple[str, ...] | None = None
        self._explained: object = None
        self._highlighter = _Highlighter(self, context)
        self._pause = after(self, _PAUSE_MILLISECONDS, self.commit)
        self.textChanged.connect(self._typed)
        self.selectionChanged.connect(self._remember_selection)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)
        context.document.replaced.connect(self._forget)
        context.appearance.changed.connect(self._highlighter.rehighlight)
        context.document.follow(self._refresh)

    def commit(self) -> None:
        """Make what has been typed part of the project now."""
        self._pause.stop()
        lines = self.toPlainText().split("\n")
        if self._lines is not None and tuple(lines) != self._lines:
            self._document.set_equations(lines)

    def insertFromMimeData(self, source: QMimeData) -> None:
        """A block gets a preview, unless it is only being moved within this editor."""
        text = source.text()
        if _is_block(text) and text != self._last_selected:
            from fracgui._gui.dialogs.paste_preview import PastePreview  # which loads every reader

            self.commit()
            PastePreview(self._context, text, self._insert).open()
        else:
            super().insertFromMimeData(source)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        inside = self.viewport().geometry()
        self.split.resize(self.split.sizeHint())
        self.split.move(inside.left() + 2, inside.bottom() + 2)

    def _insert(self, text: str) -> None:
        self.insertPlainText(text)
        self.commit()

    def _remember_selection(self) -> None:
        self._last_selected = self.textCursor().selection().toPlainText() or self._last_selected

    def _split_products(self) -> None:
        self.commit()
        lines = self.toPlainText().split("\n")
        self._document.set_equations([with_products_split(line, self._products) for line in lines])

    def _typed(self) -> None:
        if tuple(self.toPlainText().split("\n")) != self._lines:
            self._pause.start()

    def _forget(self) -> None:
        self._lines = None
        self._explained = None

    def _fit(self, _: Any = None) -> None:
        lines = min(max(self.document().size().height(), 3), 9)
        below = self.split.sizeHint().height() + 4 if self._products else 0
        self.setViewportMargins(0, 0, 0, below)
        self.setFixedHeight(round(lines * self.fontMetrics().lineSpacing()) + 16 + below)

    def _refresh(self) -> None:
        model = self._document.project.model
        lines = model.equations if model.draft is None else model.draft
        if lines != self._lines:
            self._lines = lines
            if self.toPlainText() != "\n".join(lines):
                self.setPlainText("\n".join(lines))
                self._lines = tuple(self.toPlainText().split("\n"))
            else:  # the states may be others now
                self._highlighter.rehighlight()
            self._products = glued_in(lines)
            self.split.setVisible(bool(self._products))
            self._fit()
        self._explain(lines)

    def _explain(self, lines: tuple[str, ...]) -> None:
        """A draft may be held back by a value or by the solver, so any edit can change why."""
        problem = draft_problem(self._document.project)
        if problem is None:
            remarks = reading_cautions(self._document.project, self._document.study.system)
        else:
            remarks = (str(problem), "The plots show the last valid equations.")
        remarks += tuple(product_hints(self._products))
        if (lines, remarks) == self._explained:
            return
        self._explained = (lines, remarks)
        self.setExtraSelections([])
        self.message.setObjectName("warning" if problem is None else "error")
        self.message.style().polish(self.message)
        show_text(self.message, "\n".join(abridged(remarks, _MOST_REMARKS)))
        if isinstance(problem, EquationError):
            self._underline(problem)

    def _underline(self, error: EquationError) -> None:
        block = self.document().findBlockByNumber(error.line - 1)
        tokens = [token for token in scan(block.text()) if token.column <= error.column]
        if not tokens:
            return
        cursor = QTextCursor(block)
        cursor.setPosition(block.position() + _units(block.text()[: tokens[-1].column - 1]))
        cursor.setPosition(
            cursor.position() + _units(tokens[-1].text), QTextCursor.MoveMode.KeepAnchor
        )
        look = QTextCharFormat()
        colour = QColor(self._context.appearance.theme.danger)
        look.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        look.setUnderlineColor(colour)
        colour.setAlpha(60)
        look.setBackground(colour)
        selection: Any = QTextEdit.ExtraSelection()
        selection.cursor = cursor
        selection.format = look
        self.setExtraSelections([selection])
