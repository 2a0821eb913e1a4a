"""Sizes that are refused before anything is allocated."""

from .._arrays import LARGEST
from .._errors import InputError

VARIABLES = 32
CELLS = 2**25
TERMS = 2**28
TABLES = 20_000
NUMBER = LARGEST // 4


def check_variables(count: int, place: object) -> None:
    if count > VARIABLES:
        raise InputError(
            place, f"{count} variables are over the limit of {VARIABLES}.", "Name the ones that matter in `variables`."
        )


def check_cells(count: int, place: object, what: str) -> None:
    if count > CELLS:
        raise InputError(
            place,
            f"{what} would have {count:,} cells, over the limit of {CELLS:,}.",
            "Leave out variables (an identifier is no variable), merge levels, or audit the release in parts.",
        )


def check_number(units: int, place: object) -> None:
    if abs(units) > NUMBER:
        raise InputError(
            place,
            "a number needs more than 15 digits, from the largest value down to the finest decimal, "
            "which is over the limit for exact arithmetic.",
            "Use fewer decimals or a larger unit.",
        )
