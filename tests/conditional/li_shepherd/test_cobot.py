"""The conditional tests against R, a finite-difference sandwich, and their special cases."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ordinal_lib as ol

R_CASES = ["sim_logit_n150", "sim_probit_n500", "sim_binary_n200"]
FAMILIES = {
    **{
        link: partial(ol.cumulative, link=link)
        for link in ["logit", "probit", "cloglog", "loglog", "cauchit"]
    },
    "nominal": partial(ol.cumulative, nominal="~ z1"),
    "scale": partial(ol.cumulative, scale="~ z2"),
    "adjacent": ol.adjacent,
    "continuation": ol.continuation,
    "continuation cloglog": partial(ol.continuation, link="cloglog"),
    "stereotype": ol.stereotype,
    "multinomial": ol.multinomial,
}


def fits(data, terms="z1 + z2", family=ol.cumulative, **options):
    return [family(f"{name} ~ {terms}", data, **options) for name in "xy"]


def table(test):
    return np.array(
        [[each.statistic, each.se, each.pvalue] for each in (test.T1, test.T2, test.T3)]
    )


def gamma(cells):
    rows, columns = np.indices(cells.shape).reshape(2, -1)
    signs = np.sign(rows[:, None] - rows) * np.sign(columns[:, None] - columns)
    pairs = np.outer(cells, cells)
    return (pairs * signs).sum() / (pairs * np.abs(signs)).sum()


def residuals(probabilities, codes):
    return (probabilities * np.sign(codes[:, None] - np.arange(probabilities.shape[1]))).sum(axis=1)


def plain_statistics(p, q, x, y):
    observed = np.zeros((p.shape[1], q.shape[1]))
    np.add.at(observed, (x, y), 1)
    r, s = residuals(p, x), residuals(q, y)
    return [gamma(observed) - gamma(p.T @ q), np.corrcoef(r, s)[0, 1], np.mean(r * s)]


@pytest.fixture
def data(oracle):
    return oracle("sim_logit_n150.csv")


@pytest.mark.parametrize("case", R_CASES)
def test_agrees_with_presiduals(oracle, case):
    expected = oracle("cobot_expected.json")[case]
    pair = fits(oracle(expected["file"]), expected["formula"].split("~")[1], link=expected["link"])
    test = ol.cobot(*pair)
    for name in ["T1", "T2", "T3"]:
        ours = getattr(test, name)
        assert ours.statistic == pytest.approx(expected[name]["statistic"], abs=1e-6)
        assert ours.se**2 == pytest.approx(expected[name]["variance"], rel=1e-5)
        assert ours.pvalue == pytest.approx(expected[name]["p"], rel=1e-5)
    assert test.T2.conf_int() == pytest.approx(expected["T2"]["ci95_fisher"], abs=1e-6)
    assert test.T2.conf_int() == pytest.approx(
        expected["partial_spearman"]["ci95_fisher"], abs=1e-6
    )
    corrected, independent = ol.cobot(*pair, t1_variance="corrected").T1, expected["independent"]
    assert corrected.se**2 == pytest.approx(
        independent["T1_variance_with_covariate_term"], rel=1e-5
    )
    assert corrected.pvalue == pytest.approx(independent["T1_p_with_covariate_term"], rel=1e-5)


def test_rests_on_the_residuals_of_presid(oracle, data):
    expected, pair = oracle("presid_expected.json"), fits(data, "z1 + z2 + g")
    r, s = np.array(expected["residual_x"]), np.array(expected["residual_y"])
    assert pair[0].residuals().to_numpy() == pytest.approx(r, abs=1e-6)
    assert pair[1].residuals().to_numpy() == pytest.approx(s, abs=1e-6)
    assert ol.cobot(*pair).T3.statistic == pytest.approx(np.mean(r * s), abs=1e-6)


def jacobian(function, at, step):
    return np.stack(
        [(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))],
        axis=-1,
    )


def sandwich(fit_x, fit_y):
    """Section 3.2 as written, from nothing but each model's probabilities."""
    cores = fit_x._core, fit_y._core
    x, y = (core.codes for core in cores)
    n, shape = len(x), (len(fit_x.levels), len(fit_y.levels))
    cells, ends = np.prod(shape), np.cumsum([len(core.theta) for core in cores])

    def probabilities(theta):
        return [
            c.model.probabilities(t) for c, t in zip(cores, np.split(theta, ends), strict=False)
        ]

    def log_likelihoods(theta):
        p, q = probabilities(theta)
        return np.log(p[np.arange(n), x] * q[np.arange(n), y])

    def moments(theta):
        p, q = probabilities(theta)
        r, s = residuals(p, x), residuals(q, y)
        products = (p[:, :, None] * q[:, None]).reshape(n, -1)
        return np.column_stack([np.eye(cells)[x * shape[1] + y], products, r, s, r * s, r**2, s**2])

    def psi(theta):
        models = theta[: ends[1]]
        return np.hstack(
            [jacobian(log_likelihoods, models, 1e-4), moments(models) - theta[ends[1] :]]
        )

    def g(theta):
        observed, expected, w = np.split(theta[ends[1] :], [cells, 2 * cells])
        p, q = probabilities(theta)
        first = gamma(observed.reshape(shape))
        t2 = (w[2] - w[0] * w[1]) / np.sqrt((w[3] - w[0] ** 2) * (w[4] - w[1] ** 2))
        return np.array([first - gamma(p.T @ q), t2, w[2], first - gamma(expected.reshape(shape))])

    models = np.concatenate([core.theta for core in cores])
    theta = np.append(models, moments(models).mean(axis=0))
    bread = np.eye(len(theta))
    bread[:, : ends[1]] = -jacobian(
        lambda t: psi(np.append(t, theta[ends[1] :])).mean(0), models, 1e-4
    )
    influence = jacobian(g, theta, 1e-6) @ np.linalg.solve(bread, psi(theta).T)
    return g(theta), np.sqrt((influence**2).sum(axis=1)) / n


@pytest.mark.parametrize("family", FAMILIES)
def test_analytic_variance_is_the_finite_difference_sandwich(data, family):
    pair = ol.continuation("x ~ z2", data, link="probit"), FAMILIES[family]("y ~ z1 + z2", data)
    values, se = sandwich(*pair)
    for ordered in (pair, pair[::-1]):
        assert table(ol.cobot(*ordered))[:, 0] == pytest.approx(values[:3], abs=1e-10)
        assert table(ol.cobot(*ordered))[:, 1] == pytest.approx(se[:3], rel=1e-5)
        assert ol.cobot(*ordered, t1_variance="corrected").T1.se == pytest.approx(se[3], rel=1e-5)


@pytest.mark.parametrize("family", ["logit", "loglog", "cauchit", "adjacent", "continuation"])
@pytest.mark.parametrize("binary", [False, True])
def test_without_covariates_they_are_gamma_and_spearman(data, family, binary):
    data = data.assign(x=data.x > 2, y=data.y > 2) if binary else data
    test = ol.cobot(*fits(data, "1", FAMILIES[family]))
    assert test.T1.statistic == pytest.approx(gamma(pd.crosstab(data.x, data.y).to_numpy()))
    assert test.T2.statistic == pytest.approx(stats.spearmanr(data.x, data.y).statistic)


def test_weights_are_copies(data):
    data = data.assign(w=np.arange(150) % 4)
    copies = data.loc[data.index.repeat(data.w)]
    for options in [{}, {"t1_variance": "corrected"}, {"method": "bootstrap", "n_resamples": 50}]:
        weighted = ol.cobot(*fits(data, weights="w"), rng=1, **options)
        assert table(weighted) == pytest.approx(table(ol.cobot(*fits(copies), rng=1, **options)))


def test_many_rows_give_the_answer_of_their_weights(data):
    copies = data.loc[data.index.repeat(120)]
    weighted = ol.cobot(*fits(data.assign(w=120), weights="w"))
    assert table(ol.cobot(*fits(copies))) == pytest.approx(table(weighted))


def test_reversing_a_variable_changes_only_the_sign(data):
    reverse = table(ol.cobot(*fits(data.assign(x=-data.x, z1=data.z1 * 1e-6 + 3))))
    assert reverse * [-1, 1, 1] == pytest.approx(table(ol.cobot(*fits(data))), rel=1e-6)


def test_the_result_says_when_the_two_variances_differ(oracle, data):
    text = repr(ol.cobot(*fits(oracle("sim_probit_n500.csv"), "z", link="probit")))
    assert "1.20 times" in text and "0.016 as published and 0.008 corrected" in text
    assert "corrected" not in repr(ol.cobot(*fits(data, "1")))


def test_names_stay_text(data):
    data = data.rename(columns={"x": "<b>é $"})
    test = ol.cobot(ol.cumulative("`<b>é $` ~ z1", data), ol.cumulative("y ~ z1", data))
    assert "<b>é $" in repr(test) and "&lt;b&gt;é $" in test._repr_html_()


def test_perfect_association_has_no_asymptotic_pvalue():
    pair = fits(pd.DataFrame({"x": [1, 2, 3] * 9, "y": [1, 2, 3] * 9}), "1")
    with pytest.warns(ol.OrdinalWarning, match="standard error of T1 and T2.* is zero"):
        test = ol.cobot(*pair)
    assert np.isnan(test.T1.pvalue) and test.T2.conf_int() == pytest.approx((1, 1))
    assert ol.cobot(*pair, "bootstrap", n_resamples=99, rng=0).T1.pvalue == 0.01


@pytest.mark.parametrize(("family", "n"), [("logit", 14), ("adjacent", 60), ("continuation", 60)])
def test_replicates_equal_plain_refits_of_the_same_draws(data, family, n):
    data = data.head(n)
    pair = fits(data, "z1", FAMILIES[family])
    test = ol.cobot(*pair, "bootstrap", n_resamples=30, rng=3)
    for uniform, ours in zip(
        np.random.default_rng(3).random((30, 2, n)), test.replicates.itertuples(), strict=True
    ):
        x, y = (
            (u[:, None] > fit.predict().to_numpy().cumsum(axis=1)).sum(axis=1)
            for u, fit in zip(uniform, pair, strict=True)
        )
        refits = fits(data.assign(x=x, y=y), "z1", FAMILIES[family])
        p, q = (fit.predict().to_numpy() for fit in refits)
        codes = [np.unique(each, return_inverse=True)[1] for each in (x, y)]
        assert ours[1:4] == pytest.approx(plain_statistics(p, q, *codes), abs=1e-6)
        assert ours.lost_level == (p.shape[1] + q.shape[1] < sum(len(f.levels) for f in pair))
    if n == 14:
        assert f"fitted to the rest: {test.replicates.lost_level.sum()}." in repr(test)


def test_both_two_sided_forms_count_the_replicates(data):
    pair = fits(data.head(50))
    absolute = ol.cobot(*pair, "bootstrap", n_resamples=199, rng=5)
    doubled = ol.cobot(*pair, "bootstrap", n_resamples=199, rng=5, two_sided="doubled")
    for name in ["T1", "T2", "T3"]:
        null, seen = absolute.replicates[name], getattr(absolute, name).statistic
        assert getattr(absolute, name).pvalue == ((null.abs() >= abs(seen)).sum() + 1) / 200
        tail = min((null >= seen).sum(), (null <= seen).sum())
        assert getattr(doubled, name).pvalue == 2 * (tail + 1) / 200


def test_separated_and_unusable_replicates_are_counted():
    data = pd.DataFrame({"z": range(10), "x": [0] * 7 + [1, 0, 0], "y": [0, 1, 1, 0, 0] * 2})
    with pytest.warns(ol.OrdinalWarning, match="replicates were unusable"):
        test = ol.cobot(*fits(data, "z"), "bootstrap", n_resamples=200, rng=0)
    null = test.replicates
    assert f"at their limit: {null.separated.sum()}." in repr(test)
    assert f"refit failed: {null.isna().any(axis=1).sum()}." in repr(test)
    extreme = (null.T3.abs() >= abs(test.T3.statistic) - 1e-7).sum()
    assert test.T3.pvalue == (extreme + 1) / (null.T3.count() + 1)


@pytest.mark.parametrize("scale", [1, 10**9])
def test_a_table_of_counts_is_resampled_cell_by_cell(scale):
    x, y, z = np.indices((3, 3, 2)).reshape(3, -1)
    chances = np.array([[1, 2, 3], [3, 2, 1]])
    data = pd.DataFrame({"x": x, "y": y, "z": z, "w": 10 * scale * chances[z, x] * chances[z, y]})
    test = ol.cobot(*fits(data, "z", weights="w"), "bootstrap", "corrected", rng=0)
    # X and Y are exactly independent given Z, so the null spread is the standard error.
    assert test.replicates[["T1", "T2", "T3"]].std().to_numpy() == pytest.approx(
        table(test)[:, 1], rel=0.1
    )
    assert table(test)[:, 2].min() > 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"method": "exact"},
        {"t1_variance": 1},
        {"two_sided": "both"},
        {"n_resamples": 0},
        {"rng": "a"},
    ],
)
def test_bad_options_are_named(data, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ol.cobot(*fits(data), **{"method": "bootstrap", **options})


def test_the_bootstrap_needs_whole_weights(data):
    with pytest.raises(ValueError, match="whole numbers"):
        ol.cobot(*fits(data.assign(w=0.5), weights="w"), "bootstrap")


def test_the_limit_on_size_counts_the_subjects_that_the_bootstrap_draws(data, monkeypatch):
    pair = fits(data.assign(w=3), weights="w")
    monkeypatch.setattr(
        "ordinal_lib.conditional.li_shepherd.statistics._MAX_PROBABILITIES", 150 * 9
    )
    ol.cobot(*pair)
    with pytest.raises(ValueError, match="450 rows by 9 levels is beyond the limit"):
        ol.cobot(*pair, "bootstrap")


@pytest.mark.parametrize("seed", range(72))
def test_awkward_data_give_an_answer_or_our_own_message(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 8, 15, 40])
    z = rng.standard_t(2, (2, n)) * 10.0 ** rng.integers(-8, 8)
    x, y = (rng.choice(k, n, p=rng.dirichlet(np.ones(k))) for k in rng.integers(2, 6, 2))
    w = rng.integers(1, 4, n) * rng.choice([1, 1, 10**9])
    data = pd.DataFrame({"x": x, "y": y, "z1": z[0], "z2": z[1] > 0, "w": w})
    family = list(FAMILIES.values())[seed % len(FAMILIES)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ol.OrdinalWarning)
        try:
            pair = fits(data, rng.choice(["1", "z1"]), family, weights="w")
        except ValueError:
            return
        for method in ["asymptotic", "bootstrap"]:
            caught.clear()
            try:
                test = ol.cobot(*pair, method, n_resamples=8, rng=seed)
            except ValueError as error:
                assert "fit_" in str(error)
                return
            values, se, pvalues = table(test).T
            assert (np.abs(values) <= [2, 1, 1]).all() and (se >= 0).all()
            assert ((pvalues >= 0) & (pvalues <= 1)).all() or caught
            assert "T2" in repr(test)
