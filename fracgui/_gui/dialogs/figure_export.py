"""Exporting one view, or several as panels, with a preview of the very file."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from msgspec import structs
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLabel, QSizePolicy, QSpinBox

from fracgui._analysis.base import Analysis
from fracgui._analysis.comparison import attributed
from fracgui._analysis.job import Result
from fracgui._dynamics.findings import warning_texts
from fracgui._export.figures import FORMATS, render, write_figure
from fracgui._export.outputs import layout_of
from fracgui._gui.context import Context, explanation
from fracgui._gui.forms import Form
from fracgui._gui.layouts import Dialog, column, holding, row, scrolling
from fracgui._gui.pool import Job
from fracgui._gui.widgets import (
    Choice,
    check_box,
    literal,
    named,
    push_button,
    show_text,
    text_label,
)
from fracgui._labels import abridged
from fracgui._project import edits
from fracgui._project.schema import Composite
from fracgui._project.storage import embedded

_SIZES = {
    "Single column (89 mm)": {"width": 89.0, "height": 66.0, "font_size": 8.0, "dpi": 600},
    "Double column (180 mm)": {"width": 180.0, "height": 110.0, "font_size": 9.0, "dpi": 600},
    "Slide (16:9)": {"width": 254.0, "height": 143.0, "font_size": 16.0, "dpi": 200},
}
_MOST_WARNINGS = 3
_PER_PLOT = ("x_label", "y_label", "z_label", "x_limits", "y_limits", "log", "legend")


class FigureExport(Dialog):
    """The settings go into the project when the figure is saved, or with Keep settings."""

    def __init__(
        self, context: Context, subject: Analysis | Composite, results: Mapping[str, Result]
    ) -> None:
        super().__init__(context.window, "Export figure")
        self._context = context
        self._subject = subject
        self._results = results
        self._job: Job | None = None
        self._image = QImage()
        self.preview = QLabel(alignment=Qt.AlignmentFlag.AlignCenter, wordWrap=True)
        self.preview.setTextFormat(Qt.TextFormat.PlainText)
        self.preview.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.sizes = Choice("Size", lambda name: self._restyle(**_SIZES[name]))
        self.kind = Choice("Format")
        self.sizes.setPlaceholderText("Choose a preset…")
        self.sizes.offer(_SIZES)
        self.kind.offer(((kind.upper(), kind) for kind in FORMATS), "png")
        top = QFormLayout()
        top.addRow("Format", self.kind)
        top.addRow("Size", self.sizes)
        hidden: tuple[str, ...] = _PER_PLOT
        if isinstance(subject, Composite):
            self._add_panel_choices(top, subject)
        elif results[subject.name].plots[0].z:
            hidden = ("log", "x_limits", "y_limits")
        else:
            hidden = ("z_label",)
        self.form = Form(subject.figure, lambda: context.document.study, hidden)
        self.form.edited.connect(lambda style: self._change(figure=style))
        self.save = push_button("&Save…", self._save)
        self.keep = push_button("&Keep settings", self._keep)
        controls = scrolling(holding(column(top, self.form, None), 2))
        controls.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 46)
        self.embed = check_box("&Embed the project", lambda on: self._restyle(embed=on))
        self.embed.setChecked(subject.figure.embed)
        self.carried = text_label(role="muted")
        self.doubts = text_label(role="warning")
        self.kind.currentIndexChanged.connect(self._say_what_is_carried)
        cancel = push_button("Cancel", self.reject)
        buttons = row(self.embed, self.carried, cancel, self.keep, self.save, grow=1, spacing=8)
        middle = row(controls, self.preview, grow=1, spacing=12)
        self.fill(column(middle, self.doubts, buttons, grow=0), 1000, 580)
        self.finished.connect(self._stop)
        self._change()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._show_image(self._image)

    def _add_panel_choices(self, form: QFormLayout, composite: Composite) -> None:
        self.panels = {name: QCheckBox(literal(name[:40])) for name in self._results}
        for name, box in self.panels.items():
            box.setChecked(name in composite.panels)
            box.clicked.connect(partial(self._toggle_panel, name))
        form.addRow("Panels", column(*self.panels.values(), spacing=0))
        columns = named(QSpinBox(minimum=1, maximum=6, value=composite.columns), "Columns")
        columns.valueChanged.connect(lambda count: self._change(columns=count))
        form.addRow("Columns", columns)

    def _toggle_panel(self, name: str, on: bool = False) -> None:
        """Panels are lettered in the order in which they were ticked."""
        assert isinstance(self._subject, Composite)
        others = tuple(panel for panel in self._subject.panels if panel != name)
        self.panels[name].setChecked(on := self.panels[name].isChecked() or not others)
        self._change(panels=(*others, name) if on else others)

    def _restyle(self, **changes: Any) -> None:
        self._change(figure=structs.replace(self._subject.figure, **changes))
        self.form.show_value(self._subject.figure)

    def _say_what_is_carried(self) -> None:
        can_carry = self.kind.currentData() != "eps"
        project = self._context.document.project
        text = "The file holds the picture alone."
        if can_carry and self._subject.figure.embed:
            data = " and case data" if project.data else ""
            text = f"Anyone with the file can open your equations, values, notes{data}."
        self.embed.setEnabled(can_carry)
        self.carried.setText(text)

    def _say_what_is_doubted(self) -> None:
        """A figure carries none of its warnings, so this is the last place to see them."""
        document = self._context.document
        subject = self._subject
        shown = subject.panels if isinstance(subject, Composite) else (subject.name,)
        found = [
            (view.name, view.guesses(document.study) + self._results[view.name].findings)
            for view in document.project.analyses
            if view.name in shown and view.name in self._results
        ]
        warnings = [f"⚠ {text}" for text in warning_texts(attributed(found))]
        show_text(self.doubts, "\n".join(abridged(warnings, _MOST_WARNINGS)))

    def _change(self, **changes: Any) -> None:
        self._subject = structs.replace(self._subject, **changes)
        self._say_what_is_carried()
        self._say_what_is_doubted()
        panels, style, columns = layout_of(
            self._context.document.project, self._subject, self._results
        )
        draft = structs.replace(
            style, dpi=max(30, round(25.4 * 1300 / max(style.width, style.height)))
        )
        self._stop()
        self._job = self._context.pool.task(
            lambda _: QImage.fromData(render(panels, draft, "png", columns)),
            self._show_image,
            lambda error: self.preview.setText(explanation(error)),
            quiet=True,
        )

    def _show_image(self, image: QImage) -> None:
        self._image = image
        ratio = self.devicePixelRatioF()
        if image.isNull():
            self.preview.setText("Drawing…")
            return
        smooth = Qt.TransformationMode.SmoothTransformation
        keep = Qt.AspectRatioMode.KeepAspectRatio
        pixmap = QPixmap.fromImage(image.scaled(self.preview.size() * ratio, keep, smooth))
        pixmap.setDevicePixelRatio(ratio)
        self.preview.setPixmap(pixmap)

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()

    def _keep(self) -> None:
        document = self._context.document
        subject = self._subject
        if isinstance(subject, Composite):
            document.edit(edits.with_composite(document.project, subject), "compose a figure")
        else:
            document.set_analysis(subject.name, subject, "change a figure's settings")
        self.accept()

    def _save(self) -> None:
        context = self._context
        if path := context.ask_save("Export figure", self._subject.name, self.kind.currentData()):
            layout = layout_of(context.document.project, self._subject, self._results)
            self._keep()
            project = context.document.project
            context.export(path, lambda _: write_figure(path, *layout, embedded(project)))
