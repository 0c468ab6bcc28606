"""A quantity that a sensitivity analysis varies, and its range."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from msgspec import field

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.defaults.thresholds import is_share, rates
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._errors import InputError
from fracgui._solvers.system import System
from fracgui._value import Value, setting


class Input(Value, frozen=True):
    """A quantity that is equally likely to be anywhere in a range, or in its logarithm."""

    vary: Annotated[str, setting("Vary", kind="quantity")]
    low: Annotated[float, setting("From")] = field(name="from")
    high: Annotated[float, setting("To")] = field(name="to")
    log: Annotated[bool, setting("Logarithmic", "For a range over powers of ten")] = False

    @classmethod
    def around(cls, system: System, name: str) -> "Input":
        """A quarter of the value either way, as far as that has a meaning."""
        value = system.value(name)
        if system.is_order(name) or system.quantity(name).kind == "fractal":
            highest = 1.0 if value <= 1 else 2.0
            low = max(value - 0.1, value / 2)
            high = min(value + 0.1, highest)
        else:
            low, high = sorted((0.75 * value, 1.25 * value)) if value else (0.0, 1.0)
            high = min(high, 1.0) if is_share(system, name) else high
        near = cls(name, float(f"{low:.3g}"), float(f"{high:.3g}"))
        try:
            near.check(system)
        except InputError:
            axis = GridAxis.around(system, name, 2)
            return cls(name, axis.start, axis.end)
        return near

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> "Input":
        taken = {other["vary"] for other in others}
        names = [*rates(study.system), *study.system.quantities()]
        return cls.around(study.system, next((n for n in names if n not in taken), names[0]))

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
