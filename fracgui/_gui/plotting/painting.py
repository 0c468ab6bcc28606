"""The layers of a flat plot, painted into an image."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QStaticText

from fracgui._arrays import Array
from fracgui._gui.rich_text import tinted
from fracgui._labels import as_html
from fracgui._plots import description as d
from fracgui._plots.density import opacity, prepare_counting
from fracgui._plots.geometry import envelope, scaled, straightened, thinned
from fracgui._plots.solid import prepare_casting
from fracgui._plots.theme import Theme

_MOST_MARKERS = 2000
_LONG_LINE_PIXELS = 25_000
_NOISE_PIXELS = 2e6  # a longer line would take seconds to stroke


def prepare_painting(plots: tuple[d.Plot, ...]) -> None:
    """On a worker, so that the window does not wait for a kernel as it paints."""
    for layer in (layer for plot in plots for layer in plot.layers):
        if isinstance(layer, d.Solid):
            prepare_casting()
        elif isinstance(layer, d.Cloud) or _is_crowd(layer):
            prepare_counting()


def _is_crowd(layer: d.Layer) -> bool:
    return isinstance(layer, d.Points) and len(layer.x) > _MOST_MARKERS


@dataclass
class Painting:
    """`x` and `y` are the visible ranges, in logarithms on a log axis."""

    size: QSizeF
    ratio: float
    x: d.Span
    y: d.Span
    theme: Theme
    font: QFont
    zoom: float

    def paint(self, plot: d.Plot) -> QImage:
        self._plot = plot
        self._width = max(1, round(self.size.width() * self.ratio))
        self._height = max(1, round(self.size.height() * self.ratio))
        self._unit = self.ratio * self.zoom
        self._written: list[QRectF] = []
        image = QImage(self._width, self._height, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        with QPainter(image) as self._painter, np.errstate(over="ignore", invalid="ignore"):
            self._painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for layer in plot.layers:
                self._layer(layer)
        image.setDevicePixelRatio(self.ratio)
        return image

    def _layer(self, layer: d.Layer) -> None:
        if isinstance(layer, d.Line):
            self._line(layer)
        elif isinstance(layer, d.Cloud):
            self._cloud(layer)
        elif isinstance(layer, d.Points):
            self._points(layer)
        elif isinstance(layer, d.Area):
            path, _ = self._path(layer.x, layer.y)
            self._painter.fillPath(path, self._colour(layer.colour, 255 if layer.solid else 56))
        elif isinstance(layer, d.Bands):
            for span in layer.spans:
                left, right = self._across(np.array(span))
                band = QRectF(left, 0, max(right - left, 1), self._height)
                self._painter.fillRect(band, self._colour(layer.colour, 40))
        elif isinstance(layer, d.Rule) and not layer.quantity:
            self._rule(layer)
        elif isinstance(layer, d.Image | d.Shading):
            self._image(layer)
        elif isinstance(layer, d.Caption):
            self._caption(layer)

    def _across(self, values: Array) -> Array:
        return _to_pixels(scaled(values, self._plot.x), self.x, self._width)

    def _down(self, values: Array) -> Array:
        return _to_pixels(scaled(values, self._plot.y), self.y[::-1], self._height)

    def _colour(self, colour: d.Colour, alpha: int = 255) -> QColor:
        made = QColor(self.theme.hex(colour))
        made.setAlpha(alpha)
        return made

    def _path(self, x: Array, y: Array, ordered: bool = False) -> tuple[QPainterPath, float]:
        """A path with gaps at NaN, and its length in pixels."""
        x = self._across(x)
        y = self._down(y)
        length = np.abs(np.diff(x)) + np.abs(np.diff(y))
        total = float(length.sum())
        if math.isfinite(total):
            x, y = straightened(x, y) if ordered else thinned(x, y)
            return pg.arrayToQPath(x, y, connect="all", finiteCheck=False), total
        return pg.arrayToQPath(x, y, connect="finite"), float(np.nansum(length))

    def _line(self, line: d.Line) -> None:
        """Qt strokes hairlines many times faster than wide lines, so several make up a width."""
        x = line.x
        y = line.y
        if line.ordered and not self._plot.x.log:
            x, y = envelope(x, y, self.x, self._width)
        if len(x) < 2:
            self._points(d.Points(x, y, colour=line.colour, size=4))
            return
        path, length = self._path(x, y, line.ordered)
        is_long = length > _LONG_LINE_PIXELS * self.ratio
        if length > _NOISE_PIXELS:
            self._cloud(d.Cloud(x, y, colour=line.colour, size=1))
            return
        pen = QPen(self._colour(line.colour), 0)
        if line.dashes and not is_long:
            pen.setDashPattern([1.8 * self._unit * length for length in line.dashes])
        self._painter.setPen(pen)
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        extra = self._unit * (1.0 if line.thin or is_long else 1.7) - 1
        reach = np.linspace(-extra / 2, extra / 2, math.ceil(extra) + 1)
        for shift in reach:
            for rise in {shift, -shift}:
                self._painter.drawPath(path.translated(shift, rise))

    def _cloud(self, cloud: d.Cloud) -> None:
        placed = replace(cloud, x=scaled(cloud.x, self._plot.x), y=scaled(cloud.y, self._plot.y))
        dot = max(1, round(cloud.size * self._unit))
        alpha = opacity(placed, self.x, self.y, (self._height, self._width), dot)
        self._painter.drawImage(0, 0, tinted(alpha[::-1], self.theme.hex(cloud.colour)))

    def _points(self, points: d.Points) -> None:
        if _is_crowd(points):
            self._cloud(d.Cloud(points.x, points.y, colour=points.colour, size=3))
            return
        painter = self._painter
        radius = points.size * self._unit / 2
        outlined = points.marker == "x" or not points.filled
        colour = self._colour(points.colour)
        painter.setPen(QPen(colour, 1.5 * self._unit) if outlined else Qt.PenStyle.NoPen)
        painter.setBrush(colour if points.filled else QColor(self.theme.paper))
        for x, y in zip(self._across(points.x), self._down(points.y), strict=True):
            if math.isnan(x + y):
                continue
            box = QRectF(x - radius, y - radius, 2 * radius, 2 * radius)
            if points.marker == "x":
                painter.drawLine(box.topLeft(), box.bottomRight())
                painter.drawLine(box.bottomLeft(), box.topRight())
            else:
                (painter.drawRect if points.marker == "s" else painter.drawEllipse)(box)

    def _rule(self, rule: d.Rule) -> None:
        self._painter.setPen(QPen(self._colour(rule.colour), self.ratio, Qt.PenStyle.DotLine))
        at = (self._across if rule.vertical else self._down)(np.array([rule.value]))[0]
        if math.isfinite(at):
            ends = (at, 0, at, self._height) if rule.vertical else (0, at, self._width, at)
            self._painter.drawLine(QLineF(*ends))

    def _image(self, layer: d.Image | d.Shading) -> None:
        pixels = np.ascontiguousarray(self.theme.pixels(layer)[::-1])
        rows, columns, _ = pixels.shape
        image = QImage(pixels.data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
        (left, right) = self._across(np.array(layer.x))
        (bottom, top) = self._down(np.array(layer.y))
        smooth = isinstance(layer, d.Shading)
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        self._painter.drawImage(QRectF(QPointF(left, top), QPointF(right, bottom)), image)

    def _caption(self, caption: d.Caption) -> None:
        font = QFont(self.font)
        font.setPointSizeF(font.pointSizeF() * self.ratio * (0.85 if caption.small else 1.15))
        if caption.height:
            pixels = caption.height / (self.y[1] - self.y[0]) * self._height
            font.setPixelSize(round(min(max(pixels, 4), 400)))
        text = _laid_out(as_html(caption.text), font)
        self._painter.setFont(font)
        self._painter.setPen(self._colour("muted" if caption.small else "ink"))
        pull = [min(max(1.6 * share, -1), 1) for share in caption.away]
        x = self._across(np.array([caption.x]))[0] + (pull[0] - 1) * text.size().width() / 2
        y = self._down(np.array([caption.y]))[0] - (pull[1] + 1) * text.size().height() / 2
        box = QRectF(QPointF(x, y), text.size())
        if not self._plot.framed and box.intersects(QRectF(0, 0, self._width, self._height)):
            box.moveLeft(max(0, min(x, self._width - box.width())))
            box.moveTop(max(0, min(y, self._height - box.height())))
        core = box.adjusted(0, 0.2 * box.height(), 0, -0.2 * box.height())
        is_tick = caption.small and not caption.height
        if not (is_tick and any(core.intersects(other) for other in self._written)):
            self._written.append(core)
            self._painter.drawStaticText(box.topLeft(), text)


@lru_cache(maxsize=256)
def _laid_out(html: str, font: QFont) -> QStaticText:
    text = QStaticText(html)
    text.setTextFormat(Qt.TextFormat.RichText)
    text.prepare(font=font)
    return text


def _to_pixels(values: Array, span: d.Span, pixels: int) -> Array:
    places = values - span[0]
    places *= pixels / (span[1] - span[0])
    return places.clip(-1e6, 1e6, out=places)
