"""The plots of one result on screen, with their legend and cursor read-out."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QPainter
from PySide6.QtWidgets import QApplication

from fracgui._errors import InputError
from fracgui._gui.appearance import Appearance
from fracgui._gui.plotting.captions import read_out
from fracgui._gui.plotting.frame import Frame
from fracgui._gui.timers import after
from fracgui._plots import description as d
from fracgui._solvers.system import System

_ARROWS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_CENTRED = int(Qt.AlignmentFlag.AlignCenter) | Qt.TextFlag.TextWordWrap
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class Canvas(pg.GraphicsLayoutWidget):
    picked = Signal(dict)  # quantities, and their values under a click
    dragged = Signal(str, float, bool)
    camera_set = Signal(float, float)
    zoomed = Signal(object)  # the visible range of x, or None after a reset
    read_out = Signal(str)
    chosen = Signal(bool)  # whether it has the keyboard and the wheel
    moved = Signal()
    painted = Signal()
    plots: tuple[d.Plot, ...] = ()
    message = ""

    def __init__(self, appearance: Appearance) -> None:
        super().__init__()
        self.setMinimumSize(60, 40)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # the view has one
        self.ci.setSpacing(4)
        self._appearance = appearance
        self._all_frames: list[Frame] = []
        self.dimmed = False
        self._arranged_for: object = None
        self._asked_span: d.Span | None = None
        self._settle = after(self, 150, self._report_zoom)
        self._picked: dict[str, float] = {}
        self._single_click = QTimer(self, singleShot=True)  # it may be half of a double click
        self._single_click.timeout.connect(lambda: self.picked.emit(self._picked))
        self.scene().sigMouseMoved.connect(self._hover)
        appearance.changed.connect(self._restyle)
        self._restyle()

    @property
    def frames(self) -> list[Frame]:
        return self._all_frames[: len(self.plots)]

    def show_plots(self, plots: tuple[d.Plot, ...]) -> None:
        earlier = self.plots
        self.plots = plots
        stacked = d.stacked(plots)
        self._arrange(stacked, [plot.weight for plot in plots])
        font = self._type()
        keep = len(earlier) == len(plots) and all(map(self._same_axes, earlier, plots))
        for frame, plot in zip(self.frames, d.with_letters(plots), strict=True):
            frame.manual &= keep
            frame.show_plot(plot, with_x_labels=not stacked or frame is self.frames[-1], font=font)
        self._align()

    def dim(self, dimmed: bool) -> None:
        if dimmed != self.dimmed:
            self.dimmed = dimmed
            self.viewport().update()

    def show_message(self, message: str) -> None:
        """It stands in place of the plots while there are none."""
        if message != self.message:
            self.message = message
            self.viewport().update()

    def mark_values(self, system: System) -> None:
        def value(name: str) -> float | None:
            try:
                return system.value(name) if name else None
            except InputError:  # the plot is older than the model
                return None

        for frame, plot in zip(self.frames, self.plots, strict=True):
            names = (plot.x.quantity, plot.y.quantity) if plot.z is None else ("", "")
            frame.mark_values(*map(value, names))

    def reset_view(self) -> None:
        self._settle.stop()
        self._single_click.stop()
        for frame in self.frames:
            frame.manual = False
            frame.fit()
        self._align()
        self.zoomed.emit(None)

    def as_seen(self) -> tuple[d.Plot, ...]:
        """The plots, with the ranges that the user has zoomed to."""

        def seen(axis: d.Axis, span: list[float]) -> d.Axis:
            low, high = (10.0 ** min(end, 300) if axis.log else end for end in map(float, span))
            return replace(axis, limits=(low, high))

        plots = []
        for frame, plot in zip(self.frames, self.plots, strict=True):
            if frame.manual and plot.z is None:
                x, y = frame.box.viewRange()
                plot = replace(plot, x=seen(plot.x, x), y=seen(plot.y, y))
            plots.append(plot)
        return tuple(plots)

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        if self.dimmed:
            veil = QColor(self._appearance.theme.paper)
            veil.setAlpha(160)
            with QPainter(self.viewport()) as painter:
                painter.fillRect(self.viewport().rect(), veil)
        if self.message and not self.plots:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(self._appearance.theme.muted))
                painter.drawText(self.viewport().rect(), _CENTRED, self.message)
        self.painted.emit()

    def resizeEvent(self, event: Any) -> None:
        if self.plots:
            self._share_height()
            self.show_plots(self.plots)  # in type that suits the new size
        else:
            super().resizeEvent(event)

    def wheelEvent(self, event: Any) -> None:
        """The wheel scrolls the board, unless this plot was chosen first."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self._single_click.stop()
        super().mouseDoubleClickEvent(event)

    def focusInEvent(self, event: Any) -> None:
        super().focusInEvent(event)
        self.chosen.emit(True)

    def focusOutEvent(self, event: Any) -> None:
        super().focusOutEvent(event)
        self.chosen.emit(False)

    def leaveEvent(self, event: Any) -> None:
        super().leaveEvent(event)
        self.read_out.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Arrows turn or pan, + and − zoom, and Home resets."""
        key: Any = event.key()
        if key == Qt.Key.Key_Home:
            self.reset_view()
        elif self.frames and (key in _ARROWS or key in _ZOOMS):
            frame = self.frames[0]
            across, up = _ARROWS.get(key, (0, 0))
            if key in _ARROWS and frame.box.turns:
                frame.box.turned.emit(10 * across, 10 * up, True)
                return
            seen = frame.box.viewRect()
            frame.box.translateBy(x=-0.1 * across * seen.width(), y=-0.1 * up * seen.height())
            frame.box.scaleBy((_ZOOMS.get(key, 1),) * 2)
            self._moved(frame)
        else:
            event.ignore()

    def _same_axes(self, old: d.Plot, new: d.Plot) -> bool:
        """Whether a range that the user chose on the old plot makes sense on the new one."""
        asked = new.x.limits == self._asked_span
        return old.y == new.y and (replace(old.x, limits=new.x.limits) if asked else old.x) == new.x

    def _arrange(self, stacked: bool, weights: list[float]) -> None:
        if (stacked, weights) == self._arranged_for:
            return
        self._arranged_for = (stacked, weights)
        while len(self._all_frames) < len(weights):
            self._all_frames.append(self._new_frame())
        self.ci.clear()
        _, columns = d.grid_of(self.plots)
        for i, frame in enumerate(self.frames):
            self.ci.addItem(frame, row=i // columns, col=i % columns)
        self._share_height()

    def _type(self) -> QFont:
        """The window's type, made smaller where it would crowd the plots out."""
        font = QFont(QApplication.font())
        rows, columns = d.grid_of(self.plots)
        lines_high = 8 + 3 * rows if d.stacked(self.plots) else 11 * rows
        if any(plot.z for plot in self.plots):
            lines_high += 3
        line = min(self.height() / lines_high, self.width() / (15 * columns))
        smallest = 0.6 if self._appearance.large else 0.85
        share = max(smallest, min(1.0, line / QFontMetrics(font).height()))
        font.setPointSizeF(round(2 * share * font.pointSizeF()) / 2)
        return font

    def _share_height(self) -> None:
        """Stacked plots share by weight what is left once the one x axis has its room."""
        plots = self.plots
        line = QFontMetrics(self._type()).height()
        self.ci.setContentsMargins(2, line / 2, 1.4 * line, 0)  # room for the last numbers
        axis_room = 2.5 * line
        stacked = d.stacked(plots)
        rows, _ = d.grid_of(plots)
        room = self.viewport().height() - axis_room / 5 - 4 * (rows - 1)
        for frame, plot in zip(self.frames, plots, strict=True):
            height = room / rows
            if stacked:
                share = plot.weight / sum(each.weight for each in plots)
                height = share * (room - axis_room)
                height += axis_room if frame is self.frames[-1] else 0
            frame.setFixedHeight(max(height, 20))
            frame.setPreferredWidth(10)
        self.ci.layout.activate()
        super().resizeEvent(None)  # an empty layout has shrunk to nothing

    def _new_frame(self) -> Frame:
        frame = Frame(self._appearance)
        frame.box.sigRangeChangedManually.connect(lambda _: self._moved(frame))
        frame.box.clicked.connect(partial(self._click, frame))
        frame.box.reset.connect(self.reset_view)
        frame.dragged.connect(self.dragged)
        frame.camera_set.connect(self.camera_set)
        return frame

    def _align(self) -> None:
        widths = [
            frame.left_width() if p.z is None else 0
            for frame, p in zip(self.frames, self.plots, strict=True)
        ]
        for frame, width in zip(self.frames, widths, strict=True):
            width = max(widths) if d.stacked(self.plots) else width
            if frame.scales["left"].fixedWidth != width:
                frame.scales["left"].setWidth(width)

    def _moved(self, moved: Frame) -> None:
        moved.manual = True
        for frame in self.frames if d.stacked(self.plots) else ():
            frame.manual = True
            if frame is not moved:
                frame.box.setXRange(*moved.visible_x(), padding=0)
        self._align()
        self.moved.emit()
        self._settle.start()

    def _report_zoom(self) -> None:
        if self.frames:
            self._asked_span = self.frames[0].visible_x()
            self.zoomed.emit(self._asked_span)

    def _click(self, frame: Frame, x: float, y: float) -> None:
        plot = frame.description
        if plot and plot.z is None:
            spans = frame.box.viewRange()
            picked = {
                axis.quantity: round(value, 3 - int(np.floor(np.log10(high - low))))
                for axis, value, (low, high) in zip((plot.x, plot.y), (x, y), spans, strict=True)
                if axis.quantity
            }
            if picked:
                self._picked = picked
                self._single_click.start(QApplication.doubleClickInterval())

    def _hover(self, position: QPointF) -> None:
        for frame, plot in zip(self.frames, self.plots, strict=True):
            if plot.z is None and frame.box.sceneBoundingRect().contains(position):
                point = frame.box.mapSceneToView(position)
                y = 10 ** min(point.y(), 300) if plot.y.log else point.y()
                self.read_out.emit(read_out(plot, point.x(), y))
                return
        self.read_out.emit("")

    def _restyle(self) -> None:
        self.setBackground(self._appearance.theme.paper)
        self._arranged_for = None
        self.show_plots(self.plots)
