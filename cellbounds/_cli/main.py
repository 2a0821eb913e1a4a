"""The `cellbounds` command: its list of commands, and how it ends."""

import gc
import os
import sys
from typing import Annotated

import typer

from .._errors import InputError, RunError
from .._garbage import collect_garbage_seldom
from .._version import VERSION
from .._workers.interrupts import treat_sigterm_as_ctrl_c
from . import auditing, deciding, nightly, protecting
from .console import say
from .options import BAD_INPUT, FAILED

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    auditing.init,
    auditing.audit,
    auditing.verify,
    auditing.explain,
    protecting.protect,
    deciding.request,
    deciding.sweep,
    nightly.run,
    nightly.schedule,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"cellbounds {VERSION}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A disclosure auditor for statistical tables: what can an outsider work out from what you publish?"""


def invoke(arguments: list[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    try:
        app(arguments, prog_name="cellbounds")
    except SystemExit as exit_:
        return int(exit_.code or 0)
    except InputError as error:
        say(f"Error: {error}", error=True)
        return BAD_INPUT
    except RunError as error:
        say(f"Error: {error}", error=True)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"Error: {place}{error.strerror or type(error).__name__}. Any earlier result is unchanged.", error=True)
    except Exception as error:
        if os.environ.get("CELLBOUNDS_DEBUG"):
            raise
        from .._workers.pool import Crash

        # The message and the traceback may quote data, so they are shown only when asked for.
        say(f"Error: cellbounds failed ({Crash.of(error).where}). Set CELLBOUNDS_DEBUG=1 for details.", error=True)
    return FAILED


def main() -> None:
    collect_garbage_seldom()
    treat_sigterm_as_ctrl_c()
    code = invoke()
    gc.freeze()  # nor is it collected at exit
    workers = sys.modules.get("cellbounds._workers.pool")
    if workers is not None and workers.stragglers():  # the interpreter can't shut down safely under a running solver
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
