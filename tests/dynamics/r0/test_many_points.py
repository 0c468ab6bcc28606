"""R0 along axes, against closed forms and the reproduction-number view."""

import numpy as np
import pytest

from fracgui import InputError
from fracgui._analysis.registry import OFFERS
from fracgui._dynamics.r0.many_points import ReproductionNumbers
from fracgui._plots.description import Axis, Caption, Line, Plot, Shading, Surface
from fracgui._plots.projection import flatten, view_matrix
from fracgui._plots.surface import height_at, seen
from fracgui._project.resolve import study_of
from fracgui._solvers.fixed_step.batch import Batch
from tests.support import SIR, analyse, axis, example, flow, with_keys


def with_r0(project, new, **more):
    view = {"name": "R0", "type": "reproduction-number", "infected": ["I"]}
    return with_keys(project, analyses=[view | {"new_infections": {"I": new}} | more])


def vaccinated():
    equations = ["S' = m*N - b*S*I/N - (m + v)*S", "I' = b*S*I/N - (g + m)*I"]
    parameters = {"b": 0.5, "g": 0.1, "m": 0.02, "v": 0.01, "N": 6e7}
    return with_r0(flow(equations, {"S": "N - 1", "I": 1}, 0.9, parameters), "b*S*I/N")


def vaccinated_r0(b, v):
    return b * 0.02 / (0.02 + v) / 0.12


def test_a_map_of_r0_runs_nothing_and_searches_only_a_few_points(monkeypatch):
    searches = []
    search = ReproductionNumbers._method_at
    monkeypatch.setattr(
        ReproductionNumbers, "_method_at", lambda *args: searches.append(args) or search(*args)
    )
    monkeypatch.delattr(Batch, "advance")
    project = vaccinated().with_solver(method="adaptive")
    axes = [axis("b", 0, 1, 41), axis("v", 0, 0.05, 31)]
    result = analyse(project, "sweep", axes=axes, measures=["R0"])
    table = result.table
    np.testing.assert_allclose(table["R0"], vaccinated_r0(table["b"], table["v"]), rtol=1e-10)
    assert table.names == ("b", "v", "diverged", "R0") and not result.warnings
    assert len(searches) <= 5
    (plot,) = result.plots
    (threshold,) = (layer for layer in plot.layers if isinstance(layer, Line) and layer.label)
    np.testing.assert_allclose(vaccinated_r0(threshold.x, threshold.y), 1, rtol=2e-3)
    labels = [layer for layer in plot.layers if isinstance(layer, Caption)]
    assert len(labels) >= 4
    for label in labels:
        assert vaccinated_r0(label.x, label.y) == pytest.approx(float(label.text[0]), rel=2e-3)


HOSTS = {"r": 1, "K": 100, "A": 20, "h": 0.2, "b": 0.01, "g": 0.3}
ALLEE = flow(
    ["S' = r*S*(1 - S/K)*(S/A - 1) - h*S*I - b*S*I", "I' = b*S*I - g*I"],
    {"S": 30, "I": 1},
    1,
    HOSTS,
)
LEAKY = flow(
    ["S' = -b*S*I", "V' = -e*b*V*I", "I' = b*(S + e*V)*I - g*I"],
    {"S": "90*(1 - p)", "V": "90*p", "I": 10},
    0.8,
    {"b": 0.01, "g": 0.3, "e": 0.5, "p": 0.5},
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("project", "along"),
    [
        (with_r0(ALLEE, "b*S*I"), axis("A", 15, 45, 4)),  # the hosts live or die by their start
        (with_r0(ALLEE, "b*S*I", disease_free={"S": 25}), axis("A", 15, 45, 4)),
        (with_r0(LEAKY, "b*(S + e*V)*I"), axis("p", 0.1, 0.9, 5)),  # the infected were S, then V
        (with_r0(example(SIR), "infection"), axis("p", 0, 0.6, 5)),
    ],
)
def test_r0_is_that_of_the_view_at_every_point(project, along):
    found = project.analyse("sweep", axes=[along], measures=["R0"])
    views = [project.set({along["vary"]: v}).run("R0")["R0"][0] for v in found[along["vary"]]]
    np.testing.assert_allclose(found["R0"], views, rtol=1e-9)


def test_r0_follows_whichever_state_is_stable():
    equations = ["S' = r*S*(1 - S/K) - h*S - b*S*I", "I' = b*S*I - g*I"]
    parameters = {name: value for name, value in HOSTS.items() if name != "A"}
    project = with_r0(flow(equations, {"S": 10, "I": 1}, 0.9, parameters), "b*S*I")
    result = analyse(project, "sweep", axes=[axis("h", 0, 1.5, 20)], measures=["R0"])
    wanted = np.maximum(1 - result.table["h"], 0) / 0.3
    np.testing.assert_allclose(result.table["R0"], wanted, atol=1e-10)
    assert result.extra_tables["thresholds"]["h"] == pytest.approx([0.7])
    assert "dies out" in result.warnings[0]


def test_r0_under_a_diagram_does_not_mind_a_diverged_run():
    project = with_r0(example(SIR, steps=200), "infection")
    result = analyse(project, "bifurcation", axis=axis("alpha", 3, 9, 3), measures=["R0"])
    table = result.extra_tables["measures"]
    np.testing.assert_allclose(table["R0"], table["alpha"] * 0.8 / 0.805 / 0.9)
    assert table["diverged"][-1]


def test_points_without_r0_are_empty_and_explained():
    found = vaccinated().analyse("sweep", axes=[axis("g", -0.02, 0.1, 3)], measures=["R0"])
    assert np.isnan(found["R0"]).tolist() == [True, False, False]
    assert "no R₀ at 1 of 3 points: V is singular" in found.warnings[0]


def test_wrong_terms_are_warned_of():
    found = with_r0(vaccinated(), "2*b*S*I/N").analyse("sweep", measures=["R0"])
    assert "not a term of its equation" in found.warnings[0]


def test_a_model_without_r0_is_refused():
    with pytest.raises(InputError, match="R0: the infected states"):
        flow("x' = -x", {"x": 1}).analyse("sweep", measures=["R0"])
    seasonal = flow("I' = (1 + a*sin(t))*I*(1 - I) - I", {"I": 0.1}, 1, {"a": 0})
    with pytest.raises(InputError, match="depend on t"):
        with_r0(seasonal, "I*(1 - I)").analyse("sweep", axes=[axis("a", 0, 1, 3)], measures=["R0"])


@pytest.mark.parametrize("title", ["R₀ curve", "R₀ contour map", "R₀ surface"])
def test_a_new_view_reaches_across_the_threshold(title):
    study = study_of(vaccinated()._value)
    analysis = OFFERS[title].suggested(title, study).coarser()
    result = analysis.run(study)
    assert [each.vary for each in analysis.axes] == ["b", "g"][: len(analysis.axes)]
    assert result.table["R0"].min() < 1 < result.table["R0"].max()
    shadings = [layer for layer in flatten(result.plots[0]).layers if isinstance(layer, Shading)]
    assert len(shadings) == (2 if "surface" in title else 0)
    assert all(np.isfinite(shading.light).sum() > 100 for shading in shadings)


@pytest.mark.parametrize("camera", [(-55, 22), (0, 10), (90, -30), (140, 89)])
def test_a_pixel_shows_the_nearest_point_of_a_surface(camera):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 40)] * 2)
    heights = 0.8 * np.sin(3 * x) * np.cos(2 * y)
    view = view_matrix(*camera)
    places = seen(heights, view, 2, 200)
    rows, columns = (each[::37] for each in np.nonzero(np.isfinite(places[..., 0])))
    points = np.column_stack([places[rows, columns], height_at(heights, *places[rows, columns].T)])
    centres = (np.column_stack([columns, rows]) + 0.5) / 50 - 2
    np.testing.assert_allclose(points @ view[:2].T, centres, atol=0.01)
    rays = points[:, None] + np.linspace(0.02, 3, 100)[:, None] * view[2]
    gaps = rays[..., 2] - height_at(heights, rays[..., 0], rays[..., 1])
    gaps[np.abs(rays[..., :2]).max(axis=2) > 1] = 0
    assert len(points) > 50
    assert not ((gaps.min(axis=1) < -0.01) & (gaps.max(axis=1) > 0.01)).any()


def test_a_surface_keeps_its_holes_and_its_direction():
    def covered(surface):
        plot = Plot(Axis(limits=(0, 1)), Axis(limits=(0, 1)), (surface,), Axis(), (-90, 89))
        return np.isfinite(flatten(plot, 100).layers[-1].light)

    heights = np.where(np.arange(20) < 10, 1.0, np.nan) * np.ones((20, 1))
    left = covered(Surface((0, 1), (0, 1), heights))
    right = covered(Surface((1, 0), (0, 1), heights))
    assert left[:, :50].any() and not left[:, 50:].any()
    assert right[:, 50:].any() and not right[:, :50].any()
