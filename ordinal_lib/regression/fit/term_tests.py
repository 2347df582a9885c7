"""A test for each whole term of a formula."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.design import Columns, make_design
from ...inputs.formula import ModelFrame
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from ..likelihood.solver import solve_definite
from ..likelihood.stereotype_search import estimate_any

Slopes = frozenset[tuple[int, str]]  # the block (common, nominal or scale) and name of columns


def term_table(
    model: Model, frame: ModelFrame, loss: Callable[[Slopes], float], df_resid: float
) -> pd.DataFrame:
    """Test each term in the model without the interactions that contain it.

    `loss` is the statistic for removing some columns from the whole model.
    """
    terms: dict[frozenset[str], tuple[str, Slopes]] = {}
    for block, prefix in enumerate(["", "", "log scale: "]):
        for factors, names in frame.terms[block].by_term.items():
            key = frozenset(prefix + factor for factor in factors)
            label, columns = terms.get(key, (prefix + ":".join(factors), frozenset()))
            present = set(names) & set(model.design.blocks[block].names)
            terms[key] = label, columns | {(block, name) for name in present}
    if not terms:
        raise ValueError("The model has no terms to test.")
    loss, rows = cache(loss), {}
    for key, (label, own) in terms.items():
        above = frozenset().union(*(terms[other][1] for other in terms if other > key))
        statistic = max(loss(own | above) - (loss(above) if above else 0), 0)
        df = len(_positions(model, own))
        if np.isfinite(df_resid):
            rows[label] = statistic, df, special.fdtrc(df, df_resid, statistic / df)
        else:
            rows[label] = statistic, df, special.chdtrc(df, statistic)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "df", "pvalue"])
    return table.rename_axis("term")


def _positions(model: Model, slopes: Slopes) -> list[int]:
    """Where the free coefficients of some columns stand among the reported parameters."""
    layout, first = model.layout, model.layout.cuts
    found: list[int] = []
    for block, covariates in enumerate(model.design.blocks):
        reported, free = (layout.cuts, layout.slopes_each) if block == 1 else (1, 1)
        for name in covariates.names:
            if (block, name) in slopes:
                found += range(first, first + free)
            first += reported
    return found


def wald_loss(model: Model, params: Array, cov: Array, slopes: Slopes) -> float:
    """b' V^-1 b for the coefficients of some columns."""
    at = _positions(model, slopes)
    se = np.sqrt(cov.diagonal()[at])
    z, correlation = params[at] / se, cov[np.ix_(at, at)] / se / se[:, None]
    solved, definite = solve_definite(correlation[None], z[None, :, None])
    if not definite[0]:
        raise ValueError(
            f"The covariance of {len(at)} coefficients is singular, as happens with too few "
            "groups. Test fewer at once, with contrast."
        )
    return float(z @ solved[0, :, 0])


def likelihood_loss(core: Estimation, slopes: Slopes) -> float:
    """Twice the fall in the log-likelihood when some columns are removed."""
    design, kept = core.model.design, []
    for block, (names, values) in enumerate(map(design.original, (*design.blocks, design.offset))):
        stays = [i for i, name in enumerate(names) if (block, name) not in slopes]
        kept.append(Columns([names[i] for i in stays], values[stays]))
    smaller = make_design(kept[0], kept[1], kept[2], core.case_weights, kept[3])
    fit = estimate_any(core.model.spec, smaller, core.codes, core.model.n_levels, core.case_weights)
    if not (fit.converged or fit.diverged or fit.on_boundary):
        raise ValueError("A fit without one of the terms did not converge. Use method='wald'.")
    return 2 * (core.llf - fit.llf)
