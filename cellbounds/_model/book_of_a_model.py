"""A model as a book of tables: the cells that its release states, its records, and what its insiders know."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, as_float, distinct, joined, locate
from .._release import limits
from .._release.records import Conditional, Release
from .._release.universe import count_respondents
from .book import Book, CellGroup, RowShares, TableSums
from .insiders import contributions_of
from .model import Model
from .requirement import Requirement

_MOST_TERMS_FOR_ROUTES = 2**22


@dataclass(frozen=True, repr=False)
class BookInsiders:
    """A piece of their knowledge is one of the records or, after those, a cell that one of them fills alone."""

    amounts: sparse.csr_array  # pieces by contributors
    values: Array  # by piece
    lone_nodes: Array  # by such a cell and variable
    lone_cells: Array  # ... and the book's cell that it is, or -1
    requirement: Requirement  # of the cells
    sums: Requirement


def book_of(model: Model, low: Array, high: Array) -> tuple[Array, Array, Book]:
    """Under these bounds by column. Returns the key and the column of each of its cells, and the book."""
    release, lattice = model.release, model.lattice
    limits.check_judged(len(model.by_records), len(lattice.axes), release.source)
    stated = [table.keys for table in release.tables] + [lattice.cross(link.axes) for link in model.layout.links]
    stated += [lattice.cross(axes) for each in release.conditionals for axes in (each.axes, each.given)]
    keys = distinct(joined(stated, lattice.dtype))
    columns, nodes = model.columns(keys), lattice.all_nodes(keys)
    book = Book(
        variables=release.variables,
        groups=tuple(CellGroup(axes, nodes[:, own][list(axes)], own) for axes, own in lattice.by_axes(keys)),
        low=low[columns],
        high=high[columns],
        shares=tuple(map(_shares_of, release.conditionals)),
        integer=release.integer,
        grain=_grain(release),
    )
    return keys, columns, book


def _grain(release: Release) -> int:
    if release.data is None or release.respondents is None:
        return 1
    weights = release.data.values[~count_respondents(release.lattice, release.data.keys)]
    return int(np.median(weights))


def sums_of(model: Model, columns: Array, low: Array, high: Array) -> TableSums | None:
    """`columns` are those of the book's cells. None without the data, or if no cell is hidden."""
    constraints, truth = model.constraints, model.truth
    if truth is None or not model.release.hides_cells or constraints.matrix.nnz > _MOST_TERMS_FOR_ROUTES:
        return None
    matrix, is_left_out = constraints.matrix.tocsr(), constraints.loose.copy()
    is_left_out[len(constraints.keys) :] = True  # what shares ask is left to the editor
    others = np.setdiff1d(np.flatnonzero(~is_left_out), columns)
    kept, ends = np.append(columns, others), as_float(np.array([low[others], high[others]]))
    return TableSums(matrix[matrix.astype(bool) @ is_left_out == 0][:, kept], truth[kept], ends - truth[others])


def _shares_of(conditional: Conditional) -> RowShares:
    return RowShares(
        given=conditional.given,
        response=conditional.response,
        rows=conditional.occupied,
        low=conditional.low,
        high=conditional.high,
        open_low=conditional.open_low,
        open_high=conditional.open_high,
        denominator=conditional.denominator,
    )


def records_of(model: Model) -> tuple[Array, Array]:
    """Their levels, by record and variable, and their amounts. Without the data, there are none."""
    if (data := model.release.data) is None:
        return np.zeros((0, len(model.lattice.axes)), dtype=np.int32), np.zeros(0, dtype=np.int64)
    return data.levels(model.lattice).T, data.values


def insiders_of(model: Model, book_keys: Array, requirement: Requirement) -> BookInsiders:
    contributions, lattice = contributions_of(model), model.lattice
    risks, data = model.release.risks, model.release.data
    assert data is not None and np.array_equal(contributions.keys, data.keys)
    keys, values, amounts = data.keys[:0], data.values[:0], contributions.amounts[:0]
    if risks is not None:
        is_lone = (risks.tops.counts == 1) & ~lattice.are_base_cells(risks.keys)
        keys, values = risks.keys[is_lone], risks.tops.values[is_lone]
        places = np.arange(len(keys)), risks.tops.leader[is_lone]
        amounts = sparse.csr_array((values, places), shape=(len(keys), amounts.shape[1]))
    return BookInsiders(
        amounts=sparse.vstack([contributions.amounts, amounts], format="csr"),
        values=np.append(data.values, values),
        lone_nodes=lattice.all_nodes(keys).T,
        lone_cells=locate(book_keys, keys),
        requirement=requirement,
        sums=model.sum_requirement,
    )
