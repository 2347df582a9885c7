"""The joint distribution of two surrogates, averaged over every possible draw.

On the probability scale subject i's surrogate is uniform between ``lower[i]`` and ``upper[i]``,
so a pair of surrogates is uniform on a rectangle. Adding the rectangles on a grid gives the
average copula, in time linear in the number of subjects. Kendall's tau, its derivatives and
Schweizer and Wolff's sigma are read from it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EVEN_CELLS = 64  # equal cells, which keep the whole surface smooth
KNOTS = 192  # further edges, placed where the subjects' intervals end
NARROWEST_CELL = 1e-5  # densities stay small enough for their running sums to be accurate
NARROWEST_INTERVAL = 1e-9


class Projection(NamedTuple):
    """A measure, with what its standard error needs.

    ``own`` is each subject's influence on the measure if the models are held fixed. ``slopes``
    has, for each of the two variables, the measure's derivatives in the lower and the upper
    end of each subject's interval, times the sample size.
    """

    value: float
    own: Floats
    slopes: tuple[Floats, Floats]


def widened(lower: Floats, upper: Floats) -> Floats:
    """Both ends in one array, kept apart even where a fitted probability has rounded to zero."""
    lower = np.clip(lower, 0, 1 - NARROWEST_INTERVAL)
    return np.stack([lower, np.clip(upper, lower + NARROWEST_INTERVAL, 1)])


def grid_edges(ends: Floats) -> Floats:
    """Edges at the intervals' own ends, or at evenly spaced ones among them if they are many.

    No density changes between neighbouring ends, so with few of them the grid loses nothing.
    With many, the cells are narrow wherever narrow intervals crowd together.
    """
    knots = np.unique(ends)
    if len(knots) > KNOTS:
        knots = knots[np.linspace(0, len(knots) - 1, KNOTS).round().astype(int)]
    edges = [0.0]
    for edge in np.union1d(knots, np.linspace(0, 1, EVEN_CELLS + 1)):
        if edges[-1] + NARROWEST_CELL <= edge <= 1 - NARROWEST_CELL:
            edges.append(edge)
    return np.array([*edges, 1.0])


class Spread:
    """One variable's intervals, each spread over the grid cells that it covers.

    A subject's density is constant but for its first and last cells, so it is stored as four
    ``steps``, taken at the edges numbered ``nodes``, in place of a row of the grid.
    """

    def __init__(self, ends: Floats) -> None:
        self.ends, self.edges = ends, grid_edges(ends)
        self.widths = np.diff(self.edges)
        lower, upper = ends
        first = np.searchsorted(self.edges, lower, side="right") - 1
        last = np.searchsorted(self.edges, upper, side="left") - 1
        self.nodes = np.stack([first, first + 1, last, last + 1])
        # How far into its first and last cells the interval starts and stops.
        self.start = (lower - self.edges[first]) / self.widths[first]
        self.stop = (upper - self.edges[last]) / self.widths[last]
        height = 1 / (upper - lower)
        head = np.where(first == last, 1 / self.widths[first], (1 - self.start) * height)
        tail = np.where(first == last, head, self.stop * height)
        middle = np.where(last - first > 1, height, head)
        self.steps = np.stack([head, middle - head, tail - middle, -tail])

    def average(self, integral: Floats) -> Floats:
        """Each subject's mean of a function, given its integral at the four nodes (axis -2)."""
        return -np.einsum("an,...an->...n", self.steps, integral)

    def slopes(self, at_nodes: Floats, mean: Floats) -> Floats:
        """The derivatives of each subject's mean of a function in the ends of its interval."""
        at_lower = at_nodes[0] + self.start * (at_nodes[1] - at_nodes[0])
        at_upper = at_nodes[2] + self.stop * (at_nodes[3] - at_nodes[2])
        return np.stack([mean - at_lower, at_upper - mean]) / (self.ends[1] - self.ends[0])


def cell_masses(x: Spread, y: Spread, weights: Floats) -> Floats:
    """The share of the two surrogates that falls in each cell of the grid."""
    shape = len(x.edges), len(y.edges)
    products = (x.steps * (weights / weights.sum()))[:, None] * y.steps
    steps = np.bincount(_corners(x, y).ravel(), products.ravel(), shape[0] * shape[1])
    density = steps.reshape(shape).cumsum(axis=0).cumsum(axis=1)[:-1, :-1]
    return density * x.widths[:, None] * y.widths


def joint_cdf(masses: Floats) -> Floats:
    """The share at or below each corner of the grid, starting from a row and column of zeros."""
    return _running_sum(_running_sum(masses, 0), 1)


def tau(x: Spread, y: Spread, weights: Floats) -> float:
    """The mean over pairs of subjects of E sign(Ui - Uj) E sign(Vi - Vj)."""
    masses = cell_masses(x, y, weights)
    return float(np.sum(masses * _midpoints(_midpoints(_net(masses, weights), 0), 1)))


def tau_projection(x: Spread, y: Spread, weights: Floats) -> Projection:
    """Tau as a U-statistic: each subject's term is its net concordance with all the others."""
    net, corners = _net(cell_masses(x, y, weights), weights), _corners(x, y)
    over_y = _running_sum(_midpoints(net, 1) * y.widths, 1)
    over_x = _running_sum(_midpoints(net, 0) * x.widths[:, None], 0)
    over_both = _running_sum(_midpoints(over_y, 0) * x.widths[:, None], 0)
    term = x.average(y.average(over_both.take(corners)))
    value = float(np.average(term, weights=weights))
    x_slopes = x.slopes(y.average(over_y.take(corners)), term)
    y_slopes = y.slopes(x.average(over_x.take(corners).swapaxes(0, 1)), term)
    # Twice, since a subject can be either member of a pair.
    return Projection(value, 2 * (term - value), (2 * x_slopes, 2 * y_slopes))


def departure(masses: Floats) -> tuple[Floats, Floats, Floats]:
    """The margins u and v at the grid's edges, and 12 (C(u, v) - uv) at its corners."""
    cdf = joint_cdf(masses)
    u, v = cdf[:, -1], cdf[-1]
    return u, v, 12 * (cdf - np.outer(u, v))


def sigma(masses: Floats) -> float:
    """The volume between the copula and independence, by the trapezium rule."""
    u, v, surface = departure(masses)
    return float(np.diff(u) @ _midpoints(_midpoints(np.abs(surface), 0), 1) @ np.diff(v))


def _net(masses: Floats, weights: Floats) -> Floats:
    """The share concordant minus the share discordant with each corner of the grid."""
    cdf, n = joint_cdf(masses), weights.sum()
    # A subject adds nothing when paired with itself, and has n - 1 other partners.
    return (4 * cdf - 2 * cdf[:, -1:] + (1 - 2 * cdf[-1:])) * (n / (n - 1))


def _corners(x: Spread, y: Spread) -> NDArray[np.intp]:
    """Where each subject's 4 x 4 nodes lie in a flattened table of the grid's corners."""
    return x.nodes[:, None] * len(y.edges) + y.nodes


def _midpoints(table: Floats, axis: int) -> Floats:
    return (table[1:] + table[:-1]) / 2 if axis == 0 else (table[:, 1:] + table[:, :-1]) / 2


def _running_sum(table: Floats, axis: int) -> Floats:
    sums = np.zeros(np.add(table.shape, (1 - axis, axis)))
    np.cumsum(table, axis=axis, out=sums[1:] if axis == 0 else sums[:, 1:])
    return sums
