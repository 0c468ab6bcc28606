"""A model's right sides as the time loops call them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._model.constants import separated
from fracgui._model.model import Model
from fracgui._model.native import Program, iterating, rates_program, with_tangents
from fracgui._model.tree import Node


class Programs(NamedTuple):
    """`rates` and `jacobian` take the parameters, and then the values of `constants`."""

    rates: Program
    jacobian: Program | None = None
    constants: Program | None = None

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
def plain_right_sides(model: Model, tangents: int, iterates: bool) -> Programs:
    """If it `iterates`, there is a further parameter per state, as `iterating` says."""
    rates, parameters = iterating(model) if iterates else (model.rates, model.parameters)
    outputs, inputs = with_tangents(rates, model.states, tangents)
    if not (iterates or tangents or separated(outputs, parameters).constants):
        return Programs(rates_program(model))  # which is likely to be compiled already
    return programs_of(outputs, (), inputs, parameters)
