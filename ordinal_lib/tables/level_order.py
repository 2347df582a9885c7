"""Results that end by showing the order of the levels, so that a wrong one is seen."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ..results import HypothesisTest, Result


@dataclass(frozen=True, repr=False, eq=False)
class ShowsOrder(Result):
    """Holds a line such as ``pain: mild < severe`` for each side whose order was used."""

    _order: tuple[str, ...] = field(default=(), kw_only=True, compare=False)


@dataclass(frozen=True, repr=False)
class TableTest(HypothesisTest, ShowsOrder):
    """A test on a table."""

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [*super()._blocks(), *self._order]
