"""Maximum likelihood for the margins of repeated responses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..inputs.checks import check_choice
from ..inputs.design import Array, make_design
from ..inputs.formula import as_frame, column_of, model_frame
from ..inputs.response import has_order, is_number, response_codes
from ..inputs.weights import doubt_weights
from ..tables.models.constraint_solver import Functions, check_constrained_size, fit_constrained
from .by_pattern import PatternFit, patterns

_RESPONSE, _SUBJECT = "the response", "the subject"
_LOGITS = {"cumulative": "logit P(Y <= j)", "adjacent": "log P(Y = j) / P(Y = j + 1)"}


def marginal(
    data: pd.DataFrame,
    responses: Sequence[str],
    formula: str = "~ occasion",
    weights: str | None = None,
    *,
    family: str = "cumulative",
) -> MarginalFit:
    r"""Fit a model for the margins of repeated responses, by maximum likelihood.

    .. math:: \operatorname{logit} P(Y_t \le j) = \alpha_j - x_t'\beta

    A positive coefficient moves the response up. The effects are population-averaged, and
    nothing is assumed about how one subject's responses depend on each other.

    Parameters
    ----------
    data : DataFrame
        One row for each subject. A row with a missing value is dropped whole, and counted.
    responses : list of str
        Two or more columns on the same ordered scale. Their names are the levels of the factor
        ``occasion``, and the first is its baseline.
    formula : str
        Terms in ``occasion`` and the other columns, such as ``"~ occasion * treatment"``.
    weights : str, optional
        A column of frequencies. A weight of 3 means three subjects.
    family : {"cumulative", "adjacent"}
        Which logits of each margin are modelled.

    Returns
    -------
    MarginalFit

    See Also
    --------
    gee : For continuous covariates, many occasions or missed occasions.
    mixed : For subject-specific effects.

    Notes
    -----
    Each pattern of covariates has its own joint table of :math:`J^T` cells, so covariates should
    take few values. The limits are 100,000 cells in all, 600 marginal logits, and five million
    for their product. The deviance tests the model for the margins.

    Examples
    --------
    With two levels the coefficient is the log odds ratio of the margins, 60:40 against 40:60:

    >>> data = pd.DataFrame({"before": [0, 0, 1, 1], "after": [0, 1, 0, 1], "n": [35, 25, 5, 35]})
    >>> fit = ol.marginal(data, ["before", "after"], weights="n")
    >>> np.exp(fit.coef).round(2).to_dict()
    {'occasion[T.after]': 2.25}
    """
    check_choice("family", family, _LOGITS)
    if isinstance(data, str):
        raise ValueError("Give the data first, then the responses' columns, then the formula.")
    data = as_frame(data)
    long, n_dropped = _stacked(data, responses, formula)
    responses = list(responses)
    frame, columns = model_frame(
        f"`{_RESPONSE}` ~ {formula.strip(' ~')}", long, weights, groups=_SUBJECT, stacked=responses
    )
    make_design(columns[0], weights=frame.weights)  # names any constant or collinear term
    times, n_levels = len(responses), len(frame.levels)
    covariates = frame.data[[name for name in frame.variables if name != "occasion"]]
    frequencies = None if frame.weights is None else frame.weights[::times]
    used = [*responses, *covariates, *filter(None, [weights])]
    doubt_weights(data, responses[0], used, weights, frequencies)
    pattern, first, labels = patterns(covariates[::times])
    n_margins, shape = len(first) * times, (n_levels,) * times
    check_constrained_size(len(first) * n_levels**times, n_margins * (n_levels - 1))

    counts = np.zeros((len(first), *shape))
    answers = frame.codes.reshape(-1, times).T
    np.add.at(counts, (pattern, *answers), 1 if frequencies is None else frequencies)
    at_level = np.indices(shape).reshape(times, 1, -1) == np.arange(n_levels)[:, None]
    totals = sparse.kron(sparse.eye(len(first)), at_level.reshape(times * n_levels, -1), "csr")

    def logits(margins: Array) -> Array:
        low = high = margins.reshape(-1, n_levels)
        if family == "cumulative":
            low, high = low.cumsum(axis=1), high[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.log(low[:, :-1] / high[:, 1:]).reshape(*margins.shape[:-1], -1)

    rows = (first[:, None] * times + np.arange(times)).ravel()
    x = columns[0].values.T[rows]
    cuts = [f"{low}|{high}" for low, high in pairwise(frame.levels)]
    design = np.hstack([np.tile(np.eye(len(cuts)), (n_margins, 1)), -x.repeat(len(cuts), axis=0)])
    samples = np.arange(len(first)).repeat(n_levels**times)
    cells = fit_constrained(counts.ravel(), samples, Functions(logits, totals), design)

    heading = (
        f"marginal {family} logit model for {', '.join(responses)}",
        f"{_LOGITS[family]} = alpha_j - x'beta; a positive slope moves Y up",
    )
    joint = pd.MultiIndex.from_product([frame.levels] * times, names=list(responses))
    table = pd.DataFrame(counts.reshape(len(first), -1), labels, joint)
    named = pd.DataFrame(design, columns=cuts + columns[0].names)
    fit = MarginalFit(heading, named, table, cells, n_dropped + frame.n_dropped // times)
    fit.thresholds, fit.coef = fit.params.iloc[: len(cuts)], fit.params.iloc[len(cuts) :]
    margins = (totals @ cells.fitted).reshape(n_margins, n_levels)
    index = frame.data.iloc[rows].set_index([*covariates, "occasion"]).index
    fit.margins = pd.DataFrame(margins / margins.sum(axis=1, keepdims=True), index, frame.levels)
    return fit


class MarginalFit(PatternFit):
    """The result of ``marginal``: a ``ConstrainedFit`` with these attributes too.

    Attributes
    ----------
    thresholds, coef : pandas.Series
        The two parts of ``params``.
    margins : pandas.DataFrame
        The fitted probability of each level, by pattern of covariates and occasion.
    fittedvalues : pandas.DataFrame
        The fitted joint counts: a row for each pattern, a column for each sequence of responses.
    n_dropped : int
    """

    thresholds: pd.Series
    margins: pd.DataFrame


def _stacked(data: pd.DataFrame, responses: Any, formula: Any) -> tuple[pd.DataFrame, int]:
    """A row for each subject and occasion, and how many subjects lacked a response."""
    names = list(responses) if pd.api.types.is_list_like(responses, allow_sets=False) else []
    answers = [column_of(data, name, "responses") for name in names]
    if len(names) < 2 or len(set(names)) < len(names):
        raise ValueError("responses must list two or more different columns, one for an occasion.")
    if not isinstance(formula, str) or not formula.strip().startswith("~"):
        raise ValueError("The formula has no response here: write it as '~ occasion + x'.")
    if "occasion" in data.columns:
        raise ValueError("The data have a column 'occasion', a name that is needed. Rename it.")
    for answer in answers:
        if not has_order(answer):
            response_codes(answer.dropna())  # explains how to declare the order
        if answer.dtype != answers[0].dtype and not (is_number(answer) and is_number(answers[0])):
            raise ValueError(
                f"{names[0]!r} and {answer.name!r} have different levels. Give every response "
                "the same ordered categories."
            )
        if re.search(rf"(?<![\w.'\"]){re.escape(str(answer.name))}(?![\w(])", formula):
            raise ValueError(f"The response {answer.name!r} is also among the terms. Remove it.")
    complete = np.flatnonzero(data[names].notna().all(axis=1))
    subject, time = complete.repeat(len(names)), np.tile(np.arange(len(names)), len(complete))
    new = {
        _RESPONSE: pd.concat(answers).array[time * len(data) + subject],
        _SUBJECT: subject,
        "occasion": pd.Categorical.from_codes(time, names),
    }
    return data.drop(columns=names).iloc[subject].assign(**new), len(data) - len(complete)
