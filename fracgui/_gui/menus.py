"""The menus and the tool bar: every command, with its shortcut."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QToolButton

from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.registry import OFFERS
from fracgui._gui.commands import Commands
from fracgui._gui.context import Context
from fracgui._gui.dialogs.gallery import LESSONS
from fracgui._gui.files import Files
from fracgui._gui.widgets import literal, tool_button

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
        self,
        window: QMainWindow,
        context: Context,
        files: Files,
        commands: Commands,
        show_start: Callable[[], None],
    ) -> None:
        self._window = window
        self._document = context.document
        self._appearance = context.appearance
        self._files = files
        self._commands = commands
        self._show_start = show_start
        self.actions: dict[str, QAction] = {}
        self._file_menu()
        self._edit_menu()
        self._model_menu()
        self._data_menu()
        self._view_menu()
        self._help_menu()
        self._tool_bar()
        self._appearance.changed.connect(self._refresh)
        self._document.follow(self._refresh)

    def _add(self, menu: QMenu, text: str, command: Callable[[], object], *keys: str) -> QAction:
        action = menu.addAction(text)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: command())
        self._window.addAction(action)  # so that shortcuts work while the menu bar is hidden
        self.actions[text.replace("&", "").rstrip("…")] = action
        return action

    def _file_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&File")
        files = self._files
        self._add(menu, "S&tart screen", self._show_start, "Ctrl+H")
        self._add(menu, "&New", files.new, "Ctrl+N")
        self._add(menu, "&Open…", files.open, "Ctrl+O")
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._fill_recent)
        self._add(menu, "&Gallery…", self._commands.show_gallery, "Ctrl+G")
        self._add(menu, "&Back to your work", files.come_back)
        menu.addSeparator()
        self._add(menu, "&Save", files.save, "Ctrl+S")
        self._add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
        self._add(menu, "&Export views as panels…", self._commands.compose, "Ctrl+E")
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Edit")
        commands = self._commands
        self._add(menu, "&Undo", partial(commands.step, self._document.undo), "Ctrl+Z")
        self._add(
            menu, "&Redo", partial(commands.step, self._document.redo), "Ctrl+Shift+Z", "Ctrl+Y"
        )
        menu.addSeparator()
        self._add(menu, "&Paste a model…", self._paste, "Ctrl+V")
        self._add(menu, "Copy the model as &LaTeX", commands.copy_latex)
        self._add(menu, "Copy a &methods paragraph", commands.copy_methods)

    def _model_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Model")
        self._add(menu, "&Pin this run", self._document.pin, "Ctrl+P")
        self._add(menu, "&Check accuracy", self._commands.check_accuracy)
        self._add(menu, "&Stop", self._commands.stop, "Esc")

    def _data_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Data")
        files = self._files
        self._add(menu, "&Import case data…", files.import_data, "Ctrl+I")
        self._add(
            menu,
            "&Paste cells…",
            lambda: files.import_cells(QApplication.clipboard().text()),
            "Ctrl+Shift+V",
        )
        menu.addSeparator()
        self._add(menu, f"&{Fit.TITLE}", partial(self._commands.add_view, Fit.TITLE))
        self._add(menu, f"&{OrderComparison.TITLE}", self._commands.compare_orders)

    def _view_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&View")
        commands = self._commands
        self.views = menu.addMenu("&Add view")
        more = QMenu("More", self.views)
        for title, kind in OFFERS.items():
            owner = self.views if title == kind.TITLE else more
            if title in self.actions:
                owner.addAction(self.actions[title])
            else:
                self._add(owner, title, partial(commands.add_view, title))
        self.views.addMenu(more)
        self.views.aboutToShow.connect(self._grey_out_views)
        for each in (self.views, more):
            each.setToolTipsVisible(True)
        self._add(menu, "&Notes", commands.toggle_notes, "F4")
        self._add(menu, "&Reset the layout", commands.reset_layout)
        menu.addSeparator()
        self._add(menu, "&Presentation mode", commands.toggle_presentation, "F5").setCheckable(True)
        self._add(menu, "&Dark theme", commands.toggle_dark).setCheckable(True)

    def _grey_out_views(self) -> None:
        """A view that does not cover the model says why in its tooltip."""
        for title, kind in OFFERS.items():
            refusal = kind.support_of(title).refusal(self._document.study.system)
            self.actions[title].setEnabled(not refusal)
            self.actions[title].setToolTip(refusal and f"{title}: {refusal}.")

    def _help_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Help")
        manual = self._commands.show_manual
        self._add(menu, "User &guide", partial(manual, "user-guide.md"), "Shift+F1")
        self._add(menu, "Writing &equations", partial(manual, "equations.md"))
        self._add(menu, "&Lessons…", partial(self._commands.show_gallery, LESSONS), "F1")
        self._add(menu, "&About fracgui", self._commands.about)

    def _tool_bar(self) -> None:
        self.bar = bar = self._window.addToolBar("Commands")
        bar.setMovable(False)
        self._window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        add = tool_button("Add view", "Add a plot or an analysis")
        add.setMenu(self.views)
        add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        for name in _TOOL_BAR:
            if name == "+":
                bar.addWidget(add)
            elif name:
                self.actions[name].setIconText(name)
                bar.addAction(self.actions[name])
            else:
                bar.addSeparator()

    def _paste(self) -> None:
        self._files.take_text(QApplication.clipboard().text())

    def _fill_recent(self) -> None:
        self.recent.clear()
        for path in self._files.recent():
            self.recent.addAction(literal(str(path)), partial(self._files.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No files yet").setEnabled(False)

    def _refresh(self) -> None:
        for name, what in (
            ("Undo", self._document.undo_action),
            ("Redo", self._document.redo_action),
        ):
            self.actions[name].setText(f"&{name} {literal(what)}".strip())
            self.actions[name].setEnabled(bool(what))
        aside = self._document.set_aside()
        back = self.actions["Back to your work"]
        back.setVisible(aside is not None)
        back.setIconText(literal(f"← Back to “{aside.name[:30]}”") if aside else "")
        self.bar.setHidden(self._appearance.large)
        self.actions["Presentation mode"].setChecked(self._appearance.large)
        self.actions["Dark theme"].setChecked(self._appearance.is_dark)
