"""Two questions about matched pairs: do the margins differ, and do the responses agree?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from ...inputs.checks import check_choice, warn
from ...inputs.mistakes import doubt_steps, takes_counts
from ...inputs.tables import Floats, Scores, as_scores, as_square_table
from ...results import Estimate, HypothesisTest, chi_squared_test
from ..bounded import BoundedEstimate
from ..level_order import ShowsOrder


@dataclass(frozen=True, repr=False)
class MeanShiftTest(HypothesisTest, ShowsOrder):
    """The mean-score test of marginal homogeneity.

    Attributes
    ----------
    shift : Estimate
        The mean score of the columns less that of the rows, with its standard error.
    """

    shift: Estimate

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [*super()._blocks(), *self.shift._blocks(), *self._order]


@takes_counts
def marginal_homogeneity_test(
    table: ArrayLike, kind: str = "mean_score", scores: Scores = None, method: str = "score"
) -> HypothesisTest:
    r"""Test whether two matched responses have the same distribution.

    Parameters
    ----------
    table : array_like of shape (J, J)
        Counts of pairs, with the first response in the rows and the second in the columns.
    kind : {"mean_score", "general"}
        Look for a shift in the mean score, on 1 degree of freedom, or for any difference
        between the margins, on :math:`J - 1`. The general test ignores the order of the levels.
    scores : sequence or "midrank", optional
        The scores of the mean-score test, by default 1, 2, ....
    method : {"score", "wald"}
        Estimate the variance under the null hypothesis, or without it. The general tests are
        then those of Stuart and Maxwell, and of Bhapkar.

    Returns
    -------
    HypothesisTest
        The mean-score test also has ``shift``, the estimated change from rows to columns.

    Raises
    ------
    ValueError
        If the table is not square, or no pair differs.

    Notes
    -----
    The mean-score statistic is :math:`Q = (\sum n_{ij} d_{ij})^2 / \sum n_{ij} d_{ij}^2`, with
    :math:`d_{ij} = v_j - v_i`. The general statistic is the largest :math:`Q` that any scores
    give. Either has the Wald form :math:`Q / (1 - Q/n)`. When the levels fall into groups that
    nobody moves between, the general test loses degrees of freedom and warns.

    Examples
    --------
    With two levels this is McNemar's test, :math:`(30 - 10)^2 / (30 + 10)`:

    >>> print(f"{ol.marginal_homogeneity_test([[50, 30], [10, 40]]).statistic:.1f}")
    10.0
    """
    check_choice("kind", kind, ["mean_score", "general"])
    check_choice("method", method, ["score", "wald"])
    if kind == "general" and scores is not None:
        raise ValueError("The general test does not use scores; leave them out.")
    checked = as_square_table(table, kind == "mean_score", min_levels=1)
    counts, n = checked.counts, checked.counts.sum()
    movers = counts - np.diag(np.diag(counts))
    if not movers.any():
        raise ValueError("Every pair is on the diagonal: the margins are equal, with no variance.")

    if kind == "general":
        statistic, df = _stuart_maxwell(movers)
        name = "Stuart-Maxwell" if method == "score" else "Bhapkar"
    else:
        v = as_scores(scores, checked.row_totals + checked.column_totals, "scores", checked.rows)
        change = v - v[:, None]
        if not change[movers > 0].any():
            raise ValueError("No pair differs in score; give scores that separate the levels.")
        relative = change / np.abs(change[movers > 0]).max()
        statistic, df = (movers * relative).sum() ** 2 / (movers * relative**2).sum(), 1
        name = "Mean-score" if method == "score" else "Mean-score Wald"
    if method == "wald":
        if statistic > n * (1 - 1e-12):
            raise ValueError("All pairs move alike, so the Wald variance is 0; use method='score'.")
        statistic /= 1 - statistic / n

    test = chi_squared_test(f"{name} test of marginal homogeneity", statistic, df)
    if kind == "general":
        return test
    mean = (counts * change).sum() / n
    se = np.sqrt((counts * (change - mean) ** 2).sum()) / n
    if np.ptp(change[counts > 0]) == 0:
        warn("All pairs move alike: the shift's standard error is 0, which understates the doubt.")
    shift = Estimate("Mean score of the columns less that of the rows", float(mean), float(se))
    return MeanShiftTest(**vars(test), shift=shift, _order=checked.order)


def _stuart_maxwell(movers: Floats) -> tuple[float, int]:
    traffic = movers + movers.T
    n_groups, group = connected_components(traffic > 0)
    # The gains within a group add up to zero, so one level of each is redundant.
    kept = np.delete(np.arange(len(movers)), np.unique(group, return_index=True)[1])
    if n_groups > 1:
        warn(
            f"The levels fall into {n_groups} groups that nobody moves between, which leaves "
            f"{len(kept)} df (nominally {len(movers) - 1})."
        )
    gain = (movers.sum(axis=0) - movers.sum(axis=1))[kept]
    covariance = (np.diag(traffic.sum(axis=1)) - traffic)[np.ix_(kept, kept)]
    return float(gain @ np.linalg.lstsq(covariance, gain)[0]), len(kept)


@takes_counts
def kappa(table: ArrayLike, weights: str | None = None) -> BoundedEstimate:
    r"""Cohen's kappa: agreement between two raters beyond what chance would give.

    Parameters
    ----------
    table : array_like of shape (J, J)
        Counts, with one rater in the rows and the other in the columns.
    weights : {None, "linear", "quadratic"}
        The cost :math:`w_{ij}` of a disagreement: 1 for all, :math:`|i - j|` or :math:`(i - j)^2`.
        Steps are counted in the table's rows, so keep any unused level, as ``crosstab`` does.

    Returns
    -------
    BoundedEstimate
        With ``estimate``, ``se`` and ``conf_int()``.

    Raises
    ------
    ValueError
        If the table is not square, or both raters always give one and the same level.

    Notes
    -----
    :math:`\kappa = 1 - \sum w_{ij} p_{ij} / \sum w_{ij} p_{i+} p_{+j}`, computed by statsmodels.
    The standard error does not assume independence. Kappa depends on the margins, so compare
    it only between populations with a similar mix of cases.

    Examples
    --------
    The raters disagree on a fifth of the cases, where chance would give a half:

    >>> print(f"{ol.kappa([[40, 10], [10, 40]]).estimate:.2f}")
    0.60
    """
    from statsmodels.stats.inter_rater import cohens_kappa

    check_choice("weights", weights, [None, "linear", "quadratic"])
    checked = as_square_table(table, weights is not None, min_levels=1)
    counts = checked.counts
    if weights:
        doubt_steps(checked.rows)
    if np.diag(counts).max() > counts.sum() * (1 - 1e-12):
        raise ValueError(
            "Both raters give the same single level to all or virtually all cases, so chance "
            "explains their agreement and kappa is 0/0. It needs cases at two or more levels."
        )
    with np.errstate(all="ignore"):  # statsmodels also forms a z statistic, which may be 0/0
        result = cohens_kappa(counts, wt=weights)
    se = float(np.sqrt(result.var_kappa)) if result.var_kappa * counts.sum() > 1e-14 else 0.0
    if se == 0:
        warn("Kappa's standard error is 0 on this table, so its interval understates the doubt.")
    name = f"Weighted kappa ({weights} weights)" if weights else "Cohen's kappa"
    return BoundedEstimate(
        name, float(result.kappa), se, (-1.0, 1.0), _order=checked.order, _counts=counts
    )
