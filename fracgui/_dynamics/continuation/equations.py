"""G(u) = 0: the equations of an equilibrium, in the states and one quantity."""

from functools import lru_cache, reduce

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import Program
from fracgui._model.symbols import symbol
from fracgui._model.tree import ZERO, Node, add, multiply, named, substitute
from fracgui._solvers.system import Quantity, System

_VARIED = "varied quantity"
_SINGULAR = 1e-11  # a singular value of a balanced Jacobian at a root that has 12 digits
_Entry = tuple[int, int]  # the right side that a constraint replaces, and a column of its table


class Equations:
    """The right sides, with each constraint in the place of its row.

    Weights, tied initial values and so the conserved totals all follow the quantity.
    """

    def __init__(self, system: System, vary: str, constraints: Constraints) -> None:
        table = np.hstack([constraints.weights, constraints.sources])
        if constraints.ratios is None:
            ratios = np.zeros((*table.shape, 2, 2))
            ratios[..., 0, 0] = table
            ratios[..., 1, 0] = 1
        else:
            ratios = constraints.ratios[..., :2]
        lines, columns = np.nonzero(ratios[..., 0, :].any(axis=-1))
        entries = tuple(zip(constraints.rows[lines].tolist(), columns.tolist(), strict=True))
        self.program = _program(system.model, system.quantity(vary), system.ties.initial, entries)
        self.parameters = np.array(
            [*system.parameters, *system.initial, *ratios[lines, columns].ravel()], float
        )
        self.size = len(system.initial) + 1

    def at(self, u: Array) -> tuple[Array, Array]:
        """G[point] and ∂G/∂u[point], with 0 for a slope that has no value."""
        values = self.program(u, self.parameters).reshape(-1, self.size - 1, self.size + 1)
        slopes = values[:, :, :-1]
        return values[:, :, -1], np.where(np.isfinite(slopes), slopes, 0.0)

    def are_double(self, u: Array) -> Array:
        """A double root has half its digits, so a tiny nudge changes its determinant wholly."""
        nudged = u * np.append(1 + 1e-6 * np.linspace(1, 2, self.size - 1), 1)
        own, moved = (np.linalg.slogdet(self.at(each)[1][:, :, :-1])[1] for each in (u, nudged))
        return np.asarray(moved > own + 0.5)

    def nullities(self, u: Array, with_quantity: bool = False) -> Array:
        """How many equations at each point follow from the others, with the quantity fixed or not.

        With it fixed, that is in how many directions the states can move.
        """
        sizes = np.abs(u[:, :-1])
        largest = sizes.max(axis=1, keepdims=True)
        sizes = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))
        sizes = np.column_stack([sizes, with_quantity * (np.abs(u[:, -1]) + (u[:, -1] == 0))])
        slopes = np.nan_to_num(self.at(u)[1] * sizes[:, None, :], nan=1.0)
        for axis in (2, 1):
            slopes /= np.maximum(np.abs(slopes).max(axis=axis, keepdims=True), 1e-300)
        return np.asarray((np.linalg.svd(slopes, compute_uv=False) < _SINGULAR).sum(axis=1))


@lru_cache(maxsize=16)
def _program(
    model: Model, quantity: Quantity, ties: tuple[str, ...], entries: tuple[_Entry, ...]
) -> Program:
    """[∂G/∂u | G]. Each entry of [weights | sources] is (a + bλ)/(c + dλ), with λ the quantity."""
    size = len(model.states)
    varied = named(_VARIED)
    initial_names = [f"initial {i}" for i in range(size)]
    initial = [
        model.expression(tie) if tie else named(name)
        for tie, name in zip(ties or ("",) * size, initial_names, strict=True)
    ]
    if quantity.kind == "initial" and quantity.position is not None:
        initial[quantity.position] = varied
    factors = [*(Node("neg", (named(state),)) for state in model.states), *initial]
    coefficient_names: list[str] = []
    terms: dict[int, list[Node]] = {}
    for row, column in entries:
        names = [f"coefficient {len(coefficient_names) + k}" for k in range(4)]
        coefficient_names += names
        a, b, c, d = map(named, names)
        weight = Node("/", (add(a, multiply(b, varied)), add(c, multiply(d, varied))))
        terms.setdefault(row, []).append(multiply(weight, factors[column]))
    sides = [
        reduce(add, terms[i], ZERO) if i in terms else model.undelayed_rates[i] for i in range(size)
    ]
    if quantity.kind == "parameter" and quantity.position is not None:
        sides = substitute(sides, {symbol(model.parameters[quantity.position]): varied})
    inputs = (*model.states, _VARIED)
    slopes = jacobian(sides, inputs)
    outputs: list[Node] = []
    for i, side in enumerate(sides):
        outputs += [*slopes[i * len(inputs) : (i + 1) * len(inputs)], side]
    return Program(outputs, inputs, (*model.parameters, *initial_names, *coefficient_names))
