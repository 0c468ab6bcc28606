"""What a legend calls a run."""

from collections.abc import Sequence
from functools import partial

from fracgui._analysis.study import Study
from fracgui._dynamics.structure.variables import check_variables, tied_values
from fracgui._errors import is_refused
from fracgui._labels import (
    Label,
    expression_label,
    expression_text,
    number_text,
    plain,
    quantity_label,
)
from fracgui._model.latex import order_symbol
from fracgui._model.ties import follows_time
from fracgui._solvers.system import FRACTAL_DIMENSION, System


def pinned_with(study: Study, variables: tuple[str, ...]) -> list[tuple[str, System]]:
    """The pinned runs whose models have these variables."""

    return [
        (name, system)
        for name, system in study.pinned
        if not is_refused(partial(check_variables, system, "variables", *variables))
    ]


def current_name(study: Study) -> str:
    """What the legend calls the present run, beside pinned ones."""
    name = run_name(study.system, [system for _, system in study.pinned])
    return f"{name} (now)" if any(name == pin for pin, _ in study.pinned) else name


def run_name(system: System, others: Sequence[System]) -> str:
    """A run by the choices and values that tell it from others, or else by its orders."""
    choices = [
        text
        for key, text in _choices(system).items()
        if any(_choices(other).get(key, text) != text for other in others)
    ]
    if not others and not system.operator.is_plain:
        choices = [system.operator.adjective]
    values = _values(system)
    alike = [theirs for theirs in map(_values, others) if theirs.keys() == values.keys()]
    orders = [f"order.{state}" for state in system.model.states]
    telling = [name for name in values if any(other[name] != values[name] for other in alike)]
    telling = telling or orders
    is_one_order = len({values[name] for name in orders}) == 1
    if is_one_order and (len(orders) == 1 or len(set(telling) & set(orders)) > 1):
        telling = list(dict.fromkeys("order" if name in orders else name for name in telling))
    values["order"] = values[orders[0]]
    texts = dict.fromkeys(_value_text(system, name, values[name]) for name in telling)
    return ", ".join([*choices, *texts][:3])


def _choices(system: System) -> dict[str, str]:
    """What is not a quantity, in words. A choice that has no effect is left out."""
    choices = {
        "operator": system.operator.adjective,
        "start": f"from t = {number_text(system.start, 4)}",
    }
    if not system.operator.is_plain:
        choices["normalisation"] = f"B = {expression_text(system.normalisation)}"
    if system.operator.has_local_term:
        choices["at_start"] = f"{system.at_start} start"
    if system.order_varies:
        choices["order_at"] = f"{system.order_at} order"
    for state in (delay.state for delay in system.model.delays):
        text = system.history[state] if system.history else ""
        history = expression_text(text.removesuffix(".0")) or "as at the start"
        choices[f"history {state}"] = f"past {system.model.states[state]} {history}"
    return choices


def _values(system: System) -> dict[str, float | str]:
    """By quantity, the orders first. One that varies with time is its expression."""
    model = system.model
    values: dict[str, float | str] = {}
    for i, state in enumerate(model.states):
        tie = system.ties.order(i)
        varies = tie and follows_time(model.expression(tie))
        values[f"order.{state}"] = tie if varies else system.orders[i]
    values[FRACTAL_DIMENSION] = system.fractal_dimension
    values |= zip(model.parameters, system.parameters, strict=True)
    values |= tied_values(model, system.parameters)
    for name in system.quantities():
        if "." in name and not name.startswith("order."):
            values[name] = system.value(name)
    return values


def _value_text(system: System, name: str, value: float | str) -> str:
    kind, _, state = name.partition(".")
    label: Label
    if kind == "order":
        index = system.model.state_index(state) if state else None
        tie = system.ties.order(index or 0).strip()
        is_named = tie in system.model.parameters
        label = expression_label(tie) if is_named else (order_symbol(system.operator, index),)
    elif name in system.model.tied:
        label = expression_label(name)
    elif name == FRACTAL_DIMENSION:
        label = ("fractal dimension",)
    else:
        label = quantity_label(system, name)
    text = expression_text(value) if isinstance(value, str) else number_text(value, 4)
    return f"{plain(label)} = {text}"
