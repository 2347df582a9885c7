"""Bayesian inference for a regression model, by importance sampling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ..inputs.checks import check_count, warn
from ..inputs.response import listed
from ..inputs.seeds import as_generator
from ..results import Result, normal_quantile
from .fit.ordinal_fit import OrdinalFit, parts_of
from .fit.summary import coef_positions, parameter_names
from .likelihood.common_slopes import ParallelCumulative
from .likelihood.links import Array
from .likelihood.maximum import Estimation, estimate, make_model
from .likelihood.parameters import Specification, directional
from .likelihood.solver import maximize, solve_definite

_LOW_ESS, _MOST_PARAMETERS, _MOST_DRAWS = 1000, 100, 2**20


def posterior(
    fit: OrdinalFit, prior_sd: Any = np.inf, rng: Any = None, *, n_draws: int = 2**15
) -> Posterior:
    r"""The posterior distribution of a regression model's parameters.

    Parameters
    ----------
    fit : OrdinalFit
        From ``cumulative``, ``adjacent``, ``continuation``, ``stereotype`` or ``multinomial``,
        without groups or a survey design. It need not have converged.
    prior_sd : float or dict
        Each of ``fit.coef`` has an independent normal prior, with mean 0 and this standard
        deviation in the coefficient's own units. Infinity is a flat prior. A dict gives a value
        by name, and leaves the others flat. The thresholds' prior is flat wherever they are in
        order. A stereotype model's estimated scores have normal priors with mean 1/2 and
        standard deviation 1; ordered scores are uniform over their possible values.
    rng : int or numpy.random.Generator, optional
        Give a seed to make the result repeat.
    n_draws : int
        Rounded up to a power of two, at most :math:`2^{20}`.

    Returns
    -------
    Posterior

    Raises
    ------
    ValueError
        If the posterior is improper, as a flat prior is under separation. Scale terms and
        heavy-tailed links can make it so even when the estimates are finite, so they need a
        finite ``prior_sd`` throughout. Also beyond 100 parameters.

    Warns
    -----
    OrdinalWarning
        If the draws are worth fewer than 1,000 independent ones.

    Notes
    -----
    Draws come from a multivariate t distribution, fitted to the posterior in three trial rounds,
    and are weighted by the ratio of the two densities. They are made from scrambled Sobol points.
    Unlike a Markov chain's, the results change smoothly with the input, so they repeat from one
    processor to the next. The method suits models with up to a few dozen parameters, and
    its time grows with the draws times the distinct rows.

    Examples
    --------
    >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
    >>> post = ol.posterior(fit, prior_sd=2, rng=1)
    >>> print(f"{(post.draws['life_events'] > 0).mean():.2f}")
    1.00
    """
    if not isinstance(fit, OrdinalFit) or parts_of(fit).frame.groups is not None:
        raise ValueError(
            "posterior needs the likelihood of independent rows: a fit from ol.cumulative or "
            "another regression family, without groups, random effects or a survey design."
        )
    check_count("n_draws", n_draws, 256)
    if len(fit.params) > _MOST_PARAMETERS or n_draws > _MOST_DRAWS:
        raise ValueError(
            f"The limits are {_MOST_PARAMETERS} parameters and {_MOST_DRAWS:,} draws, and this "
            f"asks for {len(fit.params)} and {n_draws:,}. Merge levels, or ask for fewer."
        )
    sds, rng = _prior_sds(prior_sd, fit.coef.index), as_generator(rng)
    core = parts_of(fit).core
    density = _Density(core, sds.to_numpy())
    centre, covariance, has_peak = density.peak()
    _check_proper(core, sds, has_peak)
    for size in (4096, 4096, 4096, n_draws):
        theta, log_proposal = _student_draws(centre, covariance, size, rng)
        log_weights = density.log(theta) - log_proposal
        if not np.isfinite(log_weights.max()):
            raise ValueError("No draw had its thresholds or scores in order. Merge sparse levels.")
        weights = special.softmax(log_weights)
        # Move towards the weighted draws' moments, as far as their effective number deserves.
        trust = 1 / (1 + 2 * len(centre) * (weights @ weights))
        centre = centre + trust * (weights @ theta - centre)
        covariance = covariance + trust * (np.cov(theta.T, aweights=weights, ddof=0) - covariance)
    values = density.model.layout.reported(theta[weights > 0])
    draws = pd.DataFrame(values, columns=parameter_names(density.model, fit.levels))
    return Posterior(fit.response, sds, draws, weights[weights > 0], len(theta), rng)


class Posterior(Result):
    """The result of ``posterior``.

    Attributes
    ----------
    mean, sd : pandas.Series
        The posterior mean and standard deviation of each parameter.
    draws : pandas.DataFrame
        Draws of equal weight, resampled from the weighted ones, so that some repeat. The share
        of them in which a statement holds is its posterior probability.
    ess : float
        The effective sample size: how many independent draws the weighted ones are worth.
    """

    def __init__(
        self,
        response: str,
        prior_sd: pd.Series,
        values: pd.DataFrame,
        weights: Array,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self._response, self._prior = response, prior_sd
        self._values, self._weights = values, weights
        self.mean, self.ess = values.T @ weights, float(1 / (weights @ weights))
        self.sd = (((values - self.mean) ** 2).T @ weights) ** 0.5
        evenly_spread = (rng.permutation(size) + rng.random()) / size
        picks = np.searchsorted(weights.cumsum()[:-1], evenly_spread)
        self.draws = values.iloc[picks].reset_index(drop=True)
        self._note = (
            "The effective sample size is low, so the summaries are rough: the posterior is far "
            "from normal. Raise n_draws, give a smaller prior_sd or simplify the model."
        ) * (self.ess < _LOW_ESS)
        if self._note:
            warn(self._note)

    def conf_int(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Equal-tailed credible intervals, with columns ``lower`` and ``upper``."""
        tails, limits = special.ndtr(normal_quantile(confidence_level) * np.array([-1, 1])), []
        for column in self._values.to_numpy().T:
            order = np.argsort(column)
            weights = self._weights[order]
            limits.append(np.interp(tails, weights.cumsum() - weights / 2, column[order]))
        return pd.DataFrame(limits, self.mean.index, ["lower", "upper"])

    def summary(self) -> Self:
        """The result itself, which prints as a summary."""
        return self

    def _blocks(self) -> list[str | pd.DataFrame]:
        table = pd.DataFrame({"mean": self.mean, "sd": self.sd})
        table[["2.5%", "97.5%"]] = self.conf_int()
        each = self._prior.map(lambda sd: "flat" if np.isinf(sd) else f"normal with sd {sd:g}")
        prior = "; ".join(each.unique() if each.nunique() < 2 else each.index + ": " + each)
        ess = round(self.ess, -1)
        size = f"{len(self.draws)} draws, with an effective sample size of {ess:.0f}."
        lines = [f"Prior for the slopes: {prior}"] * bool(prior)
        return [f"Posterior for {self._response}", *lines, table, size, *filter(None, [self._note])]


def _prior_sds(prior_sd: Any, names: pd.Index) -> pd.Series:
    named = isinstance(prior_sd, Mapping | pd.Series)
    given = dict(prior_sd) if named else dict.fromkeys(names, prior_sd)
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"prior_sd names {listed(unknown)}; the slopes are {listed(list(names))}.")
    if not all(isinstance(sd, Real) and float(sd) > 1e-100 for sd in given.values()):
        raise ValueError(f"prior_sd is {prior_sd!r}; give a positive number, or np.inf for flat.")
    return pd.Series([given.get(name, np.inf) for name in names], names, dtype=float)


def _check_proper(core: Estimation, sds: pd.Series, has_peak: bool) -> None:
    """A log-concave density has a finite integral just when it has one finite maximum."""
    model, flat = core.model, sds.index[np.isinf(sds)].tolist()
    heavy_tailed = not model.spec.link.log_concave
    if heavy_tailed and np.bincount(core.codes, core.weights)[[0, -1]].min() < 4:
        raise ValueError(
            "With a heavy-tailed link and under four subjects at an end level, that threshold's "
            "posterior may be improper, or have no variance. Merge levels, or use the logit link."
        )
    if not flat:
        return
    proper = has_peak and not heavy_tailed and not model.design.scale.size
    if model.layout.has_free_scores or model.spec.ordered:  # a special case of the multinomial
        own_slopes = replace(model.design, common=model.design.nominal, nominal=model.design.common)
        larger = make_model(Specification("multinomial"), model.n_levels, own_slopes)
        proper = estimate(larger, core.codes, core.case_weights).converged
    if not proper:
        why = "is improper, because of separation" if core.diverged else "may be improper"
        raise ValueError(
            f"With a flat prior on {listed(flat)}, this model's posterior {why}. Give every slope "
            "a finite prior_sd, such as 2.5 for a 0/1 covariate."
        )


class _Density:
    """The posterior density of the solver's parameters, theta, up to a constant."""

    def __init__(self, core: Estimation, sds: Array) -> None:
        # Subjects who are alike are counted once, with their total weight.
        rows = np.vstack([core.model.design.matrix, core.codes])
        _, first, alike = np.unique(rows, axis=1, return_index=True, return_inverse=True)
        self.codes, self.weights = core.codes[first], np.bincount(alike.ravel(), core.weights)
        spec, self.ordered = core.model.spec, core.model.spec.ordered
        spec = Specification("stereotype") if self.ordered else spec  # forget the fit's ties
        self.model = make_model(spec, core.model.n_levels, core.model.design.of_subjects(first))
        layout = self.model.layout
        self.start = self.model.start(np.bincount(self.codes, self.weights)[None])
        if core.converged and not self.ordered:
            self.start = np.vstack([self.start, core.theta])
        self.slopes, n_scores = coef_positions(self.model), layout.score_basis.shape[1]
        self.means = np.r_[np.zeros(len(sds)), np.full(n_scores, 0.5)]
        self.precisions = np.r_[1 / sds, np.full(n_scores, 1.0)]

    def _standardised(self, theta: Array) -> Array:
        """The slopes and scores, in standard deviations from their prior means."""
        reported = self.model.layout.reported(theta)[..., self.slopes.start :]
        return (reported - self.means) * self.precisions

    def peak(self) -> tuple[Array, Array, bool]:
        """Roughly the mode, the inverse of the curvature there, and whether it was reached."""
        likelihood = self.model.objective(self.codes[None], self.weights[None])

        def objective(theta: Array, rows: Array) -> tuple[Array, Array, Array]:
            llf, gradient, information = likelihood(theta, rows)
            z = self._standardised(theta)
            slopes = directional(self._standardised, theta, np.eye(theta.shape[1]))
            llf = np.where(self.model.probabilities(theta).min(axis=(1, 2)) < 0, -np.inf, llf)
            pull = (slopes @ z[..., None])[..., 0]
            return llf - (z**2).sum(axis=1) / 2, gradient - pull, information + slopes @ slopes.mT

        found = maximize(objective, self.start, tolerance=1e-7)
        best = np.argmax(np.nan_to_num(found.llf, nan=-np.inf) + 1e-6 * np.arange(len(self.start)))
        centre, layout = found.theta[best], self.model.layout
        information = found.information[best]
        if self.ordered:  # start among the scores that are allowed, and about as spread as they are
            even = self.start[0, layout.scores]
            centre[layout.scores] = 0.8 * np.sort(centre[layout.scores]).clip(0, 1) + 0.2 * even
            information[layout.scores, layout.scores] += 12 * np.eye(len(even))
        covariance = solve_definite(information[None], np.eye(len(centre))[None])[0][0]
        return centre, covariance, bool(found.converged[best])

    def _log_likelihood(self, theta: Array) -> Array:
        """NaN or -inf where some level's probability would be negative."""
        if isinstance(self.model, ParallelCumulative):  # only each subject's own level is needed
            own = self.model.spec.link.interval(*self.model.latent_limits(theta, self.codes))
            return np.log(own) @ self.weights
        p = self.model.probabilities(theta)
        llf = np.log(p[:, np.arange(len(self.codes)), self.codes]) @ self.weights
        return np.where(p.min(axis=(1, 2)) >= 0, llf, -np.inf)

    @np.errstate(all="ignore")
    def log(self, theta: Array) -> Array:
        model, layout, step = self.model, self.model.layout, 1 + 10_000 // len(self.codes)
        parts = [self._log_likelihood(theta[i : i + step]) for i in range(0, len(theta), step)]
        z = self._standardised(theta)[:, : len(self.slopes) if self.ordered else None]
        total = np.concatenate(parts) - (z**2).sum(axis=1) / 2
        if self.ordered:
            total[np.diff(layout.loadings(theta), prepend=0).min(axis=1) < 0] = -np.inf
        # The prior is for the reported parameters, which a scale term stretches.
        stretch = theta[:, layout.scale] @ model.design.scale.whitener @ model.design.scale.centre
        return np.where(np.isnan(total), -np.inf, total + layout.scale.start * stretch)


def _student_draws(
    centre: Array, covariance: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Evenly spread draws from a multivariate t, with their log density up to a constant."""
    from scipy.stats import qmc

    df = 4 + len(centre)
    points = qmc.Sobol(len(centre) + 1, rng=rng).random_base2(int(size - 1).bit_length()) + 2.0**-31
    t = special.ndtri(points[:, 1:]) * np.sqrt(df / special.chdtri(df, points[:, :1]))
    log_density = -(df + len(centre)) / 2 * np.log1p((t**2).sum(axis=1) / df)
    return centre + t @ np.linalg.cholesky(covariance).T, log_density
