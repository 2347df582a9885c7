"""Checks that fitted models can be compared subject by subject."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np

from ..inputs.formula import ModelFrame
from ..inputs.response import listed
from ..regression.fit.ordinal_fit import OrdinalFit, parts_of


def check_paired(fits: Mapping[Any, OrdinalFit]) -> None:
    """Refuse fits that are unsound, or that do not describe the same subjects in the same order."""
    for name, fit in fits.items():
        _check_sound(name, fit)
    (first, reference), *others = ((name, parts_of(fit).frame) for name, fit in fits.items())
    for name, frame in others:
        _check_rows(first, reference, name, frame)
        _check_values(first, reference, name, frame)
    covariates = {name: set(parts_of(fit).frame.variables) for name, fit in fits.items()}
    for name, other in permutations(fits, 2):
        if fits[name].response in covariates[other]:
            raise ValueError(
                f"{fits[name].response!r} is a covariate in {other!r}, so their association has "
                "already been adjusted away. Model each response on the covariates alone."
            )


def _check_sound(name: Any, fit: OrdinalFit) -> None:
    if not isinstance(fit, OrdinalFit):
        raise ValueError(
            f"{name!r} is a {type(fit).__name__}; give a model of independent subjects, "
            "as fitted by ol.cumulative, adjacent, continuation, stereotype or multinomial."
        )
    _, frame, problem = parts_of(fit)
    if frame.survey is not None:
        raise ValueError(
            f"{name!r} was fitted to a survey design, but these methods assume a simple random "
            'sample. Put one response in the other\'s formula, and use term_tests(method="wald").'
        )
    if frame.groups is not None:
        raise ValueError(
            f"{name!r} was fitted with groups, but these methods assume independent rows. "
            "Keep one row for each group, and fit without groups."
        )
    if not fit.converged:  # which includes a fit whose cumulative curves would cross
        raise ValueError(
            f"{name!r} has not converged or is not identified, so its residuals cannot be "
            f"used. {problem}"
        )
    if not frame.ordered:
        raise ValueError(
            f"{frame.response!r} has no declared order, and residuals need one. List its "
            "levels from lowest to highest with pd.Categorical(..., ordered=True)."
        )


def _check_rows(first: Any, reference: ModelFrame, second: Any, frame: ModelFrame) -> None:
    if reference.index.equals(frame.index):
        return
    sides = [
        (first, reference.index.difference(frame.index, sort=False)),
        (second, frame.index.difference(reference.index, sort=False)),
    ]
    only = [f"only {name!r} has rows {listed(rows.tolist())}" for name, rows in sides if len(rows)]
    if not only:
        only = ["their row labels are in a different order, or are repeated unequally"]
    raise ValueError(
        f"The fits use different rows: {'; '.join(only)}. Fit them to the same DataFrame, after "
        "removing with .dropna(subset=[...]) the rows that miss a value for any of the models."
    )


def _check_values(first: Any, reference: ModelFrame, second: Any, frame: ModelFrame) -> None:
    """Equal row labels can hide different subjects, as after reset_index; the values tell."""
    ones = np.ones(len(frame.index))
    pairs = {
        "weights": [ones if each.weights is None else each.weights for each in (reference, frame)]
    }
    if reference.data is not None and frame.data is not None:
        for name in sorted(set(reference.variables) & set(frame.variables)):
            pairs[f"values of {name!r}"] = [
                each[name].to_numpy() for each in (reference.data, frame.data)
            ]
    for what, (ours, theirs) in pairs.items():
        different = ours != theirs
        if different.any():
            raise ValueError(
                f"{first!r} and {second!r} have different {what} in rows "
                f"{listed(frame.index[different].tolist())}. Fit both to the same DataFrame, "
                "with the same weights."
            )
