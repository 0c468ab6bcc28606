"""A quick share of what `python -m tests.zoo` counts, and the models that were once wrong."""

import pytest

from fracgui._model import algebra
from tests.zoo import same_answers
from tests.zoo.models import ZOO
from tests.zoo.same_answers import generated, mixed, one_by_one, outcomes, r0_of
from tests.zoo.test_random_models import SEEDS

pytestmark = pytest.mark.slow

OTHER_MEANINGS = {("superinfection", "eliminated")}  # also one strain in hosts that grow


@pytest.fixture(autouse=True)
def without_formulas(monkeypatch):
    monkeypatch.setattr(algebra, "_MOST_STATES", 0)


def not_right(found):
    return {key: outcome for key, outcome in found.items() if outcome != "right"}


@pytest.mark.parametrize("name", ZOO)
def test_a_zoo_model_gives_the_same_answers_however_it_is_written(name):
    forms = one_by_one(ZOO[name], 0)
    forms = {how: form for how, form in forms.items() if (name, how) not in OTHER_MEANINGS}
    assert not not_right(outcomes(ZOO[name], forms))


@pytest.mark.parametrize("seed", range(4 * len(SEEDS)))
def test_a_generated_model_keeps_its_r0(seed):
    model = generated(seed)
    assert not not_right(outcomes(model, one_by_one(model, seed), [r0_of]))


@pytest.mark.parametrize("seed", [*SEEDS, 96, 514, 626, 670])
def test_no_answer_is_wrong_after_several_rewritings(seed):
    model = generated(seed)
    assert "wrong" not in outcomes(model, mixed(model, seed)).values()


@pytest.mark.parametrize("seed", SEEDS)
def test_r0_is_the_same_in_every_view(seed):
    assert same_answers.r0_routes_outcome(generated(seed)) == "right"


@pytest.mark.parametrize("seed", [*SEEDS, 58, 366])
def test_a_region_has_the_verdicts_of_the_equilibria(seed):
    assert same_answers.region_outcome(generated(seed), seed) == "right"
