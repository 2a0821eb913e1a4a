import pytest

import cellbounds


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
