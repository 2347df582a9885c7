"""The five fitting functions."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..inputs.checks import check_choice, warn
from ..inputs.design import Columns, make_design
from ..inputs.formula import ModelFrame, model_frame
from ..inputs.response import fixed_scores
from .fit.ordinal_fit import OrdinalFit
from .fit.robust import check_groups
from .fit.summary import scores_out_of_order
from .likelihood.links import Array, as_link
from .likelihood.parameters import Specification
from .likelihood.stereotype_search import estimate_any, with_scores

Fit = TypeVar("Fit", bound=OrdinalFit)


def cumulative(
    formula: str,
    data: pd.DataFrame,
    link: Any = "logit",
    weights: str | None = None,
    nominal: str | None = None,
    scale: str | None = None,
    *,
    thresholds: str = "free",
    nominal_slopes: str = "free",
    information: str = "observed",
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    r"""Fit a cumulative link model; with the logit link, the proportional odds model.

    .. math:: P(Y \le j) = F(\alpha_j - x'\beta)

    A positive coefficient moves the response up.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + g"``, in the syntax of formulaic. It may call your own functions.
        A column name with spaces goes in backticks. The thresholds replace the intercept.
        To predict, centre with ``center(x)`` rather than ``I(x - x.mean())``.
    data : DataFrame
        The response must be an ordered categorical, a number or a boolean. Rows with a missing
        value in any variable used are dropped and counted.
    link : {"logit", "probit", "cloglog", "loglog", "cauchit"} or scipy.stats distribution
        The distribution :math:`F` of the latent error, such as ``scipy.stats.t(5)``.
    weights : str, optional
        A column of frequencies, which may be fractional. A weight of 3 means three subjects.
    nominal : str, optional
        Terms such as ``"~ x"`` that get a slope for each threshold, in place of a common one.
    scale : str, optional
        Terms :math:`s` that divide the predictor by :math:`\exp(s'\zeta)`.
    thresholds : {"free", "equidistant"}
        Whether the thresholds are held equally spaced. If so, nominal slopes are linear too.
    nominal_slopes : {"free", "linear"}
        Whether the slopes of a nominal term must change by equal steps between thresholds.
    information : {"observed", "expected"}
        The source of the standard errors. R's ordinal uses the first, SAS and VGAM the second.
    groups : str, optional
        A column that labels clusters of dependent rows. The standard errors become
        cluster-robust, with no small-sample correction, and the estimates stay the same. With
        ``sampling_weights`` or ``strata``, the groups are the survey's primary sampling units.
    offset : str, optional
        A column added to :math:`x'\beta` with its coefficient fixed at 1.
    sampling_weights, strata : str, optional
        Columns of a survey design. A sampling weight says how many people a respondent stands
        for, and only the weights' ratios matter. The errors are design-based, for units drawn
        with replacement, as from ``svyolr`` in R's survey package. Wald statistics are referred
        to t on units - strata - slopes degrees of freedom. Likelihood-ratio tests, profile
        intervals, AIC and BIC are refused. To study part of a population, set the others'
        weights to 0 and keep their rows, so that the design stays whole.
    cov_type : {"sandwich", "jackknife"}
        For groups or a survey design. The jackknife refits without each group in turn and uses
        the t distribution, which keeps tests honest when the groups are few.

    Returns
    -------
    OrdinalFit

    Warns
    -----
    OrdinalWarning
        If a level never occurs, an estimate is infinite, or cumulative curves would cross;
        if the response or the weights show signs of a mistake; or if the groups are few.

    See Also
    --------
    adjacent, continuation, stereotype, multinomial : The other families.

    Notes
    -----
    The limits are 1,000 covariate columns and 3,000 levels; with ``scale``, ``offset`` or
    equidistant thresholds 100 levels, and with ``nominal`` 30. In those cases, and in the other
    families, levels times columns must stay below 3,000.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> ol.cumulative("y ~ x", data).params.round(2).to_dict()
    {'1|2': 4.32, '2|3': 8.16, 'x': 1.25}
    """
    check_choice("thresholds", thresholds, ("free", "equidistant"))
    check_choice("nominal_slopes", nominal_slopes, ("free", "linear"))
    # Only slopes that change by equal steps keep the thresholds equidistant for everyone.
    equidistant = thresholds == "equidistant"
    linear_slopes = equidistant or nominal_slopes == "linear"
    spec = Specification("cumulative", as_link(link), equidistant, linear_slopes)
    frame, columns = model_frame(
        formula, data, weights, nominal, scale, groups, offset, sampling_weights, strata
    )
    return with_warnings(_fit(spec, frame, columns, information, cov_type))


def adjacent(
    formula: str,
    data: pd.DataFrame,
    *,
    weights: str | None = None,
    nominal: str | None = None,
    information: str = "observed",
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    r"""Fit an adjacent-category logit model, whose slopes are local log odds ratios.

    .. math:: \log \frac{P(Y = j)}{P(Y = j + 1)} = \alpha_j - x'\beta

    The arguments are those of ``cumulative``. The response may have 100 levels, or 30 with
    ``nominal``, which gives its terms a slope for each pair of levels.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> print(f"{ol.adjacent('y ~ x', data).coef['x']:.2f}")
    1.17
    """
    frame, columns = model_frame(
        formula, data, weights, nominal, None, groups, offset, sampling_weights, strata
    )
    return with_warnings(_fit(Specification("adjacent"), frame, columns, information, cov_type))


def continuation(
    formula: str,
    data: pd.DataFrame,
    link: Any = "logit",
    weights: str | None = None,
    nominal: str | None = None,
    *,
    information: str = "observed",
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    r"""Fit a continuation-ratio model, for levels that are reached one after another.

    .. math:: P(Y = j \mid Y \ge j) = F(\alpha_j - x'\beta)

    The arguments are those of ``cumulative``. The response may have 100 levels, or 30 with
    ``nominal``, which gives its terms a slope for each stage. Reversing the levels gives a
    different model.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> print(f"{ol.continuation('y ~ x', data).coef['x']:.2f}")
    1.22
    """
    spec = Specification("continuation", as_link(link))
    frame, columns = model_frame(
        formula, data, weights, nominal, None, groups, offset, sampling_weights, strata
    )
    return with_warnings(_fit(spec, frame, columns, information, cov_type))


def stereotype(
    formula: str,
    data: pd.DataFrame,
    *,
    weights: str | None = None,
    scores: Any = "free",
    information: str = "observed",
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    r"""Fit the stereotype model, which estimates the spacing of the levels.

    .. math:: \log \frac{P(Y = j)}{P(Y = 1)} = \alpha_j + \phi_j x'\beta,
        \qquad \phi_1 = 0, \quad \phi_J = 1

    Parameters
    ----------
    scores : {"free", "ordered"} or sequence
        Estimate the :math:`\phi_j` freely, estimate them in rising order, or fix them at these
        values, one for each level, rescaled to run from 0 to 1. The other arguments are those
        of ``cumulative``.

    Warns
    -----
    OrdinalWarning
        If the scores come out of order, or if the covariates' effect is too weak to identify
        them, that is, not significant at 5% by the likelihood ratio.

    Notes
    -----
    The likelihood is not concave, so the fit is the best of 12 to 18 fixed starts. Ordered scores
    may tie, and the standard errors then treat the ties as known. At most 30 levels.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> ol.stereotype("y ~ x", data).scores.round(2).tolist()
    [0.0, 0.5, 1.0]
    """
    frame, columns = model_frame(
        formula, data, weights, None, None, groups, offset, sampling_weights, strata
    )
    if isinstance(scores, str):
        check_choice("scores", scores, ("free", "ordered"))
        spec = Specification("stereotype", ordered=scores == "ordered")
    else:
        spec = with_scores(fixed_scores(scores, frame.levels)[1:])
    return with_warnings(_fit(spec, frame, columns, information, cov_type))


def multinomial(
    formula: str,
    data: pd.DataFrame,
    *,
    weights: str | None = None,
    information: str = "observed",
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    r"""Fit the baseline-category logit model, which ignores the order of the levels.

    .. math:: \log \frac{P(Y = j)}{P(Y = 1)} = \alpha_j + x'\beta_j

    The arguments are those of ``cumulative``. At most 30 levels. The response may also be text or
    an unordered categorical; its first level is the baseline, and residuals are then refused.
    An offset is added to every logit.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> ol.multinomial("y ~ x", data).coef.round(2).to_dict()
    {'x [2 vs 1]': 1.17, 'x [3 vs 1]': 2.34}
    """
    design = groups, offset, sampling_weights, strata
    frame, columns = model_frame(formula, data, weights, None, None, *design, multinomial=True)
    return with_warnings(_fit(Specification("multinomial"), frame, columns, information, cov_type))


def fit_arrays(y: Array, x: Array, family: str = "cumulative", link: Any = "logit") -> OrdinalFit:
    """Fit numeric arrays with no formula and no warnings, for simulations. x is (n,) or (n, p)."""
    levels, codes = np.unique(y, return_inverse=True)
    if len(levels) < 2:
        raise ValueError("The response takes one value; a model needs at least two levels.")
    values = np.asarray(x, dtype=float).reshape(len(y), -1).T
    frame = ModelFrame("y", levels.tolist(), codes, None, None, pd.RangeIndex(len(y)), 0)
    none = Columns([], values[:0])
    named = Columns([f"x{i + 1}" for i in range(len(values))], values)
    columns = [none, named, none] if family == "multinomial" else [named, none, none]
    return _fit(Specification(family, as_link(link)), frame, columns, "observed")


def _fit(
    spec: Specification,
    frame: ModelFrame,
    columns: list[Columns],
    information: str,
    cov_type: str = "sandwich",
) -> OrdinalFit:
    check_choice("information", information, ("observed", "expected"))
    check_choice("cov_type", cov_type, ("sandwich", "jackknife"))
    if cov_type == "jackknife" and (frame.groups is None or frame.groups.max() < 1):
        raise ValueError("The jackknife leaves out one group at a time. Pass groups, at least two.")
    design = make_design(columns[0], columns[1], columns[2], frame.weights, *columns[3:])
    core = estimate_any(spec, design, frame.codes, len(frame.levels), frame.weights)
    return OrdinalFit(core, frame, information, cov_type)


def with_warnings(fit: Fit) -> Fit:
    """The fit, once whatever needs the analyst's attention has been said."""
    if message := fit._trouble or scores_out_of_order(fit._core, fit.levels):
        warn(message)
    if fit._cov_type == "jackknife":
        fit.cov_params()  # if the refits fail, say so now
    elif fit._frame.groups is not None:
        check_groups(fit._core, fit._frame, fit._frame.groups)
    if fit._core.model.design.scale.size and not fit.thresholds.abs().max() < 1e100:
        warn("The estimates refer to scale covariates of 0, far from the data. Centre those.")
    return fit
