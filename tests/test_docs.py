"""The examples in the docs are run, and their links and limits are checked."""

import re
import shlex

import pytest

from fracgui import _limits
from fracgui._analysis.registry import ANALYSES
from fracgui._cli import main
from fracgui._model.functions import FUNCTIONS
from fracgui._model.model import parse_model
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_examples_run_and_links_lead_somewhere(path, tmp_path, monkeypatch, capsys):
    """A block with a file name is saved under it. A `console` block shows its output."""
    monkeypatch.chdir(tmp_path)
    text, names = path.read_text("utf-8"), {}
    for language, name, code in re.findall(
        r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if name:
            (tmp_path / name).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "equations":
            assert parse_model(tuple(code.splitlines())).states
        elif language == "console":
            for command, output in re.findall(
                r"^\$ fracgui (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE
            ):
                capsys.readouterr()
                assert main(shlex.split(command)) == 0
                assert capsys.readouterr().out.startswith(output)
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text, flags=re.DOTALL)
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", prose):
        assert (path.parent / target).exists(), target


def test_the_reference_is_complete():
    reference = page("project-format.md")
    for tag, kind in ANALYSES.items():
        assert all(f"`{key}`" in reference for key in (tag, *kind.__struct_encode_fields__)), tag
    assert all(f"`{name}`" in page("equations.md") for name in FUNCTIONS)
    for name, limit in vars(_limits).items():
        assert not name.isupper() or f"{limit:,}" in page("limits.md"), name
