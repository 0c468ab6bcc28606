"""The axis of a branch diagram, and what makes one meaningless."""

from typing import Annotated, Self

from msgspec import structs

from fracgui._analysis.axes import GridAxis
from fracgui._dynamics.grid import Along, check_axes
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._dynamics.tolerances import SAME
from fracgui._errors import InputError, located
from fracgui._solvers.checks import LARGEST
from fracgui._solvers.system import System
from fracgui._value import setting

MOST_POINTS = 10_000
LONGEST_WHOLE_AXIS = 2000


class BranchAxis(GridAxis, frozen=True):
    """Steps follow the branches, so `points` only sets how fine they are at least."""

    points: Annotated[
        int, setting("Points", "At least this many across the axis", ge=1, le=MOST_POINTS)
    ] = 201

    @classmethod
    def of(cls, axis: Along) -> Self:
        return cls(axis.vary, axis.start, axis.end)

    def check(self, system: System) -> None:
        with located("axis"):
            quantity = system.quantity(self.vary)
            is_whole = takes_whole_lags(system, self.vary)
            length = abs(self.end - self.start)
            if quantity.phase > 1:
                raise InputError(f"equilibria are those of the first phase, without {self.vary}")
            if not length > SAME * max(abs(self.start), abs(self.end), 1 / LARGEST):
                raise InputError("from and to must differ")
            if is_whole and length > LONGEST_WHOLE_AXIS:
                raise InputError(f"the lag of a map may span {LONGEST_WHOLE_AXIS:,} steps at most")
        sampled = structs.replace(self, points=round(length) + 1 if is_whole else 5)
        check_axes(system, [sampled], "axis")
        OF_VERDICTS.require(system, [self.vary])
