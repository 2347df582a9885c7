import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ordinal_lib as ol

COUNTS = np.array([[9, 5, 3], [3, 6, 8]])
TABLE = pd.DataFrame({"x": [0, 0, 0, 1, 1, 1], "y": [0, 1, 2] * 2, "n": COUNTS.ravel()})


def moments_on_a_grid(log_density, *ranges, points=33):
    axes = [np.linspace(low, high, 2 * points + 1)[1::2] for low, high in ranges]
    grid = np.reshape(np.meshgrid(*axes), (len(axes), -1))
    with np.errstate(all="ignore"):
        weights = special.softmax(np.nan_to_num(log_density(*grid), nan=-np.inf))
    mean = grid @ weights
    return mean, np.sqrt((grid - mean[:, None]) ** 2 @ weights)


def cumulative_llf(low, high, row):
    low, high = special.expit([low, high])
    return COUNTS[row] @ np.log([low, high - low, 1 - high])


def assert_moments(post, expected):
    assert_allclose([post.mean, post.sd], expected, atol=0.015)
    assert_allclose([post.draws.mean(), post.draws.std()], expected, atol=0.025)


@pytest.mark.parametrize("sd", [np.inf, 0.5])
def test_proportional_odds_agrees_with_a_grid(sd):
    def density(a, b, beta):
        return (
            cumulative_llf(a, b, 0) + cumulative_llf(a - beta, b - beta, 1) - (beta / sd) ** 2 / 2
        )

    post = ol.posterior(ol.cumulative("y ~ x", TABLE, weights="n"), sd, rng=0)
    assert_moments(post, moments_on_a_grid(density, (-3, 3), (-1, 5), (-2, 5)))


def test_the_prior_is_on_the_reported_parameters_of_a_scale_model():
    def density(a, b, beta, zeta):
        second = cumulative_llf((a - beta) / np.exp(zeta), (b - beta) / np.exp(zeta), 1)
        return cumulative_llf(a, b, 0) + second - (beta**2 + zeta**2) / 2

    post = ol.posterior(ol.cumulative("y ~ x", TABLE, weights="n", scale="~ x"), 1, rng=0)
    assert_moments(post, moments_on_a_grid(density, (-3, 3), (-1, 5), (-3, 5), (-3, 4), points=27))


@pytest.mark.parametrize("scores, limits", [("free", (-4, 5)), ("ordered", (0, 1))])
def test_stereotype_scores_have_their_stated_prior(scores, limits):
    def density(a, b, beta, phi):
        rows = [[0 * a, a + x * phi * beta, b + x * beta] for x in (0, 1)]
        llf = np.tensordot(COUNTS, special.log_softmax(rows, axis=1))
        return llf - beta**2 / 2 - (phi - 0.5) ** 2 / 2 * (scores == "free")

    with pytest.warns(ol.OrdinalWarning, match="too weak"):
        fit = ol.stereotype("y ~ x", TABLE, weights="n", scores=scores)
    expected = moments_on_a_grid(density, (-3, 2), (-4, 2), (-3, 5), limits, points=27)
    assert_moments(ol.posterior(fit, 1, rng=0), expected)


def test_a_flat_prior_on_a_logit_gives_a_beta_posterior():
    post = ol.posterior(ol.continuation("y ~ 1", TABLE[:3], weights="n"), rng=0)
    limits = stats.beta([[9], [5]], [[8], [3]]).ppf([0.05, 0.95])
    assert_allclose(post.conf_int(0.9), special.logit(limits), atol=0.005)


def test_every_family_is_near_its_likelihood_in_a_large_sample(variant, sample):
    # Two of the scores are almost tied, so holding them in order moves them a little.
    small = sample.assign(x=sample["x"].round(), w=20.0)
    fit = variant(
        "y ~ x + z", small.groupby(["x", "z", "y"], as_index=False)["w"].sum(), weights="w"
    )
    post = ol.posterior(fit, 10, rng=0, n_draws=4096)
    assert (abs(post.mean - fit.params) <= 0.5 * fit.bse + 1e-9).all()
    assert_allclose(post.sd, fit.bse, rtol=0.15)


def test_results_repeat_and_ignore_the_last_bits_of_the_input(nine):
    first, second = (
        ol.posterior(ol.cumulative("y ~ x", nine.assign(x=nine["x"] * k)), rng=3, n_draws=4096)
        for k in (1, 1 + 1e-15)
    )
    assert_allclose(first.to_frame(), second.to_frame(), rtol=1e-8)
    assert_allclose(first.draws, second.draws, atol=1e-7)
    assert repr(pickle.loads(pickle.dumps(first))) == repr(second)


def test_separation_needs_a_proper_prior_on_the_term_at_fault(nine):
    with pytest.warns(ol.OrdinalWarning, match="separation"):
        fit = ol.cumulative("y ~ x + z", nine.assign(z=nine["x"] == 9))
    for prior_sd in (np.inf, {"x": 1}):
        with pytest.raises(ValueError, match="is improper, because of separation"):
            ol.posterior(fit, prior_sd)
    assert 0 < ol.posterior(fit, {"z": 2}, rng=0, n_draws=4096).mean["z"] < 2


def test_a_low_effective_size_is_flagged(nine):
    with pytest.warns(ol.OrdinalWarning, match="effective sample size is low"):
        assert ol.posterior(ol.cumulative("y ~ x", nine), rng=0, n_draws=256).ess < 256


@pytest.mark.parametrize(
    "model, options, message",
    [
        ({"link": "cauchit"}, {}, "may be improper"),
        ({"scale": "~ x"}, {}, "may be improper"),
        ({"groups": "id"}, {}, "independent rows"),
        ({}, {"prior_sd": 0}, "positive number"),
        ({}, {"prior_sd": np.nan}, "positive number"),
        ({}, {"prior_sd": {"age": 1}}, "the slopes are 'x'"),
        ({}, {"n_draws": 10**9}, "limits"),
    ],
)
def test_bad_input_is_named(sample, model, options, message):
    fit = ol.cumulative("y ~ x", sample.assign(id=range(240)), **model)
    with pytest.raises(ValueError, match=message):
        ol.posterior(fit, **options)
