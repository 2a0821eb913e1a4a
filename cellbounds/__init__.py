"""cellbounds: sharp bounds on the hidden cells of statistical tables. See docs/python.md.

The names below are the whole public interface; every module that begins with an underscore is private.
"""

from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._version import VERSION

if TYPE_CHECKING:
    from ._api import (
        Decision,
        Exposure,
        Option,
        Protection,
        Release,
        Result,
        Sweep,
        Verification,
        audit,
        explain,
        protect,
        request,
        sweep,
        verify,
    )

__version__ = VERSION
__all__ = [
    "Decision",
    "Exposure",
    "InputError",
    "Option",
    "Protection",
    "Release",
    "Result",
    "Sweep",
    "Verification",
    "audit",
    "explain",
    "protect",
    "request",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command can answer --help without importing numpy.
    if name not in __all__:
        raise AttributeError(f"module 'cellbounds' has no attribute {name!r}")
    from . import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return __all__
