"""What every model with random effects shares: its checks, its fit and its predictions."""

from __future__ import annotations

import re
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.checks import check_choice, warn
from ...inputs.design import make_design
from ...inputs.formula import ModelFrame, as_frame, model_frame
from ...inputs.terms import Terms
from ...results import HypothesisTest
from ..fit.diagnosis import why_not_nested
from ..fit.inference import LikelihoodFit
from ..fit.ordinal_fit import OrdinalFit
from ..likelihood.links import LINKS, Array
from ..likelihood.maximum import MAX_LEVELS, MAX_LEVELS_WITH_OWN_SLOPES, estimate, make_model
from ..likelihood.parameters import Specification, directional
from .quadrature import MOST_EFFECTS, GroupedLikelihood, product_rule

_UNSETTLED = (
    "The estimates did not settle. Groups and covariates together predict the responses so well "
    "that an estimate is infinite (separation), or the groups' standard deviation is too large to "
    "compute accurately. Simplify the model, or use ol.cumulative with groups."
)
_NO_VARIANCE = (
    "The groups' standard deviation is estimated as 0: they differ no more than chance would make "
    "them. The estimates are those of the ordinary fit."
)
_SINGULAR = (
    "The effects' covariance is singular: a variance is estimated as 0, or a correlation as 1 or "
    "-1. This is the maximum, but the data do not support so many random effects; try fewer."
)
_INSTEAD = {
    "odds_ratios": "With the logit link, use np.exp(fit.coef) and np.exp(fit.conf_int()).",
    "term_tests": "Fit the model without the term, and compare the two with ol.lr_test.",
}
_FEWEST_GROUPS, _GROUPS_PER_SLOPE = 10, 6  # with fewer, a 95% interval misses about 10% of the time
# theta, the effects' rank, the log-likelihood, theta's covariance, convergence and a note
_Maximum = tuple[Array, int, float, Array, bool, str | None]


class Problem(NamedTuple):
    """A checked model with random effects."""

    ordinary: OrdinalFit  # the same model without them
    frame: ModelFrame  # whose third set of terms is the random slopes
    groups: str
    names: list[str]
    effects: Array  # each predictor's slope in each standardised effect, as `Rows` needs
    unscale: Array  # turns the standardised effects into those that are reported


def prepare(
    formula: str,
    data: Any,
    groups: str,
    random: str = "~ 1",
    family: str = "cumulative",
    link: str = "logit",
    weights: str | None = None,
    nominal: str | None = None,
) -> Problem:
    """Check the inputs, and fit the model without random effects."""
    check_choice("family", family, ("cumulative", "adjacent"))
    links = [name for name, each in LINKS.items() if each.log_concave]
    check_choice("link", link, links if family == "cumulative" else ["logit"])
    if groups is None:
        raise ValueError("groups must be the name of the column that labels the groups.")
    if not isinstance(random, str) or not re.fullmatch(r"\s*~(`[^`]*`|[^~|`])+|thresholds", random):
        raise ValueError("random must be a formula such as '~ 1' or '~ x', or 'thresholds'.")
    if re.search(r"[~+]\s*0\s*(\+|$)|-\s*1\s*(\+|$)", random):
        raise ValueError("The random effects always include an intercept; take out the 0 or -1.")
    by_cut = random == "thresholds"
    if family == "cumulative" and (by_cut or nominal is not None):
        raise ValueError("Effects that differ between thresholds need family='adjacent'.")
    slopes = None if by_cut or random.strip(" ~") == "1" else random
    frame, (common, own, varying) = model_frame(formula, data, weights, nominal, slopes, groups)
    most = MAX_LEVELS if family == "cumulative" else MAX_LEVELS_WITH_OWN_SLOPES
    if len(frame.levels) > most:
        raise ValueError(
            f"The response has {len(frame.levels)} levels, and this model allows {most}. "
            "Round or group the response."
        )
    distinct = pd.Series(frame.codes).groupby(frame.groups).nunique()
    if len(distinct) < 2:
        raise ValueError(f"{groups!r} has only one group, which cannot vary. Use ol.cumulative.")
    if distinct.max() < 2:
        raise ValueError(
            f"No group in {groups!r} has two different responses, so the groups' standard "
            "deviation has no finite estimate. Check the column, or use ol.cumulative."
        )
    design = make_design(common, own, weights=frame.weights)
    model = make_model(Specification(family, LINKS[link]), len(frame.levels), design)
    fixed = replace(frame, terms=(*frame.terms[:2], Terms("1", frame.data)))
    ordinary = OrdinalFit(estimate(model, frame.codes, frame.weights), fixed)

    names = list(ordinary.thresholds.index) if by_cut else ["Intercept", *varying.names]
    if len(names) > MOST_EFFECTS:
        raise ValueError(f"That makes {len(names)} random effects; the limit is {MOST_EFFECTS}.")
    unscale = np.eye(len(names))
    if by_cut:
        effects = unscale[:, None].repeat(len(frame.codes), axis=1)
    else:
        standard = make_design(varying, weights=frame.weights)
        effects, block = standard.matrix.T[None], standard.common
        unscale[0, 1:], unscale[1:, 1:] = -block.whitener @ block.centre, block.whitener.T
        for name, values in zip(*varying, strict=True):
            if pd.Series(values).groupby(frame.groups).nunique().max() < 2:
                raise ValueError(
                    f"{name!r} never varies within a group, so a group has no slope in it. Take "
                    "it out of random."
                )
    return Problem(ordinary, frame, groups, names, -effects, unscale)


class GroupedFit(LikelihoodFit):
    """A subclass says how the random effects are reported."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._ordinary = problem, problem.ordinary
        core, frame, names = problem.ordinary._core, problem.frame, problem.names
        assert frame.groups is not None
        likelihood = GroupedLikelihood(core, problem.effects, frame.groups)
        theta, rank, llf, covariance, converged, self._note = _maximum(likelihood, self._ordinary)
        layout, n_fixed, size = core.model.layout, len(core.theta), len(names)
        super().__init__(frame, llf, n_fixed + size * (size + 1) // 2, converged)
        self._theta, root = likelihood.split(theta, rank)
        self._root = problem.unscale @ root
        self._root[np.linalg.norm(self._root, axis=1) < 1e-6 * np.abs(problem.unscale).max(1)] = 0

        def reported(point: Array) -> Array:
            roots = problem.unscale @ np.array([likelihood.split(each, rank)[1] for each in point])
            sds = np.sqrt((roots**2).sum(axis=2))
            return np.hstack([layout.reported(point[:, :n_fixed]), sds])

        slopes = directional(reported, theta, np.eye(len(theta)))
        everything = slopes.T @ covariance @ slopes
        self._cov = everything[:n_fixed, :n_fixed]
        self.params = pd.Series(layout.reported(self._theta), self._ordinary.params.index)
        cuts = len(self.levels) - 1
        self.thresholds, self.coef = self.params.iloc[:cuts], self.params.iloc[cuts:]
        group_cov = self._root @ self._root.T * (1 if core.converged else np.nan)
        self._sd = pd.Series(np.sqrt(group_cov.diagonal()), names)
        errors = np.sqrt(np.abs(everything.diagonal()[n_fixed:]))
        self._sd_se = pd.Series(errors, names).where(self._sd > 0)
        labels = pd.Index(frame.data[problem.groups].unique(), name=problem.groups)
        self.n_groups = len(labels)
        modes = sds = np.zeros((len(labels), size))
        if rank:
            z, spread = map(np.concatenate, zip(*likelihood.peaks(self._theta, root), strict=True))
            modes, sds = z @ self._root.T, np.linalg.norm(self._root @ spread, axis=2)
        predicted = (pd.DataFrame(each, labels, names) for each in (modes, sds))
        self._describe_effects(pd.DataFrame(group_cov, names, names), *predicted)
        self._note = " ".join(filter(None, [self._note, _too_few_groups(problem)]))
        if self._note:
            warn(self._note)

    def __getattr__(self, name: str) -> NoReturn:
        message = f"{type(self).__name__!r} object has no attribute {name!r}"
        if not name.startswith("_") and hasattr(OrdinalFit, name):
            cure = _INSTEAD.get(name, "For the marginal model, use ol.cumulative with groups.")
            message = f"A fit with random effects has no {name}. {cure}"
        raise AttributeError(message)

    def _describe_effects(
        self, covariance: pd.DataFrame, modes: pd.DataFrame, sds: pd.DataFrame
    ) -> None:
        raise NotImplementedError

    def _effects_blocks(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def predict(
        self, new: Any = None, kind: str = "probability", intercept: float | None = None
    ) -> pd.DataFrame:
        """Each row's probability of each level, or with ``kind="cumulative"`` of it or a lower one.

        ``new`` is a DataFrame or a dict of covariate values; the default is the rows fitted.
        Probabilities are averaged over the population of groups, unless ``intercept`` gives
        one value of u: 0 is the median group. Any random slopes are then 0.
        """
        check_choice("kind", kind, ("probability", "cumulative"))
        if not (intercept is None or isinstance(intercept, Real) and np.isfinite(intercept)):
            raise ValueError(f"intercept is {intercept!r}; give one finite number, or None.")
        model, index, usable = self._ordinary._subjects(new)
        if intercept is None:
            loadings = self._loadings(new, len(index))
            dimensions, sd = loadings.shape[2], np.nanmax(np.abs(loadings), initial=0)
            z = np.linspace(-8, 8, 1 + 64 * int(min(sd, 100) + 1) if dimensions == 1 else 33)
            nodes, log_shares = product_rule(z, -(z**2) / 2, dimensions)
        else:
            loadings, nodes, log_shares = np.full((1, 1, 1), intercept), np.ones((1, 1)), np.ones(1)
        eta, values = model.predictors(self._theta), np.zeros((len(index), len(self.levels)))
        for z, share in zip(nodes.T, special.softmax(log_shares), strict=True):
            values += share * model.family.probabilities(eta - loadings @ z)[0].T
        if kind == "cumulative":
            values = np.minimum(values.cumsum(axis=1), 1)
        values[~usable] = np.nan
        return pd.DataFrame(values, index, self._ordinary._level_index)

    def _loadings(self, new: Any, n_rows: int) -> Array:
        """The predictors' slopes in independent standard normal variables."""
        if len(self._problem.effects) > 1:
            return np.pad(self._root, [(0, 0), (0, self._root.shape[1] == 0)])[:, None]
        rows = self._frame.data if new is None else as_frame(new)
        x = np.full((n_rows, len(self._root)), np.nan)
        if (complete := self._frame.complete_rows(rows)).any():
            x[:, 0], x[complete, 1:] = 1, self._frame.columns(rows[complete])[2].values.T
        return np.linalg.norm(x @ self._root, axis=1)[None, :, None]  # their sum is one normal

    def _check_nested(self, smaller: Any) -> None:
        plain = getattr(smaller, "_ordinary", smaller)
        if plain is smaller:
            plain._require_independence("A likelihood-ratio test")
        elif np.any(smaller._frame.groups != self._frame.groups):
            raise ValueError("The fits have different groups. Compare them by their aic.")
        if not (smaller.converged and self.converged):
            raise ValueError("The test needs both likelihoods' maxima, and a fit did not converge.")
        reason = why_not_nested(plain._core, self._ordinary._core)
        if plain is not smaller and not _has_effects_of(self._problem, smaller._problem):
            reason = "the first has a random effect that the second lacks"
        if reason:
            raise ValueError(f"The models are not nested: {reason}. Compare them by their aic.")

    def _lr_test(self, smaller: Any) -> HypothesisTest:
        test = super()._lr_test(smaller)
        if isinstance(smaller, GroupedFit) and len(smaller._root) == len(self._root):
            return test
        # A true sd of 0 is estimated as 0 half the time, and then it adds nothing to the statistic.
        without = (
            special.chdtrc(test.df - 1, test.statistic) if test.df > 1 else test.statistic == 0
        )
        name = f"{test.name}, allowing for a standard deviation that cannot be negative"
        return replace(test, name=name, pvalue=float(test.pvalue + without) / 2)

    def _blocks(self) -> list[str | pd.DataFrame]:
        table = self._table().astype(object)
        table.iloc[: len(self.thresholds), 2:] = ""
        if not self.converged:
            table.iloc[:, 1:] = ""
        spec, problem = self._ordinary._core.model.spec, self._problem
        title, left = f"Cumulative {spec.link.name}", f"{spec.link.name} P(Y <= j | u)"
        if spec.family == "adjacent":
            title, left = "Adjacent-category logit", "log P(Y = j | u) / P(Y = j + 1 | u)"
        what, term = "a random intercept", "u"
        if len(problem.names) > 1:
            what, term = "random effects", "u_j" if len(problem.effects) > 1 else "z'u"
        return [
            f"{title} model for {self.response}, with {what} for {problem.groups}",
            f"{left} = alpha_j - x'beta - {term}; a positive slope moves Y up",
            self._sample_line(),
            table,
            *self._effects_blocks(),
            *filter(None, [self._note]),
        ]


def _maximum(likelihood: GroupedLikelihood, ordinary: OrdinalFit) -> _Maximum:
    """The best fit, at the lowest rank of covariance that reaches it."""
    core, size = ordinary._core, likelihood.n_effects
    # The ordinary fit is the answer if it has no maximum, or if a variance does not help.
    best = core.theta, 0, core.llf, core.inverse_information, core.converged
    if not core.converged:
        return *best, ordinary._trouble
    beta, root = 1.2 * core.theta, np.diag([1.0, 0.5, 0.5][:size])
    height, slack = core.llf, 1e-10 * abs(core.llf)
    found: _Maximum = (*best, _NO_VARIANCE)
    for rank in range(size, 0, -1):
        solution, settled = likelihood.maximise(beta, root)
        theta, llf = solution.theta[0], float(solution.llf[0])
        if not (llf > core.llf + slack and llf > height - 1e-4):
            break
        note = _UNSETTLED if not settled else _SINGULAR if rank < size else None
        covariance = np.linalg.pinv(solution.information[0], hermitian=True)
        height, found = llf, (theta, rank, llf, covariance, settled, note)
        # Where the effects hardly vary in some direction, fit again with that direction left out.
        beta, root = likelihood.split(theta, rank)
        directions, sds, _ = np.linalg.svd(root, full_matrices=False)
        if sds[-1] > 0.01 or rank == 1:
            break
        root = np.linalg.qr((directions * sds)[:, :-1].T)[1].T
    return found


def _too_few_groups(problem: Problem) -> str | None:
    """A slope that compares groups, or varies between them, has only the groups as its sample."""
    design, groups = problem.ordinary._core.model.design, problem.frame.groups
    names, values = design.original(design.common)
    by_group = pd.DataFrame(values.T, columns=names).groupby(groups)
    spread = (by_group.max() - by_group.min()).max()  # not exactly 0, after standardising
    between = list(spread.index[spread < 1e-8 * np.ptp(values, axis=1)])
    at_risk = [name for name in names if name in between or name in problem.names]
    if not at_risk or by_group.ngroups >= _FEWEST_GROUPS + _GROUPS_PER_SLOPE * len(between):
        return None
    return (
        f"With only {by_group.ngroups} groups, the standard error and p-values of {at_risk[0]!r} "
        "may be too small. Check its test with ol.cumulative, groups= and cov_type='jackknife'."
    )


def _has_effects_of(larger: Problem, smaller: Problem) -> bool:
    shape = max(len(larger.effects), len(smaller.effects)), larger.effects.shape[1]
    outer, inner = (
        np.broadcast_to(each.effects, (*shape, len(each.names))).reshape(-1, len(each.names))
        for each in (larger, smaller)
    )
    return bool(np.abs(outer @ np.linalg.lstsq(outer, inner)[0] - inner).max() < 1e-5)
