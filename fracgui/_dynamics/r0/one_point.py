"""R0 at one set of values, with all that speaks against it."""

import math
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.r0.conventions import unsure_readings
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.invasion import doubts_about
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._errors import InputError
from fracgui._watch import Watch


class R0(NamedTuple):
    value: float
    state: DiseaseFree
    findings: Findings


def reproduction_number(method: NextGeneration, watch: Watch) -> R0:
    state = method.disease_free(watch)
    value = method.number_at(state.x)
    if math.isnan(value):
        raise InputError(
            "V is singular or undefined: check the infected states and the new infections"
        )
    return R0(value, state, doubts_at(method, state.x, watch) + state.findings)


def doubts_at(method: NextGeneration, x: Array, watch: Watch) -> Findings:
    """About the terms and what was inferred, at the disease-free state x."""
    number = method.number_at(x)
    if math.isnan(number):
        return ()
    return doubts_about(method, x, number) + unsure_readings(method, x, watch)
