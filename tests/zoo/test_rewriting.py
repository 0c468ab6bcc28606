"""The rewritings themselves, in plain Python."""

import numpy as np
import pytest

from tests.zoo import reference
from tests.zoo.generator import draw_varied
from tests.zoo.models import ZOO
from tests.zoo.rewriting import REWRITINGS, rewrite


def rates_and_gains(model, values):
    names = reference.state_names(model)
    x = np.array([values[name] for name in names])
    gains = reference.function_of(model, [model.new_infections.get(name, "0") for name in names])
    return [dict(zip(names, f(x), strict=True)) for f in (reference.function_of(model), gains)]


@pytest.mark.parametrize("how", REWRITINGS)
def test_a_rewriting_keeps_the_rates_and_the_new_infections(how):
    changed = 0
    for seed, model in enumerate([*ZOO.values(), *(draw_varied(k).model for k in range(20))]):
        if (new := rewrite(model, how, seed)) is None:
            continue
        changed += (new.model.lines, new.model.parameters) != (model.lines, model.parameters)
        random, largest = np.random.default_rng(seed), max(new.model.initial.values())
        there = {name: largest * random.uniform(0.01, 0.1) for name in new.model.initial}
        (x,) = new.original_states(there)
        here = dict(zip(reference.state_names(model), x, strict=True))
        for old, found in zip(
            rates_and_gains(model, here), rates_and_gains(new.model, there), strict=True
        ):
            for name in old.keys() - new.eliminated:
                expected = new.value(name, old[name]) * new.time_unit**model.order
                assert found[new.name(name)] == pytest.approx(expected, rel=1e-9, abs=0)
        start = new.original_states(new.model.initial)[0]
        assert start == pytest.approx(reference.initial_values(model), abs=1e-14 * start.max())
    assert changed > 20
