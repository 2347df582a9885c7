"""The picture behind Li and Shepherd's tests: one model's residuals against the other's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..conditional.pairing import check_paired
from ..inputs.seeds import as_generator
from ..regression.fit.ordinal_fit import OrdinalFit, parts_of
from .style import axes_or_new, level_colours, plain

_MOST_IN_LEGEND = 12
_JITTER = 0.015


def residual_pairs(
    fit_x: OrdinalFit, fit_y: OrdinalFit, rng: Any = 0, ax: Axes | None = None
) -> Axes:
    """Each subject's two probability-scale residuals, with their least-squares line.

    This is Figure 3 of Li and Shepherd (2010). The correlation of the points is T2 of ``cobot``,
    so a sloping line shows association that the covariates do not explain. Colour shows the
    level of X, and the area of a point its frequency weight.

    Parameters
    ----------
    fit_x, fit_y : OrdinalFit
        Models fitted to the same rows, as for ``cobot``.
    rng : int or numpy.random.Generator
        Points are moved at random by up to 0.015, so that ties show. The line ignores this.
    ax : Axes, optional

    Examples
    --------
    >>> election = ol.load("election_1996")
    >>> fits = [ol.cumulative(f"{y} ~ age + income", election) for y in ("self_lr", "party")]
    >>> ol.plots.residual_pairs(*fits).get_xlabel()
    'Residual of self_lr'
    """
    check_paired({"fit_x": fit_x, "fit_y": fit_y})
    residuals = np.array([fit.residuals("probability") for fit in (fit_x, fit_y)])
    weights, codes = parts_of(fit_x).core.weights, parts_of(fit_x).core.codes
    points = residuals + as_generator(rng).uniform(-_JITTER, _JITTER, residuals.shape)
    areas = np.minimum(9 * weights / weights.min(), 200 * weights / weights.max())
    colours = level_colours(len(fit_x.levels))

    ax = axes_or_new(ax)
    ax.scatter(points[0], points[1], s=areas, c=colours[codes], alpha=0.65, linewidths=0)
    line = np.polynomial.Polynomial.fit(
        residuals[0], residuals[1], 1, w=np.sqrt(weights / weights.max())
    )
    ax.plot(*line.linspace(2), color="black")
    if len(fit_x.levels) <= _MOST_IN_LEGEND:
        for level, colour in zip(fit_x.levels, colours, strict=True):
            ax.plot([], [], "o", markersize=5, color=colour, label=plain(level))
        ax.legend(
            title=plain(fit_x.response), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
    ax.set(
        xlim=(-1.05, 1.05),
        ylim=(-1.05, 1.05),
        xlabel=f"Residual of {plain(fit_x.response)}",
        ylabel=f"Residual of {plain(fit_y.response)}",
    )
    return ax
