"""What was understood of a pasted block, before it becomes one edit of the project."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape

from PySide6.QtWidgets import QPlainTextEdit

from fracgui._errors import InputError
from fracgui._gui.context import Context
from fracgui._gui.layouts import Dialog, column, holding, row, splitter
from fracgui._gui.rich_text import Page, RichText
from fracgui._gui.timers import after
from fracgui._gui.widgets import (
    check_box,
    code_font,
    named,
    push_button,
    show_text,
    text_label,
    tip,
)
from fracgui._labels import abridged, as_html, expression_label
from fracgui._model.notation.glued import product_hints
from fracgui._model.symbols import symbol
from fracgui._operators.registry import operator_named
from fracgui._project.pasting import Pasted, has_states, with_paste
from fracgui._project.resolve import model_of
from fracgui._project.schema import Amount, Project
from fracgui._project.tying import typeset_sides
from fracgui._reading.paste import Paste
from fracgui._reading.pasted import LONGEST_PASTE, read_paste

_PAUSE_MILLISECONDS = 300
_MOST_LISTED = 60


def offer_paste(context: Context, text: str) -> bool:
    """Open the preview if the text holds equations or values of the model, and say if it did."""
    if "=" not in text:
        try:
            read_paste(text, model_of(context.document.project))
        except InputError:
            return False
    PastePreview(context, text).open()
    return True


class PastePreview(Dialog):
    """The text can be mended here. `insert` is offered as a way to take it just as it is."""

    def __init__(
        self, context: Context, text: str, insert: Callable[[str], None] | None = None
    ) -> None:
        super().__init__(context.window, "Paste a model")
        self.pasted: Pasted | None = None
        self._document = context.document
        self._insert = insert
        self._is_split: bool | None = None
        self.source = named(QPlainTextEdit(tabChangesFocus=True), "Pasted text")
        self.source.setFont(code_font(self))
        self.source.setPlainText(text[: LONGEST_PASTE + 1])
        self.preview = named(RichText(context), "What was understood")
        self.message = named(text_label(role="error"), "Why the text cannot be read")
        self.split = check_box("Split run-together &products", self._choose_split)
        self.keep = check_box("&Add to the present equations", lambda _: self._read())
        self.use = named(push_button("&Use", self.accept), "Use what was understood")
        self.use.setDefault(True)
        self.as_text = named(push_button("&Insert as text", self._insert_text), "Insert as text")
        self._lay_out()
        self._pause = after(self, _PAUSE_MILLISECONDS, self._read)
        self.source.textChanged.connect(self._pause.start)
        self.finished.connect(self._stop)
        self._read()
        (self.use if self.pasted else self.source).setFocus()

    def accept(self) -> None:
        self._read()  # the text or the project may have changed since
        if self.pasted and self._document.edit(self.pasted.project, "paste a model"):
            super().accept()

    def _lay_out(self) -> None:
        cancel = named(push_button("Cancel", self.reject), "Cancel")
        heading = text_label("Pasted text, which you can change here", "muted")
        pasted = holding(column(heading, self.source, grow=1))
        sides = splitter(pasted, holding(column(self.message, self.preview, grow=1)))
        sides.setSizes([340, 560])
        buttons = row(self.split, self.keep, None, self.as_text, cancel, self.use, spacing=8)
        self.fill(column(sides, buttons, grow=0, spacing=8), 920, 620, margin=10)
        self.as_text.setVisible(self._insert is not None)
        self.split.hide()

    def _stop(self) -> None:
        self._pause.stop()
        self.preview.stop()

    def _choose_split(self, is_split: bool) -> None:
        self._is_split = is_split
        self._read()

    def _insert_text(self) -> None:
        if self._insert:
            self._insert(self.source.toPlainText())
        self.reject()

    def _read(self) -> None:
        self._pause.stop()
        project = self._document.project
        self.pasted = None
        try:
            paste = read_paste(self.source.toPlainText(), model_of(project), self._is_split)
            self.split.setVisible(bool(paste.products))
            self.split.setChecked(paste.is_split)
            self.split.setToolTip(tip(_products(paste)))
            self.keep.setVisible(has_states(paste))
            self.pasted = with_paste(project, paste, self.keep.isChecked())
        except InputError as error:
            show_text(self.message, str(error)[:600])
            self.preview.display(lambda _: "")
        else:
            show_text(self.message, "")
            self.preview.display(partial(_page, paste, self.pasted))
        self.use.setEnabled(self.pasted is not None)


def _products(paste: Paste) -> str:
    return ", ".join(f"{name} is {'·'.join(factors)}" for name, factors in paste.products.items())


def _page(paste: Paste, pasted: Pasted, page: Page) -> str:
    project = pasted.project
    sides = typeset_sides(project)
    more = f"… and {len(sides) - _MOST_LISTED} more" if sides[_MOST_LISTED:] else ""
    cautions = [*paste.cautions, *pasted.remarks]
    if paste.is_split:
        cautions.append(f"split as products: {_products(paste)}")
    else:
        cautions += product_hints(paste.products)
    return "".join(
        [
            f"<p>Read as {paste.notation}. {_operator(project, pasted.assumed)}</p>",
            page.equations(sides[:_MOST_LISTED], more),
            _listed("To check", cautions),
            _listed("Left out", paste.left_out),
            _values(pasted, page.theme.danger),
        ]
    )


def _operator(project: Project, assumed: Sequence[str]) -> str:
    if isinstance(project.orders, dict):
        each = (f"{_amount(order)} for {_amount(name)}" for name, order in project.orders.items())
        orders = f"orders {', '.join(each)}"
        orders += " (not all in the text)" if "order" in assumed else ""
    else:
        orders = f"order {_amount(project.orders)}"
        orders += " (not in the text)" if "order" in assumed else ""
    if project.fractal_dimension != 1:
        orders += f", fractal dimension {_amount(project.fractal_dimension)}"
    return f"<b>{escape(operator_named(project.model.operator).title)}</b>, {orders}."


def _amount(value: Amount) -> str:
    return as_html(expression_label(value)) if isinstance(value, str) else f"{value:.10g}"


def _listed(heading: str, entries: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(entry)}</li>" for entry in abridged(entries, _MOST_LISTED))
    return f"<h4>{heading}</h4><ul>{items}</ul>" if entries else ""


def _values(pasted: Pasted, colour: str) -> str:
    project = pasted.project
    meanings = {symbol(name): meaning for name, meaning in project.model.meanings.items()}
    values = [(name, name, "", value) for name, value in project.parameters.items()]
    values += [(f"initial.{name}", name, "(0)", value) for name, value in project.initial.items()]
    rows = []
    for quantity, name, argument, value in values:
        remark = escape(meanings.get(symbol(name), ""))
        if quantity in pasted.assumed:
            remark = f'<span style="color: {colour}">not in the text</span> {remark}'
        cells = (_amount(name) + argument, f"= {_amount(value)}", remark)
        rows.append("".join(f'<td style="padding-right: 8px">{cell}</td>' for cell in cells))
    return f"<h4>Values</h4><table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
