"""What to measure on a run, and how."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._dynamics.chaos import regime
from fracgui._dynamics.findings import Remedy
from fracgui._dynamics.r0.many_points import ReproductionNumbers
from fracgui._dynamics.structure.variables import check_undelayed
from fracgui._errors import InputError
from fracgui._model.native import lags_program
from fracgui._solvers.fixed_step.batch import seconds_in_functions, seconds_per_step
from fracgui._solvers.system import System
from fracgui._value import Value, setting

Number = Literal[
    "R0",
    "max",
    "peak_time",
    "final",
    "mean",
    "min",
    "lyapunov",
    "k01",
    "c0",
    "apen",
    "permutation_entropy",
    "spectral_entropy",
]
"""The measures that give one number for a run."""

Measure = Literal[Number, "spectrum", "regime", "basin"]

ENTROPIES: tuple[Measure, ...] = ("permutation_entropy", "spectral_entropy")
COMPLEXITIES: tuple[Measure, ...] = ("k01", "c0", "apen", *ENTROPIES)
LEVELS: tuple[Measure, ...] = ("max", "final", "mean", "min")

_RIVAL_PEAKS = 256
_LONGER = 4  # so that the measured half of the new run lies well past all of the old one


class Options(Value, frozen=True):
    """The settings of the measures. Zero means automatic."""

    lyapunov_method: Annotated[
        Literal["memory", "restart"],
        setting("Exponent", "restart forgets the past at every interval, as many papers do"),
    ] = "memory"
    interval: Annotated[
        float, setting("Interval", "Time between renormalisations; 0 is automatic", ge=0)
    ] = 0.0
    threshold: Annotated[
        float, setting("Chaos above", "The exponent that counts as chaos; 0 is 5/duration", ge=0)
    ] = 0.0
    k_method: Annotated[Literal["correlation", "regression"], setting("K by")] = "correlation"
    k_count: Annotated[int, setting("K frequencies", ge=1, le=1000)] = 100
    seed: Annotated[int, setting("K seed", ge=0)] = 0
    c0_r: Annotated[float, setting("C0 r", "Multiple of the mean power", gt=0)] = 15.0
    apen_m: Annotated[int, setting("ApEn m", "Pattern length", ge=1, le=20)] = 2
    apen_r: Annotated[float, setting("ApEn r", "In standard deviations", gt=0)] = 0.2
    samples: Annotated[int, setting("Samples", "The most that are measured", ge=50, le=100_000)] = (
        10_000
    )
    sampling: Annotated[
        Literal["auto", "steps", "maxima"],
        setting("Sampling", "For derivatives. auto gives K the maxima, and the others steps"),
    ] = "auto"
    thin: Annotated[
        int,
        setting("Thin windows", "Regular windows of up to this many points count as chaos", ge=0),
    ] = 2
    permutation_order: Annotated[
        int, setting("Permutation order", "Samples in a pattern", ge=2, le=8)
    ] = 3
    permutation_delay: Annotated[
        int, setting("Permutation delay", "Between the samples of a pattern", ge=1, le=100_000)
    ] = 1


@dataclass(frozen=True)
class Measurement:
    """One variable of a system, and what is wanted of it. `keep` is for bifurcation diagrams.

    `traced` keeps the variable at about that many times. With `carry` a run keeps its last state.
    If the step was chosen for the adaptive method, `adaptive_seconds` is what a run by that costs.
    """

    system: System
    variable: str
    transient: float
    measures: tuple[Measure, ...]
    options: Options
    keep: int = 0
    traced: int = 0
    carry: bool = False
    reproduction: ReproductionNumbers | None = None
    adaptive_seconds: float | None = None
    has_own_length: bool = False  # whether the view has a `duration` that overrides the solver's

    def wants(self, *measures: Measure) -> bool:
        return any(measure in self.measures for measure in measures)

    @property
    def simulates(self) -> bool:
        return bool(self.keep) or set(self.measures) != {"R0"}

    @property
    def is_chosen(self) -> bool:
        """Whether the step is the program's choice, and so its job to get right."""
        return self.adaptive_seconds is not None

    @property
    def readings(self) -> tuple[Measure, ...]:
        """The measures that are read off the variable, and so can be had by any method."""
        return tuple(name for name in (*LEVELS, "peak_time") if name in self.measures)

    def by_adaptive(self, tolerance: float) -> "Measurement":
        """As much of the same as needs no tangents, at the same rows."""
        measures = self.readings if self.tangents else self.measures
        return replace(
            self,
            system=self.system.with_solver(
                method="adaptive", tolerance=tolerance, end=self.system.end
            ),
            measures=tuple(name for name in measures if name != "R0"),
            reproduction=None,
        )

    @property
    def longer_run(self) -> Remedy | None:
        system = self.system
        if not self.is_chosen and _LONGER * system.steps > _limits.STEPS:
            return None
        text = "Lengthen the run"
        if self.has_own_length:
            return Remedy(text, view={"duration": float(_LONGER * system.duration)})
        if system.is_map:
            return Remedy(text, {"steps": _LONGER * system.steps})
        return Remedy(text, {"end": system.start + _LONGER * (system.solver.end - system.start)})

    @property
    def has_a_step(self) -> bool:
        return self.simulates and not self.system.is_map

    @property
    def start(self) -> int:
        """The first step that is measured."""
        return min(int(self.transient * self.system.steps + 1e-9), self.system.steps - 1)

    @property
    def window(self) -> int:
        return self.system.steps - self.start

    @property
    def judged_from(self) -> int:
        """The first step of what is shown. A map's diagram shows only its last iterates."""
        if self.system.is_map and self.keep and not self.measures:
            return max(
                self.system.steps - max(self.keep, 200), min(self.start, self.system.steps // 2)
            )
        return self.start

    @property
    def expects_settling(self) -> bool:
        """Without a transient, the way there is what is being measured.

        The last value and the time of the peak are what they are, wherever the run is going.
        """
        is_of_moments = bool(self.measures) and set(self.measures) <= {"R0", "final", "peak_time"}
        if is_of_moments and not (self.keep or self.carry):
            return False
        return self.judged_from > 0

    @cached_property
    def influences(self) -> list[int]:
        """The states that the variable depends on."""
        return self.system.model.influences([self.variable])

    @property
    def tangents(self) -> int:
        if self.wants("spectrum"):
            return len(self.system.initial)
        return int(self.wants("lyapunov", "regime", "basin"))

    @property
    def restarts(self) -> bool:
        return self.options.lyapunov_method == "restart"

    @property
    def interval(self) -> int:
        """Steps between renormalisations; few for a spectrum, whose first direction dominates."""
        if time := self.options.interval or (1.0 if self.restarts else 0.0):
            return max(1, round(min(time / self.system.step, self.system.steps)))
        system = self.system
        if self.tangents == 1:
            usual = 64 if system.model.delays else 16
        else:
            usual = 1 if system.is_map else 4
        if system.is_map or not system.model.delays:
            return usual
        # Each rescales the whole delay, which at a fine step would outweigh the run itself.
        lag = lags_program(system.model)(np.empty(0), system.parameters).max() / system.step
        return max(usual, int(min(usual * lag / 1000, system.steps / 200)))

    @property
    def threshold(self) -> float:
        """Over a finite time T, a regular orbit's exponent is up to a few times 1/T from 0."""
        return self.options.threshold or 5 / (self.window * self.system.step)

    @property
    def sampling(self) -> tuple[int, int]:
        """How many samples of the series are needed, and how many steps apart."""
        is_map = self.system.is_map
        most = self.options.samples
        if not self.wants(*COMPLEXITIES, "mean", "basin"):
            if not self.wants("regime"):
                return 0, 1
            most = regime.SAMPLES if is_map else 2000
        stride = 1 if is_map else self.window // most + 1
        return min(most, self.window // stride + 1), stride

    @property
    def maxima(self) -> int:
        """How many of the last local maxima are needed."""
        count = _RIVAL_PEAKS if self.wants("peak_time") else 0
        if not self.system.is_map and (self.keep or self.sampling[0]):
            sampled = self.options.samples if self.wants(*COMPLEXITIES) else 0
            count = max(self.keep, regime.SAMPLES, sampled)
        return min(self.window, count)

    @property
    def traced_steps(self) -> Array:
        steps = self.system.steps
        return np.append(np.arange(0, steps, math.ceil(steps / self.traced)), steps)

    @property
    def fewest_samples(self) -> int:
        """ApEn and permutation entropy count patterns, and need several of each."""
        options = self.options
        fewest = min(10**options.apen_m, 1000) if self.wants("apen") else 50
        if self.wants("permutation_entropy"):
            length = (options.permutation_order - 1) * options.permutation_delay
            return max(fewest, length + 5 * math.factorial(options.permutation_order))
        return fewest

    def columns(self) -> list[str]:
        spectrum = [f"lyapunov_{k + 1}" for k in range(len(self.system.initial))]
        names = (spectrum if measure == "spectrum" else [measure] for measure in self.measures)
        return list(dict.fromkeys(name for group in names for name in group))

    def seconds_per_run(self) -> float:
        finding_r0 = 2e-6 * len(self.system.initial) if self.wants("R0") else 0.0
        if not self.simulates:
            return finding_r0
        count = self.sampling[0]
        costs = {"k01": 1e-4 + count**2 * 1e-10, "apen": 5e-5 + count**2 * 2e-10}
        costs |= dict.fromkeys(("c0", *ENTROPIES), 5e-5 + count * 3e-8)
        measuring = finding_r0 + sum(cost for name, cost in costs.items() if name in self.measures)
        if self.system.is_adaptive and self.adaptive_seconds:
            return self.adaptive_seconds + measuring
        step = seconds_per_step(self.system, self.tangents) + seconds_in_functions(self.system)
        return self.system.steps * step + measuring + 2e-6

    def check(self, runs: int) -> None:
        system = self.system
        check_undelayed(system, "variable", self.variable)
        if not self.simulates:
            return
        work = runs * system.steps * len(system.initial) * (1 + self.tangents)
        _limits.require_within(
            work, _limits.SWEEP_STATE_STEPS, "state-steps (points × steps × states)"
        )
        kept = runs * min(self.keep, system.steps)
        _limits.require_within(kept, _limits.STORED_VALUES, "kept points")
        if self.tangents and self.restarts and max(system.orders) > 1:
            raise InputError("the restart method is defined for orders up to 1")
        if self.tangents and self.restarts and (extras := system.extras()):
            raise InputError(f"the restart method is not defined for {extras[0]}")
