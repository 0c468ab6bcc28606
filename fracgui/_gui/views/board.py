"""The views of the project, where the project places them or else laid out to fit."""

from collections.abc import Collection
from functools import partial
from typing import Any

from msgspec import structs
from PySide6.QtCore import QPoint, QRect, Qt, Signal
from PySide6.QtGui import QScreen
from PySide6.QtWidgets import QApplication

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Result
from fracgui._gui.context import Context
from fracgui._gui.layouts import Scrolling, column, discard, holding
from fracgui._gui.pool import Job
from fracgui._gui.timers import after
from fracgui._gui.views import arrangement
from fracgui._gui.views.arrangement import Boards, Cell, Tree
from fracgui._gui.views.docking import Area, Dock
from fracgui._gui.views.export_menu import fill_export_menu
from fracgui._gui.views.own_window import OwnWindow
from fracgui._gui.views.view import View
from fracgui._gui.widgets import text_label
from fracgui._plots.place import Geometry, Place

_MARGIN = 6
_WIDE = 1.45  # width over height, below which two plots side by side are too slim


class Board(Scrolling):
    settings_wanted = Signal(str)
    import_wanted = Signal()
    menu_wanted = Signal(View, QPoint)
    result_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._context = context
        self._document = context.document
        self.views: dict[str, View] = {}  # by name, those that have had their turn
        self.windows: list[OwnWindow] = []
        self._alone = ""
        self._boards: Boards = {}
        self._refreshed_for: object = None
        self._revealed: View | None = None
        self._next_view: Job | None = None
        self._record_soon = after(self, 250, self._record_when_let_go)
        self._arrange_soon = after(self, 0, self._arrange)
        self._scroll_soon = after(self, 30, self._scroll_to_revealed)
        self.verticalScrollBar().rangeChanged.connect(lambda *_: self._scroll_soon.start())
        self.verticalScrollBar().actionTriggered.connect(self._forget_revealed)
        self.area = self._watched(Area())
        self._empty = text_label("Choose Add view to see something here.", "muted")
        self.setWidget(holding(column(self._empty, self.area, grow=1), _MARGIN))
        context.document.replaced.connect(self.stop)
        context.document.follow(self._follow_project)

    def stop(self) -> None:
        """Drop every view, and forget how they were looked at."""
        self._stop_adding()
        self._record_soon.stop()
        self._forget_revealed()
        for name in list(self.views):
            self._drop(name)
        self._take_apart()
        self._keep_windows([])
        self._alone = ""
        self.verticalScrollBar().setValue(0)

    def finished_results(self) -> dict[str, Result]:
        works = {name: view.computation for name, view in self.views.items() if self._shows(name)}
        return {name: result for name, work in works.items() if (result := work.finished)}

    def reveal(self, name: str) -> None:
        self._alone = name if self._alone else ""
        self._refresh()
        self._arrange()
        view = self.views[name]
        if view.dock.container().type() == "tab":
            view.dock.raiseDock()
        self._revealed = view
        self._scroll_soon.start()

    def reset_layout(self) -> None:
        self._alone = ""
        self._place({}, "reset the layout")
        self._arrange()

    def send(self, name: str, screen: QScreen | None) -> None:
        """Give a view a window of its own, which fills `screen` if there is one."""
        box = screen.availableGeometry() if screen else QRect(0, 0, 720, 520)
        if screen is None:
            box.moveCenter(self.mapToGlobal(self.rect().center()))
        window = (box.x(), box.y(), box.width(), box.height())
        while window in self._boards:
            window = (window[0] + 24, window[1] + 24, window[2], window[3])
        self._alone = ""
        self._place(self._places() | {name: Place(window=window)}, "move a view")

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _scroll_to_revealed(self) -> None:
        """A new view grows when its result comes, and is followed until the user moves on."""
        view = self._revealed
        if view is not None and view.window() is self.window():
            self.ensureWidgetVisible(view, 0, _MARGIN)

    def _forget_revealed(self) -> None:
        self._revealed = None

    def _shows(self, name: str) -> bool:
        place = self._places().get(name)
        return self._alone in ("", name) or bool(place and place.window)

    def _places(self) -> dict[str, Place]:
        return {a.name: a.place for a in self._document.project.analyses if a.place}

    def _refresh(self) -> None:
        self._forget_revealed()
        self._stop_adding()
        analyses = {analysis.name: analysis for analysis in self._document.project.analyses}
        gone = [name for name in self.views if name not in analyses]
        new = [name for name in analyses if name not in self.views]
        if len(gone) == len(new) == 1:  # renamed
            self.views[new[0]] = self.views.pop(gone[0])
            self._alone = new[0] if self._alone == gone[0] else self._alone
        for name, view in list(self.views.items()):
            if type(analyses.get(name)) is not type(view.analysis):
                self._take_apart()
                self._drop(name)
        self.views = {
            name: self.views.get(name) or self._add(each) for name, each in analyses.items()
        }
        self._alone = self._alone if self._alone in analyses else ""
        for name, view in self.views.items():
            view.show_name(name)
            if self._shows(name):
                view.refresh(analyses[name])
        wanted = (self._document.project.analyses, self._alone)
        if wanted != self._refreshed_for or not self._boards:  # a view says if its card changes
            self._arrange()
        self._refreshed_for = wanted

    def _follow_project(self) -> None:
        if not self.views and len(self._document.project.analyses) > 1:
            self._add_next()
        else:
            self._refresh()

    def _add_next(self) -> None:
        """A view is slow to make, so those of a new project each get a turn of the event loop."""
        analyses = self._document.project.analyses
        if len(self.views) == len(analyses):
            self._refresh()
            return
        analysis = analyses[len(self.views)]
        self.views[analysis.name] = view = self._add(analysis)
        view.show_name(analysis.name)
        view.refresh(analysis)
        self._next_view = self._context.pool.next_turn(self._add_next)

    def _stop_adding(self) -> None:
        if self._next_view:
            self._next_view.cancel()
            self._next_view = None

    def _add(self, analysis: Analysis) -> View:
        view = View(self._context, analysis)
        view.settings_wanted.connect(lambda: self.settings_wanted.emit(view.analysis.name))
        view.enlarge_wanted.connect(partial(self._toggle_alone, view))
        view.menu_wanted.connect(partial(self.menu_wanted.emit, view))
        view.import_wanted.connect(self.import_wanted)
        view.card_changed.connect(self._arrange_soon.start)
        view.canvas.read_out.connect(self._document.told)
        view.computation.changed.connect(self.result_changed)
        view.export.menu().aboutToShow.connect(partial(fill_export_menu, view, self._context))
        return view

    def _drop(self, name: str) -> None:
        view = self.views.pop(name)
        view.stop()
        discard(view.dock)

    def _toggle_alone(self, view: View) -> None:
        window = view.window()
        if window is self.window():
            self._alone = "" if self._alone else view.analysis.name
            self._refresh()
        else:
            window.setWindowState(window.windowState() ^ Qt.WindowState.WindowMaximized)

    def _wanted_boards(self) -> Boards:
        """Views without a place come below those that have one."""
        places = self._places()
        boards = arrangement.boards_of(places)
        if self._alone in self.views and not places.get(self._alone, Place()).window:
            return boards | {None: Cell((self._alone,))}
        cards = [view.card(name) for name, view in self.views.items() if name not in places]
        if not cards:
            return boards
        columns = max(1, self.width() // min(22 * self.fontMetrics().height(), 420))
        is_narrow = self.width() < _WIDE * self.height()
        if len(cards) == 2 and is_narrow:
            columns = 1
        if boards[None] == Cell():
            room = self.viewport().height() - 2 * _MARGIN
            return boards | {None: arrangement.automatic(cards, columns, room, is_narrow)}
        parts = [boards[None], arrangement.automatic(cards, columns, 0)]
        return boards | {None: arrangement.split(False, parts, list(map(self._height_of, parts)))}

    def _height_of(self, tree: Tree) -> int:
        heights = {name: view.card(name).height for name, view in self.views.items()}
        return arrangement.height_of(tree, heights)

    def _arrange(self) -> None:
        names = {analysis.name for analysis in self._document.project.analyses}
        if self._record_soon.isActive() or set(self.views) != names:
            return
        boards = self._wanted_boards()
        self.area.setMinimumHeight(0 if self._alone else self._height_of(boards[None]))
        if boards != self._boards:
            with self._context.pool.right_of_way():
                self._show_boards(boards)

    def _show_boards(self, boards: Boards) -> None:
        shapes = [[arrangement.shape(t) for t in each.values()] for each in (boards, self._boards)]
        if shapes[0] != shapes[1] or boards.keys() != self._boards.keys():
            self._take_apart([name for t in boards.values() for name in arrangement.names_in(t)])
        self._boards = boards
        self._keep_windows([key for key in boards if key])
        docks: dict[str, Dock] = {name: view.dock for name, view in self.views.items()}
        self._empty.setHidden(bool(self.views))
        self.area.show_tree(boards[None], docks)
        for window in self.windows:
            window.area.show_tree(boards[window.key], docks)
            names = ", ".join(arrangement.names_in(boards[window.key]))
            window.setWindowTitle(names[:200].replace("[*]", "[*][*]"))
            window.show()

    def _take_apart(self, shown_next: Collection[str] = ()) -> None:
        for area in (self.area, *(window.area for window in self.windows)):
            area.clear(self, shown_next)
        self._boards = {}

    def _keep_windows(self, keys: list[Geometry]) -> None:
        for window in [window for window in self.windows if window.key not in keys]:
            self.windows.remove(window)
            discard(window)
        for key in keys:
            if all(window.key != key for window in self.windows):
                window = OwnWindow(self._context.window, key)
                window.closed.connect(partial(self._bring_back_all, window))
                window.shifted.connect(self._record_soon.start)
                self._watched(window.area)
                self.windows.append(window)

    def _watched(self, area: Area) -> Area:
        area.resized.connect(self._record_soon.start)
        area.moved.connect(self._record_move, Qt.ConnectionType.QueuedConnection)
        return area

    def _record_when_let_go(self) -> None:
        if QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self._record(merge=True)
        else:
            self._record_soon.start()

    def _record_move(self, name: str) -> None:
        self._record(merge=False)
        self._take_apart()  # pyqtgraph's own move leaves containers that a tree does not have
        if name in self.views:
            self.reveal(name)

    def _record(self, merge: bool) -> None:
        """Put what is on screen into the project. A board that was not touched stays automatic."""
        self._record_soon.stop()
        boards: Boards = {}
        for window in self.windows:
            window.key = window.present_key()
            boards[window.key] = window.area.tree()
        places = {name: place for name, place in self._places().items() if not place.window}
        if not self._alone and self.area.is_touched:
            boards[None] = self.area.tree()
            places = {}
        self._place(places | arrangement.places_of(boards), "arrange the views", merge)

    def _place(self, places: dict[str, Place], action: str, merge: bool = False) -> None:
        analyses = self._document.project.analyses
        placed = tuple(structs.replace(each, place=places.get(each.name)) for each in analyses)
        self._document.set_keys(action, merge=merge, analyses=placed)

    def shift(self, name: str, by: int) -> None:
        """Change places with the view before or after."""
        analyses = list(self._document.project.analyses)
        i = list(self.views).index(name)
        k = (i + by) % len(analyses)
        moved = structs.replace(analyses[i], place=analyses[k].place)
        analyses[i] = structs.replace(analyses[k], place=analyses[i].place)
        analyses[k] = moved
        self._document.set_keys("move a view", analyses=tuple(analyses))

    def tab(self, name: str, other: str) -> None:
        self._alone = ""
        places = arrangement.places_of(self._wanted_boards())
        self._place(places | {name: places[other]}, "stack views as tabs")
        self.reveal(name)

    def bring_back(self, *names: str) -> None:
        places = {name: place for name, place in self._places().items() if name not in names}
        self._place(places, "move a view")

    def _bring_back_all(self, window: OwnWindow) -> None:
        self.bring_back(*arrangement.names_in(self._boards.get(window.key, Cell())))
