"""The design matrices of a submodel, in 0/1 coding with each first level as the reference."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from deltakit_validators import limits
from deltakit_validators.arrays import Array, group_ids

from . import linear
from .cells import Cells
from .terms import ModelSpec, Term, spanned

_ESTIMABLE = 1e-7


@dataclass(frozen=True)
class Block:
    """The columns of a fixed term: one for each combination of its factors' later levels."""

    term: Term
    factors: tuple[str, ...]
    covariates: tuple[str, ...]
    shape: tuple[int, ...]
    columns: slice


@dataclass(frozen=True)
class Design:
    """`x` holds the `kept` fixed columns, and `m` is [X Z].

    A row of coefficients over all fixed columns is estimable if it is orthogonal to `null`.
    `centres` are subtracted from covariates that stand alone, which moves only the intercept.
    `random` gives each random term's columns of `m`; `absorbed` terms add nothing to X.
    """

    blocks: tuple[Block, ...]
    centres: Mapping[str, float]
    kept: Array
    null: Array
    scales: Array
    x: linear.Matrix
    m: linear.Matrix
    random: Mapping[Term, slice]
    absorbed: tuple[Term, ...]
    added_ranks: tuple[int, ...]

    @property
    def rank(self) -> int:
        return int(self.x.shape[1])

    def misfit(self, rows: Array) -> Array:
        """How far each row lies along each null direction, relative to its own size."""
        size = np.abs(rows / self.scales).max(axis=1, keepdims=True, initial=1e-300)
        along = rows @ self.null / size
        return np.asarray(np.where(np.abs(along) > _ESTIMABLE, along, 0))

    def column_names(self, cells: Cells) -> list[tuple[Term, tuple[str, ...]]]:
        """The term and levels of every fixed column."""
        return [
            (block.term, levels)
            for block in self.blocks
            for levels in product(*(cells.factors[name].levels[1:] for name in block.factors))
        ]


def build_design(cells: Cells, spec: ModelSpec) -> Design:
    blocks = _blocks(cells, spec)
    width = blocks[-1].columns.stop
    groups = {term: group_ids([cells.factors[name].codes for name in term]) for term in spec.random}
    total = width + sum(size for _, size in groups.values())
    remedy = "Drop an interaction, or group the levels of a factor under [derive]."
    limits.enforce(total, limits.MODEL_COLUMNS, f"Columns in the {spec.part} model", remedy)
    variances = len(groups) + (len(cells.years) if spec.dispersion == "year" else 1)
    limits.enforce(
        total**2 * variances, limits.MODEL_ENTRIES, f"Size of the {spec.part} model", remedy
    )

    crossed = {name for block in blocks if len(block.term) > 1 for name in block.covariates}
    centres = {n: 0.0 if n in crossed else _centre(v) for n, v in cells.covariates.items()}
    columns, values = (
        list(part) for part in zip(*(_entries(b, cells, centres) for b in blocks), strict=True)
    )
    x = linear.from_entries(len(cells), width, columns, values)
    ones = np.ones(len(cells))
    square = linear.gram(x, ones)
    kept = linear.independent_columns(square)
    scales = np.sqrt(np.diag(square) / len(cells))
    scales[scales == 0] = 1
    null = np.zeros((width, int((~kept).sum())))
    if not kept.all():
        factor = linear.cholesky(square[np.ix_(kept, kept)])
        null[kept] = linear.solve(factor, square[np.ix_(kept, ~kept)])
        null[~kept] = -np.eye(null.shape[1])
        null /= np.abs(null * scales[:, None]).max(axis=0)
        x = x[:, np.flatnonzero(kept)]
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        columns = [renumbered[column] for column in columns]

    m, random, absorbed, ranks = _with_random(x, columns, values, groups)
    return Design(blocks, centres, kept, null, scales, x, m, random, absorbed, ranks)


def _centre(values: Array) -> float:
    # A constant must become exactly zero, to be found aliased.
    return float(values[0] if np.ptp(values) == 0 else values.mean())


def _blocks(cells: Cells, spec: ModelSpec) -> tuple[Block, ...]:
    blocks, start = [], 0
    for term in spanned(spec.fixed, cells.factors):
        factors = tuple(name for name in term if name in cells.factors)
        shape = tuple(len(cells.factors[name].levels) - 1 for name in factors)
        covariates = tuple(name for name in term if name not in factors)
        blocks.append(Block(term, factors, covariates, shape, slice(start, start + prod(shape))))
        start += prod(shape)
    return tuple(blocks)


def _entries(block: Block, cells: Cells, centres: Mapping[str, float]) -> tuple[Array, Array]:
    column, value = np.zeros(len(cells), dtype=np.int64), np.ones(len(cells))
    reference = np.zeros(len(cells), dtype=bool)
    for name, size in zip(block.factors, block.shape, strict=True):
        codes = cells.factors[name].codes
        column, reference = column * size + codes - 1, reference | (codes == 0)
    for name in block.covariates:
        value = value * (cells.covariates[name] - centres[name])
    return np.where(reference, -1, column + block.columns.start), value


def _with_random(
    x: linear.Matrix,
    columns: list[Array],
    values: list[Array],
    groups: Mapping[Term, tuple[Array, int]],
) -> tuple[linear.Matrix, dict[Term, slice], tuple[Term, ...], tuple[int, ...]]:
    """[X Z], and the rank that each random term adds in the order listed."""
    if not groups:
        return x, {}, (), ()
    rows, fixed = x.shape
    ones, start = np.ones(rows), fixed
    random: dict[Term, slice] = {}
    places = list(columns)
    for term, (ids, size) in groups.items():
        random[term] = slice(start, start + size)
        places.append(ids + start)
        start += size
    m = linear.from_entries(rows, start, places, values + [ones] * len(groups))
    square = linear.gram(m, ones)
    ranks = np.diff([fixed, *(linear.rank(square[: s.stop, : s.stop]) for s in random.values())])
    for (term, span), added in zip(random.items(), ranks, strict=True):
        alone = np.r_[:fixed, span]
        if not added and linear.rank(square[np.ix_(alone, alone)]) == fixed:
            others = {other: group for other, group in groups.items() if other != term}
            m, random, absorbed, rest = _with_random(x, columns, values, others)
            return m, random, (term, *absorbed), rest
    return m, random, (), tuple(ranks.tolist())
