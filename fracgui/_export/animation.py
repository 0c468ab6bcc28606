"""A slider's travel as a GIF."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from fracgui._analysis.base import Analysis
from fracgui._analysis.study import Study
from fracgui._errors import InputError
from fracgui._export.figures import render
from fracgui._files import replacing
from fracgui._labels import number_text, quantity_label
from fracgui._plots.description import Plot
from fracgui._plots.geometry import limits
from fracgui._plots.style import styled
from fracgui._watch import Watch, silent

_PIXELS_ACROSS = 800
_MILLISECONDS = 100
_RUNAWAY = 20  # times the typical range: such a frame would flatten all the others


def write_animation(
    path: Path,
    analysis: Analysis,
    study: Study,
    quantity: str,
    values: Sequence[float],
    watch: Watch,
) -> None:
    """One frame per value, there and back, all on the same axes."""
    from PIL import Image

    frames: list[tuple[Plot, ...]] = []
    for i, value in enumerate(values):
        quiet = silent(watch, 0.3 * i / len(values))
        inputs = analysis.prepared(
            replace(study, system=study.system.with_values({quantity: value}))
        )
        plan = analysis.plan(inputs, quiet)
        plots = styled(
            plan.assemble([chunk(quiet) for chunk in plan.chunks]).plots, analysis.figure
        )
        if not plots:
            raise InputError("this view has no plot to animate")
        title = (*quantity_label(study.system, quantity), f" = {number_text(value, 4)}")
        frames.append((replace(plots[0], title=title), *plots[1:]))
    style = structs.replace(
        analysis.figure, dpi=round(25.4 * _PIXELS_ACROSS / analysis.figure.width)
    )
    images = []
    for i, plots in enumerate(_on_common_axes(frames)):
        watch(0.3 + 0.7 * i / len(frames))
        images.append(
            Image.open(io.BytesIO(render([plots], style, "png"))).convert("RGB").quantize()
        )
    with replacing(path) as stream:
        rest = images[1:] + images[-2:0:-1]
        images[0].save(
            stream, "GIF", save_all=True, append_images=rest, duration=_MILLISECONDS, loop=0
        )


def _on_common_axes(frames: list[tuple[Plot, ...]]) -> list[tuple[Plot, ...]]:
    def widened(plot: Plot, k: int) -> Plot:
        axes = {}
        for name in "xyz" if plot.z else "xy":
            spans = [limits(plots[k], name) for plots in frames if len(plots) > k]
            typical = sorted(high - low for low, high in spans)[len(spans) // 2]
            lows, highs = zip(*(s for s in spans if s[1] - s[0] <= _RUNAWAY * typical), strict=True)
            axes[name] = replace(getattr(plot, name), limits=(min(lows), max(highs)))
        return replace(plot, **axes)

    return [tuple(widened(plot, k) for k, plot in enumerate(plots)) for plots in frames]
