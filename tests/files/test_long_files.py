"""A long file takes a faster way, which must give what the way for short files gives."""

import warnings

import numpy as np
import pandas as pd
import pytest

from ordinal_lib.files import large

LEVELS = {"y": ["low", "high"]}
X = np.random.default_rng(0).normal(size=400)
LINES = ["id,x,arm,n,y"] + [
    f"{k},{x},{'ab'[k % 2]},{k % 7},{LEVELS['y'][k % 3 > 0]}" for k, x in enumerate(X, 1)
]
CELLS = ["", "NA", "na", " 2 ", "007", "inf", "1e3", "-99", "-99.000", "1234567890123456789"]
CELLS += ["1.000", '"1,5"', "TRUE", "A", "HIGH", '"a"b', '"a', '"a\nb"', '"low"', "−1", "1_0"]
ROWS = [
    "",
    ",,,,",
    "NA,NA,NA,NA,NA",
    "1,2",
    "1,2,a,3,low,9",
    LINES[0],
    "Total,3,,,",
    "From: us,,,,",
]


def outcome(read, text):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            data = read(text, LEVELS, missing=-99)
        except ValueError as error:
            return str(error)
    return data.to_csv(), data.dtypes.to_dict(), [str(each.message) for each in seen]


def assert_both_ways_agree(read, monkeypatch, texts):
    fast = [outcome(read, text) for text in texts]
    monkeypatch.setattr(large, "regular_body", lambda *args: None)
    assert fast == [outcome(read, text) for text in texts]


@pytest.mark.parametrize("form", ["plain", "semicolons", "title"])
def test_a_regular_file_is_read_to_the_last_bit_without_the_slow_way(read, monkeypatch, form):
    text = "\r\n".join(LINES)
    forms = {"semicolons": text.replace(",", ";").replace(".", ","), "title": '"A\nB"\n\n' + text}
    monkeypatch.delattr("ordinal_lib.files.layout.body_of")
    data = read(forms.get(form, text), LEVELS)
    assert data["x"].tolist() == X.tolist() and data["id"].tolist() == list(range(1, 401))
    assert data["y"][:3].tolist() == ["high", "high", "low"]
    assert data["y"].dtype == pd.CategoricalDtype(LEVELS["y"], ordered=True)


@pytest.mark.parametrize("cell", CELLS)
def test_an_odd_cell_far_down(read, monkeypatch, cell):
    row = LINES[350].split(",")
    odd = [",".join([*row[:k], cell, *row[k + 1 :]]) for k in (0, 1, 2, 4)]
    texts = ["\n".join([*LINES[:350], line, *LINES[351:]]) for line in odd]
    assert_both_ways_agree(read, monkeypatch, texts)


@pytest.mark.parametrize("row", ROWS)
def test_an_odd_row_far_down(read, monkeypatch, row):
    texts = ["\n".join([*LINES[:k], row, *LINES[k:]]) for k in (350, 401)]
    assert_both_ways_agree(read, monkeypatch, texts)
