"""A quantity that a sensitivity analysis varies, and its range."""

import math
from typing import Annotated, Self

import numpy as np

from fracgui._analysis.axes import Bounds
from fracgui._arrays import Array, significant
from fracgui._dynamics.roles.ranges import is_order_like, multiples
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._errors import InputError
from fracgui._solvers.system import System
from fracgui._value import setting


class Input(Bounds, frozen=True):
    """A quantity that is equally likely to be anywhere in a range, or in its logarithm."""

    vary: Annotated[str, setting("Vary", kind="quantity")]
    log: Annotated[bool, setting("Logarithmic", "For a range over powers of ten")] = False

    @classmethod
    def around(cls, system: System, name: str) -> Self:
        """A quarter of the value either way, or a tenth for an order."""
        if not is_order_like(system, name):
            return cls(name, *multiples(system, name, (0.75, 1.25), digits=3))
        value = system.value(name)
        high = min(value + 0.1, 1.0 if value <= 1 else 2.0)
        return cls(name, significant(max(value - 0.1, value / 2), 3), significant(high, 3))

    def check(self, system: System) -> None:
        if system.quantity(self.vary).kind == "start":
            raise InputError("the start of a phase cannot be sampled")
        for end in (self.low, self.high):
            system.check_value(self.vary, end)
        if self.low >= self.high:
            raise InputError(f"{self.vary} needs a range that rises")
        if self.log and self.low <= 0:
            raise InputError(f"a logarithmic range of {self.vary} must start above 0")
        system.check_values({self.vary: [self.low, self.high]})

    def values(self, shares: Array, system: System) -> Array:
        """From shares of the range. The delay of a map takes the whole numbers in it."""
        is_whole = takes_whole_lags(system, self.vary) and self.low % 1 == self.high % 1 == 0
        end = self.high + 1 if is_whole else self.high
        if self.log:
            values = np.exp(math.log(self.low) + shares * (math.log(end) - math.log(self.low)))
        else:
            values = self.low + shares * (end - self.low)
        return np.clip(np.floor(values) if is_whole else values, self.low, self.high)
