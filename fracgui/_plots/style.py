"""What the user has chosen about a figure's looks. It never changes a number."""

from dataclasses import replace
from typing import Annotated, Literal

from msgspec import Meta, structs

from fracgui._arrays import Span
from fracgui._labels import Label
from fracgui._plots.description import Axis, Marks, Plot, grid_of, stacked
from fracgui._plots.geometry import common_limits
from fracgui._value import Value

Millimetres = Annotated[float, Meta(ge=20, le=1000)]
Caption = Annotated[str, Meta(max_length=300)]


class Style(Value, frozen=True):
    """Empty labels and limits are automatic."""

    title: Annotated[Caption, Meta(title="Title")] = ""
    x_label: Annotated[Caption, Meta(title="x label")] = ""
    y_label: Annotated[
        Caption,
        Meta(
            title="y label", description="For several plots: one label, or one each with ; between"
        ),
    ] = ""
    z_label: Annotated[Caption, Meta(title="z label")] = ""
    x_limits: Annotated[Span | None, Meta(title="x limits")] = None
    y_limits: Annotated[Span | None, Meta(title="y limits")] = None
    log: Annotated[bool, Meta(title="Logarithmic y axis")] = False
    legend: Annotated[bool, Meta(title="Legend")] = True
    width: Annotated[Millimetres, Meta(title="Width (mm)")] = 140.0
    height: Annotated[Millimetres, Meta(title="Height (mm)")] = 95.0
    dpi: Annotated[int, Meta(ge=30, le=2400, title="Resolution (dpi)")] = 300
    font: Annotated[Literal["serif", "sans-serif"], Meta(title="Font")] = "serif"
    font_size: Annotated[float, Meta(ge=4, le=48, title="Font size (pt)")] = 10.0
    embed: bool = True
    camera: Span | None = None


def styled(plots: tuple[Plot, ...], style: Style) -> tuple[Plot, ...]:
    """The plots of one result as they are drawn, on screen and in files.

    A choice about an axis is for the first plot, and for every other that has the same axis.
    """
    if not plots:
        return plots
    plots = _on_one_x_axis(plots)
    first = plots[0]
    result = []
    for plot, y_label in zip(plots, _y_labels(plots, style.y_label), strict=True):
        x = plot.x
        y = replace(plot.y, label=y_label)
        if plot.x.label == first.x.label:
            x = _axis(x, style.x_label, style.x_limits)
        if plot is first or (plot.alike and plot.y.label == first.y.label):
            y = _axis(y, "", style.y_limits)
        can_be_log = not (plot.z or plot.square or plot.images())
        if style.log and can_be_log and (plot is first or plot.alike):
            y = replace(y, log=True)
        result.append(
            replace(
                plot,
                x=x,
                y=y,
                z=plot.z and _axis(plot.z, style.z_label, None),
                legend=plot.legend and style.legend,
                camera=style.camera or plot.camera,
            )
        )
    if style.title:
        result[0] = replace(result[0], title=(style.title,))
    return tuple(result)


def _on_one_x_axis(plots: tuple[Plot, ...]) -> tuple[Plot, ...]:
    """Plots above each other share the numbers on their x axis, and so must share its range."""
    if len(plots) < 2 or not stacked(plots):
        return plots
    drawn = [plot for plot in plots if plot.x.limits or plot.images() or _has_marks(plot)]
    span = common_limits(drawn or plots, "x")
    return tuple(replace(plot, x=replace(plot.x, limits=span)) for plot in plots)


def _has_marks(plot: Plot) -> bool:
    return any(isinstance(each, Marks) and each.sets_limits and len(each.x) for each in plot.layers)


def _y_labels(plots: tuple[Plot, ...], typed: str) -> list[Label]:
    """Plots of one variable each keep its name after a label that is for them all."""
    own = [plot.y.label for plot in plots]
    parts = [part.strip() for part in typed.split(";")]
    if not typed:
        return own
    if len(parts) == len(plots) > 1:
        return [(part,) if part else label for part, label in zip(parts, own, strict=True)]
    if not plots[0].alike:
        return [(typed,), *own[1:]]
    if len(set(own)) == 1:
        return [(typed,)] * len(plots)
    return [(f"{typed}, ", *label) for label in own]


def _axis(axis: Axis, label: str, span: Span | None) -> Axis:
    return replace(axis, label=(label,) if label else axis.label, limits=span or axis.limits)


def for_journal(style: Style, plots: tuple[Plot, ...]) -> Style:
    """A style that has no size of its own gets the column width and the type that journals take."""
    usual = Style()
    if (style.width, style.height, style.font_size) != (usual.width, usual.height, usual.font_size):
        return style
    rows, columns = grid_of(plots)
    if columns == 1:
        height = 66.0 if rows == 1 else min(230.0, 14.0 + 36.0 * rows)
        return structs.replace(style, width=89.0, height=height, font_size=8.0, dpi=600)
    height = min(230.0, 8.0 + (58.0 if columns == 2 else 52.0) * rows)
    return structs.replace(style, width=180.0, height=height, font_size=9.0, dpi=600)
