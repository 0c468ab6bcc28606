"""How the right sides depend on delayed states, at rest."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._dynamics.structure.variables import symbols_in
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import Program, lags_program
from fracgui._model.symbols import symbol
from fracgui._solvers.system import System


def input_states(model: Model) -> list[int]:
    """The state that each of the model's inputs is a value of."""
    return [*range(len(model.states)), *(delay.state for delay in model.delays)]


def input_slopes(model: Model, inputs: Array, parameters: ArrayLike) -> Array:
    """∂f/∂input, as [point, state, input]."""
    slopes = _slopes_program(model)(inputs, parameters)
    return slopes.reshape(-1, len(model.states), len(model.inputs))


def delayed_jacobians(model: Model, x: Array, parameters: ArrayLike) -> tuple[Array, Array]:
    """J_k as [point, k, i, j] and τ_k as [point, k], at equilibria x[point].

    Delays with the same lag at a point share one matrix there. One whose lag is 0 is left out.
    """
    count, size = x.shape
    if not model.delays:
        return np.zeros((count, 0, size, size)), np.zeros((count, 0))
    slopes = input_slopes(model, x[:, input_states(model)], parameters)
    every_lag = lags_program(model)(np.empty((count, 0)), parameters)
    lags = np.column_stack(list({lag.tobytes(): lag for lag in every_lag.T}.values()))
    matrices = np.zeros((count, lags.shape[1], size, size))
    for k, delay in enumerate(model.delays):
        lag = every_lag[:, k]
        group = (lags == lag[:, None]).argmax(axis=1)
        column = np.where(lag[:, None] == 0, 0.0, slopes[:, :, size + k])
        matrices[np.arange(count), group, :, delay.state] += column
    return matrices, lags


def lag_parameters(model: Model) -> list[str]:
    """The parameters that some lag depends on."""
    used = symbols_in(delay.lag for delay in model.delays)
    return [name for name in model.parameters if symbol(name) in used]


def takes_whole_lags(system: System, vary: str) -> bool:
    """A map has no meaning between the points of an axis over its delay."""
    lags = map(system.quantity, lag_parameters(system.model))
    return system.is_map and system.quantity(vary) in lags


@lru_cache(maxsize=16)
def _slopes_program(model: Model) -> Program:
    return Program(jacobian(model.delayed_rates, model.inputs), model.inputs, model.parameters)
