"""The order in which a table's levels are printed. That of the data's rows is not used: it may follow values."""

import re

import numpy as np

from .._arrays import Array
from .._release.lattice import Variable


def walked(variable: Variable, *, is_declared: bool) -> list[int]:
    """The nodes, each subtotal before what is under it and the total last: as in a declared hierarchy, or sorted."""

    def under(node: int) -> list[int]:
        nodes = list(variable.summands[node - variable.leaves]) if node >= variable.leaves else []
        return nodes if is_declared else sorted(nodes, key=lambda each: _as_people_sort(variable.labels[each]))

    order: dict[int, None] = {}
    # A subtotal that overlaps another is no summand of the total, and comes after those that are.
    waiting = [*under(variable.total), *range(variable.leaves, variable.total)][::-1]
    while waiting:
        if (node := waiting.pop()) not in order:
            order[node] = None
            waiting += under(node)[::-1]
    return [*order, variable.total]


def _as_people_sort(label: str) -> tuple[list[str | int], str]:
    """So that 5-9 comes before 10-14."""
    pieces = re.split(r"(\d{1,18})", label.casefold())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], label


def as_in_a_file(nodes: list[Array]) -> list[list[int]] | None:
    """By variable: its nodes as they first appear among a file's entries. None if the entries are in no such order."""
    orders = [list(dict.fromkeys(each.tolist())) for each in nodes]
    places = [np.argsort(order)[np.searchsorted(np.sort(order), each)] for order, each in zip(orders, nodes)]
    slowest_last = sorted(places, key=lambda each: -np.count_nonzero(np.diff(each)))
    return orders if places and (np.diff(np.lexsort(slowest_last)) > 0).all() else None
