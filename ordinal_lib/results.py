"""What the library returns, and how it prints as text and as HTML."""

from __future__ import annotations

import html
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .inputs.checks import warn


def format_number(value: Any) -> str:
    """Round for display: three decimals, fewer from 100 up, and never under two digits."""
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    # Below 1e-12 a value is rounding error, whose digits differ between machines.
    size = abs(float(value))
    if 1e-12 < size < 1e-3 or size >= 1e9:
        return f"{value:.1e}" if size < 1 else f"{value:.2e}"
    return f"{value:z.{1 if size >= 100 else 4 if 1e-12 < size < 0.01 else 3}f}"


def format_pvalue(pvalue: float) -> str:
    """Three decimals. Further into the tail, an approximate p-value's digits mean little."""
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def normal_quantile(confidence_level: float) -> float:
    """The number of standard errors on each side of a Wald interval."""
    if not isinstance(confidence_level, Real) or not 0 < float(confidence_level) < 1:
        raise ValueError(
            f"confidence_level is {confidence_level}; give a number between 0 and 1, such as 0.95."
        )
    if confidence_level < 0.5:
        warn(
            f"This is a {100 * confidence_level:g}% interval, since the argument is the confidence "
            f"level and not alpha. For a {100 * (1 - confidence_level):g}% interval give "
            f"{1 - confidence_level:g}."
        )
    return float(special.ndtri((1 + confidence_level) / 2))


class Result:
    """A result that describes itself once and prints as both text and HTML."""

    def _blocks(self) -> list[str | pd.DataFrame]:
        """The title, then lines of text and tables in reading order."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The result's main table, unrounded, for a report or a spreadsheet."""
        table = next(block for block in self._blocks() if isinstance(block, pd.DataFrame))
        # What prints as a blank is a missing number.
        return table.map(lambda cell: np.nan if cell is None or cell == "" else cell)

    def __repr__(self) -> str:
        return "\n".join(
            block if isinstance(block, str) else _rounded(block).to_string(index=_labelled(block))
            for block in self._blocks()
        )

    def _repr_html_(self) -> str:
        title, *blocks = self._blocks()
        parts = [f"<p><strong>{html.escape(str(title))}</strong></p>"]
        for block in blocks:
            if isinstance(block, str):
                parts.append(f"<p>{html.escape(block)}</p>")
            else:
                parts.append(_rounded(block).to_html(index=_labelled(block), border=0))
        # The two ignore classes stop MathJax from reading a label's dollar signs as math.
        classes = "ordinal-result tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}">{"".join(parts)}</div>'


def _labelled(table: pd.DataFrame) -> bool:
    return len(table) > 1 or not isinstance(table.index, pd.RangeIndex)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    text = table.astype(object).map(format_number)
    if "p-value" in table.columns:
        text["p-value"] = [
            format_pvalue(p) if isinstance(p, float) else str(p) for p in table["p-value"]
        ]
    return text


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """One estimate with its standard error.

    Attributes
    ----------
    name : str
        What was estimated.
    estimate : float
    se : float
        The large-sample standard error.
    bounds : tuple of float
        The smallest and largest values that the quantity can take.
    """

    name: str
    estimate: float
    se: float
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def conf_int(self, confidence_level: float = 0.95) -> tuple[float, float]:
        r"""The Wald interval, estimate :math:`\pm z` se, cut off at ``bounds``.

        A regression fit whose summary shows t uses that distribution in place of the normal.

        Examples
        --------
        >>> low, high = Estimate("mean", estimate=1.0, se=0.5).conf_int()
        >>> print(f"{low:.2f} to {high:.2f}")
        0.02 to 1.98
        """
        margin = self._margin(confidence_level)
        low, high = np.clip([self.estimate - margin, self.estimate + margin], *self.bounds)
        return float(low), float(high)

    def _margin(self, confidence_level: float) -> float:
        return normal_quantile(confidence_level) * self.se

    def _blocks(self) -> list[str | pd.DataFrame]:
        low, high = self.conf_int()
        row = {"estimate": self.estimate, "se": self.se, "2.5%": low, "97.5%": high}
        return [self.name, pd.DataFrame([row])]


@dataclass(frozen=True, repr=False)
class HypothesisTest(Result):
    """A test statistic with its degrees of freedom and p-value.

    Attributes
    ----------
    name : str
        Which test this is.
    statistic : float
    df : int
    pvalue : float
    """

    name: str
    statistic: float
    df: int
    pvalue: float

    def _blocks(self) -> list[str | pd.DataFrame]:
        row = {"statistic": self.statistic, "df": self.df, "p-value": self.pvalue}
        return [self.name, pd.DataFrame([row])]


def chi_squared_test(name: str, statistic: float, df: int) -> HypothesisTest:
    """Refer a statistic to the upper tail of the chi-squared distribution."""
    statistic = max(float(statistic), 0.0)  # a difference of equal deviances can round below 0
    return HypothesisTest(name, statistic, int(df), float(special.chdtrc(df, statistic)))
