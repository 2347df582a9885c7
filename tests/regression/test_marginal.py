import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import ordinal_lib as ol


@pytest.fixture
def visits():
    """Three dependent responses in two groups, which leave many of the 54 cells empty."""
    rng = np.random.default_rng(4)
    g, u = np.arange(70) % 2, rng.normal(0, 2, 70)
    latent = {name: u + g + t / 2 + rng.logistic(size=70) for t, name in enumerate("abc")}
    return pd.DataFrame({"g": g, **{name: np.digitize(z, [0, 2]) for name, z in latent.items()}})


def direct_maximum(counts, gaps, n_params):
    """A general optimiser, on each row's probabilities and the parameters together."""

    def unpack(v):
        return v[n_params:].reshape(counts.shape)

    def constraints(v):
        return np.r_[np.ravel(gaps(unpack(v), v[:n_params])), unpack(v).sum(axis=1) - 1]

    return optimize.minimize(
        lambda v: -special.xlogy(counts, unpack(v)).sum() / counts.sum(),
        np.r_[np.zeros(n_params), np.full(counts.size, 1 / counts.shape[1])],
        jac=lambda v: np.r_[np.zeros(n_params), -(counts / unpack(v)).ravel() / counts.sum()],
        bounds=[(None, None)] * n_params + [(1e-12, 1)] * counts.size,
        constraints={"type": "eq", "fun": constraints},
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    ).x[:n_params]


def test_marginal_is_the_maximum_over_all_joint_tables(visits):
    counts = np.zeros((2, 3, 3, 3))
    np.add.at(counts, tuple(visits.to_numpy().T), 1)

    def gaps(p, b):
        p = p.reshape(2, 3, 3, 3)
        margins = np.stack([p.sum((2, 3)), p.sum((1, 3)), p.sum((1, 2))], axis=1)
        shift = np.r_[0, b[2:4]] + np.array([[0], [b[4]]])
        return margins.cumsum(axis=2)[..., :2] - special.expit(b[:2] - shift[..., None])

    fit = ol.marginal(visits, list("abc"), "~ occasion + g")
    assert_allclose(fit.params, direct_maximum(counts.reshape(2, -1), gaps, 5), atol=1e-4)
    assert (fit.df_resid, fit.nobs, fit.converged) == (7, 70, True)
    low = special.expit(fit.thresholds.iloc[0] - fit.coef["occasion[T.c]"] - fit.coef["g"])
    assert fit.margins.loc[(1, "c"), 0] == pytest.approx(low)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


@pytest.mark.parametrize("family", ["cumulative", "adjacent"])
def test_a_saturated_marginal_model_has_the_robust_errors(visits, family):
    visits[["a", "b"]] = visits[["a", "b"]].clip(upper=1)
    fit = ol.marginal(visits, ["a", "b"], "~ occasion * g", family=family)
    long = visits.reset_index().melt(["index", "g"], ["a", "b"], "occasion", "y")
    robust = ol.cumulative("y ~ occasion * g", long, groups="index")
    assert_allclose([fit.params, fit.bse], [robust.params, robust.bse], atol=1e-6)


def test_weights_labels_and_missing_rows_do_not_change_a_marginal_fit(visits):
    counted = visits.value_counts().reset_index()
    for name in "abc":
        counted[name] = pd.Categorical.from_codes(counted[name], list("zyx"), ordered=True)
    counted = pd.concat([counted, counted[:1].assign(b=counted["b"].where(counted["g"] < 0))])
    fit, expected = (
        ol.marginal(counted, list("abc"), weights="count"),
        ol.marginal(visits, list("abc")),
    )
    assert_allclose(fit.to_frame(), expected.to_frame(), atol=1e-7)
    assert (fit.n_dropped, list(fit.thresholds.index)) == (1, ["z|y", "y|x"])


def test_nested_marginal_models_can_be_compared(visits):
    formulas = ["~ g", "~ occasion + g", "~ occasion"]
    small, large, pooled = (ol.marginal(visits, list("abc"), each) for each in formulas)
    test = ol.lr_test(small, large)
    assert (test.statistic, test.df) == (small.deviance - large.deviance, 2)
    with pytest.raises(ValueError, match="same table"):
        ol.lr_test(pooled, large)
    with pytest.raises(ValueError, match="not nested"):
        ol.lr_test(ol.marginal(visits, list("abc"), "~ g", family="adjacent"), large)


@pytest.mark.parametrize(
    "columns, arguments, message",
    [
        ({}, ["a"], "two or more"),
        ({}, [["a", "d"]], "no column 'd'"),
        ({}, [["a", "b"], "a ~ occasion"], "no response here"),
        ({}, [["a", "b"], "~ a"], "also among the terms"),
        ({"occasion": 1}, [["a", "b"]], "Rename"),
        ({"a": "low"}, [["a", "b"]], "no declared order"),
        ({"a": pd.Categorical([0] * 70, ordered=True)}, [["a", "b"]], "different levels"),
        ({"a": range(70)}, [["a", "b", "c"]], "limits"),
    ],
)
def test_bad_marginal_input_is_named(visits, columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        ol.marginal(visits.assign(**columns), *arguments)


COUNTS = np.array([[9, 4, 0], [5, 7, 2], [0, 3, 12], [2, 6, 5]])
DOSES = pd.DataFrame({"x": np.arange(12) // 3, "y": np.arange(12) % 3, "n": COUNTS.ravel()})
SCORES = np.array([10, 11, 15])


def test_mean_response_is_the_maximum_over_all_tables():
    fit = ol.mean_response("y ~ x", DOSES, SCORES, "n")
    best = direct_maximum(COUNTS, lambda p, b: p @ SCORES - b[0] - b[1] * np.arange(4), 2)
    assert_allclose(fit.coef, best, atol=1e-5)
    m, x = fit.fittedvalues.to_numpy(), np.vander(np.arange(4), 2, increasing=True)
    variances = (m * (SCORES - (x @ best)[:, None]) ** 2).sum(axis=1) / m.sum(axis=1) ** 2
    assert_allclose(fit.cov_params(), np.linalg.inv(x.T / variances @ x), rtol=1e-4)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_weighted_least_squares_agrees_with_a_weighted_line():
    samples = [SCORES.repeat(row) for row in COUNTS]
    means, errors = np.array([(s.mean(), s.std() / len(s) ** 0.5) for s in samples]).T
    line, covariance = np.polyfit(range(4), means, 1, w=1 / errors, cov="unscaled")
    fit = ol.mean_response("y ~ x", DOSES, SCORES, "n", "wls")
    assert_allclose([fit.coef, fit.bse**2], [line[::-1], covariance.diagonal()[::-1]])
    misfit = (((means - np.polyval(line, range(4))) / errors) ** 2).sum()
    assert (fit.deviance, fit.df_resid) == (pytest.approx(misfit), 2)


def test_an_unused_level_keeps_its_score():
    y = pd.Categorical.from_codes(DOSES["y"].replace(2, 3), list("abcd"), ordered=True)
    with pytest.warns(ol.OrdinalWarning, match="never observed"):
        assert ol.mean_response("y ~ x", DOSES.assign(y=y), weights="n").scores.tolist() == [
            1,
            2,
            4,
        ]


def test_a_continuous_covariate_is_flagged(visits):
    data = visits.assign(x=np.arange(70))
    with pytest.warns(ol.OrdinalWarning, match="fewer than 5 share"):
        ol.mean_response("a ~ x", data)
    with pytest.raises(ValueError, match="infinite weight"):
        ol.mean_response("a ~ x", data, method="wls")
