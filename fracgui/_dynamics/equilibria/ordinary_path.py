"""Where x′ = f(x) leads in the long run, however stiff or slow it is.

The steps are those of the Rosenbrock pair in Shampine and Reichelt's ode23s. They lengthen without
limit near a stable equilibrium, so a rate of 1e-5 beside one of 100 costs some hundred steps.
scipy's solvers would call Python at every step, which is too slow for a slider.
"""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.newton import NewtonArrays, NewtonSolver, constrain, linearise
from fracgui._dynamics.equilibria.roots import Roots
from fracgui._dynamics.tolerances import UNDERFLOW
from fracgui._jit.decorators import inlined, lean_kernel
from fracgui._jit.linear import solve_in_place
from fracgui._watch import Watch

_DIAGONAL = 1 / (2 + math.sqrt(2))
_THIRD_STAGE = 6 + math.sqrt(2)
_SMALLEST = 1e-11  # of the largest state
_AT_REST_STEP = 1e13  # times the fastest time scale; only a path at rest takes such steps
_ENDLESS_STEP = 1e60  # the same where nothing has a rate
_EXPLODED = 1e25  # times the initial size
_VANISHED = 1e-40  # times the initial size
_F0, _F1, _K1, _K2, _K3, _TRIAL, _MOVES = range(7)


def ordinary_path(
    roots: Roots,
    start: Array,
    watch: Watch,
    tolerance: float = 1e-4,
    steps: int = 20_000,
    persistent: bool = False,
) -> Array:
    """x[step] at order 1, until it rests, vanishes, explodes or runs out of steps.

    A state far below the largest is not followed, and may be lost in a trough between epidemics.
    On a `persistent` path it waits at the smallest size that is followed.
    """
    size = len(start)
    solver = NewtonSolver(roots.system, roots.constraints)
    path = np.empty((steps + 1, size))
    path[0] = roots.constraints.with_held(start, roots.system)
    stages = np.zeros((7, size))
    system = np.empty((size, size))
    stages[_MOVES, roots.constraints.independent] = 1
    done = 0
    step = np.zeros(1)
    at_once = 1 + 2_000_000 // (size + 6) ** 3
    while done < steps:
        watch(done / steps)
        piece = path[done : done + at_once + 1]
        taken = _advance(
            solver.arrays, piece, step, tolerance, roots.scale, persistent, stages, system
        )
        done += taken
        if taken < len(piece) - 1:
            break
    return path[: done + 1]


@lean_kernel
def _advance(
    newton: NewtonArrays,
    path: Array,
    step: Array,
    tolerance: float,
    scale: float,
    persistent: bool,
    stages: Array,
    system: Array,
) -> int:
    """Fill `path` from its first row, and return the steps taken. `step` keeps their length."""
    size = path.shape[1]
    for row in range(len(path) - 1):
        x = path[row]
        for _ in range(60):
            fastest = _prepare(newton, x, step, stages, system)
            if step[0] * fastest > _AT_REST_STEP or step[0] > _ENDLESS_STEP:
                return row
            error = _try_step(newton, x, step[0], stages, system) / tolerance
            factor = 0.8 * (error + 1e-9) ** (-1 / 3) if error < math.inf else 0.0
            step[0] *= min(5.0, max(0.2, factor))
            if error <= 1:
                break
        else:
            return row
        largest = 0.0
        for i in range(size):
            largest = max(largest, abs(stages[_TRIAL, i]))
        for i in range(size):
            new = stages[_TRIAL, i] if abs(stages[_TRIAL, i]) > UNDERFLOW else 0.0
            if x[i] > 0 and abs(new) < _SMALLEST * largest and stages[_MOVES, i]:
                if persistent:
                    new = _SMALLEST * largest
                elif new < 0:
                    new = x[i] / 10
            path[row + 1, i] = new
        if largest > _EXPLODED * scale or 0 < largest < _VANISHED * scale:
            return row
    return len(path) - 1


@inlined
def _prepare(newton: NewtonArrays, x: Array, step: Array, stages: Array, system: Array) -> float:
    """Set up W = 1 − h·d·J, with the constraints in their rows. Return the fastest rate."""
    size = len(x)
    fastest = 0.0
    linearise(newton, x)
    constrain(newton, x)
    for i in range(size):
        stages[_F0, i] = newton.f[i, 0] * stages[_MOVES, i]
        if stages[_MOVES, i]:
            fastest = max(fastest, abs(newton.slopes[i * size + i, 0]))
    if step[0] == 0:
        step[0] = 1e-6 / (1 + fastest)
    for i in range(size):
        length = step[0] * _DIAGONAL if stages[_MOVES, i] else 1.0
        for j in range(size):
            slope = newton.slopes[i * size + j, 0]
            system[i, j] = -length * slope if math.isfinite(slope) else 0.0
        system[i, i] += stages[_MOVES, i]
    return fastest


@inlined
def _try_step(newton: NewtonArrays, x: Array, step: float, stages: Array, system: Array) -> float:
    """Leave the next point in stages[_TRIAL], and return its largest relative error."""
    size = len(x)
    f0 = stages[_F0]
    f1 = stages[_F1]
    trial = stages[_TRIAL]
    k1 = stages[_K1]
    k2 = stages[_K2]
    k3 = stages[_K3]
    for i in range(size):
        k1[i] = f0[i]
    _solve(newton, system, k1, stages[_MOVES])
    for i in range(size):
        trial[i] = x[i] + step / 2 * k1[i]
    linearise(newton, trial)
    for i in range(size):
        f1[i] = newton.f[i, 0]
        k2[i] = f1[i] - k1[i]
    _solve(newton, system, k2, stages[_MOVES])
    largest = 0.0
    for i in range(size):
        k2[i] += k1[i]
        trial[i] = x[i] + step * k2[i]
        largest = max(largest, abs(trial[i]))
    linearise(newton, trial)
    for i in range(size):
        k3[i] = newton.f[i, 0] - _THIRD_STAGE * (k2[i] - f1[i]) - 2 * (k1[i] - f0[i])
    _solve(newton, system, k3, stages[_MOVES])
    worst = 0.0
    for i in range(size):
        error = abs(step / 6 * (k1[i] - 2 * k2[i] + k3[i]))
        if not math.isfinite(error):
            return math.inf
        worst = max(worst, error / (max(abs(x[i]), abs(trial[i])) + _SMALLEST * largest + 1e-300))
    return worst


@inlined
def _solve(newton: NewtonArrays, system: Array, vector: Array, moves: Array) -> None:
    """Replace `vector` by W⁻¹ times it. A constraint's row asks for no change."""
    size = len(vector)
    for i in range(size):
        for j in range(size):
            newton.matrix[i, j] = system[i, j]
        newton.matrix[i, size] = vector[i] if moves[i] else 0.0
    is_regular = solve_in_place(newton.matrix) != 0
    for i in range(size):
        vector[i] = newton.matrix[i, size] if is_regular else math.nan
    for k in range(len(newton.constraints)):  # exactly, so that a state held at zero stays there
        row = int(newton.constraints[k, 0])
        change = 0.0
        for j in range(size):
            change -= newton.constraints[k, 1 + j] * vector[j] if j != row else 0.0
        vector[row] = change
