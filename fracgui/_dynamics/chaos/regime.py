"""Naming what a run settles into."""

from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.runs.envelope import STILL_RUN, converges
from fracgui._jit.decorators import kernel

UNBOUNDED, UNSETTLED, DIVERGED, CHAOS, FIXED_POINT, OTHER = range(-5, 1)
"""Regimes. A positive number is a period, and NaN is for a run that cannot be told."""

SAMPLES = 256
_LONGEST_PERIOD = 32
# With memory a run settles like a power of time, so it never repeats to many digits.
_TOLERANCE = 2e-3


class Signs(NamedTuple):
    """What is known of each run apart from its variable's series."""

    start: Array  # the variable's first value, which sets the scale when a run dies away
    is_chaotic: Array
    is_unknown: Array  # whether there is no exponent to tell that by
    is_growing: Array  # whether its swings keep widening
    escapes: Array  # whether a state is on its way to infinity


def regimes(times: Array, series: Array, peaks: Array | None, signs: Signs) -> Array:
    """The regime of each run, from its series [run, time] and, for flows, its maxima."""
    scale = np.maximum(np.abs(series).max(axis=1), np.nan_to_num(np.abs(signs.start)))
    count = min(len(times), max(3, len(times) // 4))
    late = series[:, -count:]
    swing = np.ptp(late, axis=1)
    at_rest = swing <= _TOLERANCE * scale
    if peaks is None:
        periods = _periods(np.ascontiguousarray(series[:, -SAMPLES:]), _TOLERANCE * scale)
        at_rest |= periods == 1
    else:
        periods = _periods(np.ascontiguousarray(peaks[:, -SAMPLES:]), _TOLERANCE * swing)
    changes = np.diff(late, axis=1)
    is_monotone = (changes >= 0).all(axis=1) | (changes <= 0).all(axis=1)
    marks = [-count, -(count // 2) - 1, -1]
    is_slowing = converges(times[marks], *np.diff(series[:, marks], axis=1).T)
    is_leaving = is_monotone & ~is_slowing & (swing > STILL_RUN * np.abs(late).max(axis=1))
    rules = {
        UNBOUNDED: is_leaving & signs.escapes,
        UNSETTLED: signs.is_growing | is_leaving,
        FIXED_POINT: at_rest | (is_monotone & ~signs.is_chaotic),
        CHAOS: signs.is_chaotic,
        np.nan: signs.is_unknown,
    }
    return np.select(list(rules.values()), list(rules), periods)


@kernel
def _periods(samples: Array, tolerance: Array) -> Array:
    """The shortest period of the later half of each row; NaN pads the front of short rows."""
    periods = np.zeros(len(samples), np.int64)
    for run in range(len(samples)):
        row = samples[run]
        count = 0
        for value in row:
            if not np.isnan(value):
                count += 1
        for period in range(1, min(_LONGEST_PERIOD, count // 3) + 1):
            repeats = True
            for i in range(len(row) - max(count // 2, period), len(row)):
                repeats &= abs(row[i] - row[i - period]) <= tolerance[run]
            if repeats:
                periods[run] = period
                break
    return periods


def attractor_numbers(codes: Array, means: Array) -> Array:
    """Number the attractors: runs share one if regime and mean value are alike."""
    numbers = np.full(len(codes), np.nan)
    bounded = np.isfinite(means + codes) & (codes != DIVERGED) & (codes != UNBOUNDED)
    if bounded.any():
        order = np.flatnonzero(bounded)[np.lexsort((means[bounded], codes[bounded]))]
        gap = 0.05 * max(np.ptp(means[bounded]), np.abs(means[bounded]).max())
        is_new = (np.diff(codes[order]) != 0) | (np.diff(means[order]) > gap)
        numbers[order] = 1 + np.append(0, np.cumsum(is_new))
    return numbers
