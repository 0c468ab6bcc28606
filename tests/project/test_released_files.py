"""Files that released versions saved. They are never edited or removed.

Beside each is its meaning: every key, with the defaults of its time written out.
"""

import json

import msgspec
import msgspec.inspect
import pytest

from fracgui._analysis.registry import ANALYSES
from fracgui._project.resolve import study_of
from fracgui._project.schema import Project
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


@pytest.mark.slow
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


def keys_of(kind, seen):
    """Every (struct, key) that a type can hold."""
    if isinstance(kind, msgspec.inspect.StructType):
        if kind.cls in seen:
            return
        seen.add(kind.cls)
        for field in kind.fields:
            yield kind.cls, field.encode_name
            yield from keys_of(field.type, seen)
    inner = [getattr(kind, name, None) for name in ("type", "item_type", "value_type")]
    for each in filter(None, [*inner, *getattr(kind, "types", ())]):
        yield from keys_of(each, seen)


def keys_written(value, document):
    if isinstance(value, msgspec.Struct):
        fields = zip(value.__struct_encode_fields__, msgspec.structs.astuple(value), strict=True)
        for key, item in fields:
            if key in document:
                yield type(value), key
                yield from keys_written(item, document[key])
    elif isinstance(value, tuple):
        for item, written in zip(value, document, strict=True):
            yield from keys_written(item, written)


def test_the_files_cover_every_key():
    written = {
        key
        for path in FILES
        for key in keys_written(read_project(path), json.loads(path.read_text("utf-8")))
    }
    missing = set(keys_of(msgspec.inspect.type_info(Project), set())) - written
    common = {"at", "figure", "place"}  # which all analyses have from their base
    assert {(kind.__name__, key) for kind, key in missing if key not in common} == set()
    assert common <= {key for _, key in written}
