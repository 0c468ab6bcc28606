"""The formula of R0 at the disease-free state that its number was taken at."""

from fracgui._arrays import Array
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.structure.terms import values_at, without_switches
from fracgui._model.algebra import Threshold, reproduction_latex
from fracgui._model.symbols import symbol
from fracgui._model.tree import ZERO, Node, add, multiply, number, substitute
from fracgui._solvers.system import System
from fracgui._watch import Watch


def formula(method: NextGeneration, watch: Watch) -> str | None:
    system = method.system
    found = method.disease_free(watch)
    method = method.at(found.x)
    model = system.model
    values = values_at(system, found.x)
    roots, switches = without_switches([*model.undelayed_rates, *method.terms], values)
    unused: tuple[str, ...] = ()
    if not model.is_autonomous:  # what is left of t goes with its zero amplitude
        unused = tuple(name for name in model.parameters if values[symbol(name)] == 0)
        roots = substitute(roots, dict.fromkeys(map(symbol, unused), ZERO))
    size = len(model.states)
    constraints = found.constraints
    sources = constraints.sources[len(constraints.held) :]
    sums = {
        tuple(law.nonzero()[0].tolist()): source
        for law, source in zip(constraints.laws, sources, strict=True)
        if set(law) <= {0, 1}
    }
    totals = {
        members: total
        for members, source in sums.items()
        if not found.follows_the_path and (total := _tied_total(found.system, source))
    }
    threshold = Threshold(
        model,
        method.infection,
        switches,
        unused,
        (found.system.ties.initial, found.system.initial) if totals else (),
        tuple(method.infected),
        found.constraints.held,
        tuple(sums),
        tuple((found.x == 0).nonzero()[0].tolist()),
    )
    value = method.number_at(found.x)
    return reproduction_latex(threshold, roots[:size], roots[size:], totals, values, value)


def _tied_total(system: System, weights: Array) -> Node | None:
    """Σ weights·x(0) in parameters, such as N, if some of those initial values are tied."""
    ties = system.ties.initial
    if not ties or not any(ties[i] for i in weights.nonzero()[0]):
        return None
    total = ZERO
    for weight, text, value in zip(weights, ties, system.initial, strict=True):
        if weight:
            start = system.model.expression(text) if text else number(value)
            total = add(total, multiply(number(float(weight)), start))
    return total
