"""From a project to what solvers and analyses take, with the checks that need the model."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

from msgspec import structs

from fracgui import _limits
from fracgui._analysis.stability.reproduction import ReproductionNumber
from fracgui._analysis.study import Study
from fracgui._errors import InputError, located, quoted, suggestion
from fracgui._model.model import Model, parse_model
from fracgui._model.symbols import Symbol, symbol
from fracgui._project.schema import Need, Project, Variant
from fracgui._solvers.system import System

T = TypeVar("T")


def model_of(project: Project) -> Model:
    with located("model.equations"):
        return parse_model(project.model.equations)


def system_of(project: Project) -> System:
    model = model_of(project)
    orders = project.orders
    if not isinstance(orders, dict):
        orders = dict.fromkeys(model.states, orders)
    slopes = respelled(project.initial_slopes, model.states)
    return System(
        model,
        project.model.operator,
        _values("parameters", project.parameters, model.parameters, model),
        _values("initial", project.initial, model.states, model),
        _values("orders", orders, model.states, model),
        _values("initial_slopes", dict.fromkeys(model.states, 0.0) | slopes, model.states, model),
        project.solver,
        project.phases,
    )


def study_of(project: Project) -> Study:
    pinned = []
    for variant in project.pinned:
        with located(f"pinned run {quoted(variant.name)}"):
            pinned.append((variant.name, system_of(with_variant(project, variant))))
    return Study(
        system_of(project),
        tuple(pinned),
        project.model.signed,
        project.data,
        project.start_date,
        next((a.infection for a in project.analyses if isinstance(a, ReproductionNumber)), None),
        tuple(need.name for need in awaited(project)),
    )


def awaited(project: Project) -> list[Need]:
    """The case data that the project asks for and does not have yet."""
    return [need for need in project.needs if all(need.name != s.name for s in project.data)]


def with_variant(project: Project, variant: Variant) -> Project:
    """The project with a variant's values. Names that the model lacks are passed over."""
    changed = ("model", "orders", "initial_slopes", "solver", "phases")
    given = {key: getattr(variant, key) for key in changed if getattr(variant, key) is not None}
    merged = structs.replace(project, **given)
    model = model_of(merged)

    def overlay(
        old: Mapping[str, float], new: Mapping[str, float], names: tuple[str, ...]
    ) -> object:
        values = respelled(old, names) | respelled(new, names)
        return {name: values[name] for name in names if name in values}

    orders: object = merged.orders
    if isinstance(merged.orders, dict):
        earlier = project.orders
        if not isinstance(earlier, dict):
            earlier = dict.fromkeys(model.states, earlier)
        orders = overlay(earlier, merged.orders, model.states)
    return structs.replace(
        merged,
        parameters=overlay(project.parameters, variant.parameters, model.parameters),
        initial=overlay(project.initial, variant.initial, model.states),
        orders=orders,
    )


def respelled(values: Mapping[str, T], names: tuple[str, ...]) -> dict[str, T]:
    """The same values under the model's own spelling of their names."""
    spelling = {symbol(name): name for name in names}
    return {spelling.get(symbol(name), name): value for name, value in values.items()}


def validate(project: Project) -> None:
    """Refuse a project that cannot run. Each analysis checks its own settings when it runs."""
    study = study_of(project)
    study.system.check()
    for name, system in study.pinned:
        with located(f"pinned run {quoted(name)}"):
            system.check()
    for key in ("analyses", "figures", "pinned", "presets", "data"):
        items = getattr(project, key)
        _limits.require_within(len(items), _limits.ANALYSES, f"entries in {key}")
        with located(key):
            _require_distinct(item.name for item in items)
    _limits.require_within(
        sum(len(s.t) for s in project.data), _limits.OBSERVATIONS, "observations"
    )
    for name, (low, high) in project.ranges.items():
        if not low < high:
            raise InputError(f"ranges: the range of {quoted(name)} must rise")


def unused_parameters(project: Project) -> list[str]:
    used = set(map(symbol, model_of(project).parameters))
    return [name for name in project.parameters if symbol(name) not in used]


def _require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name {quoted(name)} is used {count} times")


def _values(
    key: str, given: Mapping[str, float], names: tuple[str, ...], model: Model
) -> tuple[float, ...]:
    """One value per name, from the object `key` of the file."""
    found: dict[Symbol, str] = {}
    wanted = set(map(symbol, names))
    fixed = set(map(symbol, (*model.states, *model.definitions, "t", "pi")))
    for name in given:
        if symbol(name) in found:
            raise InputError(
                f"{key}: {quoted(found[symbol(name)])} and {quoted(name)} are one symbol"
            )
        if key == "parameters" and symbol(name) in fixed:
            raise InputError(
                f"{key}: {quoted(name)} is given by the equations, so it is no parameter"
            )
        if key != "parameters" and symbol(name) not in wanted:
            raise InputError(f"{key}: {quoted(name)} is not a state{suggestion(name, names)}")
        found[symbol(name)] = name
    if missing := [name for name in names if symbol(name) not in found]:
        hints = "".join(f"; {hint}" for hint in model.hints() if hint.split()[0] in missing)
        raise InputError(f"{key}: no value for {', '.join(map(quoted, missing[:10]))}{hints}")
    return tuple(float(given[found[symbol(name)]]) for name in names)
