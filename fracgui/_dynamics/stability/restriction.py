"""Linear systems at many equilibria, each within the set that a run from near it keeps to."""

from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.structure.delayed import delayed_jacobians
from fracgui._solvers.system import Stage, System


@np.errstate(all="ignore")
def restricted(
    system: System, constraints: Constraints, stage: Stage, places: Array, x: Array, slopes: Array
) -> list[tuple[Array, Linearisation]]:
    """Points whose orders and lags keep the same laws, and their systems, group by group.

    x[point] has the Jacobian slopes[point] at the axes' values places[point]. A point at which the
    laws leave no state free is in no group.
    """
    orders = np.broadcast_to(stage.orders, x.shape)
    delayed, lags = delayed_jacobians(system.model, x, stage.parameters)

    linear = partial(Linearisation.of, system)
    if not len(constraints.rows):
        return [(np.arange(len(x)), linear(orders, slopes, delayed, lags))]
    groups = []
    kept = constraints.kept_at(orders, lags, system)
    waiting = np.ones(len(x), bool)
    while waiting.any():
        pattern = kept[waiting.argmax()]
        points = np.flatnonzero((kept == pattern).all(axis=1))
        waiting[points] = False
        obeyed = constraints.only(pattern)
        if len(obeyed.independent):
            own = linear(
                orders[points][:, obeyed.independent],
                obeyed.reduced(slopes[points], places[points]),
                obeyed.reduced_by_lag(delayed[points], places[points]),
                lags[points],
            )
            groups.append((points, own))
    return groups
