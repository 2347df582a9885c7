"""The fitted model, for every family."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...inputs.checks import check_choice, warn
from ...inputs.formula import ModelFrame, as_frame
from ...inputs.response import listed
from ...inputs.seeds import as_generator
from ...results import HypothesisTest, normal_quantile
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from ..likelihood.parameters import directional
from . import prediction, summary
from .diagnosis import find_problem, why_not_nested
from .goodness_of_fit import grouped_fit
from .inference import LikelihoodFit
from .profile import profile_limits
from .residuals import KINDS, residuals


class OrdinalFit(LikelihoodFit):
    """A fitted regression model for an ordinal response, of any family.

    Attributes
    ----------
    response : str
    levels : list
        The levels that occur, lowest first.
    llf : float
        The log-likelihood of the individual responses; under separation, its limit.
    nobs : int or float
        The number of subjects, which is the sum of the weights.
    n_params : int
        The number of free parameters.
    n_dropped : int
        Rows dropped for a missing value. Rows of weight zero are left out too, uncounted.
    converged : bool
        True only at a maximum of the likelihood where every estimate is finite.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> fit = ol.cumulative("y ~ x", data)
    >>> fit.predict({"x": [1, 5]}).round(2)
    y     1     2     3
    0  0.96  0.04  0.00
    1  0.13  0.74  0.13
    >>> fit.conf_int(method="profile").round(2)
       lower  upper
    x   0.37   3.02
    """

    def __init__(self, core: Estimation, frame: ModelFrame, information: str = "observed") -> None:
        super().__init__(frame, core.llf, len(core.theta), core.converged)
        self._core, self._information = core, information
        self._trouble = find_problem(core)

    @cached_property
    def params(self) -> pd.Series:
        """``thresholds``, then ``coef``, then a stereotype model's estimated scores."""
        with np.errstate(all="ignore"):
            values = self._core.model.layout.reported(self._core.theta)
        return pd.Series(values, summary.parameter_names(self._core.model, self.levels))

    @property
    def thresholds(self) -> pd.Series:
        """The intercepts, named ``low|mid`` for a cut or ``mid vs low`` for a baseline logit."""
        return self.params.iloc[: len(self.levels) - 1]

    @property
    def coef(self) -> pd.Series:
        """Common slopes, then those like ``x [low|mid]``, then those like ``log scale: x``."""
        return self.params.iloc[summary.coef_positions(self._core.model)]

    @property
    def scores(self) -> pd.Series:
        """A stereotype model's score for each level."""
        model = self._core.model
        if model.spec.family != "stereotype":
            raise AttributeError("Only a fit from ol.stereotype has scores.")
        return pd.Series(summary.stereotype_scores(self._core), self._level_index, name="score")

    @property
    def _level_index(self) -> pd.Index:
        return pd.Index(self.levels, name=self.response)

    @cached_property
    def _theta_cov(self) -> Array:
        core, groups = self._core, self._frame.groups
        bread = core.inverse_information
        if self._information == "expected":
            bread = core.invert(core.model.expected_information(core.theta, core.weights))
        if groups is None:
            return bread
        totals = np.array([np.bincount(groups, core.weights * each) for each in core.scores().T])
        return bread @ (totals @ totals.T) @ bread

    @cached_property
    def _cov(self) -> Array:
        reported, theta = self._core.model.layout.reported, self._core.theta
        with np.errstate(all="ignore"):
            return directional(reported, theta, directional(reported, theta, self._theta_cov).T)

    def conf_int(self, confidence_level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Confidence intervals, with columns ``lower`` and ``upper``.

        ``method="wald"`` gives estimate ± z se for all of ``params``. ``method="profile"`` gives,
        for ``coef``, the values that a likelihood-ratio test does not reject. That is more accurate
        in small samples, and under separation it still has one finite limit. A limit thousands of
        times a plausible effect is given as infinite.
        """
        check_choice("method", method, ("wald", "profile"))
        if method == "wald":
            return super().conf_int(confidence_level)
        self._require_independence("A profile interval")
        if self._core.on_boundary or not (self.converged or self._core.diverged):
            raise ValueError(f"There is no maximum to profile from. {self._trouble}")
        if self.llf < -1e12:
            raise ValueError(
                "With so many subjects, rounding hides the small changes in the log-likelihood "
                "that a profile needs. Use method='wald', which is accurate at this size."
            )
        limits = profile_limits(
            self._core, summary.coef_positions(self._core.model), normal_quantile(confidence_level)
        )
        return pd.DataFrame(limits, self.coef.index, ["lower", "upper"])

    def _subjects(self, new: Any) -> tuple[Model, pd.Index, Array]:
        """The model for new rows, their labels, and which of them it can predict."""
        model, frame = self._core.model, self._frame
        if new is None:
            return model, frame.index, np.ones(len(frame.index), dtype=bool)
        new = as_frame(new)
        usable = frame.complete_rows(new)
        if not usable.all():
            warn(f"Row {listed(new.index[~usable].tolist())} lacks a covariate and gives NaN.")
        rows = new if usable.any() else frame.data
        columns = frame.columns(rows[usable] if usable.any() else rows[:1])
        matrix = np.zeros((len(model.design.matrix), len(new)))
        matrix[0], matrix[:, usable] = 1, model.design.of_new(columns).matrix
        model = model.on(model.design.with_matrix(matrix))
        crossed = model.crosses(self._core.theta) & usable
        if crossed.any():
            warn(
                f"The cumulative curves cross in row {listed(new.index[crossed].tolist())}, where "
                "a probability would be negative; it gives NaN. Predict closer to the data, or "
                "use common slopes."
            )
        return model, new.index, usable & ~crossed

    def predict(self, new: Any = None, kind: str = "probability") -> pd.DataFrame:
        """Each row's probability of each level, or with ``kind="cumulative"`` of it or a lower one.

        ``new`` is a DataFrame or a dict of covariate values; the default is the rows fitted.
        """
        check_choice("kind", kind, ("probability", "cumulative"))
        if kind == "cumulative":
            require_order(self)
        model, index, usable = self._subjects(new)
        values = model.probabilities(self._core.theta)
        if kind == "cumulative":
            values = np.minimum(values.cumsum(axis=1), 1)
        values[~usable] = np.nan
        return pd.DataFrame(values, index, self._level_index)

    def predict_interval(self, new: Any = None, confidence_level: float = 0.95) -> pd.DataFrame:
        """Probabilities with ``se``, ``lower`` and ``upper``, indexed by row and level.

        The limits are Wald limits for the logit of the probability, so they lie inside [0, 1].
        At most 100 levels.
        """
        z, theta = normal_quantile(confidence_level), self._core.theta
        model, index, usable = self._subjects(new)
        errors = prediction.probability_intervals(model, theta, self._theta_cov, z)
        values = np.stack([model.probabilities(theta), *errors], axis=-1)
        values[~usable] = np.nan
        rows = pd.MultiIndex.from_product([index.to_flat_index(), self._level_index])
        return pd.DataFrame(values.reshape(-1, 4), rows, ["probability", "se", "lower", "upper"])

    def linear_predictor(self, new: Any = None) -> pd.Series:
        """Each row's x'beta, from the common slopes. Nominal and scale terms are left out."""
        design = self._core.model.design
        if design.nominal.size and not design.common.size:
            raise ValueError("Each level has its own slopes, so there is no single x'beta.")
        model, index, usable = self._subjects(new)
        names, values = model.design.original(model.design.common)
        shift = self.coef.to_numpy()[: len(names)] @ values
        return pd.Series(np.where(usable, shift, np.nan), index)

    def marginal_effects(self) -> pd.DataFrame:
        """The average effect of each variable on each level's probability, with its ``se``.

        For a number this is the mean slope over the subjects. For a factor or a 0/1 variable it
        is the mean change from the first level. A variable moves in all its terms at once,
        interactions and splines included. At most 100 levels.
        """
        return prediction.average_effects(self._core, self._frame, self._theta_cov)

    def simulate(self, new: Any = None, rng: Any = None) -> pd.Series:
        """One response for each row, drawn from the fitted model, as an ordered categorical.

        Weights are ignored: to simulate a table of counts, repeat each row first.
        """
        model, index, usable = self._subjects(new)
        draws = as_generator(rng).random((len(index), 1))
        codes = np.where(usable, (model.cumulative(self._core.theta) < draws).sum(axis=1), -1)
        values = pd.Categorical.from_codes(codes, self.levels, ordered=self._frame.ordered)
        return pd.Series(values, index, name=self.response)

    def residuals(self, kind: str = "probability", rng: Any = None) -> pd.Series:
        """A residual for each row fitted, positive where the response is higher than expected.

        Parameters
        ----------
        kind : {"probability", "surrogate", "generalized", "deviance"}
            ``"probability"`` is P(Y < y) - P(Y > y), between -1 and 1. ``"surrogate"`` is a draw
            of the latent error given y, less its mean (or failing that its median); outside the
            cumulative family it is uniform between P(Y < y) and P(Y <= y), less 1/2.
            ``"generalized"`` is the derivative of log P(Y = y) in x'beta, or y - E(Y) for the
            multinomial model. ``"deviance"`` is the root of -2 log P(Y = y), with the sign of the
            probability-scale residual. None is multiplied by the row's weight.
        rng : int or numpy.random.Generator, optional
            The source of the surrogate's draws.
        """
        check_choice("kind", kind, KINDS)
        require_order(self)
        values = residuals(self._core, kind, as_generator(rng))
        return pd.Series(values, self._frame.index, name=kind)

    def goodness_of_fit(self, statistic: str = "pearson") -> HypothesisTest:
        """Pearson's X², or with ``"lr"`` the deviance G², for grouped data.

        Subjects with the same values of the model's covariates form a group. The test needs
        groups large enough for most fitted counts to be about 5 or more.
        """
        self._require_independence("A goodness-of-fit test")
        return grouped_fit(self._core, statistic)

    def _require_independence(self, what: str) -> None:
        if self._frame.groups is not None:
            raise ValueError(
                f"{what} assumes independent rows, but this fit has groups. Use its Wald tests "
                "and intervals, which are cluster-robust."
            )

    def _check_nested(self, smaller: Any) -> None:
        if not isinstance(smaller, OrdinalFit):
            raise ValueError("A model with a random intercept is not a special case of this one.")
        for fit in (smaller, self):
            fit._require_independence("A likelihood-ratio test")
            if not (fit.converged or fit._core.diverged or fit._core.on_boundary):
                raise ValueError(f"The test needs both likelihoods' maxima. {fit._trouble}")
        if reason := why_not_nested(smaller._core, self._core):
            raise ValueError(f"The models are not nested: {reason}. Compare them by their aic.")
        model = self._core.model
        no_effect = len(smaller._core.model.design.matrix) == 1
        if model.layout.has_free_scores and no_effect and model.design.common.size > 1:
            warn(
                "With no effect the scores are not identified, so this p-value is too small. "
                "Test against ol.adjacent or ol.multinomial instead."
            )
        elif any(fit._core.on_boundary or fit._core.model.spec.ordered for fit in (smaller, self)):
            warn("A fit has inequality constraints, so the chi-squared p-value is only a guide.")

    def _blocks(self) -> list[str | pd.DataFrame]:
        return summary.summary_blocks(
            self._core,
            self._frame,
            self._table(),
            self._sample_line(),
            self._information,
            self._trouble,
        )


class FitParts(NamedTuple):
    """What the library's other layers may know of a fit, beyond what users see."""

    core: Estimation
    frame: ModelFrame
    problem: str | None  # why methods built on the fit's residuals must refuse it


def parts_of(fit: OrdinalFit) -> FitParts:
    return FitParts(
        fit._core, fit._frame, fit._trouble if fit._frame.ordered else summary.UNORDERED
    )


def require_order(fit: OrdinalFit) -> None:
    if not fit._frame.ordered:
        raise ValueError(summary.UNORDERED)
