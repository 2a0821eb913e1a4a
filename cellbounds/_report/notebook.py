"""Answers as a notebook shows them. Like the report, they are as confidential as the data."""

from collections.abc import Iterable, Sequence

from .._model.outcome import Outcome
from .._model.verdicts import Verdict
from . import wording
from .causes import Causes, causes_of
from .page import render

MOST_ROWS = 10


def shown(
    verdict: str,
    headline: str,
    *,
    cautions: Iterable[object],
    heading: Sequence[str] = (),
    rows: Sequence[Sequence[object]] = (),
    remarks: Sequence[str] = (),
    causes: Causes | None = None,
) -> str:
    fields = {"cautions": cautions, "heading": heading, "rows": rows, "remarks": remarks, "causes": causes}
    return render("notebook", verdict=verdict, headline=headline, **fields)


def outcome_html(outcome: Outcome) -> str:
    failing, release = outcome.failing(), outcome.model.release
    cells = failing[:MOST_ROWS]
    names, labels = wording.label_columns(outcome, cells)
    mend = "explain(cell) shows how a cell is worked out; cellbounds.protect and cellbounds.sweep look for a mend."
    return shown(
        outcome.overall,
        wording.headline_of(outcome),
        cautions=outcome.cautions,
        causes=causes_of(outcome),
        heading=[*names, "an outsider can tell it is", "verdict"],
        rows=[
            [*own, wording.bounds_of(outcome, cell), Verdict(outcome.verdict[cell]).word]
            for cell, own in zip(cells, labels)
        ],
        remarks=[
            f"These are {len(cells)} of {len(failing):,}; to_pandas() has all." if len(failing) > len(cells) else "",
            *wording.caveats(outcome),
            *(f"Note: {note}" for note in release.notes),
            {"unsafe": mend, "undecided": "A longer time_limit may decide it.", "safe": ""}[outcome.overall],
        ],
    )
