"""The operator, and the choices that only some operators have."""

from PySide6.QtWidgets import QFormLayout, QWidget

from fracgui._errors import InputError
from fracgui._gui.boxes import ValueBox
from fracgui._gui.document import Document
from fracgui._gui.layouts import column, show_rows
from fracgui._gui.widgets import Choice, show_text, text_label
from fracgui._operators.registry import OPERATORS, operator_named
from fracgui._project import edits
from fracgui._project.resolve import validate

_OPERATORS = [(operator.title, operator.key) for operator in OPERATORS]
_USUAL_NORMALISATIONS = {"1": "B = 1", "1 - order + order/gamma(order)": "B = 1 − q + q/Γ(q)"}
_TYPED = ""
_AT_START = [("Jump", "jump"), ("Continuous", "continuous")]
_ABOUT_THE_START = {
    "jump": "The integral form as it stands: x jumps at the start, unless f is 0 there.",
    "continuous": "f at the start is taken out of the local term, so x does not jump.",
}


class OperatorPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._is_typing = False
        self.operator = Choice("Operator", self._set_operator)
        self.problem = text_label(role="error")
        self.normalisation = Choice("Normalisation", self._choose_normalisation)
        self.typed = ValueBox(
            "Normalisation as an expression in order", self._type, document.refused
        )
        self.typed.setToolTip("An expression in order, such as 2/(2 - order)")
        self.at_start = Choice("At the start", self._set_at_start)
        self._about_normalisation = text_label(
            "B divides f; q is the order. Papers differ.", "muted"
        )
        self._about_start = text_label(role="muted")
        self._form = QFormLayout(verticalSpacing=2)
        self._form.addRow("Normalisation", self.normalisation)
        self._form.addRow("B(order) =", self.typed)
        self._form.addRow(self._about_normalisation)
        self._form.addRow("At the start", self.at_start)
        self._form.addRow(self._about_start)
        self.setLayout(column(self.operator, self.problem, self._form))
        document.replaced.connect(self._forget)
        document.follow(self._refresh)

    def _forget(self) -> None:
        self._is_typing = False

    def _refresh(self) -> None:
        system = self._document.study.system
        operator = system.operator
        is_typed = self._is_typing or system.normalisation not in _USUAL_NORMALISATIONS
        options = [(title, text) for text, title in _USUAL_NORMALISATIONS.items()]
        options.append(("Type one…", _TYPED))
        self.operator.offer(_OPERATORS, operator.key)
        self.normalisation.offer(options, _TYPED if is_typed else system.normalisation)
        self.typed.show_value(system.normalisation)
        self.at_start.offer(_AT_START, system.at_start)
        self._about_start.setText(_ABOUT_THE_START[system.at_start])
        show_text(self.problem, "")
        visible = {
            self.normalisation: not operator.is_plain,
            self.typed: is_typed and not operator.is_plain,
            self._about_normalisation: not operator.is_plain,
            self.at_start: operator.has_local_term,
            self._about_start: operator.has_local_term,
        }
        show_rows(self._form, visible)

    def _set_operator(self, key: str) -> None:
        """The reason for a refusal stays beside the choice until the next edit."""
        project = edits.with_operator(self._document.project, key)
        try:
            validate(project)
        except InputError as error:
            self._refresh()
            show_text(self.problem, f"Not changed to {operator_named(key).adjective}: {error}.")
        else:
            self._document.edit(project, "change the operator")
            self._refresh()

    def _choose_normalisation(self, text: str) -> None:
        self._is_typing = text == _TYPED
        if not self._is_typing:
            self._set_normalisation(text)
        self._refresh()
        if self._is_typing:
            self.typed.setFocus()
            self.typed.selectAll()

    def _type(self, value: float | str) -> None:
        text = value if isinstance(value, str) else f"{value:.15g}"
        if not self._set_normalisation(text):
            self.typed.show_refused(text)

    def _set_normalisation(self, text: str) -> bool:
        return self._document.set_model("change the normalisation", normalisation=text)

    def _set_at_start(self, at_start: str) -> None:
        self._document.set_model("change the treatment of the start", at_start=at_start)
