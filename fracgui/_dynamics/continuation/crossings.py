"""Where characteristic roots cross the boundary of stability along a branch, and how."""

import math
from collections.abc import Callable

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.continuation.curve import Curve
from fracgui._dynamics.continuation.judging import UNCOUNTED, Judge
from fracgui._dynamics.continuation.tracing import BRANCH
from fracgui._dynamics.stability.characteristic_roots import leading_roots
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.tolerances import CANCELLED, SAME_ROOT

HOPF = "hopf"
FLIP = "flip"
NEIMARK_SACKER = "neimark-sacker"
CHANGE = "change"  # of stability, in none of the named ways
MOST_CROSSINGS = 100  # on one branch

_NARROWING = 1.5e7  # of an arc, which is at most a two-hundredth of the axis
_FLICKER = 1e-5  # in units of length
_SUDDEN = 0.01  # of a slope's change around it; a smooth one changes 1e-7 of that on a tiny arc
_SLOPE_NOISE = 1e-7  # of the largest slope in a row
_OWN_SIZE = 1e-3  # a change that only an eigenvalue near zero makes on a tiny arc
_AT_MINUS_ONE = 1e-5  # how near the end of a tiny arc brings a root to −1


def narrowed(
    curve: Curve, arcs: Array, ends: Array, label: Callable[[Array], Array], pieces: int
) -> tuple[Array, Array]:
    """Cut arcs[arc, end] down to every place where a label differs from that at their `ends`.

    Each round cuts them into `pieces`. Returns the tiny arcs in their order, and which of the
    given ones each lies in.
    """
    owners = np.arange(len(arcs))
    shares = np.arange(1, pieces) / pieces
    for _ in range(math.ceil(math.log(_NARROWING, pieces))):
        starts, stops = np.repeat(arcs, len(shares), axis=0).transpose(1, 0, 2)
        inner = curve.between(starts, stops, np.tile(shares, len(arcs)))
        are_found = ~np.isnan(inner[:, 0])
        inner_labels = np.zeros(len(inner), int)
        inner_labels[are_found] = label(inner[are_found])
        u = _enclosed(arcs, inner)
        labels = _enclosed(ends, inner_labels)
        places = np.flatnonzero(~np.isnan(u[:, 0]))
        pairs = np.column_stack([places[:-1], places[1:]])
        parents = pairs // (pieces + 1)
        differ = (parents[:, 0] == parents[:, 1]) & (np.ptp(labels[pairs], axis=1) > 0)
        chosen = np.flatnonzero(differ)[:MOST_CROSSINGS]
        arcs = u[pairs[chosen]]
        ends = labels[pairs[chosen]]
        owners = owners[parents[chosen, 0]]
    # Within rounding of a crossing, a label can flicker.
    are_apart = curve.distances(arcs[:-1, 1], arcs[1:, 0]) > _FLICKER
    firsts = np.append(True, are_apart)
    lasts = np.append(are_apart, True)
    return np.stack([arcs[firsts, 0], arcs[lasts, 1]], axis=1), owners[firsts]


def _enclosed(ends: Array, inner: Array) -> Array:
    """The first end of each arc, its inner points and its last end, arc after arc."""
    rest = ends.shape[2:]
    inner = inner.reshape(len(ends), -1, *rest)
    return np.concatenate([ends[:, :1], inner, ends[:, 1:]], axis=1).reshape(-1, *rest)


def kind_of(curve: Curve, judge: Judge, arc: Array, surroundings: Array) -> str:
    """What happens on a tiny arc, or nothing. `surroundings` are the rows on either side of it."""
    verdicts, counts = judge.verdicts_and_counts(arc)
    unnamed = CHANGE if verdicts[0] != verdicts[1] else ""
    groups = judge.linearised(arc)
    if counts[0] == counts[1] or UNCOUNTED in counts or len(groups) != 1:
        return unnamed
    ((_, linear),) = groups
    passes_singularity = np.ptp((linear.local_values.real > 1).sum(axis=1)) > 0
    if passes_singularity or _has_kink(curve, arc, surroundings):
        return unnamed
    if _crosses_at_zero(linear, judge.zeros(linear)):
        return BRANCH if np.ptp(counts) > 1 else unnamed
    if linear.operator.is_discrete and _has_root_at_minus_one(linear):
        return FLIP
    if _can_miscount(linear, counts, judge.zeros(linear)) and not _has_imaginary_root(linear):
        return unnamed
    return NEIMARK_SACKER if linear.operator.is_discrete else HOPF


def _can_miscount(linear: Linearisation, counts: Array, zeros: int) -> bool:
    """Whether a count can change without a root on the boundary.

    With delays, fast roots go uncounted once a slower one is unstable. Beside a zero eigenvalue,
    the argument principle skirts the origin, and a real root can come out of that gap.
    """
    if linear.are_delayed[0]:
        return bool(zeros or (counts.all() and not linear.operator.is_discrete))
    return bool(zeros and np.ptp(linear.form.kernel[0]))


def _has_kink(curve: Curve, arc: Array, surroundings: Array) -> bool:
    """At a kink the slopes differ as much across the tiny arc as across its surroundings."""
    slopes = curve.equations.at(np.vstack([arc, surroundings]))[1] * curve.scale(arc[0])
    across = np.abs(slopes[1] - slopes[0])
    is_sudden = across > _SUDDEN * np.ptp(slopes, axis=0)
    is_more_than_rounding = across > _SLOPE_NOISE * np.abs(slopes).max(axis=(0, 2))[:, None]
    return bool((is_sudden & is_more_than_rounding).any())


def _crosses_at_zero(linear: Linearisation, zeros: int) -> bool:
    """An eigenvalue that passes zero changes by its own size, even on a tiny arc."""
    sizes = np.abs(linear.values)
    order = sizes.argsort(axis=1)[:, zeros:]
    if not order.size:
        return True
    first, second = linear.values[[0, 1], order[:, 0]]
    change = abs(first.real - second.real) + abs(abs(first.imag) - abs(second.imag))
    return bool(change >= _OWN_SIZE * abs(first) or abs(first) <= CANCELLED * sizes[0].max())


def _has_root_at_minus_one(linear: Linearisation) -> bool:
    sigma = linear.operator.characteristic(1j * math.pi, linear.orders[0]).real
    slopes = linear.instant[0] + np.tensordot(
        np.cos(math.pi * linear.lags[0]), linear.delayed[0], 1
    )
    return bool(np.abs(np.linalg.eigvals(slopes / sigma[:, None]) - 1).min() < _AT_MINUS_ONE)


def _has_imaginary_root(linear: Linearisation) -> bool:
    roots = leading_roots(linear.take(np.arange(1)))
    if linear.operator.is_discrete:
        roots = np.log(roots)
    return bool((np.abs(roots.real) < SAME_ROOT * np.abs(roots.imag)).any())
