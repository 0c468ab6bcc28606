"""Every analysis and solver gives in the built app what it gives in the checkout."""

import os

import pytest

from fracgui._processor import Processor, common_levels
from tests.shipped.cases import ANALYSED, SOLVED
from tests.shipped.comparison import assert_same_files
from tests.shipped.programs import built_app, checkout
from tests.support import read_csv, write_json

pytestmark = [pytest.mark.shipped, pytest.mark.slow]


@pytest.mark.parametrize("name", ANALYSED)
def test_an_analysis(name, both, tmp_path):
    path = write_json(tmp_path / "project.fracgui", ANALYSED[name])
    out = both("run", path, "--out", ".", "--figures", "png")
    for analysis in ANALYSED[name]["analyses"]:
        assert len(read_csv(out / f"{analysis['name']}.csv")) > 1
    if name == "stability":  # sympy is given up in silence if it fails
        assert "J = " in (out / "details" / "equilibria.txt").read_text("utf-8")
        assert r"\mathcal{R}_0 = \frac" in (out / "details" / "r0.txt").read_text("utf-8")


@pytest.mark.parametrize("name", SOLVED)
def test_a_solver_on_each_level_of_processor(name, app, tmp_path):
    """Against kernels for this very processor. These runs damp their rounding errors."""
    command = ("run", write_json(tmp_path / "project.fracgui", SOLVED[name]), "--out", ".")
    expected = checkout(os.environ["FRACGUI_CACHE"]).run(tmp_path / "checkout", *command)
    for level in common_levels():
        assert_same_files(app.at_level(level).run(tmp_path / level.name, *command), expected)
    assert not app.compiled(), "the app should carry these kernels"


@pytest.mark.usefixtures("app_files")
def test_the_app_compiles_for_a_processor_that_it_has_no_kernels_for(source, tmp_path):
    command = ("run", write_json(tmp_path / "project.fracgui", SOLVED["map"]), "--out", ".")
    app = built_app(tmp_path / "cache").at_level(Processor("generic", ""))
    assert_same_files(app.run(tmp_path / "app", *command), source.run(tmp_path / "own", *command))
    assert app.compiled()
