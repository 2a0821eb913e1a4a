"""The commands that help decide what to publish: request and sweep."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .._errors import InputError
from .._model.settings import TIME_LIMIT
from .console import STYLES, say, say_cautions, say_next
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
    simulate: Annotated[
        Path | None,
        Option(metavar="FILE", help="On a no, write the table from made-up data that agrees with all that is out."),
    ] = None,
    seed: Annotated[int | None, Option(help="Of the simulation; 0 by default.")] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="VARIABLE=LEVEL", help="It is about these people only. Repeat it for more levels."),
    ] = None,
    unweighted: Annotated[bool, Option("--unweighted", help="It counts respondents, and not their weights.")] = False,
) -> None:
    """May this table be published too? Exit 0 for yes, 3 for no, 4 for undecided."""
    from .._api import request
    from .._report.advice import command, longer
    from .._report.wording import abridged, interval
    from .._request.request import VERDICTS, headline_of, remarks_on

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
        simulate=simulate,
        seed=seed,
        where=_levels_by_variable(where or []),
        weighted=False if unweighted else None,
    )
    verdict = VERDICTS[decision.answer]
    lines = []
    for cell in decision.cells[:_NAMED]:
        name = ", ".join(f"{variable}={label}" for variable, label in cell.cell.items()) or "the grand total"
        before = "in the new table" if cell.before is None else f"now {interval(*cell.before)}"
        lines.append(f"  {name}: {before}, would be {interval(*cell.after)} ({cell.verdict})")
    say(headline_of(decision), STYLES[verdict])
    say_cautions(decision.cautions)
    for line in abridged(lines, _NAMED, count=len(decision.cells)):
        say(line)
    for remark in remarks_on(decision):
        say(remark)
    asked = {"table": table, "conditional": conditional, "digits": digits, "round": round_ and f"{round_:g}"}
    asked |= {"rounding": rounding, "totals": totals, "only": only}
    again = [
        "request",
        release,
        *(word for key, value in asked.items() if value is not None for word in (f"--{key}", value)),
        *(word for each in where or () for word in ("--where", each)),
        *(["--unweighted"] if unweighted else []),
    ]
    if decision.simulated:
        say(
            f"SIMULATED: {simulate} is made up to agree with what is out. It is not the data; label it so.",
            "bold yellow",
        )
    elif decision.answer == "no" and simulate is None:
        coarser = ["--round", 5] if table is not None else ["--digits", 1]
        steps = [("try it coarser", command(*again, *coarser))] if round_ is None and digits is None else []
        if not (where or unweighted):
            steps.append(("give a simulated table instead", command(*again, "--simulate", "simulated.csv")))
        say_next(steps)
    elif decision.answer == "undecided" and decision.cells:
        say_next([("give it more time", command(*again, "--time-limit", longer(time_limit)))])
    if simulate is not None and decision.answer != "no":
        say(f"The answer is not no, so nothing was written to {simulate}.")
    raise Exit(GATE[verdict])


def _levels_by_variable(pairs: list[str]) -> dict[str, list[str]]:
    levels: dict[str, list[str]] = {}
    for name, equals, label in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError(f"--where {name}", "this names no level.", "Write it as variable=level.")
        levels.setdefault(name.strip(), []).append(label)
    return levels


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
    from .._report.advice import command
    from .._report.wording import aligned
    from .._sweep.sweep import refusals_of, rows_of

    result = sweep(
        release,
        out,
        digits=numbers(digits, int, "--digits"),
        round=numbers(round_, float, "--round"),
        drop=",".join(drop or []),
        time_limit=time_limit,
        cluster=cluster,
    )
    say("\n".join(aligned(rows_of(result))))
    for refusal in refusals_of(result):
        say(refusal, "yellow")
    say(result.advice, STYLES["safe" if result.best else "unsafe"])
    say_cautions(result.cautions)
    if result.best is None:
        say_next(
            [("see what gives the cells away, and what else may help", command("audit", release, "--out", "results"))]
        )
