"""Percentages on the page. One is printed only if it tells nothing that the audit does not take to be known."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ..._numerics.arrays import Array, locate
from ..._read.keys.spec import ConditionalSpec
from ..._release.lattice import Axes
from ..._release.records import Release, Shown, Table
from ..._tabulate.percentages import percent_text, printed_bases, rounded_share
from ..._tabulate.rates import printed_shares
from ..._tabulate.share_tables import NOT_KNOWN
from .pages import Page, hidden_note


def with_percentages(page: Page, release: Release, table: Table, *, given: Axes, digits: int, symbol: str) -> Page:
    """Each count gets its share of its base as that is printed. Where the base is hidden, so is the share."""
    texts, bases = list(page.printout.texts), printed_bases(release.lattice, table, page.keys, given).tolist()
    is_own = np.isin(page.keys, table.keys)  # unlike a total that is summed from the printed numbers
    for entry, (text, base) in enumerate(zip(page.printout.texts, bases)):
        if text.replace(".", "", 1).isdecimal() and base and is_own[entry]:
            count = int(Decimal(text) * release.scale)
            share = symbol if base == NOT_KNOWN else percent_text(rounded_share(count, base, digits), digits)
            texts[entry] = f"{text} ({share})"
    if not any(text.endswith("%)") for text in texts):
        return page
    within = " and ".join(release.variables[axis].name for axis in given)
    notes = [f"Percentages are {f'within each {within}' if given else 'of the total'}, and of the numbers as printed."]
    return page._replace(printout=replace(page.printout, texts=texts, notes=[*page.printout.notes, *notes]))


def page_of_shares(
    page: Page, release: Release, bases: Table, spec: ConditionalSpec, *, only: Array | None, symbol: str
) -> Page:
    """From the page of its counts, with the table of their `bases`. `only` is by entry, if it prints one level."""
    lattice, order = release.lattice, np.argsort(bases.keys)
    row = order[locate(bases.keys[order], lattice.project(page.keys, bases.axes))]
    counts, sizes = release.true_values(page.keys), release.true_values(bases.keys)[row]
    is_hidden = page.is_hidden | (bases.shown[row] == Shown.HIDDEN)
    entries = np.flatnonzero(((sizes > 0) | is_hidden) & (True if only is None else only))
    tops, bottoms = printed_shares(np.column_stack([counts, np.maximum(sizes, 1) - counts])[entries], spec)
    shares = (Fraction(top, bottom) for top, bottom in zip(tops[:, 0].tolist(), bottoms[:, 0].tolist()))
    texts = [
        f"{each.numerator}/{each.denominator}" if spec.digits is None else percent_text(each, spec.digits)
        for each in shares
    ]
    within = " and ".join(release.variables[axis].name for axis in bases.axes)
    notes = [hidden_note(symbol)] if is_hidden[entries].any() else []
    printout = replace(
        page.printout,
        places=page.printout.places[:, entries],
        texts=[symbol if hidden else text for text, hidden in zip(texts, is_hidden[entries])],
        notes=[*notes, f"Shares are {f'within each {within}' if within else 'of the total'}."],
    )
    return page._replace(printout=printout, keys=page.keys[entries], is_hidden=is_hidden[entries])
