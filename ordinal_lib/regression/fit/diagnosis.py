"""What went wrong in a fit, in words, and whether one model contains another."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...inputs.design import Block
from ...inputs.response import listed
from ..likelihood.links import Array
from ..likelihood.maximum import Estimation
from ..likelihood.parameters import directional

_FEWEST_PER_SLOPE = 5  # with fewer, likelihood-ratio tests at 5% can reject over 10% of the time


def too_few_subjects(core: Estimation) -> str | None:
    """Why a likelihood-ratio test within this model would reject too often, if it would."""
    totals = np.bincount(core.codes, core.weights)
    informative = totals.sum() - totals.max()
    slopes = len(core.theta) - core.model.layout.thresholds.stop
    if informative >= _FEWEST_PER_SLOPE * slopes:
        return None
    return (
        f"Only {informative:.10g} subjects are outside the commonest level, for {slopes} "
        "coefficients, so a likelihood-ratio p-value may be too small. Compare it with "
        "term_tests(method='wald'), which errs the other way, or fit a smaller model."
    )


def find_problem(core: Estimation) -> str | None:
    """Why the fit's standard errors cannot be trusted, or None if they can."""
    if core.on_boundary:
        return (
            "The cumulative curves would cross within the data, so the fit stops where they touch "
            "and its standard errors are unreliable. Take a term out of nominal, merge a sparse "
            "level, or use ol.adjacent, whose probabilities are always valid."
        )
    problems = [] if core.converged else [_why_not_converged(core)]
    if core.model.layout.has_free_scores and not _has_clear_effect(core):
        problems.append(
            "The covariates' effect is too weak to identify the scores: with no effect, any scores "
            "fit equally well. Fix the scores, or use ol.adjacent."
        )
    return " ".join(problems) or None


def _why_not_converged(core: Estimation) -> str:
    names = _escaping_terms(core)
    if core.diverged:
        return (
            f"The likelihood has no single finite maximum because of separation in {names}: an "
            "estimate is infinite or not identified. The log-likelihood is its limiting value, so "
            "ol.lr_test and profile intervals still work. Merge sparse levels or drop the term."
        )
    return (
        f"The fit did not converge; the estimates for {names} were still moving. The usual cause "
        "is separation. Merge sparse levels, simplify the model or try the logit link."
    )


def _has_clear_effect(core: Estimation) -> bool:
    totals = np.bincount(core.codes, core.weights)
    statistic = 2 * (core.llf - totals @ np.log(totals / totals.sum()))
    df = core.model.design.common.size + core.model.n_levels - 2
    return bool(special.chdtrc(df, max(statistic, 0)) < 0.05)


def spread(block: Block) -> Array:
    """The standard deviation of each covariate."""
    return np.linalg.norm(np.linalg.inv(block.whitener), axis=1)


def _escaping_terms(core: Estimation) -> str:
    layout, design = core.model.layout, core.model.design
    parts, names = (layout.common, layout.nominal, layout.scale), []
    for block, part in zip(design.blocks, parts, strict=True):
        if block.size:
            step = block.whitener.T @ core.step[part].reshape(block.size, -1)
            moving = np.abs(step).max(axis=1) * spread(block) > 1e-3 * np.abs(core.step).max()
            names += [name for name, moves in zip(block.names, moving, strict=True) if moves]
    if names:
        return listed(list(dict.fromkeys(names)))
    return "the scores" if layout.has_free_scores else "the thresholds"


def escaping_parameters(core: Estimation) -> Array:
    """Which reported parameters were still moving when the likelihood had stopped rising."""
    layout, design = core.model.layout, core.model.design
    change = np.abs(directional(layout.reported, core.theta, core.step[None])[0])
    units = np.concatenate(
        [spread(design.common), spread(design.nominal).repeat(layout.cuts), spread(design.scale)]
    )
    change[layout.cuts : layout.cuts + len(units)] *= units
    return core.diverged & (change > 1e-3 * np.abs(core.step).max())


def covariate_patterns(core: Estimation) -> tuple[Array, Array]:
    """A row with each distinct set of covariate values, and the set that each row has."""
    _, first, pattern = np.unique(
        core.model.design.matrix.round(10), axis=1, return_index=True, return_inverse=True
    )
    return first, pattern.ravel()


def why_not_nested(smaller: Estimation, larger: Estimation) -> str | None:
    """The reason why one model is not a special case of another on the same rows, if any."""
    small, large = smaller.model.design, larger.model.design
    inner, outer = smaller.model.layout, larger.model.layout
    binary = inner.cuts == 1
    location = large.matrix[1 : large.scale.rows.start]
    own_slopes = large.matrix[large.nominal.rows]
    common = small.matrix[small.common.rows]
    families = {inner.spec.family, outer.spec.family}
    if small.offset.size or large.offset.size:
        if len(families) > 1:
            return "an offset means something else in each family"
        offsets = [each.matrix[each.offset.rows].sum(axis=0) for each in (small, large)]
        if not _spans(location, (offsets[0] - offsets[1])[None]):
            return "their offsets differ by more than a term of the second"
    if not (
        _spans(location, common)
        and _spans(location if binary else own_slopes, small.matrix[small.nominal.rows])
        and _spans(large.matrix[large.scale.rows], small.matrix[small.scale.rows])
    ):
        return "the first has a term that the second lacks"
    if outer.threshold_basis is not None and inner.threshold_basis is None:
        return "only the second has equidistant thresholds"
    if outer.slope_basis is not None and inner.slope_basis is None and small.nominal.size:
        return "only the second holds its nominal slopes to a line"
    if len(small.matrix) == 1 and outer.threshold_basis is None:
        return None  # every family can give all subjects the same probabilities

    if families <= {"adjacent", "stereotype", "multinomial"} and not binary:
        if _spans(own_slopes, common) or _allows_scores(smaller, larger):
            return None
        return "the second does not allow the scores of the first"
    if (binary or len(families) == 1) and inner.spec.link.same_as(outer.spec.link):
        return None
    saturated = len(covariate_patterns(larger)[0]) * outer.cuts
    return None if len(larger.theta) == saturated else "their families or links differ"


def _spans(basis: Array, rows: Array) -> bool:
    """Whether each of some covariates is a combination of others and a constant."""
    basis = np.vstack([basis, np.ones(basis.shape[1])])
    fitted = basis.T @ np.linalg.lstsq(basis.T, rows.T)[0]
    return bool(np.abs(fitted - rows.T).max(initial=0) < 1e-5)


def _allows_scores(smaller: Estimation, larger: Estimation) -> bool:
    inner, outer = _fixed_scores(smaller), _fixed_scores(larger)
    if larger.model.spec.ordered:
        return smaller.model.spec.ordered or (inner is not None and np.diff(inner).min() >= 0)
    return outer is None or (inner is not None and np.allclose(inner, outer))


def _fixed_scores(core: Estimation) -> Array | None:
    """The scores, from 0 to 1, that multiply the common slopes; None if they are estimated."""
    layout = core.model.layout
    if layout.has_free_scores:
        return None
    if layout.spec.family == "stereotype":
        return np.append(0, layout.score_offset)
    return np.linspace(0, 1, layout.cuts + 1)
