"""The flow: every release below a folder, audited and verified on one Dask cluster."""

from collections import Counter
from datetime import UTC
from typing import Any

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from cellbounds._night import KEEP, TIME_LIMIT, Night

from ._tasks import run_as_task

__all__ = ["nightly"]


@flow(name="cellbounds", persist_result=False)
def nightly(
    folder: str,
    out: str,
    cells: str = "default",
    method: str = "auto",
    time_limit: float = TIME_LIMIT,
    cluster: str = "local",
    keep: int = KEEP,
    verdicts_only: bool = False,
) -> Any:
    """Audits every release below `folder` into `out`. The run fails if any release could not be audited."""
    logger = get_run_logger()
    night = Night(
        folder,
        out,
        cells=cells,
        method=method,
        time_limit=time_limit,
        cluster=cluster,
        keep=keep,
        verdicts_only=verdicts_only,
    )
    summary = night.run(
        # A scheduled run can start some seconds early, and so on the wrong day.
        dated=flow_run.scheduled_start_time.astimezone(UTC),
        run_stage=run_as_task,
        waiting=lambda: logger.info("Another run is using the output folder; waiting for it to end."),
    )
    _announce(summary["releases"])
    statuses = Counter(each["status"] for each in summary["releases"])
    if statuses["failed"]:
        message = f"{statuses['failed']} of {statuses.total()} releases could not be audited."
        return Failed(message=message, data=summary)
    return Completed(message=f"{statuses['audited']} audited, {statuses['reused']} reused.", data=summary)


def _announce(releases: list[dict[str, Any]]) -> None:
    rows = [{"release": each["name"], "status": each["status"], **each.get("verdicts", {})} for each in releases]
    create_table_artifact(
        rows, key="cellbounds-summary", description="Cells by verdict. The cells are named in index.html."
    )
    for each in releases:
        if unsafe := each.get("verdicts", {}).get("unsafe"):
            emit_event(
                "cellbounds.release.unsafe",
                resource={
                    "prefect.resource.id": f"cellbounds.release.{each['name']}",
                    "prefect.resource.name": each["name"],
                },
                payload={"unsafe": unsafe, "newly_unsafe": each["newly_unsafe"]},
            )
