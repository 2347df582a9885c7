"""Intervals for bounded measures, superiority and the generalized odds ratio."""

import re
import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

import ordinal_lib as ol

Z = stats.norm.ppf(0.975)
BOUNDED = [ol.gamma, ol.kendall_tau, ol.somers_d, ol.spearman, ol.kappa, ol.polychoric]
ORDINARY = np.array([[41, 19, 9], [22, 37, 20], [8, 21, 46]])


def theta(shares, paired):
    first, second = (shares.sum(axis=1), shares.sum(axis=0)) if paired else shares
    levels = np.arange(len(first))
    return first @ np.heaviside(levels[:, None] - levels, 0.5) @ second


def numerical_se(function, counts):
    steps = 1e-5 * np.eye(counts.size).reshape(-1, *counts.shape)
    slopes = np.array([function(counts + step) - function(counts - step) for step in steps]) / 2e-5
    return np.sqrt(counts.ravel() @ slopes**2)


@pytest.mark.parametrize("measure", BOUNDED)
def test_atanh_interval_and_no_warning_on_an_ordinary_table(measure):
    result = measure(ORDINARY)
    margin = Z * result.se * np.array([-1, 1])
    limits = np.tanh(np.arctanh(result.estimate) + margin / (1 - result.estimate**2))
    assert result.conf_int(method="atanh") == pytest.approx(limits)
    assert result.conf_int() == pytest.approx(result.estimate + margin)
    with pytest.warns(ol.OrdinalWarning, match="5% interval"):
        result.conf_int(0.05, "atanh")


@pytest.mark.parametrize("measure", BOUNDED)
@pytest.mark.parametrize(
    "table, cause", [([[60, 1], [1, 60]], "end of its range"), ([[90, 6], [5, 2]], "few subjects")]
)
def test_a_wald_interval_at_risk_warns_and_prints_the_cure(measure, table, cause):
    result = measure(table)
    assert "conf_int(method='atanh')" in repr(result)
    with pytest.warns(ol.OrdinalWarning, match=cause):
        result.conf_int()


def test_mean_ridits_of_a_small_row():
    result = ol.mean_ridits([[1, 1, 4], [40, 30, 30]])
    with pytest.warns(ol.OrdinalWarning, match=r"rows 1, .*method='logit'"):
        result.conf_int()
    margin = Z * result.se / result.estimate / (1 - result.estimate)
    low, _ = result.conf_int(method="logit")
    assert low.tolist() == pytest.approx(
        special.expit(special.logit(result.estimate) - margin).tolist()
    )


def test_gamma_near_one_seldom_misses_in_silence_and_atanh_covers_better():
    p = np.array([[30, 5, 1], [5, 30, 5], [1, 5, 30]]) / 112
    truth, missed = ol.gamma(112 * p).estimate, np.zeros(3)
    for counts in np.random.default_rng(3).multinomial(50, p.ravel(), 300):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = ol.gamma(counts.reshape(3, 3))
            wald, atanh = (result.conf_int(method=method) for method in ("wald", "atanh"))
        misses = [not low <= truth <= high for low, high in (wald, atanh)]
        missed += [*misses, misses[0] and not caught]
    assert missed[2] < 15 and missed[1] < 30 < missed[0]


def test_generalized_odds_ratio():
    i, j = np.indices((3, 3)).reshape(2, -1)
    agreement = np.sign(i[:, None] - i) * np.sign(j[:, None] - j)

    def log_ratio(counts):
        pairs = np.outer(counts, counts)
        return np.log(pairs[agreement > 0].sum() / pairs[agreement < 0].sum())

    result, se = ol.generalized_odds_ratio(ORDINARY), numerical_se(log_ratio, ORDINARY)
    assert (np.log(result.estimate), result.se) == pytest.approx((log_ratio(ORDINARY), se))
    assert np.log(result.conf_int()) == pytest.approx(log_ratio(ORDINARY) + np.array([-Z, Z]) * se)
    with pytest.warns(ol.OrdinalWarning, match="0 or infinite"):
        assert ol.generalized_odds_ratio([[3, 1], [0, 4]]).conf_int() == (0, np.inf)


def test_superiority_of_pairs():
    counts = np.array([[20, 14, 6], [3, 25, 12], [1, 4, 30]])
    result = ol.superiority(counts, paired=True)
    assert result.estimate == pytest.approx(theta(counts / counts.sum(), True))
    assert result.se == pytest.approx(numerical_se(lambda n: theta(n / n.sum(), True), counts))


def test_logit_interval_uses_the_variance_over_all_samples():
    counts = np.array([[1, 2, 1], [3, 1, 1]])
    samples = []
    for row in counts:
        rows = np.array([n for n in np.ndindex(6, 6, 6) if sum(n) == row.sum()])
        samples.append((rows / row.sum(), stats.multinomial.pmf(rows, row.sum(), row / row.sum())))
    (first, p), (second, q) = samples
    values = np.array([[theta((a, b), False) for b in second] for a in first])
    mean = p @ values @ q
    margin = Z * np.sqrt(p @ (values - mean) ** 2 @ q) / mean / (1 - mean)
    limits = special.expit(special.logit(mean) + np.array([-margin, margin]))
    assert ol.superiority(counts).conf_int(method="logit") == pytest.approx(limits)


@pytest.mark.filterwarnings("ignore:The large-sample standard error is 0")
@pytest.mark.parametrize("method", ["score", "profile"])
@pytest.mark.parametrize(
    "counts, paired",
    [
        ([[3, 7, 12], [9, 6, 2]], False),
        ([[0, 2, 5, 0], [0, 6, 3, 0]], False),
        ([[0, 0, 6], [4, 5, 0]], False),
        ([[5, 4, 1], [1, 6, 3], [0, 2, 7]], True),
        ([[5, 3], [0, 6]], True),
    ],
)
def test_each_limit_is_where_the_restricted_fit_is_just_rejected(counts, paired, method):
    counts, axis = np.array(counts), None if paired else 1
    n = counts.ravel() / counts.sum()
    for limit in set(ol.superiority(counts, paired).conf_int(method=method)) - {0, 1}:

        def constraints(p, limit=limit):
            p = p.reshape(counts.shape)
            return np.r_[theta(p, paired) - limit, p.sum(axis=axis) - 1]

        best = optimize.minimize(
            lambda p: (-n @ np.log(p), -n / p),
            ((counts + 1) / (counts + 1).sum(axis=axis, keepdims=True)).ravel(),
            jac=True,
            method="SLSQP",
            bounds=[(1e-10, 1)] * counts.size,
            constraints={"type": "eq", "fun": constraints},
            options={"ftol": 1e-13},
        )
        fitted = best.x.reshape(counts.shape) * counts.sum(axis=axis, keepdims=True)
        terms = (
            (counts - fitted) ** 2 / fitted
            if method == "score"
            else 2 * special.kl_div(counts, fitted)
        )
        assert terms.sum() == pytest.approx(Z**2, abs=1e-3)


def test_the_two_step_polychoric_says_how_far_its_standard_error_falls_short():
    # The model fits this table all but exactly, so the two methods have the same estimates.
    latent = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 100_000)
    strong = np.histogramdd(latent, [[-9, -0.7, 0, 0.7, 9]] * 2)[0]
    two_step, ml = (ol.polychoric(strong, method, "expected") for method in ("two-step", "ml"))
    percent = int(re.findall(r"about (\d+)% too small", repr(two_step))[0])
    assert percent == pytest.approx(100 * (1 - two_step.se / ml.se), abs=1)
    assert "too small" not in repr(ml)
    with pytest.warns(ol.OrdinalWarning, match="method='ml'"):
        two_step.conf_int()


def test_paired_superiority_warns_only_if_few_pairs_differ():
    for fine in ([[270, 9, 4], [8, 2, 1], [5, 0, 1]], [[5, 4, 1], [1, 4, 2], [0, 1, 2]]):
        result = ol.superiority(fine, paired=True)
        assert result.conf_int() == pytest.approx(result.estimate + np.array([-Z, Z]) * result.se)
    with pytest.warns(ol.OrdinalWarning, match="few pairs differ"):
        ol.superiority([[60, 3], [1, 60]], paired=True).conf_int()
