"""Models with correlated random effects for each group of rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .grouped_fit import GroupedFit, prepare


def mixed(
    formula: str,
    data: pd.DataFrame,
    groups: str,
    random: str = "~ 1",
    family: str = "cumulative",
    link: str = "logit",
    weights: str | None = None,
    *,
    nominal: str | None = None,
) -> MixedFit:
    r"""Fit a model in which each group has its own intercept and slopes.

    .. math:: P(Y \le j \mid u) = F(\alpha_j - x'\beta - z'u), \qquad u \sim N(0, \Sigma)

    A positive coefficient moves the response up. The effects are correlated, so the fit does not
    depend on the origin or coding of :math:`z`.

    Parameters
    ----------
    formula, data, groups, weights
        As for ``random_intercept``. A weight of 3 means three such rows in the same group.
    random : str
        The terms :math:`z` whose slopes vary between groups, such as ``"~ x"``. An intercept is
        always included, and there may be three effects in all. A term that is not also in
        ``formula`` has a mean slope of 0. In the adjacent family, ``"thresholds"`` gives each
        logit its own random intercept instead.
    family : {"cumulative", "adjacent"}
        The second models :math:`\log P(Y = j) / P(Y = j + 1)`.
    link : {"logit", "probit", "cloglog", "loglog"}
        The distribution :math:`F`, for the cumulative family.
    nominal : str, optional
        In the adjacent family, terms such as ``"~ x"`` that get a fixed slope for each logit.

    Returns
    -------
    MixedFit

    Raises
    ------
    ValueError
        If there is one group, no group has two different responses, or a random slope's
        covariate never varies within a group; beyond 100 levels, or 30 in the adjacent family.

    Warns
    -----
    OrdinalWarning
        If a variance is estimated as 0 or a correlation as 1 or -1, or if an estimate is infinite
        or does not settle; or if the groups are too few for a slope that compares them or varies
        between them.

    Notes
    -----
    The effects are integrated out by adaptive Gauss-Hermite quadrature, with more nodes until the
    estimates settle: up to 350 for one effect, 41 x 41 for two and 13 x 13 x 13 for three.
    ``lr_test`` allows for the boundary at 0 when the larger model has one more random effect; with
    two more its p-value is conservative. Time is linear in the rows.

    Examples
    --------
    Synthetic data whose intercepts have a standard deviation of 2, and slopes one of 1:

    >>> rng = np.random.default_rng(1)
    >>> data = pd.DataFrame({"id": np.arange(3000) // 10, "x": rng.normal(size=3000)})
    >>> u = rng.normal([0, 1], [2, 1], (300, 2))[data["id"]]
    >>> data["y"] = np.digitize(u[:, 0] + u[:, 1] * data["x"] + rng.logistic(size=3000), [-1, 1])
    >>> ol.mixed("y ~ x", data, "id", random="~ x").group_sd.round().to_dict()
    {'Intercept': 2.0, 'x': 1.0}
    """
    return MixedFit(prepare(formula, data, groups, random, family, link, weights, nominal))


class MixedFit(GroupedFit):
    """The result of ``mixed``.

    Attributes
    ----------
    thresholds, coef, params : pandas.Series
        The thresholds, the mean slopes, and the two together.
    group_cov, group_corr : pandas.DataFrame
        The covariances and correlations of the random effects, the intercept first.
    group_sd, group_sd_se : pandas.Series
        Their standard deviations, and the standard errors of those (NaN at 0).
    group_effects, group_effects_sd : pandas.DataFrame
        Each group's most likely effects given its responses, and their standard deviations. Add
        ``coef`` to a slope's effect to get that group's own slope.
    n_groups : int
    llf : float
        The log-likelihood, with the effects integrated out.
    converged : bool
        True only at a maximum where every estimate is finite.
    """

    def _describe_effects(
        self, covariance: pd.DataFrame, modes: pd.DataFrame, sds: pd.DataFrame
    ) -> None:
        self.group_cov, self.group_sd, self.group_sd_se = covariance, self._sd, self._sd_se
        self.group_corr = (covariance / np.outer(self._sd, self._sd)).clip(-1, 1)
        self.group_effects, self.group_effects_sd = modes, sds

    def _effects_blocks(self) -> list[str | pd.DataFrame]:
        table = pd.DataFrame(
            {"sd": self.group_sd, "se": self.group_sd_se if self.converged else np.nan}
        )
        below = self.group_corr.where(np.tri(len(table), k=-1, dtype=bool)).iloc[:, :-1]
        table = table.join(below.add_prefix("correlation with ")).astype(object)
        return [f"Random effects over {self.n_groups} groups:", table.where(table.notna(), "")]
