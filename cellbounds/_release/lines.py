"""The hidden cells that stand together in a line of a table."""

import numpy as np

from .lattice import Lattice
from .records import Shown, Table


def hidden_lines(lattice: Lattice, table: Table) -> dict[tuple[int, ...], tuple[int, int]]:
    """By set of two or more hidden cells that stand directly under one total: that total, and the variable."""
    hidden, lines = np.sort(table.keys[table.shown == Shown.HIDDEN]), dict[tuple[int, ...], tuple[int, int]]()
    for axis in table.axes if len(hidden) else ():
        variable, parents = lattice.variables[axis], dict[int, list[int]]()
        for parent, summands in enumerate(variable.summands, variable.leaves):
            for node in summands:
                parents.setdefault(node, []).append(parent)
        under: dict[int, list[int]] = {}
        for key, node in zip(hidden.tolist(), lattice.nodes(hidden, axis).tolist()):
            for parent in parents.get(node, ()):
                under.setdefault(key + (parent - node) * lattice.strides[axis], []).append(key)
        lines |= {tuple(cells): (total, axis) for total, cells in under.items() if len(cells) > 1}
    return lines
