"""Plots of tables of counts and of what is computed from them."""

from __future__ import annotations

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from ..inputs.checks import warn
from ..inputs.counts import is_declared
from ..inputs.mistakes import doubt_steps
from ..inputs.tables import Floats, as_table
from ..tables.independence import IndependenceTest, independence_test
from ..tables.odds import OddsRatios
from ..tables.scores import MeanRidits
from .style import LINE, SIGNED_COLOURS, axes_or_new, level_colours, plain

_MAX_LEVELS = 40
_LETTER = 0.075  # inches for one letter


def diverging_bars(table: ArrayLike, ax: Axes | None = None) -> Axes:
    """Each row's percentages as a stacked bar, centred on the middle of the response scale.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with columns from lowest to highest; at most 40 rows and 40 columns.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = ol.plots.diverging_bars([[20, 10, 5], [5, 10, 20]])
    """
    shares = 100 * _row_shares(table)
    if is_declared(levels := shares.columns) and len(levels) < len(levels.categories):
        warn(
            f"The table lacks the levels {levels.categories.difference(levels).tolist()}, so the "
            "bars may not be centred on the scale's middle. ol.crosstab keeps every declared "
            "level; .cat.remove_categories drops one from the scale."
        )
    else:
        doubt_steps(levels)
    ax = _axes_to_fit(ax, height=LINE * max(shares.shape))
    ax.use_sticky_edges = False  # else the longest bar touches the axis
    values, n_levels = shares.to_numpy(), shares.shape[1]
    left = -values @ np.clip(n_levels / 2 - np.arange(n_levels), 0, 1)
    for level, widths, colour in zip(
        shares.columns, values.T, level_colours(n_levels), strict=True
    ):
        ax.barh(
            range(len(shares)),
            widths,
            left=left,
            color=colour,
            edgecolor="white",
            label=plain(level),
        )
        left = left + widths
    ax.axvline(0, color="0.3", linewidth=0.8, zorder=0.5)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    ax.set_xlabel("Percent of the row, either side of the scale's middle")
    _label_rows(ax, shares.index)
    ax.legend(title=plain(shares.columns.name), loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def cumulative_distributions(table: ArrayLike, ax: Axes | None = None) -> Axes:
    """Each row's share at or below each level. A lower curve means higher responses.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with columns from lowest to highest; at most 40 rows and 40 columns.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = ol.plots.cumulative_distributions([[20, 10, 5], [5, 10, 20]])
    """
    shares = _row_shares(table)
    ax = _axes_to_fit(ax, _column_width(shares.columns) * shares.shape[1], LINE * len(shares))
    colours = level_colours(len(shares))
    for i, (row, values) in enumerate(shares.iterrows()):
        ax.plot(
            values.to_numpy().cumsum(), marker="os^Dv"[i % 5], color=colours[i], label=plain(row)
        )
    _label_columns(ax, shares.columns)
    ax.set(ylim=(0, 1.04), ylabel="Share at or below the level")
    ax.legend(title=plain(shares.index.name), loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def ridit_intervals(
    result: MeanRidits,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
    *,
    method: str = "wald",
) -> Axes:
    """Each row's mean ridit with its interval, beside the reference's value of one half.

    Parameters
    ----------
    result : MeanRidits
        What ``mean_ridits`` returns, for at most 40 rows.
    confidence_level : float
    ax : Axes, optional
    method : {"wald", "logit"}
        The kind of interval, as in the result's ``conf_int``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = ol.plots.ridit_intervals(ol.mean_ridits([[20, 10, 5], [5, 10, 20]]))
    """
    if not isinstance(result, MeanRidits):
        raise ValueError("ridit_intervals draws a result: pass ol.mean_ridits(table).")
    low, high = result.conf_int(confidence_level, method)
    _check_size(low.shape)
    ax = _axes_to_fit(ax, height=LINE * len(low))
    ax.axvline(0.5, color="0.5", linestyle="--", linewidth=1)
    ax.hlines(range(len(low)), low, high, color="C0")
    ax.plot(result.estimate.to_numpy(), range(len(low)), "o", color="C0")
    _label_rows(ax, result.estimate.index)
    ax.set_xlabel(
        f"Mean ridit against {plain(result.reference)}, with {100 * confidence_level:g}% interval"
    )
    return ax


def odds_ratio_grid(result: OddsRatios, ax: Axes | None = None) -> Axes:
    """A grid of odds ratios with 95% intervals, red above 1 and blue below.

    The colours run from 1/5 to 5 on the log scale in every grid, so grids can be compared.

    Parameters
    ----------
    result : OddsRatios
        What ``odds_ratios`` returns, for at most 40 rows and 40 columns.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = ol.plots.odds_ratio_grid(ol.odds_ratios([[20, 10, 5], [5, 10, 20]]))
    """
    if not isinstance(result, OddsRatios):
        raise ValueError("odds_ratio_grid draws a result: pass ol.odds_ratios(table).")
    ratios, low, high = (
        part.map("{:.2f}".format) for part in (result.estimate, *result.conf_int())
    )
    shade = np.log(result.estimate.to_numpy().clip(1 / 5, 5)) / np.log(5)
    ax = _shaded_grid(ratios + "\n(" + low + ", " + high + ")", shade, ax)
    ax.set_title(f"{result.kind.capitalize()} odds ratios")
    return ax


def cell_residuals(table: ArrayLike | IndependenceTest, ax: Axes | None = None) -> Axes:
    """Adjusted residuals from independence: red for an excess, blue for a shortfall.

    The colours run from -4 to 4, or to the largest residual if that is larger.

    Parameters
    ----------
    table : array_like of shape (I, J), or IndependenceTest
        Counts, or what ``independence_test`` returns; at most 40 rows and 40 columns.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = ol.plots.cell_residuals([[20, 10, 5], [5, 10, 20]])
    """
    residuals = (
        table if isinstance(table, IndependenceTest) else independence_test(table)
    ).residuals
    values = residuals.to_numpy()
    ax = _shaded_grid(residuals.map("{:z.2f}".format), values / max(4, np.abs(values).max()), ax)
    ax.set_title("Adjusted residuals")
    return ax


def _row_shares(table: ArrayLike) -> pd.DataFrame:
    data = as_table(table, ordered_rows=False, min_levels=1)
    _check_size(data.counts.shape)
    if data.empty_rows:
        warn(f"The rows {data.empty_rows} are empty, so they are not drawn.")
    seen = data.row_totals > 0
    return pd.DataFrame(
        data.counts[seen] / data.row_totals[seen, None], data.rows[seen], data.columns
    )


def _shaded_grid(text: pd.DataFrame, shade: Floats, ax: Axes | None) -> Axes:
    """Write `text` in cells coloured by `shade`, which runs from -1 to 1."""
    _check_size(text.shape)
    lines = [label.split("\n") for label in text.to_numpy().flat]
    cell_width = _LETTER * (2 + max(len(line) for cell in lines for line in cell))
    width = max(cell_width, _column_width(text.columns)) * text.shape[1]
    ax = _axes_to_fit(ax, width, LINE * len(lines[0]) * len(text))
    ax.imshow(shade, cmap=SIGNED_COLOURS, norm=Normalize(-1.15, 1.15), aspect="auto")
    for (i, j), label in np.ndenumerate(text.to_numpy()):
        colour = "white" if abs(shade[i, j]) > 0.7 else "black"
        ax.text(j, i, label, ha="center", va="center", color=colour, fontsize="small")
    _label_rows(ax, text.index)
    _label_columns(ax, text.columns)
    ax.grid(False)
    return ax


def _axes_to_fit(ax: Axes | None, width: float = 0, height: float = 0) -> Axes:
    """Axes with room for this many inches of text, and for the labels around them."""
    return axes_or_new(ax, width + 2, height + 1.2)


def _check_size(shape: tuple[int, ...]) -> None:
    if max(shape) > _MAX_LEVELS:
        raise ValueError(f"A plot shows at most {_MAX_LEVELS} rows and columns; merge some levels.")


def _label_rows(ax: Axes, rows: pd.Index) -> None:
    ax.set_yticks(range(len(rows)), [plain(row) for row in rows])
    ax.set(ylim=(len(rows) - 0.5, -0.5), ylabel=plain(rows.name) or "Row")


def _label_columns(ax: Axes, columns: pd.Index) -> None:
    ax.set_xticks(range(len(columns)), _wrapped(columns))
    ax.set_xlabel(plain(columns.name) or "Column")


def _column_width(columns: pd.Index) -> float:
    return _LETTER * (2 + max(map(len, "\n".join(_wrapped(columns)).split("\n"))))


def _wrapped(columns: pd.Index) -> list[str]:
    """Long labels broken into lines, with a break at the bar of a cut such as ``a | b``."""
    labels = [plain(column) for column in columns]
    if max(map(len, labels)) <= 14:
        return labels
    return [
        " |\n".join(fill(side, 14, break_long_words=False) for side in label.split(" | "))
        for label in labels
    ]
