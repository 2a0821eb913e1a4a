import json
import subprocess
import sys

from conftest import ROOT

import cellbounds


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
