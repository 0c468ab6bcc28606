"""The machine code that an adaptive run calls."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import Program, undelayed_jacobian_program, undelayed_rates_program
from fracgui._model.parser import TIME
from fracgui._model.rounding import magnitudes
from fracgui._model.switches import Switch, switched
from fracgui._model.symbols import symbol
from fracgui._model.tree import ONE, Node, multiply, named
from fracgui._operators.base import Operator

_DIMENSION = "fractal dimension"


class VaryingOrders(NamedTuple):
    operator: Operator
    normalisation: str
    ties: tuple[str, ...]


class Programs(NamedTuple):
    """They take the model's parameters, the fractal dimension, the orders, then the switches."""

    rates: Program
    plain_rates: Program
    jacobian: Program
    magnitudes: Program
    gaps: Program | None
    terms: tuple[Program, Program] | None  # frozen and plain, if an order varies
    switches: tuple[Switch, ...]
    indirect: list[bool]
    first_switch_row: int


@lru_cache(maxsize=16)
def compile_programs(model: Model, is_fractal: bool, varying: VaryingOrders | None) -> Programs:
    size = len(model.states)
    order_names = [f"order {i}" for i in range(size)]
    parameters = (*model.parameters, _DIMENSION, *order_names)
    orders = []
    if varying:
        pairs = zip(varying.ties, order_names, strict=True)
        orders = [model.expression(tie) if tie else named(name) for tie, name in pairs]
    frozen = switched([*model.delayed_rates, *orders], model.inputs, parameters)
    moving = {TIME, *map(symbol, model.inputs)}
    factor = _fractal_factor() if is_fractal else ONE

    def program(outputs: Sequence[Node], factor: Node = ONE) -> Program:
        scaled = [multiply(factor, output) for output in outputs]
        return Program(scaled, model.inputs, frozen.parameters)

    is_shared = not (is_fractal or model.delays)  # with the other solvers
    plain = undelayed_rates_program(model) if is_shared else program(model.delayed_rates, factor)
    rates = frozen.roots[:size]
    if is_shared and not frozen.switches:
        slopes = undelayed_jacobian_program(model)
    else:
        slopes = program(jacobian(rates, model.inputs), factor)
    gaps = [switch.gap for switch in frozen.switches]
    terms = None
    if varying:
        terms = (
            program([*_terms(varying, frozen.roots[size:]), *orders]),
            program([*_terms(varying, orders), *orders]),
        )
    return Programs(
        rates=program(rates, factor) if gaps else plain,
        plain_rates=plain,
        jacobian=slopes,
        magnitudes=program(magnitudes(model.delayed_rates, moving), factor),
        gaps=program([*gaps, *magnitudes(gaps, moving)]) if gaps else None,
        terms=terms,
        switches=frozen.switches,
        indirect=[switch.is_indirect(rates, model.states) for switch in frozen.switches],
        first_switch_row=len(parameters),
    )


@lru_cache(maxsize=16)
def history_magnitudes(model: Model, history: tuple[str, ...]) -> Program:
    """For each delay, the size of what cancels in its state's history. It takes no states."""
    roots = [model.expression(history[delay.state] or "0") for delay in model.delays]
    return Program(magnitudes(roots, {TIME}), (), model.parameters)


def _fractal_factor() -> Node:
    dimension = named(_DIMENSION)
    return multiply(dimension, Node("^", (named("t"), Node("-", (dimension, ONE)))))


def _terms(varying: VaryingOrders, orders: Sequence[Node]) -> list[Node]:
    """Every local term, then every gain, then every kernel."""
    by_state = [varying.operator.terms(varying.normalisation, order) for order in orders]
    return [term for column in zip(*by_state, strict=True) for term in column]
