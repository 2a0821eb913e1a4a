"""The commands that start Prefect flows. The flows are a package of their own, loaded only when one is called."""

from importlib import import_module
from typing import Annotated

from typer import Exit, Option

from .._model.settings import KEEP, TIME_LIMIT, Cells, Method
from .options import CellsOption, Cluster, Folder, Gate, Keep, MethodOption, Out, Strict, TimeLimit


def run(
    folder: Folder,
    out: Out,
    cells: CellsOption = Cells.DEFAULT,
    method: MethodOption = Method.AUTO,
    time_limit: TimeLimit = TIME_LIMIT,
    cluster: Cluster = "local",
    keep: Keep = KEEP,
    gate: Gate = False,
    strict: Strict = False,
) -> None:
    """Audit and verify every release below a folder, once, as a Prefect flow on Dask."""
    commands = import_module("cellbounds_flows._commands")
    parameters = commands.parameters(folder, out, cells, method, time_limit, cluster, keep)
    raise Exit(commands.run(parameters, gate=gate, strict=strict))


def schedule(
    folder: Folder,
    out: Out,
    cron: Annotated[str, Option(help="When to run: minute, hour, day, month and weekday.")] = "0 2 * * *",
    timezone: Annotated[str, Option("--timezone", "--time-zone", help="Of the schedule, such as Europe/Oslo.")] = "UTC",
    port: Annotated[
        int, Option(min=1, max=65535, help="Of the server that is started on loopback, if PREFECT_API_URL is not set.")
    ] = 4200,
    cells: CellsOption = Cells.DEFAULT,
    method: MethodOption = Method.AUTO,
    time_limit: TimeLimit = TIME_LIMIT,
    cluster: Cluster = "local",
    keep: Keep = KEEP,
) -> None:
    """Run the same flow on a schedule, until stopped."""
    commands = import_module("cellbounds_flows._commands")
    commands.schedule(commands.parameters(folder, out, cells, method, time_limit, cluster, keep), cron, timezone, port)
