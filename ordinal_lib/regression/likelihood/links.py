"""Links: the distribution F of the latent error, accurate far into both tails."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...inputs.checks import check_choice

Array = NDArray[Any]


class IntervalTerms(NamedTuple):
    """log{F(upper) - F(lower)}, its derivatives, and minus its second derivatives."""

    log_probability: Array
    d_lower: Array
    d_upper: Array
    info_lower: Array
    info_upper: Array
    info_cross: Array


class Link:
    """A continuous distribution from scipy.stats. Subclasses replace it with closed forms."""

    name: str
    scipy_name: str
    symmetric = False
    log_concave = False  # if so, a likelihood with linear predictors has a single maximum

    def __init__(self, distribution: Any = None) -> None:
        self._distribution = distribution
        if distribution is not None:
            self.name = getattr(distribution, "dist", distribution).name

    @property
    def distribution(self) -> Any:
        """The scipy.stats distribution of the latent error."""
        if self._distribution is not None:
            return self._distribution
        from scipy import stats

        return getattr(stats, self.scipy_name)()

    @cached_property
    def centre(self) -> float:
        """The error's mean, or its median if it has none."""
        mean = self.distribution.mean()
        return float(mean if np.isfinite(mean) else self.distribution.median())

    def same_as(self, other: Link) -> bool:
        probe = np.array([-1.3, 0.2, 2.1])
        return np.allclose(self.cdf(probe), other.cdf(probe))

    def cdf(self, t: Array) -> Array:
        return self.distribution.cdf(t)

    def sf(self, t: Array) -> Array:
        return self.cdf(-t) if self.symmetric else self.distribution.sf(t)

    def logcdf(self, t: Array) -> Array:
        return self.distribution.logcdf(t)

    def logsf(self, t: Array) -> Array:
        return self.logcdf(-t) if self.symmetric else self.distribution.logsf(t)

    def logpdf(self, t: Array) -> Array:
        return np.where(np.isinf(t), -np.inf, self.distribution.logpdf(t))

    def ppf(self, p: Array) -> Array:
        return self.distribution.ppf(p)

    def isf(self, p: Array) -> Array:
        return -self.ppf(p) if self.symmetric else self.distribution.isf(p)

    def logpdf_slope(self, t: Array) -> Array:
        """f'(t) / f(t). scipy has no derivative of a density, so this one is numerical."""
        h = 1e-5 * (1 + np.abs(t))
        slope = (self.logpdf(t + h) - self.logpdf(t - h)) / (2 * h)
        return np.where(np.isfinite(slope), slope, 0.0)

    def pdf(self, t: Array) -> Array:
        return np.exp(self.logpdf(t))

    def interval(self, lower: Array, upper: Array) -> Array:
        """F(upper) - F(lower), taken in whichever tail avoids subtracting numbers near 1."""
        if self.symmetric:
            return self.cdf(np.minimum(upper, -lower)) - self.cdf(np.minimum(lower, -upper))
        below = self.cdf(lower)
        return np.where(below > 0.5, self.sf(lower) - self.sf(upper), self.cdf(upper) - below)

    def log_interval(self, lower: Array, upper: Array) -> Array:
        """log{F(upper) - F(lower)}, even where the probability underflows."""
        probability = self.interval(lower, upper)
        result = np.log(probability)
        tiny = probability < 1e-290
        if tiny.any():
            low, high = lower[tiny], upper[tiny]
            right = self.cdf(low) > 0.5
            larger = np.where(right, self.logsf(low), self.logcdf(high))
            smaller = np.where(right, self.logsf(high), self.logcdf(low))
            result[tiny] = larger + np.log(-np.expm1(smaller - larger))
        return result

    def interval_slopes(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The derivatives of log{F(upper) - F(lower)} in its two limits."""
        return self.interval_terms(lower, upper)[1:3]

    def interval_terms(self, lower: Array, upper: Array) -> IntervalTerms:
        """What Newton's method needs from a latent variable seen to lie between two limits."""
        log_probability = self.log_interval(lower, upper)
        ends = []
        for limit, sign in ((lower, -1), (upper, 1)):
            ratio = np.exp(self.logpdf(limit) - log_probability)
            slope = np.where(ratio > 0, self.logpdf_slope(limit), 0.0)  # no density at infinity
            ratio *= sign
            ends.append((ratio, ratio * (ratio - slope)))
        (d_lower, info_lower), (d_upper, info_upper) = ends
        return IntervalTerms(
            log_probability, d_lower, d_upper, info_lower, info_upper, d_lower * d_upper
        )


class Logit(Link):
    name, scipy_name, symmetric, log_concave = "logit", "logistic", True, True

    def cdf(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return 1 / (1 + np.exp(-t))

    def logcdf(self, t: Array) -> Array:
        return special.log_expit(t)

    def logpdf(self, t: Array) -> Array:
        return -np.abs(t) - 2 * np.log1p(np.exp(-np.abs(t)))

    def logpdf_slope(self, t: Array) -> Array:
        return -np.tanh(t / 2)

    def ppf(self, p: Array) -> Array:
        return special.logit(p)

    def pdf(self, t: Array) -> Array:
        tail = np.exp(-np.abs(t))
        return tail / (1 + tail) ** 2

    def interval_slopes(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        ratio = 1 / np.expm1(upper - lower)
        return -self.cdf(lower) - ratio, self.cdf(-upper) + ratio

    def interval_terms(self, lower: Array, upper: Array) -> IntervalTerms:
        """From F(u) - F(l) = F(u) {1 - F(l)} {1 - exp(l - u)}, unless that underflows."""
        odds_below, odds_above = np.exp(lower), np.exp(-upper)
        not_below, not_above = 1 / (1 + odds_below), 1 / (1 + odds_above)
        gap = -np.expm1(lower - upper)
        probability = not_below * not_above * gap
        if not (probability > 1e-290).all():
            return super().interval_terms(lower, upper)
        ratio = odds_below * odds_above / gap
        below, above, shared = odds_below * not_below, odds_above * not_above, ratio * (1 + ratio)
        return IntervalTerms(
            np.log(probability), -below - ratio, above + ratio, below * not_below + shared,
            above * not_above + shared, -shared,
        )  # fmt: skip


class Probit(Link):
    name, scipy_name, symmetric, log_concave = "probit", "norm", True, True

    def cdf(self, t: Array) -> Array:
        return special.ndtr(t)

    def logcdf(self, t: Array) -> Array:
        return special.log_ndtr(t)

    def logpdf(self, t: Array) -> Array:
        return -0.5 * (t * t + np.log(2 * np.pi))

    def logpdf_slope(self, t: Array) -> Array:
        return -t

    def ppf(self, p: Array) -> Array:
        return special.ndtri(p)


class Cauchit(Link):
    name, scipy_name, symmetric = "cauchit", "cauchy", True

    def cdf(self, t: Array) -> Array:
        return np.arctan2(1, -t) / np.pi

    def logcdf(self, t: Array) -> Array:
        return np.log(self.cdf(t))

    def logpdf(self, t: Array) -> Array:
        return -np.log1p(t * t) - np.log(np.pi)

    def logpdf_slope(self, t: Array) -> Array:
        return -2 * t / (1 + t * t)


class Cloglog(Link):
    """F(t) = 1 - exp(-exp(t))."""

    name, scipy_name, log_concave = "cloglog", "gumbel_l", True

    def cdf(self, t: Array) -> Array:
        return -np.expm1(self.logsf(t))

    def sf(self, t: Array) -> Array:
        return np.exp(self.logsf(t))

    def logcdf(self, t: Array) -> Array:
        return np.where(t < -40, t, np.log(self.cdf(t)))

    def logsf(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return -np.exp(t)

    def logpdf(self, t: Array) -> Array:
        return np.minimum(t, 1e300) + self.logsf(t)  # the cap avoids inf - inf

    def logpdf_slope(self, t: Array) -> Array:
        return 1 + self.logsf(t)


class Loglog(Link):
    """F(t) = exp(-exp(-t)), the mirror image of the cloglog."""

    name, scipy_name, log_concave = "loglog", "gumbel_r", True
    mirror = Cloglog()

    def cdf(self, t: Array) -> Array:
        return self.mirror.sf(-t)

    def sf(self, t: Array) -> Array:
        return self.mirror.cdf(-t)

    def logcdf(self, t: Array) -> Array:
        return self.mirror.logsf(-t)

    def logsf(self, t: Array) -> Array:
        return self.mirror.logcdf(-t)

    def logpdf(self, t: Array) -> Array:
        return self.mirror.logpdf(-t)

    def logpdf_slope(self, t: Array) -> Array:
        return -self.mirror.logpdf_slope(-t)


LINKS = {link.name: link for link in (Logit(), Probit(), Cloglog(), Loglog(), Cauchit())}


def as_link(link: Any) -> Link:
    """The link with this name, or the link of a continuous scipy.stats distribution."""
    if isinstance(link, Link):
        return link
    if isinstance(link, str):
        check_choice("link", link, LINKS)
        return LINKS[link]
    try:
        usable = np.isfinite(link.logpdf(link.ppf(0.5))).item()
        candidate = Link(link)
    except (AttributeError, TypeError, ValueError):
        usable = False
    if not usable:
        raise ValueError(
            f"link must be one of {', '.join(LINKS)}, or a continuous scipy.stats distribution "
            "with valid shape parameters, such as scipy.stats.t(5)."
        )
    return candidate
