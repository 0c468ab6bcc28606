"""What a series most likely measures, from its name, its shape and the model."""

import re
from typing import Literal, NamedTuple

import numpy as np

from fracgui._data.headings import words_of
from fracgui._data.series import Series
from fracgui._dynamics.estimation.observed import Taken
from fracgui._dynamics.roles.probing import Compartments
from fracgui._model.symbols import find, symbol

Kind = Literal["counts", "total", "level"]

_COUNTS = re.compile(
    r"\b(new|daily|weekly|monthly|inc\b|inc\d|in[cz]iden|neu|nuov|nouv|nuev|nov[oa]|nieuw)|新"
)
_TOTAL = re.compile(r"\b([ck]um|acc?um|tot|gesamt|confirm)|累")
_LEVEL = re.compile(
    r"\b(a[ck]ti[vf]|attual|current|pr[ae]valen|ill\b|sick|infect(ed|ious|ives)|hospitali[sz]ed"
    r"|(in )?beds?\b|icu|ricoverati|totale positivi|load)|现"
)
_EVENTS = re.compile(r"\b(cas|fall|report|count|notif|admiss|visit|infections|onset)|例|数")
_OUTCOMES = {
    "D": re.compile(r"\b(death|dead|died|dece|tode|mort|muert|fallec|obito)|死"),
    "R": re.compile(r"\b(recov|genes|guari|gueri|recup|discharg)|治愈"),
    "H": re.compile(r"\b(hospital|ricover)"),
}
_FEWEST_FOR_A_TOTAL = 8  # fewer counts may well rise all the time
_LEAST_ATTACK = 0.02  # an outbreak that turns before it has reached this share is under-reported
_MOSTLY_RISING = 0.98  # of all change, since a total may have been corrected
_TOO_MANY = 1.5  # times the population, which noise cannot account for


class Likely(NamedTuple):
    expression: str
    taken: Taken
    is_scaled: bool


def likely_target(model: Compartments, series: Series) -> Likely:
    words = words_of(series.name)
    kind = _kind(words, series)
    state = _named_state(model, words)
    names = (*model.states, *model.system.model.definitions)
    if find(series.name, names) is not None:
        is_counted = kind == "counts" and find(series.name, model.states) in model.counters
        expression = series.name
        taken: Taken = "increase" if is_counted else "value"
    elif state is not None:
        expression = model.states[state]
        taken = "increase" if kind == "counts" and state in model.counters else "value"
    else:
        expression, taken = _cases(model, kind)
    is_of_cases = state is None and expression != series.name
    return Likely(expression, taken, _needs_factor(model, series, kind, is_of_cases))


def _kind(words: str, series: Series) -> Kind:
    values = np.array(series.values)[np.argsort(series.t)]
    changes = np.diff(values)
    rises = changes.sum() > _MOSTLY_RISING * np.abs(changes).sum()
    if _COUNTS.search(words):
        return "counts"
    if _LEVEL.search(words):
        return "level"
    if rises and (_TOTAL.search(words) or len(values) >= _FEWEST_FOR_A_TOTAL):
        return "total"
    is_of_events = any(each.search(words) for each in (_EVENTS, _TOTAL, _OUTCOMES["D"]))
    return "counts" if series.period or is_of_events else "level"


def _named_state(model: Compartments, words: str) -> int | None:
    for letter, pattern in _OUTCOMES.items():
        if pattern.search(words) and model.lettered(letter):
            return model.lettered(letter)[0]
    return None


def _cases(model: Compartments, kind: Kind) -> tuple[str, Taken]:
    """A counter of the model's own is best, then all who have been infected, then their rate."""
    ill = model.states[model.infectious]
    if kind == "level":
        return ill, "value"
    taken: Taken = "increase" if kind == "counts" else "value"
    counters = [i for i in model.counters if symbol(model.states[i]).base.upper() not in "RDV"]
    if model.is_closed:
        counters = [i for i in counters if i not in model.ever_infected]
    if counters:
        return model.states[counters[0]], taken
    hosts = [model.states[i] for i in model.ever_infected if i not in model.vectors]
    if hosts and model.susceptible and (model.is_closed or kind == "total"):
        return " + ".join(hosts), taken
    if kind == "counts" and model.new_infections:
        return model.new_infections, "sum"
    is_growth_curve = len(model.states) == 1
    return ill, taken if is_growth_curve else "value"


def _needs_factor(model: Compartments, series: Series, kind: Kind, is_of_cases: bool) -> bool:
    """Whether the data are too many for the model's population, or turn round far too early."""
    if not model.susceptible:
        return False
    values = np.array(series.values)[np.argsort(series.t)]
    reached = values.sum() if kind == "counts" and model.is_closed else values.max()
    if reached > _TOO_MANY * model.size:
        return True
    if model.system.phases or not model.system.model.is_autonomous or not is_of_cases:
        return False
    if kind == "total":
        values = np.diff(values, prepend=values[0])
    has_turned = values[-max(1, len(values) // 10) :].mean() < 0.5 * values.max()
    return bool(has_turned and values.sum() < _LEAST_ATTACK * model.size)
