"""The sliders: orders, parameters and initial values."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from fracgui._analysis.flow_diagram.view import FlowDiagram
from fracgui._dynamics.roles.ranges import limits_of
from fracgui._gui.boxes import NumberBox
from fracgui._gui.context import Context
from fracgui._gui.layouts import clear, column, discard, holding, row
from fracgui._gui.panels.history_panel import HistoryPanel
from fracgui._gui.panels.slider import SliderRow
from fracgui._gui.timers import after
from fracgui._gui.widgets import Choice, Section, check_box, push_button, text_label
from fracgui._labels import Label, expression_label, number_text
from fracgui._model.latex import fractal_symbol, order_symbol, varying_order_symbol
from fracgui._model.symbols import symbol
from fracgui._project import edits, tying
from fracgui._project.resolve import quantity_key, used_parameters
from fracgui._project.sliders import overriding_views
from fracgui._solvers.system import FRACTAL_DIMENSION

_ROWS_AT_ONCE = 5
_ORDER_AT = [("Order at the present time", "present"), ("Order at each past time", "past")]
_ABOUT_ORDER_AT = {
    "present": "The whole past takes the order of now, q(t).",
    "past": "Each past value keeps the order of its own time, q(s).",
}


class _Heading(NamedTuple):
    label: Label
    meaning: str


class ValuesPanel(QWidget):
    menu_wanted = Signal(object)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._document = context.document
        self._appearance = context.appearance
        self._rows: dict[str, SliderRow] = {}
        self._waiting: list[tuple[str, QVBoxLayout, SliderRow | None]] = []
        self.slopes: dict[str, NumberBox] = {}
        self._built_for: tuple[object, bool] | None = None
        self._marked_for: object = None
        self._headings: dict[str, _Heading] = {}
        self._shows_fractal = False
        self._later = after(self, 5, self._show_some)
        self._slope_rows = QFormLayout()
        self.linked = check_box("Linked", self._link, "One order for all states")
        self.populations = check_box(
            "Populations", self._set_populations, "Warn when a state goes negative"
        )
        self.fractal = check_box(
            "Fractal", self._set_fractal, "A fractal dimension τ, which multiplies f by τ·t^(τ − 1)"
        )
        self.order_at = Choice("Which order the memory uses", self._set_order_at)
        self._about_order_at = text_label(role="muted")
        self._varying = holding(column(self.order_at, self._about_order_at, spacing=2))
        self.history = HistoryPanel(self._document)
        self._history_section = Section("History", self.history)
        self._groups: list[QVBoxLayout] = [column(spacing=5) for _ in range(3)]
        orders, parameters, initial = self._groups
        self._sections = [
            Section("Orders", holding(column(orders, self._varying)), self.fractal, self.linked),
            Section("Parameters", holding(parameters)),
            Section("Initial values", holding(column(initial, self._slope_rows)), self.populations),
        ]
        self.guesses = text_label(role="warning")
        self.confirm = push_button("Keep all", self._confirm_all)
        self.confirm.setToolTip("Confirm every value that is marked as a guess")
        self._guesses_row = holding(row(self.guesses, self.confirm, grow=0))
        self.setLayout(column(self._guesses_row, *self._sections, self._history_section))
        context.document.replaced.connect(self._forget)
        context.appearance.changed.connect(self._refresh)
        context.document.follow(self._refresh)

    def _wanted(self, ties: dict[str, str]) -> list[dict[str, _Heading]]:
        """For each section, its quantities."""
        project = self._document.project
        system = self._document.study.system
        model = system.model
        meanings = {symbol(name): text for name, text in project.model.meanings.items()}
        spelling = {symbol(name): name for name in model.parameters + model.tied}
        parameters = {}
        for name in (spelling[symbol(used)] for used in used_parameters(project)):
            role = "" if name in ties else limits_of(system, name).role
            parameters[name] = _Heading(expression_label(name), meanings.get(symbol(name), role))
        start = f"({number_text(system.start)})"
        initial = {
            f"initial.{s}": _Heading((*expression_label(s), start), meanings.get(symbol(s), ""))
            for s in model.states
        }
        groups = [self._orders(ties), parameters, initial]
        if not self._appearance.large:
            return groups
        chosen = [name for group in groups for name in group if name in project.sliders]
        shown = set(chosen or groups[0])
        for name in shown & ties.keys():  # a tied slider rests, so show those that move it
            shown.update(tying.followed_parameters(system, ties[name]))
        return [{name: each for name, each in group.items() if name in shown} for group in groups]

    def _orders(self, ties: dict[str, str]) -> dict[str, _Heading]:
        system = self._document.study.system

        def heading(name: str, index: int | None, meaning: str) -> _Heading:
            letter = order_symbol(system.operator, index)
            if name in ties:
                letter = varying_order_symbol(system.model, system.operator, index)
            return _Heading((letter,), meaning)

        orders = {"order": heading("order", None, "order of every state")}
        if isinstance(self._document.project.orders, dict):
            orders = {
                f"order.{state}": heading(f"order.{state}", i, f"order of {symbol(state)}")
                for i, state in enumerate(system.model.states)
            }
        if self._shows_fractal:
            orders[FRACTAL_DIMENSION] = _Heading(
                (fractal_symbol(system.model),), "fractal dimension"
            )
        return orders

    @property
    def rows(self) -> dict[str, SliderRow]:
        """By quantity. Any that have not had their turn yet are made now."""
        if self._waiting:
            self._add_rows(len(self._waiting))
            self._refresh()
        return self._rows

    def _forget(self) -> None:
        self._built_for = None
        self._shows_fractal = False

    def _refresh(self) -> None:
        project = self._document.project
        system = self._document.study.system
        is_large = self._appearance.large
        if project.fractal_dimension != 1:
            self._shows_fractal = True
        elif system.is_map:
            self._shows_fractal = False
        ties = tying.ties_of(project)
        groups = self._wanted(ties)
        if (groups, is_large) != self._built_for:
            self._build(groups, keep=self._built_for is not None and is_large == self._built_for[1])
            self._built_for = (groups, is_large)
        values = tying.present_values(system)
        for name, slider in self._rows.items():
            slider.refresh(values[name], ties.get(name, ""))
        self._refresh_marks()
        self.linked.setChecked(not isinstance(project.orders, dict))
        self.fractal.setChecked(self._shows_fractal)
        self.fractal.setHidden(system.is_map or is_large)
        self.order_at.offer(_ORDER_AT, system.order_at)
        self._about_order_at.setText(_ABOUT_ORDER_AT[system.order_at])
        self._varying.setHidden(is_large or not system.order_varies)
        self._history_section.setHidden(is_large or not self.history.boxes)
        self.populations.setChecked(bool(self._document.study.populations))
        self._refresh_slopes()

    def _refresh_marks(self) -> None:
        project = self._document.project
        is_large = self._appearance.large
        wanted = (project.unconfirmed, project.analyses, self._built_for, [*self._rows.values()])
        if wanted == self._marked_for:
            return
        self._marked_for = wanted
        marked = set() if is_large else set(map(quantity_key, project.unconfirmed))
        guesses = {name for name in self._headings if quantity_key(name) in marked}
        views = [each for each in project.analyses if not isinstance(each, FlowDiagram)]
        overriding = overriding_views(self._document.study.system, views, self._rows)
        for name, slider in self._rows.items():
            names = overriding[name]
            is_hinted = not is_large or len(names) == len(views)
            slider.show_marks(name in guesses, names if is_hinted else [], len(views))
        count = len(guesses)
        self.guesses.setText(
            "1 value is a guess." if count == 1 else f"{count} values are guesses."
        )
        self._guesses_row.setVisible(count > 0)

    def _confirm_all(self) -> None:
        self._document.set_keys("confirm the values", unconfirmed=())

    def _build(self, groups: list[dict[str, _Heading]], keep: bool) -> None:
        """Rows that stay as they are can be kept, and with them the focus and any drag."""
        headings = {name: heading for group in groups for name, heading in group.items()}
        kept = {}
        for name, slider in self._rows.items():
            for layout in self._groups:
                layout.removeWidget(slider)
            if keep and headings.get(name) == self._headings[name]:
                kept[name] = slider
            else:
                discard(slider)
        self._rows = {}
        self._headings = headings
        self._waiting = []
        for layout, section, group in zip(self._groups, self._sections, groups, strict=True):
            section.setHidden(not group)
            self._waiting += [(name, layout, kept.get(name)) for name in group]
        if keep:
            self._add_rows(len(self._waiting))
            self._show_some()
        else:  # a project is being opened, which takes long enough
            self._later.start()

    def _add_rows(self, count: int) -> None:
        for name, layout, slider in self._waiting[:count]:
            self._rows[name] = slider or self._new_row(name, self._headings[name])
            layout.addWidget(self._rows[name])
        del self._waiting[:count]

    def _new_row(self, name: str, heading: _Heading) -> SliderRow:
        slider = SliderRow(self._document, name, heading.label, heading.meaning)
        slider.menu_wanted.connect(self.menu_wanted)
        slider.hide()
        return slider

    def _show_some(self) -> None:
        """Making and showing a row are slow, so rows appear over a few turns of the event loop."""
        if self._waiting:
            self._add_rows(_ROWS_AT_ONCE)
            self._refresh()
        hidden = [slider for slider in self._rows.values() if slider.isHidden()]
        for slider in hidden[:_ROWS_AT_ONCE]:
            slider.show()
        if self._waiting or len(hidden) > _ROWS_AT_ONCE:
            self._later.start()

    def _refresh_slopes(self) -> None:
        """Only a state whose order is above 1 has an initial slope."""
        system = self._document.study.system
        rows = zip(system.model.states, system.orders, system.slopes, strict=True)
        wanted = {state: slope for state, order, slope in rows if order > 1}
        if wanted.keys() != self.slopes.keys():
            clear(self._slope_rows)
            self.slopes = {state: self._add_slope(state) for state in wanted}
        for state, slope in wanted.items():
            self.slopes[state].show_value(slope)

    def _add_slope(self, state: str) -> NumberBox:
        enter = partial(self._set_slope, state)
        box = NumberBox(f"Initial slope of {state}", enter, self._document.refused)
        self._slope_rows.addRow(text_label(f"{symbol(state)}′(0)"), box)
        return box

    def _set_slope(self, state: str, value: float) -> None:
        system = self._document.study.system
        slopes = dict(zip(system.model.states, system.slopes, strict=True)) | {state: value}
        self._document.set_keys("change an initial slope", initial_slopes=slopes)

    def _link(self, linked: bool) -> None:
        project = edits.with_linked_orders(self._document.project, linked)
        self._document.edit(project, "link the orders" if linked else "unlink the orders")

    def _set_fractal(self, on: bool) -> None:
        """Showing the slider changes nothing yet, and hiding it sets the dimension to 1."""
        if not on:
            self._document.set_written(FRACTAL_DIMENSION, 1.0)
        self._shows_fractal = on
        self._refresh()

    def _set_order_at(self, order_at: str) -> None:
        self._document.set_model("change which order the memory uses", order_at=order_at)

    def _set_populations(self, on: bool) -> None:
        signed = () if on else self._document.study.system.model.states
        self._document.set_model("change which states are populations", signed=signed)
