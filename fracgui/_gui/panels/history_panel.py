"""What each delayed state was before the start."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget

from fracgui._gui.boxes import ValueBox
from fracgui._gui.document import Document
from fracgui._gui.layouts import clear, column
from fracgui._gui.widgets import text_label
from fracgui._labels import as_html, expression_label
from fracgui._project.resolve import respelled


class HistoryPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.boxes: dict[str, ValueBox] = {}
        self._form = QFormLayout(verticalSpacing=4)
        about = text_label("Before the start: a number, or an expression in t.", "muted")
        self.setLayout(column(self._form, about))
        document.follow(self._refresh)

    def _refresh(self) -> None:
        model = self._document.study.system.model
        history = respelled(self._document.project.history, model.states)
        delayed = {model.states[delay.state] for delay in model.delays}
        states = [state for state in model.states if state in delayed or state in history]
        if states != list(self.boxes):
            self._build(states)
        for state, box in self.boxes.items():
            box.show_value(history.get(state))

    def _build(self, states: list[str]) -> None:
        clear(self._form)
        self.boxes = {}
        for state in states:
            box = ValueBox(f"History of {state}", partial(self._set, state), self._document.refused)
            box.may_be_empty = True
            box.setPlaceholderText("the initial value")
            name = f"<big>{as_html((*expression_label(state), '(t)'))}</big>"
            self._form.addRow(QLabel(name, textFormat=Qt.TextFormat.RichText), box)
            self.boxes[state] = box

    def _set(self, state: str, value: float | str) -> None:
        if not self._document.set_written(f"history.{state}", value) and isinstance(value, str):
            self.boxes[state].show_refused(value)
