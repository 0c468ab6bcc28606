"""The panels, in one scrolling column."""

from fracgui._gui.context import Context
from fracgui._gui.layouts import Scrolling, column, holding
from fracgui._gui.panels.data_panel import DataPanel
from fracgui._gui.panels.model_panel import ModelPanel
from fracgui._gui.panels.named_list import NamedList
from fracgui._gui.panels.phases_panel import PhasesPanel
from fracgui._gui.panels.solver_panel import SolverPanel
from fracgui._gui.panels.values_panel import ValuesPanel
from fracgui._gui.widgets import Section


class Sidebar(Scrolling):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.model = ModelPanel(context)
        self.values = ValuesPanel(context)
        self.solver = SolverPanel(context.document)
        self.phases = PhasesPanel(context.document)
        self.pins = Section("Pinned runs", NamedList(context.document, "pinned"))
        self._data = Section("Case data", DataPanel(context.document))
        self._for_editing = [
            self.model,
            Section("Solver", self.solver),
            Section("Phases", self.phases),
        ]
        model, *rest = self._for_editing
        self.setWidget(holding(column(model, self.values, *rest, self.pins, self._data, None), 8))
        context.appearance.changed.connect(self._refresh)
        context.document.follow(self._refresh)

    def _refresh(self) -> None:
        project = self._context.document.project
        presenting = self._context.appearance.large
        self.pins.setHidden(not project.pinned)
        self._data.setHidden(not (project.data or project.start_date) or presenting)
        for widget in self._for_editing:
            widget.setHidden(presenting)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * (33 if presenting else 40))
