"""A paragraph for the methods section of a paper."""

from collections.abc import Iterable, Mapping, Sequence

from fracgui._dynamics.structure.variables import moved_by
from fracgui._labels import expression_text, number_text, quantities_text
from fracgui._model.latex import fractal_symbol
from fracgui._model.ties import constant, follows_time
from fracgui._project.tying import present_values
from fracgui._solvers.settings import Phase
from fracgui._solvers.system import System
from fracgui._version import VERSION

_METHODS = {
    "pece": "the Diethelm–Ford–Freed predictor–corrector method with one correction, "
    "with step {solver.step:g}",
    "euler": "the explicit product rectangle rule, with step {solver.step:g}",
    "trapezoid": "the implicit product trapezoid rule, solved by Newton's method, "
    "with step {solver.step:g}",
    "hybrid": "hybrid collocation with {solver.blocks} blocks of degree {solver.degree}",
    "adaptive": "eight-stage Radau collocation with error-controlled steps, "
    "to a relative tolerance of {solver.tolerance:g}",
}
_AT_START = {
    "jump": "The integral form was solved as it stands, so the solution jumps at t = {start} "
    "unless the right side vanishes there.",
    "continuous": "The right side's value at t = {start} was subtracted in the local term, "
    "so the solution is continuous there.",
}
_ORDER_AT = {
    "present": "The kernel took the order at the present time, q(t).",
    "past": "The kernel took the order at the time of each past value, q(s).",
}


def methods_paragraph(
    system: System, ties: Mapping[str, str] | None = None, guessed: Sequence[str] = ()
) -> str:
    """`ties` has the expressions of tied parameters, of which a system keeps no text."""
    sentences = [
        _run(system),
        *_operator(system),
        *_values(system, ties or {}),
        *_delays(system),
        *map(_phase, system.phases),
        *_memory(system),
        *_guesses(system, guessed),
        f"Computations used fracgui {VERSION}.",
    ]
    return " ".join(sentences)


def _run(system: System) -> str:
    solver = system.solver
    start = _number(system.start)
    subject = f"The {system.operator.adjective} system with {_orders(system)}"
    if system.is_map:
        how = f"was run for {system.steps} steps"
    else:
        method = _METHODS[solver.method].format(solver=solver)
        how = f"was solved on {start} ≤ t ≤ {solver.end:g} by {method}"
    ties = system.ties.initial or [""] * len(system.initial)
    initial = (
        f"{expression_text(state)}({start}) = {_tied(tie, value)}"
        for state, tie, value in zip(system.model.states, ties, system.initial, strict=True)
    )
    return f"{subject} {how}, from {', '.join(initial)}."


def _orders(system: System) -> str:
    texts = []
    for i, order in enumerate(system.orders):
        tie = system.ties.order(i)
        if tie and follows_time(system.model.expression(tie)):
            texts.append(expression_text(tie))
        else:
            texts.append(_tied(tie, order))
    if len(set(texts)) == 1:
        return f"order {texts[0]}"
    pairs = zip(texts, system.model.states, strict=True)
    return "orders " + ", ".join(f"{text} for {state}" for text, state in pairs)


def _operator(system: System) -> list[str]:
    sentences = []
    if system.fractal_dimension != 1:
        letter = fractal_symbol(system.model)
        dimension = _tied(system.ties.fractal_dimension, system.fractal_dimension)
        sentences.append(
            f"The derivative was fractal-fractional, with fractal dimension {letter} = "
            f"{dimension}: the right side was multiplied by {letter}·t^({letter} − 1)."
        )
    if not system.operator.is_plain:
        sentences.append(
            f"The normalisation was B(order) = {expression_text(system.normalisation)}."
        )
    if system.operator.has_local_term:
        sentences.append(_AT_START[system.at_start].format(start=_number(system.start)))
        if system.solver.method == "euler":
            sentences.append("The local term was lagged by one step: the explicit form of papers.")
        else:
            sentences.append("The local term was treated implicitly.")
    if system.order_varies:
        sentences.append(_ORDER_AT[system.order_at])
    if system.start != 0:
        sentences.append(f"The memory began at t = {_number(system.start)}.")
    return sentences


def _values(system: System, ties: Mapping[str, str]) -> list[str]:
    model = system.model
    sentences = []
    if max(system.orders) > 1:
        names = (
            f"{state}′({_number(system.start)})" for state in map(expression_text, model.states)
        )
        sentences.append(f"The initial slopes were {_listed(names, system.slopes)}.")
    values = present_values(system)
    parameters = [
        f"{expression_text(name)} = {_tied(ties.get(name, ''), values[name])}"
        for name in model.parameters + model.tied
    ]
    if parameters:
        sentences.append(f"The parameters were {', '.join(parameters)}.")
    return sentences


def _guesses(system: System, guessed: Sequence[str]) -> list[str]:
    names = quantities_text(system, [n for n in guessed if moved_by(system, [n])], len(guessed))
    return [f"These values were guessed by the program, and not confirmed: {names}."] * bool(names)


def _delays(system: System) -> list[str]:
    model = system.model
    if not model.delays:
        return []
    _, (first, *_) = system.vary({})
    lags = dict.fromkeys(
        f"{expression_text(model.states[delay.state])} by {_number(lag)}"
        for delay, lag in zip(model.delays, system.lags(first)[0], strict=True)
    )
    histories = []
    for state in sorted({delay.state for delay in model.delays}):
        name = expression_text(model.states[state])
        text = system.history[state] if system.history else ""
        value = constant(text) if text else system.initial[state]
        histories.append(
            f"{name}(t) = {expression_text(text) if value is None else _number(value)}"
        )
    return [
        f"The equations delayed {', '.join(lags)}.",
        f"The history for t < {_number(system.start)} was {', '.join(histories)}.",
    ]


def _phase(phase: Phase) -> str:
    changes = [f"order {order:g} for {state}" for state, order in phase.orders.items()]
    if phase.parameters:
        changes.insert(
            0, _listed(map(expression_text, phase.parameters), phase.parameters.values())
        )
    memory = "restarted" if phase.restarts else "kept"
    sentence = f"At time {phase.start:g} the memory was {memory}"
    return f"{sentence}, with {', '.join(changes)}." if changes else f"{sentence}."


def _memory(system: System) -> list[str]:
    if system.is_hybrid:
        return []
    if system.is_adaptive:
        how = "as exponentials"
    elif system.solver.memory == "direct":
        how = "directly"
    else:
        how = "as a sum of exponentials with relative weight errors below 10⁻¹⁰"
    return [f"The memory was not truncated and was summed {how}."]


def _listed(names: Iterable[str], values: Iterable[float]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} = {_number(value)}" for name, value in pairs)


def _tied(tie: str, value: float) -> str:
    return f"{expression_text(tie)} = {_number(value)}" if tie else _number(value)


def _number(value: float) -> str:
    return number_text(value, 10)
