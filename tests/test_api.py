import inspect
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy.special import erfcx

import fracgui
from fracgui._project.resolve import study_of
from fracgui._watch import unwatched
from tests.support import ROOT, SIR, python


def test_the_public_api_is_what_was_released():
    def parameters(function):
        return " ".join(inspect.signature(function).parameters)

    assert fracgui.__all__ == ["InputError", "Project", "Result", "__version__", "example", "load"]
    assert parameters(fracgui.Project) == "equations initial operator parameters orders solver keys"
    public = {name: parameters(f) for name, f in vars(fracgui.Project).items() if name[0] != "_"}
    assert public == {
        "set": "self values named",
        "with_solver": "self settings",
        "simulate": "self",
        "analyse": "self type threads settings",
        "run": "self name threads",
        "to_dict": "self",
        "save": "self path",
    }
    assert [name for name in vars(fracgui.Result) if name[0] != "_"] == [
        "columns",
        "warnings",
        "remarks",
        "tables",
        "report",
        "figure",
        "keys",
        "save",
    ]
    assert not [path.name for path in (ROOT / "fracgui").iterdir() if path.name[0] not in "_."]


def test_results_and_mistakes():
    project = fracgui.example(SIR).with_solver(steps=np.int64(5))
    assert project.simulate()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(KeyError, match="'R' is not a column"):
        project.simulate()["R"]
    for call in (
        lambda: project.set(alfa=1),
        lambda: project.run("x"),
        lambda: project.analyse("y"),
    ):
        with pytest.raises(fracgui.InputError):
            call()


def test_a_result_reaches_all_that_its_view_shows():
    project = fracgui.example(SIR)
    run = project.with_solver(steps=3).simulate()
    assert "S" in run and "R" not in run and 0 not in run
    assert {name: len(values) for name, values in dict(run).items()} == {"t": 4, "S": 4, "I": 4}
    assert len(run.figure().axes[0].lines) == 2
    number = project.run("Reproduction number")
    assert "can invade" in number.remarks[0] and "mathcal{R}_0 =" in number.report
    assert number.tables["sensitivity"]["sensitivity"].max() == pytest.approx(1)
    assert len(project.analyse("equilibria").tables["eigenvalues"]) == 4


def test_the_warnings_of_a_step_come_when_asked_for_and_travel():
    project = fracgui.Project("x' = -30*x", initial={"x": 1}, solver={"step": 0.05, "end": 1})
    assert "too coarse" in project.simulate().warnings[0]
    assert "too coarse" in pickle.loads(pickle.dumps(project.simulate())).warnings[0]


@pytest.mark.parametrize(
    "bad", [None, 3.5, [1, 2], {1: 2}, object(), b"x", 1j, 10**400], ids=lambda v: type(v).__name__
)
def test_bad_arguments_are_input_errors(bad):
    project = fracgui.example(SIR).with_solver(steps=3)
    is_number = isinstance(bad, float)
    calls = [
        lambda: fracgui.Project(bad, initial={"x": 1}),
        lambda: fracgui.Project("x' = -x", initial=bad),
        lambda: fracgui.Project("x' = -x", initial={"x": 1}, orders=bad or ""),
        lambda: fracgui.Project("x' = -x", initial={"x": 1}, operator=bad or ""),
        lambda: fracgui.load(bad),
        lambda: fracgui.example(bad),
        lambda: project.run(bad),
        lambda: project.analyse(bad),
        lambda: project.analyse("trajectory", variables=bad),
        lambda: project.with_solver(steps=bad),
        lambda: project.save(bad),
        lambda: project.simulate().save(bad),
        lambda: project.simulate()[bad],
        lambda: project.set(alpha="3" if is_number else bad),
        lambda: project.set(bad or "alpha"),
        lambda: project.analyse("trajectory", threads="two"),
    ]
    for call in calls:
        with pytest.raises(fracgui.InputError):
            call()


@pytest.mark.slow
def test_chunks_are_functions_of_picklable_values():
    project = fracgui.load(
        ROOT / "tests" / "fixtures" / "version-1" / "every-analysis.fracgui"
    )._value
    for analysis in project.analyses:
        plan = analysis.plan(analysis.prepared(study_of(project)), unwatched)
        while plan:
            last = plan
            parts = [chunk(unwatched) for chunk in pickle.loads(pickle.dumps(plan.chunks))]
            plan = plan.following(parts)
        copied = last.assemble(parts)
        np.testing.assert_equal(copied.table.columns, analysis.run(study_of(project)).table.columns)


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import fracgui as f; print(f.__file__, f.example('memory'), f.example('he-fig-2'))"
    output = python(script, folder=tmp_path / "site").stdout
    assert output.startswith(str(tmp_path)) and "infection" in output
    assert (tmp_path / "site" / "fracgui" / "resources" / "thumbnails" / "lorenz.png").exists()


def test_a_left_side_gives_the_order_or_a_warning():
    keys = {"initial": {"x": 1}, "solver": {"method": "adaptive", "step": 1, "end": 1}}
    stated = fracgui.Project("D^0.5 x = -x", **keys).simulate()
    assert stated["x"][-1] == pytest.approx(erfcx(1)) and not stated.warnings
    (warning,) = fracgui.Project("D^0.5 x = -x", orders=1, **keys).simulate().warnings
    assert "order 0.5" in warning
