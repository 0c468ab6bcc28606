"""The comparison leaves nothing out, and sees a difference. These tests need no built app."""

import msgspec
import pytest
from PIL import Image

from fracgui._analysis.registry import ANALYSES
from tests.shipped.cases import ANALYSED
from tests.shipped.comparison import assert_same_files

CASES = [analysis for project in ANALYSED.values() for analysis in project["analyses"]]


def test_every_type_of_analysis_has_a_case():
    assert {case["type"] for case in CASES} == set(ANALYSES)


@pytest.mark.parametrize(
    ("kind", "key"), [("sensitivity", "method"), ("fit", "intervals"), ("fit", "loss")]
)
def test_every_method_has_a_case(kind, key):
    fields = msgspec.inspect.type_info(ANALYSES[kind]).fields
    setting = next(field.type for field in fields if field.encode_name == key)
    choices = getattr(setting, "type", setting).values
    assert {case[key] for case in CASES if case["type"] == kind and key in case} == set(choices)


@pytest.fixture
def folders(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "table.csv").write_text("beta,0.25,true")
        Image.new("RGB", (9, 9), "white").save(tmp_path / name / "figure.png")
    return tmp_path / "a", tmp_path / "b"


def test_rounding_is_no_difference(folders):
    (folders[0] / "table.csv").write_text("beta,0.25000000000000006,true")
    assert_same_files(*folders)


@pytest.mark.parametrize("text", ["beta,0.250001,true", "beta,,true", "beta,0.25,false"])
def test_another_number_or_word_is_one(folders, text):
    (folders[0] / "table.csv").write_text(text)
    with pytest.raises(AssertionError, match=r"table\.csv differs"):
        assert_same_files(*folders)


def test_so_are_a_pixel_and_a_missing_file(folders):
    image = Image.new("RGB", (9, 9), "white")
    image.putpixel((4, 4), (0, 0, 0))
    image.save(folders[0] / "figure.png")
    with pytest.raises(AssertionError, match=r"figure\.png differs"):
        assert_same_files(*folders)
    (folders[0] / "figure.png").unlink()
    with pytest.raises(AssertionError):
        assert_same_files(*folders)
