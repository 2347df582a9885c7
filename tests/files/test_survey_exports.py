"""Invented answers, in the layouts that survey tools write."""

import csv
import io
import json
import zipfile

import pytest

import ordinal_lib as ol

SCALE = ["Poor", "Fair", "Good"]
NAMES = ["StartDate", "Status", "ResponseId", "Q1_1", "Q1_2", "Q2"]
WORDING = ["Start Date", "Response Type", "Response ID", "Rate the bus - Fare"]
WORDING += ["Rate the bus - Comfort", "Your age,\nin years"]
IMPORTS = [json.dumps({"ImportId": name}) for name in NAMES]
ANSWERS = [
    ["2024-03-01 10:00:00", "IP Address", "R_a1", "Good", "Poor", 31],
    ["2024-03-01 11:00:00", "IP Address", "R_b2", "Fair", "Good", 45],
    ["2024-03-02 09:30:00", "IP Address", "R_c3", "Good", "Fair", 28],
]
MONKEY = [
    ["Respondent ID", "Collector ID", "Rate the bus", "", "Rate the tram", "", "Age", "Town", ""],
    ["", "", "Fare", "Comfort", "Fare", "Speed", "Open-Ended Response", "Response", "Other"],
    [101, 7, "Good", "Poor", "Fair", "Good", 31, "Ayr", ""],
    [102, 7, "Fair", "Good", "Fair", "Poor", 45, "", "Ely"],
    [103, 7, "Good", "Fair", "Poor", "Poor", 28, "Ayr", ""],
]
FORM = [
    ["Timestamp", "Rate the bus [Fare]", "Why?", "Rate the bus [Comfort]", "Why?", "Days"],
    ["2024/03/01 10:00:00 AM GMT", "Good", "cheap", "Poor", "cold", "Mon;Tue"],
    ["2024/03/01 11:00:00 AM GMT", "Fair", "", "Good", "", "Mon"],
    ["2024/03/02 9:30:00 AM GMT", "Good", "", "Fair", "loud", "Tue"],
]
EXPORTS = {
    "Qualtrics": [NAMES, WORDING, IMPORTS, *ANSWERS],
    "Qualtrics without ImportIds": [NAMES, WORDING, *ANSWERS],
    "old Qualtrics": [["V1", "Q1_1", "Q1_2"], ["ResponseID", *WORDING[3:5]]]
    + [row[2:5] for row in ANSWERS],
    "SurveyMonkey": MONKEY,
    "SurveyMonkey without its own columns": [row[2:] for row in MONKEY],
    "Google Forms": FORM,
}


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("Bus survey.csv", text)
    return buffer.getvalue()


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_is_read_as_it_comes_and_an_item_found_by_its_label(read, workbook, tool):
    rows = EXPORTS[tool]
    saved = [as_csv(rows), as_csv(rows, "\t").encode("utf-16"), zipped(as_csv(rows))]
    for name in ["Comfort", "Rate the bus [Comfort]", "rate the bus - comfort"]:
        frames = [read(content, {name: SCALE}) for content in saved]
        for data in [*frames, ol.read(workbook(data=rows), {name: SCALE})]:
            assert data[name].cat.codes.tolist() == [0, 2, 1]
    assert len(read(saved[0])) == len(read(as_csv([["Bus survey"], [], *rows]))) == 3


def test_qualtrics_keeps_its_short_names_and_the_wording(read):
    text = as_csv(EXPORTS["Qualtrics"])
    data = read(text)
    assert list(data) == NAMES and data["Q2"].tolist() == [31, 45, 28]
    assert data.attrs["questions"]["Q1_2"] == "Rate the bus - Comfort"
    assert read(text, header_row=2)["Your age, in years"].tolist() == [31, 45, 28]
    with pytest.raises(ValueError, match="'Fair' in row 5"):  # as a spreadsheet counts
        read(text, {"Q1_1": ["Poor", "Good"]})


def test_qualtrics_previews_and_bare_wording_are_announced(read):
    text = as_csv(EXPORTS["Qualtrics"]).replace("IP Address", "Survey Preview", 1)
    with pytest.warns(ol.OrdinalWarning, match="Row 4 has 'Survey Preview'"):
        assert len(read(text)) == 3
    with pytest.warns(ol.OrdinalWarning, match="wording of the questions"):
        assert len(read(as_csv(row[3:] for row in [NAMES, WORDING, *ANSWERS]))) == 3


def test_surveymonkey_items_take_their_own_labels_unless_shared(read):
    assert list(read(as_csv(MONKEY)))[2:] == [
        *["Rate the bus [Fare]", "Comfort", "Rate the tram [Fare]", "Speed"],
        *["Age", "Town", "Town [Other]"],
    ]
    with pytest.raises(ValueError, match=r"more than one way.*bus \[Fare\].*tram \[Fare\]"):
        read(as_csv(MONKEY), {"Fare": SCALE})


@pytest.mark.parametrize(
    "text",
    [
        "arm,outcome\na,Response\nb,Progression\n",
        "id,outcome,note\n1,Response,\n2,Progression,late\n",
        "Respondent ID,y\n,a\n2,a\n",
        "Q1,Q2\nyes,no\nno,yes\n",
    ],
)
def test_a_first_subject_is_not_taken_for_a_header(read, text):
    assert len(read(text)) == 2


def test_a_question_asked_twice(read):
    assert read(as_csv(FORM))[["Why?", "Why? (2)"]].iloc[0].tolist() == ["cheap", "cold"]
    text = "y,y\n1,2\n2,2\n"
    with pytest.raises(ValueError, match=r"'y \(1\)' for the first or 'y \(2\)'"):
        read(text, {"y": [1, 2]})
    assert read(text, {"y (1)": [1, 2]})["y (1)"].tolist() == [1, 2]
    assert read(text, {"y (2)": [1, 2]})["y (2)"].tolist() == [2, 2]


@pytest.mark.parametrize("separator", ",\t")
def test_multi_select_codes_stay_text_and_settle_no_decimal_mark(read, separator):
    text = as_csv([["days", "time"], ["1,3", "0.125"], ["2", "2.250"], ["2,4", "1.500"]], separator)
    with pytest.warns(ol.OrdinalWarning, match="'1,3' in row 2.*multi-select.*as text"):
        data = read(text)
    assert data.to_dict("list") == {"days": ["1,3", "2", "2,4"], "time": [0.125, 2.25, 1.5]}
    assert read(text, decimal=".").equals(data)
    assert read(text.replace("2,4", "1,2,4"))["days"].tolist() == ["1,3", "2", "1,2,4"]


def test_decimal_commas_are_still_numbers(read):
    assert read('x,y\n"1,3","0,5"\n2,1\n')["x"].tolist() == [1.3, 2]
    assert read('x,y\n"1,3",1\n2,1\n', decimal=",")["x"].tolist() == [1.3, 2]
    assert read("x;y\n1,3;1\n2;1\n")["x"].tolist() == [1.3, 2]
    with pytest.warns(ol.OrdinalWarning, match="multi-select.*as a number"):
        assert read('x,y\n"3,1",1.001\n2,1\n').to_numpy().tolist() == [[3.1, 1.001], [2, 1]]


@pytest.mark.parametrize(("cell", "levels"), [("Poor;Good", SCALE), ("1,3", [1, 2, 3])])
def test_a_multi_select_cell_has_no_level(read, cell, levels):
    with pytest.raises(ValueError, match="several answers in one cell"):
        read(as_csv([["x", "y"], ["a", cell]]), {"y": levels})
