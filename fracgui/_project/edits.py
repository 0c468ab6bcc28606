"""Edits: each takes a project and returns a new one."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from msgspec import structs

from fracgui._analysis.base import Analysis
from fracgui._analysis.run_names import run_name
from fracgui._dynamics.findings import Remedy
from fracgui._errors import InputError, quoted
from fracgui._model.model import parse_model
from fracgui._model.parser import free_names
from fracgui._model.symbols import find, symbol
from fracgui._model.ties import constant
from fracgui._operators.registry import operator_named
from fracgui._project.guessing import is_unconfirmed, with_guesses
from fracgui._project.resolve import (
    confirmed,
    model_of,
    respelled,
    separate_orders,
    study_of,
    system_of,
    used_parameters,
    validate,
    with_variant,
)
from fracgui._project.schema import Amount, Composite, Project, Variant
from fracgui._project.sliders import axis_over
from fracgui._project.tying import without_orphans
from fracgui._solvers.settings import Phase, Solver


def with_values(project: Project, changes: Mapping[str, float]) -> Project:
    """Set quantities by name. Setting one state's order unlinks the orders.

    A parameter or an initial value that is set is no longer tied.
    """
    for name, value in changes.items():
        if isinstance(value, str):
            raise InputError(f"{name}: expected a number, not the text {quoted(value)}")
    project = confirmed(project, changes)
    earlier = project
    tied = model_of(project).tied
    untied = {k: float(value) for k, value in changes.items() if find(k, tied) is not None}
    if untied:
        parameters = project.parameters | respelled(untied, tuple(project.parameters))
        project = structs.replace(project, parameters=parameters)
    before = system_of(without_orphans(project, earlier) if untied else project)
    in_use = before.model.parameters
    # Untying may free a name that is set in the same breath.
    freed = {*map(symbol, model_of(earlier).parameters)} - {*map(symbol, in_use)}
    system = before.with_values({k: v for k, v in changes.items() if symbol(k) not in freed})
    model = system.model
    states = model.states

    def updated(
        written: Mapping[str, Amount], names: tuple[str, ...], key: str
    ) -> dict[str, Amount]:
        """Ties, and numbers that have not changed, stay as they were written."""
        values = respelled(written, names)
        ties = getattr(system.ties, key, ()) or [""] * len(names)
        each = zip(names, getattr(system, key), ties, strict=True)
        for name, number, tie in each:
            if not tie and constant(values[name]) != number:
                values[name] = number
        return values

    is_linked = not isinstance(project.orders, dict)
    orders = updated(separate_orders(project), states, "orders")
    is_same = system.fractal_dimension == before.fractal_dimension or system.ties.fractal_dimension
    edited = structs.replace(
        project,
        parameters=updated(project.parameters, model.parameters, "parameters"),
        initial=updated(project.initial, states, "initial"),
        orders=orders[states[0]] if is_linked and len(set(orders.values())) == 1 else orders,
        fractal_dimension=project.fractal_dimension if is_same else system.fractal_dimension,
        phases=system.phases,
    )
    return without_orphans(edited, earlier) if tied or any(before.ties) else edited


def with_linked_orders(project: Project, linked: bool) -> Project:
    separate = separate_orders(project)
    first = separate[model_of(project).states[0]]
    return without_orphans(structs.replace(project, orders=first if linked else separate), project)


def with_operator(project: Project, operator: str) -> Project:
    """A map that becomes a derivative is a new one, unless it has been given a solver before."""
    solver = project.solver
    is_untouched = solver == Solver(steps=solver.steps, memory=solver.memory)
    was_map = operator_named(project.model.operator).is_discrete
    if is_untouched and was_map and not operator_named(operator).is_discrete:
        project = project.with_solver(method="adaptive")
    pinned = tuple(_named_for_operator(pin, operator) for pin in project.pinned)
    return structs.replace(project.with_model(operator=operator), pinned=pinned)


def _named_for_operator(pin: Variant, other: str) -> Variant:
    """A run that was named by its values says its operator too, once it stands beside another."""
    if pin.model is None or pin.model.operator == other or " = " not in pin.name:
        return pin
    adjective = operator_named(pin.model.operator).adjective
    if adjective in pin.name:
        return pin
    return structs.replace(pin, name=f"{adjective}, {pin.name}"[:200])


def with_equations(
    project: Project, lines: Sequence[str], earlier: Sequence[Project] = ()
) -> Project:
    """Take new equation text. If it does not parse or cannot run, it is kept as a draft.

    A name keeps its value, or gets back the one it had in an `earlier` project. Other names get
    guesses, which are marked as unconfirmed and made afresh at each edit.
    """
    lines = tuple(lines)
    for remembered in (earlier, ()):
        with suppress(InputError):
            return _with_sound_equations(project, lines, remembered)
    return project.with_model(draft=lines)


def draft_problem(project: Project) -> InputError | None:
    """Why the draft cannot be taken, if there is one."""
    try:
        if project.model.draft is not None:
            _with_sound_equations(project, project.model.draft, ())
    except InputError as error:
        return error
    return None


def _with_sound_equations(
    project: Project, lines: tuple[str, ...], earlier: Sequence[Project]
) -> Project:
    model = parse_model(lines)
    sources = [_without_guesses(source) for source in (*earlier, project)]

    def values(key: str, names: tuple[str, ...], default: Any) -> dict[str, Any]:
        known: dict[str, Any] = {}
        for source in sources:
            if isinstance(getattr(source, key), dict):
                known |= respelled(getattr(source, key), names)
        return {name: known.get(name, default) for name in names}

    orders = project.orders
    if isinstance(orders, dict):
        orders = values("orders", model.states, next(iter(orders.values())))
    slopes = values("initial_slopes", model.states, 0.0)
    kept = set(map(symbol, model.states)) & set(map(symbol, model_of(project).states))
    initial = values("initial", model.states, None)
    edited = structs.replace(
        project.with_model(equations=lines, draft=None),
        history={k: v for k, v in values("history", model.states, "").items() if v != ""},
        initial={state: 1.0 if value is None else value for state, value in initial.items()},
        orders=orders,
        initial_slopes={name: slope for name, slope in slopes.items() if slope},
        pinned=tuple(_frozen(with_variant(project, pin), pin.name) for pin in project.pinned),
    )
    remembered = {name: value for source in earlier for name, value in source.parameters.items()}
    known = respelled(remembered, tuple(project.parameters)) | project.parameters
    used = used_parameters(structs.replace(edited, parameters=known))
    in_delays = {symbol(leaf.name) for delay in model.delays for leaf in free_names(delay.lag)}
    parameters = values("parameters", used, None)
    new = [name for name, value in parameters.items() if value is None]
    present = respelled(project.parameters, used)  # which a tie or an order may depend on
    for name in new:
        parameters[name] = 1.0 if symbol(name) in in_delays else present.get(name, 0.5)
    edited = structs.replace(
        edited,
        parameters=parameters,
        unconfirmed=(*new, *(f"initial.{s}" for s, value in initial.items() if value is None)),
        phases=tuple(_phase_within(phase, used, model.states) for phase in project.phases),
    )
    validate(edited)
    edited = with_guesses(edited)
    if kept:
        return edited
    # A model with no state left in common is another model: the old one's credit is not its own.
    return structs.replace(edited, title="", citation="", presets=(), claims=(), needs=())


def _without_guesses(project: Project) -> Project:
    if not project.unconfirmed:
        return project
    parameters = {k: v for k, v in project.parameters.items() if not is_unconfirmed(project, k)}
    initial = {
        k: v for k, v in project.initial.items() if not is_unconfirmed(project, f"initial.{k}")
    }
    return structs.replace(project, parameters=parameters, initial=initial)


def _phase_within(phase: Phase, parameters: tuple[str, ...], states: tuple[str, ...]) -> Phase:
    def within(values: dict[str, float], names: tuple[str, ...]) -> dict[str, float]:
        return {name: value for name, value in values.items() if find(name, names) is not None}

    return structs.replace(
        phase,
        parameters=within(phase.parameters, parameters),
        orders=within(phase.orders, states),
    )


def with_pin(project: Project) -> Project:
    """Keep the present run, whole, so that later ones can be compared with it."""
    study = study_of(project)
    name = run_name(study.system, [system for _, system in study.pinned[-1:]])
    pin = _frozen(project, unused_name(name, (pin.name for pin in project.pinned)))
    return structs.replace(project, pinned=(*project.pinned, pin))


def _frozen(project: Project, name: str) -> Variant:
    """Every key of a variant but its name is one of the project."""
    plain = project.with_model(meanings={}, draft=None)
    return Variant(name, *(getattr(plain, key) for key in Variant.__struct_fields__[1:]))


def with_new_analysis(project: Project, analysis: Analysis) -> Project:
    name = unused_name(analysis.name, (other.name for other in project.analyses))
    named = structs.replace(analysis, name=name)
    return structs.replace(project, analyses=(*project.analyses, named))


def with_analysis(project: Project, name: str, changed: Analysis | None) -> Project:
    """Replace or remove an analysis. Figures and claims follow a change of its name."""
    analyses = (changed if analysis.name == name else analysis for analysis in project.analyses)
    renamed = {name: changed.name if changed else ""}
    figures = []
    for figure in project.figures:
        if panels := tuple(filter(None, (renamed.get(panel, panel) for panel in figure.panels))):
            figures.append(structs.replace(figure, panels=panels))
    claims = tuple(
        structs.replace(claim, analysis=renamed.get(claim.analysis, claim.analysis))
        for claim in project.claims
        if changed or claim.analysis != name
    )
    kept = tuple(analysis for analysis in analyses if analysis is not None)
    return structs.replace(project, analyses=kept, figures=tuple(figures), claims=claims)


def with_remedy(project: Project, name: str, remedy: Remedy) -> Project:
    """Follow the advice of the view with that name."""
    analyses = tuple(
        structs.replace(analysis, **remedy.view) if analysis.name == name else analysis
        for analysis in project.analyses
    )
    mended = project.with_solver(**remedy.solver).with_model(**remedy.model)
    return structs.replace(mended, analyses=analyses)


def unused_name(name: str, taken: Iterable[str]) -> str:
    taken = set(taken)
    name = name[:190]
    names = (f"{name} {count}" if count > 1 else name for count in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def with_composite(project: Project, composite: Composite) -> Project:
    """Add a composed figure, or replace the one of that name."""
    figures = {figure.name: figure for figure in (*project.figures, composite)}
    return structs.replace(project, figures=tuple(figures.values()))


def with_fitting_axes(project: Project, earlier: Analysis, edited: Analysis) -> Analysis:
    """An axis or an unknown that is now another quantity gets a range to suit. Any zoom ends."""

    def range_of(name: str, points: int) -> tuple[float, float, int]:
        axis = axis_over(project, name, points)
        return axis.start, axis.end, axis.points

    return edited.with_fitting_ranges(earlier, study_of(project), range_of)
