"""The same model in other words. Python's syntax trees do the work, and none of the product's.

`rewrite(model, how, seed)` takes a name from `REWRITINGS`. The result's marks of infection are
rewritten with it, and its closed forms are dropped.
"""

import ast
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from scipy.linalg import null_space

from tests.zoo import reference
from tests.zoo.models import Model


@dataclass(frozen=True)
class Rewritten:
    """A model, and the way back to the one that it was made from."""

    original: Model
    model: Model
    names: dict = field(default_factory=dict)  # of states and parameters, by their old names
    factors: dict = field(default_factory=dict)  # new value / old value, by the old names
    time_unit: float = 1.0  # old time / new time
    eliminated: dict = field(default_factory=dict)  # a state: its total, and the others in that

    def name(self, old):
        return self.names.get(old, old)

    def value(self, old, value):
        """What a value of an original state or parameter has become."""
        return value * self.factors.get(old, 1.0)

    def original_states(self, columns):
        """x[row, state] in the original's order and units, from columns by their new names."""
        names = reference.state_names(self.original)
        x = {
            name: np.array(columns[self.name(name)], float) / self.value(name, 1.0)
            for name in names
            if name not in self.eliminated
        }
        for name, (total, others) in self.eliminated.items():
            x[name] = total - sum(x[other] for other in others)
        return np.column_stack([x[name] for name in names])


def rewrite(model, how, seed=0, keep=()):
    """None if the model cannot be written so. The parameters in `keep` stay parameters."""
    return REWRITINGS[how](model, np.random.default_rng(seed), keep)


def rewrite_in_turn(model, hows, seed=0, keep=()):
    """Each rewriting that can be made, on top of the one before. Elimination comes first."""
    whole = Rewritten(model, model)
    names = [*model.initial, *model.parameters]
    for how in sorted(hows, key=lambda how: how != "eliminated"):
        if step := rewrite(whole.model, how, seed, [*map(whole.name, keep)]):
            whole = Rewritten(
                model,
                step.model,
                {name: step.name(whole.name(name)) for name in names},
                {name: step.value(whole.name(name), whole.value(name, 1.0)) for name in names},
                whole.time_unit * step.time_unit,
                whole.eliminated | step.eliminated,
            )
    return whole


def _tree(text):
    return ast.parse(text.strip().replace("^", "**").replace("if(", "choose("), mode="eval").body


def _text(tree):
    text = ast.unparse(tree).replace(" ** ", "^").replace("choose(", "if(")
    return text.replace(" * ", "*").replace(" / ", "/")


def _substituted(text, texts):
    class Substitution(ast.NodeTransformer):
        def visit_Name(self, node):
            return _tree(texts[node.id]) if node.id in texts else node

    return _text(Substitution().visit(_tree(text)))


def _parts(model):
    """The definitions and the rates, each by name."""
    definitions, rates = {}, {}
    for line in model.lines:
        left, _, right = (part.strip() for part in line.partition("="))
        (rates if left.endswith("'") else definitions)[left.rstrip("'")] = right
    return definitions, rates


def _model(model, definitions, rates, **changes):
    lines = [f"{name} = {text}" for name, text in definitions.items()]
    lines += [f"{name}' = {text}" for name, text in rates.items()]
    return replace(model, equations="; ".join(lines), r0="", disease_free={}, endemic={}, **changes)


def _each(change, texts):
    return {name: change(text) for name, text in texts.items()}


def _everywhere(model, change, **changes):
    definitions, rates = (_each(change, part) for part in _parts(model))
    marks = _each(change, model.new_infections)
    return _model(model, definitions, rates, new_infections=marks, **changes)


def _without_definitions(model):
    definitions, rates = _parts(model)
    for name, text in definitions.items():
        definitions[name] = _substituted(text, definitions)
    model = _model(model, {}, rates)
    return _everywhere(model, lambda text: _substituted(text, definitions))


def _products(tree):
    """The terms of a sum multiplied out, each as a sign and factors such as "*S" and "/(S + I)"."""
    match tree:
        case ast.Constant(0):
            return []
        case ast.Constant(1):
            return [(1, ())]
        case ast.UnaryOp(ast.USub(), inner):
            return [(-sign, factors) for sign, factors in _products(inner)]
        case ast.BinOp(left, ast.Add(), right):
            return _products(left) + _products(right)
        case ast.BinOp(left, ast.Sub(), right):
            return _products(left) + _products(ast.UnaryOp(ast.USub(), right))
        case ast.BinOp(left, ast.Mult(), right):
            return [(a * b, f + g) for a, f in _products(left) for b, g in _products(right)]
        case ast.BinOp(left, ast.Div(), right):
            return [(sign, (*factors, f"/({_text(right)})")) for sign, factors in _products(left)]
    return [(1, (f"*({_text(tree)})",))]


def _product(factors):
    return ("1" + "".join(sorted(factors, key=lambda factor: factor[0]))).removeprefix("1*")


def _sum(products):
    text = " ".join(f"{'+' if sign > 0 else '-'} {_product(factors)}" for sign, factors in products)
    return _text(_tree(text.removeprefix("+") or "0"))


def _multiplied_out(model, random, keep):
    plain = _without_definitions(model)
    return Rewritten(model, _everywhere(plain, lambda text: _sum(_products(_tree(text)))))


def _bracketed(products, random):
    """Horner's scheme: a factor that several terms share goes before a bracket."""
    shared = Counter(factor for _, factors in products for factor in dict.fromkeys(factors))
    choices = [factor for factor, number in shared.items() if number > 1]
    if not choices:
        return products
    chosen = choices[random.integers(len(choices))]
    inside = [
        (sign, factors[: factors.index(chosen)] + factors[factors.index(chosen) + 1 :])
        for sign, factors in products
        if chosen in factors
    ]
    outside = [product for product in products if chosen not in product[1]]
    bracket = f"*({_sum(_bracketed(inside, random))})"
    return [(1, (chosen, bracket)), *_bracketed(outside, random)]


def _factored(model, random, keep):
    def factored(text):
        return _sum(_bracketed(_products(_tree(text)), random))

    return Rewritten(model, _everywhere(_without_definitions(model), factored))


def _with_definitions(model, random, keep):
    """About every second sum, product and quotient gets a name."""
    definitions, numbers = {}, count()

    class Naming(ast.NodeTransformer):
        def visit_BinOp(self, node):
            node = self.generic_visit(node)
            if random.random() < 0.5:
                return node
            name = f"part{next(numbers)}"
            definitions[name] = _text(node)
            return ast.Name(name)

    def named(text):
        return _text(Naming().visit(_tree(text)))

    old, rates = _parts(model)
    for name, text in old.items():
        definitions[name] = named(text)
    return Rewritten(model, _model(model, definitions, _each(named, rates)))


def _renamed(model, random, keep):
    """No name tells what it stands for, and the states are shuffled."""
    definitions, rates = _parts(model)
    names = {}
    for letter, group in (("x", rates), ("a", model.parameters), ("z", definitions)):
        numbers = random.permutation(len(group)) + 1
        names |= {name: f"{letter}{number}" for name, number in zip(group, numbers, strict=True)}

    def keyed(values):
        return {names[name]: value for name, value in values.items()}

    changed = _everywhere(model, lambda text: _substituted(text, names))
    definitions, rates = (keyed(part) for part in _parts(changed))
    changed = _model(
        model,
        definitions,
        dict(sorted(rates.items())),
        parameters=keyed(model.parameters),
        initial=keyed(model.initial),
        infected=" ".join(names[name] for name in model.infected.split()),
        new_infections=keyed(changed.new_infections),
    )
    return Rewritten(model, changed, names)


def _with_numbers(model, random, keep):
    kept = {name: value for name, value in model.parameters.items() if name in keep}
    numbers = {name: repr(value) for name, value in model.parameters.items() if name not in keep}
    changed = _everywhere(model, lambda text: _substituted(text, numbers), parameters=kept)
    return Rewritten(model, changed)


def _powers(model, of_states):
    """The power of a unit in each parameter, if it is 1 in the rates and `of_states` in the states.

    None if a number in the text has the unit. A power is a row: a share of each parameter's, and
    a constant.
    """
    rows = np.eye(len(model.parameters) + 1)
    known = dict(zip(model.parameters, rows, strict=False))
    known |= dict.fromkeys(model.initial, of_states * rows[-1])
    none, zeros = 0 * rows[-1], []

    def alike(*trees):
        first, *others = [power(tree) for tree in trees if _text(tree) != "0"] or [none]
        zeros.extend(other - first for other in others)
        return first

    def power(tree):
        match tree:
            case ast.Name(name):
                return known.get(name, none)
            case ast.UnaryOp(_, inner):
                return power(inner)
            case ast.BinOp(left, ast.Add() | ast.Sub(), right) | ast.Compare(left, _, [right]):
                return alike(left, right)
            case ast.BinOp(left, ast.Mult(), right):
                return power(left) + power(right)
            case ast.BinOp(left, ast.Div(), right):
                return power(left) - power(right)
            case ast.BinOp(left, ast.Pow(), ast.Constant(exponent)):
                return exponent * power(left)
            case ast.Call(ast.Name("min"), arguments):
                return alike(*arguments)
            case ast.Call(ast.Name("choose"), [test, yes, no]):
                power(test)
                return alike(yes, no)
            case ast.BinOp(left, ast.Pow(), right):
                zeros.extend([power(left), power(right)])
            case ast.Call(_, arguments):
                zeros.extend([power(argument) for argument in arguments])
        return none

    for text in _parts(_without_definitions(model))[1].values():
        zeros.append(power(_tree(text)) - rows[-1])
    if _solution(zeros) is None:
        return None
    # In beta/N either could hold the unit. People go to large values, and time to small ones.
    for name in sorted(model.parameters, key=model.parameters.get, reverse=not of_states):
        if _solution([*zeros, known[name]]) is not None:
            zeros.append(known[name])
    return dict(zip(model.parameters, _solution(zeros), strict=True))


def _solution(zeros):
    matrix = np.array(zeros)
    powers = np.linalg.lstsq(matrix[:, :-1], -matrix[:, -1])[0]
    return powers.round(9).tolist() if np.allclose(matrix @ [*powers, 1], 0) else None


def _scaled(model, factor, of_states):
    """The rates times `factor`: by the parameters' values if that can be done, else in the text."""
    factors = dict.fromkeys(model.initial, factor**of_states)
    if (powers := _powers(model, of_states)) is not None:
        factors |= {name: factor**power for name, power in powers.items()}
        changed = _model(model, *_parts(model))
    else:
        old = {name: f"{name}/{factor!r}" for name in model.initial if of_states}
        changed = _everywhere(model, lambda text: _substituted(text, old))
        definitions, rates = _parts(changed)
        rates, marks = (
            _each(lambda text: f"{factor!r}*({text})", part)
            for part in (rates, changed.new_infections)
        )
        changed = _model(model, definitions, rates, new_infections=marks)
    parameters, initial = (
        {name: value * factors.get(name, 1.0) for name, value in values.items()}
        for values in (model.parameters, model.initial)
    )
    return Rewritten(model, replace(changed, parameters=parameters, initial=initial), {}, factors)


def _in_other_people(model, random, keep):
    """Shares of the largest state, or thousands, or so many more."""
    largest = max(model.initial.values())
    choices = [1 / largest, 1e-3] if largest > 1e3 else [1e3, 1e6]
    return _scaled(model, float(random.choice(choices)), of_states=1)


def _in_other_time(model, random, keep):
    """Days become hours, weeks or years. A map's step has no unit."""
    if model.operator == "difference":
        return None
    unit = float(random.choice([1 / 24, 7, 365]))
    scaled = _scaled(model, unit**model.order, of_states=0)
    changed = _everywhere(scaled.model, lambda text: _substituted(text, {"t": f"{unit!r}*t"}))
    return replace(scaled, model=changed, time_unit=unit)


def _conserved_sums(model, random):
    """The sets of states whose sum is constant, whatever the parameters are."""
    names, samples = reference.state_names(model), []
    for _ in range(3 * len(names)):
        values = {name: random.uniform(0.5, 1) for name in model.parameters}
        rates = reference.function_of(replace(model, parameters=values))
        samples.append(rates(random.uniform(0.5, 1, len(names))))
    basis = null_space(np.array(samples), rcond=1e-10)
    sets = dict.fromkeys(tuple(np.abs(row) > 1e-8) for row in basis @ basis.T)
    return [
        np.compress(chosen, names).tolist()
        for chosen in sets
        if sum(chosen) > 1 and np.allclose(np.array(samples) @ chosen, 0)
    ]


def _with_a_state_eliminated(model, random, keep):
    """An uninfected state becomes what the others leave of a constant total."""
    choices = [
        (name, members)
        for members in _conserved_sums(model, random)
        for name in members
        if name not in model.infected.split()
    ]
    if not choices:
        return None
    name, members = choices[random.integers(len(choices))]
    total = sum(model.initial[member] for member in members)
    others = [member for member in members if member != name]
    definitions, rates = _parts(model)
    del rates[name]
    changed = _model(
        model,
        {name: " - ".join(["whole", *others])} | definitions,
        rates,
        parameters=model.parameters | {"whole": total},
        initial={state: model.initial[state] for state in rates},
    )
    return Rewritten(model, changed, eliminated={name: (total, others)})


REWRITINGS = {
    "multiplied-out": _multiplied_out,
    "factored": _factored,
    "definitions": _with_definitions,
    "renamed": _renamed,
    "numbers": _with_numbers,
    "people": _in_other_people,
    "time": _in_other_time,
    "eliminated": _with_a_state_eliminated,
}
