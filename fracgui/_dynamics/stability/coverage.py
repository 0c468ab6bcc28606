"""Which systems have a characteristic equation, and so a verdict."""

from collections.abc import Sequence
from dataclasses import replace

from fracgui._dynamics.grid import Along, Grid
from fracgui._errors import InputError
from fracgui._solvers.system import System

_FRACTAL = "a fractal dimension other than 1 makes the equations depend on t"
_VARYING = "an order that varies with time leaves no characteristic equation"


def why_not_covered(system: System) -> str:
    """Empty if the system is covered."""
    if system.fractal_dimension != 1:
        return _FRACTAL
    return _VARYING if system.order_varies else ""


def require_covered(system: System, axes: Sequence[Along]) -> None:
    """All over a grid, along which a fractal dimension may move."""
    grid = Grid(axes)
    first = system.vary(grid.changes(grid.lattice(5)))[1][0]
    reason = _FRACTAL if (first.fractal_dimensions != 1).any() else why_not_covered(system)
    if reason:
        raise InputError(f"{reason}, so the stability criteria do not cover this model")


def require_plain(system: System, theory: str) -> None:
    """For a theory of the Caputo derivative or difference alone, in every phase."""
    extras = system.extras()
    if any((stage.fractal_dimensions != 1).any() for stage in system.vary({})[1]):
        extras.append("a fractal dimension")
    if extras:
        raise InputError(
            f"{theory} is for the Caputo derivative and difference of constant order, and does "
            f"not cover {extras[0]}"
        )


def frozen_in_time(system: System) -> System:
    """The system with the orders that it starts with, and without a fractal dimension."""
    ties = system.ties._replace(orders=(), fractal_dimension="")
    return replace(system, fractal_dimension=1.0, ties=ties)
