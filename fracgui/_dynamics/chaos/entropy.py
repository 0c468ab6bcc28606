"""Permutation entropy and spectral entropy, each as a share of the most that it can be."""

import math

import numpy as np

from fracgui._arrays import Array


def permutation_entropy(series: Array, order: int = 3, delay: int = 1) -> float:
    """The entropy of the ways in which `order` samples, `delay` apart, are ranked.

    Of two equal samples the earlier counts as the lower.
    """
    count = len(series) - (order - 1) * delay
    places = [series[k * delay : k * delay + count] for k in range(order)]
    patterns = np.zeros(count, np.int64)
    for k, own in enumerate(places[:-1]):  # a pattern's number is its Lehmer code
        lower = np.count_nonzero(np.less(places[k + 1 :], own), axis=0)
        patterns = patterns * (order - k) + lower
    return _entropy(np.bincount(patterns)) / math.log(math.factorial(order))


def spectral_entropy(series: Array) -> float:
    """The entropy of the one-sided periodogram of the series without its mean."""
    centred = series - series.mean()
    power = np.abs(np.fft.rfft(centred / np.abs(centred).max())) ** 2
    power[1 : (len(series) + 1) // 2] *= 2  # each of these stands for two frequencies
    return _entropy(power) / math.log(len(power))


def _entropy(weights: Array) -> float:
    shares = weights / weights.sum()
    shares = shares[shares > 0]
    return abs(float(shares @ np.log(shares)))
