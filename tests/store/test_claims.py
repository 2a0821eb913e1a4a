"""--out touches only what cellbounds wrote."""

import stat
import zipfile

import pytest
from conftest import ROOT
from nights import page, statuses, write_counts
from processes import completed

import cellbounds

OF_AN_AUDIT = ["report.html", "summary.json", "bounds.csv", "bounds.zarr/a", ".work/notes", ".staging/a", ".lock"]
OF_A_NIGHT = [
    "index.html",
    "summary.json",
    "one/report.html",
    "one/error.txt",
    "one/changes.json",
    "one/earlier",
    "one",
]


def state(folder):
    return {path: (path.stat().st_mode, path.is_file() and path.read_bytes()) for path in (folder, *folder.rglob("*"))}


def plant(file):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("a user's own")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("audit", name) for name in OF_AN_AUDIT),
        *(("run", name) for name in OF_A_NIGHT),
        ("sweep", "report.html"),
        ("sweep", "sweep.csv"),
    ],
)
def test_a_collision_is_refused_before_anything_changes(cli, tmp_path, command, name):
    releases, out = tmp_path / "releases", tmp_path / "out"
    write_counts(releases / "one", unsafe=False)
    plant(out / name)
    before = state(out)
    arguments = {"audit": [releases / "one"], "run": [releases], "sweep": [releases / "one", "--round", 5]}[command]
    ran = cli(command, *arguments, "--out", out)
    assert ran.code == 2 and name.split("/")[0] in ran.said and "--out" in ran.said
    assert state(out) == before


def test_a_team_folder_keeps_its_mode_and_the_results_are_private(server, tmp_path):
    releases = tmp_path / "releases"
    write_counts(releases / "office/one", unsafe=True)
    for out in (tmp_path / "audited", tmp_path / "night"):
        plant(out / "earlier/2024-01-01T000000Z/notes")
        out.chmod(0o2775)
        before = state(out)
        for _ in range(2):
            if out.name == "night":
                assert server.night(releases, out, "--keep", 0, umask=0)[0] == 0
            else:
                assert completed("audit", releases / "office/one", "--out", out, "--time-limit", 0, umask=0)[0] == 0
        after = state(out)
        assert before.items() < after.items()
        assert not [path for path in after.keys() - before.keys() if stat.S_IMODE(after[path][0]) & 0o077]


def test_results_of_the_first_release_and_damaged_ones_are_replaced(example, tmp_path):
    zipfile.ZipFile(ROOT / "tests/stores/format-1.zip").extractall(tmp_path / "old")
    out, release = tmp_path / "old/czech-margins", example("energy-rounded")
    for damaged in ("bounds.csv", "summary.json", "report.html", "bounds.zarr/zarr.json"):
        cellbounds.audit(release, out)
        assert cellbounds.verify(out).cells == 9
        (out / damaged).write_text("")
    cellbounds.audit(release, out)


def test_an_output_folder_that_holds_a_release_is_refused(cli, tmp_path):
    write_counts(tmp_path / "releases/calm", unsafe=False)
    write_counts(tmp_path / "releases/office/exposed", unsafe=True)
    for out in ("office", "office/exposed"):
        ran = cli("run", tmp_path / "releases", "--out", tmp_path / "releases" / out, "--gate")
        assert ran.code == 2 and "holds a release" in ran.said


def test_no_release_collides_or_is_skipped_in_silence(server, tmp_path):
    releases = tmp_path / "releases"
    for name in ("a", "a/earlier", "a/report.html", "index.html", ".hidden", "renamed"):
        write_counts(releases / name, unsafe=False)
    (releases / "renamed/release.toml").rename(releases / "renamed/2024.toml")
    out = releases / "results"
    code, said = server.night(releases, out)
    assert code == 0 and statuses(out) == dict.fromkeys(["a", "a/earlier_", "a/report.html_", "index.html_"], "audited")
    assert all(cellbounds.verify(out / name) for name in statuses(out))
    assert all(file in text for file in (".hidden/release.toml", "renamed/2024.toml") for text in (said, page(out)))
    plant(out / "a/error.txt")  # on a later night, a stray file stops only its own release
    code, said = server.night(releases, out)
    assert code == 2 and "did not write this" in said and (out / "a/error.txt").read_text() == "a user's own"
    assert list(statuses(out).values()) == ["failed", "reused", "reused", "reused"]
