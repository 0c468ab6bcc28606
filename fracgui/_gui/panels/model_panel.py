"""Picking or typing the model."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTextEdit, QWidget

from fracgui._dynamics.compartments.slips import slips_in
from fracgui._gui.context import Context
from fracgui._gui.layouts import column, holding
from fracgui._gui.panels.editor import EquationEditor
from fracgui._gui.panels.operator_panel import OperatorPanel
from fracgui._gui.rich_text import Page, RichText
from fracgui._gui.widgets import Choice, Section, named, show_text, text_label, tip
from fracgui._project.library import builtin_paths
from fracgui._project.resolve import with_variant
from fracgui._project.schema import Project
from fracgui._project.storage import read_project
from fracgui._project.tying import typeset_sides

_MOST_PREVIEW_LINES = 40


class ModelPanel(QWidget):
    picked = Signal(object)  # a built-in project

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._document = context.document
        projects = map(read_project, builtin_paths("models").values())
        self._models = {project.title: project for project in projects}
        self.picker = Choice("Model", self._pick)
        self.presets = Choice("Parameter set", self._apply_preset)
        self.operators = OperatorPanel(context.document)
        self.presets.setPlaceholderText("Parameter sets of the paper…")
        self.editor = EquationEditor(context)
        self.preview = named(RichText(context), "The equations, typeset")
        self.preview.setLineWrapMode(QTextEdit.LineWrapMode.NoWrap)
        self.preview.setFixedHeight(60)
        self.preview.rendered.connect(self._fit_preview)
        self._previewed: object = None
        self.slips = named(text_label(role="warning"), "Likely slips in the equations")
        equations = holding(
            column(self.operators, self.editor, self.editor.message, self.slips, self.preview)
        )
        self.setLayout(column(self.picker, self.presets, Section("Equations", equations)))
        context.document.follow(self._refresh)

    def _refresh(self) -> None:
        project = self._document.project
        self.picker.setPlaceholderText(project.title or "Your own model (or pick one…)")
        self.picker.offer(self._models, project.title)
        self.picker.setToolTip(tip(project.citation))
        self.presets.offer((preset.name, i) for i, preset in enumerate(project.presets))
        self.presets.setHidden(not project.presets)
        system = self._document.study.system
        slips = slips_in(system.model) if project.model.draft is None else ()
        show_text(self.slips, "\n".join(slips))
        is_linked = not isinstance(project.orders, dict)
        wanted = (
            system.model,
            system.operator,
            system.ties,
            system.fractal_dimension == 1,
            is_linked,
        )
        if wanted != self._previewed:
            self._previewed = wanted
            self.preview.display(partial(_typeset, project))

    def _fit_preview(self) -> None:
        size = self.preview.document().size()
        bar = self.preview.horizontalScrollBar().sizeHint().height()
        height = size.height() + 2 + (bar if size.width() > self.preview.width() else 0)
        self.preview.setFixedHeight(min(round(height), 11 * self.fontMetrics().height()))

    def _pick(self, title: str) -> None:
        self.picked.emit(self._models[title])
        self._refresh()

    def _apply_preset(self, index: int) -> None:
        preset = self._document.project.presets[index]
        self._document.attempt(partial(with_variant, variant=preset), "apply a parameter set")
        self._refresh()


def _typeset(project: Project, page: Page) -> str:
    return page.equations(typeset_sides(project)[:_MOST_PREVIEW_LINES])
