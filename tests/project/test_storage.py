import copy
import json
import os
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from fracgui import InputError
from fracgui._export.outputs import check_project
from fracgui._model.symbols import symbol
from fracgui._project import edits, library
from fracgui._project.resolve import model_of, study_of, system_of
from fracgui._project.storage import from_document, from_json, read_project, to_json, write_project
from tests.support import sir_document, write_json


@pytest.mark.parametrize("name", library.builtin_paths("models"))
def test_builtin_models_round_trip_and_explain_every_symbol(name):
    project = library.builtin(name)
    assert from_json(to_json(project)) == project
    model, explained = model_of(project), set(map(symbol, project.model.meanings))
    assert set(map(symbol, model.states + model.definitions + model.parameters)) <= explained
    assert project.citation and project.presets


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_people_save_them(tmp_path, encoding):
    document = sir_document(title="Modèle à deux états")
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "p.json").write_bytes(text.encode(encoding))
    assert read_project(tmp_path / "p.json") == from_document(document)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "other"}, "not a fracgui project"),
        ({"version": 2}, "version 2, from a newer fracgui"),
        ({"colour": 1}, "unknown key 'colour'"),
        ({"solver": {"stpes": 5}}, "solver: unknown key 'stpes'"),
        ({"solver": {"steps": 1e12}}, "solver: 1,000,000,000,000 steps is past the limit"),
        ({"solver": {"steps": 2.5}}, "solver.steps: expected a whole number"),
        ({"solver": {"step": 0.1, "end": 3}}, "takes 'steps'"),
        ({"orders": 0}, "orders: an order must be above 0 and at most 2"),
        ({"orders": {"S": 1, "I": 2.5}}, "orders.I: an order must be"),
        ({"orders": {"S": 1}}, "orders: no value for 'I'"),
        ({"initial": {"S": 1, "I": 1, "R": 0}}, "initial: 'R' is not a state"),
        ({"initial": {"S": 1, "I": True}}, "initial.I: expected a number or an expression"),
        ({"initial": {"S": 1, "I": "many"}}, "parameters: no value for 'many'"),
        ({"initial": {"S": 1, "I": float("nan")}}, "initial.I: expected a finite number"),
        ({"initial": {"S": 1, "I": 1e300}}, "I is 1e+300, which is past the limit"),
        ({"parameters": {"alpha": 4}}, "parameters: no value for 'N'"),
        ({"analyses": [{"name": "a", "type": "trajectroy"}]}, "did you mean 'trajectory'"),
        ({"analyses": [{"name": "a", "type": "trajectory"}] * 2}, "'a' is used 2 times"),
        ({"model": {"operator": "difference", "equations": ["S' = )"]}}, "line 1, column 6"),
    ],
)
def test_a_mistake_names_file_place_and_cause(tmp_path, changes, message):
    path = write_json(tmp_path / "p.json", sir_document(**changes))
    with pytest.raises(InputError, match=f"p.json: .*{re.escape(message)}"):
        read_project(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ('{\n "a" 1}', "line 2, column 6"),
        ('{"a": 1, "a": 2}', "twice"),
        ("[" * 10**5, "nested"),
    ],
    ids=["empty", "syntax", "repeat", "deep"],
)
def test_broken_json(text, message):
    with pytest.raises(InputError, match=message):
        from_json(text)


def test_a_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    project, path = from_document(sir_document()), tmp_path / "p.json"
    write_project(project, path)

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        write_project(edits.with_values(project, {"alpha": 1}), path)
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_project(edits.with_values(project, {"alpha": 1}), path)
    assert read_project(path) == project and os.listdir(tmp_path) == ["p.json"]


def test_values_survive_edits_of_the_equations():
    first = from_document(sir_document())
    second = edits.with_equations(edits.with_pin(first), ["S' = -α*S + k"])
    assert second.parameters == {"α": 4, "k": 0.5} and second.initial == {"S": 70}
    assert study_of(second).pinned[0][1] == system_of(first)
    third = edits.with_equations(second, first.model.equations, earlier=[first])
    assert system_of(third) == system_of(first)
    unfinished = edits.with_equations(first, ["S' = ("])
    assert from_json(to_json(unfinished)).model.draft == ("S' = (",)


def places(value, path=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


junk = st.recursive(
    st.one_of(
        st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=6), st.just(10**400)
    ),
    lambda inner: st.one_of(
        st.lists(inner, max_size=2), st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.slow
@pytest.mark.parametrize("name", library.builtin_paths("models"))
@given(data=st.data())
def test_any_damage_gives_a_project_or_a_message(name, data):
    document = copy.deepcopy(json.loads(to_json(library.builtin(name))))
    *path, last = data.draw(st.sampled_from(list(places(document))))
    parent = document
    for key in path:
        parent = parent[key]
    parent[last] = data.draw(junk)
    try:
        project = from_json(json.dumps(document))
        check_project(project)
    except InputError as error:
        assert str(error) and "\n" not in str(error)
    else:
        assert from_json(to_json(project)) == project


def test_a_number_of_numpy_s_never_stops_a_project_from_being_saved():
    project = from_document(sir_document())
    solver = structs.replace(project.solver, steps=np.int64(50))
    changed = structs.replace(
        project, ranges={"p": (np.float64(0), np.float32(0.5))}, solver=solver
    )
    saved = from_json(to_json(changed))
    assert (saved.ranges, saved.solver.steps) == ({"p": (0, 0.5)}, 50)
