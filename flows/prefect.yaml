# For a site with its own Prefect server. With cellbounds installed where the worker runs:
#
#   prefect work-pool create cellbounds --type process
#   prefect deploy --prefect-file flows/prefect.yaml --name nightly
#   prefect worker start --pool cellbounds
name: cellbounds
pull: []  # the flow comes from the installed package, so nothing is fetched

deployments:
  - name: nightly
    entrypoint: cellbounds_flows.nightly.nightly
    description: Audits every release below a folder, and writes one page for the morning.
    concurrency_limit: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    parameters:
      folder: /srv/releases
      out: /srv/audits
      cluster: local  # or slurm, pbs, a profile's file, or a scheduler's address
      time_limit: 600
      keep: 7
      verdicts_only: false
    work_pool:
      name: cellbounds
      job_variables:
        env:  # a worker imports Prefect before cellbounds can turn its telemetry off
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
