"""The cumulative model with a random intercept for each group of rows."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from ...inputs.checks import check_choice, warn
from ...inputs.design import make_design
from ...inputs.formula import model_frame
from ...results import HypothesisTest
from ..fit.diagnosis import why_not_nested
from ..fit.inference import LikelihoodFit
from ..fit.ordinal_fit import OrdinalFit
from ..likelihood.links import LINKS, Array
from ..likelihood.maximum import MAX_LEVELS, estimate, make_model
from ..likelihood.parameters import Specification, directional
from .quadrature import GroupedLikelihood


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
        If :math:`\sigma` is estimated as 0, or an estimate is infinite or does not settle.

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
    check_choice("link", link, [name for name, each in LINKS.items() if each.log_concave])
    if groups is None:
        raise ValueError("groups must be the name of the column that labels the groups.")
    frame, columns = model_frame(formula, data, weights, groups=groups)
    if len(frame.levels) > MAX_LEVELS:
        raise ValueError(
            f"The response has {len(frame.levels)} levels, and this model allows {MAX_LEVELS}. "
            "Round or group the response."
        )
    distinct = pd.Series(frame.codes).groupby(frame.groups).nunique()
    if len(distinct) < 2:
        raise ValueError(f"{groups!r} has only one group, which cannot vary. Use ol.cumulative.")
    if distinct.max() < 2:
        raise ValueError(
            f"No group in {groups!r} has two different responses, so the groups' standard "
            "deviation has no finite estimate. Check the column, or use ol.cumulative."
        )
    design = make_design(columns[0], weights=frame.weights)
    model = make_model(Specification(link=LINKS[link]), len(frame.levels), design)
    fit = RandomInterceptFit(OrdinalFit(estimate(model, frame.codes, frame.weights), frame), groups)
    if fit._note:
        warn(fit._note)
    return fit


class RandomInterceptFit(LikelihoodFit):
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

    def __init__(self, ordinary: OrdinalFit, groups: str) -> None:
        core, frame = ordinary._core, ordinary._frame
        assert frame.groups is not None
        self._ordinary, self._link = ordinary, core.model.spec.link
        likelihood = GroupedLikelihood(
            self._link, core.codes, core.model.design.matrix[1:].T, frame.groups, core.weights
        )
        # The ordinary fit is the answer if it has no maximum, or if a variance does not help.
        theta, llf, converged = np.r_[core.theta, 0], core.llf, core.converged
        covariance = linalg.block_diag(core.inverse_information, np.nan)
        self._note = ordinary._trouble
        if converged:
            solution, converged = likelihood.maximise(np.r_[1.2 * core.theta, 1])
            if solution.llf[0] - llf > 1e-10 * abs(llf):
                theta, llf = solution.theta[0], float(solution.llf[0])
                theta[-1] = abs(theta[-1])
                covariance = np.linalg.pinv(solution.information[0], hermitian=True)
                if not converged:
                    self._note = (
                        "The estimates did not settle. Groups and covariates together predict the "
                        "responses so well that an estimate is infinite (separation), or the "
                        "groups' standard deviation is too large to compute accurately. "
                        "Simplify the model, or use ol.cumulative with groups."
                    )
            else:
                converged = True
                self._note = (
                    "The groups' standard deviation is estimated as 0: they differ no more than "
                    "chance would make them. The estimates are those of the ordinary fit."
                )
        super().__init__(frame, llf, len(theta), converged)

        reported, self._theta = core.model.layout.reported, theta[:-1]
        slopes = directional(reported, self._theta, np.eye(len(self._theta)))
        self._cov = slopes.T @ covariance[:-1, :-1] @ slopes
        self.params = pd.Series(reported(self._theta), ordinary.params.index)
        self.thresholds = self.params.iloc[: likelihood.cuts]
        self.coef = self.params.iloc[likelihood.cuts :]
        self.group_sd = float(theta[-1]) if core.converged else np.nan
        self.group_sd_se = float(np.sqrt(np.abs(covariance[-1, -1])))
        mode, sd = theta[-1] * np.array(likelihood.modes(theta))
        labels = pd.Index(frame.data[groups].unique(), name=groups)
        self.group_effects = pd.DataFrame({"mode": mode, "sd": sd}, labels)
        self.n_groups = len(labels)

    @property
    def intraclass_correlation(self) -> float:
        return float(self.group_sd**2 / (self.group_sd**2 + self._link.distribution.var()))

    def predict(
        self, new: Any = None, kind: str = "probability", intercept: float | None = None
    ) -> pd.DataFrame:
        """Each row's probability of each level, or with ``kind="cumulative"`` of it or a lower one.

        ``new`` is a DataFrame or a dict of covariate values; the default is the rows fitted.
        Probabilities are averaged over the population of groups, unless ``intercept`` gives
        one value of u: 0 is the median group.
        """
        check_choice("kind", kind, ("probability", "cumulative"))
        if intercept is None:
            sd = np.nan_to_num(self.group_sd)
            z = np.linspace(-8, 8, 1 + 64 * int(sd + 1))
            shifts, shares = sd * z, special.softmax(-(z**2) / 2)
        elif isinstance(intercept, Real) and np.isfinite(intercept):
            shifts, shares = np.array([intercept]), np.ones(1)
        else:
            raise ValueError(f"intercept is {intercept!r}; give one finite number, or None.")
        model, index, usable = self._ordinary._subjects(new)
        is_threshold = np.arange(len(self._theta)) < len(self.thresholds)
        values: Array = np.zeros((len(index), len(self.levels)))
        for shift, share in zip(shifts, shares, strict=True):
            values += share * model.probabilities(self._theta - shift * is_threshold)
        if kind == "cumulative":
            values = np.minimum(values.cumsum(axis=1), 1)
        values[~usable] = np.nan
        return pd.DataFrame(values, index, self._ordinary._level_index)

    def _check_nested(self, smaller: Any) -> None:
        plain = getattr(smaller, "_ordinary", smaller)
        if plain is smaller:
            plain._require_independence("A likelihood-ratio test")
        elif np.any(smaller._frame.groups != self._frame.groups):
            raise ValueError("The fits have different groups. Compare them by their aic.")
        if not (smaller.converged and self.converged):
            raise ValueError("The test needs both likelihoods' maxima, and a fit did not converge.")
        if reason := why_not_nested(plain._core, self._ordinary._core):
            raise ValueError(f"The models are not nested: {reason}. Compare them by their aic.")

    def _lr_test(self, smaller: Any) -> HypothesisTest:
        test = super()._lr_test(smaller)
        if isinstance(smaller, RandomInterceptFit):
            return test
        # A true sd of 0 is estimated as 0 half the time, and then it adds nothing to the statistic.
        without = (
            special.chdtrc(test.df - 1, test.statistic) if test.df > 1 else test.statistic == 0
        )
        name = f"{test.name}, allowing for a standard deviation that cannot be negative"
        return replace(test, name=name, pvalue=float(test.pvalue + without) / 2)

    def _blocks(self) -> list[str | pd.DataFrame]:
        table = self._table().astype(object)
        table.iloc[: len(self.thresholds), 2:] = ""
        if not self.converged:
            table.iloc[:, 1:] = ""
        link, name = self._link.name, self.group_effects.index.name
        error = f" (se {self.group_sd_se:.3f})" if self.converged and self.group_sd > 0 else ""
        return [
            f"Cumulative {link} model for {self.response}, with a random intercept for {name}",
            f"{link} P(Y <= j | u) = alpha_j - x'beta - u; a positive slope moves Y up",
            self._sample_line(),
            table,
            f"Standard deviation of u over {self.n_groups} groups: {self.group_sd:.3f}{error}.",
            *filter(None, [self._note]),
        ]
