"""R0 at one set of values, with all that speaks against it."""

from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.r0.conventions import unsure_readings
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.invasion import doubts_about
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._watch import Watch


class R0(NamedTuple):
    value: float
    state: DiseaseFree
    findings: Findings


def reproduction_number(method: NextGeneration, watch: Watch) -> R0:
    state = method.disease_free(watch)
    doubts = doubts_at(method, state.x, watch)
    return R0(method.number_at(state.x), state, doubts + state.findings)


def doubts_at(method: NextGeneration, x: Array, watch: Watch) -> Findings:
    """About the terms and what was inferred, at the disease-free state x. Refuses what is no R0."""
    method = method.at(x)
    return doubts_about(method, x) + unsure_readings(method, x, watch)
