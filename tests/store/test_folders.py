import errno
import os
from pathlib import Path

import pytest

import cellbounds
from cellbounds._store import folders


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
