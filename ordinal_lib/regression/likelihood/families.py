"""Model families: how a subject's linear predictors become probabilities of the levels.

Subjects run along the last axis. The predictors `eta` have shape (batch, J - 1, n) and the
response `codes`, which run from 0 to J - 1, have shape (batch or 1, n).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from .links import Array, Link


class Family:
    """What fitting, prediction and residuals need from a model."""

    def probabilities(self, eta: Array) -> Array:
        """P(Y = j), of shape (batch, J, n)."""
        raise NotImplementedError

    def cumulative(self, eta: Array) -> Array:
        """P(Y <= j), of shape (batch, J - 1, n)."""
        return np.minimum(self.probabilities(eta)[:, :-1].cumsum(axis=1), 1)

    def cumulative_gradient(self, eta: Array, c: Array) -> Array:
        """The derivative in eta of each subject's sum over j of c_j P(Y <= j)."""
        raise NotImplementedError

    def terms(self, eta: Array, codes: Array) -> tuple[Array, Array, Array]:
        """Each subject's log-likelihood, with its gradient and observed information in eta."""
        raise NotImplementedError

    def null_predictors(self, shares: Array) -> Array:
        """The predictors (batch, J - 1) that give the levels these probabilities (batch, J)."""
        raise NotImplementedError


def padded(values: Array, first: float, last: float) -> Array:
    """Add an entry at each end of the second axis, such as the thresholds at infinity."""
    edge = np.ones_like(values[:, :1])
    return np.concatenate([first * edge, values, last * edge], axis=1)


def at_level(values: Array, codes: Array) -> Array:
    """Each subject's entry of `values` (batch, levels, n) at its own level."""
    return np.take_along_axis(values, codes[:, None], axis=1)[:, 0]


class Cumulative(Family):
    """P(Y <= j) = F(eta_j)."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def probabilities(self, eta: Array) -> Array:
        limits = padded(eta, -np.inf, np.inf)
        return self.link.interval(limits[:, :-1], limits[:, 1:])

    def cumulative(self, eta: Array) -> Array:
        return self.link.cdf(eta)

    def cumulative_gradient(self, eta: Array, c: Array) -> Array:
        return c * self.link.pdf(eta)

    def terms(self, eta: Array, codes: Array) -> tuple[Array, Array, Array]:
        limits = padded(eta, -np.inf, np.inf)
        own = self.link.interval_terms(at_level(limits, codes), at_level(limits, codes + 1))
        k = np.arange(eta.shape[1])
        above, below = codes[:, None] == k[:, None], codes[:, None] == k[:, None] + 1
        gradient = above * own.d_upper[:, None] + below * own.d_lower[:, None]
        information = np.zeros((len(gradient), len(k), *gradient.shape[1:]))
        information[:, k, k] = above * own.info_upper[:, None] + below * own.info_lower[:, None]
        neighbours = above[:, 1:] * own.info_cross[:, None]
        information[:, k[1:], k[:-1]] = information[:, k[:-1], k[1:]] = neighbours
        return own.log_probability, gradient, information

    def null_predictors(self, shares: Array) -> Array:
        return self.link.ppf(shares[:, :-1].cumsum(axis=1))


class ScaledCumulative(Cumulative):
    """P(Y <= j) = F(eta_j / exp(tau)), where the log scale tau is one more predictor, the last."""

    @staticmethod
    def standardised(eta: Array) -> tuple[Array, Array]:
        shrink = np.exp(-eta[:, -1:])
        return eta[:, :-1] * shrink, shrink

    def probabilities(self, eta: Array) -> Array:
        return super().probabilities(self.standardised(eta)[0])

    def cumulative(self, eta: Array) -> Array:
        return super().cumulative(self.standardised(eta)[0])

    def cumulative_gradient(self, eta: Array, c: Array) -> Array:
        t, shrink = self.standardised(eta)
        gradient = super().cumulative_gradient(t, c)
        return np.concatenate([gradient * shrink, -(gradient * t).sum(1, keepdims=True)], axis=1)

    def terms(self, eta: Array, codes: Array) -> tuple[Array, Array, Array]:
        t, shrink = self.standardised(eta)
        llf, gradient, inner = super().terms(t, codes)
        mixed = gradient - np.einsum("bkln,bln->bkn", inner, t)
        information = np.empty((len(inner), eta.shape[1], *eta.shape[1:]))
        information[:, :-1, :-1] = inner * shrink[:, None] ** 2
        information[:, -1, :-1] = information[:, :-1, -1] = mixed * shrink
        information[:, -1, -1] = -(mixed * t).sum(axis=1)
        d_tau = -(gradient * t).sum(axis=1, keepdims=True)
        return llf, np.concatenate([gradient * shrink, d_tau], axis=1), information


class Continuation(Family):
    """P(Y = j | Y >= j) = F(eta_j): a binary decision, stop or go on, at each level reached."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def probabilities(self, eta: Array) -> Array:
        reached = padded(self.link.sf(eta), 1, 1)[:, :-1].cumprod(axis=1)
        return reached * padded(self.link.cdf(eta), 1, 1)[:, 1:]

    def cumulative_gradient(self, eta: Array, c: Array) -> Array:
        log_go_on = self.link.logsf(eta)
        hazard = np.nan_to_num(np.exp(self.link.logpdf(eta) - log_go_on))
        beyond = c * np.exp(log_go_on.cumsum(axis=1))
        return hazard * beyond[:, ::-1].cumsum(axis=1)[:, ::-1]

    def terms(self, eta: Array, codes: Array) -> tuple[Array, Array, Array]:
        k = np.arange(eta.shape[1])
        went_on, stopped = codes[:, None] > k[:, None], codes[:, None] == k[:, None]
        steps = self.link.interval_terms(
            np.where(went_on, eta, -np.inf), np.where(stopped, eta, np.inf)
        )
        gradient = steps.d_lower + steps.d_upper
        information = np.zeros((len(gradient), len(k), *gradient.shape[1:]))
        information[:, k, k] = steps.info_lower + steps.info_upper
        return steps.log_probability.sum(axis=1), gradient, information

    def null_predictors(self, shares: Array) -> Array:
        reached = shares[:, ::-1].cumsum(axis=1)[:, ::-1]
        return self.link.ppf((shares / reached)[:, :-1])


class LogLinear(Family):
    """log P(Y = j) = (contrasts @ eta)_j + constant: adjacent and baseline-category logits."""

    def __init__(self, contrasts: Array) -> None:
        self.contrasts = contrasts

    def probabilities(self, eta: Array) -> Array:
        return special.softmax(self.contrasts @ eta, axis=1)

    def cumulative_gradient(self, eta: Array, c: Array) -> Array:
        probabilities = self.probabilities(eta)
        by_level = padded(c[:, ::-1].cumsum(axis=1)[:, ::-1], 0, 0)[:, 1:]
        centred = by_level - (by_level * probabilities).sum(axis=1, keepdims=True)
        return self.contrasts.T @ (probabilities * centred)

    def terms(self, eta: Array, codes: Array) -> tuple[Array, Array, Array]:
        m = self.contrasts
        log_probabilities = special.log_softmax(m @ eta, axis=1)
        probabilities = np.exp(log_probabilities)
        mean = m.T @ probabilities
        products = (m[:, :, None] * m[:, None]).reshape(len(m), -1)
        information = (products.T @ probabilities).reshape(len(mean), -1, *mean.shape[1:])
        information -= mean[:, :, None] * mean[:, None]
        return at_level(log_probabilities, codes), m[codes].mT - mean, information

    def null_predictors(self, shares: Array) -> Array:
        differences = self.contrasts[1:] - self.contrasts[0]
        return np.log(shares[:, 1:] / shares[:, :1]) @ np.linalg.inv(differences).T


def make_family(name: str, link: Link, n_levels: int, scaled: bool) -> Family:
    """The family behind each of the five fitting functions."""
    if name == "cumulative":
        return ScaledCumulative(link) if scaled else Cumulative(link)
    if name == "continuation":
        return Continuation(link)
    if name == "adjacent":
        return LogLinear(np.triu(np.ones((n_levels, n_levels - 1))))
    return LogLinear(np.eye(n_levels)[:, 1:])
