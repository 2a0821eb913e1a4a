import shutil
from pathlib import Path

import pytest
from conftest import ROOT

import cellbounds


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
