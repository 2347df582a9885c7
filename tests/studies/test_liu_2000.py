"""The studies that run Liu et al.'s designs through partial_association itself."""

import numpy as np
import pytest

import ordinal_lib as ol
from ordinal_lib.studies import liu, liu_2000


def first_data_set(name, **settings):
    cell = ol.load_simulation(name).count.index[0]
    return ol.simulate(name, cells=[cell], blocks=1, settings=settings, workers=1)


@pytest.mark.parametrize("study", liu_2000.STUDIES, ids=lambda study: study.name)
def test_the_stored_run_has_begun_every_cell_and_can_be_resumed(study):
    stored = ol.load_simulation(study.name)
    assert stored.design["settings"] == {"resamples": 2000, "draws": 0}
    assert list(stored.count.index) == list(study.cells)
    fresh = first_data_set(study.name, resamples=9)
    assert fresh.design | {"settings": stored.design["settings"]} == stored.design
    assert list(fresh.mean) == list(stored.mean)


def test_a_stored_data_set_comes_from_this_code():
    stored = ol.load_simulation("liu_coverage_2000")
    compared = first_data_set("liu_coverage_2000").compare(stored).iloc[0]
    assert compared["agreeing"] == compared["tallies"]


def test_the_quick_studies_meet_the_same_data_sets(monkeypatch):
    seen, original = [], liu.correlated_levels

    def recorded(normals, link):
        if normals.shape == (3, 100):
            seen.append(normals)
        return original(normals, link)

    monkeypatch.setattr(liu, "correlated_levels", recorded)
    first_data_set("liu_coverage", block_size=1, resamples=9)
    first_data_set("liu_coverage_2000", resamples=9)
    assert len(seen) == 2 and np.array_equal(*seen)
