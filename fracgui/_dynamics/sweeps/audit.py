"""Checking the step of a sweep: some of its points, run again with half the step."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fracgui._arrays import Array, Span, stretches
from fracgui._dynamics.grid import Grid, values_in
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.runs.step_error import NOTICEABLE, first_swings, largest_gap, reference
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._dynamics.sweeps.measuring import Measured, Outline, outline
from fracgui._dynamics.sweeps.verdicts import verdicts
from fracgui._model.codegen import LANES
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_EVEN_SAMPLES = 8
_MOST_STRETCHES = 16
_NOTICEABLE_CHANGE = 0.7 * NOTICEABLE  # half the step takes away only so much of the error
_SHIFT = 0.0025  # of an axis; to be right that little further along is to be right
_EARLY_STEPS = 5000


def sample_points(measurement: Measurement, grid: Grid, found: Measured) -> Array:
    """Points spread over the grid, more where there is chaos, and one in each stretch of it."""
    if grid.size <= 2 * _EVEN_SAMPLES:
        return np.arange(grid.size)
    kinds = verdicts(measurement, found.columns)
    chosen = [grid.lattice(_EVEN_SAMPLES if len(grid.axes) == 1 else 3)]
    for kind, count in (("chaotic", _EVEN_SAMPLES), ("diverged", 2)):
        points = np.flatnonzero(kinds == kind)
        chosen.append(points[_spread(len(points), count)])
    spans = [(a, b) for a, b in stretches(kinds) if kinds[a] == "chaotic"]
    unseen = [(a + b) // 2 for a, b in spans if not ((a <= chosen[1]) & (chosen[1] <= b)).any()]
    chosen.append(np.array(unseen, int)[_spread(len(unseen), _MOST_STRETCHES)])
    return np.unique(np.concatenate(chosen))


def audit_chunks(
    measurement: Measurement, found: Measured, changes: dict[str, Array], spans: Mapping[str, Span]
) -> list["partial[Array]"]:
    """Each chunk says which of its runs, among those with `changes`, are doubtful.

    `spans` are the ranges of the quantities along which a feature may move a little.
    """
    levels = {}
    for name in {"level", "final"} & found.columns.keys():
        sizes = np.abs(np.nan_to_num(found.columns[name][~found.columns["diverged"]]))
        levels[name] = float(np.percentile(sizes, 90)) if len(sizes) else 0.0
    runs = max(map(len, changes.values()), default=1)
    blocks = (
        {name: values[first : first + LANES] for name, values in changes.items()}
        for first in range(0, runs, LANES)
    )
    return [partial(_audit, measurement, block, spans, levels) for block in blocks]


def doubtful_points(
    measurement: Measurement, grid: Grid, found: Measured, samples: Array, bad: Array
) -> Array:
    """Every point takes the verdict of the nearest sample, preferring one of its own kind."""
    kinds = verdicts(measurement, found.columns)
    places = np.unravel_index(np.arange(grid.size), grid.shape) if grid.axes else ()
    nearest = np.full(grid.size, np.inf)
    doubtful = np.zeros(grid.size, bool)
    for sample, is_bad in zip(samples, bad, strict=True):
        distance = np.where(kinds == kinds[sample], 0.0, len(grid.axes) + 1.0)
        for place, count in zip(places, grid.shape, strict=True):
            distance += ((place - place[sample]) / count) ** 2
        doubtful[distance < nearest] = is_bad
        nearest = np.minimum(nearest, distance)
    return doubtful


def _spread(length: int, count: int) -> Array:
    """The middles of `count` equal parts."""
    count = min(count, length)
    return ((np.arange(count) + 0.5) * length / max(count, 1)).astype(int)


def _audit(
    measurement: Measurement,
    changes: dict[str, Array],
    spans: Mapping[str, Span],
    levels: Mapping[str, float],
    watch: Watch,
) -> Array:
    system = measurement.system
    finer = replace(measurement, system=system.with_solver(step=system.step / 2, end=system.end))
    rough = outline(measurement, changes, silent(watch, 0.1))
    bad = ~_agree(measurement, rough, outline(finer, changes, watch), levels)
    for name, (low, high) in spans.items():
        for shift in (_SHIFT, -_SHIFT):
            if not bad.any():
                break
            moved = np.clip(changes[name] + shift * (high - low), low, high)
            nearby = outline(finer, changes | {name: moved}, silent(watch, 0.9))
            bad &= ~_agree(measurement, rough, nearby, levels)
    for run in np.flatnonzero((rough.exponents > measurement.threshold) & ~bad).tolist():
        bad[run] = _starts_wrongly(system.with_values(values_in(changes, run)), silent(watch, 0.9))
    return bad


@np.errstate(invalid="ignore")  # diverged runs
def _agree(
    measurement: Measurement, rough: Outline, fine: Outline, levels: Mapping[str, float]
) -> Array:
    """In their fate, in being chaotic, and in the values that the variable takes."""
    lesser = np.minimum(rough.exponents, fine.exponents)
    greater = np.maximum(rough.exponents, fine.exponents)
    chaos_differs = (greater > measurement.threshold) & (
        lesser < np.minimum(greater / 4, measurement.threshold)
    )
    size = np.maximum(
        np.abs(fine.values).max(axis=1), np.maximum(levels["level"], 1e-3 * fine.peaks)
    )
    # The extremes of a stretch of chaos are themselves a matter of chance.
    share = np.where(greater > measurement.threshold / 2, 0.25, _NOTICEABLE_CHANGE)
    values_differ = np.abs(rough.values - fine.values).max(axis=1) > share * size
    for name, values in fine.moments.items():
        if name == "final":
            allowed = share * np.maximum(np.abs(values), np.maximum(levels[name], 1e-3 * size))
        else:
            allowed = share * (values - measurement.system.start)
            allowed = np.maximum(allowed, 1e-3 * measurement.system.duration)
        is_regular = greater <= measurement.threshold / 2
        values_differ |= is_regular & (np.abs(rough.moments[name] - values) > allowed)
    return (rough.diverged == fine.diverged) & ~chaos_differs & ~values_differ


def _starts_wrongly(system: System, watch: Watch) -> bool:
    """Whether the first swings are off, which chaos cannot excuse."""
    end = system.start + min(system.steps, _EARLY_STEPS) * system.step
    method = "pece" if system.is_hybrid else system.solver.method
    run = simulate(system.with_solver(method=method, end=end), watch)
    exact = reference(run.system, run.t, watch)
    return largest_gap(run.x, exact.x, first_swings(exact.x)).share > NOTICEABLE
