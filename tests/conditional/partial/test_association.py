import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ordinal_lib as ol

FAMILIES = {
    "logit": ol.cumulative,
    "probit": lambda f, d, **k: ol.cumulative(f, d, link="probit", **k),
    "cloglog": lambda f, d, **k: ol.cumulative(f, d, link="cloglog", **k),
    "loglog": lambda f, d, **k: ol.cumulative(f, d, link="loglog", **k),
    "cauchit": lambda f, d, **k: ol.cumulative(f, d, link="cauchit", **k),
    "scale": lambda f, d, **k: ol.cumulative(f, d, scale="~ z", **k),
    "adjacent": ol.adjacent,
    "continuation": ol.continuation,
    "stereotype": ol.stereotype,
    "multinomial": ol.multinomial,
}


def simulated(n, correlation=0.6, levels=4, slope=1.0, seed=0):
    rng = np.random.default_rng(seed)
    z, first, other = rng.normal(size=(3, n))
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    cuts = np.linspace(-1.2, 1.2, levels - 1) if levels > 2 else [0]
    a, b = (np.searchsorted(cuts, slope * z + error) for error in (first, second))
    return pd.DataFrame({"a": a, "b": b, "z": z})


def fitted(data, family="probit", terms="z", **options):
    return [FAMILIES[family](f"{name} ~ {terms}", data, **options) for name in "ab"]


def intervals(fit, y):
    """F(y - 1) and F(y), from the public predictions."""
    cumulative = np.pad(fit.predict().to_numpy().cumsum(axis=1), [(0, 0), (1, 0)]).clip(0, 1)
    codes, rows = np.unique(y, return_inverse=True)[1], np.arange(len(y))
    return cumulative[rows, codes], cumulative[rows, codes + 1]


def expected_signs(lower, upper):
    """E sign(Ui - Uj) for all pairs, from the closed form for two uniforms."""

    def ramp(s, t):
        return np.maximum(np.subtract.outer(s, t), 0) ** 2 / 2

    area = ramp(upper, lower) - ramp(upper, upper) - ramp(lower, lower) + ramp(lower, upper)
    return 2 * area / np.outer(upper - lower, upper - lower) - 1


def value(result, what="estimate"):
    return getattr(result, what).iloc[0, 1]


@pytest.fixture(scope="module")
def election():
    data = ol.load("election_1996")
    return {
        name: ol.cumulative(f"{name} ~ age + income + education", data, link="probit")
        for name in ["vote", "party", "self_lr", "clinton_lr", "dole_lr"]
    }


@pytest.mark.parametrize(
    ("design", "tolerance"),
    [
        ({"n": 40}, 1e-8),
        ({"n": 500}, 5e-5),
        ({"n": 500, "slope": 3}, 5e-5),
        ({"n": 500, "levels": 400}, 1e-4),  # most intervals are narrower than a cell
        ({"n": 500, "levels": 400, "correlation": 0.999}, 4e-3),
    ],
)
def test_tau_is_the_direct_sum_over_pairs(design, tolerance):
    data, n = simulated(**design), design["n"]
    fits = fitted(data)
    a, b = (expected_signs(*intervals(f, data[f.response])) for f in fits)
    direct = np.sum(a * b) / (n * (n - 1))
    assert value(ol.partial_association(fits)) == pytest.approx(direct, abs=tolerance)


def test_rho_uses_the_truncated_normal_moments():
    data = simulated(300)
    fits = fitted(data)
    laws = [stats.truncnorm(*special.ndtri(intervals(f, data[f.response]))) for f in fits]
    means = [law.mean() for law in laws]
    variances = [mean.var() + law.var().mean() for mean, law in zip(means, laws, strict=True)]
    expected = np.cov(*means, ddof=0)[0, 1] / np.sqrt(np.prod(variances))
    assert value(ol.partial_association(fits, "rho")) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("family", ["logit", "cloglog", "adjacent"])
@pytest.mark.parametrize("measure", ["tau", "rho", "sigma"])
def test_the_limit_is_the_mean_of_many_draws(measure, family):
    fits = fitted(simulated(2000), family)
    drawn = value(ol.partial_association(fits, measure, draws=150, rng=1))
    assert drawn == pytest.approx(value(ol.partial_association(fits, measure)), abs=0.004)


def test_without_covariates_tau_is_tau_a():
    data = simulated(300, levels=5)
    a, b = (np.sign(np.subtract.outer(y, y)) for y in data[["a", "b"]].to_numpy().T)
    tau_a = np.sum(a * b) / (300 * 299)
    assert value(ol.partial_association(fitted(data, terms="1"))) == pytest.approx(tau_a, abs=1e-8)
    assert value(ol.partial_association(fitted(data)), "marginal") == pytest.approx(tau_a)


def test_rare_levels_lose_no_accuracy():
    data = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "w": [1e5, 10, 10, 30]})
    n = data["w"].sum()
    with pytest.warns(ol.OrdinalWarning, match="rare levels"):
        result = ol.partial_association(fitted(data, terms="1", weights="w"))
    assert value(result) == pytest.approx(2 * (1e5 * 30 - 100) / (n * (n - 1)), rel=1e-5)


@pytest.mark.parametrize("measure", ["rho", "sigma"])
def test_the_marginal_value_is_that_of_models_without_covariates(measure):
    data = simulated(300)
    bare = ol.partial_association(fitted(data, "cloglog", terms="1"), measure)
    adjusted = ol.partial_association(fitted(data, "cloglog"), measure)
    assert value(adjusted, "marginal") == pytest.approx(value(bare), abs=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_analytic_and_bootstrap_errors_agree(family):
    fits = fitted(simulated(600), family)
    for measure in ["tau"] if family == "cauchit" else ["tau", "rho"]:
        options = {"n_resamples": 250, "rng": 1, "workers": 1}
        boot = ol.partial_association(fits, measure, method="bootstrap", **options)
        analytic = ol.partial_association(fits, measure)
        assert value(boot) == pytest.approx(value(analytic))
        # The SD of 250 resamples has a relative error of 4.5%.
        assert value(boot, "se") == pytest.approx(value(analytic, "se"), rel=0.16)


@pytest.mark.parametrize("family", ["cloglog", "scale", "stereotype"])
@pytest.mark.parametrize("what", ["tau", "rho", "polychoric"])
def test_the_analytic_error_is_the_delta_method_in_the_frequencies(what, family):
    """Sharper than the bootstrap: differentiate the whole analysis numerically."""
    data = simulated(500, levels=3)
    data["z"] = np.digitize(data["z"], [-0.5, 0.5])
    table = data.value_counts().reset_index(name="w").assign(w=lambda t: t["w"] * 1000.0)

    def analyse(w):
        fits = fitted(table.assign(w=w), family, weights="w")
        if what == "polychoric":
            result = ol.partial_polychoric(*fits)
            return result.estimate, result.se
        result = ol.partial_association(fits, what)
        return value(result), value(result, "se")

    w = table["w"].to_numpy()
    estimate, se = analyse(w)
    slopes = np.array([(analyse(w + step)[0] - estimate) / 200 for step in 200 * np.eye(len(w))])
    assert se == pytest.approx(np.sqrt(w @ slopes**2), rel=0.01)


def test_each_number_sits_at_its_own_pair(election):
    whole = ol.partial_association(election)
    for x, y in combinations(election, 2):
        pair = ol.partial_association({y: election[y], x: election[x]})
        for table, own in [(whole.estimate, pair.estimate), (whole.se, pair.se)]:
            assert table.loc[x, y] == table.loc[y, x] == pytest.approx(own.loc[x, y])
        assert whole.pvalues(0.1).loc[x, y] == pytest.approx(pair.pvalues(0.1).loc[x, y])
        assert list(whole.conf_int().loc[x, y]) == pytest.approx(list(pair.conf_int().iloc[0]))
    boot = ol.partial_association(election, "rho", method="bootstrap", n_resamples=50, rng=0)
    summary = boot.summary()
    assert np.allclose(summary[["2.5%", "97.5%"]].mean(axis=1), summary["estimate"], atol=0.03)


def test_standard_errors_round_to_the_papers_table_10(election):
    printed = [0.010, 0.013, 0.014, 0.016, 0.017, 0.019, 0.020, 0.021, 0.019, 0.021]
    assert list(ol.partial_association(election).summary()["se"]) == pytest.approx(
        printed, abs=6e-4
    )


def test_the_test_of_a_negligible_association_is_the_dual_of_the_interval():
    fits = fitted(simulated(300, correlation=-0.6))
    result = ol.partial_association(fits)
    nearer_end = -result.conf_int(0.9)["upper"].iloc[0]
    assert result.pvalues(nearer_end).iloc[0, 1] == pytest.approx(0.1)
    assert result.pvalues(0.9).iloc[0, 1] == 1
    boot = ol.partial_association(fits, "rho", method="bootstrap", n_resamples=199, rng=0)
    nearer_end = -boot.conf_int(0.9)["upper"].iloc[0]
    assert boot.pvalues(nearer_end - 1e-9).iloc[0, 1] == pytest.approx(0.1)
    assert boot.pvalues().iloc[0, 1] == pytest.approx(2 / 200)


def test_one_draw_has_a_larger_error_by_its_own_noise():
    fits = fitted(simulated(200))
    singles = [ol.partial_association(fits, "rho", draws=1, rng=seed) for seed in range(150)]
    noise = np.var([value(single) for single in singles])
    added = np.mean([value(single, "se") ** 2 for single in singles])
    added -= value(ol.partial_association(fits, "rho"), "se") ** 2
    assert added == pytest.approx(noise, rel=0.35)


def test_sigma_finds_a_u_shape_that_tau_misses():
    rng = np.random.default_rng(0)
    z, error = rng.normal(size=(2, 400))
    latent = {"a": 0.3 * z + error, "b": 0.3 * z + error**2}
    data = pd.DataFrame({k: pd.qcut(v, 5, labels=False) for k, v in latent.items()}).assign(z=z)
    result = ol.partial_association(
        fitted(data), "sigma", None, "monte_carlo", n_resamples=99, rng=0
    )
    assert abs(value(ol.partial_association(fitted(data)))) < 0.1 < value(result)
    assert result.pvalues().iloc[0, 1] == 0.01


def test_the_null_simulation_agrees_with_the_analytic_test():
    fits = fitted(simulated(400, correlation=0.08))
    null = ol.partial_association(fits, "rho", method="monte_carlo", n_resamples=999, rng=0)
    analytic = ol.partial_association(fits, "rho").pvalues().iloc[0, 1]
    assert 0.01 < analytic < 0.9
    assert null.pvalues().iloc[0, 1] == pytest.approx(analytic, abs=0.06)


def test_sigma_and_the_surface_of_a_two_by_two_table():
    data = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "w": [40, 10, 10, 40]})
    result = ol.partial_association(fitted(data, terms="1", weights="w"), "sigma")
    # C - uv is a tent of height 0.4 - 0.25 at the centre, and its mean height is a quarter of that.
    assert result.pp_surface("a", "b").loc[0.5, 0.5] == pytest.approx(12 * 0.15)
    assert value(result) == pytest.approx(12 * 0.15 / 4)


def test_frequencies_are_copies():
    data = simulated(60).assign(w=np.arange(60) % 3 + 1)
    weighted, copied = fitted(data, weights="w"), fitted(data.loc[data.index.repeat(data["w"])])
    for options in [{}, {"measure": "rho"}, {"draws": 3, "rng": 0}]:
        ours, theirs = (ol.partial_association(f, **options) for f in (weighted, copied))
        assert np.allclose(ours.summary(), theirs.summary(), atol=1e-6)
    options = {"method": "monte_carlo", "n_resamples": 20, "rng": 0}
    ours, theirs = (ol.partial_association(f, "rho", **options) for f in (weighted, copied))
    assert np.allclose(ours._resamples, theirs._resamples, atol=1e-5)
    assert list(ours.residuals(0).index) == list(data.index.repeat(data["w"]))


def test_results_do_not_depend_on_the_workers():
    fits = fitted(simulated(80))
    options = {"draws": 2, "method": "bootstrap", "n_resamples": 60, "rng": 3}
    one, two = (ol.partial_association(fits, workers=k, **options).summary() for k in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_resamples_that_lose_a_level_are_kept():
    data = simulated(80)
    data.loc[0, "a"] = data["a"].max() + 1
    result = ol.partial_association(fitted(data), "rho", None, "bootstrap", n_resamples=50, rng=0)
    assert "50 resamples" in repr(result)


def test_residuals_follow_each_models_errors():
    data = simulated(3000)
    fits = [FAMILIES["probit"]("a ~ z", data), ol.adjacent("b ~ z", data)]
    residuals = ol.partial_association(fits).residuals(0)
    assert stats.kstest(residuals["a"], "norm").pvalue > 0.01
    assert stats.kstest(residuals["b"], stats.uniform(-0.5, 1).cdf).pvalue > 0.01


def test_polychoric_recovers_the_latent_correlation():
    result = ol.partial_polychoric(*fitted(simulated(5000, correlation=-0.7)))
    assert result.se < 0.015
    assert result.estimate == pytest.approx(-0.7, abs=3 * result.se)


def test_polychoric_of_a_median_split_has_a_closed_form():
    data = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "w": [40, 10, 10, 40]})
    result = ol.partial_polychoric(*fitted(data, terms="1", weights="w"))
    assert result.estimate == pytest.approx(np.sin(2 * np.pi * (0.4 - 0.25)), abs=1e-6)
    with pytest.raises(ValueError, match="correlation of 1"):
        ol.partial_polychoric(*fitted(data.assign(w=[40, 0, 10, 40]), terms="1", weights="w"))


def test_what_has_no_valid_form_is_refused_with_a_cure():
    data = simulated(100)
    with pytest.raises(ValueError, match='cauchit.*no variance.*measure="tau"'):
        ol.partial_association(fitted(data, "cauchit"), "rho")
    sigma = ol.partial_association(fitted(data), "sigma")
    assert "monte_carlo" in repr(sigma)
    for ask in [lambda: sigma.se, sigma.conf_int, lambda: sigma.pvalues(0.1)]:
        with pytest.raises(ValueError, match='no analytic standard error.*"bootstrap"'):
            ask()
    boot = ol.partial_association(fitted(data), "sigma", None, "bootstrap", n_resamples=20, rng=0)
    assert value(boot, "se") > 0
    with pytest.raises(ValueError, match="monte_carlo"):
        boot.pvalues()
    null = ol.partial_association(fitted(data), method="monte_carlo", n_resamples=5, rng=0)
    for ask in [lambda: null.se, lambda: null.pvalues(0.1)]:
        with pytest.raises(ValueError, match='"bootstrap"'):
            ask()


@pytest.mark.parametrize("measure", ["tau", "rho"])
def test_a_standard_error_of_zero_is_not_passed_off_as_certainty(measure):
    twins = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 0, 1, 1]})
    with pytest.warns(ol.OrdinalWarning, match="standard error is 0"):
        ol.partial_association(fitted(twins, terms="1"), measure)


def test_bad_arguments_are_named():
    data = simulated(50)
    fits = fitted(data)
    halves = fitted(data.assign(w=1.5), weights="w")
    for arguments, message in [
        ((fits[0],), "two or more"),
        ((fits[:1],), "two or more"),
        (([fits[0], fits[0]],), "same name"),
        (([fits[0], data],), "DataFrame"),
        (([fits[0], ol.cumulative("b ~ z", data[1:])],), "different rows"),
        ((fits, "gamma"), "measure"),
        ((fits, "tau", 0), "draws"),
        ((fits, "tau", None, "exact"), "method"),
        ((fitted(pd.DataFrame({"a": [0, 1], "b": [0, 1]}), terms="1"), "tau", 5), "fewer than 3"),
        ((halves, "tau", 5), "whole-number"),
        ((halves, "tau", None, "bootstrap"), "whole-number"),
    ]:
        with pytest.raises(ValueError, match=message):
            ol.partial_association(*arguments)
    with pytest.raises(ValueError, match="rng"):
        ol.partial_association(fits, rng="one")
    with pytest.raises(ValueError, match="rng"):
        ol.partial_association(fits).residuals(-1)
    for threshold in [-0.1, 1, np.nan, "0.1"]:
        with pytest.raises(ValueError, match="threshold"):
            ol.partial_association(fits).pvalues(threshold)


def test_labels_stay_text():
    result = ol.partial_association(
        dict(zip(["<b>é $1", ("x", 2)], fitted(simulated(50)), strict=True))
    )
    assert "&lt;b&gt;é $1" in result._repr_html_()
    assert list(result.residuals(0)) == ["<b>é $1", ("x", 2)]


@pytest.mark.parametrize("seed", range(40))
def test_awkward_data_give_sound_numbers_or_our_own_message(seed):
    rng = np.random.default_rng(seed)
    data = simulated(
        n=rng.choice([5, 12, 60]),
        correlation=rng.choice([-1, 0, 0.9, 1]),
        levels=rng.choice([2, 3, 9]),
        slope=rng.choice([0, 1, 6]),
        seed=seed,
    )
    data["w"], data["z"] = rng.choice([1, 1, 3, 10**9]), data["z"] * rng.choice([1e-6, 1, 1e6])
    measure = rng.choice(["tau", "rho", "sigma"]).item()
    method = rng.choice(["asymptotic", "bootstrap", "monte_carlo"]).item()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ol.OrdinalWarning)
        try:
            fits = fitted(data, rng.choice(list(FAMILIES)), weights="w")
            result = ol.partial_association(fits, measure, None, method, n_resamples=8, rng=0)
            for table in [result.summary(), result.marginal, result.pp_surface("a", "b") / 3]:
                assert np.all(np.abs(table.to_numpy()) <= 1 + 1e-6)
            latent = ol.partial_polychoric(*fits)
            assert abs(latent.estimate) < 1 and 0 < latent.se < np.inf
        except ValueError as error:
            assert "ordinal_lib" in str(
                pytest.ExceptionInfo.from_exception(error).traceback[-1].path
            )
            assert str(error).endswith(".")
