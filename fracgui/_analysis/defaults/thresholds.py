"""What is worth varying, and how far, in a new view of an epidemic model."""

from contextlib import suppress

import numpy as np

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.study import Study
from fracgui._dynamics.grid import check_axes
from fracgui._dynamics.r0.many_points import next_generation
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._errors import InputError
from fracgui._model.symbols import find, symbol
from fracgui._model.tree import Node, fold, names_in
from fracgui._solvers.system import System
from fracgui._watch import unwatched

_NUDGE = 1e-4
_FARTHEST = 20  # times the present value, or that part of it, in search of R0 = 1
_MOST_TRIED = 60


def infected_state(study: Study) -> str:
    """The state whose peak is most likely to matter."""
    states = study.system.model.states
    if (index := find("I", states)) is not None:
        return states[index]
    return study.infection.infected[-1] if study.infection and study.infection.infected else ""


def rates(system: System) -> list[str]:
    """The parameters that are not zero, an order, a map's delay or the size of the population."""
    model = system.model
    total = sum(system.initial)
    whole = lag_parameters(model) if system.is_map else []

    def is_population(name: str, value: float) -> bool:
        return symbol(name).base == "N" or (total > 10 and abs(value - total) < 0.01 * total)

    return [
        name
        for name, value in zip(model.parameters, system.parameters, strict=True)
        if value and not (name in whole or system.is_order(name) or is_population(name, value))
    ]


def is_share(system: System, name: str) -> bool:
    """Whether the equations take a parameter from 1, as they do an efficacy or a coverage."""

    def has_it(node: Node, below: list[bool]) -> bool:
        taken = node.args[1:] if node.op == "-" and node.args[0].equals(1) else ()
        return any(below) or any(symbol(leaf.name) == symbol(name) for leaf in names_in(taken))

    starts = [system.model.expression(text) for text in system.ties.initial if text]
    found = fold([*system.model.rates, *starts], has_it)
    return 0 <= system.value(name) <= 1 and any(found)


def threshold_axes(study: Study, count: int, points: int) -> tuple[GridAxis, ...]:
    """Over what raises R0 most and what lowers it most. The first reaches across R0 = 1."""
    system = study.system
    number, indices, in_terms = _elasticities(study)
    names = sorted(indices, key=lambda name: (-round(indices[name], 3), name not in in_terms))
    if len(names) < count:
        raise InputError(f"it needs {count} parameters that change R₀, and there are {len(names)}")
    axes: list[GridAxis] = []
    for name in (names[0], names[-1])[:count]:
        value = system.value(name)
        distance = 0.0 if axes else -np.log(number) / indices[name]
        crossing = value * np.exp(np.clip(distance, -np.log(_FARTHEST), np.log(_FARTHEST)))
        near, far = sorted((value, float(crossing)), key=abs)
        low, high = sorted(float(f"{end:.2g}") for end in (near / 2, 1.5 * far))
        axis = GridAxis(name, low, min(high, 1.0) if is_share(system, name) else high, points)
        try:
            check_axes(system, [axis])
        except InputError:
            axis = GridAxis.around(system, name, points)
        axes.append(axis)
    return tuple(axes)


def hysteresis_axis(study: Study, points: int) -> GridAxis:
    """Downwards through R0 = 1 where there is one, so that it sets out with the disease present."""
    with suppress(InputError):
        (axis,) = threshold_axes(study, 1, points)
        return GridAxis(axis.vary, axis.end, axis.start, points)
    if names := rates(study.system):
        return GridAxis.around(study.system, names[0], points)
    return GridAxis.suggested(study, [], points)


def _elasticities(study: Study) -> tuple[float, dict[str, float], set[str]]:
    """R0, (p/R0) ∂R0/∂p for each rate that moves it, and the rates in the new infections."""
    system = study.system
    method = next_generation(study, [])
    found = method.disease_free(unwatched)
    number = float(method.numbers(found.x, system.parameters)[0])
    if not number > 0:
        raise InputError("R₀ is zero or has no value here; check the Reproduction number view")
    indices = {}
    for name in rates(system)[:_MOST_TRIED]:
        nudged = system.with_values({name: system.value(name) * (1 + _NUDGE)}).parameters
        if (x := found.moved_to(nudged)) is not None:
            index = (float(method.numbers(x, nudged)[0]) / number - 1) / _NUDGE
            if abs(index) > 1e-6:
                indices[name] = index
    leaves = {symbol(leaf.name) for leaf in names_in(method.terms)}
    return number, indices, {name for name in indices if symbol(name) in leaves}
