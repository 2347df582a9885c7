"""Pearson's correlation of two surrogate residuals, averaged over every possible draw.

A residual is Q(U), where U is uniform on the subject's interval and Q is the quantile function
of the model's errors. Given the data, a subject's two draws are independent, so the limit needs
only the mean and the mean square of Q over each interval.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ...regression.likelihood.links import Link
from .copula import Floats, Projection

REACH = 30.0  # the tables run over logit(u) from -30 to 30
STEP = 1 / 64


class ErrorLaw:
    """The scale of a surrogate residual: a link's latent errors, or with no link the uniform."""

    def __init__(self, link: Link | None) -> None:
        self.link = link
        mean, variance = (0.5, 1 / 12) if link is None else link.distribution.stats("mv")
        self.mean = float(mean) if np.isfinite(mean) else 0.0
        self.has_variance = bool(np.isfinite(variance))

    def quantile(self, u: Floats) -> Floats:
        """Q(u), kept finite at 0 and 1."""
        return u if self.link is None else self.link.ppf(_inside(u))

    @cached_property
    def _pieces(self) -> Floats:
        """The integrals of Q and its square as cubic pieces; most links have no closed form."""
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        logits = np.arange(-REACH, REACH + STEP, STEP)
        u = special.expit(logits)
        integrands = self.quantile(u) ** np.array([[1], [2]]) * u * special.expit(-logits)
        integrals = CubicSpline(logits, integrands, axis=1).antiderivative()(logits)
        return CubicHermiteSpline(logits, integrals.T, integrands.T).c.swapaxes(1, 2).copy()

    def moments(self, ends: Floats) -> Floats:
        """The mean of Q and of its square between each lower and upper end."""
        u = _inside(ends)
        position = np.log(u / (1 - u)) + REACH
        piece = (position / STEP).astype(np.intp)
        offset = position - STEP * piece
        integrals = self._pieces[0].take(piece, axis=1)
        for coefficients in self._pieces[1:]:
            integrals *= offset
            integrals += coefficients.take(piece, axis=1)
        return (integrals[:, 1] - integrals[:, 0]) / (u[1] - u[0])


@lru_cache(maxsize=16)
def error_law(link: Link | None) -> ErrorLaw:
    """The scale for a link, tabulated only once."""
    return ErrorLaw(link)


class Moments:
    """One variable's residuals in standard units: each subject's mean and mean square."""

    def __init__(self, ends: Floats, law: ErrorLaw, weights: Floats) -> None:
        self.ends, self.law = ends, law
        first, second = law.moments(ends)
        shares = weights / weights.sum(axis=-1, keepdims=True)
        self.centre = np.vecdot(shares, first)[..., None]
        square = second - 2 * self.centre * first + self.centre**2
        self.sd = np.sqrt(np.vecdot(shares, square))[..., None]
        self.mean, self.square = (first - self.centre) / self.sd, square / self.sd**2

    def slopes(self, partner: Floats, rho: float) -> Floats:
        """The derivatives of rho in the ends of each interval, times the sample size."""
        at_ends = (self.law.quantile(self.ends) - self.centre) / self.sd
        change = (at_ends - self.mean) * partner - rho / 2 * (at_ends**2 - self.square)
        return change * [[-1], [1]] / (self.ends[1] - self.ends[0])


def rho(x: Moments, y: Moments, weights: Floats) -> Floats:
    """The covariance of the subjects' means over the product of the residuals' SDs."""
    return np.vecdot(weights, x.mean * y.mean) / weights.sum(axis=-1)


def rho_projection(x: Moments, y: Moments, weights: Floats) -> Projection:
    """Rho with the usual influence function of a correlation."""
    value = float(rho(x, y, weights))
    own = x.mean * y.mean - value / 2 * (x.square + y.square)
    return Projection(value, own, (x.slopes(y.mean, value), y.slopes(x.mean, value)))


def _inside(u: Floats) -> Floats:
    return np.clip(u, special.expit(-REACH + STEP), special.expit(REACH - STEP))
