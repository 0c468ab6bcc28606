"""Settings forms, made from the annotations of the settings themselves."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec
from msgspec import inspect
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from fracgui._analysis.study import Study
from fracgui._errors import LARGEST_INTEGER, InputError
from fracgui._gui.boxes import NumberBox, read_number
from fracgui._gui.layouts import column, discard, holding, row
from fracgui._gui.widgets import Choice, Section, show_text, text_label, tip, tool_button
from fracgui._labels import quantity_text


@dataclass(frozen=True)
class Editor:
    """A widget, and how to put a JSON value into it. It reports edits through a callback."""

    widget: QWidget
    show: Callable[[Any], None]


Changed = Callable[[Any], None]


class Form(QWidget):
    """Edits any settings value. Fields without a title are not shown."""

    edited = Signal(object)

    def __init__(
        self, value: Any, study: Callable[[], Study], hidden: Collection[str] = ()
    ) -> None:
        super().__init__()
        self._value = value
        self._study = study
        self.editors: dict[str, Editor] = {}
        self.problem = text_label(role="error")
        info = inspect.type_info(type(value))
        assert isinstance(info, inspect.StructType)
        editor = self._struct(info, self._changed, hidden, self.editors)
        self._show = editor.show
        self.setLayout(column(editor.widget, self.problem))
        self.show_value(value)

    def show_value(self, value: Any) -> None:
        self._value = value
        self._show(_builtins(value))
        show_text(self.problem, "")

    def _changed(self, document: dict[str, Any]) -> None:
        try:
            value = msgspec.convert(document, type(self._value))
        except msgspec.ValidationError as error:
            cause, _, place = str(error).replace("`", "").partition(" - at $.")
            cause = cause.replace("float", "a number").replace("int ", "a whole number ")
            self._complain(f"{place}: {cause.replace('array', 'a list').replace('str ', 'text ')}")
        else:
            show_text(self.problem, "")
            self._value = value
            self.edited.emit(value)

    def _complain(self, text: str) -> None:
        show_text(self.problem, text)

    def _editor(self, info: inspect.Type, changed: Changed, kind: str = "") -> Editor:
        if isinstance(info, inspect.Metadata):
            return self._editor(info.type, changed, (info.extra or {}).get("kind") or kind)
        if isinstance(info, inspect.BoolType):
            box = QCheckBox()
            box.clicked.connect(changed)
            return Editor(box, box.setChecked)
        if isinstance(info, inspect.IntType | inspect.FloatType):
            number = NumberBox("", lambda value: changed(_whole_if_so(value)), self._complain)
            return Editor(number, number.show_value)
        if isinstance(info, inspect.LiteralType):
            return _choice(lambda: [(str(value), value) for value in info.values], changed)
        if isinstance(info, inspect.StrType):
            return self._text(kind, changed)
        if isinstance(info, inspect.StructType):
            return self._struct(info, changed, (), {})
        if isinstance(info, inspect.UnionType) and isinstance(info.types[0], inspect.StructType):
            return self._optional(info.types[0], changed)
        if isinstance(info, inspect.VarTupleType) and kind == "numbers":
            return self._line(_read_numbers, _numbers_text, changed)
        if isinstance(info, inspect.VarTupleType):
            item = info.item_type
            make = partial(self._editor, item, kind=kind)
            return _rows(make, partial(self._fresh, item, kind), changed)
        if isinstance(info, inspect.DictType):
            return self._mapping(info.value_type, changed, kind)
        return self._line(_read_span, _span_text, changed, "automatic, or: 0 to 100")

    def _options(self, kind: str) -> list[tuple[str, str]]:
        study = self._study()
        system = study.system
        model = study.system.model
        if kind in ("quantity", "unknown"):
            names = system.quantities()
            if kind == "unknown":
                names += [f"phase{number}.start" for number, _ in enumerate(system.phases, 2)]
            return [(_quantity_text(study, name), name) for name in names]
        names = {
            "series": [series.name for series in study.series],
            "state": list(model.states),
            "parameter": list(model.parameters),
            "variable": [*model.states, *model.definitions],
        }.get(kind, [])
        if "|" in kind:
            names = kind.split("|")
        return [(name, name) for name in names]

    def _text(self, kind: str, changed: Changed) -> Editor:
        if kind and kind != "variable":
            return _choice(lambda: self._options(kind), changed)
        line = QLineEdit()
        widget: QWidget = line
        if kind:
            widget = choice = Choice()
            choice.setLineEdit(line)
            choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
            choice.setCompleter(None)  # type: ignore[arg-type]
            choice.textActivated.connect(changed)
            line.setPlaceholderText("first state")
        line.editingFinished.connect(lambda: changed(line.text()) if line.isModified() else None)

        def show(value: str) -> None:
            if kind:
                choice.offer(self._options(kind), value)
            line.setText(value)
            line.setCursorPosition(0)

        return Editor(widget, show)

    def _line(
        self,
        read: Callable[[str], Any],
        text: Callable[[Any], str],
        changed: Changed,
        hint: str = "",
    ) -> Editor:
        """Several numbers in one box."""
        line = QLineEdit(placeholderText=hint)

        def finish() -> None:
            try:
                changed(read(line.text()))
            except InputError as error:
                self._complain(str(error))

        line.editingFinished.connect(lambda: finish() if line.isModified() else None)
        return Editor(line, lambda value: line.setText(text(value)))

    def _optional(self, info: inspect.StructType, changed: Changed) -> Editor:
        """A group that can be switched off."""
        used = QCheckBox("On")
        group = self._struct(info, changed, (), {})
        used.clicked.connect(lambda on: changed(self._fresh(info, "", []) if on else None))

        def show(value: dict[str, Any] | None) -> None:
            used.setChecked(value is not None)
            group.widget.setVisible(value is not None)
            if value is not None:
                group.show(value)

        return Editor(holding(column(used, group.widget)), show)

    def _struct(
        self,
        info: inspect.StructType,
        changed: Changed,
        hidden: Collection[str],
        editors: dict[str, Editor],
    ) -> Editor:
        current: dict[str, Any] = {}
        forms = {False: _form_layout(), True: _form_layout()}
        for field in sorted(info.fields, key=lambda field: field.name != "name"):
            about = getattr(field.type, "extra_json_schema", None) or {}
            if "title" not in about or field.name in hidden:
                continue

            def set_field(value: Any, key: str = field.encode_name) -> None:
                changed(current | {key: value})

            editors[field.encode_name] = editor = self._editor(field.type, set_field)
            editor.widget.setToolTip(tip(about.get("description", "")))
            editor.widget.setAccessibleName(about["title"])
            form = forms[bool((getattr(field.type, "extra", None) or {}).get("more"))]
            if isinstance(editor.widget, QCheckBox):
                editor.widget.setText(about["title"])
                form.addRow(editor.widget)
            elif type(editor.widget) is QWidget:  # lists and groups get the whole width
                form.addRow(text_label(about["title"], "title"))
                if about.get("description"):
                    form.addRow(text_label(about["description"], "muted"))
                form.addRow(editor.widget)
            else:
                form.addRow(about["title"], editor.widget)
        layout = column(forms[False])
        if forms[True].rowCount():
            layout.addWidget(Section("More", holding(forms[True]), folded=True))

        def show(value: dict[str, Any]) -> None:
            current.clear()
            current.update(value)
            for key, editor in editors.items():
                editor.show(value[key])

        return Editor(holding(layout), show)

    def _mapping(self, value_type: inspect.Type, changed: Changed, kind: str) -> Editor:
        is_text = isinstance(value_type, inspect.StrType)

        def pair(set_item: Changed) -> Editor:
            item: list[Any] = ["", None]
            key = self._text(kind, lambda name: set_item([name, item[1]]))
            value = self._editor(value_type, lambda v: set_item([item[0], v]), "variable")

            def show(given: list[Any]) -> None:
                item[:] = given
                key.show(given[0])
                value.show(given[1])

            return Editor(holding(row(key.widget, value.widget, grow=1 if is_text else 0)), show)

        def fresh(items: list[Any]) -> list[Any]:
            name = self._fresh(inspect.StrType(), kind, [name for name, _ in items])
            if is_text:
                return [name, next(iter(self._study().system.model.definitions), "0")]
            return [name, self._study().system.value(name) if kind == "quantity" else 1.0]

        rows = _rows(pair, fresh, lambda items: changed(dict(items)))
        return Editor(rows.widget, lambda mapping: rows.show([list(i) for i in mapping.items()]))

    def _fresh(self, item: inspect.Type, kind: str, items: list[Any]) -> Any:
        """A new entry for a list: the first option that is not in it yet."""
        if isinstance(item, inspect.StructType):
            return _builtins(item.cls.suggested(self._study(), items))  # type: ignore[attr-defined]
        is_literal = isinstance(item, inspect.LiteralType)
        options = item.values if is_literal else [value for _, value in self._options(kind)]  # type: ignore[attr-defined]
        return next((option for option in options if option not in items), next(iter(options), ""))


def _whole_if_so(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < LARGEST_INTEGER else value


def _read_span(text: str) -> list[float] | None:
    ends = [read_number(end) for end in text.split("to") if end.strip()]
    if ends and not (len(ends) == 2 and ends[0] < ends[1]):
        raise InputError("write a range as: 0 to 100")
    return ends or None


def _span_text(span: Any) -> str:
    return "{:g} to {:g}".format(*span) if span else ""


def _read_numbers(text: str) -> list[float]:
    words = re.split(r"[;\s]+|,(?!\d)|(?<=\.\d),|,(?=\d+\.)", text)
    return [read_number(word) for word in words if word]


def _numbers_text(values: Any) -> str:
    return "  ".join(f"{value:.12g}" for value in values)


def _builtins(value: Any) -> Any:
    """A settings value as JSON values, with its defaults written out."""
    if isinstance(value, msgspec.Struct):
        pairs = zip(value.__struct_encode_fields__, msgspec.structs.astuple(value), strict=True)
        return {key: _builtins(item) for key, item in pairs}
    return [_builtins(item) for item in value] if isinstance(value, tuple) else value


def _quantity_text(study: Study, name: str) -> str:
    text = quantity_text(study.system, name)
    kind, index, _ = study.system.quantity(name)
    if kind != "order":
        return text
    about = "all orders" if index is None else f"order of {study.system.model.states[index]}"
    return f"{text} ({about})"


def _form_layout() -> QFormLayout:
    form = QFormLayout(verticalSpacing=4)
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def _choice(options: Callable[[], list[tuple[str, Any]]], changed: Changed) -> Editor:
    choice = Choice("", changed)

    def show(value: Any) -> None:
        known = options()
        if all(each != value for _, each in known):
            known = [*known, (str(value), value)]
        choice.offer(known, value)

    return Editor(choice, show)


def _rows(
    make: Callable[[Changed], Editor], fresh: Callable[[list[Any]], Any], changed: Changed
) -> Editor:
    """A list of editors, with buttons that add and remove one."""
    items: list[Any] = []
    rows: list[Editor] = []
    add = tool_button("+ Add", "Add an entry", lambda: changed([*items, fresh(items)]))
    layout = column(row(add, None))

    def new_row(i: int) -> Editor:
        editor = make(lambda item: changed([*items[:i], item, *items[i + 1 :]]))
        remove = tool_button("✕", "Remove this entry", lambda: changed(items[:i] + items[i + 1 :]))
        holder = holding(row(editor.widget, remove, grow=0))
        holder.setContentsMargins(0, 0, 0, 8 if isinstance(items[i], dict) else 0)
        layout.insertWidget(i, holder)
        return Editor(holder, editor.show)

    def show(given: list[Any]) -> None:
        items[:] = given
        while len(rows) > len(items):
            widget = rows.pop().widget
            layout.removeWidget(widget)
            discard(widget)
        rows.extend([new_row(i) for i in range(len(rows), len(items))])
        for editor, item in zip(rows, items, strict=True):
            editor.show(item)

    return Editor(holding(layout), show)
