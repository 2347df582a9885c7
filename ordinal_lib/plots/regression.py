"""Plots for choosing, reading and checking a regression model."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..inputs.checks import check_choice
from ..inputs.formula import ModelFrame, model_frame
from ..inputs.response import is_number
from ..inputs.seeds import as_generator
from ..inputs.variables import from_polars, is_polars
from ..regression.fit.ordinal_fit import OrdinalFit, parts_of, require_order
from ..regression.fit.residuals import KINDS, residuals
from ..regression.likelihood.links import Array
from .style import axes_or_new, level_colours, plain

_MOST_CURVES = 20
_MOST_POINTS = 20_000
_MOST_TICKS = 60


def predicted_probabilities(
    fit: OrdinalFit,
    variable: str,
    at: Mapping[str, Any] | None = None,
    kind: str = "probability",
    ax: Axes | None = None,
) -> Axes:
    """Each level's predicted probability against one covariate, with 95% intervals.

    Parameters
    ----------
    fit : OrdinalFit
        With at most 20 levels.
    variable : str
        A covariate of the model.
    at : dict, optional
        Values of the other covariates. The default is the mean, or for a factor or a 0/1 variable
        the commonest level.
    kind : {"probability", "cumulative"}
        With ``"cumulative"`` the probabilities are stacked, so the edges are P(Y <= j).
    ax : Axes, optional

    Examples
    --------
    >>> fit = ol.cumulative("impairment ~ life_events + ses", ol.load("mental_impairment"))
    >>> ax = ol.plots.predicted_probabilities(fit, "life_events", at={"ses": "Low"})
    """
    check_choice("kind", kind, ("probability", "cumulative"))
    frame = _frame_with(fit, variable)
    if kind == "cumulative":
        require_order(fit)
    colours, column = _colours(fit.levels), frame.data[variable]
    discrete = frame.discrete_values(variable)
    grid = discrete or np.linspace(column.min(), column.max(), 101)
    x = np.arange(len(grid)) if discrete else np.asarray(grid)
    new = _profile(fit, variable, grid, at)
    ax, bottom = axes_or_new(ax), np.zeros(len(x))
    table = fit.predict_interval(new).to_numpy().reshape(len(x), len(colours), 4)
    for j, level in enumerate(fit.levels):
        chance, _, lower, upper = table[:, j].T
        style: dict[str, Any] = {"color": colours[j], "label": plain(level)}
        if kind == "cumulative" and discrete:
            ax.bar(x, chance, bottom=bottom, **style)
        elif kind == "cumulative":
            ax.fill_between(x, bottom, bottom + chance, linewidth=0, **style)
        elif discrete:
            nudge = 0.3 * (j / (len(colours) - 1) - 0.5)
            ax.errorbar(
                x + nudge, chance, np.abs([chance - lower, upper - chance]), fmt="o-", **style
            )
        else:
            ax.plot(x, chance, **style)
            ax.fill_between(x, lower, upper, color=colours[j], alpha=0.13, linewidth=0)
        bottom = bottom + chance
    if discrete:
        _label_ticks(ax, [plain(level) for level in discrete])
    label = "Probability" if kind == "probability" else "Cumulative probability"
    ax.set(xlabel=plain(variable), ylabel=label, ylim=(0, 1))
    _legend(ax, fit.response)
    return ax


def latent_variable(
    fit: OrdinalFit,
    variable: str,
    values: Sequence[Any] | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The latent variable's density at a few values of a covariate, cut at the thresholds.

    The coloured areas are the probabilities of the levels. ``fit`` is a cumulative model without
    nominal terms. ``values`` defaults to a factor's levels, or to a number's minimum, median and
    maximum, and ``at`` sets the other covariates as in ``predicted_probabilities``.

    Examples
    --------
    >>> fit = ol.cumulative("impairment ~ life_events", ol.load("mental_impairment"))
    >>> ax = ol.plots.latent_variable(fit, "life_events", values=[0, 9])
    """
    frame, model = _frame_with(fit, variable), parts_of(fit).core.model
    if model.spec.family != "cumulative" or model.design.nominal.size:
        raise ValueError("Only a cumulative model without nominal terms has one latent variable.")
    colours, link = _colours(fit.levels), model.spec.link
    if values is None:
        column = frame.data[variable]
        values = frame.discrete_values(variable) or sorted(set(column.quantile([0, 0.5, 1])))
    elif np.ndim(values) != 1 or not 0 < len(values) <= _MOST_CURVES or pd.isna(values).any():
        raise ValueError(f"values must be a list of 1 to {_MOST_CURVES} values of {variable!r}.")
    new = _profile(fit, variable, list(values), at)
    centres, scale_terms = fit.linear_predictor(new).to_numpy(), frame.columns(new)[2]
    scales = np.exp(fit.coef.to_numpy()[model.design.common.size :] @ scale_terms.values)
    tail = 0.04 if link.name == "cauchit" else 0.004
    reach = centres + scales * link.ppf(np.array([[tail], [1 - tail]]))
    cuts = fit.thresholds.to_numpy()
    edges = [min(reach.min(), cuts[0] - 0.5), *cuts, max(reach.max(), cuts[-1] + 0.5)]
    peak = link.pdf(link.ppf(np.linspace(0.01, 0.99, 99))).max() / scales.min()
    ax = axes_or_new(ax)
    for row, (centre, scale) in enumerate(zip(centres, scales, strict=True)):
        for level, colour, limits in zip(fit.levels, colours, pairwise(edges), strict=True):
            t = np.linspace(*limits, 100)
            height = 0.9 * link.pdf((t - centre) / scale) / scale / peak
            label = None if row else plain(level)
            ax.fill_between(t, row, row + height, color=colour, linewidth=0, label=label)
    ax.vlines(cuts, 0, len(centres), color="grey", linewidth=0.8, linestyle="--")
    ax.set_yticks(
        range(len(centres)), [plain(f"{v:.4g}" if isinstance(v, float) else v) for v in values]
    )
    ax.set(xlabel=f"Latent {plain(fit.response)}", ylabel=plain(variable))
    _legend(ax, fit.response)
    return ax


def empirical_logits(
    formula: str,
    data: pd.DataFrame,
    weights: str | None = None,
    family: str = "cumulative",
    ax: Axes | None = None,
) -> Axes:
    """Sample logits against one covariate. Parallel lines support common slopes.

    Each logit is log((upper + 1/2) / (lower + 1/2)), the odds of the higher side, so that a rising
    line means a positive coefficient.

    Parameters
    ----------
    formula : str
        A response with at most 20 levels and one covariate, as in ``"y ~ x"``. A number with more
        than 10 values is cut into five groups of about equal size.
    data : DataFrame
    weights : str, optional
        A column of frequencies.
    family : {"cumulative", "adjacent", "continuation"}
    ax : Axes, optional

    Examples
    --------
    >>> ax = ol.plots.empirical_logits("outcome ~ dose", ol.load("trauma_dose"))
    """
    check_choice("family", family, ("cumulative", "adjacent", "continuation"))
    frame = model_frame(formula, data, weights)[0]
    if len(frame.variables) != 1:
        raise ValueError("The formula must have one covariate, as in 'y ~ x'.")
    name, colours = frame.variables[0], _colours(frame.levels[1:])
    frequencies = np.ones(len(frame.codes)) if frame.weights is None else frame.weights
    x, ticks = _positions(frame.data[name])
    group = _groups(x, frequencies, 5, most_kept=len(ticks) or 10)
    counts = np.zeros((group.max() + 1, len(frame.levels)))
    np.add.at(counts, (group, frame.codes), frequencies)
    up_to = counts.cumsum(axis=1)[:, :-1]
    lower = up_to if family == "cumulative" else counts[:, :-1]
    upper = counts[:, 1:] if family == "adjacent" else counts.sum(axis=1, keepdims=True) - up_to
    centres = np.bincount(group, x * frequencies) / counts.sum(axis=1)
    ax = axes_or_new(ax)
    logits = np.log((upper + 0.5) / (lower + 0.5)).T
    for line, colour, (low, high) in zip(logits, colours, pairwise(frame.levels), strict=True):
        ax.plot(centres, line, "o-", color=colour, label=plain(f"{low} | {high}"))
    if ticks:
        _label_ticks(ax, ticks)
    ax.set(xlabel=plain(name), ylabel=f"Sample {family} logit")
    _legend(ax, frame.response)
    return ax


def surrogate_qq(fit: OrdinalFit, rng: Any = None, ax: Axes | None = None) -> Axes:
    """Surrogate residuals against the quantiles that they should have. A bend faults the link.

    A weighted row gives a draw for each of its subjects. Beyond 20,000 subjects, or with fractional
    weights, a random sample is shown.

    Examples
    --------
    >>> fit = ol.cumulative("impairment ~ life_events", ol.load("mental_impairment"))
    >>> ax = ol.plots.surrogate_qq(fit, rng=1)
    """
    draws = np.sort(_subject_residuals(fit, "surrogate", rng)[1])
    shares, spec = (np.arange(len(draws)) + 0.5) / len(draws), parts_of(fit).core.model.spec
    expected = shares - 0.5
    if spec.family == "cumulative":
        expected = spec.link.ppf(shares) - spec.link.centre
    ax = axes_or_new(ax)
    ax.plot(expected[[0, -1]], expected[[0, -1]], color="grey", linewidth=1)
    ax.plot(expected, draws, ".", markersize=3)
    ax.set(xlabel="Quantile expected under the model", ylabel="Surrogate residual")
    return ax


def residuals_against(
    fit: OrdinalFit,
    variable: str | pd.Series,
    kind: str = "surrogate",
    rng: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Residuals against a covariate, with their means and 95% intervals in up to ten groups.

    A trend in the means shows a missing term, and a change in the spread of surrogate residuals a
    scale effect. ``variable`` names a covariate of the model, or is any Series indexed like the
    data. Weights are handled as in ``surrogate_qq``.

    Examples
    --------
    >>> data = ol.load("mental_impairment")
    >>> fit = ol.cumulative("impairment ~ ses", data)
    >>> ax = ol.plots.residuals_against(fit, data["life_events"], rng=1)
    """
    rows, values = _subject_residuals(fit, kind, rng)
    variable = from_polars(variable) if is_polars(variable) else variable
    if isinstance(variable, pd.Series):
        index = parts_of(fit).frame.index
        aligned = variable.index.equals(index) or not variable.index.is_unique
        column = variable if aligned else variable.reindex(index)
        if len(column) != len(index) or column.isna().any():
            raise ValueError("The Series needs one value for each row fitted, with the same index.")
    elif np.ndim(variable):
        raise ValueError("variable must name a covariate, or be a Series indexed like the data.")
    else:
        column = _frame_with(fit, variable).data[variable]
    x, ticks = _positions(column)
    x = x[rows]
    group = _groups(x, np.ones(len(x)), min(10, len(x) // 10 + 1), most_kept=len(ticks) or 10)
    summary = pd.DataFrame({"x": x, "r": values}).groupby(group).agg(["mean", "sem"])
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(x)) if ticks else 0
    ax = axes_or_new(ax)
    ax.plot(x + jitter, values, ".", markersize=3, alpha=0.35)
    ax.axhline(0, color="grey", linewidth=1)
    margin = 1.96 * summary["r", "sem"]
    ax.errorbar(
        summary["x", "mean"], summary["r", "mean"], margin, fmt="o-", color="C1", markersize=4
    )
    if ticks:
        _label_ticks(ax, ticks)
    ax.set(xlabel=plain(column.name), ylabel=f"{kind.capitalize()} residual")
    return ax


def _check_fit(fit: OrdinalFit) -> None:
    if not isinstance(fit, OrdinalFit):
        raise ValueError(f"Give a fit from ol.cumulative or its kin, not {type(fit).__name__}.")


def _frame_with(fit: OrdinalFit, name: str) -> ModelFrame:
    """The rows fitted, once the fit is known to have this covariate."""
    _check_fit(fit)
    frame = parts_of(fit).frame
    frame.settings(name, None)
    return frame


def _colours(levels: list[Any]) -> Array:
    if len(levels) > _MOST_CURVES:
        raise ValueError(f"This plot shows at most {_MOST_CURVES} levels. Group the response.")
    return level_colours(len(levels))


def _legend(ax: Axes, title: str) -> None:
    handles, labels = ax.get_legend_handles_labels()
    ax.legend(
        handles, [_wrapped(label, 24) for label in labels], title=_wrapped(plain(title), 24),
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False,
    )  # fmt: skip


def _wrapped(label: str, width: int) -> str:
    return textwrap.fill(label, width, break_long_words=False, drop_whitespace=len(label) > width)


def _label_ticks(ax: Axes, labels: list[str]) -> None:
    """Label positions 0, 1, ..., wrapping long labels, or turning those with long words."""
    # A character is about 0.09 inches wide, and a legend may take a third of the width.
    room = max(int(0.65 * ax.bbox.width / ax.figure.dpi / 0.09 / len(labels)), 1)
    upright = max(len(word) for label in labels for word in [*label.split(), ""]) <= room
    width = room if upright else 30 if len(labels) <= 8 else 100
    ax.set_xticks(
        range(len(labels)),
        [_wrapped(label, width) for label in labels],
        rotation=0 if upright else 90,
    )


def _profile(
    fit: OrdinalFit, variable: str, grid: Any, at: Mapping[str, Any] | None
) -> pd.DataFrame:
    """Rows in which one covariate varies and the others are typical."""
    frame, weights = parts_of(fit).frame, parts_of(fit).core.weights
    settings = frame.settings(variable, at)
    for name in set(frame.variables) - set(settings):
        column = frame.data[name]
        if levels := frame.discrete_values(name):
            totals = np.bincount(pd.Index(levels).get_indexer(column), weights)
            settings[name] = levels[totals.argmax()]
        else:
            settings[name] = np.average(column, weights=weights)
    return pd.DataFrame({**settings, variable: grid})


def _positions(column: pd.Series) -> tuple[Array, list[str]]:
    """Horizontal positions, and tick labels if the column is not a number."""
    if is_number(column) and column.dtype.kind != "b":
        x = column.to_numpy(dtype=float)
        if np.isinf(x).any():
            raise ValueError(f"{column.name!r} has infinite values, which cannot be drawn.")
        return x, []
    factor = pd.Categorical(column).remove_unused_categories()
    if len(factor.categories) > _MOST_TICKS:
        raise ValueError(
            f"{column.name!r} has {len(factor.categories)} labels, and an axis holds "
            f"{_MOST_TICKS}. Group them, or convert them to numbers."
        )
    return factor.codes.astype(float), [plain(level) for level in factor.categories]


def _groups(x: Array, weights: Array, count: int, most_kept: int) -> Array:
    """Codes 0, 1, ... for the values of x, or for `count` quantile groups if there are many."""
    if len(np.unique(x)) > most_kept:
        shares = np.arange(1, count) / count
        x = np.searchsorted(np.quantile(x, shares, weights=weights, method="inverted_cdf"), x)
    return np.unique(x, return_inverse=True)[1]


def _subject_residuals(fit: OrdinalFit, kind: str, rng: Any) -> tuple[Array, Array]:
    """The row of each subject shown, and that subject's residual."""
    _check_fit(fit)
    check_choice("kind", kind, KINDS)
    require_order(fit)
    core, rng = parts_of(fit).core, as_generator(rng)
    if core.weights.sum() <= _MOST_POINTS and (core.weights % 1 == 0).all():
        rows = np.arange(len(core.codes)).repeat(core.weights.astype(int))
    else:
        size = int(min(max(fit.nobs, len(core.codes)), _MOST_POINTS))
        rows = rng.choice(len(core.codes), size, p=core.weights / core.weights.sum())
    model = core.model.on(core.model.design.of_subjects(rows))
    return rows, residuals(replace(core, model=model, codes=core.codes[rows]), kind, rng)
