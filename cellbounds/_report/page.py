"""Self-contained HTML pages. Templates escape every label, and the script writes them as text only."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._model.verdicts import Verdict
from . import wording
from .heat import heat_maps

if TYPE_CHECKING:
    import jinja2

    from .._audit.outcome import Outcome

_DRAWN, _LISTED = 15, 2**17


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def render(template: str, **context: Any) -> str:
    return _templates().get_template(f"{template}.html.jinja").render(wording=wording, **context)


@dataclass(frozen=True)
class Drawn:
    """One cell's interval, as percentages of a line that also holds the true value and what safety needs."""

    name: str
    interval: str
    value: str
    needs: str
    start: float
    end: float
    dot: float | None
    ticks: list[float]


def _drawn(outcome: "Outcome", cells: Array) -> list[Drawn]:
    listing, drawn = outcome.model.listing, []
    for cell in cells[:_DRAWN]:
        (lower, upper), value = outcome.outer[:, cell], listing.value[cell]
        goals = [goal for goal in (listing.down_to[cell], listing.up_to[cell]) if np.isfinite(goal)]
        points = [point for point in (0, lower, upper, value, *goals) if np.isfinite(point)]
        least, span = min(points), (max(points) - min(points)) * 1.15 or 1
        start, end, dot, *ticks = np.minimum(
            3 + 94 * (np.array([lower, upper, value, *goals]) - least) / span, 100
        ).round(1)
        true = "" if np.isnan(value) else outcome.model.release.show(value)
        described = outcome.describe(cell), outcome.interval(cell), true, wording.needs(outcome, cell)
        drawn.append(Drawn(*described, start, end, dot if true else None, ticks))
    return drawn


def _list_data(outcome: "Outcome") -> str:
    release, listing = outcome.model.release, outcome.model.listing
    width = np.where(outcome.outer[UPPER] == 0, np.inf, outcome.outer[UPPER] - outcome.outer[LOWER])
    cells = np.lexsort((width, outcome.verdict))[:_LISTED]

    def coded(name: str, kind: str, words: list[Any], codes: Array) -> dict[str, Any]:
        # One character a cell keeps 65,536 rows of 16 variables to about a megabyte.
        if len(words) <= 30:
            return {
                "name": name,
                "kind": kind,
                "words": words,
                "text": (codes + 93).astype(np.uint8).tobytes().decode(),
            }
        return {"name": name, "kind": kind, "words": words, "codes": codes.tolist()}

    def numbers(name: str, units: Array) -> dict[str, Any]:
        values, codes = np.unique(units[cells], return_inverse=True)
        return coded(name, "number", ["" if np.isnan(each) else release.show(each, digits=8) for each in values], codes)

    columns = [coded("verdict", "verdict", [verdict.word for verdict in Verdict], outcome.verdict[cells])]
    columns += [numbers("true value", listing.value)] if np.isfinite(listing.value).any() else []
    columns += [numbers("lower", outcome.outer[LOWER]), numbers("upper", outcome.outer[UPPER])]
    columns += [numbers("width", outcome.outer[UPPER] - outcome.outer[LOWER])]
    if outcome.as_exact is not None:
        columns += [numbers(f"{name} if exact", ends) for name, ends in zip(("lower", "upper"), outcome.as_exact.outer)]
    columns.append(coded("sharp", "label", ["no", "yes"], outcome.sharp[cells].astype(np.int64)))
    for axis, variable in enumerate(release.variables):
        used, codes = np.unique(release.lattice.nodes(listing.keys[cells], axis), return_inverse=True)
        columns.append(coded(variable.name, "label", [variable.labels[node] for node in used], codes))
    return json.dumps({"count": len(cells), "columns": columns}, separators=(",", ":")).replace("<", "\\u003c")


def audit_page(outcome: "Outcome", summary: dict[str, Any]) -> str:
    maps, unmapped = heat_maps(outcome)
    groups = {verdict.word: outcome.cells(verdict) for verdict in (Verdict.UNSAFE, Verdict.UNDECIDED, Verdict.SAFE)}
    return render(
        "audit",
        outcome=outcome,
        summary=summary,
        groups={word: (_drawn(outcome, cells), len(cells)) for word, cells in groups.items()},
        words=[verdict.word for verdict in Verdict],
        maps=maps,
        unmapped=unmapped,
        data=_list_data(outcome),
        most_listed=_LISTED,
    )
