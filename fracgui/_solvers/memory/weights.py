"""The weights of each rule, arranged as the tables that `sums` reads.

With K(t) = t^(q−1)/Γ(q), the sample l steps back has the weight

    difference   Γ(l + q) / (Γ(q) l!)
    rectangle    ∫ K over [l, l + 1]
    trapezoid    ∫ K · (the hat function centred on l + 1)

From order 1 up, a table holds the increments w(l) − w(l − 1) and the kernel carries their
running sum. The *edge* weight is the older half of the hat: it is taken off the first sample,
and off any jump of the right side.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._solvers.memory.exponentials import exponential_sums
from fracgui._solvers.memory.sums import CARRY, GROUP, HEAD, IMPLICIT, START, TABLE_START
from fracgui._solvers.rounding import BY_SERIES

Rule = Literal["difference", "rectangle", "trapezoid"]

_EXACT_EDGES = 16
gamma = np.vectorize(math.gamma, otypes=[float])


class Weights(NamedTuple):
    """One row per order. After the leading columns of `sums`, a table has the pairs (−d, c).

    Those give w(l) = Σ c (1 − d)^(l−1). A table for the direct sum has w(1), w(2), … instead. An
    edge has an amount for each of `pending` steps, then a sample for each term.
    """

    table: Array
    edge: Array
    terms: Array
    pending: int


def fast_weights(rule: Rule, orders: Array, step: float, horizon: int) -> Weights:
    """Weights as sums of exponentials, good for `horizon` steps."""
    horizon = max(256, 1 << (horizon - 1).bit_length())
    carried = orders >= 1
    p = np.where(carried, orders - 1.0, orders)
    if rule == "difference":
        a = 1 + p
        b = -p
    else:
        a = np.where(carried, 0.0, 1.0)
        integrations = 1.0 if rule == "rectangle" else 2.0
        b = np.where(carried, integrations + 1, integrations)
    decays, weights, terms = exponential_sums(p, a, b, horizon)
    scale = step ** orders[:, None]
    pairs = np.stack([-decays, weights * scale], axis=2).reshape(len(p), -1)
    table = np.hstack([_leading(rule, orders, step), pairs])
    if rule != "trapezoid":
        return Weights(table, np.zeros((len(p), 0)), terms, GROUP)

    # Under the integral the edge weight is the hat's times r(s − d)/d², which is not smooth
    # at r = 0. The first lags feel that, so they get an exact correction.
    d = np.minimum(decays, 1 - 1e-16)
    safe = np.maximum(d, BY_SERIES)
    series = 1 / 2 + d * (1 / 3 + d * (1 / 4 + d * (1 / 5 + d / 6)))
    share = np.where(d < BY_SERIES, series, (-np.log1p(-safe) - safe) / safe**2)
    share[weights == 0] = 0.0
    correction = _increments(_half_hats(orders, _EXACT_EDGES + 1)[0][:, 1:], carried)
    responses = (weights * share)[:, None] * (1 - decays)[:, None] ** np.arange(1, _EXACT_EDGES)[
        :, None
    ]
    correction[:, 1:] -= _sum_in_order(responses)
    edge = -np.hstack([correction * scale, share * (1 - decays)])
    return Weights(table, edge, terms, _EXACT_EDGES)


def direct_weights(rule: Rule, orders: Array, step: float, horizon: int) -> Weights:
    """Every weight written out: the O(n²) reference."""
    pending = 1 << horizon.bit_length()
    carried = orders >= 1
    edge = np.zeros((len(orders), 0))
    if rule == "difference":
        lags = np.arange(1, pending)
        p = np.where(carried, orders - 1, orders)
        plain = np.cumprod((lags - 1 + p[:, None]) / lags, axis=1)
    else:
        falling, rising = _half_hats(orders, pending + 1)
        older = falling[:, 1:] if rule == "trapezoid" else falling[:, :-1]
        plain = _increments(rising[:, :-1] + older, carried)[:, 1:]
        if rule == "trapezoid":
            edge = -_increments(older, carried)
    scale = step ** orders[:, None]
    table = np.hstack([_leading(rule, orders, step), plain * scale])
    return Weights(table, edge * scale, np.zeros(len(orders), np.int64), pending)


def with_halved_jumps(weights: Weights, is_direct: bool) -> Weights:
    """A predictor's weights with an edge: a sample at a jump counts as the mean of its two sides.

    The corrector takes about that much off a jump. If the predictor did not, the two would differ
    by it for ever, which swamps a population that later becomes small.
    """
    head = weights.table[:, HEAD, None]
    later = weights.table[:, TABLE_START:]
    if not is_direct:
        later = np.hstack([np.zeros((len(head), GROUP - 1)), np.ones_like(later[:, 1::2])])
    return weights._replace(edge=-np.hstack([head, later]) / 2)


class Grouped(NamedTuple):
    """Fast weights in the form of `sums.Filters`, with one row per order."""

    table: Array
    near_edges: Array  # [order, step of a group, ring]
    far_edges: Array  # [order, step of a group, term]
    rates: Array
    losses: Array
    gains: Array


def in_groups(weights: Weights, places: int) -> Grouped:
    """With edges for a jump at each of the first `places` steps of a group."""
    decays = -weights.table[:, TABLE_START::2]
    powers = np.ones((GROUP, *decays.shape))
    for step in range(1, GROUP):
        powers[step] = powers[step - 1] * (1 - decays)
    gains = weights.table[:, TABLE_START + 1 :: 2]
    readings = gains * powers
    table = np.hstack([weights.table[:, :TABLE_START], _sum_in_order(readings).T])
    near = np.repeat(weights.edge[:, None, : weights.pending], places, axis=1)
    far = near
    if weights.edge.size:
        samples = weights.edge[:, weights.pending :]
        within = _sum_in_order(readings * samples).T
        for place in range(places):
            near[:, place, 1 : GROUP - place] += within[:, : GROUP - place - 1]
        far = (samples * readings[::-1][:places]).swapaxes(0, 1)
    losses = decays
    for _ in range(GROUP.bit_length() - 1):  # each turn doubles the number of steps
        losses = losses * (2 - losses)
    return Grouped(table, near, far, 1 - decays, -losses, gains)


def _sum_in_order(terms: Array) -> Array:
    """Over the last axis, so that the zeros that pad it cannot change the rounding."""
    return np.cumsum(terms, axis=-1)[..., -1:].sum(axis=-1)


def _leading(rule: Rule, q: Array, step: float) -> Array:
    columns = np.zeros((len(q), TABLE_START))
    columns[:, CARRY] = q >= 1
    columns[:, START] = q < 1
    if rule == "difference":
        columns[:, HEAD] = 1.0
    elif rule == "rectangle":
        columns[:, HEAD] = step**q / gamma(q + 1)
    else:
        columns[:, IMPLICIT] = step**q / gamma(q + 2)
        columns[:, HEAD] = 2 * np.expm1(q * math.log(2)) * columns[:, IMPLICIT]
        columns[q == 1, HEAD] = step
    return columns


def _increments(weights: Array, carried: Array) -> Array:
    return np.where(carried[:, None], np.diff(weights, axis=1, prepend=0.0), weights)


_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(10)


def _half_hats(orders: Array, count: int) -> tuple[Array, Array]:
    """∫ K(l + x)(1 − x) dx and ∫ K(l + x) x dx over [0, 1], for l < count.

    By quadrature, because the closed forms cancel at large l.
    """
    q = orders[:, None]
    lags = np.arange(1.0, count)
    falling, rising = np.zeros((2, len(orders), count))
    for x, weight in zip((_NODES + 1) / 2, _NODE_WEIGHTS / 2, strict=True):
        values = weight * (lags + x) ** (q - 1)
        falling[:, 1:] += values * (1 - x)
        rising[:, 1:] += values * x
    falling[:, :1] = 1 / (q * (q + 1))
    rising[:, :1] = 1 / (q + 1)
    falling[orders == 1] = rising[orders == 1] = 0.5
    return falling / gamma(q), rising / gamma(q)
