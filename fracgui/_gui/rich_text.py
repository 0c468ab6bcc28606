"""Read-only text with typeset formulas. It shows what it is given and loads nothing else."""

import html
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QColor, QFontInfo, QImage, QTextDocument
from PySide6.QtWidgets import QApplication, QFrame, QTextBrowser

from fracgui._arrays import Array
from fracgui._export.typesetting import typeset
from fracgui._gui.context import Context
from fracgui._gui.pool import Job
from fracgui._labels import number_text
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._plots.theme import Theme
from fracgui._watch import Watch

_MOST_ROWS = 200


def tinted(alpha: Array, colour: str) -> QImage:
    """An image of one colour with the given opacity."""
    pixels = np.ascontiguousarray(alpha)
    code = QColor(colour).rgb() & 0xFFFFFF
    height, width = pixels.shape
    image = QImage(pixels.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable([level << 24 | code for level in range(256)])
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


class Page:
    """Collects the images and the texts to copy while HTML is put together on a worker."""

    def __init__(self, theme: Theme, pixels: int, ratio: float, pause: Callable[[], None]) -> None:
        self.theme = theme
        self.images: list[QImage] = []
        self.copies: list[str] = []
        self._pixels = pixels
        self._ratio = ratio
        self._pause = pause

    def math(self, latex: str) -> str:
        self._pause()
        size = round(self._pixels * self._ratio)
        formula = typeset(latex, size)
        if formula is None:
            return f"<code>{html.escape(latex[:300])}</code>"
        # Qt can only centre an image on the line, so pad it to be centred on its own x-height.
        below = formula.depth + round(0.2 * size)
        excess = len(formula.alpha) - 2 * below
        alpha = np.pad(formula.alpha, ((max(0, -excess), max(0, excess)), (0, 0)))
        image = tinted(alpha, self.theme.ink)
        image.setDevicePixelRatio(self._ratio)
        self.images.append(image)
        width, height = (math.ceil(length / self._ratio) for length in alpha.shape[::-1])
        return (
            f'<img src="formula:{len(self.images) - 1}" width="{width}" height="{height}" '
            'style="vertical-align: middle">'
        )

    def equations(self, sides: Sequence[tuple[str, str]], remark: str = "") -> str:
        """Left and right sides in LaTeX, lined up at their equals signs."""
        rows = [
            f'<tr><td align="right" valign="middle">{self.math(left + " =")}</td>'
            f'<td valign="middle">{self.math(right)}</td></tr>'
            for left, right in sides
        ]
        last = f"<tr><td></td><td>{html.escape(remark)}</td></tr>" if remark else ""
        return f'<table cellspacing="0">{"".join(rows)}{last}</table>'

    def report(self, blocks: Sequence[Block]) -> str:
        return "".join(map(self._block, blocks))

    def _block(self, block: Block) -> str:
        if isinstance(block, Heading):
            return f"<h3>{html.escape(block.text)}</h3>"
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Formula):
            return self._formula(block)
        return f"<p>{html.escape(block)}</p>"

    def _formula(self, formula: Formula) -> str:
        self.copies.append(formula.latex)
        copy = f'<a href="copy:{len(self.copies) - 1}">Copy&nbsp;LaTeX</a>'
        if isinstance(formula.right, str):
            return f"<p>{self.math(formula.latex)} &nbsp; {copy}</p>"
        first, *rest = (
            "".join(f'<td align="center" valign="middle">{self.math(cell)}</td>' for cell in cells)
            for cells in formula.right
        )
        tall = f'rowspan="{len(formula.right)}" valign="middle"'
        opening, closing = (
            f'<td {tall} style="padding: 2px; font-size: 2px; '
            + "".join(f"border-{s}: 1px solid {self.theme.ink};" for s in (side, "top", "bottom"))
            + '"></td>'
            for side in ("left", "right")
        )
        name = f"<td {tall}>{self.math(formula.left + ' =')}</td>"
        body = "</tr><tr>".join([name + opening + first + closing, *rest])
        style = 'cellpadding="4" style="border-collapse: collapse; margin-top: 8px"'
        return f"<table {style}><tr>{body}</tr></table><p>{copy}</p>"

    def _table(self, table: Table) -> str:
        head = "".join(f'<th align="left">{html.escape(name)}</th>' for name in table.names)
        rows = [
            "".join(f"<td>{html.escape(_cell(column[i]))}</td>" for column in table.columns)
            for i in range(min(len(table), _MOST_ROWS))
        ]
        more = ""
        if len(table) > _MOST_ROWS:
            more = f"<p>… and {len(table) - _MOST_ROWS:,} more rows in the CSV export.</p>"
        return (
            f'<table cellpadding="3" border="1" style="border-collapse: collapse; '
            f'border-color: {self.theme.faint}; border-style: solid; margin-top: 4px">'
            f"<tr>{'</tr><tr>'.join([head, *rows])}</tr></table>"
        ) + more


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or ""
    return "" if value != value else number_text(value)


class RichText(QTextBrowser):
    followed = Signal(str)  # the address of a link that was clicked
    rendered = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(openLinks=False, openExternalLinks=False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._context = context
        self._compose: Callable[[Page], str] | None = None
        self._copies: list[str] = []
        self._job: Job | None = None
        self._outdated = False
        self.anchorClicked.connect(self._follow)
        context.appearance.changed.connect(self._render)

    def display(self, compose: Callable[[Page], str]) -> None:
        """Show the HTML that `compose` makes. It runs on a worker, once this widget is visible."""
        self._compose = compose
        self._render()

    def stop(self) -> None:
        self._compose = None
        if self._job:
            self._job.cancel()

    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        blank = QImage(1, 1, QImage.Format.Format_ARGB32)
        blank.fill(0)
        return blank

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._outdated:
            self._render()

    def _render(self) -> None:
        compose = self._compose
        self._outdated = not self.isVisible()
        if self._job:
            self._job.cancel()
        if compose is None or self._outdated:
            return
        theme = self._context.appearance.theme
        ratio = self.devicePixelRatioF()
        pixels = round(QFontInfo(self.font()).pixelSize() * 1.25)

        def work(watch: Watch) -> tuple[Page, str]:
            def pause() -> None:
                watch(0.0)
                self._context.pool.give_way()

            pause()  # typesetting is pure Python and would hold up the plots, above all its import
            self._context.pool.wait_for_plots(0.4 if "matplotlib" in sys.modules else 2.0)
            page = Page(theme, pixels, ratio, pause)
            return page, compose(page)

        self._job = self._context.pool.task(work, self._show, self._context.complain, quiet=True)

    def _show(self, made: tuple[Page, str]) -> None:
        page, text = made
        scrolled = self.verticalScrollBar().value()
        self._copies = page.copies
        self.document().clear()
        for i, image in enumerate(page.images):
            self.document().addResource(
                QTextDocument.ResourceType.ImageResource, QUrl(f"formula:{i}"), image
            )
        self.setHtml(text)
        self.verticalScrollBar().setValue(scrolled)
        self.rendered.emit()

    def _follow(self, address: QUrl) -> None:
        if address.scheme() == "copy" and self._copies:
            QApplication.clipboard().setText(self._copies[int(address.path())])
        else:
            self.followed.emit(address.toString())
