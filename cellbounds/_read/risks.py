"""Applies the rules for amounts to the data: at every level of every table, and to hidden cells together."""

import numpy as np
from scipy import sparse

from .._arrays import UNBOUNDED, Array, distinct, joined, locate, offsets, owners
from .._release import rules
from .._release.contributions import Contributions, Risks, Sums, Tops
from .._release.lattice import Axes
from .._release.lines import hidden_lines
from .._release.records import Release, Shown, Table


def contributions_of(keys: Array, contributors: Array, units: Array, names: tuple[str, ...]) -> Contributions:
    """From the rows of the data: each one's base cell, contributor and amount."""
    given = units > 0
    cells, cell = np.unique(keys[given], return_inverse=True)
    shape = len(cells), len(names) or int(contributors.max()) + 1
    return Contributions(cells, sparse.csr_array((units[given], (cell, contributors[given])), shape=shape), names)


def _tops(release: Release, keys: Array, axes: Axes | None = None) -> Tops:
    assert release.contributions is not None
    cover = release.lattice.covering(keys, release.contributions.keys, axes)
    return rules.pooled_tops(cover, release.contributions, release.policy)


def sensitive_cells(release: Release, scopes: list[Axes]) -> tuple[Array, Tops]:
    """The base cells that fail a rule, and those of these tables that do, printed or not."""
    assert release.contributions is not None
    base, lattice = release.contributions.keys, release.lattice
    keys, tops, seen = list[Array](), list[Tops](), base[:0]
    for axes, cells in [(lattice.axes, base), *((axes, lattice.holding(base, axes)) for axes in dict.fromkeys(scopes))]:
        cells = cells[locate(seen, cells) < 0]
        found = _tops(release, cells, axes)
        failing = np.flatnonzero(rules.fails(found, release.policy))
        keys.append(cells[failing])
        tops.append(found.take(failing))
        seen = distinct(np.concatenate([seen, cells]))
    order = np.argsort(np.concatenate(keys), kind="stable")
    return np.concatenate(keys)[order], Tops.join(tops).take(order)


def risks_of(release: Release, keys: Array, tops: Tops) -> Risks:
    """`release` has all its tables, and `keys` are its sensitive cells."""
    lines = _hidden_lines(release) if release.policy.insiders else {}
    members = joined([np.array(each, dtype=release.lattice.dtype) for each in lines], release.lattice.dtype)
    starts = offsets([len(each) for each in lines])
    assert release.contributions is not None
    cells, cell = np.unique(members, return_inverse=True)
    pooling = sparse.csr_array((np.ones(len(cell), dtype=np.int64), (owners(starts), cell)), (len(lines), len(cells)))
    cover = pooling @ release.lattice.covering(cells, release.contributions.keys)
    sums = Sums(
        totals=np.array([total for total, _ in lines.values()], dtype=release.lattice.dtype),
        axes=np.array([axis for _, axis in lines.values()], dtype=np.int64),
        starts=starts,
        members=members,
        tops=rules.pooled_tops(cover, release.contributions, release.policy),
    )
    return Risks(keys, tops, sums.take(np.flatnonzero(rules.fails(sums.tops, release.policy))))


def _hidden_lines(release: Release) -> dict[tuple[int, ...], tuple[int, int]]:
    lines = dict[tuple[int, ...], tuple[int, int]]()
    for table in release.published_tables:
        lines |= hidden_lines(release.lattice, table)
    return lines


def unprinted_tables(release: Release, keys: Array) -> list[Table]:
    """Says nothing of the sensitive totals that a table leaves out, so that they are modelled all the same."""
    tables, lattice = [], release.lattice
    for table in release.published_tables:
        inside = keys[lattice.project(keys, table.axes) == keys]
        if len(unprinted := np.setdiff1d(inside, table.keys)):
            zeros = np.zeros(len(unprinted), dtype=np.int64)
            shown = np.full(len(unprinted), Shown.ABSENT, dtype=np.int8)
            tables.append(
                Table(
                    table.source,
                    table.axes,
                    unprinted,
                    low=zeros,
                    high=zeros + UNBOUNDED,
                    shown=shown,
                    lines=zeros,
                    published=False,
                )
            )
    return tables
