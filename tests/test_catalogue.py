import pandas as pd
import pytest

import ordinal_lib as ol
from ordinal_lib.paths import data_folder

# The totals that the sources state.
SIZES = {
    "astrology_education": 1793, "big_five": 5287, "developmental_toxicity": 1435,
    "disturbed_dreams": 223, "dumping_severity": 417, "election_1996": 944,
    "happiness_income": 2955, "happiness_income_small": 383, "happiness_trauma": 97,
    "insomnia": 239, "job_satisfaction": 96, "job_satisfaction_gender": 104, "life_length": 20,
    "maternal_alcohol": 32574, "mental_health_ses": 1660, "mental_impairment": 40,
    "party_ideology": 1083, "pathologists": 118, "political_ideology": 661,
    "political_ideology_1991": 835, "premarital_birth_control": 926,
    "premarital_extramarital": 475, "recycle_drive": 1230, "smoking_artery_disease": 2289,
    "smoking_infarction": 66, "stem_cell": 829, "tonsil_size": 1398, "trauma_dose": 802,
    "trauma_toxicology": 887, "ulcer_crater": 64,
}  # fmt: skip


def test_the_catalogue_lists_every_file_with_its_size_and_credit():
    catalogue = ol.datasets()
    assert catalogue["rows"].to_dict() == SIZES
    assert {path.stem for path in (data_folder() / "datasets").iterdir()} == set(SIZES)
    assert catalogue[["description", "credit", "terms"]].map(bool).all(axis=None)


@pytest.mark.parametrize("name", SIZES)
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
