"""The study's shortcuts give the answers of the public functions."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import ordinal_lib as ol
from ordinal_lib.conditional.li_shepherd.bootstrap import null_replicates
from ordinal_lib.studies import li_shepherd as design
from ordinal_lib.studies import li_shepherd_supplement as supplement


def frame(rng, n, scenario):
    x, y, z = design.draw(rng, n, design.EFFECTS[scenario])
    return pd.DataFrame({"x": x, "y": y, "z": z})


def test_data_follow_the_printed_models():
    data = frame(np.random.default_rng(0), 200_000, "nonlinear")
    # Our coefficients have the opposite sign to the paper's.
    assert ol.cumulative("x ~ z", data).params.tolist() == pytest.approx(
        [-1, 0, 1, 2, -1], abs=0.03
    )
    assert ol.cumulative("y ~ z + C(x)", data).params.tolist() == pytest.approx(
        [-1.3, -0.3, 0.7, 0.5, -0.48, -0.5, -0.52, -0.54], abs=0.05
    )


def test_crossing_curves_are_taken_in_sorted_order():
    x, _, z = design.draw(np.random.default_rng(0), 200_000, [0] * 5, [0, 1, 2, 3])
    curves = np.sort(special.expit(np.array([-1, 0, 1, 2]) + np.outer(z, [0, 1, 2, 3])))
    assert (x[:, None] <= [1, 2, 3, 4]).mean(axis=0) == pytest.approx(
        curves.mean(axis=0), abs=0.004
    )


def wald(data, terms):
    fit = ol.cumulative(f"y ~ z + {terms}", data)
    tested = fit.coef.index[1:]
    effects, covariance = fit.coef[tested].to_numpy(), fit.cov_params().loc[tested, tested]
    return effects, stats.chi2.sf(effects @ np.linalg.solve(covariance, effects), len(tested))


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("seed", range(12))
def test_comparators_have_the_pvalues_of_formula_fits(seed, monkeypatch):
    data = frame(np.random.default_rng(seed), [50, 500][seed % 2], list(design.EFFECTS)[seed % 3])
    slope, linear = wald(data, "x")
    expected = {
        "X linear": linear,
        "X categorical": wald(data, "C(x)")[1],
        "Splines": wald(
            data, "cr(x, knots=[3], lower_bound=1, upper_bound=5, constraints='center')"
        )[1],
    }
    merged = data
    while True:
        effects, expected["Isotonic"] = wald(merged, "C(x)")
        steps, levels = np.diff([0, *effects]) * np.sign(slope), np.unique(merged.x)
        if steps.min() >= 0:
            break
        worst = steps.argmin()
        merged = merged.assign(x=merged.x.replace(levels[worst + 1], levels[worst]))
    for name, pvalue in expected.items():
        for factor in (0.99, 1.01):
            monkeypatch.setattr(design, "LEVEL", pvalue * factor)
            assert design.comparators(data.x.values, data.y.values, data.z.values)[name] == (
                factor > 1
            )


def test_stopping_early_gives_the_decisions_of_the_whole_bootstrap():
    decisions, drawn = [], []
    for seed in range(10):
        outcomes = design.size_and_power(
            np.random.default_rng(seed), 200, design.EFFECTS["linear"], resamples=500
        )
        rng = np.random.default_rng(seed)
        data = frame(rng, 200, "linear")
        pair = ol.cumulative("x ~ z", data), ol.cumulative("y ~ z", data)
        tests = {
            "asymptotic": ol.cobot(*pair),
            "empirical": ol.cobot(*pair, "bootstrap", n_resamples=500, rng=rng),
        }
        for method, test in tests.items():
            for name in ["T1", "T2", "T3"]:
                decisions.append(getattr(test, name).pvalue < 0.05)
                assert outcomes[f"{name} {method}"] == decisions[-1]
        drawn.append(outcomes["replicates drawn"])
    assert 0 < np.mean(decisions) < 1 and min(drawn) < 500


@pytest.mark.parametrize("n", [50, 500])
def test_the_looser_tolerance_hardly_moves_a_statistic(n):
    data = frame(np.random.default_rng(0), n, "null")
    cores = [ol.cumulative(f"{name} ~ z", data)._core for name in "xy"]
    tight, loose = (
        next(null_replicates(*cores, 125, np.random.default_rng(1), tolerance)).statistics
        for tolerance in (1e-8, design.REFIT_TOLERANCE)
    )
    error = np.abs(tight - loose)
    assert error.mean() < 1e-5 and (error < 0.01 * tight.std(axis=0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_superseded_pvalues_are_those_of_a_sandwich_with_one_derivative_repeated(seed):
    data = frame(np.random.default_rng(seed), 60, "linear")
    pair = ol.cumulative("x ~ z", data), ol.cumulative("y ~ z", data)

    def limits(theta, fit):  # P(Y < y) and P(Y <= y), with the paper's sign
        cuts, y = np.r_[-np.inf, theta[:-1], np.inf], data[fit.response].to_numpy()
        return special.expit(cuts[[y - 1, y]] + theta[-1] * data.z.to_numpy())

    def statistics(r, s, weights=None):
        covariance = np.cov(r, s, aweights=weights)
        correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
        return np.array([correlation, np.average(r * s, weights=weights)])

    residuals = [fit.residuals().to_numpy() for fit in pair]
    seen = statistics(*residuals)
    influence = np.array([statistics(*residuals, 1 + h) - seen for h in 1e-6 * np.eye(60)]) / 1e-6
    for k, fit in enumerate(pair):
        signs = np.r_[np.ones(len(fit.thresholds)), -1]
        theta = fit.params.to_numpy() * signs
        moved = np.array([limits(theta + h, fit) for h in 1e-6 * np.eye(len(theta))])
        scores = np.log(np.diff(moved, axis=1) / np.diff(limits(theta, fit), axis=0))[:, 0] / 1e-6
        first = (statistics(moved[0].sum(axis=0) - 1, residuals[1 - k]) - seen) / 1e-6
        steps = fit.cov_params().to_numpy() * np.outer(signs, signs) @ scores
        influence += np.outer(steps.sum(axis=0), first)
    expected = 2 * stats.norm.sf(np.abs(seen) / np.linalg.norm(influence, axis=0))
    assert supplement.superseded_pvalues(*(fit._core for fit in pair)) == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_supplements_isotonic_test_has_the_pvalue_of_a_formula_fit(seed, monkeypatch):
    data = frame(np.random.default_rng(seed), 300, "nonmonotonic")
    effects = np.append(0, wald(data, "C(x)")[0])[np.sort(data.x) - 1]  # one for each subject
    smoothed = [optimize.isotonic_regression(sign * effects).x.round(9) for sign in (1, -1)]
    groups = max(smoothed, key=lambda values: len(set(values)))
    pvalue = wald(data.sort_values("x").assign(group=groups), "C(group)")[1]
    for factor in (0.99, 1.01):
        monkeypatch.setattr(design, "LEVEL", pvalue * factor)
        assert supplement.isotonic_rejects(*data.to_numpy().T) == (factor > 1)
