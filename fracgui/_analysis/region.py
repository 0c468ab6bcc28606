"""Where in the space of two or three quantities one equilibrium is stable."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, structs

from fracgui import _limits
from fracgui._analysis.axes import GridAxis, OverAxes, plot_axis
from fracgui._analysis.base import Analysis
from fracgui._analysis.defaults.regions import suggested_region
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._analysis.sweeps.labels import THRESHOLD
from fracgui._arrays import Array
from fracgui._dynamics.continuation.followed import Followed, check_stability_axes
from fracgui._dynamics.equilibria.constraints import Constraints, typical_system
from fracgui._dynamics.equilibria.search import with_guess
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.grid import Grid, count_points
from fracgui._dynamics.r0.many_points import SPREAD, ReproductionNumbers
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.stability.criteria import ABSENT, MARGINAL, STABLE, UNDECIDED, VERDICTS
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._errors import InputError, located
from fracgui._labels import number_text
from fracgui._plots.description import Colour, Layer, Line, Plot, Solid
from fracgui._plots.geometry import grid_image
from fracgui._plots.report import Table
from fracgui._plots.solid import smoothed
from fracgui._solvers.system import System
from fracgui._value import setting
from fracgui._watch import Watch

_COLOURS: tuple[Colour, ...] = (0, 5, 4, 3, "faint")
_CURVE_POINTS = 70
_SLOW_CURVE_POINTS = 16  # where each point needs a search for its disease-free state
_EDGE_SHARE = 0.05  # of a grid; fewer points without R0 lie along an edge, where a rate is 0


class StabilityRegion(OverAxes, frozen=True, tag="stability-region"):
    TITLE = "Stability region"
    FURTHER_TITLES = ("Stability region in 3D",)
    SUPPORT = OF_VERDICTS
    SEARCHES = True

    axes: Annotated[
        tuple[GridAxis, ...], Meta(min_length=2, max_length=3), setting("Axes", "Two or three")
    ]
    equilibrium: Annotated[
        Literal["endemic", "disease-free"],
        setting("Equilibrium", "The most stable endemic one, or the one of R₀"),
    ] = "endemic"
    near: Annotated[
        dict[str, float], setting("Or the one nearest to", kind="state", more=True)
    ] = {}
    threshold: Annotated[
        bool, setting("Draw R₀ = 1", "With the terms of the project's R₀ view, or inferred ones")
    ] = False
    slices: Annotated[
        bool, setting("Slice a 3D region", "Across the third axis, where its slider stands")
    ] = True

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        count, points = (3, 48) if name in cls.FURTHER_TITLES else (2, 200)
        axes, equilibrium, near = suggested_region(study, count, points)
        threshold = count == 2 and bool(study.infection)
        return cls(
            name=name, axes=axes, equilibrium=equilibrium, near=dict(near), threshold=threshold
        )

    def overridden(self) -> tuple[str, ...]:
        """The third axis's slider moves the slice."""
        names = super().overridden()
        return names[:-1] if len(self.axes) == 3 and self.slices else names

    def needs_choices(self) -> bool:
        return False

    def coarser(self) -> Analysis:
        return structs.replace(self, axes=tuple(axis.coarser(2) for axis in self.axes))

    def inputs(self, study: Study) -> Study:
        study = super().inputs(study)
        check_stability_axes(study.system, self.axes)
        return study

    def check(self, study: Study) -> None:
        system = study.system
        values = count_points(self.axes) * len(system.initial)
        _limits.require_within(values, _limits.STORED_VALUES, "values (points × states)")
        with located("near"):
            with_guess(system, self.near)

    def seconds(self, study: Study) -> float:
        return count_points(self.axes) * self._seconds_per_point(study.system)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        system = study.system
        grid = Grid(self.axes)
        followed = Followed(study, grid, self.equilibrium, self.near, watch)
        pieces = grid.chunks(self._seconds_per_point(system))
        chunks: list[Any] = [partial(followed.verdicts, points) for points in pieces]
        if self.threshold and study.infection and len(self.axes) == 2:
            chunks.append(partial(_threshold_curve, study, self.axes))
        return Plan(chunks, partial(self._assemble, study, followed, pieces))

    def _seconds_per_point(self, system: System) -> float:
        size = len(system.initial)
        varied = [axis.vary for axis in self.axes]
        seconds = 6e-7 if size <= 3 else 3e-7 * size**2
        if system.model.delays:
            return seconds + 2e-5 + 2e-6 * size**3
        if not system.operator.is_plain:
            seconds *= 4
        has_own_order = any(name.startswith("order.") for name in varied)
        are_unequal = len(set(system.orders)) > 1 and "order" not in varied
        if has_own_order or are_unequal or len(set(system.ties.orders)) > 1:
            seconds += 1e-6 * size**3
        return seconds

    def _assemble(
        self,
        study: Study,
        followed: Followed,
        pieces: list[Array],
        parts: Sequence[Any],
    ) -> Result:
        system = study.system
        grid = followed.grid
        codes = np.full(grid.size, -1, np.int8)
        for points, part in zip(pieces, parts, strict=False):
            if part is not None:
                codes[points] = part
        done = np.flatnonzero(codes >= 0)
        changes = grid.changes(done)
        columns = (
            *changes.values(),
            codes[done] == STABLE,
            np.array(VERDICTS, object)[codes[done]],
        )
        table = Table((*changes, "stable", "verdict"), columns)
        volume = codes[grid.stand_ins(codes >= 0)].reshape(grid.shape)
        start = followed.start
        place = ", ".join(number_text(v, 4) if np.isfinite(v) else "any" for v in start.values)
        remarks = [f"Following the equilibrium that is now at ({place})."]
        if not followed.is_alone:
            remarks = ["Each point has the verdict of the most stable endemic state there."]
        remarks += _remarks_on_totals(system, followed.constraints, self.axes)
        if (volume == UNDECIDED).any() and (remark := _why_undecided(system)):
            remarks.append(remark)
        if start.free and followed.is_alone and (volume == MARGINAL).any():
            remarks.append(
                "It is one of a line of equilibria, so it is marginal at best: a small disturbance "
                "dies away, but ends at a neighbour."
            )
        if self.threshold and not study.infection:
            remarks.append(
                "R₀ = 1 is not drawn: no infection was found. Add a reproduction number view to "
                "mark it."
            )
        findings = note(Kind.METHOD, *remarks) + followed.findings
        if len(grid.axes) == 2:
            curve = parts[len(pieces)] if len(parts) > len(pieces) else None
            lines, of_r0 = curve or ([], ())
            plots = [_flat(system, grid, volume, lines)]
            findings += of_r0
        else:
            plots = _solid(system, grid, volume, self.slices)
        if (volume == ABSENT).all():
            findings += warn(Kind.INCOMPLETE, "The equilibrium exists nowhere in this range.")
        return Result(table, tuple(plots), findings)


def _why_undecided(system: System) -> str:
    causes = []
    if system.operator.has_local_term:
        causes.append(
            "the local term a is too strong for a rate of growth (1 − aJ is past singular)"
        )
    if system.model.delays:
        causes.append("the roots with delays could not be counted")
    return f"Not covered: where {', or '.join(causes)}." if causes else ""


def _remarks_on_totals(
    system: System, constraints: Constraints, axes: tuple[GridAxis, ...]
) -> list[str]:
    if not len(constraints.laws):
        return []
    remarks = ["Verdicts are within the set that the conserved totals fix."]
    typical = typical_system(system, axes)
    if constraints.lagging:
        remarks.append(
            "The delays do not conserve a total, so verdicts are marginal at best. They are for "
            "the initial total, which need not be the one that is reached."
        )
    elif len(constraints.obeyed_by(typical).rows) < len(constraints.rows):
        remarks.append("Unequal orders do not conserve a total, and are then marginal at best.")
    return remarks


def _threshold_curve(
    study: Study, axes: tuple[GridAxis, ...], watch: Watch
) -> tuple[list[Layer], Findings]:
    from contourpy import contour_generator

    grid = _curve_grid(study.system, axes, _CURVE_POINTS)
    if min(grid.shape) < 2:
        return [], ()
    try:
        finder = ReproductionNumbers(study, grid.changes(grid.lattice(SPREAD)))
        if finder.searches_for(grid.changes(np.arange(grid.size)), watch) > _SLOW_CURVE_POINTS**2:
            grid = _curve_grid(study.system, axes, _SLOW_CURVE_POINTS)
        numbers = finder.at(grid.changes(np.arange(grid.size)), watch)
    except InputError as error:
        return [], note(Kind.NO_R0, f"R₀ = 1 is not drawn: {str(error).removeprefix('R0: ')}.")
    if np.isnan(numbers).all():
        return [], finder.findings(numbers)
    field = np.ma.masked_invalid(numbers.reshape(grid.shape).T)
    pieces: Any = contour_generator(grid.values[0], grid.values[1], field).lines(1.0)
    lines: list[Layer] = [Line(p[:, 0], p[:, 1], None, "ink", THRESHOLD) for p in pieces]
    findings = finder.findings(numbers[np.isfinite(numbers)])
    if np.isnan(numbers).mean() > _EDGE_SHARE:
        gaps = "R₀ = 1 is not drawn where the model has no stable disease-free state."
        findings += note(Kind.NO_R0, gaps)
    return lines, findings


def _curve_grid(system: System, axes: tuple[GridAxis, ...], points: int) -> Grid:
    return Grid(
        [a if takes_whole_lags(system, a.vary) else structs.replace(a, points=points) for a in axes]
    )


def _flat(system: System, grid: Grid, codes: Array, curve: list[Layer]) -> Plot:
    present = np.flatnonzero(np.bincount(codes.ravel()))
    classes = tuple((VERDICTS[code], _COLOURS[code]) for code in present)
    index = np.searchsorted(present, np.arange(len(VERDICTS))).astype(np.float32)[codes.T]
    image = replace(grid_image(index, *grid.values[:2]), classes=classes)
    x, y = (replace(plot_axis(axis, system), limits=None) for axis in grid.axes[:2])
    return Plot(x, y, (image, *curve))


def _solid(system: System, grid: Grid, codes: Array, slices: bool) -> list[Plot]:
    ascending = tuple(slice(None, None, 1 if a.end >= a.start else -1) for a in grid.axes)
    verdict = STABLE if (codes == STABLE).any() or not (codes == MARGINAL).any() else MARGINAL
    field = smoothed((codes == verdict)[ascending].T)
    x, y, z = (plot_axis(axis, system) for axis in grid.axes)
    layers: list[Layer] = [Solid(field, _COLOURS[verdict], (VERDICTS[verdict],))]
    if not slices:
        return [Plot(x, y, tuple(layers), z)]
    index = int(np.abs(grid.values[2] - system.value(grid.axes[2].vary)).argmin())
    height = grid.values[2][index]
    (across, up, _) = grid.values
    outline = (across[[0, -1, -1, 0, 0]], up[[0, 0, -1, -1, 0]], np.full(5, height))
    layers.append(Line(*outline, colour="ink", dashed=True, thin=True))
    title = (*z.label, f" = {number_text(height, 4)}")
    return [
        Plot(x, y, tuple(layers), z),
        replace(_flat(system, grid, codes[:, :, index], []), title=title),
    ]
