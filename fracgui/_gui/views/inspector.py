"""The settings of one view, beside the plots, so that they follow each change."""

from msgspec import structs
from PySide6.QtWidgets import QDockWidget

from fracgui._analysis.base import Analysis
from fracgui._analysis.reproduction import ReproductionNumber
from fracgui._gui.document import Document
from fracgui._gui.forms import Form
from fracgui._gui.layouts import Scrolling, column, discard, holding, row
from fracgui._gui.widgets import push_button, show_text, text_label
from fracgui._project.edits import with_fitting_axes


class Inspector(QDockWidget):
    def __init__(self, document: Document) -> None:
        super().__init__("Settings")
        self.setObjectName("settings")
        self.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
        self._document = document
        self._name = ""
        self._shown_for: object = None
        self.form: Form | None = None
        self._area = Scrolling()
        self._area.setMinimumWidth(280)
        self.setWidget(self._area)
        self.hide()
        document.replaced.connect(self.hide)
        document.changed.connect(self._refresh)

    def edit(self, name: str) -> None:
        analysis = self._document.analysis(name)
        if analysis is None:
            return
        if old := self._area.takeWidget():
            old.setParent(self)
            discard(old)
        self._name = name
        self._shown_for = None
        self._inference = text_label(role="muted")
        self.infer = push_button("Infer again", self._infer_again)
        self.form = Form(analysis, lambda: self._document.study)
        self.form.edited.connect(self._edited)
        self._area.setWidget(
            holding(column(self.form, self._inference, row(self.infer, None), None), 8)
        )
        self.setWindowTitle(analysis.TITLE)
        self.show()
        self.raise_()
        self._refresh()

    def _edited(self, analysis: Analysis) -> None:
        old = self._name
        self._shown_for = None
        if earlier := self._document.analysis(old):
            if isinstance(analysis, ReproductionNumber) and isinstance(earlier, ReproductionNumber):
                analysis = analysis.without_inference(earlier, self._document.study)
            analysis = with_fitting_axes(self._document.project, earlier, analysis)
        if self._document.analysis(analysis.name) is None:
            self._name = analysis.name
        self._document.set_analysis(old, analysis, "change a view's settings")
        if isinstance(analysis, ReproductionNumber):
            self._refresh()  # an emptied list is filled again, though the project is as it was

    def _infer_again(self) -> None:
        if analysis := self._document.analysis(self._name):
            inferred = structs.replace(analysis, infected=(), new_infections={})
            self._document.set_analysis(self._name, inferred, "infer the infection")

    def _refresh(self) -> None:
        if self.isHidden() or self.form is None:
            return
        analysis = self._document.analysis(self._name)
        study = self._document.study
        wanted = (analysis, study.system.quantities(), study.system.model, study.series)
        if analysis is None or self.windowTitle() != analysis.TITLE:
            self.hide()
        elif wanted != self._shown_for:
            self._shown_for = wanted
            self._show(self.form, analysis)

    def _show(self, form: Form, analysis: Analysis) -> None:
        """R0's form holds what is inferred as if it had been typed, so that it can be changed."""
        if not isinstance(analysis, ReproductionNumber):
            form.show_value(analysis)
            self._inference.hide()
            self.infer.hide()
            return
        shown = analysis.with_inference(self._document.study)
        form.show_value(shown)
        inferred = []
        if shown.infected != analysis.infected:
            inferred.append("infected states")
        if shown.new_infections != analysis.new_infections:
            inferred.append("new infections")
        text = f"Inferred, and following the equations until changed: {' and '.join(inferred)}."
        show_text(self._inference, text if inferred else "")
        self.infer.setVisible(bool(analysis.infected or analysis.new_infections))
