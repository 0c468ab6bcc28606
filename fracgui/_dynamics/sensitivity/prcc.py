"""Partial rank correlation coefficients, and the signs that they mislead."""

import math
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array

_NORMAL_95 = 1.959964
_GROUPS = 20
_MOST_JACKKNIFED = 4000  # samples; for more, its error and bias are scaled down
_MOST_BINS = 10
_FEWEST_IN_A_BIN = 15
_CHANCE = 4  # standard errors, which some pair of bins would differ by now and then
_SLIGHT = 0.05  # of all ranks


@dataclass(frozen=True, eq=False)
class Correlations:
    """`index` is [input, output], and `explained` the share of each output's ranks."""

    index: Array
    explained: Array


def ranks(values: Array) -> Array:
    """Along the last axis, centred, as shares of the count. Equal values share their ranks."""
    rows = np.atleast_2d(values)
    count = rows.shape[1]
    ranked = np.empty(rows.shape)
    for row, out in zip(rows, ranked, strict=True):
        order = row.argsort()
        rising = row[order]
        is_edge = np.ones(count + 1, bool)
        is_edge[1:-1] = rising[1:] != rising[:-1]
        (edges,) = is_edge.nonzero()
        middles = (edges[:-1] + edges[1:]) / (2 * count) - 0.5
        out[order] = middles if len(middles) == count else middles.repeat(np.diff(edges))
    return ranked.reshape(values.shape)


@np.errstate(invalid="ignore", divide="ignore")
def correlations(x: Array, y: Array) -> Correlations:
    """Between the ranks x[input, sample] and y[output, sample], the other inputs regressed out.

    With b the coefficients of one regression on all inputs, r its sum of squared residuals and
    P = (x xᵀ)⁻¹, that is b_i / √(b_i² + r P_ii).
    """
    inverse = np.linalg.pinv(x @ x.T, hermitian=True)
    products = x @ y.T
    slopes = inverse @ products
    total = np.einsum("ij,ij->i", y, y)
    left = np.maximum(total - (slopes * products).sum(axis=0), 1e-14 * total)
    index = slopes / np.sqrt(slopes**2 + left * inverse.diagonal()[:, None])
    return Correlations(index, 1 - left / total)


def intervals(x: Array, y: Array, index: Array) -> tuple[Array, Array]:
    """95%, for one output y[sample], by a jackknife of Fisher's z that ranks afresh.

    The usual error of z is for normal residuals, which those of ranks are far from, so it is only
    the least that is taken. Ranking also pulls a strong coefficient towards 0, and the interval
    reaches further by the jackknife's estimate of that.
    """
    from scipy.special import stdtrit

    inputs, count = x.shape
    used = min(count, _MOST_JACKKNIFED)
    groups = min(_GROUPS, used)
    both = np.vstack([x[:, :used], y[:used]])
    group = np.arange(used) % groups
    partial = np.array([_ranked_z(both[:, group != k]) for k in range(groups)])
    bias = (groups - 1) * (partial.mean(axis=0) - _ranked_z(both)) * used / count
    error = np.sqrt((groups - 1) * partial.var(axis=0) * used / count)
    usual = _NORMAL_95 / math.sqrt(count - inputs - 2)
    reach = np.fmax(stdtrit(groups - 1, 0.975) * error, usual)
    z = _fisher(index)
    low = np.tanh(z - reach - np.fmax(bias, 0))
    high = np.tanh(z + reach - np.fmin(bias, 0))
    return np.minimum(low, index), np.maximum(high, index)


def _ranked_z(both: Array) -> Array:
    """From the inputs, with the output as a last row."""
    ranked = ranks(both)
    return _fisher(correlations(ranked[:-1], ranked[-1:]).index[:, 0])


def _fisher(index: Array) -> Array:
    return np.arctanh(np.clip(index, -1 + 1e-12, 1 - 1e-12))


@np.errstate(divide="ignore")
def p_values(index: Array, samples: int) -> Array:
    """Two-sided, by Student's t, against no partial correlation."""
    from scipy.special import stdtr

    freedom = samples - len(index) - 1
    return np.asarray(2 * stdtr(freedom, -np.abs(index) * np.sqrt(freedom / (1 - index**2))))


def turning_inputs(x: Array, y: Array) -> list[int]:
    """Those along which the mean rank of the output both rises and falls, by more than chance."""
    bins = min(_MOST_BINS, len(y) // _FEWEST_IN_A_BIN)
    if bins < 3:
        return []
    slopes = np.linalg.lstsq(x.T, y)[0]
    residuals = y - slopes @ x
    turning = []
    for k, own in enumerate(x):
        groups = np.array_split((residuals + slopes[k] * own)[np.argsort(own)], bins)
        means = np.array([group.mean() for group in groups])
        errors = np.array([group.std(ddof=1) / math.sqrt(len(group)) for group in groups])
        rises = np.triu(means - means[:, None])
        least = np.maximum(_CHANCE * np.hypot(errors, errors[:, None]), _SLIGHT)
        if (rises > least).any() and (rises < -least).any():
            turning.append(k)
    return turning
