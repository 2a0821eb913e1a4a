"""Which crosses of variables stand in for the base table.

Tables over blocks that agree on the separators of a junction tree are always the margins of one base table, so
the cross of all variables is seldom needed. Where each separator is itself released, the blocks are independent
(Dobra and Fienberg, Theorems 1 and 2).
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from .._release import limits
from .._release.lattice import Axes, Lattice
from .._release.records import Release, Table

# A cycle of tables is closed with a block of at most this many cells; a larger one could not be searched.
LARGEST_FILL = 2**20

Scope = frozenset[int]


@dataclass(frozen=True)
class Link:
    earlier: int
    later: int
    axes: Axes


@dataclass(frozen=True)
class Layout:
    blocks: tuple[Axes, ...]
    links: tuple[Link, ...] = ()
    released: bool = True  # every link's table is published exactly
    tree: bool = True  # if not, agreeing blocks prove bounds, but are no witness


def exact_leaves(lattice: Lattice, table: Table) -> bool:
    """Whether the table fixes every one of its finest cells."""
    fixed = table.keys[table.low == table.high]
    if len(fixed) < lattice.size(table.axes):
        return False
    if table.may_hold_totals:
        for axis in table.axes:
            fixed = fixed[lattice.nodes(fixed, axis) < lattice.variables[axis].leaves]
    return len(fixed) == lattice.size(table.axes)


def lay_out(release: Release, base_cells: bool, split: bool) -> Layout:
    lattice = release.lattice
    scopes = _maximal(
        map(frozenset, [(), *(each.axes for each in release.tables), *(each.axes for each in release.conditionals)])
    )
    everything = frozenset().union(*scopes)
    if len(scopes) == 1 or (base_cells and not split):
        layout = Layout((tuple(sorted(everything)),))
    elif base_cells:
        released = _maximal(frozenset(table.axes) for table in release.tables if exact_leaves(lattice, table))
        layout = _tree(_maximal(_atoms(everything, scopes, released)), released=True)
    else:
        blocks = _triangulated(lattice, scopes)
        if all(block in scopes or lattice.size(block) <= LARGEST_FILL for block in blocks):
            layout = _tree(blocks, released=False)
        else:
            pairs = itertools.combinations(enumerate(scopes), 2)
            links = tuple(Link(i, j, tuple(sorted(one & other))) for (i, one), (j, other) in pairs)
            layout = Layout(tuple(tuple(sorted(scope)) for scope in scopes), links, released=False, tree=False)
    for block in layout.blocks:
        limits.check_cells(lattice.size(block), release.source, "the cross of the variables that are linked")
    return layout


def _maximal(scopes: Iterable[Scope]) -> list[Scope]:
    kept: list[Scope] = []
    for scope in sorted(set(scopes), key=lambda scope: (-len(scope), sorted(scope))):
        if not any(scope <= other for other in kept):
            kept.append(scope)
    return kept


def _atoms(piece: Scope, scopes: list[Scope], released: list[Scope]) -> list[Scope]:
    """Splits at separators that lie inside a released margin; being complete in the graph is not enough."""
    scopes = _maximal(scope & piece for scope in scopes)
    for margin in released:
        outside = piece - margin
        while outside:
            component, reach = Scope(), frozenset([min(outside)])
            while reach - margin != component:
                component = reach - margin
                reach = reach.union(*(scope for scope in scopes if scope & component))
            if reach != piece:
                return _atoms(reach, scopes, released) + _atoms(piece - component, scopes, released)
            outside -= component
    return [piece]


def _triangulated(lattice: Lattice, scopes: list[Scope]) -> list[Scope]:
    """Eliminates the variables one by one, first those that need no new block, then the cheapest."""
    blocks, left = [], scopes
    while axes := sorted(frozenset().union(*left)):
        around = {axis: frozenset().union(*(scope for scope in left if axis in scope)) for axis in axes}
        axis = min(axes, key=lambda axis: (around[axis] not in left, lattice.size(around[axis])))
        blocks.append(around[axis])
        left = _maximal([around[axis] - {axis}, *(scope for scope in left if axis not in scope)])
    return _maximal(blocks)


def _tree(blocks: list[Scope], released: bool) -> Layout:
    """Prim's heaviest spanning tree on shared variables, which is a junction tree in running-intersection order."""
    placed, waiting, links = [blocks[0]], blocks[1:], []
    while waiting:
        pairs = itertools.product(range(len(placed)), waiting)
        earlier, block = max(pairs, key=lambda pair: len(placed[pair[0]] & pair[1]))
        links.append(Link(earlier, len(placed), tuple(sorted(placed[earlier] & block))))
        placed.append(block)
        waiting.remove(block)
    return Layout(tuple(tuple(sorted(block)) for block in placed), tuple(links), released)
