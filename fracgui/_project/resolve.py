"""From a project to what solvers and analyses take, with the checks that need the model."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
from msgspec import structs

from fracgui import _limits
from fracgui._analysis.control.view import OptimalControl
from fracgui._analysis.reproduction import ReproductionNumber
from fracgui._analysis.study import Study
from fracgui._dynamics.compartments.infection import Infection
from fracgui._dynamics.structure.variables import tied_values
from fracgui._errors import InputError, located, quoted, suggestion
from fracgui._model.delays import at_rest
from fracgui._model.model import Model, parse_model
from fracgui._model.parser import free_names, parse_expression
from fracgui._model.symbols import Symbol, find, symbol
from fracgui._model.ties import constant, in_parameters, with_ties
from fracgui._operators.registry import operator_named
from fracgui._project.left_sides import reading_cautions
from fracgui._project.schema import Amount, Need, Project, Variant
from fracgui._solvers.checks import require_moderate
from fracgui._solvers.system import System, Ties

T = TypeVar("T")


def equations_of(project: Project) -> Model:
    with located("model.equations"):
        return parse_model(project.model.equations)


def model_of(project: Project) -> Model:
    """The equations with the project's ties, and the parameters that only those ties name."""
    model = equations_of(project)
    given = {*map(symbol, model.states + model.definitions)}
    ties = _ties("parameters", project.parameters)
    orders = project.orders if isinstance(project.orders, dict) else {"": project.orders}
    others = (
        *_ties("initial", project.initial).values(),
        *_ties("orders", orders).values(),
        *_ties("fractal_dimension", {"": project.fractal_dimension}).values(),
        *_ties("history", project.history).values(),
        *_cost_weights(project),
    )
    # Sorted, so that the order of a file's keys does not make another model.
    own = tuple(sorted((name, text) for name, text in ties.items() if symbol(name) not in given))
    tied = with_ties(model, own, tuple(sorted(others)))
    for name, text in own:
        with located(f"parameters.{name}"):
            _refuse_delays(model, text)
    return tied


def _cost_weights(project: Project) -> list[str]:
    """The parameters with a value that the costs of optimal control name."""
    views = [each for each in project.analyses if isinstance(each, OptimalControl)]
    names = {symbol(name) for view in views for name in view.names_in_costs()}
    return [name for name in project.parameters if symbol(name) in names]


def _refuse_delays(model: Model, text: str, parameters: tuple[str, ...] = ()) -> None:
    """Ties and histories are worked out at one time, so `f(t - 1)` would be read as f."""
    tree = parse_expression(text, {*map(symbol, model.definitions + parameters)})
    if at_rest([tree])[0] is not tree:
        raise InputError("only the equations can hold a delay; for a product write a*(t - 1)")


def separate_orders(project: Project) -> dict[str, Amount]:
    states = model_of(project).states
    return respelled(_by_state(project.orders, states), states)


def _by_state(orders: Amount | dict[str, Amount], states: tuple[str, ...]) -> dict[str, Amount]:
    return orders if isinstance(orders, dict) else dict.fromkeys(states, orders)


def system_of(project: Project) -> System:
    model = model_of(project)
    states = model.states
    slopes = dict.fromkeys(states, 0.0) | respelled(project.initial_slopes, states)
    history = dict.fromkeys(states, "") | respelled(project.history, states)
    parameters = _values("parameters", project.parameters, model.parameters, model)
    initial = _values("initial", project.initial, states, model)
    order_values = _values("orders", _by_state(project.orders, states), states, model)
    fractal = (project.fractal_dimension,)
    system = System(
        model,
        operator_named(project.model.operator),
        _numbers(parameters),
        _numbers(initial),
        _numbers(order_values),
        _numbers(_values("initial_slopes", slopes, states, model)),
        project.solver,
        project.phases,
        _numbers(fractal)[0],
        project.model.normalisation,
        project.model.at_start,
        project.model.order_at,
        _history(_values("history", history, states, model), model),
        Ties(
            _expressions("orders", order_values, model, with_time=True),
            _expressions("initial", initial, model),
            "".join(_expressions("fractal_dimension", fractal, model)),
        ),
    )
    return system.retied()


def _ties(key: str, values: Mapping[str, Amount]) -> dict[str, str]:
    """The values that are expressions with a name in them."""
    ties = {}
    for name, value in values.items():
        if isinstance(value, str):
            with located(f"{key}.{name}" if name else key):
                if constant(value) is None:
                    ties[name] = value
    return ties


def _numbers(values: tuple[Amount, ...]) -> tuple[float, ...]:
    """A tied value is left as NaN, to be worked out."""
    numbers = map(constant, values)
    return tuple(math.nan if number is None else number for number in numbers)


def _expressions(
    key: str, values: tuple[Amount, ...], model: Model, with_time: bool = False
) -> tuple[str, ...]:
    texts = tuple(str(value) if constant(value) is None else "" for value in values)
    return _checked(key, texts, model, with_time)


def _history(values: tuple[Amount, ...], model: Model) -> tuple[str, ...]:
    return _checked("history", tuple(map(str, values)), model, with_time=True)


def _checked(key: str, texts: tuple[str, ...], model: Model, with_time: bool) -> tuple[str, ...]:
    """Expressions by state, or just one. If all are empty there are none."""
    for state, text in zip(model.states, texts, strict=False):
        if text:
            with located(key if key == "fractal_dimension" else f"{key}.{state}"):
                in_parameters(model, text, with_time=with_time)
                _refuse_delays(model, text, model.parameters + model.tied)
    return texts if any(texts) else ()


def study_of(project: Project) -> Study:
    pinned = []
    for variant in project.pinned:
        with located(f"pinned run {quoted(variant.name)}"):
            pinned.append((variant.name, system_of(with_variant(project, variant))))
    given = (a.infection for a in project.analyses if isinstance(a, ReproductionNumber))
    system = system_of(project)
    return Study(
        system,
        project.model.signed,
        next(given, Infection()),
        tuple(pinned),
        project.data,
        project.start_date,
        tuple(need.name for need in awaited(project)),
        reading_cautions(project, system),
        project.unconfirmed,
    )


def awaited(project: Project) -> list[Need]:
    """The case data that the project asks for and does not have yet."""
    return [need for need in project.needs if all(need.name != s.name for s in project.data)]


def with_variant(project: Project, variant: Variant) -> Project:
    """The project with a variant's values. Names that the model lacks are passed over."""
    whole = ("model", "initial_slopes", "solver", "phases", "fractal_dimension", "history")
    given = {key: getattr(variant, key) for key in whole if getattr(variant, key) is not None}
    if given.keys() >= set(whole[:4]):  # a whole run, perhaps pinned before these keys existed
        given = {"fractal_dimension": 1.0, "history": {}} | given
    variant = _through_named_orders(project, variant)
    merged = structs.replace(project, **given)
    states = equations_of(merged).states

    def overlay(old: Mapping[str, T], new: Mapping[str, T], names: tuple[str, ...]) -> dict[str, T]:
        values = respelled(old, names) | respelled(new, names)
        return {name: values[name] for name in names if name in values}

    orders = project.orders if variant.orders is None else variant.orders
    if isinstance(orders, dict):
        orders = overlay(_by_state(project.orders, states), orders, states)
    merged = structs.replace(
        merged,
        parameters=respelled(project.parameters, tuple(variant.parameters)) | variant.parameters,
        initial=overlay(project.initial, variant.initial, states),
        history=overlay(merged.history, {}, states),
        orders=orders,
    )
    merged = confirmed(merged, [*variant.parameters, *(f"initial.{s}" for s in variant.initial)])
    used = used_parameters(merged)
    return structs.replace(merged, parameters=overlay(merged.parameters, {}, used))


def confirmed(project: Project, quantities: Iterable[str]) -> Project:
    """The project without the marks that say that these values are only guesses."""
    if not project.unconfirmed:
        return project
    chosen = set(map(quantity_key, quantities))
    marks = tuple(name for name in project.unconfirmed if quantity_key(name) not in chosen)
    return structs.replace(project, unconfirmed=marks)


def quantity_key(name: str) -> tuple[Symbol, ...]:
    """Equal for every spelling of one quantity."""
    return tuple(map(symbol, name.split(".")))


def _through_named_orders(project: Project, variant: Variant) -> Variant:
    """A number for an order that is a parameter's name sets that parameter, as a slider does."""
    if variant.model is not None or variant.orders is None:
        return variant
    model = model_of(project)
    written = separate_orders(project)
    wanted = written | respelled(_by_state(variant.orders, model.states), model.states)
    named: dict[str, Amount] = {}
    for tie in {order for order in written.values() if isinstance(order, str)}:
        first, *others = {wanted[state] for state in model.states if written[state] == tie}
        is_one_number = not others and not isinstance(first, str)
        is_left_out = find(tie, tuple(variant.parameters)) is None
        if is_one_number and is_left_out and find(tie, model.parameters) is not None:
            named[tie] = first
    if not named:
        return variant
    orders = {s: written[s] if written[s] in named else wanted[s] for s in model.states}
    return structs.replace(
        variant,
        parameters=variant.parameters | named,
        orders=orders if isinstance(project.orders, dict) else project.orders,
    )


def used_parameters(project: Project) -> tuple[str, ...]:
    """The parameters, tied or not, that the equations and the other values lead to."""
    model = equations_of(project)
    given = {*map(symbol, model.states + model.definitions)}
    values = {symbol(name): value for name, value in project.parameters.items()}
    orders = project.orders.values() if isinstance(project.orders, dict) else [project.orders]
    used = {symbol(name): name for name in model.parameters}
    waiting = [*project.initial.values(), *orders, project.fractal_dimension]
    waiting += [*project.history.values(), *(values.get(name, 0.0) for name in used)]
    waiting += _cost_weights(project)
    for value in waiting:  # which grows as ties are followed
        for leaf in free_names(parse_expression(value)) if isinstance(value, str) else ():
            name = symbol(leaf.name)
            if name not in used and name not in given:
                used[name] = leaf.name
                waiting.append(values.get(name, 0.0))
    return tuple(used.values())


def respelled(values: Mapping[str, T], names: tuple[str, ...]) -> dict[str, T]:
    """The same values under the model's own spelling of their names."""
    spelling = {symbol(name): name for name in names}
    return {spelling.get(symbol(name), name): value for name, value in values.items()}


def validate(project: Project) -> Study:
    """Refuse a project that cannot run. Each analysis checks its own settings when it runs."""
    study = study_of(project)
    _check(study.system)
    for name, system in study.pinned:
        with located(f"pinned run {quoted(name)}"):
            _check(system)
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
    return study


def _check(system: System) -> None:
    system.check()
    if not (system.model.tied or system.history):
        return
    initial, stages = system.vary({})
    for stage in stages:
        for name, value in tied_values(system.model, stage.parameters[0]).items():
            require_moderate(f"parameters.{name}", value)
    if system.history and system.model.delays:
        first = stages[0]
        for delay, lag in zip(system.model.delays, system.lags(first)[0], strict=True):
            t = system.start - lag * np.linspace(1, 0, 64, endpoint=False)
            t = np.floor(t) if system.is_map else t
            history = system.history_at(t, first.parameters[0], initial[0])[:, delay.state]
            name = f"history.{system.model.states[delay.state]}"
            require_moderate(name, np.abs(history).max() if lag > 0 else 0.0)


def unused_parameters(project: Project) -> list[str]:
    used = set(map(symbol, used_parameters(project)))
    return [name for name in project.parameters if symbol(name) not in used]


def _require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name {quoted(name)} is used {count} times")


def _values(
    key: str, given: Mapping[str, Amount], names: tuple[str, ...], model: Model
) -> tuple[Amount, ...]:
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
    return tuple(given[found[symbol(name)]] for name in names)
