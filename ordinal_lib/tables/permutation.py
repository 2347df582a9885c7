"""The distribution of a statistic over all tables with the same margins, listed or sampled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..inputs.seeds import as_generator
from ..inputs.tables import Floats, Table, whole_counts

Integers = NDArray[np.int64]
Term = Callable[[Any, Floats], Floats]  # from counts and their cells' constants

METHODS = ["asymptotic", "exact", "monte_carlo"]
_TIED = 1e-11  # on the scale of a correlation, values this close differ only by rounding
_MAX_EXACT_N = 10**7
_MAX_MONTE_CARLO_N = 10**9 - 1  # NumPy's limit for hypergeometric draws
_MAX_CELLS = 10_000_000  # counts held while listing the ways to fill one row
_MAX_WORK = 6_000_000  # partial tables made for each half
_MAX_ROWS = 500
_BATCH = 20_000
_ORIENT: dict[str, Callable[[Any], Any]] = {
    "greater": np.positive,
    "less": np.negative,
    "two-sided": np.abs,
}


class _Partial(NamedTuple):
    """Ways to fill some rows. Each leaves an urn of column totals, and has a sum and a chance."""

    urns: Integers
    urn: Integers  # for each way, its row of `urns`
    total: Floats  # one row for each way, since the statistic may be a vector
    chance: Floats
    work: int = 0


def table_pvalue(
    table: Table,
    term: Term,
    constants: Floats,
    alternative: str,
    method: str,
    n_resamples: int,
    rng: Any,
) -> float:
    """The p-value of the sum of term(count, constant) over the cells, on a scale near 1."""
    counts = whole_counts(table, f"method={method!r}")
    if method == "exact":
        return _exact_pvalue(counts, term, constants, alternative)
    bound, rng = _ORIENT[alternative](term(counts, constants).sum()) - _TIED, as_generator(rng)

    def are_extreme(size: int) -> NDArray[np.bool_]:
        rows = zip(random_rows(counts, size, rng), constants, strict=True)
        return _ORIENT[alternative](sum(term(*row).sum(axis=1) for row in rows)) >= bound

    return share_extreme(are_extreme, n_resamples)


def _exact_pvalue(counts: Integers, term: Term, constants: Floats, alternative: str) -> float:
    """Fill the rows from both ends, merging ways that agree, and join the two halves.

    What the remaining rows can add depends only on the column totals still unused, so the two
    halves need never be multiplied out into whole tables.
    """
    if np.log1p(counts.sum(axis=0)).sum() > np.log1p(counts.sum(axis=1)).sum():
        counts, constants = counts.T, constants.T  # fewer possible urns this way round
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    halves = [_start(counts, np.zeros((1, 1)), np.ones(1))] * 2
    for i in np.argsort(-rows, kind="stable"):
        smaller = int(len(halves[1].urn) < len(halves[0].urn))
        source, cells = _possible_rows(halves[smaller].urns, rows[i])
        gains = term(cells, constants[i]).sum(axis=1, keepdims=True)
        halves[smaller] = _add_row(halves[smaller], source, cells, gains, columns)

    signs = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]
    bound = _ORIENT[alternative](term(counts, constants).sum()) - _TIED
    first, second = sorted(halves, key=lambda half: -len(half.urn))
    return min(1.0, sum(_tail(first, second, columns, sign, bound) for sign in signs))


def stratified_pvalue(
    strata: Integers,
    loadings: Callable[[int, int], Floats],
    alternative: str,
    n_resamples: int,
    rng: np.random.Generator | None,
) -> float:
    """The p-value of a vector to which row i of stratum k adds its excess @ loadings(k, i).

    The excess is over the expected counts. A two-sided test uses the vector's length. Without a
    generator the p-value is exact.
    """
    expected = strata.sum(axis=2, keepdims=True) / strata.sum(axis=(1, 2), keepdims=True)
    expected = expected * strata.sum(axis=1, keepdims=True)

    def gains(cells: Integers, k: int, i: int) -> Floats:
        return (cells - expected[k, i]) @ loadings(k, i)

    def extent(totals: Any) -> Floats:
        if alternative == "two-sided":
            return np.linalg.norm(totals, axis=-1)
        return _ORIENT[alternative](totals[..., 0])

    observed: Any = sum(gains(strata[k, i], k, i) for k, i in np.ndindex(strata.shape[:2]))
    bound = extent(observed) - _TIED

    def are_extreme(size: int) -> NDArray[np.bool_]:
        assert rng is not None
        parts = (
            gains(cells, k, i)
            for k, counts in enumerate(strata)
            for i, cells in enumerate(random_rows(counts, size, rng))
        )
        return extent(sum(parts)) >= bound

    if rng is not None:
        return share_extreme(are_extreme, n_resamples)
    totals, chance = np.zeros((1, len(observed))), np.ones(1)
    for k, counts in enumerate(strata):
        ways = _start(counts, totals, chance)
        for i in np.flatnonzero(counts.any(axis=1)):
            source, cells = _possible_rows(ways.urns, counts[i].sum())
            if len(cells) * len(observed) > _MAX_CELLS:
                raise _too_large()
            ways = _add_row(ways, source, cells, gains(cells, k, int(i)), counts.sum(axis=0))
        totals, chance = ways.total, ways.chance
    return min(1.0, float(chance[extent(totals) >= bound].sum()))


def random_rows(counts: Integers, size: int, rng: np.random.Generator) -> Iterator[Integers]:
    """Each row in turn of `size` random tables with these margins, as under independence."""
    if counts.sum() > _MAX_MONTE_CARLO_N:
        raise ValueError("Resampling takes fewer than 1e9 subjects; use a large-sample test.")
    urns = np.repeat(counts.sum(axis=0)[:, None], size, axis=1)
    for row_total in counts.sum(axis=1):
        needed, later, row = np.full(size, row_total), urns.sum(axis=0), np.empty_like(urns)
        for j, urn in enumerate(urns):
            later -= urn
            row[j] = rng.hypergeometric(urn, later, needed)
            needed -= row[j]
        urns -= row
        yield row.T


def share_extreme(
    are_extreme: Callable[[int], NDArray[np.bool_]], n_resamples: int, batch: int = _BATCH
) -> float:
    """The share of random tables at least as extreme, counting the observed one among them."""
    sizes = (min(batch, n_resamples - done) for done in range(0, n_resamples, batch))
    return (1 + sum(int(are_extreme(size).sum()) for size in sizes)) / (1 + n_resamples)


def method_name(method: str, n_resamples: int) -> str:
    return f"{n_resamples} random tables" if method == "monte_carlo" else method


def _start(counts: Integers, totals: Floats, chance: Floats) -> _Partial:
    """A table with no row filled, after whatever came before it."""
    columns = counts.sum(axis=0)
    if columns.sum() > _MAX_EXACT_N or len(counts) > _MAX_ROWS or np.log2(columns + 1).sum() > 62:
        raise _too_large()
    return _Partial(columns[None], np.zeros(len(chance), np.int64), totals, chance)


def _add_row(
    ways: _Partial, source: Integers, cells: Integers, gains: Floats, columns: Integers
) -> _Partial:
    """Extend every way by each of the `_possible_rows` of its urn, adding that row's gain."""
    choices = np.bincount(source)
    size = int(choices[ways.urn].sum())
    work = ways.work + size * gains.shape[1]
    if work > _MAX_WORK:
        raise _too_large()
    way, offset = _expand(choices[ways.urn])
    move = (choices.cumsum() - choices)[ways.urn[way]] + offset

    left = ways.urns[source] - cells
    log_ways = _log_choose(ways.urns[source], cells).sum(axis=1)
    row_chance = np.exp(log_ways - _log_choose(ways.urns[0].sum(), cells[0].sum()))
    _, first, target = np.unique(_code(left, columns), return_index=True, return_inverse=True)
    urn, total = target[move], ways.total[way] + gains[move]

    group = urn
    for sums in total.T:  # a complex number serves as the pair by which equal ways are merged
        group, keys = pd.factorize(group + 1j * np.round(sums / (_TIED / 100)))
    member = np.empty(len(keys), np.int64)
    member[group] = np.arange(size)
    chance = np.bincount(group, ways.chance[way] * row_chance[move]).astype(float)
    return _Partial(left[first], urn[member], total[member], chance, work)


def _possible_rows(urns: Integers, row_total: int) -> tuple[Integers, Integers]:
    """Every row of counts that can be drawn from each urn, with the urn that it came from."""
    source, cells = np.arange(len(urns)), np.empty((len(urns), 0), np.int64)
    for j in range(urns.shape[1]):
        needed = row_total - cells.sum(axis=1)
        fewest = np.maximum(needed - urns[:, j + 1 :].sum(axis=1)[source], 0)
        choices = np.minimum(needed, urns[source, j]) - fewest + 1
        if choices.sum() * urns.shape[1] > _MAX_CELLS:
            raise _too_large()
        parent, offset = _expand(choices)
        source, cells = source[parent], np.column_stack([cells[parent], fewest[parent] + offset])
    return source, cells


def _tail(first: _Partial, second: _Partial, columns: Integers, sign: int, bound: float) -> float:
    """P(sign * sum >= bound), summed from the extreme so that tiny tails keep their digits."""
    # The second half must use exactly what the first half left.
    unused = _code(columns - second.urns, columns)
    partner = pd.Index(unused).get_indexer(_code(first.urns, columns))
    keys = second.urn - 1j * sign * second.total[:, 0]  # complex numbers sort by urn, then by sum
    order = np.argsort(keys)
    urn = second.urn[order]
    urn_chance = np.maximum(np.bincount(second.urn, second.chance), np.finfo(float).tiny)
    tails = pd.Series(second.chance[order] / urn_chance[urn]).groupby(urn).cumsum().to_numpy()
    wanted = partner[first.urn]
    lowest = wanted + 1j * (sign * first.total[:, 0] - bound)
    last = np.searchsorted(keys[order], lowest, side="right") - 1
    return float(first.chance @ np.where((last >= 0) & (urn[last] == wanted), tails[last], 0))


def _expand(repeats: Integers) -> tuple[Integers, Integers]:
    """Each position repeated, and the numbers 0, 1, ... within each run."""
    parent = np.repeat(np.arange(len(repeats)), repeats)
    return parent, np.arange(len(parent)) - (repeats.cumsum() - repeats)[parent]


def _code(urns: Integers, columns: Integers) -> Integers:
    return np.ravel_multi_index(tuple(urns.T), tuple(columns + 1))


def _log_choose(n: Integers, k: Integers | int) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _too_large() -> ValueError:
    return ValueError(
        'This table is too large for an exact p-value. Use method="monte_carlo", which estimates '
        "the same p-value from random tables."
    )
