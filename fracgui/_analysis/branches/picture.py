"""The branch diagram as a plot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array, Span, stretches
from fracgui._dynamics.continuation.branch import Branch
from fracgui._dynamics.continuation.crossings import FLIP, HOPF, NEIMARK_SACKER
from fracgui._dynamics.continuation.tracing import BRANCH, FOLD, is_upright
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNDECIDED, UNSTABLE
from fracgui._labels import Label
from fracgui._plots.description import Axis, Layer, Line, Plot, Points
from fracgui._plots.geometry import padded

_NONE = np.zeros(0)
_LINES = {
    STABLE: Line(_NONE, _NONE, colour=0, label=("stable",)),
    UNSTABLE: Line(_NONE, _NONE, colour=1, label=("unstable",), dashed=True),
    MARGINAL: Line(_NONE, _NONE, colour=2, label=("marginal",), pattern=3),
    UNDECIDED: Line(_NONE, _NONE, colour="ink", label=("stability not covered",), pattern=2),
}
MARKERS = {
    FOLD: Points(_NONE, _NONE, colour="ink", label=("fold",)),
    BRANCH: Points(_NONE, _NONE, colour="ink", label=("branch point",), marker="s", filled=False),
    HOPF: Points(_NONE, _NONE, colour="ink", label=("Hopf",), marker="s"),
    FLIP: Points(_NONE, _NONE, colour="ink", label=("flip",), marker="x"),
    NEIMARK_SACKER: Points(_NONE, _NONE, colour="ink", label=("Neimark–Sacker",), marker="s"),
}


def diagram(
    branches: Sequence[Branch], x: Sequence[Array], y: Sequence[Array], across: Axis, name: Label
) -> Plot:
    """`x` and `y` have the place of each row of each branch."""
    pieces: dict[tuple[bool, int], list[Array]] = {}
    for branch, *place in zip(branches, x, y, strict=True):
        rows = np.array(place)
        are_negative = branch.are_negative[:-1] | branch.are_negative[1:]
        verdicts = branch.stretch_verdicts()
        styles = np.where(are_negative, -1 - verdicts, verdicts)
        for first, last in stretches(styles) if len(styles) else ():
            key = (bool(are_negative[first]), int(verdicts[first]))
            pieces.setdefault(key, []).extend([rows[:, first : last + 2], np.full((2, 1), np.nan)])
    layers: list[Layer] = [_line(*key, np.hstack(pieces[key])) for key in sorted(pieces)]
    if not branches:
        return Plot(across, Axis(name), ())
    every_x = np.concatenate(x)
    every_y = np.concatenate(y)
    kinds = np.concatenate([branch.kinds for branch in branches])
    are_negative = np.concatenate([branch.are_negative for branch in branches])
    for kind, marker in MARKERS.items():
        greyed = replace(marker, colour="muted", size=5)
        for style, rows in ((greyed, are_negative), (marker, ~are_negative)):
            if (chosen := rows & (kinds == kind)).any():
                layers.append(replace(style, x=every_x[chosen], y=every_y[chosen]))
    return Plot(across, Axis(name, limits=_limits(branches, y)), tuple(layers))


def _line(is_negative: bool, verdict: int, rows: Array) -> Line:
    line = replace(_LINES[verdict], x=rows[0], y=rows[1])
    if is_negative:
        return replace(line, colour="muted", label=(*line.label, ", negative"), thin=True)
    return line


def _limits(branches: Sequence[Branch], y: Sequence[Array]) -> Span | None:
    """Negative parts get as much room as the others at most, unless nothing else varies."""
    whole = drawn_range(branches, y)
    pairs = zip(branches, y, strict=True)
    main = drawn_range(branches, [np.where(one.are_negative, np.nan, own) for one, own in pairs])
    if not whole or not main or main[0] == main[1]:
        return whole and padded(*whole)
    room = main[1] - main[0]
    low = np.clip(whole[0], main[0] - room, main[0])
    high = np.clip(whole[1], main[1], main[1] + room)
    return padded(float(low), float(high))


def drawn_range(branches: Sequence[Branch], values: Sequence[Array]) -> Span | None:
    """Without what a branch does over a sliver of the axis on its way to infinity."""
    ends: list[float] = []
    for branch, own in zip(branches, values, strict=True):
        is_finite = np.isfinite(own)
        widths = np.abs(np.diff(branch.u[:, -1], append=branch.u[-1, -1]))[is_finite]
        if is_finite.any() and not (len(own) > 1 and is_upright(branch.curve, branch.u)):
            ends += _without_poles(own[is_finite], widths, branch.kinds[is_finite] != "")
    return (min(ends), max(ends)) if ends else None


def _without_poles(y: Array, widths: Array, is_special: Array) -> Span:
    order = np.argsort(y)
    covered = np.cumsum(widths[order])
    inner = y[order][np.searchsorted(covered, np.array([0.03, 0.97]) * covered[-1])]
    needed = np.append(inner, y[is_special])
    low = float(needed.min())
    high = float(needed.max())
    reach = 5 * (high - low) or np.inf
    return (
        float(y.min()) if y.min() >= low - reach else low - 0.2 * (high - low),
        float(y.max()) if y.max() <= high + reach else high + 0.2 * (high - low),
    )
