"""Checking a sweep's numbers at some of its points.

Every run is compared with one at half the step, in what can converge even under chaos. The numbers
that are read off a run are then compared with the adaptive method's, each to its own size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from msgspec import structs

from fracgui._arrays import Array, Span, stretches
from fracgui._dynamics.grid import Grid, values_in
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.runs.step_error import NOTICEABLE, first_swings, largest_gap, reference
from fracgui._dynamics.sweeps.measurement import Measure, Measurement
from fracgui._dynamics.sweeps.measuring import Measured
from fracgui._dynamics.sweeps.passes import Pass
from fracgui._dynamics.sweeps.verdicts import verdicts
from fracgui._dynamics.tolerances import SAME, UNDERFLOW
from fracgui._model.codegen import LANES
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

Columns = dict[str, Array]

_EVEN_SAMPLES = 8
_MOST_STRETCHES = 16
_NOTICEABLE_CHANGE = 0.7 * NOTICEABLE  # half the step takes away only so much of the error
_SHIFT = 0.0025  # of an axis; to be right that little further along is to be right
_EARLY_STEPS = 5000
_CHOSEN_SHARE = 0.2 * NOTICEABLE  # leaves room for the points between those that are checked
_FINE_TOLERANCE = 1e-9
_ROUGH_TOLERANCE = 1e-6  # what parts it from the fine one bounds the adaptive method's own error
_FADING = 0.65  # an exponent that falls to this share at two halvings is the step's own error
_HOPELESS_GROWTH = 25  # e-folds of a small change, after which no tolerance holds a run


@dataclass(frozen=True, eq=False)
class Audit:
    """By run. `exact` has the adaptive method's readings and trace, or NaN where it has none.

    It also has a regular run's exponents at half the step. Where a run ends may be chance.
    """

    bad: Array
    is_chance: Array
    exact: dict[str, Array]

    @classmethod
    def joined(cls, parts: Sequence["Audit"]) -> "Audit":
        return cls(
            np.concatenate([part.bad for part in parts]),
            np.concatenate([part.is_chance for part in parts]),
            {name: np.concatenate([part.exact[name] for part in parts]) for name in parts[0].exact},
        )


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
    for name in (*measurement.readings, *exponent_names(measurement)):
        sizes = np.abs(found.columns[name])
        if np.isfinite(sizes).any():  # errors are worst, as a share, at the ends of the range
            chosen.append(np.array([np.nanargmin(sizes), np.nanargmax(sizes)]))
    return np.unique(np.concatenate(chosen))


def audit_chunks(
    measurement: Measurement, found: Measured, changes: dict[str, Array], spans: Mapping[str, Span]
) -> list["partial[Audit]"]:
    """Each chunk says which of its runs, among those with `changes`, are doubtful.

    `spans` are the ranges of the quantities along which a feature may move a little.
    """
    sizes = np.abs(np.nan_to_num(found.columns["level"][~found.columns["diverged"]]))
    level = float(np.percentile(sizes, 90)) if len(sizes) else 0.0
    runs = max(map(len, changes.values()), default=1)
    blocks = (
        {name: values[first : first + LANES] for name, values in changes.items()}
        for first in range(0, runs, LANES)
    )
    return [partial(_audit, measurement, block, spans, level) for block in blocks]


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
    level: float,
    watch: Watch,
) -> Audit:
    system = measurement.system
    if system.is_adaptive:
        runs = max(map(len, changes.values()), default=1)
        nothing = np.zeros(runs, bool)
        exact = _exact(measurement, changes, ~nothing, _FINE_TOLERANCE, watch)
        return Audit(nothing, nothing, exact)
    finer = _halved(measurement)
    rough = _outline(measurement, changes, silent(watch, 0.1))
    fine = _outline(finer, changes, watch)
    bad = ~_agree(measurement, rough, fine, level)
    watch = silent(watch, 0.9)
    for name, (low, high) in spans.items():
        for shift in (_SHIFT, -_SHIFT):
            if not bad.any():
                break
            moved = np.clip(changes[name] + shift * (high - low), low, high)
            bad &= ~_agree(
                measurement, rough, _outline(finer, changes | {name: moved}, watch), level
            )
    is_chaotic = rough["stretching"] > measurement.threshold
    fades = is_chaotic & ~bad & (fine["stretching"] < _FADING * rough["stretching"])
    if measurement.tangents and fades.any():
        finest = _outline(_halved(finer), changes, watch)
        bad |= fades & (finest["stretching"] < _FADING * fine["stretching"])
    for run in np.flatnonzero(is_chaotic & ~bad).tolist():
        bad[run] = _starts_wrongly(system.with_values(values_in(changes, run)), watch)
    for run in np.flatnonzero(rough["diverged"] & ~bad).tolist():
        bad[run] = _goes_on(system.with_values(values_in(changes, run)), watch)
    audit = _compared_with_adaptive(measurement, changes, rough, bad, watch)
    for name in exponent_names(measurement):
        audit.exact[name] = np.where(_is_regular(measurement, rough), fine[name], np.nan)
    return audit


def _is_regular(measurement: Measurement, outline: Columns) -> Array:
    return outline["stretching"] <= measurement.threshold / 2


def _halved(measurement: Measurement) -> Measurement:
    system = measurement.system
    return replace(measurement, system=system.with_solver(step=system.step / 2, end=system.end))


@np.errstate(invalid="ignore")
def _compared_with_adaptive(
    measurement: Measurement, changes: dict[str, Array], rough: Columns, bad: Array, watch: Watch
) -> Audit:
    """A new wave stretches a tangent as chaos does. Only chaos parts two accurate runs."""
    is_regular = _is_regular(measurement, rough)
    is_chance = rough["stretching"] * measurement.system.duration > _HOPELESS_GROWTH
    exact = _exact(measurement, changes, ~is_chance & ~rough["diverged"], _FINE_TOLERANCE, watch)
    if (are_off := _are_off(measurement, rough, exact, exact)).any():
        other = _exact(measurement, changes, are_off, _ROUGH_TOLERANCE, watch)
        have_parted = np.abs(other["final"] - exact["final"]) > NOTICEABLE * np.abs(exact["final"])
        is_chance |= have_parted & (~is_regular | rough["withheld"])
        for values in exact.values():
            values[is_chance] = np.nan
        bad = bad | (are_off & _are_off(measurement, rough, exact, other))
    return Audit(bad, is_chance, exact)


def _outline(measurement: Measurement, changes: dict[str, Array], watch: Watch) -> Columns:
    """What runs are compared by. `stretching` is the exponent, unless the motion only passes."""
    options = structs.replace(
        measurement.options, lyapunov_method="memory", interval=0, samples=20_000
    )
    spectrum: tuple[Measure, ...] = ("spectrum",) if exponent_names(measurement)[1:] else ()
    measures: tuple[Measure, ...] = ("lyapunov", "mean", *spectrum, *measurement.readings)
    plain = replace(measurement, measures=measures, options=options, keep=0, traced=0)
    columns = _with_sure_peaks(Pass(plain, changes, watch).run(np.empty(0)).columns)
    is_idle = columns["passing"] | columns["still"]
    return columns | {"stretching": np.where(is_idle, 0.0, columns["stretching"])}


def _with_sure_peaks(columns: Columns) -> Columns:
    if "peak recurs" in columns:  # among equal peaks the time of the highest is a matter of chance
        columns["peak_time"][columns["peak recurs"] | columns["peak is last"]] = np.nan
    return columns


def _exact(
    measurement: Measurement,
    changes: dict[str, Array],
    wanted: Array,
    tolerance: float,
    watch: Watch,
) -> Columns:
    """The readings of the `wanted` runs by the adaptive method. Infinite where that diverges."""
    names: tuple[Measure, ...] = (*measurement.readings, "final") if measurement.readings else ()
    exact: Columns = {name: np.full(len(wanted), np.nan) for name in names}
    if measurement.traced:
        exact["trace"] = np.full((len(wanted), len(measurement.traced_steps)), np.nan)
    if exact and wanted.any():
        options = structs.replace(measurement.options, samples=20_000)
        own = replace(measurement, measures=names, options=options, keep=0)
        some = {name: values[wanted] for name, values in changes.items()}
        columns = Pass(own.by_adaptive(tolerance), some, watch).run(np.empty(0)).columns
        for name, values in _with_sure_peaks(columns).items():
            if name in exact:
                values[columns["diverged"] & ~columns["given up"]] = np.inf
                exact[name][wanted] = values
    return exact


@np.errstate(invalid="ignore")
def _are_off(measurement: Measurement, rough: Columns, exact: Columns, other: Columns) -> Array:
    """`other` is by the adaptive method too, at another tolerance.

    A step that the project names is not blamed for a value that is zero to nine digits.
    """
    share = _CHOSEN_SHARE if measurement.is_chosen else NOTICEABLE
    are_off = np.zeros(len(rough["diverged"]), bool)
    for name in measurement.readings:
        allowed = share * np.abs(exact[name]) + UNDERFLOW
        if name == "peak_time":
            allowed = _allowed_shift(measurement.system, exact[name], share)
        elif not measurement.is_chosen:
            allowed += SAME * rough["peak"]
        allowed += np.nan_to_num(np.abs(other[name] - exact[name]), posinf=0.0)
        are_off |= (np.abs(rough[name] - exact[name]) > allowed) | np.isinf(exact[name])
    return are_off


@np.errstate(invalid="ignore")
def are_confirmed(measurement: Measurement, name: str, reported: Array, audit: Audit) -> Array:
    """Whether the very numbers that are shown lie close to the audit's."""
    exact = audit.exact[name]
    allowed = NOTICEABLE * np.abs(exact) + UNDERFLOW
    if name == "peak_time":
        allowed = _allowed_shift(measurement.system, exact, NOTICEABLE)
    elif "lyapunov" in name:
        allowed += measurement.threshold
    return np.abs(reported - exact) <= allowed


def _allowed_shift(system: System, times: Array, share: Array | float) -> Array:
    return np.maximum(share * (times - system.start), 1e-3 * system.duration)


def exponent_names(measurement: Measurement) -> list[str]:
    """Those that are reported, and that a finer step should give again."""
    return [] if measurement.restarts else [n for n in measurement.columns() if "lyapunov" in n]


@np.errstate(invalid="ignore")  # diverged runs
def _agree(measurement: Measurement, rough: Columns, fine: Columns, level: float) -> Array:
    """In their fate, in being chaotic, in the values that the variable takes, and in exponents."""
    threshold = measurement.threshold
    lesser = np.minimum(rough["stretching"], fine["stretching"])
    greater = np.maximum(rough["stretching"], fine["stretching"])
    differ = (greater > threshold) & (lesser < np.minimum(greater / 4, threshold))
    own, values = (np.array([each[n] for n in ("min", "mean", "max")]) for each in (rough, fine))
    size = np.maximum(np.abs(values).max(axis=0), np.maximum(level, 1e-3 * fine["peak"]))
    is_regular = greater <= threshold / 2
    # The extremes of a stretch of chaos are themselves a matter of chance.
    differ |= (
        np.abs(own - values).max(axis=0) > np.where(is_regular, _NOTICEABLE_CHANGE, 0.25) * size
    )
    share = _CHOSEN_SHARE if measurement.is_chosen else _NOTICEABLE_CHANGE
    # On a cycle an exponent depends on where the run ends. At rest it hardly does.
    scatter = np.where(measurement.is_chosen & (fine["stretching"] == 0), 0.1, 1) * threshold
    for name in exponent_names(measurement):
        allowed = share * np.abs(fine[name]) + scatter
        differ |= is_regular & (np.abs(rough[name] - fine[name]) > allowed)
    if measurement.tangents:
        differ |= rough["withheld"] != fine["withheld"]
    return (rough["diverged"] == fine["diverged"]) & ~differ


def _goes_on(system: System, watch: Watch) -> bool:
    """Whether the solution is bounded. A stiff one diverges at half the step just as well."""
    return not reference(system, np.linspace(system.start, system.end, 201), watch).diverged


def _starts_wrongly(system: System, watch: Watch) -> bool:
    """Whether the first swings are off, which chaos cannot excuse."""
    end = system.start + min(system.steps, _EARLY_STEPS) * system.step
    method = "pece" if system.is_hybrid else system.solver.method
    run = simulate(system.with_solver(method=method, end=end), watch)
    exact = reference(run.system, run.t, watch)
    return largest_gap(run.x, exact.x, first_swings(exact.x)).share > NOTICEABLE
