"""The unknowns of a new fit: the model's rates, and its seed."""

from typing import NamedTuple

import numpy as np

from fracgui._analysis.fitting.settings import Unknown
from fracgui._arrays import Array, significant
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.roles.parameters import Role, role_of
from fracgui._dynamics.roles.probing import Compartments
from fracgui._model.symbols import find, symbol
from fracgui._solvers.trajectory import along

_MOST_RATES = 4
_FASTEST_SPREAD = 5.0  # per unit of time
_FASTEST_PASSAGE = 2.0
_SLOWEST = 0.01
_NEGLIGIBLE = 0.05  # a rate times the length of the data, as births have in one season
_ABSURD = 100  # times the fastest: a value that was never set for this population
_PROPORTIONAL = 1e-6  # far above the rounding of differences, and below any real bend
_MET = 0.1  # of the first observation, which is within its usual noise


class _Rate(NamedTuple):
    """A parameter whose `power`, 1 or -1, is proportional to a flow per head of `speed`."""

    name: str
    value: float
    power: int
    speed: float
    spreads: bool
    effect: Array  # on the right sides at the probes, with length 1


def likely_unknowns(model: Compartments, series: Observed | None) -> tuple[Unknown, ...]:
    """No more than the data can bear, with the rate of spread first."""
    system = model.system
    duration = max(float(series.ends.max()) - system.start, 1e-9) if series else system.duration
    rates = [rate for rate in _rates(model, series) if rate.speed * duration > _NEGLIGIBLE]
    rates.sort(key=lambda rate: (not rate.spreads, -rate.power))
    unknowns = [_bounded(model, rate, duration) for rate in _distinct(rates)]
    if series is None:
        return tuple(unknowns)
    unknowns += _capacities(model, series)
    room = max(1, len(series.t) // 2 - (1 if series.factor != 1 else 0))
    seeds = _seeds(model, series)[: room - 1]
    return (*unknowns[: room - len(seeds)], *seeds)


def _rates(model: Compartments, series: Observed | None) -> list[_Rate]:
    system = model.system
    acting = list(range(len(model.states)))
    if series:
        acting = system.model.influences([series.expression])
    rates = []
    for index, name in enumerate(system.model.parameters):
        if role_of(system, name) != Role.RATE or symbol(name).base == "K":
            continue
        if rate := _as_rate(model, index, acting):
            rates.append(rate)
    return rates


@np.errstate(all="ignore")
def _as_rate(model: Compartments, index: int, acting: list[int]) -> _Rate | None:
    """By how the right sides answer when the parameter is doubled, and doubled again."""
    system = model.system
    trials = np.tile(system.parameters, (3, 1))
    trials[:, index] *= (1, 2, 4)
    first, second = np.diff([model.rates(p)[:, acting].ravel() for p in trials], axis=0)
    size = np.linalg.norm(first)
    powers = [k for k in (1, -1) if np.linalg.norm(second - 2.0**k * first) < _PROPORTIONAL * size]
    value = system.parameters[index]
    if not powers or value <= 0:
        return None
    power = powers[0]
    slopes = (model.slopes(trials[1]) - model.slopes(trials[0])) / (2.0**power - 1)
    speed = float(np.abs(slopes[acting]).max())
    if not np.isfinite(speed):
        return None
    spreads = bool((slopes[np.ix_(model.susceptible, model.infected)] < 0).any())
    return _Rate(system.model.parameters[index], value, power, speed, spreads, first / size)


def _distinct(rates: list[_Rate]) -> list[_Rate]:
    """Without any whose effect earlier ones can mimic, as the factors of one product can."""
    kept: list[_Rate] = []
    for rate in rates:
        effects = np.array([each.effect for each in (*kept, rate)])
        if len(kept) < _MOST_RATES and np.linalg.matrix_rank(effects, tol=_PROPORTIONAL) > len(
            kept
        ):
            kept.append(rate)
    return kept


def _capacities(model: Compartments, series: Observed) -> list[Unknown]:
    """The K of a growth curve, which has no susceptibles to run out of."""
    parameters = model.system.model.parameters
    reached = series.peak if series.taken == "value" else float(np.abs(series.values).sum())
    if model.susceptible or not reached or find("K", parameters) is None:
        return []
    return [_rounded("K", reached / 10, reached * 100)]


def _bounded(model: Compartments, rate: _Rate, duration: float) -> Unknown:
    """From a flow that the data could hardly show to one that is over in hours."""
    system = model.system
    slowest = min(_SLOWEST, 1 / duration)
    fastest = (_FASTEST_SPREAD if rate.spreads else _FASTEST_PASSAGE) * max(1, 10 / duration)
    if not system.is_adaptive:  # a step must not empty a compartment
        fastest = min(fastest, (2 if rate.spreads else 1) / system.step)
    if rate.speed < _ABSURD * fastest:
        slowest = min(slowest, rate.speed / 3)
        fastest = max(fastest, rate.speed * (1 if system.is_map else 3))
    ends = (rate.value * (speed / rate.speed) ** rate.power for speed in (slowest, fastest))
    return _rounded(rate.name, *sorted(ends))


def _seeds(model: Compartments, series: Observed) -> list[Unknown]:
    """The initial values that the first observations leave open, or contradict."""
    system = model.system
    positive = series.values[series.values > 0]
    if not len(positive):
        return []
    own = find(series.expression, model.states)
    is_met = _starts_right(model, series)
    seeds = []
    seeded = model.infectious if model.infected or own is None else own
    if not is_met or own != seeded:
        if series.factor != 1:
            low = 1e-9 * model.size
            high = 0.1 * model.size
        else:
            low = 1e-3 * positive.min()
            high = 100 * positive[0]
        if model.susceptible:
            high = min(high, 0.5 * model.size)
        seeds.append(_rounded(_initial(model, seeded), min(low, high / 1e3), high))
    is_counter = own is not None and own in model.counters and own != seeded
    if is_counter and series.taken == "value" and not is_met and series.ends[0] == system.start:
        assert own is not None
        most = 0.1 * model.size if series.factor != 1 else 2 * positive[0]
        seeds.append(_rounded(_initial(model, own), 0, most))
    return seeds


def _starts_right(model: Compartments, series: Observed) -> bool:
    system = model.system
    if series.taken != "value" or series.factor != 1 or series.ends[0] != system.start:
        return False
    x = np.array([[system.initial]])
    value = along(system, series.expression, np.zeros(1, int), x)[0, 0]
    return bool(abs(value - series.values[0]) <= _MET * abs(value))


def _initial(model: Compartments, state: int) -> str:
    """An initial value that is a parameter is fitted through it, so that other ties follow."""
    ties = model.system.ties.initial
    if ties and find(ties[state].strip(), model.system.model.parameters) is not None:
        return ties[state].strip()
    return f"initial.{model.states[state]}"


def _rounded(name: str, low: float, high: float) -> Unknown:
    return Unknown(name, significant(low, 2), significant(high, 2))
