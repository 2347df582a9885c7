import datetime
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import ordinal_lib as ol

PAIN = ["none", "léger", "severe"]
LEVELS = {"pain": PAIN}
CLEAN = "id,dose,arm,pain\n1,0.5,a,severe\n2,1.25,b,none\n3,,a,léger\n4,1200,b,\n"
EXPECTED = pd.DataFrame(
    {
        "id": [1, 2, 3, 4],
        "dose": [0.5, 1.25, np.nan, 1200],
        "arm": ["a", "b", "a", "b"],
        "pain": pd.Categorical(["severe", "none", "léger", None], PAIN, ordered=True),
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]},
    **{name: CLEAN.encode(name) for name in ["utf-32", "cp1252", "mac_roman", "cp850"]},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "spaced thousands": SEMICOLONS.replace("1200", "1\xa0200"),
    "quoted thousands": CLEAN.replace("1200", '"1,200"'),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "title": "Pain trial\n\n" + CLEAN,
    "padded title": "Pain trial, wave 1, 2020;;;\n;;;\n" + SEMICOLONS,
    "title that is a column's name": "Pain\n" + CLEAN,
    "fenced as Markdown": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "spaces round quotes": CLEAN.replace("none", ' "none" '),
    "case": CLEAN.replace("léger", "LÉGER").replace("pain", "Pain"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "R's missing values": CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n"),
    "padding with NUL": CLEAN.replace("severe", "severe\0\0"),
    "full-width digits": CLEAN.replace("0.5", "０．５"),
    "two files joined": CLEAN.replace("3,,", "id,dose,arm,pain\n3,,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_clean_frame(read, form):
    assert_frame_equal(read(FORMS[form], LEVELS), EXPECTED)


@pytest.mark.parametrize("form", ["title", "padded title", "empty columns", "utf-16"])
def test_the_table_is_found_without_declared_levels(read, form):
    assert_frame_equal(read(FORMS[form]).iloc[:, :3], EXPECTED.iloc[:, :3])


def test_an_unknown_label_is_reported_with_its_row_in_the_file(read):
    text = "Title\n\n" + CLEAN.replace("none", "Don’t know")
    with pytest.raises(ValueError, match="'pain' has 'Don’t know' in row 5"):
        read(text, LEVELS)
    for missing in ["don't know", ["don't know"], {"pain": ["don't know"]}]:
        assert read(text, LEVELS, missing=missing)["pain"].isna().tolist() == [0, 1, 0, 1]


def test_missing_codes_apply_only_to_their_column(read):
    data = read("age,visits\n99,99.0\n40,2\n", missing={"visits": 99})
    assert data["age"].tolist() == [99, 40]
    assert data["visits"].isna().tolist() == [True, False]


def test_a_declared_level_is_never_missing(read):
    data = read("y,z\nNone,None\nNA,Some\n,Some\n", {"y": ["NA", "None"]})
    assert data["y"].cat.codes.tolist() == [1, 0, -1]
    assert data["z"].tolist() == ["None", "Some", "Some"]


def test_codes_spellings_and_numeric_levels(read):
    levels = {"a": {1: "low", 2: "high", "hi": "high"}, "b": [0.5, 1, 2], "c": ["a", "A"]}
    data = read("a;b;c\n2,0;0,50;A\nHi;2;a\nlow;1,0;a\n", levels)
    assert data.to_numpy().tolist() == [["high", 0.5, "A"], ["high", 2, "a"], ["low", 1, "a"]]


def test_a_code_page_is_recognised_by_the_levels_or_else_announced(read):
    raw = "x,y\n1,слабая\n2,сильная\n".encode("cp1251")
    assert read(raw, {"y": ["слабая", "сильная"]})["y"].cat.codes.tolist() == [0, 1]
    raw = "town,y\nPlzeň,1\nBrno,2\n".encode("cp1250")
    with pytest.warns(ol.OrdinalWarning, match="line 2 'Plzeò,1'.*encoding="):
        read(raw)
    assert read(raw, encoding="cp1250")["town"][0] == "Plzeň"


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("x,y\n1.234,1\n", {}, 1.234),
        ("x;y\n1,234;1\n", {}, 1.234),
        ("x;y\n1.234;0,5\n", {}, 1234),
        ("x\ty\n1,234\t0.5\n", {}, 1234),
        ("x;y\n1.234;1\n", {"decimal": ","}, 1234),
        ("x;y\n1.234;1\n", {"decimal": "."}, 1.234),
        ("x,y\n−1.5E-2,1\n", {}, -0.015),
        ("x,y\n007,1\n", {}, "007"),
        ("x,y\n12345678901234567891,1\n", {}, "12345678901234567891"),
        ("x,y\nTRUE,1\n", {}, True),
        (",x\n0,1.5\n1,2.5\n", {}, 1.5),
        ("x\n1,5\n2,5\n", {"separator": ";"}, 1.5),
    ],
)
def test_values(read, text, options, value):
    assert read(text, **options)["x"][0] == value


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x;y\n1.234;1\n", {}, "'1.234' in row 2.*decimal="),
        ('x,y\n"1,234",1\n', {}, "'1,234' in row 2.*decimal="),
        ("x;y\n1.5;1\n", {"decimal": ","}, "'x' uses the other mark"),
        ("x,y\n1,2\n1,5,2\n", {}, "Row 3 has 3 cells"),
        ('x,y\n1,"a\n2,b\n', {}, "Row 2 has a quotation mark"),
        ("x,y\né,1\n".encode() + b"\xe9,2\n", {}, "UTF-8 but for line 3"),
        ("x,x\n1,2\n", {}, "two columns 'x'"),
        ("1,2\n3,4\n", {}, "looks like data"),
        ("x\n1,5\n2,5\n", {}, "separator="),
        ("x,y\n", {}, "no data"),
        ("\n \n", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", {}, "not .*text"),
        (b"PK\x03\x04 cut short", {}, "cannot be opened as a workbook"),
        (b"$FL2 cut short", {}, "cannot be read as SPSS"),
        (CLEAN, {"levels": {"ache": PAIN}}, "no column 'ache'.*'pain'"),
        (CLEAN, {"levels": {"id": PAIN}}, "For codes"),
        (CLEAN, {"levels": PAIN}, "must be a dict"),
        (CLEAN, {"levels": {"pain": set(PAIN)}}, "lowest to highest"),
        (CLEAN, {"levels": {"pain": ["a", "a"]}}, "different labels"),
        (CLEAN, {"encoding": "klingon"}, "encoding is"),
        (CLEAN, {"encoding": "ascii"}, "not ascii text"),
        (CLEAN, {"header_row": 40}, "that row is empty"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("text", "message", "x"),
    [
        ("x,y\n1,2\n3,4\nTotal,6\n", "from row 4", [1, 3]),
        ("x,y\n1,2\n\nSource: a survey\nAll rights reserved\n", "from row 4", [1]),
        ("x,y\n1,2\n3\n", "Row 3 has only 1 of 2", [1, 3]),
        ("x,y\n1,2\n3,4\nunknown,6\n", "'unknown' in row 4", ["1", "3", "unknown"]),
        ("x,y\nMale,1\nmale,1\nMale,1\nMale,1\n", "'male'.*read as 'Male'", ["Male"] * 4),
        ("Saved,Monday\nx,y,z\n1,2,3\n", "header_row=2", [1]),
    ],
)
def test_a_judgement_is_announced(read, text, message, x):
    with pytest.warns(ol.OrdinalWarning, match=message):
        assert read(text)["x"].tolist() == x


def test_a_last_subject_is_not_taken_for_a_footer(read):
    assert len(read("relief,age\nnone,3\ntotal,4\n", {"relief": ["none", "total"]})) == 2
    assert len(read("pain,age\nnone,3\nas bad as can be,\n")) == 2


def test_a_level_may_be_spelt_like_its_column(read):
    data = read("pain\nno pain\npain\n", {"pain": ["no pain", "pain"]})
    assert data["pain"].tolist() == ["no pain", "pain"]


def test_excel(workbook):
    rows = [["Trial"], [], ["id", "dose", "arm", "Pain "], [1, 0.5, "a", "Severe"]]
    rows += [[2, "1,25", "b", "none"], [], [3, None, "a", "léger"], [4, 1200, "b"]]
    assert_frame_equal(ol.read(workbook(notes=[["About"]], data=rows), LEVELS), EXPECTED)
    with pytest.raises(ValueError, match="'léger' in row 7"):
        ol.read(workbook(data=rows), {"pain": ["none", "severe"]})
    path = workbook(first=rows, second=rows[:4])
    with pytest.raises(ValueError, match="'first', 'second'.*sheet="):
        ol.read(path, LEVELS)
    assert len(ol.read(path, LEVELS, sheet="second")) == 1


def test_a_label_that_excel_made_a_date(workbook):
    path = workbook(data=[["drinks"], ["0"], [datetime.date(2020, 1, 2)]])
    with pytest.raises(ValueError, match="row 3.*into dates"):
        ol.read(path, {"drinks": ["0", "1-2"]})


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_come_in_the_order_of_their_codes(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    labels = {"pain": {10: "severe", 1: "none", 2: "léger", 99: "refused"}}
    write = pyreadstat.write_sav if suffix == "sav" else pyreadstat.write_dta
    write(EXPECTED.assign(pain=[10, 1, 2, 99]), path, variable_value_labels=labels)
    with pytest.warns(ol.OrdinalWarning, match=r"missing=\['refused'\]"):
        assert ol.read(path)["pain"].cat.categories.tolist() == [*PAIN, "refused"]
    for missing in ("refused", 99):
        assert_frame_equal(ol.read(path, missing=missing), EXPECTED)
        assert_frame_equal(ol.read(path, LEVELS, missing=missing), EXPECTED)
    assert ol.read(path, {"pain": [1, 2, 10, 99]})["pain"].tolist() == [10, 1, 2, 99]
    with pytest.raises(ValueError, match="'refused' in row 4"):
        ol.read(path, LEVELS)


def test_what_spss_marks_as_missing_or_nominal(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"y": [1, 2, 9], "town": [2, 1, 1], "age": [30, 40, 99]}),
        tmp_path / "data.sav",
        variable_value_labels={
            "y": {1: "low", 2: "high", 9: "refused"},
            "town": {1: "Ayr", 2: "Ely"},
            "age": {99: "not given"},
        },
        missing_ranges={"y": [9]},
        variable_measure={"town": "nominal"},
    )
    with pytest.warns(ol.OrdinalWarning, match="Code 99 .*'not given'"):
        ol.read(tmp_path / "data.sav")
    data = ol.read(tmp_path / "data.sav", missing="not given")
    assert data["y"].dtype == pd.CategoricalDtype(["low", "high"], ordered=True)
    assert data["y"].cat.codes.tolist() == [0, 1, -1]
    assert not data["town"].cat.ordered
    assert data["age"].mean() == 35


def test_damaged_files_give_a_frame_or_our_own_error(read):
    rng = np.random.default_rng(0)
    for _ in range(400):
        raw = bytearray(SEMICOLONS.encode()[: rng.integers(1, 90)])
        for position in rng.integers(len(raw), size=rng.integers(5)):
            raw[position] = rng.choice(list(b'\n\r;,."\0 \xff\x81e9-'))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ol.OrdinalWarning)
            try:
                assert len(read(bytes(raw), LEVELS if rng.random() < 0.5 else None)) > 0
            except ValueError as error:
                assert type(error) is ValueError and str(error).endswith(".")
