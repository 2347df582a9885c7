import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.contingency_tables import SquareTable

import ordinal_lib as ol

MODELS = ["symmetry", "quasi", "ordinal", "conditional", "quasi_independence", "agreement"]
FUNCTIONS = [ol.symmetry, ol.kappa, ol.marginal_homogeneity_test]


@pytest.mark.parametrize(
    "name, model, first",
    [
        ("premarital_extramarital", "symmetry", 1),
        ("premarital_extramarital", "quasi", 3),
        ("premarital_extramarital", "ordinal", 5),
        ("premarital_extramarital", "conditional", 9),
        ("recycle_drive", "conditional", 9),
        ("pathologists", "agreement", 15),
    ],
)
def test_models_agree_with_r(name, model, first, crosstab, agrees_with_r):
    fit = ol.symmetry(crosstab(name), model)
    pairs = [] if model == "quasi" else np.column_stack([fit.params, fit.bse]).ravel()
    agrees_with_r(f"{name}_{first:03}", [*pairs, fit.deviance, fit.df_resid])


@pytest.mark.parametrize("name", ["premarital_extramarital", "recycle_drive"])
def test_marginal_homogeneity_agrees_with_r(name, crosstab, agrees_with_r):
    table = crosstab(name)
    general = [
        ol.marginal_homogeneity_test(table, "general", method=method).statistic
        for method in ["score", "wald"]
    ]
    wald = ol.marginal_homogeneity_test(table, method="wald")
    agrees_with_r(f"{name}_013", [*general, -wald.shift.estimate, wald.shift.se])
    assert wald.statistic == pytest.approx((wald.shift.estimate / wald.shift.se) ** 2)


def test_kappa_agrees_with_r(crosstab, agrees_with_r):
    plain, linear, quadratic = (
        ol.kappa(crosstab("pathologists"), w) for w in [None, "linear", "quadratic"]
    )
    agrees_with_r("pathologists_005", [plain.se, linear.estimate, linear.se])
    agrees_with_r("pathologists_009", quadratic.se)


def test_quasi_independence_names_its_infinite_estimate(crosstab, agrees_with_r):
    with pytest.warns(ol.OrdinalWarning, match=r"infinite: delta\[4\]\."):
        fit = ol.symmetry(crosstab("pathologists"), "quasi_independence")
    agrees_with_r("pathologists_010", [*fit.params[:3], fit.deviance, fit.df_nominal])
    assert (fit.params["delta[4]"], fit.df_resid) == (np.inf, 3)


def test_quasi_symmetry_parameters_give_the_mirror_ratios(crosstab):
    fit = ol.symmetry(crosstab("recycle_drive"), "quasi")
    beta, logs = np.r_[0, fit.params], np.log(fit.fittedvalues.to_numpy())
    assert_allclose(logs - logs.T, beta - beta[:, None], atol=1e-9)


def test_an_empty_pair_of_cells_costs_a_degree_of_freedom():
    counts = [[9, 4, 0], [2, 8, 5], [0, 1, 7]]
    with pytest.warns(ol.OrdinalWarning, match=r"2 df \(nominally 3\)"):
        symmetric = ol.symmetry(counts)
    with pytest.warns(ol.OrdinalWarning):
        quasi = ol.symmetry(counts, "quasi")
    assert symmetric.pearson_chi2 == pytest.approx(2**2 / 6 + 4**2 / 6)
    assert ol.lr_test(symmetric, quasi).df == 2


def test_when_nobody_moves_the_shift_is_undetermined():
    with pytest.warns(ol.OrdinalWarning, match="does not determine these: beta"):
        assert np.isnan(ol.symmetry(np.diag([4, 5, 6]), "ordinal").params["beta"])
    with pytest.raises(ValueError, match="on the diagonal"):
        ol.marginal_homogeneity_test(np.diag([4, 5, 6]))
    with pytest.warns(ol.OrdinalWarning, match="standard error is 0"):
        assert ol.kappa(np.diag([4, 5, 6])).estimate == 1


def test_when_everybody_moves_up_the_shift_is_infinite():
    counts = 5 * np.eye(3, k=1)
    with pytest.warns(ol.OrdinalWarning, match="infinite: tau"):
        assert ol.symmetry(counts, "conditional").params["tau"] == np.inf
    with pytest.warns(ol.OrdinalWarning, match="standard error is 0"):
        assert ol.marginal_homogeneity_test(counts).statistic == pytest.approx(10)
    with pytest.raises(ValueError, match="method='score'"):
        ol.marginal_homogeneity_test(counts, method="wald")


def test_separate_groups_of_levels_add_their_mcnemar_statistics():
    counts = [[1, 6, 0, 0], [2, 1, 0, 0], [0, 0, 1, 1], [0, 0, 3, 1]]
    with pytest.warns(ol.OrdinalWarning, match="2 groups"):
        test = ol.marginal_homogeneity_test(counts, "general")
    assert (test.statistic, test.df) == pytest.approx((16 / 8 + 4 / 4, 2))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_tables_that_are_not_square_are_refused(function):
    with pytest.raises(ValueError, match="must be square"):
        function([[1, 2, 3], [4, 5, 6]])
    with pytest.raises(ValueError, match="same levels"):
        function(pd.DataFrame([[1, 2], [3, 5]], index=[1, 2], columns=[2, 3]))
    with pytest.raises(ValueError, match="single level|on the diagonal"):
        function([[5]])


def test_unused_options_and_huge_tables_are_refused():
    with pytest.raises(ValueError, match="does not use scores"):
        ol.symmetry([[1, 2], [3, 5]], "quasi", scores=[1, 2])
    with pytest.raises(ValueError, match="does not use scores"):
        ol.marginal_homogeneity_test([[1, 2], [3, 5]], "general", scores=[1, 2])
    with pytest.raises(ValueError, match="limits"):
        ol.symmetry(np.ones((31, 31)))


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("seed", range(30))
def test_awkward_tables_match_closed_forms(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 6)
    counts = rng.poisson(rng.choice([0.3, 1, 6]), (size, size)) * 10.0 ** (seed % 4 * 4)
    counts[0, 1] += 10.0 ** (seed % 4 * 4)
    fits = {model: ol.symmetry(counts, model) for model in MODELS}
    assert_allclose(fits["symmetry"].fittedvalues, (counts + counts.T) / 2)
    with np.errstate(divide="ignore"):
        tau = np.log(np.triu(counts, 1).sum() / np.tril(counts, -1).sum())
    assert fits["conditional"].params["tau"] == pytest.approx(tau, abs=1e-7)
    for model in ["quasi", "quasi_independence", "agreement"]:
        assert_allclose(fits[model].fittedvalues.sum(axis=1), counts.sum(axis=1), rtol=1e-6)
    for fit in fits.values():
        assert 0 <= fit.df_resid <= fit.df_nominal
        assert fit.converged or "infinite" in repr(fit) or "not determine" in repr(fit)

    p, steps = counts / counts.sum(), np.abs(np.arange(size) - np.arange(size)[:, None])
    for weights, cost in [(None, steps > 0), ("linear", steps), ("quadratic", steps**2)]:
        expected = 1 - (p * cost).sum() / (p.sum(axis=1) @ cost @ p.sum(axis=0))
        assert ol.kappa(counts, weights).estimate == pytest.approx(expected, abs=1e-9)
    general = ol.marginal_homogeneity_test(counts, "general")
    assert ol.marginal_homogeneity_test(counts).statistic <= general.statistic * (1 + 1e-9)
    if general.df == size - 1:
        expected = SquareTable(counts, shift_zeros=False).homogeneity().statistic
        assert general.statistic == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_diagonals_symmetry_has_a_closed_form():
    table = np.random.default_rng(5).poisson(12, (5, 5))
    above, below = (np.array([table.trace(side * k) for k in range(1, 5)]) for side in (1, -1))
    fit = ol.symmetry(table, "diagonals")
    assert fit.params.tolist() == pytest.approx(np.log(above / below))
    assert fit.bse.tolist() == pytest.approx(np.sqrt(1 / above + 1 / below))
    assert fit.df_resid == 6
    assert ol.lr_test(ol.symmetry(table, "conditional"), fit).df == 3


def test_nominal_degrees_of_freedom_are_given_only_if_they_differ():
    with pytest.warns(ol.OrdinalWarning, match=r"infinite: tau\[2\]\. .* of 9 cells\.$"):
        fit = ol.symmetry([[9, 4, 3], [2, 9, 5], [0, 3, 9]], "diagonals")
    assert fit.df_resid == fit.df_nominal
