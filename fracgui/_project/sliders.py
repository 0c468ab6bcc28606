"""How far a slider or a new axis goes, and in what steps."""

from collections.abc import Iterable

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.base import Analysis
from fracgui._arrays import significant
from fracgui._dynamics.roles.ranges import limits_of, sound_span
from fracgui._dynamics.structure.variables import moved_by
from fracgui._project.resolve import respelled, system_of
from fracgui._project.schema import Project
from fracgui._solvers.system import System

_HUGE = 1e300  # doubling much more would overflow


def chosen_range(project: Project, name: str) -> tuple[float, float] | None:
    return respelled(project.ranges, (name,)).get(name)


def slider_range(project: Project, system: System, name: str, value: float) -> tuple[float, float]:
    """The range that the user chose, as far as it is allowed, or one around the value."""
    limits = limits_of(system, name)
    if chosen := chosen_range(project, name):
        low, high = map(limits.nearest, chosen)
        if low < high:
            return low, high
    if limits.role in ("order", "fractal dimension"):
        return (min(0.5, value), 1.0) if value <= 1 else (0.5, limits.high)
    if not value and name.startswith("initial.") and (largest := max(system.initial)) > 1:
        return 0.0, significant(largest, 2)  # an empty compartment may take up the population
    reach = significant(2 * value, 2) if abs(value) < _HUGE else value
    if limits.is_whole and reach >= 0:
        return 0.0, max(reach, 10.0)
    return sound_span(system, name, (min(reach, 0.0), max(reach, 0.0)) if reach else (0.0, 1.0))


def overriding_views(
    system: System, views: Iterable[Analysis], sliders: Iterable[str]
) -> dict[str, list[str]]:
    """For each slider, the names of the views that set its quantity for themselves."""
    found: dict[str, list[str]] = {name: [] for name in sliders}
    own = {view.name: moved_by(system, view.overridden()) for view in views}
    for name in found if any(own.values()) else ():
        moved = moved_by(system, [name])
        found[name] = [view for view, values in own.items() if moved and moved <= values]
    return found


def axis_over(project: Project, name: str, points: int) -> GridAxis:
    """A sweep over a slider's range. One in whole steps has as many points as steps."""
    system = system_of(project)
    span = slider_range(project, system, name, system.value(name))
    if chosen_range(project, name) and not limits_of(system, name).is_whole:
        return GridAxis(name, *span, points)
    return GridAxis.over(system, name, span, points)
