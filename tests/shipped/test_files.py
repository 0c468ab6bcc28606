"""Every importer and export of the command line, in the built app. All data is synthetic."""

import io
from datetime import date

import openpyxl
import pytest

from fracgui._export.figures import FORMATS
from fracgui._project.storage import IMPORTED_SUFFIXES
from tests.data.test_workbooks import ods, xls
from tests.shipped.cases import BETA, GAMMA, epidemic
from tests.support import ROOT, read_csv, write_json

pytestmark = [pytest.mark.shipped, pytest.mark.slow]

# Western text is recognised by fracgui, the other code pages by charset-normalizer, and those of
# East Asia have codecs in libraries of their own.
HEADINGS = {
    "utf-8-sig": "décès",
    "utf-16": "décès",
    "utf-32": "décès",
    "cp1252": "décès",
    "cp1251": "Число новых случаев заболевания за день",
    "gb18030": "每日新增确诊病例的人数",
    "big5": "每日新增確診病例的人數",
    "cp932": "新しく確認された感染者の数",
    "cp949": "하루 동안 새로 확인된 환자의 수",
}
COUNTS = ["12", "19", "31"]


def counts(folder):
    return [row[1] for row in read_csv(folder / "stdout.txt")[1:]]


@pytest.mark.parametrize("encoding", HEADINGS)
def test_text_in_an_encoding(encoding, both, tmp_path):
    rows = [f"2020-03-0{day};{count}" for day, count in enumerate(COUNTS, 1)]
    path = tmp_path / "synthetic.csv"
    path.write_text("\n".join([f"date;{HEADINGS[encoding]}", *rows]), encoding)
    assert counts(both("data", path, "--column", HEADINGS[encoding])) == COUNTS


def xlsx():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for day, count in enumerate(COUNTS, 1):
        book.active.append((date(2020, 3, day), int(count)))
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook(kind, both, tmp_path):
    path = tmp_path / f"synthetic.{kind}"
    path.write_bytes({"xlsx": xlsx(), "xls": xls(1), "ods": ods(below=False)}[kind])
    assert counts(both("data", path, "--column", "2")) == COUNTS


def test_an_xppaut_file(both, tmp_path):
    path = tmp_path / "decay.ode"
    path.write_text("par k=0.5\nx'=-k*x\ninit x=2\n@ total=4\ndone\n")
    (table,) = both("run", path, "--out", ".").glob("*.csv")
    assert float(read_csv(table)[-1][1]) == pytest.approx(0.27067, abs=1e-5)  # 2 exp(−2)


def test_each_format_of_figure_and_the_project_that_it_carries(both, tmp_path):
    analyses = {
        "lines": ("trajectory", {"figure": {"title": "Élève: β ≤ 1", "log": True, "dpi": 60}}),
        "map": ("sweep", {"axes": [BETA, GAMMA], "measures": ["max"]}),
    }
    panels = {
        "name": "panels",
        "panels": list(analyses),
        "figure": {"font": "sans-serif", "dpi": 60},
    }
    document = epidemic(analyses, figures=[panels], start_date="2020-03-01")
    path = write_json(tmp_path / "project.fracgui", document)
    out = both("run", path, "--out", ".", "--figures", ",".join(FORMATS))
    assert {path.suffix[1:] for path in out.glob("panels.*")} == set(FORMATS)
    for suffix in set(IMPORTED_SUFFIXES) - {".ode"}:
        again = both("run", out / f"panels{suffix}", "--out", ".")
        assert read_csv(again / "lines.csv") == read_csv(out / "lines.csv")


def test_the_gallery(both):
    out = both("reproduce", "--out", ".", "--only", "debbouche-table-1")
    assert "agrees" in (out / "claims.csv").read_text("utf-8")


@pytest.mark.parametrize("name", ["resources", "docs"])
def test_the_app_has_all_our_own_files(name, app_files):
    """The spec leaves files out by parts of their names, which one of ours could have."""
    ours = [path.relative_to(ROOT) for path in (ROOT / name).rglob("*")]
    assert ours and [path for path in ours if not (app_files / path).exists()] == []
