import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

import ordinal_lib as ol
from ordinal_lib.catalogue import catalogue_entries
from ordinal_lib.paths import data_folder

# The totals that the sources state.
SIZES = {
    "asthma_centers": 272, "asthma_small_centers": 81, "astrology_education": 1793,
    "big_five": 5287, "broadcast_ratings": 2526, "contact_windows": 162,
    "developmental_toxicity": 1435, "disturbed_dreams": 223, "dose_order_violation": 123,
    "dumping_severity": 417, "dysmenorrhea_relief": 86, "election_1996": 944,
    "environmental_threats": 1303, "global_odds_example": 177, "happiness_income": 2955,
    "happiness_income_small": 383, "happiness_trauma": 97, "hot_beverages": 80, "insomnia": 239,
    "job_satisfaction": 96, "job_satisfaction_gender": 104, "life_length": 20,
    "life_length_2008": 4000, "maternal_alcohol": 32574, "mental_health_ses": 1660,
    "mental_impairment": 40, "movie_critics": 93, "movie_reviews": 160, "multiple_sclerosis": 218,
    "party_ideology": 1083, "pathologists": 118, "pathologists_five_grades": 118,
    "political_ideology": 661, "political_ideology_1991": 835, "political_views_party": 4253,
    "premarital_birth_control": 926, "premarital_extramarital": 475,
    "premarital_extramarital_2008": 1337, "recycle_drive": 1230, "region_residence": 125766,
    "religion_degree": 49040, "religion_region": 4334, "shoulder_pain": 41,
    "shoulder_pain_age_gender": 41, "smoking_artery_disease": 2289, "smoking_infarction": 66,
    "smoking_infarction_age": 108, "soft_drinks": 61, "stem_cell": 829,
    "teen_premarital_extramarital": 475, "tonsil_size": 1398, "trauma_dose": 802,
    "trauma_dose_severity": 802, "trauma_toxicology": 887, "typewriter_ribbons": 300,
    "ulcer_crater": 64, "vision_grades": 10719,
}  # fmt: skip
INCLUDED = [name for name in SIZES if name != "big_five"]


def test_the_catalogue_lists_every_file_with_its_size_and_credit():
    catalogue = ol.datasets()
    assert catalogue["rows"].to_dict() == SIZES
    assert {path.stem for path in (data_folder() / "datasets").iterdir()} == set(INCLUDED)
    assert catalogue[["description", "credit", "terms"]].map(bool).all(axis=None)


@pytest.mark.parametrize("name", INCLUDED)
def test_columns_are_complete_numbers_or_categoricals(name):
    data = ol.load(name)
    assert data.notna().all(axis=None)
    assert data.select_dtypes(exclude=["number", "category"]).columns.empty


def test_a_crosstab_keeps_the_printed_order():
    data = ol.load("maternal_alcohol")
    table = pd.crosstab(data["drinks_per_day"], data["malformation"])
    assert table.to_numpy().tolist() == [[17066, 48], [14464, 38], [788, 5], [126, 1], [37, 1]]


def test_the_label_none_is_a_level():
    assert (ol.load("smoking_infarction")["smoking"] == "None").sum() == 25


@pytest.mark.parametrize("name", ["tonsil", "../datasets/tonsil_size", None])
def test_an_unknown_name_points_to_the_catalogue(name):
    with pytest.raises(ValueError, match=r"no data set named.*ol.datasets\(\)"):
        ol.load(name)


ITEMS = [f"{trait}{number}" for trait in "ENACO" for number in range(1, 11)]
# Invented people in the publisher's layout. Only the first and the last are of the paper's sample.
SYNTHETIC = "".join(
    "\t".join(map(str, row)) + "\n"
    for row in [
        ["race", "age", "engnat", "gender", "hand", "source", "country", *ITEMS],
        [3, 90, 1, 1, 2, 5, "US", *[4] * 50],
        [3, 91, 1, 2, 1, 1, "US", *[3] * 50],
        [4, 30, 1, 2, 1, 1, "US", *[3] * 50],
        [3, 30, 1, 2, 1, 1, "NA", *[0] * 50],
        [3, 18, 0, 2, 3, 2, "US", *[1] * 50],
    ]
).encode()


def zipped(contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("BIG5/data.csv", contents)
    return buffer.getvalue()


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(200 if self.server.reply else 404)
        self.end_headers()
        self.wfile.write(self.server.reply)

    def log_message(self, *args):
        pass


@pytest.fixture
def publisher(tmp_path, monkeypatch):
    """A local server with the synthetic file, and a catalogue that points to it."""
    server = HTTPServer(("127.0.0.1", 0), Publisher)
    server.reply, server.requests = zipped(SYNTHETIC), 0
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    entry = catalogue_entries()["big_five"]
    entry["download"]["url"] = f"http://127.0.0.1:{server.server_port}/BIG5.zip"
    entry["download"]["sha256"] = hashlib.sha256(SYNTHETIC).hexdigest()
    monkeypatch.setattr("ordinal_lib.catalogue.catalogue_entries", lambda: {"big_five": entry})
    monkeypatch.setenv("ORDINAL_DOWNLOADS", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.shutdown()
    server.server_close()


def test_big_five_is_downloaded_once_and_prepared(publisher, capsys):
    data = ol.load("big_five")
    assert "Downloading big_five" in capsys.readouterr().err
    assert list(data) == ["age", "engnat", "gender", "hand", "source", *ITEMS]
    assert data.iloc[:, :6].to_numpy().tolist() == [
        [90, "yes", "male", "left", "other", 4],
        [18, "not given", "female", "both", "google", 1],
    ]
    assert data["O10"].dtype == pd.CategoricalDtype([1, 2, 3, 4, 5], ordered=True)
    assert ol.load("big_five").equals(data) and ol.load("big_five", download=False).equals(data)
    assert (publisher.requests, capsys.readouterr().err) == (1, "")


@pytest.mark.parametrize(
    ("file", "contents"),
    [
        ("BIG5.zip", zipped(SYNTHETIC)),
        ("BIG5/data.csv", SYNTHETIC),
        ("data.csv", SYNTHETIC.replace(b"\n", b"\r\n")),
    ],
    ids=["archive", "unpacked", "windows lines"],
)
def test_big_five_comes_from_a_named_folder(publisher, tmp_path, file, contents):
    (tmp_path / "BIG5").mkdir()
    (tmp_path / file).write_bytes(contents)
    assert ol.load("big_five", folder=tmp_path)["age"].tolist() == [90, 18]
    (tmp_path / file).write_bytes(contents[:-30])
    with pytest.raises(ValueError, match="checksum"):
        ol.load("big_five", folder=tmp_path)
    assert publisher.requests == 0


def test_only_a_plain_load_downloads(publisher, tmp_path):
    assert ol.datasets().loc["big_five", "rows"] == 5287
    for options in [{"download": False}, {"folder": tmp_path}]:
        with pytest.raises(FileNotFoundError, match=r"Save http.*BIG5.zip in .*folder="):
            ol.load("big_five", **options)
    assert publisher.requests == 0


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (b"", FileNotFoundError, r"could not be downloaded \(404.*folder="),
        (b"<html>Sign in</html>", ValueError, "checksum"),
        (zipped(SYNTHETIC.replace(b"90", b"80")), ValueError, "checksum"),
    ],
    ids=["gone", "a web page", "altered"],
)
def test_a_failed_download_leaves_nothing_behind(publisher, tmp_path, reply, error, message):
    publisher.reply = reply
    with pytest.raises(error, match=message):
        ol.load("big_five")
    assert not list((tmp_path / "cache").iterdir())
