"""Existence and uniqueness by contraction: Lipschitz constants, horizons and Picard's iterates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from fracgui._arrays import Array
from fracgui._dynamics.runs.single import calm_length, simulate
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory
from fracgui._watch import Watch, silent

_MOST_PICARD_STEPS = 400


def lipschitz_constants(run: Trajectory, watch: Watch) -> tuple[Array, Array]:
    size = run.x.shape[1]
    count = min(calm_length(run), len(run.t))
    own = np.zeros(size)
    full = np.zeros(size)
    at_once = 1 + 200_000 // size**2
    for first in range(0, count, at_once):
        watch(first / count)
        steps = np.arange(first, min(first + at_once, count))
        slopes = undelayed_jacobian_program(run.system.model)(
            run.x[steps], run.parameters(steps), run.t[steps]
        )
        slopes = np.nan_to_num(np.abs(slopes), nan=np.inf, posinf=np.inf).reshape(-1, size, size)
        own = np.maximum(own, slopes.diagonal(axis1=1, axis2=2).max(axis=0))
        full = np.maximum(full, slopes.sum(axis=2).max(axis=0))
    return own, full


def _last_below(function: Any, bound: float) -> float:
    """The last whole n ≥ 0 at which a rising function is below `bound`."""
    low = 0
    high = 10**12
    if function(high) < bound:
        return math.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if function(middle) < bound else (low, middle)
    return float(low)


def contraction_horizon(system: System, q: float, constant: float) -> float:
    """The weights of n steps sum to Γ(n + q)/(Γ(q + 1)Γ(n)), and over a time T to T^q/Γ(q + 1)."""
    bound = math.gamma(q + 1) / constant if constant else math.inf
    if system.is_map:
        return _last_below(lambda n: math.exp(math.lgamma(n + q) - math.lgamma(n)), bound)
    return math.exp(min(700, math.log(bound) / q)) if 0 < bound < math.inf else bound


def paper_horizon(system: System, q: float, constant: float) -> float:
    """β |T^(q) − (1 − q)^(q)| < 1, in falling factorials; for differences up to order 1."""
    if not system.is_map or q > 1:
        return math.nan
    start = math.gamma(2 - q) / math.gamma(2 - 2 * q) if q < 1 else 0.0
    bound = 1 / constant + start if constant else math.inf
    return _last_below(lambda n: math.exp(math.lgamma(n + 1) - math.lgamma(n + 1 - q)), bound)


@np.errstate(all="ignore")
def picard_iterates(
    system: System, horizon: float, count: int, watch: Watch
) -> tuple[Trajectory, Array]:
    """The stepped solution, and the iterates of x ↦ x(0) + Σ w f(x), whose fixed point it is."""
    steps = int(min(max(horizon, 3), _MOST_PICARD_STEPS)) if system.is_map else _MOST_PICARD_STEPS
    solver = structs.replace(
        system.solver, steps=steps, method="euler", step=horizon / steps, end=system.start + horizon
    )
    short = replace(system, solver=solver)
    solution = simulate(short, silent(watch))
    t = solution.t
    q = np.array(system.orders)
    lags = np.arange(len(t))[:, None]
    if system.is_map:
        weights = np.cumprod(np.where(lags, (lags - 1 + q) / np.maximum(lags, 1), 1), axis=0)
    else:
        weights = short.step**q * ((lags + 1) ** q - lags**q) / [math.gamma(v + 1) for v in q]
    start = system.initial + (t[:, None] - system.start) * np.where(q > 1, system.slopes, 0.0)
    iterates = [start]
    parameters = solution.parameters(lags[:, 0])
    for _ in range(count):
        f = undelayed_rates_program(system.model)(iterates[-1], parameters, t)
        sums = [np.convolve(weights[:, i], f[:, i])[: len(t) - 1] for i in range(len(q))]
        iterates.append(start + np.vstack([np.zeros(len(q)), np.transpose(sums)]))
    return solution, np.array(iterates)
