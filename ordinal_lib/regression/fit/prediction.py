"""Predicted probabilities and average marginal effects, with delta-method errors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.checks import warn
from ...inputs.formula import ModelFrame
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import MAX_LEVELS, Estimation


def _check_levels(model: Model, what: str) -> None:
    if model.n_levels > MAX_LEVELS:
        raise ValueError(
            f"{what} are given for at most {MAX_LEVELS} levels, and the response has "
            f"{model.n_levels}. Group the response, or use predict."
        )


def _standard_errors(gradients: Array, cov: Array) -> Array:
    return np.sqrt(np.abs((gradients @ cov * gradients).sum(axis=1)))


def probability_intervals(model: Model, theta: Array, cov: Array, z: float) -> Array:
    """Probabilities, standard errors and limits, (4, n, J): Wald limits for each logit."""
    _check_levels(model, "Intervals")
    values = np.empty((4, model.design.matrix.shape[1], model.n_levels))
    for part in model.parts(2 * len(theta)):
        values[:, part] = _intervals(model.on(model.design.of_subjects(part)), theta, cov, z)
    return values


@np.errstate(all="ignore")
def _intervals(model: Model, theta: Array, cov: Array, z: float) -> list[Array]:
    chance = model.probabilities(theta)
    rest = chance @ (1 - np.eye(model.n_levels))  # 1 - chance, accurate when that is tiny
    se = np.zeros_like(chance)
    for level in range(model.n_levels):
        # The score of an observation at this level is the gradient of log P(Y = level).
        gradient = chance[:, level, None] * model.scores(theta, np.full(len(chance), level))
        se[:, level] = _standard_errors(gradient, cov)
    logit = np.log(chance) - np.log(rest)
    se[np.isinf(logit)] = 0
    margin = np.where(np.isfinite(logit), z * se / chance / rest, 0)
    return [chance, se, special.expit(logit - margin), special.expit(logit + margin)]


def average_effects(core: Estimation, frame: ModelFrame, cov: Array) -> pd.DataFrame:
    """For each variable and level, the mean change in the level's probability."""
    _check_levels(core.model, "Marginal effects")
    if not frame.covariates:
        raise ValueError("The model has no covariates, and so no marginal effects.")
    tables = {}
    for label, name, low, high, run in _comparisons(frame, core.weights):
        models = [
            core.model.on(core.model.design.of_new(frame.columns(frame.data.assign(**{name: x}))))
            for x in (low, high)
        ]
        if np.ndim(run) and _jumps(core, frame, name):
            warn(
                f"The model jumps as {name!r} changes, so there is no slope to average and its "
                "effects are NaN. Put the step into the data as a column of its own."
            )
            run = np.nan
        elif np.ndim(run) and _has_no_finite_slope(core, frame, name, low, high):
            warn(
                f"The model is infinitely steep at some values of {name!r}, as a square root is at "
                "0, so its effects are NaN. Compare two values of it with predict instead."
            )
            run = np.nan
        shares = core.weights / core.weights.sum() / run
        (before, d_before), (after, d_after) = (_means(m, core.theta, shares) for m in models)
        se = _standard_errors(d_after - d_before, cov)
        tables[label] = pd.DataFrame({"estimate": after - before, "se": se}, frame.levels)
    return pd.concat(tables, names=["term", frame.response])


def _comparisons(frame: ModelFrame, weights: Array) -> Iterator[tuple[str, str, Any, Any, Any]]:
    """Each label and variable, two settings of the variable, and the distance between them."""
    for name in frame.covariates:
        if levels := frame.compared_values(name):
            for level in levels[1:]:
                yield f"{name}: {level} vs {levels[0]}", name, levels[0], level, 1.0
        else:
            x = frame.data[name].to_numpy(dtype=float)
            sd = np.sqrt(np.cov(x, aweights=weights, bias=True))
            h = np.maximum(
                1e-6 * np.minimum(sd, np.where(x == 0, sd, 1e3 * abs(x))), 1e-15 * abs(x)
            )
            low, high = np.maximum(x - h, x.min()), np.minimum(x + h, x.max())  # splines end there
            yield name, name, low, high, high - low


@np.errstate(all="ignore")
def _has_no_finite_slope(
    core: Estimation, frame: ModelFrame, name: str, low: Array, high: Array
) -> bool:
    """Whether some subject's slope keeps growing as the step that measures it shrinks."""
    if not any(terms.transforms(name) for terms in frame.terms):
        return False
    x, slopes = frame.data[name].to_numpy(dtype=float), []
    for shrink in (1, 0.01):
        ends = [x + (end - x) * shrink for end in (low, high)]
        u, v = (
            core.model.design.of_new(frame.columns(frame.data.assign(**{name: end})))
            for end in ends
        )
        slopes.append(np.abs(v.matrix - u.matrix).max(axis=0) / (ends[1] - ends[0]) * x.std())
    return bool(((slopes[1] > 1.5 * slopes[0]) & (slopes[0] > 1)).any())


def _jumps(core: Estimation, frame: ModelFrame, name: str) -> bool:
    """Close in on the steepest parts of a variable's range, and see if the change dies away."""
    if not any(terms.transforms(name) for terms in frame.terms):
        return False
    design, x = core.model.design, frame.data[name].to_numpy(dtype=float)
    subjects = np.unique([design.matrix.argmin(axis=1), design.matrix.argmax(axis=1)])[:40]
    edges = np.linspace(x.min(), x.max(), 17)
    low, high = np.tile(edges[:-1], len(subjects)), np.tile(edges[1:], len(subjects))
    rows, each = frame.data.iloc[subjects.repeat(16 * 9)], np.arange(len(low))
    for _ in range(12):
        grid = np.linspace(low, high, 9).T
        try:
            u = design.of_new(frame.columns(rows.assign(**{name: grid.ravel()}))).matrix
        except ValueError:  # some subject cannot take every value, as in np.log(x - z)
            return False
        change = np.abs(np.diff(u.reshape(len(u), -1, 9))).max(axis=0)
        if change.max() < 0.01:
            return False
        steepest = change.argmax(axis=1)
        low, high = grid[each, steepest], grid[each, steepest + 1]
    return True


def _means(model: Model, theta: Array, shares: Array) -> tuple[Array, Array]:
    """The weighted sum of each level's probability (J,), and its gradient (J, P)."""
    cuts = np.eye(model.n_levels - 1)
    gradients = [model.cumulative_gradient(theta, shares[:, None] * cut) for cut in cuts]
    return shares @ model.probabilities(theta), np.diff(gradients, axis=0, prepend=0, append=0)
