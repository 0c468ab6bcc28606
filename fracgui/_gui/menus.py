"""The menus and the tool bar: every command, with its shortcut."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QToolButton

from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.registry import offers
from fracgui._gui.widgets import literal, tool_button
from fracgui._project import edits

if TYPE_CHECKING:
    from fracgui._gui.window import MainWindow


class Menus:
    """`actions` holds each command under its text, without & and …."""

    def __init__(self, window: "MainWindow") -> None:
        self._window, self._document = window, window.document
        self.actions: dict[str, QAction] = {}
        self._file_menu()
        self._edit_menu()
        self._model_menu()
        self._data_menu()
        self._view_menu()
        self._tool_bar()
        self._document.changed.connect(self._refresh)
        self._refresh()

    def _add(self, menu: QMenu, text: str, command: Callable[[], object], *keys: str) -> QAction:
        action = menu.addAction(text)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: command())
        self._window.addAction(action)  # so that shortcuts work while the menu bar is hidden
        self.actions[text.replace("&", "").rstrip("…")] = action
        return action

    def _file_menu(self) -> None:
        menu, files = self._window.menuBar().addMenu("&File"), self._window.files
        self._add(menu, "&New", files.new, "Ctrl+N")
        self._add(menu, "&Open…", files.open, "Ctrl+O")
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._fill_recent)
        menu.addSeparator()
        self._add(menu, "&Save", files.save, "Ctrl+S")
        self._add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Edit")
        self._add(menu, "&Undo", partial(self._step, self._document.undo), "Ctrl+Z")
        self._add(menu, "&Redo", partial(self._step, self._document.redo), "Ctrl+Shift+Z", "Ctrl+Y")

    def _model_menu(self) -> None:
        window, document = self._window, self._document
        menu = window.menuBar().addMenu("&Model")
        self._add(
            menu,
            "&Pin this run",
            lambda: document.edit(edits.with_pin(document.project), "pin a run"),
            "Ctrl+P",
        )
        self._add(menu, "&Check accuracy", window.check_accuracy)
        self._add(menu, "Cancel the &work", window.context.pool.cancel_all, "Esc")

    def _data_menu(self) -> None:
        menu, files = self._window.menuBar().addMenu("&Data"), self._window.files
        self._add(menu, "&Import case data…", files.import_data, "Ctrl+I")
        self._add(
            menu,
            "&Paste cells…",
            lambda: files.import_cells(QApplication.clipboard().text()),
            "Ctrl+Shift+V",
        )
        menu.addSeparator()
        self._add(menu, f"&{Fit.TITLE}", partial(self._add_view, Fit.TITLE))
        self._add(menu, f"&{OrderComparison.TITLE}", self._window.compare_orders)

    def _view_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&View")
        self.views = menu.addMenu("&Add view")
        for title in offers(self._document.study):
            if title in self.actions:
                self.views.addAction(self.actions[title])
            else:
                self._add(self.views, title, partial(self._add_view, title))

    def _tool_bar(self) -> None:
        self.bar = bar = self._window.addToolBar("Commands")
        bar.setMovable(False)
        self._window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        add = tool_button("Add view", "Add a plot or an analysis")
        add.setMenu(self.views)
        add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        for name in (
            "Open",
            "Save",
            "",
            "Undo",
            "Redo",
            "",
            "+",
            "Pin this run",
            "Import case data",
        ):
            if name == "+":
                bar.addWidget(add)
            elif name:
                self.actions[name].setIconText(name)
                bar.addAction(self.actions[name])
            else:
                bar.addSeparator()

    def _add_view(self, title: str) -> None:
        self._window.add_view(offers(self._document.study)[title])

    def _step(self, move: Callable[[], None]) -> None:
        self._window.commit_typing()
        move()

    def _fill_recent(self) -> None:
        self.recent.clear()
        for path in self._window.files.recent():
            self.recent.addAction(literal(str(path)), partial(self._window.files.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No files yet").setEnabled(False)

    def _refresh(self) -> None:
        for name, what in (
            ("Undo", self._document.undo_action),
            ("Redo", self._document.redo_action),
        ):
            self.actions[name].setText(f"&{name} {literal(what)}".strip())
            self.actions[name].setEnabled(bool(what))
