"""Sample size and power, against simulated trials."""

import numpy as np
import pytest
from scipy import special, stats

import ordinal_lib as ol


@pytest.mark.parametrize("target, alpha", [(0.8, 0.05), (0.9, 0.01)])
@pytest.mark.parametrize(
    "control, odds_ratio",
    [
        ([0.25] * 4, 2),
        ([0.7, 0.15, 0.1, 0.05], 1.8),
        ([0.1, 0.2, 0.4, 0.2, 0.1], 0.4),
        ([0.6, 0.4], 2),
    ],
)
def test_trials_of_that_size_have_that_power(control, odds_ratio, target, alpha):
    below = special.expit(special.logit(np.cumsum(control)[:-1]) - np.log(odds_ratio))
    arms = np.array([control, np.diff(below, prepend=0, append=1)])
    n = ol.sample_size(arms.mean(axis=0), odds_ratio, target, alpha)
    rng = np.random.default_rng(1)
    samples = [rng.choice(len(control), (2000, n // 2), p=arm) for arm in arms]
    rejected = stats.mannwhitneyu(*samples, use_continuity=False, axis=1).pvalue < alpha
    assert rejected.mean() == pytest.approx(target, abs=0.035)  # four standard errors
    smaller, enough = (ol.power(arms.mean(axis=0), odds_ratio, m, alpha) for m in (n - 2, n))
    assert n % 2 == 0 and smaller < target <= enough


def test_no_effect_is_detected_at_the_level_of_the_test():
    assert ol.power([0.5, 0.5], 1, 100, alpha=0.1) == pytest.approx(0.1)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (([20, 30, 50], 2), "add up to 100"),
        (([1.2, -0.2], 2), "at least 0"),
        (([1, 0], 2), "two levels"),
        (([0.5, np.nan], 2), "add up to"),
        (([[0.5, 0.5], [0.4, 0.6]], 2), "averaged over the arms"),
        (([0.5, 0.5], 1), "no effect"),
        (([0.5, 0.5], -0.7), "odds_ratio"),
        (([0.5, 0.5], 2, 80), "power"),
        (([0.5, 0.5], 2, 0.8, 5), "alpha"),
    ],
)
def test_bad_plans(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ol.sample_size(*arguments)


def test_doubtful_plans():
    with pytest.warns(ol.OrdinalWarning, match="overstates"):
        ol.sample_size([0.5, 0.5], 10)
    with pytest.warns(ol.OrdinalWarning, match="did you mean 0.05"):
        ol.power([0.5, 0.5], 2, 100, alpha=0.95)
