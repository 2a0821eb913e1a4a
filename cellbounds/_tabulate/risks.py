"""Applies the rules for amounts to the data: at every level of every table, and to hidden cells together."""

import itertools

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, distinct, locate, offsets
from .._release import rules
from .._release.combinations import combined_axes
from .._release.contributions import Contributions, Risks, Sums, Tops
from .._release.differences import difference_scopes, published_scopes
from .._release.lattice import Axes
from .._release.lines import Line, lines_of
from .._release.records import Release, Table
from .._release.small_counts import are_harmless
from .._release.sums import sensitive_unions
from .tables import unbounded


def contributions_of(
    keys: Array, cells: Array, contributors: Array, units: Array, names: tuple[str, ...]
) -> Contributions:
    """From the rows of the data: each one's place among these base cells, its contributor and its amount."""
    given = units > 0
    is_used = np.bincount(cells[given], minlength=len(keys)) > 0
    shape = int(is_used.sum()), len(names) or int(contributors.max()) + 1
    places = (np.cumsum(is_used) - 1)[cells[given]], contributors[given]
    return Contributions(keys[is_used], sparse.csr_array((units[given], places), shape=shape), names)


def _tops(release: Release, keys: Array, axes: Axes | None = None) -> Tops:
    assert release.contributions is not None
    cover = release.lattice.covering(keys, release.contributions.keys, axes)
    return rules.pooled_tops(cover, release.contributions, release.policy)


def sensitive_cells(release: Release) -> tuple[Array, Tops]:
    """The base cells that fail a rule, those of its tables that do, printed or not, and other cells that are judged."""
    assert release.contributions is not None
    base, lattice = release.contributions.keys, release.lattice
    scopes = published_scopes(release) + difference_scopes(release)
    keys, tops, seen = list[Array](), list[Tops](), base[:0]
    for axes, cells in [(lattice.axes, base), *((axes, lattice.holding(base, axes)) for axes in dict.fromkeys(scopes))]:
        cells = cells[locate(seen, cells) < 0]
        found = _tops(release, cells, axes)
        failing = np.flatnonzero(rules.fails(found, release.policy))
        keys.append(cells[failing])
        tops.append(found.take(failing))
        seen = distinct(np.concatenate([seen, cells]))
    for axes in combined_axes(release):
        found = _tops(release, cells := lattice.holding(base, axes), axes)
        failing = np.flatnonzero(rules.fails(found, release.policy))
        keys.append(cells[failing])
        tops.append(found.take(failing))
    sorted_keys, first = np.unique(np.concatenate(keys), return_index=True)
    tells = ~are_harmless(lattice, sorted_keys)
    return sorted_keys[tells], Tops.join(tops).take(first[tells])


def risks_of(release: Release, keys: Array, tops: Tops) -> Risks:
    """`release` has all its tables, and `keys` are its sensitive cells."""
    lattice, contributions = release.lattice, release.contributions
    assert contributions is not None
    lines = _lines(release, keys) if release.policy.insiders else {}
    cells = distinct(np.array([key for members in lines for key in members], dtype=lattice.dtype))
    cover = lattice.covering(cells, contributions.keys)
    amounts, found, crowded = cover @ contributions.amounts, dict[tuple[int, ...], Line](), list[int]()
    for members, line in lines.items():
        own = locate(cells, np.array(members, dtype=lattice.dtype))
        unions = sensitive_unions(amounts, own, release.policy)
        crowded += [] if unions.is_complete else [line.total.key]
        for union in unions.members:
            found.setdefault(tuple(own[union].tolist()), line)
    starts, cell = offsets([len(each) for each in found]), np.array([*itertools.chain(*found)], dtype=np.int64)
    pooling = sparse.csr_array((np.ones(len(cell), dtype=np.int64), cell, starts), shape=(len(found), len(cells)))
    sums = Sums(
        totals=np.array([line.total.key for line in found.values()], dtype=lattice.dtype),
        axes=np.array([line.axis for line in found.values()], dtype=np.int64),
        starts=starts,
        members=cells[cell],
        tops=rules.pooled_tops(pooling @ cover, contributions, release.policy),
    )
    return Risks(keys, tops, sums, crowded=np.array(crowded, dtype=lattice.dtype))


def _lines(release: Release, sensitive: Array) -> dict[tuple[int, ...], Line]:
    """By their members."""
    lines = (line for table in release.published_tables for line in lines_of(release.lattice, table, sensitive))
    return {tuple(sorted(line.total.members)): line for line in lines}


def unprinted_tables(release: Release, keys: Array) -> list[Table]:
    """Says nothing of the sensitive totals that a table leaves out, so that they are modelled all the same."""
    tables, lattice = [], release.lattice
    for table in release.published_tables:
        inside = keys[lattice.project(keys, table.axes) == keys]
        if len(unprinted := np.setdiff1d(inside, table.keys)):
            tables.append(unbounded(table.source, table.axes, unprinted))
    return tables
