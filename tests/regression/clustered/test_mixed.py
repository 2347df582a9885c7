import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import ordinal_lib as ol

GRID = np.stack(np.meshgrid(*[np.linspace(-5, 5, 31)] * 2)).reshape(2, -1)
LOG_SHARES = special.log_softmax(-(GRID**2).sum(axis=0) / 2)
MODELS = [
    {"random": "~ x"},
    {"random": "~ x", "link": "probit"},
    {"random": "~ x", "family": "adjacent"},
    {"random": "thresholds", "family": "adjacent"},
]


def simulated(n_groups=16, size=8, sds=(1.5, 1), seed=1):
    rng = np.random.default_rng(seed)
    ids, x = np.arange(n_groups * size) // size, rng.normal(0.5, 1, n_groups * size)
    u, v = rng.normal(0, sds, (n_groups, 2))[ids].T
    latent, width = (
        u + (1 + v) * x + rng.logistic(size=x.size),
        np.exp(rng.normal(0, 0.7, n_groups)),
    )
    return pd.DataFrame({"id": ids, "x": x, "y": 1 + np.sign(latent) * (abs(latent) > width[ids])})


def probabilities(params, x, u, random, family="cumulative", link="logit"):
    """Of shape (levels, rows, values of the effects u)."""
    x = np.asarray(x)[:, None]
    shift = u[:, None] if random == "thresholds" else u[0] + u[1] * x
    eta = np.reshape(params[:2], (2, 1, 1)) - params[2] * x - shift
    if family == "adjacent":
        return special.softmax([eta[0] + eta[1], eta[1], 0 * eta[1]], axis=0)
    low, high = (special.expit if link == "logit" else special.ndtr)(eta)
    return np.array([low, high - low, 1 - high])


def effects(params):
    first, second, correlation = params[3:]
    return (
        np.array([[first, 0], [second * correlation, second * (1 - correlation**2) ** 0.5]]) @ GRID
    )


def log_likelihood(params, data, model):
    """By the trapezoid rule on a fixed grid."""
    own = probabilities(params, data["x"], effects(params), **model)[
        data["y"].astype(int), data.index
    ]
    by_group = np.add.reduceat(np.log(own + 1e-300), np.unique(data["id"], return_index=True)[1])
    return special.logsumexp(by_group + LOG_SHARES, axis=1).sum()


def point_of(fit):
    return np.r_[fit.params, fit.group_sd, fit.group_corr.iloc[0, 1]]


@pytest.mark.parametrize("model", MODELS)
def test_the_fit_is_the_maximum_of_a_brute_force_integral(model):
    data = simulated()
    fit = ol.mixed("y ~ x", data, "id", **model)
    point, arguments = point_of(fit), (data, model)
    assert fit.llf == pytest.approx(log_likelihood(point, *arguments), abs=1e-3)
    assert_allclose(approx_fprime(point, log_likelihood, 1e-5, arguments), 0, atol=1e-2)
    errors = np.linalg.inv(-approx_hess(point, log_likelihood, 1e-3, arguments)).diagonal() ** 0.5
    assert_allclose([*fit.bse, *fit.group_sd_se], errors[:5], rtol=5e-3)
    averaged = probabilities(point, [-1, 2], effects(point), **model) @ np.exp(LOG_SHARES)
    assert_allclose(fit.predict({"x": [-1, 2]}), averaged.T, atol=1e-5)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)

    rows, prior = data[data["id"] == 3], stats.multivariate_normal(cov=fit.group_cov)

    def log_posterior(u):
        p = probabilities(point, rows["x"], u[:, None], **model)[rows["y"].astype(int), range(8)]
        return np.log(p).sum() + prior.logpdf(u)

    mode = fit.group_effects.loc[3].to_numpy()
    assert_allclose(approx_fprime(mode, log_posterior, centered=True), 0, atol=1e-5)
    spread = np.linalg.inv(-approx_hess(mode, log_posterior, 1e-3)).diagonal() ** 0.5
    assert_allclose(fit.group_effects_sd.loc[3], spread, rtol=1e-4)


def test_the_fit_does_not_depend_on_the_slopes_coding_the_order_or_weights():
    data = simulated().assign(w=np.tile([1, 2], 64))
    fit = ol.mixed("y ~ x", data.loc[data.index.repeat(data["w"])], "id", "~ x")
    recoded = data.assign(x=1000 * data["x"] - 5000).sample(frac=1, random_state=0)
    other = ol.mixed("y ~ x", recoded, "id", "~ x", weights="w")
    back = np.array([[1, -5000], [0, 1000]])
    assert other.llf == pytest.approx(fit.llf, abs=1e-5)
    assert_allclose(back @ other.group_cov.to_numpy() @ back.T, fit.group_cov, rtol=1e-4)


def test_variances_of_zero_are_said_so():
    one = simulated(1, 20)
    copies = pd.concat([one.assign(id=name) for name in "abcd"], ignore_index=True)
    with pytest.warns(ol.OrdinalWarning, match="estimated as 0"):
        fit = ol.mixed("y ~ x", copies, "id", "~ x")
    assert fit.converged and not fit.group_cov.any(axis=None)
    assert_allclose(fit.predict(), ol.cumulative("y ~ x", copies).predict())

    # Each group has the same responses at both values of x, so only the intercepts differ.
    base = simulated(12, 3, (3, 0))
    mirrored = pd.concat([base.assign(x=0), base.assign(x=1)], ignore_index=True)
    with pytest.warns(ol.OrdinalWarning, match="singular"):
        fit = ol.mixed("y ~ x", mirrored, "id", "~ x")
    assert fit.converged and fit.group_sd["x"] == 0 and np.isnan(fit.group_sd_se["x"])
    expected = ol.random_intercept("y ~ x", mirrored, "id")
    assert fit.group_sd["Intercept"] == pytest.approx(expected.group_sd, abs=1e-4)


def test_three_effects_contain_two():
    data = simulated(20, 10).assign(z=np.tile([0, 1], 100))
    large = ol.mixed("y ~ x + z", data, "id", "~ x + z")
    small = ol.mixed("y ~ x + z", data, "id", "~ x")
    assert large.converged and large.llf > small.llf and ol.lr_test(small, large).df == 3
    with pytest.raises(ValueError, match="random effect that the second lacks"):
        ol.lr_test(ol.mixed("y ~ x", data, "id", "~ I(x > 0)"), small)


def test_a_random_slope_is_tested_on_the_boundary():
    data = simulated()
    test = ol.lr_test(
        ol.random_intercept("y ~ x", data, "id"), ol.mixed("y ~ x", data, "id", "~ x")
    )
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, [1, 2]).mean())


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("seed", range(8))
def test_small_data_give_a_maximum_or_say_why_not(seed):
    data, model = simulated(6, 5, (seed % 2, 0.3), seed), MODELS[seed % 4]
    fit = ol.mixed("y ~ x", data, "id", **model)
    if fit.converged:
        assert fit.llf == pytest.approx(
            log_likelihood(np.nan_to_num(point_of(fit)), data, model), abs=0.01
        )
        alone = ol.mixed("y ~ x", data, "id", **{**model, "random": "~ 1"})
        assert fit.llf >= alone.llf - 1e-4
    else:
        assert "separation" in repr(fit)
    assert_allclose(fit.predict().sum(axis=1), 1)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"random": "x"}, "must be a formula"),
        ({"random": "~ x | id"}, "must be a formula"),
        ({"random": "~ 0 + x"}, "always include an intercept"),
        ({"random": "~ id"}, "never varies within a group"),
        ({"random": "~ x + I(x**2) + I(x**3)"}, "the limit is 3"),
        ({"random": "thresholds"}, "need family='adjacent'"),
        ({"family": "adjacent", "link": "probit"}, "choose from 'logit'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        ol.mixed("y ~ x", simulated(), "id", **options)


@pytest.mark.parametrize("model", [ol.mixed, ol.random_intercept])
def test_what_only_an_ordinary_fit_has_is_refused_with_a_cure(model):
    fit = model("y ~ x", simulated(), "id")
    cures = {"odds_ratios": "np.exp", "term_tests": "ol.lr_test", "residuals": "with groups"}
    for name, cure in {**cures, "cof": "no attribute 'cof'"}.items():
        with pytest.raises(AttributeError, match=cure):
            getattr(fit, name)


def test_a_doubt_about_a_random_slopes_covariate_is_given_once():
    data = simulated()
    data["x"] = data["x"].abs().mask(data.index < 2, 99)
    with pytest.warns(ol.OrdinalWarning) as caught:
        ol.mixed("y ~ x", data, "id", "~ x")
    assert sum("no answer" in str(each.message) for each in caught) == 1
