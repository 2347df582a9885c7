import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import ordinal_lib as ol

D = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
COPIES = pd.concat([D.assign(id=name) for name in "abc"], ignore_index=True)
ERRORS = {
    "logit": stats.logistic,
    "probit": stats.norm,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
}


def simulated(n_groups, size, sd, seed=0, link="logit"):
    rng = np.random.default_rng(seed)
    ids, x = np.arange(n_groups * size) // size, rng.normal(size=n_groups * size)
    latent = x + rng.normal(0, sd, n_groups)[ids] + ERRORS[link].rvs(size=x.size, random_state=rng)
    return pd.DataFrame({"id": ids, "x": x, "y": np.digitize(latent, [-1, 1])})


def log_likelihood(params, data, link="logit"):
    """By the trapezoid rule on a fine fixed grid."""
    *cuts, slope, sd = params
    cuts, z = np.r_[-1e3, cuts, 500], np.linspace(-8, 8, 641)
    location, y = slope * data[["x"]].to_numpy() + sd * z, data[["y"]].to_numpy()
    with np.errstate(all="ignore"):
        logs = np.log(
            ERRORS[link].cdf(cuts[y + 1] - location) - ERRORS[link].cdf(cuts[y] - location)
        )
    joint = np.add.reduceat(logs, np.unique(data["id"], return_index=True)[1]) + stats.norm.logpdf(
        z
    )
    return special.logsumexp(joint, axis=1, b=z[1] - z[0]).sum()


def test_wine_agrees_with_clmm(oracle):
    expected = oracle("wine_expected.json")["clmm_agq10"]
    fit = ol.random_intercept("rating ~ temp + contact", oracle("wine.csv"), groups="judge")
    for ours, theirs in [
        (fit.params, list(expected["estimate"].values())),
        (fit.bse, list(expected["se"].values())),
        ([fit.group_sd, fit.llf], [expected["judge_sd"], expected["loglik"]]),
        (fit.group_effects["mode"], expected["conditional_modes"]),
        (fit.group_effects["sd"] ** 2, expected["conditional_variances"]),
    ]:
        assert_allclose(ours, theirs, atol=1e-4, rtol=0)
    assert (fit.n_groups, fit.aic) == (9, -2 * fit.llf + 14)


@pytest.mark.parametrize(
    "link, expected",
    [("cloglog", [-81.5234, 2.0468, 1.2256]), ("loglog", [-82.7258, 1.9744, 1.1282])],
)
def test_the_gumbel_links_agree_with_clmm_which_swaps_their_names(oracle, link, expected):
    # clmm(rating ~ temp + contact + (1 | judge), nAGQ = 10, link = <the other>), ordinal 2022.11-16
    fit = ol.random_intercept("rating ~ temp + contact", oracle("wine.csv"), "judge", link)
    assert_allclose([fit.llf, *fit.coef], expected, atol=2e-4)


@pytest.mark.parametrize(
    "n_groups, size, sd, link",
    [(20, 3, 1.5, link) for link in ERRORS] + [(40, 2, 5, "logit"), (3, 80, 2, "logit")],
)
def test_the_fit_is_the_maximum_of_a_brute_force_integral(n_groups, size, sd, link):
    data = simulated(n_groups, size, sd, link=link)
    fit = ol.random_intercept("y ~ x", data, "id", link)
    point = np.r_[fit.params, fit.group_sd]
    assert fit.llf == pytest.approx(log_likelihood(point, data, link), abs=1e-4)
    assert_allclose(
        approx_fprime(point, log_likelihood, args=(data, link), centered=True), 0, atol=1e-3
    )
    covariance = np.linalg.inv(-approx_hess(point, log_likelihood, 1e-3, args=(data, link)))
    assert_allclose([*fit.bse, fit.group_sd_se], np.sqrt(covariance.diagonal()), rtol=1e-3)


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
def test_a_coarse_rule_that_runs_away_does_not_end_the_search():
    rng, ids = np.random.default_rng(118), np.arange(160) // 2
    x, error = rng.normal(size=160), rng.logistic(size=160)
    y = np.digitize(x + rng.normal(0, 18, 80)[ids] + error, [-9, 9])
    data = pd.DataFrame({"id": ids, "x": x, "y": y})
    fit = ol.random_intercept("y ~ x", data, "id")
    point = np.r_[fit.params, fit.group_sd]
    assert_allclose(approx_fprime(point, log_likelihood, args=(data,), centered=True), 0, atol=1e-3)


def test_a_variance_of_zero_is_said_so():
    with pytest.warns(ol.OrdinalWarning, match="estimated as 0"):
        fit = ol.random_intercept("y ~ x", COPIES, groups="id")
    assert (fit.group_sd, fit.converged) == (0, True)
    assert (fit.coef["x"], fit.bse["x"]) == pytest.approx((1.248306, 0.354308), abs=1e-6)
    assert "estimated as 0" in repr(fit)
    assert ol.lr_test(ol.cumulative("y ~ x", COPIES), fit).pvalue == 1


def test_separation_is_never_converged():
    with pytest.warns(ol.OrdinalWarning, match="[sS]eparation.*x|x.*separation"):
        fit = ol.random_intercept("y ~ x", COPIES.assign(y=(COPIES["x"] - 1) // 3), "id")
    assert not fit.converged
    shifted = COPIES.assign(y=(COPIES["x"] + np.repeat([-2, 0, 2], 9)) > 5)
    with pytest.warns(ol.OrdinalWarning, match="did not settle"):
        assert not ol.random_intercept("y ~ x", shifted, "id").converged


def test_weights_units_order_and_missing_rows_do_not_change_the_fit():
    data = simulated(30, 3, 1.5).assign(w=np.tile([1, 2, 3], 30))
    expected = ol.random_intercept("y ~ x", data.loc[data.index.repeat(data["w"])], "id")
    other = data.assign(x=data["x"] * 1e-6 + 5, id="<b>" + data["id"].astype(str))
    other = pd.concat([other, other[:1].assign(id=None)]).sample(frac=1, random_state=0)
    fit = ol.random_intercept("y ~ x", other, "id", weights="w")
    assert_allclose(
        [fit.coef["x"] * 1e-6, fit.bse["x"] * 1e-6, fit.group_sd, fit.llf],
        [expected.coef["x"], expected.bse["x"], expected.group_sd, expected.llf],
        rtol=1e-5,
    )
    assert_allclose(fit.group_effects.loc["<b>7"], expected.group_effects.loc[7], rtol=1e-5)
    assert fit.n_dropped == 1


def test_predictions_average_over_the_groups_or_fix_one():
    fit = ol.random_intercept("y ~ x", simulated(50, 4, 2), "id")
    cut = fit.thresholds.iloc[0] - 0.5 * fit.coef["x"]
    average, _ = integrate.quad(
        lambda u: special.expit(cut - u) * stats.norm.pdf(u, 0, fit.group_sd), -40, 40
    )
    assert fit.predict({"x": 0.5}).iloc[0, 0] == pytest.approx(average)
    assert fit.predict({"x": 0.5}, "cumulative", intercept=1).iloc[0, 0] == pytest.approx(
        special.expit(cut - 1)
    )
    assert fit.intraclass_correlation == pytest.approx(1 / (1 + np.pi**2 / 3 / fit.group_sd**2))
    with pytest.raises(ValueError, match="finite number"):
        fit.predict(intercept="median")


def test_likelihood_ratio_tests():
    data = simulated(30, 4, 1.5)
    fit = ol.random_intercept("y ~ x", data, "id")
    boundary = ol.lr_test(ol.cumulative("y ~ x", data), fit)
    assert boundary.pvalue == pytest.approx(stats.chi2.sf(boundary.statistic, 1) / 2)
    slope = ol.lr_test(ol.random_intercept("y ~ 1", data, "id"), fit)
    assert slope.pvalue == pytest.approx(stats.chi2.sf(slope.statistic, 1))
    with pytest.raises(ValueError, match="not nested"):
        ol.lr_test(ol.cumulative("y ~ x", data, link="probit"), fit)
    with pytest.raises(ValueError, match="different groups"):
        ol.lr_test(ol.random_intercept("y ~ 1", data.assign(id=data["id"] // 2), "id"), fit)


@pytest.mark.parametrize(
    "data, options, message",
    [
        (D.assign(id=1), {}, "only one group"),
        (D.assign(id=range(9)), {}, "two different responses"),
        (D.assign(id=D["y"]), {}, "two different responses"),
        (D, {}, "no column 'id'"),
        (COPIES, {"link": "cauchit"}, "choose from"),
        (COPIES, {"groups": None}, "name of the column"),
        (simulated(40, 3, 1).assign(y=range(120)), {}, "allows 100"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        ol.random_intercept("y ~ x", data, **{"groups": "id", **options})


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("seed", range(16))
def test_tiny_and_degenerate_data_give_a_maximum_or_say_why_not(seed):
    rng, link = np.random.default_rng(seed), list(ERRORS)[seed % 4]
    data = simulated(rng.integers(2, 9), rng.integers(2, 5), rng.choice([0, 1, 6]), seed, link)
    data.loc[:1, "y"] = [0, 1]
    before = data.copy()
    fit = ol.random_intercept("y ~ x", data, "id", link)
    if fit.converged:
        assert fit.llf == pytest.approx(
            log_likelihood([*fit.params, fit.group_sd], data, link), abs=1e-4
        )
        assert fit.llf >= ol.cumulative("y ~ x", data, link).llf - 1e-9
    else:
        assert "separation" in repr(fit).lower()
    assert_allclose(fit.predict().sum(axis=1), 1)
    assert data.equals(before)
