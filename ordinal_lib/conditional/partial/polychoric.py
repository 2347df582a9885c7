"""The partial polychoric correlation, the classical rival of the surrogate measures."""

import numpy as np
from scipy import special

from ...inputs.checks import warn
from ...regression.fit.ordinal_fit import OrdinalFit, parts_of
from ...results import Estimate
from ...tables.bivariate_normal import bivariate_normal_cdf, bivariate_normal_pdf
from ..pairing import check_paired
from ..sparsity import why_too_thin
from .copula import Floats, Projection
from .measures import Fitting, Surrogates, standard_error

LIMIT = 0.9999
SMALLEST = 1e-14  # below this a rectangle's probability is mostly rounding error
SIGNS = np.array([[-1], [1]])


def partial_polychoric(fit_x: OrdinalFit, fit_y: OrdinalFit) -> Estimate:
    r"""The correlation of two models' latent errors, assuming that they are jointly normal.

    Parameters
    ----------
    fit_x, fit_y : fitted models
        Fitted to the same rows. With probit links this is the classical partial polychoric
        correlation; with any other model it is the correlation of a Gaussian copula.

    Returns
    -------
    Estimate
        With ``estimate``, ``se`` and ``conf_int()``.

    Raises
    ------
    ValueError
        If the likelihood is greatest at a correlation of 1 or -1.

    Notes
    -----
    Each model places subject :math:`i`'s standard normal error in an interval. With the models
    held at their estimates, :math:`\rho` maximises :math:`\sum_i \log P_\rho(\text{rectangle}_i)`.
    The standard error allows for the estimation of both models. Unlike the surrogate measures,
    :math:`\rho` describes the latent variables, however coarsely they were observed.

    Examples
    --------
    >>> data = ol.load("election_1996")
    >>> vote, party = (ol.cumulative(f"{y} ~ age", data, link="probit") for y in ["vote", "party"])
    >>> print(f"{ol.partial_polychoric(vote, party).estimate:.2f}")
    0.90
    """
    from scipy import optimize

    check_paired({"fit_x": fit_x, "fit_y": fit_y})
    cores = [parts_of(fit_x).core, parts_of(fit_y).core]
    surrogates = Surrogates.of(cores)
    weights = surrogates.weights
    x, y = special.ndtri(surrogates.ends).clip(-10, 10)

    def loss(rho: float) -> float:
        return -np.average(np.log(_probability(x, y, rho)), weights=weights)

    options = {"xatol": 1e-9}
    rho = optimize.minimize_scalar(loss, bounds=(-LIMIT, LIMIT), options=options).x
    if loss(np.copysign(LIMIT, rho)) <= loss(rho) + 1e-10:
        raise ValueError(
            f"No subject contradicts a latent correlation of {np.copysign(1, rho):.0f}, so it "
            "cannot be estimated from these data. ol.partial_association has no such limit."
        )
    reliable = _probability(x, y, rho) > SMALLEST
    if not reliable.all():
        warn(
            f"{np.sum(~reliable)} rows are all but impossible under a bivariate normal, and have "
            "no effect on the estimate. Check them, or use ol.partial_association."
        )
    elif thin := why_too_thin([fit_x.response, fit_y.response], cores):
        warn(
            f"{thin}, so the interval may be far too short. Test independence with "
            'ol.partial_association([fit_x, fit_y], method="monte_carlo").'
        )
    step = 1e-4 * (1 - abs(rho))
    change = (_score(x, y, rho - step) - _score(x, y, rho + step)) * reliable
    scale = reliable / np.average(change / (2 * step), weights=weights)
    slopes = _score_slopes(x, y, rho) * scale, _score_slopes(y, x, rho) * scale
    projection = Projection(rho, _score(x, y, rho) * scale, slopes)
    se = standard_error(projection, [Fitting(core) for core in cores], weights)
    return Estimate("Partial polychoric correlation", float(rho), se, bounds=(-1, 1))


def _over_rectangle(at_corners: Floats) -> Floats:
    return at_corners[1, 1] - at_corners[1, 0] - at_corners[0, 1] + at_corners[0, 0]


def _probability(x: Floats, y: Floats, rho: float) -> Floats:
    return np.maximum(_over_rectangle(bivariate_normal_cdf(x[:, None], y, rho)), SMALLEST)


def _score(x: Floats, y: Floats, rho: float) -> Floats:
    """The derivative in rho of each subject's log-likelihood."""
    return _over_rectangle(bivariate_normal_pdf(x[:, None], y, rho)) / _probability(x, y, rho)


def _score_slopes(x: Floats, y: Floats, rho: float) -> Floats:
    """The score's derivatives in the two ends of x's interval, on the probability scale."""
    spread = np.sqrt(1 - rho**2)
    given_x = (y - rho * x[:, None]) / spread
    of_probability = np.diff(special.ndtr(given_x), axis=1)[:, 0]
    in_rho = np.exp(-(given_x**2) / 2) / np.sqrt(2 * np.pi) * (rho * y - x[:, None]) / spread**3
    change = np.diff(in_rho, axis=1)[:, 0] - _score(x, y, rho) * of_probability
    return SIGNS * change / _probability(x, y, rho)
