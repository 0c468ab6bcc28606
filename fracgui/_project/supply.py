"""Giving a project case data: a series, or what it asks for from files that the user has."""

import math
from collections.abc import Mapping
from pathlib import Path

from msgspec import structs

from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.time_series import TimeSeries
from fracgui._arrays import significant
from fracgui._data.codes import FIRST_YEAR, LAST_YEAR
from fracgui._data.importer import Request, read_series
from fracgui._data.reading import Reading
from fracgui._data.series import Series
from fracgui._dynamics.roles.ranges import limits_of
from fracgui._errors import InputError, located
from fracgui._files import safe_name
from fracgui._project.edits import with_analysis, with_values
from fracgui._project.resolve import awaited, respelled, study_of, system_of
from fracgui._project.schema import Project
from fracgui._solvers.trajectory import check_storage

_MOST_ROWS = 50_000  # of a run that is lengthened, where rows are only output


def supplied(project: Project, folder: Path) -> Project:
    """The project with every awaited series whose file is in `folder`."""
    for need in awaited(project):
        path = folder / safe_name(need.file)
        if path.is_file():
            where = tuple(need.where.items())
            request = Request(need.column, where, need.convert, need.average, need.first, need.last)
            with located(path):
                data = read_series(path, Reading(), request)
            project = with_series(project, data.as_series(need.name, need.source))
    return project


def with_series(project: Project, series: Series) -> Project:
    """Add or replace case data. The first dates set time 0, and a time series view shows it.

    The run reaches the last observation, and a fit that had nothing to fit takes the series.
    """
    data = {each.name: each for each in (*project.data, series)}
    views = [each for each in project.analyses if isinstance(each, TimeSeries)]
    is_expected = any(need.name == series.name for need in project.needs)
    if views and not is_expected and all(series.name not in view.series for view in views):
        shown = structs.replace(views[0], series=(*views[0].series, series.name))
        project = with_analysis(project, shown.name, shown)
    start = project.start_date or series.start
    project = structs.replace(project, data=tuple(data.values()), start_date=start)
    if not is_expected:  # a project that asks for data has the run that suits them
        project = _covering_data(_starting_with(project, series))
    return _with_fits_filled(project)


def with_estimates(project: Project, estimates: Mapping[str, float]) -> Project:
    """Apply a fit. The sliders reach its values, and the run the last observation."""
    project = with_values(project, estimates)
    system = system_of(project)
    values = respelled(estimates, tuple(project.ranges))
    ranges = dict(project.ranges)
    for name, (low, high) in project.ranges.items():
        if name in values and not low <= values[name] <= high:
            value = values[name]
            limits = limits_of(system, name)
            room = (0.1 if limits.role else 0.5) * abs(value)
            beyond = significant(value + room if value > high else value - room, 2)
            ranges[name] = (min(low, limits.nearest(beyond)), max(high, limits.nearest(beyond)))
    return _covering_data(structs.replace(project, ranges=ranges))


def _starting_with(project: Project, series: Series) -> Project:
    """If the only times are years, a run that is still at 0 starts in the first of them."""
    first = math.floor(min(series.t))
    are_years = series.start is None and first >= FIRST_YEAR and max(series.t) <= LAST_YEAR
    system = system_of(project)
    is_movable = system.start == 0 and system.end < first and not project.phases
    if not (are_years and is_movable and len(project.data) == 1):
        return project
    return project.with_solver(start=float(first), end=first + project.solver.end)


def _covering_data(project: Project) -> Project:
    """The run is never shortened, nor lengthened past a limit."""
    system = system_of(project)
    ends = (float(series.spans(project.start_date)[1].max()) for series in project.data)
    last = max(ends, default=-math.inf)
    if not system.end < last < math.inf:
        return project
    end = float(math.ceil(last))
    duration = end - system.start
    if system.is_map:
        longer = system.with_solver(steps=math.ceil(duration))
    elif system.is_adaptive and duration / system.step > max(_MOST_ROWS, system.steps):
        step = 10.0 ** math.ceil(math.log10(duration / max(_MOST_ROWS, system.steps)))
        longer = system.with_solver(end=end, step=step)
    else:
        longer = system.with_solver(end=end)
    try:
        longer.check()
        check_storage(longer)
    except InputError:
        return project
    return structs.replace(project, solver=longer.solver)


def _with_fits_filled(project: Project) -> Project:
    for view in project.analyses:
        if isinstance(view, Fit) and not view.targets:
            likely = Fit.suggested(view.name, study_of(project))
            assert isinstance(likely, Fit)
            filled = structs.replace(
                view, targets=likely.targets, unknowns=likely.unknowns, loss=likely.loss
            )
            project = with_analysis(project, view.name, filled)
    return project
