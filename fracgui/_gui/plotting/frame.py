"""One plot on screen: its axes, its picture, and what the mouse does to them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFont, QFontMetrics, QImage, QPainter
from PySide6.QtWidgets import QApplication

from fracgui._arrays import Span
from fracgui._gui.appearance import Appearance
from fracgui._gui.plotting.painting import Painting
from fracgui._gui.plotting.scale import Scale
from fracgui._labels import Label, as_html, plain
from fracgui._plots.description import Image, Plot, Rule
from fracgui._plots.geometry import limits, scaled
from fracgui._plots.projection import flatten
from fracgui._plots.theme import colour_limits, colour_scale


class _Box(pg.ViewBox):
    """Drag pans, or turns a 3D plot; the wheel zooms; a double click resets."""

    clicked = Signal(float, float)
    reset = Signal()
    turned = Signal(float, float, bool)

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.turns = False

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() == Qt.MouseButton.RightButton:  # that is the context menu's
            event.ignore()
        elif self.turns and event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            moved = event.pos() - event.lastPos()
            self.turned.emit(-0.5 * moved.x(), 0.5 * moved.y(), event.isFinish())
        else:
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            point = self.mapToView(event.pos())
            self.reset.emit() if event.double() else self.clicked.emit(point.x(), point.y())


class _Picture(pg.GraphicsObject):
    """All layers of a plot as one image, repainted only when it would look different."""

    def __init__(self, box: _Box, appearance: Appearance) -> None:
        super().__init__()
        self._box = box
        self._appearance = appearance
        self.plot: Plot | None = None
        self.type = QApplication.font()
        self._image = QImage()
        self._painted_for: object = None
        self.setParentItem(box)
        self.setZValue(-200)
        box.sigResized.connect(self.prepareGeometryChange)
        box.sigRangeChanged.connect(lambda *_: self.update())

    def boundingRect(self) -> QRectF:
        return QRectF(self._box.rect())

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.plot is None:
            return
        x, y = map(tuple, self._box.viewRange())
        ratio = painter.device().devicePixelRatioF()
        zoom = 1.5 if self._appearance.large else 1.0
        theme = self._appearance.theme
        painting = Painting(self._box.rect().size(), ratio, x, y, theme, self.type, zoom)
        if (self.plot, painting) != self._painted_for:
            self._image = painting.paint(self.plot)
            self._painted_for = (self.plot, painting)
        painter.drawImage(QPointF(0, 0), self._image)


def _room_for(scale: Scale, span: Span, labelled: bool) -> int:
    """The width of an upright axis, with its numbers and its label."""
    metrics = QFontMetrics(scale.type)
    texts = [text for _, text in scale.labelled_ticks(*span, 1000)]
    widest = max(map(metrics.horizontalAdvance, texts), default=0)
    label = 1.5 * metrics.height() if labelled else 0
    return 8 * math.ceil((widest + 10 + label) / 8)


def _label_size(label: Label, font: QFont, room: float) -> str:
    """A little larger than the numbers, unless the label would then be longer than its axis."""
    length = QFontMetrics(font).horizontalAdvance(plain(label)) + 8
    return f"{font.pointSizeF() * max(0.6, min(1.1, room / length)):.1f}pt"


class Frame(pg.GraphicsLayout):
    """A PlotItem would do, but takes several times as long to build."""

    dragged = Signal(str, float, bool)  # a rule's quantity, its value, and whether it was let go
    camera_set = Signal(float, float)

    def __init__(self, appearance: Appearance) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setSpacing(0)
        self.box = _Box()
        self._title: Any = None
        scales = {side: Scale(side, self.box) for side in ("left", "bottom")}
        self.addItem(scales["left"], 1, 0)
        self.addItem(self.box, 1, 1)
        self.addItem(scales["bottom"], 2, 1)
        self.box.setMinimumHeight(14)
        self.layout.setRowStretchFactor(1, 100)
        self.layout.setColumnStretchFactor(1, 100)
        self.scales = scales
        self._appearance = appearance
        self.description: Plot | None = None
        self.manual = False  # whether the user has chosen the visible range
        self.rules: dict[str, Any] = {}
        self._marks: dict[int, Any] = {}  # by angle
        self._picture = _Picture(self.box, appearance)
        self._bar: Any = None
        self._dressed_for: object = None
        self.box.turned.connect(self._turn)
        self.box.sigResized.connect(lambda: None if self.manual else self.fit())

    def show_plot(self, plot: Plot, with_x_labels: bool, font: QFont) -> None:
        self.description = plot
        self._picture.type = font
        self.box.turns = plot.z is not None
        self._picture.plot = flat = flatten(plot)
        self._picture.update()
        self._dress(flat, with_x_labels, font)
        self._show_rules(plot)
        self._show_colour_bar(next((i for i in flat.images() if not i.classes), None))
        if not self.manual:
            self.fit()

    def fit(self) -> None:
        if flat := self._picture.plot:
            x, y = (tuple(scaled(np.array(limits(flat, n)), getattr(flat, n))) for n in "xy")
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def left_width(self) -> int:
        """The room that the numbers and the label of the y axis need."""
        scale = self.scales["left"]
        return _room_for(scale, self.box.viewRange()[1], labelled=bool(scale.axis.label))

    def mark_values(self, x: float | None, y: float | None) -> None:
        """Show where the sliders stand, on a plot over their quantities."""
        for angle, value in ((90, x), (0, y)):
            if value is not None and angle not in self._marks:
                self._marks[angle] = self._new_line(angle, movable=False)
                self._colour_marks()
            if line := self._marks.get(angle):
                line.setVisible(value is not None)
                line.setValue(value or 0)

    def visible_x(self) -> Span:
        low, high = self.box.viewRange()[0]
        return float(low), float(high)

    def _dress(self, plot: Plot, with_x_labels: bool, font: QFont) -> None:
        """Set the axes up. That lays the plot out again, so it is skipped when nothing differs."""
        theme = self._appearance.theme
        axes = [replace(axis, limits=None) for axis in (plot.x, plot.y)]
        shape = (plot.framed, plot.square, self.maximumHeight())
        wanted = (axes, plot.title, with_x_labels, shape, theme, font)
        if wanted == self._dressed_for:
            return
        self._dressed_for = wanted
        self.box.setAspectLocked(plot.square)
        size = f"{font.pointSizeF() * 1.1:.1f}pt"
        line = QFontMetrics(font).height()
        if plot.title and self._title is None:
            self._title = pg.LabelItem(justify="left")
            self.addItem(self._title, 0, 1)
        if self._title is not None:
            self._title.setText(as_html(plot.title), color=theme.ink, size=size)
            self._title.setMinimumSize(0, 0)
            self._title.setFixedHeight(1.5 * line if plot.title else 0)
        x_room = 2.5 * line + 4 if with_x_labels else 6
        for side, axis in zip(("bottom", "left"), axes, strict=True):
            scale = self.scales[side]
            labelled = with_x_labels or side == "left"
            scale.axis = axis
            scale.type = font
            scale.colour = theme.muted
            scale.setStyle(showValues=labelled)
            if side == "left":
                size = _label_size(axis.label, font, self.maximumHeight() - x_room)
            text = as_html(axis.label) if labelled else ""
            scale.setLabel(text, color=theme.ink, **{"font-size": size})
            scale.setVisible(plot.framed)
        self.scales["bottom"].setHeight(x_room if plot.framed else 0)
        self._colour_marks()

    def _colour_marks(self) -> None:
        for each in self._marks.values():
            each.setPen(pg.mkPen(self._appearance.theme.ink, style=Qt.PenStyle.DashLine))

    def _new_line(self, angle: int, movable: bool) -> Any:
        line = pg.InfiniteLine(angle=angle, movable=movable)
        line.setVisible(movable)
        self.box.addItem(line, ignoreBounds=True)
        return line

    def _show_rules(self, plot: Plot) -> None:
        wanted = {r.quantity: r.value for r in plot.layers if isinstance(r, Rule) and r.quantity}
        for quantity in wanted.keys() - self.rules.keys():
            self.rules[quantity] = line = self._new_line(90, movable=True)
            line.setCursor(Qt.CursorShape.SizeHorCursor)
            line.sigDragged.connect(lambda at, q=quantity: self.dragged.emit(q, at.value(), False))
            line.sigPositionChangeFinished.connect(
                lambda at, q=quantity: self.dragged.emit(q, at.value(), True)
            )
        theme = self._appearance.theme
        for quantity, line in self.rules.items():
            line.setVisible(quantity in wanted)
            line.setPen(pg.mkPen(theme.muted, width=2, style=Qt.PenStyle.DashLine))
            line.setHoverPen(pg.mkPen(theme.hex(1), width=3))
            if not line.moving:
                line.setValue(wanted.get(quantity, 0))

    def _show_colour_bar(self, image: Image | None) -> None:
        if image and self._bar is None:
            self._bar = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
            self._ramp = pg.ImageItem(axisOrder="row-major")
            self._bar.addItem(self._ramp)
            self.scales["right"] = Scale("right", self._bar)
            self.addItem(self._bar, 1, 2)
            self.addItem(self.scales["right"], 1, 3)
        if self._bar is None:
            return
        self._bar.setVisible(image is not None)
        self._bar.setFixedWidth(12 if image else 0)
        self.layout.setColumnSpacing(1, 8 if image else 0)
        self.scales["right"].setVisible(image is not None)
        scale = self.scales["right"]
        scale.type = self._picture.type
        scale.setWidth(_room_for(scale, colour_limits(image), labelled=True) if image else 0)
        if image:
            low, high = colour_limits(image)
            theme = self._appearance.theme
            self._ramp.setImage(colour_scale(image).astype(np.uint8)[:, None], autoLevels=False)
            self._ramp.setRect(0, low, 1, high - low)
            self._bar.setRange(xRange=(0, 1), yRange=(low, high))
            scale.colour = theme.muted
            size = f"{scale.type.pointSizeF():.1f}pt"
            scale.setLabel(as_html(image.label), color=theme.ink, **{"font-size": size})

    def _turn(self, azimuth: float, elevation: float, finished: bool) -> None:
        assert self.description
        old = self.description.camera
        camera = ((old[0] + azimuth + 180) % 360 - 180, min(89.0, max(-89.0, old[1] + elevation)))
        self.description = replace(self.description, camera=camera)
        self._picture.plot = flatten(self.description, pixels=240)
        self._picture.update()
        if finished:
            self.camera_set.emit(*camera)
