import csv
import io
import re
import statistics
from datetime import date, timedelta
from urllib.parse import unquote

import pytest
from msgspec import structs

from fracgui._cli import main
from fracgui._export.figures import figure_of
from fracgui._export.outputs import check_project, figures_of
from fracgui._export.typesetting import typeset
from fracgui._project import edits, library
from fracgui._project.claims import AGREES, DIFFERS, SENSITIVE, figures, judge, nearby_results
from fracgui._project.resolve import study_of
from fracgui._project.supply import supplied
from tests.claimed_figures import FIGURES
from tests.gui.axes import assert_same_axes
from tests.support import CASE_DATA, difference, example, needs_case_data, with_keys

ENTRIES = [*library.builtin_paths("gallery"), *library.builtin_paths("lessons")]


def reduced(project):
    """Views that back a claim stay as they are; the others get a quarter of their points."""
    claimed = {claim.analysis for claim in project.claims}
    return structs.replace(
        project,
        analyses=tuple(a if a.name in claimed else a.coarser() for a in project.analyses),
        claims=tuple(structs.replace(c, starts=min(c.starts, 9)) for c in project.claims),
    )


def check_claims(name, project, results):
    """Where rounding matters, it is the middle one of the starts that is held to a value."""
    nearby = nearby_results(project)
    computed = {i: claim for i, claim in enumerate(project.claims) if claim.analysis}
    assert computed.keys() == FIGURES.get(name, {}).keys()
    for i, claim in computed.items():
        each = [results[claim.analysis], *nearby.get(claim.analysis, ())][: claim.starts]
        columns = zip(*(figures(claim, result) for result in each), strict=True)
        for values, wanted in zip(columns, FIGURES[name][i], strict=True):
            expected = (
                wanted if isinstance(wanted, str) else pytest.approx(wanted[0], abs=wanted[1])
            )
            assert statistics.median_low(values) == expected, claim.text
    for claim in project.claims:
        status = judge(claim, results, nearby).status
        assert status in (AGREES, SENSITIVE) or claim.reason, claim.text


def test_a_claim_that_hangs_on_rounding_says_so():
    """The logistic map at r = 4 is as often above a half as below it."""
    last = {"analysis": "Time series", "columns": ["x"], "take": "last", "starts": 32}
    claims = [
        last | {"text": "in the lower half", "printed": [0.25], "tolerance": 0.25},
        last | {"text": "within 0 and 1", "printed": [0.5], "tolerance": 0.5},
        last | {"text": "far away", "printed": [5]},
    ]
    views = [{"name": "Time series", "type": "trajectory"}]
    logistic = difference("x' = 4*x*(1 - x) - x", {"x": 0.3}, steps=200)
    project = with_keys(logistic, claims=claims, analyses=views)._value
    results = {"Time series": project.analyses[0].run(study_of(project))}
    nearby = nearby_results(project)
    statuses = [judge(claim, results, nearby).status for claim in project.claims]
    assert statuses == [SENSITIVE, AGREES, DIFFERS]
    assert "one start" in judge(project.claims[1], results).reason


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_every_entry_runs_draws_and_checks_its_claims(name, qapp):
    project = reduced(library.builtin(name))
    check_project(project)
    study = study_of(project)
    results = {analysis.name: analysis.run(study) for analysis in project.analyses}
    assert all(len(result.table) for result in results.values())
    for panels, style, columns in figures_of(project, results).values():
        assert all(panels)
        figure = figure_of(panels, structs.replace(style, dpi=40), columns)
        figure.set_layout_engine("none")  # which would take longer than the runs
        figure.savefig(io.BytesIO())
    for analysis in project.analyses:
        if plots := results[analysis.name].plots:
            assert_same_axes(plots, analysis.figure)
    check_claims(name, project, results)
    assert project.title and project.notes and library.thumbnail_path(name).exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_every_link_and_formula_in_the_notes_works(name):
    project = library.builtin(name)
    for kind, argument in re.findall(r"\]\((\w+):([^)]*)\)", project.notes):
        if kind == "open":
            assert library.builtin(argument).notes
        else:
            pairs = (pair.split("=") for pair in unquote(argument).split(","))
            assert kind == "set" and edits.with_values(project, {k: float(v) for k, v in pairs})
    for formula in re.findall(r"\$+([^$]+)\$+", project.notes):
        assert typeset(formula, 14) is not None, formula


def test_the_gallery_has_every_computed_figure_and_table():
    drawn = {
        "he": [2, *range(4, 16)],
        "abbes": range(2, 16),
        "djenina": (1, 2),
        "debbouche": range(1, 12),
        "postavaru": range(1, 9),
    }
    tables = {"he": (1, 2), "abbes": (1,), "debbouche": (1, 2), "postavaru": (1,)}
    wanted = {
        f"{paper}-{kind}-{n}"
        for kind, group in (("fig", drawn), ("table", tables))
        for paper in group
        for n in group[paper]
    }
    assert wanted <= set(ENTRIES) and len(library.builtin_paths("lessons")) == 9


def test_reproduce_writes_figures_and_verdicts(tmp_path):
    assert main(["reproduce", "--out", str(tmp_path), "--only", "debbouche-table-1"]) == 0
    with open(tmp_path / "claims.csv", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["status"] for row in rows] == [AGREES, AGREES, DIFFERS, DIFFERS]
    assert (rows[3]["printed"], rows[3]["computed"]) == ("0.79", "0.9079")
    assert (tmp_path / "debbouche-table-1.png").exists()


@pytest.mark.slow
@needs_case_data
@pytest.mark.parametrize(
    ("name", "share"),
    [
        *((f"postavaru-fig-{n}", 0.05) for n in (5, 6, 7, 8)),
        ("abbes-fig-14", 0.06),
        ("abbes-fig-15", 0.05),
    ],
)
def test_fits_to_published_cases(name, share):
    project = supplied(library.builtin(name), CASE_DATA)
    result = structs.replace(project.analyses[0], starts=1).run(study_of(project))
    assert result.extra_tables["summary"]["rmse_of_peak"][0] < share


@pytest.mark.slow
def test_a_fit_to_synthetic_cases_in_the_shape_of_the_published_ones(tmp_path):
    project = library.builtin("postavaru-fig-5")
    run = example("postavaru-fig-5").simulate()
    lines = ["Date,Country,Confirmed,Recovered,Deaths"]
    for day, (active, removed) in enumerate(zip(run["I"][::4], run["R"][::4], strict=True)):
        counts = f"{round(active) + round(removed) + 3},{round(removed)},3"
        when = date(2020, 1, 22) + timedelta(day)
        lines += [f"{when},China,{counts}", f"{when},Elsewhere,{day},0,0"]
    (tmp_path / project.needs[0].file).write_text("\n".join(lines))
    project = edits.with_values(supplied(project, tmp_path), {"initial.E": 3000})
    result = structs.replace(project.analyses[0], starts=1).run(study_of(project))
    assert result.extra_tables["summary"]["rmse_of_peak"][0] < 0.01
