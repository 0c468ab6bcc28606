"""The store of delayed states: filling it with the history, and making room in it."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fracgui._arrays import Array
from fracgui._solvers.adaptive.delays import BREAK, COUNTS, PIECE, Delays
from fracgui._solvers.adaptive.polynomials import NODES, STAGES, TO_SERIES
from fracgui._solvers.adaptive.programs import history_magnitudes
from fracgui._solvers.rounding import EPSILON, SMALLEST
from fracgui._solvers.system import System

_POINTS = np.append(0, NODES)
_FIRST_PIECES = 512
_MOST_PIECES = 200_000
_SMOOTH = 5  # the power of the time since a break, above which steps need not end on it
_MOST_ECHOES = 300  # of one break, if there is no local term
_NARROW_PIECE = 1e-7  # of the history: only a jump or a kink makes pieces so short
_TIME_MARGIN = 4  # times `closeness`: safely beyond the rounding of a time


def new_delays(system: System, lags: Array, end: float, lowest_order: float) -> tuple[Delays, bool]:
    """The store at the start, for lags[phase, delay], and whether the history was resolved."""
    states = np.array([delay.state for delay in system.model.delays])
    closeness = 8 * EPSILON * max(abs(system.start), abs(end))

    def history(t: Array) -> tuple[Array, Array]:
        parameters = np.array(system.parameters)
        values = system.history_at(t, parameters, np.array(system.initial))[:, states]
        if not any(system.history):
            return values, np.zeros_like(values)
        magnitudes = history_magnitudes(system.model, system.history)
        return values, magnitudes(np.empty((len(t), 0)), parameters, t)

    span = max(float(lags.max()), 1e6 * closeness)
    edges = np.linspace(-span, 0, _FIRST_PIECES + 1 if any(system.history) else 2) + system.start
    windows = np.unique(lags)[:, None] * -1 + (system.start, end)
    starts, lengths, series, is_jump = _approximate(history, edges, windows, closeness / 8)
    pieces = np.zeros(len(starts), PIECE)
    pieces["origin"] = starts
    pieces["length"] = lengths
    firsts = _breaks(np.where(is_jump, 0.0, lengths), _NARROW_PIECE * span)
    breaks = np.zeros(len(firsts), BREAK)
    breaks["time"] = starts[firsts]
    breaks["piece"] = firsts
    heights = np.abs(series[firsts, :, 0]) + np.abs(series[firsts - 1, :, 0])
    generations = _generations(max(len(np.unique(row)) for row in lags), lowest_order)
    delays = _store(states, closeness, generations, (pieces, series), (breaks, heights))
    return with_room(delays, -math.inf), len(pieces) < _MOST_PIECES


@cache
def no_delays() -> Delays:
    pieces = (np.zeros(0, PIECE), np.zeros((0, 0, STAGES + 1)))
    return _store(np.zeros(0, np.int64), 0.0, 0, pieces, (np.zeros(0, BREAK), np.zeros((0, 0))))


def _store(
    states: Array,
    closeness: float,
    generations: int,
    pieces: tuple[Array, Array],
    breaks: tuple[Array, Array],
) -> Delays:
    """The pieces come with their series, and the breaks with their heights."""
    count = len(states)
    return Delays(
        is_used=count > 0,
        states=states,
        lags=np.zeros(count),
        closeness=closeness,
        generations=generations,
        counts=np.array([(len(pieces[0]), len(breaks[0]))], COUNTS),
        pieces=pieces[0],
        series=pieces[1],
        breaks=breaks[0],
        heights=breaks[1],
        upcoming=np.zeros(count, np.int64),
        arriving=np.zeros(count),
        known=np.zeros((count, STAGES)),
        shares=np.zeros((count, STAGES, STAGES)),
        is_implicit=np.zeros(count, np.bool_),
        basis=np.empty(STAGES + 1),
    )


def set_lags(delays: Delays, lags: Array) -> None:
    """A lag that is lost in the rounding of the time is zero."""
    delays.lags[:] = np.where(lags > _TIME_MARGIN * delays.closeness, lags, 0.0)
    delays.upcoming[:] = 0


def with_room(delays: Delays, oldest: float) -> Delays:
    """The same store, half empty, without what came before the time `oldest`."""
    oldest -= _TIME_MARGIN * delays.closeness
    counts = delays.counts[0]
    pieces = delays.pieces[: counts["pieces"]]
    breaks = delays.breaks[: counts["breaks"]]
    first_piece = max(0, int(np.count_nonzero(pieces["origin"] + pieces["elapsed"] < oldest)) - 1)
    first_break = max(0, int(np.count_nonzero(breaks["time"] < oldest)) - 1)
    kept_breaks = _padded(breaks[first_break:])
    kept_breaks["piece"] = np.maximum(kept_breaks["piece"] - first_piece, 0)
    return delays._replace(
        counts=np.array([(len(pieces) - first_piece, len(breaks) - first_break)], COUNTS),
        pieces=_padded(pieces[first_piece:]),
        series=_padded(delays.series[first_piece : len(pieces)]),
        breaks=kept_breaks,
        heights=_padded(delays.heights[first_break : len(breaks)]),
        upcoming=np.maximum(delays.upcoming - first_break, 0),
    )


def _padded(rows: Array) -> Array:
    padded = np.zeros((2 * len(rows) + 512, *rows.shape[1:]), rows.dtype)
    padded[: len(rows)] = rows
    return padded


def _generations(lags: int, order: float) -> int:
    """Each echo is smoother by the order. Many lags have too many echoes to keep them all."""
    order = max(order, 0.05)
    generations = math.ceil(_SMOOTH / order)
    while generations * order > 1 + order and math.comb(generations + lags, lags) > _MOST_ECHOES:
        generations -= 1
    return generations


def _approximate(
    function: Callable[[Array], tuple[Array, Array]], edges: Array, windows: Array, narrowest: float
) -> tuple[Array, Array, Array, Array]:
    """Halve the pieces that reach into `windows` until a polynomial fits each, to rounding.

    The function gives values[time, delay], and the size of what cancels in each.
    Returns their starts, lengths and series, and which are too narrow to halve, and hold a jump.
    """
    lows = edges[:-1]
    highs = edges[1:]
    found = []
    total = 0
    peaks = None
    while len(lows):
        lengths = highs - lows
        t = lows[:, None] + lengths[:, None] * _POINTS
        t[:, -1] = highs
        values, cancelling = (
            each.reshape(*t.shape, -1).transpose(0, 2, 1) for each in function(t.ravel())
        )
        is_finite = np.isfinite(values)
        values = np.where(is_finite, values, 0.0)
        sizes = np.abs(values).max(axis=2)
        if peaks is None:
            peaks = np.median(sizes, axis=0)
        series = (values[..., 1:] - values[..., :1]) @ TO_SERIES.T
        slopes = np.median(np.abs(np.diff(values)) / np.diff(_POINTS), axis=2) / lengths[:, None]
        noise = 1e-13 * sizes + 1e-14 * peaks + 16 * EPSILON * np.abs(t[:, :1]) * slopes
        noise += 16 * EPSILON * np.median(np.nan_to_num(cancelling, posinf=0), axis=2) + SMALLEST
        is_rough = (np.abs(series[..., -2:]).sum(axis=2) > noise).any(axis=1)
        is_rough |= np.any(is_finite.any(axis=2) & ~is_finite.all(axis=2), axis=1)
        is_rough &= ((lows[:, None] < windows[:, 1]) & (highs[:, None] > windows[:, 0])).any(axis=1)
        is_jump = is_rough & (lengths <= 2 * np.maximum(narrowest, EPSILON * np.abs(lows)))
        series[is_jump] = 0.0
        series[..., 0] += values[..., 0]
        series[~is_finite.any(axis=2)] = np.nan
        halve = is_rough & ~is_jump & (total + len(lows) < _MOST_PIECES)
        found.append([part[~halve] for part in (lows, lengths, series, is_jump)])
        total += int(np.count_nonzero(~halve))
        middles = (lows + highs)[halve] / 2
        lows = np.concatenate([lows[halve], middles])
        highs = np.concatenate([middles, highs[halve]])
    starts, lengths, series, is_jump = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts)
    return starts[order], lengths[order], series[order], is_jump[order]


def _breaks(lengths: Array, narrow: float) -> Array:
    """Pieces shrink towards a jump or a kink. Returns the one after the narrowest of each run."""
    indices = np.flatnonzero(lengths < narrow)
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    firsts = np.array([run[lengths[run].argmin()] + 1 for run in runs if len(run)], np.int64)
    return firsts[firsts < len(lengths)]
