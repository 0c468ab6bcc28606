"""Every analysis against every feature: it is handled, set aside with a note, or refused."""

import numpy as np
import pytest

from fracgui._analysis.registry import ANALYSES, OFFERS
from fracgui._dynamics.features import Feature, Support
from fracgui._dynamics.findings import Kind
from fracgui._errors import InputError
from tests.analysis import support_table
from tests.support import analyse, axis, flow, kinds, series, system, unknown

ALONG = axis("b", 0.2, 0.9, 4)
FIT = {"targets": [{"series": "ill", "to": "I"}], "unknowns": [unknown("b", 0.1, 2)], "starts": 1}
SETTINGS = {
    "bifurcation": {"axis": ALONG, "variable": "I"},
    "sweep": {"axes": [ALONG], "measures": ["final"], "variable": "I"},
    "branches": {"axis": ALONG},
    "stability-region": {"axes": [ALONG, axis("g", 0.1, 0.3, 3)]},
    "sensitivity": {"inputs": [unknown("b", 0.4, 0.8), unknown("g", 0.1, 0.3)], "samples": 12},
    "optimal-control": {"controls": [unknown("g", 0, 1)], "cost": "I + g^2"},
    "fit": FIT,
    "order-comparison": FIT | {"holdout": 2},
}
AT_REST = {"equilibria", "reproduction-number", "branches", "stability-region"}


def sirs(feature=None):
    contact = {
        Feature.DELAYS: "b*S*I(t - 1)",
        Feature.SWITCHES: "if(I > 0.15, b/2, b)*S*I",
        Feature.TIME: "b*(1 + sin(t)/2)*S*I",
    }.get(feature, "b*S*I")
    keys = {
        Feature.DISCRETE_TIME: {"operator": "difference"},
        Feature.LOCAL_TERM: {"operator": "atangana-baleanu"},
        Feature.PHASES: {"phases": [{"start": 3, "parameters": {"m": 0.3}}]},
        Feature.FRACTAL_DIMENSION: {"fractal_dimension": 0.8},
    }.get(feature, {})
    ill = series("ill", list(range(9)), [0.1, 0.13, 0.16, 0.2, 0.22, 0.25, 0.26, 0.28, 0.28])
    return flow(
        f"S' = m - {contact} - m*S\nI' = {contact} - (g + m)*I",
        {"S": 0.9, "I": 0.1},
        "0.85 + 0.1*sin(t)" if feature == Feature.VARYING_ORDER else 0.85,
        {"b": 0.6, "g": 0.2, "m": 0.05},
        keys | {"data": [ill]},
        **{"steps": 8} if feature == Feature.DISCRETE_TIME else {"step": 0.1, "end": 8},
    )


def numbers_of(result):
    tables = (result.table, *result.extra_tables.values())
    columns = (np.asarray(column) for table in tables for column in table.columns)
    return np.concatenate([[], *(column for column in columns if column.dtype.kind == "f")])


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
def test_each_example_has_its_own_feature_alone(feature):
    assert [each for each in Feature if each.is_in(system(sirs(feature)))] == [feature]
    assert not feature.is_in(system(sirs()))


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
@pytest.mark.parametrize(
    "tag",
    [
        pytest.param(
            tag, marks=[pytest.mark.slow] * (tag not in ("trajectory", "stability-region"))
        )
        for tag in ANALYSES
    ],
)
def test_no_feature_is_ignored_in_silence(tag, feature):
    support = ANALYSES[tag].SUPPORT
    settings = SETTINGS.get(tag, {})
    if feature not in (*support.handled, *support.set_aside):
        with pytest.raises(InputError, match=f"does not cover {feature.value}"):
            analyse(sirs(feature), tag, **settings)
        return
    result = analyse(sirs(feature), tag, **settings)
    assert len(result.table)
    if feature in support.set_aside:
        assert Kind.NOT_COVERED in kinds(result, "note")
        return
    # A feature need not move an equilibrium, and the comparison sets the operator itself.
    is_idle = tag in (*AT_REST, "flow-diagram")
    if not is_idle and (tag, feature) != ("operator-comparison", Feature.LOCAL_TERM):
        own, plain = numbers_of(result), numbers_of(analyse(sirs(), tag, **settings))
        assert own.shape != plain.shape or not np.allclose(own, plain, 1e-6, 1e-12, equal_nan=True)


def test_what_is_not_declared_is_refused():
    for feature in Feature:
        assert feature.value in Support().refusal(system(sirs(feature)))
    assert not Support().refusal(system(sirs()))


def test_a_feature_that_only_an_axis_brings_is_refused():
    project = flow(
        "S' = m - b*(1 + a*sin(t))*S*I - m*S\nI' = b*(1 + a*sin(t))*S*I - g*I",
        {"S": 0.9, "I": 0.1},
        parameters={"b": 0.6, "g": 0.2, "m": 0.05, "a": 0},
    )
    assert len(project.analyse("stability-region", **SETTINGS["stability-region"]))
    for vary in ("a", "fractal_dimension"):
        with pytest.raises(InputError, match="along its axes"):
            project.analyse("stability-region", axes=[ALONG, axis(vary, 0.5, 1, 3)])


def test_a_view_of_r0_has_its_support():
    seasonal = system(sirs(Feature.TIME))
    refused = {title for title, kind in OFFERS.items() if kind.support_of(title).refusal(seasonal)}
    assert {"R₀ curve", "Reproduction number"} <= refused and "Hysteresis" not in refused


def test_the_manual_has_the_table():
    assert support_table.table() in support_table.PAGE.read_text("utf-8")
