"""The phases as a table: one column each, and an empty cell for whatever stays as it was."""

from msgspec import structs
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from fracgui._errors import InputError
from fracgui._gui.boxes import read_number
from fracgui._gui.document import Document
from fracgui._gui.layouts import column, row
from fracgui._gui.widgets import named, push_button, text_label
from fracgui._labels import quantity_text
from fracgui._project.resolve import respelled
from fracgui._project.tying import followed_parameters
from fracgui._solvers.settings import Phase
from fracgui._solvers.system import System

_START, _RESTART, _FIRST_VALUE = range(3)


def _with_own_orders(system: System) -> tuple[str, ...]:
    """The states whose order a phase can set. A tied one changes through its parameters."""
    return tuple(state for i, state in enumerate(system.model.states) if not system.ties.order(i))


def _moves_an_order(system: System, parameter: str) -> bool:
    """Whether a new value of it is a new constant order, which the old memory cannot have."""
    ties = filter(None, system.ties.orders)
    is_followed = any(parameter in followed_parameters(system, tie) for tie in ties)
    return is_followed and not system.order_varies


class PhasesPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown_for: object = None
        self.table = named(QTableWidget(), "Phases")
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setMinimumSectionSize(64)
        self.add = push_button("Add phase", self._add)
        self.remove = push_button("Remove", self._remove)
        self._hint = text_label("Empty means unchanged. A new order restarts the memory.", "muted")
        self.setLayout(column(self.table, self._hint, row(self.add, self.remove, None)))
        self.table.itemChanged.connect(self._edited, Qt.ConnectionType.DirectConnection)
        document.follow(self._refresh)

    def _refresh(self) -> None:
        system = self._document.study.system
        model = system.model
        phases = system.phases
        if (model, system.operator, system.ties, phases) == self._shown_for:
            return
        self._shown_for = (model, system.operator, system.ties, phases)
        for widget in (self.table, self._hint, self.remove):
            widget.setVisible(bool(phases))
        states = _with_own_orders(system)
        orders = [f"{quantity_text(system, f'order.{s}')} ({s})" for s in states]
        names = [quantity_text(system, name) for name in model.parameters]
        titles = ["Start", "Restart", *names, *orders]
        self.table.blockSignals(True)
        self.table.setColumnCount(len(phases))
        self.table.setRowCount(len(titles) if phases else 0)
        self.table.setVerticalHeaderLabels(titles if phases else [])
        self.table.setHorizontalHeaderLabels([f"Phase {j + 2}" for j in range(len(phases))])
        for j, phase in enumerate(phases):
            values: list[float | None] = [phase.start, None]
            values += map(respelled(phase.parameters, model.parameters).get, model.parameters)
            values += map(respelled(phase.orders, model.states).get, states)
            for i, value in enumerate(values):
                self._item(i, j).setText("" if value is None else f"{value:.6g}")
            box = self._item(_RESTART, j)
            box.setFlags(box.flags() & ~Qt.ItemFlag.ItemIsEditable)
            box.setCheckState(Qt.CheckState.Checked if phase.restarts else Qt.CheckState.Unchecked)
        self.table.blockSignals(False)
        self.table.resizeRowsToContents()
        self.table.setFixedHeight((min(len(titles), 12) + 2) * max(self.table.rowHeight(0), 20))

    def _item(self, i: int, j: int) -> QTableWidgetItem:
        item = self.table.item(i, j)
        if item is None:
            self.table.setItem(i, j, item := QTableWidgetItem())
        return item

    def _edited(self, item: QTableWidgetItem) -> None:
        phases = list(self._document.project.phases)
        self._shown_for = None
        try:
            phases[item.column()] = self._with_cell(phases[item.column()], item)
        except InputError as error:
            self._document.refused.emit(str(error))
        self._document.set_keys("edit a phase", phases=tuple(phases))
        self._refresh()

    def _with_cell(self, phase: Phase, item: QTableWidgetItem) -> Phase:
        system = self._document.study.system
        index = item.row() - _FIRST_VALUE
        if item.row() == _RESTART:
            return structs.replace(phase, restart=item.checkState() == Qt.CheckState.Checked)
        if item.row() == _START:
            system.check_value(f"phase{item.column() + 2}.start", start := read_number(item.text()))
            return structs.replace(phase, start=start)
        key = "parameters"
        names = system.model.parameters
        if index >= len(names):
            index -= len(names)
            key = "orders"
            names = _with_own_orders(system)
        values = respelled(getattr(phase, key), names)
        values.pop(names[index], None)
        if item.text().strip():
            values[names[index]] = read_number(item.text())
            if key == "orders":
                system.check_value("order", values[names[index]])
            elif _moves_an_order(system, names[index]):
                phase = structs.replace(phase, restart=True)
        return structs.replace(phase, **{key: values})

    def _add(self) -> None:
        system = self._document.study.system
        last = system.phases[-1].start if system.phases else max(system.start, 0)
        end = system.end
        start = (last + end) / 2 if end > last else max(1.5 * last, 1)
        start = round(start) if round(start) > last else start
        self._document.set_keys("add a phase", phases=(*system.phases, Phase(float(start))))

    def _remove(self) -> None:
        """The selected phase, or else the last."""
        phases = list(self._document.project.phases)
        if phases:
            del phases[self.table.currentColumn()]
            self._document.set_keys("remove a phase", phases=tuple(phases))
