"""Linear conservation laws: weights w with w·f(x) = 0 at every x.

They are the null space of f at seeded points of every size, sign and pattern of zeros. Each rate
is judged against the terms that cancel in it, so that a slow leak is told from rounding.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from fracgui._arrays import Array, significant
from fracgui._dynamics.structure.delayed import input_states
from fracgui._dynamics.tolerances import AT_REST, CANCELLED, ROUNDING
from fracgui._labels import number_text
from fracgui._model.model import Model
from fracgui._model.native import Program
from fracgui._model.tree import ZERO, Node, add, fold, multiply, number
from fracgui._solvers.system import System

_NEGLIGIBLE_WEIGHT = 1e-7
_TINY = 1e-100  # terms between this and its inverse neither underflow nor overflow in a product


def scattered(initial: Sequence[float], count: int) -> Array:
    """Seeded points: half around the initial values, and half of any size from 1e-7 to 1e10."""
    return _scattered(tuple(initial), count).copy()


@lru_cache(maxsize=8)
def _scattered(initial: tuple[float, ...], count: int) -> Array:
    random = np.random.default_rng(0)
    shape = (count, len(initial))
    own = np.where(initial, np.abs(initial), np.abs(initial).max() or 1.0)
    anywhere = 10 ** random.uniform(-7, 10, (count, 1))
    centre = np.where(random.random((count, 1)) < 0.5, own, anywhere)
    points = centre * 10 ** (random.normal(size=shape) * random.choice([0.4, 1, 2.5], (count, 1)))
    points[random.random(shape) < random.choice([0, 0.5], (count, 1))] *= -1
    points[random.random(shape) < random.choice([0, 0, 0.5], (count, 1))] = 0
    return points


def rates_and_sizes(system: System, x: Array) -> tuple[Array, Array]:
    """f[point, state], and the sum of the sizes of the terms in each."""
    f, sizes = np.hsplit(_program(system.model)(x, system.parameters)[:, :-1], 2)
    return f, sizes


def are_near_a_pole(system: System, x: Array) -> Array:
    """Whether the terms of some denominator all but cancel, as S + I can with S below zero."""
    return _program(system.model)(x, system.parameters)[:, -1] > 0


def conservation_laws(system: System, states: Sequence[int], zero: Sequence[int] = ()) -> Array:
    """w[law, state] among `states`, while those in `zero` are zero.

    The laws are in reduced echelon form: in the order of `states`, each starts with a 1 in a
    state that no other has.
    """
    f, sizes = _sampled(system, states, zero)
    if not len(states) or len(f) < 2 * len(states):
        return np.zeros((0, len(system.initial)))
    units = np.ones(len(states))
    for _ in range(2):
        scales = _largest(sizes / units, axis=1)[:, None]
        units = _largest(sizes / scales, axis=0)
    balanced = f / scales / units
    _, values, vectors = np.linalg.svd(balanced, full_matrices=False)
    laws = []
    for rough in _echelon(vectors[values <= ROUNDING * np.sqrt(len(f))]):
        first, *others = np.flatnonzero(np.abs(rough) > _NEGLIGIBLE_WEIGHT)
        law = np.zeros(len(states))
        law[first] = 1.0
        law[others] = np.linalg.lstsq(balanced[:, others], -balanced[:, first])[0]
        law *= units[first] / units
        rounded = np.array([significant(weight, 7) for weight in law])
        if _cancels(rounded, f, sizes, ROUNDING):
            laws.append(rounded)
        elif _cancels(law, f, sizes, AT_REST):
            laws.append(law)
    weights = np.zeros((len(laws), len(system.initial)))
    weights[:, states] = np.reshape(laws, (len(laws), len(states)))
    return weights


def still_hold(system: System, laws: Array, zero: Sequence[int] = ()) -> bool:
    """Whether laws that were found for other parameters are laws of this system too."""
    if not len(laws):
        return True
    states = np.flatnonzero(laws.any(axis=0)).tolist()
    f, sizes = _sampled(system, states, zero)
    return all(_cancels(law[states], f, sizes, CANCELLED) for law in laws)


def kept_by_orders(laws: Array, orders: Array, system: System) -> Array:
    """[point, law] from orders[point, state]. A total is constant only among states of one order.

    Above order 1, the initial slopes must not change it either.
    """
    kept = np.empty((len(orders), len(laws)), bool)
    for k, law in enumerate(laws):
        own = orders[:, law != 0]
        kept[:, k] = np.ptp(own, axis=1) == 0
        if abs(law @ system.slopes) > CANCELLED * (np.abs(law) @ np.abs(system.slopes)):
            kept[:, k] &= own[:, 0] <= 1
        if system.order_varies and not _vary_alike(system, np.flatnonzero(law)):
            kept[:, k] = False
    return kept


def _vary_alike(system: System, states: Array) -> bool:
    t = np.linspace(system.start, system.end, 101)
    orders = system.orders_at(t, np.array(system.parameters), np.array(system.orders))
    return not np.ptp(orders[:, states], axis=1).any()


def broken_by_delays(system: System, laws: Array, zero: Sequence[int] = ()) -> Array:
    """Per law, whether its terms cancel only at rest, because some of them are delayed."""
    model = system.model
    if not model.delays or not len(laws):
        return np.zeros(len(laws), bool)
    states = input_states(model)
    inputs = _samples(tuple(system.initial[i] for i in states)).copy()
    inputs[:, np.isin(states, zero)] = 0
    f, sizes = np.hsplit(_program(model, with_delays=True)(inputs, system.parameters)[:, :-1], 2)
    broken = []
    for law in laws:
        own = law != 0
        broken.append(not _cancels(law[own], *_with_digits(f[:, own], sizes[:, own]), AT_REST))
    return np.array(broken)


def staying_zero(system: System, zeros: Sequence[int], held: Sequence[int] = ()) -> list[int]:
    """Those of `zeros` that nothing ever fills, while the states in `held` are zero too."""
    staying = list(zeros)
    while staying:
        f, sizes = _sampled(system, staying, [*held, *staying])
        filled = (np.abs(f) > ROUNDING * sizes).any(axis=0)
        if not filled.any():
            break
        staying = np.compress(~filled, staying).tolist()
    return staying


def total_text(model: Model, law: Array) -> str:
    """Such as `S + 2·I − R`."""
    text = ""
    for state, weight in zip(model.states, law, strict=True):
        if weight:
            factor = "" if abs(weight) == 1 else f"{number_text(abs(weight), 4)}·"
            text += f" {'+' if weight > 0 else '−'} {factor}{state}"
    return text.removeprefix(" + ").strip()


def _sampled(system: System, states: Sequence[int], zero: Sequence[int]) -> tuple[Array, Array]:
    x = _samples(system.initial).copy()
    x[:, list(zero)] = 0
    f, sizes = (values[:, list(states)] for values in rates_and_sizes(system, x))
    return _with_digits(f, sizes)


def _with_digits(f: Array, sizes: Array) -> tuple[Array, Array]:
    has_digits = (sizes == 0) | ((sizes > _TINY) & (sizes < 1 / _TINY))
    usable = (has_digits & np.isfinite(f)).all(axis=1)
    return f[usable], sizes[usable]


@lru_cache(maxsize=8)
def _samples(initial: tuple[float, ...]) -> Array:
    points = scattered(initial, 60 + 8 * len(initial))
    return np.vstack([initial, points, np.abs(points)])


def _cancels(law: Array, f: Array, sizes: Array, tolerance: float) -> bool:
    return bool((np.abs(f @ law) <= tolerance * (sizes @ np.abs(law))).all())


def _largest(values: Array, axis: int) -> Array:
    largest = values.max(axis=axis)
    return np.where(largest > 0, largest, 1.0)


def _echelon(rows: Array) -> Array:
    rows = rows.copy()
    done = 0
    for column in range(rows.shape[1]):
        if done == len(rows):
            break
        pivot = done + np.abs(rows[done:, column]).argmax()
        if abs(rows[pivot, column]) <= _NEGLIGIBLE_WEIGHT:
            rows[done:, column] = 0
            continue
        leading = rows[pivot] / rows[pivot, column]
        rows[pivot] = rows[done]
        rows -= np.outer(rows[:, column], leading)
        rows[done] = leading
        done += 1
    return rows[:done]


@lru_cache(maxsize=32)
def _program(model: Model, with_delays: bool = False) -> Program:
    """The rates, their sizes, and the number of denominators that cancel."""
    cancelled: list[Node] = []

    def size(node: Node, sizes: list[Node]) -> Node:
        if node.op in ("+", "-"):
            return Node("+", tuple(sizes))
        if node.op == "*":
            return Node("*", tuple(sizes))
        if node.op == "neg":
            return sizes[0]
        if node.op == "/":
            below = Node("abs", (node.args[1],))
            cancelled.append(Node("<", (below, multiply(number(1e-6), sizes[1]))))
            return Node("/", (sizes[0], below))
        if node.op == "if":
            return Node("if", (node.args[0], sizes[1], sizes[2]))
        return Node("abs", (node,))

    rates = model.delayed_rates if with_delays else model.undelayed_rates
    sizes = fold(rates, size)
    outputs = [*rates, *sizes, reduce(add, cancelled, ZERO)]
    return Program(outputs, model.inputs if with_delays else model.states, model.parameters)
