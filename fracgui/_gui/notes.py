"""A project's notes: lessons, a paper's claims, or the lecturer's own text."""

import html
import re
from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import unquote

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDockWidget, QLineEdit, QPlainTextEdit, QWidget

from fracgui._analysis.job import Result
from fracgui._errors import InputError, quoted
from fracgui._gui.boxes import read_number
from fracgui._gui.context import Context
from fracgui._gui.layouts import column, holding, pages, row
from fracgui._gui.nearby_starts import NearbyStarts
from fracgui._gui.rich_text import Page, RichText
from fracgui._gui.timers import after
from fracgui._gui.views.board import Board
from fracgui._gui.widgets import named, tool_button
from fracgui._project.claims import AGREES, DIFFERS, SENSITIVE, Nearby, judge
from fracgui._project.library import builtin
from fracgui._project.resolve import awaited, with_variant
from fracgui._project.schema import Project

_MATH = re.compile(r"\$\$(.+?)\$\$|\$(?!\s)([^$\n]+?)(?<!\s)\$", re.DOTALL)
_COMMAND = re.compile("(set|preset|pin|open|import):")
_HINT = "Markdown, with $formulas$ and links such as [more memory](set:order=0.8)."
_LONGEST = 200_000


def notes_html(text: str, page: Page) -> str:
    """Markdown without raw HTML, images or outside links, so that nothing can be loaded."""
    from markdown_it import MarkdownIt

    def math(state: Any, silent: bool) -> bool:
        if match := _MATH.match(state.src, state.pos, state.posMax):
            if not silent:
                state.push("html_inline", "", 0).content = page.math(match[1] or match[2])
            state.pos = match.end()
        return bool(match)

    parser: Any = (
        MarkdownIt("commonmark", {"html": False}).enable("table").disable(["image", "autolink"])
    )
    parser.validateLink = lambda address: bool(_COMMAND.match(address))
    parser.inline.ruler.before("escape", "math", math)
    return str(parser.render(text))


def _compose(
    project: Project, results: Mapping[str, Result], nearby: Nearby | None, page: Page
) -> str:
    """`nearby` is None while it is being computed."""
    theme = page.theme
    escape = html.escape
    parts = []
    if project.title:
        parts.append(f"<h3>{escape(project.title)}</h3>")
    if project.citation:
        parts.append(f'<p style="color: {theme.muted}">{escape(project.citation)}</p>')
    for need in awaited(project)[:1]:
        parts.append(
            f"<p><b>This needs reported cases</b>, which are not included: {escape(need.name)}, "
            f"from {escape(need.source)} ({escape(need.file)}). "
            '<a href="import:">Import your copy…</a></p>'
        )
    parts.append(notes_html(project.notes, page))
    if project.claims:
        parts.append("<h4>The paper's claims, at the present settings</h4>")
    for claim in project.claims:
        known = {} if claim.starts > 1 and nearby is None else results
        found = judge(claim, known, nearby)
        colour = {AGREES: theme.hex(2), DIFFERS: theme.hex(1), SENSITIVE: theme.hex(3)}.get(
            found.status, theme.muted
        )
        status = "computing…" if claim.analysis and claim.analysis not in known else found.status
        sentences = []
        if found.printed:
            sentences.append(f"Printed {found.printed}.")
        if found.computed:
            sentences.append(f"Computed {found.computed}.")
        if status == found.status:
            sentences.append(found.reason)
        detail = " ".join(sentences).strip()
        parts.append(
            f'<p>{escape(found.claim)}: <b style="color: {colour}">{status}</b><br>'
            f'<span style="color: {theme.muted}">{escape(detail)}</span></p>'
        )
    return "".join(parts) or f"<p>No notes yet. Choose Edit to write some: {escape(_HINT)}</p>"


class Notes(QDockWidget):
    open_wanted = Signal(object)
    import_wanted = Signal()

    def __init__(self, context: Context, board: Board, parent: QWidget) -> None:
        super().__init__("Notes", parent)
        self.setObjectName("notes")
        self.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
        self._document = context.document
        self._board = board
        self._shown_for: object = None
        self.text = named(RichText(context), "Notes")
        self.source = named(QPlainTextEdit(placeholderText=_HINT), "Text of the notes")
        self.source.setTabChangesFocus(True)
        self.title = named(
            QLineEdit(placeholderText="Title", maxLength=200), "Title of the project"
        )
        self.edit = tool_button("Edit", "Write the notes, or read them", self._switch)
        self.edit.setCheckable(True)
        self._pages = pages(self.text, holding(column(self.title, self.source)))
        self.setWidget(holding(column(self._pages, row(None, self.edit)), 4))
        self.setMinimumWidth(290)
        self._soon = after(self, 120, self._refresh)
        self._nearby = NearbyStarts(context, self._soon.start)
        self.text.followed.connect(self.follow)
        self.source.textChanged.connect(self._typed)
        self.title.textEdited.connect(self._typed)
        board.result_changed.connect(self._soon.start)
        context.document.replaced.connect(self._opened)
        self._opened()
        context.document.follow(self._sync)

    def follow(self, address: str) -> None:
        """Carry out a link. Commands are joined by semicolons; each is a plain edit."""
        try:
            for command in unquote(address).split(";"):
                self._carry_out(*command.partition(":")[::2])
        except InputError as error:
            self._document.refused.emit(str(error))

    def _carry_out(self, kind: str, argument: str) -> None:
        document = self._document
        project = self._document.project
        presets = {preset.name: preset for preset in project.presets}
        if kind == "set":
            pairs = (pair.partition("=") for pair in argument.split(","))
            document.set_values({name.strip(): read_number(value) for name, _, value in pairs})
        elif kind == "preset" and argument in presets:
            document.edit(with_variant(project, presets[argument]), "apply a parameter set")
        elif kind == "pin":
            document.pin()
        elif kind == "open":
            self.open_wanted.emit(builtin(argument))
        elif kind == "import":
            self.import_wanted.emit()
        else:
            raise InputError(f"the link {quoted(f'{kind}:{argument}')} leads nowhere")

    def _opened(self) -> None:
        project = self._document.project
        self.edit.setChecked(False)
        self._switch()
        self.text.clear()
        self._shown_for = None
        self.setVisible(bool(project.notes or project.claims or project.needs))
        self.raise_()

    def _switch(self) -> None:
        self._pages.setCurrentIndex(self.edit.isChecked())

    def _typed(self) -> None:
        notes = self.source.toPlainText()
        if len(notes) > _LONGEST:
            self._document.refused.emit(f"Notes are limited to {_LONGEST:,} characters.")
        else:
            self._document.set_keys(
                "edit the notes", merge=True, notes=notes, title=self.title.text()
            )

    def _sync(self) -> None:
        project = self._document.project
        if self.source.toPlainText() != project.notes:
            self.source.blockSignals(True)
            self.source.setPlainText(project.notes)
            self.source.blockSignals(False)
        if self.title.text() != project.title:
            self.title.setText(project.title)
        self._soon.start()

    def _refresh(self) -> None:
        project = self._document.project
        results = self._board.finished_results() if project.claims else {}
        nearby = self._nearby.of(project, results)
        wanted = (
            nearby,
            project.title,
            project.citation,
            project.notes,
            project.claims,
            awaited(project),
            results,
        )
        if wanted != self._shown_for:
            self._shown_for = wanted
            self.text.display(partial(_compose, project, results, nearby))
