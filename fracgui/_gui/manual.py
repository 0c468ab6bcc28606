"""The manual in a window of the app: the pages of docs/, and a search."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage, QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import (
    QDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QTextEdit,
)

from fracgui._folders import DOCS
from fracgui._gui.context import Context
from fracgui._gui.layouts import column, holding, row, size_for_screen
from fracgui._gui.manual_pages import pages, search
from fracgui._gui.widgets import named, text_label

_PLACE = Qt.ItemDataRole.UserRole
_STYLE = """
table {{ border-collapse: collapse; border-color: {faint}; border-style: solid; }}
th {{ text-align: left; }}
pre {{ background-color: {faint}; white-space: pre-wrap; }}
"""

_MOST_MARKS = 500  # of one word, since a single letter would take long to mark


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """The manual's own pictures, no wider than the page."""
        image = QImage(str(DOCS / QUrl(name).fileName()))
        image.setDevicePixelRatio(max(1.0, image.width() / max(200, self.viewport().width() - 60)))
        return image


class Manual(QDialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window)
        self.setWindowTitle("fracgui manual")
        self._appearance = context.appearance
        self.page = ""
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents = named(QListWidget(), "Pages")
        self.contents.setWordWrap(True)
        self.contents.setSpacing(2)
        self.count = text_label(role="muted")
        self.text = named(_Browser(openLinks=False), "Text of the page")
        self.text.document().setDocumentMargin(14)
        self.search.setAccessibleName("Search the manual")
        side = holding(column(self.search, self.contents, self.count))
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 30)
        self.setLayout(layout := row(side, self.text, grow=1, spacing=10))
        layout.setContentsMargins(10, 10, 10, 10)
        size_for_screen(self, 1020, 660)
        self.search.textChanged.connect(self._list)
        self.contents.currentItemChanged.connect(self._choose)
        self.text.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Find), self, self.search.setFocus)
        context.appearance.changed.connect(lambda: self._show(self.page))
        self._list()

    def open_page(self, name: str) -> None:
        self.show()
        self.raise_()
        self.search.clear()
        self.contents.setCurrentRow(list(pages()).index(name))
        self._show(name)

    def _list(self) -> None:
        words = self.search.text().split()
        sections = search(words) if words else [page.sections[0] for page in pages().values()]
        self.contents.clear()
        for section in sections:
            path = dict.fromkeys([pages()[section.page].title, section.title])
            item = QListWidgetItem(" ▸ ".join(path), self.contents)
            item.setData(_PLACE, f"{section.page}#{section.anchor}")
        self.count.setText(f"Sections found: {len(sections)}" if words else "")
        if words:
            self.contents.setCurrentRow(0)

    def _choose(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self._follow(QUrl(item.data(_PLACE)))

    def _follow(self, address: QUrl) -> None:
        """Links that lead out of the manual do nothing."""
        name = address.path() or self.page
        if name in pages() and not address.scheme():
            self._show(name, address.fragment())

    def _show(self, name: str, anchor: str = "") -> None:
        self.page = name
        self.text.document().setDefaultStyleSheet(_STYLE.format(faint=self._appearance.theme.faint))
        self.text.setHtml(pages()[name].html)
        self.text.setExtraSelections(
            [found for word in self.search.text().split() for found in self._marks(word)]
        )
        self.text.scrollToAnchor(anchor)

    def _marks(self, word: str) -> list[QTextEdit.ExtraSelection]:
        marks: list[QTextEdit.ExtraSelection] = []
        cursor = QTextCursor(self.text.document())
        while (
            not (cursor := self.text.document().find(word, cursor)).isNull()
            and len(marks) < _MOST_MARKS
        ):
            found = QTextEdit.ExtraSelection()
            found.cursor = cursor
            found.format.setBackground(QColor("#ffe680"))
            found.format.setForeground(QColor("black"))
            marks.append(found)
        return marks
