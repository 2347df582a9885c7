"""Li and Shepherd's (2010) tests of association between two ordinal variables, given covariates."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.checks import check_choice, check_count, warn
from ...inputs.seeds import as_generator
from ...progress import progress_bar
from ...regression.fit.ordinal_fit import OrdinalFit, parts_of
from ...regression.likelihood.links import Array
from ...regression.likelihood.maximum import Estimation
from ...results import Result, format_pvalue, normal_quantile
from ..pairing import check_paired
from ..sparsity import why_too_thin
from .bootstrap import Replicates, bootstrap_pvalues, null_replicates
from .statistics import NAMES, asymptotics, check_size


@dataclass(frozen=True, repr=False)
class ConditionalStatistic(Result):
    """One of the three statistics, with its large-sample standard error and its p-value."""

    name: str
    statistic: float
    se: float
    pvalue: float

    def _row(self) -> dict[str, float]:
        return {"statistic": self.statistic, "se": self.se, "p-value": self.pvalue}

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [self.name, pd.DataFrame([self._row()])]


class PartialSpearman(ConditionalStatistic):
    """T2, which is also an estimate of the partial Spearman correlation."""

    def conf_int(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """A Wald interval for atanh(T2), transformed back so that it stays within (-1, 1)."""
        z = normal_quantile(confidence_level)
        if abs(self.statistic) > 1 - 1e-12:
            return self.statistic, self.statistic
        margin = z * self.se / (1 - self.statistic**2)
        low, high = np.tanh(np.arctanh(self.statistic) + np.array([-margin, margin]))
        return float(low), float(high)


@dataclass(frozen=True, repr=False, eq=False)
class ConditionalTest(Result):
    """The result of ``cobot``.

    Attributes
    ----------
    T1, T2, T3
        Each has ``statistic``, ``se`` and ``pvalue``. ``T2.conf_int(confidence_level=0.95)``
        gives an interval for the partial Spearman correlation, made on Fisher's scale.
    replicates : DataFrame or None
        After a bootstrap, a row for each replicate: its ``T1``, ``T2`` and ``T3`` (NaN where
        unusable), and whether it ``lost_level`` or was ``separated``.
    """

    T1: ConditionalStatistic
    T2: PartialSpearman
    T3: ConditionalStatistic
    replicates: pd.DataFrame | None
    _heading: list[str] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)

    def _blocks(self) -> list[str | pd.DataFrame]:
        rows = {each.name: each._row() for each in (self.T1, self.T2, self.T3)}
        low, high = self.T2.conf_int()
        interval = f"Partial Spearman correlation (T2): 95% interval {low:z.3f} to {high:z.3f}."
        return [*self._heading, pd.DataFrame(rows).T, interval, *self._notes]


def cobot(
    fit_x: OrdinalFit,
    fit_y: OrdinalFit,
    method: str = "asymptotic",
    t1_variance: str = "published",
    *,
    n_resamples: int = 1000,
    two_sided: str = "absolute",
    rng: Any = None,
) -> ConditionalTest:
    r"""Test whether two ordinal variables are associated after adjusting for covariates.

    These are the conditional ordinal-by-ordinal tests of Li and Shepherd (2010). A positive
    statistic means that, among subjects with the same covariates, high X goes with high Y.

    Parameters
    ----------
    fit_x, fit_y : OrdinalFit
        A model for each variable given the covariates, of any family and link. Both must have
        converged, on the same rows with the same frequency weights.
    method : {"asymptotic", "bootstrap"}
        Where p-values come from: the normal distribution, or data sets drawn from the two
        models independently and refitted. Prefer the bootstrap with 100 subjects or fewer,
        or with rare levels. Standard errors are the asymptotic ones either way.
    t1_variance : {"published", "corrected"}
        The published variance of T1, which R's PResiduals also uses, treats the covariates
        behind the expected table as fixed. We find it too large when the covariates predict
        both variables well. The printed result says when the two differ by more than 10%.
    n_resamples : int
        Bootstrap replicates.
    two_sided : {"absolute", "doubled"}
        The bootstrap p-value counts replicates with :math:`|T^*| \ge |T|`, or doubles the
        smaller tail.
    rng : int or numpy.random.Generator, optional
        Makes the bootstrap repeatable.

    Returns
    -------
    ConditionalTest
        With ``T1``, ``T2`` and ``T3``, each having ``statistic``, ``se`` and ``pvalue``.

    Raises
    ------
    ValueError
        If the fits use different rows or weights, or one has groups or a survey design or has not
        converged, or rows times the levels of the two variables together exceed 50 million. In the
        bootstrap a weighted row counts as its weight, or as the table's cells if those are fewer.

    Warns
    -----
    OrdinalWarning
        If rare levels or few subjects could make an asymptotic test reject twice as often as
        it should. The bootstrap holds the size then; with very rare levels use its T2, since
        its T1 hardly ever rejects. The interval for T2 stays asymptotic.

    See Also
    --------
    partial_association : Estimates of the strength of association, for two or more responses.

    Notes
    -----
    Subject :math:`i` has fitted distributions :math:`p_i` for X and :math:`q_i` for Y, and
    residuals :math:`r_i = P(X < x_i) - P(X > x_i)` and likewise :math:`s_i`. With
    :math:`\Gamma` Goodman and Kruskal's gamma and :math:`\hat P` the observed table,

    .. math::

        T_1 = \Gamma(\hat P) - \Gamma\Big(\frac1n \sum_i p_i q_i'\Big), \quad
        T_2 = \operatorname{corr}(r, s), \quad T_3 = \frac1n \sum_i r_i s_i.

    The tests detect monotone association, and they rely on the two models.

    A bootstrap p-value is :math:`(k + 1) / (N + 1)` when :math:`k` of :math:`N` replicates are
    as extreme as the data. Unlike the paper's :math:`k / N` it is never zero. A replicate that
    loses a level is fitted to the levels that remain, and one that separates uses its limiting
    probabilities. One whose statistic is undefined, or whose refit fails, is left out of
    :math:`N`. The result counts all three kinds.

    Examples
    --------
    >>> election = ol.load("election_1996")
    >>> fits = [ol.cumulative(f"{y} ~ age + income", election) for y in ("self_lr", "party")]
    >>> test = ol.cobot(*fits)
    >>> print(f"{test.T2.statistic:.2f} ({test.T2.se:.2f})")
    0.61 (0.02)
    """
    check_choice("method", method, ("asymptotic", "bootstrap"))
    check_choice("t1_variance", t1_variance, ("published", "corrected"))
    check_choice("two_sided", two_sided, ("absolute", "doubled"))
    check_count("n_resamples", n_resamples)
    check_paired({"fit_x": fit_x, "fit_y": fit_y})
    cores = parts_of(fit_x).core, parts_of(fit_y).core
    check_size(len(cores[0].codes), *cores)

    large_sample, thin = asymptotics(*cores), why_too_thin([fit_x.response, fit_y.response], cores)
    used = [0 if t1_variance == "published" else 3, 1, 2]
    values, se, pvalues = large_sample.statistics, large_sample.se[used], large_sample.pvalues[used]
    notes = _variance_note(large_sample.se[[0, 3]], large_sample.pvalues[[0, 3]], t1_variance)
    replicates, source = None, "asymptotic p-values"
    if method == "bootstrap":
        replicates = _bootstrap(*cores, n_resamples, rng)
        pvalues = bootstrap_pvalues(replicates[list(NAMES)].to_numpy(), values, two_sided)
        source = f"p-values from {n_resamples:,} bootstrap replicates ({two_sided})"
        notes += _replicate_notes(replicates)
        if thin:
            notes.append("The data are too thin to trust the standard errors or the interval.")
    elif np.isnan(pvalues).any():
        names = " and ".join(np.array(NAMES)[np.isnan(pvalues)])
        notes.append(
            f"The standard error of {names} is zero, as happens when association is perfect, so "
            'there is no asymptotic p-value. Use method="bootstrap".'
        )
        warn(notes[-1])
    elif thin:
        warn(
            f"{thin}, so asymptotic p-values may be far too small, and the interval too short. "
            'Use ol.cobot(fit_x, fit_y, method="bootstrap").'
        )
        notes.append('The data are too thin for asymptotic p-values; use method="bootstrap".')

    first, second, third = np.column_stack([values, se, pvalues]).tolist()
    return ConditionalTest(
        ConditionalStatistic("T1 gamma difference", *first),
        PartialSpearman("T2 residual correlation", *second),
        ConditionalStatistic("T3 mean residual product", *third),
        replicates,
        [
            f"Conditional association of {fit_x.response} and {fit_y.response}",
            f"n = {fit_x.nobs:,.12g}; {source}; {t1_variance} variance of T1",
        ],
        notes,
    )


def _variance_note(se: Array, pvalues: Array, chosen: str) -> list[str]:
    if np.isnan(pvalues).any() or abs((se[0] / se[1]) ** 2 - 1) <= 0.1:
        return []
    other = "corrected" if chosen == "published" else "published"
    return [
        f"T1's published variance is {(se[0] / se[1]) ** 2:.2f} times the corrected one "
        f'(see t1_variance="{other}").',
        f"Its asymptotic p-value is {format_pvalue(pvalues[0])} as published "
        f"and {format_pvalue(pvalues[1])} corrected.",
    ]


def _bootstrap(fit_x: Estimation, fit_y: Estimation, n_resamples: int, rng: Any) -> pd.DataFrame:
    batches = []
    with progress_bar(total=n_resamples, desc="Bootstrap", unit="replicate") as bar:
        for batch in null_replicates(fit_x, fit_y, n_resamples, as_generator(rng)):
            batches.append(batch)
            bar.update(len(batch.statistics))
    whole = Replicates(*map(np.concatenate, zip(*batches, strict=True)))
    table = pd.DataFrame(whole.statistics, columns=list(NAMES))
    return table.assign(lost_level=whole.lost_level, separated=whole.separated)


def _replicate_notes(replicates: pd.DataFrame) -> list[str]:
    unusable = replicates[list(NAMES)].isna().any(axis=1)
    kinds = {
        "Replicates that lost a level and were fitted to the rest": replicates["lost_level"],
        "Replicates that separated and were taken at their limit": replicates["separated"],
        "Replicates left out where a statistic was undefined or a refit failed": unusable,
    }
    if unusable.mean() > 0.1:
        warn(
            f"{unusable.sum()} of {len(unusable)} bootstrap replicates were unusable, and the "
            "p-values rest on the others. Merge rare levels or simplify the models."
        )
    return [f"{text}: {flags.sum():,}." for text, flags in kinds.items() if flags.any()]
