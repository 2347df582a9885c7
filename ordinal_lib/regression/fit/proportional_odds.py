"""Tests of the assumption that every cut has the same slopes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.checks import check_choice, warn
from ...inputs.design import Block
from ...results import HypothesisTest, chi_squared_test
from ..likelihood.links import Array
from ..likelihood.maximum import MAX_LEVELS_WITH_OWN_SLOPES, Estimation, fit_batch, make_model
from ..likelihood.parameters import directional
from ..likelihood.solver import solve_definite
from .ordinal_fit import OrdinalFit, parts_of

_RARE = 20
_SPARSE = 0.4  # beyond this, simulated tests at the 5% level reject about 10% of the time or more


@dataclass(frozen=True, repr=False)
class SlopesTest(HypothesisTest):
    """A test of common slopes. ``terms`` tests each covariate column by itself."""

    terms: pd.DataFrame = field(compare=False)
    _cautions: tuple[str, ...] = ()

    def _blocks(self) -> list[str | pd.DataFrame]:
        if len(self.terms) == 1:
            return [*super()._blocks(), *self._cautions]
        overall = [[self.statistic, self.df, self.pvalue]]
        rows = pd.DataFrame(overall, ["all terms"], self.terms.columns)
        return [self.name, pd.concat([rows, self.terms]), *self._cautions]


def proportional_odds_test(
    fit: OrdinalFit, method: str = "score", *, information: str | None = None
) -> SlopesTest:
    r"""Test whether each covariate has the same slope at every threshold.

    Parameters
    ----------
    fit : OrdinalFit
        A cumulative, adjacent-category or continuation-ratio fit with 3 to 30 levels.
    method : {"score", "brant"}
        The score test needs no second fit. Brant's test compares separate binary logits, one
        for each threshold, and is for the plain cumulative logit only.
    information : {"observed", "expected"}, optional
        For the score test; the default is the fit's. ``"expected"`` keeps the test's size when
        the data are sparse.

    Returns
    -------
    HypothesisTest
        With one more attribute, ``terms``: a table that tests each covariate by itself.

    Warns
    -----
    OrdinalWarning
        If the levels have too few subjects for the number of slopes, unless the information is
        the expected one.

    Notes
    -----
    The alternative replaces :math:`\beta` by :math:`\beta_j`. With its gradient :math:`U` and
    information :math:`I` taken at the fit, the score statistic is :math:`U' I^{-1} U`, on
    :math:`p(J - 2)` degrees of freedom for :math:`p` slopes. With the observed information it
    rejects far too often when a level is rare or the slopes are many, as does Brant's test. In a
    large sample any of these tests detects departures too small to matter.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 1, 2, 3, 2, 3, 2, 3]})
    >>> ol.proportional_odds_test(ol.cumulative("y ~ x", data), information="expected").df
    1
    """
    check_choice("method", method, ("score", "brant"))
    check_choice("information", information, ("observed", "expected", None))
    core, information = _testable(fit), information or fit._information
    if method == "brant":
        name, statistics = "Brant test of proportional odds", _brant(core)
    else:
        statistics = _score(core, information)
        if statistics is None and information == "observed":
            information, statistics = "expected", _score(core, "expected")
        odds = core.model.spec.family == "cumulative" and core.model.spec.link.name == "logit"
        subject = "proportional odds" if odds else "common slopes"
        name = f"Score test of {subject} ({information} information)"
    if statistics is None and core.model.design.scale.size:
        raise ValueError(
            "In these data the separate slopes cannot be told apart from the scale effects. Test "
            "the model without scale, or use ol.lr_test against a model with nominal terms."
        )
    if statistics is None:
        raise ValueError(
            "The data are too sparse for this test: the covariance of the separate slopes is "
            "singular. Merge rare levels, or try the other method."
        )
    names, df = core.model.design.common.names, core.model.n_levels - 2
    each = np.maximum(statistics[1:], 0)
    terms = pd.DataFrame({"statistic": each, "df": df, "p-value": special.chdtrc(df, each)}, names)
    test = chi_squared_test(name, statistics[0], df * len(names))
    cautions = _cautions(core) if method == "brant" or information == "observed" else ()
    return SlopesTest(name, test.statistic, test.df, test.pvalue, terms, cautions)


def _cautions(core: Estimation) -> tuple[str, ...]:
    """Note a rare level, and warn where the test's size is at risk."""
    totals, p = np.bincount(core.codes, core.weights), core.model.design.common.size
    # Roughly the statistic's bias over its spread. The inner levels keep the curves apart.
    sparseness = p * (p + 2) * (1 / totals[1:-1]).sum() / np.sqrt(p * (len(totals) - 2))
    at_risk = sparseness > _SPARSE and core.model.spec.family == "cumulative"
    if totals.min() < _RARE:
        cause = f"A level has fewer than {_RARE} subjects"
    elif at_risk:
        cause = f"The levels have few subjects for {p} slopes"
    else:
        return ()
    caution = (
        f"{cause}, and this test then rejects too often. "
        "Use ol.proportional_odds_test(fit, information='expected')."
    )
    if at_risk:
        warn(caution)
    return (caution,)


def _testable(fit: OrdinalFit) -> Estimation:
    core = getattr(fit, "_core", None)
    if not isinstance(core, Estimation) or core.model.spec.baseline:
        raise ValueError("Give a fit from ol.cumulative, ol.adjacent or ol.continuation.")
    fit._require_independence("This test")
    if not core.model.design.common.size:
        raise ValueError("The model has no common slopes, so there is nothing to test.")
    if not 3 <= core.model.n_levels <= MAX_LEVELS_WITH_OWN_SLOPES:
        raise ValueError(
            f"The test needs from 3 to {MAX_LEVELS_WITH_OWN_SLOPES} levels, and the response has "
            f"{core.model.n_levels}. With two there is one slope; with many, group them."
        )
    if parts_of(fit).problem:
        raise ValueError(f"The test needs a converged fit. {parts_of(fit).problem}")
    return core


def _quadratic_forms(vector: Array, matrix: Array, contrasts: list[Array]) -> list[float] | None:
    """(Av)' (AMA')^-1 (Av) for each A, or None if one is singular."""
    forms = []
    for a in contrasts:
        a = a / np.linalg.norm(a, axis=1, keepdims=True)
        solved, definite = solve_definite((a @ matrix @ a.T)[None], (a @ vector)[None, :, None])
        if not definite[0]:
            return None
        forms.append(float(a @ vector @ solved[0, :, 0]))
    return forms


@np.errstate(all="ignore")
def _score(core: Estimation, information: str) -> list[float] | None:
    design, layout = core.model.design, core.model.layout
    cuts, location = layout.cuts, slice(1, design.scale.rows.start)
    width = location.stop - 1
    none = Block([], slice(1, 1), np.zeros(0), np.eye(0))
    everything = Block([""] * width, location, np.zeros(width), np.eye(width))
    spec = replace(core.model.spec, equidistant=False, linear_slopes=False)
    larger = make_model(spec, cuts + 1, replace(design, common=none, nominal=everything))

    def embedded(theta: Array) -> Array:
        c = layout.coefficients(theta)[..., :cuts, :]
        slopes = -c[..., location].mT.reshape(*theta.shape[:-1], -1)
        return np.concatenate([c[..., 0], slopes, theta[..., layout.scale]], axis=-1)

    theta = embedded(core.theta)
    objective = larger.objective(core.codes[None], core.weights[None])
    _, gradient, matrix = (each[0] for each in objective(theta[None], np.arange(1)))
    if information == "expected":
        matrix = larger.expected_information(theta, core.weights)

    def departures(covariates: Array) -> Array:
        """The directions of the fitted model, and those that free these covariates' slopes."""
        extra = np.zeros((len(covariates) * (cuts - 1), len(theta)))
        extra[:, cuts : cuts * (1 + design.common.size)] = np.kron(covariates, np.eye(cuts)[1:])
        return np.vstack([directional(embedded, core.theta, np.eye(len(core.theta))), extra])

    singles = np.linalg.inv(design.common.whitener)[:, None]
    sets = [np.eye(design.common.size), *singles]
    return _quadratic_forms(gradient, matrix, [departures(each) for each in sets])


def _brant(core: Estimation) -> list[float] | None:
    model, design, cuts = core.model, core.model.design, core.model.n_levels - 1
    plain = model.spec.family == "cumulative" and model.spec.link.name == "logit"
    if not plain or design.nominal.size or design.scale.size or design.offset.size:
        raise ValueError(
            "Brant's test is for a cumulative logit without nominal or scale terms or an offset. "
            "Use method='score'."
        )
    binary = make_model(model.spec, 2, design)
    fits = fit_batch(binary, 1 * (core.codes > np.arange(cuts)[:, None]), core.weights[None])
    if not fits.converged.all():
        raise ValueError(
            "Brant's test needs a binary logit at each threshold, and at threshold "
            f"{np.argmin(fits.converged) + 1} there is separation. Use method='score'."
        )
    below, u = binary.cumulative(fits.theta)[..., 0], design.matrix

    def shared(j: int, k: int) -> Array:
        """The covariance of the scores of two binary fits."""
        return (u * core.weights * below[min(j, k)] * (1 - below[max(j, k)])) @ u.T

    slopes = [np.linalg.inv(shared(j, j))[1:] for j in range(cuts)]
    cov = np.block(
        [[slopes[j] @ shared(j, k) @ slopes[k].T for k in range(cuts)] for j in range(cuts)]
    )
    sets = [np.eye(design.common.size), *design.common.whitener.T[:, None]]
    contrasts = [np.kron(np.diff(np.eye(cuts), axis=0), each) for each in sets]
    return _quadratic_forms(fits.theta[:, 1:].ravel(), cov, contrasts)
