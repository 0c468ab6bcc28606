"""Colours. The palettes are Okabe and Ito's and Paul Tol's, safe for colour-blind readers."""

from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._plots.description import Colour, Image, Shading

_SEQUENTIAL = "#00224e #213b6e #4c556c #6c6e72 #8e8978 #b1a570 #d9c55c #fee838".split()
_DIVERGING = "#2166ac #4393c3 #92c5de #f4f4f4 #f4a582 #d6604d #b2182b".split()


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    muted: str
    faint: str
    danger: str
    series: tuple[str, ...]

    def hex(self, colour: Colour) -> str:
        if isinstance(colour, int):
            return self.series[colour % len(self.series)]
        return str(getattr(self, colour))

    def pixels(self, layer: Image | Shading) -> Array:
        """A layer as RGBA bytes, [y, x, 4]."""
        values = layer.light if isinstance(layer, Shading) else layer.values
        if isinstance(layer, Shading):
            base = rgb(self.hex(layer.colour))
            table = _ramp(np.array([base * 0.25, base, base + (255 - base) * 0.6]))
            index = values * 255
        elif layer.classes:
            table = np.array([rgb(self.hex(colour)) for _, colour in layer.classes])
            index = values
        else:
            low, high = colour_limits(layer)
            table = colour_scale(layer)
            index = (values - low) / (high - low) * 255
        missing = ~np.isfinite(index)
        index = np.where(missing, len(table), np.clip(index, 0, len(table) - 1)).astype(np.intp)
        opaque = np.column_stack([table, np.full(len(table), 255)])
        return np.vstack([opaque, np.zeros(4)]).astype(np.uint8).take(index, axis=0)


LIGHT = Theme(
    paper="#ffffff",
    ink="#1d232a",
    muted="#6b7580",
    faint="#dde1e6",
    danger="#b2182b",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933"),
)
DARK = Theme(
    paper="#1b1f24",
    ink="#e6e9ed",
    muted="#98a2ad",
    faint="#39414b",
    danger="#ff8a80",
    series=("#56b4e9", "#f08a3c", "#2fc79b", "#e09ac2", "#f0e442", "#3f8fd0", "#a99cf0", "#bbcc33"),
)


def rgb(code: str) -> Array:
    return np.array(list(bytes.fromhex(code[1:])), dtype=float)


def colour_scale(image: Image) -> Array:
    """256 colours from the lower colour limit to the upper."""
    return _ramp(np.array([rgb(code) for code in (_DIVERGING if image.centred else _SEQUENTIAL)]))


def colour_limits(image: Image) -> tuple[float, float]:
    finite = image.values[np.isfinite(image.values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if image.centred:  # the positive side matters; deep negative values would wash it out
        reach = max(high, min(-low, 0.1)) or 1.0
        return -reach, reach
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def _ramp(stops: Array) -> Array:
    places = np.linspace(0, len(stops) - 1, 256)
    return np.column_stack([np.interp(places, np.arange(len(stops)), part) for part in stops.T])
