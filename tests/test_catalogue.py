import pandas as pd
import pytest

import ordinal_lib as ol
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
