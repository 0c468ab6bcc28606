import io
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fracgui import InputError, _limits
from fracgui._cli import main
from fracgui._data.importer import Request, extract, offered_columns
from fracgui._data.layout import find_layout
from fracgui._data.notes import time_text
from fracgui._data.reading import Ambiguous, Reading
from fracgui._data.series import Series
from fracgui._data.sheet import read_sheet
from tests.support import CASE_DATA, needs_case_data

# Every table in this file is synthetic.
DAYS = [date(2020, 2, 27) + timedelta(days) for days in range(4)]
VALUES = [5, 1234, -17, 1234567]
EXPECTED = {day.isoformat(): value for day, value in zip(DAYS, VALUES, strict=True)}


def table(content, reading):
    content = content.encode() if isinstance(content, str) else content
    return find_layout(read_sheet(content, reading, lambda _: None), reading)


def read(content, column="cases", reading=Reading(), known=(), **request):  # noqa: B008
    layout = table(content, reading)
    data = extract(layout, Request(column, **request), lambda _: None, known)
    read.notes = data.notes.lines()
    return {
        time_text(t, layout.dated): value for t, value in zip(data.times, data.values, strict=True)
    }


@given(
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(
        "%Y-%m-%d|%d/%m/%Y|%m/%d/%y|%d.%m.%Y|%d.%m.%y|%b %d %Y|%d-%b-%y|%Y%m%d|%Y/%m/%d"
        "|%y-%m-%d|%d%b%Y|%A, %B %d, %Y|%Y-%m-%dT18:00:00Z|%m/%d/%Y 5:00 PM".split("|")
    ),
    st.sampled_from(
        [("", ""), (",", ""), (".", ",0"), (",", ".00"), ("\xa0", ""), ("'", ""), (".", "")]
    ),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
    st.booleans(),
)
def test_any_spelling_of_one_table(separator, encoding, form, marks, newline, backwards, framed):
    def line(*cells):
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)

    rows = [
        line(day.strftime(form), "Région", f"{value:,}".replace(",", marks[0]) + marks[1])
        for day, value in zip(DAYS, VALUES, strict=True)
    ]
    lines = [line("Date", "Lieu", "Cas déclarés"), *(rows[::-1] if backwards else rows)]
    if framed:
        lines = [
            "Bulletin 12",
            "Made on 5 March 2020",
            "",
            *lines,
            line("Total", "", "99"),
            "",
            "* provisional",
        ]
    assert read(newline.join(lines).encode(encoding), "cas déclarés") == EXPECTED
    assert len(read.notes) == 2 * framed


@pytest.mark.parametrize(
    ("encoding", "header", "day"),
    [
        ("gb18030", "新增确诊病例", "2020年3月1日"),
        ("cp1251", "Новые случаи", "01.03.2020"),
        ("cp1252", "Fälle", "1. März 2020"),
        ("utf-8", "casi", "1 marzo 2020"),
    ],
)
def test_other_languages(encoding, header, day):
    assert read(f"t;{header}\n{day};7\n".encode(encoding), header) == {"2020-03-01": 7}


@pytest.mark.parametrize(
    ("text", "choice", "answer", "expected"),
    [
        (
            "date,cases\n01/02/2020,1\n02/02/2020,2",
            "dates",
            "dmy",
            {"2020-02-01": 1, "2020-02-02": 2},
        ),
        (
            "date,cases\n13/01/2020,1\n01/14/2020,2\n01/15/2020,3",
            "dates",
            "mdy",
            {"2020-01-14": 2, "2020-01-15": 3},
        ),
        ("day;cases\n1;1.234\n2;2.345", "decimal", "comma", {"1": 1234, "2": 2345}),
        ("date,cases\n31 Dec,1\n1 Jan,2", "year", 2019, {"2019-12-31": 1, "2020-01-01": 2}),
        ("day,cases\n1,5\n1,6\n2,7", "repeats", "sum", {"1": 11, "2": 7}),
        ("a,cases\n3,5\n9,6\n4,7", "time", "a", {"3": 5, "4": 7, "9": 6}),
    ],
)
def test_ambiguity_is_a_question(text, choice, answer, expected):
    with pytest.raises(Ambiguous) as caught:
        read(text)
    assert caught.value.choice == choice
    assert read(text, reading=Reading(**{choice: answer})) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("day;cases;r\n1;6.016;1,70\n2;.;.", {"1": 6016}),
        ("day;cases\n1;998\n2;1.002", {"1": 998, "2": 1002}),
        (
            "day,cases\n1,1.234\n2,NA\n3,−4\n4,(5)\n5,6*\n6,<5",
            {"1": 1.234, "3": -4, "4": -5, "5": 6},
        ),
        ("sep=;\nday;cases\n0,5;1,5\n1;2", {"0.5": 1.5, "1": 2}),
        ("day   cases\n 1    5\n 2    6", {"1": 5, "2": 6}),
        ("cases\n4\n9", {"0": 4, "1": 9}),
        ("date,cases\n43891,4\n43892,5", {"2020-03-01": 4, "2020-03-02": 5}),
        ("year,month,day,cases\n2020,3,1,4\n2020,3,2,5", {"2020-03-01": 4, "2020-03-02": 5}),
        ('day,cases,note\n1,5,"two\nlines"\n2,6,\n2,6,', {"1": 5, "2": 6}),
        ("what,Day 1,Day 2,Day 3\ncases,4,,6\ndeaths,0,1,1", {"1": 4, "3": 6}),
    ],
)
def test_files_that_explain_themselves(text, expected):
    assert read(text) == expected


LONG = """Date,Country,Province,Confirmed,New deaths
2020-03-01,A,North,10,1
2020-03-01,A,South,20,2
2020-03-01,A,Total,30,3
2020-03-01,"B, South",,7,0
2020-03-02,A,North,15,1
2020-03-02,A,South,25,4
2020-03-04,A,North,50,5
"""
WIDE = """Province,Country,Lat,1/30/20,1/31/20,Total
North,A,1.5,1,2,3
South,A,2.5,10,20,30
,"B, South",3.5,100,200,300
Total,,,111,222,333
"""
IN_A = {"where": (("country", "A"),)}


def test_long_tables_are_filtered_summed_and_transformed():
    def values(column="Confirmed", **request):
        return list(read(LONG, column, **IN_A, **request).values())

    assert values() == [30, 40, 50]
    assert any("line 4 left out, a total" in note for note in read.notes)
    assert values("active = confirmed − New deaths") == [27, 35, 45]
    assert values(convert="daily") == [10, 5]
    assert values(convert="cumulative", first="2020-03-02") == [70, 120]
    assert values(average=3) == [35, 35, 50]
    other = Series("recovered", (0.0, 2.0), (4.0, 9.0), date(2020, 3, 2))
    assert values("Confirmed - recovered", known=[other]) == [36, 41]


def test_wide_tables():
    assert (
        read(WIDE, "A") == read(WIDE, "confirmed", **IN_A) == {"2020-01-30": 11, "2020-01-31": 22}
    )
    assert list(read(WIDE, "B, South").values()) == [100, 200]
    assert list(read(WIDE, "value").values()) == [111, 222]
    assert list(read(WIDE, "South/North").values()) == [10, 10]


def test_a_workbook_with_a_cover_sheet():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("Cases")
    for row in (
        ["Synthetic cases"],
        [],
        [None, "date", "cases"],
        *([None, *pair] for pair in zip(DAYS, VALUES, strict=True)),
    ):
        sheet.append(row)
    book.save(content)
    assert read(content.getvalue()) == EXPECTED
    with pytest.raises(InputError, match="workbook cannot be read"):
        read(content.getvalue()[:900])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, ["--column", "Confirmd"], "did you mean 'Confirmed'"),
        (LONG, ["--column", "Confirmed", "--where", "Country=Z"], "no row has 'Z'"),
        (LONG, ["--column", "Country"], "has no numbers"),
        ("day,cases\n1,1,234\n2,5", ["--column", "cases"], "line 2 has more cells"),
        ('day,cases\n1,"5\n2,6\n3,7', ["--column", "cases"], "line 2: a quotation mark"),
        ("date,cases\n01/02/2020,1", ["--column", "cases"], "1 February; settle it with --dates"),
        ("", ["--column", "cases"], "empty"),
    ],
)
def test_the_command_names_the_cause(tmp_path, capsys, text, options, message):
    (tmp_path / "d.csv").write_text(text)
    assert main(["data", str(tmp_path / "d.csv"), *options]) == 2
    out, error = capsys.readouterr()
    assert not out and "d.csv: " in error and message in error and error.count("\n") == 1


def test_a_file_past_the_limit_is_refused_unread(tmp_path, capsys):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(_limits.DATA_BYTES + 1)
    assert main(["data", str(tmp_path / "huge.csv"), "--column", "x"]) == 2
    assert "past the limit" in capsys.readouterr().err


cells = st.sampled_from(
    [
        *("", "1", "2", "2,5", "1.234", "day", "date", "x", '"', "1/2/20", "2020-13-01", "Mar"),
        *("1e999", "Total", "0000-W01", "43891", "year", "week", "month", "2019", "2020", "52"),
        *("53", "W1", "201953", "2019-W53", "2019/20", "Nov-18", "Dec-18", "Q4", "#", "% day"),
    ]
)
tables = st.lists(st.lists(cells, max_size=5).map(";".join), max_size=5).map("\n".join)


@given(st.lists(st.one_of(st.binary(max_size=40), tables.map(str.encode)), min_size=8, max_size=8))
def test_any_file_gives_a_series_or_a_message(files):
    for content in files:
        try:
            for column in offered_columns(table(content, Reading())):
                assert read(content, column)
        except InputError as error:
            assert str(error)


JHU = "time_series_covid19_confirmed_global.csv"


@pytest.mark.slow
@needs_case_data
@pytest.mark.parametrize(
    ("name", "options", "line"),
    [
        ("countries-aggregated.csv", ["Confirmed", "--where", "Country=China"], "2020-06-30,84785"),
        (
            "countries-aggregated.csv",
            ["Confirmed-Recovered-Deaths", "--where", "Country=China"],
            "2020-02-17,58108",
        ),
        (JHU, ["Italy"], "2020-06-30,240578"),
        (JHU, ["confirmed", "--where", "Country/Region=Korea, South"], "2020-06-30,12850"),
        (JHU, ["Hubei"], "2020-06-30,68135"),
        (JHU, ["China"], "2020-06-30,84785"),
        ("time_series_covid19_deaths_global.csv", ["China"], "2020-06-30,4641"),
        ("time_series_covid19_recovered_global.csv", ["China"], "2020-06-30,79632"),
        ("dpc-covid19-ita-andamento-nazionale.csv", ["totale_positivi"], "2020-04-19,108257"),
        ("data-nhc.csv", ["2"], "2020-02-12,15152"),
        ("data-nhc.csv", ["新增重症病例-全国（不含港澳台）"], "2020-02-12,-174"),
        (
            "COVID-19-geographic-disbtribution-worldwide.xlsx",
            ["cases", "--where", "7=Italy"],
            "2020-03-22,6557",
        ),
        ("Nowcasting_Zahlen_csv.csv", ["Schätzer_Neuerkrankungen"], "2020-03-16,6016"),
        ("Nowcasting_Zahlen_csv.csv", ["Schätzer_Reproduktionszahl_R"], "2020-03-16,1.7"),
        (
            "data_table_for_daily_case_trends__the_united_states.csv",
            ["New Cases"],
            "2020-04-06,28563",
        ),
        ("2019_ncov_data_csv.csv", ["Confirmed"], "2020-02-01,14380"),
        ("bsflu.csv", ["reports"], "6,293"),
    ],
)
def test_published_files(capsys, name, options, line):
    assert main(["data", str(CASE_DATA / name), "--column", *options]) == 0
    header, *lines = capsys.readouterr().out.splitlines()
    assert header == "t,value" and line in lines
    assert lines == sorted(lines) or name == "bsflu.csv"
