"""Releases, servers and pages for the tests of nights."""

import json
import re
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import psutil
from processes import completed, free_port, started, until

NEVER_SOON = "0 2 29 2 *"


def write_counts(folder, *, unsafe):
    """The margins of a 2 x 2 table. If it is unsafe, its first row holds one person."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "d.csv").write_text(f"a,b,n\np,x,1\np,y,{0 if unsafe else 9}\nq,x,20\nq,y,30\n")
    (folder / "release.toml").write_text(
        '[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = ["a", "b"]\norder = 1\n'
    )


def summary(out):
    return json.loads((out / "summary.json").read_text())


def by_name(out):
    return {each["name"]: each for each in summary(out)["releases"]}


def statuses(out):
    return {name: each["status"] for name, each in by_name(out).items()}


def page(out):
    """What the morning's page reads as."""
    body = re.sub(r"<script>.*?</script>", "", (out / "index.html").read_text().partition("<main>")[2], flags=re.S)
    return " ".join(re.sub("<[^>]+>", " ", body).split())


@dataclass
class Scheduled:
    process: psutil.Popen
    api: httpx.Client
    environment: dict  # for another command that is to use its server

    def night(self, releases, out, *options, environment=(), **settings):
        options = options if "--cluster" in options else (*options, "--cluster", "none")
        environment = self.environment | dict(environment)
        code, said = completed("run", releases, "--out", out, *options, environment=environment, **settings)
        assert "Traceback" not in said, said
        return code, said

    def alarms(self, name):
        """The payloads of a release's events, oldest first."""
        wanted = {"resource": {"id": [f"cellbounds.release.{name}"]}, "order": "ASC"}
        return [each["payload"] for each in self.api.post("/events/filter", json={"filter": wanted}).json()["events"]]

    def runs(self):
        return self.api.post("/flow_runs/filter", json={}).json()

    def deployment(self):
        (deployment,) = until(lambda: self.api.post("/deployments/filter", json={}).json())
        return deployment


@contextmanager
def scheduled(root, *options, cron=NEVER_SOON, environment=()):
    """`cellbounds schedule` of root/releases into root/out, with the server that it starts."""
    port, home = free_port(), root / "prefect"
    own = {"PREFECT_HOME": str(home), "PREFECT_API_URL": "", "PREFECT_RUNNER_POLL_FREQUENCY": "1"} | dict(environment)
    command = "schedule", root / "releases", "--out", root / "out", "--cron", cron, "--port", port, *options
    with open(root / "log", "w") as log, started(*command, stdout=log, environment=own) as process:
        until(lambda: "until stopped" in (root / "log").read_text())
        url, password = f"http://127.0.0.1:{port}/api", (home / f"cellbounds-password-{port}").read_text().strip()
        with httpx.Client(base_url=url, auth=tuple(password.split(":")), trust_env=False, timeout=60) as api:
            yield Scheduled(process, api, {"PREFECT_HOME": str(home), "PREFECT_API_URL": url})
