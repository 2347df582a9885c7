"""Fits that cannot be compared subject by subject are refused, with the reason."""

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol


@pytest.fixture
def data(oracle):
    return oracle("sim_logit_n150.csv")


def test_rows_lost_to_missing_values_are_named(data):
    data = data.astype({"x": float, "y": float})
    data.loc[3, "x"] = data.loc[[7, 9], "y"] = np.nan
    with pytest.raises(ValueError, match="'fit_x' has rows 7, 9; only 'fit_y' has rows 3"):
        ol.cobot(ol.cumulative("x ~ z1", data), ol.cumulative("y ~ z1", data))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[::-1], "different order"),
        (lambda data: data[::-1].reset_index(drop=True), "different values of 'z1' in rows 0, 1"),
        (lambda data: data.assign(w=data.w + (data.index == 5)), "different weights in rows 5\\."),
    ],
)
def test_other_subjects_or_weights(data, change, message):
    data = data.assign(w=1)
    with pytest.raises(ValueError, match=message):
        ol.cobot(ol.cumulative("x ~ z1", data), ol.cumulative("y ~ z1", change(data), weights="w"))


def test_a_separated_fit(data):
    with pytest.warns(ol.OrdinalWarning, match="separation"):
        separated = ol.cumulative("y ~ z1", data.assign(y=data.z1 > 0))
    with pytest.raises(ValueError, match="'fit_y' has not converged"):
        ol.cobot(ol.cumulative("x ~ z1", data), separated)


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
def test_a_fit_that_is_not_identified():
    # With no effect of z the stereotype model's scores could be anything.
    data = pd.DataFrame({"x": [1, 2, 3] * 4, "y": [1, 1, 2, 2] * 3, "z": [0] * 6 + [1] * 6})
    with pytest.raises(ValueError, match="'fit_x' .* not identified"):
        ol.cobot(ol.stereotype("x ~ z", data), ol.cumulative("y ~ z", data))


def test_a_response_among_the_covariates(data):
    with pytest.raises(ValueError, match="'x' is a covariate in 'fit_y'"):
        ol.cobot(ol.cumulative("x ~ z1", data), ol.cumulative("y ~ z1 + x", data))


def test_a_fit_to_clustered_rows(data):
    clustered = ol.cumulative("y ~ z1", data.assign(id=data.index // 3), groups="id")
    with pytest.raises(ValueError, match="'fit_y' was fitted with groups"):
        ol.cobot(ol.cumulative("x ~ z1", data), clustered)


@pytest.mark.parametrize("design", [{"sampling_weights": "w"}, {"strata": "g"}])
def test_a_fit_to_a_survey_design(data, design):
    data = data.assign(w=1 + data.index % 3)
    fits = [ol.cumulative(f"{name} ~ z1", data, **design) for name in "xy"]
    for call in [ol.cobot, ol.partial_polychoric, lambda *fits: ol.partial_association(fits)]:
        with pytest.raises(ValueError, match="survey design.*term_tests"):
            call(*fits)
    assert "x" in ol.cumulative("y ~ z1 + x", data, **design).term_tests(method="wald").index


@pytest.mark.parametrize("family", [ol.cumulative, ol.adjacent])
def test_an_offset_counts_as_part_of_each_model(data, family):
    """An offset along a covariate changes its slope and nothing else, in resamples too."""

    def results(**options):
        fits = [family(f"{name} ~ z1 + z2", data.assign(o=2 * data.z1), **options) for name in "xy"]
        resampled = {"n_resamples": 9, "rng": 0}
        test = ol.cobot(*fits, method="bootstrap", **resampled)
        return [
            test.to_frame(),
            test.replicates[["T1", "T2", "T3"]],
            ol.partial_association(fits).to_frame(),
            ol.partial_association(fits, "rho", method="bootstrap", **resampled).resamples,
            ol.partial_association(fits, "rho", method="monte_carlo", **resampled).resamples,
        ]

    for plain, shifted in zip(results(), results(offset="o"), strict=True):
        assert shifted.to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-5)
    fits = [family(f"{name} ~ z2", data, offset="z1") for name in "xy"]
    assert ol.cobot(*fits).T2.statistic == pytest.approx(
        fits[0].residuals().corr(fits[1].residuals())
    )


def test_a_response_without_an_order(data):
    with pytest.raises(ValueError, match="'g' has no declared order"):
        ol.cobot(ol.multinomial("g ~ z1", data), ol.cumulative("y ~ z1", data))


def test_something_other_than_a_fit(data):
    with pytest.raises(ValueError, match="'fit_x' is a Series"):
        ol.cobot(data.x, data.y)
