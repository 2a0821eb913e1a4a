"""Whoever can reach a Prefect server can make it start runs, so those that cellbounds starts have passwords."""

import secrets
from pathlib import Path
from urllib.parse import urlsplit

from prefect.settings import get_current_settings

from cellbounds._night import write_text

LOOPBACK = "127.0.0.1"


def new_password() -> str:
    return f"cellbounds:{secrets.token_hex(16)}"


def password_file(port: int) -> Path:
    return Path(get_current_settings().home) / f"cellbounds-password-{port}"


def chosen_password() -> str | None:
    """The one that the user has set for a server, if any."""
    secret = get_current_settings().server.api.auth_string
    return (secret.get_secret_value() if secret else "") or None


def lasting_password(port: int) -> str:
    """It stays the same from one start to the next, so that a browser can remember it."""
    file = password_file(port)
    if not _read(file):
        write_text(file, new_password() + "\n")
    return _read(file)


def known_password(url: str) -> str | None:
    """That of `schedule`'s own server, if the URL leads to it and the user has set none."""
    address = urlsplit(url)
    if get_current_settings().api.auth_string or address.hostname not in (LOOPBACK, "localhost") or not address.port:
        return None
    return _read(password_file(address.port)) or None


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8").strip() if file.exists() else ""
