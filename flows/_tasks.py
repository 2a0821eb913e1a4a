"""A Prefect task for each stage of an audit. The work within a stage runs as plain Dask tasks, which cost far less."""

from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from cellbounds._night import ReleaseAudit, Stage, StageError


def _worth_retrying(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.data, StageError)


def _task_for(stage: Stage) -> Any:
    @task(
        name=stage.value,
        task_run_name=f"{stage.value} {{audit.name}}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=2,
        retry_delay_seconds=1,
        retry_condition_fn=_worth_retrying,
    )
    def run(audit: ReleaseAudit) -> None:
        audit.run_stage(stage)

    run.task_key = f"cellbounds-{stage.value}"  # by default it comes from the code, which all stages share
    return run


_TASKS = {stage: _task_for(stage) for stage in Stage}


def run_as_task(stage: Stage, audit: ReleaseAudit) -> None:
    _TASKS[stage](audit)
