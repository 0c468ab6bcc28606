"""Every operator as the coefficients of one recurrence over the nodes k.

    x(k)     = Σ read · z(k) + drift(k) + weight(k) · f(k)
    z(k + 1) = kept · z(k) + write · shape · factor(k) · f(k)

For a derivative that is the implicit product trapezoid rule, and for a map its definition. The
first running sum z starts from the state at an entry node, and the second keeps f there.
"""

from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._solvers.adjoint.equations import Equations
from fracgui._solvers.adjoint.modes import STEADY, Modes, modes_for
from fracgui._solvers.adjoint.nodes import CLOSING, ENTRY, INNER, OPENING, Nodes
from fracgui._solvers.rounding import snapped
from fracgui._solvers.system import System

ORIGIN, _START_RATE, _KERNEL = range(3)

_SMOOTH_AFTER = 1000  # steps from t = 0, where the mean of t^(τ−1) would be lost in rounding


class Memory(NamedTuple):
    """The running sums are a whole number of vectors long."""

    kinds: Array  # [node]
    orders: Array  # [node, state]: the row of `read` and `write`
    read: Array  # [order, sum]
    write: Array
    kept: Array  # [kind, sum]
    shape: Array
    factors: Array  # [node]
    weights: Array  # [node, state]
    drift: Array


class Lookback(NamedTuple):
    """A delayed value is `known`, plus shares of an input at two nodes."""

    inputs: Array  # [delay]
    nodes: Array  # [node, delay, 2]
    shares: Array
    known: Array  # [node, delay]


def memory_of(system: System, nodes: Nodes) -> Memory:
    orders = _orders(system, nodes)
    distinct, rows = np.unique(orders, return_inverse=True)
    rows = rows.reshape(orders.shape)
    local, gain, kernel = system.operator.form(distinct, system.normalisation)
    modes = modes_for(system.is_map, system.steps)
    scale = gain * system.step**kernel
    read, write = _read_and_write(system, scale[:, None] * modes.strengths(kernel), local)
    kept, shape = _by_kind(modes)
    is_used = (read * write != 0).any(axis=0)
    is_used[ORIGIN] = True

    def packed(table: Array) -> Array:
        padded = np.pad(table[:, is_used], ((0, 0), (0, -is_used.sum() % LANES)))
        return np.ascontiguousarray(padded)

    at_nodes, means = _fractal_factors(system, nodes)
    own = (scale * modes.own_weights(kernel))[rows] * (means * nodes.has_step_behind)[:, None]
    weights = own + local[rows] * at_nodes[:, None]
    is_entry = nodes.kinds == ENTRY
    weights[is_entry] = 0.0
    before_restart = np.cumsum(is_entry) == 1
    slopes = np.where(orders > 1, system.slopes, 0.0)
    return Memory(
        nodes.kinds,
        np.ascontiguousarray(rows, np.int64),
        packed(read),
        packed(write),
        packed(kept),
        packed(shape),
        np.where(is_entry, at_nodes, means),
        weights,
        slopes * (nodes.places * system.step * before_restart)[:, None],
    )


def _orders(system: System, nodes: Nodes) -> Array:
    """[node, state]"""
    if not system.order_varies:
        return nodes.by_stage([stage.orders for stage in nodes.stages])
    return np.concatenate(
        [
            system.orders_at(nodes.t[nodes.stage_numbers == i], stage.parameters, stage.orders)
            for i, stage in enumerate(nodes.stages)
        ]
    )


def _read_and_write(system: System, strengths: Array, local: Array) -> tuple[Array, Array]:
    """An order that is taken at the present time weighs the sums as they are read."""
    read = np.ones((len(strengths), _KERNEL + strengths.shape[1]))
    write = np.ones_like(read)
    read[:, _START_RATE] = -local if system.at_start == "continuous" else 0.0
    if system.order_varies and system.order_at == "present":
        read[:, _KERNEL:] = strengths
        write[:, ORIGIN] = 0.0
    else:
        write[:, _KERNEL:] = strengths
        # At order 1 the state itself is then carried, and keeps its digits as it dwindles.
        write[:, ORIGIN] = strengths[:, STEADY]
        write[:, _KERNEL + STEADY] = 0.0
    return read, write


def _by_kind(modes: Modes) -> tuple[Array, Array]:
    """No time passes after an entry node or a closing one."""
    fading = np.r_[1.0, 1.0, modes.kept]
    ahead = np.r_[modes.ahead[STEADY], 0.0, modes.ahead]
    behind = np.r_[modes.behind[STEADY], 0.0, modes.behind]
    kept = np.ones((4, len(fading)))
    kept[[OPENING, INNER]] = fading
    shape = np.zeros_like(kept)
    shape[ENTRY, _START_RATE] = 1.0
    shape[CLOSING] = behind
    shape[OPENING] = ahead
    shape[INNER] = ahead + fading * behind
    return kept, shape


@np.errstate(all="ignore")
def _fractal_factors(system: System, nodes: Nodes) -> tuple[Array, Array]:
    """τ t^(τ−1) at each node, and its mean under the node's hat, which is finite at t = 0."""
    tau = nodes.by_stage([stage.fractal_dimensions for stage in nodes.stages])
    t = nodes.t
    h = system.step

    def mean_integral(left: Array) -> Array:
        left = np.maximum(left, 0.0)
        return ((left + h) ** (tau + 1) - left ** (tau + 1)) / ((tau + 1) * h)

    behind = (t**tau - mean_integral(t - h)) * 2 / h
    ahead = (mean_integral(t) - t**tau) * 2 / h
    at_nodes = tau * t ** (tau - 1)
    means = np.select(
        [(tau == 1) | (t > _SMOOTH_AFTER * h), nodes.kinds == INNER, nodes.kinds == CLOSING],
        [at_nodes, (behind + ahead) / 2, behind],
        ahead,
    )
    return np.where(t == 0, means, at_nodes), means


def lookback_of(system: System, nodes: Nodes, equations: Equations, idle: Array) -> Lookback:
    """Before the start the controls have the values `idle`."""
    shape = (len(nodes.t), len(equations.delays))
    inputs = np.array([delay.state for delay in equations.delays], np.int64)
    table = Lookback(
        inputs, np.zeros((*shape, 2), np.int64), np.zeros((*shape, 2)), np.zeros(shape)
    )
    if not equations.delays:
        return table

    def history(t: Array, column: int) -> Array:
        states = system.history_at(t, np.array(system.parameters), np.array(system.initial))
        return np.column_stack([states, np.tile(idle, (len(t), 1))])[:, column]

    nothing = np.empty((1, 0))
    lags = nodes.by_stage([equations.lags_program(nothing, s.parameters) for s in nodes.stages])
    present = np.arange(len(nodes.t))
    for j, column in enumerate(inputs):
        places = snapped(nodes.places - lags[:, j] / system.step)
        earlier, later, share = nodes.bracket(places, before=False)
        is_early = places < 0
        table.nodes[:, j] = np.minimum(np.column_stack([earlier, later]), present[:, None])
        table.shares[~is_early, j] = np.column_stack([1 - share, share])[~is_early]
        table.known[is_early, j] = history((nodes.t - lags[:, j])[is_early], column)
        before = history(nodes.t[:1], column)[0]
        if np.isfinite(before) and not (system.is_map or system.operator.has_local_term):
            # The trapezoid rule smears the jump from the history. Sharing it keeps its integral.
            is_near = (np.abs(places) < 1) & (lags[:, j] >= system.step) & (nodes.kinds == INNER)
            across = (np.where(is_early, 1, -1) * (1 - np.abs(places)) ** 2 / 2)[is_near]
            table.shares[is_near, j, 0] += across
            table.known[is_near, j] -= across * before
    return table
