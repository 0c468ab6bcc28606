"""The menus and the tool bar: every command, with its shortcut."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu

from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.registry import OFFERS
from fracgui._gui.commands import Commands
from fracgui._gui.dialogs.gallery import LESSONS
from fracgui._gui.widgets import literal, set_checked, tool_button

# An empty name is a separator, and + is the button that adds a view.
_TOOL_BAR = (
    *("Start screen", "Gallery", "Lessons", ""),
    *("Open", "Save", ""),
    *("Undo", "Redo", ""),
    *("+", "Pin this run", "Import case data", "Back to your work"),
)


class Menus:
    """`actions` holds each command under its text, without & and …."""

    def __init__(
        self, window: QMainWindow, commands: Commands, show_start: Callable[[], None]
    ) -> None:
        self._window = window
        self._commands = commands
        self._document = commands.context.document
        self._appearance = commands.context.appearance
        self.actions: dict[str, QAction] = {}
        self.recent = QMenu("Open &recent", window)
        self.recent.aboutToShow.connect(self._fill_recent)
        self.views = QMenu("&Add view", window)
        self.views.aboutToShow.connect(self._grey_out_views)
        for title, entries in self._entries(show_start).items():
            menu = window.menuBar().addMenu(title)
            for entry in entries:
                if entry is None:
                    menu.addSeparator()
                elif isinstance(entry, QMenu):
                    menu.addMenu(entry)
                else:
                    self._add(menu, *entry)
        self._fill_views()
        self._tool_bar()
        self._appearance.changed.connect(self._refresh)
        self._document.follow(self._refresh)

    def _entries(self, show_start: Callable[[], None]) -> dict[str, list[Any]]:
        """Each is a text with its command and shortcuts, a submenu, or None for a separator."""
        commands = self._commands
        files = commands.files
        pasted = QApplication.clipboard().text
        return {
            "&File": [
                ("S&tart screen", show_start, "Ctrl+H"),
                ("&New", files.new, "Ctrl+N"),
                ("&Open…", files.open, "Ctrl+O"),
                self.recent,
                ("&Gallery…", commands.show_gallery, "Ctrl+G"),
                ("&Back to your work", files.come_back),
                None,
                ("&Save", files.save, "Ctrl+S"),
                ("Save &as…", files.save_as, "Ctrl+Shift+S"),
                ("&Export views as panels…", commands.compose, "Ctrl+E"),
                None,
                ("&Quit", self._window.close, "Ctrl+Q"),
            ],
            "&Edit": [
                ("&Undo", partial(commands.step, self._document.undo), "Ctrl+Z"),
                ("&Redo", partial(commands.step, self._document.redo), "Ctrl+Shift+Z", "Ctrl+Y"),
                None,
                ("&Paste a model…", lambda: files.take_text(pasted()), "Ctrl+V"),
                ("Copy the model as &LaTeX", commands.copy_latex),
                ("Copy a &methods paragraph", commands.copy_methods),
            ],
            "&Model": [
                ("&Pin this run", self._document.pin, "Ctrl+P"),
                ("&Check accuracy", commands.check_accuracy),
                ("&Stop", commands.stop, "Esc"),
            ],
            "&Data": [
                ("&Import case data…", files.import_data, "Ctrl+I"),
                ("&Paste cells…", lambda: files.import_cells(pasted()), "Ctrl+Shift+V"),
                None,
                (f"&{Fit.TITLE}", partial(commands.add_view, Fit.TITLE)),
                (f"&{OrderComparison.TITLE}", commands.compare_orders),
            ],
            "&View": [
                self.views,
                ("&Notes", commands.toggle_notes, "F4"),
                ("&Reset the layout", commands.board.reset_layout),
                None,
                ("&Presentation mode", commands.toggle_presentation, "F5"),
                ("&Dark theme", commands.toggle_dark),
            ],
            "&Help": [
                ("User &guide", commands.show_manual, "Shift+F1"),
                ("Writing &equations", partial(commands.show_manual, "equations.md")),
                ("&Lessons…", partial(commands.show_gallery, LESSONS), "F1"),
                ("&About fracgui", commands.about),
            ],
        }

    def _add(self, menu: QMenu, text: str, command: Callable[[], object], *keys: str) -> None:
        action = menu.addAction(text)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: command())
        self._window.addAction(action)  # so that shortcuts work while the menu bar is hidden
        self.actions[text.replace("&", "").rstrip("…")] = action

    def _fill_views(self) -> None:
        more = QMenu("More", self.views)
        for title, kind in OFFERS.items():
            owner = self.views if title == kind.TITLE else more
            owner.setToolTipsVisible(True)
            if title in self.actions:
                owner.addAction(self.actions[title])
            else:
                self._add(owner, title, partial(self._commands.add_view, title))
        self.views.addMenu(more)

    def _grey_out_views(self) -> None:
        """A view that does not cover the model says why in its tooltip."""
        for title, kind in OFFERS.items():
            refusal = kind.support_of(title).refusal(self._document.study.system)
            self.actions[title].setEnabled(not refusal)
            self.actions[title].setToolTip(refusal and f"{title}: {refusal}.")

    def _tool_bar(self) -> None:
        self.bar = bar = self._window.addToolBar("Commands")
        bar.setMovable(False)
        self._window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        for name in _TOOL_BAR:
            if name == "+":
                bar.addWidget(tool_button("Add view", "Add a plot or an analysis", self.views))
            elif name:
                self.actions[name].setIconText(name)
                bar.addAction(self.actions[name])
            else:
                bar.addSeparator()

    def _fill_recent(self) -> None:
        files = self._commands.files
        self.recent.clear()
        for path in files.recent():
            self.recent.addAction(literal(str(path)), partial(files.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No files yet").setEnabled(False)

    def _refresh(self) -> None:
        document = self._document
        for name, what in (("Undo", document.undo_action), ("Redo", document.redo_action)):
            self.actions[name].setText(f"&{name} {literal(what)}".strip())
            self.actions[name].setEnabled(bool(what))
        aside = self._document.set_aside()
        back = self.actions["Back to your work"]
        back.setVisible(aside is not None)
        back.setIconText(literal(f"← Back to “{aside.name[:30]}”") if aside else "")
        self.bar.setHidden(self._appearance.large)
        set_checked(self.actions["Presentation mode"], self._appearance.large)
        set_checked(self.actions["Dark theme"], self._appearance.is_dark)
