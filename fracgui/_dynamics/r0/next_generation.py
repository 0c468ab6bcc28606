"""The next-generation matrix of van den Driessche and Watmough."""

from collections.abc import Collection
from copy import copy
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.compartments.infection import Infection, choices
from fracgui._dynamics.features import Feature, Support
from fracgui._dynamics.r0.disease_free import DiseaseFree, disease_free
from fracgui._dynamics.stability.coverage import NO_EQUATION, OF_VERDICTS
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._errors import InputError, located, quoted
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import Program
from fracgui._model.tree import ZERO, Node
from fracgui._solvers.system import System
from fracgui._watch import Watch

_UNPROVED = (
    "R₀ does not prove that the disease invades or dies out: {}. The disease-free state is that "
    "for the orders at the start and a fractal dimension of 1."
)
OF_R0 = Support(
    OF_VERDICTS.handled,
    {feature: _UNPROVED.format(reason) for feature, reason in NO_EQUATION.items()}
    | {Feature.PHASES: "R₀ is for the values of the first phase."},
    {Feature.TIME: "they have no disease-free equilibrium"},
)


def infection_terms(model: Model, infection: Infection) -> tuple[list[int], list[Node]]:
    """The infected states, and the new infections that enter each."""
    with located("infected"):
        infected = list(dict.fromkeys(map(model.state_index, infection.infected)))
    terms = dict.fromkeys(infected, ZERO)
    with located("new_infections"):
        for state, text in infection.new_infections:
            if model.state_index(state) not in terms:
                raise InputError(f"{quoted(state)} is not marked as infected")
            with located(state):
                terms[model.state_index(state)] = model.expression(text)
    return infected, list(terms.values())


@lru_cache(maxsize=16)
def _program(model: Model, infection: Infection) -> Program:
    infected, terms = infection_terms(model, infection)
    names = [model.states[i] for i in infected]
    outputs = jacobian([*terms, *(model.undelayed_rates[i] for i in infected)], names)
    return Program(outputs, model.states, model.parameters)


class NextGeneration:
    """What is not `given` is inferred. It must hold wherever the `varied` quantities stand.

    Each point takes the first split into F and V that is valid there.
    """

    def __init__(self, system: System, given: Infection, varied: Collection[str] = ()) -> None:
        OF_R0.require(system, varied)
        self.given = given
        self.system = system
        self.infection, *self._fallbacks = choices(system.model, given)
        self.infected, self.terms = infection_terms(system.model, self.infection)
        if depends_on_time(system, varied, self.terms):
            raise InputError("new_infections: they may not depend on t")
        with located("disease_free"):
            self.chosen = {
                system.model.state_index(name): value for name, value in given.disease_free
            }

    def disease_free(self, watch: Watch) -> DiseaseFree:
        return disease_free(self.system, self.infected, self.chosen, watch)

    def at(self, x: Array) -> "NextGeneration":
        """With the one split that holds at the disease-free state x, if any does."""
        for infection in (self.infection, *self._fallbacks) if self._fallbacks else ():
            other = copy(self)
            other.infection, other._fallbacks = infection, []
            other.terms = infection_terms(self.system.model, infection)[1]
            if not np.isnan(other.number_at(x)):
                return other
        return self

    def number_at(self, x: Array) -> float:
        return float(self.numbers(x, self.system.parameters)[0])

    def matrices(
        self, x: Array, parameters: Array | tuple[float, ...], infection: Infection | None = None
    ) -> tuple[Array, Array]:
        """F and V, as [point, i, j]."""
        size = len(self.infected)
        program = _program(self.system.model, infection or self.infection)
        values = program(x, parameters).reshape(-1, 2, size, size)
        return values[:, 0], values[:, 0] - values[:, 1]

    def numbers(self, x: Array, parameters: Array | tuple[float, ...]) -> Array:
        """R0 at each point; NaN where no split is valid."""
        numbers = radii(*self.matrices(x, parameters))
        for infection in self._fallbacks:
            if (lacking := np.isnan(numbers)).any():
                f, v = self.matrices(x, parameters, infection)
                numbers[lacking] = radii(f[lacking], v[lacking])
        return numbers


@np.errstate(all="ignore")
def radii(f: Array, v: Array, if_valid: bool = True) -> Array:
    """The spectral radius of FV⁻¹ at each point; NaN where V is singular, or the split not valid.

    It is valid if F ≥ 0 and V is an M-matrix: no positive entry off its diagonal, and V⁻¹·1 > 0.
    """
    usable = np.isfinite(f + v).all(axis=(1, 2))
    usable[usable] = np.linalg.slogdet(v[usable])[0] != 0
    f, v = f[usable], v[usable]
    inverse = np.linalg.inv(v)
    found = np.abs(np.linalg.eigvals(np.nan_to_num(f @ inverse))).max(axis=1, initial=0)
    if if_valid:
        rounding = CANCELLED * (np.abs(f) + np.abs(v)).max(axis=(1, 2), keepdims=True)
        are_wrong = np.maximum(-f, v * (1 - np.eye(v.shape[1]))) > rounding
        found[are_wrong.any(axis=(1, 2)) | (inverse.sum(axis=2) <= 0).any(axis=1)] = np.nan
    numbers = np.full(len(usable), np.nan)
    numbers[usable] = found
    return numbers


def lyapunov_weights(f: Array, v: Array) -> Array:
    """θ ≥ 0 with θ·(F − V)x ≤ 0 for all x ≥ 0 when R0 < 1: a left eigenvector of FV⁻¹.

    If new infections enter one state, its weight is 1 and the rate is a multiple of it alone.
    """
    generation = f @ np.linalg.inv(v)
    entered = np.flatnonzero(f.any(axis=1))
    if len(entered) == 1 and np.count_nonzero(v[entered[0]]) == 1:
        weights = generation[entered[0]].copy()
        weights[entered[0]] = 1.0
        return weights
    values, vectors = np.linalg.eig(generation.T)
    weights = np.abs(vectors[:, values.real.argmax()].real)
    return weights / weights.max()
