"""One batch of runs from start to end, measured as it goes."""

from dataclasses import dataclass, field

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.chaos import regime, zero_one
from fracgui._dynamics.chaos.complexity import approximate_entropy, c0_complexity
from fracgui._dynamics.chaos.entropy import permutation_entropy, spectral_entropy
from fracgui._dynamics.runs.envelope import QUARTERS, Envelope
from fracgui._dynamics.sweeps import sampling
from fracgui._dynamics.sweeps.adaptive_batch import AdaptiveBatch
from fracgui._dynamics.sweeps.evidence import evidence
from fracgui._dynamics.sweeps.measurement import COMPLEXITIES, ENTROPIES, Measurement
from fracgui._dynamics.sweeps.peaks import Peak
from fracgui._dynamics.sweeps.recorders import Maxima, Samples, Trace
from fracgui._dynamics.tolerances import STILL
from fracgui._model.native import from_blocks, to_blocks
from fracgui._model.switches import jumps_with_state
from fracgui._model.symbols import find
from fracgui._solvers.fates import OUT_OF_STEPS, RUNNING
from fracgui._solvers.fixed_step.batch import Batch
from fracgui._solvers.trajectory import along
from fracgui._watch import Watch

_ALIKE = 1e-3  # peaks that differ by a smaller share are equally high
_GRAZES = 0.02  # of its crossings, the most that chaos is expected to make too flatly to follow
_CHATTER = 0.25  # in chatter at least every other crossing is hasty


@dataclass(eq=False)
class Measured:
    """Columns with one entry per grid point in `points`. A diverged run's are NaN.

    A single run also keeps its exponents over time, and the samples of its 0–1 test.
    A sweep that carries its state has the same points again, on the way `back`.
    """

    points: Array
    columns: dict[str, Array]
    convergence: list[Array] = field(default_factory=list)
    k_series: Array | None = None
    back: "Measured | None" = None


class Pass:
    """A batch, with the recorders that the measurement needs."""

    def __init__(self, measurement: Measurement, changes: dict[str, Array], watch: Watch) -> None:
        self._measurement = measurement
        self._changes = changes
        self._watch = watch
        system = measurement.system
        self._batch: Batch | AdaptiveBatch
        if system.is_adaptive:
            self._batch = AdaptiveBatch(system, changes, watch)
        else:
            self._batch = Batch(
                system,
                changes,
                tangents=measurement.tangents,
                interval=measurement.interval,
                restarts=measurement.restarts,
            )
        runs = self._batch.runs
        steps = system.steps
        self._start_value = self._variable(to_blocks(self._batch.x[:, None]), 0)[:, 0]
        self._series = (
            Samples(runs, *measurement.sampling, steps) if measurement.sampling[0] else None
        )
        self._tail = None
        if system.is_map and measurement.keep:
            self._tail = Samples(runs, min(measurement.keep, steps), 1, steps)
        start = measurement.start
        self._maxima = None
        if measurement.maxima:
            jumps = isinstance(self._batch, Batch) and not system.is_map
            jumps = jumps and jumps_with_state(system.model)
            self._maxima = Maxima(runs, measurement.maxima, start + 1, jumps)
        self._highest = Peak(runs, start) if measurement.wants("max", "peak_time") else None
        self._lowest = Peak(runs, start, sign=-1) if measurement.wants("min") else None
        self._trace = Trace(runs, measurement.traced_steps) if measurement.traced else None
        self._marks = np.linspace(measurement.judged_from, steps, QUARTERS + 1).round().astype(int)
        self._at_marks: list[tuple[Array, ...]] = []  # the states, and their extremes before
        every = (self._series, self._tail, self._maxima, self._highest, self._lowest, self._trace)
        self._recorders = [recorder for recorder in every if recorder]
        self._quiet_until = min((each.first for each in self._recorders), default=steps + 1) - 1
        for recorder in self._recorders:
            if recorder.first == 0:
                recorder.take(self._start_value[:, None], 0)

    @np.errstate(invalid="ignore", over="ignore")  # diverged runs
    def run(self, points: Array) -> Measured:
        measurement = self._measurement
        batch = self._batch
        found = Measured(points, {})
        if measurement.tangents:
            self._exponents(found)
        self._advance(measurement.system.steps)
        diverged = batch.fate != RUNNING
        if self._tail:
            found.columns["kept"] = self._tail.values
        elif measurement.keep and self._maxima:
            found.columns["kept"] = kept = self._maxima.values[:, -measurement.keep :]
            at_rest = self._maxima.found == 0
            kept[at_rest, -1] = self._maxima.final[at_rest]
        found.columns |= evidence(measurement, self._envelope(), self._changes)
        if self._series:
            self._measure(found, self._series)
        self._measure_moments(found.columns)
        if self._trace:
            found.columns["trace"] = self._trace.values
        if measurement.carry:
            found.columns["last state"] = batch.x
        for name, values in found.columns.items():
            nothing = False if values.dtype == bool else np.nan
            values[diverged] = regime.DIVERGED if name == "regime" else nothing
        found.columns["diverged"] = diverged
        found.columns["given up"] = batch.fate == OUT_OF_STEPS
        return found

    def _envelope(self) -> Envelope:
        x, low, high = map(_by_state, zip(*self._at_marks, strict=True))
        times = self._marks * self._measurement.system.step
        return Envelope(times, x, low[1:], high[1:], low.min(axis=0), high.max(axis=0))

    def _advance(self, until: int) -> None:
        for mark in self._marks[len(self._at_marks) :]:
            if mark <= until:
                self._run_to(int(mark))
                self._at_marks.append((self._batch.x, *self._batch.take_extremes()))
        self._run_to(until)

    def _run_to(self, until: int) -> None:
        batch = self._batch
        steps = self._measurement.system.steps
        for _ in batch.advance(min(until, self._quiet_until)):
            self._watch(batch.step / steps)
        for states in batch.advance(until, record=True):
            first = batch.step - states.shape[1] + 1
            values = self._variable(states, first)
            for recorder in self._recorders:
                recorder.take(values, first)
            self._watch(batch.step / steps)

    def _variable(self, states: Array, first: int) -> Array:
        """From states [block, step, state, lane] to the variable [run, step]."""
        system = self._measurement.system
        variable = self._measurement.variable
        index = find(variable.strip(), system.model.states)
        if index is not None:
            return from_blocks(states[:, :, index], self._batch.runs)
        x = from_blocks(states, self._batch.runs)
        return along(system, variable, first + np.arange(x.shape[1]), x, self._changes)

    def _exponents(self, found: Measured) -> None:
        measurement = self._measurement
        batch = self._batch
        assert isinstance(batch, Batch)
        self._advance(measurement.start)
        before = batch.growth()
        crossed_before = batch.crossings()
        stops = np.linspace(
            measurement.start, measurement.system.steps, 2 if self._changes else 201
        )
        for stop in np.unique(stops.round().astype(int))[1:]:
            self._advance(int(stop))
            exponents = (batch.growth() - before) / (
                (stop - measurement.start) * measurement.system.step
            )
            found.convergence.append(np.append(measurement.system.time_at(stop), exponents[0]))
        crossed, missed, hasty = batch.crossings() - crossed_before
        slides = (missed > _GRAZES * crossed) | (hasty > _CHATTER * crossed)
        # A local term makes the states jump too. The tangents then only hint at chaos.
        withheld = slides | ((crossed > 0) & measurement.system.operator.has_local_term)
        found.columns["withheld"] = withheld
        found.columns["stretching"] = np.where(slides, 0.0, exponents[:, 0])
        exponents[withheld] = np.nan
        if withheld[0]:
            found.convergence.clear()
        found.columns["lyapunov"] = exponents[:, 0].copy()
        for k in range(measurement.tangents if measurement.wants("spectrum") else 0):
            found.columns[f"lyapunov_{k + 1}"] = exponents[:, k].copy()

    def _measure_moments(self, columns: dict[str, Array]) -> None:
        """The last value and the extremes."""
        measurement = self._measurement
        system = measurement.system
        if measurement.wants("final") or self._highest:
            last = to_blocks(self._batch.x[:, None])
            columns["final"] = self._variable(last, system.steps)[:, 0]
        if self._lowest:
            columns["min"] = self._lowest.finish(between_steps=not system.is_map)[0]
        if not self._highest:
            return
        top, step = self._highest.finish(between_steps=not system.is_map)
        columns["max"] = top
        columns["peak_time"] = system.start + step * system.step
        columns["peak is first"] = step == measurement.start
        is_last = columns["final"] >= top - STILL * np.abs(top)
        columns["peak is last"] = is_last & ~columns["peak is first"]
        if self._maxima and measurement.wants("peak_time"):
            rivals = self._maxima.values >= (top - _ALIKE * np.abs(top))[:, None]
            is_inside = ~is_last & ~columns["peak is first"]
            columns["peak recurs"] = is_inside & (np.count_nonzero(rivals, axis=1) > 1)

    def _measure(self, found: Measured, samples: Samples) -> None:
        measurement = self._measurement
        columns = found.columns
        series = samples.values
        peaks = self._maxima.values if self._maxima and not measurement.system.is_map else None
        columns["mean"] = series.mean(axis=1)
        columns["min"] = series.min(axis=1)
        columns["max"] = series.max(axis=1)
        if measurement.wants("regime", "basin"):
            stretches = columns["lyapunov"] > measurement.threshold
            signs = regime.Signs(
                self._start_value,
                is_chaotic=stretches & ~columns["passing"],
                is_unknown=columns["withheld"],
                is_growing=columns["growing"] & columns["passing"],
                escapes=columns["escapes"],
            )
            times = samples.steps * measurement.system.step
            columns["regime"] = regime.regimes(times, series, peaks, signs)
        wanted: list[str] = [name for name in COMPLEXITIES if name in measurement.measures]
        if measurement.wants("c0", "apen", *ENTROPIES):
            wanted.append("samples")
        columns |= {name: np.full(len(series), np.nan) for name in wanted}
        for run in np.flatnonzero(np.isfinite(columns["mean"])).tolist() if wanted else ():
            self._watch(1.0)
            maxima = None
            if self._maxima and peaks is not None:
                maxima = sampling.levelled(peaks[run], series[run], self._maxima.lifts[run])
            self._measure_complexity(
                found, run, *sampling.for_measures(series[run], maxima, measurement.options)
            )

    def _measure_complexity(self, found: Measured, run: int, x: Array, for_k: Array) -> None:
        measurement = self._measurement
        options = self._measurement.options
        columns = found.columns
        if "k01" in columns and (sampling.is_still(for_k) or sampling.is_monotone(for_k)):
            columns["k01"][run] = 0.0
        elif "k01" in columns and len(for_k) >= zero_one.FEWEST_SAMPLES:
            columns["k01"][run] = np.median(k_rates(for_k, measurement))
            found.k_series = None if self._changes else for_k
        if "samples" in columns:
            columns["samples"][run] = len(x)
        if "c0" in columns and len(x):
            columns["c0"][run] = c0_complexity(x, options.c0_r)
        if "apen" in columns and sampling.is_still(x):
            columns["apen"][run] = 0.0
        elif "apen" in columns and len(x) > options.apen_m + 1:
            columns["apen"][run] = approximate_entropy(x, options.apen_m, options.apen_r)
        order = options.permutation_order
        delay = options.permutation_delay
        if "permutation_entropy" in columns and len(x) > (order - 1) * delay:
            entropy = 0.0 if sampling.is_still(x) else permutation_entropy(x, order, delay)
            columns["permutation_entropy"][run] = entropy
        if "spectral_entropy" in columns and len(x) > 1:
            columns["spectral_entropy"][run] = 0.0 if sampling.is_still(x) else spectral_entropy(x)


def _by_state(rows: tuple[Array, ...]) -> Array:
    """[mark, run, state], stored with the runs side by side. numpy is slow along a short axis."""
    return np.array([each.T for each in rows]).transpose(0, 2, 1)


def k_rates(series: Array, measurement: Measurement) -> Array:
    options = measurement.options
    return zero_one.growth_rates(
        series, options.k_count, options.seed, options.k_method == "regression"
    )
