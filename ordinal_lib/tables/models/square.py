"""Models for square tables, whose rows and columns are two responses on the same scale."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...inputs.checks import check_choice
from ...inputs.mistakes import doubt_steps, takes_counts
from ...inputs.tables import Scores, as_scores, as_square_table
from .poisson import check_size, fit_poisson, indicators, outside_empty_margins, unit_columns
from .table_fit import Structure, TableFit

_MODELS = {
    "symmetry": ("symmetry", "pi_ij = pi_ji"),
    "quasi": ("quasi-symmetry", "log(pi_ij / pi_ji) = beta_j - beta_i"),
    "ordinal": ("ordinal quasi-symmetry", "log(pi_ij / pi_ji) = beta (v_j - v_i)"),
    "conditional": ("conditional symmetry", "log(pi_ij / pi_ji) = tau for i < j"),
    "diagonals": ("diagonals-parameter symmetry", "log(pi_ij / pi_ji) = tau[j - i] for i < j"),
    "quasi_independence": (
        "quasi-independence",
        "log expected count = row_i + column_j + delta_i [i = j]",
    ),
    "agreement": (
        "agreement plus linear-by-linear association",
        "log expected count = row_i + column_j + beta v_i v_j + delta [i = j]",
    ),
}


@takes_counts
def symmetry(table: ArrayLike, model: str = "symmetry", scores: Scores = None) -> TableFit:
    r"""Fit a model of symmetry or agreement to a square table of matched pairs.

    Parameters
    ----------
    table : array_like of shape (J, J)
        Counts of pairs, with the first response in the rows and the second in the columns.
    model : str
        Five models compare each cell with its mirror image. A positive parameter means that
        the second response tends to be the higher.

        - ``"symmetry"``: :math:`\pi_{ij} = \pi_{ji}`.
        - ``"quasi"``: :math:`\log(\pi_{ij}/\pi_{ji}) = \beta_j - \beta_i`, with :math:`\beta = 0`
          at the first level that anybody moves to or from.
        - ``"ordinal"``: :math:`\log(\pi_{ij}/\pi_{ji}) = \beta (v_j - v_i)`.
        - ``"conditional"``: :math:`\log(\pi_{ij}/\pi_{ji}) = \tau` for :math:`i < j`.
        - ``"diagonals"``: :math:`\log(\pi_{ij}/\pi_{ji}) = \tau_{j-i}` for :math:`i < j`, one
          parameter for each distance from the diagonal.

        Two add terms to independence, and describe agreement.

        - ``"quasi_independence"``: :math:`\delta_i` in each diagonal cell.
        - ``"agreement"``: :math:`\beta v_i v_j`, and one :math:`\delta` on the whole diagonal.
    scores : sequence or "midrank", optional
        The scores :math:`v_j` of ``"ordinal"`` and ``"agreement"``, by default 1, 2, ....

    Returns
    -------
    TableFit
        With ``params``, ``bse``, ``deviance``, ``df_resid``, ``fittedvalues`` and
        ``residuals()``. Compare nested fits with ``lr_test``.

    Raises
    ------
    ValueError
        If the table is not square, or has more than 30 levels.

    Notes
    -----
    Two mirror cells that are both empty say nothing about symmetry. They are fitted as zeros,
    with a warning, and ``df_resid`` does not count them; ``df_nominal`` does.

    Examples
    --------
    Thirty subjects moved up and ten moved down:

    >>> fit = ol.symmetry([[50, 30], [10, 40]], "conditional")
    >>> print(f"{np.exp(fit.params['tau']):.2f}")
    3.00
    """
    check_choice("model", model, _MODELS)
    if scores is not None and model not in ("ordinal", "agreement"):
        raise ValueError(f"The model {model!r} does not use scores; leave them out.")
    ordered = model in ("ordinal", "conditional", "diagonals", "agreement")
    checked = as_square_table(table, ordered, min_levels=1)
    counts, levels = checked.counts, checked.rows
    size = len(levels)
    if size < 2:
        raise ValueError("The table has a single level; it needs at least two.")
    check_size(size**2, size * (size + 3) // 2)

    i, j = np.indices(counts.shape).reshape(2, -1)
    if model in ("quasi_independence", "agreement"):
        margins = np.column_stack([indicators(i), indicators(j)])
    else:
        margins = indicators(size * np.minimum(i, j) + np.maximum(i, j))

    names: list[str] = []
    terms = np.empty((counts.size, 0))
    if model == "quasi":
        movers = checked.row_totals + checked.column_totals - 2 * np.diag(counts)
        free = np.delete(np.arange(size), (movers > 0).argmax())
        names, terms = [f"beta[{level}]" for level in levels[free]], indicators(j)[:, free]
    elif model == "conditional":
        names, terms = ["tau"], (i < j)[:, None].astype(float)
    elif model == "diagonals":
        doubt_steps(levels)
        distances = np.arange(1, size)
        names, terms = [f"tau[{k}]" for k in distances], ((j - i)[:, None] == distances) * 1.0
    elif model == "quasi_independence":
        names, terms = [f"delta[{level}]" for level in levels], indicators(i) * (i == j)[:, None]
    elif ordered:
        v = as_scores(scores, checked.row_totals + checked.column_totals, "scores", levels)
        v = v - v.mean()
        names, terms = ["beta"], v[j, None]
        if model == "agreement":
            names, terms = ["beta", "delta"], np.column_stack([v[i] * v[j], i == j])

    design = np.column_stack([margins, unit_columns(terms)[0]])
    informative = outside_empty_margins(counts.ravel(), margins)
    structure = Structure(*_MODELS[model], names, design, informative)
    return TableFit(checked, structure, fit_poisson(counts.ravel(), margins, terms), levels)
