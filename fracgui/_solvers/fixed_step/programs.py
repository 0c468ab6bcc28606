"""A model's right sides as the time loops call them.

The rows of inputs are the states, and then each tangent. The general loop supplies more: the
delayed states of each; for each delay, the share that the present state has in it, which a lag
under one step has; and the factor τ t^(τ−1).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._model.constants import separated
from fracgui._model.derivative import directional, jacobian
from fracgui._model.model import Model
from fracgui._model.native import (
    Program,
    next_states,
    undelayed_jacobian_program,
    undelayed_rates_program,
)
from fracgui._model.switches import Switch, jumps_with_state, switched
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, choice, named, substitute

_FACTOR = "fractal factor"


class Programs(NamedTuple):
    """`rates` and `jacobian` take the parameters, and then the values of `constants`.

    `crossings` is for the tangents of a flow that jumps. It takes the parameters of `switched`,
    and gives f, the modes and the gaps of `switches`, and then the gaps' slopes along each tangent.
    """

    rates: Program
    jacobian: Program | None = None
    constants: Program | None = None
    crossings: Program | None = None
    switches: tuple[Switch, ...] = ()

    def completed(self, parameters: Array) -> Array:
        """`parameters` is [run, parameter]."""
        if not self.constants:
            return parameters
        return np.hstack([parameters, self.constants(np.empty((len(parameters), 0)), parameters)])


def programs_of(
    rates: Sequence[Node], slopes: Sequence[Node], inputs: Sequence[str], parameters: Sequence[str]
) -> Programs:
    outputs, constants = separated([*rates, *slopes], parameters)
    given = (*parameters, *constants)
    return Programs(
        Program(outputs[: len(rates)], inputs, given),
        Program(outputs[len(rates) :], inputs, given) if slopes else None,
        Program(list(constants.values()), (), parameters) if constants else None,
    )


@lru_cache(maxsize=32)
def right_sides(
    model: Model, tangents: int, iterates: bool, is_implicit: bool, is_general: bool, is_map: bool
) -> Programs:
    """The outputs are f, and then J·v for each tangent v.

    If it `iterates`, there is a further parameter per state: if it is set, x + f replaces f.
    """
    rates, parameters = _iterating(model) if iterates else (model.delayed_rates, model.parameters)
    supplied: list[str] = []
    if is_general:
        rates, supplied = _with_supplied(model, rates)
    elif not (iterates or tangents or separated(rates, parameters).constants):
        # These are likely to be compiled already.
        return Programs(
            undelayed_rates_program(model),
            undelayed_jacobian_program(model) if is_implicit else None,
        )
    outputs = list(rates)
    present = list(model.states)
    earlier = [delay.name for delay in model.delays]
    directions = []
    for vector in range(tangents):
        names = {name: f"tangent {vector} {i}" for i, name in enumerate(model.inputs)}
        directions.append({symbol(name): named(own) for name, own in names.items()})
        outputs += directional(rates, directions[-1])
        present += [names[state] for state in model.states]
        earlier += [names[delay.name] for delay in model.delays]
    slopes = jacobian(rates, model.states) if is_implicit else ()
    inputs = [*present, *earlier, *supplied]
    programs = programs_of(outputs, slopes, inputs, parameters)
    if is_map or not (tangents and jumps_with_state(model)):
        return programs
    frozen = switched(rates, model.inputs, parameters, kinks=False)
    gaps = [switch.gap for switch in frozen.switches]
    outputs = [*frozen.roots, *(switch.mode for switch in frozen.switches), *gaps]
    outputs += [slope for direction in directions for slope in directional(gaps, direction)]
    crossings = Program(outputs, inputs, frozen.parameters)
    return programs._replace(crossings=crossings, switches=frozen.switches)


def _iterating(model: Model) -> tuple[Sequence[Node], Sequence[str]]:
    flags = [f"iterated {i}" for i in range(len(model.states))]
    each = zip(flags, next_states(model), model.delayed_rates, strict=True)
    outputs = [
        choice(named(flag), following, rate) if following else rate
        for flag, following, rate in each
    ]
    return outputs, (*model.parameters, *flags)


def _with_supplied(model: Model, rates: Sequence[Node]) -> tuple[list[Node], list[str]]:
    """The rates with the shares and the factor in them, and the names of those."""
    shares = [f"share of {delay.name}" for delay in model.delays]
    completed = {}
    for delay, share in zip(model.delays, shares, strict=True):
        of_present = Node("*", (named(share), named(model.states[delay.state])))
        completed[symbol(delay.name)] = Node("+", (named(delay.name), of_present))
    scaled = [Node("*", (named(_FACTOR), rate)) for rate in substitute(rates, completed)]
    return scaled, [*shares, _FACTOR]
