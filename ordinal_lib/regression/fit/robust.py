"""Covariances that allow for clusters and survey designs. Groups alone make one stratum."""

from __future__ import annotations

import numpy as np

from ...inputs.checks import warn
from ...inputs.formula import ModelFrame
from ..likelihood.links import Array
from ..likelihood.maximum import Estimation

# With fewer than these, a sandwich's 5% test can reject about 10% of the time or more.
_FEW_GROUPS, _GROUPS_PER_SLOPE, _FEW_EFFECTIVE_GROUPS = 17, 3, 7
JACKKNIFE_FAILED = (
    "The jackknife needs a fit without each group, and one did not converge. Merge sparse levels "
    "or simplify the model."
)


def _strata(frame: ModelFrame, groups: Array) -> Array:
    return np.zeros(groups.max() + 1, int) if frame.survey is None else frame.survey.strata


def sandwich(core: Estimation, frame: ModelFrame, groups: Array, bread: Array) -> Array:
    """The spread of the groups' total scores, between two inverses of the information."""
    strata = _strata(frame, groups)
    totals = np.array([np.bincount(groups, core.weights * s, len(strata)) for s in core.scores().T])
    if frame.survey is not None:
        size = np.bincount(strata)[strata]
        totals -= np.array([np.bincount(strata, each)[strata] for each in totals]) / size
        totals *= np.sqrt(size / (size - 1))
    return bread @ (totals @ totals.T) @ bread


def jackknife(core: Estimation, frame: ModelFrame, groups: Array) -> Array:
    """The spread of the estimates when each group in turn gives its weight to its stratum."""
    strata, u = _strata(frame, groups), core.model.design.matrix
    total = np.zeros((len(core.theta), len(core.theta)))
    for group, size in enumerate(np.bincount(strata)[strata]):
        others = groups != group
        if np.linalg.matrix_rank(u[:, others]) < np.linalg.matrix_rank(u):
            raise ValueError(
                "A coefficient rests on one group alone, so no standard error can allow for the "
                "differences between groups. Remove its term, or merge its level with another."
            )
        # A trace of the group stays, in case it alone has some level of the response.
        factor = np.where(strata[groups] == strata[group], size / (size - 1), 1)
        refit = core.refit(weights=(core.weights * np.where(others, factor, 1e-6))[None])
        if not refit.converged[0]:
            raise ValueError(JACKKNIFE_FAILED)
        change = refit.theta[0] - core.theta
        total += (size - 1) / size * np.outer(change, change)
    return total


def reference_df(core: Estimation, frame: ModelFrame, cov_type: str) -> float:
    """The degrees of freedom of the t distribution for Wald statistics; infinite for the normal."""
    if frame.survey is not None:
        return max(frame.survey.df - (len(core.theta) - core.model.layout.thresholds.stop), 1)
    if frame.groups is not None and cov_type == "jackknife":
        return int(frame.groups.max())  # one fewer than the groups
    return np.inf


def check_groups(core: Estimation, frame: ModelFrame, groups: Array) -> None:
    """Refuse sandwich errors that cannot exist, and warn of those likely to be too small."""
    count, n_params = len(np.unique(groups)), len(core.theta)
    if frame.survey is None and count <= n_params:
        raise ValueError(
            f"Cluster-robust errors for {n_params} parameters need more groups than that, and "
            f"there are {count}. With so few, put the group in the formula instead, or pass "
            "cov_type='jackknife'."
        )
    name, effective = _fewest_effective_groups(core, frame, groups)
    enough = _FEW_GROUPS + _GROUPS_PER_SLOPE * (len(core.model.design.matrix) - 1)
    if frame.survey is None and count < enough:
        cause = f"there are only {count} groups"
    elif effective < _FEW_EFFECTIVE_GROUPS:
        cause = f"most of the information on {name!r} comes from a few sampling units or groups"
    else:
        return
    warn(
        f"The robust standard errors are likely to be too small, since {cause}. "
        "Refit with cov_type='jackknife'."
    )


def _fewest_effective_groups(
    core: Estimation, frame: ModelFrame, groups: Array
) -> tuple[str, float]:
    """How many equal groups would share out a slope's information as unevenly as these do."""
    design, found = core.model.design, [("", np.inf)]
    weights = core.weights if frame.survey is None else core.weights**2
    for block in design.blocks:
        # Each covariate, less what the others explain of it.
        unexplained = block.whitener.T @ design.matrix[block.rows]
        for name, own in zip(block.names, unexplained, strict=True):
            shares = np.bincount(groups, weights * (own / np.abs(own).max()) ** 2)
            found.append((name, 1 / ((shares / shares.sum()) ** 2).sum()))
    return min(found, key=lambda pair: pair[1])
