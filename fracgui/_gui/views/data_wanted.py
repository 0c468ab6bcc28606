"""What stands in place of a plot whose case data has not been imported."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from fracgui._analysis.base import Analysis
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.time_series import TimeSeries
from fracgui._gui.layouts import column, row
from fracgui._gui.widgets import push_button, text_label
from fracgui._project.resolve import awaited
from fracgui._project.schema import Project


class DataWanted(QWidget):
    def __init__(self, import_data: Callable[[], None], changed: Callable[[], None]) -> None:
        super().__init__()
        self.is_wanted = False
        self._changed = changed
        self._is_dismissed = False
        self.text = text_label()
        self.text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = push_button("Import case data…", import_data)
        self.without = push_button("Show the model alone", self._dismiss)
        buttons = row(None, column(self.button, self.without), None)
        self.setLayout(column(None, self.text, buttons, None, spacing=12))

    def show_needs(self, analysis: Analysis, project: Project) -> None:
        used: tuple[str, ...] = ()
        has_fit = any(isinstance(each, Fit) for each in project.analyses)
        if isinstance(analysis, TimeSeries) and not has_fit:  # one view asks, and no more
            used = analysis.series
        elif isinstance(analysis, Fit):
            used = tuple(target.series for target in analysis.targets)
        needs = [need for need in awaited(project) if need.name in used]
        has_none = isinstance(analysis, Fit) and not project.data
        lines = ["This view needs reported cases, which are not included."]
        for need in needs:
            lines.append(f"{need.name}: {need.source}" + (f" ({need.file})" if need.file else ""))
        self.text.setText("\n\n".join(lines) if needs else "A fit needs reported cases.")
        self.without.setVisible(bool(needs))
        self._set_wanted(bool(needs or has_none) and not self._is_dismissed)

    def _dismiss(self) -> None:
        self._is_dismissed = True
        self._set_wanted(False)

    def _set_wanted(self, wanted: bool) -> None:
        if wanted != self.is_wanted:
            self.is_wanted = wanted
            self._changed()
