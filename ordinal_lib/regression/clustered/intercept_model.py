"""The cumulative model with a random intercept for each group of rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .grouped_fit import GroupedFit, prepare


def random_intercept(
    formula: str, data: pd.DataFrame, groups: str, link: str = "logit", weights: str | None = None
) -> RandomInterceptFit:
    r"""Fit a cumulative link model in which each group has its own normal intercept.

    .. math:: P(Y \le j \mid u) = F(\alpha_j - x'\beta - u), \qquad u \sim N(0, \sigma^2)

    A positive coefficient moves the response up. Coefficients compare rows with the same
    :math:`u`, so they are further from 0 than those of the marginal model, which is
    ``cumulative(..., groups=...)``.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + g"``, as for ``cumulative``.
    data : DataFrame
        One row for each response. Rows with a missing value are dropped and counted.
    groups : str
        The column that says which rows share an intercept, such as a patient's number.
    link : {"logit", "probit", "cloglog", "loglog"}
        The distribution :math:`F` of the latent error.
    weights : str, optional
        A column of frequencies. A weight of 3 means three such rows in the same group,
        not three such groups.

    Returns
    -------
    RandomInterceptFit

    Raises
    ------
    ValueError
        If there is one group, no group has two different responses, or there are over 100 levels.

    Warns
    -----
    OrdinalWarning
        If :math:`\sigma` is estimated as 0, or an estimate is infinite or does not settle; or if
        the groups are too few for a slope that compares them.

    See Also
    --------
    mixed : For random slopes, and for adjacent-category logits.

    Notes
    -----
    The intercepts are integrated out by adaptive Gauss-Hermite quadrature, with up to 350 nodes,
    which are added until the estimates settle. That is enough for an estimate of :math:`\sigma`
    up to about 10 with the logit link and 6 with the others, an intraclass correlation over
    0.95. A larger one may or may not settle, and none above 30 is sought; a fit that does not
    settle warns and has ``converged`` False. Time is linear in the rows.

    Examples
    --------
    Synthetic data with a slope of 1 and :math:`\sigma = 2`:

    >>> rng = np.random.default_rng(1)
    >>> data = pd.DataFrame({"id": np.arange(4000) // 4, "x": rng.normal(size=4000)})
    >>> latent = data["x"] + rng.normal(0, 2, 1000)[data["id"]] + rng.logistic(size=4000)
    >>> fit = ol.random_intercept("y ~ x", data.assign(y=np.digitize(latent, [-1, 1])), "id")
    >>> print(f"{fit.coef['x']:.0f} {fit.group_sd:.0f}")
    1 2
    """
    return RandomInterceptFit(prepare(formula, data, groups, link=link, weights=weights))


class RandomInterceptFit(GroupedFit):
    """The result of ``random_intercept``.

    Attributes
    ----------
    thresholds, coef, params : pandas.Series
        The thresholds, the slopes, and the two together.
    group_sd, group_sd_se : float
        The standard deviation of the intercepts, and its standard error (NaN at 0, where it
        has none). To test whether it is 0, give ``lr_test`` the ordinary fit and this one.
    intraclass_correlation : float
        The correlation between the latent responses of two rows in one group.
    group_effects : pandas.DataFrame
        Each group's most likely intercept given its responses (``mode``), with its ``sd``.
    n_groups : int
    llf : float
        The log-likelihood, with the intercepts integrated out.
    converged : bool
        True only at a maximum where every estimate is finite.
    """

    def _describe_effects(
        self, covariance: pd.DataFrame, modes: pd.DataFrame, sds: pd.DataFrame
    ) -> None:
        self.group_sd, self.group_sd_se = float(self._sd.iloc[0]), float(self._sd_se.iloc[0])
        self.group_effects = pd.DataFrame({"mode": modes.iloc[:, 0], "sd": sds.iloc[:, 0]})

    @property
    def intraclass_correlation(self) -> float:
        error = self._ordinary._core.model.spec.link.distribution.var()
        return float(self.group_sd**2 / (self.group_sd**2 + error))

    def _effects_blocks(self) -> list[str | pd.DataFrame]:
        has_error = np.isfinite(self.group_sd_se) and self.converged
        error = f" (se {self.group_sd_se:.3f})" if has_error else ""
        return [f"Standard deviation of u over {self.n_groups} groups: {self.group_sd:.3f}{error}."]
