"""The commands that help decide what to publish: request and sweep."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .._model.settings import TIME_LIMIT
from .console import STYLES, say, say_cautions
from .options import GATE, Cluster, ReleasePath, TimeLimit, numbers

_NAMED = 20


def request(
    release: ReleasePath,
    table: Annotated[str | None, Option(metavar="a,b", help="The variables of the table that is asked for.")] = None,
    conditional: Annotated[
        str | None, Option(metavar="'r | a,b'", help="Or the shares of r within each a and b.")
    ] = None,
    digits: Annotated[int | None, Option(help="Decimals of the shares. Without it, exact fractions.")] = None,
    round_: Annotated[float | None, Option("--round", help="The table is rounded to multiples of this.")] = None,
    rounding: Annotated[str | None, Option(help="With --round: nearest (the default), down, up or midpoint.")] = None,
    totals: Annotated[str | None, Option(help="The table's totals: none (the default), same, exact or summed.")] = None,
    only: Annotated[str | None, Option(metavar="LEVEL", help="Only this response's share is asked for.")] = None,
    record: Annotated[
        bool, Option("--record", help="Add an accepted table to the ledger beside the release file.")
    ] = False,
    time_limit: TimeLimit = TIME_LIMIT,
    cluster: Cluster = "auto",
    strict: Annotated[bool, Option("--strict", help="Answer undecided, not yes, while a caution stands.")] = False,
) -> None:
    """May this table be published too? Exit 0 for yes, 3 for no, 4 for undecided."""
    from .._api import request
    from .._report.wording import abridged, interval, plural

    decision = request(
        release,
        table=table,
        conditional=conditional,
        digits=digits,
        round=round_,
        rounding=rounding,
        totals=totals,
        only=only,
        record=record,
        time_limit=time_limit,
        cluster=cluster,
        strict=strict,
    )
    verdict = {"yes": "safe", "no": "unsafe", "undecided": "undecided"}[decision.answer]
    count = sum(cell.verdict == verdict for cell in decision.cells)
    answers = {
        "safe": "Yes: with this table too, every sensitive cell is still protected.",
        "unsafe": f"No: with this table, {plural(count, 'cell is', 'cells are')} exposed.",
        "undecided": f"Undecided: {plural(count, 'cell was', 'cells were')} not shown to be safe.",
    }
    if not decision and not decision.cells:
        answers["undecided"] = "Undecided: every sensitive cell is protected, but a caution stands."
    lines = []
    for cell in decision.cells[:_NAMED]:
        name = ", ".join(f"{variable}={label}" for variable, label in cell.cell.items()) or "the grand total"
        before = "in the new table" if cell.before is None else f"now {interval(*cell.before)}"
        lines.append(f"  {name}: {before}, would be {interval(*cell.after)} ({cell.verdict})")
    say(answers[verdict], STYLES[verdict])
    say_cautions(decision.cautions)
    for line in abridged(lines, _NAMED, count=len(decision.cells)):
        say(line)
    if decision.recorded:
        say("It is in the ledger, and later audits and requests include it.")
    elif not decision:
        say("Keep the reasons to yourself: even a bare refusal tells the asker something.", "dim")
    raise Exit(GATE[verdict])


def sweep(
    release: ReleasePath,
    digits: Annotated[str, Option(metavar="1,2,3", help="Decimals of the conditionals' shares.")] = "",
    round_: Annotated[str, Option("--round", metavar="1,5,10", help="Rounding bases of the tables.")] = "",
    drop: Annotated[
        list[str] | None, Option(metavar="VARIABLE", help="Also try it with this variable summed out.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write report.html and sweep.csv here.")] = None,
    time_limit: TimeLimit = TIME_LIMIT,
    cluster: Cluster = "auto",
) -> None:
    """Audit a release at several precisions, and name the most precise that is safe."""
    from .._api import sweep
    from .._report.wording import aligned

    result = sweep(
        release,
        out,
        digits=numbers(digits, int, "--digits"),
        round=numbers(round_, float, "--round"),
        drop=",".join(drop or []),
        time_limit=time_limit,
        cluster=cluster,
    )
    rows = [["option", "verdict", "unsafe", "undecided", "safe", "narrowest", "median width"]]
    for option in result.options:
        widths = ("" if width is None else f"{width:g}" for width in (option.narrowest, option.median_width))
        rows.append(
            [
                option.label,
                option.verdict,
                *(f"{count:,}" for count in (option.unsafe, option.undecided, option.safe)),
                *widths,
            ]
        )
    say("\n".join(aligned(rows)))
    for option in result.options:
        if option.reason:
            say(f"Refused, {option.label}: {option.reason}", "yellow")
    say(result.advice, STYLES["safe" if result.best else "unsafe"])
    say_cautions(result.cautions)
