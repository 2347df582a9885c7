"""Plots of the scores that association models and correspondence analysis estimate."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..tables.models.canonical import Correspondence
from ..tables.models.table_fit import TableFit
from .style import LINE, axes_or_new, plain

_MAX_LEVELS = 80


def association_scores(result: TableFit | Correspondence, ax: Axes | None = None) -> Axes:
    """Plot the row and column scores of an association model or a correspondence analysis.

    One dimension is drawn as a line for each level, with 95% intervals for estimated scores.
    With more, the first two are drawn as a map, on which levels of the same variable lie close
    together when their distributions are alike. A correspondence analysis is shown in
    principal coordinates, and RC scores are multiplied by the root of their beta.

    Parameters
    ----------
    result : TableFit or Correspondence
        From ``association``, with a model that has scores, or from ``correspondence``.
        At most 80 levels in all. A score with no finite estimate is labelled but not drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = ol.association([[20, 10, 5], [10, 20, 10], [5, 10, 20]], "rc")
    >>> ol.plots.association_scores(fit).get_xlabel()
    'Score'
    """
    if isinstance(result, Correspondence):
        rows, columns, margins = result.row_coordinates, result.col_coordinates, {}
    elif isinstance(result, TableFit) and result.row_scores is not None:
        rows, columns = pd.DataFrame(result.row_scores), pd.DataFrame(result.col_scores)
        margins = result.conf_int()["upper"] - result.params
        if rows.shape[1] > 1:
            stretch = np.sqrt(np.abs(result.params.to_numpy()[: rows.shape[1]]))
            if np.isfinite(stretch).all():
                rows, columns = rows * stretch, columns * stretch
    else:
        raise ValueError(
            "This result has no scores to plot. Give one from ol.correspondence, or from "
            "ol.association with a model such as 'rc', 'rows' or 'columns'."
        )
    n_levels = len(rows) + len(columns)
    if n_levels > _MAX_LEVELS:
        raise ValueError(f"The plot shows at most {_MAX_LEVELS} levels in all; merge some.")

    ax = axes_or_new(ax, height=1 + LINE * n_levels if rows.shape[1] == 1 else 0)
    labels: list[str] = []
    for scores, default, letter, marker in [
        (rows, "rows", "mu", "o"),
        (columns, "columns", "nu", "s"),
    ]:
        name, first = plain(scores.index.name or default), scores.iloc[:, 0]
        if scores.shape[1] == 1:
            errors = [size for term, size in margins.items() if term.startswith(letter)]
            errors += [0] * (len(scores) - len(errors))  # a score that is given, or fixed at 0
            heights = len(labels) + np.arange(len(scores))
            ax.errorbar(first, heights, xerr=np.nan_to_num(errors), fmt=marker, label=name)
            labels += [
                plain(level) + ("" if np.isfinite(score) else f" ({score})")
                for level, score in first.items()
            ]
        else:
            (line,) = ax.plot(first, scores.iloc[:, 1], marker=marker, linewidth=0.7, label=name)
            for k, level in enumerate(scores.index):  # above and below by turns, to stay apart
                ax.annotate(
                    plain(level), scores.to_numpy()[k, :2], (0, -13 if k % 2 else 6),
                    textcoords="offset points", ha="center", color=line.get_color(),
                )  # fmt: skip
    ax.axvline(0, color="0.8", linewidth=0.8, zorder=0)
    if labels:
        ax.set_yticks(range(len(labels)), labels)
        ax.set(xlabel="Score", ylabel="Level", ylim=(len(labels) - 0.5, -0.5))
    else:
        ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        ax.set(xlabel="Dimension 1", ylabel="Dimension 2")
        ax.margins(0.15)
        ax.set_aspect("equal", adjustable="datalim")
    ax.legend()
    return ax
