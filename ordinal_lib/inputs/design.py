"""Covariates, checked and standardised so that a fit does not depend on their units or origin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
MAX_COLUMNS = 1000


class Columns(NamedTuple):
    """Named covariate columns. Subjects run along the last axis: `values` is (p, n)."""

    names: list[str]
    values: Array


class Block(NamedTuple):
    """One kind of term. Its rows of the design are whitener @ (x - centre)."""

    names: list[str]
    rows: slice
    centre: Array
    whitener: Array

    @property
    def size(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Design:
    """A row of ones, then the common, nominal and scale covariates, each block uncorrelated.

    An offset is one more row, which is centred but keeps its units.
    """

    matrix: Array
    common: Block
    nominal: Block
    scale: Block
    offset: Block = Block([], slice(0, 0), np.zeros(0), np.eye(0))

    @property
    def blocks(self) -> tuple[Block, Block, Block]:
        """The covariates whose coefficients are estimated."""
        return self.common, self.nominal, self.scale

    def with_matrix(self, matrix: Array) -> Design:
        return replace(self, matrix=matrix)

    def of_subjects(self, subjects: slice | Array) -> Design:
        return self.with_matrix(self.matrix[:, subjects])

    def of_new(self, columns: Sequence[Columns]) -> Design:
        """Other subjects, standardised as the original ones were."""
        matrix = np.ones((len(self.matrix), columns[0].values.shape[1]))
        for block, new in zip((*self.blocks, self.offset), columns, strict=False):
            matrix[block.rows] = block.whitener @ (new.values - block.centre[:, None])
        return replace(self, matrix=matrix)

    def original(self, block: Block) -> Columns:
        """A block's covariates in their own units."""
        centred = np.linalg.solve(block.whitener, self.matrix[block.rows])
        return Columns(block.names, centred + block.centre[:, None])


def make_design(
    common: Columns,
    nominal: Columns | None = None,
    scale: Columns | None = None,
    weights: Array | None = None,
    offset: Columns | None = None,
) -> Design:
    """Standardise the covariates, refusing constant and collinear ones by name."""
    n = common.values.shape[1]
    parts = [part or Columns([], np.empty((0, n))) for part in (common, nominal, scale)]
    width = sum(len(part.names) for part in parts)
    if width > MAX_COLUMNS:
        raise ValueError(
            f"The formula makes {width} columns, and the limit is {MAX_COLUMNS}. Is an "
            "identifier, or a number stored as text, being treated as a factor?"
        )
    shares = None if weights is None else weights / weights.sum()
    matrix = np.empty((1 + width, n))
    matrix[0] = 1
    blocks, first = [], 1
    for names, values in parts:
        rows = slice(first, first + len(names))
        centre, whitener = np.zeros(0), np.zeros((0, 0))
        if names:
            _check_ranges(names, values)
            centre = values.mean(axis=1) if shares is None else values @ shares
            centred = values - centre[:, None]
            whitener = _whitener(names, centred, shares)
            np.matmul(whitener, centred, out=matrix[rows])
        blocks.append(Block(names, rows, centre, whitener))
        first = rows.stop
    if blocks[0].size and blocks[1].size:
        both = np.vstack([parts[i].values - blocks[i].centre[:, None] for i in (0, 1)])
        _whitener(blocks[0].names + blocks[1].names, both, shares)
    design = Design(matrix, *blocks)
    return _with_offset(design, offset, shares) if offset and offset.names else design


def _with_offset(design: Design, offset: Columns, shares: Array | None) -> Design:
    centre, end = np.average(offset.values, axis=1, weights=shares), len(design.matrix)
    matrix, scale = np.vstack([design.matrix, offset.values - centre[:, None]]), design.scale
    # Centring the scale covariates would multiply the offset by a constant, so undo it.
    matrix[scale.rows] += (scale.whitener @ scale.centre)[:, None]
    block = Block(offset.names, slice(end, end + 1), centre, np.eye(1))
    return Design(matrix, *design.blocks[:2], scale._replace(centre=0 * scale.centre), block)


def _cure(names: list[str], which: str) -> str:
    """A formula can remove a whole term, but not one of its columns."""
    if re.search(r"\b(cr|cs|cc)\(", names[0]) and "constraints" not in names[0]:
        return "This spline includes a constant: add constraints='center' to its arguments."
    if "include_intercept=True" in names[0]:
        return "This spline includes a constant: take out include_intercept=True."
    if all("[" in name for name in names):
        return "Merge sparse levels, ask for fewer columns, or take the whole term out."
    return f"Remove {which} from the formula."


def _check_ranges(names: list[str], values: Array) -> None:
    for name, low, high in zip(names, values.min(axis=1), values.max(axis=1), strict=True):
        size = max(abs(low), abs(high))
        if size > 1e100 or 0 < size < 1e-100:
            raise ValueError(f"{name!r} has values of size {size:.0e}. Change its units.")
        if high - low <= 1e-14 * size:
            raise ValueError(
                f"{name!r} is constant in the rows used, and the thresholds already play the "
                f"part of an intercept. {_cure([name], 'it')}"
            )


def _whitener(names: list[str], centred: Array, shares: Array | None) -> Array:
    """The matrix that gives centred columns unit variance and no correlation."""
    p, n = centred.shape
    weighted = centred if shares is None else centred * np.sqrt(shares * n)
    covariance = weighted @ weighted.T / n
    sd = np.sqrt(covariance.diagonal())
    try:
        root = np.linalg.cholesky(covariance / sd / sd[:, None])
    except np.linalg.LinAlgError:
        root = np.zeros((p, p))
    if root.diagonal().min() < 1e-3:
        # Forming the covariance loses half the digits, so look again with QR.
        root = np.zeros((p, p))
        root[:, : min(n, p)] = np.transpose(np.linalg.qr(weighted.T / sd / np.sqrt(n), mode="r"))
        for j in np.flatnonzero(np.abs(root.diagonal()) < 1e-9)[:1]:
            recipe = np.linalg.solve(root[:j, :j].T, root[j, :j])
            others = [names[i] for i in np.flatnonzero(np.abs(recipe) > 1e-6)]
            raise ValueError(
                f"{names[j]!r} is collinear with {', '.join(map(repr, others))}, so their effects "
                f"cannot be told apart. {_cure([names[j], *others], 'one of them')}"
            )
    return np.linalg.inv(root) / sd
