"""Files that released versions saved. They are never edited or removed.

Beside each is its meaning: every key, with the defaults of its time written out.
"""

import json

import msgspec
import pytest

from fracgui._analysis.registry import ANALYSES
from fracgui._project.resolve import study_of
from fracgui._project.storage import from_json, read_project, to_json
from tests.support import ROOT

FILES = sorted((ROOT / "tests" / "fixtures").glob("version-*/*.fracgui"))


def assert_holds(value, meaning):
    if isinstance(value, msgspec.Struct):
        fields = dict(
            zip(value.__struct_encode_fields__, msgspec.structs.astuple(value), strict=True)
        )
        for key, wanted in meaning.items():
            assert_holds(value.__struct_config__.tag if key == "type" else fields[key], wanted)
    elif isinstance(value, tuple):
        for item, wanted in zip(value, meaning, strict=True):
            assert_holds(item, wanted)
    else:
        assert json.loads(msgspec.json.encode(value)) == meaning


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_file_opens_whole_and_runs(path):
    project = read_project(path)
    assert_holds(project, json.loads(path.with_suffix(".meaning.json").read_text("utf-8")))
    assert from_json(to_json(project)) == project
    assert all(len(analysis.run(study_of(project)).table) for analysis in project.analyses)


def test_the_files_cover_every_analysis():
    assert {type(a) for path in FILES for a in read_project(path).analyses} == set(
        ANALYSES.values()
    )
