"""Where large-sample inference fails, the user is told of a call that works."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol
from ordinal_lib.conditional.sparsity import effective_subjects
from ordinal_lib.regression.fit.ordinal_fit import parts_of

RARE, EVEN = [2.8], [-1.4, -0.4, 0.4, 1.4]


def independent(seed, n, cuts, covariates=1):
    """Fits of x and y, which are independent given the covariates."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, covariates))).add_prefix("z")
    terms = " + ".join(data)
    data["x"], data["y"] = np.digitize(0.4 * data.z0.to_numpy() + rng.logistic(size=(2, n)), cuts)
    return [ol.cumulative(f"{name} ~ {terms}", data) for name in "xy"]


def counted(counts):
    data = {"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "count": counts}
    return [ol.cumulative(f"{name} ~ 1", data, weights="count") for name in "xy"]


def test_the_effective_number_follows_the_kurtosis_of_a_bernoulli_variable():
    def kurtosis(p):
        return 1 / (p * (1 - p)) - 3

    cores = [parts_of(fit).core for fit in counted([150, 30, 10, 10])]
    assert effective_subjects(cores)[0, 1] == pytest.approx(200 / kurtosis(0.1) / kurtosis(0.2))


def test_it_is_the_count_of_subjects_that_matters_and_not_the_share():
    with pytest.warns(ol.OrdinalWarning, match="in effect on 3 of the 200 subjects"):
        ol.cobot(*counted([165, 15, 15, 5]))
    ol.cobot(*counted([1650, 150, 150, 50]))


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda fits: ol.cobot(*fits), "bootstrap"),
        (ol.partial_association, "monte_carlo"),
        (lambda fits: ol.partial_association(fits, "rho", draws=2, rng=0), "monte_carlo"),
        (
            lambda fits: ol.partial_association(fits, method="bootstrap", n_resamples=5, rng=0),
            "monte_carlo",
        ),
    ],
)
@pytest.mark.parametrize(
    ("design", "cause"),
    [((200, RARE), "rare levels"), ((20, EVEN), "few subjects")],
)
def test_thin_data_get_a_warning_and_a_note_that_name_the_cure(call, cure, design, cause):
    fits = independent(1, *design)
    with pytest.warns(ol.OrdinalWarning, match=f'{cause}.*method="{cure}"'):
        assert f'method="{cure}"' in repr(call(fits))


def test_many_covariates_put_only_rho_at_risk():
    fits = independent(1, 90, EVEN, covariates=15)
    with pytest.warns(ol.OrdinalWarning, match="15 slopes for only 90 subjects"):
        ol.partial_association(fits, "rho")
    assert "thin" not in repr(ol.cobot(*fits)) + repr(ol.partial_association(fits))


def test_the_polychoric_interval_gets_the_warning_too():
    with pytest.warns(ol.OrdinalWarning, match="rare levels"):
        ol.partial_polychoric(*counted([165, 15, 15, 5]))


def test_among_many_variables_the_worst_pair_is_named():
    rng = np.random.default_rng(0)
    shares = {"a": 0.5, "b": 0.06, "c": 0.5, "d": 0.06}
    data = {name: 1 * (rng.random(400) < share) for name, share in shares.items()}
    with pytest.warns(ol.OrdinalWarning, match="^'b' and 'd' have rare levels"):
        ol.partial_association([ol.cumulative(f"{name} ~ 1", data) for name in data])


@pytest.mark.parametrize("design", [(60, EVEN), (100, [0]), (200, [1.2]), (200, EVEN, 10)])
def test_ordinary_data_raise_nothing(design):
    for seed in range(3):
        fits = independent(seed, *design)
        assert "thin" not in repr(ol.cobot(*fits)) + repr(ol.partial_association(fits))


@pytest.mark.filterwarnings("ignore:.* replicates were unusable")
def test_the_cures_hold_the_size_where_the_defaults_do_not():
    pvalues = []
    for seed in range(40):
        fits = independent(seed, 200, RARE)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            defaults = ol.cobot(*fits).T2.pvalue, ol.partial_association(fits).pvalues().iloc[0, 1]
        assert len(caught) == 2
        options = {"n_resamples": 19, "rng": seed}
        bootstrap = ol.cobot(*fits, method="bootstrap", **options)
        simulated = ol.partial_association(fits, "rho", method="monte_carlo", workers=1, **options)
        pvalues.append([*defaults, bootstrap.T2.pvalue, simulated.pvalues().iloc[0, 1]])
    rejected = np.sum(np.array(pvalues) <= 0.05, axis=0)
    # A sound test rejects more than 6 of 40 with probability 0.003.
    assert min(rejected[:2]) > 6 >= max(rejected[2:])


def test_frames_are_numeric_and_whole():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(4, size=(100, 7)), columns=list("abcdefg"))
    fits = [ol.cumulative(f"{name} ~ 1", data) for name in data]
    result, test = ol.partial_association(fits), ol.cobot(*fits[:2])
    assert len(result.to_frame()) == 21  # more pairs than are printed
    assert result.to_frame().loc[("f", "g"), "estimate"] == result.estimate.loc["f", "g"]
    assert test.to_frame()["p-value"].tolist() == [t.pvalue for t in (test.T1, test.T2, test.T3)]
    for each in (result, test, test.T2):
        assert (each.to_frame().dtypes == "float64").all()
