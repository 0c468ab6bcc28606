"""What the general time loop evaluates besides the right sides."""

from functools import lru_cache

from fracgui._model.model import Model
from fracgui._model.native import Program
from fracgui._model.tree import Node, choice, named, number
from fracgui._operators.base import Operator


@lru_cache(maxsize=16)
def history_program(model: Model, history: tuple[str, ...]) -> Program:
    """For each delay, its state at a time before the start. The inputs are the initial values."""
    texts = history or [""] * len(model.states)
    outputs = [
        model.expression(texts[delay.state] or model.states[delay.state]) for delay in model.delays
    ]
    return Program(outputs, model.states, model.parameters)


@lru_cache(maxsize=16)
def form_program(
    model: Model, operator: Operator, normalisation: str, orders: tuple[str, ...]
) -> Program:
    """The local term, gain and kernel order for each of `orders`; NaN outside (0, 1].

    An empty order is a constant, which is the input in its place.
    """
    inputs = [f"order {i}" for i in range(len(orders))]
    outputs: list[Node] = []
    for text, name in zip(orders, inputs, strict=True):
        order = model.expression(text) if text else named(name)
        is_allowed = Node("and", (Node(">", (order, number(0))), Node("<=", (order, number(1)))))
        outputs += operator.terms(normalisation, choice(is_allowed, order, number(float("nan"))))
    return Program(outputs, inputs, model.parameters)
