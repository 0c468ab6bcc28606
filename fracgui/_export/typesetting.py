"""Formulas as pixels, and the lock around matplotlib, which is not safe across threads."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._folders import cache_folder

if getattr(sys, "frozen", False):  # or the built app would list the system's fonts at every start
    os.environ["MPLCONFIGDIR"] = str(cache_folder() / "matplotlib")

_MATPLOTLIB = threading.RLock()
_LONGEST_FORMULA = 1500
_MOST_PIXELS = 6000  # along a side: more than a screen shows


class Typeset(NamedTuple):
    """Coverage as [row, column] bytes. The lowest `depth` rows lie below the baseline."""

    alpha: Array
    depth: int


@contextmanager
def matplotlib_with(settings: dict[str, Any]) -> Iterator[None]:
    """matplotlib with its defaults and `settings`, whatever the user's own configuration."""
    with _MATPLOTLIB, warnings.catch_warnings():
        import matplotlib

        warnings.simplefilter("ignore", UserWarning)  # glyphs that a font lacks
        defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
        with matplotlib.rc_context(defaults | settings):  # type: ignore[arg-type]
            yield


@lru_cache(maxsize=1024)
def typeset(latex: str, pixels: int) -> Typeset | None:
    """A formula in type `pixels` high, or None if it is too long or not understood."""
    if len(latex) > _LONGEST_FORMULA or not latex.strip():
        return None
    with matplotlib_with({"mathtext.fontset": "stix"}):
        from matplotlib.font_manager import FontProperties
        from matplotlib.mathtext import MathTextParser

        parser = MathTextParser("path")
        font = FontProperties(size=pixels)
        text = "$" + latex.replace(r"\frac", r"\dfrac") + "$"
        try:
            width, height, depth, *_ = parser.parse(text, 72, font)
        except (ValueError, RecursionError):
            return None
        if max(width, height) > _MOST_PIXELS:
            return None
        return _rasterise(text, font, int(width) + 4, int(height) + 4, int(depth) + 2)


def _rasterise(text: str, font: Any, width: int, height: int, depth: int) -> Typeset:
    from matplotlib.backends.backend_agg import RendererAgg

    renderer = RendererAgg(width, height, 72)
    renderer.draw_text(renderer.new_gc(), 1, height - depth, text, font, 0, ismath=True)
    return Typeset(np.asarray(renderer.buffer_rgba())[:, :, 3].copy(), depth)
