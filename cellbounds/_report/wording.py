"""The sentences that the terminal and the page share."""

from typing import TYPE_CHECKING

import numpy as np

from .._model.layout import lists_base_cells
from .._model.settings import Cells, Method

if TYPE_CHECKING:
    from .._audit.outcome import Outcome

ENDINGS = {
    "time-limit": "The time limit ended the search. Run the same command again to go on, or raise --time-limit.",
    "interrupted": "The search was interrupted. Run the same command again to go on.",
    "crashed": "Some tasks kept crashing, so their cells are left open.",
    "stuck": "Every method was tried, and some bounds could not be shown to be sharp.",
}


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:g}%" if whole else "100%"


def interval(lower: float, upper: float) -> str:
    least, most = (f"{end + 0.0:.15g}" if round(end, 6) == end else f"{end:.6f}" for end in (lower, upper))
    return f"exactly {least}" if lower == upper else f"{least} or more" if np.isinf(upper) else f"{least} to {most}"


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip() for row in rows]


def headline(counts: dict[str, int]) -> str:
    unsafe, undecided, safe = counts["unsafe"], counts["undecided"], counts["safe"]
    if unsafe:
        return f"Not safe: {plural(unsafe, 'cell is', 'cells are')} exposed."
    if undecided:
        return f"Undecided: {plural(undecided, 'cell was', 'cells were')} not shown to be safe."
    if safe:
        return f"Safe: {'the one sensitive cell is' if safe == 1 else f'all {safe:,} sensitive cells are'} protected."
    return "Safe: no cell is sensitive."


def needs(outcome: "Outcome", cell: int) -> str:
    listing, show = outcome.model.listing, outcome.model.release.show
    wants = [f"reach down to {show(listing.down_to[cell])}"] * bool(np.isfinite(listing.down_to[cell]))
    wants += [f"reach {show(listing.up_to[cell])}"] * bool(np.isfinite(listing.up_to[cell]))
    wants += [f"be {show(listing.width[cell])} wide"] * bool(listing.width[cell] > 0)
    wants += [f"span {listing.width_percent:g}% of its upper end"] if listing.width_percent else []
    wants += ["not be pinned"] * bool(listing.unpinned[cell])
    return f"must {' and '.join(wants)}" if wants else ""


def uncertified(bounds: int) -> str:
    return f"{plural(bounds, 'bound rests', 'bounds rest')} on a solver's exhausted search, with no certificate."


def caveats(outcome: "Outcome") -> list[str]:
    model, effort = outcome.model, outcome.effort
    lines = []
    if model.settings.method in (Method.LP, Method.LP_STAR, Method.SHUTTLE):
        lines.append(
            f"--method {model.settings.method} is a relaxation: where it is not sharp, an outsider may know more."
        )
    if effort.ending in ENDINGS and not (effort.ending == "stuck" and lines):
        lines.append(ENDINGS[effort.ending] + "".join(f" ({where})" for where in effort.crashes[:3]))
    if not model.layout.tree:
        lines.append(
            "The tables link in a cycle that is too large to close. Their bounds are proved, but tables that agree "
            "cell by cell need not come from one base table, so no cell can be shown to be safe."
        )
    lines += _unjudged(outcome)
    if outcome.exhausted:
        lines.append(uncertified(outcome.exhausted))
    return lines


def _unjudged(outcome: "Outcome") -> list[str]:
    release = outcome.model.release
    cross = f"The cross of all variables has {release.lattice.size(release.lattice.axes):,} cells"
    if len(outcome.model.reach.beyond):
        which = "its small counts are" if release.data else "one of them, which stands for all, is"
        can_be_listed = lists_base_cells(release, Cells.ALL)
        mend = "--cells all searches it all the same" if can_be_listed else "Audit fewer linked tables at a time"
        return [f"{cross}, too many to judge, so {which} left undecided. {mend}."]
    if (
        outcome.model.settings.cells == Cells.ALL
        and release.relations is None
        and not lists_base_cells(release, Cells.ALL)
    ):
        return [f"{cross}, too many to list."]
    return []


def changed_by_rounding(outcome: "Outcome") -> tuple[np.ndarray, str]:
    """The cells whose verdict differs when rounding is ignored, and a sentence on them."""
    exact = outcome.as_exact
    assert exact is not None
    if len(outcome.verdict) and np.isnan(exact.outer).all():
        return np.zeros(
            0, dtype=np.int64
        ), "Taken as exact, the published numbers fit no table, so there is nothing to compare."
    cells = np.flatnonzero(exact.verdict != outcome.verdict)
    adjusted = " The printed numbers do not add up, so nearby ones that do were taken." * exact.adjusted
    return cells, f"With rounding ignored, {plural(len(cells), 'verdict differs', 'verdicts differ')}.{adjusted}"
