"""Naming what a run settles into."""

import numpy as np

from fracgui._arrays import Array
from fracgui._plots.description import Colour
from fracgui._solvers.jit import kernel

DIVERGED, CHAOS, FIXED_POINT, OTHER = -3, -2, -1, 0
"""Regimes. A positive number is a period."""

SAMPLES = 256
_LONGEST_PERIOD = 32
# With memory a run settles like a power of time, so it never repeats to many digits.
_TOLERANCE = 2e-3

_NAMES = {DIVERGED: "diverged", CHAOS: "chaos", FIXED_POINT: "fixed point", OTHER: "other regular"}
_CLASSES: tuple[tuple[str, Colour], ...] = (
    ("diverged", "faint"),
    ("chaos", 1),
    ("fixed point", 0),
    ("other regular", "muted"),
    ("period 1", 5),
    ("period 2", 2),
    ("period 3", 3),
    ("period 4", 4),
    ("period 5 to 8", 6),
    ("period 9 or more", 7),
)


def regime_name(code: float) -> str | None:
    return None if np.isnan(code) else _NAMES.get(int(code), f"period {int(code)}")


def regime_classes(codes: Array) -> tuple[Array, tuple[tuple[str, Colour], ...]]:
    """Codes as positions in a legend of the classes that occur."""
    grouped = np.where(codes > 8, 6, np.minimum(codes, 5)) - DIVERGED
    present = np.unique(grouped[np.isfinite(grouped)])
    index = np.where(np.isfinite(grouped), np.searchsorted(present, grouped), np.nan)
    return index, tuple(_CLASSES[int(i)] for i in present)


def regimes(series: Array, peaks: Array | None, start: Array, chaotic: Array) -> Array:
    """The regime of each run, from its series [run, step] and, for flows, its maxima.

    `start` is the variable's first value, which sets the scale when a run dies away.
    """
    scale = np.maximum(np.abs(series).max(axis=1), np.nan_to_num(np.abs(start)))
    late = series[:, -max(2, series.shape[1] // 4) :]
    at_rest = np.ptp(late, axis=1) <= _TOLERANCE * scale
    changes = np.diff(late, axis=1)
    monotone = (changes >= 0).all(axis=1) | (changes <= 0).all(axis=1)
    if peaks is None:
        periods = _periods(np.ascontiguousarray(series[:, -SAMPLES:]), _TOLERANCE * scale)
        at_rest |= periods == 1
    else:
        periods = _periods(
            np.ascontiguousarray(peaks[:, -SAMPLES:]), _TOLERANCE * np.ptp(late, axis=1)
        )
    codes = np.where(
        monotone, np.where(chaotic, OTHER, FIXED_POINT), np.where(chaotic, CHAOS, periods)
    )
    # Steady growth has a positive exponent without being chaos, and is no approach to a point.
    speeding = abs(changes[:, -1:]).sum(axis=1) >= abs(changes[:, :1]).sum(axis=1) * (1 - 1e-9)
    codes = np.where(monotone & speeding, OTHER, codes)
    return np.where(
        at_rest & ~(monotone & speeding & changes.any(axis=1) & chaotic), FIXED_POINT, codes
    )


@kernel
def _periods(samples: Array, tolerance: Array) -> Array:
    """The shortest period of the later half of each row; NaN pads the front of short rows."""
    periods = np.zeros(len(samples), np.int64)
    for run in range(len(samples)):
        row, count = samples[run], 0
        for value in row:
            count += value == value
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
    bounded = np.isfinite(means) & (codes != DIVERGED)
    if bounded.any():
        order = np.flatnonzero(bounded)[np.lexsort((means[bounded], codes[bounded]))]
        gap = 0.05 * max(np.ptp(means[bounded]), np.abs(means[bounded]).max())
        is_new = (np.diff(codes[order]) != 0) | (np.diff(means[order]) > gap)
        numbers[order] = 1 + np.append(0, np.cumsum(is_new))
    return numbers
