"""Writing to the terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

STYLES = {"unsafe": "bold red", "undecided": "bold yellow", "safe": "bold green"}


def say(text: str, style: str | None = None, error: bool = False) -> None:
    """Labels come from the user's files, so nothing in them is taken as markup or as a terminal's control code."""
    text = "".join(character if character.isprintable() or character == "\n" else "?" for character in text)
    console = Console(stderr=error, markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(text.encode(console.encoding, "replace").decode(console.encoding), style=style)


def say_cautions(cautions: Iterable[object]) -> None:
    for caution in cautions:
        say(str(caution), "bold yellow")


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Shows itself only on a terminal, and only once there is something to report."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Preparing", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, description="Sharp bounds")


def watched() -> bool:
    """An interval can be the confidential value itself, so it is shown to a person but kept out of a log."""
    return sys.stdout.isatty()
