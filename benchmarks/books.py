"""Books of tables: against one cold solve a cell on the junction tree, and how their cost grows.

python benchmarks/books.py baseline FILE    FILE is the extract of the American Community Survey
python benchmarks/books.py weighted FILE
python benchmarks/books.py growth
"""

import json
import runpy
import sys
import tempfile
from pathlib import Path

from measure import command, heading, row
from synthetic import write_release

from cellbounds._methods.warm_up import compile_all

MADE_UP = runpy.run_path(str(Path(__file__).parent.parent / "data/book/generate.py"))
BANNER = ["area", "sex", "age_group", "race", "hispanic"]
QUESTIONS = ["marital", "children", "family", "housing", "tenure", "industry", "education", "decile", "poverty"]
QUESTIONS += ["veteran", "cognition", "walking", "vision", "hearing"]
BASELINE_SECONDS = 60


def book(folder: Path, file: Path, *, banner: list[str], questions: list[str], combinations: str) -> Path:
    """With no impossible pairs, which would make the junction tree's blocks too large for any solver."""
    printed = 'totals = "same"\nhide = "sensitive"'
    keys = f"""[data]\nfile = "{file.resolve()}"\nvariables = {banner + questions}\nempty_pairs = "possible"
        [[table]]\nvariables = {banner}\norder = 2\n{printed}
        [[table]]\nvariables = {questions}\nby = {banner}\n{printed}
        [policy]\ncombinations = "{combinations}"\n"""
    return write_release(folder, keys)


def audited(release: Path, *options: object) -> tuple[float, float, dict[str, int]]:
    run = command("audit", release, "--out", release / "out", "--verdicts-only", "--cluster", "none", *options)
    return run.seconds, run.megabytes, json.loads((release / "out/summary.json").read_text())["verdicts"]


def against_the_junction_tree(root: Path, file: Path) -> None:
    """Propagation exposes the same cells for both, so the time of each goes into the cells that it shows to be safe."""
    heading("method", "seconds", "safe", "undecided", "peak MB")
    for method in ("solver", "records"):
        release = book(root / method, file, banner=BANNER, questions=QUESTIONS, combinations="published")
        seconds, megabytes, verdicts = audited(release, "--method", method, "--time-limit", BASELINE_SECONDS)
        row(method, seconds, verdicts["safe"], verdicts["undecided"], megabytes)


def weighted_book(folder: Path, file: Path) -> Path:
    """Percentages with unweighted bases, by two sets of age bands, of everyone and of those in work."""
    banner, of_workers = ["area", "sex", "band", "life_stage", "race", "hispanic"], ["area", "sex", "band", "race"]
    in_work = f"where = {{ industry = {[f'i{number:02}' for number in range(19)]} }}"
    shares, bases = 'digits = 3\nhide = "sensitive"', 'order = 1\nweighted = false\ntotals = "same"\nhide = "sensitive"'
    keys = f"""[data]\nfile = "{file.resolve()}"\nweight = "weight"
        [variables.life_stage]\nfrom = "age"\ngroups = {bands(0, 18, 30, 50, 67)}
        [variables.band]\nfrom = "age"\ngroups = {bands(0, 15, 25, 45, 65)}
        [variables.cognition]\nharmless = ["infant"]
        [[conditional]]\nresponse = {QUESTIONS}\nby = {banner}\n{shares}
        [[conditional]]\nresponse = ["education", "decile", "cognition"]\nby = {of_workers}\n{in_work}\n{shares}
        [[table]]\nvariables = {banner}\n{bases}
        [[table]]\nvariables = {of_workers}\n{in_work}\n{bases}
        [policy]\nconfidential = ["cognition"]\ncombinations = "published"\n"""
    return write_release(folder, keys)


def bands(*starts: int) -> str:
    ends = [*(start - 1 for start in starts[1:]), "inf"]
    return "{ " + ", ".join(f'"from {start}" = [{start}, {end}]' for start, end in zip(starts, ends)) + " }"


def against_plain_counts(root: Path, file: Path) -> None:
    heading("book", "unsafe", "safe", "undecided", "audit, s", "ratio", "secondaries", "protect, s", "ratio")
    plain, first = book(root / "plain", file, banner=BANNER, questions=QUESTIONS, combinations="published"), None
    for release in (plain, weighted_book(root / "weighted", file)):
        with (release / "release.toml").open("a") as keys:
            keys.write('[protect]\nkeep = "totals"\n')
        auditing, _, verdicts = audited(release)
        protecting = command("protect", release, "--out", release / "protected", "--cost", "cells").seconds
        hidden = (release / "protected/pattern.csv").read_text().count(",secondary")
        first = first or (auditing, protecting)
        judged = (verdicts[each] for each in ("unsafe", "safe", "undecided"))
        row(release.name, *judged, auditing, auditing / first[0], hidden, protecting, protecting / first[1])


def growth(root: Path) -> None:
    heading("people", "questions", "cells judged", "undecided", "seconds", "times the first", "peak MB")
    first = None
    for people, questions in ((5000, 20), (50_000, 20), (5000, 200)):
        file = root / f"{people}-{questions}.csv"
        file.write_text(MADE_UP["survey_text"](questions, people))
        names = [f"q{number + 1}" for number in range(questions)]
        release = book(root / file.stem, file, banner=list(MADE_UP["BANNER"]), questions=names, combinations="all")
        seconds, megabytes, verdicts = audited(release, "--method", "records")
        first = first or seconds
        row(people, questions, sum(verdicts.values()), verdicts["undecided"], seconds, seconds / first, megabytes)


if __name__ == "__main__":
    compile_all()
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] == "growth":
            growth(Path(scratch))
        elif sys.argv[1] == "weighted":
            against_plain_counts(Path(scratch), Path(sys.argv[2]))
        else:
            against_the_junction_tree(Path(scratch), Path(sys.argv[2]))
