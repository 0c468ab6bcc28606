"""Linear systems under any operator, with or without delays, and their verdicts.

An operator's integral form gives σ(s) = 1/(local + gain·s^−kernel), and the characteristic
equation is det(diag(σ_i(s)) − J₀ − Σ J_k exp(−sτ_k)) = 0. Without delays, that is the equation
of plain orders `kernel` for the matrix gain·J·(1 − local·J)⁻¹.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.stability.criteria import (
    MARGINAL,
    STABLE,
    UNDECIDED,
    UNSTABLE,
    are_zero,
    holes,
    plain_verdicts,
)
from fracgui._dynamics.stability.delay_winding import DelayEquations, FarField, delayed_root_counts
from fracgui._dynamics.stability.eigenvalues import eigenvalues
from fracgui._dynamics.stability.winding import GAVE_UP, ON_THE_RAY, roots_within
from fracgui._dynamics.tolerances import SAME
from fracgui._operators.base import IntegralForm, Operator
from fracgui._solvers.system import System

_REAL = 1e-7  # the imaginary part that rounding gives to a double real eigenvalue
_LOOSE = 0.7  # a bound this near 1 pushes the far radius out, and is worth tightening


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Many systems; each array begins with [system].

    `jacobians` are J₀ + Σ J_k, and `values` their eigenvalues. `delayed` holds J_k as
    [system, k, i, j], and is zero where the lag is.
    """

    operator: Operator
    normalisation: str
    orders: Array
    jacobians: Array
    values: Array
    delayed: Array
    lags: Array

    @classmethod
    def of(
        cls, system: System, orders: Array, jacobians: Array, delayed: Array, lags: Array
    ) -> "Linearisation":
        values = eigenvalues(jacobians)
        return cls(system.operator, system.normalisation, orders, jacobians, values, delayed, lags)

    def take(self, systems: Array) -> "Linearisation":
        return replace(
            self,
            orders=self.orders[systems],
            jacobians=self.jacobians[systems],
            values=self.values[systems],
            delayed=self.delayed[systems],
            lags=self.lags[systems],
        )

    def at_orders(self, orders: Array) -> "Linearisation":
        """The first system, once for each row of orders."""
        return replace(self.take(np.zeros(len(orders), int)), orders=orders)

    @cached_property
    def form(self) -> IntegralForm:
        return self.operator.form(self.orders, self.normalisation)

    @cached_property
    def instant(self) -> Array:
        """J₀, the part that acts without delay."""
        return self.jacobians - self.delayed.sum(axis=1)

    @property
    def are_delayed(self) -> Array:
        return np.asarray(self.delayed.any(axis=(1, 2, 3)))

    @cached_property
    def local_values(self) -> Array:
        """The eigenvalues of local·J₀."""
        if not self.operator.has_local_term:
            return np.zeros_like(self.values)
        return eigenvalues(self.form.local[:, :, None] * self.instant)

    @property
    def are_singular(self) -> Array:
        """Whether 1 − local·J₀ is, so that the integral form does not fix x."""
        return (np.abs(1 - self.local_values) <= SAME).any(axis=1)

    @property
    def are_beyond_singular(self) -> Array:
        """Whether 1 − local·J₀ has passed a singularity as the local term grew from zero."""
        values = self.local_values
        return ((values.real > 1) & (np.abs(values.imag) <= _REAL * values.real)).any(axis=1)

    @np.errstate(all="ignore")
    def verdicts(self) -> Array:
        if self.operator.is_plain and not self.lags.size:
            is_discrete = self.operator.is_discrete
            return plain_verdicts(self.jacobians, self.values, self.orders, is_discrete)
        return self._verdicts_and_delayed_counts()[0]

    @np.errstate(all="ignore")
    def verdicts_and_counts(self) -> tuple[Array, Array]:
        """With each verdict the number of unstable roots, which is negative if it is unknown.

        With delays, roots of high frequency may be left out once slower ones have been found.
        """
        if self.lags.size:
            codes, counts = self._verdicts_and_delayed_counts()
        else:
            codes = self.verdicts()
            counts = np.zeros(len(codes), int)
        if (chosen := (codes == UNSTABLE) & ~self.are_delayed).any():
            counts[chosen] = self.take(chosen)._undelayed_counts()
        return codes, np.where(codes == UNDECIDED, GAVE_UP, counts)

    def _verdicts_and_delayed_counts(self) -> tuple[Array, Array]:
        codes = np.full(len(self.orders), UNDECIDED, np.int8)
        counts = np.zeros(len(self.orders), int)
        covered = self._have_meaning() & ~self.are_singular
        if (chosen := covered & ~self.are_delayed).any():
            codes[chosen] = self.take(chosen)._undelayed_verdicts()
        if (chosen := covered & self.are_delayed).any():
            codes[chosen], counts[chosen] = self.take(chosen)._delayed_verdicts()
        codes[self.are_beyond_singular & (codes != UNSTABLE)] = UNDECIDED
        return codes, counts

    def _have_meaning(self) -> Array:
        local, gain, kernel = self.form
        valid = (local >= 0) & (gain > 0) & (kernel > 0) & np.isfinite(local + gain + self.values)
        valid &= self.orders <= self.operator.highest_order
        valid_lags = (self.lags >= 0) & np.isfinite(self.lags)
        if self.operator.is_discrete:
            valid_lags &= np.abs(self.lags - self.lags.round()) <= SAME
        is_finite = np.isfinite(self.instant).all(axis=(1, 2))
        return valid.all(axis=1) & valid_lags.all(axis=1) & is_finite

    def _resolvents(self) -> Array:
        """(1 − local·J₀)⁻¹"""
        identity = np.eye(self.orders.shape[1])
        if not self.operator.has_local_term:
            return np.broadcast_to(identity, self.instant.shape)
        return np.linalg.inv(identity - self.form.local[:, :, None] * self.instant)

    def plain_problem(self) -> tuple[Array, Array]:
        """gain·J·(1 − local·J)⁻¹ and its eigenvalues, for systems without delays."""
        local, gain, _ = self.form
        matrices = gain[:, :, None] * self.jacobians @ self._resolvents()
        values = gain * self.values / (1 - local * self.values)
        if (unequal := np.ptp(self.orders, axis=1) > 0).any():
            own = eigenvalues(matrices[unequal])
            own = np.take_along_axis(own, np.abs(own).argsort(axis=1), axis=1)
            zeros = are_zero(self.values[unequal]).sum(axis=1, keepdims=True)
            values[unequal] = np.where(np.arange(own.shape[1]) < zeros, 0, own)
        return matrices, values

    def _undelayed_verdicts(self) -> Array:
        matrices, values = self.plain_problem()
        return plain_verdicts(matrices, values, self.form.kernel, self.operator.is_discrete)

    def _undelayed_counts(self) -> Array:
        """With one order, each eigenvalue is judged as a system of its own."""
        matrices, values = self.plain_problem()
        kernel = self.form.kernel
        is_discrete = self.operator.is_discrete
        singles = np.where(are_zero(values), 0, values).reshape(-1, 1)
        codes = plain_verdicts(
            singles[:, :, None].real, singles, kernel.reshape(-1, 1), is_discrete
        )
        counts = (codes.reshape(values.shape) == UNSTABLE).sum(axis=1)
        gaps = holes(values)
        for k in np.flatnonzero(np.ptp(kernel, axis=1)):
            arguments = (np.array(matrices[k], order="C"), np.array(kernel[k]), is_discrete)
            counts[k] = roots_within(*arguments, math.pi / 2, gaps[k])
            if counts[k] == ON_THE_RAY:
                counts[k] = roots_within(*arguments, math.pi / 2 - 1e-7, gaps[k])
        return counts

    def _neutral_terms(self) -> Array:
        """C_k = (1 − local·J₀)⁻¹·local·J_k. Far out, roots are those of 1 − Σ C_k exp(−sτ_k)."""
        return self._resolvents()[:, None] @ (self.form.local[:, None, :, None] * self.delayed)

    def have_unstable_chains(self) -> Array:
        """With one lag, an eigenvalue c of C gives endless roots near Re s = log|c|/τ."""
        if not self.operator.has_local_term or self.operator.is_discrete:
            return np.zeros(len(self.orders), bool)
        terms = self._neutral_terms()
        acts = terms.any(axis=(2, 3))
        longest = np.where(acts, self.lags, 0).max(axis=1, keepdims=True)
        has_one_lag = (~acts | (self.lags == longest)).all(axis=1)
        values = eigenvalues(terms.sum(axis=1))
        has_real_root = (1 - values).prod(axis=1).real < -SAME
        return has_real_root | (has_one_lag & (np.abs(values).max(axis=1) > 1 + SAME))

    def _far_field(self) -> FarField:
        left = self._resolvents() * self.form.gain[:, None, :]
        right = np.concatenate([self.instant[:, None], self.delayed], axis=1)
        terms = self._neutral_terms()
        far = FarField(np.abs(terms).sum(axis=1), np.abs(left), np.abs(right).sum(axis=1))
        if not self.operator.has_local_term:
            return far
        # Sizes of entries overstate a spectral radius, except in a basis of eigenvectors.
        loose = np.flatnonzero(_spectral_radii(far.chain) > _LOOSE)
        bases = np.linalg.eig(terms[loose].sum(axis=1))[1]
        is_regular = np.linalg.slogdet(bases)[1] > -20
        loose = loose[is_regular]
        bases = bases[is_regular]
        inverses = np.linalg.inv(bases)
        chains = np.abs(inverses[:, None] @ terms[loose] @ bases[:, None]).sum(axis=1)
        better = _spectral_radii(chains) < _spectral_radii(far.chain[loose])
        far.chain[loose[better]] = chains[better]
        far.left[loose[better]] = np.abs(inverses @ left[loose])[better]
        far.right[loose[better]] = np.abs(right[loose] @ bases[:, None]).sum(axis=1)[better]
        return far

    def _root_counts(self, angle: float) -> Array:
        arrays = (*self.form, self.instant, self.delayed, self.lags)
        local, gain, kernel, instant, delayed, lags = (
            np.array(a, float, order="C") for a in arrays
        )
        equations = DelayEquations(
            local, gain, kernel, instant, delayed, lags, self.operator.is_discrete
        )
        far = FarField(*map(np.ascontiguousarray, self._far_field()))
        return delayed_root_counts(equations, far, holes(self.values) * gain.min(axis=1), angle)

    def _delayed_verdicts(self) -> tuple[Array, Array]:
        """With the numbers of unstable roots. An endless chain of them defies counting."""
        counts = np.full(len(self.orders), GAVE_UP)
        if (countable := ~self.have_unstable_chains()).any():
            counts[countable] = self.take(countable)._root_counts(math.pi / 2)
        on_the_ray = counts == ON_THE_RAY
        if on_the_ray.any():
            counts[on_the_ray] = self.take(on_the_ray)._root_counts(math.pi / 2 - 1e-7)
        codes = np.where(on_the_ray | are_zero(self.values).any(axis=1), MARGINAL, STABLE)
        codes[counts == GAVE_UP] = UNDECIDED
        codes[(counts > 0) | ~countable] = UNSTABLE
        return codes, counts


def _spectral_radii(matrices: Array) -> Array:
    return np.abs(eigenvalues(matrices)).max(axis=1)
