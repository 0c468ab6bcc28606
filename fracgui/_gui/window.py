"""The main window. It only puts the parts together."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QProgressDialog

from fracgui._analysis.base import Analysis
from fracgui._gui.appearance import Appearance
from fracgui._gui.autosave import Autosave
from fracgui._gui.boxes import NumberBox
from fracgui._gui.commands import Commands
from fracgui._gui.context import Context, Preferences
from fracgui._gui.document import Document
from fracgui._gui.files import Files
from fracgui._gui.keyboard import Shortcuts, order_tab_stops
from fracgui._gui.layouts import pages, splitter
from fracgui._gui.menus import Menus
from fracgui._gui.notes import Notes
from fracgui._gui.panels.sidebar import Sidebar
from fracgui._gui.player import Player
from fracgui._gui.pool import Pool
from fracgui._gui.start_screen import StartScreen
from fracgui._gui.status import Status
from fracgui._gui.views.board import Board
from fracgui._gui.views.inspector import Inspector
from fracgui._gui.views.view_menu import show_view_menu
from fracgui._gui.widgets import text_label
from fracgui._gui.window_state import WindowState
from fracgui._project.library import FIRST_MODEL, builtin


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self._had_notes = False
        self.document = Document(builtin(FIRST_MODEL), self)
        self.context = context = Context(
            self, self.document, Pool(self), Appearance(self), Preferences()
        )
        context.appearance.apply(dark=context.preferences.get("theme") == "dark", large=False)
        self.sidebar = Sidebar(context)
        self.board = Board(context)
        self.inspector = Inspector(self.document)
        self.status = Status(context.pool)
        self.notes = Notes(context, self.board, self)
        self.files = Files(context, self.commit_typing)
        self.autosave = Autosave(context, self.document.unsaved)
        self._aside_autosave = Autosave(context, self.document.set_aside)
        self.player = Player(context, self.sidebar.values, self.add_view)
        self.commands = commands = Commands(
            context, self.board, self.inspector, self.notes, self.files, self.player, self.add_view
        )
        self.start_screen = StartScreen(commands)
        self.menus = Menus(self, commands, self.show_start_screen)
        self._arrange()
        Shortcuts(self)

        self.sidebar.model.picked.connect(self.files.try_example)
        self.sidebar.solver.accuracy_wanted.connect(commands.check_accuracy)
        self.notes.open_wanted.connect(self.files.try_example)
        self.notes.import_wanted.connect(self.files.import_data)
        self.board.settings_wanted.connect(self.inspector.edit)
        self.document.refused.connect(self.status.refuse)
        self.board.import_wanted.connect(self.files.import_data)
        self.board.menu_wanted.connect(partial(show_view_menu, context, self.board))
        self.start_screen.left.connect(self._leave_start_screen)
        self.menus.actions["Stop"].triggered.connect(self.start_screen.left)
        self.document.told.connect(self.status.read_out.setText)
        self.document.changed.connect(self._leave_start_screen)
        self.document.follow(self._show_title)

    def add_view(self, analysis: Analysis) -> None:
        """Add a view. One that has axes or terms to choose opens with its settings."""
        name = self.document.add_analysis(analysis)
        if analysis.needs_choices():
            self.inspector.edit(name)
        self.board.reveal(name)

    def show_start_screen(self) -> None:
        """It covers the open project, which goes on computing behind it."""
        if self._pages.currentWidget() is not self.start_screen:
            self.inspector.hide()
            self._had_notes = not self.notes.isHidden()
            self.notes.hide()
            self._pages.setCurrentWidget(self.start_screen)

    def focusNextPrevChild(self, forward: bool) -> bool:
        order_tab_stops(self)
        return super().focusNextPrevChild(forward)

    def commit_typing(self) -> None:
        """Take in what is typed but not yet entered, before a save or an undo."""
        self.sidebar.model.editor.commit()
        if isinstance(box := QApplication.focusWidget(), NumberBox):
            box.commit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasText():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.take(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.player.stop()
        if not self.files.may_leave():
            event.ignore()
            return
        self._finish_exports()
        self._state.save(with_geometry=not self.context.appearance.large)
        self.hide()
        self.board.stop()
        self.autosave.close()
        self._aside_autosave.close()
        self.context.pool.shut_down()

    def _finish_exports(self) -> None:
        """Wait for the files that are being written, unless the user says not to."""
        pool = self.context.pool
        if not pool.exports():
            return
        for job in pool.computations():
            job.cancel(by_user=True)
        dialog = QProgressDialog("", "Quit without it", 0, 0, self)
        dialog.setWindowTitle("fracgui")
        dialog.setLabel(text_label(f"Finishing {', '.join(j.writes for j in pool.exports())}…"))

        def close_if_done() -> None:
            if not pool.exports():
                dialog.accept()

        pool.changed.connect(close_if_done)
        dialog.exec()
        pool.changed.disconnect(close_if_done)

    def _leave_start_screen(self) -> None:
        if self._pages.currentWidget() is self.start_screen:
            self._pages.setCurrentIndex(0)
            if self._had_notes and self.sender() is self.start_screen:
                self.notes.show()

    def _arrange(self) -> None:
        sides = splitter(self.sidebar, self.board)
        sides.setStretchFactor(1, 1)
        self._pages = pages(sides, self.start_screen)
        self.setCentralWidget(self._pages)
        for dock in (self.notes, self.inspector):
            self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        self.tabifyDockWidget(self.notes, self.inspector)
        self.setStatusBar(self.status)
        self._state = WindowState(self, sides, self.context.preferences)
        self._state.restore()

    def _show_title(self) -> None:
        name = self.document.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – fracgui")
        self.setWindowModified(self.document.is_modified)
