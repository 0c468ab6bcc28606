"""The limits of double precision, for every solver."""

import numpy as np

from fracgui._arrays import Array

EPSILON = 2.0**-52
SMALLEST = 1e-280  # a state below this is not followed, since its errors would underflow
TINY = 1e-300  # keeps a divisor from zero, and is lost beside any other number
HUGE = 1e300  # a number past this is as good as infinite
BY_SERIES = 1e-3  # below this (x − 1 + exp(−x))/x² and its like cancel, and a short series is exact
_DIVISION_NOISE = 1e-7  # in a time over a step, with room for the longest run


def snapped(places: Array) -> Array:
    """Whole numbers without the noise of a division."""
    return np.where(np.abs(places - places.round()) < _DIVISION_NOISE, places.round(), places)
