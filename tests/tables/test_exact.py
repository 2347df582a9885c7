"""Exact, Monte Carlo and order-restricted tests, against a list of every table."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

import ordinal_lib as ol

KINDS = ["local", "continuation", "cumulative", "global"]
STRATA = np.array([[[2, 1, 0], [0, 1, 1], [0, 0, 1]], [[1, 1, 0], [0, 0, 0], [0, 1, 2]]])


def all_tables(table):
    """Every table with the same margins, and its chance."""
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    ways = ([n for n in np.ndindex(*columns + 1) if sum(n) == total] for total in rows)
    tables = [t for t in map(np.array, product(*ways)) if (t.sum(axis=0) == columns).all()]
    weights = np.array([1 / special.factorial(t).prod() for t in tables])
    return list(zip(tables, weights / weights.sum(), strict=True))


def assert_near(estimate, exact, n_resamples):
    assert abs(estimate - exact) < 4 * np.sqrt(exact * (1 - exact) / n_resamples) + 1 / n_resamples


@pytest.mark.parametrize("statistic", ["pearson", "lr", "fisher"])
@pytest.mark.parametrize("table", [[[3, 1, 0], [1, 2, 4]], [[2, 0, 1], [0, 2, 1], [1, 1, 1]]])
def test_independence(table, statistic):
    def value(t):
        if statistic == "fisher":
            return special.gammaln(t + 1).sum()
        return stats.chi2_contingency(t, False, int(statistic == "pearson")).statistic

    table = np.array(table)
    exact = sum(p for t, p in all_tables(table) if value(t) >= value(table) - 1e-9)
    assert ol.independence_test(table, statistic, "exact").pvalue == pytest.approx(exact)
    assert_near(ol.independence_test(table, statistic, "monte_carlo", rng=0).pvalue, exact, 9999)


def test_against_r():
    # fisher.test(matrix(c(3,1,0,2, 1,4,2,0, 0,1,5,3), 3, byrow=TRUE))
    test = ol.independence_test([[3, 1, 0, 2], [1, 4, 2, 0], [0, 1, 5, 3]], "fisher", "exact")
    assert test.pvalue == pytest.approx(0.02005921651)
    assert "rough" not in repr(test)
    # mantelhaen.test(array(c(4,1,2,3, 2,0,3,5, 3,2,1,4), c(2,2,3)), exact=TRUE, alternative="g")
    strata = [[[4, 2], [1, 3]], [[2, 3], [0, 5]], [[3, 1], [2, 4]]]
    test = ol.cmh_test(strata, alternative="greater", method="exact")
    assert test.pvalue == pytest.approx(0.02702191988)


@pytest.mark.parametrize("kind", ["correlation", "mean_score", "general"])
@pytest.mark.parametrize("scores", [[0, 1, 5], "midrank"])
def test_conditional_independence(kind, scores):
    def test(strata, **options):
        return ol.cmh_test(np.array(strata), kind, col_scores=scores, **options)

    bound = test(STRATA).statistic - 1e-9
    pairs = product(*map(all_tables, STRATA))
    exact = sum(p * q for (a, p), (b, q) in pairs if test([a, b]).statistic >= bound)
    assert test(STRATA, method="exact").pvalue == pytest.approx(exact)
    assert_near(test(STRATA, method="monte_carlo", rng=0).pvalue, exact, 9999)


@pytest.mark.parametrize("method", ["asymptotic", "exact"])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_one_stratum_is_the_trend_test(alternative, method):
    options = {"alternative": alternative, "method": method}
    expected = ol.trend_test(STRATA[0], **options).pvalue
    assert ol.cmh_test(STRATA[:1], **options).pvalue == pytest.approx(expected)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: ol.independence_test(STRATA[0], "fisher"), "needs method='exact'"),
        (lambda: ol.independence_test(STRATA[0] * 1.5, method="exact"), "whole counts"),
        (lambda: ol.independence_test(np.full((6, 6), 70), method="exact"), "monte_carlo"),
        (lambda: ol.cmh_test(np.full((2, 6, 6), 70), "general", method="exact"), "monte_carlo"),
        (lambda: ol.cmh_test(STRATA, "general", alternative="less"), "no direction"),
        (lambda: ol.order_test(STRATA[0] * 1.5), "whole counts"),
        (lambda: ol.order_test(np.full((13, 13), 20)), "at most 150 cells"),
        (lambda: ol.order_test(STRATA[0], n_resamples=0), "n_resamples"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def pooled_fit(table):
    """Under the continuation order, each level's hazard falls down the rows: pool violators."""
    at_risk = table[:, ::-1].cumsum(axis=1)[:, ::-1] + 1e-12
    fitted, left = np.zeros(table.shape), table.sum(axis=1).astype(float)
    for j, (events, trials) in enumerate(zip(table.T, at_risk.T, strict=True)):
        hazards = optimize.isotonic_regression(events / trials, weights=trials, increasing=False).x
        fitted[:, j], left = left * hazards, left * (1 - hazards)
    return fitted


@pytest.mark.parametrize("seed", range(3))
def test_continuation_fit_pools_adjacent_violators(seed):
    table = np.random.default_rng(seed).poisson(2, (4, 4)) + [0, 0, 0, 1]
    fitted = ol.order_test(table, "continuation", 1).fittedvalues.to_numpy()
    assert fitted == pytest.approx(pooled_fit(table), abs=2e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "table", [[[9, 3, 8], [4, 12, 2], [5, 4, 11]], [[2, 0, 3], [4, 1, 0], [0, 3, 2]]]
)
def test_fit_agrees_with_a_general_optimiser(table, kind):
    table = np.array(table)

    def contrasts(m):
        m = m.reshape(3, 3)
        for i, j in np.ndindex(2, 2):
            top, bottom = (
                (m[: i + 1].sum(0), m[i + 1 :].sum(0)) if kind == "global" else m[i : i + 2]
            )
            low = slice(0 if kind in ("global", "cumulative") else j, j + 1)
            high = slice(j + 1, j + 2 if kind == "local" else None)
            yield top[low].sum() * bottom[high].sum() - top[high].sum() * bottom[low].sum()

    best = optimize.minimize(
        lambda m: (2 * special.kl_div(table.ravel(), m).sum(), 2 - 2 * table.ravel() / m),
        stats.contingency.expected_freq(table).ravel(),
        jac=True,
        method="SLSQP",
        bounds=[(1e-9, None)] * 9,
        constraints={"type": "ineq", "fun": lambda m: list(contrasts(m))},
        options={"ftol": 1e-11},
    )
    test = ol.order_test(table, kind, 1)
    assert test.deviance == pytest.approx(best.fun, abs=1e-5)
    assert test.statistic == pytest.approx(
        stats.chi2_contingency(table, False, 0)[0] - best.fun, abs=1e-5
    )
    assert min(contrasts(test.fittedvalues.to_numpy())) > -1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_order_pvalue_of_a_fourfold_table_is_fishers_one_sided(kind):
    exact = stats.fisher_exact([[7, 3], [4, 8]], "greater").pvalue
    test = ol.order_test([[7, 0, 3], [4, 0, 8]], kind, rng=0)
    assert_near(test.pvalue, exact, 1999)
    assert test.fittedvalues.round(4).to_numpy().tolist() == [[7, 0, 3], [4, 0, 8]]
    assert ol.order_test([[4, 8], [7, 3]], kind).pvalue == 1


def test_order_pvalue_of_three_binomials():
    def statistic(t):
        fits = stats.contingency.expected_freq(t), pooled_fit(t)
        return 2 * (special.kl_div(t, fits[0]) - special.kl_div(t, fits[1])).sum()

    table = np.array([[4, 2], [5, 1], [1, 5]])
    exact = sum(p for t, p in all_tables(table) if statistic(t) >= statistic(table) - 1e-9)
    assert_near(ol.order_test(table, n_resamples=20_000, rng=0).pvalue, exact, 20_000)


def test_sparse_tables_converge_and_weaker_orders_fit_better():
    table = [[0, 1, 0, 2, 0], [3, 0, 0, 0, 1], [0, 0, 2, 0, 0], [1, 0, 0, 1, 2]]
    deviances = [ol.order_test(table, kind, 60, rng=0).deviance for kind in KINDS]
    assert (np.diff(deviances) < 1e-6).all()
