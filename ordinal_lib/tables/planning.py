"""The size and the power of a study that compares two arms on an ordinal outcome."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..inputs.checks import warn
from ..inputs.counts import as_numbers

_LARGEST_LOG_ODDS_RATIO = 2  # beyond it the formula overstates power by several points


def sample_size(
    probabilities: ArrayLike, odds_ratio: float, power: float = 0.8, alpha: float = 0.05
) -> int:
    r"""How many subjects two equal arms need in all, to detect a cumulative odds ratio.

    This is Whitehead's (1993) formula for the two-sided Wilcoxon or proportional odds test:

    .. math:: n = \frac{12 (z_{\alpha/2} + z_{1 - \text{power}})^2}
        {(\log\theta)^2 (1 - \sum_j \bar\pi_j^3)}.

    Parameters
    ----------
    probabilities : array_like of shape (J,)
        The chance of each level of the outcome, averaged over the two arms.
    odds_ratio : float
        The cumulative odds ratio :math:`\theta` to detect. Its reciprocal gives the same size.
    power : float
        The chance of detecting it.
    alpha : float
        The level of the two-sided test. Double it for a one-sided test.

    Returns
    -------
    int
        The total, rounded up to an even number; half go in each arm.

    Notes
    -----
    The formula is for moderate effects. For an odds ratio above about 7, or below 1/7, it gives
    too few subjects, and warns.

    Examples
    --------
    >>> ol.sample_size([0.2, 0.3, 0.3, 0.2], odds_ratio=2)
    212
    """
    _check_between("alpha", alpha, 0, 1)
    _check_between("power", power, alpha, 1)
    shift = _shift_for_one_subject(probabilities, odds_ratio, alpha)
    if shift == 0:
        raise ValueError("An odds ratio of 1 is no effect; give the smallest one worth detecting.")
    n = ((special.ndtri(power) - special.ndtri(alpha / 2)) / shift) ** 2
    return 2 * math.ceil(n / 2)


def power(probabilities: ArrayLike, odds_ratio: float, n: float, alpha: float = 0.05) -> float:
    r"""The chance that two equal arms detect a cumulative odds ratio.

    The Wilcoxon or proportional odds statistic is taken as normal, with variance 1 and mean
    :math:`\log\theta \sqrt{n (1 - \sum_j \bar\pi_j^3) / 12}`, as in ``sample_size``.

    Parameters
    ----------
    probabilities : array_like of shape (J,)
        The chance of each level of the outcome, averaged over the two arms.
    odds_ratio : float
        The true cumulative odds ratio :math:`\theta`.
    n : int
        The subjects in both arms together.
    alpha : float
        The level of the two-sided test.

    Returns
    -------
    float
        The chance of rejecting, which is ``alpha`` for an odds ratio of 1. With 50 subjects or
        fewer it can be several points too high.

    Examples
    --------
    >>> print(f"{ol.power([0.2, 0.3, 0.3, 0.2], odds_ratio=2, n=100):.2f}")
    0.49
    """
    _check_between("alpha", alpha, 0, 1)
    _check_between("n", n, 1, math.inf)
    shift = _shift_for_one_subject(probabilities, odds_ratio, alpha) * math.sqrt(n)
    return float(special.ndtr(special.ndtri(alpha / 2) + np.array([shift, -shift])).sum())


def _shift_for_one_subject(probabilities: ArrayLike, odds_ratio: float, alpha: float) -> float:
    """The mean of the z statistic, over the root of n."""
    _check_between("odds_ratio", odds_ratio, 0, math.inf)
    p = as_numbers(probabilities, "probabilities", 1, "one for each level, averaged over the arms")
    if not (p >= 0).all() or abs(p.sum() - 1) > 0.0201 or np.count_nonzero(p) < 2:
        raise ValueError(
            "probabilities must be at least 0, add up to 1, and be positive at two levels or more; "
            f"these add up to {p.sum():g}. Divide counts or percentages by their total."
        )
    if alpha > 0.5:
        warn(f"alpha is the test's level, not a confidence level: did you mean {1 - alpha:g}?")
    if abs(math.log(odds_ratio)) > _LARGEST_LOG_ODDS_RATIO:
        warn(
            f"For an odds ratio as far from 1 as {odds_ratio:g} the formula overstates the power. "
            "Check it by simulating tables and calling trend_test(table, col_scores='midrank')."
        )
    return math.log(odds_ratio) * math.sqrt((1 - ((p / p.sum()) ** 3).sum()) / 12)


def _check_between(name: str, value: Any, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limits = f"above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
        raise ValueError(f"{name} is {value!r}; give one number {limits}.")
