"""A pasted block, or an XPPAUT file, as one edit of a project."""

import math
import re
from dataclasses import dataclass

from msgspec import structs

from fracgui._errors import InputError
from fracgui._model.model import parse_model
from fracgui._model.symbols import find, symbol
from fracgui._operators.registry import operator_named
from fracgui._project import edits
from fracgui._project.guessing import with_guesses
from fracgui._project.resolve import (
    confirmed,
    model_of,
    respelled,
    system_of,
    used_parameters,
    validate,
)
from fracgui._project.schema import Amount, ModelText, Project
from fracgui._reading.paste import Paste
from fracgui._reading.pasted import normalised
from fracgui._reading.xpp.reader import read_xpp
from fracgui._solvers.settings import Solver

_ROWS = 5000
_MOST_ROWS = 200_000
_LONGEST_RUN = 1e100  # so that no arithmetic on times overflows


@dataclass(frozen=True)
class Pasted:
    project: Project
    assumed: tuple[str, ...]  # the quantities that are new or kept, for the text gives no value
    remarks: tuple[str, ...]


def has_states(paste: Paste) -> bool:
    return any(line.partition(" =")[0].endswith("'") for line in paste.lines)


def with_paste(project: Project, paste: Paste, keep_equations: bool = False) -> Pasted:
    """Replace the model, or add to it. A name that is given no value keeps the one it has."""
    keeps = keep_equations or not has_states(paste)
    before = system_of(project)
    lines = _merged(project, paste) if keeps else tuple(paste.lines)
    remarks = []
    if not keeps and project.phases:
        remarks.append("the phases of the present model are removed")
    if keeps and paste.operator:
        remarks.append("the operator and the orders stay as they are in the present model")
    start = project if keeps else _cleared(project)
    if paste.operator and not keeps:
        start = edits.with_operator(start, paste.operator)
    edited = _with_lines(start, lines, paste)
    states = parse_model(lines).states
    orders = _orders(project, paste, states, keeps)
    meanings = project.model.meanings if keeps else {}
    edited = structs.replace(
        edited.with_model(meanings=meanings | paste.meanings),
        initial=edited.initial | respelled(paste.initial, states),
        history=edited.history | respelled(paste.history, states),
        orders=orders,
        fractal_dimension=paste.fractal_dimension or edited.fractal_dimension,
        solver=_solver(edited, paste),
    )
    known = respelled(project.parameters if keeps else start.parameters, tuple(edited.parameters))
    known |= edited.parameters
    known = respelled(known, tuple(paste.parameters)) | paste.parameters
    used = used_parameters(structs.replace(edited, parameters=known))
    known = respelled(known, used)
    for name in used:
        is_order = name in (paste.fractal_dimension, *paste.orders.values())
        if is_order and find(name, tuple(paste.parameters)) is None:
            known[name] = min(before.orders[0], 1.0)
    edited = structs.replace(edited, parameters={name: known.get(name, 0.5) for name in used})
    validate(edited)
    given = [*paste.parameters, *(f"initial.{state}" for state in paste.initial)]
    given += [order for order in paste.orders.values() if isinstance(order, str)]
    edited = with_guesses(confirmed(edited, given))
    return Pasted(edited, _assumed(edited, paste, project if keeps else None), tuple(remarks))


def xpp_project(text: str, title: str) -> Project:
    """What the run depends on and lacks is a warning; all that was left out is in the notes."""
    paste = read_xpp(normalised(text))
    plain = Project(
        model=ModelText(operator="derivative", equations=("x' = 0",)),
        initial={"x": 0.0},
        orders=1.0,
        solver=Solver(method="adaptive"),
    )
    project = with_paste(plain, paste).project
    notes = ["Read from an XPPAUT file."]
    for heading, entries in (("To check", paste.cautions), ("Left out", paste.left_out)):
        if entries:
            items = (re.sub(r"([^\w\s])", r"\\\1", entry) for entry in entries[:100])
            notes.append(f"{heading}:\n\n" + "\n".join(f"- {item}" for item in items))
    # XPPAUT has no notion of a population, so a state below zero is nothing to warn of.
    project = project.with_model(signed=model_of(project).states)
    return structs.replace(project, title=title, notes="\n\n".join(notes))


def _merged(project: Project, paste: Paste) -> tuple[str, ...]:
    """The present lines, of which those for the same names are replaced where they stand."""
    lines = list(project.model.equations)
    places = {symbol(s.name): s.line - 1 for s in parse_model(project.model.equations).statements}
    for line in paste.lines:
        place = places.get(symbol(line.partition(" =")[0].rstrip("'")))
        if place is None:
            lines.append(line)
        else:
            lines[place] = line
    return tuple(lines)


def _cleared(project: Project) -> Project:
    """Without what belongs to the old equations: their ties, histories, slopes and phases."""
    system = system_of(project)
    model = system.model
    untied = dict(zip(model.parameters, system.parameters, strict=True))
    return structs.replace(
        project,
        parameters=untied | dict.fromkeys(model.tied, 0.5),
        initial=dict(zip(model.states, system.initial, strict=True)),
        orders=1.0,
        fractal_dimension=1.0,
        history={},
        initial_slopes={},
        phases=(),
    )


def _with_lines(project: Project, lines: tuple[str, ...], paste: Paste) -> Project:
    """The pasted numbers go in first, since a delay may be sound only with them."""
    names = parse_model(lines).parameters
    numbers = {k: v for k, v in paste.parameters.items() if not isinstance(v, str)}
    seeded = respelled(project.parameters, names) | respelled(numbers, names)
    edited = edits.with_equations(structs.replace(project, parameters=seeded), lines)
    if problem := edits.draft_problem(edited):
        raise problem
    return edited


def _orders(
    project: Project, paste: Paste, states: tuple[str, ...], keeps: bool
) -> Amount | dict[str, Amount]:
    system = system_of(project)
    highest = operator_named(paste.operator or project.model.operator).highest_order
    usual = min(system.orders[0], highest)
    if keeps or not paste.orders:
        if not isinstance(project.orders, dict):
            return project.orders if keeps else usual
        old = (
            project.orders if keeps else dict(zip(system.model.states, system.orders, strict=True))
        )
        return {state: respelled(old, states).get(state, usual) for state in states}
    orders = {state: usual if order is None else order for state, order in paste.orders.items()}
    for order in orders.values():
        if not isinstance(order, str) and not 0 < order <= highest:
            raise InputError(f"an order must be above 0 and at most {highest:g}, not {order:g}")
    return next(iter(orders.values())) if paste.is_commensurate else orders


def _solver(project: Project, paste: Paste) -> Solver:
    if paste.span is None:
        return project.solver
    first, last = paste.span
    if not 0 < last - first < _LONGEST_RUN:
        raise InputError("the length of the run must be above 0, and below 1e100")
    if operator_named(project.model.operator).is_discrete:
        return structs.replace(project.solver, start=first, steps=math.ceil(last - first))
    if last <= 0:
        raise InputError("the run must end after time 0")
    step = paste.step or (last - first) / _ROWS
    step = max(step, (last - first) / _MOST_ROWS)
    return structs.replace(project.solver, method="adaptive", start=first, end=last, step=step)


def _assumed(project: Project, paste: Paste, earlier: Project | None) -> tuple[str, ...]:
    parameters = (*paste.parameters, *(earlier.parameters if earlier else ()))
    initial = (*paste.initial, *(earlier.initial if earlier else ()))
    names = [name for name in project.parameters if find(name, parameters) is None]
    names += [f"initial.{name}" for name in project.initial if find(name, initial) is None]
    return (*names, "order") if None in paste.orders.values() else tuple(names)
