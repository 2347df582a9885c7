"""What models share when they treat each pattern of covariates as a multinomial sample."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..inputs.design import Array
from ..tables.models.constrained import ConstrainedFit
from ..tables.models.poisson import CellFit, unit_columns

_SMALL_SAMPLE = 5


def patterns(covariates: pd.DataFrame) -> tuple[Array, Array, pd.Index]:
    """Each row's pattern, the first row that has each pattern, and the patterns' labels."""
    if covariates.columns.empty:
        return np.zeros(len(covariates), dtype=int), np.zeros(1, dtype=int), pd.Index(["all"])
    codes = np.column_stack([pd.factorize(each, sort=True)[0] for _, each in covariates.items()])
    _, first, pattern = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return pattern.ravel(), first, covariates.iloc[first].set_index(list(covariates)).index


class PatternFit(ConstrainedFit):
    """A constrained fit to a table with a row for each pattern of covariates."""

    def __init__(
        self,
        heading: tuple[str, str],
        design: pd.DataFrame,
        counts: pd.DataFrame,
        cells: CellFit,
        n_dropped: int,
    ) -> None:
        self._design, self.n_dropped = design.to_numpy(), n_dropped
        super().__init__(*heading, list(design), counts, cells)

    def _problems(self) -> list[str]:
        notes, sizes = super()._problems(), self._like.sum(axis=1)
        if sizes[sizes < _SMALL_SAMPLE].sum() > sizes.sum() / 5:
            notes.append(
                f"Many subjects have covariate values that fewer than {_SMALL_SAMPLE} share. Each "
                "pattern of values has its own distribution to estimate, so the estimates and "
                "errors are unreliable. Group the values, or use ol.cumulative or ol.gee."
            )
        return notes

    def _contains(self, smaller: Any) -> bool:
        if type(smaller) is not type(self) or smaller._equation != self._equation:
            return False
        both = unit_columns(np.hstack([self._design, smaller._design]))[0]
        return bool(np.linalg.matrix_rank(both, rtol=1e-9) == len(self.params))

    def _blocks(self) -> list[str | pd.DataFrame]:
        dropped = f"Rows dropped for a missing value: {self.n_dropped}."
        return [*super()._blocks(), *[dropped] * (self.n_dropped > 0)]
