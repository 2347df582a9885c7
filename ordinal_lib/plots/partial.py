"""Pictures of partial association: its shape for a pair, and its size for many pairs."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..conditional.partial.result import PartialAssociation, Seed, position_of
from ..inputs.checks import check_choice
from ..inputs.seeds import as_generator
from .style import SIGNED_COLOURS, axes_or_new, plain

MOST_POINTS = 5000  # more would only hide each other
MOST_IN_MATRIX = 10
POINT_COLOUR, CURVE_COLOUR = "#0072B2", "#D55E00"


def partial_regression(
    result: PartialAssociation, x: Hashable, y: Hashable, rng: Seed = None, ax: Axes | None = None
) -> Axes:
    """Plot one draw of two variables' surrogate residuals, with a lowess curve.

    Variables that are independent given the covariates make a cloud with no pattern.

    Parameters
    ----------
    result : PartialAssociation
    x, y : str
        Two of its variables.
    rng : int or numpy.random.Generator, optional
        The seed of the draw.
    ax : Axes, optional

    Notes
    -----
    The curve uses every subject. At most 5,000 points, chosen at random, are shown.

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = {name: ol.cumulative(f"{name} ~ age", data) for name in ["party", "vote"]}
    >>> ax = ol.plots.partial_regression(ol.partial_association(fits), "party", "vote", rng=1)
    >>> ax.get_xlabel()
    'Residual of party'
    """
    _known(result, [x, y])
    residuals = _shuffled_residuals(result, rng)
    ax = axes_or_new(ax)
    _cloud(ax, residuals[x].to_numpy(), residuals[y].to_numpy(), size=8)
    ax.set(xlabel=f"Residual of {plain(x)}", ylabel=f"Residual of {plain(y)}")
    return ax


def partial_regression_matrix(
    result: PartialAssociation, names: Sequence[Hashable] | None = None, rng: Seed = None
) -> NDArray[Any]:
    """Draw the partial regression plot of every pair, each headed by its estimate.

    Parameters
    ----------
    result : PartialAssociation
    names : list of str, optional
        From two to ten of its variables; by default all.
    rng : int or numpy.random.Generator, optional
        The seed of the draw.

    Returns
    -------
    ndarray of Axes
        A square array, whose upper triangle is used.

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = [ol.cumulative(f"{name} ~ age", data) for name in ["vote", "party", "self_lr"]]
    >>> ol.plots.partial_regression_matrix(ol.partial_association(fits), rng=1).shape
    (2, 2)
    """
    names = _known(result, names)
    if not 2 <= len(names) <= MOST_IN_MATRIX:
        raise ValueError(
            f"A plot matrix shows 2 to {MOST_IN_MATRIX} variables, not {len(names)}; "
            "choose some with names=[...], or use partial_heatmap."
        )
    residuals, side = _shuffled_residuals(result, rng), len(names) - 1
    inches = max(4, 1.65 * side)
    _, axes = plt.subplots(
        side, side, figsize=(inches, inches), squeeze=False, layout="constrained"
    )
    for ax in axes[np.tril_indices(side, -1)]:
        ax.set_visible(False)
    for (row, y), (column, x) in combinations(enumerate(names), 2):
        ax = axes[row, column - 1]
        _cloud(ax, residuals[x].to_numpy(), residuals[y].to_numpy(), size=2)
        estimate = result.estimate.iat[position_of(result, y), position_of(result, x)]
        ax.set_title(f"{result.measure} = {estimate:z.2f}", fontsize="small", y=1, pad=2)
        ax.tick_params(labelsize="x-small", labelbottom=column == row + 1)
        ax.tick_params(labelleft=column == row + 1)
        # Names go on the outer edges, where they take no room from the panels.
        if row == 0:
            ax.xaxis.set_label_position("top")
            ax.set_xlabel(plain(x), labelpad=16)
        if column == side:
            ax.yaxis.set_label_position("right")
            ax.set_ylabel(plain(y))
    return axes


def pp_surface(
    result: PartialAssociation,
    x: Hashable,
    y: Hashable,
    kind: str = "contour",
    ax: Axes | None = None,
) -> Axes:
    """Plot 12 (C(u, v) - uv), the distance of the residuals' copula from independence.

    The surface is averaged over all draws, so it needs no seed. It is flat under independence,
    and above zero where low residuals of one variable go with low residuals of the other.

    Parameters
    ----------
    result : PartialAssociation
    x, y : str
        Two of its variables.
    kind : {"contour", "3d"}
    ax : Axes, optional
        For ``kind="3d"``, one made with ``projection="3d"``.

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = {name: ol.cumulative(f"{name} ~ age", data) for name in ["party", "vote"]}
    >>> ol.plots.pp_surface(ol.partial_association(fits), "party", "vote", kind="3d").name
    '3d'
    """
    check_choice("kind", kind, ("contour", "3d"))
    _known(result, [x, y])
    if ax is not None and (ax.name == "3d") != (kind == "3d"):
        raise ValueError('Use an Axes made with projection="3d" for kind="3d", and only for it.')
    surface = result.pp_surface(x, y)
    u, v = np.meshgrid(surface.index, surface.columns, indexing="ij")
    height, label = surface.to_numpy(), "12 (C(u, v) − uv)"
    reach = max(np.abs(height).max(), 0.1)
    colours: dict[str, Any] = {"cmap": SIGNED_COLOURS, "vmin": -reach, "vmax": reach}
    if kind == "3d":
        solid: Any = ax or plt.figure(layout="constrained").add_subplot(projection="3d")
        solid.plot_surface(u, v, height, edgecolor="0.3", linewidth=0.15, **colours)
        solid.set_box_aspect(None, zoom=0.85)
        solid.set(zlabel=label, xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        ax = solid
    else:
        ax = axes_or_new(ax)
        # Zero lies in the middle of a band, so that a flat surface has a single colour.
        ticks = np.asarray(MaxNLocator(12, symmetric=True).tick_values(-reach, reach))
        half = (ticks[1] - ticks[0]) / 2
        levels = np.r_[ticks - half, ticks[-1] + half]
        bands = ax.contourf(u, v, height, levels=levels, **colours)
        ax.figure.colorbar(bands, ax=ax, label=label, ticks=ticks, shrink=0.8)
        ax.set_aspect("equal")
    assert ax is not None
    ax.set(xlabel=f"u, for {plain(x)}", ylabel=f"v, for {plain(y)}")
    return ax


def partial_heatmap(result: PartialAssociation, ax: Axes | None = None) -> Axes:
    """Show every estimate as a colour: red above zero and blue below.

    Parameters
    ----------
    result : PartialAssociation
    ax : Axes, optional

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = [ol.cumulative(f"{name} ~ age", data) for name in ["vote", "party", "self_lr"]]
    >>> ax = ol.plots.partial_heatmap(ol.partial_association(fits))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['vote', 'party', 'self_lr']
    """
    names = _known(result, None)
    values = np.ma.masked_array(result.estimate.to_numpy(), np.eye(len(names), dtype=bool))
    reach = max(np.abs(values).max(), 0.1)
    ax = axes_or_new(ax)
    colours = plt.get_cmap(SIGNED_COLOURS).with_extremes(bad="0.6")
    image = ax.imshow(values, cmap=colours, vmin=-reach, vmax=reach, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=f"Partial {result.measure}", shrink=0.8)
    _label_grid(ax, names, names)
    return ax


def significance_grid(
    result: PartialAssociation,
    rows: Sequence[Hashable] | None = None,
    columns: Sequence[Hashable] | None = None,
    threshold: float = 0,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Mark the pairs whose association is significantly larger in size than a threshold.

    A red triangle that points up marks a positive association, a blue one that points down a
    negative one. No allowance is made for the number of tests; divide ``alpha`` by it for one.

    Parameters
    ----------
    result : PartialAssociation
    rows, columns : list of str, optional
        Some of its variables; by default all.
    threshold : float
        The largest size that counts as negligible.
    alpha : float
        The significance level.
    ax : Axes, optional

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = [ol.cumulative(f"{name} ~ age", data) for name in ["vote", "party", "dole_lr"]]
    >>> ax = ol.plots.significance_grid(ol.partial_association(fits), ["vote"], threshold=0.1)
    >>> ax.get_title()
    '|tau| > 0.1 at level 0.05'
    """
    rows, columns = _known(result, rows), _known(result, columns)
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha is {alpha!r}; give a number between 0 and 1, such as 0.05.")
    cells = np.ix_(*([position_of(result, name) for name in side] for side in (rows, columns)))
    marked = (cells[0] != cells[1]) & (result.pvalues(threshold).to_numpy()[cells] <= alpha)
    positive = result.estimate.to_numpy()[cells] > 0
    ax = axes_or_new(ax)
    size = min(80, (150 / max(marked.shape)) ** 2)
    for chosen, marker, colour in [(positive, "^", CURVE_COLOUR), (~positive, "v", POINT_COLOUR)]:
        down, across = np.nonzero(marked & chosen)
        ax.scatter(across, down, s=size, marker=marker, color=colour, linewidths=0)
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5), aspect="equal")
    ax.vlines(np.arange(len(columns)) + 0.5, -0.5, len(rows) - 0.5, color="0.85", linewidth=0.6)
    ax.hlines(np.arange(len(rows)) - 0.5, -0.5, len(columns) - 0.5, color="0.85", linewidth=0.6)
    _label_grid(ax, rows, columns)
    ax.set_title(f"|{result.measure}| > {threshold:g} at level {alpha:g}")
    return ax


def _known(result: PartialAssociation, names: Sequence[Hashable] | None) -> list[Hashable]:
    if not isinstance(result, PartialAssociation):
        raise ValueError("This plot needs the result of ol.partial_association; pass that first.")
    given: Any = result.estimate.columns if names is None else names
    chosen = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not chosen:
        raise ValueError("The list of variables is empty; name at least one.")
    for name in chosen:
        position_of(result, name)
    return chosen


def _shuffled_residuals(result: PartialAssociation, rng: Seed) -> pd.DataFrame:
    rng = as_generator(rng)
    return result.residuals(rng).sample(frac=1, random_state=rng)


def _cloud(ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64], size: float) -> None:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    shown = slice(MOST_POINTS)
    ax.scatter(x[shown], y[shown], s=size, color=POINT_COLOUR, alpha=0.35, linewidths=0)
    curve = lowess(y, x, frac=0.4, it=0, delta=np.subtract(*np.quantile(x, [0.95, 0.05])) / 50)
    ax.plot(*curve.T, color=CURVE_COLOUR, linewidth=2)


def _label_grid(ax: Axes, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> None:
    size = min(9, 320 / max(len(rows), len(columns)))
    ax.set_xticks(range(len(columns)), map(plain, columns), fontsize=size, rotation=90)
    ax.set_yticks(range(len(rows)), map(plain, rows), fontsize=size)
    ax.set(xlabel="Variable", ylabel="Variable")
    ax.tick_params(length=0)
    ax.grid(False)
