"""The audit's summary in the terminal."""

from collections.abc import Callable
from pathlib import Path

from .._arrays import Array
from .._audit.outcome import Outcome
from .._model.verdicts import Verdict
from .._report import wording
from .._report.citations import listed
from .console import STYLES, say, say_cautions, watched

_NAMED = 10


def print_outcome(outcome: Outcome, out: Path | None) -> None:
    counts = outcome.counts

    def name(cells: Array, title: str, detail: Callable[[int], str]) -> None:
        lines = [outcome.describe(cell) + detail(cell) for cell in cells[:_NAMED]]
        if lines:
            say("\n  ".join([title, *listed(lines, _NAMED, len(cells))]))

    def interval(cell: int) -> str:
        return f": {outcome.interval(cell)}" * watched()

    for note in outcome.model.release.notes:
        say(f"Note: {note}", "dim", error=True)
    say(f"{outcome.model.release.name}. {wording.headline(counts)}", STYLES[outcome.overall])
    say_cautions(outcome.cautions)
    name(outcome.cells(Verdict.UNSAFE), "Exposed:", interval)
    name(outcome.cells(Verdict.UNDECIDED), "Undecided:", interval)
    name(outcome.idle_suppressions, "Hidden to protect others, but pinned, so they protect nothing:", interval)
    if (exact := outcome.as_exact) is not None:
        cells, sentence = wording.changed_by_rounding(outcome)

        def both(cell: int) -> str:
            true, naive = (Verdict(each[cell]).word for each in (outcome.verdict, exact.verdict))
            bounds = f" ({outcome.interval(cell)}, against {outcome.interval(cell, exact.outer)})" * watched()
            return f": {true}, but would look {naive}{bounds}"

        name(cells, sentence, both) if len(cells) else say(sentence)
    tally = ", ".join(f"{count:,} {word}" for word, count in counts.items())
    say(f"{wording.plural(len(outcome.verdict), 'cell')}: {tally}. Sharp bounds for {int(outcome.sharp.sum()):,}.")
    for line in wording.caveats(outcome):
        say(line, "yellow")
    if out is not None:
        say(f"Results are in {out}; open report.html first.", "dim")
