"""Identities that must hold for any data, and comparisons with separate simple calculations."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import ordinal_lib as ol
from ordinal_lib.regression.likelihood.links import LINKS
from ordinal_lib.regression.likelihood.solver import maximize
from ordinal_lib.regression.models import fit_arrays

FORMULA = "y ~ x + z"


def differences(function, at, h=1e-5):
    return np.array([(function(at + e) - function(at - e)) / (2 * h) for e in h * np.eye(len(at))])


def test_derivatives_agree_with_finite_differences(variant, sample):
    core, rng = variant(FORMULA, sample, weights="w")._core, np.random.default_rng(0)
    model, theta = core.model, core.theta + rng.normal(0, 0.02, len(core.theta))

    def each(t):
        return np.log(model.probabilities(t)[np.arange(len(core.codes)), core.codes])

    with np.errstate(all="ignore"):
        objective = model.objective(core.codes[None], core.weights[None])
        llf, gradient, information = (a[0] for a in objective(theta[None], np.arange(1)))
    assert llf == pytest.approx(core.weights @ each(theta))
    assert_allclose(model.scores(theta, core.codes), differences(each, theta).T, atol=1e-6)
    assert_allclose(gradient, differences(each, theta) @ core.weights, atol=1e-5)
    hessian = differences(lambda t: core.weights @ model.scores(t, core.codes), theta)
    assert_allclose(information, -hessian, atol=1e-4)
    c = rng.normal(size=(len(core.codes), 3))
    numerical = differences(lambda t: (c * model.cumulative(t)).sum(), theta)
    assert_allclose(model.cumulative_gradient(theta, c), numerical, atol=1e-6)


def test_expected_information_is_the_variance_of_the_score(variant, sample):
    core = variant(FORMULA, sample, weights="w")._core
    slopes = differences(core.model.probabilities, core.theta)
    scaled = slopes * core.weights[:, None] / core.model.probabilities(core.theta)
    ours = core.model.expected_information(core.theta, core.weights)
    assert_allclose(ours, np.einsum("aij,bij->ab", scaled, slopes), atol=1e-5)


def test_weights_equal_repeated_rows(variant, sample):
    weighted = variant(FORMULA, sample, weights="w")
    repeated = variant(FORMULA, sample.loc[sample.index.repeat(sample.w)])
    assert (weighted.nobs, weighted.bic) == pytest.approx((repeated.nobs, repeated.bic))
    assert_allclose(weighted.params, repeated.params, atol=1e-7)
    assert_allclose(weighted.cov_params(), repeated.cov_params(), atol=1e-7)
    assert_allclose(weighted.marginal_effects(), repeated.marginal_effects(), atol=1e-7)


def test_no_variant_depends_on_units_or_origin(variant, sample):
    moved = variant(FORMULA, sample.assign(x=(sample.x + 50) * 1e-7, z=sample.z * 1e5 - 3e9))
    assert_allclose(
        moved.predict_interval(), variant(FORMULA, sample).predict_interval(), atol=1e-7
    )


@pytest.mark.parametrize(
    ("function", "mirror"),
    [
        *((partial(ol.cumulative, link=k),) * 2 for k in ("logit", "probit", "cauchit")),
        (partial(ol.cumulative, link="cloglog"), partial(ol.cumulative, link="loglog")),
        (ol.adjacent, ol.adjacent),
        (ol.stereotype, ol.stereotype),
    ],
)
def test_reversing_the_levels_flips_the_sign(function, mirror, sample):
    up, down = function(FORMULA, sample), mirror(FORMULA, sample.assign(y=-sample.y))
    assert (up.coef > 0).all()
    assert_allclose(up.coef, -down.coef, atol=1e-7)


@pytest.mark.parametrize(
    "function", [ol.cumulative, ol.adjacent, ol.continuation, ol.stereotype, ol.multinomial]
)
def test_two_levels_give_logistic_regression(function, sample):
    sample["y"] = sample.y > 1
    fit = function(FORMULA, sample)
    logistic = sm.Logit(sample.y, sm.add_constant(sample[["x", "z"]])).fit(disp=0)
    assert_allclose(fit.coef, logistic.params[1:])
    assert_allclose(fit.bse, logistic.bse, rtol=1e-6)
    assert_allclose(fit.pvalues[1:], logistic.pvalues[1:], rtol=1e-5)
    assert_allclose(fit.predict()[True], logistic.predict())
    assert_allclose(fit.residuals("deviance"), logistic.resid_dev)
    assert_allclose(fit.residuals("generalized"), logistic.resid_response)
    assert_allclose(fit.residuals("probability"), logistic.resid_response)
    effects = logistic.get_margeff(dummy=True)
    ours = fit.marginal_effects().xs(True, level="y")
    assert_allclose(ours, np.c_[effects.margeff, effects.margeff_se], rtol=1e-5)
    assert (fit.aic, fit.bic) == pytest.approx((logistic.aic, logistic.bic))


def test_cluster_robust_errors(sample):
    sample["id"], sample["y"] = sample.index // 4, sample.y > 1
    options = {"groups": sample.id, "use_correction": False}
    model = sm.Logit(sample.y, sm.add_constant(sample[["x", "z"]]))
    fit = ol.cumulative(FORMULA, sample, groups="id")
    assert_allclose(fit.bse, model.fit(disp=0, cov_type="cluster", cov_kwds=options).bse, 1e-6)
    with pytest.raises(ValueError, match="assumes independent rows"):
        ol.lr_test(ol.cumulative("y ~ x", sample), fit)
    with pytest.raises(ValueError, match="need more groups"):
        ol.cumulative("y ~ x", sample, groups="z")


def test_a_scipy_distribution_as_link(sample):
    probit = ol.cumulative(FORMULA, sample, link="probit")
    wide = ol.cumulative(FORMULA, sample, link=stats.norm(scale=2))
    assert_allclose(wide.params, 2 * probit.params, rtol=1e-7)
    assert_allclose(wide.bse, 2 * probit.bse, rtol=1e-6)
    gumbel = ol.continuation(FORMULA, sample, link=stats.gumbel_l)
    assert_allclose(gumbel.coef, ol.cumulative(FORMULA, sample, link="cloglog").coef, rtol=1e-7)
    for link in (stats.poisson(2), stats.t, stats.t(-1), "logistic", None):
        with pytest.raises(ValueError, match="link"):
            ol.cumulative(FORMULA, sample, link=link)


@pytest.mark.parametrize("name", LINKS)
def test_probabilities_are_accurate_in_both_tails(name):
    link = LINKS[name]
    for p in (1e-200, 1e-30, 1e-5) if name != "cauchit" else (1e-12, 1e-5):
        left, right = link.distribution.ppf([p, 2 * p]), link.distribution.isf([2 * p, p])
        assert_allclose(link.interval(*np.c_[left, right]), p, rtol=1e-8)


def test_an_outlier_whose_probability_underflows():
    rng = np.random.default_rng(1)
    x = np.append(rng.normal(size=200), 900)
    y = np.append(np.digitize(2 * x[:-1] + rng.logistic(size=200), [-1, 1]), 0)
    w = np.append(np.full(200, 1e4), 1)
    fit = ol.cumulative("y ~ x", {"x": x, "y": y, "w": w}, weights="w")
    assert fit.converged
    outlier = fit.thresholds.iloc[0] - 900 * fit.coef["x"]
    assert outlier < -1000
    rest = np.log(fit.predict().to_numpy()[np.arange(200), y[:-1]]).sum()
    assert fit.llf == pytest.approx(1e4 * rest + outlier, abs=1e-4)
    assert np.isfinite(fit.residuals("surrogate", rng=0)).all()


def test_many_levels_and_many_rows_agree_with_the_general_code():
    rng = np.random.default_rng(2)
    for n, cuts in ((400, np.linspace(-2, 2, 70)), (30_000, [-1, 0, 2])):
        data = pd.DataFrame({"x": rng.normal(size=n)})
        data["y"] = np.digitize(data.x + rng.logistic(size=n), cuts)
        core = ol.cumulative("y ~ x", data)._core
        general = type(core.model).__base__(core.model.spec, core.model.n_levels, core.model.design)
        with np.errstate(all="ignore"):
            llf, gradient, information = general.objective(core.codes[None], None)(
                core.theta[None], np.arange(1)
            )
        assert llf[0] == pytest.approx(core.llf) and np.abs(gradient).max() < 1e-7
        assert_allclose(core.inverse_information, np.linalg.inv(information[0]), atol=1e-8)


@pytest.mark.filterwarnings("ignore:The scores are out of order")
def test_a_batch_of_refits_equals_separate_fits(variant, sample):
    fit = variant(FORMULA, sample)
    if fit._core.model.spec.ordered:  # a refit keeps the fit's ties, of which this has none
        variant = ol.stereotype
    responses = np.array([fit.simulate(rng=seed).cat.codes for seed in range(2)], dtype=int)
    weights = np.array([sample.w, 3 - sample.w], dtype=float)
    by_response, by_weight = fit._core.refit(codes=responses), fit._core.refit(weights=weights)
    assert by_response.converged.all() and by_weight.converged.all()
    for b in range(2):
        alone = variant(FORMULA, sample.assign(y=responses[b]))
        assert_allclose(
            by_response.cumulative()[b], alone.predict().cumsum(axis=1).iloc[:, :3], 1e-5
        )
        alone = variant(FORMULA, sample.assign(w=weights[b]), weights="w")
        assert by_weight.llf[b] == pytest.approx(alone.llf)


@pytest.mark.parametrize("name", ["cumulative", "adjacent", "continuation", "multinomial"])
def test_bad_replicates_are_reported(name, nine):
    core = fit_arrays(nine.y, nine.x, name)._core
    lost = np.where(core.codes == 1, 2, core.codes)
    refits = core.refit(np.array([core.codes, np.repeat([0, 1, 2], 3), lost, 0 * lost]))
    assert refits.converged.tolist() == [True, False, False, False]
    assert refits.separated.tolist() == [False, True, False, False]
    assert refits.lost_level.tolist() == [False, False, True, True]
    binary = sm.Logit(lost == 0, sm.add_constant(nine.x)).fit(disp=0).predict()
    assert_allclose(refits.cumulative()[2], np.c_[binary, binary], atol=1e-7)
    assert (refits.cumulative()[3] == 1).all()


def test_the_solver_climbs_out_of_a_valley_and_skips_an_invalid_start():
    def two_peaks(t, rows):
        return -((t[:, 0] ** 2 - 1) ** 2) - 1, -4 * t * (t**2 - 1), (12 * t**2 - 4)[..., None]

    solution = maximize(two_peaks, np.array([[0.1], [-5.0], [0.0], [np.nan]]))
    assert solution.converged.tolist() == [True, True, False, False]
    assert_allclose(solution.theta[:2, 0], [1, -1])


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("scores", ["free", "ordered"])
@pytest.mark.parametrize("seed", range(4))
def test_stereotype_beats_a_search_over_a_grid_of_scores(seed, scores):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"x": rng.normal(size=60), "z": rng.normal(size=60), "y": np.arange(60) % 3}
    )
    grid = np.linspace(0, 1, 15) if scores == "ordered" else np.tan(np.linspace(-1.55, 1.55, 25))
    best = max(ol.stereotype(FORMULA, data, scores=[0, middle, 1]).llf for middle in grid)
    fit = ol.stereotype(FORMULA, data, scores=scores)
    assert fit.converged and best - 1e-8 <= fit.llf < best + 0.05


def test_stereotype_says_when_scores_are_disordered_or_unidentified(sample):
    swapped = sample.assign(y=sample.y.map({0: 0, 1: 2, 2: 1, 3: 3}))
    with pytest.warns(ol.OrdinalWarning, match="out of order: 2 scores below 1"):
        ol.stereotype(FORMULA, swapped)
    ordered = ol.stereotype(FORMULA, swapped, scores="ordered")
    assert ordered.scores[1] == ordered.scores[2] and ordered.n_params == 6
    with pytest.warns(ol.OrdinalWarning, match="too weak to identify"):
        ol.stereotype("y ~ w", sample)
    with pytest.raises(ValueError, match="4 numbers"):
        ol.stereotype(FORMULA, sample, scores=[0, 1, 2])


def test_profile_limits_of_a_scale_model_by_direct_search(sample):
    fit = ol.cumulative("y ~ x", sample, scale="~ x")
    x, y = sample.x.to_numpy(), sample.y.to_numpy()

    def deviance(rest, slope):
        cuts, scale = np.r_[-np.inf, rest[:3], np.inf], np.exp(rest[3] * x)
        upper, lower = (special.expit((cuts[j] - slope * x) / scale) for j in (y + 1, y))
        return -2 * np.log(np.maximum(upper - lower, 1e-99)).sum()

    for limit in fit.conf_int(0.9, method="profile").loc["x"]:
        best = optimize.minimize(deviance, fit.params.drop("x"), args=(limit,)).fun
        assert best + 2 * fit.llf == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-5)


def test_profile_intervals_cover_their_estimates(variant, sample):
    fit = variant(FORMULA, sample)
    profile, wald = fit.conf_int(method="profile"), fit.conf_int().loc[fit.coef.index]
    assert ((profile - wald).abs().max(axis=1) < 0.6 * fit.bse[fit.coef.index]).all()


def test_profile_limits_with_many_levels_by_direct_search():
    rng = np.random.default_rng(4)
    x = rng.normal(size=70)
    y = (x + rng.logistic(size=70)).argsort().argsort()
    fit = ol.cumulative("y ~ x", {"x": x, "y": y})
    limit = fit.conf_int(method="profile").loc["x", "upper"]

    def deviance(steps):
        cuts = np.r_[-np.inf, np.r_[steps[0], np.exp(steps[1:])].cumsum(), np.inf]
        upper, lower = (special.expit(cuts[j] - limit * x) for j in (y + 1, y))
        return -2 * np.log(upper - lower).sum()

    start = np.r_[fit.thresholds.iloc[0], np.log(np.diff(fit.thresholds))]
    best = optimize.minimize(deviance, start, method="L-BFGS-B").fun
    assert best + 2 * fit.llf == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_profile_interval_under_separation():
    data = pd.DataFrame({"x": [0, 0, 1], "y": [0, 1, 1], "n": [5, 5, 8]})
    with pytest.warns(ol.OrdinalWarning, match="separation"):
        lower, upper = ol.cumulative("y ~ x", data, weights="n").conf_int(method="profile").iloc[0]
    rows = data.loc[data.index.repeat(data.n)]
    at_limit = sm.GLM(rows.y, np.ones(18), sm.families.Binomial(), offset=lower * rows.x).fit()
    assert upper == np.inf
    assert 2 * (10 * np.log(0.5) - at_limit.llf) == pytest.approx(stats.chi2.ppf(0.95, 1))


def test_brant_test_from_separate_logistic_fits(sample):
    x = sm.add_constant(sample[["x", "z"]]).to_numpy()
    fits = [sm.Logit(sample.y.to_numpy() > j, x).fit(disp=0) for j in range(3)]
    cov = np.zeros((9, 9))
    for j, k in np.ndindex(3, 3):
        weight = fits[max(j, k)].predict() - fits[j].predict() * fits[k].predict()
        block = fits[j].cov_params() @ (x.T * weight) @ x @ fits[k].cov_params()
        cov[3 * j : 3 * j + 3, 3 * k : 3 * k + 3] = block
    test = ol.proportional_odds_test(ol.cumulative(FORMULA, sample), method="brant")
    ours = [test.statistic, *test.terms.statistic]
    for columns, statistic in zip(([1, 2], [1], [2]), ours, strict=True):
        contrast = np.kron([[1, -1, 0], [1, 0, -1]], np.eye(3)[columns])
        gap = contrast @ np.concatenate([fit.params for fit in fits])
        assert statistic == pytest.approx(gap @ np.linalg.solve(contrast @ cov @ contrast.T, gap))


@pytest.mark.parametrize("function", [ol.cumulative, ol.adjacent, ol.continuation])
def test_score_tests_of_single_terms_are_near_the_likelihood_ratio(function, sample):
    fit = function(FORMULA, sample)
    for name, statistic in ol.proportional_odds_test(fit).terms.statistic.items():
        larger = function(FORMULA, sample, nominal=name)
        assert statistic == pytest.approx(ol.lr_test(fit, larger).statistic, rel=0.1)


def test_the_score_test_says_when_scale_absorbs_the_separate_slopes(sample):
    with pytest.raises(ValueError, match="told apart from the scale effects"):
        ol.proportional_odds_test(ol.cumulative("y ~ z", sample, scale="z"))


def test_pearson_fit_by_hand(sample):
    fit, observed = ol.adjacent("y ~ z", sample), pd.crosstab(sample.z, sample.y).to_numpy()
    expected = observed.sum(axis=1, keepdims=True) * fit.predict({"z": [0, 1]}).to_numpy()
    test = fit.goodness_of_fit()
    assert (test.statistic, test.df) == pytest.approx(
        (((observed - expected) ** 2 / expected).sum(), 2)
    )
    with pytest.raises(ValueError, match="saturated"):
        ol.multinomial("y ~ z", sample).goodness_of_fit()
    with pytest.warns(ol.OrdinalWarning, match="for grouped data"):
        ol.adjacent("y ~ x", sample).goodness_of_fit()


def test_models_that_are_not_nested_are_refused(sample):
    small = ol.cumulative("y ~ z", sample)
    for larger, reason in (
        (ol.cumulative("y ~ x + w", sample), "a term that the second lacks"),
        (ol.cumulative(FORMULA, sample, link="probit"), "links differ"),
        (ol.multinomial(FORMULA, sample), "families"),
        (ol.cumulative("y ~ 1", sample), "smaller model first"),
        (ol.cumulative(FORMULA, sample.assign(y=-sample.y)), "different responses"),
        ("a string", "two fitted models"),
    ):
        with pytest.raises(ValueError, match=reason):
            ol.lr_test(small, larger)
    saturated = ol.lr_test(small, ol.multinomial("y ~ z", sample))
    assert saturated.statistic == pytest.approx(small.goodness_of_fit("lr").statistic)


@pytest.mark.filterwarnings("ignore:The scores are out of order")
def test_nesting_respects_scores_and_constraints(sample):
    step = ol.stereotype("y ~ z", sample, scores=[0, 0, 0, 1])
    even = partial(ol.cumulative, thresholds="equidistant")
    for smaller, larger, reason in (
        (step, ol.adjacent(FORMULA, sample), "scores"),
        (step, ol.stereotype(FORMULA, sample, scores=[0, 1, 1, 1]), "scores"),
        (ol.stereotype("y ~ x", sample), ol.adjacent("y ~ x + z + C(w)", sample), "scores"),
        (even("y ~ 1", sample), even("y ~ x", sample, link="probit"), "links differ"),
        (
            ol.cumulative("y ~ 1", sample, nominal="z"),
            ol.cumulative("y ~ x + w", sample, nominal="z", nominal_slopes="linear"),
            "to a line",
        ),
    ):
        with pytest.raises(ValueError, match=f"not nested: .*{reason}"):
            ol.lr_test(smaller, larger)
    for smaller, larger, df in (
        (step, ol.stereotype(FORMULA, sample, scores=[5, 5, 5, 7]), 1),
        (step, ol.stereotype(FORMULA, sample), 3),
        (step, ol.adjacent(FORMULA, sample, nominal="z"), 3),
        (ol.adjacent("y ~ z", sample), ol.stereotype(FORMULA, sample, scores=range(4)), 1),
        (ol.stereotype(FORMULA, sample), ol.multinomial(FORMULA, sample), 2),
    ):
        assert ol.lr_test(smaller, larger).df == df


def test_equidistant_thresholds_stay_so_with_nominal_terms(sample):
    fit = ol.cumulative(FORMULA, sample, nominal="z", thresholds="equidistant")
    cuts = special.logit(fit.predict(kind="cumulative").iloc[:, :3])
    assert_allclose(np.diff(cuts, n=2), 0, atol=1e-9)
    assert_allclose(np.diff(fit.thresholds, n=2), 0, atol=1e-9)


def test_simulation_and_residuals_follow_the_fit(variant, sample):
    fit, many = variant(FORMULA, sample), sample.loc[sample.index.repeat(25)].reset_index()
    many["y"] = fit.simulate(many, rng=5)
    assert_allclose(
        many.y.value_counts(normalize=True, sort=False), fit.predict().mean(), atol=0.02
    )
    p, y = fit.predict().to_numpy(), sample.y.to_numpy()[:, None]
    assert_allclose(fit.residuals(), (p * np.sign(y - np.arange(4))).sum(axis=1), atol=1e-12)
    refit = variant(FORMULA, many)
    spec = refit._core.model.spec
    law, centre = (
        (spec.link, spec.link.centre) if spec.family == "cumulative" else (stats.uniform, 0.5)
    )
    assert stats.kstest(refit.residuals("surrogate", rng=6) + centre, law.cdf).pvalue > 0.01
