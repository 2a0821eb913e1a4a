"""After downtime, Prefect would make up for each run that was missed. One is enough."""

from datetime import UTC, datetime
from typing import Any

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext
from prefect.states import Cancelled


def skip_missed_runs() -> None:
    """Cancels the runs of this deployment that are due, and would do just what this one does."""
    context = FlowRunContext.get()
    if context is None or (this := context.flow_run) is None or this.deployment_id is None:
        return
    now: Any = datetime.now(UTC)
    due = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[this.deployment_id]),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=now),
    )
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_run_filter=due)
        for run in runs:
            if run.id != this.id and run.parameters.items() <= this.parameters.items():
                skipped: Any = Cancelled(name="Skipped", message=f"The run {this.name} stands in for it.")
                client.set_flow_run_state(run.id, skipped, force=True)
