"""What SPSS, Stata and SAS files say, or seem to say, about their variables."""

import struct
from types import SimpleNamespace

import pandas as pd
import pyreadstat
import pytest

import ordinal_lib as ol

COUNTS = pd.DataFrame({"ARM": [0, 0, 1], "Y": [1, 2, 3], "N": [20, 10, 5]})


@pytest.fixture(params=[pyreadstat.write_sav, pyreadstat.write_dta], ids=["SPSS", "Stata"])
def labelled(request, tmp_path):
    def save(labels, codes=None):
        data = pd.DataFrame({"y": codes or list(labels)})
        request.param(data, tmp_path / "data", variable_value_labels={"y": labels})
        return tmp_path / "data"

    return save


@pytest.mark.parametrize(
    "extra",
    [
        {4: "Don’t know"},
        {4: "Can't choose", 5: "Prefer not to say"},
        {0: "Not applicable"},
        {8: "DK", 9: "NA"},
        {98: "en osaa sanoa"},
        {-9: "ei vastausta", -1: "ohitettu"},
    ],
    ids=str,
)
def test_no_answer_at_an_end_of_the_order_is_named_and_the_advice_works(labelled, extra):
    path = labelled({1: "low", 2: "medium", 3: "high"} | extra)
    with pytest.warns(ol.OrdinalWarning, match="end of its order") as seen:
        ol.read(path)
    assert f"missing={list(extra.values())}" in str(seen[0].message)
    data = ol.read(path, missing=list(extra.values()))
    assert data["y"].cat.categories.tolist() == ["low", "medium", "high"]


@pytest.mark.parametrize(
    "levels",
    [
        ["low", "mid", "high"],
        ["Never", "Sometimes", "Often", "Always"],
        ["low", "high"],
        ["1-4", "5-9", "10-14"],
        ["<20", "20-39", "40+"],
    ],
    ids=str,
)
def test_codes_given_by_the_alphabet_are_named_and_the_advice_works(labelled, levels):
    path = labelled(dict(enumerate(sorted(levels), 1)))
    with pytest.warns(ol.OrdinalWarning, match="follow the alphabet"):
        ol.read(path)
    column = ol.read(path, {"y": levels})["y"]
    assert (column.tolist(), column.cat.categories.tolist()) == (sorted(levels), levels)


@pytest.mark.parametrize(
    "labels",
    [
        {1: "mild", 2: "moderate", 3: "severe"},
        {1: "female", 2: "male"},
        {1: "18-29", 2: "30-49", 3: "50+"},
        {1: "Stage I", 2: "Stage II", 3: "Stage III"},
        {1: "no", 2: "don't know", 3: "yes"},
        {-2: "much worse", -1: "worse", 0: "same", 1: "better", 2: "much better"},
        {-2: "much worse", -1: "worse", 1: "better", 2: "much better"},
        {-1: "worse", 0: "same", 1: "better", 2: "cured"},
        {1: "none", 3: "slight", 5: "some", 7: "much", 9: "extreme"},
    ],
    ids=str,
)
def test_a_sound_order_passes_without_a_word(labelled, labels):
    assert ol.read(labelled(labels))["y"].cat.categories.tolist() == list(labels.values())


def test_unused_codes_with_one_label_are_no_levels(labelled):
    path = labelled({1: "low", 2: "high", 8: "spare", 9: "spare"}, codes=[2, 1])
    assert ol.read(path)["y"].cat.categories.tolist() == ["low", "high"]


@pytest.mark.parametrize("kind", ["portable", "transport 5", "transport 8"])
def test_portable_and_transport_files_are_known_by_their_contents(tmp_path, kind):
    path = tmp_path / "data.csv"
    if kind == "portable":
        pyreadstat.write_por(COUNTS, path)
    else:
        pyreadstat.write_xport(COUNTS, path, file_format_version=int(kind[-1]))
    pd.testing.assert_frame_equal(ol.read(path), COUNTS)
    assert ol.read(path, {"y": [3, 2, 1]})["y"].cat.codes.tolist() == [2, 1, 0]


def test_a_damaged_sas_file_is_called_sas(read):
    with pytest.raises(ValueError, match="cannot be read as SAS data"):
        read(bytes(12) + b"\xc2\xea\x81\x60 cut short")


def test_an_spss_weight_is_named_after_long_texts_and_labels(tmp_path, read):
    data = pd.DataFrame({"note": ["twenty letters, about"] * 2, "y": [1, 2], "HouseholdCount": 3})
    labels = ["A note", "How content are you?", None]
    pyreadstat.write_sav(data, tmp_path / "a.sav", column_labels=labels, missing_ranges={"y": [9]})
    raw = bytearray((tmp_path / "a.sav").read_bytes())
    assert "How content are you?" in read(bytes(raw), {"How content are you?": [1, 2]})
    raw[76:80] = struct.pack("=i", 5)  # the note takes three slots of eight bytes
    with pytest.warns(ol.OrdinalWarning, match="weights='HouseholdCount'"):
        read(bytes(raw))


def test_a_portable_file_s_weight_is_named(tmp_path, read):
    pyreadstat.write_por(COUNTS, tmp_path / "a.por")
    text = "".join((tmp_path / "a.por").read_text().splitlines())
    text = text.replace("/70/3/ARM", "/61/N70/3/ARM")
    with pytest.warns(ol.OrdinalWarning, match="weights='N'"):
        data = read("".join(text[k : k + 80] + "\r\n" for k in range(0, len(text), 80)))
    assert data["N"].tolist() == [20, 10, 5]


def test_sas_labels_come_from_a_catalogue_beside_the_data(tmp_path, monkeypatch):
    # Nothing but SAS writes these two formats, so the reader's results are made up here.
    pyreadstat.write_xport(COUNTS, tmp_path / "a.xpt")
    data, meta = pyreadstat.read_xport(tmp_path / "a.xpt")
    meta.variable_to_label = {"Y": "PAIN8."}
    catalogue = SimpleNamespace(value_labels={"PAIN.": {1: "none", 2: "some", 3: "much"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda *args, **options: (data, meta))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *args, **options: (None, catalogue))
    (tmp_path / "trial.sas7bdat").touch()
    assert ol.read(tmp_path / "trial.sas7bdat")["Y"].tolist() == [1, 2, 3]
    (tmp_path / "formats.sas7bcat").touch()
    assert ol.read(tmp_path / "trial.sas7bdat")["Y"].tolist() == ["none", "some", "much"]
