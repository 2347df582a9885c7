import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import ordinal_lib as ol

TABLE = np.array([[21, 9, 4], [11, 17, 8], [3, 12, 19]])


def global_log_odds(m):
    return [
        np.log(m[:i, :j].sum() * m[i:, j:].sum() / (m[:i, j:].sum() * m[i:, :j].sum()))
        for i in range(1, m.shape[0])
        for j in range(1, m.shape[1])
    ]


def plackett(params, shape):
    """The cells that have given margins and one global odds ratio, from Plackett's formula."""
    *logits, beta = params
    parts = np.split(logits, [shape[0] - 1])
    f, g = (np.r_[0, special.softmax(np.r_[0, each]).cumsum()] for each in parts)
    f, psi = f[:, None], np.exp(beta)
    s = 1 + (f + g) * (psi - 1)
    joint = (s - np.sqrt(s**2 - 4 * psi * (psi - 1) * f * g)) / (2 * (psi - 1))
    return np.diff(np.diff(joint, axis=0), axis=1)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        [[0, 1, 1], [0, 1, 0], [1, 0, 5]],
        [[0, 3, 0], [8, 0, 2], [0, 3, 3], [1, 0, 0], [0, 10, 0]],
        [[31653, 277, 5022, 41, 30739], [858, 31410, 0, 0, 0]],
        [[44317, 6, 3098, 14], [0, 52564, 0, 1]],
    ],
)
def test_global_association_is_the_maximum_over_placketts_distributions(table):
    table = np.array(table)
    best = optimize.minimize(
        lambda p: -(table * np.log(plackett(p, table.shape))).sum() / table.sum(),
        np.r_[np.zeros(sum(table.shape) - 2), 0.3],
        jac="3-point",
        tol=1e-9,
    ).x
    fit = ol.association(table, "global")
    assert fit.params["beta"] == pytest.approx(best[-1], abs=1e-5)
    assert_allclose(fit.fittedvalues / table.sum(), plackett(best, table.shape), atol=1e-6)
    slopes = optimize.approx_fprime(best, lambda p: plackett(p, table.shape).ravel(), 1e-6)
    information = table.sum() * slopes.T / plackett(best, table.shape).ravel() @ slopes
    assert fit.bse["beta"] == pytest.approx(np.linalg.inv(information)[-1, -1] ** 0.5, rel=1e-4)
    assert fit.df_resid == (table.shape[0] - 1) * (table.shape[1] - 1) - 1


def test_global_association_contains_independence_but_no_other_model():
    fit = ol.association(TABLE, "global")
    assert ol.lr_test(ol.association(TABLE, "independence"), fit).df == 1
    for pair in [(ol.association(TABLE), fit), (fit, ol.association(TABLE, "rows"))]:
        with pytest.raises(ValueError, match="not nested"):
            ol.lr_test(*pair)
    with pytest.raises(ValueError, match="one two-way table"):
        ol.association([TABLE, TABLE], "global")


@pytest.mark.parametrize(
    "table, limit", [([[5, 0], [3, 4]], np.inf), (np.diag([4, 5, 6])[::-1], -np.inf)]
)
def test_an_infinite_global_odds_ratio_is_said_so(table, limit):
    with pytest.warns(ol.OrdinalWarning, match="infinite: beta"):
        fit = ol.association(table, "global")
    assert (fit.params["beta"], fit.converged) == (limit, False)


def test_a_log_linear_model_agrees_with_the_poisson_fit():
    labelled = pd.DataFrame(TABLE, [1, 2, 3], [10, 20, 30])
    fit = ol.constrained_fit(
        labelled, lambda m: np.diff(np.diff(np.log(m), axis=0)), pd.DataFrame({"beta": [1] * 4})
    )
    poisson = ol.association(labelled)
    assert_allclose(fit.to_frame(), poisson.to_frame(), rtol=1e-7)
    assert_allclose(fit.residuals(), poisson.residuals(), atol=1e-6)
    assert fit.fittedvalues.columns.equals(labelled.columns)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_an_empty_cell_can_have_a_positive_fit():
    # With equal margins the two discordant cells share their 12 subjects, and nobody else moves.
    fit = ol.constrained_fit([[7, 12], [0, 0]], lambda m: np.log(m[0].sum() / m[:, 0].sum()), None)
    assert_allclose(fit.fittedvalues, [[7, 6], [6, 0]], atol=1e-7)
    assert fit.deviance == pytest.approx(24 * np.log(2))
    # A mean beyond every observation is cheapest to reach through the furthest level.
    fit = ol.constrained_fit([10, 0, 0], lambda m: m @ [0, 1, 4] / m.sum() - 1, None)
    assert_allclose(fit.fittedvalues, [7.5, 0, 2.5], atol=1e-7)


def test_a_sparse_joint_table_gets_no_warning():
    cube = np.random.default_rng(0).poisson(0.5, (5, 5, 5))
    fit = ol.constrained_fit(cube, lambda m: m[0].sum() - m[1].sum(), None)
    assert fit.fittedvalues[0].sum() == pytest.approx(cube[:2].sum() / 2)


@pytest.mark.parametrize(
    "logit", [lambda p: np.log(p / (1 - p)), special.logit, lambda p: np.log(abs(p / (1 - p)))]
)
def test_rows_as_samples_give_the_proportional_odds_fit(logit):
    design = np.column_stack([np.tile(np.eye(2), (3, 1)), -np.arange(3).repeat(2)])
    fit = ol.constrained_fit(
        TABLE, lambda m: logit(m.cumsum(1)[:, :-1] / m.sum(1)[:, None]), design, [[0], [1], [2]]
    )
    data = pd.DataFrame({"x": np.arange(9) // 3, "y": np.arange(9) % 3, "n": TABLE.ravel()})
    expected = ol.cumulative("y ~ x", data, weights="n", information="expected")
    assert_allclose([fit.params, fit.bse], [expected.params, expected.bse], rtol=1e-6)
    assert fit.deviance == pytest.approx(expected.goodness_of_fit("lr").statistic)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"counts": -TABLE}, "negative"),
        ({"function": "logit"}, "must take the expected counts"),
        ({"function": lambda m: m[0] * np.inf}, "must be finite"),
        ({"design": np.ones(3)}, "needs 4 rows"),
        ({"design": np.ones((4, 2))}, "collinear"),
        ({"samples": [0, 1]}, "a label to each"),
        ({"counts": TABLE * [1, 1, 0], "samples": list("abc")}, "Nobody is in sample 'c'"),
        ({"function": lambda m: m.sum(0) - m.sum(1), "design": None}, "follow from the others"),
    ],
)
def test_bad_input_is_named(changes, message):
    good = {"counts": TABLE, "function": global_log_odds, "design": np.ones(4)}
    with pytest.raises(ValueError, match=message):
        ol.constrained_fit(**{**good, **changes})
