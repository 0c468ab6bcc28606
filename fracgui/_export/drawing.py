"""One plot description on one matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from fracgui._arrays import Array
from fracgui._labels import as_mathtext, plain
from fracgui._plots import description as d
from fracgui._plots.dates import date_ticks
from fracgui._plots.geometry import envelope, limits
from fracgui._plots.projection import flatten
from fracgui._plots.theme import LIGHT, colour_limits, colour_scale, rgb

_MOST_VECTOR_POINTS = 10_000
_SIDEWAYS = 0.35  # a caption that is set off by less stays centred that way
_BUSY_TURNS = 120  # a line that turns more often is a blot unless it is thin


class _ScaledText(Text):
    """Text whose size, if it has a `height`, is known only once the axes are laid out."""

    height = 0.0

    def draw(self, renderer: Any) -> None:
        if self.height:
            low, high = self.get_transform().transform([(0, 0), (0, self.height)])[:, 1]
            self.set_fontsize(max(1.0, (high - low) / renderer.points_to_pixels(1)))
        super().draw(renderer)


def draw(axes: Any, plot: d.Plot, dpi: int, width: float) -> None:
    """`width` is the room in letter heights. Nothing is translucent, since EPS cannot hold that."""
    plot = flatten(plot, pixels=min(1600, 4 * dpi))
    x = limits(plot, "x")
    y = limits(plot, "y")
    axes.set_xscale("log" if plot.x.log else "linear")
    axes.set_yscale(
        "log" if plot.y.log else "linear", **({"nonpositive": "mask"} if plot.y.log else {})
    )
    for layer in plot.layers:
        _draw_layer(axes, layer, x, y)
    if plot.x.epoch:
        ticks = date_ticks(plot.x.epoch, x, max(2, min(8, int(width / 4.6))))
        axes.set_xticks([day for day, _ in ticks], [text for _, text in ticks])
    axes.set(xlim=x, ylim=y)
    axes.set_xlabel(as_mathtext(plot.x.label))
    axes.set_ylabel(as_mathtext(plot.y.label))
    axes.set_aspect("equal" if plot.square else "auto")
    if not plot.y.ticks:
        axes.set_yticks([])
    if not plot.framed:
        axes.set_axis_off()
    rows = 0
    if entries := plot.legend_entries():
        rows = add_legend(axes, entries, width, loc="lower right", bbox_to_anchor=(1, 1))
    if plot.title:
        numbers = axes.yaxis.get_major_formatter()
        numbers.set_locs(axes.get_yticks())
        rows = max(rows, 1 if numbers.get_offset() else 0)  # such as ×10⁷, in the same corner
        size = axes.xaxis.label.get_fontsize()
        axes.set_title(as_mathtext(plot.title), loc="left", y=1.0, pad=4 + rows * size * 1.15)


def _tint(colour: d.Colour, strength: float) -> Array:
    return 1 - strength * (1 - rgb(LIGHT.hex(colour)) / 255)


def _near(values: Array, span: d.Span) -> Array:
    """Far-off values pulled in, since vector formats overflow on them."""
    reach = 1000 * (span[1] - span[0])
    return np.clip(values, span[0] - reach, span[1] + reach)


def _draw_layer(axes: Any, layer: d.Layer, x: d.Span, y: d.Span) -> None:
    if isinstance(layer, d.Marks):
        across = layer.x
        up = layer.y
        if isinstance(layer, d.Line) and layer.ordered:
            across, up = envelope(across, up, x, 20_000)
        across = _near(across, x)
        up = _near(up, y)
        if isinstance(layer, d.Area):
            axes.fill(
                across,
                up,
                color=_tint(layer.colour, 1 if layer.solid else 0.22),
                linewidth=0,
                zorder=0.5,
            )
        else:
            dense = len(across) > _MOST_VECTOR_POINTS and not isinstance(layer, d.Line)
            axes.plot(across, up, rasterized=dense, **_look(layer))
    elif isinstance(layer, d.Bands):
        for low, high in layer.spans:
            axes.axvspan(low, high, color=_tint(layer.colour, 0.16), lw=0, zorder=0)
    elif isinstance(layer, d.Rule):
        rule = axes.axvline if layer.vertical else axes.axhline
        rule(layer.value, color=LIGHT.hex(layer.colour), linewidth=0.6, linestyle=":", zorder=1.5)
    elif isinstance(layer, d.Image | d.Shading):
        is_solid = isinstance(layer, d.Shading)
        axes.imshow(
            LIGHT.pixels(layer),
            origin="lower",
            extent=(*layer.x, *layer.y),
            interpolation="antialiased" if is_solid else "nearest",
            zorder=3 if is_solid else 0,
        )
        if isinstance(layer, d.Image) and not layer.classes:
            scale = ScalarMappable(
                Normalize(*colour_limits(layer)), ListedColormap(colour_scale(layer) / 255)
            )
            axes.figure.colorbar(scale, ax=axes, label=as_mathtext(layer.label), pad=0.02)
    elif isinstance(layer, d.Caption):
        text = _ScaledText(
            layer.x,
            layer.y,
            as_mathtext(layer.text),
            ha=_side(layer.away[0], "right", "left"),
            va=_side(layer.away[1], "top", "bottom"),
            fontsize="x-small" if layer.small else "medium",
            zorder=5,
        )
        text.height = layer.height
        text.set_clip_on(False)
        text.set_in_layout(not layer.height)
        axes.add_artist(text)


def _side(away: float, negative: str, positive: str) -> str:
    return "center" if abs(away) < _SIDEWAYS else negative if away < 0 else positive


def _look(layer: d.Marks) -> dict[str, Any]:
    colour = LIGHT.hex(layer.colour)
    if isinstance(layer, d.Line):
        busy = (
            layer.ordered and np.count_nonzero(np.diff(np.diff(layer.y[:5000]) > 0)) > _BUSY_TURNS
        )
        width = 0.45 if layer.thin or busy else 1.1
        style = (0, layer.dashes) if layer.dashes else "-"
        return {"color": colour, "linewidth": width, "linestyle": style}
    look = {"color": colour, "linestyle": "none", "marker": "o", "markeredgewidth": 0}
    if isinstance(layer, d.Points):
        face = colour if layer.filled else "white"
        edge = 1.0 if layer.marker == "x" or not layer.filled else 0
        look |= {"marker": layer.marker, "markerfacecolor": face, "markeredgewidth": edge}
        return look | {"markersize": layer.size * 0.7, "zorder": 4}
    assert isinstance(layer, d.Cloud)
    return look | {"markersize": {1: 0.4, 2: 0.9, 3: 1.5}.get(layer.size, 3.0)}


def add_legend(owner: Any, entries: list[d.LegendEntry], width: float, **where: Any) -> int:
    """A legend outside the axes, where it hides nothing, read row by row. Returns its rows."""
    entries = entries[: d.LEGEND_ENTRIES]
    has_dashes = any(isinstance(layer, d.Line) and layer.pattern for _, _, layer in entries)
    sample = 2.8 if has_dashes else 1.4
    widest = max(len(plain(label)) for label, _, _ in entries)
    most = max(1, int(0.9 * width / (0.9 + 0.85 * sample + 0.4 * widest)))
    rows = -(-len(entries) // most)
    columns = -(-len(entries) // rows)
    by_column = [entry for i in range(columns) for entry in entries[i::columns]]
    texts = [as_mathtext(label) for label, _, _ in by_column]
    legend = owner.legend(
        [_sample(colour, layer) for _, colour, layer in by_column],
        [" " + text if text.startswith("_") else text for text in texts],
        ncols=columns,
        handlelength=sample,
        **where,
    )
    legend.set_in_layout(True)
    return rows


def _sample(colour: d.Colour, layer: d.Layer) -> Any:
    if isinstance(layer, d.Line):
        return Line2D([], [], **_look(layer) | {"linewidth": 1.1})
    if isinstance(layer, d.Points | d.Cloud):
        return Line2D([], [], **_look(layer) | {"markersize": 4})
    is_pale = isinstance(layer, d.Bands) or (isinstance(layer, d.Area) and not layer.solid)
    return Patch(color=_tint(colour, 0.22 if is_pale else 1), linewidth=0)  # type: ignore[arg-type]
