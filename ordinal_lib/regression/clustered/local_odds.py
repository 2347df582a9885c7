"""Joint distributions with given margins and one local odds ratio: GEE's working association."""

from __future__ import annotations

import numpy as np

from ..likelihood.links import Array


def joint_tables(rows: Array, columns: Array, log_odds: Array) -> Array:
    """Tables (..., J, J) with these margins (..., J), by iterative proportional fitting."""
    level = np.arange(rows.shape[-1]) - (rows.shape[-1] - 1) / 2
    pattern = np.exp(log_odds[..., None, None] * np.outer(level, level))
    across = columns
    for _ in range(1000):
        down = rows / np.einsum("...ij,...j->...i", pattern, across)
        reached = np.einsum("...ij,...i->...j", pattern, down)
        done, across = np.abs(across * reached - columns).max() < 1e-11, columns / reached
        if done:
            break
    return down[..., None] * pattern * across[..., None, :]


def local_log_odds(counts: Array, shared: bool) -> Array:
    """Uniform association in each of some tables (tables, J, J), or one value for them all.

    The likelihood's maximum is where the fitted sum of row times column is the observed one, which
    bisection finds. NaN means that a table has no finite estimate.
    """
    level, totals = np.arange(counts.shape[-1]), counts.sum(axis=(1, 2))
    rows, columns = (counts.sum(axis=axis) / totals[:, None] for axis in (2, 1))
    limit = min(7, 1000 / len(level) ** 2)
    estimate, ever = np.zeros(len(counts)), np.zeros((2, len(counts)), dtype=bool)
    for halving in range(1, 32):
        fitted = totals[:, None, None] * joint_tables(rows, columns, estimate)
        shortfall = (counts - fitted) @ level @ level
        shortfall = np.full(len(counts), shortfall.sum()) if shared else shortfall
        ever |= np.array([shortfall > 1e-9, shortfall < -1e-9])
        estimate = estimate + np.sign(shortfall) * (np.abs(shortfall) > 1e-9) * limit / 2**halving
    return np.where(ever.all(axis=0) | ~ever.any(axis=0), estimate, np.nan)
