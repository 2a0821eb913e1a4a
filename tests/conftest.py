import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from cellbounds._cli.main import invoke
from cellbounds._methods import choice

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "quick",
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=1500, derandomize=False)
settings.load_profile("quick")


@dataclass
class Ran:
    code: int
    said: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process; an unexpected exception fails the test with its traceback."""
    monkeypatch.setenv("CELLBOUNDS_DEBUG", "1")

    def run(*arguments):
        code = invoke([str(argument) for argument in arguments])
        return Ran(code, "".join(capsys.readouterr()))

    return run


@pytest.fixture
def folder(tmp_path):
    """Writes a release file and its inputs (table_csv is table.csv), and returns their folder."""

    def write(release, **files):
        path = tmp_path / "release"
        path.mkdir(exist_ok=True)
        for name, content in {"release_toml": release, **files}.items():
            (path / ".".join(name.rsplit("_", 1))).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        return path

    return write


@pytest.fixture
def example(tmp_path):
    """A copy of one of the releases in data/."""
    return lambda name: Path(shutil.copytree(ROOT / "data" / name, tmp_path / name, dirs_exist_ok=True))


@pytest.fixture(params=["or-tools", "compiled"])
def either_engine(request, monkeypatch):
    """Small releases skip the compiled methods unless they are made to use them."""
    if request.param == "compiled":
        monkeypatch.setattr(choice, "WORTH_COMPILING", 0)
