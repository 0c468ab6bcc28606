"""Which states are populations, and whether one has gone negative."""

from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, warn
from fracgui._dynamics.runs.single import calm_length, when
from fracgui._dynamics.runs.step_error import USE_ADAPTIVE
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import SAME, UNDERFLOW
from fracgui._labels import expression_text
from fracgui._model.model import Model
from fracgui._model.native import Program, undelayed_rates_program
from fracgui._model.symbols import symbol
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory

_COORDINATES = {*"xyzuvwpq", "theta", "phi", "psi", "omega"}
_COUNTS = {*"NnSI"}
_SAMPLES = 32
STEP_ERROR = 1e-3  # of a state's peak: what a sound fixed step may leave
_TOLERANCES = 10  # within which an adaptive run is said to be


def watched_populations(subject: Subject) -> list[int]:
    """The states whose going negative deserves a warning.

    Equations that carry a state through zero are a faulty model of populations, or a model of
    something else. They are the second if they treat both signs alike, or if their names say so.
    """
    system = subject.system
    names = {symbol(name).base for name in system.model.states}
    if names & _COUNTS:
        return subject.populations
    walls = Walls(system)
    if names <= _COORDINATES:
        is_stock = len(system.model.inputs) == 1  # as a harvested population is
        are_signed = walls.is_odd or (walls.are_crossed.any() and not is_stock)
    elif names <= _COORDINATES | {*"XYZW"}:  # which some epidemic models use too
        are_signed = walls.are_crossed.any() and subject.infection is None
    else:
        are_signed = walls.is_odd and walls.are_crossed_unforced.any()
    return [] if are_signed else subject.populations


class Walls:
    """The rates where one state is zero, at sample times and sizes of the other inputs.

    The forcing is what the rates are with every input at zero. `is_odd` tells whether the rest of
    them changes sign with the inputs.
    """

    @np.errstate(all="ignore")
    def __init__(self, system: System) -> None:
        size = len(system.initial)
        inputs = len(system.model.inputs)
        random = np.random.default_rng(0)
        points = 10 ** random.uniform(-3, 6, (_SAMPLES, inputs))
        t = random.uniform(system.start, system.end, _SAMPLES)
        stages = np.concatenate([stage.parameters for stage in system.vary({})[1]])
        parameters = stages[np.arange(_SAMPLES) % len(stages)]

        def rates(x: Array) -> Array:
            return _rates_program(system.model)(x, parameters, t)

        on_walls = np.column_stack(
            [rates(points * (np.arange(inputs) != i))[:, i] for i in range(size)]
        )
        forcing = rates(0 * points)
        above = rates(points)
        below = rates(-points)
        self.are_crossed = np.asarray(((on_walls < 0) | (forcing < 0)).any(axis=0))
        self.are_crossed_unforced = np.asarray((on_walls < forcing).any(axis=0))
        even = np.abs(above + below - 2 * forcing)
        self.is_odd = bool((even <= SAME * (np.abs(above) + np.abs(below))).all())


@lru_cache(maxsize=32)
def _rates_program(model: Model) -> Program:
    if not model.delays:
        return undelayed_rates_program(model)
    return Program(model.delayed_rates, model.inputs, model.parameters)


def is_negative(lowest: Array, highest: Array, system: System | None = None) -> Array:
    """Whether values [..., state] are below zero by more than rounding, or the solver's error.

    A fixed step's is unknown, so it is blamed only where the equations keep a state from zero.
    """
    peaks = np.maximum(highest, UNDERFLOW)
    is_below: Array = lowest < -SAME * peaks
    if system is None or system.is_map or not is_below.any():
        return is_below
    if system.is_adaptive:
        return is_below & (lowest < -_TOLERANCES * system.solver.tolerance * peaks)
    return is_below & (Walls(system).are_crossed | (lowest < -STEP_ERROR * peaks))


def negative_populations(run: Trajectory, subject: Subject) -> Findings:
    system = run.system
    columns = run.x[: calm_length(run)].T
    lowest, highest = np.array([(column.min(), column.max()) for column in columns]).T
    if not is_negative(lowest, highest)[subject.populations].any():
        return ()
    are_negative = is_negative(columns.T, highest, system)
    states = [i for i in watched_populations(subject) if are_negative[:, i].any()]
    if not states:
        return ()
    names = [system.model.states[i] for i in states]
    firsts = are_negative[:, states].argmax(axis=0)
    places = (f"{expression_text(n)} at {when(run, k)}" for n, k in zip(names, firsts, strict=True))
    text = f"A population goes negative: {', '.join(places)}."
    remedy = None
    if _is_step_at_fault(system):
        text += " The equations cannot do that, so the step is too coarse."
        remedy = None if subject.system.is_adaptive else USE_ADAPTIVE
    elif not system.is_map and subject.infection is None:
        remedy = Remedy("Allow negative values", model={"signed": (*subject.signed, *names)})
    return warn(Kind.NEGATIVE, text, remedy=remedy)


def _is_step_at_fault(system: System) -> bool:
    """Up to order 1, Caputo's derivative keeps the states positive if the rates at zero do."""
    if system.is_map or system.is_adaptive or not system.operator.is_plain:
        return False
    is_low = not system.order_varies and all(s.orders.max() <= 1 for s in system.vary({})[1])
    is_inside = min(system.initial) >= 0 and not any(system.history)
    return is_low and is_inside and not Walls(system).are_crossed.any()
