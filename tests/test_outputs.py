import errno
import json
import os
import re
import shutil
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from conftest import ROOT

import cellbounds
from cellbounds._store import folders

HOSTILE = ["=1+1", "<script>alert(1)</script>", "@x", "-2+3", '[red]a,"b"', "</script><img src=x>", "-5"]


@pytest.fixture
def hostile(folder):
    data = pd.DataFrame({"=cmd()": HOSTILE, "method": "\x1b[2J", "n": 1})
    return folder(
        'name = "<i>x</i>"\n[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = ["=cmd()", "method"]',
        d_csv=data.to_csv(index=False),
    )


def test_labels_stay_text_in_every_output(cli, hostile, tmp_path):
    said = cli("audit", hostile, "--out", tmp_path / "out").said
    assert "[red]a" in said and "\x1b" not in said
    rows = pd.read_csv(tmp_path / "out/bounds.csv", dtype=str)
    assert rows["'=cmd()"].tolist() == ["'=1+1", HOSTILE[1], "'@x", "'-2+3", *HOSTILE[4:]]
    assert set(rows.method) == {"published"} and "method_" in rows
    page = (tmp_path / "out/report.html").read_text()
    assert "<script>alert" not in page and "<img" not in page and "<i>" not in page
    assert xr.open_zarr(tmp_path / "out/bounds.zarr", consolidated=False)["=cmd()"].to_numpy().tolist() == HOSTILE
    assert cellbounds.verify(tmp_path / "out")


def test_the_store_the_csv_and_the_result_say_the_same(example, tmp_path):
    result = cellbounds.audit(example("energy-rounded"), tmp_path / "out")
    store = xr.open_zarr(tmp_path / "out/bounds.zarr", consolidated=False)
    assert store.attrs["format_version"] == 2 and set(store.coords) == set(result.to_xarray().coords) == {
        "size",
        "region",
    }
    rows = result.to_pandas()
    pd.testing.assert_frame_equal(store.to_dataframe()[rows.columns].reset_index(drop=True), rows, check_dtype=False)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/bounds.csv"), rows, check_dtype=False)


def test_the_folder_is_private_and_no_value_is_in_the_summary_or_a_log(cli, folder, tmp_path):
    release = folder(
        '[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = ["a"]\n[policy]\nthreshold = 99999999',
        d_csv="a,n\nmarker,7654321\n",
    )
    said = cli("audit", release, "--out", tmp_path / "out").said
    assert "a=marker" in said and "7654321" not in said
    assert not re.search("marker|7654321", (tmp_path / "out/summary.json").read_text())
    assert {
        stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (tmp_path / "out", *(tmp_path / "out").rglob("*"))
    } == {0}


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [("czech-margins", [], 0), ("clinical-rates", [], 3), ("energy-rounded", ["--time-limit", "0"], 4)],
)
def test_the_gate(cli, example, name, options, code):
    assert (cli("audit", example(name), *options).code, cli("audit", example(name), "--gate", *options).code) == (
        0,
        code,
    )


def test_sensitive_lists_only_the_sensitive_cells(example):
    every, few = (cellbounds.audit(example("czech-margins"), cells=cells).to_pandas() for cells in ("all", "sensitive"))
    assert (
        few.equals(every[every.verdict != "exempt"].reset_index(drop=True))
        and (every.shown == "exact").sum() == 4 + 16 + 8
    )


@pytest.mark.parametrize("survived", range(9))
def test_a_commit_cut_short_anywhere_leaves_one_whole_result(example, tmp_path, monkeypatch, survived):
    out, rename, calls = tmp_path / "out", Path.rename, iter(range(99))
    cellbounds.audit(example("energy-rounded"), out)

    def failing(path, target):
        if next(calls) == survived:
            raise OSError(errno.EIO, "cut short")
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="cut short"):
        patch.setattr(Path, "rename", failing)
        cellbounds.audit(example("czech-margins"), out)
    found = cellbounds.verify(out)
    assert found and found.cells == (64 if survived else 9)


def test_only_so_many_earlier_results_are_kept(tmp_path):
    for number in range(4):
        folders.staging(tmp_path).mkdir()
        (folders.staging(tmp_path) / "result").write_text(str(number))
        os.utime(folders.staging(tmp_path) / "result", (number, number))
        folders.commit(tmp_path, keep=2)
        folders.prune(tmp_path, keep=2)
    assert [path.read_text() for path in sorted(tmp_path.rglob("result"))] == ["1", "2", "3"]


@pytest.mark.parametrize("archive", sorted((ROOT / "tests/stores").glob("*.zip")), ids=lambda path: path.stem)
def test_stores_of_every_released_format_still_open_whole(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    stores = sorted(path.parent for path in tmp_path.rglob("bounds.csv"))
    assert len(stores) >= 6
    for out in stores:
        assert cellbounds.verify(out).faults == ()
        rows = pd.read_csv(out / "bounds.csv", dtype=str)
        assert rows.verdict[0] in cellbounds.explain(out, rows.loc[0, :"shown"].drop("shown").to_dict())


def test_a_store_from_a_later_format_asks_for_an_upgrade(cli, example, tmp_path):
    cellbounds.audit(example("jj") / "table.jj", tmp_path / "out")
    file = tmp_path / "out/bounds.zarr/zarr.json"
    file.write_text(file.read_text().replace('"format_version": 2', '"format_version": 3'))
    ran = cli("verify", tmp_path / "out")
    assert ran.code == 2 and "Upgrade" in ran.said


@pytest.mark.parametrize(
    ("source", "verdicts"),
    [
        ("czech-margins/counts.csv", 64),
        ("energy-rounded/table.csv", 9),
        ("industry-hierarchy/table.csv", None),
        ("linked-tables/by_owner.csv", 4),
    ],
)
def test_init_writes_a_release_that_audits_as_it_stands(cli, tmp_path, source, verdicts):
    file = Path(shutil.copy(ROOT / "data" / source, tmp_path))
    if verdicts is None:  # its subtotals need a hierarchy, which no table's columns reveal
        file.write_text(
            "".join(
                line
                for line in file.read_text().splitlines(keepends=True)
                if line.startswith(("industry", "Fishing", "Mining"))
            )
        )
    assert cli("init", file).code == 0
    assert len(cellbounds.audit(tmp_path).to_pandas()) >= (verdicts or 5)
    written = (tmp_path / "release.toml").read_text()
    assert cli("init", file).code == 2 and (tmp_path / "release.toml").read_text() == written and "# " in written


def test_init_leaves_an_identifier_out_of_microdata(cli, tmp_path):
    (tmp_path / "people.csv").write_text(
        "id;sex;age\n" + "".join(f"{i};{'fm'[i % 2]};{20 + i % 3}\n" for i in range(40))
    )
    cli("init", tmp_path / "people.csv")
    rows = cellbounds.audit(tmp_path).to_pandas()
    assert list(rows.columns[:3]) == ["sex", "age", "shown"] and rows.value.sum() == 40


def modules_after(code):
    return subprocess.run(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    ).stdout.split()


def test_help_loads_nothing_heavy_and_a_conditional_needs_no_solver():
    assert not {"numpy", "pydantic", "prefect"} & set(
        modules_after("from cellbounds._cli.main import invoke; invoke(['--help'])")
    )
    loaded = modules_after(f"import cellbounds; cellbounds.audit({str(ROOT / 'data/rates-precision')!r}, values=True)")
    assert "numpy" in loaded and not {"ortools", "numba", "prefect", "distributed"} & set(loaded)


def test_the_public_interface_is_what_was_released():
    import inspect

    released = json.loads((ROOT / "tests/public.json").read_text())
    for name, parameters in released.items():
        assert set(parameters) <= set(inspect.signature(getattr(cellbounds, name)).parameters), name
    assert set(released) | {"Result"} == set(cellbounds.__all__) - {"InputError"} | {"Result"}


PROBE = """<script>
const rows = () => [...document.querySelectorAll("#cells tbody tr")]
  .map((row) => [...row.cells].map((cell) => cell.textContent));
const seen = { first: rows(), images: document.images.length };
document.querySelectorAll("#cells th")[1].click();
document.querySelectorAll("#cells th")[1].click();
seen.sorted = rows();
search.value = "SEARCH";
search.dispatchEvent(new Event("input"));
seen.found = rows();
document.body.textContent = encodeURIComponent(JSON.stringify(seen));
</script>"""


def in_chromium(page, term):
    from urllib.parse import unquote

    page.write_text(page.read_text().replace("</body>", PROBE.replace("SEARCH", term) + "</body>"))
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0) + [f"--user-data-dir={page.parent / 'profile'}", "--dump-dom"]
    dom = subprocess.run(["chromium", *flags, page.as_uri()], capture_output=True, text=True, timeout=100).stdout
    return json.loads(unquote(re.search(r"<body>(\S+)", dom)[1].removesuffix("</body></html>")))


@pytest.mark.skipif(shutil.which("chromium") is None, reason="needs Chromium")
def test_the_reports_list_sorts_searches_and_shows_labels_as_text(example, hostile, tmp_path):
    rows = cellbounds.audit(example("czech-margins"), tmp_path / "czech").to_pandas()
    seen = in_chromium(tmp_path / "czech/report.html", "safe smokes=no")
    assert len(seen["first"]) == 50 and seen["first"][0][0] == "safe"
    assert [int(row[1]) for row in seen["sorted"]] == sorted(rows.value, reverse=True)[:50]
    assert len(seen["found"]) == ((rows.verdict == "safe") & (rows.smokes == "no")).sum()
    cellbounds.audit(hostile, tmp_path / "hostile")
    seen = in_chromium(tmp_path / "hostile/report.html", "img")
    assert seen["images"] == 0 and [row[-2] for row in seen["found"]] == ["</script><img src=x>"]
