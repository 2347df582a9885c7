"""Generalised estimating equations for repeated ordinal responses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.checks import check_choice
from ...inputs.design import make_design
from ...inputs.formula import ModelFrame, as_frame, column_of, model_frame
from ...inputs.response import listed
from ..fit.ordinal_fit import OrdinalFit
from ..fit.robust import JACKKNIFE_FAILED
from ..likelihood.links import Array, as_link
from ..likelihood.maximum import MAX_LEVELS, Estimation, estimate, make_model
from ..likelihood.parameters import Specification
from ..models import with_warnings
from .local_odds import joint_tables, local_log_odds

_ASSOCIATIONS = ("independence", "uniform", "category_exchangeable")
_MOST_LEVELS = _MOST_OCCASIONS = 30


def gee(
    formula: str,
    data: pd.DataFrame,
    groups: str,
    association: str = "independence",
    *,
    time: str | None = None,
    family: str = "cumulative",
    link: Any = "logit",
    cov_type: str = "sandwich",
) -> GEEFit:
    r"""Fit a population-averaged model to repeated responses, by estimating equations.

    .. math:: P(Y_{it} \le j) = F(\alpha_j - x_{it}'\beta)

    A positive coefficient moves the response up. The working association only weights the
    responses: a good one gives more precise estimates, but the errors are robust to a bad one.

    Parameters
    ----------
    formula, link, cov_type
        As for ``cumulative``. The jackknife holds the local odds ratios fixed.
    data : DataFrame
        One row for each response. Rows with a missing value are dropped and counted; the rest of
        the group stays, which is sound if responses are missing completely at random.
    groups : str
        The column that says which rows belong together, such as a patient's number.
    association : {"independence", "uniform", "category_exchangeable"}
        The local odds ratios between two responses in a group, as in :cite:t:`touloumis2013`:
        all 1; all equal; or equal within each pair of occasions. They are estimated from the
        tables of pairs of responses, ignoring covariates.
    time : str, optional
        The column that labels the occasions. By default a group's first row is the first
        occasion, and so on, counting the rows that are dropped.
    family : {"cumulative", "adjacent", "continuation"}
        The equation is that of the fitting function of this name.

    Returns
    -------
    GEEFit

    Raises
    ------
    ValueError
        Beyond 100 levels; with local odds ratios, beyond 30 levels or 30 occasions.

    Warns
    -----
    OrdinalWarning
        If the groups are too few for sandwich errors, or the equations have no finite solution.

    Examples
    --------
    >>> data = ol.load("insomnia").reset_index(names="id")
    >>> long = data.melt(["id", "treatment"], var_name="visit", value_name="minutes")
    >>> fit = ol.gee("minutes ~ visit * treatment", long, "id", "uniform")
    >>> bool(fit.converged and fit.local_odds_ratios.iloc[0, 1] > 1)
    True
    """
    check_choice("association", association, _ASSOCIATIONS)
    check_choice("family", family, ("cumulative", "adjacent", "continuation"))
    check_choice("cov_type", cov_type, ("sandwich", "jackknife"))
    if family == "adjacent":
        check_choice("link", link, ["logit"])
    if not isinstance(formula, pd.DataFrame):
        data = as_frame(data)
        column_of(data, groups, "groups")
        if time is not None:
            column_of(data, time, "time")
        data = data if data.index.is_unique else data.reset_index(drop=True)
    frame, columns = model_frame(formula, data, groups=groups)
    assert frame.groups is not None
    if frame.groups.max() < 1:
        raise ValueError(f"{groups!r} has only one group, and robust errors need many.")
    if len(frame.levels) > MAX_LEVELS:
        raise ValueError(
            f"The response has {len(frame.levels)} levels, and gee allows {MAX_LEVELS}. Round or "
            "group the response, or use ol.cumulative with groups."
        )
    model = make_model(
        Specification(family, as_link(link)), len(frame.levels), make_design(columns[0])
    )
    core = estimate(model, frame.codes, None)
    if association == "independence" or not core.converged:
        fit = GEEFit(core, frame, "expected", cov_type)
    else:
        occasion, labels = _occasions(data, frame, groups, time)
        equations = _Equations(core, frame.groups, occasion, association == "uniform")
        theta, converged = equations.solve(core.theta, np.ones(frame.groups.max() + 1))
        fit = GEEFit(replace(core, theta=theta, converged=converged), frame, "expected", cov_type)
        fit._theta_cov, fit._association = equations.covariance(theta, cov_type), association
        fit.local_odds_ratios = pd.DataFrame(np.exp(equations.log_odds), labels, labels)
        if not converged:
            fit._trouble = "The equations did not converge. Use association='independence'."
    return with_warnings(fit)


class GEEFit(OrdinalFit):
    """The result of ``gee``: an ``OrdinalFit`` without a likelihood, so its tests are Wald tests.

    Attributes
    ----------
    local_odds_ratios : pandas.DataFrame or None
        The working local odds ratio for each pair of occasions; None under independence.
    """

    local_odds_ratios: pd.DataFrame | None = None
    _association = "independence"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.llf = np.nan

    def _require_likelihood(self, what: str) -> None:
        raise ValueError(
            f"{what} needs a likelihood, which estimating equations lack. Use the Wald versions: "
            "term_tests(method='wald'), contrast and conf_int()."
        )

    def predictive_power(self) -> pd.Series:
        """As for an ``OrdinalFit``, less McFadden's measure, which needs a likelihood."""
        return super().predictive_power().drop("mcfadden_r2")

    def _sample_line(self) -> str:
        dropped = f" (rows dropped for a missing value: {self.n_dropped})" * (self.n_dropped > 0)
        working = self._association.replace("_", " ")
        if self.local_odds_ratios is not None:
            ratios = self.local_odds_ratios.to_numpy()
            ends = dict.fromkeys(f"{end(ratios):.2f}" for end in (np.nanmin, np.nanmax))
            working += f", local odds ratio {' to '.join(ends)}"
        return f"n = {self.nobs}{dropped}, by GEE; working association: {working}"


def _occasions(
    data: pd.DataFrame, frame: ModelFrame, groups: str, time: str | None
) -> tuple[Array, pd.Index]:
    """Each row's occasion, numbered from 0, and the occasions' labels."""
    if time is None:
        when = data.groupby(data[groups], observed=True, dropna=False).cumcount() + 1
    else:
        when = column_of(data, time, "time")
    occasion, labels = pd.factorize(when.loc[frame.index], sort=True)
    bad = (occasion < 0) | pd.MultiIndex.from_arrays([frame.groups, occasion]).duplicated()
    if bad.any():
        raise ValueError(
            f"{time!r} is missing, or repeats within a group, in row "
            f"{listed(frame.index[bad].tolist())}. A group has one response on each occasion."
        )
    if len(labels) > _MOST_OCCASIONS or len(frame.levels) > _MOST_LEVELS:
        raise ValueError(
            f"There are {len(labels)} occasions and {len(frame.levels)} levels, and local odds "
            f"ratios allow {_MOST_OCCASIONS} and {_MOST_LEVELS}. Use association='independence'."
        )
    return occasion, pd.Index(labels, name=time)


class _Equations:
    """The sum over groups of D' V^-1 (y - F) = 0, where y says whether Y <= j at each cut."""

    def __init__(self, core: Estimation, groups: Array, occasion: Array, shared: bool) -> None:
        self.model, self.codes, n_levels = core.model, core.codes, core.model.n_levels
        order, sizes = np.lexsort([occasion, groups]), np.bincount(groups)
        starts = sizes.cumsum() - sizes
        # Groups of one size are handled together: their numbers, and their rows (groups, size).
        members = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        self.batches = [(g, order[starts[g, None] + np.arange(sizes[g[0]])]) for g in members]
        self.occasion, self.n_groups = occasion, len(sizes)

        seen = np.zeros((len(sizes), occasion.max() + 1, n_levels))
        seen[groups, occasion, core.codes] = 1
        tables = np.einsum("gsi,gtj->stij", seen, seen, optimize=True)
        first, second = np.nonzero(np.triu(tables.any(axis=(2, 3)), 1))
        estimates = (
            local_log_odds(tables[first, second], shared) if len(first) else np.array([np.nan])
        )
        if np.isnan(estimates).any():
            raise ValueError(
                "The pairs of responses within groups are too few, or too alike, to give finite "
                "local odds ratios. Choose a simpler association, such as 'independence'."
            )
        self.log_odds = np.full(tables.shape[:2], np.nan)
        self.log_odds[first, second] = self.log_odds[second, first] = estimates

    def terms(self, theta: Array, weights: Array) -> tuple[Array, Array]:
        """Each group's D' V^-1 (y - F), and the weighted sum of D' V^-1 D."""
        model, cut = self.model, np.arange(self.model.n_levels - 1)
        p, below, eta = model.probabilities(theta), model.cumulative(theta), model.predictors(theta)
        jacobian = model.layout.jacobian(theta).T.reshape(len(cut), -1, len(theta))
        in_eta = model.family.cumulative_gradient(eta, np.eye(len(cut))[..., None])
        slopes = in_eta.transpose(2, 0, 1) @ (model.design.matrix.T @ jacobian).swapaxes(0, 1)
        both = np.dstack([slopes, (self.codes[:, None] <= cut) - below])
        scores, information = np.zeros((self.n_groups, len(theta))), np.zeros((len(theta),) * 2)
        for groups, rows in self.batches:
            size = rows.shape[1]
            s, t = np.triu_indices(size, 1)
            joint = np.zeros((len(rows), size, size, len(cut), len(cut)))
            joint[:, range(size), range(size)] = below[rows][..., np.minimum.outer(cut, cut)]
            if size > 1:
                log_odds = self.log_odds[self.occasion[rows[:, s]], self.occasion[rows[:, t]]]
                pairs = joint_tables(p[rows[:, s]], p[rows[:, t]], log_odds)
                joint[:, s, t] = pairs.cumsum(axis=2).cumsum(axis=3)[..., :-1, :-1]
                joint[:, t, s] = joint[:, s, t].mT
            mean = below[rows].reshape(len(rows), -1, 1)
            variance = joint.swapaxes(2, 3).reshape(len(rows), len(mean[0]), -1) - mean * mean.mT
            right = both[rows].reshape(len(rows), -1, len(theta) + 1)
            # A little added variance keeps a response that is all but certain from dividing by 0.
            solved = np.linalg.solve(variance + 1e-13 * np.eye(len(mean[0])), right)
            products = right[..., :-1].mT @ solved
            scores[groups] = products[..., -1]
            information += np.tensordot(weights[groups], products[..., :-1], 1)
        return scores, information

    @np.errstate(all="ignore")
    def solve(self, theta: Array, weights: Array) -> tuple[Array, bool]:
        """Fisher scoring, with steps short enough to keep every probability positive."""
        for _ in range(100):
            scores, information = self.terms(theta, weights)
            step = np.linalg.solve(information, weights @ scores)
            if np.abs(step).max() < 1e-8:
                return theta + step, True
            trials = (theta + step / max(np.abs(step).max(), 1) / 2**k for k in range(30))
            valid = next((t for t in trials if self.model.probabilities(t).min() >= 0), None)
            if valid is None:
                break
            theta = valid
        return theta, False

    def covariance(self, theta: Array, cov_type: str) -> Array:
        if cov_type == "sandwich":
            scores, information = self.terms(theta, np.ones(self.n_groups))
            changes = np.linalg.solve(information, scores.T)
            return changes @ changes.T
        groups = np.arange(self.n_groups)
        refits = [self.solve(theta, np.where(groups == g, 1e-6, 1)) for g in groups]
        if not all(converged for _, converged in refits):
            raise ValueError(JACKKNIFE_FAILED)
        changes = np.array([refit - theta for refit, _ in refits]).T
        return changes @ changes.T * (1 - 1 / self.n_groups)
