"""A model's right sides, with the inputs that the stepper supplies at each time.

The rows of inputs are, in turn: the states and each tangent; the delayed states of each; for each
delay, the share that the present state has in it, which a lag under one step has; and the factor
τ t^(τ−1).
"""

from functools import lru_cache

from fracgui._model.derivative import directional, jacobian
from fracgui._model.model import Model
from fracgui._model.native import Program, iterating
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, choice, named, number, substitute
from fracgui._operators.base import Operator
from fracgui._solvers.fixed_step.programs import Programs, programs_of

_FACTOR = "fractal factor"


@lru_cache(maxsize=16)
def right_sides(model: Model, tangents: int, iterates: bool, is_implicit: bool) -> Programs:
    """If it `iterates`, there is a further parameter per state, as `iterating` says."""
    rates, parameters = iterating(model) if iterates else (model.delayed_rates, model.parameters)
    delayed = [delay.name for delay in model.delays]
    shares = [f"share of {name}" for name in delayed]
    completed = {
        symbol(name): Node("+", (named(name), _product(share, model.states[delay.state])))
        for delay, name, share in zip(model.delays, delayed, shares, strict=True)
    }
    rates = [Node("*", (named(_FACTOR), rate)) for rate in substitute(rates, completed)]
    outputs = list(rates)
    present = list(model.states)
    earlier = list(delayed)
    for vector in range(tangents):
        names = {name: f"tangent {vector} {i}" for i, name in enumerate(model.inputs)}
        outputs += directional(rates, {symbol(name): named(own) for name, own in names.items()})
        present += [names[state] for state in model.states]
        earlier += [names[name] for name in delayed]
    inputs = [*present, *earlier, *shares, _FACTOR]
    slopes = jacobian(rates, model.states) if is_implicit else ()
    return programs_of(outputs, slopes, inputs, parameters)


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


def _product(first: str, second: str) -> Node:
    return Node("*", (named(first), named(second)))
