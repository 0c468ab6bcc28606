"""An axis on screen: plain, logarithmic or of dates."""

import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QApplication

from fracgui._labels import number_text
from fracgui._plots.dates import date_ticks
from fracgui._plots.description import Axis
from fracgui._plots.geometry import round_ticks

_TICK = 4
_GAP = 7  # pixels from the axis to its numbers
_DECADES = 1.5  # a shorter log axis has too few powers of ten for its ticks
_LONG_POWER = 5  # from here on, a power of ten is shorter with an exponent
_GROUPED = (1e4, 1e9)  # whole numbers of this size read best with commas


class Scale(pg.AxisItem):
    """An axis with few, round ticks, which are also what makes it quick to draw."""

    def __init__(self, side: str, box: pg.ViewBox) -> None:
        self.axis = Axis()
        self.type = QApplication.font()
        self.colour = "black"
        super().__init__(side, linkView=box, maxTickLength=_TICK)
        self.enableAutoSIPrefix(False)

    def labelled_ticks(self, low: float, high: float, pixels: float) -> list[tuple[float, str]]:
        line = QFontMetrics(self.type).height()
        most = int(min(10, max(2, pixels / line / (5 if self.orientation == "bottom" else 2.2))))
        if not (self.axis.ticks and high > low and math.isfinite(high - low)):
            return []
        if self.axis.log and high - low > _DECADES:
            stride = math.ceil((high - low) / most)
            powers = range(math.ceil(low / stride) * stride, math.floor(high) + 1, stride)
            return [
                (p, number_text(10.0**p) if abs(p) < _LONG_POWER else f"1e{p}".replace("-", "−"))
                for p in powers
            ]
        if self.axis.log:
            values = round_ticks((10 ** min(low, 300), 10 ** min(high, 301)), most)
            return [(math.log10(v), number_text(v)) for v in values if v > 0]
        if self.axis.epoch:
            return date_ticks(self.axis.epoch, (low, high), most)
        values = round_ticks((low, high), most)
        if len(values) < 2:  # one number gives no scale
            values = round_ticks((low, high), most + 2)
        digits = 3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low) + 1))
        if _GROUPED[0] <= max(-low, high) < _GROUPED[1] and all(v % 1 == 0 for v in values):
            return [(v, f"{v + 0.0:,.0f}".replace("-", "−")) for v in values]
        return [(v, number_text(v, max(digits, 5))) for v in values]

    def ticks(self) -> list[tuple[float, str]]:
        """Each tick's place in pixels from the left or the top, and its text."""
        low, high = map(float, self.range)
        is_level = self.orientation == "bottom"
        length = self.size().width() if is_level else self.size().height()
        found = self.labelled_ticks(low, high, length)
        places = [((value - low) / (high - low) * length, text) for value, text in found]
        return places if is_level else [(length - place, text) for place, text in places]

    def boundingRect(self) -> QRectF:
        """The numbers at the ends reach beyond the axis."""
        line = QFontMetrics(self.type).height()
        across, up = (3 * line, 1) if self.orientation == "bottom" else (1, line)
        return QRectF(QPointF(), self.size()).adjusted(-across, -up, across, up)

    def paint(self, painter: QPainter, *_: Any) -> None:
        """pyqtgraph's own drawing of an axis takes longer than that of the whole plot."""
        size = self.size()
        metrics = QFontMetrics(self.type)
        middle = (metrics.ascent() - metrics.descent()) / 2
        painter.setPen(QPen(QColor(self.colour), 0))
        painter.setFont(self.type)
        edge = size.width() - 1 if self.orientation == "left" else 0
        is_level = self.orientation == "bottom"
        painter.drawLine(
            QLineF(0, 0, size.width(), 0) if is_level else QLineF(edge, 0, edge, size.height())
        )
        for place, text in self.ticks():
            width = metrics.horizontalAdvance(text)
            if is_level:
                tick = QLineF(place, 0, place, _TICK)
                start = QPointF(
                    self._within_scene(place - width / 2, width), _GAP + metrics.ascent()
                )
            elif self.orientation == "left":
                tick = QLineF(edge, place, edge - _TICK, place)
                start = QPointF(edge - _GAP - width, place + middle)
            else:
                tick = QLineF(0, place, _TICK, place)
                start = QPointF(_GAP, place + middle)
            painter.drawLine(tick)
            if self.style["showValues"]:
                painter.drawText(start, text)

    def _within_scene(self, left: float, width: float) -> float:
        origin = self.scenePos().x()
        return float(min(max(left, -origin), self.getViewWidget().width() - origin - width))
