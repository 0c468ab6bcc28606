"""Building the filters of `sums` for a batch of runs."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.simd import aligned, aligned_copy
from fracgui._model.codegen import LANES
from fracgui._solvers.memory.sums import CARRY, GROUP, RING, Filters
from fracgui._solvers.memory.weights import (
    Rule,
    Weights,
    direct_weights,
    fast_weights,
    in_groups,
    with_halved_jumps,
)

_FEW_TABLES = 8


class Scheme(NamedTuple):
    """All that weights depend on, but for the orders."""

    explicit: Rule | None
    implicit: Rule | None
    step: float
    steps: int
    is_direct: bool
    is_alone: bool
    has_jumps: bool  # of the parameters, which the memory lives through
    has_later_edges: bool  # where the memory jumps or starts again after the first step


class _Tables(NamedTuple):
    """The part of `Filters` that stays as it is."""

    tables: Array
    edges: Array
    rates: Array
    losses: Array
    gains: Array
    powers: Array
    terms: Array
    pending: int


def new_filters(scheme: Scheme, orders: Sequence[Array]) -> tuple[tuple[Filters, Filters], Array]:
    """The filters of both rules, and their `which` in each stage, as [stage, block, row].

    `orders` is [stage, block, row, lane]. An order of 1 may be given as −1, to say that the row is
    carried by itself: a map's is then not summed, and a derivative's has no edge.
    """
    by_block = np.asarray(orders)
    stages, blocks, rows, _ = by_block.shape
    if (by_block == by_block[:, :1]).all():
        by_block = by_block[:, :1]
    numbers: dict[tuple[float, ...], int] = {}
    each = map(tuple, by_block.reshape(-1, LANES).tolist())
    which = np.array([numbers.setdefault(lanes, len(numbers)) for lanes in each], np.int64)
    is_small = len(numbers) <= _FEW_TABLES and not scheme.is_direct
    both = (_remembered_tables if is_small else _tables)(scheme, tuple(numbers))
    in_use = np.zeros(blocks * rows, np.int64)

    def filters(tables: _Tables) -> Filters:
        slots = RING + tables.pending + tables.rates.shape[1] if tables.pending else 0
        reach = scheme.steps if scheme.is_direct else GROUP if tables.terms.any() else 1
        is_alone = scheme.is_alone and not scheme.is_direct
        scratch = aligned((2, tables.rates.shape[1] * LANES))
        memory = aligned((blocks, rows, slots, LANES))
        by_row = memory.reshape(blocks * rows, slots, LANES)
        return Filters(memory, by_row, in_use, *tables, reach, is_alone, scratch)

    which = np.broadcast_to(which.reshape(stages, -1, rows), (stages, blocks, rows))
    return (filters(both[0]), filters(both[1])), which


def _tables(scheme: Scheme, orders: tuple[tuple[float, ...], ...]) -> tuple[_Tables, _Tables]:
    distinct, which = np.unique(np.abs(orders), return_inverse=True)
    is_self_carried = np.array(orders) < 0
    build = direct_weights if scheme.is_direct else fast_weights

    def of(rule: Rule | None) -> _Tables:
        if rule is None:
            return _UNUSED
        weights = build(rule, distinct, scheme.step, scheme.steps)
        if rule == "rectangle" and scheme.implicit and scheme.has_jumps:
            weights = with_halved_jumps(weights, scheme.is_direct)
        tables = _arranged(weights, which, scheme)
        if rule == "difference":
            tables.tables[:, CARRY][is_self_carried] = 0.0
        np.moveaxis(tables.edges, -1, 1)[is_self_carried] = 0.0
        return tables

    return of(scheme.explicit), of(scheme.implicit)


# A fit, or a sweep over anything but the order, asks for the same tables in every batch.
_remembered_tables = lru_cache(maxsize=32)(_tables)


def _arranged(weights: Weights, which: Array, scheme: Scheme) -> _Tables:
    """`which` is [table, lane]: the row of `weights`."""

    def in_lanes(values: Array) -> Array:
        return aligned_copy(np.moveaxis(values[which], 1, -1))

    terms = weights.terms[which].max(axis=1)
    if scheme.is_direct:
        edges = in_lanes(weights.edge[:, None])
        return _UNUSED._replace(
            tables=in_lanes(weights.table), edges=edges, terms=terms, pending=weights.pending
        )

    def over_lanes(values: Array) -> Array:
        """The last axis, that of the terms, fills the lanes."""
        own = values[which[:, 0]]
        padded = np.concatenate([own, np.zeros((*own.shape[:-1], -own.shape[-1] % LANES))], axis=-1)
        return aligned_copy(padded.reshape(*own.shape[:-1], padded.shape[-1] // LANES, LANES))

    by_term = over_lanes if scheme.is_alone else in_lanes
    grouped = in_groups(weights, GROUP if scheme.has_later_edges else 1)
    edges = np.concatenate([in_lanes(grouped.near_edges), by_term(grouped.far_edges)], axis=2)
    return _Tables(
        in_lanes(grouped.table),
        edges,
        by_term(grouped.rates),
        by_term(grouped.losses),
        by_term(grouped.gains),
        _powers(grouped.rates[which[:, 0]]) if scheme.is_alone else _NONE,
        terms,
        weights.pending,
    )


def _powers(rates: Array) -> Array:
    """Rounded as `simd.add_powers` rounds them. Any further lanes are idle."""
    squares = rates * rates
    powers = [np.ones_like(rates), rates, squares, squares * rates]
    return aligned_copy(np.stack(powers * (LANES // len(powers)), axis=-1))


_NONE = np.empty((0, 0, LANES))
_NO_GROUPS = np.empty((0, 0, 0, LANES))
_UNUSED = _Tables(_NONE, _NO_GROUPS, _NONE, _NONE, _NONE, _NONE, np.empty(0, np.int64), 0)
