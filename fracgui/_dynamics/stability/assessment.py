"""Everything that linearisation says about one equilibrium."""

import math
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.equilibria.search import Point
from fracgui._dynamics.stability import criteria
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import STABLE, UNDECIDED
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.structure.delayed import delayed_jacobians, input_slopes, input_states
from fracgui._dynamics.tolerances import ROUNDING, SAME
from fracgui._model.model import Model
from fracgui._model.native import undelayed_jacobian_program
from fracgui._solvers.system import System


@dataclass(frozen=True, eq=False)
class Assessment:
    """`linear` is one system: the `independent` states, within the set that a run keeps to."""

    system: System
    point: Point
    independent: Array
    linear: Linearisation
    verdict: int

    @property
    def orders(self) -> Array:
        return self.linear.orders[0]

    @property
    def jacobian(self) -> Array:
        """With every delay taken as zero."""
        return self.linear.jacobians[0]

    @property
    def eigenvalues(self) -> Array:
        return self.linear.values[0]

    @property
    def is_delayed(self) -> bool:
        """Whether a delay acts here, so that the eigenvalues do not decide."""
        return bool(self.linear.are_delayed[0])

    @property
    def has_equation(self) -> bool:
        """Whether there is a characteristic equation, at these orders and lags or at others."""
        is_smooth = len(self.independent) > 0 and np.isfinite(self.eigenvalues).all()
        return bool(is_smooth) and not why_not_covered(self.system)

    @property
    def is_saddle(self) -> bool:
        """Whether det(−J) < 0. A real root is then unstable, whatever the orders and lags are."""
        return bool(np.prod(np.sign(-self.eigenvalues.real[self.eigenvalues.imag == 0])) < 0)

    @property
    def _is_caputo(self) -> bool:
        operator = self.system.operator
        return operator.is_plain and not operator.is_discrete and not self.is_delayed

    def critical_orders(self) -> list[float]:
        """The common orders at which stability changes, the nearest to the present one first."""
        if not self.has_equation or criteria.are_zero(self.linear.values).any():
            return []
        if self._is_caputo:
            return criteria.critical_caputo_orders(self.eigenvalues)

        def verdict_at(orders: Array) -> Array:
            every = np.repeat(orders[:, None], len(self.orders), axis=1)
            return self.linear.at_orders(every).verdicts()

        count = 100 if self.is_delayed else 2000
        orders = criteria.stability_changes(verdict_at, count, self.system.operator.highest_order)
        return sorted(orders, key=lambda order: abs(order - self.orders.mean()))

    def critical_orders_of(self, position: int) -> list[float]:
        """The same for the order of one independent state, with the others as they are."""
        if not self.has_equation or self.is_saddle or criteria.are_zero(self.linear.values).any():
            return []

        def verdict_at(own: Array) -> Array:
            every = np.tile(self.orders, (len(own), 1))
            every[:, position] = own
            return self.linear.at_orders(every).verdicts()

        return criteria.stability_changes(verdict_at, 40, self.system.operator.highest_order)

    def imfos(self) -> float:
        if not self._is_caputo or not self.has_equation or self.verdict == UNDECIDED:
            return math.nan
        return criteria.imfos(self.jacobian, self.eigenvalues, self.orders)


@np.errstate(all="ignore")
def assess(system: System, point: Point, constraints: Constraints) -> Assessment:
    obeyed = constraints.obeyed_by(system)
    independent = obeyed.independent
    size = len(point.x)
    nearby = _points_around(point.x)
    slopes = undelayed_jacobian_program(system.model)(nearby, system.parameters).reshape(
        -1, size, size
    )
    slopes = obeyed.reduced(slopes)
    values = np.full(len(independent), np.nan, complex)
    if len(independent) and _are_smooth(slopes) and _is_smooth_in_delays(system, point.x, obeyed):
        on_continuum = bool(point.free) or len(obeyed.rows) < len(constraints.rows)
        values = _eigenvalues(slopes[0], slopes[1], on_continuum)
    delayed, lags = delayed_jacobians(system.model, point.x[None], system.parameters)
    linear = Linearisation(
        system.operator,
        system.normalisation,
        np.take(system.orders, independent)[None],
        slopes[:1] + 0.0,
        values[None],
        obeyed.reduced_by_lag(delayed),
        lags,
    )
    if not len(independent):  # the set is this one point
        verdict = STABLE
    elif why_not_covered(system):
        verdict = UNDECIDED
    else:
        verdict = int(linear.verdicts()[0])
    return Assessment(system, point, independent, linear, verdict)


@np.errstate(all="ignore")
def are_smooth(model: Model, x: Array, parameters: Array, constraints: Constraints) -> Array:
    """Whether the right sides are differentiable at each x[point], with parameters[point].

    Delayed states move apart from the present ones: abs(x − x(t − τ)) has a kink that vanishes
    when the delay is taken as zero.
    """
    states = input_states(model)
    nearby = _points_around(x[:, states])
    slopes = input_slopes(model, np.vstack(list(nearby)), np.tile(parameters, (len(nearby), 1)))
    slopes = slopes[:, constraints.independent][:, :, ~np.isin(states, constraints.held)]
    return _are_smooth(slopes.reshape(len(nearby), len(x), *slopes.shape[1:]))


def _points_around(x: Array) -> Array:
    """x[..., state], a nudged x, and a point on either side of it, first near and then far."""
    uneven = np.linspace(1, 2, x.shape[-1])
    nudge = 1e-7 * np.abs(x) * uneven
    largest = np.abs(x).max(axis=-1, keepdims=True)
    beside = np.where(x == 0, 1e-12 * uneven * np.where(largest > 0, largest, 1), nudge)
    return np.array([x, x + nudge, x + beside, x - beside, x + 1e3 * beside, x - 1e3 * beside])


def _are_smooth(slopes: Array) -> Array:
    """From slopes at `_points_around`. At a kink, they differ as much near by as far away."""
    near = np.abs(slopes[2] - slopes[3])
    far = np.abs(slopes[4] - slopes[5])
    largest = np.abs(slopes[0]).max(axis=(-2, -1), keepdims=True, initial=0)
    is_kinked = (near > 0.5 * far) & (near > SAME * largest)
    return np.asarray((np.isfinite(slopes[0]) & ~is_kinked).all(axis=(-2, -1)))


def _is_smooth_in_delays(system: System, x: Array, constraints: Constraints) -> bool:
    if not system.model.delays:
        return True
    return bool(are_smooth(system.model, x[None], np.array([system.parameters]), constraints)[0])


def _eigenvalues(jacobian: Array, nudged: Array, on_continuum: bool) -> Array:
    values = np.linalg.eigvals(jacobian).astype(complex)
    values[np.abs(values) <= ROUNDING * np.abs(values).max()] = 0
    smallest = np.abs(values).argmin()
    # At a double root the position has half its digits, and the small eigenvalue none.
    moved = np.abs(np.linalg.eigvals(np.nan_to_num(nudged))).min()
    if on_continuum or moved > 3 * abs(values[smallest]):
        values[smallest] = 0
    return values[np.lexsort((-values.imag, -values.real))]
