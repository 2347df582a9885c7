"""The generalised Cochran-Mantel-Haenszel tests."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs.checks import check_choice, check_count
from ..inputs.mistakes import takes_counts
from ..inputs.seeds import as_generator
from ..inputs.tables import Floats, Scores, as_scores, as_strata, midranks_of, whole_counts
from ..results import chi_squared_test
from .independence import excess_counts
from .level_order import TableTest
from .permutation import METHODS, method_name, stratified_pvalue
from .trend import ALTERNATIVES, normal_pvalue

_MAX_DF = 1000
_KINDS = {
    "correlation": "nonzero correlation",
    "mean_score": "row mean scores differ",
    "general": "general association",
}


@dataclass(frozen=True, repr=False)
class StratifiedTest(TableTest):
    """A test of independence within strata.

    Attributes
    ----------
    n_strata : int
    n_informative : int
        The strata with at least two occupied rows and two occupied columns.
    """

    n_strata: int
    n_informative: int

    def _blocks(self) -> list[str | pd.DataFrame]:
        note = (
            f"{self.n_informative} of {self.n_strata} strata carry information; "
            "the others have a single row or column."
        )
        return super()._blocks() + ([note] if self.n_informative < self.n_strata else [])


@takes_counts
def cmh_test(
    strata: ArrayLike,
    kind: str = "correlation",
    row_scores: Scores = None,
    col_scores: Scores = None,
    *,
    alternative: str = "two-sided",
    method: str = "asymptotic",
    n_resamples: int = 9999,
    rng: Any = None,
) -> StratifiedTest:
    r"""Test that rows and columns are independent within every stratum.

    Each stratum's observed minus expected counts are reduced by the scores, and summed over
    strata into a vector :math:`d`. With :math:`V` its covariance given all the margins, the
    statistic is :math:`d' V^{-1} d`. The tests have power against an association that points
    the same way in most strata.

    Parameters
    ----------
    strata : array_like of shape (K, I, J), or DataFrame with rows indexed by (stratum, row)
        Counts, as ``ol.crosstab([stratum, x], y)`` gives. A stratum may have empty rows or
        columns; one with a single subject adds nothing.
    kind : {"correlation", "mean_score", "general"}
        ``"correlation"`` scores rows and columns and has 1 degree of freedom. ``"mean_score"``
        scores only the columns and has I - 1. ``"general"`` uses no scores and has
        (I - 1)(J - 1), at most 1000. Comparisons that no stratum can make are not counted.
    row_scores, col_scores : sequence or "midrank", optional
        By default 1, 2, ... Midranks are taken within each stratum, so they give extra weight
        to the larger strata.
    alternative : {"two-sided", "greater", "less"}
        For the correlation test, ``"greater"`` means a positive correlation.
    method : {"asymptotic", "exact", "monte_carlo"}
        The chi-squared approximation; the distribution over all tables with the margins of every
        stratum, for a small study; or a random sample from it, for any.
    n_resamples : int
        The number of random sets of strata for ``"monte_carlo"``.
    rng : int or Generator, optional
        The seed or generator for ``"monte_carlo"``.

    Returns
    -------
    StratifiedTest
        With ``statistic``, ``df`` and ``pvalue``.

    Examples
    --------
    >>> strata = [[[4, 2, 0], [1, 2, 4]], [[3, 1, 1], [1, 1, 3]]]
    >>> print(f"{ol.cmh_test(strata).statistic:.2f}")
    6.63
    """
    check_choice("kind", kind, _KINDS)
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("method", method, METHODS)
    check_count("n_resamples", n_resamples)
    if alternative != "two-sided" and kind != "correlation":
        raise ValueError(f"The {kind!r} test has no direction; use kind='correlation' for one.")
    score_rows, score_columns = kind == "correlation", kind != "general"
    data = as_strata(strata, ordered_rows=score_rows, ordered_columns=score_columns)
    u = as_scores(row_scores, data.row_totals, "row_scores", data.rows, used=score_rows)
    v = as_scores(col_scores, data.column_totals, "col_scores", data.columns, used=score_columns)
    rows, columns = data.counts.sum(axis=2), data.counts.sum(axis=1)
    informative = (
        ((rows > 0).sum(axis=1) > 1) & ((columns > 0).sum(axis=1) > 1) & (rows.sum(axis=1) > 1)
    )
    if not informative.any():
        raise _nothing_to_compare()
    counts, rows, columns = data.counts[informative], rows[informative], columns[informative]
    size = (1 if score_rows else len(u) - 1) * (1 if score_columns else len(v) - 1)
    if size > _MAX_DF:
        raise ValueError(
            f"The test would have {size} degrees of freedom, over the limit of {_MAX_DF}; "
            "merge levels or use kind='correlation'."
        )

    u = midranks_of(rows) if isinstance(row_scores, str) else u
    v = midranks_of(columns) if isinstance(col_scores, str) else v
    a = _scored(rows, u) if score_rows else _indicators(rows)
    b = _scored(columns, v) if score_columns else _indicators(columns)
    excess = (a @ excess_counts(counts) @ b.mT).sum(axis=0).ravel()
    row_spread = _sums_of_squares(a, rows) / (rows.sum(axis=1) - 1)[:, None, None]
    covariance = np.tensordot(row_spread, _sums_of_squares(b, columns), axes=(0, 0))
    whitener = _whitener(covariance.swapaxes(1, 2).reshape(size, size))
    z = excess @ whitener
    test = chi_squared_test(f"Cochran-Mantel-Haenszel test: {_KINDS[kind]}", z @ z, len(z))
    details = [] if alternative == "two-sided" else [ALTERNATIVES[alternative]]
    if method != "asymptotic":
        whole = whole_counts(data, f"method={method!r}")[informative]
        a, b = (np.broadcast_to(each, (len(whole), *each.shape[1:])) for each in (a, b))
        # Over the root of n, z is on the scale of a correlation.
        scaled = whitener.reshape(a.shape[1], -1) / np.sqrt(whole.sum())

        def loadings(k: int, i: int) -> Floats:
            return b[k].T @ (a[k, :, i] @ scaled).reshape(b.shape[1], -1)

        generator = as_generator(rng) if method == "monte_carlo" else None
        pvalue = stratified_pvalue(whole, loadings, alternative, n_resamples, generator)
        details.append(method_name(method, n_resamples))
    elif details:
        pvalue = normal_pvalue(z[0], alternative)
    if details:
        test = replace(test, name=f"{test.name} ({', '.join(details)})", pvalue=pvalue)
    return StratifiedTest(
        **vars(test), n_strata=len(data.counts), n_informative=len(counts), _order=data.order
    )


def _scored(totals: Floats, scores: Floats) -> Floats:
    """One row of scores for each stratum, of shape (K, 1, levels), on a scale safe to square."""
    scores = np.broadcast_to(scores, totals.shape)
    commonest = np.take_along_axis(scores, totals.argmax(axis=1)[:, None], axis=1)
    shifted = np.where(totals > 0, scores - commonest, 0)
    return shifted[:, None, :] / (np.abs(shifted).max() or 1)


def _indicators(totals: Floats) -> Floats:
    """An indicator for every level but the commonest, of shape (1, levels - 1, levels)."""
    return np.delete(np.eye(totals.shape[1]), totals.sum(axis=0).argmax(), axis=0)[None]


def _sums_of_squares(scores: Floats, totals: Floats) -> Floats:
    """In each stratum, the centred sums of squares and products of the subjects' scores."""
    weights = totals[:, None, :]
    centred = scores - scores @ weights.mT / weights.sum(axis=2, keepdims=True)
    return (centred * weights) @ centred.mT


def _whitener(covariance: Floats) -> Floats:
    """W such that d' V^- d is the squared length of d W. Empty levels can make V singular."""
    sd = np.sqrt(np.diag(covariance))
    varies = sd > 0
    if not varies.any():
        raise _nothing_to_compare()
    correlation = covariance[np.ix_(varies, varies)] / np.outer(sd[varies], sd[varies])
    variances, directions = np.linalg.eigh(correlation)
    kept = variances > 1e-10
    whitener = np.zeros((len(sd), kept.sum()))
    whitener[varies] = directions[:, kept] / np.sqrt(variances[kept]) / sd[varies, None]
    return whitener


def _nothing_to_compare() -> ValueError:
    return ValueError(
        "No stratum has subjects who differ in both row and column (or in their scores), so there "
        "is nothing to test. Merge strata."
    )
