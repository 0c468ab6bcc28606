"""The commands of the menus that take more than one line."""

from collections.abc import Callable
from dataclasses import dataclass

from msgspec import structs
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from fracgui._analysis.accuracy import Accuracy
from fracgui._analysis.base import Analysis
from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.registry import OFFERS
from fracgui._errors import InputError
from fracgui._export.methods_text import methods_paragraph
from fracgui._gui.context import Context
from fracgui._gui.dialogs.figure_export import FigureExport
from fracgui._gui.dialogs.gallery import Gallery
from fracgui._gui.document import Document
from fracgui._gui.files import Files
from fracgui._gui.manual import Manual
from fracgui._gui.notes import Notes
from fracgui._gui.player import Player
from fracgui._gui.views.board import Board
from fracgui._gui.views.inspector import Inspector
from fracgui._model.latex import aligned
from fracgui._project import tying
from fracgui._project.schema import Composite
from fracgui._version import VERSION

_ABOUT = f"""<p><b>fracgui {VERSION}</b>, a laboratory for fractional-order dynamical systems.</p>
<p>MIT licence. Built on Qt and PySide6 (LGPL 3), numba, NumPy, SciPy, SymPy, matplotlib and
pyqtgraph; the app's folder has their notices.</p>"""


@dataclass(eq=False)
class Commands:
    """It holds the parts of the window that commands act on."""

    context: Context
    board: Board
    inspector: Inspector
    notes: Notes
    files: Files
    player: Player
    add_analysis: Callable[[Analysis], None]
    manual: Manual | None = None
    _earlier_state = Qt.WindowState.WindowNoState

    @property
    def _document(self) -> Document:
        return self.context.document

    def add_view(self, title: str) -> None:
        kind = OFFERS[title]
        document = self._document
        study = document.study

        def add(analysis: Analysis) -> None:
            if document.study.system.model is study.system.model:
                self.add_analysis(analysis)

        def refuse(error: Exception) -> None:
            if isinstance(error, InputError):
                document.refused.emit(f"{title}: {error}")
            else:
                self.context.complain(error)

        if kind.SEARCHES:
            self.context.pool.task(lambda _: kind.suggested(title, study), add, refuse)
            return
        try:
            add(kind.suggested(title, study))
        except InputError as error:
            refuse(error)

    def check_accuracy(self) -> None:
        analyses = self._document.project.analyses
        if checks := [each for each in analyses if isinstance(each, Accuracy)]:
            self.board.reveal(checks[0].name)
        else:
            self.add_view(Accuracy.TITLE)

    def compare_orders(self) -> None:
        """Ask whether the order helps, for the project's own fit if it has one."""
        comparison = OrderComparison.suggested(OrderComparison.TITLE, self._document.study)
        fit = next((each for each in self._document.project.analyses if type(each) is Fit), None)
        if fit is not None:
            comparison = structs.replace(
                comparison, targets=fit.targets, unknowns=fit.unknowns, loss=fit.loss
            )
        self.add_analysis(structs.replace(comparison, starts=4))

    def copy_latex(self) -> None:
        QApplication.clipboard().setText(aligned(tying.typeset_sides(self._document.project)))

    def copy_methods(self) -> None:
        ties = tying.parameter_ties(self._document.project)
        study = self._document.study
        QApplication.clipboard().setText(methods_paragraph(study.system, ties, study.guessed))

    def compose(self) -> None:
        """Export the finished views as the panels of one figure."""
        results = {name: r for name, r in self.board.finished_results().items() if r.plots}
        if not results:
            self._document.refused.emit("There is no finished plot to compose yet.")
            return
        fresh = Composite("Figure", tuple(results)[:6])
        composite = next(iter(self._document.project.figures), fresh)
        FigureExport(self.context, composite, results).open()

    def show_gallery(self, *group: str) -> None:
        gallery = Gallery(self.context, *group)
        gallery.chosen.connect(self.files.try_example)
        gallery.open()

    def toggle_notes(self) -> None:
        notes = self.notes
        is_in_front = notes.isVisible() and not notes.visibleRegion().isEmpty()
        notes.setHidden(is_in_front)
        notes.raise_()

    def show_manual(self, page: str = "user-guide.md") -> None:
        self.manual = self.manual or Manual(self.context)
        self.manual.open_page(page)

    def step(self, move: Callable[[], None]) -> None:
        """Undo or redo, with what is being typed as the latest edit."""
        self.files.commit_typing()
        move()

    def stop(self) -> None:
        """Esc stops whatever is going on: an animation, then work, then a presentation.

        It leaves an export alone; the Cancel button stops that.
        """
        pool = self.context.pool
        if self.player.playing:
            self.player.stop()
        elif pool.computations():
            pool.cancel_all()
        elif self.context.appearance.large:
            self.toggle_presentation()

    def toggle_dark(self) -> None:
        appearance = self.context.appearance
        appearance.apply(dark=not appearance.is_dark, large=appearance.large)
        self.context.preferences.set("theme", "dark" if appearance.is_dark else "light")

    def toggle_presentation(self) -> None:
        window = self.context.window
        appearance = self.context.appearance
        presenting = not appearance.large
        self.player.stop()
        self.inspector.hide()
        if presenting:
            self._earlier_state = window.windowState()
            self.notes.hide()
        appearance.apply(appearance.is_dark, large=presenting)
        window.setWindowState(
            Qt.WindowState.WindowFullScreen if presenting else self._earlier_state
        )

    def about(self) -> None:
        window = self.context.window
        box = QMessageBox(QMessageBox.Icon.NoIcon, "About fracgui", _ABOUT, parent=window)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setModal(False)
        box.show()
