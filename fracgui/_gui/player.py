"""What a slider can do besides being dragged: be compared, played, swept or presented."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from fracgui._analysis.base import Analysis
from fracgui._analysis.bifurcation import Bifurcation, suggested_points
from fracgui._analysis.comparison import Comparison
from fracgui._analysis.time_series import TimeSeries
from fracgui._export.animation import write_animation
from fracgui._gui.context import Context
from fracgui._gui.panels.slider import NOTCHES, SliderRow
from fracgui._gui.panels.values_panel import ValuesPanel
from fracgui._gui.timers import every
from fracgui._gui.widgets import literal, set_checked
from fracgui._project import tying
from fracgui._project.sliders import axis_over

_NOTCHES_PER_TICK = 5
_GIF_FRAMES = 41


class Player(QObject):
    def __init__(
        self, context: Context, values: ValuesPanel, add_view: Callable[[Analysis], None]
    ) -> None:
        super().__init__(context.window)
        self._context = context
        self._document = context.document
        self._values = values
        self._add_view = add_view
        self.playing = ""
        self._direction = 1
        self._moving = False
        self.menu = QMenu(context.window)
        self._timer = every(self, 40, self._tick)
        values.menu_wanted.connect(self._show_menu)
        context.document.changed.connect(self._interrupt)

    def toggle(self, quantity: str) -> None:
        """Move a slider to and fro. The whole performance is one undo step."""
        was = self.playing
        self.stop()
        if was != quantity:
            self.playing = quantity
            self._values.rows[quantity].more.setText("■")
            self._document.set_gesture(True)
            self._timer.start()

    def stop(self) -> None:
        if self.playing:
            if row := self._values.rows.get(self.playing):
                row.more.setText("⋯")
            self._document.set_gesture(False)
        self.playing = ""
        self._timer.stop()

    def _interrupt(self) -> None:
        if not self._moving:
            self.stop()

    def _tick(self) -> None:
        row = self._values.rows.get(self.playing)
        if row is None or row.tie:
            self.stop()
        elif all(job.quiet for job in self._context.pool.jobs):  # every frame is seen whole
            notch = row.slider.value()
            if notch <= 0:
                self._direction = 1
            elif notch >= NOTCHES:
                self._direction = -1
            self._moving = True
            row.slider.setValue(notch + self._direction * _NOTCHES_PER_TICK)
            self._moving = False

    def _show_menu(self, row: SliderRow) -> None:
        if self.playing == row.quantity:
            self.stop()
            return
        project = self._document.project
        name = row.quantity
        values = [row.value_at(round(NOTCHES * i / (_GIF_FRAMES - 1))) for i in range(_GIF_FRAMES)]
        menu = self.menu
        menu.clear()
        moves = [
            menu.addAction("&Compare values", partial(self._compare, name, row.title)),
            menu.addAction("&Play", partial(self.toggle, name)),
            menu.addAction(
                "&Bifurcation diagram over this range", partial(self._sweep, name, row.title)
            ),
        ]
        shown = menu.addAction("&Show in presentation mode", partial(self._present, name))
        set_checked(shown, name in project.sliders)
        if row.tie:
            menu.addAction("&Untie, keeping its value", partial(self._untie, name))
        elif name.partition(".")[0] == "order":
            for parameter in tying.order_names(project, name):
                text = literal(f"Make it the parameter {parameter}")
                menu.addAction(text, partial(self._name_order, name, parameter))
        menu.addSeparator()
        for analysis in project.analyses[:12]:
            export = partial(self._export, analysis, name, list(dict.fromkeys(values)))
            moves.append(menu.addAction(literal(f"Export “{analysis.name}” as a GIF…"), export))
        for action in moves:
            action.setEnabled(not row.tie)
        menu.popup(row.more.mapToGlobal(row.more.rect().bottomLeft()))

    def _name_order(self, quantity: str, parameter: str) -> None:
        project = tying.with_named_order(self._document.project, quantity, parameter)
        self._document.edit(project, "name an order")

    def _untie(self, quantity: str) -> None:
        values = tying.present_values(self._document.study.system)
        self._document.set_written(quantity, values[quantity])

    def _sweep(self, quantity: str, title: str) -> None:
        study = self._document.study
        axis = axis_over(self._document.project, quantity, suggested_points(study.system))
        work = partial(Bifurcation.over, f"Diagram against {title}", study, axis)
        self._context.pool.task(work, self._add_view, self._context.complain)

    def _compare(self, quantity: str, title: str) -> None:
        """Of what the first time series shows, if there is one."""
        analyses = self._document.project.analyses
        shown = next((each.variables for each in analyses if type(each) is TimeSeries), ())
        values = Comparison.around(self._document.study.system, quantity)
        name = f"Values of {title} compared"
        self._add_view(TimeSeries(name=name, variables=shown, compare=values, pinned=False))

    def _present(self, quantity: str) -> None:
        chosen = self._document.project.sliders
        others = tuple(name for name in chosen if name != quantity)
        sliders = others if quantity in chosen else (*others, quantity)
        self._document.set_keys("choose sliders to present", sliders=sliders)

    def _export(self, analysis: Analysis, quantity: str, values: list[float]) -> None:
        if path := self._context.ask_save("Export animation", analysis.name, "gif"):
            work = partial(write_animation, path, analysis, self._document.study, quantity, values)
            self._context.export(path, work)
