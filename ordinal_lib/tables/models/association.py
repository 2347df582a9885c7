"""Association models: log-linear models whose odds ratios follow the order of the levels."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...inputs.checks import check_choice, check_count, warn
from ...inputs.counts import dimensions_of
from ...inputs.mistakes import takes_counts
from ...inputs.tables import Floats, Scores, Table, as_scores, as_strata, as_table
from ..odds import fourfold_tables
from .constraint_solver import Functions, check_constrained_size, fit_constrained
from .goodman import fit_rc
from .poisson import (
    SMALLEST_MEAN,
    check_size,
    fit_poisson,
    indicators,
    outside_empty_margins,
    unit_columns,
)
from .table_fit import Structure, TableFit

# Each model's name, its association term, and whether it gives scores to rows and to columns.
_MODELS = {
    "independence": ("independence", "", False, False),
    "uniform": ("linear-by-linear association", " + beta u_i v_j", True, True),
    "heterogeneous": (
        "heterogeneous linear-by-linear association",
        " + beta_k u_i v_j",
        True,
        True,
    ),
    "rows": ("row effects", " + mu_i v_j", False, True),
    "columns": ("column effects", " + u_i nu_j", True, False),
    "rows+columns": ("row and column effects", " + beta u_i v_j + mu_i v_j + u_i nu_j", True, True),
    "rc": ("RC association", " + beta mu_i nu_j", False, False),
    "global": ("uniform global association", "", False, False),
}


@takes_counts
def association(
    table: ArrayLike,
    model: str = "uniform",
    row_scores: Scores = None,
    col_scores: Scores = None,
    *,
    dimensions: int = 1,
) -> TableFit:
    r"""Fit an association model to a two-way table, or to strata.

    Parameters
    ----------
    table : array_like
        Counts, with levels from lowest to highest. Strata are a 3-D array, strata first, or a
        DataFrame with rows indexed by (stratum, row). Empty rows and columns are left out,
        with a warning; the other levels keep their scores.
    model : str
        The term added to independence, :math:`\log m_{ij} = a_i + b_j` for expected counts:

        - ``"independence"``: none.
        - ``"uniform"``: :math:`\beta u_i v_j`, linear-by-linear association. With the default
          scores every local odds ratio is :math:`e^\beta`.
        - ``"rows"``: :math:`\mu_i v_j`, with :math:`\mu = 0` in the last row.
        - ``"columns"``: :math:`u_i \nu_j`, with :math:`\nu = 0` in the last column.
        - ``"rows+columns"``: :math:`\beta u_i v_j + \mu_i v_j + u_i \nu_j`, with :math:`\mu`
          and :math:`\nu` zero at the lowest and highest scores.
        - ``"rc"``: :math:`\sum_d \beta_d \mu_{id} \nu_{jd}`, Goodman's model. Not for strata.
        - ``"heterogeneous"``: :math:`\beta_k u_i v_j`, a slope for each stratum :math:`k`.

        ``"global"`` is not log-linear. It says that every way of cutting the table into four
        quadrants gives the same log odds ratio :math:`\beta`, and so needs no scores. Its
        standard error uses the expected information. Not for strata.

        Each stratum has its own row and column terms, so for strata ``"independence"`` is
        conditional independence and ``"uniform"`` is homogeneous linear-by-linear association.
    row_scores, col_scores : sequence or "midrank", optional
        The scores :math:`u_i` and :math:`v_j`, by default 1, 2, ..., for models that use them.
    dimensions : int
        The number of terms in the RC model.

    Returns
    -------
    TableFit
        With ``params``, ``bse``, ``deviance``, ``df_resid``, ``fittedvalues``, ``residuals()``
        and ``local_odds_ratios()``. Compare nested fits with ``lr_test``.

    Raises
    ------
    ValueError
        Beyond 2,500 cells or 500 parameters; for RC, when
        (rows + columns) * (dimensions + 1) exceeds 120; beyond 600 global odds ratios.

    Notes
    -----
    RC scores have mean 0 and variance 1 under the observed margins, which their standard
    errors treat as fixed. Both sets are signed to rise with the levels, so a positive
    :math:`\beta` means that high goes with high. The RC likelihood can have several peaks.
    The fit climbs from many starting values, among them those that lead to an infinite
    estimate, and keeps the best; no such search is a proof. In a sparse table the best is often
    infinite, which a warning reports. The deviance is then approximate, since another route to
    infinity may end slightly lower. Near the size limit the search takes many seconds.

    Examples
    --------
    In a 2 x 2 table the uniform association is the log odds ratio:

    >>> fit = ol.association([[20, 10], [10, 20]])
    >>> print(f"{np.exp(fit.params['beta']):.2f}")
    4.00
    """
    check_choice("model", model, _MODELS)
    check_count("dimensions", dimensions)
    title, term, scores_rows, scores_columns = _MODELS[model]
    for name, given, used in [
        ("row_scores", row_scores is not None, scores_rows),
        ("col_scores", col_scores is not None, scores_columns),
        ("dimensions", dimensions != 1, model == "rc"),
    ]:
        if given and not used:
            raise ValueError(f"The model {model!r} does not use {name}; leave it out.")

    stratified = _is_stratified(table)
    if model in (("rc", "global") if stratified else ("heterogeneous",)):
        needs = "one two-way table" if stratified else "strata, as ol.crosstab([stratum, x], y)"
        raise ValueError(f"The model {model!r} needs {needs}.")
    ordered = (True, True) if model == "global" else (scores_rows, scores_columns)
    full = (as_strata if stratified else as_table)(table, *ordered)
    u = as_scores(row_scores, full.row_totals, "row_scores", full.rows, scores_rows)
    v = as_scores(col_scores, full.column_totals, "col_scores", full.columns, scores_columns)
    u, v = u[full.row_totals > 0], v[full.column_totals > 0]
    checked = without_empty_levels(full)
    counts, rows, columns = checked.counts, checked.rows, checked.columns
    strata = _strata_labels(table, len(counts)) if stratified else pd.Index([1])
    check_size(counts.size, len(strata) * (len(rows) + len(columns)))

    k, i, j = np.indices((len(strata), len(rows), len(columns))).reshape(3, -1)
    margins = np.column_stack([indicators(k * len(rows) + i), indicators(k * len(columns) + j)])
    if model == "rc":
        return _rc(checked, margins, dimensions)
    if model == "global":
        return _global(checked, margins, title)

    # Centring changes only the margins' terms, and keeps scores such as years well conditioned.
    row_score, col_score = (u - u.mean())[i, None], (v - v.mean())[j, None]
    blocks: list[tuple[list[str], Floats]] = [([], np.empty((counts.size, 0)))]
    if model in ("uniform", "rows+columns"):
        blocks.append((["beta"], row_score * col_score))
    if model == "heterogeneous":
        blocks.append(([f"beta[{name}]" for name in strata], indicators(k) * row_score * col_score))
    for letter, alone, labels, codes, own, other in [
        ("mu", "rows", rows, i, u, col_score),
        ("nu", "columns", columns, j, v, row_score),
    ]:
        if model in (alone, "rows+columns"):
            fixed = [-1] if model == alone else [own.argmin(), own.argmax()]
            free = np.delete(np.arange(len(labels)), fixed)
            names = [f"{letter}[{label}]" for label in labels[free]]
            blocks.append((names, indicators(codes)[:, free] * other))
    terms = np.column_stack([block for _, block in blocks])

    main = "row_ik + column_jk" if stratified else "row_i + column_j"
    if stratified and model != "heterogeneous":
        title = f"{'conditional' if model == 'independence' else 'homogeneous'} {title}"
    structure = Structure(
        title,
        f"log expected count = {main}{term}",
        [name for names, _ in blocks for name in names],
        np.column_stack([margins, unit_columns(terms)[0]]),
        outside_empty_margins(counts.ravel(), margins),
    )
    index = pd.MultiIndex.from_product([strata, rows]) if stratified else rows
    fit = TableFit(checked, structure, fit_poisson(counts.ravel(), margins, terms), index)
    if model in ("uniform", "heterogeneous", "rows", "columns"):
        effects = np.r_[fit.params, 0]
        fit.row_scores = pd.Series(effects if model == "rows" else u, rows)
        fit.col_scores = pd.Series(effects if model == "columns" else v, columns)
    return fit


def without_empty_levels(table: Table) -> Table:
    """Leave out the rows and columns that nobody is in, and say so."""
    empty = [f"row {row!r}" for row in table.empty_rows]
    empty += [f"column {column!r}" for column in table.empty_columns]
    if empty:
        warn(f"Left out as empty, and not counted in degrees of freedom: {', '.join(empty)}.")
    return table.occupied()


def _rc(table: Table, margins: Floats, dimensions: int) -> TableFit:
    most = min(table.counts.shape) - 1
    if dimensions > most:
        raise ValueError(f"dimensions is {dimensions}, but this table has room for at most {most}.")
    cells, mu, nu = fit_rc(table.counts, dimensions)
    suffixes = [""] if dimensions == 1 else [str(m + 1) for m in range(dimensions)]
    names = [f"beta{m}" for m in suffixes]
    names += [f"mu{m}[{row}]" for m in suffixes for row in table.rows]
    names += [f"nu{m}[{column}]" for m in suffixes for column in table.columns]
    term = "".join(f" + beta{m} mu{m}_i nu{m}_j" for m in suffixes)
    structure = Structure(
        f"RC({dimensions}) association",
        f"log expected count = row_i + column_j{term}",
        names,
        margins,
        np.ones(table.counts.size, dtype=bool),
        dimensions,
    )
    fit = TableFit(table, structure, cells, table.rows)
    axes = pd.RangeIndex(1, dimensions + 1, name="dimension")
    fit.row_scores = pd.DataFrame(mu, table.rows, axes).squeeze("columns")
    fit.col_scores = pd.DataFrame(nu, table.columns, axes).squeeze("columns")
    return fit


def _global(table: Table, margins: Floats, title: str) -> TableFit:
    shape, counts = table.counts.shape, table.counts.ravel()
    design = np.ones(((shape[0] - 1) * (shape[1] - 1), 1))
    check_constrained_size(counts.size, len(design))

    def log_odds_ratios(m: Floats) -> Floats:
        a, b, c, d = map(np.log, fourfold_tables(m.reshape(-1, *shape), "global"))
        return (a + d - b - c).reshape(*m.shape[:-1], -1)

    cells = fit_constrained(counts, np.zeros(counts.size), Functions(log_odds_ratios), design)
    if np.isfinite(cells.estimates).all():  # then no fitted count is truly zero
        np.maximum(cells.fitted, SMALLEST_MEAN, out=cells.fitted)
    # For lr_test, an arbitrary term: it adds one parameter, and only a saturated model contains it.
    terms = np.column_stack([margins, np.random.default_rng(0).random(counts.size)])
    equation = "log odds ratio of the four quadrants at every cut = beta"
    structure = Structure(title, equation, ["beta"], terms, np.ones(counts.size, dtype=bool))
    return TableFit(table, structure, cells, table.rows)


def _is_stratified(table: ArrayLike) -> bool:
    if isinstance(table, pd.DataFrame):
        return table.index.nlevels > 1
    return dimensions_of(table) == 3


def _strata_labels(table: ArrayLike, n_strata: int) -> pd.Index:
    if not isinstance(table, pd.DataFrame):
        return pd.RangeIndex(1, n_strata + 1)
    return table.index.droplevel(-1).unique().to_flat_index()
