"""Partial association from surrogate residuals, after Liu, Li, Yu and Moustaki (2020)."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...inputs.checks import check_choice, check_count, warn
from ...inputs.seeds import as_generator
from ...regression.fit.ordinal_fit import OrdinalFit, parts_of
from ..pairing import check_paired
from ..sparsity import why_too_thin
from .measures import MEASURES, Fitting, Surrogates
from .resampling import bootstrap_samples, null_samples, resample
from .result import PartialAssociation, Seed

DRAWS_FOR_NOISE = 30  # the fewest draws from which their own spread is estimated


def partial_association(
    fits: Mapping[Hashable, OrdinalFit] | Sequence[OrdinalFit],
    measure: str = "tau",
    draws: int | None = None,
    method: str = "asymptotic",
    *,
    n_resamples: int = 2000,
    rng: Seed = None,
    workers: int | None = None,
) -> PartialAssociation:
    r"""How strongly ordinal variables are associated once covariates are adjusted for.

    Parameters
    ----------
    fits : dict or list of fitted models
        Two or more models of any family, fitted to the same rows. A dict names the variables;
        a list takes the names of the responses.
    measure : {"tau", "rho", "sigma"}
        Kendall's tau, Pearson's correlation, or Schweizer and Wolff's sigma of the surrogate
        residuals. Sigma has no sign, and also detects association that changes direction.
    draws : int, optional
        Average the measure over this many random draws of the residuals; the paper uses 30.
        By default the draws are integrated out, so that no seed is needed.
    method : {"asymptotic", "bootstrap", "monte_carlo"}
        Analytic standard errors; the paper's bootstrap of subjects; or a test of independence
        against data simulated from the models, which gives p-values only.
    n_resamples : int
        Data sets for the last two methods. Every model is refitted to each.
    rng : int or numpy.random.Generator, optional
        The seed of the draws and the resamples.
    workers : int, optional
        Processes for the resamples; by default all cores if the job is long. The results are
        the same for any number.

    Returns
    -------
    PartialAssociation
        With ``estimate``, ``se``, ``marginal``, ``conf_int()`` and ``pvalues(threshold)``.

    Raises
    ------
    ValueError
        If the fits use different rows, have groups or a survey design, or have not converged; or
        for rho with a link whose errors have no variance, such as the cauchit.

    Warns
    -----
    OrdinalWarning
        If rare levels or few subjects (or, for rho, many covariates) could make a 95% interval
        miss twice as often as it should. The bootstrap of subjects is no cure, since it cannot
        resample a rare pair of answers that nobody gave. ``method="monte_carlo"`` gives a sound
        test of independence; a sound interval needs more data.

    Notes
    -----
    Subject :math:`i` has a surrogate :math:`U_i`, uniform between the fitted
    :math:`P(Y < y_i)` and :math:`P(Y \le y_i)`, and likewise :math:`V_i` for a second variable.
    Its residual is :math:`F^{-1}(U_i)` for a cumulative model with error distribution
    :math:`F`, and :math:`U_i` itself for other families. As the draws increase, tau tends to

    .. math:: \frac{1}{n(n-1)} \sum_{i \ne j}
              E\,\mathrm{sign}(U_i - U_j)\; E\,\mathrm{sign}(V_i - V_j),

    and rho, for large :math:`n`, to the covariance of the subjects' mean residuals over the
    product of the residuals' SDs (with 100 subjects and skewed errors, the mean of many draws is
    about 0.005 larger in size). Sigma is :math:`12 \iint |C(u, v) - uv|\,du\,dv`, where
    :math:`C` is the residuals' copula; by default, the copula averaged over all draws.

    The analytic standard error adds each subject's influence through both fitted models to its
    direct influence, and with ``draws`` adds their noise. Sigma has none, and cannot be tested
    against 0 by the bootstrap: its estimate is positive in every sample, and for a weak
    association so biased upwards that bootstrap intervals lie too high.

    The measures pool all values of the covariates, so an association that is positive for some
    subjects and negative for others can cancel. They shrink when levels are merged.

    Time and memory are linear in :math:`n`. Tau is computed on a grid of up to 256 by 256 cells.
    It is exact with few covariate patterns, and otherwise good to about 0.0001 (0.004 at worst,
    for near-perfect association between variables with hundreds of levels). A fitted probability
    below 1e-9 is treated as 1e-9. Draws and resamples need whole-number weights, and at most
    5,000,000 subjects.

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> fits = {
    ...     name: ol.cumulative(f"{name} ~ age + income + education", data, link="probit")
    ...     for name in ["vote", "party"]
    ... }
    >>> result = ol.partial_association(fits)
    >>> result.summary()[["estimate", "se"]].round(3)
                estimate    se
    vote party     0.418  0.01
    >>> print(result.marginal.loc["vote", "party"].round(3))
    0.43
    """
    check_choice("measure", measure, MEASURES)
    check_choice("method", method, ("asymptotic", "bootstrap", "monte_carlo"))
    check_count("n_resamples", n_resamples, minimum=2)
    for option, count in [("draws", draws), ("workers", workers)]:
        if count is not None:
            check_count(option, count)
    named = _named(fits)
    check_paired(named)
    cores = [parts_of(fit).core for fit in named.values()]
    surrogates = Surrogates.of(cores, parts_of(next(iter(named.values()))).frame.index)
    _check_defined(measure, list(named), surrogates)
    rng = as_generator(rng)

    errors, resamples, thin = None, np.empty(0), None
    if method == "bootstrap" or (method == "asymptotic" and measure != "sigma"):
        thin = why_too_thin(list(named), cores, rho=measure == "rho")
    if method == "asymptotic" and measure != "sigma":
        values, errors = surrogates.limit_with_errors(measure, [Fitting(core) for core in cores])
        if np.any(errors * np.sqrt(surrogates.weights.sum()) < 1e-6):
            warn(
                "An analytic standard error is 0, as when two responses agree perfectly, so its "
                'interval and p-value mean nothing. method="monte_carlo" can test independence.'
            )
            thin = None
        if draws is not None:
            drawn = surrogates.of_draws(measure, max(draws, DRAWS_FOR_NOISE), rng)
            values = drawn[:draws].mean(axis=0)
            errors = np.sqrt(errors**2 + drawn.var(axis=0, ddof=1) / draws)
    else:
        values = surrogates.value(measure, draws, rng)
    if method != "asymptotic":
        sampler = bootstrap_samples if method == "bootstrap" else null_samples
        resamples = resample(sampler, cores, measure, draws, n_resamples, rng, workers)
    if method == "bootstrap":
        errors = resamples.std(axis=0, ddof=1)
    if thin:
        warn(
            f"{thin}, so intervals may be far too short and p-values too small, whether analytic "
            'or bootstrap. Test with ol.partial_association(fits, method="monte_carlo").'
        )
    names, nobs = pd.Index(list(named), tupleize_cols=False), float(surrogates.weights.sum())
    return PartialAssociation(
        measure, draws, method, nobs, names, surrogates, values, errors, resamples, bool(thin)
    )


def _named(
    fits: Mapping[Hashable, OrdinalFit] | Sequence[OrdinalFit],
) -> Mapping[Hashable, OrdinalFit]:
    if not isinstance(fits, Mapping | list | tuple) or len(fits) < 2:
        raise ValueError('Give two or more fitted models, as in {"vote": fit1, "party": fit2}.')
    if isinstance(fits, Mapping):
        return fits
    named = {getattr(fit, "response", f"fits[{k}]"): fit for k, fit in enumerate(fits)}
    if len(named) < len(fits):
        raise ValueError("Two of the responses have the same name; name the fits in a dict.")
    return named


def _check_defined(measure: str, names: list[Hashable], surrogates: Surrogates) -> None:
    if surrogates.weights.sum() < 3:
        raise ValueError(
            "There are fewer than 3 subjects. If the fits have weights, give frequencies, "
            "not proportions."
        )
    for name, law in zip(names, surrogates.laws, strict=True):
        if measure == "rho" and law.link is not None and not law.has_variance:
            raise ValueError(
                f"{name!r} uses the {law.link.name} link, whose errors have no variance, so rho "
                'does not exist. Use measure="tau" or "sigma", which depend only on ranks.'
            )
