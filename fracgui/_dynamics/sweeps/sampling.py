"""Which samples of a run go into K, C0 and ApEn, and when they hold nothing but noise."""

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.chaos import zero_one
from fracgui._dynamics.sweeps.measurement import Options
from fracgui._dynamics.tolerances import STILL
from fracgui._solvers.checks import LARGEST

_EQUAL_MAXIMA = 1e-4  # of the series' range; what a slowly fading memory still changes


def levelled(peaks: Array, series: Array, lift: float) -> Array:
    """A run's maxima, made equal if all that tells them apart is where the steps happen to fall."""
    peaks = peaks[np.isfinite(peaks)]
    if len(peaks) and np.ptp(peaks) <= max(lift, _EQUAL_MAXIMA * np.ptp(series)):
        return np.full(len(peaks), peaks.mean())
    return peaks


def for_measures(series: Array, peaks: Array | None, options: Options) -> tuple[Array, Array]:
    """The samples for C0 and ApEn, and those for K, to which an oversampled flow looks regular."""
    if peaks is None or options.sampling == "steps":
        return series, series
    peaks = peaks[-options.samples :]
    if options.sampling == "maxima":
        return peaks, peaks
    if len(peaks) >= zero_one.FEWEST_SAMPLES:
        return series, peaks
    return series, series[:: max(1, len(series) // 200)]


def is_still(samples: Array) -> bool:
    """Whether all that varies is rounding, which would pass for chaos."""
    return len(samples) > 1 and np.ptp(samples) <= STILL * max(np.abs(samples).max(), 1 / LARGEST)


def is_monotone(samples: Array) -> bool:
    changes = np.diff(samples)
    is_one_way = (changes >= 0).all() or (changes <= 0).all()
    return len(samples) >= zero_one.FEWEST_SAMPLES and bool(is_one_way)
