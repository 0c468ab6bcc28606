"""How the model is solved, and for how long."""

from functools import partial
from typing import get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget

from fracgui._gui.boxes import NumberBox
from fracgui._gui.document import Document
from fracgui._gui.layouts import show_rows
from fracgui._gui.widgets import Choice, push_button
from fracgui._solvers.settings import Method

_MEMORY = [("Full, as a sum of exponentials", "fast"), ("Full, by the direct sum (slow)", "direct")]
_TITLES = {
    "steps": "Steps",
    "tolerance": "Tolerance",
    "step": "Step",
    "start": "Start",
    "end": "End",
    "blocks": "Blocks N",
    "degree": "Degree M",
}
_WHOLE = {"steps": range(1, 10**18), "blocks": range(1, 33), "degree": range(31)}


class SolverPanel(QWidget):
    accuracy_wanted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.method = Choice("Method", lambda method: document.set_solver(method=method))
        self.memory = Choice("Memory", lambda memory: document.set_solver(memory=memory))
        self.boxes = {
            key: NumberBox(title, partial(self._set_number, key), document.refused)
            for key, title in _TITLES.items()
        }
        self.boxes["start"].setToolTip("The time of the initial values, where the memory begins")
        self.check = push_button("Check accuracy", self.accuracy_wanted.emit)
        self._form = QFormLayout(self, verticalSpacing=4)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow("Method", self.method)
        for key, box in self.boxes.items():
            self._form.addRow(_TITLES[key], box)
        self._form.addRow("Memory", self.memory)
        self._form.addRow("", self.check)
        document.follow(self._refresh)

    def _refresh(self) -> None:
        system = self._document.study.system
        shown = {"start", "steps"} if system.is_map else {"step", "start", "end"}
        if system.is_hybrid:
            shown |= {"blocks", "degree"}
        if system.is_adaptive:
            shown.add("tolerance")
        step_label = self._form.labelForField(self.boxes["step"])
        assert isinstance(step_label, QLabel)
        step_label.setText("Output every" if system.is_adaptive else _TITLES["step"])
        titles = {name: name for name in get_args(Method)}
        if system.operator.has_local_term:
            titles["euler"] = "euler (lagged, as in papers)"
        self.method.offer(((title, name) for name, title in titles.items()), system.solver.method)
        self.memory.offer(_MEMORY, system.solver.memory)
        for key, box in self.boxes.items():
            box.show_value(getattr(system.solver, key))
        visible: dict[QWidget, bool] = {box: key in shown for key, box in self.boxes.items()}
        visible[self.method] = not system.is_map
        visible[self.memory] = not system.is_adaptive
        show_rows(self._form, visible)

    def _set_number(self, key: str, value: float) -> None:
        allowed = _WHOLE.get(key)
        if allowed and not (value.is_integer() and int(value) in allowed):
            most = f" to {allowed[-1]}" if key != "steps" else ""
            self._document.refused.emit(
                f"{_TITLES[key]} must be a whole number from {allowed[0]}{most}."
            )
        elif not allowed and key != "start" and value <= 0:
            self._document.refused.emit(f"{_TITLES[key]} must be above 0.")
        elif key == "tolerance" and value >= 1:
            self._document.refused.emit("Tolerance must be below 1.")
        else:
            self._document.set_solver(**{key: int(value) if allowed else value})
        self._refresh()
