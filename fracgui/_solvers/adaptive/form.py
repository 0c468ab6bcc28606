"""The integral form x = x(0) + local·f + gain·I^kernel f, where it is more than Caputo's.

A step is X = recalled + M F, and this module makes M. Where an order varies, the running sums of
`past` serve every order, since only their weights depend on it. With `present` the weights are
applied as the sums are read, and with `past` as f is taken in. What has the kernel 1 is carried
outside the sums, so that it keeps its digits.
"""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import subroutine
from fracgui._jit.linear import solve_in_place
from fracgui._solvers.adaptive import past
from fracgui._solvers.adaptive.collocation import Equations, Step, evaluate_at
from fracgui._solvers.adaptive.past import LEFT, SPACING, SUMMED, TAKEN, Past, Rows
from fracgui._solvers.adaptive.polynomials import END_WEIGHTS, MOMENTS_TO_WEIGHTS, NODES, STAGES
from fracgui._solvers.rounding import EPSILON

LOCAL, GAIN, KERNEL, ORDER = range(4)
LAST = STAGES - 1
_LOG_NODES = np.log(NODES)
_ORDER_NOISE = 1e-14  # an order this near to 1 is 1, but for the rounding of its expression
_HIGHEST_KERNEL = 1.5  # a frozen one may pass 1, but the weights have a pole at 2


@bundle
class Form(NamedTuple):
    """The terms are [LOCAL, GAIN, KERNEL or ORDER, state, node]. Other arrays are [state]."""

    is_used: bool
    varies: bool
    at_sample: bool  # `past`, as opposed to `present`
    is_continuous: bool
    program: int  # for the terms, with the switches frozen
    plain_program: int
    terms: Array
    term_rows: Array  # the same memory, as [term × state, node]
    last_terms: Array  # of the last step
    first_terms: Array  # [term, state], when the memory began
    first_rates: Array  # what `continuous` takes from f in the local term; else 0
    integration: Array  # [state, node, node]: A, if the orders are constant
    base: Array  # x − local·f, which does not jump with f
    base_local: Array  # the local term for which `base` holds
    carried: Array
    amplification: Array  # of rounding, by (1 − local·J)⁻¹
    weights: Array  # [m, node]
    scratch: Array  # [2, node]
    augmented: Array  # [node, 2 × node]


def new_form(
    step: Step,
    memory: Past,
    terms: Array,
    programs: tuple[int, int] | None,
    at_sample: bool,
    is_continuous: bool,
) -> Form:
    """For terms[term, state] at the start. `programs` work them out, if an order varies."""
    size = len(step.start)
    at_nodes = np.repeat(terms[:, :, None], STAGES, axis=2)
    return Form(
        is_used=True,
        varies=programs is not None,
        at_sample=at_sample,
        is_continuous=is_continuous,
        program=programs[0] if programs else 0,
        plain_program=programs[1] if programs else 0,
        terms=at_nodes,
        term_rows=at_nodes.reshape(-1, STAGES),
        last_terms=at_nodes.copy(),
        first_terms=terms.copy(),
        first_rates=np.zeros(size),
        integration=step.integration[:, 0].copy(),
        base=step.start.copy(),
        base_local=terms[LOCAL].copy(),
        carried=step.start.copy(),
        amplification=np.ones(size),
        weights=np.zeros((len(memory.rates), STAGES)),
        scratch=np.empty((2, STAGES)),
        augmented=np.empty((STAGES, 2 * STAGES)),
    )


@subroutine
def find_terms(form: Form, equations: Equations, step: Step) -> bool:
    """At the step's times. False if an order is out of range there.

    ORDER is never frozen. A frozen kernel may pass 1 beyond its switch, and the formulas hold.
    """
    if not form.varies:
        return True
    terms = form.terms
    for address in (form.program, form.plain_program):
        evaluate_at(equations, address, step.times, step.values, form.term_rows)
        is_sound = True
        for i in range(len(step.start)):
            for j in range(STAGES):
                if not 0 < terms[ORDER, i, j] < 1 + _ORDER_NOISE:
                    return False
                if abs(terms[KERNEL, i, j] - 1) < _ORDER_NOISE:
                    terms[KERNEL, i, j] = 1.0
                kernel = terms[KERNEL, i, j]
                if not (0 < kernel < _HIGHEST_KERNEL and 0 < terms[GAIN, i, j] < math.inf):
                    is_sound = False
        if is_sound:
            return True
    return False


@subroutine
def prepare(form: Form, memory: Past, rows: Rows, step: Step, h: float) -> None:
    """Fill the step's `recalled`, and M as `powers` times `integration`."""
    if form.varies:
        _recall(form, memory, rows, step)
    else:
        past.recall(memory, rows, h, form.base, step.recalled, step.recalled_sizes)
    for i in range(len(step.start)):
        matrix = step.integration[i, 0]
        scale = form.terms[GAIN, i, LAST] * h ** form.terms[KERNEL, i, LAST]
        if form.varies:
            _own_share(form, i, h, matrix)
        else:
            for j in range(STAGES):
                for k in range(STAGES):
                    matrix[j, k] = scale * form.integration[i, j, k]
        step.powers[i] = scale + abs(form.terms[LOCAL, i, LAST])
        inverse = 1 / step.powers[i]
        for j in range(STAGES):
            matrix[j, j] += form.terms[LOCAL, i, j]
            for k in range(STAGES):
                matrix[j, k] *= inverse
        size = max(step.recalled_sizes[i], abs(step.start[i]))  # which may be all local term
        step.recalled_sizes[i] = size * form.amplification[i]


@subroutine
def add_noise(form: Form, step: Step, h: float) -> None:
    """Terms that vary are rounded differently at each node, and so is the time that they read."""
    for i in range(len(step.start)):
        rate = abs(step.rates[i, LAST])
        local = _rounding(form.terms[LOCAL, i], step.times[LAST], h)
        kernel = _rounding(form.terms[KERNEL, i], step.times[LAST], h)
        gain = _rounding(form.terms[GAIN, i], step.times[LAST], h)
        integral = step.recalled_sizes[i] + step.powers[i] * rate
        step.noise[i] += local * (rate + abs(form.first_rates[i])) + (gain + kernel) * integral


@subroutine
def _rounding(values: Array, t: float, h: float) -> float:
    change = 0.0
    for value in values:
        change = max(change, abs(value - values[0]))
    return 4 * min(change, EPSILON * (1 + abs(t) * change / h))


@subroutine
def invert(form: Form, step: Step) -> None:
    """The inverse of each M, from which Newton's method starts."""
    for i in range(len(step.start)):
        for j in range(STAGES):
            for k in range(STAGES):
                form.augmented[j, k] = step.integration[i, 0, j, k]
                form.augmented[j, STAGES + k] = 1.0 if j == k else 0.0
        solve_in_place(form.augmented)
        for j in range(STAGES):
            for k in range(STAGES):
                step.integration[i, 1, j, k] = form.augmented[j, STAGES + k]


@subroutine
def remember(form: Form, memory: Past, rows: Rows, step: Step, h: float) -> None:
    """Take in a solved step."""
    for i in range(len(step.start)):
        form.base_local[i] = form.terms[LOCAL, i, LAST]
        form.base[i] = step.values[i, LAST] - form.base_local[i] * step.rates[i, LAST]
    if not form.varies:
        past.remember(memory, rows, h, step.rates)
        return
    table = memory.table[rows.first : rows.first + rows.length]
    for i in range(len(step.start)):
        memory.orders[i] = form.terms[KERNEL, i, LAST]
        increase = 0.0
        for j in range(STAGES):
            memory.last_rates[i, j] = step.rates[i, j]
            for term in (GAIN, KERNEL):
                form.last_terms[term, i, j] = form.terms[term, i, j]
            if not form.at_sample:
                increase += END_WEIGHTS[j] * form.first_terms[GAIN, i] * step.rates[i, j]
            elif form.terms[KERNEL, i, j] == 1:
                increase += END_WEIGHTS[j] * form.terms[GAIN, i, j] * step.rates[i, j]
        form.carried[i] += h * increase
        if form.at_sample:
            _fill_weights(form, form.terms, i, memory.rates[0], len(table))
        for m in range(len(table)):
            gained = 0.0
            for j in range(STAGES):
                weight = form.weights[m, j] if form.at_sample else 1.0
                gained += table[m, TAKEN, j] * weight * step.rates[i, j]
            lost = memory.rates[m] * table[m, SUMMED, LAST] * memory.sums[i, m]
            memory.sums[i, m] += h * (gained - lost)


@subroutine
def revive(form: Form, memory: Past, first: int, last: int, last_step: float) -> None:
    """Work out the sums from `first` up to `last`, which were not kept over the last step."""
    holds_weights = form.varies and form.at_sample
    weighted = form.scratch[0]
    for i in range(len(memory.orders)):
        _fill_weights(form, form.last_terms, i, memory.rates[0], last if holds_weights else 0)
        for m in range(first, last):
            for j in range(STAGES):
                weight = form.weights[m, j] if holds_weights else 1.0
                weighted[j] = weight * memory.last_rates[i, j]
            memory.sums[i, m] = last_step * past.fast_sum(weighted, memory.rates[m] * last_step)


@subroutine
def begin(form: Form, memory: Past, x: Array, rates: Array) -> None:
    """Start the memory from the state x, at which f is rates[state, 0]."""
    for i in range(len(x)):
        local = form.terms[LOCAL, i, 0]
        if form.is_continuous and (form.varies or local != 0):
            form.first_rates[i] = rates[i, 0]
        form.first_terms[LOCAL, i] = form.base_local[i] = local
        form.first_terms[GAIN, i] = form.terms[GAIN, i, 0]
        memory.origin[i] = form.carried[i] = form.base[i] = x[i] - local * form.first_rates[i]


@subroutine
def follow_order(form: Form, memory: Past, kept: int, last_step: float) -> None:
    """Move `base` to the terms as they now are, in case an order has jumped."""
    for i in range(len(form.base)):
        local = form.terms[LOCAL, i, 0]
        if form.at_sample or last_step == 0:
            form.base[i] -= (local - form.base_local[i]) * form.first_rates[i]
        else:
            form.base[i] = _outside_sums(form, memory, i, 0)
            if form.terms[KERNEL, i, 0] != 1:
                form.base[i] += _whole_integral(form, memory, i, kept, last_step)
        form.base_local[i] = local


@subroutine
def _whole_integral(form: Form, memory: Past, i: int, kept: int, last_step: float) -> float:
    """gain·I^kernel f now. The sums that are too fast to be kept add up as geometric series."""
    _fill_weights(form, form.terms, i, memory.rates[0], kept)
    total = 0.0
    for m in range(kept):
        total += form.weights[m, 0] * memory.sums[i, m]
    factor = form.weights[kept - 1, 0] / memory.rates[kept - 1]
    for k in range(STAGES):
        derivative = 0.0
        for j in range(STAGES):
            derivative += past.DERIVATIVES_AT_END[k, j] * memory.last_rates[i, j]
        total += factor * derivative / math.expm1(SPACING * (form.terms[KERNEL, i, 0] + k))
        factor /= memory.rates[kept - 1] * last_step
    return total


@subroutine
def _outside_sums(form: Form, memory: Past, i: int, j: int) -> float:
    """What is recalled at node j besides the running sums."""
    value = memory.origin[i]
    if form.at_sample:
        value = form.carried[i]
    elif form.terms[KERNEL, i, j] == 1:
        growth = form.terms[GAIN, i, j] / form.first_terms[GAIN, i] - 1
        value = form.carried[i] + growth * (form.carried[i] - memory.origin[i])
    local_change = form.terms[LOCAL, i, j] - form.first_terms[LOCAL, i]
    return float(value - local_change * form.first_rates[i])


@subroutine
def _recall(form: Form, memory: Past, rows: Rows, step: Step) -> None:
    table = memory.table[rows.first : rows.first + rows.length]
    for i in range(len(step.start)):
        out = step.recalled[i]
        if not form.at_sample:
            _fill_weights(form, form.terms, i, memory.rates[0], len(table))
        for j in range(STAGES):
            out[j] = 0.0
        size = 0.0
        for m in range(len(table)):
            amount = 0.0
            for j in range(STAGES):
                weight = 1.0 if form.at_sample else form.weights[m, j]
                amount = weight * memory.sums[i, m] * table[m, LEFT, j]
                out[j] += amount
            size += abs(amount)
        outside = 0.0
        for j in range(STAGES):
            outside = _outside_sums(form, memory, i, j)
            out[j] += outside
        # The weights round differently at each node, which constant ones do not.
        step.recalled_sizes[i] = abs(outside) + 8 * size


@subroutine
def _fill_weights(form: Form, terms: Array, i: int, slowest: float, count: int) -> None:
    """weights[m, node]: the gain times the weights of each node's kernel, or 0 if that is 1.

    This is `closed_mixture` as a recurrence, because it is needed inside the kernel at every step.
    """
    if count == 0:
        return
    weights = form.weights
    ratios = form.scratch[1]
    for j in range(STAGES):
        p = terms[KERNEL, i, j]
        sine = math.sin(math.pi * min(p, 1 - p))
        weights[0, j] = terms[GAIN, i, j] * SPACING * sine / math.pi * slowest ** (1 - p)
        ratios[j] = math.expm1(SPACING * (1 - p))
    for m in range(1, count):
        for j in range(STAGES):
            weights[m, j] = weights[m - 1, j] + weights[m - 1, j] * ratios[j]
    for j in range(STAGES):
        if ratios[j] != 0:
            mass = weights[0, j] / ratios[j]
            moment = weights[0, j] / ((1 + ratios[j]) * math.exp(SPACING) - 1)
            second = (moment - mass) / math.expm1(SPACING)
            weights[0, j] += mass - second
            weights[1, j] += second


@subroutine
def _own_share(form: Form, i: int, h: float, matrix: Array) -> None:
    """gain·h^kernel·A, with the terms of each row's node (`present`) or column's (`past`)."""
    moments = form.scratch[0]
    for node in range(STAGES):
        p = form.terms[KERNEL, i, node]
        moments[0] = form.terms[GAIN, i, node] * h**p / math.gamma(p + 1)
        for k in range(1, STAGES):
            moments[k] = moments[k - 1] * (k - p) / (k + p)
        power = math.exp(p * _LOG_NODES[node])
        for other in range(STAGES):
            row = other if form.at_sample else node
            column = node if form.at_sample else other
            if form.at_sample:
                power = math.exp(p * _LOG_NODES[row])
            total = 0.0
            for k in range(STAGES):
                total += MOMENTS_TO_WEIGHTS[row, column, k] * moments[k]
            matrix[row, column] = power * total
