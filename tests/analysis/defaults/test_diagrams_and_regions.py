"""What new regions and diagrams open on."""

import numpy as np
import pytest
from msgspec import structs

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.bifurcation import Bifurcation
from fracgui._analysis.defaults.ranking import ranked_parameters
from fracgui._analysis.region import StabilityRegion
from fracgui._errors import InputError
from fracgui._project.library import builtin
from fracgui._project.resolve import study_of
from fracgui._project.storage import from_document
from tests.support import axis, flow
from tests.zoo import reference
from tests.zoo.models import ZOO


def study(name, **solver):
    return study_of(from_document(reference.project_of(ZOO[name], **solver).to_dict()))


def test_parameters_are_ranked_with_their_thresholds():
    first, second, *rest = ranked_parameters(study("sir"))
    assert (first.name, second.name, rest[0].name) == ("beta", "g", "N")
    assert (first.effect, second.effect) == (1, -1)
    assert (first.critical, second.critical) == pytest.approx((0.2, 0.5), rel=0.02)
    assert first.low < 0.2 and first.high > 0.5


def test_without_an_infection_they_are_ranked_by_a_change_of_stability():
    project = structs.replace(builtin("lorenz"), orders=1.0)
    ranked = {each.name: each for each in ranked_parameters(study_of(project))}
    assert ranked["rho"].critical == pytest.approx(470 / 19, abs=0.8)  # the Hopf point
    assert ranked["rho"].low < 24 and ranked["rho"].high > 28


@pytest.mark.parametrize(
    ("name", "title"),
    [("sir-vaccination", ""), ("rossler", ""), ("vaccination", " in 3D")],
)
def test_a_new_region_shows_both_verdicts(name, title):
    opened = study_of(builtin(name))
    region = StabilityRegion.suggested(f"Stability region{title}", opened)
    verdicts = region.coarser().coarser().run(opened).table["verdict"]
    assert min(np.mean(verdicts == "stable"), np.mean(verdicts == "unstable")) > 0.08


def test_a_new_diagram_runs_until_it_has_settled():
    opened = study("sis-sum", method="pece", step=0.5, end=20)
    diagram = Bifurcation.suggested("diagram", opened)
    result = diagram.run(opened)
    beta = result.table["beta"]
    assert not result.warnings and beta.min() < 0.2 < beta.max()
    assert result.table["I"] == pytest.approx(1000 * np.maximum(0, 1 - 0.2 / beta), abs=15)


def test_without_births_it_shows_the_peak_of_the_outbreak():
    opened = study("sir", method="pece", step=0.5, end=20)
    result = Bifurcation.over("diagram", opened, GridAxis("beta", 0.4, 1.0, 7)).run(opened)
    number = result.table["beta"] / 0.2
    assert not result.warnings
    assert result.table["I"] == pytest.approx(6e7 * (1 - (1 + np.log(number)) / number), rel=0.02)


def test_a_diagram_has_its_own_length_of_run():
    project = flow("x' = k", {"x": 0}, parameters={"k": 1}, end=1, step=0.1)
    settings = {"axis": axis("k", 1, 2, 2)}
    assert project.analyse("bifurcation", **settings, duration=5)["x"] == pytest.approx([5, 10])
    with pytest.raises(InputError, match="duration"):
        project.analyse("bifurcation", **settings, duration=1e30)
