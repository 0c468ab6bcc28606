"""Questions whose answers depend neither on how a model is written, nor on the view that is asked.

An outcome is right, warned (the answers differ, and one has a warning), refused or wrong.
"""

from dataclasses import replace

import numpy as np

import fracgui
from tests.support import axis
from tests.zoo import reference
from tests.zoo.generator import draw, draw_varied
from tests.zoo.rewriting import REWRITINGS, Rewritten, rewrite, rewrite_in_turn

END = 60


def generated(seed):
    """A quarter of the models are plain ones, and a third have memory."""
    model = (draw_varied if seed % 4 else draw)(seed).model
    return replace(model, order=1.0 if seed % 3 else 0.85)


def mixed(model, seed):
    """About half of the rewritings, in a seeded order."""
    random = np.random.default_rng(seed)
    hows = random.permutation(list(REWRITINGS))[: random.integers(3, 7)].tolist()
    return {" ".join(hows): rewrite_in_turn(model, hows, seed, [contact_rate(model)])}


def one_by_one(model, seed):
    forms = {how: rewrite(model, how, seed, [contact_rate(model)]) for how in REWRITINGS}
    return {how: form for how, form in forms.items() if form}


def contact_rate(model):
    if "beta" in model.parameters:
        return "beta"
    force = next(line for line in model.lines if line.startswith("force0"))
    return min((name for name in model.parameters if f"{name}*I" in force), key=force.index)


def axis_of(form, name, points):
    value = form.value(name, form.original.parameters[name])
    return axis(form.name(name), value / 7, 3.1 * value, points)


def run_of(form):
    end = END / form.time_unit
    solver = {"method": "adaptive", "step": end / 20, "end": end, "tolerance": 1e-9}
    solver = {"steps": END} if form.model.operator == "difference" else solver
    result = reference.project_of(form.model, **solver).simulate()
    return result, form.original_states(result), []


def r0_of(form):
    """Four digits: names alone tell whether the few who start in Q count as susceptible."""
    result = reference.project_of(form.model).analyse("reproduction-number")
    return result, result["R0"][:, None], None


def peaks_of(form):
    """A sweep's step is its own choice, and it promises 1%."""
    end = END / form.time_unit
    solver = {"method": "adaptive", "step": end / 240, "end": end}
    solver = {"steps": END} if form.model.operator == "difference" else solver
    ill = form.original.infected.split()[0]
    result = reference.project_of(form.model, **solver).analyse(
        "sweep",
        axes=[axis_of(form, contact_rate(form.original), 5)],
        variable=form.name(ill),
        measures=["max"],
        transient=0,
    )
    return result, result["max"][:, None] / form.value(ill, 1.0), None


def equilibria_of(form):
    result = reference.project_of(form.model).analyse("equilibria")
    return result, *possible(form, result, form.original_states(result), result["verdict"])


def special_points_of(form):
    name = contact_rate(form.original)
    project = reference.project_of(form.model)
    result = project.analyse("branches", axis=axis_of(form, name, 50), negative="hidden")
    table = result.tables["points"]
    x, kinds = possible(form, table, form.original_states(table), table["point"], name)
    return result, x, kinds


def possible(form, table, x, labels, varied=None):
    """The rows in which no population is negative, as an eliminated one can be."""
    kept = ~(x < -1e-12 * max(form.original.initial.values())).any(axis=1)
    if varied:
        x = np.column_stack([x, table[form.name(varied)] / form.value(varied, 1.0)])
    return x[kept], labels[kept].tolist()


def agree(one, other, form):
    """A state has five digits, but an eliminated one only those that its total leaves it."""
    (x, labels), (y, other_labels) = one, other
    if x.shape != y.shape:
        return False
    if labels is None:
        return np.allclose(x, y, rtol=1e-4 if len(x) == 1 else 0.02, atol=0, equal_nan=True)
    names = reference.state_names(form.original)
    allowed = 1e-5 * np.nanmax(np.abs(x), axis=0, initial=0)
    allowed[: len(names)] += 1e-12 * max(form.original.initial.values())
    for name, (total, _) in form.eliminated.items():
        allowed[names.index(name)] += 1e-7 * total
    if not labels:
        return bool((np.abs(x - y) <= allowed).all())
    are_same = ~(np.abs(x[:, None] - y) > allowed).any(axis=2)  # a growing count has no value
    are_same &= np.equal.outer(labels, other_labels)
    return are_same.any(axis=0).all() and are_same.any(axis=1).all()


def attempt(answer_of, form):
    try:
        return answer_of(form)
    except fracgui.InputError:
        return None


def outcome(is_right, *results):
    return "right" if is_right else "warned" if any(r.warnings for r in results) else "wrong"


QUESTIONS = (r0_of, run_of, peaks_of, equilibria_of, special_points_of)


def outcomes(model, forms, questions=QUESTIONS):
    """By question and rewriting."""
    found = {}
    for answer_of in questions:
        old = attempt(answer_of, Rewritten(model, model))
        for how, form in forms.items():
            key = answer_of.__name__.removesuffix("_of"), how
            if old and (new := attempt(answer_of, form)):
                found[key] = outcome(agree(old[1:], new[1:], form), old[0], new[0])
            else:
                found[key] = "refused"
    return found


def endemic_verdict(model):
    """The best that `equilibria` gives to an endemic state."""
    table = reference.project_of(model).analyse("equilibria")
    is_endemic = np.any([table[name] > 0 for name in model.infected.split()], axis=0)
    verdicts = set(table["verdict"][is_endemic & ~table["negative"]])
    ranked = ("stable", "marginal", "not covered", "unstable")
    return next((verdict for verdict in ranked if verdict in verdicts), "does not exist")


def region_outcome(model, seed):
    """Over the contact rate and another parameter, at four of the points."""
    random, form, first = np.random.default_rng(seed), Rewritten(model, model), contact_rate(model)
    words = set(model.equations.replace("*", " ").replace("(", " ").replace(")", " ").split())
    second = str(random.choice([n for n in model.parameters if n in words and n != first]))
    value = model.parameters[second]
    axes = [axis_of(form, first, 9), axis(second, 0.3 * value, 1.04 * value, 7)]
    try:
        region = reference.marked(model).analyse("stability-region", axes=axes)
    except fracgui.InputError:
        return "refused"
    has_none = any("No endemic state" in remark for remark in region.remarks)
    is_right = True
    for row in random.choice(len(region), 4, replace=False):
        place = {name: float(region[name][row]) for name in (first, second)}
        verdict = "does not exist" if has_none else region["verdict"][row]
        is_right &= verdict == endemic_verdict(replace(model, parameters=model.parameters | place))
    return outcome(is_right, region)


def r0_routes_outcome(model):
    """Inferred in a sweep and on a branch diagram's axis, and alone with the infection marked."""
    name, project = contact_rate(model), reference.project_of(model)
    along = axis_of(Rewritten(model, model), name, 4)
    try:
        swept = project.analyse("sweep", axes=[along], measures=["R0"])
        points = [(swept[name][row], swept["R0"][row]) for row in (1, 3)]
        if np.ptp(swept["R0"]) > 1e-3 * swept["R0"].max():
            branches = project.analyse("branches", axis=along | {"points": 50}, against_r0=True)
            row = len(branches) // 3
            points.append((branches[name][row], branches[branches.columns[-1]][row]))
        alone = [reference.marked(model).set({name: value}).run("r0") for value, _ in points]
    except fracgui.InputError:
        return "refused"
    numbers = [number for _, number in points], [each["R0"][0] for each in alone]
    return outcome(np.allclose(*numbers, rtol=1e-6, atol=0), swept)
