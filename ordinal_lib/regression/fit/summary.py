"""The names of a model's parameters, and its printed summary."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.formula import ModelFrame
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from .diagnosis import escaping_parameters

_TITLES = {
    "cumulative": "Cumulative {link} model",
    "adjacent": "Adjacent-category logit model",
    "continuation": "Continuation-ratio {link} model",
    "stereotype": "Stereotype model",
    "multinomial": "Baseline-category logit model",
}
_EQUATIONS = {
    "cumulative": "{link} P(Y <= j) = {predictor}",
    "adjacent": "log P(Y = j) / P(Y = j + 1) = {predictor}",
    "continuation": "{link} P(Y = j | Y >= j) = {predictor}",
    "stereotype": "log P(Y = j) / P(Y = 1) = alpha_j + score_j x'beta",
    "multinomial": "log P(Y = j) / P(Y = 1) = alpha_j + x'beta_j",
}
_MOST_THRESHOLDS_SHOWN = 20


def parameter_names(model: Model, levels: list[Any]) -> list[str]:
    """Labels in the order of `Layout.reported`."""
    design = model.design
    if model.spec.baseline:
        cuts = [f"{level} vs {levels[0]}" for level in levels[1:]]
    else:
        cuts = [f"{low}|{high}" for low, high in pairwise(levels)]
    return [
        *cuts,
        *design.common.names,
        *(f"{name} [{cut}]" for name in design.nominal.names for cut in cuts),
        *(f"log scale: {name}" for name in design.scale.names),
        *(f"score: {level}" for level in levels[1:-1] if model.layout.has_free_scores),
    ]


def coef_positions(model: Model) -> range:
    """Where the slopes stand among the reported parameters."""
    design, cuts = model.design, model.n_levels - 1
    return range(cuts, cuts * (1 + design.nominal.size) + design.common.size + design.scale.size)


def stereotype_scores(core: Estimation) -> Array:
    return np.append(0.0, core.model.layout.loadings(core.theta))


def scores_out_of_order(core: Estimation, levels: list[Any]) -> str | None:
    """A sentence on estimated stereotype scores that do not rise with the level."""
    if not core.model.layout.has_free_scores:
        return None
    falls = np.flatnonzero(np.diff(stereotype_scores(core)) < -1e-8)
    if not falls.size:
        return None
    low, high = levels[falls[0] : falls[0] + 2]
    return (
        f"The scores are out of order: {high!r} scores below {low!r}. This may be chance; "
        "scores='ordered' gives the best fit that keeps the order."
    )


def summary_blocks(
    core: Estimation,
    frame: ModelFrame,
    estimates: pd.DataFrame,
    sample_line: str,
    errors: str,
    trouble: str | None,
) -> list[str | pd.DataFrame]:
    """The title, equation, sample, estimates and cautions."""
    spec, slopes = core.model.spec, coef_positions(core.model)
    table, cuts = estimates.astype(object), slopes.start
    table.iloc[:cuts, 2:] = table.iloc[slopes.stop :, 2:] = ""  # 0 is no hypothesis
    table.iloc[np.flatnonzero(escaping_parameters(core))] = ["unbounded", "", "", ""]
    notes = [errors]
    notes += [f"x'beta includes the offset {name}." for name in core.model.design.offset.names]
    if cuts > _MOST_THRESHOLDS_SHOWN and len(table) > cuts:
        table = table.iloc[cuts:]
        notes.append(f"The {cuts} thresholds are in .thresholds.")
    if spec.equidistant:
        notes.append("The thresholds are equally spaced.")
    if spec.linear_slopes and core.model.design.nominal.size:
        notes.append("The nominal slopes change by equal steps.")
    if spec.family == "stereotype" and core.model.design.common.size:
        how = "Ordered scores, with any ties treated as known" if spec.ordered else "Scores"
        notes.append(f"{how}: {', '.join(f'{score:z.3f}' for score in stereotype_scores(core))}.")
    notes += filter(None, [trouble or scores_out_of_order(core, frame.levels)])
    title = _TITLES[spec.family].format(link=spec.link.name)
    return [f"{title} for {frame.response}", _equation(core.model), sample_line, table, *notes]


def _equation(model: Model) -> str:
    design, spec = model.design, model.spec
    predictor = "alpha_j - x'beta"
    if design.nominal.size:
        predictor += " - z'beta_j" if design.common.size else "_j"
    if design.scale.size:
        predictor = f"({predictor}) / exp(s'zeta)"
    equation = _EQUATIONS[spec.family].format(link=spec.link.name, predictor=predictor)
    if spec.family == "multinomial":
        return f"{equation}; a positive slope favours level j over the first"
    return f"{equation}; a positive slope moves Y up"


def errors_line(frame: ModelFrame, information: str, cov_type: str, df: float) -> str:
    """Where the standard errors come from."""
    groups, jackknife = frame.groups, cov_type == "jackknife"
    if groups is None:
        return f"Standard errors from the {information} information."
    if frame.survey is not None:
        units, strata = len(frame.survey.strata), frame.survey.strata.max() + 1
        return (
            f"Design-based {'jackknife ' * jackknife}standard errors for {units} sampling units"
            f"{f' in {strata} strata' if strata > 1 else ''}; t has {df} df."
        )
    if jackknife:
        return f"Jackknife standard errors for {groups.max() + 1} groups; t has {df} df."
    return (
        f"Cluster-robust standard errors for {groups.max() + 1} groups, with the "
        f"{information} information."
    )
