"""The order in which a table's levels are printed. That of a file's rows is not used: it may follow values."""

import re
from collections.abc import Container

from .._release.lattice import Variable


def walked(variable: Variable, *, declared: Container[str] = ()) -> list[int]:
    """The nodes, each subtotal before what is under it and the total last.

    The labels that a hierarchy has `declared` keep its order, and the others are sorted after them.
    """

    def place(node: int) -> tuple[list[str | int], str]:
        return ([], "") if variable.labels[node] in declared else as_people_sort(variable.labels[node])

    def under(node: int) -> list[int]:
        nodes = list(variable.summands[node - variable.leaves]) if node >= variable.leaves else []
        return sorted(nodes, key=place)

    order: dict[int, None] = {}
    # A subtotal that overlaps another is no summand of the total, and comes after those that are.
    waiting = [*under(variable.total), *sorted(range(variable.leaves, variable.total), key=place)][::-1]
    while waiting:
        if (node := waiting.pop()) not in order:
            order[node] = None
            waiting += under(node)[::-1]
    return [*order, variable.total]


def as_people_sort(label: str) -> tuple[list[str | int], str]:
    """So that 5-9 comes before 10-14."""
    pieces = re.split(r"(\d{1,18})", label.casefold())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], label
