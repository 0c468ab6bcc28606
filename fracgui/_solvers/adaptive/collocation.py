"""One step: the rates F at the nodes such that F = f(t, X), where X = recalled + h^q A F."""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import evaluate
from fracgui._model.codegen import LANES
from fracgui._solvers.adaptive.delays import Delays, fill_inputs
from fracgui._solvers.adaptive.polynomials import STAGES, TO_SERIES, integration_matrices
from fracgui._solvers.newton import SLOW_CONVERGENCE
from fracgui._solvers.rounding import EPSILON, SMALLEST

SOLVED, NO_VALUE, NOT_SOLVED = range(3)

_SHARE_OF_MOTION = 1e-5  # so that a small departure from an equilibrium is followed
_NEGLIGIBLE = 1e-4  # of the allowed error: what the iteration may leave unsolved
_STALLED_CHANGE = 1000  # times that: a tenth of the allowed error, if Newton gets no nearer
_UNEVEN_ROUNDS = 4  # in which plain iteration may seem to stall, and still converge


@bundle
class Equations(NamedTuple):
    """The addresses of a model's programs, and one block of lanes to call them on."""

    rates: int  # with the switches frozen
    plain_rates: int
    jacobian: int
    magnitudes: int
    t: Array
    x: Array
    p: Array
    out: Array


@bundle
class Step(NamedTuple):
    """Arrays are [state, node] unless they say otherwise."""

    start: Array  # [state]
    times: Array  # [node]
    powers: Array  # [state]: h^q, or the size of `form`'s matrix
    integration: Array  # [state, 2, node, node]: A and its inverse
    recalled: Array
    recalled_sizes: Array  # [state]
    rates: Array
    values: Array  # [input, node]: X, then the delayed states
    series: Array  # [state, degree]: the Legendre series of X − start
    noise: Array  # [state]: the rounding in X
    floors: Array  # [state]: an error that is always allowed
    mismatch: Array  # [state]: how far `start` may be off, where a local term ties it to F
    errors: Array  # [state]
    correction: Array
    flat_correction: Array  # the same memory, as [state × node]
    scratch: Array
    slopes: Array  # [state × input, node]
    matrix: Array  # [state × node, state × node]
    pivots: Array


def new_step(start: Array, orders: Array, inputs: int) -> Step:
    size = len(start)
    correction = np.empty((size, STAGES))
    return Step(
        start=start.copy(),
        times=np.empty(STAGES),
        powers=np.empty(size),
        integration=np.array([integration_matrices(float(q)) for q in orders]),
        recalled=np.empty((size, STAGES)),
        recalled_sizes=np.empty(size),
        rates=np.zeros((size, STAGES)),
        values=np.zeros((inputs, STAGES)),
        series=np.zeros((size, STAGES + 1)),
        noise=np.empty(size),
        floors=np.full(size, SMALLEST),
        mismatch=np.zeros(size),
        errors=np.empty(size),
        correction=correction,
        flat_correction=correction.reshape(-1),
        scratch=np.empty((size, STAGES)),
        slopes=np.empty((size * inputs, STAGES)),
        matrix=np.empty((size * STAGES, size * STAGES)),
        pivots=np.empty(size * STAGES, np.int64),
    )


@subroutine
def evaluate_at(equations: Equations, address: int, t: Array, x: Array, out: Array) -> None:
    """A program at the points t[k], x[:, k], into out[:, k]."""
    for first in range(0, len(t), LANES):
        used = min(LANES, len(t) - first)
        for lane in range(used):
            equations.t[lane] = t[first + lane]
            for i in range(len(x)):
                equations.x[i, lane] = x[i, first + lane]
        evaluate(address, equations.t, equations.x, equations.p, equations.out)
        for row in range(len(out)):
            for lane in range(used):
                out[row, first + lane] = equations.out[row, lane]


@subroutine
def solve(
    equations: Equations,
    step: Step,
    delays: Delays,
    guess: Array,
    tolerance: float,
    newton: bool,
) -> int:
    """Fill `rates` and `values`, by Newton's method or else by plain iteration from f = `guess`.

    Plain iteration needs no matrix, and converges unless the step is stiff.
    """
    _first_rates(step, guess, newton)
    _update_values(step, tolerance, step.rates)
    previous = math.inf
    is_slow = True
    for iteration in range(12 if newton else 24):
        if delays.is_used:
            fill_inputs(delays, step.values)
        if not find_rates(equations, step):
            return NO_VALUE
        for i in range(len(step.rates)):
            for j in range(STAGES):
                step.correction[i, j] -= step.rates[i, j]
        if newton:
            if is_slow:
                evaluate_at(equations, equations.jacobian, step.times, step.values, step.slopes)
                _fill_matrix(step)
                if delays.is_used:
                    _add_short_delays(step, delays)
                _factorise(step)
            _substitute(step)
        if iteration < 2:
            _find_noise(equations, step, newton)
        for i in range(len(step.rates)):
            for j in range(STAGES):
                step.rates[i, j] += step.correction[i, j]
        change = _update_values(step, tolerance, step.correction)
        is_slow = change > SLOW_CONVERGENCE * previous
        has_stalled = change > 0.5 * previous
        if change <= 1 or (newton and has_stalled and change < _STALLED_CHANGE):
            return SOLVED
        if not change < math.inf or (has_stalled and not newton and iteration > _UNEVEN_ROUNDS):
            break
        previous = change
    return NOT_SOLVED


@subroutine
def estimate_error(step: Step, tolerance: float) -> float:
    """Fill `series` and `errors`, and return the worst error as a share of what is allowed.

    The last terms of the series bound its error between the nodes. At the end of the step, and in
    what the memory keeps, the error is far smaller, so it hardly adds up over a run.
    """
    worst = 0.0
    for i in range(len(step.start)):
        for k in range(STAGES + 1):
            total = 0.0
            for j in range(STAGES):
                total += TO_SERIES[k, j] * (step.values[i, j] - step.start[i])
            step.series[i, k] = total
        step.errors[i] = abs(step.series[i, STAGES]) + 0.03 * abs(step.series[i, STAGES - 1])
        noise = 4 * step.noise[i] + step.mismatch[i]
        worst = max(worst, (step.errors[i] - noise) / (_allowed(step, i, tolerance) + noise))
    return worst


@subroutine
def note_mismatch(step: Step, tolerance: float) -> None:
    """What the iteration left unsolved looks like a jump to the next step, however short."""
    for i in range(len(step.start)):
        step.mismatch[i] = 3e-4 * _allowed(step, i, tolerance) + step.noise[i]


@inlined
def _allowed(step: Step, i: int, tolerance: float) -> float:
    """Relative to the state's present size, so a population keeps its digits as it dwindles.

    Also relative to how far it moves, or a step could pass over a small departure from an
    unstable equilibrium.
    """
    low = high = step.start[i]
    for j in range(STAGES):
        low = min(low, step.values[i, j])
        high = max(high, step.values[i, j])
    return min(tolerance * max(high, -low), _SHARE_OF_MOTION * (high - low)) + step.floors[i]


@subroutine
def _first_rates(step: Step, guess: Array, newton: bool) -> None:
    """Newton starts with the states standing still, which is safe however stiff they are."""
    for i in range(len(step.start)):
        step.noise[i] = 0.0
        for j in range(STAGES):
            still = 0.0
            for k in range(STAGES):
                still += step.integration[i, 1, j, k] * (step.start[i] - step.recalled[i, k])
            step.rates[i, j] = still / step.powers[i] if newton else guess[i, STAGES - 1]


@subroutine
def _update_values(step: Step, tolerance: float, correction: Array) -> float:
    """Work out X from F. Returns how far `correction` moved it, in units of what is negligible."""
    worst = 0.0
    for i in range(len(step.start)):
        moved = 0.0
        for j in range(STAGES):
            value = change = 0.0
            for k in range(STAGES):
                value += step.integration[i, 0, j, k] * step.rates[i, k]
                change += step.integration[i, 0, j, k] * correction[i, k]
            step.values[i, j] = step.recalled[i, j] + step.powers[i] * value
            moved += abs(change)
        moved *= step.powers[i] / STAGES
        if not moved < math.inf:
            return math.inf
        worst = max(worst, moved / (_NEGLIGIBLE * _allowed(step, i, tolerance) + step.noise[i]))
    return worst


@subroutine
def find_rates(equations: Equations, step: Step) -> bool:
    """correction = f(t, X), if it has a value. A frozen branch may have none past its switch."""
    f = step.flat_correction
    for address in (equations.rates, equations.plain_rates):
        evaluate_at(equations, address, step.times, step.values, step.correction)
        total = 0.0
        for k in range(len(f)):
            total += abs(f[k])
        if total < math.inf:
            return True
    return False


@subroutine
def _find_noise(equations: Equations, step: Step, newton: bool) -> None:
    """No step, however short, gets a state more exactly than the terms that cancel in it."""
    inputs = len(step.values)
    evaluate_at(equations, equations.magnitudes, step.times, step.values, step.scratch)
    for i in range(len(step.start)):
        cancelling = damping = 0.0
        for j in range(STAGES):
            if step.scratch[i, j] < math.inf:
                cancelling = max(cancelling, step.scratch[i, j])
            if newton and -step.slopes[i * inputs + i, j] < math.inf:
                damping = max(damping, -step.slopes[i * inputs + i, j])
        from_rates = step.powers[i] * cancelling / (1 + step.powers[i] * damping)
        step.noise[i] = 4 * EPSILON * (step.recalled_sizes[i] + from_rates)


@subroutine
def _fill_matrix(step: Step) -> None:
    """1 − J h^q A"""
    size = len(step.start)
    matrix = step.matrix
    for i in range(size):
        for j in range(STAGES):
            row = matrix[i * STAGES + j]
            for other in range(size):
                slope = step.slopes[i * len(step.values) + other, j] * step.powers[other]
                if not abs(slope) < math.inf:
                    slope = 0.0
                for k in range(STAGES):
                    row[other * STAGES + k] = -slope * step.integration[other, 0, j, k]
            row[i * STAGES + j] += 1


@subroutine
def _add_short_delays(step: Step, delays: Delays) -> None:
    """A lag that is shorter than the step makes f depend on X at the other nodes too."""
    size = len(step.start)
    for d, state in enumerate(delays.states):
        if not delays.is_implicit[d]:
            continue
        for j in range(STAGES):
            for k in range(STAGES):
                response = 0.0
                for node in range(STAGES):
                    response += delays.shares[d, j, node] * step.integration[state, 0, node, k]
                for i in range(size):
                    slope = step.slopes[i * len(step.values) + size + d, j] * step.powers[state]
                    if abs(slope) < math.inf:
                        step.matrix[i * STAGES + j, state * STAGES + k] -= slope * response


@subroutine
def _factorise(step: Step) -> None:
    """LU factors of the matrix.

    Pivots are sought only among one state's nodes. That makes the result independent of the
    states' scales, so that 6e7 susceptibles do not drown 1e-40 infected, and keeps zeros zero.
    Unlike `_jit.linear` it keeps the factors, so an iteration costs n² and not n³.
    """
    matrix = step.matrix
    for k in range(len(matrix)):
        pivot = k
        for candidate in range(k + 1, (k // STAGES + 1) * STAGES):
            if abs(matrix[candidate, k]) > abs(matrix[pivot, k]):
                pivot = candidate
        step.pivots[k] = pivot
        for column in range(k, len(matrix)):
            matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
        above = matrix[k, k + 1 :]
        for later in range(k + 1, len(matrix)):
            if matrix[later, k] != 0:
                matrix[later, k] = factor = matrix[later, k] / matrix[k, k]
                below = matrix[later, k + 1 :]
                for column in range(len(below)):
                    below[column] -= factor * above[column]


@subroutine
def _substitute(step: Step) -> None:
    """Turn the residuals in `correction` into Newton's correction."""
    matrix = step.matrix
    vector = step.flat_correction
    for k in range(len(matrix)):
        value = vector[step.pivots[k]]
        vector[step.pivots[k]] = vector[k]
        vector[k] = value
        for later in range(k + 1, len(matrix)):
            vector[later] -= matrix[later, k] * value
    for k in range(len(matrix) - 1, -1, -1):
        value = vector[k]
        for column in range(k + 1, len(matrix)):
            value -= matrix[k, column] * vector[column]
        vector[k] = value / matrix[k, k]
