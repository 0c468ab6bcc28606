"""The text beside a plot: its legend and its cursor read-out."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QBuffer, QLineF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from fracgui._labels import as_html, number_text, plain
from fracgui._plots import description as d
from fracgui._plots.dates import date_text
from fracgui._plots.theme import Theme

# A floating table, since Qt may break a line after any image, even within <nobr>.
_ENTRY = (
    '<table style="float: left" cellspacing="0">'
    "<tr><td><nobr>{} {}&nbsp;&nbsp;</nobr></td></tr></table>"
)


def read_out(plot: d.Plot, x: float, y: float) -> str:
    """The values under the cursor: those of every curve, or of the point itself."""
    curves = [
        line for line in plot.layers if isinstance(line, d.Line) and line.ordered and len(line.x)
    ]
    values: list[tuple[d.Label, str]] = []
    for line in curves[:8]:
        i = int(np.clip(np.searchsorted(line.x, x), 1, max(1, len(line.x) - 1)))
        i -= i >= len(line.x) or x - line.x[i - 1] < line.x[i] - x
        x = float(line.x[i]) if line is curves[0] else x
        values.append((line.label or plot.y.label, number_text(line.y[i], 5)))
    if not curves:
        values.append((plot.y.label or ("y",), number_text(y, 5)))
    for image in plot.images():
        rows, columns = image.values.shape
        i = int(np.floor((y - image.y[0]) / (image.y[1] - image.y[0]) * rows))
        j = int(np.floor((x - image.x[0]) / (image.x[1] - image.x[0]) * columns))
        if 0 <= i < rows and 0 <= j < columns and np.isfinite(value := image.values[i, j]):
            text = image.classes[int(value)][0] if image.classes else number_text(value, 4)
            values.append((image.label, text))
    where = (
        date_text(plot.x.epoch, x)
        if plot.x.epoch
        else f"{plain(plot.x.label)} = {number_text(x, 5)}"
    )
    return "   ".join([where, *(_named(plain(name), text) for name, text in values)])


def _named(name: str, value: str) -> str:
    return f"{name}{': ' if '=' in name else ' = '}{value}" if name else value


def legend_html(plots: tuple[d.Plot, ...], theme: Theme, line_height: int) -> str:
    entries: dict[str, None] = {}
    for label, colour, layer in (entry for plot in plots for entry in plot.legend_entries()):
        sign = "■"
        shade = QColor(theme.hex(colour))
        if isinstance(layer, d.Line):
            sign = _stroke(shade.name(), layer.dashes, line_height)
        elif isinstance(layer, d.Points):
            sign = {"o": "○●", "x": "✕✕", "s": "□■"}[layer.marker][layer.filled]
        elif isinstance(layer, d.Cloud):
            sign = "●"
        elif isinstance(layer, d.Area | d.Bands):
            shade.setAlpha(70)
        swatch = f'<span style="color: {shade.name(QColor.NameFormat.HexArgb)}">{sign}</span>'
        entries[_ENTRY.format(swatch, as_html(label))] = None
    return "".join(list(entries)[: d.LEGEND_ENTRIES])


@lru_cache(maxsize=256)
def _stroke(colour: str, dashes: tuple[float, ...], height: int) -> str:
    """A piece of a line, as an image within the text."""
    width = 2 * height
    image = QImage(2 * width, height, QImage.Format.Format_ARGB32_Premultiplied)  # twice the detail
    image.fill(0)
    pen = QPen(QColor(colour), height // 4, c=Qt.PenCapStyle.FlatCap)
    if dashes:
        pen.setDashPattern(list(dashes))
    with QPainter(image) as painter:
        painter.setPen(pen)
        painter.drawLine(QLineF(0, height / 2, 2 * width, height / 2))
    png = QBuffer()
    image.save(png, "PNG")  # type: ignore[call-overload]
    code = bytes(png.data().toBase64().data()).decode()
    return f'<img src="data:image/png;base64,{code}" width="{width}" height="{height // 2}">'
