"""The fitted model, for every family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...inputs.checks import check_choice, warn
from ...inputs.formula import ModelFrame, as_frame
from ...inputs.response import level_scores, listed
from ...inputs.seeds import as_generator
from ...results import HypothesisTest, normal_quantile
from ..likelihood.links import LINKS, Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from ..likelihood.parameters import directional
from . import effects, prediction, robust, summary, term_tests
from .diagnosis import find_problem, too_few_subjects, why_not_nested
from .goodness_of_fit import cell_residuals, grouped_fit
from .inference import LikelihoodFit, critical_value
from .profile import profile_limits
from .residuals import KINDS, residuals

_SCORES_NOT_IDENTIFIED = (
    "With no effect the scores are not identified, so this p-value is too small. "
    "Test against ol.adjacent or ol.multinomial instead."
)
_CONSTRAINED = "A fit has inequality constraints, so the chi-squared p-value is only a guide."


class OrdinalFit(LikelihoodFit):
    """A fitted regression model for an ordinal response, of any family.

    Attributes
    ----------
    response : str
    levels : list
        The levels that occur, lowest first.
    llf : float
        The log-likelihood of the individual responses; under separation, its limit. For a
        survey design it is only the weighted sum that was maximised.
    nobs : int or float
        The number of subjects, which is the sum of any frequency weights.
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

    def __init__(
        self,
        core: Estimation,
        frame: ModelFrame,
        information: str = "observed",
        cov_type: str = "sandwich",
    ) -> None:
        super().__init__(frame, core.llf, len(core.theta), core.converged)
        self._core, self._information, self._cov_type = core, information, cov_type
        self._df = robust.reference_df(core, frame, cov_type)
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
        if groups is not None and self._cov_type == "jackknife":
            return robust.jackknife(core, self._frame, groups)
        bread = core.inverse_information
        if self._information == "expected":
            bread = core.invert(core.model.expected_information(core.theta, core.weights))
        return bread if groups is None else robust.sandwich(core, self._frame, groups, bread)

    @cached_property
    def _cov(self) -> Array:
        reported, theta = self._core.model.layout.reported, self._core.theta
        with np.errstate(all="ignore"):
            return directional(reported, theta, directional(reported, theta, self._theta_cov).T)

    def conf_int(self, confidence_level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Confidence intervals, with columns ``lower`` and ``upper``.

        ``method="wald"`` gives estimate ± z se for all of ``params``, with t in place of z for a
        survey or a jackknife. ``method="profile"`` gives, for ``coef``, the values that a
        likelihood-ratio test does not reject. That is more accurate in small samples, and under
        separation it still has one finite limit. A limit thousands of times a plausible effect is
        given as infinite.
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

    def odds_ratios(self, confidence_level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Each slope as an ``odds_ratio``, with the ``lower`` and ``upper`` limits of ``conf_int``.

        A ratio above 1 favours the higher levels. Which odds it compares depends on the family:
        above against below any cut, the next level against this one, going on against stopping,
        or a level against the first (in a stereotype model, the last against the first).

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
        >>> fit.odds_ratios().round(2)
                     odds_ratio  lower  upper
        ses[T.High]        0.33   0.10   1.09
        life_events        1.38   1.09   1.74
        """
        model = self._core.model
        if not model.spec.link.same_as(LINKS["logit"]):
            raise ValueError(
                f"A slope of the {model.spec.link.name} link is not a log odds ratio. Refit with "
                "link='logit', or report superiority or marginal_effects, which suit any link."
            )
        if model.design.scale.size:
            warn("With scale terms, these ratios hold only where the scale covariates are 0.")
        slopes = self.coef.iloc[: len(self.coef) - model.design.scale.size]
        limits = self.conf_int(confidence_level, method).loc[slopes.index]
        with np.errstate(over="ignore"):
            return np.exp(pd.concat([slopes.rename("odds_ratio"), limits], axis=1))

    def term_tests(self, method: str = "lr") -> pd.DataFrame:
        """A test of each whole term, with columns ``statistic``, ``df`` and ``pvalue``.

        ``method="lr"`` refits without the term. ``"wald"`` needs no refit, and is the one for
        groups and survey designs; where the summary shows t, statistic / df is referred to F.

        Each term is adjusted for all the others, except the interactions that contain it. These
        "type II" tests do not depend on reference levels, or on where a covariate's zero lies.

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
        >>> fit.term_tests()["statistic"].round(2).to_dict()
        {'ses': 3.43, 'life_events': 7.78}
        """
        check_choice("method", method, ("lr", "wald"))
        core = self._core
        if method == "lr":
            self._require_maximum()
            loss = partial(term_tests.likelihood_loss, core)
        else:
            loss = partial(term_tests.wald_loss, core.model, self.params.to_numpy(), self._cov)
        table = term_tests.term_table(core.model, self._frame, loss, self._df)
        if core.model.layout.has_free_scores and len(table) == 1:
            warn(_SCORES_NOT_IDENTIFIED)
        elif core.on_boundary or core.model.spec.ordered:
            warn(_CONSTRAINED)
        elif method == "wald" and self._trouble:
            warn(f"The Wald tests cannot be trusted. {self._trouble}")
        elif method == "lr" and (doubt := too_few_subjects(core)):
            warn(doubt)
        return table

    def superiority(
        self,
        variable: str,
        between: Sequence[Any] | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> effects.Superiority:
        r"""The chance that a subject in one group responds higher than a like subject in another.

        This is :math:`P(Y_1 > Y_2) + P(Y_1 = Y_2) / 2` from the fitted probabilities, as in
        :cite:t:`kateri2017`. It is 0.5 when the variable has no effect.

        Parameters
        ----------
        variable : str
            A covariate of the model.
        between : pair, optional
            Its values for the first and the second subject. With two levels, the default compares
            the other level with the reference, so that a positive slope gives more than 0.5.
        at : dict, optional
            Values of other covariates. The chance is averaged over the subjects' own values of
            those not named, which the standard error treats as fixed.

        Returns
        -------
        Estimate
            Its ``conf_int`` works on the logit scale, unless given ``method="wald"``.

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
        >>> print(f"{fit.superiority('ses').estimate:.3f}")
        0.341
        """
        require_order(self)
        frame, core = self._frame, self._core
        settings = frame.settings(variable, at)
        pair = frame.compared_values(variable)[::-1] if between is None else between
        if np.shape(pair) != (2,):
            raise ValueError(
                f"Say which two values of {variable!r} to compare: between=(first, second)."
            )
        models = []
        for value in pair:
            model, _, usable = self._subjects(frame.data.assign(**{**settings, variable: value}))
            if not usable.all():
                raise ValueError(f"The model cannot predict for everyone at {value!r}.")
            models.append(model)
        shares = core.weights / core.weights.sum()
        chance, gradient = effects.mean_superiority(models[0], models[1], core.theta, shares)
        se = float(np.sqrt(abs(gradient @ self._theta_cov @ gradient)))
        where = "".join(f", {name} = {value}" for name, value in settings.items())
        name = f"Superiority of {variable} = {pair[0]} over {pair[1]}{where}"
        return effects.Superiority(name, chance, se, (0, 1), self._df)

    def predictive_power(self) -> pd.Series:
        """Measures of how well the model predicts its own data, from :cite:t:`tarantola2018`.

        ``concordance``
            Among pairs with different responses, the share that x'beta puts in the right order,
            a tie counting one half. With nominal or scale terms the fitted mean ridit orders them.
        ``ridit_correlation``
            The correlation between each response's ridit and its fitted mean.
        ``mcfadden_r2``
            1 - ``llf`` / the log-likelihood of the thresholds alone.
        ``latent_r2``
            The share of the latent variable's variance that x'beta explains. It is given for a
            cumulative model without nominal or scale terms, if its error has a variance.

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
        >>> fit.predictive_power().round(2).to_dict()
        {'concordance': 0.7, 'ridit_correlation': 0.48, 'mcfadden_r2': 0.09, 'latent_r2': 0.22}
        """
        require_order(self)
        return effects.predictive_power(self._core)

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

    def predict(self, new: Any = None, kind: str = "probability", *, scores: Any = None) -> Any:
        """Each row's probability of each level, or a summary of them.

        Parameters
        ----------
        new : DataFrame or dict, optional
            Covariate values. The default is the rows fitted.
        kind : {"probability", "cumulative", "mean", "class"}
            The first two give a DataFrame, of P(Y = j) or of P(Y <= j). ``"mean"`` gives a Series
            of expected scores, and ``"class"`` one of the most probable levels.
        scores : sequence, optional
            A number for each of ``levels``, for the mean. The default is the levels themselves if
            they are numbers, and otherwise 1, 2, ... in their declared order.
        """
        check_choice("kind", kind, ("probability", "cumulative", "mean", "class"))
        if scores is not None and kind != "mean":
            raise ValueError("scores are used only for the mean; pass kind='mean' as well.")
        if kind == "cumulative" or (kind == "mean" and scores is None):
            require_order(self)
        model, index, usable = self._subjects(new)
        values = model.probabilities(self._core.theta)
        if kind == "class":
            return self._as_response(np.where(usable, values.argmax(axis=1), -1), index)
        if kind == "cumulative":
            values = np.minimum(values.cumsum(axis=1), 1)
        values[~usable] = np.nan
        if kind == "mean":
            scores = level_scores(scores, self.levels, self._frame.data[self.response])
            return pd.Series(values @ scores, index, name=self.response)
        return pd.DataFrame(values, index, self._level_index)

    def _as_response(self, codes: Array, index: pd.Index) -> pd.Series:
        values = pd.Categorical.from_codes(codes, self.levels, ordered=self._frame.ordered)
        return pd.Series(values, index, name=self.response)

    def predict_interval(self, new: Any = None, confidence_level: float = 0.95) -> pd.DataFrame:
        """Probabilities with ``se``, ``lower`` and ``upper``, indexed by row and level.

        The limits are Wald limits for the logit of the probability, so they lie inside [0, 1].
        At most 100 levels.
        """
        z, theta = critical_value(confidence_level, self._df), self._core.theta
        model, index, usable = self._subjects(new)
        values = prediction.probability_intervals(model, theta, self._theta_cov, z)
        values[:, ~usable] = np.nan
        rows = pd.MultiIndex.from_product([index.to_flat_index(), self._level_index])
        return pd.DataFrame(
            values.reshape(4, -1).T, rows, ["probability", "se", "lower", "upper"], copy=False
        )

    def linear_predictor(self, new: Any = None) -> pd.Series:
        """Each row's x'beta, from the common slopes and any offset, not nominal or scale terms."""
        design = self._core.model.design
        if design.nominal.size and not design.common.size:
            raise ValueError("Each level has its own slopes, so there is no single x'beta.")
        model, index, usable = self._subjects(new)
        names, values = model.design.original(model.design.common)
        shift = self.coef.to_numpy()[: len(names)] @ values
        shift += model.design.original(model.design.offset).values.sum(axis=0)
        return pd.Series(np.where(usable, shift, np.nan), index)

    def marginal_effects(self) -> pd.DataFrame:
        """The average effect of each variable on each level's probability, with its ``se``.

        For a number this is the mean slope over the subjects. For a factor or a 0/1 variable it
        is the mean change from the reference level. A variable moves in all its terms at once,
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
        return self._as_response(codes, index)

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

    def cell_residuals(self, kind: str = "adjusted") -> pd.DataFrame:
        """Observed less fitted counts, for each group of ``goodness_of_fit`` and each level.

        ``"adjusted"`` divides each by its standard error, so that with large counts a value
        beyond 2 or 3 marks a cell that the model misses; a cell fitted exactly by design is NaN.
        ``"pearson"`` divides by the root of the fitted count, and ``"raw"`` by nothing.

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses", ol.load("mental_impairment"))
        >>> bool(fit.cell_residuals().abs().max(axis=None) < 2)
        True
        """
        if kind != "raw":
            self._require_independence("Scaling a cell's residual")
        first, values = cell_residuals(self._core, kind)
        groups = self._frame.data[self._frame.variables].iloc[first]
        index = groups.set_index(self._frame.variables).index if groups.shape[1] else None
        return pd.DataFrame(values, index, self._level_index).sort_index()

    def _require_independence(self, what: str) -> None:
        self._require_likelihood(what)
        if self._frame.groups is not None:
            raise ValueError(
                f"{what} assumes independent rows, but this fit has groups. Use its Wald tests "
                "and intervals, which are cluster-robust, such as term_tests(method='wald')."
            )

    def _require_maximum(self) -> None:
        self._require_independence("A likelihood-ratio test")
        if not (self.converged or self._core.diverged or self._core.on_boundary):
            raise ValueError(f"The test needs both likelihoods' maxima. {self._trouble}")

    def _check_nested(self, smaller: Any) -> None:
        if not isinstance(smaller, OrdinalFit):
            raise ValueError("A model with random effects is not a special case of this one.")
        for fit in (smaller, self):
            fit._require_maximum()
        if reason := why_not_nested(smaller._core, self._core):
            raise ValueError(f"The models are not nested: {reason}. Compare them by their aic.")
        model = self._core.model
        no_effect = len(smaller._core.model.design.matrix) == 1
        if model.layout.has_free_scores and no_effect and model.design.common.size > 1:
            warn(_SCORES_NOT_IDENTIFIED)
        elif any(fit._core.on_boundary or fit._core.model.spec.ordered for fit in (smaller, self)):
            warn(_CONSTRAINED)
        elif doubt := too_few_subjects(self._core):
            warn(doubt)

    def _blocks(self) -> list[str | pd.DataFrame]:
        return summary.summary_blocks(
            self._core,
            self._frame,
            self._table(),
            self._sample_line(),
            summary.errors_line(self._frame, self._information, self._cov_type, self._df),
            self._trouble,
        )


class FitParts(NamedTuple):
    """What the library's other layers may know of a fit, beyond what users see."""

    core: Estimation
    frame: ModelFrame
    problem: str | None  # why the fit's standard errors cannot be trusted


def parts_of(fit: OrdinalFit) -> FitParts:
    return FitParts(fit._core, fit._frame, fit._trouble)


def require_order(fit: OrdinalFit) -> None:
    if not fit._frame.ordered:
        raise ValueError(
            "Residuals and cumulative probabilities need a response whose order is declared: make "
            "it an ordered categorical."
        )
