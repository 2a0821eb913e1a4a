"""Checks that the audit looked at all that it had to: every sensitive cell, and every fact."""

from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._model.layout import Layout
from .._model.listing import list_cells
from .._model.model import Model
from .._model.settings import Cells
from .._release.records import Release, Shown


def left_out_of_the_data(release: Release, judged: Array) -> int:
    """How many of the data's sensitive cells are not among the `judged` keys. It shares no code with the rule."""
    if release.data is None:
        return 0
    lattice, threshold, sensitive = release.lattice, release.policy.threshold, set[int]()
    if release.whole:
        sensitive.update(release.data.keys[release.data.values < threshold].tolist())
        tables = [(table.keys, table.axes) for table in release.published_tables]
        tables += [(lattice.cross(axes), axes) for each in release.conditionals for axes in (each.axes, each.given)]
        for keys, axes in tables:
            values = release.true_values(keys, axes)
            sensitive.update(keys[(values > 0) & (values < threshold)].tolist())
    elif release.risks is not None:  # `levels.py` checks these against the contributions
        sensitive.update(release.risks.keys.tolist())
    else:
        for table in release.tables:
            if not table.has_statuses:
                sensitive.update(table.keys[table.shown == Shown.HIDDEN].tolist())
    if release.marks is not None:
        sensitive.update(release.marks.keys[release.marks.sensitive].tolist())
    return len(sensitive.difference(judged.tolist()))


def unreported(model: Model, judged: Array) -> Model:
    """The model with the cells that today's rule judges, but for those with these keys. All must come out exempt."""
    listing = list_cells(model.release, Cells.SENSITIVE, model.layout)
    return replace(model, listing=listing.take(~np.isin(listing.keys, judged)))


def layout_faults(release: Release, layout: Layout) -> list[str]:
    """Witnesses are tables over the blocks. They stand for a base table only if the blocks form a junction tree."""
    blocks = [set(block) for block in layout.blocks]
    sound = all(any(set(scope) <= block for block in blocks) for scope in release.scopes)
    sound &= all(set(link.axes) == blocks[link.earlier] & blocks[link.later] for link in layout.links)
    if layout.tree:
        sound &= [link.later for link in layout.links] == list(range(1, len(blocks)))
        for link in layout.links:
            shared_with_earlier = blocks[link.later] & set[int]().union(*blocks[: link.later])
            sound &= link.earlier < link.later and shared_with_earlier == set(link.axes)
    else:
        sound &= not layout.bounds_base_cells
    return [] if sound else ["the stored blocks do not stand for the base table"]
