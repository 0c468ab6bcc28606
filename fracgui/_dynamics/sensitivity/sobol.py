"""Sobol's indices: the shares of an output's variance that each input accounts for."""

import math
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array

_NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Shares:
    """[input, ...], with half the width of a 95% interval."""

    index: Array
    reach: Array


@np.errstate(invalid="ignore", divide="ignore")
def indices(outputs: Array) -> tuple[Shares, Shares]:
    """First-order and total, from outputs[sample, run, ...] in the order of a design's runs.

    With V the variance at A and B, and AB_i the point A with input i from B, they are the means
    of f(B)·(f(AB_i) − f(A))/V and of (f(AB_i) − f(A))²/2V.
    """
    centred = outputs - outputs[:, :2].mean(axis=(0, 1))
    centred /= np.abs(centred).max(axis=(0, 1))
    a = centred[:, :1]
    b = centred[:, 1:2]
    change = centred[:, 2:] - a
    variance = (a**2 + b**2) / 2
    return _ratio(b * change, variance), _ratio(change**2 / 2, variance)


def _ratio(above: Array, below: Array) -> Shares:
    """Of two means over the samples. Its error follows by the delta method."""
    scale = below.mean(axis=0)
    index = above.mean(axis=0) / scale
    error = (above - index * below).std(axis=0, ddof=1) / scale / math.sqrt(len(above))
    return Shares(index, _NORMAL_95 * error)
